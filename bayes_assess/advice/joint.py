"""The risk to several stocks that one fleet catches together."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.advice.catch_limits import overall
from bayes_assess.advice.outlook import Outlook
from bayes_assess.advice.plan import end_together
from bayes_assess.advice.population import AgePopulation
from bayes_assess.advice.projector import Projector, largest_acceptable
from bayes_assess.advice.risk import holds
from bayes_assess.advice.rule_interface import Assessed, Rule
from bayes_assess.advice.summary import checked_fit, marked
from bayes_assess.advice.thresholds import checked_risk
from bayes_assess.data.age_stock import FLEET
from bayes_assess.errors import InputError, number, unknown
from bayes_assess.inference.result import Fit
from bayes_assess.models.catch_at_age import CatchAtAge

ANY_STOCK = "Any stock"


@dataclass(frozen=True, eq=False)
class JointRisk:
    """The risk to each stock, and to any of them, at each level of effort.

    Attributes
    ----------
    table : pandas.DataFrame
        ``stock, effort, probability, mcse, catch``, where `catch` is the first year's median.
    largest_effort : mapping
        The largest multiple of recent effort at which each stock meets the stated risk.
    limiting_stock : str
        The stock that allows the least effort.
    """

    table: pd.DataFrame
    largest_effort: Mapping[str, float]
    limiting_stock: str
    #: Internal: the `limit`, `risk` and `when`, and the `first` and `last` years of catch.
    aim: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class _Given(Rule):
    sets_F = True

    values: np.ndarray

    def target_F(self, stock: Assessed) -> np.ndarray:
        return self.values


def joint_risk(
    fit: Fit,
    efforts: Iterable[float] = (0, 0.5, 0.75, 1, 1.25, 1.5),
    *,
    fleet: str | None = None,
    limit: str = "depletion < 0.2",
    risk: float = 0.1,
    years: int = 10,
    when: str = "any",
    **settings: Any,
) -> JointRisk:
    """Project the stocks of a multi-stock fit with a fleet's F at multiples of its last value.

    Other fleets keep their F. The stocks' draws line up, so "Any stock" keeps what the posterior
    says about their being low together. Their future process errors are independent.

    Parameters
    ----------
    fit : Fit
        The fit of a multi-stock model.
    efforts : list of float, optional
        Multiples of the fleet's last F.
    fleet : str, optional
        The fleet whose F changes. A stock whose catch names no fleet counts as wholly caught by it.
        By default all fishing changes.
    limit : str, optional
        The event to avoid, as a statement about a projected quantity.
    risk : float, optional
        The highest acceptable probability of `limit`.
    years : int, optional
        The number of years of catch to project.
    when : str, optional
        Which probability is held to `risk`: that `limit` ever holds ("any"), that in the worst year
        ("each"), or that in the "last".
    **settings
        The settings of `project`, without `interim`.

    Returns
    -------
    JointRisk
        The risks at each effort, and the stock that limits it.
    """
    stocks, outlook = checked_fit(fit).stocks, Outlook.given(years=years, **settings)
    threshold = checked_risk(limit, risk, when)
    efforts = [number("Each effort", effort, at_least=0) for effort in efforts]
    if outlook.interim:
        raise InputError("One interim catch cannot apply to several stocks.")
    if not end_together([part.model for part in stocks.values()]):
        raise InputError("Joint risk needs stocks whose catches end in the same year.")
    names = [name for part in stocks.values() for name in part.model.stock.fleets]
    if fleet is not None and fleet not in names:
        raise unknown("fleet", fleet, names)
    projectors = {
        name: Projector(part, outlook, i).warned() for i, (name, part) in enumerate(stocks.items())
    }

    def outcome(name: str, effort: float) -> tuple[np.ndarray, float]:
        draws = _run(projectors[name], fleet, effort)
        return holds(draws, threshold).to_numpy(), float(draws["catch"][:, 0].median())

    def largest(name: str) -> float:
        return largest_acceptable(lambda x: overall(outcome(name, x)[0], when)[0] <= risk, 1.0)

    rows = []
    for effort in efforts:
        outcomes = {name: outcome(name, effort) for name in stocks}
        outcomes[ANY_STOCK] = np.any([event for event, _ in outcomes.values()], axis=0), np.nan
        rows += [(name, effort, *overall(e, when), catch) for name, (e, catch) in outcomes.items()]
    table = pd.DataFrame(rows, columns=["stock", "effort", "probability", "mcse", "catch"])
    table = marked(table.drop(columns="stock"), table["stock"], fit.convergence_warning())
    allowed = {name: largest(name) for name in stocks}
    first = next(iter(projectors.values())).estimate.year
    aim = {
        "limit": limit,
        "risk": risk,
        "when": when,
        "first": first,
        "last": first + outlook.years - 1,
    }
    return JointRisk(table, allowed, min(allowed, key=allowed.__getitem__), aim)


def _run(projector: Projector, fleet: str | None, effort: float) -> Any:
    (stock,), data = projector.starts, projector.source.base_fit.model.stock
    names = [name for name in data.fleets if name != FLEET or len(data.fleets) > 1]
    multipliers = np.array([effort if fleet in (None, name) else 1.0 for name in names] or [effort])
    if len(names) < 2:
        return projector.run(_Given(multipliers[0] * stock.recent_F))
    if isinstance(stock, AgePopulation):
        stock = stock.with_efforts(_last_mix(projector))[0]
        stock, F = stock.with_efforts(multipliers)
        return projector.run(_Given(F), [stock])
    catches = np.array([catch[-1] for catch in data.fleets.values()])
    return projector.run(_Given(catches @ multipliers / (catches.sum() or 1) * stock.recent_F))


def _last_mix(projector: Projector) -> np.ndarray:
    """Return each fleet's last F over its mean in the years whose mix projections usually keep."""
    fit, (rows,) = projector.source.base_fit, projector.rows.values()
    rates = fit.posterior["fleet_F"].to_numpy()
    rates = rates.reshape(-1, *rates.shape[2:])[rows]
    if not isinstance(fit.model, CatchAtAge):
        return np.ones(rates.shape[2])
    years = map(fit.model.setup.pattern_years, range(rates.shape[2]))
    recent = np.column_stack([rates[:, own, f].mean(axis=1) for f, own in enumerate(years)])
    return rates[:, rates.any(axis=(0, 2))][:, -1] / recent.clip(1e-300)
