"""Log recruitment as a random walk, as in SAM. R0 is the mean of the recruits."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_assess.models.catch_at_age.parts import WEAK
from bayes_assess.models.parameters import Parameter, StatedPriors
from bayes_assess.priors import lognormal

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.builder import Graph
    from bayes_assess.models.catch_at_age.setup import Setup

CURVE = None
DESCRIPTION = "is a random walk on the log scale, and recruitment_sd is the SD of its steps"
_FIRST_SD = 3.0


def parameters(setup: "Setup", stated: StatedPriors) -> list[Parameter]:
    """Return the SD of the steps."""
    return [
        stated.one(Parameter("recruitment_sd", lognormal(median=0.6, log_sd=0.6), default=WEAK))
    ]


def log_recruits(graph: "Graph") -> tuple[Any, Any, Any]:
    """Start the walk vaguely about the recruits that would yield the mean catch."""
    is_first = np.arange(graph.setup.stock.years.size + 1) == 0
    sd = graph.parameter("recruitment_sd") * (1.0 - is_first) + _FIRST_SD * is_first
    usual = graph.data("usual_log_recruits", np.log(graph.setup.usual_numbers[0]))
    walk = usual + graph.walk("recruitment_walk", sd, 1.0, 1.0, 0.0, "year")
    R0 = graph.quantity("R0", np.exp(walk[: graph.setup.known]).mean())
    return walk, walk[0], np.log(R0)
