"""Which methods of the toolkit a stock's data support."""

import numpy as np
import pandas as pd

from bayes_assess.data.age_stock import AgeStock
from bayes_assess.data.stock import Stock
from bayes_assess.priors.assessed_stocks import has_enough_catch

_INDEX = "an index with 5 or more values"
_CATCH = "a catch in every year"
_TEN = "10 years of catch"
_AGES = "numbers or compositions at age"
_COHORTS = "numbers at age in 3 or more years"
_SURVEY = "a survey at age"
_LENGTHS = "lengths and growth"
_FALLING = "an index that falls"
_PAIRS = "an index in two years running"
_BIOLOGY = "growth, maturity and M"

#: Each method, the data that it needs, and what its user must supply besides.
_METHODS = [
    ("CatchAtAge", ["observations by age or length"], ""),
    ("XSA", [_COHORTS, "a fleet's numbers at age in every year", _SURVEY], ""),
    ("Production", [_CATCH, _INDEX], "a prior on r"),
    ('Production with preset = "assessed-stocks"', [_CATCH, _TEN], ""),
    ("SRA with an index", [_CATCH, "an index"], _BIOLOGY),
    ("SRA from catch alone", [_CATCH], f"{_BIOLOGY}; a belief about depletion"),
    ("DBSRA", [_CATCH], "M and age at maturity; a belief about depletion"),
    ("dcac, mcy", [_CATCH], "M; for dcac, a belief about the decline"),
    ("screening.decline", [_INDEX], "generation time"),
    ("screening.surplus_production", [_CATCH, _PAIRS], "catchability, if the index is relative"),
    ("screening.modified_delury", [_CATCH, _INDEX, _FALLING], "M"),
    ("screening.catch_curve", [_AGES], ""),
    ("screening.year_class_curve", [_COHORTS, _SURVEY], ""),
    ("screening.mean_length, size_indicators", [_LENGTHS], "length at selection, or at maturity"),
]


def supported_methods(stock: Stock) -> pd.DataFrame:
    """List each method, whether the data support it, and what else it needs."""
    series = stock.series if isinstance(stock, AgeStock) else ()
    numbers = [item for item in series if item.kind == "numbers"]
    long = [index for index in stock.indices if index.years.size >= 5]
    has = {
        _CATCH: not np.isnan(stock.catch).any() and stock.catch.any(),
        _TEN: has_enough_catch(stock),
        "an index": stock.indices,
        _INDEX: long,
        _FALLING: any(np.polyfit(i.years, np.log(i.values), 1)[0] < -1e-9 for i in long),
        _PAIRS: any((np.diff(index.years) == 1).any() for index in stock.indices),
        "observations by age or length": any(item.kind != "discard_rate" for item in series)
        or any(item.bins is not None for item in getattr(stock, "samples", ())),
        _AGES: any(item.kind in ("numbers", "ages") for item in series),
        _COHORTS: any(item.years.size >= 3 for item in numbers),
        "a fleet's numbers at age in every year": any(
            item.name in stock.fleets and item.years.size == stock.years.size for item in numbers
        ),
        _SURVEY: any(item.name not in stock.fleets for item in numbers),
        _LENGTHS: any(item.kind == "lengths" for item in series),
    }
    rows = []
    for method, needs, besides in _METHODS:
        lacking = "; ".join(need for need in needs if not has[need])
        rows.append((method, "no", lacking) if lacking else (method, "yes", besides))
    return pd.DataFrame(rows, columns=["Method", "Data support it", "Also needs"])
