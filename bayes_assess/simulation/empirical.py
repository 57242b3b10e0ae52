"""Rules that set a TAC straight from observations. Each keeps the TAC if there is nothing new."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from bayes_assess.biology.arrays import checked
from bayes_assess.errors import InputError, number, whole_number
from bayes_assess.simulation.observation import Observed


def _surveyed(data: Observed, name: str | None) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the years and values of an index, if it has one that the last TAC did not use."""
    values = data.index(name)
    taken = np.flatnonzero(~np.isnan(values[0]))
    if not taken.size or taken[-1] < data.years.size - data.new_years:
        return None
    return data.years[taken], values if taken.size == data.years.size else values[:, taken]


@dataclass(frozen=True)
class SurveyRate:
    """TAC = `rate` × the latest index: HCR1 of Doonan et al. (2015), or with bands their HCR3.

    Parameters
    ----------
    rate : float
        Catch for each unit of the index.
    thresholds : tuple of float, optional
        Rising values, in the unit of the index, that divide it into bands.
    multipliers : tuple of float, optional
        What the rate is multiplied by in each band.
    index : str, optional
        The name of the survey, if there are several.
    """

    rate: float
    _: KW_ONLY
    thresholds: tuple[float, ...] = ()
    multipliers: tuple[float, ...] = (1.0,)
    index: str | None = None

    def __post_init__(self) -> None:
        number("rate", self.rate, at_least=0)
        edges = checked("thresholds", self.thresholds, above=0)
        times = checked("multipliers", self.multipliers, at_least=0)
        if edges.ndim != 1 or times.shape != (edges.size + 1,) or (np.diff(edges) <= 0).any():
            raise InputError("thresholds must rise, and multipliers have one more value.")

    def __call__(self, data: Observed) -> np.ndarray:
        if (found := _surveyed(data, self.index)) is None:
            return data.tac
        latest = found[1][:, -1]
        return (
            self.rate * latest * np.take(self.multipliers, np.searchsorted(self.thresholds, latest))
        )


@dataclass(frozen=True)
class SurveyTrend:
    """TAC = a rate × the latest index: HCR2 of Doonan et al. (2015).

    Parameters
    ----------
    rate : float
        The first rate, in catch for each unit of the index.
    up, down : float, optional
        The rate is multiplied by these whenever the last `window` values rise, or fall,
        throughout. The count runs from the first survey.
    window : int, optional
        A number of surveys.
    index : str, optional
        The name of the survey, if there are several.
    """

    rate: float
    _: KW_ONLY
    up: float = 1.1
    down: float = 0.8
    window: int = 3
    index: str | None = None

    def __post_init__(self) -> None:
        for name in ("rate", "up", "down"):
            number(name, getattr(self, name), above=0)
        vars(self)["window"] = whole_number("window", self.window, at_least=2, at_most=100)

    def __call__(self, data: Observed) -> np.ndarray:
        if (found := _surveyed(data, self.index)) is None:
            return data.tac
        values, tac = found[1], self.rate * found[1][:, -1]
        for times, compare in ((self.up, np.greater), (self.down, np.less)):
            runs = compare(values[:, 1:], values[:, :-1])
            for _ in range(self.window - 2):
                runs = runs[:, 1:] & runs[:, :-1]
            tac *= float(times) ** np.count_nonzero(runs, axis=1)
        return tac


@dataclass(frozen=True)
class IndexSlope:
    """TAC = last TAC × (1 + `gain` × the slope of ln index over the last `window` values).

    Parameters
    ----------
    gain : float, optional
        In years, since the slope is per year.
    window : int, optional
        A number of surveys.
    initial_rate : float, optional
        Until there are enough, the TAC is this × the latest index, as in HCR4 of Doonan et
        al. (2015). Without it, the TAC stays as it is.
    index : str, optional
        The name of the survey, if there are several.
    """

    gain: float = 1.0
    _: KW_ONLY
    window: int = 5
    initial_rate: float | None = None
    index: str | None = None

    def __post_init__(self) -> None:
        number("gain", self.gain, at_least=0)
        vars(self)["window"] = whole_number("window", self.window, at_least=2, at_most=100)
        if self.initial_rate is not None:
            number("initial_rate", self.initial_rate, at_least=0)

    def __call__(self, data: Observed) -> np.ndarray:
        if (found := _surveyed(data, self.index)) is None:
            return data.tac
        years, values = found[0][-self.window :], found[1][:, -self.window :]
        if years.size < self.window:
            return data.tac if self.initial_rate is None else self.initial_rate * values[:, -1]
        x = years - years.mean()
        return data.tac * np.maximum(1 + self.gain * np.log(values) @ x / (x @ x), 0)


@dataclass(frozen=True)
class MeanLength:
    """TAC = last TAC × (1 + `gain` × (mean length/`target` − 1)), over the last `years`.

    Parameters
    ----------
    target : float
        A mean length of the catch, in the unit of the length at age.
    gain : float, optional
        The relative change in TAC for each relative excess of length.
    years : int, optional
        The number of recent years that are averaged.
    """

    target: float
    _: KW_ONLY
    gain: float = 1.0
    years: int = 3

    def __post_init__(self) -> None:
        number("target", self.target, above=0)
        number("gain", self.gain, at_least=0)
        vars(self)["years"] = whole_number("years", self.years, at_least=1)

    def __call__(self, data: Observed) -> np.ndarray:
        if "mean_length" not in data.samples:
            raise InputError("A mean-length rule needs mean_length_cv in the observation.")
        excess = data.samples["mean_length"][:, -self.years :] / self.target - 1
        mean = np.nansum(excess, axis=1) / np.maximum(np.isfinite(excess).sum(axis=1), 1)
        return data.tac * np.maximum(1 + self.gain * mean, 0)
