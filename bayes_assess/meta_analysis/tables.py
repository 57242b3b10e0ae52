"""Reading the tables of a meta-analysis: series, profiles and stocks."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_assess.data.tables.grids import Source, grids
from bayes_assess.data.tables.numbers import is_missing
from bayes_assess.data.tables.table import YEAR, Table, plain, read_table
from bayes_assess.errors import InputError, InputWarning
from bayes_assess.meta_analysis.taxa import row_lineages

STOCK = ("stock", "assessment", "population")
MIN_PAIRS = 8
MAX_STOCKS = 2000


@dataclass(frozen=True)
class Series:
    """One stock's spawners and recruits, in order of year class."""

    year: np.ndarray
    ssb: np.ndarray
    recruits: np.ndarray
    phi0: float


@dataclass(frozen=True)
class Profile:
    """One assessment's negative log-likelihood at rising values of steepness."""

    steepness: np.ndarray
    neg_log_likelihood: np.ndarray
    weight: float


def column(table: Table, names: Sequence[str]) -> str:
    """Return the heading of a column that the table must have."""
    if (heading := table.find(names)) is None:
        raise InputError(f"{table.name} has no '{names[0]}' column: {', '.join(table.columns)}.")
    return heading


def positive(table: Table, names: Sequence[str]) -> np.ndarray:
    """Read a column whose values must be positive. An empty cell gives NaN."""
    heading = column(table, names)
    values = table.numbers(heading)
    for row in np.flatnonzero(values <= 0).tolist():
        raise table.error(heading, row, "must be above zero. Leave it empty if unknown.")
    return values


def pass_on_notes(table: Table) -> None:
    """Tell the user what the reader skipped or assumed."""
    for note in table.notes:
        warnings.warn(note, InputWarning, 4)


def read_series(source: Source) -> tuple[dict[str, Series], dict[str, dict[str, str]]]:
    """Read a long table of `stock`, `year_class`, `ssb`, `recruits` and `phi0`."""
    table = read_table(source, "series", ("year_class", "yearclass", "cohort", *YEAR))
    year = table.whole_numbers(table.key, 0, 3000)
    ssb, recruits, phi0 = (
        positive(table, names)
        for names in (("ssb", "spawners"), ("recruits", "recruitment"), ("phi0", "spr0"))
    )
    complete = ~np.isnan(ssb * recruits)
    if not complete.all():
        table.notes.append(f"{table.name}: rows that lack ssb or recruits: {sum(~complete)}.")
    series = {}
    for stock, rows in by_stock(table, year, "year class"):
        pairs = rows[complete[rows]]
        if pairs.size < MIN_PAIRS or np.isnan(phi0[rows]).all():
            raise InputError(
                f"{table.name}: '{stock}' needs phi0 and at least {MIN_PAIRS} pairs of ssb and "
                f"recruits. It has {pairs.size}."
            )
        stock_series = Series(
            year[pairs], ssb[pairs], recruits[pairs], float(np.nanmean(phi0[rows]))
        )
        # This is about 1 if unfished, and 1/SPR under fishing. A slip in units moves it 1000-fold.
        replacement = float(np.median(stock_series.recruits * stock_series.phi0 / stock_series.ssb))
        if not 0.1 < replacement < 200:
            raise InputError(
                f"{table.name}: in '{stock}', recruits × phi0 is typically {replacement:.3g} times "
                "ssb. Their units must agree, as thousands of fish, kg per recruit and t do."
            )
        series[stock] = stock_series
    return series, _lineages(table)


def read_profiles(source: Source) -> tuple[dict[str, Profile], dict[str, dict[str, str]]]:
    """Read a long table of `stock`, `steepness`, `neg_log_likelihood` and perhaps `weight`."""
    table = read_table(source, "profiles", ("steepness", "h"))
    steepness, heading = table.numbers(table.key), column(table, ("neg_log_likelihood", "nll"))
    misfit = table.numbers(heading)
    weight = positive(table, ["weight"]) if table.find(["weight"]) else np.ones(misfit.size)
    for row in np.flatnonzero(~((steepness >= 0.2) & (steepness <= 1))).tolist():
        raise table.error(table.key, row, "Beverton-Holt steepness lies from 0.2 to 1.")
    for row in np.flatnonzero(np.isnan(misfit)).tolist():
        raise table.error(heading, row, "is empty. Remove the row if that fit failed.")
    profiles = {}
    for stock, rows in by_stock(table, steepness, "steepness"):
        if rows.size < 4 or steepness[rows[0]] > 0.3 or steepness[rows[-1]] < 0.9:
            raise InputError(
                f"{table.name}: the profile of '{stock}' needs at least four values of steepness, "
                "from 0.3 or less to 0.9 or more."
            )
        if not (np.ptp(weight[rows]) == 0 and weight[rows[0]] <= 1):
            raise InputError(f"{table.name}: '{stock}' needs one weight, of at most 1.")
        profiles[stock] = Profile(steepness[rows], misfit[rows], float(weight[rows[0]]))
    return profiles, _lineages(table)


def read_lineages(source: Source) -> dict[str, dict[str, str]]:
    """Read a table of `stock` with any of `species`, `family` and `order`."""
    # It may hold no numbers, by which `read_table` would find it.
    name = "The stocks table" if isinstance(source, pd.DataFrame) else str(source)
    for grid in grids(source, name, "stocks"):
        for top, header in enumerate(grid.rows):
            headings = set(map(plain, header))
            if headings & set(STOCK) and headings & {"species", "family", "order"}:
                body = {i + 1: row for i, row in enumerate(grid.rows) if i > top and any(row)}
                columns = {
                    heading: [row[j] if j < len(row) else "" for row in body.values()]
                    for j, heading in enumerate(header)
                }
                places = [f"row {number}" for number in body]
                return _lineages(Table(name, "", columns, places, grid.separator))
    raise InputError(f"{name}: found no header row with 'stock' and species, family or order.")


def _lineages(table: Table) -> dict[str, dict[str, str]]:
    heading = column(table, STOCK)
    found: dict[str, dict[str, str]] = {}
    for row, names in enumerate(row_lineages(table)):
        stock = table.columns[heading][row]
        if names and found.setdefault(stock, names) != names:
            raise table.error(heading, row, f"'{stock}' has another taxon in an earlier row.")
    pass_on_notes(table)
    return found


def by_stock(table: Table, order: np.ndarray, what: str) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each stock's rows, sorted by `order`, in which no value may repeat."""
    heading = column(table, STOCK)
    rows: dict[str, list[int]] = {}
    for row in np.argsort(order, kind="stable"):
        stock = table.columns[heading][row]
        if is_missing(stock):
            raise table.error(heading, row, "is empty.")
        if stock in rows and order[rows[stock][-1]] == order[row]:
            raise table.error(table.key, row, f"'{stock}' has {what} {order[row]:g} twice.")
        rows.setdefault(stock, []).append(row)
    if len(rows) > MAX_STOCKS:
        raise InputError(f"{table.name}: {len(rows)} stocks are over the limit of {MAX_STOCKS}.")
    for stock in sorted(rows):
        yield stock, np.array(rows[stock])
