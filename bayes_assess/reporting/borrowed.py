"""In plain words: what a stock borrowed, from which stocks, and where it would stand without."""

import numpy as np
import xarray as xr

from bayes_assess.diagnostics.pooling import PoolingEffect, following
from bayes_assess.inference.result import Fit
from bayes_assess.reporting.formats import percent


def sentences(whole: Fit, name: str, effect: PoolingEffect | None) -> list[str]:
    """Describe one stock's share in the pools of a multi-stock fit."""
    found, weights = [], following(whole)
    for joined in vars(whole.model)["joined"]:
        if name not in (names := [member.stock for member in joined.members]):
            continue
        others = ", ".join(f"'{other}'" for other in names if other != name)
        origin = f". {joined.pool.learnt.source}" if joined.pool.learnt else f" from {others}"
        found.append(f"It borrows {joined.shared}{origin}.")
        if joined.follows:
            found.append(
                f"The chance that it follows that trend was {percent(joined.follows[name])} "
                f"beforehand, and is {percent(weights[joined.label, name])} in this fit."
            )
    if not found:
        return ["It is in no pool, so it borrows nothing."]
    fit = whole.stocks[name]
    found += [
        f"Its prior on {parameter.name} is borrowed too, and stays in place without the pools. "
        f"{parameter.prior.source}."
        for parameter in fit.model.parameters
        if parameter.prior and (parameter.prior.source or "").startswith("Learnt from")
    ]
    alone = effect.separate[name].posterior if effect else None
    if (
        alone is None
        and not fit.model.observations()
        and "implied_depletion" in fit.groups["prior"]
    ):
        alone = fit.groups["prior"]  # from catch alone, that is its posterior
    if alone is None:
        return [*found, "For its status alone, give the report the result of pooling_effect."]
    year = fit.model.stock.years[-1]
    doubt = " (NOT CONVERGED)" * bool(effect and not effect.separate[name].converged)
    return [
        *found,
        f"Without the pools{doubt} it would stand at {_status(alone, year)}. With them it is at "
        f"{_status(fit.posterior, year)}.",
    ]


def _status(draws: xr.Dataset, year: int) -> str:
    status = draws["B_over_BMSY"].sel(year=year).to_numpy()
    low, median, high = np.quantile(status, [0.025, 0.5, 0.975])
    return (
        f"{median:.2f} times B_MSY (95% interval {low:.2f} to {high:.2f}), with a "
        f"{percent(float(np.mean(status < 1)))} chance of being overfished"
    )
