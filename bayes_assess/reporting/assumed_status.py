"""In plain words: how much of a status is assumed, and what assessed stocks would suggest."""

import numpy as np

from bayes_assess.diagnostics.second_opinion import (
    MAX_DIFFERENCE,
    has_second_opinion,
    second_opinion,
    track_record,
)
from bayes_assess.inference.conflicts import why_removed
from bayes_assess.inference.result import Fit
from bayes_assess.models.assessed import Neighbours
from bayes_assess.reporting.formats import percent

#: A smaller share of a depletion prior than this cannot be told from none.
_LEAST_REMOVED = 0.01


def assumed(fit: Fit) -> list[str]:
    """Say what stands in for abundance data, and what became of each depletion prior."""
    model, has_data, sentences = fit.model, "observed_data" in fit.groups, []
    pools = vars(fit.whole.model)["joined"] if fit.whole else ()
    is_pooled = any(member.stock == model.name for joined in pools for member in joined.members)
    if not has_data:
        sentences.append(
            "No abundance data of this stock were fitted. Its status follows from its priors and "
            "catches, and from the assumption that it is like the other stocks of its pools."
            if is_pooled
            else "No abundance data were fitted, so this status is an assumption, not a "
            "measurement: it follows from the priors and from the stock having supplied its "
            "catches."
        )
    removed = np.ravel(fit.groups["prior"].attrs.get("depletion_removed", []))
    for i, prior in enumerate(model.depletion_priors):
        whose = "preset's" if prior is model.learnt_depletion else "stated"
        if not has_data and not is_pooled:
            result = float(fit.posterior["depletion"].sel(year=prior.year).median())
            sentences.append(
                f"The {whose} prior for depletion in {prior.year} has a median of "
                f"{prior.quantile(0.5):.2f}. "
                + (
                    f"In the fit it is {result:.2f}."
                    if model.is_melded
                    else f"With the other priors and the catches it becomes {result:.2f}."
                )
            )
        if removed.size and removed[i] >= _LEAST_REMOVED:
            sentences.append(
                f"About {removed[i]:.0%} of the {whose} prior for depletion in {prior.year} was "
                f"removed, because {why_removed(model)}."
            )
        elif removed.size and not has_data:
            sentences.append(f"The catches rule out under {_LEAST_REMOVED:.0%} of that prior.")
    return sentences


def opinion(fit: Fit) -> list[str]:
    """Give the second opinion, and how often such fits agreed with full assessments."""
    if "assessed_stocks" not in fit.model.options:
        return []
    sentences = ["The catch series is too short for a second opinion from assessed stocks."]
    has_index = "observed_data" in fit.groups
    is_preset = bool(fit.model.learnt_depletion) and all(fit.model.regressed)
    if has_second_opinion(fit):
        other = second_opinion(fit).iloc[1]
        sentences = [
            f"Second opinion: fully assessed stocks with such {_evidence(fit)} stood at "
            f"{other['q50']:.2f} times B_MSY (90% interval {other['q5']:.2f} to {other['q95']:.2f}"
            f"), with a {percent(other['overfished'])} chance of being overfished."
            + " The preset rests on that prediction, so it is no independent check."
            * is_preset
        ]
    is_preset |= bool(fit.model.learnt_depletion) and not has_index
    record = track_record(is_preset, has_index)
    how = "the preset" if is_preset else "default priors"
    data = "with an index" if has_index else "from catch alone"
    data += " and a vague depletion prior" * (not is_preset and not has_index)
    return [
        *sentences,
        f"On {record['stocks']} real stocks, production fits {data}, under {how}, had the full "
        f"assessment's B/B_MSY inside their 90% interval for {record['covered']:.0%}, and on the "
        f"same side of B_MSY for {record['same_side']:.0%}.",
    ]


def disagreement(fit: Fit, briefly: bool = False) -> list[str]:
    """Warn if the fit and the second opinion conflict."""
    if not has_second_opinion(fit) or not (table := second_opinion(fit))["conflict"].any():
        return []
    own, other = (row for _, row in table.iterrows())
    is_by_chance = abs(own["overfished"] - other["overfished"]) > MAX_DIFFERENCE
    is_higher = (
        own["overfished"] < other["overfished"] if is_by_chance else own["q50"] > other["q50"]
    )
    side = "optimistic" if is_higher else "pessimistic"
    if briefly and is_by_chance:
        return [
            f"This status may be too {side}: fully assessed stocks with such {_evidence(fit)} "
            f"had a {percent(other['overfished'])} chance of being overfished, against "
            f"{percent(own['overfished'])} here."
        ]
    if briefly:
        return [
            f"This status may be too {side}: fully assessed stocks with such {_evidence(fit)} "
            f"stood at {other['q50']:.2f} times B_MSY, against {own['q50']:.2f} here."
        ]
    is_preset = Neighbours(fit.model.stock, fit.model.options).is_preset
    return [
        f"This fit and the second opinion conflict. The fit puts the stock at {own['q50']:.2f} "
        f"times B_MSY in {own['year']}, with a {percent(own['overfished'])} chance of being "
        f"overfished. Fully assessed stocks with such {_evidence(fit)} suggest {other['q50']:.2f} "
        f"times, and {percent(other['overfished'])}. The fit may be too "
        f"{side}: before advising on it, "
        "find what supports its status"
        + (' and compare a fit with preset = "assessed-stocks".', ".")[is_preset]
    ]


def _evidence(fit: Fit) -> str:
    return "catches and indices" if fit.model.stock.indices else "catches"
