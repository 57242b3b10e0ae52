"""Harvest rules: small immutable objects that turn a view of the stock into a catch."""

import math
from dataclasses import KW_ONLY, dataclass, fields
from statistics import NormalDist

import numpy as np

from bayes_assess.advice.rule_interface import Assessed, Rule
from bayes_assess.errors import InputError, number, unknown, whole_number

__all__ = [
    "CCAMLR",
    "ICES",
    "SESSF",
    "ConstantCatch",
    "ConstantF",
    "FEqualsM",
    "FortyTen",
    "ICESProduction",
    "PStar",
    "Rule",
    "Threshold",
]


@dataclass(frozen=True)
class ConstantCatch(Rule):
    """The same catch every year, in the unit of the catch."""

    catch: float

    def __post_init__(self) -> None:
        number("A constant catch", self.catch, at_least=0)

    @property
    def name(self) -> str:
        return f"Catch {self.catch:,.10g}"

    def target_F(self, stock: Assessed) -> np.ndarray:
        return stock.F_for(self._catch(stock))

    def _catch(self, stock: Assessed) -> np.ndarray:
        return np.full(np.shape(stock.biomass), float(self.catch))

    _unreduced_catch = _catch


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
    """The same F every year: `F` itself, `times_F_MSY`, `times_recent_F` or the F of an `spr`.

    The default is F_MSY. `F` is in the model's own terms: see its definition there.
    """

    sets_F = True

    @property
    def name(self) -> str:
        return self._target


@dataclass(frozen=True, kw_only=True)
class FEqualsM(Rule):
    """Instantaneous fishing mortality of `ratio` × M. A production model has no `M`, so give it."""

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


@dataclass(frozen=True, kw_only=True)
class Threshold(_Target):
    """The target F above `trigger`, falling in a straight line to zero at `limit`.

    Below `cutoff` there is no fishing at all. The three are shares of `relative_to`: "B0", "B_MSY",
    or "absolute" for the unit of the catch. With ``scales="catch"`` the line applies to the catch
    at the target F. The target is stated as for `ConstantF`.
    """

    trigger: float
    limit: float = 0.0
    cutoff: float = 0.0
    relative_to: str = "B0"
    scales: str = "F"

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, valid in {"relative_to": _REFERENCES, "scales": ("F", "catch")}.items():
            if getattr(self, key) not in valid:
                raise unknown(key, getattr(self, key), valid)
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

    def _level(self, stock: Assessed) -> np.ndarray:
        absolute = self.relative_to == "absolute"
        return stock.biomass / (1 if absolute else getattr(stock, self.relative_to))

    def _ramp(self, stock: Assessed) -> np.ndarray:
        level = self._level(stock)
        return _ramp(level, self.limit, self.trigger) * (level >= self.cutoff)

    def F_share(self, stock: Assessed) -> np.ndarray | float:
        return self._ramp(stock) if self.scales == "F" else 1.0

    def catch_share(self, stock: Assessed) -> np.ndarray | float:
        return self._ramp(stock) if self.scales == "catch" else 1.0


@dataclass(frozen=True, kw_only=True)
class ICES(_Target):
    """The ICES MSY rule: F = F_MSY · min(1, SSB / `B_trigger`), with the trigger in biomass.

    Give an agreed F_MSY as `F`. The rule does not itself cap the risk of falling below B_lim:
    `largest_catch` finds the catch that does.
    """

    B_trigger: float

    def __post_init__(self) -> None:
        super().__post_init__()
        number("B_trigger", self.B_trigger, above=0)

    @property
    def name(self) -> str:
        return f"ICES rule ({self._target}, trigger {self.B_trigger:,.10g})"

    def F_share(self, stock: Assessed) -> np.ndarray:
        return _ramp(stock.biomass, 0, self.B_trigger)


@dataclass(frozen=True, kw_only=True)
class ICESProduction(Rule):
    """The ICES rule for production models (SPiCT guidelines).

    F = F_MSY · min(1, B / (0.5 B_MSY)), and zero below 0.3 B_MSY. The advice is the 35th percentile
    of the predicted catch.
    """

    quantile: float = 0.35

    def __post_init__(self) -> None:
        number("quantile", self.quantile, above=0, at_most=0.5)

    @property
    def name(self) -> str:
        return f"ICES production rule ({self.quantile:.0%})"

    def target_F(self, stock: Assessed) -> np.ndarray:
        return stock.F_MSY

    def F_share(self, stock: Assessed) -> np.ndarray:
        level = stock.biomass / stock.B_MSY
        return _ramp(level, 0, 0.5) * (level >= 0.3)


@dataclass(frozen=True, kw_only=True)
class FortyTen(_Target):
    """No reduction above 40% of B0, and no catch below 10%.

    By default it `scales` the "catch", as on the US West Coast: at depletion d between them the
    catch is multiplied by (0.4/d)·(d − 0.1)/0.3, and so falls in a straight line. With "F", as in
    SAMtool, F is multiplied by (d − 0.1)/0.3. The target is stated as for `ConstantF`.
    """

    scales: str = "catch"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scales not in ("F", "catch"):
            raise unknown("scales", self.scales, ("F", "catch"))

    @property
    def name(self) -> str:
        return f"40-10 on {self.scales} ({self._target})"

    def F_share(self, stock: Assessed) -> np.ndarray | float:
        return _ramp(stock.biomass / stock.B0, 0.1, 0.4) if self.scales == "F" else 1.0

    def catch_share(self, stock: Assessed) -> np.ndarray | float:
        depletion = np.clip(stock.biomass / stock.B0, 0.1, 0.4)
        return 0.4 / depletion * _ramp(depletion, 0.1, 0.4) if self.scales == "catch" else 1.0


@dataclass(frozen=True)
class PStar(_Target):
    """A catch with probability `p` of exceeding the overfishing limit, the catch at the target F.

    With `sigma`, ABC = OFL · exp(sigma · Φ⁻¹(p)); the Pacific Fishery Management Council uses 0.5,
    1 and 2 for its three categories. Without it, the advice is the `p` quantile of the OFL.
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

    def catch_share(self, stock: Assessed) -> float:
        return math.exp((self.sigma or 0) * NormalDist().inv_cdf(self.p))


@dataclass(frozen=True, kw_only=True)
class SESSF(Rule):
    """Australia's SESSF Tier 1 rule: no fishing below `limit`, and the full F from `trigger`.

    The full F is that under which the stock settles at `target`. All three are shares of B0, and F
    rises in a straight line between the first two.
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
        return _ramp(stock.biomass / stock.B0, self.limit, self.trigger)


@dataclass(frozen=True, kw_only=True)
class CCAMLR:
    """The lower of two constant catches, both found by projecting for `years`.

    One has a chance `risk` that biomass ever falls below `limit` × B0. The other leaves the final
    median at `target` × B0. The defaults are for toothfish; krill has 0.75 after 20 years. It needs
    a whole assessment, so unlike a `Rule` it cannot be applied to one draw.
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


def _ramp(level: np.ndarray, zero: float, full: float) -> np.ndarray:
    return np.clip((level - zero) / (full - zero), 0, 1)


def _multiple(times: float | None, what: str) -> str:
    return what if times in (None, 1) else f"{times:g} × {what}"
