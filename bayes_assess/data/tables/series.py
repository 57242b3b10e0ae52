"""From tables of observations by age or length, and of discard rates, to `AgeSeries`."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_assess.data.age_series import MAX_BINS, PARTS, AgeSeries
from bayes_assess.data.age_stock import MAX_AGES
from bayes_assess.data.stock import FIRST_YEAR, LAST_YEAR, MAX_INDICES, noted
from bayes_assess.data.tables.columns import error_columns, leave_out, log_sd
from bayes_assess.data.tables.numbers import is_missing
from bayes_assess.data.tables.table import Table
from bayes_assess.errors import InputError, located

AGE = ("age", "ages")

_NAME = ("fleet", "survey", "name", "series", "gear", "fishery", "index")
_LENGTH = ("length", "len", "length_class", "bin")
_VALUE = ("value", "number", "numbers", "catch_n", "proportion", "count", "cpue", "index")
_RATE = ("discard_rate", "rate", "value")
_SAMPLE_SIZE = ("sample_size", "ess", "n_eff", "neff", "nsamp")
_HOLDS = {"numbers": "numbers at age", "ages": "age composition", "lengths": "length composition"}
_SEXES = {"f": "female", "female": "female", "females": "female"}
_SEXES |= {"m": "male", "male": "male", "males": "male"}
_SEXES |= dict.fromkeys(("both", "all", "combined", "unsexed"), "")
_BIN = re.compile(  # R turns the heading 6+ into X6.
    r"(?:(?:age|a|x|length|len|l)[ _.-]?|[_.])?(\d+(?:[.,]\d+)?) ?(?:cm|mm)? ?"
    r"(\+|_?plus|p|(?:(?<=x\d)|(?<=x\d\d))\.)?"
)


class Found(NamedTuple):
    """A series, and its timing if its table gives one."""

    series: AgeSeries
    timing: float | None = None


def choices(table: Table, column: str | None, valid: Mapping[str, str], blank: str) -> list[str]:
    """Read a column of words, where an empty cell or no column at all means `blank`."""
    if column is None:
        return [blank] * len(table.places)
    words = [cell.lower() for cell in table.columns[column]]
    for row, word in enumerate(words):
        if word not in valid and not is_missing(word):
            raise table.error(column, row, f"'{word}' must be one of {', '.join(valid)}.")
    return [valid.get(word, blank) for word in words]


def sexes(table: Table) -> list[str]:
    """Return each row's sex: "female", "male", or "" for both."""
    table.use("sex", column := table.find(["sex"]))
    return choices(table, column, _SEXES, "")


def ages_of(table: Table, column: str) -> tuple[np.ndarray, np.ndarray]:
    """Read a column of ages, and whether each is marked as a plus group, as in ``10+``."""
    cells = table.columns[column]
    bare = replace(table, columns={column: [cell.removesuffix("+").strip() for cell in cells]})
    return bare.whole_numbers(column, 0, MAX_AGES), np.char.endswith(cells, "+")


def bin_headings(table: Table) -> dict[str, tuple[float, bool]]:
    """Return the columns headed by an age or a length: that number, and whether it has a plus."""
    matches = {column: _BIN.fullmatch(column.lower()) for column in table.columns}
    found = {c: (float(m[1].replace(",", ".")), bool(m[2])) for c, m in matches.items() if m}
    if len(found) > MAX_BINS:
        raise InputError(f"{table.name}: over the limit of {MAX_BINS} ages or lengths.")
    return found


def refuse_repeats(table: Table, cells: pd.DataFrame, keys: list[str]) -> None:
    """Refuse two of `cells`, whose index is the row of the table, that agree in all the `keys`."""
    for i in np.flatnonzero(cells.duplicated(keys))[:1]:
        first = cells.index[(cells[keys] == cells[keys].iloc[i]).all(axis=1)][0]
        shown = ", ".join(
            f"{key} {value:g}" if isinstance(value, float) else f"{key} {value}"
            for key, value in cells[keys].iloc[i].items()
            if value not in ("", "catch")
        )
        raise InputError(
            f"{table.name}, {table.places[cells.index[i]]}: {shown} appears twice; it is also in "
            f"{table.places[first]}."
        )


