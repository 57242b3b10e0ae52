"""Harvest rules against their agencies' definitions and published values."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayes_assess as ba
from bayes_assess import simulation as sim
from bayes_assess.advice.population import BiomassPopulation, Noise
from bayes_assess.advice.rule_interface import Estimate
from bayes_assess.assessment.rule_tables import from_table
from bayes_assess.priors import beta, lognormal
from tests.prior_fits import prior_fit
from tests.small_age_model import small_model

rules = ba.rules
pytestmark = pytest.mark.filterwarnings("ignore:Forecast recruitment")


def schaefer(depletion, K=1000.0, r=0.4, year=2024, M=None):
    """Return a draw for each depletion. The catch at F is F times biomass."""
    depletion = np.atleast_1d(depletion).astype(float)
    K, r = K + 0 * depletion, r + 0 * depletion
    return BiomassPopulation(
        year=year,
        B0=K,
        B_MSY=K / 2,
        F_MSY=r / 2,
        recent_F=0.3 + 0 * K,
        M=None if M is None else M + 0 * K,
        noise=Noise(*np.zeros((4, K.size))),
        depletions=(depletion,),
        curve=(r, 2 + 0 * K),
    )


def advice(rule, stock, assessed=2023, runs=1):
    estimate = Estimate([stock], assessed, runs)
    return rule.informed_by(estimate).advised_catch(estimate)


def depleted(median):
    """Return a fit whose status is uncertain, with its B/B_MSY, OFL and F/F_MSY."""
    priors = {"K": lognormal(median=1000, log_sd=0.2), "r": lognormal(median=0.4, log_sd=0.3)}
    priors |= {"initial_depletion": lognormal(median=median, log_sd=0.4)}
    priors |= {"depletion": beta(mean=0.5, sd=0.2)}
    model = ba.Production(ba.Stock([2000, 2001], [30, 30]), priors, process_error=False)
    fit = prior_fit(model, 401)
    draws = fit.posterior.isel(chain=0)
    found = draws["B_over_BMSY"][:, -1], draws["OFL"], draws["F_over_FMSY"][:, -2]
    return fit, *(values.to_numpy() for values in found)


def test_the_production_rule_reads_the_median_status_once():
    fit, status, OFL, _ = depleted(0.125)
    assert np.mean(status < 0.3) > 0.35 and 0.3 < np.median(status) < 0.5
    expected = np.median(status) / 0.5 * np.quantile(OFL, 0.35)
    assert ba.catch_advice(fit, rules.ICESProduction())["advice"][0] == pytest.approx(expected)
    first = ba.project(fit, rules.ICESProduction(), 1).draws["catch_after_rule"][0, :, 0]
    np.testing.assert_allclose(first, expected)


def test_the_production_rule_takes_spicts_other_fractiles():
    fit, status, OFL, F = depleted(0.17)
    rule = rules.ICESProduction(biomass_quantile=0.35, F_quantile=0.35)
    share = np.quantile(status, 0.35) / 0.5 * np.median(F) / np.quantile(F, 0.65)
    assert 0.4 < share < 0.9
    found = ba.catch_advice(fit, rule)["advice"][0]
    assert found == pytest.approx(share * np.quantile(OFL, 0.35))
    with pytest.raises(ba.InputError, match="quantile"):
        sim.Procedure(replace(rule, quantile=0.5), sim.Perfect())


@pytest.mark.parametrize(
    ("rule", "share"),
    [
        (rules.FortyTen(), lambda d: 0.4 / d * (d - 0.1) / 0.3),
        (rules.Threshold(trigger=0.4, cutoff=0.15), lambda d: d / 0.4),
    ],
)
def test_every_ramp_reads_the_median_status_once(rule, share):
    fit, status, OFL, _ = depleted(0.14)
    expected = share(np.median(status) / 2) * np.median(OFL)
    assert ba.catch_advice(fit, rule)["advice"][0] == pytest.approx(expected)


def test_each_run_of_a_closed_loop_has_its_own_median():
    stock = schaefer([0.1, 0.2, 0.3, 0.05, 0.1, 0.9, 0.6, 0.7, 0.8])
    found = advice(rules.ICESProduction(quantile=0.5), stock, runs=3)
    np.testing.assert_allclose(found, [0.8 * 0.2 * 200, 0, 0.2 * 700])


def test_the_ices_ramp_gives_the_F_advised_for_north_sea_cod_in_2022():
    stock = schaefer(0.25, K=4 * 73_000, r=2)
    rule = rules.ICES(F=0.28, B_trigger=97_777, B_lim=69_841)
    assert rule.applied_F(stock)[0] == pytest.approx(0.21, abs=0.005)


def test_the_ices_rule_cuts_the_catch_to_reach_B_lim():
    # These stocks of 150, 190 and 300 grow to 201, 251.56 and 384.
    stock, rule = schaefer([0.15, 0.19, 0.3]), rules.ICES(B_trigger=300, B_lim=240)
    np.testing.assert_allclose(advice(rule, stock, runs=3), [0, 11.56, 60], atol=1e-3)
    np.testing.assert_allclose(rule.applied_F(stock), [0, 11.56 / 190, 0.2], atol=1e-5)
    np.testing.assert_allclose(advice(rule, stock), 11.56, atol=1e-3)


def test_the_ices_rule_leaves_an_even_chance_of_the_models_B_lim():
    fit, rule = prior_fit(small_model(), 201), rules.ICES(F=1.5, B_trigger=1e-3)
    ssb = ba.project(fit, [0, rule], 1).draws["biomass"][..., -1].median("draw")
    limited = replace(fit, model=fit.model.replace(B_lim=float(ssb.mean())))
    vars(limited)["checks"] = []
    risks = ba.risk(ba.project(limited, rule, 1), "B_over_Blim < 1")["probability"]
    assert risks.iloc[-1] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("category", "buffers"),
    [(1, [0.935, 0.930, 0.896]), (2, [0.874, 0.865, 0.803]), (3, [0.778] * 3)],
)
def test_the_west_coast_buffers_are_the_published_ones(category, buffers):
    rule = from_table({"rule": "pfmc", "category": category})
    found = [advice(rule, schaefer(0.5, year=2023 + years))[0] / 100 for years in (2, 3, 11)]
    assert np.round(found, 3).tolist() == buffers


def test_the_west_coast_rule_gives_the_limit_for_petrale_sole_in_2026():
    stock = schaefer(0.243, K=2424 / 0.2 / 0.243, year=2026)
    # The published depletion is rounded, which is worth 2 t of the catch limit.
    assert advice(rules.PFMC(trigger=0.25, limit=0.05), stock) == pytest.approx(2238, abs=2)


def test_west_coast_sigma_follows_a_high_M_and_a_wide_posterior():
    z = stats.norm.ppf(0.45)
    found = advice(rules.PFMC(), schaefer(0.5, year=2028, M=0.3))
    assert found == pytest.approx(100 * np.exp(z * 0.5 * (1 + 0.52 * 0.3 * 4)))
    wide = schaefer(np.full(3, 0.5), K=1000 * np.exp([-1, 0, 1]), year=2024)
    assert advice(rules.PFMC(), wide) == pytest.approx(100 * np.exp(z * np.sqrt(2 / 3)))


def test_the_west_coast_buffer_widens_in_a_projection_but_not_with_yearly_assessments():
    priors = {"K": 1000, "r": 0.4, "initial_depletion": 1, "depletion": beta(mean=0.5, sd=0.2)}
    model = ba.Production(ba.Stock([2021, 2022], [30, 30]), priors, process_error=False)
    fit = prior_fit(model, 2)
    result = ba.advise(fit, rules.PFMC(), 10, interim=[30, 30], states_by="scenario")
    buffers = result.projection.draws["F_over_FMSY"][0, 0].sel(year=[2025, 2026, 2034])
    assert buffers.round(3).values.tolist() == [0.935, 0.930, 0.896]
    assert result.tables["catch_advice"]["buffer"][0] == pytest.approx(0.935, abs=5e-4)
    procedure = sim.Procedure(rules.PFMC(), sim.Perfect(), decision_lag=2)
    loop = ba.evaluate(sim.Scenario(sim.from_fit(fit), years=12), procedure, runs=2, workers=1)
    assert float(loop.trajectories()["F_over_FMSY"][0, -1]) == pytest.approx(0.935, abs=0.005)


def test_albacores_catch_at_F_MSY_from_spicts_estimates():
    """SPiCT gives 21.3, as its biomass grows within the year. Its rule needs its covariances."""
    stock = replace(schaefer(56.6971 / 201.475, K=201.475), F_MSY=np.array([0.371781]))
    assert advice(rules.ConstantF(), stock) == pytest.approx(21.3, rel=0.015)
