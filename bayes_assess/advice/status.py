"""Probabilities of stock status."""

import math
import warnings
from collections.abc import Collection, Iterable, Sequence

import pandas as pd
import xarray as xr

from bayes_assess.advice.ensembles import Ensemble, as_ensemble
from bayes_assess.advice.summary import checked_fit, flagged
from bayes_assess.advice.thresholds import parse
from bayes_assess.biology.agreed import RATIOS
from bayes_assess.data.stock import listed
from bayes_assess.engine import compat
from bayes_assess.errors import ConvergenceWarning, InputError, whole_number
from bayes_assess.inference.result import Fit

#: Each Kobe quadrant: whether B ≥ B_MSY, and whether F ≤ F_MSY.
KOBE = {
    "green": (True, True),
    "orange": (True, False),
    "yellow": (False, True),
    "red": (False, False),
}

_USUAL: tuple[str, ...] = ("B_over_BMSY < 1", "F_over_FMSY > 1", "depletion < 0.2")
_USUAL += ("B_over_Blim < 1", "B_over_Bpa < 1", "F_over_Fpa > 1")
_USUAL += ("B_over_Btrigger < 1", "F_over_Flim > 1")
#: The year of a status, or years of which the latest counts. None is that of the last catch.
StatusYear = int | Sequence[int] | None


def status(
    fit: Fit | Ensemble, year: int | Iterable[int] | None = None, thresholds: Collection[str] = ()
) -> pd.DataFrame:
    """Return the probability of each Kobe quadrant and threshold, with its Monte Carlo error.

    Green is B ≥ B_MSY and F ≤ F_MSY; orange, B ≥ B_MSY and F > F_MSY; yellow, B < B_MSY and F ≤
    F_MSY; and red, B < B_MSY and F > F_MSY.

    Parameters
    ----------
    fit : Fit or Ensemble
        A fit, or an ensemble, which gives the weighted mean of its members' probabilities.
    year : int or list of int, optional
        One or several years, by default the last with a catch. The year after that has a biomass
        but no F, so statements about F are left out there.
    thresholds : list of str, optional
        More statements, about any quantity, such as ``"depletion < 0.1"`` or ``"ssb < B_lim"``.

    Returns
    -------
    pandas.DataFrame
        A row for each stock, year and `statement`, with its `probability` and `mcse`.

    Examples
    --------
    >>> status = ba.status(fit, thresholds=["depletion < 0.1"]).set_index("statement")
    >>> bool(status.loc["depletion < 0.1", "probability"] < 0.01)
    True
    """
    if isinstance(year, str):
        raise InputError(f"year is a number. Give a statement as thresholds=[{year!r}].")
    year = list(year) if isinstance(year, Iterable) else year
    if not isinstance(fit, Ensemble):
        stocks = checked_fit(fit).stocks.values()
        tables = [flagged(stock_fit, _status(stock_fit, year, thresholds)) for stock_fit in stocks]
        return pd.concat(tables, ignore_index=True)
    tables = [
        _status(member, year, thresholds).set_index(["year", "statement"]) * fit.weights[name]
        for name, member in fit.fits.items()
    ]
    mixed = pd.concat(tables, axis=1, join="inner")
    columns = {
        "probability": mixed[["probability"]].sum(axis=1),
        "mcse": (mixed[["mcse"]] ** 2).sum(axis=1) ** 0.5,
    }
    return fit.flagged(pd.DataFrame(columns).reset_index())


def status_years(fit: Fit | Ensemble, year: StatusYear) -> tuple[int, int]:
    """Return the year of biomass, and that of F, which the year after the last catch lacks."""
    last = int(as_ensemble(fit).base_fit.model.stock.years[-1])
    latest = max(year) if isinstance(year, list | tuple) else year
    asked = last if latest is None else whole_number("year", latest)
    return asked, last if asked == last + 1 else asked


def quiet_status(
    fit: Fit | Ensemble, year: StatusYear, thresholds: Collection[str] = ()
) -> pd.DataFrame:
    """As `status`, for pages that show the convergence warning themselves.

    A statement that the year cannot answer, for want of F, is given for the year before.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        table = status(fit, dict.fromkeys(status_years(fit, year)), thresholds)
    return table.drop_duplicates("statement", ignore_index=True)


def _status(fit: Fit, year: int | list[int] | None, thresholds: Collection[str]) -> pd.DataFrame:
    posterior = fit.posterior
    quantities = [name for name in (*fit.model.quantities, *RATIOS.values()) if name in posterior]
    stated = [thresholds] if isinstance(thresholds, str) else list(thresholds)
    usual = [text for text in _USUAL if text.split()[0] in quantities]
    limits = [parse(text, quantities) for text in [*usual, *stated]]
    if year is None:
        year = int(fit.model.stock.years[-1])
    rows = []
    for asked in year if isinstance(year, Iterable) else [year]:
        if (asked := whole_number("year", asked)) not in posterior["year"]:
            raise InputError(f"The fit covers {listed(posterior['year'])}, not {asked}.")
        draws = posterior.sel(year=asked)
        events = _quadrants(draws)
        for limit in limits:
            values = draws[limit.quantity]
            if values.ndim > 2:
                raise InputError(f"{limit.quantity} has several values, so '{limit}' is ambiguous.")
            if values.notnull().all():
                events[str(limit)] = limit.holds(values)
        rows += [(asked, name, *_probability(event)) for name, event in events.items()]
    return pd.DataFrame(rows, columns=["year", "statement", "probability", "mcse"])


def _quadrants(draws: xr.Dataset) -> dict[str, xr.DataArray]:
    if "F_over_FMSY" not in draws or draws["F_over_FMSY"].isnull().any():
        return {}
    large, gentle = draws["B_over_BMSY"] >= 1, draws["F_over_FMSY"] <= 1
    return {colour: (large == b) & (gentle == f) for colour, (b, f) in KOBE.items()}


def _probability(event: xr.DataArray) -> tuple[float, float]:
    """Return the share of draws and its error. An event seen in none or all is not certain."""
    share = float(event.mean())
    error = compat.mean_error(event.astype(float)) if 0 < share < 1 else math.nan
    return share, error if error > 0 else 1 / event.size
