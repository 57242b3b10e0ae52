"""Leaving out of a large file the arrays that the model's graph gives again from the free draws.

The free variables are always stored exactly, so nothing is lost. An array is left out only if it
has just been rebuilt and found the same, and a few of its draws stay behind as a fingerprint.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import xarray as xr

from bayes_assess.engine.evaluate import evaluate, tape
from bayes_assess.inference.predictive import observation_groups
from bayes_assess.inference.result import Fit
from bayes_assess.inference.settings import Settings
from bayes_assess.models.base import Model
from bayes_assess.models.refitting import added_terms, parts

#: A fit of up to this many bytes is stored whole.
LARGEST_WHOLE = 25e6
#: So is an array with up to this many values in a draw.
_SMALL = 16
_FINGERPRINT_DRAWS = 5
#: Room for another processor's rounding, and for single precision.
_TOLERANCE = 1e-5
#: Random draws have no fingerprint: another NumPy may make others, which are as good.
_RANDOM = "posterior_predictive"

Groups = dict[str, xr.Dataset]


class Stored(NamedTuple):
    """What a file holds of a fit's groups."""

    groups: Groups
    #: By group, the `order` of its variables and, under `arrays`, the dims and attrs to rebuild.
    rebuilt: dict[str, dict[str, Any]]
    #: A few draws of each array to rebuild, end to end in that order.
    fingerprints: np.ndarray


class Differs(Exception):
    """The graph does not give the named array as it was saved."""


def reduced(fit: Fit, groups: Groups) -> Stored:
    """Leave out what can be rebuilt. Reported series stay for other programs, as float32."""
    is_small = sum(group.nbytes for group in groups.values()) <= LARGEST_WHOLE
    if is_small or added_terms(fit.model):
        return Stored(groups, {}, np.empty(0))
    try:
        again = _evaluated(fit.model, fit.settings, groups)
    except (KeyError, ValueError):  # the user has cut the draws down
        return Stored(groups, {}, np.empty(0))
    reported = {
        prefix + name for prefix, part in parts(fit.model).items() for name in part.quantities
    }
    kept, rebuilt, fingerprints = dict(groups), {}, [np.empty(0)]
    for key, arrays in again.items():
        group = groups[key]
        names = [n for n in arrays if n in group and _can_leave_out(group[n].variable, arrays[n])]
        if not names:
            continue
        rebuilt[key] = {
            "order": list(group.data_vars),
            "arrays": {
                name: {"dims": group[name].dims, "attrs": group[name].attrs} for name in names
            },
        }
        fingerprints += [_fingerprint(arrays[name]) for name in names if key != _RANDOM]
        series = [name for name in names if key == "posterior" and name in reported]
        with np.errstate(over="ignore"):
            copies = {name: group[name].variable.astype(np.float32) for name in series}
        kept[key] = group.drop_vars(set(names) - set(series)).assign(copies)
    return Stored(kept, rebuilt, np.concatenate(fingerprints))


def rebuilt_bytes(stored: Stored) -> float:
    """Return the size of the arrays that `restored` would add."""
    return sum(
        8 * np.prod([stored.groups[key].sizes[dim] for dim in array["dims"]], dtype=float)
        for key, record in stored.rebuilt.items()
        for array in record["arrays"].values()
    )


def restored(stored: Stored, model: Model, settings: Settings) -> Groups:
    """Invert `reduced`, or raise `Differs`."""
    if not stored.rebuilt:
        return stored.groups
    groups, remaining = dict(stored.groups), stored.fingerprints
    again = _evaluated(model, settings, groups)
    for key, record in stored.rebuilt.items():
        group = groups[key]
        variables = {name: group[name].variable for name in group.data_vars}
        for name, array in record["arrays"].items():
            values = again.get(key, {}).get(name)
            if values is None or values.shape != tuple(group.sizes[d] for d in array["dims"]):
                raise Differs(f"{key}/{name}")
            if key != _RANDOM:
                found = _fingerprint(values)
                saved, remaining = remaining[: found.size], remaining[found.size :]
                copy = group[name].to_numpy() if name in group else None
                if not _agree(found, saved) or not (copy is None or _agree(values, copy)):
                    raise Differs(f"{key}/{name}")
            variables[name] = xr.Variable(array["dims"], values, array["attrs"])
        ordered = {name: variables[name] for name in record["order"]}
        groups[key] = xr.Dataset(ordered, group.coords, group.attrs)
    return groups


def _evaluated(
    model: Model, settings: Settings, groups: Mapping[str, xr.Dataset]
) -> dict[str, dict[str, np.ndarray]]:
    """Return each group's derived arrays as `fit` makes them, by chain and draw."""
    graph, posterior = model.build(), groups["posterior"]
    with tape(settings.tape):
        found = {"posterior": _deterministics(graph, posterior), "prior": {}}
        observations = observation_groups(graph, posterior, np.random.default_rng(settings.seed))
        for key in ("log_likelihood", _RANDOM):
            found[key] = {str(k): v.to_numpy() for k, v in observations.get(key, {}).items()}
        if "prior" in groups and groups["prior"].sizes["draw"]:
            for prefix, part in parts(model).items():  # each stock's prior is drawn without pools
                alone = part.build() if prefix else graph
                found["prior"] |= _deterministics(alone, groups["prior"], prefix)
    return {key: arrays for key, arrays in found.items() if key in groups}


def _deterministics(graph: pm.Model, group: xr.Dataset, prefix: str = "") -> dict[str, np.ndarray]:
    sample = group.sizes["chain"], group.sizes["draw"]
    count, given = sample[0] * sample[1], {}
    for variable in graph.free_RVs:
        values = group[prefix + variable.name].to_numpy()
        given[variable] = values.reshape(count, *values.shape[2:])
    derived = zip(graph.deterministics, evaluate(graph.deterministics, given, count), strict=True)
    return {prefix + v.name: values.reshape(*sample, *values.shape[1:]) for v, values in derived}


def _can_leave_out(variable: xr.Variable, again: np.ndarray) -> bool:
    if again[0, 0].size <= _SMALL or (variable.shape, variable.dtype) != (again.shape, again.dtype):
        return False
    values = variable.to_numpy()
    return all(isinstance(text, str) for text in variable.attrs.values()) and (
        bool((values == again).all()) or np.allclose(values, again, 1e-10, 0, equal_nan=True)
    )


def _fingerprint(values: np.ndarray) -> np.ndarray:
    draws = values.reshape(values.shape[0] * values.shape[1], -1)
    return draws[np.linspace(0, len(draws) - 1, _FINGERPRINT_DRAWS).astype(int)].ravel()


def _agree(found: np.ndarray, saved: np.ndarray) -> bool:
    """Values that happen to be near zero are held to a thousandth of the typical one's error."""
    if found.shape != saved.shape:
        return False
    sizes = np.abs(saved[np.isfinite(saved)])
    floor = 1e-3 * _TOLERANCE * float(np.median(sizes)) if sizes.size else 0
    with np.errstate(over="ignore"):
        found = found.astype(saved.dtype)
    return np.allclose(found, saved, _TOLERANCE, floor, equal_nan=True)
