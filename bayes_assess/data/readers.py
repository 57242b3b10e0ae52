"""From tables of catch and indices to a `Stock`."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import pandas as pd

from bayes_assess.data.stock import Index, Stock, listed, noted
from bayes_assess.data.tables.catches import FLEET_HEADINGS, Catches, read_catches
from bayes_assess.data.tables.columns import (
    check_same_years,
    leave_out,
    notes_of,
    one_stock,
    roles_of,
)
from bayes_assess.data.tables.grids import Source
from bayes_assess.data.tables.headings import Kind, kind_of, plain
from bayes_assess.data.tables.indices import (
    IndexOptions,
    described,
    error_frame,
    read_indices,
    with_errors,
)
from bayes_assess.data.tables.numbers import is_missing
from bayes_assess.data.tables.table import Table, read_table
from bayes_assess.errors import InputError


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
    catch_columns: Collection[str] | None = None,
    index_columns: Collection[str] | None = None,
    stock: str | None = None,
) -> Stock:
    """Read a stock from paths or DataFrames, long or wide. docs/data.md gives the layouts.

    Parameters
    ----------
    catch : path or DataFrame
        The catch by year, and perhaps by fleet, in `units`.
    indices : path or DataFrame, optional
        Indices of abundance by year. This may be the catch table itself.
    index_se : path or DataFrame, optional
        Standard errors on the log scale, laid out like the indices.
    index_cv : path or DataFrame, optional
        CVs, in place of `index_se`.
    exclude_indices : list of str, optional
        The indices or surveys to leave out.
    absolute_indices : list of str, optional
        The indices that measure biomass in the unit of the catch.
    index_timing : float or mapping, optional
        The fraction of the year at which all indices, or each named one, are taken. The default is
        0, the start of the year.
    name : str, optional
        What tables and reports call the stock.
    units : str, optional
        The unit of the catch, such as "t". It is a label, and converts nothing.
    catch_columns : list of str, optional
        The columns that add up to the catch. By default they are found from their headings and
        numbers.
    index_columns : list of str, optional
        The columns that are indices. By default they are found in the same way.
    stock : str, optional
        The stock whose rows to read, in tables of several.

    Returns
    -------
    Stock
        The checked data. Its `notes` say what was left out or assumed, and its `roles` what each
        part was read as.

    Examples
    --------
    >>> table = pd.DataFrame({"year": [2020, 2021, 2022], "catch": [310, 280, 295]})
    >>> ba.read_stock(table, name="Ling", units="t").catch.tolist()
    [310.0, 280.0, 295.0]
    """
    if index_se is not None and index_cv is not None:
        raise InputError("Give index_se or index_cv, not both.")
    errors = index_cv if index_se is None else index_se
    if indices is None and errors is not None:
        raise InputError("Standard errors or CVs were given without indices.")
    if indices is None and index_columns is not None:
        raise InputError("index_columns was given without indices. They may be the catch table.")
    notes: list[str] = []
    sources = {"catch": catch, "indices": indices, "cv" if index_se is None else "se": errors}
    tables = read_tables(sources, stock)
    shared = indices is not None and tables[0].columns == tables[1].columns
    if shared:
        tables[1] = tables[0]
    taken = [c for c in tables[0].columns if shared and _is_in(c, index_columns or ())]
    own = _spict_parts(tables[0], "c") or [tables[0]]
    catches = read_catches(own[0], catch_columns, notes, beside_indices=shared, taken=taken)
    fleets = _fleets(tables[0], catches, shared, notes)
    total = fleets.sum(axis=1, skipna=False)
    series: list[Index] = []
    if indices is not None:
        frame = None if errors is None else error_frame(tables[2], index_se is None, notes)
        named = [] if frame is None else list(frame.columns)
        options = IndexOptions(
            index_columns, exclude_indices, absolute_indices, index_timing, named
        )
        for part in _spict_parts(tables[1], "i", index_columns) or [tables[1]]:
            part_options = options if part is tables[1] else replace(options, index_columns=None)
            series += read_indices(
                part, part_options, notes, total, catches.reasons if shared else None
            )
        if frame is not None:
            series = with_errors(series, tables[2], frame, index_se is None, notes)
        leave_out(tables[1], [], notes)
        series = described(series, options, notes, tables[1].columns)
    else:
        described([], IndexOptions(None, exclude_indices, absolute_indices, index_timing), notes)
    hint = "headed like an index. To fit it, give this table as the indices too"
    hints = {c: hint for c in tables[0].columns if kind_of(c) is Kind.INDEX and indices is None}
    leave_out(tables[0], [], notes, catches.reasons | hints)
    try:
        return Stock(
            years=fleets.index.to_numpy(),
            catch=total.to_numpy(),
            indices=tuple(series),
            name=name,
            units=units,
            fleets={str(k): v.to_numpy() for k, v in fleets.items()} if fleets.shape[1] > 1 else {},
            notes=notes_of(tables, notes),
            roles=roles_of(tables),
        )
    except InputError as error:
        about_index = str(error).startswith("Index")
        names = dict.fromkeys(table.name for table in (tables[1:] if about_index else tables[:1]))
        raise InputError(f"{' and '.join(names)}: {error}") from None


def read_tables(sources: Mapping[str, Source | None], stock: str | None) -> list[Table]:
    """Read the tables that are given, by their role, and keep the rows of one stock."""
    tables = [read_table(source, role) for role, source in sources.items() if source is not None]
    return of_one_stock(tables, stock)


def of_one_stock(tables: list[Table], stock: str | None) -> list[Table]:
    """Keep the rows of the chosen stock, and refuse tables that cannot be of one."""
    check_same_years(tables)
    tables = [one_stock(table, stock) for table in tables]
    if stock is not None and not any("name of the stock" in t.roles.values() for t in tables):
        raise InputError(f"stock is '{stock}', but no table has a column 'stock' to choose it by.")
    return tables


def _is_in(column: str, names: Collection[str]) -> bool:
    return column.lower() in map(str.lower, [names] if isinstance(names, str) else names)


def _spict_parts(table: Table, letter: str, only: Collection[str] | None = None) -> list[Table]:
    """Return a table for each series of SPiCT's layout, in which timeI2 dates obsI2 alone."""
    parts = []
    for column in table.columns:
        match = re.fullmatch(rf"obs({letter}_?\d*)", plain(column))
        if match and (time := table.find([f"time{match[1]}"])):
            table.use(f"time of '{column}'", time)
            pair = {heading: table.columns[heading] for heading in (time, column)}
            filled = [not all(map(is_missing, cells)) for cells in zip(*pair.values(), strict=True)]
            parts.append(replace(table, key=time, columns=pair).rows(filled))
    return [part for part in parts if only is None or _is_in(list(part.columns)[1], only)]


