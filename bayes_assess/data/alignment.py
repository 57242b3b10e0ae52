"""Fitting a table by year and age to the years and ages of a stock."""

import numpy as np
import pandas as pd

from bayes_assess.data.stock import listed, noted
from bayes_assess.errors import InputError


def aligned(
    what: str, given: pd.DataFrame, years: np.ndarray, ages: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Return `given`, whose rows are years and columns ages, for `ages` and `years` plus one.

    A gap takes the value of the year before, or else of the first year that has one. Older ages
    take the value of the oldest given.
    """
    given = given.dropna(how="all").dropna(how="all", axis=1).sort_index().sort_index(axis=1)
    if not np.isin(given.index, years).any():
        raise InputError(f"{what} has no value in the years of the catch, {listed(years)}.")
    oldest = given.columns[-1]
    sources = np.minimum(ages, oldest)
    if oldest < ages[0] or not np.isin(sources, given.columns).all():
        absent = listed(np.setdiff1d(ages, given.columns))
        raise InputError(f"{what} has no value for age {absent}.")
    if oldest < ages[-1]:
        noted(notes, f"{what} stops at age {oldest}, whose values are used up to age {ages[-1]}.")
    if oldest > ages[-1]:
        noted(
            notes,
            f"{what} runs to age {oldest}. The plus group takes the values of age {ages[-1]}.",
        )
    if (young := given.columns[given.columns < ages[0]]).size:
        notes.append(f"{what}: age {listed(young)} is below the catch's, and is not used.")
    wanted = np.append(years, years[-1] + 1)
    if (outside := np.setdiff1d(given.index, wanted)).size:
        notes.append(f"{what}: the values for {listed(outside)} are not needed.")
    frame = given[sources].reindex(np.union1d(given.index, wanted))
    if (gaps := frame.loc[years].isna().any(axis=1)).any():
        noted(
            notes,
            f"{what} lacks values in {listed(years[gaps])}. Each gap takes the value of the "
            "year before, or else of the first year that has one.",
        )
    return frame.ffill().bfill().loc[wanted].to_numpy()


def aligned_weights(
    what: str,
    given: pd.DataFrame,
    years: np.ndarray,
    ages: np.ndarray,
    present: np.ndarray | bool,
    notes: list[str],
    otherwise: np.ndarray | None = None,
) -> np.ndarray:
    """As `aligned`, for weights, in which zero often stands for "not sampled".

    Only the youngest ages may weigh nothing, and not where they are `present` (caught or mature)
    if they have a weight in another year. An age with no weight in any year takes `otherwise`.
    Both have the shape of the result.
    """
    wanted = np.append(years, years[-1] + 1)
    given = given.reindex(np.union1d(given.index, wanted), columns=np.union1d(given.columns, ages))
    cells = np.ix_(np.isin(given.index, wanted), np.isin(given.columns, ages))
    needed = np.zeros(given.shape, dtype=bool)
    needed[cells] = present
    weighed = (given > 0).to_numpy()
    grown = np.logical_or.accumulate(weighed, axis=1)
    ever = grown.any(axis=0) | ~weighed.any()
    gaps = (given == 0).to_numpy() & ever & (grown | needed | ~grown[:, -1:])
    if gaps[cells].any():
        rows, columns = np.nonzero(gaps[cells])
        noted(
            notes,
            f"{what} has a weight of zero at age {listed(ages[columns])} in "
            f"{listed(wanted[rows])}. Those are taken as not sampled.",
        )
    given = given.mask(gaps)
    blank = given[ages].isna().all().to_numpy()
    # Ages beyond the oldest that has a weight take that one's.
    blank = blank & ((ages < ages[~blank].max()) if not blank.all() else True)
    if otherwise is not None and blank.any():
        noted(notes, f"{what} has no weight at age {listed(ages[blank])}: the stock's is used.")
        given.loc[wanted, ages[blank]] = otherwise[:, blank]
    elif (unborn := blank & ~ever[cells[1][0]] & ~needed[cells].any(axis=0)).any():
        notes.append(f"{what} has no weight at age {listed(ages[unborn])}: zero is used.")
        given.loc[wanted, ages[unborn]] = 0.0
    return aligned(what, given, years, ages, notes)


def aligned_maturity(
    what: str, given: pd.DataFrame, years: np.ndarray, ages: np.ndarray, notes: list[str]
) -> np.ndarray:
    """As `aligned`, for maturity. Zero is a gap in a year of zeros, or after a mature age."""
    values = given.to_numpy()
    after_mature = np.logical_or.accumulate(values >= 0.5, axis=1)
    gaps = (values == 0) & (values > 0).any(axis=0) & after_mature
    gaps |= (values == 0) & ~(values > 0).any(axis=1, keepdims=True) & (values > 0).any()
    if gaps.any():
        when = listed(given.index[gaps.any(axis=1)])
        noted(notes, f"{what} has zeros for adult fish in {when}. Those are taken as not sampled.")
    return aligned(what, given.mask(gaps), years, ages, notes)


def sum_of_products(
    what: str, numbers: pd.DataFrame, weights: np.ndarray, years: np.ndarray, notes: list[str]
) -> pd.Series:
    """Return each year's numbers times `aligned` weights, or NaN where an age has no number."""
    caught = numbers.reindex(years).to_numpy()
    if (weightless := ((caught > 0) & (weights[:-1] == 0)).any(axis=1)).any():
        when = listed(years[weightless])
        noted(notes, f"{what} has fish of zero weight in {when}, which add nothing to the catch.")
    return pd.Series((caught * weights[:-1]).sum(axis=1), years)


def note_gaps(what: str, catch: pd.Series, notes: list[str]) -> None:
    """Warn of the years whose catch is unknown, which a user may have meant as zero."""
    if (unknown := catch.isna()).any():
        when = listed(catch.index[unknown])
        noted(notes, f"{what} is unknown in {when}. If there was none, write 0.")
