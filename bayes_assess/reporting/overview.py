"""The status of many stocks on one page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_assess.advice.ensembles import Ensemble
from bayes_assess.advice.extrapolation import B_MSY_range
from bayes_assess.advice.status import KOBE
from bayes_assess.files import PathLike
from bayes_assess.inference.result import Fit
from bayes_assess.reporting import wording
from bayes_assess.reporting.formats import figure, percent
from bayes_assess.reporting.page import render
from bayes_assess.reporting.plots.stock_status import many_stocks

_MEDIANS = ["B_over_BMSY", "F_over_FMSY", "depletion", "MSY"]
COLUMNS = ["folder", "stock", "state", "model", "year", *_MEDIANS, "units", *KOBE, "message"]


def rows(
    fit: Fit,
    year: wording.StatusYear,
    converged: bool,
    failures: Sequence[str],
    ensemble: Ensemble | None = None,
) -> list[dict[str, Any]]:
    """Summarise each stock of a fit in plain values, naming any diagnostics that it failed."""
    checks = [
        *fit.checks,
        *(check for stock_fit in fit.stocks.values() for check in B_MSY_range(stock_fit)),
    ]
    failed = [*dict.fromkeys(check.check for check in checks if not check.passed), *failures]
    message = f"Failed checks: {', '.join(failed)}." if failed else ""
    if fit.converged and not converged:
        message = f"A scenario of the ensemble did not converge. {message}".strip()
    result = []
    for name, stock_fit in fit.stocks.items():
        when = wording.status_years(stock_fit, year)[1]  # a Kobe quadrant needs F
        table = wording.quiet_status(stock_fit, when).set_index("statement")
        if ensemble:
            p = wording.quiet_status(ensemble, when).set_index("statement")["probability"]
            message += (
                f" This is the base case. In the ensemble, P(green) is {percent(p['green'])} and "
                f"P(red) {percent(p['red'])}."
            )
        draws = stock_fit.posterior[_MEDIANS].sel(year=when)
        row = {"stock": name, "state": "converged" if converged else "not converged"}
        row |= {
            "model": stock_fit.model.family,
            "units": stock_fit.model.stock.units,
            "message": message.strip(),
        }
        numbers = {quantity: float(draws[quantity].median()) for quantity in _MEDIANS}
        numbers |= {colour: float(table.loc[colour, "probability"]) for colour in KOBE}
        result.append({**row, "year": when, **numbers})
    return result


def write_page(table: pd.DataFrame, path: PathLike) -> Path:
    """Write the page for a table with the `COLUMNS`. It links to a report in each folder."""
    fitted = table[table["year"].notna()]
    trusted = fitted[fitted["state"] == "converged"]
    likeliest = trusted[list(KOBE)].astype(float).idxmax(axis=1).value_counts()
    return render(
        "overview.html",
        path,
        states=table["state"].value_counts().to_dict(),
        quadrants={colour: likeliest[colour] for colour in KOBE if colour in likeliest},
        stocks=fitted.to_dict("records"),
        failures=table.loc[table["year"].isna(), ["folder", "state", "message"]].rename(
            columns={"folder": "File", "state": "State", "message": "Cause"}
        ),
        kobe=many_stocks(fitted) if len(fitted) else None,
        figure=figure,
        percent=percent,
    )
