"""The stock at the end of a fit, ready to be fished for another year.

Every array has the posterior draw as its first axis. A population is immutable: `advance` returns
the next year's. It is also the `Assessed` stock that a harvest rule reads.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from bayes_assess.biology.agreed import ESTIMATED
from bayes_assess.biology.stock_recruit import StockRecruit
from bayes_assess.dynamics.age import baranov, projection
from bayes_assess.dynamics.age.equilibrium import spawners_and_yields
from bayes_assess.dynamics.age.schedules import Schedules
from bayes_assess.dynamics.age.stock_recruit import relative_recruits
from bayes_assess.dynamics.production import delayed, step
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
    def advance(self, F: np.ndarray, rng: np.random.Generator | None) -> tuple[Self, Year]:
        """Fish for a year. Without `rng` there is no new process error.

        The random numbers used do not depend on F, so equal generators give a fair comparison.
        """

    @abstractmethod
    def F_depletion(self, depletion: float) -> np.ndarray:
        """Return the F under which the stock settles at this share of B0."""

    def with_agreed(self, points: Mapping[str, float]) -> Self:
        """Return the stock as rules and status see it, with an agreed F_MSY or B_MSY."""
        agreed: Any = {k: np.full(self.B0.shape, points[k]) for k in ESTIMATED if k in points}
        return replace(self, **agreed)

    def biomass_after(self, catch: np.ndarray) -> np.ndarray:
        """Return next year's `biomass` after this catch, with process error at its median."""
        median: Any = _NoSurprise()
        return self.advance(self.F_for(catch), median)[0].biomass

    def details(self, following: Any) -> dict[str, np.ndarray]:
        """Return what else a projection reports of this year. The last has none `following`."""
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
        return baranov.harvest_rates(F, M)


