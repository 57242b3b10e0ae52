"""Rules, assessments, lags, measures and tuning."""

import numpy as np
import pandas as pd
import pytest

import bayes_assess as ba
from bayes_assess import simulation as sim
from bayes_assess.simulation.measures import by_run
from tests.prior_fits import prior_fit
from tests.simulated_cod import MATURITY, M, cod

BIOLOGY = ba.Biology.from_parameters(max_age=12, k=0.3, linf=80, age_at_maturity=3)
PRIORS = {"B0": 1000, "M": ba.priors.uniform(lower=0.08, upper=0.4), "steepness": 0.7}
MODEL = sim.from_priors(BIOLOGY, PRIORS | {"recruitment_sd": [0.3, 0.4], "depletion": 0.4})
SCENARIO = sim.Scenario(MODEL, sim.Observation(surveys={"survey": sim.Survey(cv=0.1)}), years=25)
AT_AGE = sim.Observation(surveys={"s": sim.Survey(of="ages", cv=0, timing=0.5)}, catch_at_age_cv=0)


def tac(rule, index, last=100.0):
    values, years = np.array([index], dtype=float), np.arange(len(index))
    samples, surveys = {"mean_length": values}, {"s": sim.Survey()}
    return rule(
        sim.Observed(9, years, np.array([last]), values, {"s": values}, samples, surveys, 1)
    )[0]


def test_empirical_rules_by_hand():
    banded = sim.SurveyRate(0.1, thresholds=[20, 40], multipliers=[0.5, 1, 2])
    assert [tac(banded, [9, x]) for x in (20, 30, 41, np.nan)] == pytest.approx([1, 3, 8.2, 100])
    trend = sim.SurveyTrend(0.1)
    assert tac(trend, [1, 2]) == pytest.approx(0.2)
    assert tac(trend, [1, 2, np.nan, 3, 4, 3, 2, 5]) == pytest.approx(0.5 * 1.1**2 * 0.8)
    slope = sim.IndexSlope(2, initial_rate=0.1)
    assert tac(slope, [50, 1, 1, 30]) == pytest.approx(3)
    assert tac(slope, [50, *np.exp([0, -0.1, np.nan, -0.3, -0.4, -0.5])]) == pytest.approx(80)
    assert tac(sim.MeanLength(50, gain=2, years=2), [90, 44, 46]) == pytest.approx(80)


def test_a_function_sees_only_lagged_read_only_observations():
    seen = []
    procedure = sim.Procedure(
        lambda data: seen.append(data) or 5, data_lag=2, decision_lag=1, interval=4
    )
    ba.evaluate(SCENARIO, procedure, runs=2)
    assert [(data.year, data.years[-1]) for data in seen[:2]] == [(1, -2), (5, 2)]
    assert (seen[1].new_years, seen[1].index().shape, seen[1].catch.flags.writeable) == (
        4,
        (2, 32),
        False,
    )


def test_limits_on_the_tac():
    wishes = {1: 10, 2: 100, 3: 0, 4: 0, 5: 0}
    limits = {"max_increase": 0.2, "max_decrease": 0.5, "min_tac": 4, "max_tac": 14}
    found = ba.evaluate(
        SCENARIO, sim.Procedure(lambda data: wishes.get(data.year, 99), **limits), runs=2
    )
    assert found.trajectories().tac[0, 1:7].to_numpy() == pytest.approx([14, 7, 4, 4, 4.8, 5.76])


def steady_cod(F):
    return sim.from_numbers(
        *cod(np.append(np.linspace(0.1, F, 20), np.full(40, F)), 0), fbar_ages=(3, 6)
    )


@pytest.mark.slow
def test_without_noise_every_assessment_reaches_the_target_F():
    rule, cycle = ba.rules.ConstantF(F=0.4), {"decision_lag": 1, "intermediate": "tac"}
    procedures = {
        "perfect": sim.Procedure(rule, sim.Perfect(), **cycle),
        "status quo": sim.Procedure(rule, sim.Perfect(), decision_lag=1),
        "xsa": sim.Procedure(rule, sim.XSA(recruitment_years=5, shrink_ages=3), **cycle),
        "biased": sim.Procedure(rule, sim.Shortcut(cv=0, bias=1.2)),
    }
    result = ba.evaluate(sim.Scenario(steady_cod(0.6), AT_AGE, years=60), procedures, runs=2)
    F = {name: result.trajectories(name).F[0].to_numpy() for name in procedures}
    assert F["perfect"] == pytest.approx(0.4, rel=1e-6)
    assert F["status quo"][1] < 0.37  # it supposes that the first year was fished as before
    assert F["status quo"][-1] == pytest.approx(0.4)
    # Cohort analysis only approximates the continuous fishing of the truth.
    assert F["xsa"][[0, -1]] == pytest.approx(0.4, rel=0.03)
    caught = [result.trajectories(name).catch[0, 0] for name in ("biased", "perfect")]
    assert caught[0] == pytest.approx(1.2 * caught[1])