def _fleets(table: Table, catches: Catches, shared: bool, notes: list[str]) -> pd.DataFrame:
    """Return the catch by year and fleet, with no gap in a year that has any catch."""
    frame = catches.frame
    known = frame.notna().any(axis=1)
    # An index, or another column, may reach beyond either end of the catch.
    if shared or any(kind_of(column) in (Kind.INDEX, Kind.QUOTA) for column in table.columns):
        inside = known.cummax() & known[::-1].cummax()[::-1]
        if not inside.all():
            noted(
                notes,
                f"{table.name} has no catch for {listed(frame.index[~inside])}, so the "
                f"assessment covers {listed(frame.index[inside])}.",
            )
        frame, known = frame[inside].copy(), known[inside]
    if frame.shape[1] > 1 or len(catches.columns) > 1:
        summed = list(frame.columns) if frame.shape[1] > 1 else catches.columns
        message = f"{table.name}: the catch is the sum of {summed}."
        is_stated = len(catches.columns) == 1 and plain(catches.labels[0]) in FLEET_HEADINGS
        notes.append(message) if is_stated else noted(notes, message)
    for name in frame.columns:
        if (blank := frame[name].isna() & known).any():
            noted(notes, f"'{name}' has no catch for {listed(frame.index[blank])}: taken as zero.")
            frame.loc[blank, name] = 0.0
    return frame
