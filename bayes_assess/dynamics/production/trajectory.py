"""Depletion through time: each year's `step`, times a multiplier w for process error.

For T years of catch, `theta` is (r, m, w[0] … w[T], C[0] … C[T−1]), and P[0] = w[0].
"""

import math

import numpy as np

from bayes_assess.dynamics.production.step import step
from bayes_assess.engine.jit import kernel


@kernel
def trajectory(size: float, theta: np.ndarray) -> np.ndarray:
    """Return depletion at the start of T+1 years. It is NaN after a catch that cannot be taken."""
    years = (theta.size - 3) // 2
    depletion = np.empty(years + 1)
    depletion[0] = theta[2]
    for t in range(years):
        left = step(depletion[t], theta[0], theta[1], theta[3 + years + t] / size)[0]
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
        _, by_depletion, by_r, by_shape = step(depletion[t], theta[0], theta[1], 0.0)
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
def deviations(log_depletion: np.ndarray, size: float, theta: np.ndarray) -> np.ndarray:
    """Return the log process errors of a trajectory. Of the multipliers, only w[0] is used."""
    years = log_depletion.size - 1
    result = np.empty(years + 1)
    result[0] = log_depletion[0] - np.log(theta[2])
    for t in range(years):
        left = step(math.exp(log_depletion[t]), theta[0], theta[1], theta[3 + years + t] / size)[0]
        result[t + 1] = log_depletion[t + 1] - np.log(left)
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
        left, by_depletion, by_r, by_shape = step(depletion, theta[0], theta[1], taken)
        d_left = -d_result[t + 1] / left
        d_log_depletion[t] += d_left * by_depletion * depletion
        d_size += d_left * taken / size
        d_theta[0] += d_left * by_r
        d_theta[1] += d_left * by_shape
        d_theta[3 + years + t] = -d_left / size
    return d_log_depletion, d_size, d_theta
