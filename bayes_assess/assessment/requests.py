"""From the [projection] and [diagnostics] tables to arguments, checked before any fit."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import Any

from bayes_assess.advice import plan, rules, stated_years
from bayes_assess.advice.agencies.request import Request
from bayes_assess.advice.category3 import Category3
from bayes_assess.advice.outlook import Outlook
from bayes_assess.advice.thresholds import checked_risk, unstated
from bayes_assess.assessment.rule_tables import from_table
from bayes_assess.assessment.schema import Diagnostics, Projection
from bayes_assess.biology import agreed, periods
from bayes_assess.errors import InputError, InputWarning, check_all_known, number, unknown
from bayes_assess.models import refitting
from bayes_assess.models.base import Model

_OPTIONS = {"catches", "catch_multiples", "rules", "tac_changes"}
_STYLE = {field.name for field in fields(Request)}
_JOINT = {"fleet", "efforts"}
_DERIVED = ("depletion", "B_over_BMSY", "F_over_FMSY", "MSY", "F_MSY", "B_MSY", "OFL")
_RISK = {"limit", "risk", "when"}


def advice_arguments(section: Projection, model: Model) -> dict[str, Any]:
    """Return the arguments of `advise` for the model of one stock."""
    catches: list[plan.Named] = [
        *map(rules.ConstantCatch, section.catches),
        *plan.multiples_of_last_catch(model.stock, section.catch_multiples),
        *map(rules.TACChange, section.tac_changes),
    ]
    pairs = [(rule.name, rule) for rule in catches]
    for table in section.rules:
        rule = from_table({key: value for key, value in table.items() if key != "name"})
        pairs.append((str(table.get("name", rule.name)), rule))
    arguments = section.model_dump(exclude=_OPTIONS | _JOINT, exclude_unset=True)
    return arguments | {"options": plan.unique(pairs) if pairs else None}


def joint_arguments(
    section: Projection, model: Model, points: Mapping[str, float]
) -> dict[str, Any]:
    """Return the arguments of `joint_risk`, given one stock and the points that all have."""
    usual = Request(style=section.style).defaults(model, points)
    stated = section.model_dump(
        exclude=_OPTIONS | _STYLE | {"states_by"}, exclude_unset=True, exclude_none=True
    )
    return {key: usual[key] for key in _RISK} | stated


def check_projection(
    section: Projection,
    model: Model,
    projected: Collection[Model],
    stated: Mapping[str, Mapping[str, float]],
) -> None:
    """Find a mistake now, not after the fit.

    `projected` are the models that advice rests on, and `stated` each stock's reference points.
    """
    limit = checked_risk(section.limit, section.risk, section.when)
    own = _OPTIONS | _JOINT | _RISK | _STYLE | {"states_by"}
    outlook = Outlook.given(**section.model_dump(exclude=own))
    request = Request(**section.model_dump(include=_STYLE))
    request.check(outlook)
    stocks = list(refitting.parts(model).values())
    if len(stocks) == 1:
        plan.check_points_mean_the_same(projected, stated.get(model.name, {}))
    if len(stocks) == 1 and (stray := sorted(_JOINT & section.model_fields_set)):
        raise InputError(f"{stray[0]} is for the joint risk of a multi-stock model.")
    if len(stocks) > 1 and (section.catches or section.interim or section.tac):
        raise InputError("One catch cannot apply to several stocks. Use catch_multiples or rules.")
    if len(stocks) > 1 and (section.previous_advice or section.past_limits):
        raise InputError("One stock's past advice or limits cannot apply to several stocks.")
    if not plan.end_together(stocks):
        message = "The stocks' catches end in different years, so there is no joint risk."
        if stray := sorted(_JOINT & section.model_fields_set):
            raise InputError(f"{message} Remove {stray[0]}.")
        warnings.warn(message, InputWarning, stacklevel=2)
    fleets = [name for part in stocks for name in part.stock.fleets]
    if section.fleet is not None and section.fleet not in fleets:
        raise unknown("fleet", section.fleet, fleets)
    for effort in section.efforts or ():
        number("Each effort", effort, at_least=0)
    for stock_model in (part for whole in projected for part in refitting.parts(whole).values()):
        valid = ["scenario", *_DERIVED, *(p.name for p in stock_model.parameters if not p.member)]
        fixed = [p.name for p in stock_model.parameters if p.prior is None] * (len(projected) == 1)
        if section.states_by not in (valid := [name for name in valid if name not in fixed]):
            raise unknown("quantity for states_by:", section.states_by, valid)
        points = agreed.checked(stated.get(stock_model.name, {}), stock_model.options)
        if limit.quantity not in (*quantities(stock_model, points), "ssb", "total_biomass"):
            raise unstated(limit)
        for key in ("biology_years", "selectivity_years"):
            if period := getattr(outlook, key):
                plan.check_stated_years(stock_model)
                stated_years.as_in(stock_model, period, key)
        if outlook.recruitment_years:
            if "recruits" not in stock_model.quantities:
                raise InputError(
                    f"recruitment_years needs a model with ages, unlike '{stock_model.name}'."
                )
            periods.places(outlook.recruitment_years, stock_model.stock.years)
        given = advice_arguments(section, stock_model)["options"]
        interim = [(own.name, own) for own in outlook.interim if not isinstance(own, float)]
        for name, option in [*request.options(given, stock_model, points)[1].items(), *interim]:
            _check_option(name, option, stock_model, points, outlook)


def quantities(model: Model, points: Mapping[str, float]) -> list[str]:
    """Return what a statement may name: the model's quantities, and ratios to agreed points."""
    return [*model.quantities, *(agreed.RATIOS[name] for name in points if name in agreed.RATIOS)]


