"""Harvest rules: small immutable objects that turn a view of the stock into a catch."""

import math
from dataclasses import KW_ONLY, dataclass, fields
from statistics import NormalDist
from typing import Any, Self

import numpy as np

from bayes_assess.advice.category3 import CHR, RB, RFB
from bayes_assess.advice.rule_interface import Assessed, Estimate, Rule
from bayes_assess.advice.targets import ConstantCatch, FleetCatches, TACChange, TargetSSB
from bayes_assess.biology.agreed import RATIOS
from bayes_assess.errors import InputError, check_known, number, whole_number

__all__ = [
    "CCAMLR",
    "CHR",
    "ICES",
    "PFMC",
    "RB",
    "RFB",
    "SESSF",
    "ConstantCatch",
    "ConstantF",
    "FEqualsM",
    "FleetCatches",
    "FortyTen",
    "ICESProduction",
    "PStar",
    "Rule",
    "TACChange",
    "TargetSSB",
    "Threshold",
]


@dataclass(frozen=True, kw_only=True)
class _Target(Rule):
    """A rule whose target F is stated in one of four ways, or else is F_MSY."""

    F: float | None = None
    times_F_MSY: float | None = None
    times_recent_F: float | None = None
    spr: float | None = None

    def __post_init__(self) -> None:
        keys = [field.name for field in fields(_Target)]
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise InputError(f"State the target F in one way, not by {' and '.join(given)}.")
        for key in given:
            limits = {"above": 0, "at_most": 1} if key == "spr" else {"at_least": 0}
            number(key, getattr(self, key), **limits)

    @property
    def _target(self) -> str:
        if self.F is not None:
            return f"F = {self.F:g}"
        if self.spr is not None:
            return f"F{100 * self.spr:g}%"
        if self.times_recent_F is not None:
            return _multiple(self.times_recent_F, "recent F")
        return _multiple(self.times_F_MSY, "F_MSY")

    def target_F(self, stock: Assessed) -> np.ndarray:
        if self.F is not None:
            return np.full(np.shape(stock.biomass), float(self.F))
        if self.spr is not None:
            return stock.F_spr(self.spr)
        if self.times_recent_F is not None:
            return self.times_recent_F * stock.recent_F
        return (1 if self.times_F_MSY is None else self.times_F_MSY) * stock.F_MSY


@dataclass(frozen=True, kw_only=True)
class ConstantF(_Target):
    """The same F every year.

    Parameters
    ----------
    F : float, optional
        The target F itself, per year, in the model's own terms. State the target in at most one of
        these four ways. By default it is F_MSY.
    times_F_MSY : float, optional
        The target as a multiple of each draw's F_MSY.
    times_recent_F : float, optional
        The target as a multiple of each draw's recent F.
    spr : float, optional
        The target as the F that leaves this share of unfished spawning biomass per recruit.

    Examples
    --------
    >>> ba.rules.ConstantF(spr=0.4).name
    'F40%'
    """

    sets_F = True

    @property
    def name(self) -> str:
        return self._target


@dataclass(frozen=True, kw_only=True)
class FEqualsM(Rule):
    """Instantaneous fishing mortality of `ratio` × M.

    Parameters
    ----------
    ratio : float, optional
        F over M.
    M : float, optional
        Natural mortality, per year, in place of the model's. A production model has none.
    """

    sets_F = True

    ratio: float = 1.0
    M: float | None = None

    def __post_init__(self) -> None:
        number("ratio", self.ratio, at_least=0)
        if self.M is not None:
            number("M", self.M, above=0)

    @property
    def name(self) -> str:
        return "F = " + _multiple(self.ratio, "M" if self.M is None else f"M of {self.M:g}")

    def target_F(self, stock: Assessed) -> np.ndarray:
        return stock.F_like_M(self.ratio, self.M)


class _Seen:
    """A stock as it is, but for the biomass that a rule is to read."""

    def __init__(self, stock: Assessed, biomass: np.ndarray) -> None:
        self._stock, self.biomass = stock, biomass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stock, name)


