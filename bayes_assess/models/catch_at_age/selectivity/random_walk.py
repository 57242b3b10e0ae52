"""A free selectivity that drifts through time.

The log ratio of each pair of neighbouring ages is a random walk over the years, so the steps of
nearby ages are correlated. The walks are sampled as cosine waves in year and age, which are
independent under that prior.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_assess.models.catch_at_age.parts import WEAK
from bayes_assess.models.catch_at_age.selectivity import free
from bayes_assess.models.parameters import Parameter
from bayes_assess.models.protocol import Quantity
from bayes_assess.models.reparameterisation.cosines import cosine_basis
from bayes_assess.priors import lognormal

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.blocks import Block
    from bayes_assess.models.catch_at_age.builder import Graph
    from bayes_assess.models.catch_at_age.setup import Setup

QUANTITIES = {
    "selectivity_sd": Quantity(
        "Selectivity SD", "", "Of the yearly change in the log ratio of neighbouring ages"
    )
}
PARAMETRIC, VARIES = False, True
DESCRIPTION = "free at each age, and drifts from year to year as a correlated random walk"
# Roughly the precision of a log catch at age.
_INFORMATION = 8.0


def fixable(ages: range) -> dict[str, dict[str, float]]:
    """Nothing may be fixed."""
    return {}


def parameters(setup: "Setup", block: "Block") -> list[Parameter]:
    """Return the SD of the steps."""
    return [Parameter("selectivity_sd", lognormal(median=0.1, log_sd=0.6), block.name, WEAK)]


def curves(graph: "Graph", blocks: "list[Block]", points: Any) -> Any:
    """Return a curve for each year of each block."""
    means, rows = free.log_curves(graph, "mean_selectivity_step", blocks), []
    sd = graph.each("selectivity_sd", [block.name for block in blocks])
    for i, block in enumerate(blocks):
        name, first = f"selectivity_wave_{i}", int(np.argmax(block.within))
        by_year, year_sd = cosine_basis(len(block.years))
        by_age, age_sd = cosine_basis(block.flat_from - first + 1)
        place = np.clip(np.arange(block.within.size), first, block.flat_from) - first
        by_age = free.centred(graph.setup, block, by_age[place])
        drift = np.zeros((len(block.years), block.within.size))
        if year_sd.size and age_sd.size:
            spread = sd[i] * graph.data(f"{name}_sd", np.outer(year_sd, age_sd))
            sizes = graph.deviations(name, spread, _INFORMATION, *map(range, spread.type.shape))
            drift = graph.data(f"{name}_years", by_year) @ sizes
            drift = drift @ graph.data(f"{name}_ages", by_age.T)
        rows.append(means[i] + drift)
    return free.scaled(graph, graph.join(rows))
