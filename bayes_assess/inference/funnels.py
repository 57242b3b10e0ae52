"""Coordinates without the funnel between error SDs and the hundreds of states that they govern.

Where two SDs compete for the same misfit, such as those of survival and of the catch at age, no
state can be measured in units of either. But the Hessian H of the states s shows which of their
combinations narrow as the log SDs θ move. So the sampler works on z and θ, with

    s = mean + B·Δ + W·(exp(Λ·Δ) × z),    Δ = θ − its mean

W·Wᵀ = H⁻¹, turned so that H's change along θ's slowest direction is diagonal. Λ is that diagonal
for each θ, and B the regression of s on θ. The map is fixed and its Jacobian is included, so the
posterior is unchanged.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy import linalg

from bayes_assess.engine.jit import kernel
from bayes_assess.engine.op import KernelOp
from bayes_assess.engine.sampler import Cost
from bayes_assess.inference.curvature import Whitening, dot, hessian, subtract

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
    #: W beside B·spread, and Λ·spread. They are in single precision, which is quicker to read.
    matrix: np.ndarray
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
        matrix = np.hstack([W @ axes, B @ spread]).astype("f")
        return cls(linear.mean, is_scale, spread, matrix, (slopes @ spread).astype("f"))

    def whitened(self, points: np.ndarray) -> np.ndarray:
        """Return the coordinates of each row."""
        moved, (W, B) = points - self.mean, np.hsplit(self.matrix.astype(float), [len(self.matrix)])
        u = linalg.solve(self.spread, moved[:, self.is_scale].T).T
        z = linalg.solve(W, (moved[:, ~self.is_scale] - u @ B.T).T).T
        return np.hstack([z / np.exp(u @ self.slopes.T), u])

    def restored(self, draws: np.ndarray) -> np.ndarray:
        """Invert `whitened`."""
        (z, u), moved = np.hsplit(draws, [len(self.matrix)]), np.empty(draws.shape)
        moved[:, self.is_scale] = u @ self.spread.T
        moved[:, ~self.is_scale] = np.hstack([z * np.exp(u @ self.slopes.T), u]) @ self.matrix.T
        return self.mean + moved

    def graph(self, coordinates: Any) -> tuple[Any, Any]:
        """As `restored` in a graph, with the log Jacobian."""
        like, order = np.zeros(len(self.matrix)), np.argsort(np.argsort(self.is_scale, stable=True))
        z, u = coordinates[: like.size], coordinates[like.size :]
        logs = _times(u, _packed(self.slopes), like)
        states = _times(pt.concatenate([z * pt.exp(logs), u]), _packed(self.matrix), like)
        scales = (self.spread * u).sum(axis=1)
        return self.mean + pt.concatenate([states, scales])[order], logs.sum()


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