def read_series(table: Table, kind: str, fleets: list[str], notes: list[str]) -> list[Found]:
    """Read a series for each name, sex and part of the catch. A table may omit a lone fleet."""
    rows = _describe_rows(table, fleets)
    if kind == "discard_rate":
        return _discard_rates(table, rows, notes)
    key = "length" if kind == "lengths" else "age"
    long = table.find(_LENGTH if kind == "lengths" else AGE)
    if kind != "numbers":
        size = table.find(_SAMPLE_SIZE if long else (*_SAMPLE_SIZE, "n"))
        if size is None:
            raise InputError(f"{table.name}: compositions need a column 'sample_size'.")
        rows["sample_size"] = table.amounts(size)
        table.use("sample size", size)
    if long:
        value = _value_column(table, _VALUE, [long])
        bins, plus = ages_of(table, long) if key == "age" else (table.numbers(long), False)
        for row in np.flatnonzero(np.isnan(bins)):
            raise table.error(long, row, "the length is missing.")
        columns = {value: (bins, plus)}
        table.use(key, long)
    elif not (columns := dict(bin_headings(table))):  # type: ignore[arg-type]
        raise InputError(
            f"{table.name} needs a column '{key}', or a column for each {key} headed by its number."
        )
    table.use(_HOLDS[kind], *columns)
    leave_out(table, [], notes)
    cells = pd.concat(
        rows.assign(**{key: bins}, plus=plus, value=table.amounts(column))
        for column, (bins, plus) in columns.items()
    )
    refuse_repeats(table, cells, ["name", "sex", "part", "year", key])
    return [
        _series(table, kind, key, group, notes)
        for _, group in _groups(table, cells.dropna(subset="value"), rows, notes)
    ]


def _describe_rows(table: Table, fleets: list[str]) -> pd.DataFrame:
    """Return each row's name, sex, part, year and timing."""
    label = table.find(_NAME[:-1])
    if label is None and (index := table.find(["index"])) and not table.is_numeric(index):
        label = index
    if label is None and len(fleets) > 1:
        raise InputError(f"{table.name} needs a column 'fleet', to say which of {fleets} it is of.")
    spelling = {fleet.lower(): fleet for fleet in fleets}
    names = table.columns[label] if label else fleets * len(table.places)
    if label and "" in names:
        raise table.error(label, names.index(""), "the name is missing.")
    part, timing = table.find(["part"]), table.find(["timing"])
    start, end = table.find(["start_fraction"]), table.find(["end_fraction"])
    window = [timing] if timing else [start, end] if start and end else []
    fractions = [table.numbers(column) for column in window]
    for column, values in zip(window, fractions, strict=True):
        for row in np.flatnonzero((values < 0) | (values > 1)):
            raise table.error(column, row, f"{values[row]:g} is not a fraction of the year.")
    rows = pd.DataFrame(
        {
            "name": [spelling.setdefault(name.lower(), name) for name in names],
            "sex": sexes(table),
            "part": choices(table, part, {word: word for word in PARTS}, "catch"),
            "year": table.whole_numbers(table.key, FIRST_YEAR, LAST_YEAR),
            "timing": np.mean(fractions, axis=0) if window else np.nan,
        }
    )
    if label is None and rows["timing"].notna().any():
        raise InputError(f"{table.name} has a timing, so it needs a column 'survey' with a name.")
    table.use("name of the fleet or survey", label)
    table.use("part of the catch that the row is of", part)
    table.use("time within the year", *window)
    return rows


