"""Solving for B0 from fishing pressure, as `scale` describes, with the exact age dynamics.

`theta` is the arguments of `trajectory` from `steepness` to `removals`, flattened in that order.
`data` comes from `constants`.
"""

import math

import numpy as np

from bayes_assess.dynamics import scale
from bayes_assess.dynamics.age.mortality import Array, assign
from bayes_assess.dynamics.age.stock_recruit import RICKER
from bayes_assess.dynamics.age.stock_reduction import (
    CURVE,
    MAX_RATE,
    trajectory,
    trajectory_adjoint,
)
from bayes_assess.dynamics.production.pressure import depletion_bounds
from bayes_assess.engine.jit import kernel


def constants(fleets: int, weight: Array, fecundity: Array, options: Array) -> Array:
    """Return the `data` of `coordinate` and `solve`."""
    return np.concatenate([[weight.size, fleets], weight, fecundity, options])


@kernel
def _layout(theta: Array, data: Array) -> tuple[int, int, int]:
    """Return the numbers of ages, fleets and years."""
    ages, fleets = int(data[0]), int(data[1])
    return ages, fleets, (theta.size - 1 - ages * (fleets + 2) - fleets) // (fleets + 1)


@kernel
def _pressure(log_size: float, theta: Array, data: Array, gradient: Array) -> tuple[float, float]:
    """Return ln Σ rate/(max_rate − rate) over years and fleets, and its slope in ln B0."""
    ages, fleets, years = _layout(theta, data)
    B0, cohorts = math.exp(log_size), 1 + ages * (1 + fleets)
    initial = cohorts + ages + years
    arguments = (
        B0,
        theta[0],
        theta[1 : 1 + ages],
        theta[1 + ages : cohorts].reshape((fleets, ages)),
        theta[cohorts:initial],
        theta[initial : initial + fleets],
        theta[initial + fleets :].reshape((years, fleets)),
        data[2 : 2 + ages],
        data[2 + ages : 2 + 2 * ages],
        data[2 + 2 * ages :],
    )
    numbers, rates, ssb, R0 = trajectory(*arguments)
    limit, odds, d_rates = arguments[-1][MAX_RATE], 0.0, np.empty(rates.shape)
    for t in range(years):
        for f in range(fleets):
            odds += rates[t, f] / (limit - rates[t, f])
            d_rates[t, f] = limit / (limit - rates[t, f]) ** 2
    if not odds < np.inf:
        return np.nan, np.nan
    # As in `production`, the coordinate also runs to infinity at the bounds of depletion priors.
    # Under Ricker's curve, depletion need not rise with B0, so they are left to the prior.
    limits, d_ssb = arguments[-1][MAX_RATE + 1 :], np.zeros(ssb.size)
    bounded, direct, has_catch = 0.0, 0.0, False
    for t in range(1, years + 1 if limits.size and arguments[-1][CURVE] != RICKER else 0):
        has_catch = has_catch or rates[t - 1].sum() > 0
        if has_catch:  # before that, B0 has no effect on depletion
            term, slope = depletion_bounds(ssb[t] / B0, t, limits)
            bounded, direct = bounded + term, direct + slope * ssb[t] / B0
            d_ssb[t] = odds * slope / B0
    d_B0, d_steepness, d_M, d_selectivity, d_strength, d_initial, d_catch = trajectory_adjoint(
        *arguments, numbers, rates, ssb, R0,
        np.zeros(numbers.shape), d_rates, d_ssb, 0.0,
    )  # fmt: skip
    if gradient.size:
        gradient[0], filled = d_steepness, 1
        for part in (d_M, d_selectivity.ravel(), d_strength, d_initial, d_catch.ravel()):
            assign(gradient[filled:], part)
            filled += part.size
        for i in range(gradient.size):
            gradient[i] /= odds
    return np.log(odds) + bounded, d_B0 * B0 / odds - direct


@kernel
def coordinate(log_size: float, theta: Array, data: Array, bounds: Array) -> float:
    """Return the sampler's coordinate for ln B0."""
    return scale.coordinate(_pressure, log_size, theta, data, bounds)


@kernel
def solve(u: float, theta: Array, data: Array, bounds: Array) -> tuple[float, float]:
    """Return ln B0 at the sampler's coordinate `u`, and the log Jacobian."""
    _, fleets, years = _layout(theta, data)
    total_catch = 0.0
    for i in range(theta.size - years * fleets, theta.size):
        total_catch += theta[i]
    guess = np.log(
        total_catch * (1.2 * math.exp(-u) + 1 / (1.2 + 0.4 * theta[int(data[0])] * years))
    )
    return scale.solve(_pressure, u, theta, data, bounds, guess)


@kernel
def solve_adjoint(
    u: float,
    theta: Array,
    data: Array,
    bounds: Array,
    log_size: float,
    log_jacobian: float,
    d_log_size: float,
    d_log_jacobian: float,
) -> tuple[float, Array]:
    """Return the gradients of `solve` by u and theta."""
    return scale.solve_adjoint(
        _pressure, theta, data, bounds, log_size, log_jacobian, d_log_size, d_log_jacobian
    )
