"""The grid of scenarios in an assessment file."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from bayes_assess.assessment.schema import AssessmentFile
from bayes_assess.errors import InputError

MAX_SCENARIOS = 200
BASE_CASE = "Base case"
#: In place of a value, this removes the file's own.
_DEFAULT = "default"


class Scenario(NamedTuple):
    """A file's table with one level of each axis applied, and the product of their weights."""

    table: dict[str, Any]
    weight: float


def grid(file: AssessmentFile, table: Mapping[str, Any]) -> dict[str, Scenario]:
    """Return every combination of levels, named after them."""
    axes = file.scenarios
    if not axes:
        if file.ensemble is not None:
            raise InputError("[ensemble] combines the [scenarios], and the file has none.")
        return {}
    for axis in (axis for axis, levels in axes.items() if not levels):
        raise InputError(f"[scenarios.{axis}] has no levels.")
    if (count := math.prod(map(len, axes.values()))) > MAX_SCENARIOS:
        raise InputError(f"{count:,} scenarios are over the limit of {MAX_SCENARIOS}.")
    weighted = any(level.weight is not None for axis in axes.values() for level in axis.values())
    if weighted and (file.ensemble is None or file.ensemble.weights != "given"):
        raise InputError('The weights of the scenarios need weights = "given" under [ensemble].')
    result = {}
    for levels in itertools.product(*(axis.items() for axis in axes.values())):
        name = ", ".join(name for name, _ in levels)
        if name in result or name in (BASE_CASE, "Ensemble"):
            raise InputError(f"The scenario name '{name}' is already in use.")
        changes = [level.model_dump(exclude_unset=True, exclude={"weight"}) for _, level in levels]
        weight = math.prod(1 if level.weight is None else level.weight for _, level in levels)
        result[name] = Scenario(_changed(table, changes, name), weight)
    if not any(scenario.weight for scenario in result.values()):
        raise InputError("Every scenario has a weight of zero.")
    return result


def _changed(table: Mapping[str, Any], changes: list[dict[str, Any]], name: str) -> dict[str, Any]:
    result, taken = dict(table), set()
    for change in changes:
        for section, given in change.items():
            entries = given if isinstance(given, Mapping) else {"": given}
            for key, value in entries.items():
                if (section, key.lower()) in taken:
                    where = f"{section}.{key}".rstrip(".")
                    raise InputError(f"In the scenario '{name}', two axes both set {where}.")
                taken.add((section, key.lower()))
                if not key:
                    result[section] = value
                    continue
                kept = {
                    k: v for k, v in result.get(section, {}).items() if k.lower() != key.lower()
                }
                result[section] = kept if value == _DEFAULT else kept | {key: value}
    return result
