"""Tables of a fit's estimates."""

import warnings

import pandas as pd

from bayes_assess.errors import ConvergenceWarning, InputError
from bayes_assess.inference.result import Fit

_STATISTICS = ["mean", "sd", "q2.5", "q50", "q97.5", "ess_bulk", "r_hat"]


def parameters(fit: Fit) -> pd.DataFrame:
    """Summarise the parameters and reference points. One of an index is named like ``q[name]``.

    Parameters
    ----------
    fit : Fit
        The fitted model.

    Returns
    -------
    pandas.DataFrame
        A row for each stock and `quantity`, with its posterior statistics, in the units that the
        model's `units` gives.

    Examples
    --------
    >>> msy = ba.parameters(fit).set_index("quantity").loc["MSY"]
    >>> bool(15 < msy["q50"] < 25)
    True
    """
    table = _every_statistic(fit)
    table = table[table["year"].isna()]
    return marked(table[["quantity", *_STATISTICS]], table["stock"], fit.convergence_warning())


def trajectories(fit: Fit) -> pd.DataFrame:
    """Summarise each quantity by year. Biomass runs to the year after the last catch.

    Parameters
    ----------
    fit : Fit
        The fitted model.

    Returns
    -------
    pandas.DataFrame
        A row for each stock, `quantity` and `year`, with its posterior statistics, in the units
        that the model's `units` gives.

    Examples
    --------
    >>> int(ba.trajectories(fit).query("quantity == 'biomass'")["year"].max())
    1990
    """
    table = _every_statistic(fit).dropna(subset="year").astype({"year": int})
    columns = ["quantity", "year", *_STATISTICS]
    return marked(table[columns], table["stock"], fit.convergence_warning())


def _every_statistic(fit: Fit) -> pd.DataFrame:
    """The rows of a multi-stock fit's pools have an empty stock."""
    shares = {**checked_fit(fit).stocks, **({"": fit} if fit.shares else {})}
    tables = [stock_fit.statistics.assign(stock=name) for name, stock_fit in shares.items()]
    return pd.concat([table for table in tables if len(table)], ignore_index=True)


def checked_fit(fit: object) -> Fit:
    """Return `fit`, or say how to get one."""
    if not isinstance(fit, Fit):
        raise InputError(f"This takes the result of fit(model), not a {type(fit).__name__}.")
    return fit


def whole_fit(fit: object) -> Fit:
    """Return `fit`, unless it is one stock's share of a multi-stock fit."""
    if checked_fit(fit).whole:
        raise InputError("One stock's share would lose its pools. Give the whole multi-stock fit.")
    return checked_fit(fit)


def single_stock(fit: object) -> Fit:
    """Return `fit` if it is of one stock."""
    _ = checked_fit(fit).model.stock  # which a multi-stock model refuses
    return checked_fit(fit)


def flagged(fit: Fit, table: pd.DataFrame) -> pd.DataFrame:
    """Name the stock in a table of results, and mark every row if the fit did not converge."""
    return marked(table, fit.model.name, fit.convergence_warning())


def marked(table: pd.DataFrame, stock: str | pd.Series, warning: str) -> pd.DataFrame:
    """As `flagged`, given the stock's name and any convergence warning."""
    table = table.reset_index(drop=True)
    table.insert(0, "stock", stock if isinstance(stock, str) else stock.to_numpy())
    if warning:
        warnings.warn(warning, ConvergenceWarning, stacklevel=4)
        table["warning"] = "NOT CONVERGED"
    return table
