"""Reading the tables of assessed stocks for the meta-analysis of status."""

from dataclasses import dataclass

import numpy as np

from bayes_assess.data.donors.ratios import BMSY_OVER_BTRIGGER
from bayes_assess.data.tables.grids import Source
from bayes_assess.data.tables.numbers import is_missing
from bayes_assess.data.tables.table import Table, read_named_table, read_table
from bayes_assess.errors import InputError
from bayes_assess.meta_analysis.tables import STOCK, by_stock, column, pass_on_notes
from bayes_assess.priors.assessed_stocks import FEWEST_YEARS
from bayes_assess.priors.taxonomy import lineage

#: A stock whose B/B_MSY is typically beyond these has it in some other unit.
_PLAUSIBLE = 0.01, 10.0
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True, eq=False)
class Assessed:
    """One stock, over its last unbroken run of catches that has a status. A gap is NaN."""

    name: str
    #: Its region and its taxa, by level.
    groups: dict[str, str]
    years: np.ndarray
    catch: np.ndarray
    status: np.ndarray
    biomass: np.ndarray
    MSY: float


def read_assessed(series: Source, stocks: Source | None) -> list[Assessed]:
    """Read a long table of `stock`, `year`, `catch` and `B_over_BMSY`, and one with a row each."""
    table = read_table(series, "series")
    year = table.whole_numbers(table.key, 0, 3000)
    catch = _amounts(table, column(table, ("catch", "landings")))
    status = _amounts(table, column(table, ("b_over_bmsy", "b_bmsy", "bbmsy", "b/bmsy")))
    biomass = _amounts(table, table.find(("total_biomass", "biomass")))
    described = {} if stocks is None else _described(read_named_table(stocks, "stocks", STOCK))
    found, odd = [], []
    for name, rows in by_stock(table, year, "year"):
        if stocks is not None and name not in described:
            raise InputError(f"{table.name}: '{name}' has no row in the table of stocks.")
        groups, MSY, factor = described.get(name, ({}, np.nan, 1.0))
        rows = rows[~np.isnan(catch[rows])]
        for run in reversed(np.split(rows, np.flatnonzero(np.diff(year[rows]) > 1) + 1)):
            run = run[: np.flatnonzero(status[run] > 0).max(initial=-1) + 1]
            if np.trim_zeros(catch[run], "f").size < FEWEST_YEARS:
                continue
            if not _PLAUSIBLE[0] < np.nanmedian(status[run]) < _PLAUSIBLE[1]:
                odd.append(name)
            else:
                own = np.clip(np.where(status[run] > 0, status[run], np.nan) / factor, *_PLAUSIBLE)
                found.append(Assessed(name, groups, year[run], catch[run], own, biomass[run], MSY))
            break
    if odd:
        table.notes.append(
            f"{table.name}: left out, as their B/B_MSY is typically outside {_PLAUSIBLE[0]:g} to "
            f"{_PLAUSIBLE[1]:g}: {', '.join(odd)}."
        )
    pass_on_notes(table)
    return found


def _amounts(table: Table, heading: str | None) -> np.ndarray:
    values = table.amounts(heading) if heading else np.full(len(table.places), np.nan)
    for row in np.flatnonzero(values < 0):
        raise table.error(str(heading), row, "cannot be negative. Leave it empty if unknown.")
    return values


def _described(table: Table) -> dict[str, tuple[dict[str, str], float, float]]:
    """Return each stock's groups, its MSY, and B_MSY over the biomass that its status refers to."""
    MSY, found = _amounts(table, table.find(["msy"])), {}
    regions: dict[str, str] = {}
    trigger = table.find(("btrigger", "ices_region"))
    headings = {level: table.find([level]) for level in ("species", "family", "order", "region")}
    for row, name in enumerate(table.columns[table.key]):
        if name in found:
            raise table.error(table.key, row, f"'{name}' has an earlier row too.")
        cells = {k: table.columns[heading][row] for k, heading in headings.items() if heading}
        groups = {level: cell for level, cell in cells.items() if not is_missing(cell)}
        if "region" in groups:  # as it was first spelt
            region = " ".join(groups["region"].split())
            groups["region"] = regions.setdefault(region.lower(), region)
        if "species" in groups:
            groups |= lineage(groups["species"])
        flag = table.columns[trigger][row].lower() if trigger else ""
        if trigger and not is_missing(flag) and flag not in _TRUTH:
            raise table.error(trigger, row, f"'{flag}' is neither true nor false.")
        found[name] = groups, float(MSY[row]), BMSY_OVER_BTRIGGER if _TRUTH.get(flag) else 1.0
    pass_on_notes(table)
    return found
