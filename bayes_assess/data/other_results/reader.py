"""Reading another assessment's estimates by year, as SAM, ASAP or ICES lay them out."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayes_assess.data.donors import standard_graphs, uncertainty
from bayes_assess.data.donors.columns import Columns
from bayes_assess.data.donors.ratios import known
from bayes_assess.data.donors.ratios import listed as first_few
from bayes_assess.data.other_results.headings import ESTIMATE, meaning, named_ages
from bayes_assess.data.other_results.layout import mended
from bayes_assess.data.stock import listed, noted
from bayes_assess.data.tables.grids import Source
from bayes_assess.data.tables.numbers import is_missing
from bayes_assess.data.tables.table import Table, read_table
from bayes_assess.data.tables.times import is_year
from bayes_assess.errors import InputError

#: What can be compared, in the order of tables and plots.
QUANTITIES = ("ssb", "F", "recruits", "biomass", "B_over_BMSY", "F_over_FMSY")
#: A harvest rate stands for F in a table that has no other.
_HARVEST_RATES = {"U": "F", "U_over_UMSY": "F_over_FMSY"}
#: The columns in which ICES states ages.
_AGE_COLUMNS = {"F": "fage", "recruits": "recruitmentage"}
_Z = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True, eq=False)
class OtherSeries:
    """One quantity, in the years that have a value."""

    heading: str
    #: ``estimate, low, high``, indexed by year.
    values: pd.DataFrame
    #: The first and last age that the table names for it.
    ages: tuple[int, int] | None
    is_harvest_rate: bool


@dataclass(frozen=True, eq=False)
class OtherResults:
    """What a table holds, by the names of a model's quantities."""

    name: str
    series: Mapping[str, OtherSeries]
    #: How the table was read, and what was left out.
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return all that a comparison depends on."""
        return {
            quantity: vars(series) | {"values": series.values.to_csv()}
            for quantity, series in self.series.items()
        }


#: A table of results, or one that an assessment file has already read.
Results: TypeAlias = Source | OtherResults


def read_named_results(sources: Results | Mapping[str, Results], stock: str) -> list[OtherResults]:
    """Read one table, or a mapping of names to tables."""
    if not isinstance(sources, Mapping):
        return [read_other_results(sources, stock)]
    return [read_other_results(source, stock, name) for name, source in sources.items()]


def read_other_results(source: Results, stock: str, name: str | None = None) -> OtherResults:
    """Read a table of results. Of one with several stocks, the rows of `stock` are read."""
    if isinstance(source, OtherResults):
        return source
    if name is not None and (not isinstance(name, str) or not name.strip()):
        raise InputError(f"The name of the other assessment must be some text, not {name!r}.")
    table = _table(source)
    columns, notes = Columns(table), table.notes
    rows, years = _rows(columns, stock)
    series = {}
    for key, parts in _headings(columns, rows).items():
        if len((found := _series(columns, key, parts, rows, years)).values):
            series[_HARVEST_RATES.get(key, key)] = found
    if not series:
        raise InputError(
            f"{table.name} has no values to compare. It needs a row for each year, and a column "
            "such as SSB, Fbar, recruits, TSB, B_over_BMSY or F_over_FMSY. Its columns are "
            f"{first_few(list(table.columns))}."
        )
    if unused := [heading for heading in table.columns if heading not in table.roles]:
        notes.append(f"Columns that are not used: {', '.join(unused)}.")
    if name is None:
        name = "Other assessment" if isinstance(source, pd.DataFrame) else Path(source).stem
    return OtherResults(name, {q: series[q] for q in QUANTITIES if q in series}, tuple(notes))


def _table(source: Source) -> Table:
    if isinstance(source, pd.DataFrame):
        if {"quantity", "other", "log_ratio"} <= set(source.columns):
            raise InputError("Give the other assessment's own table, not a comparison with it.")
        if source.index.dtype.kind != "i" and all(is_year(str(row)) for row in source.index):
            source = source.rename_axis(source.index.name or "year")
    elif isinstance(source, str | Path) and Path(source).suffix.lower() == ".xml":
        return standard_graphs.upload_table(Path(source))
    return read_table(source, "results", rewrite=mended)


def _rows(columns: Columns, stock: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows of one assessment of one stock in order, and their years."""
    table = columns.table
    years = table.whole_numbers(table.key, 1000, 3000)
    stocks = columns.stocks(stock)
    own = [name for name in stocks if name.casefold() == stock.casefold()]
    if not own and len(stocks) > 1:
        raise InputError(
            f"{table.name} has the stocks {first_few(list(stocks))}, and none is called "
            f"'{stock}'. Keep the rows of one, or give the assessment that stock's name."
        )
    chosen = (own or list(stocks))[0]
    if not own or len(stocks) > 1:
        table.notes.append(f"The rows of the stock '{chosen}' are read.")
    rows = standard_graphs.one_assessment(columns, stocks[chosen], chosen, table.notes)
    rows = rows[np.argsort(years[rows], kind="stable")]
    for i in np.flatnonzero(np.diff(years[rows]) == 0):
        cause = f"{years[rows[i]]} is also in {table.places[rows[i]]}. Keep one row for each year."
        raise table.error(table.key, rows[i + 1], cause)
    return rows, years[rows]


