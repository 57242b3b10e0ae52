"""From a PyTensor graph to a program.

The graph is run once in NumPy, at example inputs. That gives every shape and every constant, and
the results against which the program is then checked.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import SharedVariable
from pytensor.compile.builders import OpFromGraph
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.elemwise import CAReduce, Elemwise
from pytensor.tensor.rewriting.ofg import inline_ofg_node

from bayes_assess.engine import machine, scalars, special
from bayes_assess.engine.op import KernelOp
from bayes_assess.engine.recorder import Cells, Recorder, Unsupported

_product = KernelOp(special.product, "(n,k),(k,m)->(n,m)", special.product_adjoint, 1)

# Operations that only move the elements of their first input, and those that use only its shape.
_MOVING = {"DimShuffle", "Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1", "Reshape", "Split"}
_SAME = {"ViewOp", "SpecifyShape", "ScalarFromTensor", "TensorFromScalar", "DeepCopyOp", "Alloc"}
_SETTING = {"IncSubtensor", "AdvancedIncSubtensor", "AdvancedIncSubtensor1"}
_MEASURING = {"Shape", "Shape_i"}


@dataclass(frozen=True)
class Program:
    """Computes some outputs from a flat vector of inputs."""

    words: np.ndarray
    #: Each output at the example inputs.
    examples: list[np.ndarray]

    def run(self, inputs: np.ndarray) -> list[np.ndarray]:
        """Return each output for each row of `inputs`."""
        flat = machine.run(self.words, np.array(inputs, dtype=float, order="C"))
        pieces = np.split(flat, np.cumsum([example.size for example in self.examples])[:-1], axis=1)
        pairs = zip(pieces, self.examples, strict=True)
        return [piece.reshape(len(flat), *example.shape) for piece, example in pairs]


def translate(
    outputs: Sequence[Any], inputs: Mapping[Any, np.ndarray], gradient: bool = False
) -> Program:
    """Return the program of `outputs`, given an example of each input. Shared data are fixed in it.

    For a `gradient` there is one output, a scalar.
    Raises `Unsupported` if the graph cannot be run this way, or would not give NumPy's results.
    """
    point = np.concatenate([[], *(np.ravel(value) for value in inputs.values())])
    walk = _Walk(point.size, gradient, inputs)
    with np.errstate(all="ignore"):
        for output in outputs:
            walk.visit(output)
    cells = np.concatenate([walk.cells_of(output).ravel() for output in outputs])
    if gradient:
        with np.errstate(all="ignore"):
            cells = walk.recorder.total(cells)
    examples = [np.asarray(walk.values[output]) for output in outputs]
    program = Program(walk.recorder.program(cells), examples)
    for found, expected in zip(program.run(point[None]), examples, strict=True):
        if not np.allclose(found[0], expected, rtol=1e-6, atol=1e-9, equal_nan=True):
            raise Unsupported("the program and NumPy disagree")
    return program


class _Walk:
    def __init__(self, size: int, gradient: bool, inputs: Mapping[Any, np.ndarray]) -> None:
        self.recorder, self.values, self._gradient = (
            Recorder(size, gradient),
            dict(inputs),
            gradient,
        )
        #: The cells of each variable that depends on the inputs.
        self.cells: dict[Any, Cells] = {}
        self._inlined: dict[Any, list[Any]] = {}
        start = 0
        for variable, value in inputs.items():
            self.cells[variable] = start + np.arange(np.size(value)).reshape(np.shape(value))
            start += np.size(value)

    def cells_of(self, variable: Any) -> Cells:
        known = self.cells.get(variable)
        return self.recorder.constant(self.values[variable]) if known is None else known

    def visit(self, output: Any) -> None:
        pending = [output]
        while pending:
            variable = pending[-1]
            if variable in self.values:
                pending.pop()
            elif (node := variable.owner) is None:
                self.values[variable] = _leaf(variable)
            elif missing := [
                argument for argument in self._sources(node) if argument not in self.values
            ]:
                pending += missing
            elif isinstance(node.op, CheckAndRaise | OpFromGraph):
                for result, source in zip(node.outputs, self._sources(node), strict=True):
                    self.values[result] = self.values[source]
                    self.cells |= {result: self.cells[source]} if source in self.cells else {}
            else:
                self._record(node)

    def _sources(self, node: Any) -> list[Any]:
        """Checks of parameters are left out, as in a model without `check_bounds`."""
        if not isinstance(node.op, OpFromGraph):
            return node.inputs[:1] if isinstance(node.op, CheckAndRaise) else node.inputs
        if node not in self._inlined:
            self._inlined[node] = inline_ofg_node(node)
        return self._inlined[node]

    def _record(self, node: Any) -> None:
        results = _performed(node, [self.values[argument] for argument in node.inputs])
        self.values.update(zip(node.outputs, results, strict=True))
        name = type(node.op).__name__
        computed = [i for i, argument in enumerate(node.inputs) if argument in self.cells]
        is_filling = type(getattr(node.op, "scalar_op", None)).__name__ == "Second"
        if computed and name not in _MEASURING and not (is_filling and computed == [0]):
            cells = self._cells(node, name, computed, [np.shape(array) for array in results])
            for output, own, result in zip(node.outputs, cells, results, strict=True):
                self.cells[output] = np.broadcast_to(np.asarray(own, dtype=int), np.shape(result))

    def _cells(self, node: Any, name: str, computed: list[int], shapes: list[Any]) -> list[Any]:
        op, given = node.op, [self.values[argument] for argument in node.inputs]
        if isinstance(op, KernelOp):
            inputs = [
                self.cells[argument] if argument in self.cells else np.asarray(value, dtype=float)
                for argument, value in zip(node.inputs, given, strict=True)
            ]
            return self.recorder.call(op, inputs, shapes)
        if isinstance(op, Elemwise | CAReduce):
            return [self._arithmetic(node)]
        if name in ("Dot", "Matmul") or type(getattr(op, "core_op", None)).__name__ == "Dot":
            return [self._product(*node.inputs)]
        if name in _SAME and computed == [0]:
            return [self.cells[node.inputs[0]]]
        if name in _MOVING and computed == [0]:
            return _performed(node, [self.cells[node.inputs[0]].astype(float), *given[1:]])
        if node.outputs[0].dtype == "float64" and name in ("Join", "MakeVector"):
            is_axis = [name == "Join" and not argument.ndim for argument in node.inputs]
            pairs = zip(node.inputs, given, is_axis, strict=True)
            moved = [
                v if axis else self.cells_of(argument).astype(float) for argument, v, axis in pairs
            ]
            return _performed(node, moved)
        if node.outputs[0].dtype == "float64" and name in _SETTING and max(computed) <= 1:
            return [self._updated(node, given[2:])]
        raise Unsupported(f"it has the operation {op}")

    def _arithmetic(self, node: Any) -> Cells:
        name, kinds = type(node.op.scalar_op).__name__, {argument.dtype for argument in node.inputs}
        is_logic = name in ("AND", "OR", "Invert")
        is_lossy = name == "Cast" and node.outputs[0].dtype != "float64" and kinds != {"bool"}
        valid = scalars.COMBINING if isinstance(node.op, CAReduce) else scalars.OPERATIONS
        if name not in valid or is_lossy or (is_logic and kinds != {"bool"}):
            raise Unsupported(f"it has the operation {node.op}")
        cells = [self.cells_of(argument) for argument in node.inputs]
        inner = node.inputs[0].owner
        if name == "Log" and self._gradient and inner and inner.op == pt.exp:
            return self.cells[inner.inputs[0]]  # as in a lognormal that is sampled on the log scale
        if isinstance(node.op, Elemwise):
            return scalars.OPERATIONS[name](self.recorder, *cells)
        axes = range(cells[0].ndim) if node.op.axis is None else node.op.axis
        operation, empty = scalars.COMBINING[name]
        return self.recorder.reduce(operation, cells[0], list(axes), empty)

    def _product(self, left: Any, right: Any) -> Cells:
        if left.ndim != 2 or right.ndim != 2:
            raise Unsupported("it has a product of stacked matrices")
        if left in self.cells and right in self.cells:
            pairs = self.cells[left][:, :, None], self.cells[right][None]
            terms = self.recorder.apply(machine.MULTIPLY, *pairs)
            return self.recorder.reduce(machine.ADD, terms, [1], 0.0)
        turned = right in self.cells
        x, known = (
            (self.cells[right].T, self.values[left].T)
            if turned
            else (self.cells[left], self.values[right])
        )
        shape = (len(x), known.shape[1])
        (result,) = self.recorder.call(_product, [x, np.asarray(known, dtype=float)], [shape])
        return result.T if turned else result

    def _updated(self, node: Any, indices: list[Any]) -> Cells:
        old, new = (self.cells_of(argument) for argument in node.inputs[:2])
        if (
            _performed(node, [np.zeros(old.shape), np.ones(new.shape), *indices])[0].max(initial=0)
            > 1
        ):
            raise Unsupported("it adds to one element twice")
        placed = _performed(node, [np.zeros(old.shape), new + 1.0, *indices])[0].astype(int) - 1
        if node.op.set_instead_of_inc:
            return np.where(placed < 0, old, placed)
        return self.recorder.apply(
            machine.ADD, old, np.where(placed < 0, self.recorder.zero, placed)
        )


def _leaf(variable: Any) -> Any:
    if isinstance(variable, SharedVariable):
        return variable.get_value()
    if not hasattr(variable, "data"):
        raise Unsupported(f"{variable} has no value")
    return variable.data


def _performed(node: Any, inputs: list[Any]) -> list[Any]:
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    try:
        node.op.prepare_node(node, None, None, "py")
        node.op.perform(node, inputs, storage)
    except NotImplementedError:
        raise Unsupported(f"it has the operation {node.op}") from None
    return [cell[0] for cell in storage]
