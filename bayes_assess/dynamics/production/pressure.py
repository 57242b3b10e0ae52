"""Solving for K from fishing pressure, as `scale` describes. `theta` is as in `trajectory`."""

import math

import numpy as np

from bayes_assess.dynamics import scale
from bayes_assess.dynamics.production.step import step
from bayes_assess.engine.jit import kernel


@kernel
def _peak(r: float, shape: float, taken: float) -> tuple[float, float, float, float]:
    """Return `step` at its highest. Held level from there, a larger K never leaves fewer fish."""
    power = shape - 1
    log_peak = (np.log1p(power / r) - np.log1p(power)) / power if power != 0 else 1 / r - 1
    left, _, by_r, by_shape = step(math.exp(log_peak), r, shape, taken)
    return left, 0.0, by_r, by_shape


@kernel
def depletion_bounds(
    depletion: float, year: int, data: np.ndarray, capped: bool = True
) -> tuple[float, float]:
    """Return what keeps the sampler within that year's bounds on depletion, and its derivative."""
    value = slope = 0.0
    for i in range(0, data.size - 2, 3):
        if data[i] == year:
            lowest, highest = data[i + 1], data[i + 2] if capped else np.inf
            if depletion >= highest:
                return -np.inf, 0.0
            if highest < np.inf:
                value, slope = np.log(1 - depletion / highest), 1 / (depletion - highest)
            if lowest > 0:
                value -= np.log(1 - lowest / depletion)
                slope -= lowest / depletion / (depletion - lowest)
    return value, slope


@kernel
def _is_monotone(theta: np.ndarray) -> bool:
    """Say whether even the unfished stock stays where more fish this year mean more the next."""
    depletion = theta[2]
    for t in range((theta.size - 3) // 2):
        left, by_depletion, _, _ = step(depletion, theta[0], theta[1], 0.0)
        if by_depletion <= 0:
            return False
        depletion = left * theta[3 + t]
    return True


@kernel
def _pressure(
    log_size: float, theta: np.ndarray, data: np.ndarray, gradient: np.ndarray
) -> tuple[float, float]:
    """The coordinate that `scale` describes.

    `data` has three numbers for each depletion prior: its year, counted from the first, and its
    bounds. The coordinate runs to infinity at those too, so that the sampler never meets them.
    A stock that can pass the peak of `step` may fall back below an upper bound at a larger K, so
    for such a stock that bound is left to the prior.
    """
    years = (theta.size - 3) // 2
    per_size = math.exp(-log_size)
    steps = np.empty((years if gradient.size else 0, 5))
    depletion, depletion_slope, odds, odds_slope = theta[2], 0.0, 0.0, 0.0
    bounded = bounded_slope = 0.0
    capped = data.size > 2 and _is_monotone(theta)
    for t in range(years):
        taken = theta[3 + years + t] * per_size
        left, by_depletion, by_r, by_shape = step(depletion, theta[0], theta[1], taken)
        if by_depletion < 0 and odds > 0:  # before the first catch, K has no effect to reverse
            left, by_depletion, by_r, by_shape = _peak(theta[0], theta[1], taken)
        left_slope = by_depletion * depletion_slope + taken
        if not left > 0:
            return np.nan, np.nan
        odds += taken / left
        odds_slope -= taken / left * (1 + left_slope / left)
        depletion, depletion_slope = left * theta[3 + t], left_slope * theta[3 + t]
        term, by_next = depletion_bounds(depletion, t + 1, data, capped) if odds > 0 else (0.0, 0.0)
        bounded, bounded_slope = bounded + term, bounded_slope + by_next * depletion_slope
        if gradient.size:
            steps[t, 4] = by_next
            steps[t, 0], steps[t, 1], steps[t, 2], steps[t, 3] = left, by_depletion, by_r, by_shape
    if gradient.size:
        gradient[0] = gradient[1] = carried = 0.0
        for t in range(years - 1, -1, -1):
            left, carried = steps[t, 0], carried + steps[t, 4]
            d_left = carried * theta[3 + t] - theta[3 + years + t] * per_size / left**2 / odds
            gradient[0] += d_left * steps[t, 2]
            gradient[1] += d_left * steps[t, 3]
            gradient[3 + t] = carried * left
            gradient[3 + years + t] = (1 / left / odds - d_left) * per_size
            carried = d_left * steps[t, 1]
        gradient[2] = carried
    return np.log(odds) + bounded, odds_slope / odds + bounded_slope


@kernel
def coordinate(log_size: float, theta: np.ndarray, data: np.ndarray, bounds: np.ndarray) -> float:
    """Return the sampler's coordinate for ln K."""
    return scale.coordinate(_pressure, log_size, theta, data, bounds)


@kernel
def solve(u: float, theta: np.ndarray, data: np.ndarray, bounds: np.ndarray) -> tuple[float, float]:
    """Return ln K at the sampler's coordinate `u`, and the log Jacobian."""
    total_catch = 0.0
    for i in range((theta.size + 3) // 2, theta.size):
        total_catch += theta[i]
    guess = np.log(total_catch * (2 * math.exp(-u) + 0.02))
    return scale.solve(_pressure, u, theta, data, bounds, guess)


@kernel
def solve_adjoint(
    u: float,
    theta: np.ndarray,
    data: np.ndarray,
    bounds: np.ndarray,
    log_size: float,
    log_jacobian: float,
    d_log_size: float,
    d_log_jacobian: float,
) -> tuple[float, np.ndarray]:
    """Return the gradients of `solve` by u and theta."""
    return scale.solve_adjoint(
        _pressure, theta, data, bounds, log_size, log_jacobian, d_log_size, d_log_jacobian
    )
