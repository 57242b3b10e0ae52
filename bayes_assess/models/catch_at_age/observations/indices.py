"""Relative and absolute indices of biomass, or of total numbers."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_assess.data.age_stock import AgeStock
from bayes_assess.data.stock import Index
from bayes_assess.models.catch_at_age.gears import joined
from bayes_assess.models.catch_at_age.observations.numbers import POWER
from bayes_assess.models.catch_at_age.parts import DERIVED, WEAK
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
    """Return any powers. The other priors are those that every model family shares."""
    return [Parameter("q_power", POWER, name, WEAK) for name in setup.options["index_power"]]


def terms(setup: "Setup") -> tuple[np.ndarray, int]:
    """Return the biomass that each index sees."""
    indices = setup.stock.indices
    counts = [index.years.size for index in indices]
    return joined([_terms(setup, index) for index in indices], counts), sum(counts)


def observe(graph: "Graph", sums: Any) -> None:
    """Add the likelihood that every model family shares."""
    setup, table = graph.setup, graph.setup.rows[NAME]
    steps, follows = (
        (table["year"] - setup.stock.years[0]).to_numpy(),
        table["series"].map(setup.derived),
    )
    if (at := np.flatnonzero(follows == "ssb")).size:
        sums = sums[at].set(graph.ssb[steps[at]])
    if (at := np.flatnonzero(follows == "fishable")).size:
        sums = sums[at].set(graph.fishable(steps[at]))
    logs = np.log(sums)
    if names := setup.options["index_power"]:
        power = graph.some("q_power", table["series"].where(table["series"].isin(names)), 1.0)
        usual = np.log(np.nanmax(setup.stock.catch))  # the biomass at which q applies
        logs = usual + power * (logs - usual)
    graph.indices().observe(logs)


def describe(setup: "Setup") -> list[str]:
    """Describe the errors, and what each index sees."""
    options = setup.options
    errors = shared_priors.index_assumptions(
        setup.stock, options["errors"], options["fixed_obs_sd"]
    )
    summed = {name: what for name, what in setup.index_biomass.items() if name not in setup.derived}
    return [
        *errors,
        *shared_priors.describe_index_biomass(summed),
        *(f"Index '{name}' follows {DERIVED[what]}." for name, what in setup.derived.items()),
        *(f"Index '{name}' follows a power of that." for name in options["index_power"]),
    ]


def simulated(setup: "Setup", stock: AgeStock, values: np.ndarray) -> AgeStock:
    """Replace the values of each index."""
    names = setup.rows[NAME]["series"]
    indices = [
        replace(index, values=np.exp(values[names == index.name])) for index in stock.indices
    ]
    return replace(stock, indices=tuple(indices))


def _terms(setup: "Setup", index: Index) -> np.ndarray:
    stock, gears, what = setup.stock, setup.gears, setup.index_biomass[index.name]
    if setup.derived.get(index.name) == "total-catch":
        return np.concatenate([gears.caught(fleet, "catch", index.years) for fleet in stock.fleets])
    gear = None if what in ("spawning", "total") or index.name in setup.derived else what
    weight = gears.weight(index.name if index.name in stock.weights else what)
    if index.name in stock.indices_in_numbers or setup.derived.get(index.name) == "total-numbers":
        weight = np.ones(weight.shape)
    if what == "spawning":
        weight = weight * setup.spawners
    weights = weight[index.years - stock.years[0], None]
    group = gears.group(index.name, index.timing)
    return gears.terms(group, gears.rows(gear, "landings"), index.years, weights)
