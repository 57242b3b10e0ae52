"""Reading the columns that most tables share: times, names and errors."""

import json
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_assess.data.stock import FIRST_YEAR, LAST_YEAR, Role, listed, noted
from bayes_assess.data.tables import patterns
from bayes_assess.data.tables.headings import age_columns, plain, words
from bayes_assess.data.tables.numbers import is_missing
from bayes_assess.data.tables.table import Table
from bayes_assess.data.tables.times import MONTHS
from bayes_assess.errors import InputError, unknown

_ERROR = re.compile(
    r"(?:(?P<before>.+?)_)??(?P<kind>(?:log_?|ln_)?(?:se|s_e|std?_?err(?:or)?|standard_error|sigma)"
    r"(?:_?log)?|(?:log_)?(?:cv|c_v|rse)(?:_log)?|log_?sd|sd_?log)(?:_?(?P<after>\d+)|_(?P<more>.+))?"
)
_STOCK = ("stock", "stock_id", "stockid", "stock_name", "stockkeylabel", "fishstock", "species")
#: The headings of parts of a year, and how many parts there are.
_PERIODS = {"month": 12, "quarter": 4, "qtr": 4, "semester": 2, "half": 2, "season": 0}


class Error(NamedTuple):
    """What the heading of a column of errors says."""

    #: The heading of the values that it belongs to, made `plain`, or "".
    stem: str
    is_cv: bool
    in_percent: bool = False
    says_log: bool = False


def without_folders(note: str, tables: list[Table]) -> str:
    """Notes travel with reports, which should not show the folders of their author's computer."""
    for table in tables:
        note = note.replace(table.name, Path(table.name).name)
    return note


def notes_of(tables: list[Table], notes: list[str]) -> tuple[str, ...]:
    """Return the tables' own notes and then `notes`, each once."""
    every = [*(note for table in tables for note in table.notes), *notes]
    return tuple(dict.fromkeys(without_folders(note, tables) for note in every))


def roles_of(tables: list[Table]) -> tuple[Role, ...]:
    """Return what each column of the tables was read as."""
    found = [
        Role(Path(table.name).name, column, table.roles.get(column, "not used"))
        for table in tables
        for column in table.columns
    ]
    return tuple(dict.fromkeys(found))


def check_same_years(tables: list[Table]) -> None:
    """Refuse split years beside calendar years, which could be out of step by one."""
    dated = [table for table in tables if "year" in table.roles.values()]
    split = [table.name for table in dated if table.split_years]
    if split and (whole := [table.name for table in dated if not table.split_years]):
        raise InputError(
            f"{split[0]} has a split year such as '1986/87', but {whole[0]} does not, and its 1987 "
            "could be 1986/87 or 1987/88. Write the years of both in one way."
        )


def one_stock(table: Table, chosen: str | None) -> Table:
    """Return the rows of the `chosen` stock, if the table has a column that names stocks."""
    columns = [c for name in _STOCK if (c := table.find([name]))]
    columns = [c for c in columns if not table.is_numeric(c) or _is_code(table.columns[c])]
    table.use("name of the stock", *columns)
    for column in columns:
        cells = table.columns[column]
        names = list({cell.lower(): cell for cell in cells if cell}.values())
        if chosen is not None and str(chosen).lower() in map(str.lower, names):
            if len(names) == 1:
                return table
            if "" in cells:
                raise table.error(column, cells.index(""), "the name is missing.")
            return table.rows(cell.lower() == str(chosen).lower() for cell in cells)
    for column in columns:
        names = list({cell.lower(): cell for cell in table.columns[column] if cell}.values())
        if chosen is not None:
            raise unknown(f"stock of {table.name}:", chosen, names)
        if len(names) > 1:
            shown = ", ".join(names[:40]) + (", …" if len(names) > 40 else "")
            raise InputError(
                f"{table.name} holds {len(names)} stocks in its column '{column}': {shown}. "
                f"Choose one, as in: stock = {json.dumps(names[0], ensure_ascii=False)}"
            )
    return table


def _is_code(cells: list[str]) -> bool:
    return all(cell.isdigit() for cell in cells) and 2 * len(set(cells)) <= len(cells)


