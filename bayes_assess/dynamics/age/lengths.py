"""The age-length key, and the sums over it. A key is (sex, age, length class)."""

import math

import numpy as np

from bayes_assess.dynamics.age.mortality import Array
from bayes_assess.engine.jit import kernel
from bayes_assess.engine.special import dot, subtract

#: Beyond this many SDs, the normal's tail is lost in rounding.
_REACH = 8.0


@kernel
def key(mean: Array, sd: Array, edges: Array) -> Array:
    """Return the normal share in each class, given lower `edges`. The end classes are open."""
    result = np.empty((mean.shape[0], mean.shape[1], edges.size))
    for s in range(mean.shape[0]):
        for a in range(mean.shape[1]):
            below = 0.0
            for i in range(edges.size):
                z = (edges[i + 1] - mean[s, a]) / sd[s, a] if i + 1 < edges.size else np.inf
                up_to = 1.0 * (z > 0) if abs(z) > _REACH else math.erfc(-z / math.sqrt(2)) / 2
                result[s, a, i], below = up_to - below, up_to
    return result


@kernel
def key_adjoint(
    mean: Array, sd: Array, edges: Array, result: Array, d_result: Array
) -> tuple[Array, Array]:
    """Return the gradients of `key`."""
    d_mean, d_sd = np.zeros(mean.shape), np.zeros(mean.shape)
    for s in range(mean.shape[0]):
        for a in range(mean.shape[1]):
            for i in range(1, edges.size):
                z = (edges[i] - mean[s, a]) / sd[s, a]
                if abs(z) <= _REACH:
                    density = math.exp(-z * z / 2) / (math.sqrt(2 * math.pi) * sd[s, a])
                    slope = (d_result[s, a, i] - d_result[s, a, i - 1]) * density
                    d_mean[s, a] += slope
                    d_sd[s, a] += slope * z
    return d_mean, d_sd


@kernel
def at_age(by_length: Array, shares: Array) -> Array:
    """Return the mean at each age of some values (row, sex, class), under a key."""
    result = np.empty((len(by_length), shares.shape[0], shares.shape[1]))
    for r in range(len(by_length)):
        for s in range(shares.shape[0]):
            for a in range(shares.shape[1]):
                result[r, s, a] = dot(by_length[r, s], shares[s, a])
    return result


@kernel
def at_length(by_age: Array, shares: Array) -> Array:
    """Spread numbers (row, sex, age) over the length classes of a key."""
    result = np.zeros((len(by_age), shares.shape[0], shares.shape[2]))
    for r in range(len(by_age)):
        for s in range(shares.shape[0]):
            for a in range(shares.shape[1]):
                subtract(result[r, s], -by_age[r, s, a], shares[s, a])
    return result


@kernel
def _outer(by_age: Array, by_length: Array) -> Array:
    result = np.zeros((by_age.shape[1], by_age.shape[2], by_length.shape[2]))
    for r in range(len(by_age)):
        for s in range(by_age.shape[1]):
            for a in range(by_age.shape[2]):
                subtract(result[s, a], -by_age[r, s, a], by_length[r, s])
    return result


@kernel
def at_age_adjoint(
    by_length: Array, shares: Array, result: Array, d_result: Array
) -> tuple[Array, Array]:
    """Return the gradients of `at_age`."""
    return at_length(d_result, shares), _outer(d_result, by_length)


@kernel
def at_length_adjoint(
    by_age: Array, shares: Array, result: Array, d_result: Array
) -> tuple[Array, Array]:
    """Return the gradients of `at_length`."""
    return at_age(d_result, shares), _outer(by_age, d_result)
