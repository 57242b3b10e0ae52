"""Every table of advice, from one projection."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import pandas as pd

from bayes_assess.advice import risk as tables
from bayes_assess.advice.catch_limits import advice_table, largest_table
from bayes_assess.advice.ensembles import Ensemble
from bayes_assess.advice.outlook import Outlook
from bayes_assess.advice.plan import Options, named_options, usual_options
from bayes_assess.advice.projection import Projection, Projector
from bayes_assess.advice.rules import ConstantCatch
from bayes_assess.advice.thresholds import checked_risk
from bayes_assess.errors import InputWarning
from bayes_assess.inference.result import Fit

#: The statements of the Kobe II strategy matrix: both conditions, and then each.
KOBE_STATEMENTS = ("green", "B_over_BMSY >= 1", "F_over_FMSY <= 1")
TABLES = (
    *("largest_catch", "catch_advice", "kobe_matrix", "risk", "rebuilding_time"),
    *("decision_table", "projection"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Advice:
    """A projection and its tables, each named after the function that makes it.

    Attributes
    ----------
    projection : Projection
        The future under each option.
    tables : mapping
        The tables, such as "kobe_matrix" and "decision_table", by name.
    """

    projection: Projection
    tables: Mapping[str, pd.DataFrame]

    def __repr__(self) -> str:
        return f"<Advice from {self.projection!r}, with the tables {', '.join(self.tables)}>"


def advise(
    fit: Fit | Ensemble,
    options: Options | None = None,
    years: int = 10,
    *,
    limit: str = "depletion < 0.2",
    risk: float = 0.1,
    when: str = "any",
    states_by: str = "depletion",
    **settings: Any,
) -> Advice:
    """Project the options and make every risk table, ready for `report` and `write_tables`.

    Parameters
    ----------
    fit : Fit or Ensemble
        A fit of one stock, or an ensemble of them.
    options : list or mapping, optional
        Constant catches and rules, as for `project`. By default they are catches from none to 1.5
        times the last, and F_MSY.
    years : int, optional
        The number of years of catch to project.
    limit : str, optional
        The event to avoid, as a statement about a projected quantity.
    risk : float, optional
        The highest acceptable probability of `limit`.
    when : str, optional
        Which probability is held to `risk`: that `limit` ever holds ("any"), that in the worst year
        ("each"), or that in the "last".
    states_by : str, optional
        The fitted quantity that orders the draws into states of nature. A yearly one is taken in
        the last catch year. For an ensemble, "scenario" uses its members.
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
    """
    checked_risk(limit, risk, when)
    projector = Projector(fit, Outlook.given(years=years, **settings)).warned()
    stock = projector.source.base_fit.model.stock
    named = named_options(usual_options(stock) if options is None else options)
    projection = projector.project(named)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the table says if the risk is unattainable
        found = {"largest_catch": largest_table(projector, limit, risk, when)}
    if rules := {name: rule for name, rule in named.items() if not isinstance(rule, ConstantCatch)}:
        found["catch_advice"] = advice_table(projector, rules)
    matrices = {text: tables.kobe_matrix(projection, text) for text in KOBE_STATEMENTS}
    for text, matrix in matrices.items():
        matrix.insert(1, "statement", text)
    found |= {
        "kobe_matrix": pd.concat(matrices.values(), ignore_index=True)[
            matrices["B_over_BMSY >= 1"].columns
        ],
        "risk": tables.risk(projection, limit),
        "rebuilding_time": tables.rebuilding_time(projection),
        "decision_table": tables.decision_table(projection, states_by, limit=limit),
        "projection": projection.summary(),
    }
    return Advice(projection, MappingProxyType(found))
