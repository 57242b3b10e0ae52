import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import bayes_assess as ba
from bayes_assess.inference import convergence, nuts
from bayes_assess.inference.conflicts import prior_conflicts
from bayes_assess.inference.settings import Settings

SHORT = {"draws": 50, "tune": 100, "chains": 2}
pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.errors.ConvergenceWarning")


def test_the_fit_has_arviz_groups_that_agree_with_each_other(albacore_fit):
    import arviz as az

    idata, draws = albacore_fit.idata, albacore_fit.posterior
    assert type(idata).__name__ == ("InferenceData" if az.__version__ < "1" else "DataTree")
    observed = np.log(albacore_fit.model.stock.indices[0].values)
    np.testing.assert_array_equal(idata["observed_data"]["log_index"], observed)
    mean = np.log(draws["q"].to_numpy() * draws["biomass"].to_numpy()[..., :-1])
    sd = draws["obs_sd"].to_numpy()
    expected = stats.norm.logpdf(observed, mean, sd)
    np.testing.assert_allclose(idata["log_likelihood"]["log_index"], expected, atol=1e-6)
    errors = (idata["posterior_predictive"]["log_index"].to_numpy() - mean) / sd
    assert stats.kstest(errors.ravel(), "norm").pvalue > 0.001
    assert idata["prior"]["K"].size == 2000
    assert draws["biomass"].attrs["units"] == "thousand t"
    assert az.summary(idata, var_names=["K", "r"]).shape[0] == 2


def test_a_seed_gives_the_same_draws_on_any_number_of_cores(albacore, capfd):
    first = ba.fit(albacore, **SHORT)
    again = ba.fit(albacore, seed=first.settings.seed, cores=1, **SHORT)
    for group in ("posterior", "prior", "posterior_predictive"):
        xr.testing.assert_equal(first.groups[group], again.groups[group])
    other = ba.fit(albacore, seed=first.settings.seed + 1, **SHORT)
    assert (other.posterior["K"] != first.posterior["K"]).all()
    assert capfd.readouterr() == ("", "")  # no progress bar off a terminal


def normal_mean(prior_sd, values, weights=None):
    with pm.Model() as model:
        mean = pm.Normal("mean", 0, prior_sd)
        pm.Normal("y", mean, 1, observed=pm.Data("values", values))
    return float(nuts.sample(model, Settings(seed=1), weights)["posterior"]["mean"].mean())


def test_a_refit_sees_its_own_data_and_priors():
    assert normal_mean(1, [3.0, 6]) == pytest.approx(3, abs=0.05)
    assert normal_mean(1, [-6.0, 0]) == pytest.approx(-2, abs=0.05)
    assert normal_mean(0.5, [-6.0, 0]) == pytest.approx(-1, abs=0.05)


@pytest.mark.slow
def test_nutpies_own_compiler_is_the_fallback(monkeypatch):
    monkeypatch.delattr("bayes_assess.engine.machine.callbacks")
    with pytest.warns(UserWarning, match="Compiling with nutpie"):
        assert normal_mean(1, [3.0, 6]) == pytest.approx(3, abs=0.05)


def test_a_wrong_gradient_on_the_tape_is_not_sampled(monkeypatch):
    from bayes_assess.engine import machine, recorder

    real = recorder.Recorder.program

    def without_a_gradient(self, outputs):
        words = real(self, outputs)
        steps = words[words[machine.STEPS] : words[machine.LEFT]].reshape(-1, machine.WIDTH)
        steps[steps[:, 0] == machine.SUBTRACT, 3] = 0
        return words

    monkeypatch.setattr(recorder.Recorder, "program", without_a_gradient)
    with pytest.warns(UserWarning, match="gradient is wrong"):
        assert normal_mean(1, [3.0, 6]) == pytest.approx(3, abs=0.05)


def test_impossible_catches_get_a_message(albacore):
    model = albacore.replace(priors={"K": 40, "process_variance": 1e-6})
    with pytest.warns(ba.ConvergenceWarning), pytest.warns(match="could not be taken from 99%"):
        ba.fit(model, seed=1, **SHORT)
    exact = albacore.replace(priors={"K": 40, "process_variance": None}, process_error=False)
    for sampler in ("importance", "nuts"):
        with pytest.raises(ba.InputError, match="No starting point"):
            ba.fit(exact.replace(priors={"r": 0.2}), seed=1, sampler=sampler, **SHORT)


def test_settings_are_checked(albacore):
    with pytest.raises(ba.InputError, match="Did you mean 'draws'"):
        ba.fit(albacore, drws=10)
    with pytest.raises(ba.InputError, match="over the limit"):
        ba.fit(albacore, draws=900_000)


def failures(draws, energy, divergent=0):
    dims = ("chain", "draw")
    diverging = (np.arange(draws.size) < divergent).reshape(draws.shape)
    table = convergence.statistics(xr.Dataset({"x": (dims, draws)}), ["x"])
    record = xr.Dataset({"energy": (dims, energy), "diverging": (dims, diverging)})
    found = convergence.checks(table, record, Settings(seed=1))
    assert all(bool(check.advice) != check.passed for check in found)
    return {check.check for check in found if not check.passed}


def test_each_check_catches_its_own_fault():
    noise = np.random.default_rng(1).normal(size=(4, 1000))
    assert failures(noise, noise, divergent=4) == set()
    assert failures(noise, noise, divergent=5) == {"divergences"}
    assert failures(noise, noise.cumsum(axis=1)) == {"energy"}
    assert "r_hat" in failures(noise + np.array([[1], [0], [0], [0]]), noise)
    assert failures(noise[:, :50].repeat(20, axis=1), noise) >= {"ess_bulk", "ess_tail"}
    assert "r_hat" in failures(noise[:1], noise[:1])
    assert "r_hat" in failures(noise[:, :1].repeat(1000, axis=1), noise)


def test_weights_leave_observations_out():
    assert normal_mean(1, [3.0, 6], {"y": np.array([0, 1])}) == pytest.approx(3, abs=0.05)
    assert normal_mean(1, [3.0, 6], {"y": np.array([1, 0])}) == pytest.approx(1.5, abs=0.05)


def test_priors_of_another_stock_are_called_out(albacore, albacore_fit, tmp_path):
    assert prior_conflicts(albacore_fit) == []
    larger = ba.Stock(albacore.stock.years, 25 * albacore.stock.catch, albacore.stock.indices)
    size = ba.priors.lognormal(median=155, log_sd=0.5)
    with pytest.warns(ba.InputWarning) as caught:
        fit = ba.fit(ba.Production(larger, {"K": size}), seed=1, **SHORT)
    assert "could not be taken" in str(caught[0].message)
    fit = ba.load(ba.save(fit, tmp_path / "fit.nc"))
    assert "could not be taken" in prior_conflicts(fit)[0]
    assert "The data put K at" in ba.report(fit, tmp_path / "report.html").read_text("utf-8")
