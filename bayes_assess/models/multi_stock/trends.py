"""The densities of several series of F that follow one trend."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import special

from bayes_assess.models.components import random_walks, variables
from bayes_assess.models.components.proposals import innovations
from bayes_assess.models.multi_stock.joined import Joined
from bayes_assess.models.reparameterisation.cosines import cosine_basis
from bayes_assess.priors.trend import Trend

#: A stock's own SD is the pool's times √(1 + x²), where ln x is normal with this mean and SD. So
#: most stocks stay close, and any can leave. None can be so close that it becomes the trend.
LEAVING_MEAN, LEAVING_SD = -1.0, 1.2
#: How much stocks differ in the logit of their autocorrelation.
OWN_AUTOCORRELATION_SD = 0.7
#: The SDs that the steps, the steps of the drift and the noise of an unrelated log F may have.
_OWN_SDS = np.geomspace(0.04, 0.8, 8), (0, 0.01, 0.03), (0.02, 0.06, 0.1, 0.16, 0.3)
#: The correlations with the pool's effort of a fleet that partly follows it.
_PARTLY = 0.5, 0.85
#: The prior chances that a follower follows closely, and partly.
_CLOSELY_OR_PARTLY = np.array([0.9, 0.1])
# Roughly the precision with which one stock shows the log trend in one year.
_INFORMATION = 30.0


class _Following(NamedTuple):
    """One series of log F, and the trend that it may follow."""

    x: Any
    years: np.ndarray
    #: The trend in those years, and the SD of its steps.
    trend: Any
    step_sd: Any
    #: Of its departures. They are independent if `rho` is None.
    sd: Any
    rho: Any
    #: The variance of each cosine wave of the trend, if its errors are integrated out.
    errors: np.ndarray | None = None

    def closely(self) -> TensorVariable:
        """Return the log density of own level + trend + autocorrelated departure."""
        if self.errors is None:
            return about_a_level(self.x - self.trend, self.years, self.sd, self.rho)
        return self.with_correlation(1.0)

    def with_correlation(self, correlation: float) -> TensorVariable:
        """As `closely`, for a fleet like the pool's whose effort has this correlation with it.

        The departures are taken as independent cosine waves, as a long stationary series is.
        """
        walk, rho = cosine_basis(self.years.size)[1], 0.0 if self.rho is None else self.rho
        variance = self.sd**2 * (1 - rho**2) / ((1 - rho) ** 2 + rho / walk**2)
        variance += 0.0 if self.errors is None else correlation**2 * self.errors
        drifts = np.reshape(_OWN_SDS[1] if correlation < 1 else 0.0, (-1, 1))
        own = (self.step_sd * walk) ** 2 + (drifts * walk**2) ** 2
        variance = variance + (1 - correlation**2) * own
        return _of_waves(self.x - correlation * self.trend, self.years.size, variance)


def densities(joined: Joined, log_F: Sequence[Any]) -> list[TensorVariable]:
    """Return the log density of each series of log F, if all must follow the trend."""
    return [series.closely() for series in _following(joined, log_F)]


def log_ratios(joined: Joined, log_F: Sequence[Any], own: Sequence[Any]) -> list[TensorVariable]:
    """Return the log of each series' density if it follows, over that if it is on its own.

    `own` has the latter for a series that has a process of its own, and otherwise None. A catch
    can hardly tell a trend from one that is only like it. So such a series may also follow partly,
    and on its own may be as smooth as the pool is. A fixed SD says that neither is wanted.
    """
    result = []
    for series, alone in zip(_following(joined, log_F), own, strict=True):
        following = series.closely()
        if alone is None:
            alone = on_its_own(series.x, series.years.size)
            if series.rho is not None:
                partly = _log_mean(pt.stack([series.with_correlation(c) for c in _PARTLY]))
                following = _log_mean(
                    pt.stack([following, partly]) + np.log(2 * _CLOSELY_OR_PARTLY)
                )
                alone = _log_mean(pt.stack([alone, series.with_correlation(0.0)]))
        result.append(following - alone)
    return result


def _following(joined: Joined, log_F: Sequence[Any]) -> list[_Following]:
    """Add the pool's variables."""
    label, dim, count = joined.label, f"{joined.label}_stock", len(log_F)
    given = {
        parameter.name.removeprefix(f"{label}_"): variables.spread(parameter)
        for parameter in joined.parameters
    }
    years = [member.years for member in joined.members]
    first, last = min(span[0] for span in years), max(span[-1] for span in years)
    trend = _shared(joined, given, first, last)
    sd, rho = given["sd"] * np.ones(count), [None] * count
    if "autocorrelation" in given:
        leaving = LEAVING_MEAN + LEAVING_SD * pm.Normal(f"{label}_departure", dims=dim)
        sd = variables.quantity(f"{label}_own_sd", sd * pt.sqrt(1 + pt.exp(2 * leaving)), dim)
        logit = pt.log(given["autocorrelation"]) - pt.log1p(-given["autocorrelation"])
        rho = pt.sigmoid(logit + OWN_AUTOCORRELATION_SD * pm.Normal(f"{label}_lasting", dims=dim))
    if (known := joined.pool.trend) and joined.follows and count == 1:
        return [about_a_known_trend(log_F[0], years[0], known, sd[0], rho[0])]
    step_sd = _step_sd(known) if known else given["step_sd"]
    return [
        _Following(series, own, trend[own - first], step_sd, sd[i], rho[i])
        for i, (series, own) in enumerate(zip(log_F, years, strict=True))
    ]


