"""Total mortality from numbers at age, and its split into natural and fishing mortality."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_assess.data.stock import listed, noted
from bayes_assess.errors import InputError, check_known
from bayes_assess.screening.estimate import Estimate
from bayes_assess.screening.inputs import DRAWS, generator, possible, series
from bayes_assess.screening.regression import falls, line, regress

METHODS = ("regression", "weighted", "chapman-robson")
_RISING = "Numbers do not fall with age, so they show no mortality. Use fully selected ages."


def catch_curve(
    age: ArrayLike,
    catch: ArrayLike,
    *,
    ages: tuple[float, float] | None = None,
    method: str = "regression",
    draws: int = DRAWS,
    seed: int = 0,
) -> Estimate:
    """Estimate `Z`, per year, and `survival` from one sample of numbers at age.

    Recruitment and Z must have been constant, and the last age is not a plus group. The methods:

    - "regression": ln catch = a − Z · age (Pardo et al. 2012, section 1.2.2).
    - "weighted": the same, weighted by the ln catch that the first fit predicts.
    - "chapman-robson": survival = T/(n + T − 1), for n fish that are T years in all past the first
      age. Its draws are widened by the overdispersion of the counts.

    Parameters
    ----------
    age : array_like
        In years.
    catch : array_like
        The number of fish at each age.
    ages : pair of float, optional
        The first and last fully selected age. By default they run from the peak catch to the
        oldest.
    method : str, optional
        One of the three above.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    Estimate
        `Z` and the yearly `survival`, with the standard error `Z_se`.

    Examples
    --------
    >>> curve = ba.screening.catch_curve([3, 4, 5, 6, 7], [400, 250, 140, 92, 54])
    >>> round(curve.estimate["Z"], 2)
    0.5
    """
    check_known("method", method, METHODS)
    rng, notes = generator(draws, seed), []
    age, catch = series(age=age, catch=catch)
    if np.unique(age).size < age.size:
        raise InputError(
            "An age appears twice. Sum the catch at each age, or use year_class_curve."
        )
    if ages is None:
        ages = (age[catch == catch.max()].min(), age.max())
        notes.append(f"Ages {ages[0]:g} to {ages[1]:g} are used, from the peak catch onwards.")
    elif np.shape(ages) != (2,):
        raise InputError(f"ages is the first and the last age to use, not {ages!r}.")
    used = (age >= ages[0]) & (age <= ages[1])
    age, catch = age[used], catch[used]
    if np.count_nonzero(catch) < 3:
        raise InputError(
            f"A catch curve needs fish at 3 or more of the ages {ages[0]:g} to {ages[1]:g}. "
            "If numbers rise up to the oldest ages, they show no mortality."
        )
    x, y = age[catch > 0], np.log(catch[catch > 0])
    fit = regress(line(x), y, draws, rng)
    if method == "weighted":
        weight = line(x) @ fit.coefficients
        if weight.max() <= 0 or (catch % 1).any():
            raise InputError("The weighted catch curve needs counts of fish, not shares or rates.")
        if (weight <= 0).any():
            notes.append("Ages with under one fish predicted take the smallest positive weight.")
        root = np.sqrt(np.maximum(weight, weight[weight > 0].min()))
        fit = regress(line(x) * root[:, None], y * root, draws, rng)
    if not falls(fit.coefficients[1], x, y):
        raise InputError(_RISING)
    if method == "chapman-robson":
        Z, error, sample = _chapman_robson(age, catch, draws, rng, notes)
    else:
        if (catch == 0).any():
            noted(notes, f"Ages with no catch are left out: {listed(age[catch == 0])}.")
        Z, error, sample = -fit.coefficients[1], fit.errors[1], -fit.draws[:, 1]
    return Estimate(
        f"a catch curve ({method})",
        {"Z": float(Z), "Z_se": float(error), "survival": float(np.exp(-Z))},
        possible({"Z": sample, "survival": np.exp(-sample)}, {"Z below zero": sample <= 0}, notes),
        notes,
    )


def _chapman_robson(
    age: np.ndarray, catch: np.ndarray, size: int, rng: np.random.Generator, notes: list[str]
) -> tuple[float, float, np.ndarray]:
    years = age - age.min()
    if (years % 1).any() or (catch % 1).any() or years.max() > 1000:
        raise InputError("Chapman-Robson needs counts of fish at ages that are whole years apart.")
    counts = np.bincount(years.astype(int), catch)
    if counts.size > age.size:
        noted(notes, "Ages that are not listed count as having no fish.")
    n, T = catch.sum(), years @ catch
    survival = T / (n + T - 1)
    if (beyond := survival**counts.size) > 0.05:
        noted(
            notes,
            f"Chapman-Robson expects {beyond:.0%} of the fish to be older than the last age used. "
            "If older fish were cut off, Z is too high.",
        )
    expected = n * (1 - survival) * survival ** np.arange(counts.size)
    cells = expected >= 1
    misfit = np.sum((counts - expected)[cells] ** 2 / expected[cells])
    dispersion = max(1.0, misfit / max(1, cells.sum() - 2))
    sample = -np.log(rng.beta(T / dispersion, n / dispersion, size))
    return -np.log(survival), (1 - survival) * np.sqrt(dispersion / (n * survival)), sample


def year_class_curve(
    year: ArrayLike,
    age: ArrayLike,
    index: ArrayLike,
    survey: ArrayLike | None = None,
    *,
    curvature: bool = False,
    draws: int = DRAWS,
    seed: int = 0,
) -> Estimate:
    """Estimate `Z`, per year, by following year classes, whatever their strengths.

        ln index = year class − Z · age + survey effect + β ln(age + 1)

    Parameters
    ----------
    year : array_like
        The calendar year of each value.
    age : array_like
        The age of each value, in years.
    index : array_like
        Abundance at that age, in any unit.
    survey : array_like, optional
        The survey of each value. Effects are relative to the first.
    curvature : bool, optional
        Whether to fit β, which stands for the lower catchability of young fish.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    Estimate
        `Z` and `Z_se`, and any `curvature` and `survey_effect`.

    References
    ----------
    Pardo et al. (2012), eq. 8-10.
    """
    rng, notes = generator(draws, seed), list[str]()
    year, age, index = series(year=year, age=age, index=index)
    names = np.full(age.size, "") if survey is None else np.asarray(survey, dtype=str)
    if names.shape != age.shape:
        raise InputError("survey must have one name for each value of the index.")
    if (index == 0).any():
        noted(notes, f"{np.sum(index == 0)} zero values have no logarithm, and are left out.")
    year, age, index, names = (values[index > 0] for values in (year, age, index, names))
    others = pd.Index(pd.unique(names)[1:], name="survey")
    terms = {"Z": -age} | ({"curvature": np.log1p(age)} if curvature else {})
    classes = np.floor(year) - np.floor(age)
    effects = [names == name for name in others] + [classes == c for c in np.unique(classes)]
    fit = regress(np.column_stack([*terms.values(), *effects]), np.log(index), draws, rng)
    if not falls(-fit.coefficients[0], age, np.log(index)):
        raise InputError(_RISING)
    estimate = dict(zip(terms, fit.coefficients.tolist(), strict=False))
    sample = dict(zip(terms, fit.draws.T, strict=False))
    if others.size:
        columns = slice(len(terms), len(terms) + others.size)
        estimate["survey_effect"] = pd.Series(fit.coefficients[columns], others)
        sample["survey_effect"] = fit.draws[:, columns]
    sample = possible(sample, {"Z below zero": sample["Z"] <= 0}, notes)
    return Estimate("year-class curves", estimate | {"Z_se": float(fit.errors[0])}, sample, notes)


def partition_mortality(
    Z: ArrayLike, effort: ArrayLike, *, draws: int = DRAWS, seed: int = 0
) -> Estimate:
    """Estimate `M` and catchability `q` from Z = M + q · effort, over periods of differing effort.

    Catchability must be constant.

    Parameters
    ----------
    Z : array_like
        Total mortality in each period, per year.
    effort : array_like
        The effort in each period, in any unit.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    Estimate
        `M`, per year, and `q`, per year and unit of effort.

    References
    ----------
    Pardo et al. (2012), section 1.2.4.
    """
    rng, notes = generator(draws, seed), list[str]()
    Z, effort = series(Z=Z, effort=effort)
    fit = regress(line(effort), Z, draws, rng)
    M, q = fit.coefficients.tolist()
    if not falls(-q, effort, Z):
        raise InputError("Z does not rise with effort, so fishing mortality cannot be told from M.")
    if M <= 0:
        raise InputError(f"Z at no effort is {M:.3g}, which cannot be M. Has catchability changed?")
    faults = {"M below zero": fit.draws[:, 0] <= 0, "q below zero": fit.draws[:, 1] <= 0}
    sample = possible({"M": fit.draws[:, 0], "q": fit.draws[:, 1]}, faults, notes)
    return Estimate("Z against effort", {"M": M, "q": q}, sample, notes)
