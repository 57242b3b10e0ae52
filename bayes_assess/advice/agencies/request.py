"""What a style of advice is asked for, and its defaults. It is checked without a fit or PyMC."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_assess.advice import plan, rules
from bayes_assess.advice.category3 import Category3
from bayes_assess.advice.outlook import RECENT_F, Outlook
from bayes_assess.advice.plan import Named
from bayes_assess.errors import InputError, check_all_known, check_known, number, whole_number
from bayes_assess.models.base import Model

STYLES = ("ices", "pfmc", "iccat")
#: The bodies that give the status of biomass for the year after the last catch.
CURRENT_YEAR_STYLES = ("ices", "pfmc")
LIMITS = ("OFL", "ABC", "ACL")
#: The one style that reads each key.
_USED_BY = {"previous_advice": "ices", "past_limits": "pfmc", "green": "iccat"}
_ICCAT_MULTIPLES = (0, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.4, 1.5)


class Sheet(NamedTuple):
    """A body's tables, and the one catch that they advise."""

    basis: str
    catch: float
    tables: dict[str, pd.DataFrame]
    #: What a reader must know about them.
    notes: list[str]


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `advise` that concern its style."""

    style: str | None = None
    basis: str | None = None
    previous_advice: float | None = None
    past_limits: Mapping[Any, Mapping[str, float]] | None = None
    green: float | None = None

    def __post_init__(self) -> None:
        if self.style is not None:
            vars(self)["style"] = str(self.style).lower()
            check_known("style", self.style, STYLES)
        for key, style in _USED_BY.items():
            if getattr(self, key) is not None and self.style != style:
                raise InputError(f'{key} would not be used: it belongs with style = "{style}".')
        if self.previous_advice is not None:
            number("previous_advice", self.previous_advice, at_least=0)
        if self.green is not None:
            number("green, a probability,", self.green, above=0, at_most=0.99)
        if self.past_limits is not None:
            vars(self)["past_limits"] = _past_limits(self.past_limits)

    def defaults(self, model: Model, points: Mapping[str, float]) -> dict[str, Any]:
        """Return the arguments that the style takes where none is given."""
        usual = {"limit": "depletion < 0.2", "risk": 0.1, "when": "any", "states_by": "depletion"}
        if self.style == "ices":
            limit = "ssb < B_lim" if "B_lim" in points else "B_over_BMSY < 0.3"
            return usual | {"limit": limit, "risk": 0.05, "when": "each", "interim": RECENT_F}
        if self.style == "pfmc":
            known = model.stock.catch[~np.isnan(model.stock.catch)]
            return usual | {"interim": [float(known[-1])] * 2}
        return usual

    def check(self, outlook: Outlook) -> None:
        """Refuse a future that the style's tables would misdescribe."""
        if self.style == "pfmc" and (outlook.implementation_cv or outlook.implementation_bias != 1):
            raise InputError(
                'With style = "pfmc" every ACL is taken in full, so there is no implementation '
                "error. Project that without a style."
            )

    def options(
        self, given: plan.Options | None, model: Model, points: Mapping[str, float]
    ) -> tuple[str | None, dict[str, Named]]:
        """Return the name of the option that the advice rests on, if any, and all the options."""
        named = {} if given is None else plan.named_options(given)
        if self.style == "ices":
            _check_one_B_lim(named, points)
        if self.style == "pfmc":
            filled = {name: _with_targets(rule, model, points) for name, rule in named.items()}
            names = [v.name if named[k].name == k != self.basis else k for k, v in filled.items()]
            named = plan.unique(list(zip(names, filled.values(), strict=True))) if named else {}
        if self.basis is not None:
            check_known("option as the basis:", self.basis, named)
            if self.style == "pfmc" and not isinstance(named[self.basis], rules.PFMC):
                raise InputError('With style = "pfmc", the basis must be a pfmc rule.')
            return self.basis, named
        kinds: dict[str | None, Any] = {
            "ices": rules.ICES | rules.ICESProduction | Category3,
            "pfmc": rules.PFMC,
        }
        if own := [
            name for name, rule in named.items() if isinstance(rule, kinds.get(self.style, ()))
        ]:
            return own[0], named
        standard = self._standard(model, points)
        if self.style not in kinds:
            return None, named or standard
        basis = next(iter(standard))
        if basis in named:
            raise InputError(f"'{basis}' is the style's own rule. Rename it, or make it the basis.")
        return basis, {basis: standard[basis]} | named if named else standard

    def _standard(self, model: Model, points: Mapping[str, float]) -> dict[str, Named]:
        """Return the options when none is given. The first is any rule of the body's own."""
        if self.style == "ices":
            if "B_trigger" not in points and (model.family == "catch-at-age" or "B_lim" in points):
                raise InputError(
                    'style = "ices" needs B_trigger as an agreed reference point. Without a '
                    "trigger of its own, ICES uses B_pa."
                )
            rule = rules.ICES() if "B_trigger" in points else rules.ICESProduction()
            others = [rules.ConstantF(), rules.ConstantF(F=0), RECENT_F]
            return {"MSY approach": rule} | plan.named_options(others)
        if self.style == "pfmc":
            usual = {f"P* = {p:.2f}": rules.PFMC(p=p) for p in (0.45, 0.4)}
            return {name: _with_targets(rule, model, points) for name, rule in usual.items()}
        if self.style == "iccat":
            multiples = plan.multiples_of_last_catch(model.stock, _ICCAT_MULTIPLES, digits=2)
            return plan.named_options(list(dict.fromkeys(multiples)))
        return plan.named_options(plan.usual_options(model.stock))


def _with_targets(rule: Named, model: Model, points: Mapping[str, float]) -> Named:
    """Give the Council's rule what it leaves unstated, from Stock Synthesis's forecast file."""
    if not isinstance(rule, rules.PFMC):
        return rule
    targets = getattr(getattr(getattr(model, "setup", None), "integrated", None), "targets", {})
    if "F_MSY" not in points and not rule.states_F:
        rule = replace(rule, spr=targets.get("spr"))
    if (target := targets.get("depletion")) and not rule.states_ramp:
        # 25-5 goes with 25%, as 40-10 does with 40%.
        rule = replace(rule, trigger=target, limit=0.05 if target <= 0.25 else 0.1)
    return rule


def _check_one_B_lim(named: Mapping[str, Named], points: Mapping[str, float]) -> None:
    for name, rule in named.items():
        if isinstance(rule, rules.ICES) and rule.B_lim not in (None, points.get("B_lim")):
            raise InputError(
                f"'{name}' has a B_lim of its own, which the risks and the graph would not use. "
                "State it as an agreed reference point instead."
            )


def _past_limits(given: Any) -> dict[int, dict[str, float]]:
    example = "such as { 2016 = { OFL = 900, ABC = 850, ACL = 800 } }"
    if not isinstance(given, Mapping) or not all(isinstance(v, Mapping) for v in given.values()):
        raise InputError(f"past_limits gives each year's adopted limits, {example}.")
    result = {}
    for key, limits in given.items():
        year = whole_number("A year of past_limits", int(key) if str(key).isdecimal() else key)
        check_all_known(f"key in the past_limits of {year}:", limits, LIMITS)
        result[year] = {k: number(f"The {k} of {year}", v, at_least=0) for k, v in limits.items()}
    return dict(sorted(result.items()))
