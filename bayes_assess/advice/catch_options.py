"""Every table of advice, from one projection."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import pandas as pd

from bayes_assess.advice import interim
from bayes_assess.advice import risk as tables
from bayes_assess.advice.agencies import iccat, ices, pfmc
from bayes_assess.advice.agencies.request import Request, Sheet
from bayes_assess.advice.catch_limits import advice_table, largest_table
from bayes_assess.advice.category3 import Category3
from bayes_assess.advice.ensembles import Ensemble, as_ensemble
from bayes_assess.advice.outlook import Outlook
from bayes_assess.advice.plan import Named, Options
from bayes_assess.advice.projection import Projection, projection_of
from bayes_assess.advice.projector import Projector
from bayes_assess.advice.rules import ConstantCatch, FleetCatches, TACChange
from bayes_assess.advice.thresholds import checked_risk
from bayes_assess.errors import InputWarning
from bayes_assess.inference.result import Fit

TABLES = (
    *("largest_catch", "catch_advice", "kobe_matrix", "risk", "rebuilding_time"),
    *("decision_table", "projection", "interim_assumptions", "category_3"),
    *("catch_scenarios", "stock_summary", "summary", "kobe_ii"),
    *("recent_catches", "recent_biomass", "recent_recruitment", "recent_exploitation"),
    *("reference_points", "past_limits", "harvest_limits", "states_of_nature"),
)
_UNSTATED_INTERIM = {
    "ices": "No interim year was stated, so it is fished at the last year's F.",
    "pfmc": "No interim catches were stated, so both years repeat the last catch.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Advice:
    """A projection and its tables, each named after the function that makes it.

    Attributes
    ----------
    projection : Projection
        The future under each option.
    tables : mapping
        The tables, such as "kobe_matrix" and "decision_table", by name.
    style : str or None
        The body whose tables are among them.
    basis : str
        What the advice rests on: an option, or a probability to meet.
    catch : float
        The catch that is advised on that basis, for the first year of the advice.
    notes : tuple of str
        What was assumed because it was not stated, and what an ensemble's tables mix.
    """

    projection: Projection
    tables: Mapping[str, pd.DataFrame]
    style: str | None = None
    basis: str = ""
    catch: float = float("nan")
    notes: tuple[str, ...] = ()
    #: Internal: the arguments that would give it again.
    arguments: Mapping[str, Any] = field(default_factory=dict)
    #: Internal: the option that is the basis, if one is.
    rule: Named | None = None

    @property
    def converged(self) -> bool:
        """Whether the fits behind it converged."""
        return self.projection.converged

    def __repr__(self) -> str:
        return f"<Advice from {self.projection!r}, with the tables {', '.join(self.tables)}>"


def advise(
    fit: Fit | Ensemble,
    options: Options | None = None,
    years: int = 10,
    *,
    limit: str | None = None,
    risk: float | None = None,
    when: str | None = None,
    states_by: str | None = None,
    style: str | None = None,
    basis: str | None = None,
    previous_advice: float | None = None,
    past_limits: Mapping[int, Mapping[str, float]] | None = None,
    green: float | None = None,
    **settings: Any,
) -> Advice:
    """Project the options and make every risk table, ready for `report` and `write_tables`.

    Parameters
    ----------
    fit : Fit or Ensemble
        A fit of one stock, or an ensemble of them.
    options : list or mapping, optional
        Constant catches and rules, as for `project`. By default they are catches from none to 1.5
        times the last, and F_MSY; or those of the `style`.
    years : int, optional
        The number of years of catch to project.
    limit : str, optional
        The event to avoid, such as "ssb < B_lim". By default it is "depletion < 0.2".
    risk : float, optional
        The highest acceptable probability of `limit`, by default 0.1.
    when : str, optional
        Which probability is held to `risk`: that `limit` ever holds ("any"), that in the worst year
        ("each"), or that in the "last". The default is "any". ICES's style has its own defaults for
        these three: a risk of 0.05 of being below B_lim, in each year.
    states_by : str, optional
        The fitted quantity that orders the draws into states of nature. A yearly one is taken in
        the last catch year. For an ensemble, "scenario" uses its members. The default is
        "depletion", and for PFMC's table the current spawning output.
    style : {"ices", "pfmc", "iccat"}, optional
        Adds that body's tables, and makes its rule the basis of the advice.
    basis : str, optional
        The name of an option to advise instead, such as a management plan.
    previous_advice : float, optional
        For ICES: the catch advised for the year before, to compare with. So is the setting `tac`.
    past_limits : mapping, optional
        For PFMC: the adopted `OFL`, `ABC` and `ACL`, by year.
    green : float, optional
        For ICCAT: the probability of green in the last year that the advice must keep. By default
        it is 0.5.
    **settings
        The settings of `project`, such as `interim` and `seed`.

    Returns
    -------
    Advice
        The projection and its tables.

    Examples
    --------
    >>> advice = ba.advise(fit, [15, 20], years=5, draws=200)
    >>> list(advice.tables)[:3]
    ['largest_catch', 'kobe_matrix', 'risk']
    >>> ba.advise(fit, style="ices", draws=200).tables["catch_scenarios"]["basis"].tolist()
    ['MSY approach', 'F_MSY', 'F = 0', 'F = F(1990)']
    """
    given = {"limit": limit, "risk": risk, "when": when, "states_by": states_by} | settings
    given = {key: value for key, value in given.items() if value is not None}
    keys = {"basis": basis, "previous_advice": previous_advice, "past_limits": past_limits}
    request = Request(style=style, green=green, **keys)  # type: ignore[arg-type]
    base = as_ensemble(fit).base_fit
    chosen, named = request.options(options, base.model, base.reference_points)
    settings = request.defaults(base.model, base.reference_points) | given
    aim = {key: settings.pop(key) for key in ("limit", "risk", "when")}
    checked_risk(*aim.values())
    ordered_by = settings.pop("states_by")
    request.check(outlook := Outlook.given(years=years, **settings))
    projector = Projector(fit, outlook).warned(named.values())
    projected, limits = (
        pfmc.as_streams(projector, named) if request.style == "pfmc" else (named, {})
    )
    projection = projection_of(projector, projected)
    found = _usual_tables(projector, projection, named, aim, ordered_by)
    largest = found["largest_catch"].iloc[0]
    sheet = Sheet(
        f"A {100 * largest['risk']:g}% risk that {largest['limit']}", largest["catch"], {}, []
    )
    if request.style == "iccat":
        sheet = iccat.sheet(projector, projection, request)
    if chosen is not None and request.style == "ices":
        sheet = ices.sheet(projector, named, chosen, request)
    elif chosen is not None and request.style == "pfmc":
        own = chosen, named[chosen], limits[chosen]
        sheet = pfmc.sheet(projector, projection, *own, request, states_by)
    elif chosen is not None:
        catch = projection.draws["catch_after_rule"].sel(option=chosen, year=projection.first_year)
        sheet = sheet._replace(basis=chosen, catch=float(catch.median()), notes=[])
    sheet.notes.extend(projector.source.mixtures())
    if "interim" not in given and projector.outlook.interim:
        sheet.notes.append(_UNSTATED_INTERIM[str(request.style)])
    found |= {name: projector.source.flagged(table) for name, table in sheet.tables.items()}
    asked = {
        "options": None if options is None else named,
        "years": years,
        **vars(request),
        **given,
    }
    parts = request.style, sheet.basis, float(sheet.catch), tuple(sheet.notes), asked
    return Advice(projection, MappingProxyType(found), *parts, named.get(chosen or ""))


def _usual_tables(
    projector: Projector,
    projection: Projection,
    named: Mapping[str, Named],
    aim: Mapping[str, Any],
    states_by: str,
) -> dict[str, pd.DataFrame]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the table says if the risk is unattainable
        found = {"largest_catch": largest_table(projector, **aim)}
    stated = ConstantCatch | FleetCatches | TACChange
    if rules := {name: rule for name, rule in named.items() if not isinstance(rule, stated)}:
        found["catch_advice"] = advice_table(projector, rules)
    matrices = {text: tables.kobe_matrix(projection, text) for text in tables.KOBE_STATEMENTS}
    for text, matrix in matrices.items():
        matrix.insert(1, "statement", text)
    found |= {
        "kobe_matrix": pd.concat(matrices.values(), ignore_index=True)[
            matrices["B_over_BMSY >= 1"].columns
        ],
        "risk": tables.risk(projection, aim["limit"]),
        "rebuilding_time": tables.rebuilding_time(projection),
        "decision_table": tables.decision_table(projection, states_by, limit=aim["limit"]),
        "projection": projection.summary(),
    }
    if projector.outlook.interim:
        found["interim_assumptions"] = interim.assumptions(projector)
    if empirical := {name: rule for name, rule in named.items() if isinstance(rule, Category3)}:
        stock = projector.source.base_fit.model.stock
        rows = [rule.worked_out(stock).assign(rule=name) for name, rule in empirical.items()]
        found["category_3"] = projector.source.flagged(pd.concat(rows))
    return found
