"""Kinds of observation. Each module defines:

`NAME`, `QUANTITIES`
    Its observed variable, and the parameters that it adds.
`rows(setup)`
    A table with the `series` and `year` of each observation. Empty if the stock has none.
`parameters(setup)`
    Its default priors.
`terms(setup)`
    The terms of the sums that it needs from the population, and how many sums they are.
`observe(graph, sums)`
    Adds the likelihood.
`describe(setup)`
    Sentences for the report.
`simulated(setup, stock, values)`
    The stock with one draw of the observed variable in place of its data.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from bayes_assess.data.age_stock import AgeStock


def with_values(stock: AgeStock, values: dict[str, Any]) -> AgeStock:
    """Return the stock with other values for the series that have these labels."""
    series = tuple(
        replace(sample, values=values.get(sample.label, sample.values)) for sample in stock.series
    )
    return replace(stock, series=series)


def known_or_estimated(graph: Any, name: str, rows: Any) -> Any:
    """Return each row's `se`, or where it has none, its series' parameter `name`."""
    known = graph.data(f"{name}_known", np.nan_to_num(rows["se"].to_numpy()))
    if (missing := np.flatnonzero(rows["se"].isna())).size:
        return known[missing].set(graph.each(name, list(rows["series"].iloc[missing])))
    return known
