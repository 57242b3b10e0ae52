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
_MEAN = "mean_selectivity_step"
# Stands in for the prior of the mean, which involves every year, when states are linearised.
_WIDE_SD = 3.0


def fixable(ages: range) -> dict[str, dict[str, float]]:
    """Nothing may be fixed."""
    return {}


def parameters(setup: "Setup", block: "Block") -> list[Parameter]:
    """Return the SD of the steps."""
    return [Parameter("selectivity_sd", lognormal(median=0.1, log_sd=0.6), block.name, WEAK)]


def curves(graph: "Graph", blocks: "list[Block]", points: Any) -> Any:
    """Return a curve for each year of each block."""
    means, rows = free.log_curves(graph, _MEAN, blocks), []
    bases = []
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
        bases.append((name, by_year, by_age, sd[i] * age_sd))
    if graph.is_centred and any(by_age.size for _, _, by_age, _ in bases):
        _centre(graph, blocks, bases)
    return free.scaled(graph, graph.join(rows))


def _centre(
    graph: "Graph", blocks: "list[Block]", bases: list[tuple[str, np.ndarray, np.ndarray, Any]]
) -> None:
    """Let the sampler move each year's waves in age. The mean's coordinates hold the first's."""
    from bayes_assess.engine.normal_terms import Term

    firsts, start, means = graph.as_states(_MEAN), 0, []
    for name, by_year, by_age, sd in bases:
        yearly, start = firsts[None, start : start + by_age.shape[1]], start + by_age.shape[1]
        if by_year.size and by_age.size:
            yearly = graph.join([yearly, graph.as_states(name)])
            steps = (yearly[1:] - yearly[:-1]).ravel()
            term = Term(steps, (sd * np.ones((len(by_year) - 1, 1))).ravel())
            graph.centre(name, by_year.T @ yearly, term)
        means.append((yearly.mean(axis=0) * by_age).sum(axis=1))
    effect = free.effect(graph.setup, blocks)[0]
    steps = (graph.join(means)[None] @ np.linalg.pinv(effect).T)[0]
    graph.centre(_MEAN, steps, Term(firsts, np.full(start, _WIDE_SD)))
