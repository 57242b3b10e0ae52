"""Relative and absolute indices of biomass, or of total numbers."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_assess.data.age_stock import AgeStock
from bayes_assess.data.stock import Index
from bayes_assess.models.catch_at_age.gears import joined
from bayes_assess.models.components import shared_priors
from bayes_assess.models.parameters import Parameter

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.builder import Graph
    from bayes_assess.models.catch_at_age.setup import Setup

NAME = "log_index"
QUANTITIES = shared_priors.QUANTITIES


def rows(setup: "Setup") -> pd.DataFrame:
    """Return every index value."""
    return setup.stock.observations.rename(columns={"index": "series"})


def parameters(setup: "Setup") -> list[Parameter]:
    """The priors of indices are those that every model family shares."""
    return []


def terms(setup: "Setup") -> tuple[np.ndarray, int]:
    """Return the biomass that each index sees."""
    indices = setup.stock.indices
    counts = [index.years.size for index in indices]
    return joined([_terms(setup, index) for index in indices], counts), sum(counts)


def observe(graph: "Graph", sums: Any) -> None:
    """Add the likelihood that every model family shares."""
    graph.indices().observe(np.log(sums))


def describe(setup: "Setup") -> list[str]:
    """Describe the errors, and what each index sees."""
    options = setup.options
    errors = shared_priors.index_assumptions(
        setup.stock, options["errors"], options["fixed_obs_sd"]
    )
    return errors + shared_priors.describe_index_biomass(setup.index_biomass)


def simulated(setup: "Setup", stock: AgeStock, values: np.ndarray) -> AgeStock:
    """Replace the values of each index."""
    names = setup.rows[NAME]["series"]
    indices = [
        replace(index, values=np.exp(values[names == index.name])) for index in stock.indices
    ]
    return replace(stock, indices=tuple(indices))


def _terms(setup: "Setup", index: Index) -> np.ndarray:
    stock, gears, what = setup.stock, setup.gears, setup.index_biomass[index.name]
    gear = None if what in ("spawning", "total") else what
    weight = gears.weight(index.name if index.name in stock.weights else what)
    if index.name in stock.indices_in_numbers:
        weight = np.ones(weight.shape)
    if what == "spawning":
        weight = weight * setup.spawners
    weights = weight[index.years - stock.years[0], None]
    group = gears.group(index.name, index.timing)
    return gears.terms(group, gears.rows(gear, "landings"), index.years, weights)
