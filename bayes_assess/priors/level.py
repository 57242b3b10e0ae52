"""How hard the stocks of one fishery are fished, as a prior for another of them.

A stock's level is the log of its mean F/F_MSY over ten years. It is normal about its fishery's.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_assess.errors import InputError, number, whole_number

YEARS = 10
#: Added to the mean F/F_MSY, so that a closed fishery has a level.
FLOOR = 0.02
#: The mean level of 280 stocks in the RAM Legacy database v4.495, the SD between its regions, and
#: that within them. `python -m benchmarks.pooling priors` estimates them.
USUAL, BETWEEN_FISHERIES, WITHIN_FISHERY = -0.36, 0.40, 0.83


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


def learnt(stocks: Sequence[tuple[np.ndarray, np.ndarray]], within: float, source: str) -> Level:
    """Return the posterior of the fishery's level, given each stock's years and draws of F/F_MSY.

    A stock counts for a year if it has three or more values in the ten years up to it.
    """
    every = np.arange(min(own[0] for own, _ in stocks), max(own[-1] for own, _ in stocks) + 1)
    precision = np.full(every.size, BETWEEN_FISHERIES**-2)
    total = USUAL * precision
    for years, draws in stocks:
        for i, year in enumerate(every):
            if (recent := (years > year - YEARS) & (years <= year)).sum() >= 3:
                levels = np.log(draws[:, recent].mean(axis=1) + FLOOR)
                weight = 1 / (within**2 + levels.var())
                precision[i], total[i] = precision[i] + weight, total[i] + weight * levels.mean()
    mean, sd = (tuple(x.round(4).tolist()) for x in (total / precision, precision**-0.5))
    return Level(int(every[0]), mean, sd, source)
