"""Reference points that allow for process error: EqSim's with ages, and SPiCT's without."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import interpolate, optimize

from bayes_assess.advice.agencies.yearly import LEVELS
from bayes_assess.advice.ensembles import Ensemble, as_ensemble
from bayes_assess.advice.eqsim import Outcome, Simulator
from bayes_assess.advice.eqsim_design import KEPT_YEARS, Design, checked_design
from bayes_assess.advice.risk import probability
from bayes_assess.inference.result import Fit

_GRID, _HIGHEST_F = 20, 3.0
#: The share of the highest yield that bounds the range of F_MSY.
_PRETTY_GOOD = 0.95
#: The normal quantile that ICES uses between a limit and its precautionary point.
_Z = 1.645


@dataclass(frozen=True, eq=False, repr=False)
class StochasticPoints:
    """The result of `stochastic_reference_points`.

    Attributes
    ----------
    table : pandas.DataFrame
        Each `quantity`, with its `value` and `definition`. Without ages there is also a 95%
        interval, from `low` to `high`.
    curve : pandas.DataFrame
        With ages: the long-term yield, spawning biomass and risk at each F that was tried.
    notes : tuple of str
        What the values rest on.
    converged : bool
        Whether the fits behind them converged.
    """

    table: pd.DataFrame
    curve: pd.DataFrame
    notes: tuple[str, ...]
    converged: bool

    def __repr__(self) -> str:
        return f"<Stochastic reference points: {', '.join(self.table['quantity'])}>"


def stochastic_reference_points(fit: Fit | Ensemble, **settings: Any) -> StochasticPoints:
    """Return F_MSY and its kin under process error, to inform those that are agreed.

    With ages, each draw is fished at constant F for many years, as by ICES's EqSim. F_MSY has the
    highest median yield, and its range keeps 95% of that. With an agreed B_lim, F_p05 has a 5% risk
    of being below it, under the advice rule if B_trigger is agreed too. A production model gives
    the stochastic MSY, B_MSY and F_MSY that SPiCT reports.

    Parameters
    ----------
    fit : Fit or Ensemble
        A fit of one stock, or an ensemble of them.
    **settings
        For a model with ages, with their defaults:

        - ``F_cv=0.212, F_autocorrelation=0.423``: the SD of the innovations in log F about that
          intended, and their autocorrelation.
        - ``years=200, draws=500, seed=None``: the last 50 years are kept.
        - ``biology_years=5, selectivity_years=5``: a number of recent years, or a first and last,
          from which each simulated year takes its own at random.
        - ``recruitment_years=None``: the year classes that a hockey-stick curve is fitted to, if
          the model has no curve. By default they are all.

    Returns
    -------
    StochasticPoints
        The points, and with ages the yield and risk at each F.

    References
    ----------
    Bordet & Rivest (2014), as in the R package spict; the R package msy, for EqSim.

    Examples
    --------
    >>> ba.stochastic_reference_points(fit).table["quantity"].tolist()
    ['MSY', 'B_MSY', 'F_MSY']
    """
    source = as_ensemble(fit)
    design = checked_design([member.model for member in source.fits.values()], settings)
    table, curve, notes = _with_ages(source, design) if design else _production(source)
    return StochasticPoints(source.flagged(table), curve, tuple(notes), source.converged)


def spict_points(
    MSY: Any, B_MSY: Any, F_MSY: Any, shape: Any, process_sd: Any
) -> dict[str, np.ndarray]:
    """Return Bordet & Rivest's second-order corrections of the deterministic points."""
    variance, power, stable = process_sd**2, shape - 1, (2 - F_MSY) ** 2
    return {
        "MSY": MSY * (1 - shape / 2 * variance / (1 - (1 - F_MSY) ** 2)),
        "B_MSY": B_MSY * (1 - (1 + F_MSY * (power - 1) / 2) * variance / (F_MSY * stable)),
        "F_MSY": F_MSY - power * (1 - F_MSY) * variance / stable,
    }


def _production(source: Ensemble) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    given = [source.mixed(k).to_numpy() for k in ("MSY", "B_MSY", "F_MSY", "shape", "process_sd")]
    points = spict_points(*given)
    rows = [
        (name, *np.quantile(draws.clip(0), LEVELS), np.median(own), f"{name} under process error")
        for (name, draws), own in zip(points.items(), given, strict=False)
    ]
    notes = ["These are SPiCT's approximations. Status and advice use the deterministic points."]
    if failed := np.mean(np.min(list(points.values()), axis=0) <= 0):
        notes.append(
            f"In {failed:.1%} of the draws the process error is so large beside the stock's "
            "productivity that the approximation fails. A negative value counts as zero."
        )
    if np.median(given[3]) <= 1:
        notes.append("The approximation is proved only for a shape above 1.")
    columns = ["quantity", "value", "low", "high", "deterministic", "definition"]
    return pd.DataFrame(rows, columns=columns), pd.DataFrame(), notes


