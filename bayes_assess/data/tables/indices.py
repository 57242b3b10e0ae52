"""From tables of indices and their errors to `Index` objects."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bayes_assess.data.names import excluded, matched
from bayes_assess.data.stock import Index, noted
from bayes_assess.data.tables.catch_roles import Doubt
from bayes_assess.data.tables.columns import (
    Error,
    by_name,
    by_time,
    error_columns,
    label_columns,
    leave_out,
    line,
    log_sd,
    paired_errors,
    refuse_ages,
    stated,
    times,
)
from bayes_assess.data.tables.headings import Kind, kind_of, plain, words
from bayes_assess.data.tables.index_roles import choose_indices
from bayes_assess.data.tables.table import Table
from bayes_assess.errors import InputError

_NAME = ("index", "index_name", "survey", "series", "name", "fleet")
_ALSO_SPLIT_BY = ("area", "region", "gear", "season", "variable")
_VALUE = ("value", "cpue", "index", "obs", "observation", "estimate", "biomass")
_KEY = "index_columns"
#: An index whose times differ by more than this share of a year is not of one season.
_SEASON = 0.2


@dataclass(frozen=True)
class IndexOptions:
    """What the user says about the indices. Each argument of `read_stock` has its name here."""

    index_columns: Collection[str] | None = None
    exclude_indices: Collection[str] = ()
    absolute_indices: Collection[str] = ()
    index_timing: float | Mapping[str, float] | None = None
    #: The names that other tables or arguments use for indices.
    also_named: Collection[str] = field(default=())

    def vouches_for(self, name: str) -> bool:
        """Whether the user speaks of a column as an index to fit."""
        timed = self.index_timing if isinstance(self.index_timing, Mapping) else ()
        return any(_among(name, names) for names in (self.absolute_indices, timed, self.also_named))


def _among(name: str, names: Collection[str]) -> bool:
    return name.lower() in [
        str(name).lower() for name in ([names] if type(names) is str else names)
    ]


def read_indices(
    table: Table,
    options: IndexOptions,
    notes: list[str],
    catch: pd.Series | None = None,
    reasons: Mapping[str, str] | None = None,
) -> list[Index]:
    """Read the indices of a long or wide table, from the columns that have no role yet.

    If the table also holds the `catch`, `reasons` say why its other columns are not catch.
    """
    when, labels = times(table), label_columns(table, _NAME, _ALSO_SPLIT_BY)
    table.use("name of the index", *labels)
    free = [c for c in table.columns if c not in table.roles and table.is_numeric(c)]
    empty = [
        c for c in table.columns if c not in (*table.roles, *free) and kind_of(c) is Kind.INDEX
    ]
    if empty and not free and "name of the stock" in table.roles.values():
        leave_out(table, [], notes, dict.fromkeys(empty, "this stock has no index"))
        return []
    names = dict.fromkeys(map(" ".join, zip(*(table.columns[c] for c in labels), strict=True)))
    given = options.index_columns
    chosen = [] if given is None else stated(given, [*free, *names], _KEY, table)
    columns, why = [column for column in chosen if column in free], dict[str, str]()
    if not columns:
        refuse_ages(table, "indices of biomass", _KEY)
        named = [c for name in _VALUE for c in free if plain(c) == name] if labels else []
        if named:
            columns = named
        else:
            columns, why = _chosen(table, free, when, options, catch, reasons is not None, notes)
    if labels and len(columns) > 1:
        raise InputError(
            f"{table.name}: which of {columns} is the index? Add: {line(_KEY, columns[:1])}"
        )
    for column in columns:
        if given is None and {"log", "ln"} & set(words(column)) and "book" not in words(column):
            raise InputError(
                f"{table.name}: '{column}' is headed like the logarithm of an index. Give the "
                f"index itself, or, if that is what it holds, add: {line(_KEY, columns)}"
            )
    error_of = _errors(table, columns, bool(labels), given is not None)
    rows = by_time(table, columns, labels, when, markers=None)
    rows = rows.join(by_time(table, list(error_of.values()), labels, when))
    indices = []
    for label, own in rows.groupby(level="name", sort=False):
        if labels and not _is_wanted(table, label, chosen, names, options, notes):
            continue
        for column in columns:
            indices += _indices(table, label or column, own, column, error_of.get(column), notes)
    for column in columns:
        is_out = _among(column, options.exclude_indices)
        table.use(
            "not used: excluded" if is_out else "values of the indices" if labels else "index",
            column,
        )
    for owner, column in error_of.items():
        kind = "CV" if error_columns(table)[column].is_cv else "log-scale standard error"
        table.use(f"{kind} of '{owner}'", column)
    table.use("not used: excluded", *(c for c in free if _among(c, options.exclude_indices)))
    about = {c: f"they do not look like indices ({reason})" for c, reason in why.items()}
    parts = {c: reason for c, reason in (reasons or {}).items() if "add up" in reason}
    leave_out(table, [], notes, about | parts)
    if not indices:
        raise InputError(f"{table.name} has no column of index values.")
    return indices


def _chosen(
    table: Table,
    free: list[str],
    when: np.ndarray,
    options: IndexOptions,
    catch: pd.Series | None,
    beside_catch: bool,
    notes: list[str],
) -> tuple[list[str], dict[str, str]]:
    errors = error_columns(table)
    vouched = [c for c in free if options.vouches_for(c)]
    vouched += [c for c in free if plain(c) in {e.stem for e in errors.values()}]
    vouched = [c for c in vouched if options.vouches_for(c) or kind_of(c) in (Kind.NAME, Kind.GEAR)]
    out = [c for c in free if _among(c, options.exclude_indices)]
    candidates = [c for c in free if c not in out and (c not in errors or c in vouched)]
    frame = pd.DataFrame({column: table.lenient(column) for column in candidates})
    if catch is not None:
        catch = pd.Series(catch.reindex(when.astype(int)).to_numpy())
    empty = [c for c in table.columns if c not in (*table.roles, *free)]
    try:
        columns, reasons, cautions = (
            choose_indices(frame, vouched, catch, beside_catch, empty)
            if candidates
            else ([], {}, [])
        )
    except Doubt as doubt:
        raise InputError(
            f"{table.name}: which of {candidates} are indices of abundance? {doubt} Name them, "
            f"as in: {line(_KEY, doubt.likely)}"
        ) from None
    if not columns and not out:
        found = "".join(f" '{column}' is not one: {why}." for column, why in reasons.items())
        remedy = f" To fit it all the same, add: {line(_KEY, candidates[:1])}" if reasons else ""
        if Kind.EFFORT in map(kind_of, reasons):
            remedy = " Effort is never an index: add a column 'cpue', the catch divided by effort."
        raise InputError(f"{table.name} has no column of index values.{found}{remedy}")
    for caution in cautions:
        noted(notes, f"{table.name}: {caution} To choose, add: {line(_KEY, columns)}")
    kept = [c for c in out if kind_of(c) in (Kind.INDEX, Kind.GEAR, Kind.NAME) or not columns]
    return [column for column in free if column in (*columns, *kept)], reasons


def _errors(table: Table, columns: list[str], is_long: bool, are_stated: bool) -> dict[str, str]:
    errors = [c for c in error_columns(table) if c not in (*table.roles, *columns)]
    if is_long:
        others = [c for c in table.columns if c not in (*table.roles, *columns, *errors)]
        errors = [c for c in errors if error_columns(table)[c].stem not in map(plain, others)]
        errors.sort(key=lambda column: not error_columns(table)[column].is_cv)
        return {columns[0]: errors[0]} if errors else {}
    others = [column for column in table.columns if column not in (*columns, *errors)]
    try:
        return paired_errors(table, columns, "index", others)
    except InputError:
        if not are_stated:
            raise
    # The user has said which are the indices, so a column that is no one's errors is left out.
    stems = {plain(column): column for column in columns}
    return {stems[e.stem]: c for c, e in error_columns(table).items() if e.stem in stems}


def _is_wanted(
    table: Table,
    name: str,
    chosen: list[str],
    names: Collection[str],
    options: IndexOptions,
    notes: list[str],
) -> bool:
    """Say whether the rows of a long table that have this name are an index."""
    kind = kind_of(name)
    if set(chosen) & set(names):
        wanted, why = _among(name, chosen), f"it is not in {_KEY}"
    else:
        is_other = kind in (Kind.EFFORT, Kind.CATCH, Kind.ERROR, Kind.LIMIT, Kind.QUOTA)
        spoken_of = options.vouches_for(name) or _among(name, options.exclude_indices)
        wanted = spoken_of or not (is_other and "_" not in plain(name) and len(name) > 2)
        why = f"it is named like {kind}. To fit it, name the indices in {_KEY}"
    if not wanted:
        noted(notes, f"{table.name}: the series '{name}' is not used: {why}.")
    return wanted


def _indices(
    table: Table, name: str, rows: pd.DataFrame, column: str, error: str | None, notes: list[str]
) -> list[Index]:
    """Return one index, or one for each season if it has several values in a year."""
    rows = rows[rows[column].notna()] if rows[column].notna().any() else rows
    when = rows.index.get_level_values("time").to_numpy()
    years, fraction = when.astype(int), np.round(when % 1, 6)
    season = np.zeros(years.size, dtype=int)
    for gap in (_SEASON, 0.04):
        if pd.MultiIndex.from_arrays([years, season]).has_duplicates:
            distinct = np.unique(fraction)
            season = np.searchsorted(distinct[1:][np.diff(distinct) > gap], fraction, "right")
    if season.any():
        noted(
            notes,
            f"{table.name}: '{name}' has several values a year. Each of its {season.max() + 1} "
            "seasons becomes an index with its own catchability.",
        )
    indices = []
    for number in range(season.max() + 1):
        own, label = rows[season == number], f"{name} {number + 1}" if season.any() else name
        own, parts = own.set_axis(years[season == number]), fraction[season == number]
        # A timing that is given once, or left empty in some rows, holds for them all.
        parts = parts[parts > 0] if parts.any() and table.find(["timing"]) else parts
        timing = float(np.median(parts))
        if np.ptp(parts) > 0:
            message = (
                f"{table.name}: '{label}' is taken from {parts.min():.2f} to {parts.max():.2f} of "
                f"the year. Every value is fitted at the median, {timing:.2f}."
            )
            noted(notes, message) if np.ptp(parts) > _SEASON else notes.append(message)
        se = None
        if error:
            se = log_sd(own[error], error_columns(table)[error], f"Index '{label}'", own[column])
        indices.append(Index(label, own.index, own[column], se, timing))
    return indices


def error_frame(table: Table, is_cv: bool, notes: list[str]) -> pd.DataFrame:
    """Read a separate table of errors, with a column for each index."""
    years, labels = times(table).astype(int), label_columns(table, _NAME)
    table.use("name of the index", *labels)
    columns = [column for column in table.columns if column not in table.roles]
    if labels and len(columns) > 1:
        columns = [c for c, error in error_columns(table).items() if error.is_cv == is_cv]
        if len(columns) != 1:
            raise InputError(f"{table.name}: which column holds the errors? Head it 'se' or 'cv'.")
    rows = by_time(table, columns, labels, years)
    if not labels:
        return rows.droplevel("name")
    table.use("CVs" if is_cv else "log-scale standard errors", *columns)
    leave_out(table, [], notes)
    return by_name(rows[columns[0]])


def with_errors(
    indices: list[Index], table: Table, frame: pd.DataFrame, is_cv: bool, notes: list[str]
) -> list[Index]:
    """Attach the `error_frame` of a table, by name if it can and else by position."""
    names = {index.name.lower(): index.name for index in indices}
    pairs = {names[c.lower()]: c for c in frame.columns if c.lower() in names}
    stems = {plain(name): name for name in names.values()}
    pairs |= {stems[e.stem]: c for c, e in error_columns(table).items() if e.stem in stems}
    pairs = {name: column for name, column in pairs.items() if column in frame.columns}
    strays = [c for c in frame.columns if c not in pairs.values() and frame[c].notna().any()]
    if strays and len(pairs) < len(indices):
        by_position = dict(zip(names.values(), frame.columns, strict=False))
        if frame.shape[1] != len(indices) or not pairs.items() <= by_position.items():
            raise InputError(
                f"{table.name}: its columns {list(frame.columns)} match the indices "
                f"{list(names.values())} neither by name nor by position."
            )
        pairs = by_position
        shown = "; ".join(f"'{column}' for '{name}'" for name, column in pairs.items())
        noted(notes, f"{table.name}: columns are matched to the indices by position: {shown}.")
    result = []
    for index in indices:
        if index.name not in pairs:
            noted(notes, f"{table.name} has no errors for index '{index.name}'.")
        elif index.se is not None:
            raise InputError(f"Index '{index.name}' has errors in its table and in {table.name}.")
        else:
            column = pairs[index.name]
            errors = frame[column].reindex(index.years).where(index.values > 0)
            error = Error("", is_cv, "%" in column, says_log=True)
            index = replace(index, se=log_sd(errors, error, f"Index '{index.name}'"))
            if column in table.columns:
                kind = "CV" if is_cv else "log-scale standard error"
                table.use(f"{kind} of '{index.name}'", column)
        result.append(index)
    leave_out(table, [], notes)
    return result


def described(
    indices: list[Index], options: IndexOptions, notes: list[str], unused: Collection[str] = ()
) -> list[Index]:
    """Apply what the user says about each index by name. `unused` columns may be excluded too."""
    names = [index.name for index in indices]
    timings = timings_by_name(options.index_timing, names)
    left_out = excluded(options.exclude_indices, [*names, *unused], notes)
    absolute = matched(options.absolute_indices, names, "absolute_indices")
    return [
        replace(
            index, timing=timings.get(index.name, index.timing), absolute=index.name in absolute
        )
        for index in indices
        if index.name not in left_out
    ]


def timings_by_name(
    timing: float | Mapping[str, float] | None, names: Collection[str]
) -> dict[str, float]:
    """Spread the `index_timing` argument over the indices that it is about."""
    if isinstance(timing, Mapping):
        return dict(zip(matched(timing, names, "index_timing"), timing.values(), strict=True))
    return {} if timing is None else dict.fromkeys(names, timing)
