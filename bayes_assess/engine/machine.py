"""The compiled loops that run a program.

A program is one array of 64-bit words. Its header gives the places of its other sections. It works
on an array of cells: first its inputs, then one cell for each result, then its constants. An
instruction applies one operation to fill a run of cells, each from the two cells that `LEFT` and
`RIGHT` name for it. `TOTAL` fills only the first, with a weighted sum of the pairs' products. Or an
instruction calls a kernel, as `calls` describes.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, types
from numba.extending import intrinsic

from bayes_assess.engine.jit import c_function, exact_loop, kernel
from bayes_assess.engine.special import digamma

#: The header. The first five are counts, and the rest are places in the program.
WORDS, INPUTS, COMPUTED, CELLS, OUTPUTS, STEPS, LEFT, RIGHT, CONSTANTS, RESULTS, HEADER = range(11)
#: An instruction: an operation, its first cell, their number, and a bit for each operand that has a
#: gradient. For `TOTAL`, the last is the place of its weights. For a call: the place of its
#: description, and the addresses of its forward and backward functions.
WIDTH = 4
CALL, COPY, ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, SQRT, EXP, EXPM1, LOG, LOG1P, ABS = range(13)
SIGMOID, SOFTPLUS, LGAMMA, ERF, ERFC, MAXIMUM, MINIMUM, WHEN, UNLESS, LESS, AT_MOST = range(13, 24)
EQUAL, TANH, TOTAL = range(24, 27)
UNARY = (COPY, SQRT, EXP, EXPM1, LOG, LOG1P, ABS, SIGMOID, SOFTPLUS, LGAMMA, ERF, ERFC, TANH)

Array = np.ndarray

CALL_SIGNATURE = types.int64(types.int64, types.int64, types.int64, types.CPointer(types.int64))
_DOUBLES = types.CPointer(types.float64)


@intrinsic
def doubles_at(context: Any, address: Any) -> Any:
    """Turn an address into a pointer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(_DOUBLES))

    return _DOUBLES(types.int64), generate


