"""Forms of recruitment. Each module defines:

`CURVE`
    The stock-recruit curve that multiplies its recruits: one of `stock_recruit.CURVES`.
`DESCRIPTION`
    Words that complete "Recruitment …".
`parameters(setup, stated)`
    Its parameters, with the stated priors applied.
`log_recruits(graph)`
    Each year's log recruits before the curve; the level about which the first year's older ages
    lie; and log R0.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_assess.models.catch_at_age import data_precision
from bayes_assess.models.catch_at_age.parts import WEAK
from bayes_assess.models.components import shared_priors
from bayes_assess.models.parameters import Parameter, StatedPriors
from bayes_assess.priors import lognormal

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.builder import Graph
    from bayes_assess.models.catch_at_age.setup import Setup


def level(setup: "Setup", stated: StatedPriors, name: str) -> Parameter:
    """Return the prior on a number of recruits."""
    why = f"{WEAK}: the median would yield the mean catch at F = {data_precision.USUAL_F}"
    prior = lognormal(median=float(setup.usual_numbers[0]), log_sd=2)
    return stated.one(Parameter(name, prior, default=why))


def about_R0(setup: "Setup", stated: StatedPriors, curve: str | None) -> list[Parameter]:
    """Return R0, the spread and autocorrelation of year classes, and any steepness."""
    own = shared_priors.recruitment_parameters(stated, curve, True, setup.options["taxon"])
    prior = lognormal(median=1, log_sd=2)
    shifts = [Parameter("recruitment_shift", prior, period, WEAK) for period in _periods(setup)]
    return [level(setup, stated, "R0"), *own, *stated.each(shifts)]


def middle(graph: "Graph") -> Any:
    """Return the median of log recruits before any curve. R0 is the mean of the last period."""
    setup = graph.setup
    logs = np.log(graph.parameter("R0")) - graph.parameter("recruitment_sd") ** 2 / 2
    if not (periods := _periods(setup)):
        return logs
    years = np.r_[setup.stock.years, setup.stock.years[-1] + 1]
    names = np.array([*periods, None])[np.searchsorted(setup.options["recruitment_breaks"], years)]
    return logs + np.log(graph.some("recruitment_shift", pd.Series(names), 1.0))


def year_classes(graph: "Graph") -> tuple[Any, Any, Any]:
    """Return log recruits that are autocorrelated about R0, which is their mean."""
    log_R0, sd = np.log(graph.parameter("R0")), graph.parameter("recruitment_sd")
    median, rho = middle(graph), graph.parameter("recruitment_autocorrelation")
    information = data_precision.precision_of_cohorts(graph.setup.stock)[0]
    offset = median - graph.data("usual_log_recruits", np.log(graph.setup.usual_numbers[0]))
    deviations = graph.stationary("recruitment_deviation", sd, rho, information, offset, "year")
    return median + deviations, median[0] + sd**2 / 2 if median.ndim else log_R0, log_R0


def _periods(setup: "Setup") -> list[str]:
    return [f"to {year}" for year in setup.options["recruitment_breaks"]]
