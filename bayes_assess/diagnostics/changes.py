"""What changed since the last assessment, and whether data or settings moved the advice."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.advice.agencies.yearly import LEVELS
from bayes_assess.advice.catch_options import Advice, advise
from bayes_assess.advice.category3 import Category3
from bayes_assess.advice.ensembles import Ensemble, as_ensemble, ensemble
from bayes_assess.advice.outlook import RECENT_F, Interim
from bayes_assess.advice.plan import defined_apart
from bayes_assess.advice.rules import ConstantF
from bayes_assess.data.stock import Stock
from bayes_assess.diagnostics import differences, use_of_data
from bayes_assess.errors import ConvergenceWarning, InputError, InputWarning
from bayes_assess.inference.fitting import fit as fitted
from bayes_assess.inference.result import Fit

COMPARED = ("ssb", "F", "recruits", "B_over_BMSY", "F_over_FMSY", "depletion")
_POINTS = ("MSY", "B_MSY", "F_MSY")
#: The arguments of `advise` that are facts of the year, or only set the random numbers.
_OF_THE_YEAR = ("tac", "previous_advice", "past_limits", "seed", "draws")
#: Those of a category 3 rule.
_OF_THE_RULES_YEAR = ("last_advice", "mean_length", "lengths")
_STEPS = {
    "data": "New data, and the passing of time",
    "model": "Changed model settings and choice of series",
    "advice": "Changed reference points and forecast settings",
}


@dataclass(frozen=True, eq=False, repr=False)
class Changes:
    """The result of `what_changed`.

    Attributes
    ----------
    steps : pandas.DataFrame
        The advised `catch` after each `step` from the previous advice to this, and its `change`.
    side_by_side : pandas.DataFrame
        Each quantity under both assessments: medians and 95% intervals.
    differences : pandas.DataFrame
        Each `item` of the data and settings that differs, as it was `before` and is `now`.
    notes : tuple of str
        What limits the comparison.
    """

    steps: pd.DataFrame
    side_by_side: pd.DataFrame
    differences: pd.DataFrame
    notes: tuple[str, ...]
    #: Internal: the fits behind the previous advice, and behind this.
    sources: tuple[Ensemble, Ensemble]
    #: Internal: whether the previous catch, and this, are of advice that was given as such.
    given: tuple[bool, bool]
    #: Internal: the previous series that the step for new data could not bring up to date.
    lacking: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        """Whether every fit converged, with that of the old settings to the new data."""
        return bool(self.steps["converged"].all())

    def __repr__(self) -> str:
        catches = self.steps["catch"]
        return f"<Changes in advice, from {catches.iloc[0]:,.6g} to {catches.iloc[-1]:,.6g}>"


def what_changed(previous: Advice | Fit, current: Advice | Fit, **sampler: Any) -> Changes:
    """Compare two assessments of a stock, and split the change in advice between its causes.

    The steps are taken in one order: new data under the previous settings, then the model's
    settings, then reference points and the forecast's settings. If the model's settings changed,
    the previous model is fitted to the new data. Causes interact, so another order would differ.

    Parameters
    ----------
    previous : Advice or Fit
        Last time's advice. Given only its fit, that is advised on with this time's settings, and
        with the catches since observed as its interim.
    current : Advice or Fit
        This time's. Given only a fit, the advice is taken to be the catch at F_MSY.
    **sampler
        Settings of `fit` for the refit. By default it has the current fit's seed.

    Returns
    -------
    Changes
        The steps from one advice to the other, the estimates side by side, and what differs.

    Examples
    --------
    >>> cautious = fit.with_reference_points(F_MSY=0.1)
    >>> steps = ba.what_changed(fit, cautious).steps
    >>> (steps["change"].iloc[1:] < 0).tolist()
    [False, False, True]
    """
    given, notes = (isinstance(previous, Advice), isinstance(current, Advice)), list[str]()
    if not isinstance(current, Advice):
        current = _advised(current, {"options": ConstantF(), "years": 1, "basis": "F_MSY"})
        notes.append("No advice was given for this fit, so its catch is that at F_MSY.")
    new = current.projection.source
    old = previous.projection.source if isinstance(previous, Advice) else as_ensemble(previous)
    check_comparable(old.base_fit.model, new.base_fit.model)
    is_later = new.base_fit.model.stock.years[-1] > old.base_fit.model.stock.years[-1]
    facts = _OF_THE_YEAR if is_later else ("seed", "draws")
    if isinstance(previous, Advice):
        then = _updated(previous, current, facts) if is_later else _stated(previous)
    else:
        then, arguments = _stated(current), _as_then(current, old.base_fit)
        if is_later and isinstance(current.rule, Category3):
            arguments |= {"options": {"last": current.rule.last_advice}, "basis": "last"}
            arguments |= dict.fromkeys(("style", "previous_advice", "past_limits", "green"))
            given = True, True
            notes.append("The previous advice is taken to be the rule's last_advice.")
        else:
            notes += ["The previous advice is worked out here, with today's settings."] * given[1]
        previous = _advised(old, arguments)
    seed = current.projection.outlook.seed
    bridging = then | {"seed": new.base_fit.settings.seed if seed is None else seed}
    bridging["draws"] = current.arguments.get("draws")
    stated = old.base_fit.stated_points.get(old.base_fit.model.name, {})
    steps, lacking = {"Previous advice": previous}, list[str]()
    try:
        updated = _with_points(new, stated)
        bridge = _bridge(old, new, {"seed": new.base_fit.settings.seed, **sampler})
        steps[_STEPS["data"]] = _advised(
            _with_points(bridge, stated) if bridge else updated, bridging
        )
        steps[_STEPS["model"]] = _advised(updated, bridging) if bridge else steps[_STEPS["data"]]
    except InputError as error:
        notes.append(f"The causes cannot be told apart, as the old settings fail here: {error}")
        steps = {"Previous advice": previous, "All changes together": current}
    else:
        steps[_STEPS["advice"]] = current
        if is_later:
            lacking = use_of_data.lacking(old.base_fit.model.stock, new.base_fit.model.stock)
    if lacking:
        notes.append(
            f"The new data lack some or all of {', '.join(lacking)}, so there the step for new "
            "data has last time's values alone."
        )
    table = _steps(steps)
    if failed := ", ".join(table["step"][~table["converged"]].str.lower()):
        notes.append(f"NOT CONVERGED: the fit behind these steps: {failed}.")
        warnings.warn(notes[-1], ConvergenceWarning, stacklevel=2)
    both = replace(previous, arguments=then), replace(current, arguments=_stated(current))
    listed = differences.between(*both, facts)
    return Changes(
        table, _side_by_side(old, new), listed, tuple(notes), (old, new), given, tuple(lacking)
    )


def _stated(advice: Advice) -> dict[str, Any]:
    """Return the arguments of `advise`, with the interim years that they stand for."""
    return {**advice.arguments, "interim": advice.projection.outlook.interim}


def _updated(previous: Advice, current: Advice, facts: Collection[str]) -> dict[str, Any]:
    """Return the previous arguments of `advise`, with this year's facts."""
    today = {key: current.arguments[key] for key in facts if key in current.arguments}
    if previous.style != current.style:
        today = {k: v for k, v in today.items() if k not in ("previous_advice", "past_limits")}
    then, now = (own.projection.outlook.interim for own in (previous, current))
    today["interim"] = tuple(
        later if _is_the_same_form(earlier, later) else earlier
        for earlier, later in zip_longest(then, now[: len(then)])
    )
    options, rules = (own.arguments["options"] or {} for own in (previous, current))
    for name, rule in options.items():
        if isinstance(rule, Category3):
            found = [
                own for own in (rules.get(name), *rules.values()) if isinstance(own, Category3)
            ]
            last = {"last_advice": previous.catch or rule.last_advice}
            known: dict[str, Any] = vars(found[0]) if found else last
            data = {k: known[k] for k in _OF_THE_RULES_YEAR if k in known and k in vars(rule)}
            today["options"] = options = options | {name: replace(rule, **data)}
    return {k: v for k, v in previous.arguments.items() if k not in facts} | today