@intrinsic
def _call(context: Any, function: Any, values: Any, slopes: Any, program: Any, place: Any) -> Any:
    """Call the function with `CALL_SIGNATURE` at an address. All five arguments are addresses."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        kind = ir.FunctionType(word, [word, word, word, word.as_pointer()])
        function, *rest, place = arguments
        described = builder.inttoptr(place, word.as_pointer())
        return builder.call(builder.inttoptr(function, kind.as_pointer()), [*rest, described])

    return types.int64(*[types.int64] * 5), generate


@kernel
def _apply(operation: int, x: float, y: float) -> tuple[float, float, float]:
    """Return the result of one of the rarer operations, and its derivatives by x and by y."""
    if operation == POWER:
        z = x**y
        return z, y * x ** (y - 1), z * np.log(x) if x > 0 else 0.0
    if operation == WHEN or operation == UNLESS:  # noqa: SIM109
        return (x, 1.0, 0.0) if (y != 0) == (operation == WHEN) else (0.0, 0.0, 0.0)
    if operation == LESS:
        return 1.0 * (x < y), 0.0, 0.0
    if operation == AT_MOST:
        return 1.0 * (x <= y), 0.0, 0.0
    if operation == EQUAL:
        return 1.0 * (x == y), 0.0, 0.0
    if operation == EXPM1:
        return math.expm1(x), math.exp(x), 0.0
    if operation == LOG1P:
        return np.log1p(x), 1 / (1 + x), 0.0
    if operation == ABS:
        return abs(x), np.sign(x), 0.0
    if operation == LGAMMA:
        return math.lgamma(x), digamma(x), 0.0
    if operation == TANH:
        return math.tanh(x), 1 - math.tanh(x) ** 2, 0.0
    if operation == ERF or operation == ERFC:  # noqa: SIM109
        slope = 2 / math.sqrt(math.pi) * math.exp(-x * x)
        return (math.erf(x), slope, 0.0) if operation == ERF else (math.erfc(x), -slope, 0.0)
    rising = 1 / (1 + math.exp(-x))
    if operation == SIGMOID:
        return rising, rising / (1 + math.exp(x)), 0.0
    return max(x, 0.0) + math.log1p(math.exp(-abs(x))), rising, 0.0


@exact_loop
def _forward(program: Array, places: Array, numbers: Array, values: Array, partials: Array) -> bool:
    """Fill the cells after the inputs. Return whether every kernel ran.

    `places` and `numbers` are the program too, as unsigned integers and as floats.
    """
    left, right = places[program[LEFT] :], places[program[RIGHT] :]
    for i in range(places[CELLS] - places[COMPUTED]):
        values[places[COMPUTED] + i] = numbers[places[CONSTANTS] + i]
    at, base = np.int64(values.ctypes.data), np.int64(program.ctypes.data)
    for step in range(program[STEPS], program[LEFT], WIDTH):
        operation, first = program[step], places[step + 1]
        cells = range(first, first + places[step + 2])
        if operation == CALL:
            if not _call(program[step + 2], at, 0, base, base + 8 * program[step + 1]):
                return False
        elif operation == MULTIPLY:
            for i in cells:
                values[i] = values[left[i]] * values[right[i]]
        elif operation == ADD:
            for i in cells:
                values[i] = values[left[i]] + values[right[i]]
        elif operation == SUBTRACT:
            for i in cells:
                values[i] = values[left[i]] - values[right[i]]
        elif operation == COPY:
            for i in cells:
                values[i] = values[left[i]]
        elif operation == TOTAL:
            total, weights = 0.0, numbers[program[step + 3] :]
            for i in cells:
                total += weights[i - first] * values[left[i]] * values[right[i]]
            values[first] = total
        elif operation == LOG:
            for i in cells:
                values[i], partials[0, i] = np.log(values[left[i]]), 1 / values[left[i]]
        elif operation == EXP:
            for i in cells:
                values[i] = partials[0, i] = math.exp(values[left[i]])
        elif operation == SQRT:
            for i in cells:
                values[i] = np.sqrt(values[left[i]])
                partials[0, i] = 0.5 / values[i]
        elif operation == DIVIDE:
            for i in cells:
                x, y = values[left[i]], values[right[i]]
                values[i], partials[0, i], partials[1, i] = x / y, 1 / y, -(x / y) * (1 / y)
        elif operation == MAXIMUM or operation == MINIMUM:  # noqa: SIM109
            for i in cells:
                x, y = values[left[i]], values[right[i]]
                is_x = x != x or (x >= y if operation == MAXIMUM else x <= y)
                values[i], partials[0, i], partials[1, i] = x if is_x else y, is_x, not is_x
        else:
            for i in cells:
                results = _apply(operation, values[left[i]], values[right[i]])
                values[i], partials[0, i], partials[1, i] = results
    return True


@exact_loop
def _backward(
    program: Array, places: Array, numbers: Array, values: Array, partials: Array, slopes: Array
) -> bool:
    """Carry `slopes` back to the inputs. A cell that has none passes on none, even if it is NaN."""
    left, right = places[program[LEFT] :], places[program[RIGHT] :]
    at, base = np.int64(values.ctypes.data), np.int64(program.ctypes.data)
    for step in range(program[LEFT] - WIDTH, program[STEPS] - 1, -WIDTH):
        operation, first, more = program[step], places[step + 1], program[step + 3]
        cells = range(first, first + places[step + 2])
        if operation == CALL:
            place = base + 8 * program[step + 1]
            if not _call(more, at, np.int64(slopes.ctypes.data), base, place):
                return False
        elif operation == TOTAL:
            slope, weights = slopes[first], numbers[more:]
            if slope:
                for i in cells:
                    slopes[left[i]] += slope * weights[i - first] * values[right[i]]
                    slopes[right[i]] += slope * weights[i - first] * values[left[i]]
        else:
            for side in range(2):
                if not more & (1 << side):
                    continue
                own, other = (right, left) if side else (left, right)
                if operation == MULTIPLY:
                    for i in cells:
                        if slopes[i]:
                            slopes[own[i]] += slopes[i] * values[other[i]]
                elif operation <= SUBTRACT:
                    sign = -1.0 if side and operation == SUBTRACT else 1.0
                    for i in cells:
                        slopes[own[i]] += sign * slopes[i]
                else:
                    for i in cells:
                        if slopes[i] and partials[side, i]:
                            slopes[own[i]] += slopes[i] * partials[side, i]
    return True


@kernel
def run(program: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Return the outputs for each row of `inputs`."""
    values, partials = np.empty(program[CELLS]), np.empty((2, program[CELLS]))
    places, numbers = program.view(np.uint64), program.view(np.float64)
    results = np.empty((len(inputs), program[OUTPUTS]))
    for row in range(len(inputs)):
        for i in range(program[INPUTS]):
            values[i] = inputs[row, i]
        ran = _forward(program, places, numbers, values, partials)
        for i in range(program[OUTPUTS]):
            results[row, i] = values[program[program[RESULTS] + i]] if ran else np.nan
    return results


def _log_density(size: int, point: Any, gradient: Any, value: Any, data: Any) -> int:
    """As nutpie calls it, with the program as its data. A positive code is a divergence."""
    shape = (carray(data, (HEADER,), np.int64)[WORDS],)
    program, places = carray(data, shape, np.int64), carray(data, shape, np.uint64)
    numbers = carray(data, shape, np.float64)
    # One block, which glibc keeps between calls. Several large ones it returns to the system.
    work = np.empty((4, program[CELLS]))
    values, slopes, partials = work[0], work[1], work[2:]
    for i in range(size):
        values[i] = point[i]
    if not _forward(program, places, numbers, values, partials):
        return 1
    value[0] = values[program[program[RESULTS]]]
    if not np.isfinite(value[0]):
        return 4
    for i in range(slopes.size):
        slopes[i] = 0.0
    slopes[program[program[RESULTS]]] = 1.0
    finite = _backward(program, places, numbers, values, partials, slopes)
    for i in range(size):
        gradient[i] = slopes[i]
        finite &= np.isfinite(slopes[i])
    # Numba frees an array after its last mention, and the kernels know these only by address.
    return 0 if finite and values.size else 4


def _copy(size: int, expanded_size: int, point: Any, expanded: Any, data: Any) -> int:
    for i in range(size):
        expanded[i] = point[i]
    return 0


@cache
def callbacks() -> tuple[Any, Any]:
    """Return the C functions for nutpie: the log density, and one that stores a draw as it is."""
    size, data = types.uint64, types.voidptr
    return (
        c_function(_log_density, types.int64(size, _DOUBLES, _DOUBLES, _DOUBLES, data)),
        c_function(_copy, types.int64(size, size, _DOUBLES, _DOUBLES, data)),
    )
