"""Summing the oldest ages of a stock, or of a survey, into a plus group."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_assess.data.age_series import SEXES, AgeSeries
from bayes_assess.data.age_stock import AgeStock
from bayes_assess.data.names import matched
from bayes_assess.data.stock import listed, noted
from bayes_assess.errors import InputError, whole_number


def with_plus_groups(
    stock: AgeStock, plus_group: int | None, survey_plus_groups: Mapping[str, int] | None
) -> AgeStock:
    """Return the stock with `plus_group` as its oldest age, and with its surveys' own plus groups.

    Numbers are summed. Weights, maturity, M and the shares before spawning are means weighted by
    each year's catch numbers, so the catch in weight is unchanged.
    """
    if survey_plus_groups is not None and not isinstance(survey_plus_groups, Mapping):
        raise InputError("survey_plus_groups must map the name of a survey to an age.")
    by_age = [s.name for s in stock.series if s.name in stock.surveys and _is_by_age(s)]
    for given, age in (survey_plus_groups or {}).items():
        (name,) = matched([given], by_age, "survey_plus_groups")
        stock = _with_survey_plus_group(stock, name, age)
    if plus_group is not None:
        limits = {"at_least": stock.ages[1], "at_most": stock.ages[-1]}
        if (oldest := whole_number("plus_group", plus_group, **limits)) < stock.ages[-1]:
            stock = _with_oldest_age(stock, oldest)
    notes = [
        f"The last age of '{series.name}', {series.bins[-1]:g}, is taken as one age. If it "
        "includes older fish, say so in survey_plus_groups."
        for series in stock.series
        if series.name in stock.surveys and _is_by_age(series) and not series.plus_group
    ]
    return replace(stock, notes=tuple(dict.fromkeys([*stock.notes, *notes]))) if notes else stock


def _is_by_age(series: AgeSeries) -> bool:
    return series.kind in ("numbers", "ages")


def _with_survey_plus_group(stock: AgeStock, name: str, given: object) -> AgeStock:
    notes, series = list(stock.notes), list(stock.series)
    for i, own in enumerate(stock.series):
        if own.name == name and _is_by_age(own):
            limits = {"at_least": own.bins[int(own.is_composition)], "at_most": own.bins[-1]}
            age = whole_number(f"The plus group of '{name}'", given, **limits)
            series[i] = _summed(own, age, notes)
    notes.append(f"Age {age} of '{name}' includes all older fish.")
    structure = dict(stock.structure)
    if name in (selectivity := structure.get("selectivity", {})):
        opened = _each_block(selectivity[name], _opened, age, int(stock.ages[-1]))
        structure["selectivity"] = selectivity | {name: opened}
    return replace(stock, series=tuple(series), structure=structure, notes=tuple(notes))


def _with_oldest_age(stock: AgeStock, oldest: int) -> AgeStock:
    first = oldest - stock.ages[0]
    notes = [
        *stock.notes,
        f"Ages {oldest}-{stock.ages[-1]} are one plus group. Its weights, maturity and M are means "
        "weighted by the catch numbers.",
    ]
    numbers = {name: _numbers(stock, name)[..., first:] for name in (*stock.fleets, *stock.surveys)}
    caught = np.sum([numbers[fleet] for fleet in stock.fleets], axis=0)
    if not caught.any():
        noted(notes, f"No catch at age shows ages {oldest}+, so they are weighted by survival.")
    mortality = stock.schedules.get("M", np.zeros(stock.schedules["weight"].shape))[..., first:]
    shares = _shares(caught, _shares(np.exp(mortality - mortality.cumsum(axis=-1)), 0))
    usual = shares.mean(axis=(0, 1))

    def merged(values: np.ndarray, weighting: np.ndarray) -> np.ndarray:
        older = values[..., first:]
        mean = (older * weighting).sum(axis=-1).clip(older.min(axis=-1), older.max(axis=-1))
        return np.concatenate([values[..., :first], mean[..., None]], axis=-1)

    # A fleet that has no weights of its own needs them now, or its catch would change.
    weights = dict.fromkeys(
        stock.fleets if len(stock.fleets) > 1 else (), stock.schedules["weight"]
    )
    ageing_error = stock.ageing_error
    if ageing_error is not None:
        read = np.column_stack([ageing_error[:, :first], ageing_error[:, first:].sum(axis=1)])
        ageing_error = np.vstack([read[:first], usual @ read[first:]])
    if any(series.kind == "lengths" for series in stock.series):
        noted(
            notes, f"Fish in the plus group take the length of age {oldest}, though they grow on."
        )
    series = [_cut(series, oldest, notes) for series in stock.series]
    kept = tuple(item for item in series if item is not None)
    names = {*stock.fleets, *(item.name for item in kept), *(index.name for index in stock.indices)}
    return replace(
        stock,
        ages=stock.ages[: first + 1],
        schedules={name: merged(values, shares) for name, values in stock.schedules.items()},
        weights={
            name: merged(values, _shares(numbers[name], shares) if name in numbers else shares)
            for name, values in (weights | dict(stock.weights)).items()
            if name in names
        },
        series=kept,
        ageing_error=ageing_error,
        structure=_structure(stock.structure, oldest, usual, notes),
        notes=tuple(notes),
    )


def _numbers(stock: AgeStock, name: str) -> np.ndarray:
    """Return a fleet's or survey's numbers (year, sex, age), with zero where they are unknown."""
    weight = stock.weights.get(name, stock.schedules["weight"])
    own = [series for series in stock.series if series.name == name and _is_by_age(series)]
    own = [s for s in own if s.kind == "numbers"] or [s for s in own if s.part != "discards"]
    own = [series for series in own if series.part == "catch"] or own
    numbers = np.zeros(weight.shape)
    for series in own:
        values = np.zeros(weight.shape)
        sexes = [i for i in range(stock.sexes) if series.sex in (None, SEXES[i])]
        cells = np.ix_(
            series.years - stock.years[0], sexes, series.bins.astype(int) - stock.ages[0]
        )
        values[cells] = np.nan_to_num(series.values)[:, None] / len(sexes)
        numbers += values / np.where(weight > 0, weight, np.inf) if series.by_weight else values
    if own and own[0].is_composition and name in stock.fleets:  # raise them to the catch
        sampled = (numbers * weight).sum(axis=(1, 2))
        catch = np.nan_to_num(np.append(stock.fleets[name], 0))
        numbers *= (catch / np.where(sampled > 0, sampled, np.inf))[:, None, None]
    return numbers


def _shares(numbers: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    """Return each age's share, or its mean share in a year without numbers."""
    totals = numbers.sum(axis=-1, keepdims=True)
    shares = numbers / np.where(totals > 0, totals, 1)
    years = (totals > 0).sum(axis=0)
    usual = np.where(years > 0, shares.sum(axis=0) / np.maximum(years, 1), otherwise)
    shares = np.where(totals > 0, shares, usual)
    shares[-1] = np.where(totals[-1] > 0, shares[-1], shares[-2])  # the year after the catch
    return shares


