"""From tidy tables to an `AgeStock`."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_assess.data.age_series import AgeSeries
from bayes_assess.data.age_stock import FLEET, AgeStock
from bayes_assess.data.alignment import note_gaps, sum_of_products
from bayes_assess.data.names import excluded, matched
from bayes_assess.data.plus_groups import with_plus_groups
from bayes_assess.data.readers import of_one_stock
from bayes_assess.data.stock import Index, noted
from bayes_assess.data.tables.biology import TRUE_AGE, AtAge, read_ageing_error, read_growth
from bayes_assess.data.tables.catches import read_catches
from bayes_assess.data.tables.columns import (
    by_name,
    by_time,
    error_columns,
    leave_out,
    log_sd,
    notes_of,
    paired_errors,
    roles_of,
    times,
)
from bayes_assess.data.tables.grids import Source
from bayes_assess.data.tables.indices import IndexOptions, described, read_indices, timings_by_name
from bayes_assess.data.tables.series import AGE, Found, bin_headings, read_series
from bayes_assess.data.tables.table import YEAR, Table, plain, read_table
from bayes_assess.errors import InputError, unknown

_KINDS = {
    "numbers_at_age": "numbers",
    "age_compositions": "ages",
    "length_compositions": "lengths",
    "discard_rates": "discard_rate",
}
_KEYS = {"at_age": AGE, "ageing_error": TRUE_AGE, "growth": ("linf",)}


def read_age_tables(
    at_age: Source,
    *,
    catch: Source | None = None,
    indices: Source | None = None,
    numbers_at_age: Source | None = None,
    age_compositions: Source | None = None,
    length_compositions: Source | None = None,
    discard_rates: Source | None = None,
    ageing_error: Source | None = None,
    growth: Source | None = None,
    exclude_indices: Collection[str] = (),
    absolute_indices: Collection[str] = (),
    indices_in_numbers: Collection[str] = (),
    index_timing: float | Mapping[str, float] | None = None,
    name: str = "Stock",
    units: str = "",
    catch_columns: Collection[str] | None = None,
    index_columns: Collection[str] | None = None,
    stock: str | None = None,
    plus_group: int | None = None,
    survey_plus_groups: Mapping[str, int] | None = None,
) -> AgeStock:
    """Read an age-structured stock from paths or DataFrames. docs/age-data.md gives the layouts.

    Any name in a table that is not a fleet is a survey.

    Parameters
    ----------
    at_age : path or DataFrame
        The biology, such as weight, maturity and M per year. It sets the ages.
    catch : path or DataFrame, optional
        The catch in `units`, which sets the years and the fleets. Without it there is one fleet,
        whose catch is its numbers at age times its weights.
    indices : path or DataFrame, optional
        Indices of total abundance, by year.
    numbers_at_age : path or DataFrame, optional
        Numbers caught, or a survey's index, by year and age.
    age_compositions : path or DataFrame, optional
        Age compositions, with their sample sizes.
    length_compositions : path or DataFrame, optional
        Length compositions, with their sample sizes. They need `growth`.
    discard_rates : path or DataFrame, optional
        The discarded share of the weight that each fleet caught.
    ageing_error : path or DataFrame, optional
        The probability of reading each age, for each true age.
    growth : path or DataFrame, optional
        Von Bertalanffy `linf`, `k` (per year) and `t0` (years), and the `cv` of length at age.
    exclude_indices : list of str, optional
        The indices or surveys to leave out.
    absolute_indices : list of str, optional
        The indices that measure biomass in the unit of the catch.
    indices_in_numbers : list of str, optional
        The indices that count fish, not weight.
    index_timing : float or mapping, optional
        The fraction of the year at which all indices or surveys, or each named one, are taken, in
        place of any that the files give.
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
    plus_group : int, optional
        The stock's oldest age, into which older ages are summed.
    survey_plus_groups : mapping, optional
        For each named survey, the age that includes all older fish.

    Returns
    -------
    AgeStock
        The checked data. Its `notes` say what was left out or assumed, and its `roles` what each
        part was read as.
    """
    sources = {
        "at_age": at_age,
        "catch": catch,
        "indices": indices,
        "numbers_at_age": numbers_at_age,
        "age_compositions": age_compositions,
        "length_compositions": length_compositions,
        "discard_rates": discard_rates,
        "ageing_error": ageing_error,
        "growth": growth,
    }
    tables = {
        role: read_table(source, role, _KEYS.get(role, YEAR))
        for role, source in sources.items()
        if source is not None or role == "at_age"
    }
    tables = dict(zip(tables, of_one_stock(list(tables.values()), stock), strict=True))
    notes: list[str] = []
    biology = AtAge(tables["at_age"], notes)
    catches, catch_se = (
        _catches(tables["catch"], catch_columns, notes) if "catch" in tables else (None, {})
    )
    fleets = [FLEET] if catches is None else list(catches.columns)
    options = IndexOptions(
        index_columns, exclude_indices, absolute_indices, index_timing, indices_in_numbers
    )
    found, totals = _observations(tables, fleets, options, notes)
    found = [*map(Found, biology.catch_numbers(fleets)), *found]
    series, totals = _surveys(found, totals, fleets, exclude_indices, index_timing, notes)
    totals = described(totals, IndexOptions(absolute_indices=absolute_indices), notes)
    years = _years_of_numbers(series) if catches is None else catches.index.to_numpy()
    schedules = biology.schedules(years)
    names = [observed.name for observed in series] + [index.name for index in totals]
    weights = biology.weights(years, fleets, sorted(set(names) - set(fleets)))
    leave_out(biology.table, [], notes)
    if catches is None:
        weight = weights.get(FLEET, schedules["weight"])
        catches = _catch_from_numbers(series, weight, years, biology.ages, notes)
    _note_ambiguities(series, fleets, biology.ages, notes)
    sexes, curve, misreading = len(biology.sexes), tables.get("growth"), tables.get("ageing_error")
    read = AgeStock(
        name=name,
        units=units,
        years=years,
        ages=biology.ages,
        sexes=sexes,
        catch=catches.sum(axis=1, skipna=False).to_numpy(),
        fleets={fleet: catches[fleet].to_numpy() for fleet in fleets},
        catch_se=catch_se,
        schedules=schedules,
        weights=weights,
        series=tuple(series),
        indices=tuple(totals),
        indices_in_numbers=tuple(
            matched(indices_in_numbers, [index.name for index in totals], "indices_in_numbers")
        ),
        growth=read_growth(curve, sexes, notes) if curve else {},
        ageing_error=read_ageing_error(misreading, biology.ages, notes) if misreading else None,
        notes=notes_of(list(tables.values()), notes),
        roles=roles_of(list(tables.values())),
    )
    return with_plus_groups(read, plus_group, survey_plus_groups)


def _catches(
    table: Table, given: Collection[str] | None, notes: list[str]
) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """Return the catch by year and fleet, with NaN for gaps, and each fleet's errors."""
    frame, columns, labels, reasons = read_catches(table, given, notes, markers=(-1, -9))
    discards = table.find(["discards"])
    if discards and given is None and (discards in columns or discards not in reasons):
        raise InputError(
            f"{table.name}: add '{discards}' to the catch, or give the landings as the catch and "
            "the discards as discard_rates."
        )
    frame = frame.reindex(np.arange(frame.index[0], frame.index[-1] + 1))
    error_of = paired_errors(table, columns, "fleet", table.columns)
    table.use("error of the catch", *error_of.values())
    leave_out(table, [], notes, reasons)
    if labels or len(columns) > 1:
        names = {c: c if labels else re.sub(r"(?i)^catch[\W_]+(?=\w)", "", c) for c in frame}
    else:
        is_total = any("add up" in reason for reason in reasons.values())
        names = {columns[0]: FLEET if is_total or _is_generic(columns[0]) else columns[0]}
    catch_se = {}
    for key, fleet in names.items():
        note_gaps(f"{table.name}: the catch of '{fleet}'", frame[key], notes)
        if column := error_of.get(columns[0] if labels else key):
            errors = by_name(by_time(table, [column], labels, times(table).astype(int))[column])
            values = errors[key if labels else ""].reindex(frame.index)
            if values.notna().any():
                what = f"{table.name}: the catch of '{fleet}'"
                catch_se[fleet] = log_sd(values, error_columns(table)[column], what)
    if len({fleet.lower() for fleet in names.values()}) < len(names):
        raise InputError(f"{table.name}: two of the columns {columns} are of the same fleet.")
    return frame.rename(columns=names), catch_se


