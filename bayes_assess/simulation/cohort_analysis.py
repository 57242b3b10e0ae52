"""Cohort analysis and XSA of an `AgeStock`: quick cross-checks on a statistical assessment."""

import warnings
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_assess.biology.arrays import checked
from bayes_assess.data.age_series import frozen
from bayes_assess.data.age_stock import AgeStock
from bayes_assess.data.stock import listed, noted
from bayes_assess.dynamics.age import projection
from bayes_assess.dynamics.age.schedules import Schedules
from bayes_assess.dynamics.age.virtual_population import cohorts, extended_survivors
from bayes_assess.errors import ConvergenceWarning, InputError, number, whole_number

TOLERANCE = 1e-8


@dataclass(frozen=True, kw_only=True)
class XSA:
    """The settings of extended survivors analysis. The defaults are the usual ones of ICES.

    Parameters
    ----------
    plateau_age : int, optional
        Catchability is constant in time, and the same at all ages from this one.
    min_se : float, optional
        The least log standard error of an index.
    shrink_se : float, optional
        Terminal F shrinks to a mean, as if that had this log standard error.
    shrink_years, shrink_ages : int, optional
        The mean is over so many previous years, or at the oldest true age over so many ages
        before it.
    taper_years : int, optional
        Old years fade as (1 − (years ago/`taper_years`)^p)^p.
    taper_power : float, optional
        That p. With zero, those years have equal weight.
    max_iterations : int, optional
        The analysis has not converged if it needs more.
    fbar_ages : tuple of int, optional
        The first and last ages of mean F. By default all true ages but the first, or in a
        closed loop those of the operating model.
    recruitment_years : int, optional
        In a closed loop, the most year classes that the forecast's mean recruitment goes
        back.

    References
    ----------
    Shepherd (1999).
    """

    plateau_age: int | None = None
    min_se: float = 0.3
    shrink_se: float = 0.5
    shrink_years: int = 5
    shrink_ages: int = 5
    taper_years: int = 20
    taper_power: float = 3.0
    max_iterations: int = 1000
    fbar_ages: tuple[int, int] | None = None
    recruitment_years: int = 1000

    def __post_init__(self) -> None:
        least = {"shrink_years": 1, "shrink_ages": 1, "taper_years": 3, "max_iterations": 1}
        least |= {"recruitment_years": 1} | ({} if self.plateau_age is None else {"plateau_age": 0})
        for name, low in least.items():
            vars(self)[name] = whole_number(name, getattr(self, name), at_least=low, at_most=1e5)
        for name in ("min_se", "shrink_se"):
            vars(self)[name] = number(name, getattr(self, name), at_least=1e-3, at_most=1e3)
        number("taper_power", self.taper_power, at_least=0)


class Inputs(NamedTuple):
    """What the kernel reads: (year, age) arrays, and `indices` as (survey, year, age)."""

    catch: np.ndarray
    M: np.ndarray
    indices: np.ndarray
    timing: np.ndarray


