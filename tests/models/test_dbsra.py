import numpy as np
import pymc as pm
import pytest

import bayes_assess as ba
from bayes_assess.priors import beta, lognormal, uniform

YEARS = np.arange(2000, 2030)
STOCK = ba.Stock(YEARS, np.full(30, 100.0))
PRIORS = {"M": lognormal(median=0.1, log_sd=0.3), "depletion": beta(mean=0.4, sd=0.1, year=2030)}


@pytest.fixture(scope="module")
def fit():
    model = ba.read_assessment(ba.example("simulated-rockfish-db-sra")).model
    productive = {"M": lognormal(median=0.2, log_sd=0.4)}
    return ba.fit(model.replace(priors=productive), seed=1, draws=500)


def test_with_a_lag_beyond_the_data_K_and_the_rejections_have_closed_forms():
    # Nothing is produced, so K = 1,500/(1 − depletion), and the last 1,500 must be left to catch.
    priors = {"M": 0.1, "FMSY_over_M": 1, "BMSY_over_K": 0.4}
    priors["depletion"] = uniform(lower=0.4, upper=0.8, year=2015)
    fit = ba.fit(ba.DBSRA(STOCK, priors, age_at_maturity=40), seed=1)
    depletion = fit.posterior["depletion"].sel(year=2015).values
    K = 1500 / (1 - depletion)
    np.testing.assert_allclose(fit.posterior["K"], K)
    np.testing.assert_allclose(fit.posterior["OFL"], 0.5 * (1 - np.exp(-0.2)) * (K - 3000))
    assert np.quantile(depletion, [0, 0.5, 1]) == pytest.approx([0.5, 0.65, 0.8], abs=0.006)
    statistics = fit.idata.sample_stats
    assert statistics.attrs["rejected_share"] == pytest.approx(0.25, abs=0.015)
    assert statistics.attrs["outcomes"][2:].tolist() == [0, 0]
    assert statistics["tries"].mean() == pytest.approx(1 / 0.75, rel=0.02)


def test_the_same_seed_gives_the_same_draws_in_any_unit(fit):
    stock = fit.model.stock
    again = ba.fit(
        fit.model.replace(stock=ba.Stock(stock.years, 1000 * stock.catch)), seed=1, draws=500
    )
    np.testing.assert_allclose(again.posterior["OFL"], 1000 * fit.posterior["OFL"], rtol=1e-6)


def test_a_saved_fit_reports_its_rejections(fit, tmp_path):
    ba.save(fit, tmp_path / "fit.nc")
    loaded = ba.load(tmp_path / "fit.nc")
    assert ba.status(loaded).equals(ba.status(fit))
    assert ba.check(loaded)["passed"].all()
    page = ba.report(loaded, tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"{fit.idata.sample_stats.attrs['rejected_share']:.1%} were rejected" in page
    assert "because biomass would have risen above K" in page


def test_mass_rejection_fails_a_check_or_stops():
    def model(highest):
        priors = PRIORS | {"depletion": uniform(lower=0.1, upper=highest, year=2015)}
        return ba.DBSRA(STOCK, priors, age_at_maturity=40)

    with pytest.warns(ba.ConvergenceWarning, match="rejected_draws"):
        ba.fit(model(0.6), seed=1, draws=200)
    with pytest.raises(ba.InputError, match=r"Only 0 of .* died out"):
        ba.fit(model(0.4), seed=1)


def test_the_pymc_model_gives_rejected_draws_no_probability():
    priors = PRIORS | {"depletion": uniform(lower=0.4, upper=0.8, year=2015)}
    graph = ba.DBSRA(STOCK, priors, age_at_maturity=40).build()
    drawn, bound = pm.draw(
        [graph["drawn_depletion"], graph["catch_bound"]], 40, random_seed=1, mode="FAST_COMPILE"
    )
    assert bound.tolist() == np.where(drawn > 0.5, 0, -np.inf).tolist()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"priors": {"M": 0.1}}, "exactly one depletion prior"),
        ({"priors": {"depletion": PRIORS["depletion"]}}, "needs a prior for M"),
        ({"priors": PRIORS | {"depletion": beta(mean=0.4, sd=0.1, year=2000)}}, "no catch before"),
        ({"priors": PRIORS | {"depletion": lognormal(median=0.9, log_sd=0.5)}}, "from 0 to 1"),
        ({"priors": PRIORS | {"BMSY_over_K": 40}}, "at most 0.99"),
        ({"age_at_maturity": 4.5}, "whole number"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(ba.InputError, match=message):
        ba.DBSRA(**{"stock": STOCK, "priors": PRIORS, "age_at_maturity": 5} | changes)
