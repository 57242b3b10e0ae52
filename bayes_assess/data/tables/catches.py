"""From a table of catches to the catch by year and fleet."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_assess.data.stock import listed, noted
from bayes_assess.data.tables.catch_roles import WHOLE, Doubt, choose_catch
from bayes_assess.data.tables.columns import (
    by_name,
    by_time,
    label_columns,
    line,
    refuse_ages,
    stated,
    times,
)
from bayes_assess.data.tables.headings import Kind, kind_of, plain, weight_unit
from bayes_assess.data.tables.table import Table
from bayes_assess.errors import InputError

FLEET_HEADINGS = ("fleet", "gear", "fishery")
_ALSO_SPLIT_BY = (
    *("area", "region", "zone", "division", "subarea", "country", "flag", "sector", "metier"),
    *("category", "catch_category", "type", "season"),
)
_KEY = "catch_columns"


class Catches(NamedTuple):
    """What a table says of the catch."""

    #: Years as rows and fleets as columns.
    frame: pd.DataFrame
    #: The columns that held it, and those that name the fleets if the table is long.
    columns: list[str]
    labels: list[str]
    #: Why some of the other columns are not catch.
    reasons: dict[str, str]


def read_catches(
    table: Table,
    given: Collection[str] | None,
    notes: list[str],
    *,
    beside_indices: bool = False,
    taken: Collection[str] = (),
    markers: Collection[float] = (-9,),
) -> Catches:
    """Read a long or wide table. `given` are the user's columns of catch, and `taken` are not."""
    when, labels = times(table), label_columns(table, FLEET_HEADINGS, _ALSO_SPLIT_BY)
    table.use("name of the fleet", *labels)
    numeric = [c for c in table.columns if c not in (*table.roles, *taken) and table.is_numeric(c)]
    names = dict.fromkeys(map(" ".join, zip(*(table.columns[c] for c in labels), strict=True)))
    chosen = [] if given is None else stated(given, [*numeric, *names], _KEY, table)
    columns, reasons = [column for column in chosen if column in numeric], dict[str, str]()
    if not columns:
        refuse_ages(table, "a catch in weight", _KEY)
        values = pd.DataFrame({column: table.lenient(column) for column in numeric})
        if labels and "value" in map(plain, numeric) and Kind.CATCH not in map(kind_of, numeric):
            columns = [column for column in numeric if plain(column) == "value"]
        else:
            columns, reasons = _chosen(table, values, beside_indices)
            _refuse_stand_ins(table, columns, numeric)
    _refuse_mixed_units(table)
    rows = by_time(table, columns, labels, when, markers)
    for row, column in np.argwhere(rows.to_numpy() < 0):
        cause = f"the catch of {int(when[row])} is negative. Leave it empty if it is unknown."
        raise table.error(columns[column], row, cause)
    if rows.isna().all(axis=None):
        raise InputError(f"{table.name} holds no catches.")
    rows = _annual(table, rows, notes)
    frame = rows.droplevel("name")
    if labels:
        frame = by_name(rows.sum(axis=1, min_count=1))
        fleets = [name for name in frame.columns if name.lower() in map(str.lower, chosen)]
        fleets = fleets or _chosen(table, frame, False, are_fleets=True)[0]
        if others := [name for name in frame.columns if name not in fleets]:
            noted(notes, f"{table.name}: the catch is that of {fleets}, without {others}.")
        frame = frame[fleets]
    table.use("catch" if len(columns) == 1 else "part of the catch", *columns)
    return Catches(frame.sort_index(), columns, labels, reasons)


def _refuse_stand_ins(table: Table, chosen: list[str], numeric: list[str]) -> None:
    """A stock with nothing under 'catch' must not get it from whatever else has numbers."""
    empty = [c for c in table.columns if plain(c) in WHOLE and c not in (*numeric, *table.roles)]
    if empty and all(kind_of(column) is Kind.NAME for column in chosen):
        raise InputError(
            f"{table.name} holds no catches in its column '{empty[0]}'. If they are in others, "
            f"name them, as in: {line(_KEY, chosen)}"
        )


def _refuse_mixed_units(table: Table) -> None:
    if column := table.find(["unit", "units"]):
        units = [weight_unit(f" {cell}") for cell in table.columns[column]]
        first = next(filter(None, units), None)
        for row in (row for row, unit in enumerate(units) if unit not in (first, None)):
            raise table.error(column, row, f"other rows are in {first}. Convert them to one unit.")


def _chosen(
    table: Table, frame: pd.DataFrame, beside_indices: bool, are_fleets: bool = False
) -> tuple[list[str], dict[str, str]]:
    if frame.columns.empty:
        raise InputError(f"{table.name} holds no catches.")
    try:
        return choose_catch(frame, beside_indices, are_fleets)
    except Doubt as doubt:
        raise InputError(
            f"{table.name}: which of {list(frame.columns)} is the catch? {doubt} "
            f"Name what is to be added up, as in: {line(_KEY, doubt.likely)}"
        ) from None


def _annual(table: Table, rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Add up the parts of each year. A part with no value leaves its year without one."""
    when = rows.index.get_level_values("time").to_numpy()
    years, parts = when.astype(int), pd.Series(when % 1).groupby(when.astype(int))
    keys = [rows.index.get_level_values("name"), pd.Index(years, name="time")]
    groups = rows.groupby(keys, sort=False)
    annual = groups.sum().where(groups.count().eq(groups.size(), axis=0))
    if not (when % 1).any():
        return annual
    counts = parts.nunique()
    if counts.max() == 1:
        noted(notes, f"{table.name}: each catch is taken as that of the whole calendar year.")
        return annual
    notes.append(f"{table.name}: the catches within each year are summed.")
    first, last, split = counts.index[0], counts.index[-1], counts > 1
    starts, ends = parts.min(), parts.max()
    partial = [last] if ends[last] < ends[split].drop(last, errors="ignore").min() - 0.02 else []
    if starts[first] > starts.drop(first).max() + 0.02:
        partial.append(first)
    if partial:
        noted(
            notes,
            f"{table.name} covers only part of {listed(partial)}, which is left out. To keep it, "
            "give the catch of the rest of the year, or 0.",
        )
    is_whole_year = ~split & (starts == 0) & (counts.index < split.idxmax())
    if (short := (counts < counts.max()) & ~is_whole_year & ~counts.index.isin(partial)).any():
        when = listed(counts.index[short])
        noted(notes, f"{table.name} has fewer rows for {when}. The others are taken as no catch.")
    return annual.drop(partial, level="time")
