"""The stock at the end of a fit, ready to be fished for another year.

Every array has the posterior draw as its first axis. A population is immutable: `fished` returns
the next year's. It is also the `Assessed` stock that a harvest rule reads.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from bayes_assess.biology.stock_recruit import StockRecruit, relative_recruits
from bayes_assess.dynamics import forward
from bayes_assess.errors import InputError

#: A stock without ages keeps at least a tenth of its biomass and production each year.
MAX_SHARE_TAKEN = 0.9
_LEAST_DEPLETION = 1e-12


class Noise(NamedTuple):
    """Log-scale process error: x' = drift + autocorrelation · x + sd · ε, for standard normal ε."""

    last: np.ndarray
    sd: np.ndarray
    autocorrelation: np.ndarray
    drift: np.ndarray

    @classmethod
    def stationary(
        cls, last: np.ndarray, sd: np.ndarray, autocorrelation: np.ndarray, *, mean_one: bool
    ) -> "Noise":
        """Return errors with marginal `sd`, whose multipliers have a mean, or else median, of 1."""
        drift = -(1 - autocorrelation) * sd**2 / 2 * mean_one
        return cls(last, sd * np.sqrt(1 - autocorrelation**2), autocorrelation, drift)

    def following(self, rng: np.random.Generator | None) -> "Noise":
        """Return next year's error. Without `rng`, the last one only fades."""
        fresh = 0 if rng is None else self.drift + self.sd * rng.standard_normal(self.last.size)
        return self._replace(last=self.autocorrelation * self.last + fresh)


class Year(NamedTuple):
    """What happened in one year."""

    #: The biomass of status, which depends on the year's F if fishing comes before spawning.
    biomass: np.ndarray
    catch: np.ndarray
    F: np.ndarray
    #: Whether the stock could not supply what was asked of it.
    capped: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Population(ABC):
    """The state at the start of `year`, and the reference points of the fit."""

    year: int
    B0: np.ndarray
    B_MSY: np.ndarray
    F_MSY: np.ndarray
    #: F in the last year of the fit.
    recent_F: np.ndarray
    #: One natural mortality for each draw, if the model has any.
    M: np.ndarray | None
    noise: Noise
    #: Reference points that the user stated, by the name of the ratio to each.
    limits: Mapping[str, float] = field(default_factory=dict)

    @property
    @abstractmethod
    def biomass(self) -> np.ndarray:
        """The biomass that status refers to: spawning biomass, if the model has ages."""

    @abstractmethod
    def catch_at(self, F: np.ndarray) -> np.ndarray:
        """Return this year's catch at F, or the most that the stock can supply."""

    @abstractmethod
    def F_for(self, catch: np.ndarray) -> np.ndarray:
        """Invert `catch_at`. The result is infinite where the stock cannot supply the catch."""

    @abstractmethod
    def fished(self, F: np.ndarray, rng: np.random.Generator | None) -> tuple[Self, Year]:
        """Fish for a year. Without `rng` there is no new process error.

        The random numbers used do not depend on F, so equal generators give a fair comparison.
        """

    @abstractmethod
    def F_depletion(self, depletion: float) -> np.ndarray:
        """Return the F under which the stock settles at this share of B0."""

    def biomass_after(self, catch: np.ndarray) -> np.ndarray:
        """Return next year's `biomass` after this catch, with process error at its median."""
        median: Any = _NoSurprise()
        return self.fished(self.F_for(catch), median)[0].biomass

    def details(self, F: np.ndarray | None) -> dict[str, np.ndarray]:
        """Return what else a projection reports of this year. The last has no F."""
        return {"total_biomass": self.biomass}

    def F_spr(self, ratio: float) -> np.ndarray:
        """Return the F that leaves this share of the unfished spawners per recruit."""
        raise InputError("A target of spawners per recruit needs a model with ages.")

    def F_like_M(self, ratio: float, M: float | None) -> np.ndarray:
        """Return the F at which instantaneous fishing mortality is `ratio` × M."""
        mortality = self.M if M is None else np.full(self.B0.shape, M)
        if mortality is None:
            raise InputError("This model has no natural mortality, so give the rule its own M.")
        return self._from_instantaneous(ratio * mortality, mortality)

    def _from_instantaneous(self, F: np.ndarray, M: np.ndarray) -> np.ndarray:
        return F / (F + M) * -np.expm1(-F - M)


