"""Normal errors that are correlated within blocks, such as the ages of one year."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_assess.engine import compat
from bayes_assess.engine.jit import kernel
from bayes_assess.engine.normal_terms import Term
from bayes_assess.engine.op import KernelOp


class Blocks(NamedTuple):
    """Each row of `places` is a set of errors, in rising order, with this `correlation` matrix."""

    places: np.ndarray
    correlation: Any
    #: Whether an error depends on the earlier ones only through the last.
    is_markov: bool


class Links(NamedTuple):
    """As in `normal_terms.Term`. An error is its own `other` where it needs no more."""

    sd: Any
    coefficients: Any
    others: np.ndarray


def links(sd: Any, size: int, sets: Sequence[Blocks]) -> Links:
    """Write errors with the marginal `sd` as each one's regression on the earlier ones."""
    width = max(1 if own.is_markov else own.places.shape[1] - 1 for own in sets) or 1
    others = np.tile(np.arange(size)[:, None], width)
    # Places in a table of each set's whitening matrix, which starts with a zero and a one.
    diagonal, below, table = np.ones(size, int), np.zeros((size, width), int), [np.r_[0.0, 1.0]]
    start = 2
    for places, correlation, is_markov in sets:
        count = places.shape[1]
        for i in range(count):
            earlier = np.arange(i)[-1:] if is_markov else np.arange(i)
            diagonal[places[:, i]] = start + i * count + i
            below[places[:, i], : earlier.size] = start + i * count + earlier
            others[places[:, i], : earlier.size] = places[:, earlier]
        table.append(_whitening(correlation).ravel())
        start += count**2
    flat = pt.concatenate(table)
    left = sd / flat[diagonal]
    return Links(left, -flat[below] * left[:, None] / sd[others], others)


def autoregressive(rho: Any, size: int) -> TensorVariable:
    """Return the correlations of a series, given one for each pair of neighbours."""
    products, last = [pt.ones(size)], pt.ones(size)
    for lag in range(1, size):
        products.append(last := last[:-1] * rho[lag - 1 :])
    i, j = np.indices((size, size))
    starts = np.r_[0, np.cumsum(np.arange(size, 0, -1))]
    return pt.concatenate(products)[starts[abs(i - j)] + np.minimum(i, j)]


def from_partial(partial: Any, size: int) -> TensorVariable:
    """Return the correlations, given that of each i > j with all before j held (a C-vine)."""
    lower = pt.eye(size)[np.tril_indices(size, -1)].set(partial)
    left = pt.zeros((size, size))[np.tril_indices(size, -1)].set(pt.log1p(-(partial**2)) / 2)
    factor = lower * pt.exp(left @ np.tri(size, k=-1).T)
    return factor @ factor.T


def variable(name: str, mean: Any, linked: Links, **keywords: Any) -> TensorVariable:
    """Add a vector whose departures from `mean` are linked. Each has its own log density."""
    made = _LinkedRV().variable(mean, linked.sd, linked.coefficients, linked.others)
    added = pm.modelcontext(None).register_rv(made, name, **keywords)
    added.tag.term = Term(added - mean, *linked)
    return added


@kernel
def whitening(correlation: np.ndarray) -> np.ndarray:
    """Return the inverse of the lower Cholesky factor, a row at a time."""
    size = len(correlation)
    T, row = np.zeros((size, size)), np.empty(size)
    for i in range(size):
        left = correlation[i, i]
        for j in range(i):
            row[j] = 0.0
            for k in range(j + 1):
                row[j] += T[j, k] * correlation[i, k]
            left -= row[j] ** 2
        T[i, i] = 1 / math.sqrt(left) if left > 0 else np.nan
        for j in range(i):
            for k in range(j + 1):
                T[i, k] -= row[j] * T[j, k] * T[i, i]
    return T


@kernel
def whitening_adjoint(correlation: np.ndarray, T: np.ndarray, d_T: np.ndarray) -> tuple[np.ndarray]:
    """Return the gradient by the lower triangle: dT = −Φ(T·dR·Tᵀ)·T, where Φ halves a diagonal."""
    size = len(T)
    d, row = np.zeros((size, size)), np.empty(size)
    for i in range(size):
        row[:] = 0.0
        for j in range(i + 1):
            inner = 0.0
            for k in range(j + 1):
                inner += d_T[i, k] * T[j, k]
            for k in range(j + 1):
                row[k] -= inner * T[j, k] * (0.5 if i == j else 1.0)
        for j in range(i + 1):
            for k in range(i + 1):
                d[max(j, k), min(j, k)] += T[i, j] * row[k]
    return (d,)


_whitening = KernelOp(whitening, "(n,n)->(n,n)", whitening_adjoint, 1)


class _LinkedRV(compat.OwnDistribution):
    name = "linked_normal"
    signature = "(),(),(k),(k)->()"
    _print_name = ("MvNormal", r"\operatorname{MvNormal}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> np.ndarray:
        mean, sd, coefficients, others, shape = arguments
        shape = np.broadcast_shapes(mean.shape, sd.shape) if shape is None else tuple(shape)
        errors, others = sd * rng.standard_normal(shape), others.reshape(-1, *others.shape[-2:])[0]
        for i, own in enumerate(others):
            errors[..., i] += np.sum(coefficients[..., i, :] * errors[..., own], axis=-1)
        return mean + errors


@compat.register_log_density(_LinkedRV)
def _logp(op: _LinkedRV, values: Sequence[Any], *inputs: Any, **_: Any) -> TensorVariable:
    mean, *linked = inputs[2:]
    standard = Term(values[0] - mean, *linked).standardised()
    return -0.5 * standard**2 - pt.log(math.sqrt(2 * math.pi) * linked[0])


@compat.register_start(_LinkedRV)
def _start(op: _LinkedRV, variable: Any, *inputs: Any) -> TensorVariable:
    return inputs[2]