def test_a_large_cut_in_F_takes_two_steps():
    procedure = sim.Procedure(ba.rules.ConstantF(F=0.1), sim.Perfect(), two_step=True)
    found = ba.evaluate(sim.Scenario(steady_cod(0.8), years=3), procedure, runs=2).trajectories()
    assert found.F[0].to_numpy() == pytest.approx([0.4, 0.1, 0.1])


def test_a_failed_assessment_is_counted_and_the_tac_stands():
    procedure = sim.Procedure(ba.rules.ConstantF(F=0.1), sim.XSA(max_iterations=1))
    result = ba.evaluate(sim.Scenario(steady_cod(0.8), AT_AGE, years=3), procedure, runs=2)
    assert list(result.runs()["failed_assessments"]) == [1, 1]
    assert list(result.runs()["mean_tac_change"]) == [0, 0]


@pytest.mark.parametrize("name", ["albacore", "simulated-rockfish-db-sra", "simulated-rockfish"])
def test_a_fit_becomes_an_operating_model(name):
    fit = prior_fit(ba.read_assessment(ba.example(name)).model, draws=20)
    scenario = sim.Scenario(sim.from_fit(fit), SCENARIO.observation, years=5)
    at_msy = sim.Procedure(ba.rules.ConstantF(times_F_MSY=0.5), sim.Perfect())
    result = ba.evaluate(scenario, {"F": at_msy, "slope": sim.Procedure(sim.IndexSlope())}, runs=20)
    first = result.trajectories("F").isel(year=0)
    assert np.sort(first.depletion) == pytest.approx(np.sort(fit.posterior["depletion"][0, :, -1]))
    assert first.F_over_FMSY.median() == pytest.approx(0.5)
    assert first.year == fit.model.stock.years[-1] + 1
    curve = result.equilibrium()
    assert curve.catch.max() == pytest.approx(float(fit.posterior["MSY"].median()), rel=0.3)


def test_a_catch_at_age_fit_carries_its_history_at_age():
    stock = cod()[0]
    fit, seen = prior_fit(ba.CatchAtAge(stock), draws=4), []
    scenario = sim.Scenario(sim.from_fit(fit), AT_AGE, years=3)
    rule = ba.rules.ConstantF(F=0.2)
    procedures = {
        "spy": sim.Procedure(lambda data: seen.append(data) or 0),
        "xsa": sim.Procedure(rule, sim.XSA()),
    }
    result = ba.evaluate(scenario, procedures, runs=4)
    N, F = (
        fit.posterior[name].to_numpy()[0, :, 29].reshape(4, 8)
        for name in ("numbers_at_age", "F_at_age")
    )
    Z = F + fit.posterior["M"].to_numpy()[0, :, None] * M / np.average(M, weights=MATURITY)
    found = np.sort(seen[0].samples["catch_at_age"][:, -1], axis=0)
    assert found == pytest.approx(np.sort(N * F / Z * -np.expm1(-Z), axis=0), rel=1e-3)
    assert (result.trajectories("xsa").catch > 0).all()


def test_the_production_fit_steers_a_stock_to_msy():
    years = np.arange(1981, 2011)
    stock = ba.Stock(years, np.interp(years, [1981, 1995, 2000, 2010], [60, 150, 60, 40]))
    truth = {"K": 1000, "r": 0.4, "initial_depletion": 1, "process_sd": 0.02}
    model = ba.Production(stock, truth | {"depletion": ba.priors.beta(mean=0.7, sd=0.1)})
    scenario = sim.Scenario(
        sim.from_fit(prior_fit(model, 10)), SCENARIO.observation, years=30, burn_in=20
    )
    rules = {"msy": ba.rules.ConstantF(), "cautious": ba.rules.PStar(0.1)}
    result = ba.evaluate(
        scenario, {k: sim.Procedure(v, sim.ProductionFit()) for k, v in rules.items()}, runs=10
    )
    F = result.performance.query("measure == 'mean_F'").set_index("procedure")["value"]
    assert F["msy"] == pytest.approx(0.2, rel=0.15)
    assert result.runs("msy")["failed_assessments"].mean() < 0.02
    assert F["cautious"] < 0.95 * F["msy"]


