"""The table of what a forecast assumes before its options apply."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.advice.conditioning import sees_newest_recruits
from bayes_assess.advice.discards import Splitter
from bayes_assess.advice.outlook import RECENT_F, Interim
from bayes_assess.advice.projector import Projector, joined
from bayes_assess.advice.targets import FleetCatches
from bayes_assess.biology.periods import Period, places
from bayes_assess.data.stock import listed


def assumptions(projector: Projector) -> pd.DataFrame:
    """Return ``variable, year, value, notes``. Each value is a median."""
    model, outlook, splitter = (
        projector.source.base_fit.model,
        projector.outlook,
        Splitter(projector),
    )
    by_year, rows = list(zip(*projector.path, strict=True)), []
    for step, given in enumerate(outlook.interim):
        record = joined([records[step] for records in projector.interim])
        found, year = (
            splitter.medians(by_year[step], by_year[step + 1], record),
            by_year[step][0].year,
        )
        of_F, of_catch = _bases(given, int(model.stock.years[-1]))
        if ages := model.options.get("fbar_ages"):
            of_F += f". Ages {ages[0]}-{ages[1]}"
        short = ", but the stock cannot supply it" if record["capped"].mean() > 0.5 else ""
        rows.append(("F", year, found["F"], of_F + short))
        bases = {"landings" if model.options.get("retention") else "catch": of_catch + short}
        if isinstance(given, FleetCatches):
            bases |= {f"catch[{name}]": f"Stated{short}" for name in given.catches}
        rows += [
            (name, year, value, bases.get(name, "Forecast"))
            for name, value in found.items()
            if not name.startswith("F")
        ]
    details = [joined([stock.details(None) for stock in stocks]) for stocks in by_year]
    biomass, first = projector.estimate.quantile(lambda s: s.biomass)[0], projector.starts[0].year
    note = "Forecast" + ", at the F of the year before" * ("ssb_at_previous_F" in details[-1])
    rows.append(("ssb" if "recruits" in details[-1] else "biomass", first, biomass, note))
    for year, own in enumerate(details, projector.estimate.year):
        if "recruits" in own:
            note = _recruitment_basis(projector, year)
            rows.append(("recruits", year, np.median(own["recruits"]), note))
    return projector.source.flagged(
        pd.DataFrame(rows, columns=["variable", "year", "value", "notes"])
    )


def _bases(given: Interim, last: int) -> tuple[str, str]:
    """Say where a year's F and its catch come from."""
    if isinstance(given, float):
        return "That which takes the stated catch", "Stated"
    if isinstance(given, FleetCatches):
        of_F = "That which takes the stated catches" if given.F is None else "Stated"
        return of_F, "The sum over the fleets"
    return f"As in {last}" if given == RECENT_F else f"Stated: {given.name}", "Forecast at that F"


def _recruitment_basis(projector: Projector, year: int) -> str:
    """Say where a year's recruits come from. Those of the first year are the fit's."""
    model, is_first = projector.source.base_fit.model, year == projector.estimate.year
    if is_first and sees_newest_recruits(model.stock):
        return "Estimated from a survey"
    if period := projector.outlook.recruitment_years or model.options.get("recruitment_years"):
        return f"Drawn with the mean and spread of {years_of(period, model.stock.years)}"
    if is_first and model.options.get("recruitment") == "random-walk":
        return f"Carried on from {year - 1} by the model's random walk"
    stock: Any = projector.starts[0]
    about = "stock-recruit curve" if stock.stock_recruit else "long-term mean"
    is_linked = np.any(stock.noise.autocorrelation)
    return f"Drawn about the {about}" + f", and correlated with {year - 1}" * bool(is_linked)


def years_of(period: Period, years: np.ndarray) -> str:
    """Name a period's years."""
    return listed(years[places(period, years)])
