"""The years whose recruitment, biology or selectivity is taken to describe the future."""

from numbers import Real
from typing import Any

import numpy as np

from bayes_assess.data.stock import listed
from bayes_assess.errors import InputError, whole_number

#: A number of years up to the last catch, or a first and a last year.
Period = int | list[int]
#: Fewer year classes say too little of their spread.
_FEWEST = {"recruitment_years": 3}


def checked(given: Any, name: str = "recruitment_years") -> Period:
    """Check the form of a period. A run of years stands for its first and last."""
    fewest = _FEWEST.get(name, 1)
    if isinstance(given, Real):
        return whole_number(f"{name}, as a count,", given, at_least=fewest, at_most=1000)
    if isinstance(given, list | tuple | range | np.ndarray) and len(given) >= 2:
        years = [whole_number(f"Each of {name}", year) for year in given]
        is_period = len(years) == 2 or (np.diff(years) == 1).all()
        if is_period and years[-1] - years[0] + 1 >= fewest:
            return [years[0], years[-1]]
    raise InputError(
        f"{name} is a number of recent years, or the first and last of {fewest} or "
        f"more, such as [2005, 2014]; not {given!r}."
    )


def places(period: Period, years: np.ndarray, name: str = "recruitment_years") -> np.ndarray:
    """Return where the period lies among the years of the catch."""
    first, last = (years[-1] - period + 1, years[-1]) if isinstance(period, int) else period
    if first < years[0] or last > years[-1]:
        raise InputError(f"{name} must lie within {listed(years)}, not {first}-{last}.")
    return np.arange(first, last + 1) - years[0]
