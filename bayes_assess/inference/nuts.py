"""Running nutpie's NUTS on any PyMC model."""

import dataclasses
import sys
import time
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import xarray as xr

from bayes_assess.engine import compat
from bayes_assess.engine.evaluate import dataset, evaluate, tape
from bayes_assess.engine.sampler import Compiled, has_wrong_gradient, warn_of_fallback
from bayes_assess.inference import curvature
from bayes_assess.inference.compiling import compile_model, of_values
from bayes_assess.inference.settings import Settings
from bayes_assess.inference.starts import starting_points
from bayes_assess.parallel import available_cores

# ArviZ's names for the statistics that nutpie records.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
    "maxdepth_reached": "reached_max_treedepth",
}
# The short run whose draws give the curvature. They are then thrown away.
_PILOT: dict[str, Any] = {
    "tune": 80,
    "draws": 20,
    "target_accept": 0.8,
    "min_depth": 0,
    "progress": False,
}
_HESSIANS = 10


def sample(
    model: pm.Model,
    settings: Settings,
    weights: Mapping[str, np.ndarray] | None = None,
    keep: Collection[str] | None = None,
) -> dict[str, xr.Dataset]:
    """Return the `posterior` and the `sample_stats` of a model.

    `weights` are as for `compile_model`. `keep` names the deterministics to evaluate, if not all.
    """
    with tape(settings.tape):
        compiled = compile_model(model, weights)
        started = time.process_time()
        try:
            points, statistics = _draws(compiled, settings)
        except _WrongGradient:
            warn_of_fallback("the tape's gradient is wrong at a starting point")
            return sample(model, dataclasses.replace(settings, tape=False), weights, keep)
        statistics.attrs = {"sampling_cpu_seconds": time.process_time() - started}
        wanted = model.free_RVs + [
            d for d in model.deterministics if keep is None or d.name in keep
        ]
        values = evaluate(of_values(model, wanted), compiled.split(points), len(points))
    arrays = {variable.name: value for variable, value in zip(wanted, values, strict=True)}
    return {"posterior": dataset(model, arrays, settings.chains), "sample_stats": statistics}


class _WrongGradient(Exception):
    """The tape's gradient differs from central differences."""


def _draws(compiled: Compiled, settings: Settings) -> tuple[np.ndarray, xr.Dataset]:
    """Return the flat points of all chains, a row each, and the sampler's statistics."""
    starts = starting_points(compiled, settings.seed)
    size = sum(value.size for value in compiled.centre.values())
    if settings.adaptation != "curvature" or size > curvature.MAX_SIZE:
        return _run(compiled, starts, settings)
    seeds: list[int] = []

    def noted(chain_seed: int) -> np.ndarray:
        seeds.append(chain_seed)
        return starts(chain_seed)

    pilot = _run(compiled, noted, dataclasses.replace(settings, **_PILOT), maxdepth=7)[0]
    change = curvature.Whitening.at(compiled.cost(), pilot[:: -(len(pilot) // _HESSIANS)])
    ends = change.whitened(pilot.reshape(settings.chains, -1, size)[:, -1])

    def resumed(chain_seed: int) -> np.ndarray:
        """Each chain goes on from its own pilot, since the curvature suits only typical points."""
        rank = sorted(seeds).index(chain_seed) if chain_seed in seeds else chain_seed
        return ends[rank % len(ends)].copy()

    points, statistics = _run(compiled.changed(change.graph, ends[0]), resumed, settings)
    return change.restored(points), statistics


def _run(
    compiled: Compiled, starts: Any, settings: Settings, **more: Any
) -> tuple[np.ndarray, xr.Dataset]:
    faults: list[_WrongGradient] = []

    def checked(chain_seed: int) -> np.ndarray:
        point = starts(chain_seed)
        if compiled.is_tape and has_wrong_gradient(compiled.cost(), point):
            faults.append(_WrongGradient())
            raise faults[0]
        return point

    running = nutpie.sample(
        dataclasses.replace(compiled.sampler, initial_point_func=checked),
        draws=settings.draws,
        tune=settings.tune,
        chains=settings.chains,
        cores=settings.cores or min(settings.chains, available_cores()),
        seed=settings.seed,
        target_accept=settings.target_accept,
        mindepth=settings.min_depth,
        save_warmup=False,
        progress_bar=_is_watched() if settings.progress is None else settings.progress,
        blocking=False,  # when it blocks, it answers Ctrl-C with a partial trace
        **compat.adaptation(settings.adaptation == "low-rank"),
        **more,
    )
    try:
        trace = compat.to_groups(running.wait())
    except KeyboardInterrupt:
        running.cancel()
        raise
    except RuntimeError:  # which is all that nutpie passes on of an error in a chain
        if not faults:
            raise
    if faults:
        raise faults[0]
    points = trace["posterior"]["point"].to_numpy()
    statistics = trace["sample_stats"][list(_STATISTICS)].rename(_STATISTICS)
    return points.reshape(-1, points.shape[-1]), statistics


def _is_watched() -> bool:
    return sys.stderr.isatty() or "ipykernel" in sys.modules