def _value_column(table: Table, names: tuple[str, ...], used: list[str | None]) -> str:
    others = [c for c in table.columns if c not in (*table.roles, *used, *error_columns(table))]
    named = [column for name in names if (column := table.find([name])) and column in others]
    values = named or [column for column in others if table.is_numeric(column)]
    if len(values) != 1:
        raise InputError(f"{table.name}: which of {others} holds the values? Head it '{names[0]}'.")
    return values[0]


def _groups(
    table: Table, cells: pd.DataFrame, rows: pd.DataFrame, notes: list[str]
) -> pd.api.typing.DataFrameGroupBy:
    if cells.empty:
        raise InputError(f"{table.name} holds no values.")
    if rows["name"].nunique() > MAX_INDICES:
        raise InputError(f"{table.name}: over the limit of {MAX_INDICES} fleets and surveys.")
    for name in sorted(set(rows["name"]) - set(cells["name"])):
        noted(notes, f"{table.name} has no values for '{name}'.")
    return cells.sort_index(kind="stable").groupby(["name", "sex", "part"], sort=False)


def _series(table: Table, kind: str, key: str, cells: pd.DataFrame, notes: list[str]) -> Found:
    name, sex, part = cells[["name", "sex", "part"]].iloc[0]
    what = f"{table.name}: '{name}'"
    bins = np.unique(cells[key])
    if key == "age":
        if (bins % 1).any() or bins[-1] > MAX_AGES:
            raise InputError(f"{what} needs whole ages from 0 to {MAX_AGES}.")
        bins = np.arange(bins[0], bins[-1] + 1)
    elif bins.size > MAX_BINS:
        raise InputError(f"{what} is over the limit of {MAX_BINS} length classes.")
    elif bins.size > 2 and np.ptp(np.diff(bins)) > 1e-6:
        noted(
            notes, f"{what} has length classes of unequal width. If one is empty, write 0 for it."
        )
    for row in cells.index[cells["plus"] & (cells[key] < bins[-1])][:1]:
        raise InputError(f"{what} has a plus group in {table.places[row]}, and also higher {key}s.")
    values = cells.pivot(index="year", columns=key, values="value").reindex(columns=bins)
    sizes = None
    if "sample_size" in cells:
        by_year = cells.groupby("year")["sample_size"]
        for year in values.index[by_year.nunique() > 1]:
            raise InputError(f"{what} has more than one sample size for {year}.")
        sizes = by_year.max().to_numpy()
    timings = cells["timing"].dropna()
    if timings.max() - timings.min() > 1e-9:
        raise InputError(f"{what} has more than one timing.")
    with located(table.name):
        series = AgeSeries(
            name=name,
            kind=kind,
            years=values.index.to_numpy(),
            bins=bins,
            values=values.to_numpy(),
            sample_size=sizes,
            part=part,
            sex=sex or None,
            plus_group=key == "age" and bool(cells["plus"].any()),
        )
    return Found(series, float(timings.iloc[0]) if timings.size else None)


def _discard_rates(table: Table, rows: pd.DataFrame, notes: list[str]) -> list[Found]:
    value, errors = _value_column(table, _RATE, []), error_columns(table)
    column = next(iter(errors), None)
    table.use("discard rate", value)
    table.use("error of the discard rate", column)
    leave_out(table, [], notes)
    cells = rows.assign(sex="", part="catch", value=table.amounts(value))
    cells["se"] = table.amounts(column) if column else np.nan
    refuse_repeats(table, cells, ["name", "year"])
    found = []
    for (name, _, _), group in _groups(table, cells.dropna(subset="value"), rows, notes):
        group, se = group.set_index("year"), None
        with located(table.name):
            if column and group["se"].notna().any():
                se = log_sd(group["se"], errors[column], f"Fleet '{name}'")
            years, rates = group.index.to_numpy(), group["value"].to_numpy()
            series = AgeSeries(name=name, kind="discard_rate", years=years, values=rates, se=se)
        found.append(Found(series))
    return found
