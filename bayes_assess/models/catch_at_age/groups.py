"""Ages that share a parameter.

An option gives the first age of each group, as in ``[1, 2, 4]``, or a table of the ages of named
groups, as in ``{"young": [1, 2], "old": [3, 4]}``. Gears that use one name share that parameter.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bayes_assess.data.stock import listed
from bayes_assess.errors import InputError, whole_number

Groups = list[int] | dict[str, list[int]]


def checked(what: str, given: Any, ages: Iterable[int], needed: Iterable[int] = ()) -> Groups:
    """Check groups of some `ages`. Named groups must hold every age that is `needed`."""
    if not isinstance(given, Mapping):
        return _ages(what, given)
    named = {str(name).lower(): _ages(what, own) for name, own in given.items()}
    every = [age for own in named.values() for age in own]
    faults = {
        "is in two groups": {age for age in every if every.count(age) > 1},
        "is not one of its ages": set(every) - set(ages),
        "is in no group": set(needed) - set(every),
    }
    for fault, wrong in faults.items():
        if wrong:
            raise InputError(f"In {what}, age {listed(sorted(wrong))} {fault}.")
    return named


def labels(groups: Groups, owner: str, given: Iterable[int]) -> dict[int, str]:
    """Name the group of each age that has one. Ages before the first listed are a group too."""
    ages = np.array(list(given), dtype=int)
    if isinstance(groups, Mapping):
        return {int(age): name for age in ages for name, own in groups.items() if age in own}
    group = np.searchsorted(groups, ages, "right")
    spans = ("-".join(map(str, np.unique(ages[group == own][[0, -1]]))) for own in group)
    start = f"{owner}, age" if owner else "age"
    return {int(age): f"{start} {span}" for age, span in zip(ages, spans, strict=True)}


def _ages(what: str, given: Any) -> list[int]:
    if not isinstance(given, list | tuple | range):
        raise InputError(
            f"{what} must list the first age of each group, or be a table of each group's ages."
        )
    return sorted({whole_number(f"An age in {what}", age, at_least=0) for age in given})
