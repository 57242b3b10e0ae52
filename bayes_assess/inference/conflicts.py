"""Signs that a fit's priors belong to another stock, or to another unit of catch.

Such a fit can converge well, and be absurd.
"""

import numpy as np

from bayes_assess.inference.result import Fit

MAX_IMPOSSIBLE_SHARE = 0.99
#: A posterior median with less than this share of the prior beyond it contradicts the prior.
MIN_TAIL = 0.005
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
    return sentences
