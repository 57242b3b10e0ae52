"""C functions through which the machine calls a kernel or its adjoint.

A call's description lists each input and then each output: its first cell, then its size in each
dimension. A negative cell is minus a place in the program itself, which holds constant inputs. A
kernel gets views of these, so it must not change its inputs. An adjoint may overwrite the outputs
and their gradients.
"""

import hashlib
from functools import cache
from typing import Any

import numba
import numpy as np

from bayes_assess.engine.cache import source_digest
from bayes_assess.engine.jit import c_function, exact_loop, kernel
from bayes_assess.engine.machine import CALL_SIGNATURE, doubles_at
from bayes_assess.engine.op import KernelOp


@exact_loop
def _put(result: np.ndarray, address: int, add: bool) -> None:
    target, i = doubles_at(address), 0
    for value in result.flat:
        target[i] = target[i] + value if add else value
        i += 1  # noqa: SIM113


@cache
def forward(op: KernelOp) -> Any:
    """Return the function that fills a kernel's output cells."""
    places = _places(op)
    count = len(op.input_dims)
    arguments = [_view(place, dims) for place, dims in places[:count]]
    lines = [f"y = kernel({', '.join(arguments)})"]
    for i, (place, dims) in enumerate(places[count:]):
        result, address = f"y[{i}]" if op.returns_tuple else "y", f"v + 8 * d[{place}]"
        lines.append(f"put({result}, {address}, False)" if dims else f"at({address})[0] = {result}")
    return _compiled(op, lines)


@cache
def backward(op: KernelOp) -> Any:
    """Return the function that adds the gradients of a kernel's inputs to their slopes."""
    places = _places(op)
    arguments = [_view(place, dims) for place, dims in places]
    arguments += [_view(place, dims, "g") for place, dims in places[len(op.input_dims) :]]
    lines = [f"y = kernel({', '.join(arguments)})"]
    for i, (place, dims) in enumerate(places[: op.differentiable]):
        address = f"g + 8 * d[{place}]"
        added = f"put(y[{i}], {address}, True)" if dims else f"at({address})[0] += y[{i}]"
        lines.append(f"if d[{place}] >= 0: {added}")
    return _compiled(op.adjoint, lines)


def _places(op: KernelOp) -> list[tuple[int, int]]:
    """Return where each argument starts in the description, and its number of dimensions."""
    counts = [len(dims) for dims in op.input_dims + op.output_dims]
    return [(i + sum(counts[:i]), count) for i, count in enumerate(counts)]


def _view(place: int, dims: int, base: str = "v") -> str:
    pointer = f"at(where({base}, p, d[{place}]))"
    sizes = "".join(f"d[{place + 1 + i}], " for i in range(dims))
    return f"carray({pointer}, ({sizes}))" if dims else f"{pointer}[0]"


@kernel
def _where(cells: int, program: int, first: int) -> int:
    return cells + 8 * first if first >= 0 else program - 8 * first


def _compiled(op: KernelOp, lines: list[str]) -> Any:
    """An exception in a C function is printed, and makes it return zero."""
    source = "\n    ".join(["def call(v, g, p, d):", *lines, "return 1\n"])
    names = {"kernel": op.forward, "put": _put, "where": _where, "at": doubles_at}
    names |= {"carray": numba.carray, "__name__": __name__, "__file__": __file__}
    exec(source, names)  # the text holds nothing but the kernel's numbers of dimensions
    identity = source + op.forward.__qualname__ + source_digest(doubles_at._defn)
    names["call"].__qualname__ = f"{op.name}_{hashlib.sha256(identity.encode()).hexdigest()[:12]}"
    return c_function(names["call"], CALL_SIGNATURE)
