"""One catch to advise: that of a harvest rule, or the largest that meets a stated risk."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.advice.ensembles import Ensemble
from bayes_assess.advice.outlook import Outlook
from bayes_assess.advice.plan import named_options
from bayes_assess.advice.projector import Projector
from bayes_assess.advice.risk import holds, probability
from bayes_assess.advice.rules import CCAMLR, ConstantCatch, FleetCatches, Rule
from bayes_assess.advice.thresholds import checked_risk
from bayes_assess.errors import InputError, InputWarning
from bayes_assess.inference.result import Fit


def catch_advice(
    fit: Fit | Ensemble, rules: Rule | CCAMLR | Iterable[Rule | CCAMLR], **settings: Any
) -> pd.DataFrame:
    """Return the catch that each rule advises for the first year after any `interim`.

    Parameters
    ----------
    fit : Fit or Ensemble
        A fit of one stock, or an ensemble of them.
    rules : Rule or CCAMLR or list of Rule or CCAMLR
        Harvest rules from `bayes_assess.rules`.
    **settings
        The settings of `project`, such as `interim` and `seed`.

    Returns
    -------
    pandas.DataFrame
        A row for each rule, with catches in the unit of the catch. `advice` is the rule's own
        quantile of the catch, which for most rules is the median. `catch_before_rule` is the median
        catch at the target F, and `q2.5` and `q97.5` bound the catch after the rule. `buffer` is
        the share of the catch that is left after allowing for uncertainty, as in ABC = buffer ×
        OFL. For CCAMLR, `advice` is the lower of its two constant catches.

    Examples
    --------
    >>> advice = ba.catch_advice(fit, [ba.rules.ConstantF(), ba.rules.PStar(0.4)])
    >>> bool(advice["advice"][1] < advice["advice"][0])
    True
    """
    named = named_options(rules)
    return advice_table(Projector(fit, Outlook.given(**settings)).warned(named.values()), named)


def advice_table(projector: Projector, rules: Any) -> pd.DataFrame:
    """As `catch_advice`."""
    rows, year, estimate = [], projector.starts[0].year, projector.estimate
    for name, rule in named_options(rules).items():
        if isinstance(rule, FleetCatches):
            raise InputError(f"'{name}' states its catches, so it has no catch to advise.")
        if not isinstance(rule, Rule):
            rows.append((name, year, projector.solved_catch(rule), *[np.nan] * 4))
            continue
        rule = rule.informed_by(estimate)
        before = estimate.quantile(rule.catch_before_rule)[0]
        advice, low, high = np.quantile(projector.catch_draws(rule), [rule.quantile, 0.025, 0.975])
        buffer = projector.buffer(rule) * estimate.quantile(rule.uncertainty_buffer)[0]
        rows.append((name, year, advice, before, low, high, buffer))
    columns = ["rule", "year", "advice", "catch_before_rule", "q2.5", "q97.5", "buffer"]
    return projector.source.flagged(pd.DataFrame(rows, columns=columns))


def largest_catch(
    fit: Fit | Ensemble,
    limit: str = "depletion < 0.2",
    risk: float = 0.1,
    years: int = 10,
    when: str = "any",
    **settings: Any,
) -> pd.DataFrame:
    """Return the largest constant catch under which `limit` has a probability of at most `risk`.

    The years run from the first of the advice to the one after the last catch.

    Parameters
    ----------
    fit : Fit or Ensemble
        A fit of one stock, or an ensemble of them.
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
        The settings of `project`, such as `interim` and `seed`.

    Returns
    -------
    pandas.DataFrame
        The `catch`, in the unit of the catch, and its `probability`, which is checked on fresh
        random numbers. If even no catch is too risky, `catch` is 0, `attainable` is false, and
        there is a warning. If no catch is, it is infinite.
    """
    projector = Projector(fit, Outlook.given(years=years, **settings)).warned()
    return largest_table(projector, limit, risk, when)


def largest_table(projector: Projector, limit: str, risk: float, when: str) -> pd.DataFrame:
    """As `largest_catch`."""
    threshold = checked_risk(limit, risk, when)

    def risk_of(catch: float, using: Projector = projector) -> tuple[float, float]:
        draws = using.run(ConstantCatch(catch)).sel(year=slice(using.starts[0].year, None))
        return overall(holds(draws, threshold).to_numpy(), when, using.rows)

    attainable = risk_of(0)[0] <= risk
    catch = projector.largest(lambda catch: risk_of(catch)[0] <= risk)
    fresh, error = risk_of(
        min(catch, 1e100), Projector(projector.source, projector.outlook, stream=1)
    )
    if not attainable:
        warnings.warn(
            f"Even with no catch, the probability of {threshold} is {fresh:.2f}, above {risk:g}.",
            InputWarning,
            stacklevel=3,
        )
    row = {"limit": str(threshold), "when": when, "years": projector.outlook.years, "risk": risk}
    row |= {"catch": catch, "probability": fresh, "mcse": error, "attainable": attainable}
    return projector.source.flagged(pd.DataFrame([row]))


def overall(
    event: np.ndarray, when: str, members: Mapping[str, np.ndarray] | None = None
) -> tuple[float, float]:
    """Reduce an event by draw and year to one probability, with its Monte Carlo error."""
    year = event.mean(axis=0).argmax() if when == "each" else -1
    by_draw = np.asarray(event.any(axis=1) if when == "any" else event[:, year])
    share, error = probability(by_draw, members)
    return float(share), float(error)
