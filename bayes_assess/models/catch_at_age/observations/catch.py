"""Each fleet's total landings, in the years in which its numbers at age do not give them."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_assess.data.age_stock import AgeStock
from bayes_assess.models.catch_at_age import multipliers, observations
from bayes_assess.models.catch_at_age.gears import joined
from bayes_assess.models.parameters import Parameter
from bayes_assess.models.protocol import Quantity

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.builder import Graph
    from bayes_assess.models.catch_at_age.setup import Setup

NAME = "log_catch"
QUANTITIES = {"catch_sd": Quantity("Catch SD", "", "Log-scale SD of a fleet's reported catch")}


def rows(setup: "Setup") -> pd.DataFrame:
    """A catch of zero is no observation: the fleet's F is then zero."""
    stock, tables = setup.stock, []
    at_age = {b.gear: stock.ages[b.within] for b in setup.gears.blocks if b.form == "f-at-age"}
    for fleet, catch in stock.fleets.items():
        fished = at_age.get(fleet, stock.ages)
        whole = [
            series.years
            for series in stock.series
            if (series.name, series.kind, series.sex) == (fleet, "numbers", None)
            and series.part != "discards"
            and series.bins[0] == fished[0]
            and (series.plus_group or series.bins[-1] == fished[-1] < stock.ages[-1])
        ]
        used = (catch > 0) & ~np.isin(stock.years, np.concatenate([[], *whole]))
        columns = {"year": stock.years, "value": catch, "se": stock.catch_se.get(fleet, np.nan)}
        tables.append(pd.DataFrame({"series": fleet, **columns})[used])
    return pd.concat(tables, ignore_index=True)


def parameters(setup: "Setup") -> list[Parameter]:
    """Return the error of each fleet whose catch has no standard errors."""
    multipliers.of_rows(setup.stock, setup.options["catch_multipliers"], setup.rows[NAME])
    fleets = setup.rows[NAME].query("se.isna()")["series"].unique()
    return [Parameter("catch_sd", 0.05, fleet, "About 5% error") for fleet in fleets]


def terms(setup: "Setup") -> tuple[np.ndarray, int]:
    """Return the weight landed."""
    years = setup.rows[NAME].groupby("series", sort=False)["year"]
    each = [setup.gears.caught(str(fleet), "landings", own.to_numpy()) for fleet, own in years]
    return joined(each, list(years.size())), len(setup.rows[NAME])


def observe(graph: "Graph", sums: Any) -> None:
    """Reported catch is lognormal about the true catch, divided by any multiplier."""
    table = graph.setup.rows[NAME]
    sd = observations.known_or_estimated(graph, "catch_sd", table)
    graph.lognormal(NAME, graph.as_reported(np.log(sums), table), sd)


def describe(setup: "Setup") -> list[str]:
    """Say where total catches are used."""
    return [
        "Total catch is lognormal, and is fitted in years without a full set of numbers at age."
    ]


def simulated(setup: "Setup", stock: AgeStock, values: np.ndarray) -> AgeStock:
    """Replace the catches that were observations."""
    fleets = {name: catch.copy() for name, catch in stock.fleets.items()}
    for (fleet, year), value in zip(
        setup.rows[NAME][["series", "year"]].values, values, strict=True
    ):
        fleets[fleet][year - stock.years[0]] = np.exp(value)
    return replace(stock, fleets=fleets, catch=np.sum(list(fleets.values()), axis=0))
