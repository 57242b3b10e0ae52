"""Productivity-susceptibility analysis (PSA)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.data.tables.numbers import is_missing, readings
from bayes_assess.errors import InputError, check_known, number, unknown
from bayes_assess.screening.estimate import Estimate
from bayes_assess.screening.inputs import generator

AXES = ("productivity", "susceptibility")
RISKS = ("low", "medium", "high")
#: The distances that cut the square of possible scores into thirds (Hobday et al. 2011).
MEDIUM, HIGH = 2.64, 3.18


@dataclass(frozen=True)
class Criterion:
    """One column of a PSA. Its scores run from 1, low risk, to 3, high risk, on both axes.

    Parameters
    ----------
    axis : str
        "productivity" or "susceptibility".
    weight : float, optional
        Its weight in the mean of that axis.
    breaks : pair of float, optional
        With (a, b), the column holds measurements, which score 1 up to a, 2 up to b, and 3 above.
    reverse : bool, optional
        Whether a high value means low risk.
    """

    axis: str
    weight: float = 1.0
    breaks: tuple[float, float] | None = None
    reverse: bool = False

    def __post_init__(self) -> None:
        check_known("axis", self.axis, AXES)
        number("A criterion's weight", self.weight, above=0)
        if self.breaks is not None:
            if np.shape(self.breaks) != (2,):
                raise InputError(f"breaks must be two numbers, not {self.breaks!r}.")
            number("The second break", self.breaks[1], at_least=number("A break", self.breaks[0]))

    def score(self, values: np.ndarray) -> np.ndarray:
        """Turn the column's values into scores.

        Parameters
        ----------
        values : numpy.ndarray
            Scores, or measurements in the unit of `breaks`.

        Returns
        -------
        numpy.ndarray
            Scores from 1 to 3.
        """
        ranks = values if self.breaks is None else 1.0 + np.searchsorted(self.breaks, values)
        return 4 - ranks if self.reverse else ranks


#: Stobutzki et al.'s criteria for prawn trawl bycatch, as in Table 3 of Pardo et al. (2012). A name
#: with a unit takes measurements. The others take that table's ranks, in which 1 is **high** risk.
STOBUTZKI: Mapping[str, Criterion] = MappingProxyType(
    {
        "water_column_position": Criterion("susceptibility", 3, reverse=True),
        "preferred_habitat": Criterion("susceptibility", 3, reverse=True),
        "survival_percent": Criterion("susceptibility", 3, (33.3, 66.6), reverse=True),
        "range_regions": Criterion("susceptibility", 2, (3, 6), reverse=True),
        "day_night_catchability": Criterion("susceptibility", 2, reverse=True),
        "diet": Criterion("susceptibility", 2, reverse=True),
        "depth_range": Criterion("susceptibility", 1, reverse=True),
        "probability_of_breeding": Criterion("productivity", 3, reverse=True),
        "maximum_size_mm": Criterion("productivity", 3, (813, 1066)),
        "removal_percent": Criterion("productivity", 3, (33.3, 66.6)),
        "reproductive_strategy": Criterion("productivity", 2, reverse=True),
        "hermaphroditism": Criterion("productivity", 1, reverse=True),
        "mortality_index_value": Criterion("productivity", 1, (1.88, 3.44)),
    }
)


def psa(
    scores: pd.DataFrame, criteria: Mapping[str, Criterion], *, draws: int = 1000, seed: int = 0
) -> Estimate:
    """Score each species' `productivity` and `susceptibility`, and its `risk`.

    Each axis is a weighted mean of scores, and risk is the distance from the origin.

    Parameters
    ----------
    scores : pandas.DataFrame
        A row for each species, named by its index or a `species` column. A cell is a number; a
        range such as "1-2" or (1, 2), within which each score is as likely as another; or empty,
        which scores 3.
    criteria : mapping
        The `Criterion` of each column, such as those of `STOBUTZKI`.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    Estimate
        For each species: both axes, `risk`, and its `category`, which is "medium" from 2.64 and
        "high" above 3.18.

    References
    ----------
    Pardo et al. (2012), eq. 55.
    """
    rng = generator(draws, seed)
    scores = by_species(scores)
    if not isinstance(criteria, Mapping) or not all(
        isinstance(criterion, Criterion) for criterion in criteria.values()
    ):
        raise InputError("criteria must give a Criterion for each column of scores.")
    if lacking := set(AXES) - {criterion.axis for criterion in criteria.values()}:
        raise InputError(
            f"A PSA needs at least one criterion of {' and of '.join(sorted(lacking))}."
        )
    if draws * len(scores) > 2e7:
        raise InputError("Species × draws is over the limit of 20 million.")
    # The first row holds the middle of each range, and the others hold draws.
    totals = {axis: np.zeros((draws + 1, len(scores))) for axis in AXES}
    missing = pd.Series(0, scores.index)
    for name, criterion in criteria.items():
        if name not in scores:
            raise unknown("column of scores", name, map(str, scores.columns))
        ends = np.array([_range(cell, criterion, who, name) for who, cell in scores[name].items()])
        blank = np.isnan(ends[:, 0])
        low, high = np.sort(np.where(blank[:, None], 3, criterion.score(ends)), axis=1).T
        share, whole = rng.random((draws, low.size)), (low % 1 == 0) & (high % 1 == 0)
        spread = np.where(whole, np.floor(share * (high - low + 1)), share * (high - low))
        weights = sum(other.weight for other in criteria.values() if other.axis == criterion.axis)
        values = np.vstack([(low + high) / 2, low + spread])
        totals[criterion.axis] += values * criterion.weight / weights
        missing += blank
    totals["risk"] = risk = np.hypot(*totals.values())
    level = (risk >= MEDIUM).astype(int) + (risk > HIGH)
    estimate = {name: pd.Series(values[0], scores.index) for name, values in totals.items()}
    return Estimate(
        "productivity-susceptibility analysis",
        estimate
        | {"category": pd.Series(np.take(RISKS, level[0]), scores.index), "missing": missing},
        {name: values[1:] for name, values in totals.items()},
        [f"{missing.sum()} missing scores count as high risk."] if missing.any() else [],
        {
            name: pd.Series((level[1:] == i).mean(axis=0), scores.index)
            for i, name in enumerate(RISKS)
        },
    )


def by_species(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table whose index names each species once."""
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError("Give a DataFrame with a row for each species.")
    table = table.set_index("species") if "species" in table else table.rename_axis("species")
    for name in table.index[table.index.duplicated()][:1]:
        raise InputError(f"The species '{name}' is there twice.")
    return table


def _range(cell: Any, criterion: Criterion, species: object, column: str) -> tuple[float, float]:
    """Return the ends of a cell's range, which are NaN if it is empty."""
    where = f"'{species}', column '{column}'"
    if isinstance(cell, tuple | list):
        ends = list(cell)
    elif pd.isna(cell) or (isinstance(cell, str) and is_missing(cell.strip())):
        return np.nan, np.nan
    elif isinstance(cell, str):
        parts = [
            set(readings(part).values()) for part in re.split(r"\s*(?:[-–]|to)\s*", cell.strip())
        ]
        ends = [part.pop() for part in parts] if all(len(part) == 1 for part in parts) else []
    else:
        ends = [cell]
    if len(ends) not in (1, 2):
        raise InputError(f"{where}: '{cell}' is neither a number nor a range such as '1 to 2'.")
    limits = {"at_least": 0} if criterion.breaks is not None else {"at_least": 1, "at_most": 3}
    low, high = (number(f"{where}: the value", end, **limits) for end in (ends[0], ends[-1]))
    return low, high