def _headings(columns: Columns, rows: np.ndarray) -> dict[str, dict[str, str]]:
    """Return the headings of each series' estimate, errors and bounds. Empty ones do not count."""
    table = columns.table
    found: dict[str, dict[str, str]] = {}
    for heading, cells in table.columns.items():
        if not (meant := meaning(heading)) or all(is_missing(cells[row]) for row in rows):
            continue
        if meant.is_qualified:
            raise InputError(
                f"{table.name}: the column '{heading}' may not be plain {meant.series}. If it is, "
                f"head it '{meant.series}'. Head a ratio 'F_over_FMSY' or 'B_over_BMSY'."
            )
        earlier = found.setdefault(meant.series, {}).setdefault(meant.part, heading)
        if earlier != heading:
            raise InputError(
                f"{table.name}: the columns '{earlier}' and '{heading}' could each be the one to "
                "read. Keep one."
            )
    found = {key: parts for key, parts in found.items() if ESTIMATE in parts}
    for key in [key for key in ("ssb", "F") if key in found]:
        said, described = standard_graphs.described(columns, key, rows)
        if described == key:
            continue
        parts = found.pop(key)
        about = f"'{parts[ESTIMATE]}' is described as '{said}'"
        if described is None or described in found:
            noted(table.notes, f"{table.name}: {about}, so it is not compared as {key}.")
        else:
            table.notes.append(f"{about}, and is read as {described}.")
            found[described] = parts
    return {key: parts for key, parts in found.items() if _HARVEST_RATES.get(key) not in found}


def _series(
    columns: Columns, key: str, parts: dict[str, str], rows: np.ndarray, years: np.ndarray
) -> OtherSeries:
    table, heading = columns.table, parts[ESTIMATE]
    table.use(key, heading)
    estimate = columns.values(heading)[rows]
    is_fishing = key.startswith(("F", "U"))
    made = standard_graphs.assessment_years(columns, rows)
    for left_out, cause in (
        ((estimate == 0) & (not is_fishing), "is zero, which is taken as no value"),
        (years >= made + (not is_fishing), "is left out: ICES assumes or forecasts it by then"),
    ):
        if (left_out := left_out & ~np.isnan(estimate)).any():
            noted(table.notes, f"{table.name}: '{heading}' in {listed(years[left_out])} {cause}.")
            estimate[left_out] = np.nan
    low, high = _interval(columns, parts, rows, estimate)
    values = pd.DataFrame({"estimate": estimate, "low": low, "high": high}, index=years)
    ages = named_ages(heading) if key in ("F", "U", "recruits") else None
    if ages is None and key in _AGE_COLUMNS:
        stated = str(max(columns.texts(_AGE_COLUMNS[key], rows)))
        ages = named_ages(f"age {stated}" if stated.isdigit() else stated)
    return OtherSeries(heading, values.dropna(subset="estimate"), ages, key in _HARVEST_RATES)


def _interval(
    columns: Columns, parts: dict[str, str], rows: np.ndarray, estimate: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the table's own bounds, or else a lognormal 95% interval from its errors."""
    table, low, high = columns.table, parts.get("low"), parts.get("high")
    if low and high:
        table.use("a bound", low, high)
        if level := uncertainty.stated_level(columns, low, high, rows):
            table.notes.append(f"The bounds of '{parts[ESTIMATE]}' are described as '{level}'.")
        lower, upper = uncertainty.bounds(columns, low, high, rows, estimate)
        return np.where(np.isnan(upper), np.nan, lower), upper
    if low or high:
        raise InputError(f"{table.name}: column '{low or high}' is one bound. Add the other.")
    positive = np.where(estimate > 0, estimate, np.nan)
    for kind in (kind for kind in ("log_se", "cv", "se") if kind in parts):
        log_sd = uncertainty.from_errors(columns, {kind: parts[kind]}, rows, positive)
        if log_sd is not None and known(log_sd):
            table.use("an error", parts[kind])
            return positive * np.exp(-_Z * log_sd), positive * np.exp(_Z * log_sd)
    return np.full(rows.size, np.nan), np.full(rows.size, np.nan)