def _cut(series: AgeSeries, oldest: int, notes: list[str]) -> AgeSeries | None:
    """Fit a series to a stock whose plus group is `oldest`."""
    if not _is_by_age(series) or series.bins[-1] < oldest:
        return series
    what, young = f"Series '{series.label}'", series.bins < oldest
    if series.is_composition and not young.any():
        noted(notes, f"{what} lies wholly in the plus group, and is left out.")
        return None
    if not series.plus_group:
        short = f"{what} stops at age {series.bins[-1]:g}, so it lacks part of the plus group."
        if not series.is_composition:
            noted(
                notes,
                f"{short} Its age {listed(series.bins[~young])} is left out. If its last age "
                "includes older fish, say so in survey_plus_groups.",
            )
            if not young.any():
                return None
            return replace(series, bins=series.bins[young], values=series.values[:, young])
        noted(notes, f"{short} It is taken to select all of it.")
    return _summed(series, oldest, notes)


def _summed(series: AgeSeries, age: int, notes: list[str]) -> AgeSeries:
    """Sum the ages from `age` on. A sum with a gap is a gap, but a zero adds nothing."""
    what, old = f"Series '{series.label}'", series.bins >= age
    if old.sum() == 1 and series.bins[-1] == age:
        return replace(series, plus_group=True)
    zeros = set(series.zeros)
    was_zero = [[(year, age) in zeros for age in series.bins] for year in series.years]
    values = np.where(np.isnan(series.values) & was_zero, 0, series.values)
    notes[:] = [n for n in notes if not (n.startswith(f"{what} has ") and "no logarithm" in n)]
    parts = values[:, old]
    later = np.cumprod(np.isnan(parts[:, ::-1]), axis=1)[:, ::-1].cumprod(axis=0).astype(bool)
    later &= (later.sum(axis=0) > 1) & ~later[:, :1]
    if later.any():
        noted(
            notes,
            f"{what} lacks its oldest ages in its first years, "
            f"{listed(series.years[later.any(axis=1)])}. Its last number is taken to include them.",
        )
    total = np.where(later, 0, parts).sum(axis=1)
    if (lost := np.isnan(total) & (parts > 0).any(axis=1)).any():
        when = listed(series.years[lost])
        noted(notes, f"{what} has a gap among ages {age}+ in {when}, so their sum is left out.")
    return replace(
        series,
        bins=np.append(series.bins[~old], age),
        values=np.column_stack([values[:, ~old], total]),
        plus_group=True,
        zeros=(),
    )


