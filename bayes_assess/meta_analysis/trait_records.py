"""Reading records of traits, and U_MSY from assessments, for the model of traits."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from bayes_assess.data.tables.grids import Source
from bayes_assess.data.tables.table import Table, read_named_table
from bayes_assess.errors import InputError, InputWarning
from bayes_assess.meta_analysis.tables import column, pass_on_notes, positive
from bayes_assess.meta_analysis.taxa import row_lineages
from bayes_assess.priors.taxonomy import lineage
from bayes_assess.priors.trait_limits import LIMITS
from bayes_assess.priors.trait_model import TRAITS, path_of
from bayes_assess.priors.trait_tree import Path

_HEADINGS = {trait: (trait.lower(),) for trait in TRAITS} | {
    "max_age": ("max_age", "tmax"),
    "linf": ("linf", "l_inf"),
}


@dataclass(frozen=True)
class Records:
    """Studies or stocks, each with its taxon and some traits."""

    paths: Sequence[Path]
    #: The log of each trait, or NaN: (record, trait).
    values: np.ndarray

    def where(self, keep: np.ndarray) -> "Records":
        return Records(list(compress(self.paths, keep)), self.values[keep])


def read_records(
    tables: Sequence[Source],
    tables_mm: Sequence[Source] = (),
    stocks: Source | None = None,
    series: Source | None = None,
) -> Records:
    """Read tables of traits, with lengths in cm or in mm, and any assessed stocks."""
    parts = [*map(_traits, tables), *(_traits(table, mm=True) for table in tables_mm)]
    if stocks is not None and series is not None:
        parts.append(_assessed(stocks, series))
    elif stocks is not None or series is not None:
        raise InputError("Assessed stocks need two tables: their species, and their series.")
    if not parts:
        raise InputError("Give at least one table of traits.")
    return Records([p for part in parts for p in part.paths], np.vstack([p.values for p in parts]))


def _traits(source: Source, *, mm: bool = False) -> Records:
    """Read a table with a species and any of the traits in each row. Lengths are in cm, or `mm`."""
    table = read_named_table(source, "traits", ("species",))
    values = np.full((len(table.places), len(TRAITS)), np.nan)
    for i, trait in enumerate(TRAITS):
        if heading := table.find(_HEADINGS[trait]):
            low, high, unit = LIMITS.get(trait, (0, 1, "a share of the biomass"))
            values[:, i] = positive(table, _HEADINGS[trait]) / (10 if mm and unit == "cm" else 1)
            for row in np.flatnonzero((values[:, i] <= low) | (values[:, i] >= high)):
                raise table.error(heading, row, f"must lie between {low:g} and {high:g} ({unit}).")
    if np.isnan(values).all():
        raise InputError(f"{table.name} has none of the columns {', '.join(TRAITS)}.")
    growth = values[:, TRAITS.index("k")] * values[:, TRAITS.index("linf")] ** 2
    # Across fishes this index of growth performance averages about 2.5 with lengths in cm.
    if np.isfinite(growth).sum() >= 10 and not 1.2 < np.log10(np.nanmedian(growth)) < 3.9:
        raise InputError(f"{table.name}: the lengths do not look like {'mm' if mm else 'cm'}.")
    return _records(table, np.log(values))


def _assessed(stocks: Source, series: Source) -> Records:
    """Return each stock's U_MSY: the median over years of its harvest rate U over U/U_MSY.

    F is not used. Assessments give it for different ages, or as 1 − SPR, so F over F/F_MSY is no
    share of the biomass. A U_MSY of 1 or more is none either, and is left out.
    """
    table, years = (read_named_table(s, "stocks", ("stock",)) for s in (stocks, series))
    rate, relative = (years.numbers(column(years, (name,))) for name in ("u", "u_over_umsy"))
    usable = (rate > 0) & (relative > 0)
    names = np.array(years.columns[years.key])[usable]
    by_stock = pd.Series(rate[usable] / relative[usable]).groupby(names).median()
    values = np.full((len(table.places), len(TRAITS)), np.nan)
    values[:, -1] = np.log(by_stock[by_stock < 1].reindex(table.columns[table.key]))
    if np.isnan(values).all():
        raise InputError(f"No stock of {table.name} has U and U_over_UMSY in {years.name}.")
    if impossible := by_stock.index[by_stock >= 1].tolist():
        table.notes.append(f"Left out, because U_MSY is 1 or more: {', '.join(impossible)}.")
    return _records(table, values)


def _records(table: Table, values: np.ndarray) -> Records:
    """Place the rows that have a trait. The library's family prevails, so that tables agree."""
    known = np.isfinite(values).any(axis=1)
    table = table.rows(known)
    column(table, ("species",))
    paths = []
    for names in row_lineages(table):
        usual = lineage(names.get("species"))
        names = usual if "group" in usual else names
        paths.append(path_of(names) if {"species", "family", "group"} <= names.keys() else ())
    pass_on_notes(table)
    if strays := [place for place, path in zip(table.places, paths, strict=True) if not path]:
        message = f"{table.name}: left out, for want of a species in a known family: "
        warnings.warn(
            message + ", ".join(strays[:10]) + ", …" * (len(strays) > 10), InputWarning, 3
        )
    return Records(paths, values[known]).where(np.array([bool(path) for path in paths]))
