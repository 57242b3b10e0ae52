import itertools
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayes_assess as ba
from bayes_assess.diagnostics.goodness import runs_p
from bayes_assess.engine import compat


def altered(fit, **groups):
    return replace(fit, idata=compat.to_idata(fit.groups | groups))


@given(st.lists(st.booleans(), min_size=2, max_size=9).filter(lambda signs: len(set(signs)) > 1))
def test_the_runs_p_is_the_share_of_all_orders(signs):
    def runs(order):
        return len(list(itertools.groupby(order)))

    orders = [o for o in itertools.product([0, 1], repeat=len(signs)) if sum(o) == sum(signs)]
    assert runs_p(np.array(signs)) == pytest.approx(
        np.mean([runs(o) <= runs(signs) for o in orders])
    )


def test_residual_tests_pass_albacore_and_fail_a_planted_trend(albacore_fit):
    names = ["runs_test", "predictive_checks"]
    assert ba.check(albacore_fit, names)["passed"].tolist() == [True] * 7
    observed = albacore_fit.groups["observed_data"] + np.linspace(-0.5, 0.5, 23)
    drifting = altered(albacore_fit, observed_data=observed)
    checks = ba.check(drifting, names).set_index("check")
    assert not checks.loc[["runs", "predictive"], "passed"].any()
    assert "'cpue' come in long runs" in checks.loc["runs", "advice"]
    trend = ba.diagnostics.predictive_checks(drifting).table.set_index("statistic").loc["trend"]
    assert trend["observed"] == pytest.approx(1 / 22, abs=0.004)


def test_loo_matches_the_closed_form_of_a_normal_mean():
    rng = np.random.default_rng(1)
    y = rng.normal(size=20)
    mean = rng.normal(y.mean(), 1 / np.sqrt(20), (4, 1000, 1))
    elpd, k = compat.loo(stats.norm.logpdf(y, mean))
    exact = stats.norm.logpdf(y, (y.sum() - y) / 19, np.sqrt(1 + 1 / 19))
    np.testing.assert_allclose(elpd, exact, atol=0.03)
    assert (k < 0.7).all()


def test_loo_names_an_influential_point(albacore_fit):
    likelihood = albacore_fit.groups["log_likelihood"].copy(deep=True)
    likelihood["log_index"][..., 5] = -np.random.default_rng(1).exponential(3, (4, 2000))
    result = ba.diagnostics.loo(altered(albacore_fit, log_likelihood=likelihood))
    assert not result.passed
    assert "'cpue' in 1972" in result.checks[0].advice


def test_status_is_sensitive_to_a_prior_that_decides_it(albacore_fit):
    table = ba.diagnostics.prior_sensitivity(albacore_fit).table.set_index("source")
    assert table.loc["cpue", "B_over_BMSY"] > 0.05 > table.loc["K", "B_over_BMSY"]
    assert table.loc["q[cpue]", "B_over_BMSY"] < 0.001  # nearly flat on the log scale
    assumed = ba.fit(
        ba.read_assessment(ba.example("simulated-rockfish-db-sra")).model, 1, draws=300
    )
    result = ba.diagnostics.prior_sensitivity(assumed)
    assert "prior for depletion in 2019" in result.checks[0].advice
    assert not ba.diagnostics.contraction(assumed).passed
    for name in ("runs_test", "loo", "retrospective", "leave_out_indices", "calibration"):
        with pytest.raises(ba.InputError, match=r"observations|index"):
            ba.check(assumed, name)


def test_contraction_of_a_known_posterior(albacore_fit):
    logs = np.random.default_rng(1).normal(np.log(200), 0.1, (4, 2000))
    posterior = albacore_fit.posterior.assign(K=xr.DataArray(np.exp(logs), dims=("chain", "draw")))
    row = ba.diagnostics.contraction(altered(albacore_fit, posterior=posterior)).table.iloc[0]
    assert row["contraction"] == pytest.approx(1 - (0.1 / 0.515686) ** 2, abs=0.003)
    percentile = 100 * stats.norm.cdf(np.log(200 / 154.9194) / 0.515686)
    assert row["prior_percentile"] == pytest.approx(percentile, abs=0.5)
