"""A report's first screen, for a manager: status, advice, and what most limits trust in them."""

import re
from collections.abc import Callable, Iterable, Sequence
from types import ModuleType
from typing import NamedTuple

import numpy as np

from bayes_assess.advice.agencies.yearly import LEVELS
from bayes_assess.advice.catch_options import Advice
from bayes_assess.advice.ensembles import Ensemble, as_ensemble
from bayes_assess.advice.status import StatusYear, quiet_status, status_years
from bayes_assess.inference import modes
from bayes_assess.inference.conflicts import prior_conflicts
from bayes_assess.inference.convergence import Check
from bayes_assess.inference.result import Fit
from bayes_assess.reporting import advice_text, assumed_status, wording
from bayes_assess.reporting.agencies import iccat, ices, pfmc
from bayes_assess.reporting.agencies.common import biomass_name, unit
from bayes_assess.reporting.formats import amount, figure, first_few, interval

STYLES: dict[str, ModuleType] = {"ices": ices, "pfmc": pfmc, "iccat": iccat}
_MOST_LIMITS = 3
_UNCONVERGED = "The sampler did not converge, so every number here may be wrong."
_NO_RETROSPECTIVE = "No retrospective was run, so the model's record of revisions is unknown."
_CONDITIONAL = "The probabilities hold under {} priors, which may themselves be wrong."
#: A 95% interval whose ends are this many times apart is worth a warning.
_WIDE = 2.5
#: The checks whose failure matters most to advice, in order. Some are said more plainly.
_GRAVEST = {
    "mohns_rho": "The estimates have shifted as years were added, so these may be revised too.",
    "default_prior": "",
    "forecast_recruitment": "",
    "leave_out": "",
    "mase": "The model forecasts the indices no better than their last values do.",
    "contraction": "The data say little about the size of the stock, so that rests on the priors.",
    "prior_sensitivity": "The result depends on the priors, and not on the data alone.",
    "runs": "The model and an index disagree for years on end.",
    "predictive": "The model does not reproduce some patterns in the data.",
    "process_error": "Year classes stray from the model, so its intervals may be too narrow.",
}
_MILDER = {"pareto_k": "A few observations weigh heavily, so an error in one of them would matter."}


class Briefing(NamedTuple):
    """The sentences of the first screen. The first of `status` and of `advice` is the headline."""

    alarms: list[str]
    status: list[str]
    advice: list[str]
    limits: list[str]


def alarms(fit: Fit, advice: Sequence[Advice], checks: Sequence[Check]) -> list[str]:
    """Name every failure: of convergence, and of any other check."""
    found = [fit.convergence_warning()]
    found += [item.projection.source.convergence_warning() for item in advice]
    if failed := [wording.check_label(check.check) for check in checks if not check.passed]:
        named = first_few(failed, 4)
        is_base = any(len(item.projection.source.fits) > 1 for item in advice)
        which = "base case" if is_base else "model"
        found.append(f"The {which} failed {len(failed)} of its diagnostic checks: {named}.")
    return list(dict.fromkeys(filter(None, found)))


def source_of(fit: Fit, advice: Advice | None) -> Ensemble:
    """Return the ensemble that the advice rests on, or else the fit."""
    is_several = advice is not None and len(advice.projection.source.fits) > 1
    return advice.projection.source if advice and is_several else as_ensemble(fit)


def status(fit: Fit, year: StatusYear, advice: Advice | None = None) -> list[str]:
    """State the status against the agreed points, or else the body's, or else those of MSY."""
    source, points = source_of(fit, advice), fit.reference_points
    p = quiet_status(source, year).set_index("statement")["probability"]
    (year, F_year), name = status_years(fit, year), biomass_name(source)

    def estimate(quantity: str, when: int, form: Callable[[float], str], units: str = "") -> str:
        median, low, high = np.quantile(source.mixed(quantity).sel(year=when), LEVELS)
        return f"{form(median)}{units} (95% interval {form(low)} to {form(high)})"

    def against(point: str, statement: str, side: str) -> str:
        units = unit(source, of="ssb") * point.startswith("B")
        value = f" of {points[point]:,.10g}{units}" if point in points else ""
        return wording.likely(p[statement], f"{side} {'the ' * bool(value)}{point}{value}")

    fishing = f"Fishing mortality in {F_year} was {against('F_MSY', 'F_over_FMSY > 1', 'above')}."
    if advice and advice.style == "pfmc":
        target = advice.tables["harvest_limits"]["target"].iloc[0]
        below = float(np.mean(source.mixed("depletion").sel(year=year) < target))
        state = wording.likely(below, f"below its target of {target:.0%} of the unfished level")
        last = advice.tables["recent_exploitation"].iloc[-1]
        if "above_proxy" in last:
            state_F = wording.likely(last["above_proxy"], "above the proxy for MSY")
            fishing = f"Fishing intensity in {last['year']} was {state_F}."
        share = estimate("depletion", year, "{:.0%}".format)
        return [f"In {year} the stock was {state}.", f"It stood at {share}.", fishing]
    judged = [key for key in ("B_trigger", "B_pa", "B_lim") if key in points]
    if not judged:
        headline = wording.overfished(p, year, F_year, source.has("ssb"))
        ratios = [("B_over_BMSY", year, " times B_MSY"), ("F_over_FMSY", F_year, " times F_MSY")]
        biomass, F = (estimate(key, when, figure, units) for key, when, units in ratios)
        return [headline, f"{name} was {biomass}, and fishing mortality {F}."]
    judged = judged[:1] + ["B_lim"] * ("B_lim" in judged[1:])
    states = [against(key, f"B_over_{key.replace('_', '')} < 1", "below") for key in judged]
    size = estimate("ssb", year, figure, unit(source, of="ssb"))
    return [f"In {year} the stock was {', and '.join(states)}.", fishing, f"{name} was {size}."]


