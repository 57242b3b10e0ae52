"""Years and ages whose true catch is an estimated multiple of the reported."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.data.age_stock import AgeStock
from bayes_assess.data.stock import listed
from bayes_assess.errors import InputError, check_all_known, whole_number


def checked(stock: AgeStock, given: Any) -> list[Any]:
    """Check the option. An entry is a year, or a table of `years`, `ages` and perhaps a `name`."""
    if not isinstance(given, list | tuple | range | np.ndarray):
        raise InputError(f"catch_multipliers must be a list of years, not {given!r}.")
    tables = [entry for entry in given if isinstance(entry, Mapping)]
    result: list[Any] = _within("A year", [e for e in given if e not in tables], stock.years)
    for entry in tables:
        check_all_known("key in catch_multipliers:", entry, ("years", "ages", "name"))
        years = _within("A year", entry.get("years"), stock.years)
        ages = _within("An age", entry.get("ages", stock.ages), stock.ages)
        if not (years and ages):
            raise InputError("A table in catch_multipliers needs a year and an age.")
        name = entry.get("name", f"{listed(years)}, age {listed(ages)}")
        result.append({"years": years, "ages": ages, "name": str(name).lower()})
    cells(stock, result)
    return result


def cells(stock: AgeStock, option: list[Any]) -> dict[tuple[int, int], str]:
    """Return the name of the multiplier of each year and age that has one."""
    result: dict[tuple[int, int], str] = {}
    for entry in option:
        is_table = isinstance(entry, Mapping)
        entry = entry if is_table else {"years": [entry], "ages": stock.ages, "name": str(entry)}
        for cell in ((year, int(age)) for year in entry["years"] for age in entry["ages"]):
            if result.setdefault(cell, entry["name"]) != entry["name"]:
                raise InputError(f"Age {cell[1]} in {cell[0]} has two catch_multipliers.")
    return result


def of_rows(stock: AgeStock, option: list[Any], rows: pd.DataFrame) -> pd.Series:
    """Return the multiplier of each row of catch at age, or of total catch."""
    named = cells(stock, option)
    if "age" in rows:
        return pd.Series(map(named.get, zip(rows["year"], rows["age"], strict=True)), rows.index)
    for year in rows["year"]:
        if len({named.get((year, age)) for age in stock.ages}) > 1:
            raise InputError(
                f"The catch_multipliers of {year} differ by age, but that year has a total catch "
                "without a full set of numbers at age."
            )
    return pd.Series([named.get((year, stock.ages[0])) for year in rows["year"]], rows.index)


def _within(what: str, given: Any, valid: np.ndarray) -> list[int]:
    limits = {"at_least": valid[0], "at_most": valid[-1]}
    values = given if isinstance(given, list | tuple | range | np.ndarray) else [given]
    return sorted({whole_number(f"{what} of catch_multipliers", v, **limits) for v in values})
