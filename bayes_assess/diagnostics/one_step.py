"""One-step-ahead residuals: each observation against its forecast from those before it."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from bayes_assess.diagnostics.at_age import age_model
from bayes_assess.diagnostics.result import Diagnostic, Finding, for_each_stock, verdict
from bayes_assess.errors import InputError
from bayes_assess.inference.convergence import Check
from bayes_assess.inference.result import Fit
from bayes_assess.models.catch_at_age import CatchAtAge

#: The chance that a right model fails any of the checks.
LEVEL = 0.05
_FEWEST = 8
#: Each correlation is with the residual so many years, and ages or classes, earlier.
_LAGS = {"year": (1, 0), "age": (0, 1), "cohort": (1, 1)}
_ADVICE = {
    "bias": "are not centred on zero. Look for a trend in catchability, M or catch reporting.",
    "spread": "do not have an SD of 1. Let its SD or weight be estimated, by groups of ages.",
    "normality": "are not normal. Look for outliers, or try a variance_link.",
    "year": "are correlated between years. Let selectivity vary, or set process_error = true.",
    "age": "are correlated between neighbouring ages or classes. For numbers at age, set "
    'correlated_errors = "ar"; for compositions, lower composition_weight or free the selectivity.',
    "cohort": "are correlated along cohorts. Set process_error = true.",
}


def one_step_residuals(fit: Fit) -> Diagnostic:
    """Test each observation against its forecast from all those before it.

    Ordinary residuals are neither independent nor standard normal where states are random or errors
    correlated, even under the right model. These are. The order is by year, then series, then age
    or length. The parameters are held at their posterior medians.

    Parameters
    ----------
    fit : Fit
        The fit of a `CatchAtAge` model.

    Returns
    -------
    Diagnostic
        For each series, the table has the `value` and `p` of each `test`: the mean ("bias"), the SD
        ("spread"), Shapiro and Wilk's W ("normality"), and the correlation with the "year", "age"
        or "cohort" before. A check fails if its least p is below 0.05 over the number of tests in
        the table. The details have every residual.

    References
    ----------
    Thygesen et al. (2017), Environ. Ecol. Stat. 24: 317-339; Trijoulet et al. (2023), Fish. Res.
    257: 106487, for compositions.
    """
    return for_each_stock("one_step_residuals", fit, _examine)


def residuals(fit: Fit) -> pd.DataFrame:
    """Return the `series`, `year`, `bin` and `residual` of each observation."""
    from bayes_assess.inference import sequential

    if (model := age_model(fit)).setup.integrated:
        raise InputError(
            "An integrated model has no one-step residuals. Use runs_test and composition_weights."
        )
    return sequential.residuals(model, fit.posterior, np.random.default_rng(fit.settings.seed))


def process_error_checks(fit: Fit) -> list[Check]:
    """Return a failed check for a fit to numbers at age whose cohorts stray from the model's."""
    model = fit.model
    is_rigid = isinstance(model, CatchAtAge) and not model.options["process_error"]
    if not (is_rigid and fit.converged) or model.extension.terms:
        return []
    if {series.kind for series in getattr(model.stock, "series", ())} != {"numbers"}:
        return []
    with suppress(InputError):  # there are too few values to test
        found = [own for own in _examine(fit).checks if own.check == "one_step[cohort]"]
        return [own._replace(check="process_error") for own in found if not own.passed]
    return []


def _examine(fit: Fit) -> Finding:
    details = residuals(fit)
    rows = [
        (name, *row) for name, own in details.groupby("series", sort=False) for row in tests(own)
    ]
    if not rows:
        raise InputError(f"Testing residuals needs a series of {_FEWEST} or more values.")
    table, checks = pd.DataFrame(rows, columns=["series", "test", "n", "value", "p"]), []
    threshold = LEVEL / len(table)
    for test, own in table.groupby("test", sort=False):
        names = ", ".join(f"'{name}'" for name in own["series"][own["p"] < threshold])
        advice, least = f"The one-step residuals of {names} {_ADVICE[str(test)]}", own["p"].min()
        checks.append(verdict(f"one_step[{test}]", least, threshold, least >= threshold, advice))
    return Finding(table, checks, details)


def tests(rows: pd.DataFrame) -> list[tuple[str, int, float, float]]:
    """Return each test's name, number of values, statistic and p, for one series."""
    rows = rows.dropna(subset="residual")
    if (count := len(values := rows["residual"].to_numpy())) < _FEWEST:
        return []
    below = stats.chi2.cdf(count * values.var(), count - 1)
    result: list[Any] = [
        ("bias", count, values.mean(), 2 * stats.norm.sf(abs(values.mean()) * np.sqrt(count))),
        ("spread", count, values.std(ddof=1), 2 * min(below, 1 - below)),
        ("normality", count, *stats.shapiro(values[-5000:])),
    ]
    keys = list(zip(rows["year"], rows["bin"].fillna(0).rank(method="dense"), strict=True))
    known = dict(zip(keys, (values - values.mean()) / values.std(), strict=True))
    for name, (years, bins) in _LAGS.items():
        pairs = [known[y, b] * known.get((y - years, b - bins), np.nan) for y, b in keys]
        products = np.array(pairs)[~np.isnan(pairs)]
        is_length = str(rows["series"].iloc[0]).endswith("lengths")
        if products.size >= _FEWEST and not (name == "cohort" and is_length):
            z = abs(products.mean()) * np.sqrt(products.size)
            result.append((name, products.size, products.mean(), 2 * stats.norm.sf(z)))
    return result