class _Ramped(Rule):
    """A rule that cuts fishing at low biomass. As agencies do, it reads the median status once."""

    def _reference(self, stock: Assessed) -> np.ndarray | float:
        """Return the biomass that the rule's levels are shares of."""
        return stock.B0

    def _level(self, stock: Assessed) -> np.ndarray:
        return stock.biomass / self._reference(stock)

    def catch_draws(self, estimate: Estimate) -> np.ndarray:
        level = estimate.by_draw(estimate.quantile(self._level))

        def catch(stock: Assessed) -> np.ndarray:
            biomass = np.broadcast_to(level * self._reference(stock), stock.biomass.shape)
            seen: Any = _Seen(stock, biomass)
            return Rule.catch_after_rule(self, seen)

        return estimate.draws(catch)


@dataclass(frozen=True, kw_only=True)
class Threshold(_Target, _Ramped):
    """The target F above `trigger`, falling in a straight line to zero at `limit`.

    Parameters
    ----------
    F : float, optional
        The target F itself, per year, in the model's own terms. State the target in at most one of
        these four ways. By default it is F_MSY.
    times_F_MSY : float, optional
        The target as a multiple of each draw's F_MSY.
    times_recent_F : float, optional
        The target as a multiple of each draw's recent F.
    spr : float, optional
        The target as the F that leaves this share of unfished spawning biomass per recruit.
    trigger : float
        The biomass from which the full target applies.
    limit : float, optional
        The biomass at which the line reaches zero.
    cutoff : float, optional
        The biomass below which there is no fishing at all.
    relative_to : str, optional
        What those three are shares of: "B0", "B_MSY", or "absolute" for the unit of the catch.
    scales : str, optional
        Whether the line applies to "F", or to the "catch" at the target F.
    """

    trigger: float
    limit: float = 0.0
    cutoff: float = 0.0
    relative_to: str = "B0"
    scales: str = "F"

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, valid in {"relative_to": _REFERENCES, "scales": ("F", "catch")}.items():
            check_known(key, getattr(self, key), valid)
        limit = number("limit", self.limit, at_least=0)
        highest = _REFERENCES[self.relative_to]
        what = f"trigger, with relative_to = '{self.relative_to}',"
        trigger = number(what, self.trigger, above=limit, at_most=highest)
        number("cutoff", self.cutoff, at_least=0, at_most=trigger)

    @property
    def name(self) -> str:
        unit = "" if self.relative_to == "absolute" else f" {self.relative_to}"
        closed = max(self.limit, self.cutoff)
        return f"{self._target}, cut from {self.trigger:,.10g} to {closed:,.10g}{unit}"

    def _reference(self, stock: Assessed) -> np.ndarray | float:
        return 1.0 if self.relative_to == "absolute" else getattr(stock, self.relative_to)

    def _ramp(self, stock: Assessed) -> np.ndarray:
        level = self._level(stock)
        return _ramp(level, self.limit, self.trigger) * (level >= self.cutoff)

    def F_share(self, stock: Assessed) -> np.ndarray | float:
        return self._ramp(stock) if self.scales == "F" else 1.0

    def catch_share(self, stock: Assessed) -> np.ndarray | float:
        return self._ramp(stock) if self.scales == "catch" else 1.0