def _is_generic(heading: str) -> bool:
    return bool(re.match("catch|total|removals|yield|landings|value", plain(heading)))


def _observations(
    tables: Mapping[str, Table], fleets: list[str], options: IndexOptions, notes: list[str]
) -> tuple[list[Found], list[Index]]:
    found, totals = [], []
    # A survey that has numbers or compositions is an index, whatever its name.
    others = [tables[role] for role in _KINDS if role in tables]
    surveys = {n for t in others for c in t.columns if not t.is_numeric(c) for n in t.columns[c]}
    options = replace(options, also_named=[*surveys, *fleets, *options.also_named])
    if table := tables.get("indices"):
        if "catch" in tables and table.columns == tables["catch"].columns:
            raise InputError(f"{table.name}: give the catch and the indices in separate tables.")
        ages = table.find(AGE)
        # A total may say which ages it covers, as "1-6" or "all".
        if ages and not all(re.fullmatch(r"\d+ ?[-–] ?\d+\+?|all", c) for c in table.columns[ages]):
            found = read_series(table, "numbers", fleets, notes)
            for name in {observed.series.name for observed in found} & set(fleets):
                raise InputError(
                    f"{table.name}: an index at age needs a column 'survey', with a name other "
                    f"than that of the fleet '{name}'."
                )
        elif table.find(["survey", "fleet"]) and bin_headings(table):
            raise InputError(f"{table.name} has a column for each age. Give it as numbers_at_age.")
        else:
            totals = read_indices(table, options, notes)
    for role, kind in _KINDS.items():
        if role in tables:
            found += read_series(tables[role], kind, fleets, notes)
    return found, totals