def _is_the_same_form(earlier: Interim, later: Interim | None) -> bool:
    """An interim catch or F is a fact of its year. How it is stated is a setting."""
    is_relative = any(isinstance(own, ConstantF) and own.F is None for own in (earlier, later))
    return type(earlier) is type(later) and not is_relative


def check_comparable(old: Any, new: Any) -> None:
    """Refuse models that cannot be an earlier and a later assessment of one stock."""
    before, now = old.stock, new.stock
    if before.years[-1] > now.years[-1]:
        raise InputError(
            f"The previous assessment ends in {before.years[-1]}, after this one's "
            f"{now.years[-1]}. Are they swapped?"
        )
    if before.units and now.units and before.units != now.units:
        raise InputError(f"The previous assessment is in {before.units}, and this in {now.units}.")
    if before.years[-1] < now.years[0]:
        raise InputError("The previous assessment shares no year with this one.")


def _advised(source: Any, arguments: Mapping[str, Any]) -> Advice:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the table of steps says so
        warnings.simplefilter("ignore", InputWarning)
        return advise(source, **arguments)


def _as_then(current: Advice, old: Fit) -> dict[str, Any]:
    """Return today's arguments as they could have been given for the earlier fit."""
    arguments, stock = dict(current.arguments), current.projection.source.base_fit.model.stock
    last, outlook = int(old.model.stock.years[-1]), current.projection.outlook
    if (earlier := int(stock.years[-1]) - last) == 0:
        return arguments
    known = pd.Series(stock.catch, stock.years).dropna()
    years = range(last + 1, last + 1 + len(outlook.interim))
    arguments["interim"] = [float(known[year]) if year in known else RECENT_F for year in years]
    for key in ("recruitment_years", "biology_years", "selectivity_years"):
        if isinstance(period := getattr(outlook, key), list) and period[1] > last:
            arguments[key] = [max(period[0] - earlier, int(old.model.stock.years[0])), last]
    return arguments


