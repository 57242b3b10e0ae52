"""From tables of indices and their errors to `Index` objects."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from bayes_assess.data.columns import (
    by_year,
    error_columns,
    label_column,
    leave_out,
    log_sd,
    paired_errors,
)
from bayes_assess.data.names import excluded, matched
from bayes_assess.data.stock import Index, noted
from bayes_assess.data.tables import Table, plain
from bayes_assess.errors import InputError

_INDEX_NAME = ("index", "index_name", "survey", "series", "name", "fleet")
_INDEX_VALUE = ("value", "cpue", "index", "obs", "observation", "estimate", "biomass")
#: Columns that often stand beside an index, such as its confidence limits.
_NO_INDEX = re.compile(
    r"effort|records|n|tac|quota|(.+_)?(sd|[lu]c[il]|lwr|upr|lower|upper|lo|hi)(_?(9\d|ci|limit|bound))*"
)


def read_indices(table: Table, taken: list[str], notes: list[str]) -> list[Index]:
    """Read the indices of a long or wide table, whose `taken` columns hold something else."""
    free = [column for column in table.columns if column not in (table.key, *taken)]
    label = label_column(table, _INDEX_NAME)
    errors = {column: match for column, match in error_columns(table).items() if column in free}
    found = (
        _long_indices(table, label, errors, notes)
        if label in free
        else _wide_indices(table, free, errors, taken, notes)
    )
    if not found:
        raise InputError(f"{table.name} has no column of index values.")
    return found


def _long_indices(
    table: Table, label: str, errors: Mapping[str, re.Match[str]], notes: list[str]
) -> list[Index]:
    timing = table.find(["timing"])
    others = [c for c in table.columns if c not in (table.key, label, timing, *errors)]
    named = [c for name in _INDEX_VALUE for c in others if plain(c) == name]
    values = named or [column for column in others if table.is_numeric(column)]
    if len(values) != 1:
        raise InputError(f"{table.name}: which of {others} is the index? Head it 'value'.")
    error = next(iter(errors), None)
    columns = [column for column in (values[0], error, timing) if column]
    leave_out(table, [label, *columns], notes)
    indices = []
    for name, rows in by_year(table, columns, label).groupby(level=0, sort=False):
        rows = rows.droplevel(0)
        times = rows[timing].dropna().unique() if timing else []
        if len(times) > 1:
            raise InputError(f"{table.name}: index '{name}' has more than one timing.")
        se = (
            log_sd(rows[error], errors[error]["kind"] == "cv", f"Index '{name}'") if error else None
        )
        indices.append(Index(name, rows.index, rows[values[0]], se, times[0] if len(times) else 0))
    return indices


def _wide_indices(
    table: Table,
    free: list[str],
    errors: Mapping[str, re.Match[str]],
    taken: list[str],
    notes: list[str],
) -> list[Index]:
    values = [column for column in free if column not in errors and table.is_numeric(column)]
    error_of = paired_errors(table, values, "index", taken)
    frame = by_year(table, [*values, *error_of.values()])
    leave_out(table, [*taken, *frame.columns], notes)
    indices = []
    for name in values:
        error = error_of.get(name)
        se = (
            log_sd(frame[error], errors[error]["kind"] == "cv", f"Index '{name}'")
            if error
            else None
        )
        indices.append(Index(name, frame.index, frame[name], se))
    return indices


def with_errors(indices: list[Index], table: Table, is_cv: bool, notes: list[str]) -> list[Index]:
    """Attach a separate table of errors, by name if it can and else by position."""
    label = label_column(table, _INDEX_NAME)
    columns = [column for column in table.columns if column not in (table.key, label)]
    if label and len(columns) > 1:
        columns = [table.find(["cv" if is_cv else "se"]) or ""]
        if not columns[0]:
            raise InputError(f"{table.name}: which column holds the errors? Head it 'se' or 'cv'.")
    frame = by_year(table, columns, label)
    frame = frame[columns[0]].unstack(0, sort=False) if label else frame
    names = {index.name.lower(): index.name for index in indices}
    pairs = {names[c.lower()]: c for c in frame.columns if c.lower() in names}
    strays = [c for c in frame.columns if c not in pairs.values() and frame[c].notna().any()]
    if strays:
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
            errors = frame[pairs[index.name]].reindex(index.years).where(index.values > 0)
            index = replace(index, se=log_sd(errors, is_cv, f"Index '{index.name}'"))
        result.append(index)
    return result


def described(
    indices: list[Index],
    exclude: Collection[str],
    absolute: Collection[str],
    timing: float | Mapping[str, float] | None,
    notes: list[str],
) -> list[Index]:
    """Apply what the user says about each index by name."""
    names = [index.name for index in indices]
    timings = timings_by_name(timing, names)
    left_out, absolute = (
        excluded(exclude, names, notes),
        matched(absolute, names, "absolute_indices"),
    )
    kept = [index for index in indices if index.name not in left_out]
    if doubtful := [index.name for index in kept if _NO_INDEX.fullmatch(plain(index.name))]:
        if len(doubtful) == len(kept):
            noted(
                notes, f"{doubtful} are fitted as indices. Name any that is not in exclude_indices."
            )
        else:
            kept = [index for index in kept if index.name not in doubtful]
            noted(
                notes,
                f"{doubtful} do not look like indices, and are left out. To fit one, rename it. "
                "For an index's errors, head a column 'NAME_se' or 'NAME_cv'.",
            )
    return [
        replace(i, timing=timings.get(i.name, i.timing), absolute=i.name in absolute) for i in kept
    ]


def timings_by_name(
    timing: float | Mapping[str, float] | None, names: Collection[str]
) -> dict[str, float]:
    """Spread the `index_timing` argument over the indices that it is about."""
    if isinstance(timing, Mapping):
        return dict(zip(matched(timing, names, "index_timing"), timing.values(), strict=True))
    return {} if timing is None else dict.fromkeys(names, timing)