def _structure(
    structure: Mapping[str, Any], oldest: int, shares: np.ndarray, notes: list[str]
) -> dict[str, Any]:
    result = dict(structure)
    if "fbar_ages" in result and result["fbar_ages"][1] > oldest:
        result["fbar_ages"] = [min(age, oldest) for age in result["fbar_ages"]]
        noted(notes, f"The ages of the reported F now end at the plus group, {oldest}.")
    if "selectivity" in result:
        result["selectivity"] = {
            gear: _each_block(blocks, _shortened, oldest, shares)
            for gear, blocks in result["selectivity"].items()
        }
    return result


def _each_block(blocks: Any, change: Any, *arguments: Any) -> Any:
    if isinstance(blocks, list):
        return [_each_block(block, change, *arguments) for block in blocks]
    return change(dict(blocks), *arguments) if isinstance(blocks, Mapping) else blocks


def _opened(block: dict[str, Any], age: int, oldest: int) -> dict[str, Any]:
    """Let a survey select the fish beyond its last age as it selects that age."""
    if "ages" in block:
        first, last = block["ages"]
        block["ages"] = [first, oldest]
        if str(last) in (fixed := block.get("fixed", {})):
            block["fixed"] = fixed | {str(a): fixed[str(last)] for a in range(last, oldest + 1)}
    if "flat_from" in block:
        block["flat_from"] = min(block["flat_from"], age)
    return block


def _shortened(block: dict[str, Any], oldest: int, shares: np.ndarray) -> dict[str, Any]:
    """End a selectivity at `oldest`, which is fixed if all its ages were or if no other age is."""
    ages = np.arange(oldest, oldest + shares.size)
    if "ages" in block:
        within = (ages >= block["ages"][0]) & (ages <= block["ages"][1])
        ages, shares = ages[within], shares[within]
        block["ages"] = [min(age, oldest) for age in block["ages"]]
    if "flat_from" in block:
        block["flat_from"] = min(block["flat_from"], oldest)
    fixed = block.get("fixed", {})
    if old := [fixed[str(age)] for age in ages if str(age) in fixed]:
        block["fixed"] = {age: value for age, value in fixed.items() if int(age) < oldest}
        if len(old) == ages.size:
            mean = np.average(old, weights=shares if shares.any() else None)
            block["fixed"][str(oldest)] = float(np.clip(mean, min(old), max(old)))
        elif max(old) > 0 and not any(block["fixed"].values()):
            block["fixed"][str(oldest)] = max(old)
    return block
