"""Recruitment in kernels: the curves of `stock_recruit`, and year-class strengths about them."""

import math
from types import FunctionType
from typing import Any

import numpy as np

from bayes_assess.dynamics.age import stock_recruit
from bayes_assess.engine.jit import kernel


def _compiled(function: Any) -> Any:
    """Compile a copy, because `kernel` renames the function that it is given."""
    return kernel(FunctionType(function.__code__, function.__globals__))


relative_recruits = _compiled(stock_recruit.relative_recruits)
relative_recruits_slopes = _compiled(stock_recruit.relative_recruits_slopes)
equilibrium_recruits = _compiled(stock_recruit.equilibrium_recruits)


@kernel
def strengths(sd: float, autocorrelation: float, innovations: np.ndarray) -> np.ndarray:
    """Return exp(sd·x − sd²/2), with x[t] = ρ·x[t−1] + √(1 − ρ²)·innovations[t].

    For standard normal innovations the strengths have mean 1, and their logs have SD `sd` in every
    year, the first included. Source: Kell et al. (2005), eq. 7 and 8.
    """
    result, fresh, x = np.empty(innovations.size), np.sqrt(1 - autocorrelation**2), 0.0
    for t in range(innovations.size):
        x = autocorrelation * x + fresh * innovations[t] if t else innovations[0]
        result[t] = math.exp(sd * x - sd * sd / 2)
    return result


@kernel
def strengths_adjoint(
    sd: float,
    autocorrelation: float,
    innovations: np.ndarray,
    result: np.ndarray,
    d_result: np.ndarray,
) -> tuple[float, float, np.ndarray]:
    """Return the gradients of `strengths`."""
    fresh = np.sqrt(1 - autocorrelation**2)
    d_innovations = np.empty(innovations.size)
    x = by_autocorrelation = d_sd = d_autocorrelation = carried = 0.0
    for t in range(innovations.size):
        if t:
            by_autocorrelation = x + autocorrelation * (by_autocorrelation - innovations[t] / fresh)
        x = autocorrelation * x + fresh * innovations[t] if t else innovations[0]
        d_sd += d_result[t] * result[t] * (x - sd)
        d_autocorrelation += d_result[t] * result[t] * sd * by_autocorrelation
    for t in range(innovations.size - 1, -1, -1):
        carried = autocorrelation * carried + d_result[t] * result[t] * sd
        d_innovations[t] = carried * fresh if t else carried
    return d_sd, d_autocorrelation, d_innovations
