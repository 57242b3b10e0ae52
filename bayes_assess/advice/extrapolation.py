"""Where a forecast or a reference point assumes a stock unlike the one that has been seen."""

import numpy as np

from bayes_assess.advice.conditioning import population
from bayes_assess.advice.population import AgePopulation
from bayes_assess.biology.periods import Period, places
from bayes_assess.data.stock import listed
from bayes_assess.inference.convergence import Check
from bayes_assess.inference.result import Fit

RECENT_YEARS = 10
#: How many times higher or lower than the recent mean the forecast's recruitment may be.
RECRUITMENT_FACTOR = 1.5
#: The most that B_MSY may be of the highest biomass, and the least of the lowest. A lightly fished
#: stock has always been at two or three times its B_MSY.
ABOVE_HIGHEST, BELOW_LOWEST = 1.5, 0.2
_DRAWS = 1000


def checks(fit: Fit, recruitment_years: Period | None = None) -> list[Check]:
    """Return both checks for each stock. In a multi-stock fit, each names its stock.

    B_MSY is not checked where an agreed B_trigger takes its place in advice.
    """
    return [
        check._replace(check=f"{name}: {check.check}") if len(fit.stocks) > 1 else check
        for name, stock_fit in fit.stocks.items()
        for check in (*forecast_recruitment(stock_fit, recruitment_years), *B_MSY_range(stock_fit))
        if check.check != "B_MSY_range" or "B_trigger" not in stock_fit.reference_points
    ]


def forecast_recruitment(fit: Fit, period: Period | None = None) -> list[Check]:
    """Compare the recruitment of a forecast, at today's spawning biomass, with the recent mean."""
    if "recruits" not in fit.posterior:
        return []
    years, size = fit.model.stock.years, fit.posterior["F_MSY"].size
    rows = np.arange(0, size, max(size // _DRAWS, 1))
    stock = population(fit, rows, recruitment_years=period)
    assert isinstance(stock, AgePopulation)
    recent = np.arange(years.size)[-RECENT_YEARS:]
    period = period or fit.model.options.get("recruitment_years")
    if period and (chosen := places(period, years))[0] >= recent[0]:
        recent = chosen  # the user has said which of the recent years count
    seen = fit.posterior["recruits"].to_numpy().reshape(size, -1)[rows][:, recent].mean(axis=1)
    forecast = stock.expected_recruits(stock.biomass)
    ratio = float(np.median(forecast / seen))
    limit = RECRUITMENT_FACTOR if ratio >= 1 else 1 / RECRUITMENT_FACTOR
    advice = (
        f"Forecast recruitment is {ratio:.2g} times the mean of {listed(years[recent])}. If those "
        f"years are the better guide, projected risks are too {'low' if ratio > 1 else 'high'}: "
        f"set recruitment_years = [{years[recent[0]]}, {years[-1]}] for the projection."
    )
    passed = 1 / RECRUITMENT_FACTOR <= ratio <= RECRUITMENT_FACTOR
    return [Check("forecast_recruitment", ratio, limit, passed, "" if passed else advice)]


def B_MSY_range(fit: Fit) -> list[Check]:
    """Compare B_MSY with the biomass of every year. Without ages, only a failure is listed."""
    if "B_over_BMSY" not in fit.posterior or "B_MSY" in fit.reference_points:
        return []
    status, has_ages = fit.posterior["B_over_BMSY"].to_numpy(), "ssb" in fit.posterior
    ratio, limit, extreme = float(np.median(1 / status.max(axis=-1))), ABOVE_HIGHEST, "highest"
    passed = ratio <= limit
    if (of_lowest := float(np.median(1 / status.min(axis=-1)))) < BELOW_LOWEST:
        ratio, limit, extreme, passed = of_lowest, BELOW_LOWEST, "lowest", False
    advice = (
        f"B_MSY is {ratio:.2g} times the {extreme} {'spawning ' * has_ages}biomass of any year, so "
        "it is an extrapolation, and so is status against it or the unfished level."
    )
    if fit.model.family == "catch-at-age" and "B_lim" not in fit.reference_points:
        advice += " Consider the model's option recruitment_years, or agreed reference points."
    check = Check("B_MSY_range", ratio, limit, passed, "" if passed else advice)
    return [check] if has_ages or not passed else []
