"""Curves of size, maturity and selectivity. Arguments broadcast, as in NumPy."""

import math
from typing import Any

import numpy as np


def von_bertalanffy(age: Any, *, linf: Any, k: Any, t0: Any = 0.0) -> np.ndarray:
    """Return length at age, L = linf·(1 − exp(−k·(age − t0))), and zero before `t0`.

    Parameters
    ----------
    age : array_like
        In years.
    linf : array_like
        The asymptotic length, in any unit.
    k : array_like
        The growth coefficient, per year.
    t0 : array_like, optional
        The age at zero length, in years.

    Returns
    -------
    numpy.ndarray
        Length, in the unit of `linf`.

    References
    ----------
    von Bertalanffy (1938).

    Examples
    --------
    >>> ba.biology.von_bertalanffy([0, 5], linf=100, k=0.2).round(1).tolist()
    [0.0, 63.2]
    """
    return linf * -np.expm1(-k * np.maximum(np.subtract(age, t0), 0))


def logistic(x: Any, *, midpoint: Any, width: Any) -> Any:
    """Return the share mature or selected, 1 / (1 + 19^((midpoint − x)/width)).

    PyTensor variables work as arguments.

    Parameters
    ----------
    x : array_like
        Age or length.
    midpoint : array_like
        Where the share is 50%, in the unit of `x`.
    width : array_like
        The distance from there to 95%. A negative width gives a declining curve.

    Returns
    -------
    numpy.ndarray
        Shares from 0 to 1.

    Examples
    --------
    >>> ba.biology.logistic(np.array([4, 6]), midpoint=4, width=2).round(2).tolist()
    [0.5, 0.95]
    """
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(math.log(19) * (midpoint - x) / width))


def double_normal(x: Any, *, peak: Any, left: Any, right: Any) -> Any:
    """Return dome-shaped selectivity, 2^(−((x − peak)/side)²).

    PyTensor variables work as arguments.

    Parameters
    ----------
    x : array_like
        Age or length.
    peak : array_like
        Where selectivity is 1, in the unit of `x`.
    left, right : array_like
        The side below and above the peak: the distance from it to 50%.

    Returns
    -------
    numpy.ndarray
        Shares from 0 to 1.
    """
    side = left + (right - left) * (x > peak)
    return np.exp(-math.log(2) * ((x - peak) / side) ** 2)