@dataclass(frozen=True, kw_only=True)
class ICES(_Target, _Ramped):
    """The ICES MSY rule: F = F_MSY · min(1, SSB / `B_trigger`), with the trigger in biomass.

    If that would leave the next year's median SSB below `B_lim`, the catch is that which brings it
    to `B_lim`, or else zero. F_MSY and both points are by default the fit's agreed ones.

    Parameters
    ----------
    F : float, optional
        The target F itself, per year, in the model's own terms. State the target in at most one of
        these four ways. By default it is F_MSY.
    times_F_MSY : float, optional
        The target as a multiple of each draw's F_MSY.
    times_recent_F : float, optional
        The target as a multiple of each draw's recent F.
    spr : float, optional
        The target as the F that leaves this share of unfished spawning biomass per recruit.
    B_trigger : float, optional
        The spawning biomass below which F is reduced, in the unit of the catch.
    B_lim : float, optional
        The limit, in the same unit. With none given or agreed, there is no such step.
    """

    B_trigger: float | None = None
    B_lim: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        top = math.inf if self.B_trigger is None else number("B_trigger", self.B_trigger, above=0)
        if self.B_lim is not None:
            number("B_lim, which B_trigger bounds,", self.B_lim, above=0, at_most=top)

    @property
    def name(self) -> str:
        points = {"trigger": self.B_trigger, "B_lim": self.B_lim}
        stated = "".join(f", {name} {value:,.10g}" for name, value in points.items() if value)
        return f"ICES rule ({self._target}{stated})"

    def point(self, name: str, stock: Any) -> float | None:
        """Internal: return the rule's own B_trigger or B_lim, or else the stock's agreed one."""
        return getattr(self, name) or getattr(stock, "limits", {}).get(RATIOS[name])

    def F_share(self, stock: Assessed) -> np.ndarray:
        if (trigger := self.point("B_trigger", stock)) is None:
            raise InputError("The ICES rule needs B_trigger, as its own key or a reference point.")
        return _ramp(stock.biomass, 0, trigger)

    def ramped_draws(self, estimate: Estimate) -> np.ndarray:
        """Internal: return `catch_draws` without the step for B_lim."""
        return super().catch_draws(estimate)

    def _reference(self, stock: Assessed) -> float:
        return 1.0

    def catch_after_rule(self, stock: Assessed) -> np.ndarray:
        return self._above_B_lim(stock, super().catch_after_rule(stock))

    def applied_F(self, stock: Assessed) -> np.ndarray:
        allowed = self._above_B_lim(stock, ramped := super().catch_after_rule(stock))
        return np.where(allowed < ramped, stock.F_for(allowed), super().applied_F(stock))

    def catch_draws(self, estimate: Estimate) -> np.ndarray:
        catches = self.ramped_draws(estimate)
        ramped = np.median(catches, axis=1)
        # Half of the draws can bear the median of what each can bear.
        allowed = estimate.quantile(
            lambda stock: self._above_B_lim(stock, estimate.by_draw(ramped))
        )
        return catches * (allowed / np.where(ramped > 0, ramped, np.inf))[:, None]

    def _above_B_lim(self, stock: Any, catch: np.ndarray) -> np.ndarray:
        """Return as much of the catch as leaves each draw at B_lim next year."""
        B_lim = self.point("B_lim", stock)
        high = np.array(np.broadcast_to(catch, stock.biomass.shape))
        if B_lim is None or (enough := stock.biomass_after(high) >= B_lim).all():
            return high
        low = high * enough
        for _ in range(20):
            middle = (low + high) / 2
            enough = stock.biomass_after(middle) >= B_lim
            low, high = np.where(enough, middle, low), np.where(enough, high, middle)
        return low


