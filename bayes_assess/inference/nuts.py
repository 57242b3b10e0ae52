"""Running nutpie's NUTS on any PyMC model."""

import dataclasses
import time
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import xarray as xr

from bayes_assess.engine import compat
from bayes_assess.engine.compiling import compile_model, for_starting, of_values
from bayes_assess.engine.evaluate import dataset, evaluate, tape
from bayes_assess.engine.sampler import Compiled, has_wrong_gradient, warn_of_fallback
from bayes_assess.inference import curvature, funnels, state_space
from bayes_assess.inference.convergence import bfmi
from bayes_assess.inference.settings import Settings
from bayes_assess.inference.starts import margin, starting_points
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
    "thin": 1,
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
    """Return the `posterior` and the `sample_stats` of one run."""
    return Sampler(model, weights, keep).run(settings)


class Sampler:
    """Each run goes on from where the last ended, and adds to it if it is only to be longer.

    `weights` are as for `log_density`. `keep` names the deterministics to evaluate, if not all.
    """

    def __init__(
        self,
        model: pm.Model,
        weights: Mapping[str, np.ndarray] | None = None,
        keep: Collection[str] | None = None,
    ) -> None:
        self._model, self._weights, self._keep = model, weights, keep
        self._compiled: Compiled | None = None
        self._last: tuple[Settings, np.ndarray, xr.Dataset] | None = None
        self._runs = 0

    def run(self, settings: Settings) -> dict[str, xr.Dataset]:
        """Return the `posterior` and the `sample_stats`."""
        model = self._model
        with tape(settings.tape):
            self._compiled = self._compiled or compile_model(model, self._weights)
            started = time.process_time()
            try:
                points, statistics = self._all_draws(self._compiled, settings)
            except _WrongGradient:
                warn_of_fallback("the tape's gradient is wrong at a starting point")
                self._compiled = None
                with tape(False):
                    return self.run(settings)
            statistics = _thinned(statistics, settings.thin)
            statistics.attrs["sampling_cpu_seconds"] = time.process_time() - started
            points = points[:, settings.thin - 1 :: settings.thin].reshape(-1, points.shape[-1])
            wanted = [d for d in model.deterministics if self._keep is None or d.name in self._keep]
            wanted = model.free_RVs + wanted
            values = evaluate(of_values(model, wanted), self._compiled.split(points), len(points))
        arrays = {variable.name: value for variable, value in zip(wanted, values, strict=True)}
        return {"posterior": dataset(model, arrays, settings.chains), "sample_stats": statistics}

    def _all_draws(self, compiled: Compiled, settings: Settings) -> tuple[np.ndarray, xr.Dataset]:
        before, earlier, record = self._last or (settings, None, None)
        adds = earlier is not None and dataclasses.replace(before, thin=settings.thin) == settings
        # With the same random numbers, a chain would soon repeat its earlier draws.
        seed = (settings.seed + 1_000_003 * self._runs) % 2**53
        more = dataclasses.replace(settings, seed=seed, thin=settings.thin - before.thin * adds)
        if settings.adaptation == "state-space" and compiled.tagged("is_state").any():
            change = state_space.Conditioning.of(self._model, compiled, self._weights)
            points, statistics = _conditioned(change, more)
        else:
            easier = for_starting(self._model, self._weights) if earlier is None else None
            points, statistics = _draws(compiled, more, earlier, easier)
        if adds and earlier is not None and record is not None:
            points = np.concatenate([earlier, points], axis=1)
            # Energy includes a constant of each run's own tuning, which is no part of E-BFMI.
            shift = record["energy"].mean("draw") - statistics["energy"].mean("draw")
            statistics["energy"] += shift
            statistics = xr.concat([record, statistics], "draw")
        self._last, self._runs = (settings, points, statistics), self._runs + 1
        return points, statistics


def _thinned(statistics: xr.Dataset, thin: int) -> xr.Dataset:
    """A kept draw is marked as divergent if any that it stands for was."""
    diverging = statistics["diverging"].to_numpy()
    kept = statistics.isel(draw=slice(thin - 1, None, thin))
    kept["diverging"] = kept["diverging"].dims, diverging.reshape(len(diverging), -1, thin).any(2)
    kept.attrs = {"divergent_share": diverging.mean(), "bfmi": bfmi(statistics)}
    return kept.assign_coords(draw=np.arange(kept.sizes["draw"]))


class _WrongGradient(Exception):
    """The tape's gradient differs from central differences."""


def _draws(
    compiled: Compiled, settings: Settings, earlier: np.ndarray | None, easier: Compiled | None
) -> tuple[np.ndarray, xr.Dataset]:
    """Return the points (chain, draw, coordinate) and the sampler's statistics."""
    size = sum(value.size for value in compiled.centre.values())
    whitens = settings.adaptation in ("curvature", "state-space") and size <= curvature.MAX_SIZE
    if earlier is None:
        starts = starting_points(easier or compiled, settings.seed)
        if not whitens:
            return _run(compiled, starts, settings)
    seeds: list[int] = []

    def noted(chain_seed: int) -> np.ndarray:
        seeds.append(chain_seed)
        return starts(chain_seed) if earlier is None else earlier[0, -1].copy()

    # After an earlier run, the pilot only shows which seeds nutpie gives its chains.
    depth = 7 if earlier is None else 1
    known, record = _run(compiled, noted, dataclasses.replace(settings, **_PILOT), maxdepth=depth)
    if earlier is None:  # a pilot that is stuck, far below the others, would spoil the curvature
        height = record["lp"].to_numpy().mean(axis=1)
        known[height < height.max() - margin(size)] = known[height.argmax(), ::-1]
    else:
        known = earlier
    ends = known[:, -1]

    def resumed(chain_seed: int) -> np.ndarray:
        """Each chain goes on from its own end, since the curvature suits only typical points."""
        rank = sorted(seeds).index(chain_seed) if chain_seed in seeds else chain_seed
        return ends[rank % len(ends)].copy()

    if not whitens:
        return _run(compiled, resumed, settings)
    flat = known.reshape(-1, size)
    linear = curvature.Whitening.at(compiled.cost(), flat, _HESSIANS)
    change = funnels.Rescaling.of(linear, compiled.cost(), compiled.tagged("is_scale")) or linear
    ends = change.whitened(ends)
    points, statistics = _run(compiled.changed(change.graph, ends[0]), resumed, settings)
    return change.restored(points.reshape(-1, size)).reshape(points.shape), statistics


def _conditioned(
    change: state_space.Conditioning, settings: Settings
) -> tuple[np.ndarray, xr.Dataset]:
    compiled = change.compiled()
    points, statistics = _run(compiled, change.starts(compiled.cost()), settings)
    return change.restored(points.reshape(-1, points.shape[-1])).reshape(points.shape), statistics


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
        draws=settings.draws * settings.thin,
        tune=settings.tune,
        chains=settings.chains,
        cores=settings.cores or min(settings.chains, available_cores()),
        seed=settings.seed,
        target_accept=settings.target_accept,
        mindepth=settings.min_depth,
        save_warmup=False,
        progress_bar=settings.shows_progress,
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
    statistics = trace["sample_stats"][list(_STATISTICS)].rename(_STATISTICS)
    return trace["posterior"]["point"].to_numpy(), statistics
