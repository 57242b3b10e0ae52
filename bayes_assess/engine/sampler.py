"""Handing a log density to nutpie: as a tape, which needs no compilation, or else compiled."""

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
from pytensor.graph.replace import graph_replace

from bayes_assess.engine import compat, machine
from bayes_assess.engine.evaluate import INTERPRETED, uses_tape
from bayes_assess.engine.translate import translate

Cost = Callable[[np.ndarray], tuple[float, np.ndarray]]


@dataclasses.dataclass(frozen=True)
class Compiled:
    """A log density that is ready to sample."""

    logp: Any
    #: A typical value of each of its unconstrained variables.
    centre: Mapping[Any, np.ndarray]
    #: What `nutpie.sample` takes.
    sampler: Any
    is_tape: bool

    @classmethod
    @compat.without_blas_warning()
    def of(cls, logp: Any, centre: Mapping[Any, np.ndarray]) -> "Compiled":
        """Prepare a scalar graph. If the tape cannot run it, warn and let nutpie compile it."""
        size = sum(value.size for value in centre.values())
        if uses_tape.get():
            try:
                words = translate([logp], centre, gradient=True).words
                return cls(logp, centre, _from_tape(words, size), True)
            except Exception as error:  # whatever another version of these libraries may raise
                warn_of_fallback(repr(error))
        return cls(logp, centre, _compile_with_nutpie(logp, centre, size), False)

    def cost(self) -> Cost:
        """Return the function from a flat point to minus the log density, and its gradient."""
        callback, doubles = self.sampler.compiled_logp_func.ctypes, ctypes.POINTER(ctypes.c_double)

        def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
            arrays = np.array(point, dtype=float), np.zeros(point.size), np.zeros(1)
            pointers = [array.ctypes.data_as(doubles) for array in arrays]
            # Going through `self` keeps alive all that nutpie's compiled code knows by address.
            failed = callback(point.size, *pointers, self.sampler.user_data.ctypes.data)
            return np.inf if failed else -arrays[2][0], -arrays[1]

        return cost

    def changed(self, point: Callable[[Any], Any], example: np.ndarray) -> "Compiled":
        """Return the density of z, where `point(z)` is the flat point and the log Jacobian."""
        z = pt.vector("z", shape=example.shape)
        flat, log_jacobian = point(z)
        logp = graph_replace(self.logp, list(self.split(flat).items()), strict=False)
        return Compiled.of(logp + log_jacobian, {z: example})

    def tagged(self, tag: str) -> np.ndarray:
        """Say which elements of the flat point belong to a variable with this tag."""
        has_tag = [getattr(variable.tag, tag, False) for variable in self.centre]
        return np.repeat(has_tag, [value.size for value in self.centre.values()])

    def split(self, points: Any) -> dict[Any, Any]:
        """Cut flat points, along their last axis, into the unconstrained variables."""
        return pieces(points, self.centre)


def warn_of_fallback(reason: str) -> None:
    """Say why the tape is not used."""
    warnings.warn(f"Compiling with nutpie, which is slow, because: {reason}", stacklevel=3)


def has_wrong_gradient(cost: Cost, point: np.ndarray) -> bool:
    """Compare the gradient with central differences, along up to 64 groups of coordinates."""
    (value, gradient), rng = cost(point), np.random.default_rng(0)
    for group in np.array_split(np.arange(point.size), min(point.size, 64)):
        direction = np.zeros(point.size)
        direction[group] = rng.uniform(0.5, 1, group.size) * rng.choice([-1, 1], group.size)
        slope, scale = gradient @ direction, 1 + abs(gradient * direction).sum()
        # Rounding spoils a short step, and curvature or a kink a long one. A fault spoils them all.
        for step in (1e-5, 1e-7, 1e-4):
            change = cost(point + step * direction)[0] - cost(point - step * direction)[0]
            allowed = 1e-3 * scale + 1e-14 * abs(value) / step
            if not np.isfinite(change) or abs(change / (2 * step) - slope) <= allowed:
                break
        else:
            return True
    return False


def _from_tape(words: np.ndarray, size: int) -> Any:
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


def _compile_with_nutpie(logp: Any, centre: Mapping[Any, np.ndarray], size: int) -> Any:
    with pm.Model(check_bounds=False, model=None) as flat:
        parts = pieces(pm.Flat("point", shape=(size,)), centre)
        pm.Potential("logp", graph_replace(logp, list(parts.items()), strict=False))
    with pytensor.config.change_flags(mode=INTERPRETED):
        return nutpie.compile_pymc_model(flat, backend="numba", jitter_rvs=set())


def pieces(flat: Any, like: Mapping[Any, np.ndarray]) -> dict[Any, Any]:
    """Cut the last axis of `flat` into arrays of the shapes in `like`."""
    found, start = {}, 0
    for key, array in like.items():
        piece = flat[..., start : start + array.size] if array.ndim else flat[..., start]
        batch = tuple(flat.shape[:-1]) if flat.ndim > 1 else ()
        found[key] = piece.reshape(batch + array.shape) if array.ndim > 1 else piece
        start += array.size
    return found
