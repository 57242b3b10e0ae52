"""Fitting the meta-analyses to simulated data, and using what they save."""

import numpy as np
import pandas as pd
import pytest

import bayes_assess as ba
from bayes_assess import ConvergenceWarning, InputError, priors
from tests.simulated_stocks import FAMILIES, simulate_stocks

pytestmark = pytest.mark.slow
TABLE, TRUTH = simulate_stocks(2, 30, mean=0.6, stock_sd=0.5, family_effects=(-1.2, 0, 1.2))


@pytest.fixture(scope="module")
def steepness():
    return ba.fit_steepness(ba.SteepnessMetaAnalysis(TABLE, levels=["family"]), seed=1, cores=1)


def test_the_stocks_steepness_is_recovered(steepness):
    assert steepness.converged
    draws = steepness.idata.posterior["steepness"]
    low, high = draws.quantile([0.025, 0.975], ("chain", "draw")).to_numpy()
    assert np.mean((low < TRUTH) & (high > TRUTH)) >= 0.85
    assert steepness.idata.log_likelihood["stocks"].shape == (4, 2000, 30)


def test_a_new_stock_follows_its_family_and_an_unseen_family_is_vaguer(steepness):
    for i, family in enumerate(FAMILIES[:3]):
        expected = TRUTH[i::3].median()
        assert steepness.prior(family).quantile(0.5) == pytest.approx(expected, abs=0.08)
    seen, unseen = steepness.prior("Clupea harengus"), steepness.prior("Beryx splendens")
    assert "family Clupeidae" in seen.source
    assert unseen.arguments["sd"] > 1.2 * seen.arguments["sd"]
    with pytest.raises(InputError, match="chondrichthyan"):
        steepness.prior("Raja clavata")
    with pytest.raises(InputError, match="invertebrate"):
        steepness.prior("Homarus gammarus")


def test_saved_entries_answer_look_up(steepness, tmp_path):
    steepness.save(tmp_path / "ours.toml", source="simulated stocks")
    found = priors.library("ours", "Gadus morhua", folders=tmp_path)
    assert found.arguments == steepness.prior("Gadidae").arguments
    assert "simulated stocks" in found.source


def test_a_failed_fit_says_so_in_every_prior(tmp_path):
    with pytest.warns(ConvergenceWarning):
        model = ba.SteepnessMetaAnalysis(TABLE, levels=["family"])
        fit = ba.fit_steepness(model, seed=1, draws=20, tune=50, cores=1)
    fit.save(tmp_path / "short.toml", source="simulated stocks")
    assert "DID NOT CONVERGE" in priors.library("short", folders=tmp_path).source


def simulated_mortality(size=200):
    rng = np.random.default_rng(3)
    M, linf = rng.lognormal(-1.2, 0.9, size), rng.lognormal(3.7, 0.5, size)
    max_age, k = 4 / M, M / 1.5
    observed = M * rng.lognormal(0, 0.35, size)
    return pd.DataFrame({"M": observed, "tmax": max_age, "K": k, "Linf": linf})


def test_the_regression_matches_least_squares_and_serves_as_a_calibration(tmp_path):
    fit = ba.fit_mortality(ba.MortalityRegression(simulated_mortality()), seed=1, cores=1)
    new = np.log(fit.predict(max_age=40))
    least_squares = np.polyfit(*np.log(simulated_mortality()[["tmax", "M"]].to_numpy().T), 1)
    assert new.mean() == pytest.approx(np.polyval(least_squares, np.log(40)), abs=0.02)
    assert new.std() == pytest.approx(0.35, abs=0.05)
    fit.save(tmp_path / "m.toml", source="simulated fishes")
    prior = priors.natural_mortality(
        priors.LifeHistory(k=0.3, linf=50),
        estimators=["regression_growth"],
        calibration=tmp_path / "m.toml",
    ).prior
    assert prior.quantile(0.5) == pytest.approx(1.5 * 0.3, rel=0.07)
    assert "simulated fishes" in prior.source


def test_lengths_in_mm_are_noticed():
    table = simulated_mortality()
    with pytest.raises(InputError, match="does not look like cm"):
        ba.MortalityRegression(table.assign(Linf=table.Linf * 10))
