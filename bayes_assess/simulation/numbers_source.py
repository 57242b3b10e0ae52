"""An operating model from an assessment's numbers and F at age, as in Kell et al. (2005)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from bayes_assess.advice.population import AgePopulation, Noise
from bayes_assess.biology import StockRecruit
from bayes_assess.biology.arrays import checked
from bayes_assess.biology.stock_recruit import curve_name
from bayes_assess.data.age_stock import AgeStock
from bayes_assess.data.stock import listed
from bayes_assess.dynamics.age import projection
from bayes_assess.dynamics.age.equilibrium import spawners_and_yields
from bayes_assess.dynamics.age.schedules import HIGHEST_F, Schedules
from bayes_assess.errors import InputError, number, whole_number
from bayes_assess.simulation.cohort_analysis import (
    averaged_ages,
    natural_mortality,
    spawning_schedule,
)
from bayes_assess.simulation.equilibrium import with_msy
from bayes_assess.simulation.fishery import AgeYear, TrueYear
from bayes_assess.simulation.operating import OperatingModel, Start
from bayes_assess.simulation.random_streams import RandomStreams, error, log_sd


def from_numbers(
    stock: AgeStock,
    numbers: pd.DataFrame,
    F: pd.DataFrame,
    *,
    last_year: int | None = None,
    fbar_ages: tuple[int, int] | None = None,
    recruitment: str = "ricker",
    slope_quantile: float = 0.5,
    numbers_cv: ArrayLike = 0.0,
    recent_years: int = 5,
) -> OperatingModel:
    """Take an assessment's numbers and F at age as the truth.

    The stock-recruit curve, with its SD and autocorrelation, is fitted by least squares on the log
    scale. The CVs of selectivity and weight are those of their yearly changes.

    Parameters
    ----------
    stock : AgeStock
        One sex. It supplies weights, maturity and M.
    numbers, F : pandas.DataFrame
        Numbers at the start of the year, and instantaneous F per year. Rows are years and
        columns ages.
    last_year : int, optional
        The last year that is taken as true. By default that of the last catch.
    fbar_ages : tuple of int, optional
        The first and last ages of mean F. By default all true ages but the first.
    recruitment : {"ricker", "beverton-holt"}, optional
        The stock-recruit curve.
    slope_quantile : float, optional
        Holds the curve's slope at the origin at this quantile of its estimate. Under 0.5 is
        pessimistic.
    numbers_cv : float or array_like, optional
        The CV, perhaps by age, of the last year's numbers between runs.
    recent_years : int, optional
        The years whose mean weights, maturity, M and selectivity hold in the future.

    Returns
    -------
    OperatingModel
        Management begins in the year after `last_year`.

    References
    ----------
    Kell et al. (2005).
    """
    if not isinstance(stock, AgeStock) or stock.sexes > 1:
        raise InputError("from_numbers takes an AgeStock of one sex.")
    last = stock.years[-1] if last_year is None else whole_number("last_year", last_year)
    years, lag = stock.years[stock.years <= last], int(stock.ages[0])
    if last not in years or years.size < lag + 8:
        raise InputError(f"last_year must be within {listed(stock.years)}, after 8 year classes.")
    N = _at_age("numbers", numbers, years, stock.ages, above=0)
    rates = _at_age("F", F, years, stock.ages, at_least=0)
    M, spawning = (
        natural_mortality(stock, None)[: years.size],
        spawning_schedule(stock)[: years.size],
    )
    weights = [stock.weights.get(name, stock.schedules["weight"])[:-1, 0] for name in stock.fleets]
    shares = [
        np.nan_to_num(catch[:, None]) + 1e-300 + 0 * weights[0] for catch in stock.fleets.values()
    ]
    landed = np.average(weights, axis=0, weights=shares)[: years.size]
    averaged = averaged_ages(stock.ages, fbar_ages)
    if not (mean_F := rates @ averaged / averaged.sum()).all():
        raise InputError(f"F is zero in {listed(years[mean_F == 0])}, which gives no selectivity.")
    selectivity = rates / mean_F[:, None]

    def schedules(rows: slice) -> Schedules:
        natural, pattern, weight = (
            values[rows].mean(axis=0)[None] for values in (M, selectivity, landed)
        )
        return Schedules.of(
            True, natural[None], pattern, weight, spawning[rows].mean(axis=0), averaged
        )

    history = []
    for t in range(years.size):
        own, level, alive = schedules(slice(t, t + 1)), mean_F[t, None], N[t, None, None].copy()
        _, ssb, catch = projection.step(own, level, alive)
        history.append(
            AgeYear(ssb, catch, level, np.zeros(1, bool), numbers=alive, schedules=own, level=level)
        )
    ssb = np.concatenate([year.ssb for year in history])
    recent = schedules(slice(-whole_number("recent_years", recent_years, at_least=1), None))
    quantile = number("slope_quantile", slope_quantile, at_least=0.01, at_most=0.99)
    curve = _fitted(ssb[: years.size - lag], N[lag:, 0], curve_name(recruitment), quantile)
    cv = checked("numbers_cv", numbers_cv, at_least=0, at_most=2)
    if cv.shape not in ((), stock.ages.shape):
        raise InputError(
            f"numbers_cv must be one number, or one for each of {stock.ages.size} ages."
        )
    source = _Source(history, recent, curve, log_sd(cv), int(last), lag)
    source(RandomStreams(0, 0, 1))  # so that a stock that cannot replace itself is refused now
    return OperatingModel(
        source, selectivity_cv=_yearly_cv(selectivity), weight_cv=_yearly_cv(landed)
    )


def _at_age(
    name: str, table: pd.DataFrame, years: np.ndarray, ages: np.ndarray, **limits: float
) -> np.ndarray:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{name} must be a DataFrame with a row a year and a column an age.")
    values = table.reindex(index=years, columns=ages)
    for year, age in np.argwhere(values.isna().to_numpy())[:1]:
        raise InputError(f"{name} has no value for age {ages[age]} in {years[year]}.")
    return checked(name, values, **limits)


def _yearly_cv(values: np.ndarray) -> np.ndarray:
    """Return each age's CV about a slow trend, from its last 20 yearly changes."""
    changes = np.diff(np.log(np.where(values > 0, values, np.nan)), axis=0)[-20:]
    variance = pd.DataFrame(changes).var().fillna(0).to_numpy() / 2
    return np.minimum(np.sqrt(np.expm1(variance)), 2)


