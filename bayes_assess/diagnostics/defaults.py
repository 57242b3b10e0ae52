"""Whether status hangs on a prior that the user never chose."""

from functools import partial

import numpy as np
import xarray as xr
from scipy import special

from bayes_assess.diagnostics.influence import keeping_depletion
from bayes_assess.inference.convergence import Check
from bayes_assess.inference.result import Fit
from bayes_assess.priors import Prior

#: How far the chance of being overfished may range as a default prior moves one SD either way.
MAX_RANGE = 0.2
_WATCHED = ("K", "MSY", "B0", "r", "initial_depletion", "process_sd", "M", "steepness")


def checks(fit: Fit) -> list[Check]:
    """Return a failed check for each such default. In a multi-stock fit, each names its stock."""
    return [
        check._replace(check=f"{name}: {check.check}") if len(fit.stocks) > 1 else check
        for name, stock_fit in fit.stocks.items()
        for check in _of_stock(stock_fit)
    ]


def _scores(name: str, at: int, prior: Prior, power: int, draws: xr.Dataset) -> np.ndarray:
    """Return normal scores. Weighting by their exponential moves the prior up by one SD."""
    values = np.atleast_3d(draws[name])[..., at]
    return special.ndtri(np.clip(prior.cdf(values**power), 1e-6, 1 - 1e-6))


def _of_stock(fit: Fit) -> list[Check]:
    if "B_over_BMSY" not in fit.posterior or fit.model.rejections:
        return []
    year, found = fit.model.stock.years[-1], []
    is_overfished = fit.posterior["B_over_BMSY"].sel(year=year).to_numpy().ravel() < 1
    for parameter in fit.model.parameters:
        name, prior = parameter.name, parameter.prior
        if name not in _WATCHED or not (prior and parameter.default) or name not in fit.posterior:
            continue
        power = 2 if parameter.on_variance else 1
        at = [own.member for own in fit.model.named(name)].index(parameter.member)
        scores = keeping_depletion(fit, partial(_scores, name, at, prior, power)).ravel()
        name += f", {parameter.member}" if parameter.member else ""
        lower, higher = (special.softmax(sign * scores) @ is_overfished for sign in (-1, 1))
        if (change := abs(higher - lower)) > MAX_RANGE:
            low, middle, high = prior.quantile(special.ndtr([-1, 0, 1])) ** (1 / power)
            advice = (
                f"Status hangs on the default prior for {name}, which you did not choose. With its "
                f"median at {low:.3g} or {high:.3g} in place of {middle:.3g}, the chance that the "
                f"stock is overfished would be {lower:.0%} or {higher:.0%}, not "
                f"{is_overfished.mean():.0%}. State a prior for it, and show others as scenarios."
            )
            found.append(Check(f"default_prior[{name}]", float(change), MAX_RANGE, False, advice))
    return found
