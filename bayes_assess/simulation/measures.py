"""Performance measures of yield, stability and risk, with their Monte Carlo errors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayes_assess.errors import number

SOFT_LIMIT = 0.2

#: "Mostly" is in more than half of the years. Shares run from 0 to 1.
MEASURES = {
    "mean_catch": "Mean yearly catch",
    "mostly_low_catch": "Share of runs with catch mostly below low_catch",
    "mean_tac_change": "Mean size of the yearly change in TAC",
    "catch_variation": "Sum of the yearly changes in catch, divided by the total catch",
    "mostly_change_under_15": "Share of runs in which the TAC mostly changes by under 15%",
    "mostly_change_under_5": "Share of runs in which the TAC mostly changes by under 5%",
    "mostly_20_to_40": "Share of runs mostly from 20 to 40% of B0",
    "mostly_above_40": "Share of runs mostly above 40% of B0",
    "mostly_below_20": "Share of runs mostly below 20% of B0",
    "mostly_below_10": "Share of runs mostly below 10% of B0",
    "years_below_limit": "Share of years below the limit",
    "ever_below_limit": "Share of runs that are ever below the limit",
    "highest_yearly_risk": "Share of runs below the limit in the worst year",
    "years_below_B_pa": "Share of years below B_pa",
    "years_green": "Share of years with B at least B_MSY and F at most F_MSY",
    "mean_ssb": "Mean spawning biomass",
    "final_depletion": "Mean share of B0 in the last year",
    "mean_F": "Mean F",
    "years_capped": "Share of years in which the cap on F kept the catch below what was sought",
    "failed_assessments": "Share of years in which the assessment failed, and the last TAC stood",
}


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The levels that performance is measured against, in the unit of the catch.

    Parameters
    ----------
    B_lim : float, optional
        The limit on spawning biomass. By default it is 20% of B0.
    B_pa : float, optional
        A precautionary spawning biomass, for `years_below_B_pa`.
    low_catch : float, optional
        A yearly catch, for `mostly_low_catch`.
    """

    B_lim: float | None = None
    B_pa: float | None = None
    low_catch: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None:
                number(name, value, above=0)


def by_run(series: Mapping[str, np.ndarray], limits: Limits) -> dict[str, np.ndarray]:
    """Return each run's value of each measure, from series that are (run, year)."""
    catch, tac, ssb, depletion = (series[name] for name in ("catch", "tac", "ssb", "depletion"))
    change = np.abs(np.diff(tac, axis=1))
    below = depletion < SOFT_LIMIT if limits.B_lim is None else ssb < limits.B_lim

    def mostly(holds: np.ndarray) -> np.ndarray:
        return holds.mean(axis=1) > 0.5

    def steady(share: float) -> np.ndarray:
        return mostly((change < share * tac[:, :-1]) | (change == 0))

    # A rule that aims at F_MSY must not miss it by rounding.
    green = (series["B_over_BMSY"] >= 1) & (series["F_over_FMSY"] <= 1 + 1e-6)
    values = {
        "mean_catch": catch.mean(axis=1),
        "mean_tac_change": change.mean(axis=1),
        "catch_variation": np.abs(np.diff(catch, axis=1)).sum(axis=1)
        / (catch.sum(axis=1) + 1e-300),
        "mostly_change_under_15": steady(0.15),
        "mostly_change_under_5": steady(0.05),
        "mostly_20_to_40": mostly((depletion >= 0.2) & (depletion <= 0.4)),
        "mostly_above_40": mostly(depletion > 0.4),
        "mostly_below_20": mostly(depletion < 0.2),
        "mostly_below_10": mostly(depletion < 0.1),
        "years_below_limit": below.mean(axis=1),
        "ever_below_limit": below.any(axis=1),
        "highest_yearly_risk": below[:, below.sum(axis=0).argmax()],
        "years_green": green.mean(axis=1),
        "mean_ssb": ssb.mean(axis=1),
        "final_depletion": depletion[:, -1],
        "mean_F": series["F"].mean(axis=1),
        "years_capped": series["capped"].mean(axis=1),
        "failed_assessments": series["failed"].mean(axis=1),
    }
    if limits.low_catch is not None:
        values["mostly_low_catch"] = mostly(catch < limits.low_catch)
    if limits.B_pa is not None:
        values["years_below_B_pa"] = (ssb < limits.B_pa).mean(axis=1)
    return {name: values[name].astype(float) for name in MEASURES if name in values}
