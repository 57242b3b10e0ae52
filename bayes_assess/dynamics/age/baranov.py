"""Baranov's catch equation: M and every fleet's instantaneous F act together all year.

With selectivity s and Z = M + Σ F·s:

    catch = N · F·s · (1 − exp(−Z))/Z,    survival = exp(−Z)
"""

import math

import numpy as np

from bayes_assess.dynamics.age.mortality import (
    Array,
    Gradient,
    Mortality,
    add_fleets,
    add_fleets_adjoint,
    assign,
    exploitable,
    exploitable_adjoint,
)
from bayes_assess.engine.jit import kernel, loop


@loop
def survival(Z: float) -> tuple[float, float]:
    """Return the share alive at the end of the year, and that alive on average over it."""
    left = math.exp(-Z)
    return left, (1 - left if Z > 0.01 else -math.expm1(-Z)) / Z  # exp is the quicker


@kernel
def harvest_rates(F: Array, M: Array) -> Array:
    """Return the share of the fish that is caught in a year, for vectors of F and M."""
    result = np.empty(F.size)
    for i in range(F.size):
        result[i] = F[i] * survival(F[i] + M[i])[1]
    return result


@loop
def fish(year: Mortality) -> None:
    """Fill the year's results from its rates."""
    add_fleets(year)
    for a in range(year.M.size):
        year.survival[a], mean = survival(year.M[a] + year.fishing[a])
        for f in range(year.rates.size):
            year.exposure[f, a] = mean


@loop
def log_exposure_slope(year: Mortality, a: int) -> float:
    """Return ∂ ln exposure/∂Z."""
    return (year.survival[a] / year.exposure[0, a] - 1) / (year.M[a] + year.fishing[a])


@loop
def fish_adjoint(year: Mortality, d: Gradient) -> None:
    """Pass `d.F` and `d.log_exposure` on to M, selectivity and the rates."""
    for f in range(year.rates.size):
        for a in range(year.M.size):
            d_Z = d.log_exposure[f, a] * log_exposure_slope(year, a)
            d.M[a] += d_Z
            d.F[a] += d_Z
    add_fleets_adjoint(year, d)


@loop
def _catch_slopes(year: Mortality, numbers: Array, weight: Array, slopes: Array) -> None:
    """Fill `slopes` with ∂catch/∂rates."""
    for f in range(year.rates.size):
        for g in range(year.rates.size):
            slope = 0.0
            for a in range(numbers.size):
                biomass = numbers[a] * year.exposure[f, a] * year.selectivity[f, a] * weight[a]
                slope += biomass * log_exposure_slope(year, a) * year.selectivity[g, a]
            slopes[f, g] = slope * year.rates[f]
        slopes[f, f] += exploitable(year, f, numbers, weight)


@loop
def solve(matrix: Array, vector: Array) -> None:
    """Overwrite `vector` with matrix⁻¹·vector.

    Total catch rises with each fleet's rate, so the diagonal dominates and needs no pivoting.
    """
    for i in range(vector.size):
        for j in range(vector.size):
            if j != i:
                ratio = matrix[j, i] / matrix[i, i]
                vector[j] -= ratio * vector[i]
                for k in range(vector.size):
                    matrix[j, k] -= ratio * matrix[i, k]
    for i in range(vector.size):
        vector[i] /= matrix[i, i]


@kernel
def take(year: Mortality, numbers: Array, weight: Array, catch: Array, max_rate: float) -> bool:
    """Fill the year with the rates that take `catch`. Return False if one passes `max_rate`.

    They are found together, by Newton's method.
    """
    fleets, rates = catch.size, year.rates
    step, slopes = np.empty(fleets), np.empty((fleets, fleets))
    rates[:] = 0.0
    for _ in range(100):
        fish(year)
        settled = True
        for f in range(fleets):
            step[f] = catch[f] - rates[f] * exploitable(year, f, numbers, weight)
            settled = settled and abs(step[f]) <= 1e-13 * catch[f]
        if settled:
            return True
        _catch_slopes(year, numbers, weight, slopes)
        for f in range(fleets):
            if catch[f] == 0:
                slopes[f, f] = 1.0  # its rate stays at zero, even if it selects no fish
            elif not slopes[f, f] > 0 or (rates[f] == max_rate and step[f] > 0):
                return False
        solve(slopes, step)
        for f in range(fleets):
            rates[f] = min(max(rates[f] + step[f], rates[f] / 2), max_rate)
    return False


@kernel
def take_adjoint(
    year: Mortality, numbers: Array, weight: Array, d_numbers: Array, d: Gradient
) -> None:
    """Differentiate `take` implicitly, turning `d.rates` into the gradient of the catch."""
    add_fleets_adjoint(year, d)
    slopes, d_catch = np.empty((d.rates.size, d.rates.size)), d.rates.copy()
    _catch_slopes(year, numbers, weight, slopes)
    solve(slopes.T, d_catch)
    for f in range(d_catch.size):
        for a in range(numbers.size):
            d_weighted = -d_catch[f] * year.rates[f] * weight[a]
            d.log_exposure[f, a] = exploitable_adjoint(
                year, f, a, numbers, d_weighted, d_numbers, d
            )
    d.F[:] = 0.0
    fish_adjoint(year, d)
    assign(d.rates, d_catch)
