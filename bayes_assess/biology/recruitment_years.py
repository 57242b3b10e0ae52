"""The years whose recruitment is taken to describe the future."""

from numbers import Real
from typing import Any

import numpy as np

from bayes_assess.data.stock import listed
from bayes_assess.errors import InputError, whole_number

#: A number of years up to the last catch, or a first and a last year.
RecruitmentYears = int | list[int]
#: Fewer year classes say too little of their spread.
FEWEST = 3


def checked(given: Any) -> RecruitmentYears:
    """Check the form of `recruitment_years`. A run of years stands for its first and last."""
    if isinstance(given, Real):
        return whole_number("recruitment_years, as a count,", given, at_least=FEWEST, at_most=1000)
    if isinstance(given, list | tuple | range | np.ndarray) and len(given) >= 2:
        years = [whole_number("Each of recruitment_years", year) for year in given]
        is_period = len(years) == 2 or (np.diff(years) == 1).all()
        if is_period and years[-1] - years[0] + 1 >= FEWEST:
            return [years[0], years[-1]]
    raise InputError(
        f"recruitment_years is a number of recent years, or the first and last of {FEWEST} or "
        f"more, such as [2005, 2014]; not {given!r}."
    )


def places(period: RecruitmentYears, years: np.ndarray) -> np.ndarray:
    """Return where the period lies among the years of the catch."""
    first, last = (years[-1] - period + 1, years[-1]) if isinstance(period, int) else period
    if first < years[0] or last > years[-1]:
        raise InputError(f"recruitment_years must lie within {listed(years)}, not {first}-{last}.")
    return np.arange(first, last + 1) - years[0]