def times(table: Table) -> np.ndarray:
    """Return each row's time in decimal years, with what a column of quarters or months adds."""
    values = table.numbers(table.key)
    for row in np.flatnonzero(~((values >= FIRST_YEAR) & (values < LAST_YEAR + 1))):
        cause = f"'{table.columns[table.key][row]}' is not a year from {FIRST_YEAR} to {LAST_YEAR}."
        raise table.error(table.key, row, cause)
    if (values % 1).any():
        table.use("year, and the time within it", table.key)
        return values
    for column in (c for name in ("timing", "time", "date") if (c := table.find([name]))):
        if plain(column) == "date" and not (table.lenient(column) // 1 == values).all():
            continue
        if column != table.key and table.is_numeric(column):
            given = table.numbers(column)
            fraction = np.where(given >= values, given - values, given)
            for row in np.flatnonzero((fraction < 0) | (fraction > 1)):
                raise table.error(column, row, f"{given[row]:g} is not a time within the year.")
            table.use("time within the year", column)
            return values + np.nan_to_num(np.minimum(fraction, 1 - 1e-7), nan=-0.0)
    return values + _middle_of_period(table)


def _middle_of_period(table: Table) -> np.ndarray | float:
    if not (column := table.find(_PERIODS)):
        return 0.0
    cells = [cell.lower() for cell in table.columns[column]]
    cells = [str(MONTHS.index(c[:3]) + 1) if c[:3] in MONTHS else c.lstrip("qhs") for c in cells]
    count = _PERIODS[plain(column)]
    if not count:  # seasons are parts of the year only if they are numbered
        if not all(cell.isdigit() and 0 < int(cell) <= 12 for cell in cells) or len(set(cells)) < 2:
            return 0.0
        count = max(map(int, cells))
    for row, cell in enumerate(cells):
        if not (is_missing(cell) or (cell.isdecimal() and 1 <= int(cell) <= count)):
            raise table.error(column, row, f"'{cell}' is not a whole number from 1 to {count}.")
    table.use("time within the year", column)
    return np.array([0.0 if is_missing(cell) else (int(cell) - 0.5) / count for cell in cells])


def by_time(
    table: Table,
    columns: list[str],
    labels: list[str],
    when: np.ndarray,
    markers: Collection[float] | None = (-1, -9),
) -> pd.DataFrame:
    """Read amounts against each row's name, which joins its `labels`, and its time."""
    spelling: dict[str, str] = {}
    first_seen: dict[tuple[str, float], int] = {}
    for row, time in enumerate(when):
        for label in (label for label in labels if not table.columns[label][row]):
            raise table.error(label, row, "the name is missing.")
        name = " ".join(table.columns[label][row] for label in labels)
        name = spelling.setdefault(name.lower(), name)
        if (first := first_seen.setdefault((name, time), row)) != row:
            whose = f" for '{name}'" if name else ""
            cause = f"{int(time)} appears twice{whose}; it is also in {table.places[first]}."
            raise table.error(table.key, row, cause)
    keys = pd.MultiIndex.from_tuples(list(first_seen), names=["name", "time"])
    return pd.DataFrame({c: table.amounts(c, markers) for c in columns}, index=keys)


def by_name(values: pd.Series) -> pd.DataFrame:
    """Turn a column of `by_time` into one for each name, in the order of the table."""
    names = values.index.unique("name")
    return values.unstack("name").reindex(columns=names).rename_axis(columns=None)


def label_columns(table: Table, names: Collection[str], more: Collection[str] = ()) -> list[str]:
    """Return the columns that name each row's series, if the table is long.

    The first of `names` is one. The others, and `more`, are so only if they tell rows apart.
    """
    rows: list[tuple[object, ...]] = [(time,) for time in times(table)]
    found: list[str] = []
    candidates = [column for name in (*names, *more) if (column := table.find([name]))]
    for column in sorted(candidates, key=table.is_numeric):
        cells = table.columns[column]
        if column in table.roles or all(map(is_missing, cells)):
            continue
        if table.is_numeric(column) and not _is_code(cells):
            continue
        finer = [(*row, cell.lower()) for row, cell in zip(rows, cells, strict=True)]
        is_first = not found and plain(column) in names and not table.is_numeric(column)
        if is_first or len(set(finer)) > len(set(rows)):
            found.append(column)
            rows = finer
    return found


def refuse_ages(table: Table, what: str, key: str) -> None:
    """Refuse a table by age where a series of totals is wanted."""
    ages = age_columns(list(table.columns))
    column = table.find(["age", "ages"])
    if ages or (column and table.is_numeric(column) and _is_code(table.columns[column])):
        found = f"the columns {ages} look like ages" if ages else f"it has a column '{column}'"
        otherwise = f" If they are not ages, add: {line(key, ages)}" if ages else ""
        raise InputError(
            f"{table.name}: {found}, and numbers at age are not {what}. Give them as "
            f"numbers_at_age, with at_age, to a catch-at-age model.{otherwise}"
        )


def line(key: str, columns: Iterable[str]) -> str:
    """Write the key of [data], which is also the reader's argument, that states these columns."""
    return f"{key} = {json.dumps(list(columns), ensure_ascii=False)}"


def stated(given: Collection[str], valid: Collection[str], key: str, table: Table) -> list[str]:
    """Return the columns or series that the user named under `key`, as the table spells them."""
    spelling = {plain(name): name for name in valid} | {name.lower(): name for name in valid}
    names = [given] if isinstance(given, str) else list(map(str, given))
    if not names:
        raise InputError(f"{key} is empty. Name a column of {table.name}, or leave it out.")
    for name in (name for name in names if name.lower() not in spelling):
        raise unknown(f"column of {table.name} in {key}:", name, valid)
    return list(dict.fromkeys(spelling[name.lower()] for name in names))


def leave_out(
    table: Table,
    used: Collection[str | None],
    notes: list[str],
    reasons: Mapping[str, str] | None = None,
) -> None:
    """Warn of the columns that are not `used` and have no role, each with any of the `reasons`."""
    unused = [column for column in table.columns if column not in (*table.roles, *used)]
    for reason in dict.fromkeys((reasons or {}).get(column, "") for column in unused):
        columns = [column for column in unused if (reasons or {}).get(column, "") == reason]
        because = f": {reason}" if reason else ""
        table.use(f"not used{because}", *columns)
        noted(notes, f"{table.name}: the columns {columns} are not used{because}.")


def log_sd(values: pd.Series, error: Error, what: str, of: pd.Series | None = None) -> np.ndarray:
    """Return errors by year as standard errors on the log scale. `of` are their values."""
    if not error.is_cv:
        if of is not None and not error.says_log and patterns.grows_with(values, of):
            raise InputError(
                f"{what} has standard errors that rise and fall with it, so they seem not to be on "
                "the log scale. Divide them by the values and give them as CVs, or, if they are "
                "on the log scale, head them 'log_se'."
            )
        return values.to_numpy()
    values = values / 100 if error.in_percent else values
    if (large := values > 5).any():
        raise InputError(
            f"{what} has a CV above 5 in {listed(values.index[large])}. Write 0.2 for a CV of 20%."
        )
    return (np.sign(values) * np.sqrt(np.log1p(values**2))).to_numpy()


def error_columns(table: Table) -> dict[str, Error]:
    """Return the columns of CVs, and of standard errors on the log scale."""
    found = {}
    for column in table.columns:
        in_percent = "%" in column or bool({"pct", "percent"} & set(words(column)))
        text = re.sub(r"(?<=[a-z]{2})(?=(SE|CV)$)", "_", column)
        text = re.sub(r"_(pct|percent)$", "", plain(text))
        if match := _ERROR.fullmatch(text):
            stem = match["before"] or match["after"] or match["more"] or ""
            kind = match["kind"]
            says_log = "log" in column.lower() or "ln" in kind
            found[column] = Error(
                stem, kind == "rse" or "cv" in kind.replace("_", ""), in_percent, says_log
            )
    return found


def paired_errors(
    table: Table, values: list[str], kind: str, others: Collection[str] = ()
) -> dict[str, str]:
    """Return the column of errors of each column of `values` that has one.

    The errors of `others` are passed over.
    """
    error_of: dict[str, str] = {}
    errors = error_columns(table)
    for column, error in errors.items():
        if column in values or column in table.roles:
            continue
        owners = [heading for heading in (*values, *others) if plain(heading) == error.stem]
        if error.stem.isdigit():  # index1, se1
            owners = [
                heading for heading in values if re.search(rf"\D{error.stem}$", plain(heading))
            ]
        elif not error.stem:
            owners = values
        elif not owners:  # Spring kg/tow, Spring CV
            owners = [heading for heading in values if plain(heading).startswith(f"{error.stem}_")]
        if len(owners) == 1 and owners[0] not in values:
            continue
        if len(owners) != 1:
            raise InputError(
                f"{table.name}: cannot tell which {kind} the errors in column '{column}' belong "
                f"to. Give each {kind} one such column, headed like 'NAME_se' or 'NAME_cv'."
            )
        rival = errors.get(error_of.get(owners[0], ""))
        if rival and rival.is_cv == error.is_cv:
            raise InputError(
                f"{table.name}: '{error_of[owners[0]]}' and '{column}' could each be the errors of "
                f"'{owners[0]}'. Keep one, headed like 'NAME_se' or 'NAME_cv'."
            )
        if not rival or error.is_cv:  # an SE beside a CV is seldom on the log scale
            error_of[owners[0]] = column
    return error_of
