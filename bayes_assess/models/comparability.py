"""Whether another assessment's series mean what a model's do, as far as shows before a fit."""

from typing import NamedTuple

import numpy as np

from bayes_assess.data.age_stock import AgeStock
from bayes_assess.data.other_results import OtherResults, OtherSeries
from bayes_assess.data.stock import listed, noted
from bayes_assess.data.tables.headings import plain
from bayes_assess.errors import InputError
from bayes_assess.models.base import Model


class Match(NamedTuple):
    """What a model and a table have in common."""

    #: The years that both have, for each quantity that has any.
    years: dict[str, np.ndarray]
    #: Why a difference may not be what it seems. Each was given as a warning.
    cautions: list[str]
    notes: list[str]


def match(model: Model, other: OtherResults) -> Match:
    """Find the quantities and years that both sides have, and warn where definitions differ."""
    shared = {name: series for name, series in other.series.items() if name in model.quantities}
    lacking = ", ".join(s.heading for name, s in other.series.items() if name not in shared)
    if not shared:
        raise InputError(
            f"{other.name} has only {lacking}, which a {model.family} model does not estimate."
        )
    found = Match({}, [], list(other.notes))
    if lacking:
        found.notes.append(f"Not compared, as this model has no such quantity: {lacking}.")
    span = np.append(model.stock.years, model.stock.years[-1] + 1)
    beyond: set[int] = set()
    for name, series in shared.items():
        theirs = series.values.index.to_numpy()
        ours = span[:-1] if name.startswith("F") else span
        if (both := np.intersect1d(ours, theirs)).size:
            found.years[name] = both
            beyond.update(np.setdiff1d(theirs, span))
            if span[-1] in theirs and span[-1] not in ours:
                found.notes.append(
                    f"'{series.heading}' in {span[-1]} is not compared: the catches end before it."
                )
        else:
            noted(
                found.cautions,
                f"{other.name}: the years of '{series.heading}', {listed(theirs)}, do not overlap "
                f"the model's, {listed(ours)}, so it is not compared.",
            )
        if difference := _other_definition(model, name, series, "ssb" in other.series):
            noted(found.cautions, f"{other.name}: '{series.heading}' {difference}.")
    if beyond:
        noted(
            found.cautions,
            f"{other.name}: the model has no estimates for {listed(sorted(beyond))}, so the "
            "table's are not compared.",
        )
    return found


def _other_definition(model: Model, name: str, series: OtherSeries, has_ssb: bool) -> str:
    """Say how their series differs from the model's, if the table shows that it does."""
    definition = model.quantities[name].definition
    ours = f"the model's is the {definition[0].lower()}{definition[1:]}"
    if name == "F":
        return _other_F(model, series, ours)
    if name == "recruits" and series.ages:
        first = _first_age(model)
        if first is not None and series.ages != (first, first):
            return f"is at age {_span(series.ages)}, but the model's recruits are at age {first}"
    if name in ("ssb", "biomass") and ("age" in series.heading.lower() or "+" in series.heading):
        return f"may be of some ages only, but {ours}"
    if name == "biomass":
        is_total = plain(series.heading) not in ("b", "biomass")
        if is_total and "ssb" not in model.quantities:
            return "is total biomass, but a model without ages has the biomass that is fished"
        if not is_total and not has_ssb and "ssb" in model.quantities:
            return "is compared with total biomass. If it is spawning biomass, head it 'SSB'"
    return ""


def _first_age(model: Model) -> int | None:
    if biology := getattr(model, "biology", None):
        return int(biology.age[0])
    return int(model.stock.ages[0]) if isinstance(model.stock, AgeStock) else None


def _other_F(model: Model, series: OtherSeries, ours: str) -> str:
    if series.is_harvest_rate:
        return "" if "harvest rate" in ours else f"is a harvest rate, but {ours}"
    if fbar_ages := model.options.get("fbar_ages"):
        if series.ages is None or series.ages == tuple(fbar_ages):
            return ""
        return (
            f"is over ages {_span(series.ages)}, but the model's F is over ages "
            f"{_span(fbar_ages)}. To compare like with like, set fbar_ages = {list(series.ages)}"
        )
    is_mean = series.ages or plain(series.heading).startswith(("fbar", "f_bar", "mean", "f_rep"))
    return f"is a mean over ages, but {ours}" if is_mean else ""


def _span(ages: tuple[int, int]) -> str:
    return "-".join(map(str, dict.fromkeys(ages)))
