"""Rough figures from the data, for default priors, starting points and the sampler's units."""

import numpy as np

from bayes_assess.data.age_series import AgeSeries
from bayes_assess.data.age_stock import AgeStock

#: The F that is taken as typical of a stock before it is fitted.
USUAL_F = 0.3
# One value at age is taken to measure its cohort with a log SD of 0.5.
_PRECISION = 4.0


def mean_schedule(stock: AgeStock, name: str) -> np.ndarray:
    """Return a schedule of females at age, averaged over the years."""
    return stock.schedules[name][:, 0].mean(axis=0)


def age_at_maturity(stock: AgeStock) -> float:
    """Return the age at which half are mature, and at least 1."""
    maturity = np.maximum.accumulate(mean_schedule(stock, "maturity"))
    first = int(np.argmax(maturity >= maturity[-1] / 2))
    pair = slice(max(first - 1, 0), first + 1)
    return max(1.0, float(np.interp(maturity[-1] / 2, maturity[pair], stock.ages[pair])))


def first_year_by_size(stock: AgeStock) -> float:
    """Return the first year with data by age or length, or infinity."""
    return min((s.years[0] for s in stock.series if s.kind != "discard_rate"), default=np.inf)


def usual_numbers(stock: AgeStock, M: np.ndarray) -> np.ndarray:
    """Return the equilibrium numbers at age that yield the mean catch at the usual F."""
    maturity = mean_schedule(stock, "maturity")
    F = USUAL_F * maturity / maturity.max()
    Z = M.mean(axis=(0, 1)) + F
    alive = np.exp(Z - np.cumsum(Z))
    alive[-1] /= -np.expm1(-Z[-1])
    per_recruit = np.sum(alive * F / Z * -np.expm1(-Z) * mean_schedule(stock, "weight"))
    return alive * np.nansum(list(stock.fleets.values()), axis=0).mean() / per_recruit


def main_ages(stock: AgeStock) -> list[int]:
    """Return the first and last of the ages that give most of the catch, less the plus group."""
    shares, weight = np.zeros(stock.ages.size), mean_schedule(stock, "weight")
    for series in stock.series:
        if series.name in stock.fleets and series.kind in ("numbers", "ages"):
            at = series.bins.astype(int) - stock.ages[0]
            caught = np.nan_to_num(series.values) * (1 if series.by_weight else weight[at])
            shares[at] += (caught / caught.sum(axis=1, keepdims=True).clip(1e-300)).sum(axis=0)
    if shares[:-1].any():
        first = int(np.argmax(shares[:-1]))
        last = max(first + 1, int(np.argmax(np.cumsum(shares) >= 0.9 * shares.sum())))
    else:
        first = int(np.ceil(age_at_maturity(stock))) - int(stock.ages[0])
        last = first + 3
    return [int(stock.ages[min(i, stock.ages.size - 2)]) for i in (first, last)]


def precision_at_age(stock: AgeStock) -> np.ndarray:
    """Return roughly how precisely the data measure the log numbers in each year and age."""
    result = np.zeros((stock.years.size + 1, stock.ages.size))
    for series in stock.series:
        if series.kind in ("numbers", "ages"):
            at = np.ix_(series.years - stock.years[0], series.bins.astype(int) - stock.ages[0])
            result[at] += _precision(series)
        elif series.kind == "lengths":  # which blur the cohorts
            assert series.sample_size is not None
            blurred = np.minimum(series.sample_size / 20, _PRECISION) / stock.ages.size
            result[series.years - stock.years[0]] += blurred[:, None]
    return result


def precision_of_cohorts(stock: AgeStock) -> tuple[np.ndarray, np.ndarray]:
    """Return that precision for each year's recruits, and for each later age of the first year."""
    cells = precision_at_age(stock)
    younger = cells[:, :-1]  # the plus group mixes its cohorts
    recruits = [np.trace(younger, -t) for t in range(len(cells))]
    first = [np.trace(cells, a) for a in range(1, stock.ages.size)]
    return np.array(recruits), np.array(first)


def _precision(series: AgeSeries) -> np.ndarray:
    if series.sample_size is None:
        return _PRECISION * ~np.isnan(series.values)
    counts = series.values / series.values.sum(axis=1, keepdims=True) * series.sample_size[:, None]
    return 1 / (1 / (4 * _PRECISION) + 2 / counts.clip(1e-9))