def _check_option(
    name: str, option: Any, model: Model, points: Mapping[str, float], outlook: Outlook
) -> None:
    needs_ages = getattr(option, "spr", None) or isinstance(option, rules.FleetCatches)
    if needs_ages and "ssb" not in model.quantities:
        raise InputError(f"'{name}' needs a model with ages.")
    if isinstance(option, rules.FEqualsM) and not option.M and "M" not in model.quantities:
        raise InputError(f"'{name}' needs its own M, as this model has none.")
    if isinstance(option, rules.FleetCatches):
        check_all_known("fleet", option.catches, model.stock.fleets)
    if isinstance(option, rules.TACChange) and outlook.tac is None:
        raise InputError(f"'{name}' needs tac, the TAC in force.")
    if isinstance(option, rules.ICES) and not (option.B_trigger or "B_trigger" in points):
        raise InputError("The ICES rule needs B_trigger, as its own key or a reference point.")
    is_named = isinstance(option, rules.TargetSSB) and isinstance(option.ssb, str)
    if is_named and option.ssb not in ("B_MSY", *points):
        raise unstated(name)
    if isinstance(option, Category3):
        option.advice(model.stock)


def check_ensemble(models: Mapping[str, Model], weights: str) -> None:
    """Refuse scenarios that cannot be combined, as far as that shows before they are fitted."""
    plan.check_combinable([model.stock for model in models.values()])
    (first, base), *others = models.items()
    for name, model in others if weights == "stacking" else ():
        refitting.check_observed(model, "Stacking")
        if model.stock != base.stock:
            raise InputError(f"Stacking needs the same data, but '{name}' and '{first}' differ.")
    if weights == "stacking":
        plan.incomparable_series(list(models.values()))


def diagnostic_arguments(section: Diagnostics, model: Model) -> dict[str, dict[str, Any]]:
    """Return the arguments of each diagnostic that is switched on, by its name."""
    chosen: dict[str, dict[str, Any]] = {
        name: {} for name, on in section.model_dump(exclude={"short_lived"}).items() if on
    }
    if section.short_lived and not section.retrospective:
        raise InputError("short_lived would not be used: it belongs with retrospective.")
    if section.retrospective:
        peels = 5 if section.retrospective is True else section.retrospective
        refitting.check_peels(model, peels)
        chosen["retrospective"] = {"peels": peels, "short_lived": section.short_lived}
    if section.calibration:
        replicates = 100 if section.calibration is True else section.calibration
        refitting.check_calibration(model, replicates)
        chosen["calibration"] = {"replicates": replicates}
    if section.leave_out_indices:
        refitting.omissions(model)
    families = {part.family for part in refitting.parts(model).values()}
    if section.one_step_residuals and "catch-at-age" not in families:
        raise InputError("one_step_residuals needs a catch-at-age model. Use runs_test.")
    if section.loo:
        refitting.check_observed(model, "loo")
    if section.predictive_checks or section.runs_test:
        refitting.check_residuals(model)
    return chosen
