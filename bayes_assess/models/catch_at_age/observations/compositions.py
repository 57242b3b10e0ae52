"""Age and length compositions. Each year of a series is one observation."""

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
from bayes_assess.priors import uniform

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.builder import Graph
    from bayes_assess.models.catch_at_age.setup import Setup

NAME = "composition"
QUANTITIES = {
    "composition_weight": Quantity(
        "Composition weight", "", "Roughly, effective sample size over input sample size"
    )
}
#: Each likelihood, with its name in the report and its default weight.
LIKELIHOODS: dict[str, tuple[str, Any]] = {
    "dirichlet-multinomial": ("Dirichlet-multinomial", uniform(lower=0, upper=1)),
    "multinomial": ("multinomial", 1.0),
    "robust-normal": ("robust normal (Fournier et al. 1990)", 1.0),
}


def series_of(stock: AgeStock) -> list[AgeSeries]:
    """Return the compositions."""
    return [sample for sample in stock.series if sample.is_composition]


def rows(setup: "Setup") -> pd.DataFrame:
    """Return each year of each series, with its sample size and number of bins."""
    tables = [
        pd.DataFrame(
            {"series": s.label, "year": s.years, "size": s.sample_size, "bins": s.bins.size}
        )
        for s in series_of(setup.stock)
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def parameters(setup: "Setup") -> list[Parameter]:
    """Return the weight of each series."""
    weight = LIKELIHOODS[setup.options["compositions"]][1]
    why = "The input sample sizes" if weight == 1.0 else WEAK
    return [Parameter("composition_weight", weight, s.label, why) for s in series_of(setup.stock)]


def terms(setup: "Setup") -> tuple[np.ndarray, int]:
    """Return the numbers in each bin, with every row padded to the longest."""
    series, width = series_of(setup.stock), setup.rows[NAME]["bins"].max()
    each = [setup.gears.binned(sample) for sample in series]
    for sample, own in zip(series, each, strict=True):
        own[:, 0] += own[:, 0] // sample.bins.size * (width - sample.bins.size)
    return joined(each, [sample.years.size * width for sample in series]), len(
        setup.rows[NAME]
    ) * width


def observe(graph: "Graph", sums: Any) -> None:
    """The observed variable is each proportion times the input sample size."""
    table = graph.setup.rows[NAME]
    counts = np.zeros((len(table), table["bins"].max()))
    for sample in series_of(graph.setup.stock):
        counts[table["series"] == sample.label, : sample.bins.size] = sample.values
    counts *= (table["size"].to_numpy() / counts.sum(axis=1))[:, None]
    kind = list(LIKELIHOODS).index(graph.setup.options["compositions"])
    design = np.column_stack([table["size"], table["bins"], np.full(len(table), kind)])
    weights = graph.each("composition_weight", list(table["series"]))
    graph.compositions(NAME, sums.reshape(counts.shape), weights, design, counts)


def describe(setup: "Setup") -> list[str]:
    """Describe the likelihood, and how ages and lengths are seen."""
    sentences = [f"Compositions are {LIKELIHOODS[setup.options['compositions']][0]}."]
    if any(sample.kind == "lengths" for sample in setup.stock.series):
        sentences.append("Length at age is normal about the growth curve, which is taken as known.")
    return sentences


def simulated(setup: "Setup", stock: AgeStock, values: np.ndarray) -> AgeStock:
    """Replace the proportions."""
    labels = setup.rows[NAME]["series"]
    changed = {
        sample.label: values[labels == sample.label, : sample.bins.size]
        for sample in series_of(stock)
    }
    return observations.with_values(stock, changed)