@dataclass(frozen=True, kw_only=True)
class ICESProduction(_Ramped):
    """The ICES rule for production models (SPiCT guidelines).

    F = F_MSY · min(1, B / (0.5 B_MSY)), and zero below 0.3 B_MSY.

    Parameters
    ----------
    quantile : float, optional
        The quantile of the catch at that F which is advised. The ICES rule has 0.35.
    biomass_quantile : float, optional
        The quantile of B/B_MSY at which the rule is read. The ICES rule has 0.5.
    F_quantile : float, optional
        With a value of p, F is multiplied by the median of the last F/F_MSY over its 1 − p
        quantile. The ICES rule has 0.5.
    """

    quantile: float = 0.35
    biomass_quantile: float = 0.5
    F_quantile: float = 0.5

    # What those two take off in an assessment: each is its quantile's ratio to the median.
    _biomass_ratio = _F_ratio = np.ones(1)

    def __post_init__(self) -> None:
        for field in fields(ICESProduction):
            number(field.name, getattr(self, field.name), above=0, at_most=0.5)

    @property
    def name(self) -> str:
        others = {"B": self.biomass_quantile, "F": self.F_quantile}
        stated = "".join(f", {what} {p:.0%}" for what, p in others.items() if p != 0.5)
        return f"ICES production rule ({self.quantile:.0%}{stated})"

    def target_F(self, stock: Assessed) -> np.ndarray:
        return stock.F_MSY

    def F_share(self, stock: Assessed) -> np.ndarray:
        level = self._level(stock) * self._biomass_ratio
        return _ramp(level, 0, 0.5) * (level >= 0.3) * self._F_ratio

    def _reference(self, stock: Assessed) -> np.ndarray:
        return stock.B_MSY

    def uncertainty_buffer(self, stock: Assessed) -> np.ndarray:
        return self._F_ratio

    @property
    def needs_posterior(self) -> bool:
        return min(self.quantile, self.biomass_quantile, self.F_quantile) < 0.5

    def informed_by(self, estimate: Estimate) -> Self:
        low, B = (estimate.quantile(self._level, p) for p in (self.biomass_quantile, 0.5))
        pressure = estimate.draws(lambda stock: stock.recent_F / stock.F_MSY) + 1e-300
        F, high = np.quantile(pressure, [0.5, 1 - self.F_quantile], axis=1)
        return self._with(
            _biomass_ratio=estimate.by_draw(low / B), _F_ratio=estimate.by_draw(F / high)
        )


@dataclass(frozen=True, kw_only=True)
class FortyTen(_Target, _Ramped):
    """No reduction above 40% of B0, and no catch below 10%.

    Parameters
    ----------
    F : float, optional
        The target F itself, per year, in the model's own terms. State the target in at most one of
        these four ways. By default it is F_MSY.
    times_F_MSY : float, optional
        The target as a multiple of each draw's F_MSY.
    times_recent_F : float, optional
        The target as a multiple of each draw's recent F.
    spr : float, optional
        The target as the F that leaves this share of unfished spawning biomass per recruit.
    scales : str, optional
        With "catch", as on the US West Coast, the catch at a depletion d between them is multiplied
        by (0.4/d)·(d − 0.1)/0.3, and so falls in a straight line. With "F", as in SAMtool, F is
        multiplied by (d − 0.1)/0.3.
    """

    scales: str = "catch"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_known("scales", self.scales, ("F", "catch"))

    @property
    def name(self) -> str:
        return f"40-10 on {self.scales} ({self._target})"

    def F_share(self, stock: Assessed) -> np.ndarray | float:
        return _ramp(self._level(stock), 0.1, 0.4) if self.scales == "F" else 1.0

    def catch_share(self, stock: Assessed) -> np.ndarray | float:
        return _straight_catch(self._level(stock), 0.1, 0.4) if self.scales == "catch" else 1.0


@dataclass(frozen=True)
class PStar(_Target):
    """A catch with probability `p` of exceeding the overfishing limit, the catch at the target F.

    With `sigma`, ABC = OFL · exp(sigma · Φ⁻¹(p)); without it, the advice is the `p` quantile of
    the OFL. `PFMC` is the US West Coast's whole rule.

    Parameters
    ----------
    F : float, optional
        The target F itself, per year, in the model's own terms. State the target in at most one of
        these four ways. By default it is F_MSY.
    times_F_MSY : float, optional
        The target as a multiple of each draw's F_MSY.
    times_recent_F : float, optional
        The target as a multiple of each draw's recent F.
    spr : float, optional
        The target as the F that leaves this share of unfished spawning biomass per recruit.
    p : float, optional
        P*, the accepted probability of overfishing, up to 0.5.
    sigma : float, optional
        The SD of the log of the overfishing limit (OFL).
    """

    p: float = 0.45
    _: KW_ONLY
    sigma: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        number("p", self.p, above=0, at_most=0.5)
        if self.sigma is None:
            vars(self)["quantile"] = self.p
        else:
            number("sigma", self.sigma, at_least=0)

    @property
    def name(self) -> str:
        sigma = "" if self.sigma is None else f", sigma {self.sigma:g}"
        return f"P* = {self.p:g} ({self._target}{sigma})"

    def catch_share(self, stock: Assessed) -> np.ndarray | float:
        return self.uncertainty_buffer(stock)

    def uncertainty_buffer(self, stock: Assessed) -> np.ndarray | float:
        return _p_star_buffer(self.p, self.sigma or 0)


