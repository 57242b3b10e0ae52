"""Signs that a fit's priors belong to another stock, or to another unit of catch.

Such a fit can converge well, and be absurd.
"""

import numpy as np

from bayes_assess.inference.result import Fit
from bayes_assess.models.base import Model

MAX_IMPOSSIBLE_SHARE = 0.99
#: A posterior median with less than this share of the prior beyond it contradicts the prior.
MIN_TAIL = 0.005
#: A depletion prior strains the others if more than this share of it is removed; if this share of
#: their draws reach its median; or if that is within a wider tail, as is a parameter that it moves.
MAX_REMOVED, MIN_IMPLIED_TAIL, MIN_MELDED_TAIL = 0.25, 0.001, 0.025
_NOISE = ("process_sd", "recruitment_sd")
_ABRUPT_FALL, _MAX_ABOVE_CAPACITY = 0.25, 0.25
# Error SDs and catchability are left out, because a vague prior has no meaningful tails.
_WATCHED = ("K", "MSY", "B0", "R0", "r", "M", "steepness", "initial_depletion")


def prior_conflicts(fit: Fit) -> list[str]:
    """Return a sentence for each sign."""
    sentences = []
    prior = fit.groups.get("prior")
    if prior is not None and prior.attrs.get("rejected_share", 0) > MAX_IMPOSSIBLE_SHARE:
        sentences.append(
            f"The catches could not be taken from {MAX_IMPOSSIBLE_SHARE:.0%} or more of the stocks "
            "that the priors describe. Check that the priors are this stock's, in its units."
        )
    for parameter in fit.model.parameters:
        if (
            parameter.name in _WATCHED
            and parameter.prior
            and parameter.member is None
            and parameter.name in fit.posterior
        ):
            median = float(np.median(fit.posterior[parameter.name]))
            if not MIN_TAIL < float(parameter.prior.cdf(median)) < 1 - MIN_TAIL:
                low, high = parameter.prior.quantile([MIN_TAIL, 1 - MIN_TAIL])
                sentences.append(
                    f"The data put {parameter.name} at {median:.4g}, outside the range {low:.4g} "
                    f"to {high:.4g} that holds {1 - 2 * MIN_TAIL:.0%} of its prior. The result is "
                    "a compromise between the two, so check that prior."
                )
    preset = _doubtful_last_catch(fit.model) + _beyond_capacity(fit)
    return sentences + _strained_depletion(fit) + preset


def why_removed(model: Model) -> str:
    """Say why a melded model may lack a part of its depletion prior."""
    if any(model.regressed):
        return "the indices leave it very unlikely"
    others = " and at the other stated depletions" * (len(model.depletion_priors) > 1)
    return (
        f"no stock that the other priors allow could have had these catches and stood there{others}"
    )


def _strained_depletion(fit: Fit) -> list[str]:
    """Melding keeps a depletion prior however badly it suits the other priors."""
    model, draws, sentences = fit.model, fit.groups.get("prior"), []
    if draws is None or "depletion_removed" not in draws.attrs:
        return []
    removed = np.ravel(draws.attrs["depletion_removed"])
    for prior, share in zip(model.depletion_priors, removed, strict=True):
        if share > MAX_REMOVED:
            sentences.append(
                f"The prior for depletion in {prior.year} conflicts with the rest of the model: "
                f"{share:.0%} of it was removed, because {why_removed(model)}. Status is a "
                "compromise, so find out which is wrong."
            )
    if "implied_depletion" not in draws:
        return sentences
    moved = [
        f"{parameter.name} from {parameter.typical:.3g} to {median:.3g}"
        for parameter in model.parameters
        if parameter.name in (*_WATCHED, *_NOISE) and parameter.prior and not parameter.on_variance
        for median in [float(draws[parameter.name].median())]
        if not MIN_MELDED_TAIL < parameter.prior.cdf(median) < 1 - MIN_MELDED_TAIL
    ]
    for prior in model.depletion_priors:
        implied, median = draws["implied_depletion"].sel(year=prior.year), prior.quantile(0.5)
        below = float((implied < median).mean())
        if min(below, 1 - below) < (MIN_MELDED_TAIL if moved else MIN_IMPLIED_TAIL):
            sentences.append(
                f"The prior for depletion in {prior.year} has a median of {median:.2f}, but the "
                f"other priors and the catches imply {float(implied.median()):.2f}, and "
                f"{min(below, 1 - below):.1%} of their draws reach it. The fit gets there by "
                + (f"moving {', '.join(moved)}" if moved else "unlikely parameters or luck")
                + ". Check that these priors can all be true."
            )
    return sentences


def _doubtful_last_catch(model: Model) -> list[str]:
    if not model.learnt_depletion:
        return []
    catch, years = model.stock.catch, model.stock.years
    closed = catch.size - np.trim_zeros(catch, "b").size
    falls = [k for k in (1, 2, 3) if catch[-k:].max() < _ABRUPT_FALL * catch[-k - 3 : -k].min()]
    if not (span := closed or max(falls, default=0)):
        return []
    return [
        f"The catch fell abruptly in {years[-span]}, and the preset reads that as a sign of a low "
        "stock. If the year is incomplete, leave it out. If the fishery was closed for another "
        "reason, state a depletion."
    ]


def _beyond_capacity(fit: Fit) -> list[str]:
    """Assessed stocks often stand further above B_MSY than a production curve's K does."""
    if not (learnt := fit.model.learnt_depletion):
        return []
    share = float((fit.posterior["depletion"].sel(year=learnt.year) > 1).mean())
    if share <= _MAX_ABOVE_CAPACITY:
        return []
    return [
        f"The preset puts the stock above its unfished level with a chance of {share:.0%}, as "
        "lightly fished assessed stocks often stand far above B_MSY. Read B/B_MSY rather than "
        "depletion, and do not take an OFL above MSY as sustainable."
    ]