def _surveys(
    found: list[Found],
    totals: list[Index],
    fleets: list[str],
    exclude: Collection[str],
    timing: float | Mapping[str, float] | None,
    notes: list[str],
) -> tuple[list[AgeSeries], list[Index]]:
    """Give each survey one spelling and one timing across the tables, and drop the excluded."""
    spelling = {fleet.lower(): fleet for fleet in fleets}
    totals = [replace(i, name=spelling.setdefault(i.name.lower(), i.name)) for i in totals]
    indices = [index.name for index in totals]
    stated = {index.name: index.timing for index in totals if index.timing}
    series = []
    for observed, when in found:
        name = spelling.setdefault(observed.name.lower(), observed.name)
        series.append(replace(observed, name=name))
        if when is not None and name in fleets:
            notes.append(f"The timing of '{name}' is not used: a fleet fishes all year.")
        elif when is not None and abs(stated.setdefault(name, when) - when) > 1e-9:
            raise InputError(f"Survey '{name}' has the timings {stated[name]:g} and {when:g}.")
    names = list(
        dict.fromkeys(
            indices + [observed.name for observed in series if observed.name not in fleets]
        )
    )
    stated |= timings_by_name(timing, names)
    left_out = excluded(exclude, names, notes)
    for name in names:
        if name not in (*stated, *indices, *left_out):
            error = unknown("fleet", name, fleets)
            raise InputError(f"{error} If it is a survey, give its timing, or its index.")
    return [
        observed
        if observed.name in fleets
        else replace(observed, timing=stated.get(observed.name, 0.0))
        for observed in series
        if observed.name in fleets or observed.name not in left_out
    ], [replace(i, timing=stated.get(i.name, 0.0)) for i in totals if i.name not in left_out]


def _caught(series: list[AgeSeries]) -> list[AgeSeries]:
    return [s for s in series if (s.name, s.kind, s.part) == (FLEET, "numbers", "catch")]


def _years_of_numbers(series: list[AgeSeries]) -> np.ndarray:
    if not (caught := _caught(series)):
        raise InputError(
            "The stock needs a catch: a catch table, a column 'catch_n' in at_age, or "
            f"numbers_at_age of the fleet '{FLEET}'."
        )
    return np.arange(min(s.years[0] for s in caught), max(s.years[-1] for s in caught) + 1)


def _catch_from_numbers(
    series: list[AgeSeries],
    weight: np.ndarray,
    years: np.ndarray,
    ages: np.ndarray,
    notes: list[str],
) -> pd.DataFrame:
    caught = _caught(series)
    layers = [None] if weight.shape[1] == 1 else ["female", "male"]
    if sorted(map(str, (s.sex for s in caught))) != list(map(str, layers)) or any(
        s.bins[0] < ages[0] or s.bins[-1] < ages[-1] for s in caught
    ):
        raise InputError(
            "Give a catch table. The catch follows from numbers at age only if they are given "
            "once, with the sexes and the ages of at_age."
        )
    total = pd.Series(0.0, years)
    for observed in caught:
        numbers = pd.DataFrame(
            np.where(observed.values < 0, np.nan, observed.values), observed.years
        )
        columns = np.minimum(observed.bins, ages[-1]).astype(int) - ages[0]
        layer: int = layers.index(observed.sex)  # type: ignore[arg-type]
        at_age = np.take(weight, layer, axis=1)[:, columns]
        total += sum_of_products(f"Series '{observed.label}'", numbers, at_age, years, notes)
    notes.append("The catch is numbers × catch weights.")
    note_gaps("The catch", total, notes)
    return total.to_frame(FLEET)


def _note_ambiguities(
    series: list[AgeSeries], fleets: list[str], ages: np.ndarray, notes: list[str]
) -> None:
    discarding = {observed.name for observed in series if observed.kind == "discard_rate"}
    for name in sorted(discarding):
        notes.append(f"'{name}' has discard rates, so its catch is read as its landings.")
    for observed in series:
        if (
            observed.kind != "discard_rate"
            and observed.name in discarding
            and observed.part == "catch"
        ):
            noted(
                notes,
                f"Series '{observed.label}' is read as landings and discards together. If it is "
                "not, say so in a column 'part'.",
            )
        is_closed = observed.kind in ("numbers", "ages") and not observed.plus_group
        if is_closed and observed.bins[-1] < ages[-1]:
            last = f"{observed.bins[-1]:g}"
            message = f"Series '{observed.label}' ends at age {last}."
            message += f" If that is a plus group, write {last}+."
            noted(notes, message) if observed.name in fleets else notes.append(message)
