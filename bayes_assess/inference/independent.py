"""Exact, independent draws from a model that only accepts or rejects draws of its priors."""

import time
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from bayes_assess.engine import compat
from bayes_assess.engine.evaluate import dataset, draw, evaluate
from bayes_assess.errors import InputError
from bayes_assess.inference.settings import Settings
from bayes_assess.models.base import Model

MIN_ACCEPTED_SHARE = 0.02
_MIN_KEPT_SHARE = 0.002
_LARGEST_BATCH = 20_000


def sample(graph: pm.Model, model: Model, settings: Settings) -> dict[str, xr.Dataset]:
    """Return the accepted draws as `posterior`, and draws before rejection as `prior`.

    The graph's variable `rejection` is 0 for an accepted draw, or else counts into the model's
    `rejections` from 1. `sample_stats` records how many draws had each outcome. Where a user has
    added a likelihood, a draw is then kept with its likelihood over the highest that was seen.
    """
    started, rng = time.process_time(), np.random.default_rng(settings.seed)
    wanted, counts = settings.chains * settings.draws, np.zeros(len(model.rejections) + 1, int)
    added = {term.name for term in model.extension.terms}
    terms = [
        compat.log_density(observed, graph.rvs_to_values[observed])
        for observed in graph.observed_RVs
    ]
    terms += [potential for potential in graph.potentials if potential.name in added]
    outputs = [*graph.deterministics, sum(map(pt.sum, terms), pt.zeros(())).copy("/log_likelihood")]
    kept: dict[str, np.ndarray] = {}  # no variable's name can have a slash
    highest, found = -np.inf, 0
    while found < wanted:
        size = int(
            min(1.1 * (wanted - found) * (counts.sum() + 1) / (found + 1) + 20, _LARGEST_BATCH)
        )
        given: dict[Any, np.ndarray] = {}
        for variable in graph.free_RVs:
            try:
                given[variable] = draw(variable, given, size, rng)
            except NotImplementedError:
                raise InputError(f"DB-SRA needs a proper prior for '{variable.name}'.") from None
        derived = zip(outputs, evaluate(outputs, given, size), strict=True)
        batch = {variable.name: values for variable, values in [*given.items(), *derived]}
        outcome = batch.pop("rejection").astype(int)
        if not kept:
            prior = {variable.name: values for variable, values in given.items()}
            prior["rejection"] = outcome
        logs = np.where(outcome == 0, batch.pop("/log_likelihood"), -np.inf)
        highest = max(highest, np.nanmax(logs, initial=-np.inf))
        batch |= {
            "/odds": logs + rng.exponential(size=size),
            "/tries": counts.sum() + np.arange(size),
        }
        kept = {name: np.concatenate([kept.get(name, new[:0]), new]) for name, new in batch.items()}
        kept = {name: values[kept["/odds"] > highest] for name, values in kept.items()}
        counts += np.bincount(outcome, minlength=counts.size)
        _check_progress(counts, found := len(kept["/odds"]), model.rejections)
    arrays = {name: values[:wanted] for name, values in kept.items() if name != "/odds"}
    tries = {"tries": np.diff(arrays.pop("/tries"), prepend=-1)}
    share = {"rejected_share": float(1 - counts[0] / counts.sum())}
    return {
        "posterior": dataset(graph, arrays, settings.chains),
        "prior": dataset(graph, prior, 1).assign_attrs(share),
        "sample_stats": dataset(graph, tries, settings.chains).assign_attrs(
            share, outcomes=counts, sampling_cpu_seconds=time.process_time() - started
        ),
    }


def _check_progress(counts: np.ndarray, kept: int, reasons: tuple[str, ...]) -> None:
    if counts.sum() >= 1000 and counts[0] < MIN_ACCEPTED_SHARE * counts.sum():
        raise InputError(
            f"Only {counts[0]} of {counts.sum()} draws were accepted, so the priors conflict "
            f"with the catches. In most, {reasons[counts[1:].argmax()]}."
        )
    if counts[0] >= 50_000 and kept < _MIN_KEPT_SHARE * counts[0]:
        raise InputError(
            f"Only {kept} of {counts[0]} draws agree with the added terms. DB-SRA draws from its "
            "priors, so it cannot follow data that say so much more. Use Production or SRA."
        )
