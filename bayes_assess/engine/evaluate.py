"""Evaluating a model's graph for many draws at once, with no compilation."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.compile.mode import Mode
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.op import RandomVariable

from bayes_assess.engine import compat
from bayes_assess.engine.recorder import Unsupported
from bayes_assess.engine.translate import translate

INTERPRETED = Mode(linker="py", optimizer="merge")

# Bounds the memory that intermediate arrays take.
_DRAWS_AT_ONCE = 500
# A PyTensor function keeps its workings, so threads must take turns.
_ONE_AT_A_TIME = threading.Lock()
uses_tape = ContextVar("uses_tape", default=True)


@contextmanager
def tape(on: bool) -> Iterator[None]:
    """Switch the tape off for the length of a block, unless `on`."""
    token = uses_tape.set(on and uses_tape.get())
    try:
        yield
    finally:
        uses_tape.reset(token)


def evaluate(
    outputs: Sequence[Any], given: Mapping[Any, np.ndarray], draws: int
) -> list[np.ndarray]:
    """Return each output for every draw of the `given` variables. Draws are the first axis."""
    needed = set(ancestors(outputs, blockers=list(given)))
    given = {variable: values for variable, values in given.items() if variable in needed}
    function = for_draws(outputs, {variable: values[0] for variable, values in given.items()})
    return function(list(given.values()), draws)


def for_draws(outputs: Sequence[Any], examples: Mapping[Any, np.ndarray]) -> Callable[..., Any]:
    """Return `evaluate` as a function of a list of arrays, for calling many times."""
    if not outputs:
        return lambda *_: []
    program = None
    with suppress(Unsupported):
        program = translate(outputs, examples) if uses_tape.get() else None
    with_numpy = None if program else _with_numpy(outputs, examples)

    def function(given: Sequence[np.ndarray], draws: int | None = None) -> list[np.ndarray]:
        arrays, draws = list[np.ndarray](), len(given[0]) if draws is None else draws
        for start in range(0, draws, _DRAWS_AT_ONCE):
            rows, count = slice(start, start + _DRAWS_AT_ONCE), min(_DRAWS_AT_ONCE, draws - start)
            if program:
                columns = [values[rows].reshape(count, -1) for values in given]
                chunk = program.run(np.concatenate([np.empty((count, 0)), *columns], axis=1))
            elif with_numpy:
                # Impossible prior draws give NaN, and are then rejected.
                with _ONE_AT_A_TIME, np.errstate(all="ignore"):
                    chunk = with_numpy(*(values[rows] for values in given))
            arrays = arrays or [
                np.empty((draws, *values.shape[values.ndim - output.ndim :]), output.dtype)
                for output, values in zip(outputs, chunk, strict=True)
            ]
            for array, values in zip(arrays, chunk, strict=True):
                array[rows] = values
        return arrays

    return function


def _with_numpy(outputs: Sequence[Any], examples: Mapping[Any, np.ndarray]) -> Any:
    batched = {
        variable: pt.tensor(dtype=variable.dtype, shape=(None, *np.shape(value)))
        for variable, value in examples.items()
    }
    results = vectorize_graph(list(outputs), batched) if batched else list(outputs)
    return pytensor.function(
        list(batched.values()), results, mode=INTERPRETED, on_unused_input="ignore"
    )


def draw(
    variable: Any, given: Mapping[Any, np.ndarray], draws: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw a random variable once for each draw of its parents."""
    op = variable.owner.op
    if hasattr(variable.tag, "draw"):
        return variable.tag.draw(draws, rng)
    if not isinstance(op, RandomVariable):
        inputs = compat.parents(variable)
        values = evaluate(inputs, given, draws)
        seed = int(rng.integers(2**31))
        one_draw = pm.compile(
            inputs, variable, random_seed=seed, mode=INTERPRETED, on_unused_input="ignore"
        )
        return np.array([one_draw(*(array[i] for array in values)) for i in range(draws)])
    parents = op.dist_params(variable.owner)
    size = op.size_param(variable.owner)
    stated_size = [size] if isinstance(size, pt.TensorVariable) else []
    arguments = evaluate([*parents, *stated_size], given, draws)
    if stated_size:
        shape = tuple(arguments.pop()[0])
    else:
        batches = zip(arguments, op.ndims_params, strict=True)
        shape = np.broadcast_shapes(*(array.shape[1 : array.ndim - n] for array, n in batches))
    # An argument that is the same in every draw is passed once, which some samplers profit from.
    arguments = [array[:1] if (array == array[:1]).all() else array for array in arguments]
    return op.rng_fn(rng, *arguments, (draws, *shape))


def dataset(model: pm.Model, arrays: Mapping[str, np.ndarray], chains: int | None) -> xr.Dataset:
    """Label arrays by the model's dimensions. With `chains`, their first axis is all the draws.

    An array of log densities lacks the last dimension of a multivariate variable.
    """
    result = xr.Dataset()
    for name, values in arrays.items():
        leading: tuple[str, ...] = ()
        if chains is not None:
            leading, values = ("chain", "draw"), values.reshape(chains, -1, *values.shape[1:])
        unnamed = [f"{name}_dim_{i}" for i in range(values.ndim - len(leading))]
        dims = zip(model.named_vars_to_dims.get(name, unnamed), unnamed, strict=False)
        result[name] = (*leading, *(named or otherwise for named, otherwise in dims)), values
    labels = {
        dim: np.arange(size) if model.coords.get(dim) is None else np.array(model.coords[dim])
        for dim, size in result.sizes.items()
    }
    return result.assign_coords(labels)
