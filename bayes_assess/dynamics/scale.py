"""Sampling fishing pressure, and solving for the size of the stock.

Given the catches, a stock's size (K or B0) has a floor below which they could not have been taken,
and a depleted stock lies on a thin, curved ridge just above that floor. Samplers diverge there.
So they move in another coordinate, the log of the summed odds of being caught:

    u = ln Σ_t catch_t / (what the catch of year t left behind)

which falls from +∞ at the floor to −∞ as the size grows. The posterior is unchanged, because the
Jacobian is included. Two more terms in u keep the size within the bounds of its prior.

A model supplies ``pressure(log_size, theta, data, gradient)``. It returns u and ∂u/∂log_size, or
NaN where the catches cannot be taken. If `gradient` is not empty, it fills it with ∂u/∂theta.
u must fall strictly as the size grows. It need not come from the model's exact dynamics: any such
function gives the same posterior, and the closer it is, the better the sampler mixes.
"""

import math
from typing import Any

import numpy as np

from bayes_assess.engine.jit import inlined, kernel


@kernel
def _bound_terms(log_size: float, bounds: np.ndarray) -> tuple[float, float]:
    """Return what the bounds add to u and to its slope."""
    to_lower = bounds[0] * math.exp(-log_size)
    to_upper = math.exp(log_size) / bounds[1]
    return (
        np.log1p(-to_upper) - np.log1p(-to_lower),
        -to_upper / (1 - to_upper) - to_lower / (1 - to_lower),
    )


@inlined
def coordinate(
    pressure: Any, log_size: float, theta: np.ndarray, data: np.ndarray, bounds: np.ndarray
) -> float:
    """Return the sampler's coordinate u for a size."""
    return pressure(log_size, theta, data, np.empty(0))[0] + _bound_terms(log_size, bounds)[0]


@inlined
def solve(
    pressure: Any, u: float, theta: np.ndarray, data: np.ndarray, bounds: np.ndarray, guess: float
) -> tuple[float, float]:
    """Return the log size at which the coordinate is `u`, and ln|∂log_size/∂u|; NaN if none."""
    no_gradient = np.empty(0)
    low, high = np.log(bounds[0]), np.log(bounds[1])
    log_size = min(max(guess, low + min(0.1, (high - low) / 2)), high - min(0.1, (high - low) / 2))
    answer = (np.nan, np.nan)
    stride = last_move = 1.0
    last_size = last_slope = np.nan
    for _ in range(200):
        value, slope = pressure(log_size, theta, data, no_gradient)
        extra, extra_slope = _bound_terms(log_size, bounds)
        excess, slope = value + extra - u, slope + extra_slope
        if abs(excess) < 1e-5:
            answer = (log_size, -np.log(-slope))
            if abs(excess) < 1e-11:
                break
        if abs(excess) < 1e-6 and abs(excess * (log_size - last_size)) < 1e-10:
            # One more step is exact to rounding, and the slope there follows from the last two.
            step = -excess / slope
            slope += step * (slope - last_slope) / (log_size - last_size)
            return log_size + step, -np.log(-slope)
        last_size, last_slope = log_size, slope
        if excess < 0:
            high = log_size
        else:
            low = log_size
        # Newton's step on exp(−u) against the size, which is nearly straight at both extremes.
        step = np.log1p(-np.expm1(excess) / slope)
        bracketed = high - low < np.inf
        if not low < log_size + step < high or (bracketed and abs(step) > 0.7 * last_move):
            stride *= 2
            if bracketed:
                step = (low + high) / 2 - log_size
            else:
                step = stride / 4 if high == np.inf else -stride / 4
        if log_size + step == log_size:
            break
        last_move = abs(step) if bracketed else np.inf
        log_size += step
    return answer


@inlined
def solve_adjoint(
    pressure: Any,
    theta: np.ndarray,
    data: np.ndarray,
    bounds: np.ndarray,
    log_size: float,
    log_jacobian: float,
    d_log_size: float,
    d_log_jacobian: float,
) -> tuple[float, np.ndarray]:
    """Return the gradients of `solve` with respect to u and theta, by implicit differentiation.

    The Jacobian's gradient needs second derivatives. They are central differences of the exact
    first ones, over a step that moves u by 1e-4. Only the sampler's efficiency depends on them.
    """
    slope = -math.exp(-log_jacobian)
    step = 1e-4 / max(1.0, -slope)
    above, below = np.zeros(theta.size), np.zeros(theta.size)
    slope_above = pressure(log_size + step, theta, data, above)[1]
    slope_below = pressure(log_size - step, theta, data, below)[1]
    slope_above += _bound_terms(log_size + step, bounds)[1]
    slope_below += _bound_terms(log_size - step, bounds)[1]
    span = (log_size + step) - (log_size - step)
    d_slope = -d_log_jacobian / slope
    d_u = (d_log_size + d_slope * (slope_above - slope_below) / span) / slope
    d_theta = np.empty(theta.size)
    for i in range(theta.size):
        d_theta[i] = d_slope * (above[i] - below[i]) / span - d_u * (above[i] + below[i]) / 2
    return d_u, d_theta
