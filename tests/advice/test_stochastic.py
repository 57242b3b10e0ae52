"""Stochastic reference points, against equilibrium, a plain simulation and published values."""

import numpy as np
import pytest

import bayes_assess as ba
from bayes_assess.advice.eqsim import Simulator
from bayes_assess.advice.eqsim_design import Design
from bayes_assess.advice.stochastic import B_pa, spict_points
from tests import plain_forecast as plain
from tests.plain_forecast import flat
from tests.prior_fits import prior_fit
from tests.small_age_model import small_model

WEIGHT, MATURITY = np.array([0.3, 0.8, 1.4, 2]), np.array([0, 0.4, 0.9, 1])
ONE_YEAR = {"biology_years": 1, "selectivity_years": 1}


def one_draw(model, copies, **values):
    """Return a fit whose draws are all alike."""
    first = prior_fit(model, 20).posterior.isel(chain=0, draw=0)
    return prior_fit(
        model, copies, **{name: own.to_numpy() for name, own in first.items()} | values
    )


@pytest.fixture(scope="module")
def model():
    return small_model(recruitment="beverton-holt", priors={"steepness": 0.5})


def test_without_noise_they_are_the_equilibrium_points(model):
    fit = one_draw(model, 20, recruitment_sd=1e-6)
    B_MSY, F_MSY, MSY = (flat(fit, name)[0] for name in ("B_MSY", "F_MSY", "MSY"))
    agreed = fit.with_reference_points(B_lim=B_MSY)
    found = ba.stochastic_reference_points(agreed, F_cv=0, draws=20, years=120, **ONE_YEAR)
    values = found.table.set_index("quantity")["value"]
    assert values["MSY"] == pytest.approx(MSY, rel=2e-3)
    assert values[["F_MSY", "F_lim", "F_p05"]].tolist() == pytest.approx([F_MSY] * 3, rel=0.02)
    ends = values[["F_MSY_lower", "F_MSY_upper"]]
    options = [ba.rules.ConstantF(F=F) for F in ends]
    catches = ba.project(fit, options, 120, process_error=False).draws["catch"][:, 0, -2]
    np.testing.assert_allclose(catches, 0.95 * MSY, rtol=3e-3)


def test_a_run_matches_a_plain_simulation(model):
    fit, size = one_draw(model, 2000, recruitment_sd=0.5), 2000
    R0, B0, trigger = flat(fit, "R0")[0], flat(fit, "B0")[0], 0.35 * flat(fit, "B0")[0]
    found = Simulator(fit, np.arange(size), Design(years=100, **ONE_YEAR)).run(0.3, True, trigger)
    pattern, (first, last) = flat(fit, "recent_F")[:, 0], model.options["fbar_ages"]
    pattern = pattern / pattern[..., first - 1 : last].mean(axis=2, keepdims=True)
    rng, numbers, kept = np.random.default_rng(0), flat(fit, "numbers_at_age")[:, -1, 0], []
    error = deviation = np.zeros(size)
    for _ in range(100):
        error = 0.423 * error + 0.212 * rng.standard_normal(size)
        deviation = 0.3 * deviation + 0.5 * np.sqrt(1 - 0.3**2) * rng.standard_normal(size)
        ssb = numbers @ (WEIGHT * MATURITY)
        F = 0.3 * np.minimum(1, ssb / trigger) * np.exp(error)
        caught, numbers = plain.year(numbers, F[:, None, None] * pattern, 0.3)
        mean = R0 * 2 * ssb / B0 / (0.5 + 1.5 * ssb / B0)
        numbers[:, 0] = mean * np.exp(deviation.clip(-1.5, 1.5) - 0.125)
        kept.append((ssb, caught[:, 0] @ WEIGHT))
    for ours, theirs in zip(found, np.transpose(kept[50:], (1, 0, 2)), strict=False):
        levels = [0.05, 0.5, 0.95]
        np.testing.assert_allclose(np.quantile(ours, levels), np.quantile(theirs, levels), 0.025)
    assert 0.1 < np.mean(found.ssb < trigger) < 0.9


def test_the_default_error_has_a_marginal_sd_of_0_234(model):
    simulator = Simulator(one_draw(model, 2000), np.arange(2000), Design(**ONE_YEAR))
    assert np.log(simulator._errors).std() == pytest.approx(0.234, abs=1e-3)


def test_a_model_without_a_curve_gets_a_hockey_stick_at_B_lim():
    fit = one_draw(plain.discarding(), 20)
    ssb, recruits = flat(fit, "ssb")[0, :-2], flat(fit, "recruits")[0, 1:-1]
    hinge = np.median(ssb)
    simulator = Simulator(fit.with_reference_points(B_lim=hinge), np.arange(20), Design(years=100))
    plateau = np.exp(np.log(recruits / np.minimum(1, ssb / hinge)).mean())
    expected = simulator._stock.expected_recruits(np.tile([hinge / 4, 3 * hinge], 10))[:2]
    assert expected == pytest.approx([plateau / 4, plateau])
    outcome = simulator.run(0.2, False, None)
    assert ((outcome.landings < outcome.catch) & (outcome.landings > 0.5 * outcome.catch)).all()


def test_B_pa():
    assert B_pa(100, 0.15) == pytest.approx(128.0, abs=0.05)


def test_spicts_points_for_albacore():
    """From SPiCT 0c75000, on the data of Polacheck et al. (1993)."""
    found = spict_points(22.5828, 60.7441, 0.371769, 0.687526, 0.0128136)
    assert list(found.values()) == pytest.approx([22.5807, 60.7364, 0.371781], rel=5e-6)


def test_a_production_fit_loses_yield_to_process_error(albacore_fit):
    table = ba.stochastic_reference_points(albacore_fit).table.set_index("quantity")
    assert 0.95 < table.loc["MSY", "value"] / table.loc["MSY", "deterministic"] < 1
    with pytest.raises(ba.InputError, match="would not be used"):
        ba.stochastic_reference_points(albacore_fit, years=300)