@dataclass(frozen=True, eq=False, kw_only=True)
class BiomassPopulation(Population):
    """A stock without ages. F is the catch divided by the biomass at the start of the year."""

    #: Depletion in recent years, oldest first. Production depends on the oldest.
    depletions: tuple[np.ndarray, ...]
    #: The Pella-Tomlinson r and shape. Without them, the curve is that of DB-SRA.
    curve: tuple[np.ndarray, np.ndarray] | None

    @property
    def biomass(self) -> np.ndarray:
        return self.B0 * self.depletions[-1]

    def catch_at(self, F: np.ndarray) -> np.ndarray:
        return np.minimum(F * self.biomass, MAX_SHARE_TAKEN * self._available)

    def F_for(self, catch: np.ndarray) -> np.ndarray:
        return np.where(catch <= MAX_SHARE_TAKEN * self._available, catch / self.biomass, np.inf)

    def fished(self, F: np.ndarray, rng: np.random.Generator | None) -> tuple[Self, Year]:
        catch, noise = self.catch_at(F), self.noise.following(rng)
        capped = catch < (1 - 1e-12) * F * self.biomass
        left = np.maximum((self._available - catch) / self.B0, _LEAST_DEPLETION)
        depletions = (*self.depletions[1:], left * np.exp(noise.last))
        following = replace(self, year=self.year + 1, depletions=depletions, noise=noise)
        return following, Year(
            self.biomass, catch, np.where(capped, catch / self.biomass, F), capped
        )

    def F_depletion(self, depletion: float) -> np.ndarray:
        return self._surplus(np.full(self.B0.shape, depletion)) / depletion

    @cached_property
    def _available(self) -> np.ndarray:
        grown = self.depletions[-1] + self._surplus(self.depletions[0])
        return self.B0 * np.maximum(grown, _LEAST_DEPLETION)

    def _surplus(self, depletion: np.ndarray) -> np.ndarray:
        if self.curve is None:
            return forward.hybrid_surplus(depletion, self.F_MSY, self.B_MSY / self.B0)
        return forward.surplus(depletion, *self.curve)


class Schedules(NamedTuple):
    """The `stock` of `dynamics.forward`, which describes each array."""

    M: np.ndarray
    killing: np.ndarray
    landed: np.ndarray
    spawning: np.ndarray
    averaged: np.ndarray
    baranov: bool
    bycatch: np.ndarray = np.zeros(0)

    @property
    def directed(self) -> np.ndarray:
        """1 for each fleet whose rate follows the level of fishing, as (fleet, 1)."""
        fleets = self.killing.shape[2]
        return (1 - self.bycatch if self.bycatch.size else np.ones(fleets))[:, None]


class OwnBiology(NamedTuple):
    """A year's own `spawning` and `weight`, where the data give them."""

    spawning: np.ndarray
    weight: np.ndarray
    #: Spawning biomass (draw, age) for each female, under the last year's F at age.
    at_last_F: np.ndarray


class _NoSurprise:
    """Stands in for a generator, so that every lognormal error is at its median."""

    standard_normal = staticmethod(np.zeros)


