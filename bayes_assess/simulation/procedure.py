"""A management procedure: an assessment, a rule, lags and limits."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_assess.advice.category3 import Category3
from bayes_assess.advice.population import Population
from bayes_assess.advice.rule_interface import Estimate
from bayes_assess.advice.rules import ConstantCatch, Rule
from bayes_assess.errors import InputError, number, unknown, whole_number
from bayes_assess.simulation.assessments import (
    Estimated,
    Perfect,
    Shortcut,
    ShortcutAssessment,
    XSAAssessment,
)
from bayes_assess.simulation.cohort_analysis import XSA
from bayes_assess.simulation.observation import Observed
from bayes_assess.simulation.operating import Start
from bayes_assess.simulation.production_fit import Filtering, ProductionFit
from bayes_assess.simulation.random_streams import RandomStreams

Assessment = Perfect | Shortcut | ProductionFit | XSA


@dataclass(frozen=True)
class Procedure:
    """How each year's TAC is set.

    Parameters
    ----------
    rule : callable or Rule
        A function from `Observed` to a TAC for each run, such as `SurveyRate`; or one of
        `bayes_assess.rules`, which reads the result of the `assessment`.
    assessment : Perfect, Shortcut, ProductionFit or XSA, optional
        How the stock is estimated for a harvest rule.
    data_lag, decision_lag : int, optional
        A decision in year y has data up to y − `data_lag`, and sets the TAC of y +
        `decision_lag`.
    intermediate : {"F", "tac"}, optional
        An assessed stock is carried through the years between at its latest F, or by taking
        their TACs.
    interval : int, optional
        The years for which a TAC stands: by default 1, or 2 under the rfb and rb rules.
    two_step : bool, optional
        If the rule would more than halve F, halve it first, and go the whole way the next
        time.
    max_increase, max_decrease : float, optional
        Limits on the change, as shares of the last TAC unless that is zero.
    min_tac, max_tac : float, optional
        Limits on the TAC after that, in the unit of the catch.
    controls : {"catch", "F"}, optional
        "F" applies the rule's F directly. With a `Perfect` assessment that is a plain
        projection.
    """

    rule: Rule | Callable[[Observed], ArrayLike]
    assessment: Assessment | None = None
    _: KW_ONLY
    data_lag: int = 1
    decision_lag: int = 0
    intermediate: str = "F"
    interval: int = None  # type: ignore[assignment]
    two_step: bool = False
    max_increase: float | None = None
    max_decrease: float | None = None
    min_tac: float | None = None
    max_tac: float | None = None
    controls: str = "catch"

    def __post_init__(self) -> None:
        if self.interval is None:
            vars(self)["interval"] = self.rule.interval if isinstance(self.rule, Category3) else 1
        for name, least in {"data_lag": 1, "decision_lag": 0, "interval": 1}.items():
            vars(self)[name] = whole_number(name, getattr(self, name), at_least=least, at_most=20)
        for name, valid in {"intermediate": ("F", "tac"), "controls": ("catch", "F")}.items():
            if getattr(self, name) not in valid:
                raise unknown(name, getattr(self, name), valid)
        highest = {"max_increase": 10, "max_decrease": 1, "min_tac": np.inf, "max_tac": np.inf}
        limits = [name for name in highest if getattr(self, name) is not None]
        for name in limits:
            number(name, getattr(self, name), at_least=0, at_most=highest[name])
        if self.max_tac is not None and self.max_tac < (self.min_tac or 0):
            raise InputError("max_tac is below min_tac.")
        if not isinstance(self.two_step, bool):
            raise InputError(f"two_step must be true or false, not {self.two_step!r}.")
        if self.controls == "F" and (limits or not isinstance(self.assessment, Perfect | Shortcut)):
            raise InputError(
                "Control of F needs a Perfect or Shortcut assessment, and no TAC limits."
            )
        self._check_rule()

    def _check_rule(self) -> None:
        if not isinstance(self.rule, Rule):
            if not callable(self.rule):
                raise InputError(f"{self.rule!r} cannot set a TAC year by year.")
            if self.assessment is not None or self.two_step:
                raise InputError("A rule on observations takes no assessment, and no two_step.")
        elif self.assessment is None and isinstance(self.rule, ConstantCatch) and not self.two_step:
            return
        elif not isinstance(self.assessment, Assessment):
            raise InputError(
                "This rule needs an assessment: Perfect, Shortcut, ProductionFit or XSA."
            )
        elif self.rule.needs_posterior and not isinstance(self.assessment, ProductionFit):
            raise InputError("A rule that takes a quantile needs the posterior of a ProductionFit.")

    @property
    def lag(self) -> int:
        """Internal: the years from the last data to the TAC that they set."""
        return self.data_lag + self.decision_lag


class Manager:
    """Applies a procedure to one block of runs, and remembers what it has decided."""

    def __init__(self, procedure: Procedure, start: Start, random: RandomStreams) -> None:
        self._procedure, self._runs = procedure, random.runs
        self._rule = procedure.rule
        self._halved, self._tacs = np.zeros(1, bool), dict[int, np.ndarray]()
        self._assess: Callable[[Any], Estimated] = Estimated
        if isinstance(settings := procedure.assessment, Shortcut):
            self._assess = ShortcutAssessment(settings, random)
        elif isinstance(settings, ProductionFit):
            self._assess = Filtering(settings)
        elif isinstance(settings, XSA):
            stock: Any = start.population
            if not hasattr(stock, "schedules"):
                raise InputError("XSA needs an operating model with ages.")
            self._assess = XSAAssessment(settings, stock.recruit_age, stock.schedules.fbar_weights)
        #: Whether `decide` is to be shown the true stock.
        self.sees_truth = isinstance(settings, Perfect | Shortcut)

    def decide(self, data: Observed, truth: Population | None) -> tuple[np.ndarray, Any]:
        """Return each run's TAC, or its F, and whether its assessment failed."""
        if isinstance(self._rule, Category3) and not self._tacs:
            self._rule = self._rule.first_used(data)
        procedure, rule, failed = self._procedure, self._rule, False
        if not isinstance(rule, Rule):
            wanted = self._checked(rule(data), data.year)
        elif procedure.assessment is None:
            wanted = np.full(self._runs, float(rule.catch))  # type: ignore[attr-defined]
        else:
            stock, failed = self._assess(truth if self.sees_truth else data)  # type: ignore[assignment]
            wanted = np.where(failed, data.tac, self._advice(rule, stock, data))
        if procedure.max_decrease is not None:
            wanted = np.maximum(wanted, data.tac * (1 - procedure.max_decrease))
        if procedure.max_increase is not None:
            ceiling = np.where(data.tac > 0, data.tac * (1 + procedure.max_increase), np.inf)
            wanted = np.minimum(wanted, ceiling)
        wanted = np.clip(wanted, procedure.min_tac or 0, procedure.max_tac)
        self._tacs |= dict.fromkeys(range(data.year, data.year + procedure.interval), wanted)
        return wanted, failed

    def _advice(self, rule: Rule, stock: Population, data: Observed) -> np.ndarray:
        procedure, draws = self._procedure, stock.B0.size // self._runs
        assessed = stock.year
        while stock.year < data.year:
            F = stock.recent_F
            if procedure.intermediate == "tac" and procedure.controls == "catch":
                F = stock.F_for(np.repeat(self._tacs.get(stock.year, data.tac), draws))
            stock = stock.advance(F, None)[0]
        estimate = Estimate([stock], assessed, self._runs)
        rule = rule.informed_by(estimate)
        if np.isnan(rule.target_F(stock) + rule.F_share(stock) + rule.catch_share(stock)).any():
            raise InputError(
                "XSA gives no B0, B_MSY or F_MSY. State the rule's F as a rate or an spr, and its "
                "biomass limits as absolute."
            )
        is_F = procedure.controls == "F"  # and then each run has one draw
        advice = rule.applied_F(stock) if is_F else rule.advised_catch(estimate)
        if not procedure.two_step:
            return advice
        half = stock.recent_F / 2
        step = (
            half if is_F else estimate.quantile(lambda draws: draws.catch_at(half), rule.quantile)
        )
        self._halved = (step > advice) & ~self._halved
        return np.where(self._halved, step, advice)

    def _checked(self, tac: Any, year: int) -> np.ndarray:
        try:
            values = np.array(np.broadcast_to(tac, (self._runs,)), dtype=float)
        except (TypeError, ValueError):
            raise InputError("A rule must return one TAC, or one for each run.") from None
        if not (np.isfinite(values) & (values >= 0)).all():
            raise InputError(f"The rule's TAC for year {year} is negative or not a finite number.")
        return values
