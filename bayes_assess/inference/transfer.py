"""Turning the posteriors of some stocks into a prior for another."""

import warnings
from collections.abc import Iterable, Mapping

import numpy as np
from scipy import special

from bayes_assess.errors import ConvergenceWarning, InputError, InputWarning, number, unknown
from bayes_assess.inference import donors
from bayes_assess.inference.result import Fit
from bayes_assess.priors import Prior, lognormal
from bayes_assess.priors.scales import Scale, scale_of

_BETWEEN_SD = lognormal(median=0.5, log_sd=0.5)


def prior_from_fits(
    fits: Fit | Iterable[Fit] | Mapping[str, Fit],
    quantity: str,
    *,
    between_sd: float | Prior = _BETWEEN_SD,
) -> Prior:
    """Return a prior on `quantity` for another stock, from one or several fitted stocks.

    On the log scale (the logit, for a bounded quantity) each stock's value is normal about a common
    mean with SD `between_sd`, and each posterior is a normal estimate of its stock's value. A prior
    that several fits have in common counts once, not once for each.

    Parameters
    ----------
    fits : Fit or list of Fit or mapping
        One fit of each stock.
    quantity : str
        The name of a fitted quantity, such as "r".
    between_sd : float or Prior, optional
        The SD between stocks on that scale: a number, or a prior that the fits update. With few
        fits it decides the width.

    Returns
    -------
    Prior
        The predictive distribution of a new stock, in the unit of the quantity.
    """
    fits = fits.values() if isinstance(fits, Mapping) else fits
    fits = list(fits) if isinstance(fits, Iterable) else [fits]
    if not fits or not all(isinstance(fit, Fit) for fit in fits):
        raise InputError("prior_from_fits takes a Fit, or a list of them.")
    if not isinstance(between_sd, Prior):
        between_sd = number("between_sd", between_sd, above=0)
    elif between_sd.bounds[0] < 0:
        raise InputError("The prior on between_sd must not go below zero.")
    for i, fit in enumerate(fits):
        if any(
            np.array_equal(fit.model.stock.catch, other.model.stock.catch) for other in fits[:i]
        ):
            raise InputError(f"'{fit.model.stock.name}' is there twice. Use one fit of each stock.")
    scale = _common_scale(fits, quantity)
    values = _new_stock(fits, quantity, scale, between_sd)
    names = [fit.model.stock.name + " (NOT CONVERGED)" * (not fit.converged) for fit in fits]
    source = (
        f"Predicted from the posteriors of {quantity} for {'; '.join(names)}. SD between stocks "
        f"on the {scale.name} scale: {between_sd}"
    )
    if not all(fit.converged for fit in fits):
        warnings.warn(source, ConvergenceWarning, 2)
    return scale.from_draws(scale.from_line(values), source)


def _new_stock(
    fits: list[Fit], quantity: str, scale: Scale, between_sd: float | Prior
) -> np.ndarray:
    estimates = [_estimate(fit, quantity, scale) for fit in fits]
    parameters = [parameter for fit in fits for parameter in fit.model.named(quantity)[:1]]
    if len(fits) == 1:
        priors: list[np.ndarray | None] = [None]
    elif len(parameters) < len(fits):
        priors = _implied_priors(fits, quantity, scale)
    elif (pooled := donors.from_their_pool(fits, parameters, scale)) is not None:
        return pooled
    else:
        priors = donors.general_priors(parameters, scale)
    return donors.new_stock(list(map(donors.Donor, estimates, priors)), between_sd)


def _implied_priors(fits: list[Fit], quantity: str, scale: Scale) -> list[np.ndarray | None]:
    """Return a derived quantity's prior, as a normal, in each fit where another has one like it."""
    moments = np.full((len(fits), 2), np.nan)
    for i, fit in enumerate(fits):
        if quantity not in fit.groups.get("prior", ()):
            continue
        draws = fit.groups["prior"][quantity].to_numpy().ravel()
        if (draws := draws[(draws > scale.low) & (draws < scale.high)]).size:
            moments[i] = scale.to_line(draws).mean(), scale.to_line(draws).std()
    # The margin allows for Monte Carlo error, and for the draws that each catch rules out.
    alike = [(abs(moments - own) < own[1] / 2).all(axis=1).sum() > 1 for own in moments]
    return [
        mean + sd * special.ndtri(donors.LEVELS) if is_repeated else None
        for (mean, sd), is_repeated in zip(moments, alike, strict=True)
    ]


def _common_scale(fits: list[Fit], quantity: str) -> Scale:
    """Return the quantity's scale, if it means the same in every fit and can pass to another."""
    meanings = set()
    for fit in fits:
        posterior, quantities = fit.posterior, fit.model.quantities
        single = [name for name in quantities if name in posterior and posterior[name].ndim == 2]
        if quantity not in single:
            raise unknown(f"single quantity of '{fit.model.stock.name}':", quantity, single)
        if quantities[quantity].units not in ("", "per year"):
            raise InputError(
                f"{quantity} depends on a stock's size, so it says nothing of another."
            )
        if (quantity, fit.model.options.get("recruitment")) == ("steepness", "hockey-stick"):
            raise InputError("The steepness of a hockey stick is not that of other curves.")
        ricker = quantity == "steepness" and fit.model.options.get("recruitment") == "ricker"
        name = "ricker_steepness" if ricker else quantity
        meanings.add((name, quantities[quantity].definition if quantity == "F_MSY" else ""))
    if len(meanings) > 1:
        raise InputError(f"The fits define {quantity} in different ways, so it cannot be pooled.")
    return scale_of(meanings.pop()[0])


def _estimate(fit: Fit, quantity: str, scale: Scale) -> np.ndarray:
    """Return a fit's draws on the unbounded scale."""
    draws, stock = fit.posterior[quantity].to_numpy().ravel(), fit.model.stock.name
    if np.ptp(draws) <= 1e-9 * abs(draws[0]):
        raise InputError(f"{quantity} was fixed in '{stock}', so that fit says nothing about it.")
    if not scale.holds(draws):
        raise InputError(f"In '{stock}', {quantity} goes outside {scale.low:g} to {scale.high:g}.")
    estimate = scale.to_line(draws)
    for parameter in fit.model.parameters:
        if parameter.name == quantity and parameter.prior and not parameter.on_variance:
            before = scale.to_line(parameter.prior.quantile([0.1, 0.5, 0.9]))
            after = np.quantile(estimate, [0.1, 0.5, 0.9])
            if np.abs(after - before).max() < 0.1 * np.ptp(before):
                message = f"The data of '{stock}' hardly moved the prior on {quantity}."
                warnings.warn(f"{message} The new prior mostly repeats it.", InputWarning, 3)
    return estimate
