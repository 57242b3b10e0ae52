"""One PyTensor op for any compiled kernel with a hand-written gradient."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key
from pytensor.tensor.exceptions import ShapeError

from bayes_assess.engine.cache import source_digest


class KernelOp(Op):
    """Make a kernel usable in a PyTensor graph.

    `signature` names the dimensions as NumPy's gufuncs do: ``"(t),()->(t),()"``. Kernels get
    floats for scalars and fresh C-ordered float64 arrays otherwise, so each is compiled once for
    all sizes. They return one value, or a tuple if there are several outputs.

    `adjoint(*inputs, *outputs, *output_gradients)` returns a tuple of the gradients of the first
    `differentiable` inputs. The remaining inputs are data.
    """

    __props__ = ("name", "digest")

    def __init__(
        self, forward: Any, signature: str, adjoint: Any = None, differentiable: int = 0
    ) -> None:
        self.forward = forward
        self.gufunc_signature = signature.replace(" ", "")
        self.name = f"{forward.__module__.rpartition('.')[2]}_{forward.__name__}"
        self.digest = source_digest(forward.py_func) + source_digest(_funcify)
        inputs, outputs = (re.findall(r"\(.*?\)", s) for s in self.gufunc_signature.split("->"))
        self.input_dims = [re.findall(r"\w+", dims) for dims in inputs]
        self.output_dims = [re.findall(r"\w+", dims) for dims in outputs]
        self.differentiable = differentiable
        self.adjoint = adjoint and KernelOp(
            adjoint, f"{','.join(inputs + outputs + outputs)}->{','.join(inputs[:differentiable])}"
        )
        # An adjoint returns a tuple even for one gradient.
        self.returns_tuple = len(outputs) > 1
        if self.adjoint:
            self.adjoint.returns_tuple = True

    def __str__(self) -> str:
        return self.name

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor(value).astype("float64") for value in inputs]
        if [tensor.ndim for tensor in tensors] != [len(dims) for dims in self.input_dims]:
            raise TypeError(
                f"{self.name} takes {self.gufunc_signature}, "
                f"not {[tensor.ndim for tensor in tensors]} dimensions"
            )
        sizes = self._sizes([tensor.type.shape for tensor in tensors])
        outputs = [
            pt.tensor(dtype="float64", shape=tuple(sizes.get(dim) for dim in dims))
            for dims in self.output_dims
        ]
        return Apply(self, tensors, outputs)

    def perform(self, node: Apply, inputs: Sequence[Any], storage: Sequence[list[Any]]) -> None:
        results = self.forward(
            *[np.array(value, order="C") if np.ndim(value) else float(value) for value in inputs]
        )
        for cell, result in zip(storage, results if self.returns_tuple else [results], strict=True):
            cell[0] = np.asarray(result)

    def infer_shape(self, *arguments: Any) -> list[tuple[Any, ...]]:
        sizes = self._sizes(arguments[-1])  # what comes before the shapes depends on the version
        try:
            return [tuple(sizes[dim] for dim in dims) for dims in self.output_dims]
        except KeyError:
            raise ShapeError from None

    def pullback(
        self, inputs: Sequence[Any], outputs: Sequence[Any], gradients: Sequence[Any]
    ) -> list[Any]:
        given = [
            pt.zeros_like(output) if isinstance(gradient.type, DisconnectedType) else gradient
            for output, gradient in zip(outputs, gradients, strict=True)
        ]
        known = self.adjoint(*inputs, *outputs, *given, return_list=True) if self.adjoint else []
        unknown = range(len(known), len(inputs))
        return known + [grad_not_implemented(self, i, inputs[i]) for i in unknown]

    if not hasattr(Op, "pullback"):  # its name before PyTensor 3
        L_op = pullback

    def _sizes(self, shapes: Sequence[Sequence[Any]]) -> dict[str, Any]:
        return {
            dim: size
            for dims, shape in zip(self.input_dims[::-1], shapes[::-1], strict=True)
            for dim, size in zip(dims, shape, strict=True)
            if size is not None
        }


@register_funcify_default_op_cache_key(KernelOp)
def _funcify(op: KernelOp, node: Apply, **_: Any) -> Any:
    """Call the kernel directly from a graph that Numba compiles."""
    names = [f"x{i}" for i in range(len(op.input_dims))]
    arguments = [
        f"{name}.copy()" if dims else f"{name}.item()"
        for name, dims in zip(names, op.input_dims, strict=True)
    ]
    results = [
        ("" if dims else "np.asarray") + (f"(y[{i}])" if op.returns_tuple else "(y)")
        for i, dims in enumerate(op.output_dims)
    ]
    source = (
        f"def {op.name}({', '.join(names)}):\n"
        f"    y = forward({', '.join(arguments)})\n"
        f"    return {', '.join(results)}\n"
    )
    namespace = {"np": np, "forward": op.forward}
    return numba_njit(compile_numba_function_src(source, op.name, namespace))
