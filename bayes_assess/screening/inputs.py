"""The checks of arguments and draws that the estimators share."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from bayes_assess.biology.arrays import checked
from bayes_assess.data.stock import noted
from bayes_assess.errors import InputError, number, whole_number
from bayes_assess.priors import Prior
from bayes_assess.priors.prior import unwrapped

Uncertain = float | Prior

DRAWS = 4000


def generator(draws: int, seed: int) -> np.random.Generator:
    """Check the number of draws and the seed."""
    whole_number("draws", draws, at_least=100, at_most=200_000)
    return np.random.default_rng(whole_number("seed", seed, at_least=0))


def series(**given: ArrayLike) -> list[np.ndarray]:
    """Return equally long series of numbers, none of them negative."""
    arrays = [np.atleast_1d(checked(name, values, at_least=0)) for name, values in given.items()]
    if any(array.shape != (arrays[0].size,) for array in arrays) or not arrays[0].size:
        sizes = " and ".join(str(array.size) for array in arrays)
        raise InputError(f"{' and '.join(given)} must be lists of one length, not of {sizes}.")
    return arrays


def typical(name: str, value: Uncertain, **limits: float) -> float:
    """Return a number, or a prior's median. It must be positive, unless limits are given."""
    value = unwrapped(value)
    middle = float(value.quantile(0.5)) if isinstance(value, Prior) else value
    return number(name, middle, **(limits or {"above": 0}))


def drawn(
    name: str, value: Uncertain, size: int, rng: np.random.Generator, **limits: float
) -> np.ndarray:
    """Return draws of a prior, or copies of a number, within the same limits as `typical`."""
    if not isinstance(value := unwrapped(value), Prior):
        return np.full(size, typical(name, value, **limits))
    return checked(f"Every draw of {name}", value.sample(size, rng), **(limits or {"above": 0}))


def possible(
    draws: Mapping[str, np.ndarray], faults: Mapping[str, np.ndarray], notes: list[str]
) -> dict[str, np.ndarray]:
    """Leave out the draws that have a fault, and say so. Over 2.5% warns, and over 90% fails."""
    bad = np.any(list(faults.values()), axis=0)
    causes = "; ".join(f"{cause} in {f.mean():.1%}" for cause, f in faults.items() if f.any())
    if bad.mean() > 0.9:
        raise InputError(f"The data contradict the method in {bad.mean():.0%} of draws: {causes}.")
    if bad.mean() > 0.025:
        noted(notes, f"The data barely support the method. Draws left out: {causes}.")
    elif bad.any():
        notes.append(f"Draws left out: {causes}.")
    return {name: values[~bad] for name, values in draws.items()}
