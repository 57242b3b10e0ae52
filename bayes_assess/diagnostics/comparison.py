"""A fit's estimates beside those of another assessment of the same stock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_assess.advice.summary import checked_fit, flagged
from bayes_assess.data.other_results import OtherResults, Results, read_other_results
from bayes_assess.data.stock import noted
from bayes_assess.errors import InputError
from bayes_assess.inference.result import Fit
from bayes_assess.models.comparability import match

#: Assessments of one stock do not differ by this factor, unless their units do.
UNITS_FACTOR = 30.0
_THEIRS = {"estimate": "other", "low": "other_low", "high": "other_high"}
_OURS = ["quantity", "year", "q2.5", "q50", "q97.5"]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The table of `compare_with`, with what a plot and a report say about it."""

    fit: Fit
    other: OtherResults
    table: pd.DataFrame
    cautions: list[str]
    notes: list[str]

    def by_quantity(self) -> dict[str, pd.DataFrame]:
        """Return the rows of each quantity."""
        return {str(name): rows for name, rows in self.table.groupby("quantity", sort=False)}


def compare_with(fit: Fit, table: Results, *, name: str | None = None) -> pd.DataFrame:
    """Set a fit's estimates beside another assessment's table of results, year by year.

    SSB, F, recruits, total biomass, B/B_MSY and F/F_MSY are compared, where both sides have them.
    Nothing is rescaled. To compare fits with each other, use `compare`.

    Parameters
    ----------
    fit : Fit
        The fit of one stock.
    table : path or DataFrame
        A row for each year, in a CSV file, a workbook, or text as R prints or writes it. Its
        headings may be plain, such as ``ssb, ssb_low, ssb_high``, those of SAM's ``summary(fit)``,
        or those of ICES's standard graphs.
    name : str, optional
        What to call the other assessment, by default the name of the file.

    Returns
    -------
    pandas.DataFrame
        A row for each `quantity` and `year` that both have, after the `stock` and the `source`,
        which is `name`. The fit's ``q2.5, q50, q97.5`` and the table's ``other, other_low,
        other_high`` are each in their own units. `difference` is ``q50 / other - 1``, `log_ratio`
        is ``log(q50 / other)``, and `inside` says whether `other` is in the fit's 95% interval.
        ``attrs["notes"]`` lists the warnings, and the columns that were not used.

    Raises
    ------
    InputError
        If the table cannot be read, could be read in two ways, or has none of the fit's quantities.

    Warns
    -----
    InputWarning
        If the units, the ages of F or of recruits, or the years seem to differ.

    Examples
    --------
    >>> theirs = pd.DataFrame({"year": [1988, 1989], "B/Bmsy": [0.7, 3.0]})
    >>> ba.compare_with(fit, theirs, name="ASPIC")[["source", "quantity", "year", "inside"]]
      source     quantity  year  inside
    0  ASPIC  B_over_BMSY  1988    True
    1  ASPIC  B_over_BMSY  1989   False
    """
    found = compared(fit, read_other_results(table, one_stock(fit), name))
    result = flagged(fit, found.table)
    result.attrs["notes"] = [*found.cautions, *found.notes]
    return result


def one_stock(fit: Fit) -> str:
    """Return the name of the fit's only stock."""
    if checked_fit(fit).shares:
        raise InputError("Compare with another assessment one stock at a time: fit.stocks[name].")
    return fit.model.name


def compared(fit: Fit, other: OtherResults) -> Comparison:
    """Join the fit's estimates to the table's, and warn of differences that look like units."""
    _, cautions, notes = match(fit.model, other)
    stacked = {name: series.values for name, series in other.series.items()}
    theirs = pd.concat(stacked, names=["quantity", "year"]).rename(columns=_THEIRS).reset_index()
    ours = fit.statistics.dropna(subset="year").astype({"year": int})
    table = theirs.merge(ours[_OURS], on=["quantity", "year"])[[*_OURS, *_THEIRS.values()]]
    ratio = table["q50"] / table["other"].where(table["other"] > 0)
    table = table.assign(
        difference=ratio - 1,
        log_ratio=np.log(ratio.where(ratio > 0)),
        inside=table["other"].between(table["q2.5"], table["q97.5"]),
    )
    table.insert(0, "source", other.name)
    for name, typical in table.groupby("quantity", sort=False)["log_ratio"].median().items():
        if abs(typical) > np.log(UNITS_FACTOR):
            noted(
                cautions,
                f"{other.name}: '{other.series[str(name)].heading}' is typically "
                f"{float(f'{np.exp(abs(typical)):.2g}'):,.0f} times "
                f"{'smaller' if typical > 0 else 'larger'} than the fit's estimate, which suggests "
                "other units. Nothing is rescaled: convert the table.",
            )
    return Comparison(fit, other, table, cautions, notes)
