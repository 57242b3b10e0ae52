"""Coordinates in which a large posterior is nearly round.

With hundreds of parameters there are too few tuning draws to learn their correlations. The mean
Hessian of a few draws gives them instead. The sampler then works on z = Lᵀ(x − mean), where L·Lᵀ is
that Hessian. This is a fixed linear change of variables, so the posterior is unchanged.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import linalg

from bayes_assess.engine.jit import kernel
from bayes_assess.engine.op import KernelOp
from bayes_assess.engine.special import dot, subtract

#: Beyond this many parameters the Hessian costs more than it saves.
MAX_SIZE = 5000
_STEP = 1e-5


@dataclass(frozen=True)
class Whitening:
    """The change of variables."""

    mean: np.ndarray
    factor: np.ndarray

    @classmethod
    def at(
        cls, cost: Callable[[np.ndarray], tuple[float, np.ndarray]], draws: np.ndarray, count: int
    ) -> "Whitening":
        """Estimate it from `count` of the draws. `cost` gives −log density and its gradient."""
        mean = hessian(cost, draws[:: -(len(draws) // count)], np.arange(draws.shape[1]))
        # No parameter is taken to be much wider than its draws, whatever the curvature says.
        floor = 0.05 / draws.var(axis=0).clip(min=0.05)
        scale = np.sqrt(np.maximum(abs(np.diag(mean)), floor))
        scaled = (mean + mean.T) / 2 / np.outer(scale, scale)
        np.fill_diagonal(scaled, 1)
        return cls(draws.mean(axis=0), scale[:, None] * _factor(scaled))

    def whitened(self, point: np.ndarray) -> np.ndarray:
        """Return z."""
        return (point - self.mean) @ self.factor

    def restored(self, draws: np.ndarray) -> np.ndarray:
        """Return x for each row of z."""
        return self.mean + linalg.solve_triangular(self.factor, draws.T, trans="T", lower=True).T

    def graph(self, z: TensorVariable) -> tuple[TensorVariable, float]:
        """Return x and the log Jacobian. Each row of L is stored from its first entry but zeros."""
        first = (self.factor != 0).argmax(axis=1)
        rows = np.concatenate([row[first[i] : i + 1] for i, row in enumerate(self.factor)])
        return self.mean + _solve(z, pt.constant(rows), first.astype(float)), 0.0


def hessian(
    cost: Callable[[np.ndarray], tuple[float, np.ndarray]], points: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """Return some rows of the mean Hessian of the points, by differences of the gradient."""
    total, counts = np.zeros((rows.size, points.shape[1])), np.zeros(rows.size)
    for point in points:
        slopes, moved = cost(point)[1], point.copy()
        for row, i in enumerate(rows):
            moved[i] += _STEP
            value, there = cost(moved)
            moved[i] = point[i]
            if value < np.inf:
                total[row] += (there - slopes) / _STEP
                counts[row] += 1
    return total / np.maximum(counts, 1)[:, None]


def _factor(hessian: np.ndarray) -> np.ndarray:
    """Return the Cholesky factor, after mending any direction that noise made flat or negative."""
    values, vectors = linalg.eigh(hessian, subset_by_value=(-np.inf, 0))
    # Stocks that share no term keep their zeros, which is what makes many of them affordable.
    inside = np.maximum.accumulate(np.tril(hessian) != 0, axis=1)
    mended = (hessian - 2 * (vectors * values) @ vectors.T) * np.tril(inside)
    for extra in 1e-6 * 4.0 ** np.arange(12):
        try:
            return linalg.cholesky(mended + extra * np.eye(len(mended)), lower=True)
        except linalg.LinAlgError:
            continue
    return np.eye(len(mended))


@kernel
def solve(z: np.ndarray, rows: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Solve Lᵀx = z."""
    x, end = z.copy(), rows.size
    for i in range(x.size - 1, -1, -1):
        x[i] /= rows[end - 1]
        start = end - 1 - (i - int(first[i]))
        subtract(x[int(first[i]) : i], x[i], rows[start : end - 1])
        end = start
    return x


@kernel
def solve_adjoint(
    z: np.ndarray, rows: np.ndarray, first: np.ndarray, x: np.ndarray, d_x: np.ndarray
) -> tuple[np.ndarray]:
    """Return the gradient of `solve`, overwriting `d_x`."""
    start = 0
    for i in range(x.size):
        end = start + i - int(first[i])
        d_x[i] = (d_x[i] - dot(rows[start:end], d_x[int(first[i]) : i])) / rows[end]
        start = end + 1
    return (d_x,)


_solve = KernelOp(solve, "(n),(k),(n)->(n)", solve_adjoint, 1)
