"""The true stock of a closed loop, a year at a time. The first axis of every array is the run."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_assess.advice.population import AgePopulation, Population, Schedules
from bayes_assess.dynamics import forward
from bayes_assess.dynamics.fishing_year import fish
from bayes_assess.simulation.chance import Chance, error, log_sd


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
    #: The share that escaped fishing.
    escape: np.ndarray
    schedules: Schedules
    #: The share of the fish killed that is landed, beyond any retention in `schedules`.
    kept: Any = 1.0

    def alive(self, timing: float) -> np.ndarray:
        """Return the numbers at `timing`."""
        fished = self.escape**timing if self.schedules.baranov else 1 - timing * (1 - self.escape)
        return self.numbers * np.exp(-timing * self.schedules.M) * fished

    def exploitable(self, timing: float) -> np.ndarray:
        killing = self.schedules.killing.sum(axis=2)
        selectivity = killing / killing.max(axis=(1, 2), keepdims=True)
        return np.sum(self.alive(timing) * selectivity * self.landed, axis=(1, 2))

    @cached_property
    def killed(self) -> np.ndarray:
        """The numbers that fishing killed."""
        M = self.schedules.M
        if not self.schedules.baranov:
            return self.numbers * np.exp(-M / 2) * (1 - self.escape)
        F = -np.log(np.maximum(self.escape, 1e-300))
        return self.numbers * F / (F + M) * -np.expm1(-F - M)

    @cached_property
    def landed(self) -> np.ndarray:
        """The weight landed for each fish killed."""
        shares = self.schedules.killing + 1e-300
        return np.sum(shares * self.schedules.landed, axis=2) / shares.sum(axis=2)


class Fishery:
    """Steps a population whose model has no ages."""

    def __init__(self, start: Population, chance: Chance, max_F: float | None) -> None:
        self._population, self._max_F = start, np.inf if max_F is None else max_F
        self._rng = chance.stream("process")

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
        following, done = self._population.fished(np.minimum(F, self._max_F), self._rng)
        self._population = replace(following, recent_F=done.F)
        capped = done.capped | (self._max_F < F)
        return TrueYear(done.biomass, done.catch, done.F, capped, following.biomass)


class AgeFishery(Fishery):
    """Steps a population with ages, whose selectivity and weights may vary from year to year."""

    _population: AgePopulation

    def __init__(
        self,
        start: AgePopulation,
        chance: Chance,
        max_F: float | None = None,
        *,
        selectivity_cv: Any = 0.0,
        weight_cv: Any = 0.0,
        kept: Any = 1.0,
        stream: str = "process",
    ) -> None:
        super().__init__(start, chance, max_F)
        self._rng, self._varying = chance.stream(stream), chance.stream("schedules")
        self._sds, self._kept = (log_sd(selectivity_cv), log_sd(weight_cv)), kept
        self._half = np.exp(-start.schedules.M / 2)
        self._prepare(start.schedules)

    def _rescaled(self, times: float) -> dict[str, Any]:
        return {"R0": self._population.R0 * times}

    def year(self, wanted: np.ndarray, *, is_F: bool = False) -> AgeYear:
        if any(sd.any() for sd in self._sds):
            self._prepare(self._varied())
        stock, numbers = tuple(self._schedules), self._population.numbers
        per_level = (
            None if self._exposed is None else np.einsum("isa,isa->i", numbers, self._exposed)
        )
        if is_F or per_level is None:
            what = forward.F if is_F else forward.CATCH
            level = forward.level_for(what, wanted, self._highest, numbers, stock)
        else:
            level = wanted / np.maximum(per_level, 1e-200)
        capped, level = level > self._highest, np.minimum(level, self._highest)
        if per_level is None:
            catch = forward.measure(forward.CATCH, level, numbers, stock)
        else:
            catch = level * per_level
        F = forward.measure(forward.F, level, numbers, stock)
        escape, ssb = self.step(level, F)
        details = {"numbers": numbers, "escape": escape, "kept": self._kept}
        return AgeYear(ssb, catch, F, capped, schedules=self._schedules, **details)

    def step(self, level: np.ndarray, F: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Move on a year at this level of fishing. Return the shares that escape, and SSB."""
        now = self._population
        escape, survivors, ssb = fish(
            level, now.numbers, self._half, tuple(self._schedules), self._spawning
        )
        if now.own_biology is not None:
            ssb = now.ssb_at(level)
        self._population = replace(now.following(level, survivors, ssb, self._rng), recent_F=F)
        return escape, ssb

    def _varied(self) -> Schedules:
        """Draw a year's schedules. Stock and catch weights vary together."""
        mean = self._population.schedules
        shape = (len(mean.M), 1, 1, mean.M.shape[2])
        selectivity, weight = (error(self._varying, sd, shape) for sd in self._sds)
        spawning = mean.spawning.copy()
        spawning[:, 0] *= weight[:, 0, 0]
        killing = mean.killing * selectivity
        return mean._replace(killing=killing, landed=mean.landed * weight, spawning=spawning)

    def _prepare(self, schedules: Schedules) -> None:
        now, self._schedules = self._population, schedules
        weight, prop_f, prop_m = np.moveaxis(schedules.spawning, 1, 0)
        self._spawning = weight * np.exp(-prop_m * schedules.M[:, 0]), prop_f.copy()
        # One fleet's catch under Pope's equation is proportional to the level: no search is needed.
        linear = not schedules.baranov and schedules.killing.shape[2] == 1
        self._exposed = (
            self._half * (schedules.killing * schedules.landed)[:, :, 0] if linear else None
        )
        usual, peak = (
            (one.killing * one.directed).max(axis=(1, 2, 3)) for one in (now.schedules, schedules)
        )
        self._highest = now.highest_level * usual / peak
        if np.isfinite(self._max_F):
            cap = np.full(peak.shape, self._max_F)
            level = forward.level_for(forward.F, cap, self._highest, now.numbers, tuple(schedules))
            self._highest = np.minimum(self._highest, level)
