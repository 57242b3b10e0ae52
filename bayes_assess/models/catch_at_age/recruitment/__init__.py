"""Forms of recruitment. Each module defines:

`CURVE`
    The stock-recruit curve that multiplies its recruits: "beverton-holt", "ricker" or None.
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
    return [level(setup, stated, "R0"), *own]


def year_classes(graph: "Graph") -> tuple[Any, Any, Any]:
    """Return log recruits that are autocorrelated about R0, which is their mean."""
    log_R0, sd = np.log(graph.parameter("R0")), graph.parameter("recruitment_sd")
    middle, rho = log_R0 - sd**2 / 2, graph.parameter("recruitment_autocorrelation")
    information = data_precision.precision_of_cohorts(graph.setup.stock)[0]
    offset = middle - graph.data("usual_log_recruits", np.log(graph.setup.usual_numbers[0]))
    deviations = graph.stationary("recruitment_deviation", sd, rho, information, offset, "year")
    return middle + deviations, log_R0, log_R0
