"""A graph that a user has added to gives an ordinary fit."""

import pickle
from contextlib import nullcontext
from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import bayes_assess as ba
from bayes_assess.engine.compat import az
from bayes_assess.inference.refits import Refit
from tests.models.test_multi_stock import STOCKS
from tests.small_age_model import small_model

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::bayes_assess.ConvergenceWarning"),
]
SHORT = {"seed": 1, "chains": 2, "draws": 200, "tune": 150}


def acoustic(graph, value=150.0, name="biomass", step=-2):
    bias = pm.Normal("acoustic_bias", 0, 0.02)
    seen = pm.math.log(graph[name][step]) + bias
    pm.StudentT("acoustic", nu=30, mu=seen, sigma=0.03, observed=np.log(value))


def last_biomass(fit, name="biomass"):
    return fit.posterior[name].to_numpy()[..., -2].ravel()


@pytest.fixture(scope="module")
def extended(albacore):
    with albacore.build() as graph:
        acoustic(graph)
    return ba.fit(graph, seed=1)


def test_an_acoustic_estimate_pulls_albacore(albacore_fit, extended):
    assert extended.converged
    assert np.median(last_biomass(albacore_fit)) < 110
    assert np.median(last_biomass(extended)) == pytest.approx(150, rel=0.06)
    assert set(extended.groups["log_likelihood"]) == {"log_index", "acoustic"}


@pytest.mark.parametrize("family", ["sra", "db-sra", "catch-at-age", "pool"])
def test_every_family_takes_a_term(family, tmp_path):
    examples = {"sra": "simulated-rockfish", "db-sra": "simulated-rockfish-db-sra"}
    name = "poor::biomass" if family == "pool" else "biomass"
    if family in examples:
        model = ba.read_assessment(ba.example(examples[family])).model
    else:
        model = ba.MultiStock(STOCKS, "f_trend") if family == "pool" else small_model()
    before = np.log(last_biomass(ba.fit(model, **SHORT), name))
    value = np.quantile(before, 0.85)
    with model.build() as graph:
        acoustic(graph, np.exp(value), name)
    fit = ba.load(ba.save(ba.fit(graph, **SHORT), tmp_path / "fit.nc"))
    # The answer is the first posterior, weighted by the new likelihood.
    weights = np.exp(-0.5 * (before - value) ** 2 / (0.02**2 + 0.031**2))
    expected = np.average(before, weights=weights)
    assert np.log(last_biomass(fit, name)).mean() == pytest.approx(expected, abs=0.02)
    assert len(ba.status(fit))
    assert "acoustic_bias" in fit._repr_html_()


def test_it_is_saved_reported_and_advised_on_but_not_refitted_without_its_terms(extended, tmp_path):
    path = ba.save(extended, tmp_path / "fit.nc")
    loaded = ba.load(path)
    assert loaded.posterior.equals(extended.posterior)
    page = ba.report(loaded, tmp_path / "report.html", advice=ba.advise(loaded, [20]))
    assert "acoustic ~ StudentT" in page.read_text(encoding="utf-8")
    for fit in (extended, loaded):
        for refit in (ba.diagnostics.retrospective, lambda fit: ba.fit(fit.model.replace())):
            with pytest.raises(ba.InputError, match="added to it: acoustic_bias, acoustic"):
                refit(fit)
    with pytest.raises(ba.InputError, match="was fitted with"):
        ba.load(path, extend=lambda graph: pm.Normal("other"))
    for change in ({"value": 120}, {"step": -3}):
        with pytest.raises(ba.InputError, match="was fitted with"):
            ba.load(path, extend=partial(acoustic, **change))
    assert "acoustic" in ba.load(path, extend=acoustic).model.build().named_vars


def test_a_retrospective_forgets_an_added_observation_of_a_later_year(albacore, albacore_fit):
    model = pickle.loads(pickle.dumps(albacore.extend(acoustic)))
    fit = ba.fit(model, **SHORT)
    refit, draw = Refit(model), fit.posterior.isel(chain=0, draw=0)
    assert [refit.added_before(year, draw)["acoustic"] for year in (1988, 1989)] == [False, True]
    peeled, plain = (
        ba.diagnostics.retrospective(whole, 1, workers=1, draws=500)
        .details.query("kind == 'path' and quantity == 'biomass' and year == 1988")["q50"]
        .item()
        for whole in (fit, albacore_fit)
    )
    assert peeled == pytest.approx(plain, rel=0.1)