def _with_ages(source: Ensemble, design: Design) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    members, points = source.draw_rows(design.draws), source.base_fit.reference_points
    simulators = [
        Simulator(source.fits[name], rows, design, i)
        for i, (name, rows) in enumerate(members.items())
    ]
    B_lim, trigger = points.get("B_lim"), points.get("B_trigger")
    yields = ["catch", "landings"] if all(own.is_split for own in simulators) else ["catch"]

    @cache
    def at(F: float, error: bool = True, trigger: float | None = None) -> dict[str, float]:
        runs = [simulator.run(F, error, trigger) for simulator in simulators]
        outcome, found = Outcome(*np.concatenate(runs, axis=1)), {"F": F}
        for name in (*yields, "ssb"):
            levels = np.quantile(getattr(outcome, name), [0.5, 0.05, 0.95])
            found |= dict(zip((name, f"{name}_q5", f"{name}_q95"), levels, strict=True))
        if B_lim:
            by_draw = np.mean(outcome.ssb < B_lim, axis=1)
            found["below_B_lim"], found["mcse"] = probability(by_draw, members)
        return found

    top = _beyond_the_peak(at, float(np.median(source.mixed("F_MSY"))))
    curve = pd.DataFrame([at(F) for F in np.linspace(0, top, _GRID + 1)])
    rows, notes = [], _notes(simulators, design)
    for name in yields:
        best, lower, upper, most = _peak(curve["F"], curve[name])
        of = "" if name == "catch" else "_landings"
        rows += [
            (
                f"F_MSY{of}",
                best,
                f"The F with the highest median {name}, under error in the advice",
            ),
            (f"F_MSY{of}_lower", lower, "The lowest F with 95% of that yield"),
            (f"F_MSY{of}_upper", upper, "The highest F with 95% of that yield"),
            (f"MSY{of}", most, "That median yield"),
        ]
        if np.isnan(upper):
            notes.append(f"The {name} is still within 5% of its peak at an F of {top:.2g}.")
    if not B_lim:
        notes.append("F_p05 and F_lim need an agreed B_lim.")
    else:
        rows += _precautionary(at, top, rows[0][1], trigger, notes)
        last = source.mixed("ssb").isel(year=-1).to_numpy()
        rows.append(("B_pa", B_pa(B_lim, np.log(last).std()), "B_lim × exp(1.645 × SD of log SSB)"))
    return pd.DataFrame(rows, columns=["quantity", "value", "definition"]), curve, notes


def B_pa(B_lim: float, log_sd: float) -> float:
    """Return the estimate at which the stock has a 5% chance of being below B_lim."""
    return B_lim * float(np.exp(_Z * log_sd))


def _precautionary(
    at: Callable[..., dict[str, float]],
    top: float,
    F_MSY: float,
    trigger: float | None,
    notes: list[str],
) -> list[tuple[str, float, str]]:
    def with_risk(risk: float, *how: Any) -> float:
        def excess(F: float) -> float:
            return at(F, *how)["below_B_lim"] - risk

        high = next((F for F in (top, _HIGHEST_F) if excess(F) > 0), np.nan)
        if excess(0.0) >= 0 or np.isnan(high):
            return 0.0 if excess(0.0) >= 0 else np.nan
        return optimize.brentq(excess, 0.0, high, xtol=top / 1000)

    F_p05, rule = with_risk(0.05, True, trigger), "with" if trigger else "without"
    if not F_p05:
        notes.append("Even without fishing, the risk of being below B_lim is over 5%.")
    return [
        (
            "F_p05",
            F_p05,
            f"The F with a 5% risk of SSB below B_lim, {rule} the cut below B_trigger",
        ),
        ("F_MSY_precautionary", np.fmin(F_MSY, F_p05), "The lower of F_MSY, by catch, and F_p05"),
        ("F_lim", with_risk(0.5, False), "The F with a 50% risk, with no error and no cut"),
    ]


def _beyond_the_peak(at: Callable[..., dict[str, float]], guess: float) -> float:
    """Return an F whose yield is well below that of a lower one, or else the highest."""
    F, most = min(guess, _HIGHEST_F) / 4, 0.0
    while F < _HIGHEST_F and at(F)["catch"] > 0.85 * most:
        most, F = max(most, at(F)["catch"]), 1.4 * F
    return min(F, _HIGHEST_F)


def _peak(F: pd.Series, yields: pd.Series) -> tuple[float, float, float, float]:
    """Return the F of the highest yield, the ends of its range, and that yield."""
    fine = np.linspace(0, F.iloc[-1], 4001)
    values = interpolate.Akima1DInterpolator(F, yields)(fine)
    good = fine[values >= _PRETTY_GOOD * values.max()]
    return fine[values.argmax()], good[0], good[-1] if good[-1] < fine[-1] else np.nan, values.max()


def _notes(simulators: list[Simulator], design: Design) -> list[str]:
    notes = [
        f"{design.draws:,} posterior draws are fished for {design.years} years, of which the last "
        f"{KEPT_YEARS} count. Log F has errors with an innovation SD of {design.F_cv:g} and an "
        f"autocorrelation of {design.F_autocorrelation:g}."
    ]
    for hinge in {own.hinge for own in simulators} - {None}:
        notes.append(
            "The model has no stock-recruit curve, so each draw's recruits were fitted with a "
            f"hockey stick that bends at {hinge:,.6g}. The points depend on that choice."
        )
    return notes
