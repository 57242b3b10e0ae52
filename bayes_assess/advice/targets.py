"""Options that are not harvest rules: stated catches, a target for biomass, a change in TAC."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np

from bayes_assess.advice.rule_interface import Assessed, Rule
from bayes_assess.errors import InputError, check_known, number, whole_number

_BIOMASS_POINTS = ("B_lim", "B_pa", "B_trigger", "B_MSY")


@dataclass(frozen=True)
class TargetSSB:
    """The constant catch that brings median spawning biomass to a target, or else no catch.

    Without ages, the target is for biomass.

    Parameters
    ----------
    ssb : float or str
        The target in the unit of the catch, or the name of an agreed point, such as "B_lim".
    year : int, optional
        When it is to be reached. By default that is the year after the first catch of the advice.

    Examples
    --------
    >>> draws = ba.project(fit, ba.rules.TargetSSB(80), years=1).draws
    >>> round(float(draws["biomass"][0, :, -1].median()))
    80
    """

    ssb: float | str
    _: KW_ONLY
    year: int | None = None

    def __post_init__(self) -> None:
        if isinstance(self.ssb, str):
            check_known("target for SSB", self.ssb, _BIOMASS_POINTS)
        else:
            number("The target for SSB", self.ssb, above=0)
        if self.year is not None:
            vars(self)["year"] = whole_number("year", self.year)

    @property
    def name(self) -> str:
        """The option's label in tables."""
        target = self.ssb if isinstance(self.ssb, str) else f"{self.ssb:,.10g}"
        return f"SSB{f'({self.year})' if self.year else ''} = {target}"


@dataclass(frozen=True)
class TACChange:
    """A constant catch that differs by a share from the setting `tac`.

    Parameters
    ----------
    change : float, optional
        Such as −0.15 for 15% less.
    """

    change: float = 0.0

    def __post_init__(self) -> None:
        number("A change in TAC, as a share,", self.change, at_least=-1, at_most=5)

    @property
    def name(self) -> str:
        """The option's label in tables."""
        change = f"{100 * self.change:+g}%".replace("-", "−")
        return f"TAC {change if self.change else 'unchanged'}"


class _Catch(Rule):
    """An option that states a catch, whatever the stock."""

    def target_F(self, stock: Assessed) -> np.ndarray:
        return stock.F_for(self.catch_after_rule(stock))

    def catch_before_rule(self, stock: Assessed) -> np.ndarray:
        return self.catch_after_rule(stock)


@dataclass(frozen=True)
class ConstantCatch(_Catch):
    """The same catch every year.

    Parameters
    ----------
    catch : float
        In the unit of the catch.
    """

    catch: float

    def __post_init__(self) -> None:
        number("A constant catch", self.catch, at_least=0)

    @property
    def name(self) -> str:
        return f"Catch {self.catch:,.10g}"

    def catch_after_rule(self, stock: Assessed) -> np.ndarray:
        return np.full(np.shape(stock.biomass), float(self.catch))


@dataclass(frozen=True)
class CatchStream(_Catch):
    """A catch for each year."""

    sets_F = True

    catches: Mapping[int, float]

    def catch_after_rule(self, stock: Assessed) -> np.ndarray:
        return np.full(np.shape(stock.biomass), self.catches[stock.year])  # type: ignore[attr-defined]


@dataclass(frozen=True)
class FleetCatches:
    """A constant catch for each named fleet of a model with ages.

    Parameters
    ----------
    catches : mapping
        Each fleet's catch, by its name.
    F : float, optional
        The F of all fleets together, which the other directed fleets make up. By default those
        keep their recent F.
    """

    catches: Mapping[str, float]
    _: KW_ONLY
    F: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.catches, Mapping) or not self.catches:
            raise InputError(f"catches must give a catch for each fleet, not {self.catches!r}.")
        vars(self)["catches"] = {
            str(fleet): number(f"The catch of '{fleet}'", catch, at_least=0)
            for fleet, catch in self.catches.items()
        }
        if self.F is not None:
            number("F", self.F, at_least=0)

    @property
    def name(self) -> str:
        """The option's label in tables."""
        parts = [f"{fleet} {catch:,.10g}" for fleet, catch in self.catches.items()]
        return ", ".join(parts) + ("" if self.F is None else f"; F = {self.F:g}")
