"""From the [biology] table of an assessment file to a model's arguments."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bayes_assess.biology import Biology
from bayes_assess.errors import InputError, check_known, located
from bayes_assess.models.base import Model


def biology_arguments(
    table: Mapping[str, Any], family: type[Model], folder: Path
) -> dict[str, Any]:
    """Return the `biology` or `age_at_maturity` that the family takes, if either."""
    takes = inspect.signature(family).parameters
    with located("in [biology]"):
        if "biology" in takes:
            return {"biology": read_biology(table, folder)}
        if "age_at_maturity" in takes:
            return _checked(table, ["age_at_maturity"], ["age_at_maturity"])
        if table:
            raise InputError(f"A {family.family} model would not use it.")
    return {}


def read_biology(table: Mapping[str, Any], folder: Path) -> Biology:
    """Return the schedules that a [biology] table states or names."""
    if "table" not in table:
        arguments = inspect.signature(Biology.from_parameters).parameters
        required = [name for name, item in arguments.items() if item.default is item.empty]
        return Biology.from_parameters(**_checked(table, [*arguments, "table"], required))
    if len(table) > 1 or not isinstance(table["table"], str):
        raise InputError("table is the name of a file, and takes the place of all other keys.")
    return Biology.from_table(folder / table["table"].replace("\\", "/"))


def _checked(table: Mapping[str, Any], valid: list[str], required: list[str]) -> dict[str, Any]:
    for key in table:
        check_known("key", key, valid)
    if missing := [key for key in required if key not in table]:
        raise InputError(f"{', '.join(missing)} must be given.")
    return dict(table)