def tuned(
    data: Inputs, settings: XSA, first_age: int, tolerance: float = TOLERANCE
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Return numbers, F, residuals, and the iterations, which are negative if they ran out."""
    years, ages = data.catch.shape
    ago = np.minimum(np.arange(years)[::-1] / settings.taper_years, 1)
    taper = (1 - ago**settings.taper_power) ** settings.taper_power * (ago < 1)
    plateau = ages if settings.plateau_age is None else settings.plateau_age - first_age
    shrinkage = (settings.shrink_se, settings.shrink_years, settings.shrink_ages)
    options = (plateau, settings.min_se, *shrinkage, tolerance, settings.max_iterations)
    left, residuals, iterations = extended_survivors(*data, taper, options)
    return *cohorts(data.catch, data.M, left), residuals, iterations


def averaged_ages(ages: np.ndarray, fbar_ages: ArrayLike | None) -> np.ndarray:
    """Return 1 at each age that counts towards mean F, and 0 elsewhere."""
    chosen = np.array([ages[min(1, ages.size - 2)], ages[-2]] if fbar_ages is None else fbar_ages)
    if chosen.shape != (2,) or not np.isin(chosen, ages).all() or chosen[0] > chosen[1]:
        raise InputError(f"fbar_ages must be a first and a last age within {listed(ages)}.")
    return ((ages >= chosen[0]) & (ages <= chosen[1])).astype(float)


@dataclass(frozen=True, eq=False)
class VirtualPopulation:
    """The result of `vpa` or `xsa`.

    Parameters
    ----------
    stock : AgeStock
        The data.
    numbers : pandas.DataFrame
        Numbers at the start of the year, by year and age, in the unit of the catch at age.
    F : pandas.DataFrame
        Instantaneous F, per year, by year and age.
    summary : pandas.DataFrame
        ``year, ssb, recruits, F``, where F is the mean over `fbar_ages`.
    residuals : pandas.DataFrame
        ``survey, year, age, residual``, on the log scale. A VPA has none.
    converged : bool
        Whether the survivors settled.
    notes : tuple of str
        Data that were left out, or taken as zero.
    """

    stock: AgeStock
    numbers: pd.DataFrame = field(repr=False)
    F: pd.DataFrame = field(repr=False)
    summary: pd.DataFrame = field(repr=False)
    residuals: pd.DataFrame = field(repr=False)
    converged: bool
    notes: tuple[str, ...]
    _tuning: tuple[Inputs, XSA, np.ndarray] | None = field(default=None, repr=False)

    def bootstrap(self, replicates: int = 500, seed: int = 0) -> pd.DataFrame:
        """Refit to indices with residuals resampled within each survey and age.

        Catch and M are taken as exact, and shrinkage steadies the refits, so the spread understates
        the uncertainty.

        Parameters
        ----------
        replicates : int, optional
            The number of refits.
        seed : int, optional
            Of the resampling.

        Returns
        -------
        pandas.DataFrame
            `summary` for every `replicate`, with whether it `converged`.
        """
        if self._tuning is None:
            raise InputError("A VPA has no residuals to resample. Use xsa.")
        data, settings, residuals = self._tuning
        rng = np.random.default_rng(whole_number("seed", seed, at_least=0))
        weights = averaged_ages(self.stock.ages, settings.fbar_ages)
        surveys, years, ages = np.nonzero(~np.isnan(residuals))
        own = residuals[surveys, years, ages]
        groups = list(pd.Series(own).groupby([surveys, ages]).indices.values())
        parts = []
        for i in range(whole_number("replicates", replicates, at_least=1, at_most=100_000)):
            drawn, index = own.copy(), data.indices.copy()
            for rows in groups:
                drawn[rows] = rng.choice(own[rows], rows.size)
            index[surveys, years, ages] *= np.exp(drawn - own)
            numbers, F, _, count = tuned(data._replace(indices=index), settings, self.stock.ages[0])
            summary = _summary(self.stock, numbers, F, data.M, weights)
            parts.append(summary.assign(replicate=i, converged=count > 0))
        return pd.concat(parts, ignore_index=True)


def vpa(
    stock: AgeStock,
    *,
    terminal_F: ArrayLike,
    oldest_F: ArrayLike,
    M: ArrayLike | None = None,
    fbar_ages: tuple[int, int] | None = None,
) -> VirtualPopulation:
    """Pope's cohort analysis, N = N′·exp(M) + C·exp(M/2), from assumed values of F.

    N′ is the cohort's numbers a year later, and C its catch in numbers.

    Parameters
    ----------
    stock : AgeStock
        One sex, with numbers caught at every age.
    terminal_F : float or array_like
        F per year in the last year, as one number or for each true age.
    oldest_F : float or array_like
        F at the oldest true age in the earlier years, as one number or for each of them.
    M : float or array_like, optional
        Natural mortality per year, as a number or by age, in place of the stock's.
    fbar_ages : tuple of int, optional
        The first and last ages of mean F. By default all true ages but the first.

    Returns
    -------
    VirtualPopulation
        Numbers and F at age.

    References
    ----------
    Pope (1972).
    """
    notes: list[str] = []
    catch, mortality = catch_numbers(stock, notes), natural_mortality(stock, M)
    F = np.ones(catch.shape)
    F[:-1, -2] = frozen("oldest_F", checked("oldest_F", oldest_F, above=0), F[:-1, -2].shape)
    F[-1, :-1] = frozen("terminal_F", checked("terminal_F", terminal_F, above=0), F[-1, :-1].shape)
    left = np.maximum(catch * np.exp(-mortality / 2) / np.expm1(F), 1e-12 * catch.max())
    numbers, F = cohorts(catch, mortality, left)
    return _result(stock, numbers, F, mortality, fbar_ages, notes)


def xsa(
    stock: AgeStock, settings: XSA | None = None, *, M: ArrayLike | None = None
) -> VirtualPopulation:
    """Extended survivors analysis (Shepherd 1999), tuned to the stock's surveys at age.

    Each cohort's survivors are a weighted mean of the estimates from every index value in its
    life, and from shrinkage; the cohort analysis and the means are iterated until they settle.

    Parameters
    ----------
    stock : AgeStock
        One sex, with numbers caught at every age and a survey at age.
    settings : XSA, optional
        By default those usual in ICES.
    M : float or array_like, optional
        Natural mortality per year, as a number or by age, in place of the stock's.

    Returns
    -------
    VirtualPopulation
        Numbers and F at age, and the surveys' residuals.
    """
    settings, notes = settings or XSA(), list[str]()
    catch, mortality = catch_numbers(stock, notes), natural_mortality(stock, M)
    series = [
        sample
        for sample in stock.series
        if sample.kind == "numbers" and sample.name in stock.surveys
    ]
    index = np.full((len(series), *catch.shape), np.nan)
    for values, sample in zip(index, series, strict=True):
        table = pd.DataFrame(sample.values, sample.years, sample.bins.astype(int))
        table = table.iloc[:, : -1 if sample.plus_group else None]
        values[:, :-1] = table.reindex(index=stock.years, columns=stock.ages[:-1])
        if (unused := np.isfinite(sample.values).sum() - np.isfinite(values).sum()) > 0:
            notes.append(
                f"{sample.name}: {unused} values in a plus group or a later year are unused."
            )
    if others := [other.name for other in stock.indices]:
        notes.append(f"XSA does not use indices without ages: {', '.join(others)}.")
    data = Inputs(
        catch, mortality, index, np.array([sample.timing for sample in series], dtype=float)
    )
    numbers, F, residuals, iterations = tuned(data, settings, stock.ages[0])
    survey, year, age = np.nonzero(~np.isnan(residuals))
    if not survey.size:
        raise InputError(f"XSA needs a survey at age in the last {settings.taper_years} years.")
    if iterations < 0:
        message = f"NOT CONVERGED: XSA had not settled after {-iterations} iterations."
        warnings.warn(message, ConvergenceWarning, 2)
    table = {"survey": [series[s].name for s in survey], "year": stock.years[year]}
    return replace(
        _result(stock, numbers, F, mortality, settings.fbar_ages, notes),
        residuals=pd.DataFrame(table).assign(
            age=stock.ages[age], residual=residuals[survey, year, age]
        ),
        converged=iterations > 0,
        _tuning=(data, settings, residuals),
    )


def catch_numbers(stock: AgeStock, notes: list[str]) -> np.ndarray:
    """Return the numbers that all the fleets caught, by year and age."""
    if not isinstance(stock, AgeStock) or stock.sexes > 1 or stock.ages.size < 3:
        raise InputError("A cohort analysis needs an AgeStock of one sex and 3 or more ages.")
    total = np.zeros((stock.years.size, stock.ages.size))
    for fleet, weight in stock.fleets.items():
        series = [
            sample for sample in stock.series if sample.name == fleet and sample.kind == "numbers"
        ]
        series = [sample for sample in series if sample.part == "catch"] or series
        if not series or any(
            sample.bins[-1] < stock.ages[-1] and sample.plus_group for sample in series
        ):
            raise InputError(f"A cohort analysis needs numbers at every age for '{fleet}'.")
        for sample in series:
            table = pd.DataFrame(sample.values, sample.years, sample.bins.astype(int))
            values = table.reindex(index=stock.years, columns=stock.ages).to_numpy()
            if (gaps := np.isnan(values).all(axis=1) & (weight != 0)).any():
                raise InputError(f"'{fleet}' has no numbers at age in {listed(stock.years[gaps])}.")
            if blank := np.isnan(values[weight != 0]).sum():
                noted(notes, f"{blank} zero or missing numbers at age of '{fleet}' count as zero.")
            total += np.nan_to_num(values)
    return total


def natural_mortality(stock: AgeStock, M: ArrayLike | None) -> np.ndarray:
    """Return M by year and age: as given, or else the stock's."""
    if M is None and "M" not in stock.schedules:
        raise InputError("The stock has no natural mortality. Give M.")
    values = stock.schedules["M"][:-1, 0] if M is None else M
    return frozen("M", checked("M", values, above=0), (stock.years.size, stock.ages.size)).copy()


def spawning_schedule(stock: AgeStock) -> np.ndarray:
    """Return mature weight and the shares of F and M before spawning, as (year, 3, age)."""
    given = stock.schedules
    mature = given["weight"] * given["maturity"]
    shares = [given.get(name, 0 * mature) for name in ("prop_f", "prop_m")]
    return np.stack([values[:-1, 0] for values in (mature, *shares)], axis=1)


def _summary(
    stock: AgeStock, numbers: np.ndarray, F: np.ndarray, M: np.ndarray, weights: np.ndarray
) -> pd.DataFrame:
    years = Schedules.of(True, M[:, None], F[:, None, None], 0.0, spawning_schedule(stock))
    ssb = projection.measure(projection.SSB, years, np.ones(len(F)), numbers[:-1, None].copy())
    columns = {"ssb": ssb, "recruits": numbers[:-1, 0], "F": F @ weights / weights.sum()}
    return pd.DataFrame({"year": stock.years, **columns})


def _result(
    stock: AgeStock,
    numbers: np.ndarray,
    F: np.ndarray,
    M: np.ndarray,
    fbar_ages: tuple[int, int] | None,
    notes: list[str],
) -> VirtualPopulation:
    axes = pd.Index(stock.years, name="year"), pd.Index(stock.ages, name="age")
    return VirtualPopulation(
        stock,
        pd.DataFrame(numbers[:-1], *axes),
        pd.DataFrame(F, *axes),
        _summary(stock, numbers, F, M, averaged_ages(stock.ages, fbar_ages)),
        pd.DataFrame(columns=["survey", "year", "age", "residual"]),
        True,
        tuple(notes),
    )
