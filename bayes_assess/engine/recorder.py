"""Writing a program for the machine.

An array that is being computed is held as the array of the cells that will hold its elements. So
slicing, reshaping and broadcasting cost nothing when the program runs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_assess.engine import calls, machine
from bayes_assess.engine.op import KernelOp

Cells = np.ndarray
#: Constants are numbered from here until the number of computed cells is known.
_CONSTANT = 1 << 30


class Unsupported(Exception):
    """The graph has something that the machine cannot run."""


@dataclass(frozen=True, eq=False)
class _Total:
    weights: np.ndarray


class Recorder:
    """Collects operations. One that was already recorded, or is not needed, is never run."""

    def __init__(self, inputs: int, gradient: bool) -> None:
        self._inputs = self._cells = inputs
        self._gradient = gradient
        self._constants: dict[bytes, int] = {}
        self._recorded: dict[Any, Any] = {}
        #: Each step's cells, the cells that it reads, and its operation or its call.
        self._steps: list[tuple[range, Sequence[Cells], Any]] = []
        self.zero, self.one = self.constant(0.0), self.constant(1.0)

    def constant(self, values: Any) -> Cells:
        """Return cells that hold these values."""
        distinct, which = np.unique(np.asarray(values, dtype=float), return_inverse=True)
        known = self._constants
        numbers = [known.setdefault(value.tobytes(), len(known)) for value in distinct]
        return _CONSTANT + np.array(numbers, dtype=int)[which].reshape(np.shape(values))

    def apply(self, operation: int, left: Cells, right: Cells | None = None) -> Cells:
        """Record one of the machine's operations on each element."""
        left, right = np.broadcast_arrays(left, left if right is None else right)
        result, pending = left.copy(), np.ones(left.shape, dtype=bool)
        if operation in (machine.ADD, machine.SUBTRACT, machine.MULTIPLY, machine.DIVIDE):
            neutral = self.zero if operation in (machine.ADD, machine.SUBTRACT) else self.one
            pending = right != neutral
            if operation in (machine.ADD, machine.MULTIPLY):
                result = np.where(left == neutral, right, left)
                pending &= left != neutral
        pairs, which = np.unique(left[pending] << 32 | right[pending], return_inverse=True)
        if pairs.size:
            key = (operation, pairs.tobytes())
            if key not in self._recorded:
                reads = [pairs >> 32, pairs & 0xFFFFFFFF]
                self._recorded[key] = self._step(pairs.size, reads, operation)
            result[pending] = self._recorded[key] + which
        return result

    def reduce(self, operation: int, cells: Cells, axes: Sequence[int], empty: float) -> Cells:
        """Combine the elements along some axes, in pairs."""
        kept = [size for axis, size in enumerate(cells.shape) if axis not in axes]
        if not cells.size:
            return self.constant(np.full(kept, empty))
        cells = np.moveaxis(cells, axes, range(len(axes))).reshape(-1, *kept)
        while half := len(cells) // 2:
            pairs = self.apply(operation, cells[:half], cells[half : 2 * half])
            cells = np.concatenate([pairs, cells[2 * half :]])
        return np.asarray(cells[0])

    def total(self, cell: Cells) -> Cells:
        """Record the same value as `cell` in one step, as a weighted sum of products.

        A log density is mostly sums and constant multiples, whose own steps are then not needed.
        """
        constants = np.frombuffer(b"".join(self._constants))
        weights, offset, terms = np.zeros(self._cells), 0.0, []
        reached = np.zeros(self._cells, dtype=bool)

        def add(cells: Cells, amounts: np.ndarray) -> float:
            known = cells >= _CONSTANT
            np.add.at(weights, cells[~known], amounts[~known])
            reached[cells[~known]] = True
            return float(np.sum(constants[cells[known] - _CONSTANT] * amounts[known]))

        offset += add(cell.reshape(1), np.ones(1))
        for cells, reads, what in reversed(self._steps):
            here = np.flatnonzero(reached[cells.start : cells.stop])
            if not here.size or what not in (machine.ADD, machine.SUBTRACT, machine.MULTIPLY):
                continue
            left, right, amounts = reads[0][here], reads[1][here], weights[cells.start + here]
            reached[cells.start + here] = False
            if what != machine.MULTIPLY:
                offset += add(left, amounts) + add(
                    right, amounts * (1 if what == machine.ADD else -1)
                )
                continue
            low, high = np.minimum(left, right), np.maximum(left, right)
            scaled = high >= _CONSTANT
            offset += add(low[scaled], amounts[scaled] * constants[high[scaled] - _CONSTANT])
            terms.append((low[~scaled], high[~scaled], amounts[~scaled]))
        rest = np.flatnonzero(reached)
        terms.append((rest, np.full(rest.size, self.one), weights[rest]))
        terms.append(([self.one], [self.one], [offset]))
        left, right, amounts = map(np.concatenate, zip(*terms, strict=True))
        return np.asarray(self._step(amounts.size, [left, right], _Total(amounts)))

    def call(self, op: KernelOp, inputs: Sequence[Any], shapes: Sequence[Any]) -> list[Cells]:
        """Record a kernel whose outputs have these shapes. Inputs are cells, or float constants."""
        key = (op, *((argument.dtype, argument.shape, argument.tobytes()) for argument in inputs))
        if key not in self._recorded:
            computed = [i for i, argument in enumerate(inputs) if argument.dtype != float]
            if self._gradient and max(computed) >= op.differentiable:
                raise Unsupported(f"{op} has no gradient by its input {max(computed)}")
            inputs = [
                self._in_a_row(argument) if i in computed else argument
                for i, argument in enumerate(inputs)
            ]
            ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes])
            cells = np.split(self._cells + np.arange(ends[-1]), ends[:-1])
            outputs = [piece.reshape(shape) for piece, shape in zip(cells, shapes, strict=True)]
            self._step(ends[-1], [inputs[i] for i in computed], (op, [*inputs, *outputs]))
            self._recorded[key] = outputs
        return self._recorded[key]

    def program(self, outputs: Cells) -> np.ndarray:
        """Return the program that computes these cells."""
        computed = self._cells

        def final(cells: Cells) -> Cells:
            return np.where(cells >= _CONSTANT, cells - _CONSTANT + computed, cells)

        needed = np.zeros(computed + len(self._constants), dtype=bool)
        needed[final(outputs)] = True
        operands, steps, extra = np.zeros((2, computed), dtype=int), [], _Section(machine.HEADER)
        for cells, reads, what in reversed(self._steps):
            if not needed[cells.start : cells.stop].any():
                continue
            for read in reads:
                needed[final(read)] = True
            if not isinstance(what, tuple):
                operands[:, cells.start : cells.stop] = final(reads[0]), final(reads[-1])
            if isinstance(what, _Total):
                place = extra.add(what.weights.view(np.int64))
                steps.append((machine.TOTAL, cells.start, len(cells), place))
            elif isinstance(what, int):
                varying = reads[:1] if what in machine.UNARY else reads
                bits = sum(int(read.min() < _CONSTANT) << i for i, read in enumerate(varying))
                steps.append((what, cells.start, len(cells), bits))
            else:
                back = calls.backward(what[0]).address if self._gradient else 0
                place = _described(what[1], extra)
                steps.append((machine.CALL, place, calls.forward(what[0]).address, back))
        constants = np.frombuffer(b"".join(self._constants), dtype=np.int64)
        places = [extra.add(part) for part in (steps[::-1], *operands, constants, final(outputs))]
        header = [extra.end, self._inputs, computed, needed.size, outputs.size, *places]
        return np.concatenate([header, *extra.parts], dtype=np.int64)

    def _step(self, size: int, reads: Sequence[Cells], what: Any) -> int:
        first, self._cells = self._cells, self._cells + size
        if self._cells >= _CONSTANT:
            raise Unsupported("the graph is too large")
        self._steps.append((range(first, self._cells), reads, what))
        return first

    def _in_a_row(self, cells: Cells) -> Cells:
        flat = cells.ravel()
        if not flat.size or (flat[-1] < _CONSTANT and (np.diff(flat) == 1).all()):
            return cells
        return self._step(flat.size, [flat], machine.COPY) + np.arange(flat.size).reshape(
            cells.shape
        )


class _Section:
    """Words that are being laid end to end."""

    def __init__(self, start: int) -> None:
        self.end, self.parts = start, list[np.ndarray]()

    def add(self, words: Any) -> int:
        self.parts.append(np.asarray(words, dtype=np.int64).ravel())
        start, self.end = self.end, self.end + self.parts[-1].size
        return start


def _described(arguments: Sequence[np.ndarray], section: _Section) -> int:
    """Add a call's constant inputs and its description, and return the place of that."""
    words: list[int] = []
    for argument in arguments:
        if argument.dtype == float:
            words += [-section.add(np.ascontiguousarray(argument).view(np.int64)), *argument.shape]
        else:
            words += [int(argument.flat[0]) if argument.size else 0, *argument.shape]
    return section.add(words)
