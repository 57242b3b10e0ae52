"""How hard the stocks of one fishery are fished, as a prior for another of them.

A stock's level is the log of its mean F/F_MSY over ten years. It is normal about its fishery's.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayes_assess.errors import InputError, number, whole_number
from bayes_assess.priors.prior import Prior, lognormal

YEARS = 10
#: A stock counts in those years if it has this many values.
FEWEST = 3
#: Added to the mean F/F_MSY, so that a closed fishery has a level.
FLOOR = 0.02
#: The mean level of 280 stocks in the RAM Legacy database v4.495, the SD between its regions, and
#: that within them, with its own spread. `python -m benchmarks.pooling priors` estimates them.
USUAL, BETWEEN_FISHERIES, WITHIN_FISHERY = -0.36, 0.40, 0.83
WITHIN_LOG_SD = 0.6


@dataclass(frozen=True)
class Level:
    """The normal `mean` and `sd` of a fishery's level, in the ten years up to each year."""

    first_year: int
    mean: Sequence[float]
    sd: Sequence[float]
    source: str = ""

    @property
    def years(self) -> np.ndarray:
        """The years of `mean`."""
        return self.first_year + np.arange(len(self.mean))

    def to_dict(self) -> dict[str, Any]:
        """Return plain values."""
        return vars(self) | {"mean": list(self.mean), "sd": list(self.sd)}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "Level":
        """Rebuild a level from `to_dict`."""
        try:
            pairs = zip(fields["mean"], fields["sd"], strict=True)
            checked = [(number("a mean", m), number("an SD", sd, above=0)) for m, sd in pairs]
            mean, sd = zip(*checked, strict=True)
            first = whole_number("its first year", fields["first_year"], at_least=1, at_most=2500)
            return cls(first, mean, sd, str(fields.get("source", "")))
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"The level is damaged or incomplete: {error}") from None


def within_fishery() -> Prior:
    """Return the prior on the SD of level among the stocks of one fishery."""
    return lognormal(median=WITHIN_FISHERY, log_sd=WITHIN_LOG_SD)


def learnt(
    stocks: Sequence[tuple[np.ndarray, np.ndarray]], within: Prior | float, source: str
) -> tuple[Level, float]:
    """Return the fishery's level and the SD about it, given each stock's years and F/F_MSY draws.

    The SD is the root of its posterior mean square, from each stock's last ten years.
    """
    if isinstance(within, Prior):
        grid = within.quantile((np.arange(200) + 0.5) / 200)
        last = np.array([_moments(draws[:, -YEARS:]) for _, draws in stocks])
        within = float(np.sqrt(special.softmax([_fishery(last, sd)[2] for sd in grid]) @ grid**2))
    every = np.arange(min(own[0] for own, _ in stocks), max(own[-1] for own, _ in stocks) + 1)
    found = []
    for year in every:
        recent = [draws[:, (own > year - YEARS) & (own <= year)] for own, draws in stocks]
        moments = [_moments(draws) for draws in recent if draws.shape[1] >= FEWEST]
        found.append(_fishery(np.reshape(moments, (-1, 2)), within)[:2])
    mean, sd = map(tuple, np.round(found, 4).T.tolist())
    return Level(int(every[0]), mean, sd, source), round(within, 4)


def _moments(draws: np.ndarray) -> tuple[float, float]:
    levels = np.log(draws.mean(axis=1) + FLOOR)
    return levels.mean(), levels.var()


def _fishery(moments: np.ndarray, within: float) -> tuple[float, float, float]:
    """Return the mean and SD of the fishery's level, and the log likelihood of `within`."""
    means = np.r_[USUAL, moments[:, 0]]
    weights = 1 / np.r_[BETWEEN_FISHERIES**2, within**2 + moments[:, 1]]
    mean, total = np.average(means, weights=weights), weights.sum()
    misfit = weights @ (means - mean) ** 2 - np.log(weights).sum() + np.log(total)
    return mean, total**-0.5, -misfit / 2