def test_measures_by_hand():
    tacs = np.array([[100, 104, 114, 120.0], [100, 50, 50, 0]])
    depletion = np.array([[0.3, 0.3, 0.3, 0.5], [0.15, 0.05, 0.19, 0.5]])
    series = dict.fromkeys(["F", "F_over_FMSY", "capped", "failed"], 0 * tacs)
    series |= {"catch": tacs, "tac": tacs, "depletion": depletion, "ssb": 10 * depletion}
    found = by_run(
        series | {"B_over_BMSY": depletion / 0.4}, sim.Limits(B_lim=1, B_pa=4, low_catch=60)
    )
    expected = {
        "mean_catch": [109.5, 50],
        "mostly_low_catch": [0, 1],
        "mean_tac_change": [20 / 3, 100 / 3],
        "catch_variation": [20 / 438, 0.5],
        "mostly_change_under_15": [1, 0],
        "mostly_change_under_5": [0, 0],
        "mostly_20_to_40": [1, 0],
        "mostly_below_20": [0, 1],
        "mostly_below_10": [0, 0],
        "years_below_limit": [0, 0.25],
        "highest_yearly_risk": [0, 1],
        "years_below_B_pa": [0.75, 0.75],
        "years_green": [0.25, 0.25],
    }
    assert {name: list(found[name]) for name in expected} == {
        k: pytest.approx(v) for k, v in expected.items()
    }


def test_tuning_meets_the_target_and_the_tree_finds_the_cause():
    def make(rate):
        return sim.Procedure(sim.SurveyRate(rate))

    tuned = sim.tune(make, SCENARIO, between=(0.5, 0.02), target=0.1, runs=200)
    assert 0.095 < tuned.risk <= 0.1
    result = ba.evaluate(SCENARIO, make(tuned.value), runs=400, seed=7)
    assert result.runs()["years_below_limit"].mean() == pytest.approx(0.1, abs=4 * tuned.mcse)
    tree = sim.risk_tree(result)
    assert (tree.importance.index[0], tree.leaves.condition[0][:3]) == ("M", "M ≤")
    assert np.average(tree.leaves.value, weights=tree.leaves.runs) == pytest.approx(
        result.runs()["years_below_limit"].mean()
    )
    with pytest.raises(ba.InputError, match="does not lie between"):
        sim.tune(make, SCENARIO, between=(0.001, 0.002), runs=10)


@pytest.mark.slow
def test_results_are_identical_on_any_workers_and_share_random_numbers():
    procedures = {name: sim.Procedure(sim.SurveyRate(0.1)) for name in "ab"}
    procedures["own"] = sim.Procedure(lambda data: 0.1 * data.index()[:, -1])
    alone = ba.evaluate(SCENARIO, procedures, runs=260)
    assert alone.trajectories("a").equals(alone.trajectories("own"))
    assert alone.runs("a")["M"].nunique() == 260
    pd.testing.assert_frame_equal(
        alone.performance,
        ba.evaluate(SCENARIO, procedures, runs=260, workers=2).performance,
        check_exact=True,
    )


def nothing(data):
    return np.nan


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sim.Procedure(ba.rules.ConstantF()), "needs an assessment"),
        (lambda: sim.Procedure(sim.SurveyRate(0.1), sim.Perfect()), "takes no assessment"),
        (lambda: sim.Procedure(ba.rules.PStar(), sim.Perfect()), "quantile"),
        (lambda: sim.Procedure(ba.rules.CCAMLR(), sim.Perfect()), "year by year"),
        (lambda: sim.Procedure(nothing), "not a finite number"),
        (lambda: sim.Procedure(sim.MeanLength(40)), "mean_length_cv"),
        (lambda: sim.Procedure(sim.IndexSlope()), "one biomass index"),
        (lambda: sim.Procedure(ba.rules.ConstantF(), sim.XSA()), "XSA gives no B0"),
        (lambda: sim.Procedure(ba.rules.FortyTen(F=0.1), sim.XSA()), "XSA gives no B0"),
        (lambda: sim.Procedure(ba.rules.SESSF(), sim.XSA()), "XSA gives no B0"),
    ],
)
def test_faults_are_named(make, message):
    with pytest.raises(ba.InputError, match=message):
        ba.evaluate(sim.Scenario(MODEL, AT_AGE, years=2), make(), runs=2)