def test_a_peel_drops_every_kind_of_term_that_needs_a_later_year(albacore):
    def terms(graph):
        pm.Potential("floor", pt.switch(graph["biomass"][-2] < 20, -np.inf, 0))
        pm.Normal("limit", graph["OFL"], 50, observed=12)
        pm.Normal("tags", pt.log(graph["F"][-3:-1]), 1, observed=np.log([0.3, 0.3]))

    fit = ba.fit(albacore.extend(terms), **SHORT)
    kept = Refit(fit.model).added_before(1988, fit.posterior.isel(chain=0, draw=0))
    assert {name: used.tolist() for name, used in kept.items()} == {
        "floor": False,
        "limit": False,
        "tags": [True, False],
    }
    assert len(ba.diagnostics.retrospective(fit, 1, workers=1).table)


def test_a_stock_of_a_pool_gets_its_function_back(albacore, tmp_path):
    model = ba.MultiStock({"a": albacore.extend(acoustic), "b": albacore})
    path = ba.save(ba.fit(model, seed=1, chains=1, draws=10, tune=20), tmp_path / "fit.nc")
    assert "a::acoustic" in ba.load(path, extend={"a": acoustic}).model.build().named_vars


@pytest.mark.parametrize("sampler", ["importance", "nuts"])
def test_an_operation_that_the_tape_lacks_gives_the_same_posterior(albacore, extended, sampler):
    with albacore.build() as graph:
        pm.Deterministic("same", pt.sinh(pt.arcsinh(graph["biomass"] / 100)) * 100)
        acoustic(graph, name="same")
    with pytest.warns(match="Compiling with nutpie") if sampler == "nuts" else nullcontext():
        fit = ba.fit(graph, seed=2, chains=2, draws=1000, sampler=sampler)
    for name in ("K", "MSY"):
        assert np.median(fit.posterior[name]) == pytest.approx(
            np.median(extended.posterior[name]), rel=0.03
        )


def test_potentials_and_distributions_that_pymc_derives(albacore):
    def more(graph):
        pm.Potential("belief", -0.5 * ((graph["MSY"] - 22) / 0.1) ** 2)
        pm.Censored("floor", pm.Normal.dist(graph["K"], 500), lower=200, upper=None, observed=200)
        pm.Truncated("positive", pm.Laplace.dist(graph["r"], 1), lower=0, observed=0.3)

    fit = ba.fit(albacore.extend(more), **SHORT)
    assert float(fit.posterior["MSY"].mean()) == pytest.approx(22, abs=0.1)
    assert fit.groups["posterior_predictive"]["floor"].min() == 200


def test_graphs_that_would_not_be_what_the_fit_says_are_refused(albacore):
    with albacore.build() as graph:
        pm.set_data({"catch": 2 * albacore.stock.catch})
    with albacore.build() as discrete:
        pm.Poisson("schools", 3)
    with albacore.build() as gaps, pytest.warns(UserWarning, match="missing"):
        pm.Normal("acoustic", gaps["biomass"][-3:-1], 10, observed=np.array([150, np.nan]))
    cases = {graph: "were changed", discrete: "discrete", gaps: "missing", pm.Model(): "build"}
    for given, cause in cases.items():
        with pytest.raises(ba.InputError, match=cause):
            ba.fit(given)


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::UserWarning")
def test_arviz_takes_the_draws_as_they_are(albacore_fit, tmp_path):
    pooled = ba.fit(ba.MultiStock(STOCKS, "f_trend"), **SHORT).stocks["first"]
    for fit in (ba.load(ba.save(albacore_fit, tmp_path / "fit.nc")), pooled):
        assert "K" in az.summary(fit.idata).index
        assert az.loo(fit.idata) is not None
        az.plot_trace(fit.idata, var_names=["K", "q"])
    assert albacore_fit.posterior["index_year"][0] == 1967


def test_a_notebook_shows_what_each_object_holds_as_text(albacore, albacore_fit):
    prior = ba.priors.lognormal(median=0.3, log_sd=0.5, source="<script>Smith</script>")
    model = albacore.replace(priors={"r": prior})
    for item in (prior, model, ba.MultiStock({"a": model, "b": albacore})):
        assert "&lt;script&gt;Smith" in item._repr_html_()
    assert "1967-1989" in albacore.stock._repr_html_()
    assert all(text in albacore_fit._repr_html_() for text in ("Overfished", "R-hat"))
