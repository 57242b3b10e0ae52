"""The checklist of a fit."""

from collections.abc import Callable, Iterable, Sequence

import pandas as pd

from bayes_assess.advice import extrapolation
from bayes_assess.advice.outlook import Outlook
from bayes_assess.advice.summary import checked_fit
from bayes_assess.biology.periods import Period
from bayes_assess.diagnostics import defaults
from bayes_assess.diagnostics.goodness import loo, predictive_checks, runs_test
from bayes_assess.diagnostics.influence import contraction, prior_sensitivity
from bayes_assess.diagnostics.jackknife import leave_out_indices
from bayes_assess.diagnostics.one_step import one_step_residuals, process_error_checks
from bayes_assess.diagnostics.peels import retrospective
from bayes_assess.diagnostics.ranks import calibration
from bayes_assess.diagnostics.result import Diagnostic
from bayes_assess.errors import unknown
from bayes_assess.inference.convergence import Check
from bayes_assess.inference.result import Fit

DIAGNOSTICS: dict[str, Callable[..., Diagnostic]] = {
    "predictive_checks": predictive_checks,
    "runs_test": runs_test,
    "one_step_residuals": one_step_residuals,
    "loo": loo,
    "prior_sensitivity": prior_sensitivity,
    "contraction": contraction,
    "retrospective": retrospective,
    "leave_out_indices": leave_out_indices,
    "calibration": calibration,
}


def check(
    fit: Fit,
    diagnostics: Iterable[Diagnostic | str] | Diagnostic | str = (),
    *,
    recruitment_years: int | Sequence[int] | None = None,
) -> pd.DataFrame:
    """Return each check's value and threshold, whether it passed, and what to do if not.

    `r_hat`, `ess_bulk` and `ess_tail` are the worst over every reported quantity and year.
    `divergences` is a share of the draws, and `energy` is the lowest E-BFMI of any chain.

    Two more have no bearing on convergence. `forecast_recruitment` is a forecast's recruitment over
    the recent mean, with `recruitment_years` as for `project`. `B_MSY_range` is B_MSY over the
    highest biomass of any year, or over the lowest if it is far below that.

    `default_prior` is listed for each default that status hangs on. Its value is the range of the
    chance of being overfished, as that prior moves by one SD either way.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    diagnostics : list of Diagnostic or str or Diagnostic or str, optional
        More checks, from the functions in `bayes_assess.diagnostics`. Give their results, or their
        names to run them with their defaults.
    recruitment_years : int or list of int, optional
        The recruitment that the forecast assumes, as for `project`.

    Returns
    -------
    pandas.DataFrame
        A row for each `check`, with its `value`, `threshold`, `passed` and `advice`.

    Examples
    --------
    >>> bool(ba.check(fit, ["runs_test"]).set_index("check").loc["r_hat", "passed"])
    True
    """
    period = Outlook.given(recruitment_years=recruitment_years).recruitment_years
    others = beyond_convergence(checked_fit(fit), resolved(fit, diagnostics), period)
    return pd.DataFrame([*fit.checks, *others], columns=Check._fields)


def beyond_convergence(
    fit: Fit, results: Iterable[Diagnostic], period: Period | None
) -> list[Check]:
    """Return the checks of the model, as opposed to those of the sampler."""
    rows = [*extrapolation.checks(fit, period), *defaults.checks(fit), *process_error_checks(fit)]
    return rows + [check for result in results for check in result.checks]


def resolved(fit: Fit, given: Iterable[Diagnostic | str] | Diagnostic | str) -> list[Diagnostic]:
    """Run any diagnostic that is given by name."""
    items = [given] if isinstance(given, Diagnostic | str) else list(given)
    for item in items:
        if not isinstance(item, Diagnostic) and str(item) not in DIAGNOSTICS:
            raise unknown("diagnostic", item, DIAGNOSTICS)
    return [item if isinstance(item, Diagnostic) else DIAGNOSTICS[item](fit) for item in items]
