"""Small numerical kernels that Numba lacks, or is slow to compile."""

import numpy as np

from bayes_assess.engine.jit import kernel, loop


@kernel
def digamma(x: float) -> float:
    """Return the derivative of ln Γ(x), for x above zero."""
    if not x > 0:
        return np.nan
    result = 0.0
    while x < 8:
        result, x = result - 1 / x, x + 1
    s = 1 / (x * x)
    return result + np.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240)))


@kernel
def product(x: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return the matrix product."""
    result = np.zeros((len(x), known.shape[1]))
    for i in range(len(x)):
        for k in range(len(known)):
            factor = x[i, k]
            for j in range(known.shape[1]):
                result[i, j] += factor * known[k, j]
    return result


@kernel
def product_adjoint(
    x: np.ndarray, known: np.ndarray, result: np.ndarray, d_result: np.ndarray
) -> tuple[np.ndarray]:
    """Return the gradient of `product` by x."""
    d_x = np.empty(x.shape)
    _by_rows(d_result, known, d_x)
    return (d_x,)


@loop
def _by_rows(left: np.ndarray, right: np.ndarray, result: np.ndarray) -> None:
    for i in range(len(left)):
        for k in range(len(right)):
            total = 0.0
            for j in range(right.shape[1]):
                total += left[i, j] * right[k, j]
            result[i, k] = total


@loop
def subtract(target: np.ndarray, multiple: float, values: np.ndarray) -> None:
    """Take a multiple of `values` from `target`."""
    for j in range(target.size):
        target[j] -= multiple * values[j]


@loop
def dot(left: np.ndarray, right: np.ndarray) -> float:
    """Return the inner product."""
    result = 0.0
    for j in range(left.size):
        result += left[j] * right[j]
    return result
