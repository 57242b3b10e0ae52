"""Pella-Tomlinson dynamics in depletion P = B/K (Edwards et al. 2012, Table 3).

    P[t+1] = (P[t] + r/(m−1) · P[t] · (1 − P[t]^(m−1)) − C[t]/K) · w[t+1],    P[0] = w[0]

For T years of catch, `theta` is (r, m, w[0] … w[T], C[0] … C[T−1]).
"""

import math

import numpy as np

from bayes_assess.dynamics import scale
from bayes_assess.engine.jit import kernel, loop


@loop
def room_to_grow(log_depletion: float, shape: float) -> tuple[float, float, float]:
    """Return (1 − P^(m−1))/(m−1), P^(m−1), and the derivative of the first by the shape m."""
    power = shape - 1
    x = power * log_depletion
    if abs(x) < 0.01:  # the series carries the curve smoothly through Fox's, at shape 1
        ratio = 1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720)))))
        slope = 1 / 2 + x * (1 / 3 + x * (1 / 8 + x * (1 / 30 + x * (1 / 144))))
        return -log_depletion * ratio, 1 + x * ratio, -(log_depletion**2) * slope
    raised, per_power = math.exp(x), 1 / power
    room = (1 - raised) * per_power
    return room, raised, -(log_depletion * raised + room) * per_power


@kernel
def grow(depletion: float, r: float, shape: float) -> tuple[float, float, float, float]:
    """Return depletion plus a year's production, and its derivatives by each argument."""
    room, raised, room_by_shape = room_to_grow(np.log(depletion), shape)
    return (
        depletion * (1 + r * room),
        1 + r * (room - raised),
        depletion * room,
        r * depletion * room_by_shape,
    )


@kernel
def surplus(depletion: np.ndarray, r: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """Return production as a share of K, for each draw (rows) and depletion (columns)."""
    result = np.empty((r.size, depletion.size))
    for i in range(r.size):
        for j in range(depletion.size):
            result[i, j] = grow(depletion[j], r[i], shape[i])[0] - depletion[j]
    return result


@kernel
def trajectory(size: float, theta: np.ndarray) -> np.ndarray:
    """Return depletion at the start of T+1 years. It is NaN after a catch that cannot be taken."""
    years = (theta.size - 3) // 2
    depletion = np.empty(years + 1)
    depletion[0] = theta[2]
    for t in range(years):
        left = grow(depletion[t], theta[0], theta[1])[0] - theta[3 + years + t] / size
        depletion[t + 1] = left * theta[3 + t] if left > 0 else np.nan
    return depletion


@kernel
def trajectory_adjoint(
    size: float, theta: np.ndarray, depletion: np.ndarray, d_depletion: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return the gradients of `trajectory` by K and theta."""
    years = depletion.size - 1
    d_size, d_theta = 0.0, np.zeros(theta.size)
    carried = d_depletion[years]
    for t in range(years - 1, -1, -1):
        _, by_depletion, by_r, by_shape = grow(depletion[t], theta[0], theta[1])
        d_left = carried * theta[3 + t]
        d_theta[0] += d_left * by_r
        d_theta[1] += d_left * by_shape
        d_theta[3 + t] = carried * depletion[t + 1] / theta[3 + t]
        d_theta[3 + years + t] = -d_left / size
        d_size += d_left * theta[3 + years + t] / size**2
        carried = d_depletion[t] + d_left * by_depletion
    d_theta[2] = carried
    return d_size, d_theta


@kernel
def _peak(r: float, shape: float) -> tuple[float, float, float, float]:
    """Return `grow` at its highest. Held level from there, a larger K never leaves fewer fish."""
    power = shape - 1
    log_peak = (np.log1p(power / r) - np.log1p(power)) / power if power != 0 else 1 / r - 1
    grown, _, by_r, by_shape = grow(math.exp(log_peak), r, shape)
    return grown, 0.0, by_r, by_shape


@kernel
def depletion_bounds(depletion: float, year: int, data: np.ndarray) -> tuple[float, float]:
    """Return what keeps the sampler within that year's bounds on depletion, and its derivative."""
    value = slope = 0.0
    for i in range(0, data.size - 2, 3):
        if data[i] == year:
            lowest, highest = data[i + 1], data[i + 2]
            if depletion >= highest:
                return -np.inf, 0.0
            if highest < np.inf:
                value, slope = np.log(1 - depletion / highest), 1 / (depletion - highest)
            if lowest > 0:
                value -= np.log(1 - lowest / depletion)
                slope -= lowest / depletion / (depletion - lowest)
    return value, slope


@kernel
def _pressure(
    log_size: float, theta: np.ndarray, data: np.ndarray, gradient: np.ndarray
) -> tuple[float, float]:
    """The coordinate that `scale` describes.

    `data` has three numbers for each depletion prior: its year, counted from the first, and its
    bounds. The coordinate runs to infinity at those too, so that the sampler never meets them.
    """
    years = (theta.size - 3) // 2
    per_size = math.exp(-log_size)
    steps = np.empty((years if gradient.size else 0, 5))
    depletion, depletion_slope, odds, odds_slope = theta[2], 0.0, 0.0, 0.0
    bounded = bounded_slope = 0.0
    for t in range(years):
        grown, by_depletion, by_r, by_shape = grow(depletion, theta[0], theta[1])
        if by_depletion < 0 and odds > 0:  # before the first catch, K has no effect to reverse
            grown, by_depletion, by_r, by_shape = _peak(theta[0], theta[1])
        taken = theta[3 + years + t] * per_size
        left, left_slope = grown - taken, by_depletion * depletion_slope + taken
        if not left > 0:
            return np.nan, np.nan
        odds += taken / left
        odds_slope -= taken / left * (1 + left_slope / left)
        depletion, depletion_slope = left * theta[3 + t], left_slope * theta[3 + t]
        term, by_next = depletion_bounds(depletion, t + 1, data) if odds > 0 else (0.0, 0.0)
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


@kernel
def deviations(log_depletion: np.ndarray, size: float, theta: np.ndarray) -> np.ndarray:
    """Return the log process errors of a trajectory. Of the multipliers, only w[0] is used."""
    years = log_depletion.size - 1
    result = np.empty(years + 1)
    result[0] = log_depletion[0] - np.log(theta[2])
    for t in range(years):
        grown = grow(math.exp(log_depletion[t]), theta[0], theta[1])[0]
        result[t + 1] = log_depletion[t + 1] - np.log(grown - theta[3 + years + t] / size)
    return result


@kernel
def deviations_adjoint(
    log_depletion: np.ndarray,
    size: float,
    theta: np.ndarray,
    result: np.ndarray,
    d_result: np.ndarray,
) -> tuple[np.ndarray, float, np.ndarray]:
    """Return the gradients of `deviations` by each argument."""
    years = log_depletion.size - 1
    d_log_depletion, d_size, d_theta = d_result.copy(), 0.0, np.zeros(theta.size)
    d_theta[2] = -d_result[0] / theta[2]
    for t in range(years):
        depletion, taken = math.exp(log_depletion[t]), theta[3 + years + t] / size
        grown, by_depletion, by_r, by_shape = grow(depletion, theta[0], theta[1])
        d_left = -d_result[t + 1] / (grown - taken)
        d_log_depletion[t] += d_left * by_depletion * depletion
        d_size += d_left * taken / size
        d_theta[0] += d_left * by_r
        d_theta[1] += d_left * by_shape
        d_theta[3 + years + t] = -d_left / size
    return d_log_depletion, d_size, d_theta
