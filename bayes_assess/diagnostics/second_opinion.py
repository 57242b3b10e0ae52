"""A fit's status beside what assessed stocks with like catches and indices would suggest."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.advice.summary import checked_fit
from bayes_assess.errors import InputError
from bayes_assess.files import read_toml, shipped
from bayes_assess.inference.result import Fit
from bayes_assess.models.assessed import Neighbours
from bayes_assess.priors.assessed_stocks import check_catch, has_enough_catch

#: Chances of being overfished that differ by more than this are in conflict.
MAX_DIFFERENCE = 0.3
TRACK_RECORD = "_track_record.toml"
_LEVELS = [0.05, 0.5, 0.95]


def second_opinion(fit: Fit) -> pd.DataFrame:
    """Set B/B_MSY in the last catch year beside a prediction from fully assessed stocks.

    The prediction uses the shape of the catch series and of any indices, and the model's `taxon`,
    `region` and `assessed_stocks`. It uses none of the model's priors.

    Parameters
    ----------
    fit : Fit
        A `Production`, `SRA` or `DBSRA` fit of one stock.

    Returns
    -------
    pandas.DataFrame
        ``source, year, q5, q50, q95, overfished, conflict``, for the fit and the assessed stocks.
        They conflict if their chances of B below B_MSY differ by over 0.3, or if the fit's median
        is outside the other's 90% interval.

    Examples
    --------
    >>> list(ba.second_opinion(fit)["source"])
    ['fit', 'assessed stocks']
    """
    model = checked_fit(fit).model
    check_catch(stock := model.stock)
    if not has_second_opinion(fit):
        raise InputError("A second opinion is for Production, SRA and DBSRA fits.")
    other = Neighbours(stock, model.options).status(np.ones(len(stock.observations), bool))
    draws = fit.posterior["B_over_BMSY"].sel(year=stock.years[-1]).to_numpy()
    rows = [
        ("fit", stock.years[-1], *np.quantile(draws, _LEVELS), np.mean(draws < 1)),
        ("assessed stocks", stock.years[-1], *other.quantile(_LEVELS), float(other.cdf(1))),
    ]
    table = pd.DataFrame(rows, columns=["source", "year", "q5", "q50", "q95", "overfished"])
    is_inside = table["q5"][1] <= table["q50"][0] <= table["q95"][1]
    return table.assign(conflict=np.ptp(table["overfished"]) > MAX_DIFFERENCE or not is_inside)


def has_second_opinion(fit: Fit) -> bool:
    """Say whether the fit is of a kind, and has enough catches, to get one."""
    return "assessed_stocks" in fit.model.options and has_enough_catch(fit.model.stock)


def track_record(is_preset: bool, has_index: bool) -> dict[str, Any]:
    """Return how production fits of this kind fared against full assessments."""
    kind = f"{'preset' if is_preset else 'default'}_{'index' if has_index else 'catch'}"
    return read_toml(shipped("priors") / TRACK_RECORD)[kind]
