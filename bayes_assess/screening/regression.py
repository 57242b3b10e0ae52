"""Least squares, with exact draws from its posterior."""

from typing import NamedTuple

import numpy as np

from bayes_assess.errors import InputError


class Regression(NamedTuple):
    coefficients: np.ndarray
    errors: np.ndarray
    #: A row for each draw. Their quantiles are the classical confidence limits.
    draws: np.ndarray
    #: The log marginal likelihood, up to a constant that depends only on the design's shape.
    log_marginal: float


def regress(design: np.ndarray, y: np.ndarray, size: int, rng: np.random.Generator) -> Regression:
    """Fit y = design · b + normal error, with flat priors on b and on the log of the error's SD."""
    count, terms = design.shape
    if count <= terms:
        raise InputError(f"The method needs at least {terms + 1} usable values, but has {count}.")
    scale = np.linalg.norm(design, axis=0)  # so that the rank does not depend on units
    if not scale.all() or np.linalg.matrix_rank(design / scale) < terms:
        raise InputError("The data have too little contrast to tell the method's terms apart.")
    Q, R = np.linalg.qr(design / scale)
    root = np.linalg.inv(R) / scale[:, None]
    coefficients = root @ Q.T @ y
    squares = max(float(np.sum((y - design @ coefficients) ** 2)), 1e-300)
    freedom = count - terms
    sd = np.sqrt(squares / rng.chisquare(freedom, (size, 1)))
    return Regression(
        coefficients,
        np.sqrt(squares / freedom) * np.linalg.norm(root, axis=1),
        coefficients + sd * rng.standard_normal((size, terms)) @ root.T,
        float(np.linalg.slogdet(root)[1] - freedom / 2 * np.log(squares)),
    )


def line(x: np.ndarray) -> np.ndarray:
    """Return the design of an intercept and a slope."""
    return np.column_stack([np.ones(x.size), x])


def falls(slope: float, x: np.ndarray, y: np.ndarray) -> bool:
    """Say whether a slope is negative by more than rounding error."""
    return bool(slope * np.ptp(x) < -1e-10 * np.abs(y).max())
