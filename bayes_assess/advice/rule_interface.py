"""What a harvest rule is, and what it may ask about a stock.

A rule reads an `Assessed` stock, whose values are arrays with an entry for each draw or run. That
may be the truth, as in a projection, or an estimate, as in a closed loop.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np


class Assessed(Protocol):
    """What a rule may ask about a stock. F is in the model's own terms, as F_MSY is."""

    @property
    def biomass(self) -> np.ndarray:
        """The biomass that status refers to: spawning biomass, if the model has ages."""

    @property
    def B0(self) -> np.ndarray:
        """Its unfished level."""

    @property
    def B_MSY(self) -> np.ndarray:
        """Its level at MSY."""

    @property
    def F_MSY(self) -> np.ndarray:
        """The F that gives MSY."""

    @property
    def recent_F(self) -> np.ndarray:
        """F in the last year of the assessment."""

    def catch_at(self, F: np.ndarray) -> np.ndarray:
        """Return this year's catch at F."""

    def F_for(self, catch: np.ndarray) -> np.ndarray:
        """Invert `catch_at`. The result is infinite where the stock cannot supply the catch."""

    def F_like_M(self, ratio: float, M: float | None) -> np.ndarray:
        """Return the F at which instantaneous fishing mortality is `ratio` × M."""

    def F_spr(self, ratio: float) -> np.ndarray:
        """Return the F that leaves this share of the unfished spawners per recruit."""

    def F_depletion(self, depletion: float) -> np.ndarray:
        """Return the F under which the stock settles at this share of B0."""


class Estimate(NamedTuple):
    """All that is known when advice is given.

    That is one assessment, whose draws may be spread over the `members` of an ensemble; or one
    assessment for each of a closed loop's `runs`, whose draws are adjacent in a single member.
    """

    members: Sequence[Any]
    #: The year of the assessment: the first after its data.
    year: int
    runs: int = 1

    def draws(self, measure: Callable[[Any], Any]) -> np.ndarray:
        """Return a measure of the stock as (run, draw)."""
        values = [np.broadcast_to(measure(member), member.biomass.shape) for member in self.members]
        return np.concatenate(values).reshape(self.runs, -1)

    def quantile(self, measure: Callable[[Any], Any], p: float = 0.5) -> np.ndarray:
        """Return each run's quantile of a measure."""
        return np.quantile(self.draws(measure), p, axis=1)

    def by_draw(self, by_run: np.ndarray) -> np.ndarray:
        """Return a value for each run so that it broadcasts with a member's draws."""
        return by_run.repeat(1 if self.runs == 1 else self.members[0].biomass.size // self.runs)


class Rule(ABC):
    """A harvest rule. A subclass defines `target_F`, and perhaps `F_share` or `catch_share`.

    catch = catch_at(target_F × F_share) × catch_share

    They are applied to each draw of an assessment, and the advice is a quantile of the result.
    """

    #: The quantile of the catch, over the draws of an assessment, that is given as advice.
    quantile: float = 0.5
    #: Whether the rule stands for a level of F, which a projection gives to every draw from the
    #: start. Otherwise its first year has the one catch that would be advised now.
    sets_F: ClassVar[bool] = False

    @property
    def name(self) -> str:
        """The rule's label in tables."""
        return type(self).__name__

    @abstractmethod
    def target_F(self, stock: Assessed) -> np.ndarray:
        """Return F before any reduction.

        Parameters
        ----------
        stock : Assessed
            The state and reference points of the stock, with a value for each draw.

        Returns
        -------
        numpy.ndarray
            F for each draw, per year, in the model's own terms.
        """

    def F_share(self, stock: Assessed) -> np.ndarray | float:
        """Return the share of the target F that the rule allows.

        Parameters
        ----------
        stock : Assessed
            The state and reference points of the stock, with a value for each draw.

        Returns
        -------
        numpy.ndarray or float
            The multiplier of F, for each draw or for all.
        """
        return 1.0

    def catch_share(self, stock: Assessed) -> np.ndarray | float:
        """Return the share of the resulting catch that the rule allows.

        Parameters
        ----------
        stock : Assessed
            The state and reference points of the stock, with a value for each draw.

        Returns
        -------
        numpy.ndarray or float
            The multiplier of the catch, for each draw or for all.
        """
        return 1.0

    @property
    def needs_posterior(self) -> bool:
        """Internal: whether the rule would lose its caution if it saw a single draw."""
        return self.quantile != 0.5

    def informed_by(self, estimate: Estimate) -> Self:
        """Internal: return the rule with what an assessment settles for all years of advice."""
        return self

    def _with(self, **settled: Any) -> Self:
        vars(rule := copy(self)).update(settled)
        return rule

    def catch_draws(self, estimate: Estimate) -> np.ndarray:
        """Internal: return the catches (run, draw) whose `quantile` is the advice."""
        return estimate.draws(self.catch_after_rule)

    def advised_catch(self, estimate: Estimate) -> np.ndarray:
        """Internal: return the one catch that each run is advised."""
        return np.quantile(self.catch_draws(estimate), self.quantile, axis=1)

    def uncertainty_buffer(self, stock: Assessed) -> np.ndarray | float:
        """Internal: return the part of the shares that allows for scientific uncertainty."""
        return 1.0

    def catch_before_rule(self, stock: Assessed) -> np.ndarray:
        """Internal: return the catch before the rule: that at the target F."""
        return stock.catch_at(self.target_F(stock))

    def catch_after_rule(self, stock: Assessed) -> np.ndarray:
        """Internal: return the catch that the rule sets."""
        return stock.catch_at(self.target_F(stock) * self.F_share(stock)) * self.catch_share(stock)

    def applied_F(self, stock: Assessed) -> np.ndarray:
        """Internal: return the F that takes that catch."""
        if np.all(self.catch_share(stock) == 1):
            return self.target_F(stock) * self.F_share(stock)
        return stock.F_for(self.catch_after_rule(stock))
