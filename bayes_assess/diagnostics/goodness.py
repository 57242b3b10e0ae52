"""Whether the observations look like what the fitted model would produce."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from bayes_assess.diagnostics.result import Diagnostic, Finding, for_each_stock, verdict
from bayes_assess.inference import pointwise
from bayes_assess.inference.convergence import MAX_PARETO_K
from bayes_assess.inference.result import Fit
from bayes_assess.models.refitting import FEWEST_RESIDUALS, check_residuals

RUNS_LEVEL, PREDICTIVE_LEVEL = 0.05, 0.01


def predictive_checks(fit: Fit) -> Diagnostic:
    """Compare the log residuals of each abundance series with those of replicated data.

    For their `spread`, `trend` and lag-1 `autocorrelation`, `p` is the share of draws whose
    replicate is at least as large. The check fails if a two-sided value is below 0.01.

    Parameters
    ----------
    fit : Fit
        The fitted model.

    Returns
    -------
    Diagnostic
        The table has ``series, statistic, observed, replicated, p`` for each stock.
    """

    def examine(fit: Fit) -> Finding:
        rows = []
        for name, years, observed, replicated in _residuals(fit):
            statistics = zip(
                _statistics(observed, years), _statistics(replicated, years), strict=True
            )
            for what, (real, fake) in zip(_STATISTICS, statistics, strict=True):
                rows.append((name, what, np.median(real), np.median(fake), np.mean(fake >= real)))
        table = pd.DataFrame(rows, columns=["series", "statistic", "observed", "replicated", "p"])
        tails = 2 * np.minimum(table["p"], 1 - table["p"])
        worst = table.loc[tails.idxmin()]
        advice = (
            f"The residuals of '{worst['series']}' have a {worst['statistic']} that the model "
            f"would seldom produce. {_STATISTICS[worst['statistic']]}"
        )
        passed = tails.min() >= PREDICTIVE_LEVEL
        return Finding(
            table, [verdict("predictive", tails.min(), PREDICTIVE_LEVEL, passed, advice)]
        )

    return for_each_stock("predictive_checks", fit, examine)


def runs_test(fit: Fit) -> Diagnostic:
    """Test each abundance series for too few runs of residuals of one sign (Wald & Wolfowitz).

    `p` is exact and one-sided. The check fails if the least is below 0.05 divided by the number of
    series, so that many series do not make a failure likely.

    Parameters
    ----------
    fit : Fit
        The fitted model.

    Returns
    -------
    Diagnostic
        The table has ``series, values, runs, p`` for each stock.

    Examples
    --------
    >>> ba.diagnostics.runs_test(fit).table["values"].tolist()
    [23]
    """

    def examine(fit: Fit) -> Finding:
        rows = []
        for name, _, residuals, _ in _residuals(fit):
            above = np.median(residuals, axis=0) > 0
            rows.append((name, above.size, 1 + np.count_nonzero(np.diff(above)), runs_p(above)))
        table = pd.DataFrame(rows, columns=["series", "values", "runs", "p"])
        level = RUNS_LEVEL / len(table)
        names = ", ".join(f"'{name}'" for name in table.loc[table["p"] < level, "series"])
        advice = (
            f"The residuals of {names} come in long runs. Look for a change in catchability or "
            "selectivity, split the series there, or fit a scenario without it."
        )
        return Finding(table, [verdict("runs", table["p"].min(), level, not names, advice)])

    return for_each_stock("runs_test", fit, examine)


def loo(fit: Fit) -> Diagnostic:
    """Estimate each series' leave-one-out predictive density by PSIS (Vehtari et al. 2017).

    The check fails if a Pareto k is above 0.7. Each point is predicted from the years on both sides
    of it, so this measures interpolation and flatters a flexible model. For skill in forecasting,
    see the hindcast of `retrospective`.

    Parameters
    ----------
    fit : Fit
        The fitted model.

    Returns
    -------
    Diagnostic
        The table has each series' `elpd`, `se`, `p_loo` and `largest_k`, and the details have each
        observation's.

    References
    ----------
    Vehtari et al. (2017).
    """

    def examine(fit: Fit) -> Finding:
        points = pointwise.leave_one_out(fit)[["series", "year", "elpd", "p_loo", "pareto_k"]]
        high = ~(points["pareto_k"] <= MAX_PARETO_K)
        groups = points.assign(high=high).groupby("series", sort=False)
        table = groups.agg(
            values=("elpd", "size"),
            elpd=("elpd", "sum"),
            se=("elpd", lambda values: np.sqrt(values.size) * values.std(ddof=0)),
            p_loo=("p_loo", "sum"),
            largest_k=("pareto_k", "max"),
            high_k=("high", "sum"),
        )
        worst = points.loc[points["pareto_k"].fillna(np.inf).idxmax()]
        advice = (
            f"{high.sum()} of {high.size} observations weigh so heavily that their LOO is "
            f"unreliable, most of all '{worst['series']}' in {worst['year']}. Check them for "
            "errors, and compare models by hindcast, not by LOO or stacking."
        )
        check = verdict("pareto_k", worst["pareto_k"], MAX_PARETO_K, not high.any(), advice)
        return Finding(table.reset_index(), [check], points)

    return for_each_stock("loo", fit, examine)


def runs_p(above: np.ndarray) -> float:
    """Return the chance of so few runs in a random order of these signs."""
    ups, downs = int(above.sum()), int((~above).sum())
    if not ups or not downs:  # all on one side, which has no order to test
        return 0.5 ** (above.size - 1)
    ways = 0
    for runs in range(2, 2 + np.count_nonzero(np.diff(above))):
        fewer, more = runs // 2 - 1, (runs - 1) // 2
        ways += math.comb(ups - 1, fewer) * math.comb(downs - 1, more)
        ways += math.comb(ups - 1, more) * math.comb(downs - 1, fewer)
    return ways / special.comb(above.size, ups, exact=True)


_STATISTICS = {
    "spread": "Let its error SD be estimated, or revise its standard errors.",
    "trend": "Look for a drift in catchability, or a conflict with another series.",
    "autocorrelation": "Look for a shift in catchability, or for too little process error.",
}


def _statistics(residuals: np.ndarray, years: np.ndarray) -> tuple[np.ndarray, ...]:
    squares, time = np.sum(residuals**2, axis=1), years - years.mean()
    lagged = np.sum(residuals[:, 1:] * residuals[:, :-1], axis=1)
    return np.sqrt(squares / years.size), residuals @ time / (time @ time), lagged / squares


def _residuals(fit: Fit) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
    """Yield each series' name, years, and real and replicated log residuals by draw and year."""
    check_residuals(fit.model)
    points = pointwise.observations(fit).sort_values("year", kind="stable")
    groups = points[points["abundance"]].groupby(["series", "variable"])
    long = [(keys, rows) for keys, rows in groups if len(rows) >= FEWEST_RESIDUALS]
    for (name, variable), rows in sorted(long, key=lambda item: item[1].index.min()):
        at = rows["position"].to_numpy()
        mean = fit.posterior[f"expected_{variable}"].to_numpy()[..., at].reshape(-1, at.size)
        observed = fit.groups["observed_data"][variable].to_numpy()[at]
        replicated = fit.groups["posterior_predictive"][variable].to_numpy()[..., at]
        years = rows["year"].to_numpy()
        yield str(name), years, observed - mean, replicated.reshape(mean.shape) - mean
