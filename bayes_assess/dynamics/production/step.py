"""One year of Pella-Tomlinson dynamics in depletion P = B/K (Edwards et al. 2012, Table 3).

    P[t+1] = P[t] · (1 + g(P[t])) − C[t]/K,    g(P) = r · (1 − P^(m−1))/(m−1)

The shape m is 2 for Schaefer's curve, and g tends to Fox's −r·ln P as m tends to 1.
"""

import math

import numpy as np

from bayes_assess.engine.jit import kernel, loop


@loop
def growth(log_depletion: float, r: float, shape: float) -> tuple[float, float, float, float]:
    """Return g, the production per unit of biomass, and its derivatives by each argument."""
    power = shape - 1
    x = power * log_depletion
    if abs(x) < 0.01:  # the series carries the curve smoothly through Fox's
        ratio = 1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720)))))
        slope = 1 / 2 + x * (1 / 3 + x * (1 / 8 + x * (1 / 30 + x * (1 / 144))))
        by_r, raised, by_shape = -log_depletion * ratio, 1 + x * ratio, -(log_depletion**2) * slope
    else:
        raised, per_power = math.exp(x), 1 / power
        by_r = (1 - raised) * per_power
        by_shape = -(log_depletion * raised + by_r) * per_power
    return r * by_r, -r * raised, by_r, r * by_shape


@kernel
def step(
    depletion: float, r: float, shape: float, taken: float
) -> tuple[float, float, float, float]:
    """Return next year's depletion, and its derivatives by depletion, r and the shape.

    `taken` is the catch over K.
    """
    rate, by_log_depletion, by_r, by_shape = growth(np.log(depletion), r, shape)
    left = depletion * (1 + rate) - taken
    return left, 1 + rate + by_log_depletion, depletion * by_r, depletion * by_shape


@kernel
def surplus(depletion: np.ndarray, r: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """Return production as a share of K. The arguments are vectors of one length."""
    result = np.empty(r.size)
    for i in range(r.size):
        result[i] = depletion[i] * growth(np.log(depletion[i]), r[i], shape[i])[0]
    return result


@kernel
def rates(log_depletion: np.ndarray, r: float, shape: float) -> np.ndarray:
    """Return g at each log depletion."""
    result = np.empty(log_depletion.size)
    for t in range(result.size):
        result[t] = growth(log_depletion[t], r, shape)[0]
    return result


@kernel
def rates_adjoint(
    log_depletion: np.ndarray, r: float, shape: float, result: np.ndarray, d_result: np.ndarray
) -> tuple[np.ndarray, float, float]:
    """Return the gradients of `rates`."""
    d_r = d_shape = 0.0
    d_log_depletion = np.empty(result.size)
    for t in range(result.size):
        _, by_log_depletion, by_r, by_shape = growth(log_depletion[t], r, shape)
        d_log_depletion[t] = d_result[t] * by_log_depletion
        d_r, d_shape = d_r + d_result[t] * by_r, d_shape + d_result[t] * by_shape
    return d_log_depletion, d_r, d_shape