def about_a_known_trend(x: Any, years: np.ndarray, known: Trend, sd: Any, rho: Any) -> _Following:
    """Let a series follow a trend that was learnt before, whose errors are integrated out."""
    at = years - known.first_year
    errors = ((cosine_basis(years.size)[0].T @ known.factor[at]) ** 2).sum(axis=1)
    return _Following(x, years, known.mean[at], _step_sd(known), sd, rho, errors)


def _step_sd(known: Trend) -> float:
    squares = np.diff(known.mean) ** 2 + (np.diff(known.factor, axis=0) ** 2).sum(axis=1)
    return float(np.sqrt(squares.mean()))


def on_its_own(x: Any, size: int) -> TensorVariable:
    """Return the log density of a series that follows no other, with its level integrated out.

    It is a random walk with a wandering drift, plus noise. Cosine waves are independent under each,
    so their three SDs are summed out on a grid.
    """
    walk = cosine_basis(size)[1]
    steps, drifts, noises = (np.reshape(sd, (-1, 1)) for sd in np.meshgrid(*_OWN_SDS))
    return _of_waves(x, size, (steps * walk) ** 2 + (drifts * walk**2) ** 2 + noises**2)


def _of_waves(x: Any, size: int, variance: Any) -> TensorVariable:
    """Return the log density of a series whose cosine waves have any one row of variances."""
    squares = pt.dot(x[None], cosine_basis(size)[0]) ** 2
    misfit = pt.dot(squares, 1 / variance.T)[0] + np.log(2 * np.pi * variance).sum(axis=1)
    return _log_mean(-0.5 * misfit) - 0.5 * np.log(size)


def _log_mean(logs: TensorVariable) -> TensorVariable:
    highest = logs.max()
    return highest + pt.log(pt.mean(pt.exp(logs - highest)))


def or_leaving(joined: Joined, log_ratios: Sequence[Any], has_data: np.ndarray) -> TensorVariable:
    """Return the log weight of members that may each leave, and report their chances of following.

    Each ratio is of a stock's density if it follows to that on its own. A stock that leaves thus
    has the posterior that it would have alone.
    """
    chances = np.minimum(list(joined.follows.values()), 1 - 1e-15)
    log_odds = pt.stack(log_ratios) + special.logit(chances)
    variables.quantity(f"{joined.label}_follows", pt.sigmoid(log_odds), f"{joined.label}_stock")
    weights = pt.softplus(log_odds) + np.log1p(-chances)
    # Far from the trend a stock feels no pull, so chains start as if those with data must follow.
    is_bound = has_data | (not has_data.any() and not joined.pool.trend)
    total = weights.sum()
    total.tag.for_starting = pt.sum(pt.switch(is_bound, log_odds, weights))
    return total


def about_a_level(x: Any, years: np.ndarray, sd: Any, rho: Any) -> TensorVariable:
    """Return the log density of an AR(1) series about a level that is integrated over a flat prior.

    It does not change when a constant is added to x, so it says nothing of the level of F.
    """
    carried = pt.zeros(years.size - 1) if rho is None else rho ** np.diff(years).astype(float)
    spread = sd * pt.sqrt(pt.concatenate([[1.0], 1 - carried**2]))
    errors = pt.concatenate([x[:1], x[1:] - carried * x[:-1]]) / spread
    level = pt.concatenate([[1.0], 1 - carried]) / spread
    precision = pt.sum(level**2)
    misfit = pt.sum(errors**2) - pt.sum(errors * level) ** 2 / precision
    constant = (years.size - 1) * np.log(2 * np.pi)
    return -0.5 * (misfit + pt.log(precision) + constant) - pt.sum(pt.log(spread))


def penalty(rates: Sequence[Any], years: Sequence[np.ndarray], sd: Any) -> TensorVariable:
    """Return minus equation 3 of Punt et al. (2011). Each rate is scaled over its pooled years."""
    relative, present = by_year([rate / rate.mean() for rate in rates], years)
    mean = relative.sum(axis=0) / present.sum(axis=0)
    return -0.5 * pt.sum((present * (relative - mean)) ** 2) / sd**2


def by_year(series: Sequence[Any], years: Sequence[np.ndarray]) -> tuple[Any, np.ndarray]:
    """Return a table (stock, year) with zeros in the gaps, and one that is 1 elsewhere."""
    every = np.unique(np.concatenate(years))
    present = np.array([np.isin(every, own) for own in years])
    place = np.cumsum(present).reshape(present.shape) * present
    return pt.concatenate([np.zeros(1), *series])[place], present.astype(float)


def _shared(joined: Joined, given: dict[str, Any], first: int, last: int) -> TensorVariable:
    """Add the log trend from year `first` to `last`: a random walk, or one learnt before."""
    label, known = joined.label, joined.pool.trend
    if known:
        dim = variables.dimension(f"{label}_year", known.years)
        whole = known.mean + known.factor @ innovations(f"{label}_error", dim)
        trend = whole[first - known.first_year : last - known.first_year + 1]
    else:
        basis, sd = cosine_basis(last - first + 1)
        dim = variables.dimension(f"{label}_frequency", np.arange(1, sd.size + 1))
        information = _INFORMATION * len(joined.members)
        trend = basis @ random_walks.independent(
            f"{label}_wave", given["step_sd"] * sd, information, (dim,)
        )
    shown = pm.modelcontext(None).coords["year"]
    before, after = np.full(first - shown[0], np.nan), np.full(shown[-1] - last, np.nan)
    variables.quantity(label, pt.concatenate([before, pt.exp(trend - trend.mean()), after]), "year")
    return trend
