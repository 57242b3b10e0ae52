"""Reverse-mode derivatives of the kernels in `age_steps`.

`d_x` is the gradient of some scalar with respect to x. Each adjoint reads the gradients of its
step's results and adds to those of its arguments.
"""

import math

import numpy as np

from bayes_assess.dynamics.age_steps import (
    Array,
    baranov_yields,
    mean_survival,
    solve_in_place,
    total_mortality,
)
from bayes_assess.engine.jit import kernel, loop


@kernel
def recruitment_slopes(depletion: float, steepness: float, ricker: bool) -> tuple[float, float]:
    """Return the slopes of R/R0 in depletion and in steepness."""
    if ricker:
        rate = 1.25 * math.log(5 * steepness)
        per_spawner = math.exp(rate * (1 - depletion))
        return (
            per_spawner * (1 - rate * depletion),
            per_spawner * depletion * 1.25 * (1 - depletion) / steepness,
        )
    squared = (1 - steepness + (5 * steepness - 1) * depletion) ** 2
    return 4 * steepness * (1 - steepness) / squared, 4 * depletion * (1 - depletion) / squared


@loop
def advance_adjoint(
    numbers: Array,
    half: Array,
    escape: Array,
    d_following: Array,
    d_numbers: Array,
    d_M: Array,
    d_escape: Array,
) -> None:
    """Differentiate `advance`. `d_escape` is overwritten."""
    last = numbers.size - 1
    for a in range(last):
        d_escape[a] = d_following[a + 1] * half[a] * half[a]
    d_escape[last] = d_following[last] * half[last] * half[last]
    for a in range(last + 1):
        d_numbers[a] += d_escape[a] * escape[a]
        d_escape[a] *= numbers[a]
        d_M[a] -= d_escape[a] * escape[a]


@loop
def survivorship_adjoint(
    half: Array, escape: Array, alive: Array, d_alive: Array, d_M: Array, d_escape: Array
) -> None:
    """Differentiate `survivorship`. `d_escape` is overwritten."""
    last = alive.size - 1
    carried = d_alive[last] / (1 - half[last] * half[last] * escape[last])
    for a in range(last, -1, -1):
        d_escape[a] = carried * alive[a] * half[a] * half[a]
        d_M[a] -= d_escape[a] * escape[a]
        if a < last:
            carried = d_alive[a] + carried * half[a] * half[a] * escape[a]


@loop
def _left_by(selectivity: Array, rates: Array, before: int, skip: int, left: Array) -> None:
    """Fill `left` with the share that Pope's fleets up to `before` leave, but for fleet `skip`."""
    left[:] = 1.0
    for f in range(before):
        if f != skip:
            for a in range(left.size):
                left[a] *= 1 - rates[f] * selectivity[f, a]


@loop
def escapement_adjoint(
    selectivity: Array,
    rates: Array,
    baranov: bool,
    escape: Array,
    d_escape: Array,
    d_selectivity: Array,
    d_rates: Array,
    scratch: Array,
) -> None:
    """Differentiate `escapement`."""
    others = escape if baranov else scratch
    for f in range(rates.size):
        if not baranov:
            _left_by(selectivity, rates, rates.size, f, others)
        rate, d_rate = rates[f], 0.0
        for a in range(escape.size):
            d_product = -d_escape[a] * others[a]
            d_rate += d_product * selectivity[f, a]
            d_selectivity[f, a] += d_product * rate
        d_rates[f] += d_rate


@loop
def pope_rates_adjoint(
    numbers: Array,
    half: Array,
    selectivity: Array,
    weight: Array,
    catch: Array,
    rates: Array,
    d_rates: Array,
    d_numbers: Array,
    d_M: Array,
    d_selectivity: Array,
    left: Array,
) -> None:
    """Differentiate the rates of `pope_rates`, turning `d_rates` into the gradient of the catch."""
    for f in range(rates.size - 1, -1, -1):
        _left_by(selectivity, rates, f, f, left)
        if rates[f] > 0:
            exploitable = catch[f] / rates[f]
        else:
            exploitable = 0.0
            for a in range(numbers.size):
                exploitable += numbers[a] * half[a] * left[a] * selectivity[f, a] * weight[a]
        d_rates[f] = d_rates[f] / exploitable if exploitable > 0 else 0.0
        d_exploitable = -d_rates[f] * rates[f]
        for a in range(numbers.size):
            shared = d_exploitable * half[a] * left[a] * weight[a]
            d_numbers[a] += shared * selectivity[f, a]
            d_selectivity[f, a] += shared * numbers[a]
            d_M[a] -= shared * selectivity[f, a] * numbers[a] / 2
        for g in range(f):
            _left_by(selectivity, rates, f, g, left)
            for a in range(numbers.size):
                shared = d_exploitable * numbers[a] * half[a] * selectivity[f, a] * weight[a]
                d_rates[g] -= shared * left[a] * selectivity[g, a]
                d_selectivity[g, a] -= shared * left[a] * rates[g]


@kernel
def baranov_rates_adjoint(
    numbers: Array,
    M: Array,
    selectivity: Array,
    weight: Array,
    rates: Array,
    d_rates: Array,
    d_numbers: Array,
    d_M: Array,
    d_selectivity: Array,
) -> None:
    """Differentiate `baranov_rates` implicitly, turning `d_rates` into that of the catch."""
    fleets = rates.size
    slopes = np.empty((fleets, fleets))
    baranov_yields(numbers, M, selectivity, weight, rates, np.empty(fleets), slopes)
    for f in range(fleets):
        for g in range(f):
            slopes[f, g], slopes[g, f] = slopes[g, f], slopes[f, g]
    solve_in_place(slopes, d_rates)
    for a in range(numbers.size):
        mean, slope = mean_survival(total_mortality(M, selectivity, rates, a))
        d_mean_biomass = 0.0
        for f in range(fleets):
            d_mean_biomass -= d_rates[f] * rates[f] * selectivity[f, a]
        biomass = numbers[a] * weight[a]
        d_Z = d_mean_biomass * biomass * slope
        d_numbers[a] += d_mean_biomass * weight[a] * mean
        d_M[a] += d_Z
        for f in range(fleets):
            d_selectivity[f, a] += rates[f] * (d_Z - d_rates[f] * biomass * mean)
