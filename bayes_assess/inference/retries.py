"""Sampling until the checks pass, or until more effort would not mend them."""

import math
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import pymc as pm
import xarray as xr

from bayes_assess.inference import importance, nuts
from bayes_assess.inference.convergence import MAX_R_HAT, MIN_ESS, Check
from bayes_assess.inference.result import Fit
from bayes_assess.inference.settings import Settings

#: A retry is at most this many times as long as the run before it.
_MOST_LONGER = 3
_HIGHEST_TARGET = 0.999
#: Chains that disagree this much, after a second try, are in different places.
_HOPELESS_R_HAT = 1.2
#: If a longer run of importance sampling still fails on these, its proposal misses some region.
_BEYOND_MORE_DRAWS = {"r_hat", "ess_bulk", "weights"}

Groups = dict[str, xr.Dataset]


class Samplers:
    """Runs the sampler that the settings name. Each remembers its last run, and builds on it."""

    def __init__(self, graph: pm.Model, *arguments: Any) -> None:
        self._nuts = nuts.Sampler(graph, *arguments)
        self._importance = importance.Sampler(graph, *arguments)

    def suited(self, settings: Settings, given: Collection[str]) -> Settings:
        """Turn to NUTS if the model has too many parameters for the default sampler."""
        if settings.sampler == "nuts" or "sampler" in given or self._importance.suits(settings):
            return settings
        return replace(settings, sampler="nuts")

    def run(self, settings: Settings) -> Groups:
        """Return the `posterior` and the `sample_stats`."""
        return (self._nuts if settings.sampler == "nuts" else self._importance).run(settings)


def sample(
    graph: pm.Model,
    settings: Settings,
    given: Collection[str],
    checked: Callable[[Groups, Settings], Fit],
) -> Fit:
    """Return the last run, unless another sampler was tried last and failed on more checks.

    Its `sample_stats` say what each other run failed on. The settings that are named in `given` are
    never changed.
    """
    samplers, record, seconds = Samplers(graph), list[str](), 0.0
    settings, before = samplers.suited(settings, given), None

    def recorded(groups: Groups, used: Settings) -> Fit:
        groups["sample_stats"].attrs["sampling_cpu_seconds"] = seconds
        groups["sample_stats"].attrs |= {"retries": "\n".join(record)} if record else {}
        return checked(groups, used)

    while True:
        groups = samplers.run(settings)
        seconds += groups["sample_stats"].attrs["sampling_cpu_seconds"]
        fit = recorded(groups, settings)
        failed = {check.check: check for check in fit.checks if not check.passed}
        faults = ", ".join(f"{name} ({check.value:.4g})" for name, check in failed.items())
        outcome = f"Run {len(record) + 1} failed on {faults}."
        if before and len(failed) > before[2]:
            record.append(f"{outcome} The fit keeps run {len(record)}.")
            return recorded(*before[:2])
        if not failed or len(record) == settings.retries:
            return fit
        if not (changes := _mending(settings, failed, given, len(record))):
            return fit
        changed = ", ".join(f"{name} = {value}" for name, value in changes.items())
        record.append(f"{outcome} The fit went on with {changed}.")
        if settings.shows_progress:
            print(record[-1], file=sys.stderr)
        before = (groups, settings, len(failed)) if "sampler" in changes else None
        settings = replace(settings, **changes)


def _mending(
    settings: Settings, failed: Mapping[str, Check], given: Collection[str], done: int
) -> dict[str, Any]:
    """Return the changes that could make every check pass, or none."""
    if settings.chains < 2 or settings.chains * settings.draws < 2 * MIN_ESS:
        return {}
    if settings.sampler == "importance":
        is_last = done and done + 1 == settings.retries
        if is_last and "sampler" not in given and failed.keys() & _BEYOND_MORE_DRAWS:
            return {"sampler": "nuts"} | ({} if "thin" in given else {"thin": 1})
        return {} if "thin" in given else {"thin": _MOST_LONGER * settings.thin}
    changes: dict[str, Any] = {}
    shortfall = [
        (check.value - 1) / (MAX_R_HAT - 1) if name == "r_hat" else MIN_ESS / max(check.value, 1)
        for name, check in failed.items()
        if name == "r_hat" or name.startswith("ess")
    ]
    if done and "r_hat" in failed and failed["r_hat"].value > _HOPELESS_R_HAT:
        return {}
    if "divergences" in failed:
        factor = 5 if failed["divergences"].value < 0.01 else 10
        target = min(round(1 - (1 - settings.target_accept) / factor, 4), _HIGHEST_TARGET)
        if "target_accept" in given or target <= settings.target_accept:
            return {}
        changes["target_accept"] = target
    if shortfall:
        if {"draws", "thin"} & set(given):
            return {}
        longer = min(math.ceil(1.3 * max(shortfall)), _MOST_LONGER)
        # Smaller steps start afresh, and may themselves mend a small shortfall.
        changes["thin"] = settings.thin * max(longer - bool(changes), 1)
    return {name: value for name, value in changes.items() if value != getattr(settings, name)}
