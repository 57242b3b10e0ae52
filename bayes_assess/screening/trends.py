"""What an abundance index shows without a population model."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_assess.biology.arrays import checked
from bayes_assess.data.stock import listed, noted, sorted_years
from bayes_assess.errors import InputError, check_known
from bayes_assess.screening.estimate import Estimate
from bayes_assess.screening.inputs import (
    DRAWS,
    Uncertain,
    drawn,
    generator,
    possible,
    series,
    typical,
)
from bayes_assess.screening.regression import Regression, line, regress

CATEGORIES = ("Vulnerable", "Endangered", "Critically Endangered")
THRESHOLDS = {"A1": (0.5, 0.7, 0.9), "A2": (0.3, 0.5, 0.8)}
_CORRELATIONS = np.arange(0, 0.91, 0.1)


def decline(
    year: ArrayLike,
    index: ArrayLike,
    *,
    generation_time: Uncertain | None = None,
    criterion: str = "A2",
    draws: int = DRAWS,
    seed: int = 0,
) -> Estimate:
    """Estimate the `decline` over three generations or ten years, whichever is longer.

    The `trend` is the slope of ln index over that period, up to the last year; `remaining` is
    exp(trend · period), and the decline is 1 − remaining. The draws allow for residuals with a
    yearly autocorrelation from 0 to 0.9.

    Parameters
    ----------
    year : array_like
        The calendar year of each value.
    index : array_like
        An index of abundance, in any unit.
    generation_time : float or Prior, optional
        In years. Without it, the period is ten years.
    criterion : str, optional
        The IUCN thresholds: 30, 50 and 80% under "A2", or 50, 70 and 90% under "A1", where the
        cause has ceased.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    Estimate
        `decline`, `remaining` and the yearly `trend`, with the `probabilities` of reaching each
        IUCN threshold.
    """
    check_known("IUCN criterion", criterion, THRESHOLDS)
    rng, notes = generator(draws, seed), list[str]()
    year, index = series(year=year, index=index)
    year, order = sorted_years("The index", year)
    index = index[order]
    if generation_time is None:
        noted(notes, "Without a generation time, the decline is that over ten years.")
        generation_time = 1.0
    period = max(10.0, 3 * typical("generation_time", generation_time, above=0, at_most=200))
    periods = np.maximum(10, 3 * drawn("generation_time", generation_time, draws, rng))
    last = int(year[-1])
    if (zero := (index == 0) & (year >= last - period)).any():
        noted(
            notes, f"The index is zero in {listed(year[zero])}. Leaving that out may hide a fall."
        )
    used = (year >= last - np.ceil(period)) & (index > 0)
    x, y = year[used] - last, np.log(index[used])
    fits = [_autocorrelated(x, y, rho, draws, rng) for rho in _CORRELATIONS]
    if np.ptp(x) < 0.9 * period:
        noted(notes, f"A trend over {np.ptp(x)} years is extended to a period of {period:.3g}.")
    weight = np.exp(
        np.array([fit.log_marginal for fit in fits]) - max(fit.log_marginal for fit in fits)
    )
    chosen = rng.choice(weight.size, draws, p=weight / weight.sum())
    trend = np.array([fit.draws[:, 1] for fit in fits])[chosen, np.arange(draws)]
    slope, remaining = float(fits[0].coefficients[1]), np.exp(np.minimum(trend * periods, 300))
    left = float(np.exp(slope * period))
    return Estimate(
        f"the trend of an index over the {period:.3g} years to {last}",
        {"decline": 1 - left, "remaining": left, "trend": slope, "period": period},
        {"decline": 1 - remaining, "remaining": remaining, "trend": trend},
        notes,
        {
            name: float(np.mean(1 - remaining >= threshold))
            for name, threshold in zip(CATEGORIES, THRESHOLDS[criterion], strict=True)
        },
        last,
    )


def _autocorrelated(
    x: np.ndarray, y: np.ndarray, rho: float, size: int, rng: np.random.Generator
) -> Regression:
    """Fit a line whose residuals are a stationary AR(1) process, observed with gaps."""
    carried = np.append(0, rho ** np.diff(x))[: x.size, None]
    sd, columns = np.sqrt(1 - carried**2), np.column_stack([line(x), y])
    white = (columns - carried * np.roll(columns, 1, axis=0)) / sd
    fit = regress(white[:, :2], white[:, 2], size, rng)
    return fit._replace(log_marginal=fit.log_marginal - float(np.log(sd).sum()))


def surplus_production(
    year: ArrayLike,
    index: ArrayLike,
    catch: ArrayLike,
    *,
    se: ArrayLike,
    q: Uncertain = 1.0,
    draws: int = DRAWS,
    seed: int = 0,
) -> Estimate:
    """Return each year's `production`: next year's biomass − this year's + the catch.

    A year counts only if the next is there too.

    Parameters
    ----------
    year : array_like
        The calendar year of each value.
    index : array_like
        An index of biomass at the start of each year.
    catch : array_like
        The catch in each year.
    se : array_like
        The index's standard error on the log scale, for all years or for each.
    q : float or Prior, optional
        Catchability: biomass, in the unit of the catch, is index/q.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    Estimate
        `production` and `biomass` by year, in the unit of the catch, and `mean_production`, which
        is far better known than any one year's.

    References
    ----------
    Hilborn (2001), in Edwards et al. (2012).
    """
    rng, notes = generator(draws, seed), list[str]()
    error = checked("se", se, at_least=0, at_most=3)
    errors = error if error.ndim else np.full(np.size(year), error)
    year, *columns = series(year=year, index=index, catch=catch, se=errors)
    year, order = sorted_years("The index", year)
    index, catch, errors = (column[order] for column in columns)
    if not (paired := np.flatnonzero(np.diff(year) == 1)).size:
        raise InputError("Surplus production needs the index in two years running.")
    if paired.size < year.size - 1:
        gaps = listed(np.delete(year[:-1], paired))
        notes.append(f"There is no index in the year after {gaps}, and so no production.")
    noise = np.exp(errors * rng.standard_normal((draws, year.size)))
    biomass = np.vstack(
        [index / typical("q", q), index * noise / drawn("q", q, draws, rng)[:, None]]
    )
    excess = (catch > 3 * biomass)[:, paired]
    if excess[0].any():
        raise InputError(
            f"The catch is over three times the biomass in {listed(year[paired][excess[0]])}. "
            "Give the q that turns biomass, in the unit of the catch, into the index."
        )
    production = biomass[:, paired + 1] - biomass[:, paired] + catch[paired]
    values = {"production": production, "biomass": biomass[:, paired]}
    years = pd.Index(year[paired], name="year")
    sample = {name: x[1:] for name, x in values.items()}
    sample["mean_production"] = production[1:].mean(axis=1)
    return Estimate(
        "annual surplus production",
        {name: pd.Series(x[0], years) for name, x in values.items()}
        | {"mean_production": float(production[0].mean())},
        possible(sample, {"a catch over three times the biomass": excess[1:].any(axis=1)}, notes),
        notes,
    )
