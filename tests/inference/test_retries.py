"""`fit` goes on where more effort would mend a run, and says what it cannot mend."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import bayes_assess as ba
from bayes_assess.engine import compat
from bayes_assess.inference import nuts
from bayes_assess.inference.curvature import Whitening
from bayes_assess.inference.settings import Settings

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::bayes_assess.ConvergenceWarning"),
]


@pytest.fixture(scope="module")
def quick(albacore):
    """Few parameters and no states, so that NUTS is fast."""
    return ba.Production(albacore.stock, {"r": 0.3, "initial_depletion": 1}, process_error=False)


def with_defaults(model, monkeypatch, **defaults):
    monkeypatch.setattr(type(model), "sampler_defaults", lambda self: defaults)
    return model


def record(fit):
    return fit.groups["sample_stats"].attrs.get("retries", "")


def test_short_chains_are_lengthened_unless_the_user_set_their_length(quick, monkeypatch, tmp_path):
    model = with_defaults(quick, monkeypatch, draws=200, adaptation="diagonal")
    fit = ba.fit(model, seed=1)
    assert fit.converged and fit.settings.thin > 1 and fit.posterior.sizes["draw"] == 200
    assert record(fit).startswith("Run 1 failed on") and "thin = " in record(fit)
    loaded = ba.load(ba.save(fit, tmp_path / "fit.nc"))
    assert "Run 1 failed" in loaded._repr_html_()
    assert ba.check(loaded).equals(ba.check(fit))
    for given in ({"draws": 200}, {"retries": 0}):
        kept = ba.fit(model, seed=1, **given)
        assert not kept.converged and kept.settings.thin == 1 and not record(kept)


def test_lengthened_chains_keep_their_energy_check(monkeypatch):
    """The added run has other coordinates, which shift its energy by a constant."""
    factors = iter([np.eye(30), 10 * np.eye(30)])
    monkeypatch.setattr(Whitening, "at", lambda *_: Whitening(np.zeros(30), next(factors)))
    with pm.Model() as graph:
        pm.Normal("x", shape=30)
    sampler = nuts.Sampler(graph)
    settings = Settings(seed=1, chains=2, draws=200, tune=100, adaptation="curvature")
    sampler.run(settings)
    statistics = sampler.run(replace(settings, thin=2))["sample_stats"]
    assert statistics.attrs["bfmi"] > 0.7  # it is about 1 for any normal distribution


def test_divergences_bring_smaller_steps_unless_the_user_set_them(quick, monkeypatch):
    def wall(graph):
        pm.Potential("wall", -pt.exp(12 * pm.Normal("x")))

    model = with_defaults(quick.extend(wall), monkeypatch, draws=1000, target_accept=0.7)
    kept = ba.fit(model, seed=1, target_accept=0.7)
    assert not ba.check(kept).set_index("check").loc["divergences", "passed"] and not record(kept)
    fit = ba.fit(model, seed=1)
    assert fit.converged and fit.settings.target_accept > 0.9 and "divergences" in record(fit)


@pytest.mark.parametrize("kept", ["nuts", "importance"])
def test_nuts_is_the_last_resort_and_is_dropped_if_it_does_worse(kept, quick, monkeypatch):
    monkeypatch.setattr(compat, "pareto_k", lambda _: 0.9)
    if kept == "importance":
        run = nuts.Sampler.run
        monkeypatch.setattr(
            nuts.Sampler, "run", lambda self, s: run(self, replace(s, tune=20, draws=10))
        )
    fit = ba.fit(quick, seed=1, draws=1000)
    assert "Run 2 failed on weights (0.9). The fit went on with sampler = nuts" in record(fit)
    assert (fit.settings.sampler, fit.converged) == (kept, kept == "nuts")
    assert record(fit).endswith("keeps run 2.") == (kept == "importance")


@pytest.mark.parametrize("sampler", ["importance", "nuts"])
def test_separate_modes_are_named_and_drawn(sampler, albacore, tmp_path):
    """Nothing informs r here, so the shares are those of its prior."""
    parts = [pm.LogNormal.dist(np.log(median), 0.04) for median in (0.1, 0.4)]
    stock = ba.Stock([2000, 2001], [0, 1e-3], (ba.Index("survey", [2000], [100], absolute=True),))
    stated = {"r": pm.Mixture.dist([0.3, 0.7], parts), "K": 100, "initial_depletion": 1}
    model = ba.Production(stock, stated, process_error=False)
    with pytest.warns(ba.InputWarning, match="separate modes") as caught:
        fit = ba.fit(model, seed=1, sampler=sampler, chains=8, draws=500)
    sentence = str(caught.pop(ba.InputWarning).message)
    assert fit.converged == (sampler == "importance") == ("mean nothing" not in sentence)
    if fit.converged:
        assert (fit.posterior["r"] < 0.2).mean() == pytest.approx(0.3, abs=0.03)
    page = ba.report(fit, tmp_path / "report.html").read_text("utf-8")
    assert page.count("The posterior has separate modes") >= 2


def test_one_mode_is_not_called_two(albacore_fit):
    assert "separate modes" not in albacore_fit._repr_html_()
