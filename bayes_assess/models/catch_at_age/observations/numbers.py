"""Numbers at age in a fleet's catch, and a survey's index at age."""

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
from bayes_assess.priors import log_uniform, lognormal

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.builder import Graph
    from bayes_assess.models.catch_at_age.setup import Setup

NAME = "log_numbers"
QUANTITIES = {
    "survey_q": Quantity("Survey catchability", "index per fish", "At a selectivity of 1"),
    "numbers_sd": Quantity("SD of numbers at age", "", "Log-scale SD of a series, at some ages"),
}


def rows(setup: "Setup") -> pd.DataFrame:
    """Ages that share an SD have the same `group`. `cell` counts every year and age."""
    tables, cells = [], 0
    for series in _series(setup):
        year, age = np.meshgrid(series.years, series.bins.astype(int), indexing="ij")
        columns = {"year": year, "age": age, "value": series.values}
        table = pd.DataFrame({"series": series.label} | {k: v.ravel() for k, v in columns.items()})
        table = table.assign(gear=series.name, cell=cells + table.index)
        tables.append(table.assign(group=table["age"].map(_groups(setup, series))).dropna())
        cells += len(table)
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def parameters(setup: "Setup") -> list[Parameter]:
    """Return each survey's catchability, and the SD of each group of ages."""
    table, result = setup.rows[NAME], []
    usual = setup.usual_numbers[table["age"] - setup.stock.ages[0]]
    ratios = np.exp(np.log(table["value"] / usual).groupby(table["gear"], sort=False).mean())
    for survey, ratio in ratios.drop(list(setup.stock.fleets), errors="ignore").items():
        flat = log_uniform(lower=1e-5 * ratio, upper=1e5 * ratio)
        result.append(Parameter("survey_q", flat, survey, "Flat on the log scale"))
    prior = lognormal(median=0.4, log_sd=0.7)
    return result + [
        Parameter("numbers_sd", prior, group, WEAK) for group in table["group"].unique()
    ]


def terms(setup: "Setup") -> tuple[np.ndarray, int]:
    """Return the numbers as they would be read, for the cells that have a value."""
    series, cells = _series(setup), setup.rows[NAME]["cell"].to_numpy()
    every = joined(
        [setup.gears.binned(sample) for sample in series], [sample.values.size for sample in series]
    )
    kept = every[np.isin(every[:, 0], cells)]
    kept[:, 0] = np.searchsorted(cells, kept[:, 0])
    return kept, cells.size


def observe(graph: "Graph", sums: Any) -> None:
    """Each value is lognormal about its expectation, which is its median."""
    table, expected = graph.setup.rows[NAME], np.log(sums)
    is_fleet = table["gear"].isin(list(graph.setup.stock.fleets))
    if surveys := list(table["gear"][~is_fleet].unique()):
        log_q = graph.join([np.zeros(1), np.log(graph.each("survey_q", surveys))])
        place = np.where(is_fleet, 0, pd.Index(surveys).get_indexer(table["gear"]) + 1)
        expected += log_q[graph.data("numbers_survey", place)]
    expected = graph.as_reported(expected, table, is_fleet)
    graph.lognormal(NAME, expected, graph.each("numbers_sd", list(table["group"])))


def describe(setup: "Setup") -> list[str]:
    """Describe the errors."""
    return ["Numbers at age have independent lognormal errors, with an SD for each group of ages."]


def simulated(setup: "Setup", stock: AgeStock, values: np.ndarray) -> AgeStock:
    """Replace the values, and keep the gaps."""
    changed = {sample.label: sample.values.copy() for sample in _series(setup)}
    for label, table in changed.items():
        table[~np.isnan(table)] = np.exp(values[setup.rows[NAME]["series"] == label])
    return observations.with_values(stock, changed)


def _series(setup: "Setup") -> list[AgeSeries]:
    return [sample for sample in setup.stock.series if sample.kind == "numbers"]


def _groups(setup: "Setup", series: AgeSeries) -> dict[int, str]:
    """Name the group of each age. The option `sd_groups` gives the first age of each."""
    ages = series.bins.astype(int)
    group = np.searchsorted(setup.options["sd_groups"][series.name], ages, "right")
    spans = {
        age: np.unique(ages[group == own][[0, -1]]) for age, own in zip(ages, group, strict=True)
    }
    name = series.label.removesuffix(" numbers")
    return {age: f"{name}, age {'-'.join(map(str, span))}" for age, span in spans.items()}