@dataclass(frozen=True, eq=False, kw_only=True)
class BiomassPopulation(Population):
    """A stock without ages. F is the catch divided by the biomass at the start of the year."""

    #: Depletion in recent years, oldest first. Production depends on the oldest.
    depletions: tuple[np.ndarray, ...]
    #: The Pella-Tomlinson r and shape; or for DB-SRA's curve, F_MSY and B_MSY over B0.
    curve: tuple[np.ndarray, np.ndarray]
    is_dbsra: bool = False

    @property
    def biomass(self) -> np.ndarray:
        return self.B0 * self.depletions[-1]

    def catch_at(self, F: np.ndarray) -> np.ndarray:
        return np.minimum(F * self.biomass, MAX_SHARE_TAKEN * self._available)

    def F_for(self, catch: np.ndarray) -> np.ndarray:
        return np.where(catch <= MAX_SHARE_TAKEN * self._available, catch / self.biomass, np.inf)

    def advance(self, F: np.ndarray, rng: np.random.Generator | None) -> tuple[Self, Year]:
        catch, noise = self.catch_at(F), self.noise.following(rng)
        capped = catch < (1 - 1e-12) * F * self.biomass
        left = np.maximum((self._available - catch) / self.B0, _LEAST_DEPLETION)
        depletions = (*self.depletions[1:], left * np.exp(noise.last))
        following = replace(self, year=self.year + 1, depletions=depletions, noise=noise)
        return following, Year(
            self.biomass, catch, np.where(capped, catch / self.biomass, F), capped
        )

    @property
    def production(self) -> np.ndarray:
        """This year's surplus production: the catch that would leave the biomass as it is."""
        return self._available - self.biomass

    def F_depletion(self, depletion: float) -> np.ndarray:
        return self._surplus(np.full(self.B0.shape, depletion)) / depletion

    @cached_property
    def _available(self) -> np.ndarray:
        grown = self.depletions[-1] + self._surplus(self.depletions[0])
        return self.B0 * np.maximum(grown, _LEAST_DEPLETION)

    def _surplus(self, depletion: np.ndarray) -> np.ndarray:
        return (delayed if self.is_dbsra else step).surplus(depletion, *self.curve)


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
    #: The log-scale SD (draw, age) of yearly errors in survival, if the model has them.
    survival_sd: np.ndarray | None = None
    #: Weight (sex, age) in the stock, if it is known. Estimated growth gives one for each draw.
    weight: np.ndarray | None = None
    #: This year's biology, if it is not that of the future.
    own_biology: OwnBiology | None = None
    #: Mean future recruitment, if it is not that of the reference points.
    mean_recruits: np.ndarray | None = None
    #: The fleets' names, if they are known.
    fleets: tuple[str, ...] = ()
    #: The fishing of the year before, if its fleets did not rise and fall together.
    last_mix: Schedules | None = None
    #: Reference points, which do not change from year to year.
    _known: dict[tuple[str, float], np.ndarray] = field(default_factory=dict)

    @cached_property
    def biomass(self) -> np.ndarray:
        """Spawning biomass. Any fishing before spawning is taken to be as in the year before."""
        if self.own_biology is not None:
            return np.sum(self.numbers[:, 0] * self.own_biology.at_last_F, axis=1)
        fishing = self.last_mix or self.schedules
        return projection.measure(projection.SSB, fishing, self.level, self.numbers)

    def details(self, following: Any) -> dict[str, np.ndarray]:
        weight = self.weight if self.own_biology is None else self.own_biology.weight
        found = {"recruits": self.numbers[:, :, 0].sum(axis=1)}
        if weight is not None:
            found["total_biomass"] = np.sum(self.numbers * weight, axis=(1, 2))
        if self.schedules.spawning[:, 1].any():
            found["ssb_at_previous_F"] = self.biomass
        if not self.schedules.directed.all():
            landed = self.schedules.landed * (1 - self.schedules.directed[:, None])
            unknown = np.full(self.B0.shape, np.nan)
            found["bycatch"] = self.taken(following, landed) if following else unknown
        return found

    def taken(self, following: Self, weights: np.ndarray) -> np.ndarray:
        """Return the catch of the year that led to `following`, with a weight for each fish."""
        fishing = (following.last_mix or self.schedules)._replace(landed=weights)
        return projection.measure(projection.CATCH, fishing, following.level, self.numbers)

    def F_of_share(self, following: Self, shares: np.ndarray) -> np.ndarray:
        """Return the F of that year which falls on a share of the fish that each fleet kills."""
        fishing = following.last_mix or self.schedules
        fishing = fishing._replace(selectivity=fishing.selectivity * shares)
        return projection.measure(projection.F, fishing, following.level, self.numbers)

    def catch_at(self, F: np.ndarray) -> np.ndarray:
        return self._measure(projection.CATCH, self.level_at(F))

    def F_for(self, catch: np.ndarray) -> np.ndarray:
        level = self._level_for(projection.CATCH, catch)
        return np.where(np.isinf(level), np.inf, self.F_at(level))

    def advance(self, F: np.ndarray, rng: np.random.Generator | None) -> tuple[Self, Year]:
        # F_MSY may lie exactly at the cap, and must not pass it by rounding.
        capped = (1 + 1e-9) * self._highest_F < F
        following, ssb, catch = self.advance_at(self.level_at(F), self.schedules, rng)
        taken = np.where(capped, self._highest_F, np.maximum(F, self._lowest_F))
        return following, Year(ssb, catch, taken, capped)

    def advance_at(
        self,
        level: np.ndarray,
        schedules: Schedules,
        rng: np.random.Generator | None,
        own_mix: bool = False,
    ) -> tuple[Self, np.ndarray, np.ndarray]:
        """Fish for a year under its own `schedules`. Return the next stock, SSB and the catch.

        With `own_mix`, the next stock's `biomass` assumes this fishing again.
        """
        mix = schedules if own_mix else None
        if self.own_biology is not None:
            schedules = schedules._replace(spawning=self.own_biology.spawning)
        survivors, ssb, catch = projection.step(schedules, level, self.numbers)
        noise, spawners = self.noise.following(rng), (*self.earlier_ssb, ssb)
        if rng is not None and self.survival_sd is not None:
            errors = rng.standard_normal((len(survivors), 1, survivors.shape[2]))
            survivors *= np.exp(self.survival_sd[:, None] * errors)
        parents = spawners[0]
        if not self.recruit_age:
            parents = projection.measure(projection.SSB, mix or self.schedules, level, survivors)
        recruits = self.expected_recruits(parents) * np.exp(noise.last)
        survivors[:, :, 0] = recruits[:, None] / survivors.shape[1]
        following = replace(
            self,
            year=self.year + 1,
            numbers=survivors,
            level=level,
            earlier_ssb=spawners[1:],
            noise=noise,
            own_biology=None,
            last_mix=mix,
        )
        return following, ssb, catch

    def expected_recruits(self, ssb: np.ndarray) -> np.ndarray:
        """Return the mean recruitment from this spawning biomass."""
        if self.mean_recruits is not None:
            return self.mean_recruits
        if (curve := self.stock_recruit) is None:
            return self.R0
        return self.R0 * relative_recruits(ssb / self.B0, curve.steepness, curve.code)

    def F_spr(self, ratio: float) -> np.ndarray:
        if ("spr", ratio) not in self._known:
            self._known["spr", ratio] = self._F_leaving(ratio * self.unfished_per_recruit)
        return self._known["spr", ratio]

    def F_depletion(self, depletion: float) -> np.ndarray:
        if ("depletion", depletion) not in self._known:
            recruits = 1 if self.stock_recruit is None else self.stock_recruit.recruits(depletion)
            spawners = depletion / recruits * self.B0 / self.R0
            self._known["depletion", depletion] = self._F_leaving(spawners)
        return self._known["depletion", depletion]

    def level_at(self, F: np.ndarray) -> np.ndarray:
        """Return the level of fishing that gives F, or else the highest."""
        return np.minimum(self._level_for(projection.F, F), self.highest_level)

    def F_at(self, level: np.ndarray) -> np.ndarray:
        """Return F at a level of fishing, or at the highest if that is less."""
        return self._measure(projection.F, np.minimum(level, self.highest_level))

    def with_efforts(self, multipliers: np.ndarray) -> tuple[Self, np.ndarray]:
        """Return the stock with each fleet's share of the fishing multiplied, and the F of that.

        `multipliers` is (fleet) or (draw, fleet). Bycatch fleets are no longer held.
        """
        selectivity = self.schedules.selectivity * multipliers[..., None, :, None]
        schedules = self.schedules.all_directed()._replace(selectivity=selectivity)
        before, after = self.schedules.peak_selectivity, schedules.peak_selectivity
        highest = self.highest_level * before / np.maximum(after, 1e-9 * before)
        changed = replace(self, schedules=schedules, highest_level=highest, _known={})
        return changed, changed.F_at(self.level_at(self.recent_F))

    @property
    def unfished_per_recruit(self) -> np.ndarray:
        """Spawning biomass for each recruit, without even the bycatch fleets."""
        return spawners_and_yields(self.schedules.all_directed(), np.zeros(self.B0.shape))[0]

    def _F_leaving(self, spawners_per_recruit: np.ndarray) -> np.ndarray:
        return self.F_at(self._level_for(projection.SSB_PER_RECRUIT, spawners_per_recruit))

    def _from_instantaneous(self, F: np.ndarray, M: np.ndarray) -> np.ndarray:
        return F if self.schedules.baranov or self.schedules.fbar_weights.any() else -np.expm1(-F)

    @property
    def _highest_F(self) -> np.ndarray:
        if ("cap", 1) not in self._known:
            self._known["cap", 1] = self.F_at(self.highest_level)
        return self._known["cap", 1]

    @property
    def _lowest_F(self) -> np.ndarray:
        """The F of the bycatch fleets."""
        if ("cap", 0) not in self._known:
            self._known["cap", 0] = self.F_at(np.zeros(self.B0.shape))
        return self._known["cap", 0]

    def _measure(self, what: int, level: np.ndarray) -> np.ndarray:
        return projection.measure(what, self.schedules, level, self.numbers)

    def _level_for(self, what: int, wanted: np.ndarray) -> np.ndarray:
        wanted = np.array(np.broadcast_to(wanted, self.B0.shape), dtype=float)
        return projection.level_for(what, self.schedules, wanted, self.highest_level, self.numbers)