class _Unstated(float):
    """A default, as opposed to the same number given."""


@dataclass(frozen=True, kw_only=True)
class PFMC(_Target, _Ramped):
    """The US West Coast's rule: a P* buffer that widens with time, and then 40-10.

        ACL = OFL · exp(σ Φ⁻¹(p)) · (trigger/d)(d − limit)/(trigger − limit)

    The OFL is the catch at the target F, and d is depletion, held between `limit` and `trigger`.
    For flatfish give ``spr=0.3, trigger=0.25, limit=0.05``.

    In year t, σ = σ0 · (1 + r · (t − `assessment_year` − 1)), and stays from σ0 to 2. r is 0.075,
    or 0.52 M if M is above 0.15.

    Parameters
    ----------
    F : float, optional
        The target F itself, per year, in the model's own terms. State the target in at most one of
        these four ways. By default it is F_MSY.
    times_F_MSY : float, optional
        The target as a multiple of each draw's F_MSY.
    times_recent_F : float, optional
        The target as a multiple of each draw's recent F.
    spr : float, optional
        The target as the F that leaves this share of unfished spawning biomass per recruit.
    p : float, optional
        P*, the accepted probability of overfishing, up to 0.5.
    category : int, optional
        1, 2 or 3, for a σ0 of 0.5, 1 or 2. The SD of the assessment's log OFL is used if it is
        larger.
    sigma : float, optional
        σ0 itself, on the log scale, in place of both.
    trigger : float, optional
        The depletion below which the catch is reduced.
    limit : float, optional
        The depletion at which the catch is zero.
    M : float, optional
        Natural mortality, per year. By default it is the model's median.
    assessment_year : int, optional
        By default the year after the last catch.
    """

    p: float = 0.45
    category: int = 1
    sigma: float | None = None
    trigger: float = _Unstated(0.4)
    limit: float = _Unstated(0.1)
    M: float | None = None
    assessment_year: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        number("p", self.p, above=0, at_most=0.5)
        vars(self)["category"] = whole_number("category", self.category, at_least=1, at_most=3)
        number("trigger", self.trigger, above=number("limit", self.limit, above=0), at_most=1)
        if self.sigma is not None:
            number("sigma", self.sigma, at_least=0, at_most=_HIGHEST_SIGMA)
        if self.M is not None:
            number("M", self.M, above=0)
        if self.assessment_year is not None:
            whole_number("assessment_year", self.assessment_year)

    @property
    def name(self) -> str:
        sigma = f"category {self.category}" if self.sigma is None else f"sigma {self.sigma:g}"
        ramp = f"{100 * self.trigger:g}-{100 * self.limit:g}"
        return f"PFMC {ramp} ({self._target}, P* = {self.p:g}, {sigma})"

    @property
    def states_F(self) -> bool:
        """Internal: whether the F of the OFL was given."""
        return any((self.spr, self.F, self.times_F_MSY, self.times_recent_F))

    @property
    def states_ramp(self) -> bool:
        """Internal: whether `trigger` or `limit` was given."""
        return not all(isinstance(end, _Unstated) for end in (self.trigger, self.limit))

    def catch_share(self, stock: Assessed) -> np.ndarray:
        return self.uncertainty_buffer(stock) * _straight_catch(
            self._level(stock), self.limit, self.trigger
        )

    def informed_by(self, estimate: Estimate) -> Self:
        settled: dict[str, Any] = {}
        if self.assessment_year is None:
            settled["assessment_year"] = estimate.year
        elif self.assessment_year > estimate.members[0].year:
            raise InputError(
                f"assessment_year is after {estimate.members[0].year}, the first year of advice."
            )
        if self.sigma is None:
            spread = np.log(estimate.draws(self.catch_before_rule) + 1e-300).std(axis=1)
            settled["sigma"] = estimate.by_draw(np.maximum(spread, _SIGMAS[self.category]))
        if self.M is None and all(stock.M is not None for stock in estimate.members):
            settled["M"] = estimate.by_draw(estimate.quantile(lambda stock: stock.M))
        return self._with(**settled)

    def uncertainty_buffer(self, stock: Any) -> np.ndarray | float:
        first = _SIGMAS[self.category] if self.sigma is None else self.sigma
        M = 0.0 if self.M is None else self.M
        years = 0 if self.assessment_year is None else max(stock.year - self.assessment_year - 1, 0)
        sigma = first * (1 + np.where(M > 0.15, 0.52 * M, 0.075) * years)
        return _p_star_buffer(self.p, np.minimum(sigma, _HIGHEST_SIGMA))


