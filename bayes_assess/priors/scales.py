"""The scale on which each quantity varies between stocks, and priors matched to summaries."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from bayes_assess.errors import InputError, number
from bayes_assess.priors.prior import Prior, beta, lognormal, normal, unwrapped

#: Evenly spread probabilities, at which quantiles stand in for draws.
PROBABILITIES = (np.arange(199) + 0.5) / 199


@dataclass(frozen=True)
class Scale:
    """The range of a quantity, which the log or the logit stretches over the whole line."""

    low: float = 0.0
    high: float = math.inf

    @property
    def name(self) -> str:
        return "logit" if math.isfinite(self.high) else "log"

    def holds(self, x: ArrayLike) -> bool:
        return bool(np.all((np.asarray(x) > self.low) & (np.asarray(x) < self.high)))

    def to_line(self, x: ArrayLike) -> np.ndarray:
        above = np.asarray(x) - self.low
        return np.log(above) if self.name == "log" else special.logit(above / self._width)

    def from_line(self, z: ArrayLike) -> np.ndarray:
        return self.low + (np.exp(z) if self.name == "log" else self._width * special.expit(z))

    def from_draws(self, draws: np.ndarray, source: str) -> Prior:
        """Return the beta with the draws' mean and SD, or the lognormal with those of the logs."""
        if np.ptp(draws) <= 1e-9 * abs(draws[0]):
            raise InputError(
                f"Every draw is {draws[0]:.5g}, which is a number and not a prior. "
                "Give at least one trait as a prior."
            )
        if self.name == "logit":
            mean, sd = rounded(draws.mean()), rounded(draws.std())
            return beta(mean=mean, sd=sd, support=(self.low, self.high), source=source)
        if self.low:
            return self.from_quantiles(np.quantile(draws, PROBABILITIES), PROBABILITIES, source)
        logs = np.log(draws)
        return lognormal(
            median=rounded(np.exp(logs.mean())), log_sd=rounded(logs.std()), source=source
        )

    def from_quantiles(self, values: ArrayLike, probabilities: ArrayLike, source: str) -> Prior:
        """Return the beta or lognormal on this range whose quantiles come closest."""
        if self.name == "logit":
            like = beta(alpha=2, beta=2, support=(self.low, self.high), source=source)
        else:
            like = lognormal(median=1, log_sd=1, lower=self.low or None, source=source)
        return _closest(like, np.asarray(values), np.asarray(probabilities))

    @property
    def _width(self) -> float:
        return self.high - self.low


STEEPNESS = Scale(0.2, 1.0)
RICKER_STEEPNESS = Scale(0.2)
_SCALES = {
    "steepness": STEEPNESS,
    "ricker_steepness": RICKER_STEEPNESS,
    "BMSY_over_K": Scale(0.0, 1.0),
    "recruitment_autocorrelation": Scale(-1.0, 1.0),
}


def scale_of(quantity: str) -> Scale:
    """Return a quantity's scale. Any that is not listed is positive, with no upper limit."""
    return _SCALES.get(quantity, Scale())


def rounded(value: float) -> float:
    """Keep five significant figures: more than any prior knows, and few enough to paste."""
    return float(f"{value:.5g}")


def extended(source: str, addition: str) -> str:
    """Add a sentence to a source."""
    return f"{source.rstrip('. ')}. {addition}" if source else addition


def precautionary(prior: Prior, strength: float = 1.0) -> Prior:
    """Tilt a prior on steepness, r or M towards low productivity.

    The density is multiplied by (1 − F(x))^strength, with F the prior's distribution function.
    Strength 1 gives the less productive of two stocks drawn from the prior, and puts the median
    at the old 29th percentile; strength 2 gives the least of three. The result is the closest
    member of a standard family on the same range.

    Edwards et al. (2012) advise such weighting for deepwater stocks, but give no formula.

    Parameters
    ----------
    prior : Prior
        The prior to tilt.
    strength : float, optional
        From 0, for no tilt, to 10.

    Returns
    -------
    Prior
        The tilted prior, whose source says so.
    """
    if not isinstance(prior := unwrapped(prior), Prior):
        raise InputError(f"Only a prior on one quantity can be tilted, not {prior!r}.")
    strength = number("The strength of a precautionary tilt", strength, at_least=0, at_most=10)
    if strength == 0:
        return prior
    note = f"Tilted to low productivity with strength {strength:g}, after Edwards et al. (2012)"
    kept: dict[str, Any] = {"source": extended(prior.source, note), "year": prior.year}
    cut = {"lower": prior.lower, "upper": prior.upper}
    if prior.dist in ("beta", "uniform"):
        like = beta(alpha=2, beta=2, support=prior.bounds, **kept)
    elif prior.dist == "normal":
        like = normal(mean=float(prior.quantile(0.5)), sd=1, **cut, **kept)
    else:
        like = lognormal(median=float(prior.quantile(0.5)), log_sd=1, **cut, **kept)
    values = prior.quantile(1 - (1 - PROBABILITIES) ** (1 / (1 + strength)))
    return _closest(like, values, PROBABILITIES)


def as_ricker(prior: Prior) -> Prior:
    """Carry Beverton-Holt steepness h to the Ricker curve with the same slope at the origin.

    Ricker steepness is 0.2 α̂^0.8, where α̂ = 4h / (1 − h).
    """
    h = np.clip(prior.quantile(PROBABILITIES), 0.2 + 1e-9, 1 - 1e-9)
    source = extended(prior.source, "Carried to the Ricker curve through the slope at the origin")
    return RICKER_STEEPNESS.from_quantiles(0.2 * (4 * h / (1 - h)) ** 0.8, PROBABILITIES, source)


def _closest(like: Prior, values: np.ndarray, probabilities: np.ndarray) -> Prior:
    """Refit the two arguments of `like`, by least squares on the distribution function."""
    low, high = like.bounds
    if like.dist == "beta":
        unit = (values - low) / (high - low)
        size = max(unit.mean() * (1 - unit.mean()) / unit.var() - 1, 0.5)
        found = optimize.least_squares(
            lambda x: special.betainc(np.exp(x[0]), np.exp(x[1]), unit) - probabilities,
            np.log([unit.mean() * size, (1 - unit.mean()) * size]),
        ).x
        return like.replace(alpha=rounded(np.exp(found[0])), beta=rounded(np.exp(found[1])))

    points = np.array([low, high, *values])
    if like.dist == "lognormal":
        with np.errstate(divide="ignore"):
            points = np.log(points)
    centre, spread = points[2:].mean(), points[2:].std()
    points = (points - centre) / spread

    def misfit(x: np.ndarray) -> np.ndarray:
        cdf = special.ndtr((points - x[0]) / np.exp(x[1]))
        return (cdf[2:] - cdf[0]) / max(cdf[1] - cdf[0], 1e-12) - probabilities

    # The bounds keep a truncated family from running off to an exponential tail.
    found = optimize.least_squares(misfit, [0.0, 0.0], bounds=([-6, -2], [6, 2])).x
    centre, spread = centre + spread * found[0], rounded(spread * np.exp(found[1]))
    if like.dist == "lognormal":
        return like.replace(median=rounded(np.exp(centre)), log_sd=spread)
    return like.replace(mean=rounded(centre), sd=spread)
