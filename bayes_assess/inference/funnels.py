"""Coordinates without the funnel between error SDs and the hundreds of states that they govern.

Where two SDs compete for the same misfit, such as those of survival and of the catch at age, no
state can be measured in units of either. But the Hessian H of the states s shows which of their
combinations narrow as the log SDs θ move. So the sampler works on z and θ, with

    s = mean + W·(z·exp(Λ·Δ)/√p + B·Δ − C·e/p),    e = exp(−2Δ) − 1,    p = 1 + R·e

Δ is θ less its mean. W·Wᵀ = H⁻¹, turned so that H's change along θ's slowest direction is diagonal.
An SD of observations gives each axis a share R of its precision p, and pulls its mean by C, as in a
normal model. For other SDs, Λ and B are the slopes. The map is fixed and its Jacobian included,
so the posterior is unchanged.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy import linalg

from bayes_assess.engine.jit import kernel
from bayes_assess.engine.op import KernelOp
from bayes_assess.engine.sampler import Cost
from bayes_assess.engine.special import dot, subtract
from bayes_assess.inference.curvature import Whitening, hessian

#: W is dense, so beyond this many coordinates it costs more than it saves.
MAX_SIZE = 2000
#: It pays if fixing the states makes some combination of θ this many times as precise.
_WORTHWHILE = 2.5
_STEP = 0.1


@dataclass(frozen=True)
class Rescaling:
    """The change of variables. Its coordinates are z, and then u, where Δ = `spread`·u."""

    mean: np.ndarray
    is_scale: np.ndarray
    spread: np.ndarray
    #: In single precision, which is quicker to read.
    W: np.ndarray
    #: Λ, B, C and R, each (axis, SD), in single precision too.
    slopes: np.ndarray

    @classmethod
    def of(cls, linear: Whitening, cost: Cost, is_scale: np.ndarray) -> "Rescaling | None":
        """Refine a linear change of variables, or return None if it has no funnel to mend."""
        count, states = int(is_scale.sum()), np.flatnonzero(~is_scale)
        if not 0 < count < is_scale.size <= MAX_SIZE:
            return None
        order = np.r_[states, np.flatnonzero(is_scale)]
        factor = linalg.cholesky(
            (linear.factor @ linear.factor.T)[np.ix_(order, order)], lower=True
        )
        W = linalg.solve_triangular(factor[:-count, :-count], np.eye(states.size), lower=True).T
        B, precision = -W @ factor[-count:, :-count].T, factor[-count:, -count:]
        precision = precision @ precision.T
        at_mean, changes = hessian(cost, linear.mean[None], states), []
        for k in range(count):
            moved = linear.mean.copy()
            moved[order] += _STEP * np.r_[B[:, k], np.arange(count) == k]
            change = (hessian(cost, moved[None], states) - at_mean)[:, states] / _STEP
            change = W.T.astype("f") @ change.astype("f") @ W.astype("f")
            changes.append((change + change.T) / 2)
        flat = np.reshape(changes, (count, -1))
        if not np.isfinite(flat).all():
            return None
        shares, directions = linalg.eigh((flat @ flat.T).astype(float) / 2, precision)
        if shares[-1] < 1 - 1 / _WORTHWHILE:
            return None
        # The next slowest directions settle the axes that the slowest leaves open.
        slowest = directions[:, ::-1] @ (0.25 ** np.arange(count) * shares[::-1].clip(0, 1))
        axes = linalg.eigh(np.tensordot(slowest.astype("f"), changes, 1))[1]
        slopes = np.column_stack([-0.5 * (axes * (change @ axes)).sum(0) for change in changes])
        slopes = slopes.astype(float)
        explained, directions = linalg.eigh(2 * slopes.T @ slopes, precision)
        spread = directions / np.sqrt(np.maximum(1 - explained, 0.1 * explained))
        W = (W @ axes).astype("f")
        B = linalg.solve(W.astype(float), B)
        observes = slopes.min(axis=0) > -0.1 * slopes.max(axis=0)
        R = slopes.clip(0) * observes
        R /= np.maximum(R.sum(axis=1, keepdims=True) / 0.999, 1)
        table = np.array([slopes * ~observes, B * ~observes, B / 2 * observes, R], "f")
        return cls(linear.mean, is_scale, spread, W, table)

    def _axes(self, delta: Any, times: Callable[[Any, np.ndarray], Any]) -> tuple[Any, Any]:
        """Return the mean and the log SD along each axis, for arrays or in a graph."""
        (slope, B, C, R), e = self.slopes, np.expm1(-2 * delta)
        p = 1 + times(e, R)
        return times(delta, B) - times(e, C) / p, times(delta, slope) - np.log(p) / 2

    def whitened(self, points: np.ndarray) -> np.ndarray:
        """Return the coordinates of each row."""
        moved = points - self.mean
        delta, along = (
            moved[:, self.is_scale],
            linalg.solve(self.W.astype(float), moved[:, ~self.is_scale].T).T,
        )
        mean, log_sd = self._axes(delta, np.inner)
        return np.hstack([(along - mean) / np.exp(log_sd), linalg.solve(self.spread, delta.T).T])

    def restored(self, draws: np.ndarray) -> np.ndarray:
        """Invert `whitened`."""
        (z, u), moved = np.hsplit(draws, [len(self.W)]), np.empty(draws.shape)
        moved[:, self.is_scale] = delta = u @ self.spread.T
        mean, log_sd = self._axes(delta, np.inner)
        moved[:, ~self.is_scale] = np.inner(mean + z * np.exp(log_sd), self.W)
        return self.mean + moved

    def graph(self, coordinates: Any) -> tuple[Any, Any]:
        """As `restored` in a graph, with the log Jacobian."""

        def product(x: Any, matrix: np.ndarray) -> Any:
            return _times(x, _packed(matrix), np.zeros(len(matrix)))

        z, delta = coordinates[: len(self.W)], (self.spread * coordinates[len(self.W) :]).sum(1)
        mean, log_sd = self._axes(delta, product)
        moved = pt.concatenate([product(mean + z * pt.exp(log_sd), self.W), delta])
        return self.mean + moved[np.argsort(np.argsort(self.is_scale, stable=True))], log_sd.sum()


def _packed(matrix: np.ndarray) -> np.ndarray:
    """Kernels are handed double precision, so each such number holds two of single precision."""
    return np.append(matrix, [0] * (matrix.size % 2)).astype("f").view(float)


@kernel
def times(x: np.ndarray, packed: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Return a `_packed` matrix times x."""
    result, matrix = np.empty(like.size), packed.view(np.float32)
    for i in range(like.size):
        result[i] = dot(matrix[i * x.size : (i + 1) * x.size], x)
    return result


@kernel
def times_adjoint(
    x: np.ndarray, packed: np.ndarray, like: np.ndarray, result: np.ndarray, d_result: np.ndarray
) -> tuple[np.ndarray]:
    """Return the gradient of `times`."""
    d_x, matrix = np.zeros(x.size), packed.view(np.float32)
    for i in range(like.size - 1, -1, -1):  # the rows that were read last are still in the cache
        subtract(d_x, -d_result[i], matrix[i * x.size : (i + 1) * x.size])
    return (d_x,)


_times = KernelOp(times, "(n),(k),(m)->(m)", times_adjoint, 1)
