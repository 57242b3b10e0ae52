"""The true stock of a closed loop, a year at a time. The first axis of every array is the run."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_assess.advice.population import AgePopulation, Population
from bayes_assess.dynamics.age import projection
from bayes_assess.dynamics.age.schedules import Schedules
from bayes_assess.dynamics.age.survey import escaping_until
from bayes_assess.simulation.random_streams import RandomStreams, error, log_sd


@dataclass(frozen=True, eq=False)
class TrueYear:
    """What happened in one year. `catch` is what a TAC limits, without modelled discards."""

    ssb: np.ndarray
    catch: np.ndarray
    F: np.ndarray
    capped: np.ndarray
    #: Biomass at the start of the next year, if the stock has no ages.
    following: np.ndarray | None = None

    def exploitable(self, timing: float) -> np.ndarray:
        """Return the biomass that the fishery sees at `timing`, or NaN if that is not known."""
        if self.following is None:
            return np.full(self.ssb.shape, np.nan)
        return self.ssb + timing * (self.following - self.ssb)


@dataclass(frozen=True, eq=False, kw_only=True)
class AgeYear(TrueYear):
    """A year of a stock with ages. Arrays broadcast to (run, sex, age)."""

    numbers: np.ndarray
    schedules: Schedules
    level: np.ndarray
    #: The year's own fishing at that level, if `schedules` are only those of recent years.
    own_fishing: Schedules | None = None
    #: The share of the fish killed that is landed, beyond any retention in `schedules`.
    kept: Any = 1.0

    def alive(self, timing: float) -> np.ndarray:
        """Return the numbers at `timing`."""
        escaping = escaping_until.py_func(timing, self._at_age[0], self.schedules.baranov)
        return self.numbers * np.exp(-timing * self.schedules.M) * escaping

    def exploitable(self, timing: float) -> np.ndarray:
        rates = self.schedules.selectivity.sum(axis=2)
        selectivity = rates / rates.max(axis=(1, 2), keepdims=True)
        return np.sum(self.alive(timing) * selectivity * self.landed, axis=(1, 2))

    @cached_property
    def _at_age(self) -> tuple[np.ndarray, np.ndarray]:
        return projection.fishing_at_age(self.own_fishing or self.schedules, self.level)

    @property
    def killed(self) -> np.ndarray:
        """The numbers that fishing killed."""
        return self.numbers * self._at_age[1]

    @cached_property
    def landed(self) -> np.ndarray:
        """The weight landed for each fish killed."""
        shares = self.schedules.selectivity + 1e-300
        return np.sum(shares * self.schedules.landed, axis=2) / shares.sum(axis=2)


class Fishery:
    """Steps a population whose model has no ages."""

    def __init__(self, start: Population, random: RandomStreams, max_F: float | None) -> None:
        self._population, self._max_F = start, np.inf if max_F is None else max_F
        self._rng = random.stream("process")

    @property
    def population(self) -> Any:
        """The stock at the start of the current year."""
        return self._population

    def shift(self, times: float) -> None:
        """Multiply the carrying capacity."""
        stock = self.population
        changes = {"B0": stock.B0 * times, "B_MSY": stock.B_MSY * times}
        self._population = replace(stock, **changes, **self._rescaled(times))

    def _rescaled(self, times: float) -> dict[str, Any]:
        return {"depletions": tuple(value / times for value in self.population.depletions)}

    def year(self, wanted: np.ndarray, *, is_F: bool = False) -> TrueYear:
        """Take a catch, or apply an F, as far as the stock and the cap allow."""
        F = wanted if is_F else self._population.F_for(wanted)
        following, done = self._population.advance(np.minimum(F, self._max_F), self._rng)
        self._population = replace(following, recent_F=done.F)
        capped = done.capped | (self._max_F < F)
        return TrueYear(done.biomass, done.catch, done.F, capped, following.biomass)


class AgeFishery(Fishery):
    """Steps a population with ages, whose selectivity and weights may vary from year to year."""

    _population: AgePopulation

    def __init__(
        self,
        start: AgePopulation,
        random: RandomStreams,
        max_F: float | None = None,
        *,
        selectivity_cv: Any = 0.0,
        weight_cv: Any = 0.0,
        kept: Any = 1.0,
        stream: str = "process",
    ) -> None:
        super().__init__(start, random, max_F)
        self._rng, self._varying = random.stream(stream), random.stream("schedules")
        self._sds, self._kept = (log_sd(selectivity_cv), log_sd(weight_cv)), kept
        self._prepare(start.schedules)

    def _rescaled(self, times: float) -> dict[str, Any]:
        return {"R0": self._population.R0 * times}

    def year(self, wanted: np.ndarray, *, is_F: bool = False) -> AgeYear:
        if any(sd.any() for sd in self._sds):
            self._prepare(self._varied())
        stock, numbers = self._schedules, self._population.numbers
        what = projection.F if is_F else projection.CATCH
        level = projection.level_for(what, stock, wanted, self._highest, numbers)
        capped, level = np.isinf(level), np.minimum(level, self._highest)
        F = projection.measure(projection.F, stock, level, numbers)
        following, ssb, catch = self._population.advance_at(level, stock, self._rng)
        self._population = replace(following, recent_F=F)
        return AgeYear(
            ssb, catch, F, capped, numbers=numbers, schedules=stock, level=level, kept=self._kept
        )

    def _varied(self) -> Schedules:
        """Draw a year's schedules. Stock and catch weights vary together."""
        mean = self._population.schedules
        shape = (len(mean.M), 1, 1, mean.M.shape[2])
        selectivity, weight = (error(self._varying, sd, shape) for sd in self._sds)
        spawning = mean.spawning.copy()
        spawning[:, 0] *= weight[:, 0, 0]
        return mean._replace(
            selectivity=mean.selectivity * selectivity,
            landed=mean.landed * weight,
            spawning=spawning,
        )

    def _prepare(self, schedules: Schedules) -> None:
        now, self._schedules = self._population, schedules
        self._highest = (
            now.highest_level * now.schedules.peak_selectivity / schedules.peak_selectivity
        )
        if np.isfinite(self._max_F):
            cap = np.full(now.B0.shape, self._max_F)
            level = projection.level_for(projection.F, schedules, cap, self._highest, now.numbers)
            self._highest = np.minimum(self._highest, level)
