"""Reading a list of species, and the tables of observations that go with it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_assess.data.stock import noted
from bayes_assess.data.tables.columns import leave_out, without_folders
from bayes_assess.data.tables.grids import Source
from bayes_assess.data.tables.numbers import is_missing
from bayes_assess.data.tables.table import Table, plain, read_named_table
from bayes_assess.errors import InputError, unknown
from bayes_assess.priors.life_history import LIMITS
from bayes_assess.screening.quantitative import FACTORS, RED_LIST
from bayes_assess.screening.scores import AXES, STOBUTZKI, Criterion

MAX_SPECIES = 5000
KEY = ("species", "stock", "name", "common_name", "scientific_name")
#: These may have a column of CVs beside them, such as `M_cv`.
UNCERTAIN = (*(name for name in LIMITS if name not in ("t0", "temperature")), "generation_time")
SHARES = ("catch_rate", "escapement", *FACTORS)
NUMBERS = (*UNCERTAIN, *(f"{name}_cv" for name in UNCERTAIN), "t0", "temperature", *SHARES)
NUMBERS += ("level1", "lc")
#: The required and optional columns of each table of observations, besides the species.
OBSERVATIONS = {
    "detections": (
        ("fished", "surveys", "detections", "area", "total_area"),
        ("region", "cell", "gear", "swept_area"),
    ),
    "indices": (("year", "index"), ()),
    "ages": (("age", "count"), ()),
    "lengths": (("length",), ("count",)),
}
_TEXT = ("region", "cell", "gear")
_SPELLINGS = {
    "max_age": ("tmax", "longevity"),
    "max_length": ("lmax",),
    "linf": ("l_inf",),
    "level1": ("level_1",),
    "taxon": ("scientific_name",),
    "index": ("value", "cpue"),
    "count": ("catch", "number", "n"),
}
_YES_NO = {"yes": "1", "true": "1", "no": "0", "false": "0"}


@dataclass(frozen=True, eq=False)
class SpeciesList:
    """Tables with a row for each species. NaN or empty text marks what is unknown."""

    traits: pd.DataFrame
    #: The cells of each criterion's column, as text.
    scores: pd.DataFrame
    criteria: Mapping[str, Criterion]
    notes: list[str]


def read_species(source: Source, criteria: Mapping[str, Criterion] | None = None) -> SpeciesList:
    """Read the list. Without `criteria`, its headings show which columns are scores."""
    table, notes = read_named_table(source, "species", KEY), list[str]()
    names = _names(table)
    if len(names) > MAX_SPECIES:
        raise InputError(f"{table.name}: over the limit of {MAX_SPECIES:,} species.")
    for row in np.flatnonzero(names.str.lower().duplicated())[:1]:
        raise table.error(table.key, row, f"'{names[row]}' is there twice.")
    headings = {name: _find(table, name) for name in (*NUMBERS, "taxon", "iucn")}
    chosen = _criteria(table, criteria)
    # A criterion called selectivity holds scores, not shares.
    headings |= {name: None for name in FACTORS if headings[name] in chosen}
    traits = {name: np.full(len(names), np.nan) for name in NUMBERS}
    for name in NUMBERS:
        if heading := headings[name]:
            traits[name] = _within(table, heading, name)
    for name in ("taxon", "iucn"):
        cells = table.columns.get(headings[name] or "", [""] * len(names))
        traits[name] = np.array(["" if is_missing(cell) else cell for cell in cells])
    for row, code in enumerate(traits["iucn"]):
        if code.upper() not in (*RED_LIST, "NE", ""):
            cause = unknown("Red List category", code, [*RED_LIST, "NE"])
            raise table.error(str(headings["iucn"]), row, str(cause))
    leave_out(table, [*headings.values(), *chosen], notes)
    scores = pd.DataFrame({heading: table.columns[heading] for heading in chosen}, index=names)
    notes = [without_folders(note, [table]) for note in table.notes + notes]
    return SpeciesList(pd.DataFrame(traits, index=names), scores, chosen, notes)


def read_observations(
    source: Source, role: str, species: Collection[str], notes: list[str]
) -> dict[str, pd.DataFrame]:
    """Return each species' rows of a long table."""
    table, found = read_named_table(source, role, KEY), list[str]()
    required, optional = OBSERVATIONS[role]
    headings = {name: _find(table, name) for name in (*required, *optional)}
    if missing := [name for name in required if not headings[name]]:
        raise InputError(f"{table.name} lacks the columns {missing}.")
    if fished := headings.get("fished"):
        table.columns[fished] = [_YES_NO.get(c.lower(), c) for c in table.columns[fished]]
    spelling = {name.lower(): name for name in species}
    names = _names(table).str.lower()
    for row in np.flatnonzero(~names.isin(spelling))[:1]:
        cause = unknown("species", table.columns[table.key][row], species)
        raise table.error(table.key, row, str(cause))
    frame = pd.DataFrame(
        {
            name: table.columns[heading] if name in _TEXT else table.numbers(heading)
            for name, heading in headings.items()
            if heading
        }
    )
    leave_out(table, headings.values(), found)
    if (gaps := frame.isna().any(axis=1).to_numpy()).any():
        first = table.places[gaps.argmax()]
        noted(found, f"{table.name}: {gaps.sum()} rows with a gap are left out, from {first}.")
    notes += [without_folders(note, [table]) for note in table.notes + found]
    return {spelling[name]: rows for name, rows in frame[~gaps].groupby(names[~gaps])}


def _names(table: Table) -> pd.Index:
    for row, name in enumerate(table.columns[table.key]):
        if not name:
            raise table.error(table.key, row, "the name is missing.")
    return pd.Index(table.columns[table.key], name="species")


def _find(table: Table, name: str) -> str | None:
    return table.find([name.lower(), *_SPELLINGS.get(name, ())])


def _within(table: Table, heading: str, name: str) -> np.ndarray:
    values = table.numbers(heading)
    low, high = (0, 1) if name in SHARES else (1, 6) if name == "level1" else (0, 3)
    if name in (*SHARES, "level1") or name.endswith("_cv"):
        for row in np.flatnonzero((values < low) | (values > high))[:1]:
            raise table.error(heading, row, f"{values[row]:g} is not from {low} to {high}.")
    if name in LIMITS and LIMITS[name][2] == "cm" and "mm" in heading.lower():
        raise InputError(f"{table.name}, column '{heading}': lengths must be in cm.")
    return values


def _criteria(table: Table, given: Mapping[str, Criterion] | None) -> dict[str, Criterion]:
    """Return the criteria by the headings of their columns."""
    if given is not None:
        for name in given:
            if not table.find([plain(name)]):
                raise unknown(f"column of {table.name} for the criterion", name, table.columns)
        return {str(table.find([plain(name)])): criterion for name, criterion in given.items()}
    found = {}
    for heading in table.columns:
        name = plain(heading)
        axes = [
            axis for axis in AXES if name == axis or name.startswith((f"{axis}_", f"{axis[0]}_"))
        ]
        if axes or name in STOBUTZKI:
            found[heading] = Criterion(axes[0]) if axes else STOBUTZKI[name]
    return found
