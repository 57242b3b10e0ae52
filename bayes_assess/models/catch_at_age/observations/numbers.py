"""Numbers at age in a fleet's catch, and a survey's index at age."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_assess.data.age_series import AgeSeries
from bayes_assess.data.age_stock import AgeStock
from bayes_assess.data.stock import listed
from bayes_assess.models.catch_at_age import errors_at_age, groups, observations
from bayes_assess.models.catch_at_age.errors_at_age import series_of
from bayes_assess.models.catch_at_age.gears import joined
from bayes_assess.models.catch_at_age.parts import WEAK
from bayes_assess.models.catch_at_age.selectivity import q_at_age
from bayes_assess.models.parameters import Parameter
from bayes_assess.models.protocol import Quantity
from bayes_assess.priors import log_uniform, lognormal

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.builder import Graph
    from bayes_assess.models.catch_at_age.setup import Setup

NAME = "log_numbers"
QUANTITIES = {
    "survey_q": Quantity("Survey catchability", "index per fish", "At a selectivity of 1"),
    "q_power": Quantity("Catchability power", "", "An index rises as abundance to this power"),
    **errors_at_age.QUANTITIES,
}
#: A survey's power on abundance, where it has one.
POWER = lognormal(median=1, log_sd=0.5)


def rows(setup: "Setup") -> pd.DataFrame:
    """`cell` counts every year and age. Ages that share a catchability have the same `q`."""
    tables, cells = [], 0
    for series in series_of(setup.stock):
        year, age = np.meshgrid(series.years, series.bins.astype(int), indexing="ij")
        columns = {"year": year, "age": age, "value": series.values}
        table = pd.DataFrame({"series": series.label} | {k: v.ravel() for k, v in columns.items()})
        table = table.assign(gear=series.name, cell=cells + table.index)
        own = _catchability(setup, series, table) | errors_at_age.columns(setup, series, table)
        tables.append(table.assign(**own).dropna(subset="value"))
        cells += len(table)
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def parameters(setup: "Setup") -> list[Parameter]:
    """Return each catchability and its power, and the parameters of the errors."""
    table, result = setup.rows[NAME], []
    ratios = np.log(table["value"]) - _usual(setup, table)
    by_age = table.iloc[np.lexsort((table["age"], pd.factorize(table["series"])[0]))]
    for name, ratio in np.exp(ratios.groupby(table["q"]).mean())[
        by_age["q"].dropna().unique()
    ].items():
        flat = log_uniform(lower=1e-5 * ratio, upper=1e5 * ratio)
        result.append(Parameter("survey_q", flat, name, "Flat on the log scale"))
    result += [
        Parameter("q_power", POWER, name, WEAK) for name in by_age["power"].dropna().unique()
    ]
    return result + errors_at_age.parameters(setup, table)


def terms(setup: "Setup") -> tuple[np.ndarray, int]:
    """Return the numbers as they would be read, for the cells that have a value."""
    series, cells = series_of(setup.stock), setup.rows[NAME]["cell"].to_numpy()
    every = joined(
        [setup.gears.binned(sample) for sample in series], [sample.values.size for sample in series]
    )
    kept = every[np.isin(every[:, 0], cells)]
    kept[:, 0] = np.searchsorted(cells, kept[:, 0])
    return kept, cells.size


def observe(graph: "Graph", sums: Any) -> None:
    """Each value is lognormal about its expectation, which is its median.

    With a power p, a survey is q·N^p/U^(p − 1), so q is its catchability at the usual numbers U
    of the ages that share it.
    """
    table, expected = graph.setup.rows[NAME], np.log(sums)
    if table["power"].notna().any():
        power, by_q = graph.some("q_power", table["power"], 1.0), table["q"]
        usual = _usual(graph.setup, table).groupby(by_q).transform("mean").fillna(0).to_numpy()
        first = table.index.to_series().groupby(by_q).transform("min").fillna(0).astype(int)
        expected = power * expected - (power[first.to_numpy()] - 1) * usual
    expected += np.log(graph.some("survey_q", table["q"], 1.0))
    expected = graph.as_reported(
        expected, table, table["gear"].isin(list(graph.setup.stock.fleets))
    )
    sd = errors_at_age.sds(graph, table, expected)
    graph.lognormal(NAME, expected, sd, errors_at_age.correlations(graph, table))


def describe(setup: "Setup") -> list[str]:
    """Describe the errors, and any power."""
    table = setup.rows[NAME]
    return errors_at_age.describe(setup, table) + [
        f"At age {listed(np.unique(own['age']))}, '{gear}' follows a power of abundance."
        for gear, own in table.dropna(subset="power").groupby("gear", sort=False)
    ]


def simulated(setup: "Setup", stock: AgeStock, values: np.ndarray) -> AgeStock:
    """Replace the values, and keep the gaps."""
    changed = {sample.label: sample.values.copy() for sample in series_of(setup.stock)}
    for label, table in changed.items():
        table[~np.isnan(table)] = np.exp(values[setup.rows[NAME]["series"] == label])
    return observations.with_values(stock, changed)


def _usual(setup: "Setup", table: pd.DataFrame) -> pd.Series:
    return pd.Series(np.log(setup.usual_numbers[table["age"] - setup.stock.ages[0]]), table.index)


def _catchability(setup: "Setup", series: AgeSeries, table: pd.DataFrame) -> dict[str, Any]:
    """Return each cell's `q` and `power`, or None where it has none."""
    gear, forms = series.name, {block.gear: block for block in setup.gears.blocks}
    if gear not in forms or forms[gear].form != q_at_age.NAME:
        return {"q": None if gear in setup.stock.fleets else gear, "power": None}
    q, power = (
        table["age"].map(groups.labels(forms[gear].own.get(key, {}), gear, series.bins))
        for key in q_at_age.KEYS
    )
    return {"q": q.mask(q == q_at_age.ABSOLUTE), "power": power}
