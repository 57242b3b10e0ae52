"""A draw from the normal posterior of a sparse least-squares problem, and its gradient.

For errors u + A·x that are standard normal, with H = AᵀA = L·Lᵀ:

    x = L⁻ᵀ(z + L⁻¹(pull − Aᵀu)),    log Jacobian by z = −Σ ln L[j,j]

H has a narrow band if the unknowns are well ordered. Row j of a band holds column j of the matrix,
from its diagonal down, for `lengths[j]` entries. A = T·J, where J is fixed and T has the `factors`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from bayes_assess.engine.jit import exact_loop, kernel, loop
from bayes_assess.engine.op import KernelOp
from bayes_assess.engine.special import dot, subtract

Array = np.ndarray
#: Added to the diagonal, for an unknown that no error holds.
RIDGE = 1e-3


class Layout(NamedTuple):
    """Where the entries of A and of H lie, with the unknowns in `order`."""

    order: Array
    #: For each product of a factor and an entry of J: its entry of A, the factor, and that of J.
    products: Array
    #: The first entry of each row of A, and each entry's column.
    starts: Array
    columns: Array
    lengths: Array

    @classmethod
    def of(cls, rows: Array, sources: Array, J: Any) -> "Layout":
        """Factor k multiplies row `sources[k]` of J, and adds to row `rows[k]` of A."""
        (count, size), picked = J.shape, sparse.coo_array(sparse.csr_array(J)[sources])
        rows = rows[picked.row].astype(np.int64)
        pattern = sparse.csr_array((np.ones(rows.size), (rows, picked.col)), (count, size))
        order = reverse_cuthill_mckee(sparse.csr_matrix(pattern.T @ pattern), symmetric_mode=True)
        keys, entry = np.unique(rows * size + np.argsort(order)[picked.col], return_inverse=True)
        row, columns = np.divmod(keys, size)
        starts, last = np.searchsorted(row, np.arange(count + 1)), np.arange(size)
        np.maximum.at(last, columns, columns[starts[row + 1] - 1])
        lengths = np.maximum.accumulate(last) - np.arange(size) + 1
        products = np.column_stack([entry, picked.row, picked.data])
        return cls(order, products, starts, columns, lengths)

    def draw(self, factors: Any, u: Any, z: Any, pull: Array) -> tuple[Any, Any]:
        """Return x, in the unknowns' own order, and the log Jacobian, in a graph."""
        like = np.zeros((self.lengths.size, self.lengths.max()))
        fixed = [np.asarray(array, dtype=float) for array in (pull[self.order], *self[1:], like)]
        x, log_jacobian = _draw(factors, u, z, *fixed)[:2]
        return x[np.argsort(self.order)], log_jacobian


@loop
def _at(number: float) -> np.uint64:
    return np.uint64(int(number))


@exact_loop
def _normal_equations(
    A: Array, u: Array, starts: Array, columns: Array, H: Array, b: Array
) -> None:
    for r in range(u.size):
        end = _at(starts[r + 1])
        for q in range(_at(starts[r]), end):
            j = _at(columns[q])
            b[j] -= A[q] * u[r]
            for p in range(q, end):
                H[j, _at(columns[p]) - j] += A[p] * A[q]


@exact_loop
def _cholesky(L: Array, lengths: Array) -> None:
    for j in range(len(L)):
        column = L[j, : int(lengths[j])]
        scale = 1 / np.sqrt(column[0] + RIDGE)
        column[0] += RIDGE
        for k in range(column.size):
            column[k] *= scale
        for k in range(1, column.size):
            subtract(L[j + k, : column.size - k], column[k], column[k:])


@exact_loop
def _solve_lower(L: Array, lengths: Array, x: Array) -> None:
    for j in range(x.size):
        x[j] /= L[j, 0]
        subtract(x[j + 1 : j + int(lengths[j])], x[j], L[j, 1:])