@dataclass(frozen=True)
class _Curve:
    """Mean recruits are `slope` × SSB × exp(−SSB/`scale`), or ÷ (1 + SSB/`scale`)."""

    name: str
    slope: float
    scale: float
    residuals: np.ndarray


def _fitted(ssb: np.ndarray, recruits: np.ndarray, name: str, quantile: float) -> _Curve:
    x, y = ssb / ssb.max(), np.log(recruits / ssb)

    def residuals(p: np.ndarray) -> np.ndarray:
        return y - p[0] + (p[1] * x if name == "ricker" else np.log1p(p[1] * x))

    found = optimize.least_squares(residuals, [y.max(), 1], bounds=([-np.inf, 0], [np.inf, 1e3]))
    log_slope, crowding = found.x
    if quantile != 0.5:
        variance = np.linalg.pinv(found.jac.T @ found.jac)[0, 0] * found.fun.var(ddof=2)
        log_slope += special.ndtri(quantile) * np.sqrt(variance)
        refit = optimize.least_squares(lambda p: residuals([log_slope, *p]), [1], bounds=(0, 1e3))  # type: ignore[arg-type]
        (crowding,) = refit.x
    if crowding < 1e-3:
        raise InputError(
            "Recruits per spawner do not fall as the stock grows, so the curve has no unfished "
            "level. Use from_priors, or a fit with a prior on steepness."
        )
    errors = residuals(np.array([log_slope, crowding]))
    slope = np.exp(log_slope + errors.var(ddof=2) / 2)
    return _Curve(name, slope, ssb.max() / crowding, errors)


@dataclass(frozen=True, eq=False)
class _Source:
    history: list[AgeYear]
    recent: Schedules
    curve: _Curve
    numbers_sd: np.ndarray
    last_year: int
    lag: int

    def __call__(self, random: RandomStreams) -> Start:
        ones, curve, final = np.ones(random.runs), self.curve, self.history[-1]
        unfished = spawners_and_yields(self.recent, np.zeros(1))[0][0]
        if (ratio := curve.slope * unfished) <= 1:
            raise InputError("On the fitted stock-recruit curve even the unfished stock dies out.")
        B0 = curve.scale * (np.log(ratio) if curve.name == "ricker" else ratio - 1)
        errors, sd = curve.residuals, curve.residuals.std(ddof=2)
        linked = float(np.nan_to_num(errors[1:] @ errors[:-1] / (errors @ errors + 1e-300)))
        blur = error(
            random.stream("numbers"), self.numbers_sd, (random.runs, *final.numbers.shape[1:])
        )
        stock = AgePopulation(
            year=self.last_year,
            B0=B0 * ones,
            B_MSY=ones,
            F_MSY=ones,
            recent_F=final.F * ones,
            M=np.average(self.recent.M[0, 0], weights=self.recent.fbar_weights) * ones,
            noise=Noise.stationary(
                (errors[-1] - sd**2 / 2) * ones, sd * ones, linked * ones, mean_one=True
            ),
            numbers=final.numbers * blur,
            schedules=_repeated(final.schedules, random.runs),
            highest_level=HIGHEST_F * ones,
            level=final.F * ones,
            R0=B0 / unfished * ones,
            stock_recruit=StockRecruit.from_compensation(ratio * ones, curve.name),
            recruit_age=self.lag,
            earlier_ssb=tuple(year.ssb * ones for year in self.history[-max(self.lag, 1) : -1]),
        )
        stock = stock.advance_at(stock.level, stock.schedules, random.stream("last year"))[0]
        stock = with_msy(replace(stock, schedules=_repeated(self.recent, random.runs)))
        history: list[TrueYear] = list(self.history)
        return Start(stock, history, {"depletion": stock.biomass / stock.B0}, {})


def _repeated(schedules: Schedules, runs: int) -> Schedules:
    M = np.repeat(schedules.M, runs, axis=0)
    by_fleet = schedules.selectivity, schedules.landed
    return Schedules.of(True, M, *by_fleet, schedules.spawning, schedules.fbar_weights)