@dataclass(frozen=True, kw_only=True)
class SESSF(_Ramped):
    """Australia's SESSF Tier 1 rule: no fishing below `limit`, and the full F from `trigger`.

    F rises in a straight line between the two.

    Parameters
    ----------
    limit : float, optional
        The biomass below which there is no fishing, as a share of B0.
    trigger : float, optional
        The share of B0 from which the full F applies.
    target : float, optional
        The share of B0 at which the stock settles under the full F.
    """

    limit: float = 0.2
    trigger: float = 0.35
    target: float = 0.48

    def __post_init__(self) -> None:
        trigger = number("trigger", self.trigger, above=number("limit", self.limit, at_least=0))
        number("target", self.target, at_least=trigger, at_most=1)

    @property
    def name(self) -> str:
        return "SESSF " + ":".join(f"{100 * x:g}" for x in (self.limit, self.trigger, self.target))

    def target_F(self, stock: Assessed) -> np.ndarray:
        return stock.F_depletion(self.target)

    def F_share(self, stock: Assessed) -> np.ndarray:
        return _ramp(self._level(stock), self.limit, self.trigger)


@dataclass(frozen=True, kw_only=True)
class CCAMLR:
    """The lower of two constant catches, both found by projecting for `years`.

    One has a probability `risk` that biomass ever falls below `limit` × B0. The other leaves the
    final median at `target` × B0. The defaults are for toothfish; krill has 0.75 after 20 years. It
    needs a whole assessment, so unlike a `Rule` it cannot be applied to one draw.

    Parameters
    ----------
    target : float, optional
        The final median biomass, as a share of B0.
    years : int, optional
        The length of the projection, in years.
    limit : float, optional
        The biomass to stay above, as a share of B0.
    risk : float, optional
        The accepted probability of ever falling below it.
    """

    target: float = 0.5
    years: int = 35
    limit: float = 0.2
    risk: float = 0.1

    def __post_init__(self) -> None:
        number("target", self.target, above=number("limit", self.limit, above=0), at_most=1)
        vars(self)["years"] = whole_number("years", self.years, at_least=1, at_most=500)
        number("risk", self.risk, above=0, at_most=0.5)

    @property
    def name(self) -> str:
        """The rule's label in tables."""
        return f"CCAMLR ({self.target:.0%} after {self.years} years)"


#: The highest trigger that makes sense against each reference.
_REFERENCES = {"B0": 1.0, "B_MSY": 10.0, "absolute": math.inf}
#: The Pacific Fishery Management Council's σ for each category of stock, and its cap.
_SIGMAS, _HIGHEST_SIGMA = {1: 0.5, 2: 1.0, 3: 2.0}, 2.0


def _ramp(level: np.ndarray, zero: float, full: float) -> np.ndarray:
    return np.clip((level - zero) / (full - zero), 0, 1)


def _straight_catch(depletion: np.ndarray, zero: float, full: float) -> np.ndarray:
    """Return the share under which a catch in proportion to biomass falls in a line to `zero`."""
    return full / np.clip(depletion, zero, full) * _ramp(depletion, zero, full)


def _p_star_buffer(p: float, sigma: np.ndarray | float) -> np.ndarray | float:
    return np.exp(sigma * NormalDist().inv_cdf(p))


def _multiple(times: float | None, what: str) -> str:
    return what if times in (None, 1) else f"{times:g} × {what}"