@exact_loop
def _solve_upper(L: Array, lengths: Array, x: Array) -> None:
    for j in range(x.size - 1, -1, -1):
        x[j] = (x[j] - dot(x[j + 1 : j + int(lengths[j])], L[j, 1:])) / L[j, 0]


@kernel
def draw(
    factors: Array,
    u: Array,
    z: Array,
    pull: Array,
    products: Array,
    starts: Array,
    columns: Array,
    lengths: Array,
    like: Array,
) -> tuple[Array, float, Array, Array, Array]:
    """Return x and the log Jacobian; and for the adjoint, L, A and L⁻¹(pull − Aᵀu)."""
    A, L, y = np.zeros(columns.size), np.zeros(like.shape), pull.copy()
    for k in range(len(products)):
        A[_at(products[k, 0])] += factors[_at(products[k, 1])] * products[k, 2]
    _normal_equations(A, u, starts, columns, L, y)
    _cholesky(L, lengths)
    _solve_lower(L, lengths, y)
    x, log_jacobian = y + z, 0.0
    _solve_upper(L, lengths, x)
    for j in range(x.size):
        log_jacobian -= math.log(L[j, 0]) if L[j, 0] > 0 else np.nan
    return x, log_jacobian, L, A, y


@exact_loop
def _cholesky_adjoint(L: Array, lengths: Array, d: Array) -> None:
    """Turn the gradient by L into that by the lower band of H."""
    for j in range(len(L) - 1, -1, -1):
        column, slopes = L[j, : int(lengths[j])], d[j, : int(lengths[j])]
        for k in range(1, column.size):
            below = d[j + k, : column.size - k]
            slopes[k] -= dot(below, column[k:])
            subtract(slopes[k:], column[k], below)
        scale = 1 / column[0]
        slopes[0] = (slopes[0] - dot(slopes[1:], column[1:]) * scale) / 2
        for k in range(column.size):
            slopes[k] *= scale


@exact_loop
def _normal_equations_adjoint(
    A: Array, u: Array, starts: Array, columns: Array, gradients: tuple
) -> None:
    d_H, d_b, d_A, d_u = gradients
    for r in range(u.size):
        end = _at(starts[r + 1])
        for q in range(_at(starts[r]), end):
            j = _at(columns[q])
            d_u[r] -= A[q] * d_b[j]
            total = -u[r] * d_b[j]
            for p in range(q, end):
                slope = d_H[j, _at(columns[p]) - j]
                d_A[p] += slope * A[q]
                total += slope * A[p]
            d_A[q] += total


@kernel
def draw_adjoint(
    factors: Array,
    u: Array,
    z: Array,
    pull: Array,
    products: Array,
    starts: Array,
    columns: Array,
    lengths: Array,
    like: Array,
    x: Array,
    log_jacobian: float,
    L: Array,
    A: Array,
    y: Array,
    d_x: Array,
    d_log_jacobian: float,
    d_L: Array,
    d_A: Array,
    d_y: Array,
) -> tuple[Array, Array, Array]:
    """Return the gradients of the first two results. The others' are zero, and are its room."""
    _solve_lower(L, lengths, d_x)
    d_b, d_u, d_factors = d_x.copy(), np.zeros(u.size), np.zeros(factors.size)
    _solve_upper(L, lengths, d_b)
    for j in range(x.size):
        for k in range(_at(lengths[j])):
            i = np.uint64(j) + k
            d_L[j, k] = -x[i] * d_x[j] - d_b[i] * y[j]
        d_L[j, 0] -= d_log_jacobian / L[j, 0]
    _cholesky_adjoint(L, lengths, d_L)
    _normal_equations_adjoint(A, u, starts, columns, (d_L, d_b, d_A, d_u))
    for k in range(len(products)):
        d_factors[_at(products[k, 1])] += d_A[_at(products[k, 0])] * products[k, 2]
    return d_factors, d_u, d_x


_draw = KernelOp(
    draw, "(f),(r),(n),(n),(k,c),(s),(e),(n),(n,b)->(n),(),(n,b),(e),(n)", draw_adjoint, 3
)
