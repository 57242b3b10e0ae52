"""Preparing a PyMC model for nutpie.

The log density becomes a program for `tape`, which needs no compilation. That goes beneath nutpie's
public interface and covers only the operations that our models use, so nutpie's own compiler is the
fallback.
"""

import ctypes
import dataclasses
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_expression
from pytensor.graph.replace import graph_replace

from bayes_assess.inference import compat
from bayes_assess.inference.evaluation import INTERPRETED, evaluate
from bayes_assess.inference.tape import machine
from bayes_assess.inference.tape.translate import translate

Cost = Callable[[np.ndarray], tuple[float, np.ndarray]]


@dataclasses.dataclass(frozen=True)
class Compiled:
    """A model that is ready to sample, with its own data."""

    sampler: Any
    #: The centre of the starting points of each of the model's unconstrained variables.
    centre: dict[Any, np.ndarray]
    logp: Any = None

    def cost(self) -> Cost:
        """Return the function from a flat point to minus the log density, and its gradient."""
        callback, data = self.sampler.compiled_logp_func.ctypes, self.sampler.user_data
        doubles = ctypes.POINTER(ctypes.c_double)

        def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
            arrays = np.array(point, dtype=float), np.zeros(point.size), np.zeros(1)
            pointers = [array.ctypes.data_as(doubles) for array in arrays]
            failed = callback(point.size, *pointers, data.ctypes.data)
            return np.inf if failed else -arrays[2][0], -arrays[1]

        return cost

    @compat.without_blas_warning()
    def changed(self, point: Callable[[Any], Any], example: np.ndarray) -> Any:
        """Return the sampler of z, where `point(z)` is a linear map to the flat point."""
        z = pt.vector("z", shape=example.shape)
        pairs = zip(self.centre, _pieces(point(z), list(self.centre.values())), strict=True)
        return _sampler(graph_replace(self.logp, list(pairs), strict=False), {z: example})

    def split(self, points: np.ndarray) -> dict[Any, np.ndarray]:
        """Cut flat points, one a row, into the model's unconstrained variables."""
        return dict(zip(self.centre, _pieces(points, list(self.centre.values())), strict=True))


@compat.without_blas_warning()
def compile_model(model: pm.Model, weights: Mapping[str, np.ndarray] | None = None) -> Compiled:
    """Return the model as nutpie samples it.

    `weights` multiply the pointwise log-likelihood of the observed variables that they name.
    """
    starts = make_initial_point_expression(
        free_rvs=model.free_RVs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies=model.rvs_to_initial_values,
        return_transformed=True,
    )
    values = [model.rvs_to_values[variable] for variable in model.free_RVs]
    centre = dict(zip(values, (start[0] for start in evaluate(starts, {}, 1)), strict=True))
    centre = _ordered(centre)
    logp = _joint_logp(model, weights or {})
    return Compiled(_sampler(logp, centre), centre, logp)


def _ordered(centre: dict[Any, np.ndarray]) -> dict[Any, np.ndarray]:
    """Keep each stock's variables together, with its long series before its few parameters.

    `curvature` then gives each such parameter an axis along which the series follow it.
    """
    parts = {variable: variable.name.rpartition("::")[0] for variable in centre}
    order = [*dict.fromkeys(filter(None, parts.values())), ""]
    ranks = {key: (order.index(parts[key]), -value.size) for key, value in centre.items()}
    return {key: centre[key] for key in sorted(centre, key=ranks.__getitem__)}


def _sampler(logp: Any, centre: dict[Any, np.ndarray]) -> Any:
    size = sum(value.size for value in centre.values())
    try:
        return _from_program(translate([logp], centre, gradient=True).words, size)
    except Exception as error:  # whatever another version of these libraries may raise
        warnings.warn(f"Compiling with nutpie, which is slow, because: {error!r}", stacklevel=2)
        return _compile_with_nutpie(logp, centre, size)


def _from_program(words: np.ndarray, size: int) -> Any:
    from nutpie.compile_pymc import CompiledPyMCModel

    log_density, keep = machine.callbacks()
    known = {
        "compiled_logp_func": log_density,
        "compiled_expand_func": keep,
        "user_data": words,
        "n_expanded": size,
        "shape_info": (["point"], [slice(0, size)], [(size,)]),
        "dims": {},
        "_coords": {},
        "_n_dim": size,
        "_shapes": {"point": (size,)},
    }
    fields = [field.name for field in dataclasses.fields(CompiledPyMCModel)]
    return CompiledPyMCModel(**dict.fromkeys(fields) | known)


def _compile_with_nutpie(logp: Any, centre: dict[Any, np.ndarray], size: int) -> Any:
    with pm.Model(check_bounds=False, model=None) as flat:
        pieces = _pieces(pm.Flat("point", shape=(size,)), list(centre.values()))
        pm.Potential(
            "logp", graph_replace(logp, list(zip(centre, pieces, strict=True)), strict=False)
        )
    with pytensor.config.change_flags(mode=INTERPRETED):
        return nutpie.compile_pymc_model(flat, backend="numba", jitter_rvs=set())


def _joint_logp(model: pm.Model, weights: Mapping[str, np.ndarray]) -> Any:
    """Return the same as `model.logp()`, but with each kernel called once.

    PyMC rewrites the graph of the random variables but not that of the potentials, after which the
    kernels that they share no longer look alike and are run twice.
    """
    terms = list(model.potentials)
    for variable in model.basic_RVs:
        value, inputs = model.rvs_to_values[variable], variable.owner.inputs
        at = value if variable in model.observed_RVs else variable
        transform = model.rvs_to_transforms.get(variable)
        try:
            if hasattr(transform, "shortcut_logp"):
                terms.append(transform.shortcut_logp(value, *inputs))
            else:
                terms.append(_weighted(variable, compat.log_density(variable, at), weights))
        except NotImplementedError:  # a density that PyMC has to derive
            each = zip(model.basic_RVs, model.logp(model.basic_RVs, sum=False), strict=True)
            terms = [pt.sum(_weighted(*pair, weights)) for pair in each]
            return sum(terms, model.potentiallogp)
        if transform:
            terms.append(transform.log_jac_det(value, *inputs))
    return sum(pt.sum(term) for term in model.replace_rvs_by_values(terms))


def _weighted(variable: Any, term: Any, weights: Mapping[str, np.ndarray]) -> Any:
    return term * np.asarray(weights[variable.name], float) if variable.name in weights else term


def _pieces(flat: Any, like: list[np.ndarray]) -> list[Any]:
    """Cut the last axis into pieces with the shapes of `like`."""
    pieces, start = [], 0
    for array in like:
        piece = flat[..., start : start + array.size] if array.ndim else flat[..., start]
        batch = tuple(flat.shape[:-1]) if flat.ndim > 1 else ()
        pieces.append(piece.reshape(batch + array.shape) if array.ndim > 1 else piece)
        start += array.size
    return pieces