def advised(advice: Advice) -> list[str]:
    """Give the advice in a few sentences."""
    source = advice.projection.source
    if advice.style:
        found = STYLES[advice.style].sentences(advice)
    elif advice.arguments.get("basis"):
        catch = f"{amount(advice.catch)}{unit(source)}"
        found = [f"“{advice.basis}” gives {catch} for {advice.projection.first_year}."]
    else:
        return advice_text.headline(advice)
    return [*found, *advice_text.ensemble_sentence(advice)]


def limits(fit: Fit, advice: Advice | None, checks: Sequence[Check], ran: bool) -> list[str]:
    """Return the few things that most limit trust, the gravest first.

    `ran` says whether there was a retrospective. The checks are of `fit`, so beside an ensemble's
    status they are marked as the base case's.
    """
    source, warned = source_of(fit, advice), advice.projection.cautions if advice else ()
    others = {name: other for name, other in source.fits.items() if other.model != fit.model}

    def own(texts: Iterable[str]) -> list[str]:
        is_alone = len(source.fits) == 1
        return [text if is_alone else f"{text.rstrip('.')} (base case)." for text in texts]

    found = [_UNCONVERGED] * (not (fit.converged and source.converged))
    found += own(map(first_sentence, prior_conflicts(fit)))
    found += own(assumed_status.disagreement(fit, briefly=True))
    if "observed_data" not in fit.groups:
        found += own(map(first_sentence, assumed_status.assumed(fit)[:1]))
    found += own(map(first_sentence, modes.described(fit)[:1]))
    found += [text.partition(": set ")[0].rstrip(".") + "." for text in warned]
    grave, milder = _failures(checks, warned)
    found += own(grave)
    for name, other in others.items():
        found += [f"In '{name}': {first_sentence(text)}" for text in prior_conflicts(other)[:1]]
    found += advice.notes if advice else ()
    is_agreed = "F_MSY" in fit.reference_points  # then the model's own does not matter
    cautions = map(first_sentence, fit.model.cautions(fit.groups))
    found += own([text for text in cautions if not (is_agreed and "F_MSY" in text)] + milder)
    latest = source.mixed("ssb").isel(year=-1)
    low, high = np.quantile(latest, LEVELS[1:])
    if high > _WIDE * low:
        found.append(
            f"The size of the stock in {latest['year'].item()} is poorly known: from "
            f"{interval(low, high)}{unit(source, of='ssb')} (95% interval)."
        )
    if not ran and "observed_data" in fit.groups:
        found.append(_NO_RETROSPECTIVE)
    models = "these models and their" if len(source.fits) > 1 else "this model and its"
    found.append(_CONDITIONAL.format(models))
    return list(dict.fromkeys(found))[:_MOST_LIMITS]


def of_several(
    fit: Fit,
    year: StatusYear,
    advice: Sequence[Advice],
    checks: Sequence[Check],
    conflicts: Sequence[str],
    ran: bool,
) -> Briefing:
    """Give each stock of a multi-stock fit one sentence of status, and one of advice."""
    by_name = {item.projection.source.base_fit.model.name: item for item in advice}
    stocks = [(name, own, by_name.get(own.model.name)) for name, own in fit.stocks.items()]
    label = "{}. {}".format if len(stocks) > 1 else lambda _, text: text
    found = [_UNCONVERGED] * (not fit.converged) + list(map(first_sentence, conflicts))
    if poor := [name for name, own, _ in stocks if "observed_data" not in own.groups]:
        found.append(
            f"No abundance data were fitted for {', '.join(poor)}. Status there follows from the "
            "priors, the catches and what is borrowed from other stocks."
        )
    for name, own, item in stocks:
        doubts = [*prior_conflicts(own), *(item.projection.cautions if item else ())]
        found += [label(name, first_sentence(text)) for text in doubts]
    found += [text for part in _failures(checks, found) for text in part]
    found += [_NO_RETROSPECTIVE] * (not ran) + [_CONDITIONAL.format("this model and its")]
    return Briefing(
        [],
        [label(name, status(own, year, item)[0]) for name, own, item in stocks],
        [label(name, advised(item)[0]) for name, _, item in stocks if item],
        list(dict.fromkeys(found))[:_MOST_LIMITS],
    )


def _failures(checks: Sequence[Check], said: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return a sentence for each failed check: the gravest in their order, and then the others."""
    kinds: dict[str, str] = {}
    for check in checks:
        if not check.passed and not any(check.advice in sentence for sentence in said):
            kind = wording.check_kind(check.check)
            kinds.setdefault(kind, (_GRAVEST | _MILDER).get(kind) or first_sentence(check.advice))
    grave = [kinds.pop(kind) for kind in _GRAVEST if kind in kinds]
    return grave, list(kinds.values())


def first_sentence(text: str) -> str:
    """Return the start of a longer warning."""
    return re.split(r"(?<!\bal\.)(?<=\.) (?=[A-Z])", text, maxsplit=1)[0]