@dataclass(frozen=True, eq=False, kw_only=True)
class AgePopulation(Population):
    """A stock with ages, and perhaps sexes. Its directed fleets rise and fall together."""

    #: (draw, sex, age).
    numbers: np.ndarray
    schedules: Schedules
    #: The level of fishing at which a catch is capped, and the level of the year before.
    highest_level: np.ndarray
    level: np.ndarray
    R0: np.ndarray
    #: None if recruitment does not depend on spawning biomass.
    stock_recruit: StockRecruit | None
    recruit_age: int
    #: Spawning biomass in the `recruit_age` − 1 years before this one, oldest first.
    earlier_ssb: tuple[np.ndarray, ...]
    #: The log-scale SD of yearly errors in survival, if the model has them.
    survival_sd: np.ndarray | None = None
    #: Weight (sex, age) in the stock, if it is known.
    weight: np.ndarray | None = None
    #: This year's biology, if it is not that of the future.
    own_biology: OwnBiology | None = None
    #: Mean future recruitment, if it is not that of the reference points.
    mean_recruits: np.ndarray | None = None
    #: Reference points, which do not change from year to year.
    _known: dict[tuple[str, float], np.ndarray] = field(default_factory=dict)

    @cached_property
    def biomass(self) -> np.ndarray:
        """Spawning biomass. Any fishing before spawning is taken to be as in the year before."""
        if self.own_biology is not None:
            return np.sum(self.numbers[:, 0] * self.own_biology.at_last_F, axis=1)
        return self.ssb_at(self.level)

    def ssb_at(self, level: np.ndarray) -> np.ndarray:
        """Return this year's spawning biomass at a level of fishing."""
        schedules = self.schedules
        if self.own_biology is not None:
            schedules = schedules._replace(spawning=self.own_biology.spawning)
        return forward.measure(forward.SSB, level, self.numbers, tuple(schedules))

    def details(self, F: np.ndarray | None) -> dict[str, np.ndarray]:
        weight = self.weight if self.own_biology is None else self.own_biology.weight
        found = {"recruits": self.numbers[:, :, 0].sum(axis=1)}
        if weight is not None:
            found["total_biomass"] = np.sum(self.numbers * weight, axis=(1, 2))
        if self.schedules.spawning[:, 1].any():
            found["ssb_at_previous_F"] = self.biomass
        if self.schedules.bycatch.size:
            found["bycatch"] = np.full(self.B0.shape, np.nan) if F is None else self._bycatch(F)
        return found

    def _bycatch(self, F: np.ndarray) -> np.ndarray:
        landed = self.schedules.landed * (1 - self.schedules.directed)
        stock = tuple(self.schedules._replace(landed=landed))
        return forward.measure(forward.CATCH, self.level_at(F), self.numbers, stock)

    def catch_at(self, F: np.ndarray) -> np.ndarray:
        return self._measure(forward.CATCH, self.level_at(F))

    def F_for(self, catch: np.ndarray) -> np.ndarray:
        level = self._level_for(forward.CATCH, catch)
        return np.where(np.isinf(level), np.inf, self._measure(forward.F, self._capped(level)))

    def fished(self, F: np.ndarray, rng: np.random.Generator | None) -> tuple[Self, Year]:
        # F_MSY may lie exactly at the cap, and must not pass it by rounding.
        capped = (1 + 1e-9) * self._highest_F < F
        level = self.level_at(F)
        ssb, catch = self.ssb_at(level), self._measure(forward.CATCH, level)
        survivors = forward.survivors(level, self.numbers, tuple(self.schedules))
        taken = np.where(capped, self._highest_F, np.maximum(F, self._lowest_F))
        return self.following(level, survivors, ssb, rng), Year(ssb, catch, taken, capped)

    def following(
        self,
        level: np.ndarray,
        survivors: np.ndarray,
        ssb: np.ndarray,
        rng: np.random.Generator | None,
    ) -> Self:
        """Return next year's stock. Process error and recruits are written into `survivors`."""
        noise, spawners = self.noise.following(rng), (*self.earlier_ssb, ssb)
        if rng is not None and self.survival_sd is not None:
            errors = rng.standard_normal((len(survivors), 1, survivors.shape[2]))
            survivors *= np.exp(self.survival_sd[:, None, None] * errors)
        parents = spawners[0] if self.recruit_age else self._measure(forward.SSB, level, survivors)
        recruits = self.expected_recruits(parents) * np.exp(noise.last)
        survivors[:, :, 0] = recruits[:, None] / survivors.shape[1]
        return replace(
            self,
            year=self.year + 1,
            numbers=survivors,
            level=level,
            earlier_ssb=spawners[1:],
            noise=noise,
            own_biology=None,
        )

    def expected_recruits(self, ssb: np.ndarray) -> np.ndarray:
        """Return the mean recruitment from this spawning biomass."""
        if self.mean_recruits is not None:
            return self.mean_recruits
        if (curve := self.stock_recruit) is None:
            return self.R0
        return self.R0 * relative_recruits(ssb / self.B0, curve.steepness, curve.curve == "ricker")

    def F_spr(self, ratio: float) -> np.ndarray:
        if ("spr", ratio) not in self._known:
            self._known["spr", ratio] = self._F_at_spr(ratio)
        return self._known["spr", ratio]

    def F_depletion(self, depletion: float) -> np.ndarray:
        if ("depletion", depletion) not in self._known:
            recruits = 1 if self.stock_recruit is None else self.stock_recruit.recruits(depletion)
            self._known["depletion", depletion] = self._F_at_spr(depletion / recruits)
        return self._known["depletion", depletion]

    def level_at(self, F: np.ndarray) -> np.ndarray:
        """Return the level of fishing that gives F, or else the highest."""
        return self._capped(self._level_for(forward.F, F))

    def with_efforts(self, multipliers: np.ndarray) -> tuple[Self, np.ndarray]:
        """Return the stock with each fleet's share of the fishing multiplied, and the F of that.

        `multipliers` is (fleet) or (draw, fleet). Bycatch fleets are no longer held.
        """
        killing = self.schedules.killing * multipliers[..., None, :, None]
        usual = self.schedules.killing * self.schedules.directed
        before, after = (rates.max(axis=(1, 2, 3)) for rates in (usual, killing))
        changed = replace(
            self,
            schedules=self.schedules._replace(killing=killing, bycatch=np.zeros(0)),
            highest_level=self.highest_level * before / np.maximum(after, 1e-9 * before),
            _known={},
        )
        level = self.level_at(self.recent_F)
        return changed, changed._measure(forward.F, changed._capped(level))

    def _F_at_spr(self, ratio: np.ndarray | float) -> np.ndarray:
        closed = tuple(self.schedules._replace(bycatch=np.zeros(0)))
        none = np.zeros(self.B0.shape)
        unfished = forward.measure(forward.SSB_PER_RECRUIT, none, self.numbers, closed)
        level = self._level_for(forward.SSB_PER_RECRUIT, ratio * unfished)
        return self._measure(forward.F, self._capped(level))

    def _from_instantaneous(self, F: np.ndarray, M: np.ndarray) -> np.ndarray:
        return F if self.schedules.baranov or self.schedules.averaged.any() else -np.expm1(-F)

    @property
    def _highest_F(self) -> np.ndarray:
        if ("cap", 1) not in self._known:
            self._known["cap", 1] = self._measure(forward.F, self.highest_level)
        return self._known["cap", 1]

    @property
    def _lowest_F(self) -> np.ndarray:
        """The F of the bycatch fleets."""
        if ("cap", 0) not in self._known:
            self._known["cap", 0] = self._measure(forward.F, np.zeros(self.B0.shape))
        return self._known["cap", 0]

    def _capped(self, level: np.ndarray) -> np.ndarray:
        return np.minimum(level, self.highest_level)

    def _measure(
        self, what: int, level: np.ndarray, numbers: np.ndarray | None = None
    ) -> np.ndarray:
        numbers = self.numbers if numbers is None else numbers
        return forward.measure(what, level, numbers, tuple(self.schedules))

    def _level_for(self, what: int, wanted: np.ndarray) -> np.ndarray:
        wanted = np.array(np.broadcast_to(wanted, self.B0.shape), dtype=float)
        stock = tuple(self.schedules)
        return forward.level_for(what, wanted, self.highest_level, self.numbers, stock)
