"""Projections of the shipped examples."""

import numpy as np
import pytest

import bayes_assess as ba
from bayes_assess.advice.conditioning import population
from bayes_assess.files import shipped

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::bayes_assess.errors.ConvergenceWarning"),
]
EXAMPLES = sorted(path.parent.name for path in shipped("models").glob("*/assessment.toml"))
LIMITS = ["depletion < 0.2", "B_over_BMSY < 1", "F_over_FMSY > 1"]
RISK = 0.1


def settling_years(fit):
    """A long-lived stock of low steepness takes thousands of years to settle."""
    return 10_000 if fit.posterior.sizes.get("age", 0) > 100 else 500


@pytest.mark.parametrize("name", EXAMPLES)
def test_risk_rises_with_catch_and_the_largest_catch_meets_its_risk(record, name):
    # These hold for any set of draws, so short chains will do.
    whole = ba.fit(ba.read_assessment(ba.example(name)).model, 1, chains=2, draws=250, tune=200)
    falls, gaps, settled = 0, [], 0.0
    for fit in whole.stocks.values():
        catches = np.linspace(0, 3, 16) * float(fit.posterior["MSY"].median())
        projection = ba.project(fit, catches, 20, implementation_cv=0.1)
        risks = ba.risk(projection, LIMITS).groupby(["statement", "year"])
        falls += int((risks[["probability", "in_any_year"]].diff() < 0).sum(axis=None))
        falls += int((ba.kobe_matrix(projection).select_dtypes(float).diff() > 0).sum(axis=None))
        limit = "depletion < 0.1"
        found = ba.largest_catch(fit, limit, RISK, 20, "last", draws=2000).iloc[0]
        # The search and the check each carry their own Monte Carlo error.
        gaps.append((found["probability"], np.sqrt(2 * RISK * (1 - RISK) / 2000)))
        stock = population(fit, np.arange(0, 500, 5))
        for _ in range(settling_years(fit)):
            stock = stock.advance(stock.F_MSY, None)[0]
        settled = max(settled, float(np.abs(stock.biomass / stock.B_MSY - 1).max()))
    fresh, error = max(gaps, key=lambda pair: abs(pair[0] - RISK))
    assert record(
        f"`{name}`",
        f"{falls}; {fresh:.3f}; {settled:.1g}",
        f"0; {RISK} ± {2 * error:.3f}; 0.01",
        falls == 0 and abs(fresh - RISK) <= 2 * error and settled < 0.01,
    )
