"""The share of a fleet's catch, by weight, that is thrown back."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_assess.data.age_series import AgeSeries
from bayes_assess.data.age_stock import AgeStock
from bayes_assess.models.catch_at_age import observations
from bayes_assess.models.catch_at_age.gears import joined
from bayes_assess.models.catch_at_age.parts import WEAK
from bayes_assess.models.parameters import Parameter
from bayes_assess.models.protocol import Quantity
from bayes_assess.priors import lognormal

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.builder import Graph
    from bayes_assess.models.catch_at_age.setup import Setup

NAME = "log_discard_rate"
QUANTITIES = {"discard_sd": Quantity("Discard SD", "", "Log-scale SD of a fleet's discard rates")}


def rows(setup: "Setup") -> pd.DataFrame:
    """Return every rate."""
    tables = [
        pd.DataFrame(
            {"series": series.name, "year": series.years, "value": series.values, "se": series.se}
        )
        for series in _series(setup)
    ]
    return pd.concat(tables, ignore_index=True).astype({"se": float}) if tables else pd.DataFrame()


def parameters(setup: "Setup") -> list[Parameter]:
    """Return the error of each series that has no standard errors."""
    prior = lognormal(median=0.4, log_sd=0.6)
    return [Parameter("discard_sd", prior, s.name, WEAK) for s in _series(setup) if s.se is None]


def terms(setup: "Setup") -> tuple[np.ndarray, int]:
    """Return the weights discarded, and then the weights caught."""
    pairs = [(series, fate) for fate in ("discards", "catch") for series in _series(setup)]
    counts = [series.years.size for series, _ in pairs]
    each = [setup.gears.caught(series.name, fate, series.years) for series, fate in pairs]
    return joined(each, counts), sum(counts)


def observe(graph: "Graph", sums: Any) -> None:
    """Each rate is lognormal about its expectation."""
    table = graph.setup.rows[NAME]
    sd = observations.known_or_estimated(graph, "discard_sd", table)
    graph.lognormal(NAME, np.log(sums[: len(table)] / sums[len(table) :]), sd)


def describe(setup: "Setup") -> list[str]:
    """Describe the errors."""
    return ["Discard rates have lognormal errors."]


def simulated(setup: "Setup", stock: AgeStock, values: np.ndarray) -> AgeStock:
    """Replace the rates. The lognormal can pass 1, which no observed rate can."""
    fleets, rates = setup.rows[NAME]["series"], np.exp(values).clip(max=1)
    return observations.with_values(
        stock, {s.label: rates[fleets == s.name] for s in _series(setup)}
    )


def _series(setup: "Setup") -> list[AgeSeries]:
    return [series for series in setup.stock.series if series.kind == "discard_rate"]