def _with_points(source: Ensemble, points: Mapping[str, Any]) -> Ensemble:
    fits = {name: fit.with_reference_points(**points) for name, fit in source.fits.items()}
    return replace(source, fits=fits)


def _later_data(name: str, old: Ensemble, new: Ensemble) -> Stock:
    """Return the new data of a previous scenario, which may have been renamed or dropped."""
    own, before, now = (fit.model.stock for fit in (old.fits[name], old.base_fit, new.base_fit))
    if name in new.fits:
        return new.fits[name].model.stock
    if not differences.is_revision(before, own):
        return now
    for fit in new.fits.values():
        if not differences.is_revision(own, fit.model.stock):
            return fit.model.stock
    if before == now:
        return own
    raise InputError(f"the scenario '{name}' had data of its own, which none has now.")


def _bridge(old: Ensemble, new: Ensemble, sampler: dict[str, Any]) -> Ensemble | None:
    """Fit the previous models to the new data, unless they are the current ones."""
    if old.base_fit.whole or new.base_fit.whole:
        raise InputError("a stock of a multi-stock fit cannot be fitted again on its own.")
    models = {}
    for name, fit in old.fits.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            models[name] = differences.on_new_data(fit.model, _later_data(name, old, new))
    now = list(new.fits.values())
    known = [*now, *old.fits.values()]
    same = [next((fit for fit in known if fit.model == model), None) for model in models.values()]
    # Stacking's weights move with the data, so only the choice of stacking is a setting.
    weights = ["stacking" if own.is_stacked else list(own.weights.values()) for own in (old, new)]
    if same == now and weights[0] == weights[1]:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        fits = {
            name: fit or fitted(model, **{"progress": False} | sampler)
            for (name, model), fit in zip(models.items(), same, strict=True)
        }
    weighted = ensemble(fits, "stacking").weights if old.is_stacked else old.weights
    return replace(old, fits=fits, weights=weighted)


def _steps(steps: Mapping[str, Advice]) -> pd.DataFrame:
    rows = [
        (step, advice.projection.first_year, advice.catch, advice.converged)
        for step, advice in steps.items()
    ]
    table = pd.DataFrame(rows, columns=["step", "year", "catch", "converged"])
    table.insert(3, "change", table["catch"].diff())
    return table


def _side_by_side(old: Ensemble, new: Ensemble) -> pd.DataFrame:
    """Yearly quantities are given for the last catch year of each."""
    years, rows = {int(own.base_fit.model.stock.years[-1]) for own in (old, new)}, []
    unlike = defined_apart([fit.model for own in (old, new) for fit in own.fits.values()])
    for name in (*COMPARED, *_POINTS):
        if not ((old.has(name) and new.has(name)) or name == "ssb"):
            continue
        if {"ssb": "B", "B_MSY": "B", "F": "F", "F_MSY": "F"}.get(name) in unlike:
            continue
        both = [own.mixed(name) for own in (old, new)]
        for year in sorted(years) if name in COMPARED else [None]:
            draws = [own if year is None else own.reindex(year=[year]) for own in both]
            levels = np.ravel([np.quantile(own, LEVELS) for own in draws])
            rows.append(("biomass" if name == "ssb" and not new.has(name) else name, year, *levels))
    columns = [f"{when}{end}" for when in ("previous", "now") for end in ("", "_low", "_high")]
    return pd.DataFrame(rows, columns=["quantity", "year", *columns]).astype({"year": "Int64"})
