"""From tables of catch and indices to a `Stock`."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from bayes_assess.data.columns import (
    by_year,
    error_columns,
    label_column,
    leave_out,
    without_folders,
)
from bayes_assess.data.grids import Source
from bayes_assess.data.index_tables import described, read_indices, with_errors
from bayes_assess.data.stock import Index, Stock, listed, noted
from bayes_assess.data.tables import Table, plain, read_table
from bayes_assess.errors import InputError

_CATCH = ("catch", "catches", "total_catch", "total", "removals", "yield", "landings")
_NO_CATCH = ("tac", "tacc", "quota", "abc", "ofl", "advice", "vessels", "boats", "trips", "price")
_FLEET = ("fleet", "gear", "fishery")


def read_stock(
    catch: Source,
    indices: Source | None = None,
    index_se: Source | None = None,
    *,
    index_cv: Source | None = None,
    exclude_indices: Collection[str] = (),
    absolute_indices: Collection[str] = (),
    index_timing: float | Mapping[str, float] | None = None,
    name: str = "Stock",
    units: str = "",
) -> Stock:
    """Read a stock from paths or DataFrames, long or wide. docs/data.md gives the layouts.

    `indices` may be the catch table, whose other columns are then the indices. `index_se` holds
    standard errors on the log scale, and `index_cv` holds CVs, laid out like the indices.
    `index_timing` is the fraction of the year at which all indices, or each named one, are taken;
    the default is 0, the start of the year. `absolute_indices` are in the unit of the catch.
    """
    if index_se is not None and index_cv is not None:
        raise InputError("Give index_se or index_cv, not both.")
    errors = index_cv if index_se is None else index_se
    if indices is None and errors is not None:
        raise InputError("Standard errors or CVs were given without indices.")
    notes: list[str] = []
    tables = [read_table(catch, "catch")]
    series: list[Index] = []
    if indices is not None:
        tables.append(read_table(indices, "indices"))
    shared = indices is not None and tables[0].columns == tables[1].columns
    fleets, used = _catches(tables[0], shared, notes)
    if indices is not None:
        series = read_indices(tables[1], used if shared else [], notes)
    if errors is not None:
        tables.append(read_table(errors, "cv" if index_se is None else "se"))
        series = with_errors(series, tables[-1], index_se is None, notes)
    series = described(series, exclude_indices, absolute_indices, index_timing, notes)
    notes = [*(note for table in tables for note in table.notes), *notes]
    try:
        return Stock(
            years=fleets.index.to_numpy(),
            catch=fleets.sum(axis=1, skipna=False).to_numpy(),
            indices=tuple(series),
            name=name,
            units=units,
            fleets={str(k): v.to_numpy() for k, v in fleets.items()} if fleets.shape[1] > 1 else {},
            notes=tuple(dict.fromkeys(without_folders(note, tables) for note in notes)),
        )
    except InputError as error:
        about_index = str(error).startswith("Index")
        sources = dict.fromkeys(table.name for table in (tables[1:] if about_index else tables[:1]))
        raise InputError(f"{' and '.join(sources)}: {error}") from None


def catch_columns(table: Table, shared: bool = False) -> tuple[str | None, list[str]]:
    """Return the column that names the fleets, if the table is long, and the columns of catch."""
    fleet = label_column(table, _FLEET)
    others = [column for column in table.columns if column not in (table.key, fleet)]
    errors = error_columns(table)
    numeric = [column for column in others if column not in errors and table.is_numeric(column)]
    numeric = [column for column in numeric if plain(column) not in _NO_CATCH]
    named = table.find([*_CATCH, "value"] if fleet else _CATCH)
    prefixed = [column for column in numeric if plain(column).startswith(("catch_", "landings_"))]
    columns = [named] if named else prefixed or ([] if shared else numeric)
    if named and plain(named) == "landings" and (discards := table.find(["discards"])):
        columns.append(discards)
    looks_like_index = [c for c in columns if re.search("cpue|index|survey|effort", plain(c))]
    if not columns or looks_like_index or (fleet and len(columns) > 1):
        raise InputError(f"{table.name}: which of {others} is the catch? Head it 'catch'.")
    return fleet, columns


def catch_by_fleet(table: Table, fleet: str | None, columns: list[str]) -> pd.DataFrame:
    """Return the catch with years as rows and fleets as columns."""
    frame = by_year(table, columns, fleet)
    for row, column in np.argwhere(frame.to_numpy() < 0):
        year = table.columns[table.key][row]
        raise table.error(columns[column], row, f"the catch of {year} is negative.")
    frame = frame[columns[0]].unstack(0, sort=False) if fleet else frame
    if frame.isna().all(axis=None):
        raise InputError(f"{table.name} holds no catches.")
    return frame.sort_index()


def _catches(table: Table, shared: bool, notes: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """Return the catch by year and fleet, and the columns that held it."""
    fleet, columns = catch_columns(table, shared)
    frame = catch_by_fleet(table, fleet, columns)
    known = frame.notna().any(axis=1)
    if shared:  # an index may reach beyond either end of the catch
        inside = known.cummax() & known[::-1].cummax()[::-1]
        if not inside.all():
            noted(
                notes,
                f"{table.name} has no catch for {listed(frame.index[~inside])}, so the "
                f"assessment covers {listed(frame.index[inside])}.",
            )
        frame, known = frame[inside], known[inside]
    else:
        leave_out(table, [fleet, *columns], notes)
    if frame.shape[1] > 1:
        message = f"{table.name}: the catch is the sum of {list(frame.columns)}."
        notes.append(message) if fleet else noted(notes, message)
    for name in frame.columns:
        if (blank := frame[name].isna() & known).any():
            noted(notes, f"'{name}' has no catch for {listed(frame.index[blank])}: taken as zero.")
            frame.loc[blank, name] = 0.0
    return frame, [*columns, *([fleet] if fleet else [])]
