"""What fitted stocks say of a new one, with a prior that they have in common counted once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_assess.errors import InputError
from bayes_assess.inference.result import Fit
from bayes_assess.models.parameters import Parameter
from bayes_assess.priors import Prior
from bayes_assess.priors.between_stocks import predictive_quantiles
from bayes_assess.priors.scales import Scale

#: Evenly spread probabilities, at which quantiles stand in for a distribution.
LEVELS = (np.arange(20_000) + 0.5) / 20_000


class Donor(NamedTuple):
    """A fitted stock's value of a quantity, on the scale on which stocks are normal."""

    draws: np.ndarray
    #: Its prior at the `LEVELS`, if that describes stocks in general and not this one.
    general_prior: np.ndarray | None = None


def general_priors(parameters: Sequence[Parameter], scale: Scale) -> list[np.ndarray | None]:
    """Return each stock's `general_prior`: a default, a library entry or one that is repeated."""
    priors, found = [parameter.prior for parameter in parameters], list[np.ndarray | None]()
    for parameter, prior in zip(parameters, priors, strict=True):
        if prior and (parameter.is_general or priors.count(prior) > 1):
            values = prior.quantile(LEVELS) ** (0.5 if parameter.on_variance else 1)
            inside = np.nextafter([scale.low, scale.high], [np.inf, -np.inf])
            found.append(scale.to_line(values.clip(*inside)).clip(-700, 700))
        else:
            found.append(None)
    return found


def new_stock(donors: Sequence[Donor], between_sd: float | Prior) -> np.ndarray:
    """Return evenly spaced quantiles of a new stock's value, under normal random effects.

    Each donor's general prior is divided out of its posterior, as one normal from another, which
    leaves what its data say. Those priors then serve once, as what is believed of a stock before
    any data. So donors that have learnt nothing return the prior that they were given.
    """
    priors = [donor.general_prior for donor in donors if donor.general_prior is not None]
    if not priors:
        return predictive_quantiles([donor.draws for donor in donors], between_sd)
    values = np.sort(np.concatenate(priors))[len(priors) // 2 :: len(priors)]
    centre, variance = values.mean(), values.var()
    precision, pull = np.transpose([_likelihood(donor, centre) for donor in donors])
    informed, uninformed = (
        _log_predictive(values - centre, variance, between_sd, precision * data, pull * data)
        for data in (1, 0)
    )
    weights = special.softmax(informed - uninformed)
    return np.interp(LEVELS, weights.cumsum() - weights / 2, values)


def from_their_pool(
    fits: Sequence[Fit], parameters: Sequence[Parameter], scale: Scale
) -> np.ndarray | None:
    """Return draws for a new stock, if the donors were fitted in one pool of this parameter.

    Each of their posteriors then already holds the prior and the data of all the others.
    """
    pools = [
        (fit.whole, joined)
        for fit, parameter in zip(fits, parameters, strict=True)
        if fit.whole
        for joined in vars(fit.whole.model)["joined"]
        for member in joined.members
        if member.parameter == parameter and fit.whole.stocks[member.stock] is fit
    ]
    if len({id(joined) for _, joined in pools}) == len(pools):
        return None
    whole, joined = pools[0]
    if joined.pool.form or sum(pooled is joined for _, pooled in pools) < len(fits):
        raise InputError(
            f"Some of these stocks were fitted in one pool of {parameters[0].name}, and would "
            "count each other's data again. Use separate fits, or only the stocks of one pool."
        )
    mean, sd = (
        whole.posterior[joined.label + end].to_numpy().reshape(-1, 1) for end in ("", "_sd")
    )
    return (scale.to_line(mean) + sd * special.ndtri(LEVELS[50::100])).ravel()


def _likelihood(donor: Donor, centre: float) -> tuple[float, float]:
    """Return λ and η of the donor's log-likelihood ηx − λx²/2, with x measured from `centre`."""
    mean, precision = donor.draws.mean() - centre, 1 / donor.draws.var()
    if (prior := donor.general_prior) is None:
        return precision, precision * mean
    before = 1 / prior.var()
    precision = max(precision, before)
    return precision - before, precision * mean - before * (prior.mean() - centre)


def _log_predictive(
    x: np.ndarray,
    variance: float,
    between_sd: float | Prior,
    precision: np.ndarray,
    pull: np.ndarray,
) -> np.ndarray:
    """Return a new stock's log density, up to a constant, if it has this variance before data."""
    sd = between_sd.quantile(LEVELS[50::100]) if isinstance(between_sd, Prior) else [between_sd]
    between = np.square(sd)[:, None]
    # The stocks' mean has what variance their spread leaves, but is never quite known.
    of_mean = np.maximum(variance - between, variance / 4)
    kept = 1 / (1 + precision * between)
    total, drawn = 1 / of_mean + kept @ precision[:, None], kept @ pull[:, None]
    log_marginal = np.sum(np.log(kept) + between * kept * pull**2, axis=1, keepdims=True)
    log_marginal += drawn**2 / total - np.log(of_mean * total)
    spread = 1 / total + between
    return special.logsumexp(
        (log_marginal - np.log(spread) - (x - drawn / total) ** 2 / spread) / 2, 0
    )
