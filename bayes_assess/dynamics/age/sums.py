"""The sums over a population that observations compare with."""

import numpy as np

from bayes_assess.dynamics.age.mortality import Array
from bayes_assess.engine.jit import kernel, loop


@loop
def place(number: float) -> np.uint64:
    """An unsigned index spares Numba its test for a negative one."""
    return np.uint64(int(number))


@kernel
def totals(available: Array, curves: Array, terms: Array, like: Array) -> Array:
    """Return sums of available × selectivity × weight, as many as `like` has entries.

    Each row of `terms` is the sum that it adds to, a place in each of the flattened arrays, and the
    weight.
    """
    result = np.zeros(like.size)
    for k in range(len(terms)):
        i, j = place(terms[k, 1]), place(terms[k, 2])
        result[place(terms[k, 0])] += available[i] * curves[j] * terms[k, 3]
    return result


@kernel
def totals_adjoint(
    available: Array, curves: Array, terms: Array, like: Array, result: Array, d_result: Array
) -> tuple[Array, Array]:
    """Return the gradients of `totals`."""
    d_available, d_curves = np.zeros(available.size), np.zeros(curves.size)
    for k in range(len(terms)):
        i, j = place(terms[k, 1]), place(terms[k, 2])
        slope = d_result[place(terms[k, 0])] * terms[k, 3]
        d_available[i] += slope * curves[j]
        d_curves[j] += slope * available[i]
    return d_available, d_curves
