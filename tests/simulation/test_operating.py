"""The operating model and its observations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayes_assess as ba
from bayes_assess import simulation as sim
from bayes_assess.simulation.random_streams import RandomStreams, quantiles
from tests import simulated_cod
from tests.simulated_cod import MATURITY, SELECTIVITY, WEIGHT, M, cod

BIOLOGY = ba.Biology.from_parameters(
    max_age=12, k=0.3, linf=80, age_at_maturity=3, maturity_width=1
)
STEADY = {"B0": 1000.0, "M": 0.25, "steepness": 0.7, "recruitment_sd": 0.0, "depletion": 0.4}


def invented(**changes):
    priors = {name: changes.pop(name, value) for name, value in STEADY.items()}
    return sim.from_priors(BIOLOGY, priors, **{"unfished_years": 15, "fished_years": 40} | changes)


def at_F(F):
    return sim.Procedure(ba.rules.ConstantF(F=F), sim.Perfect(), controls="F")


def paths(model, procedure, runs=2, years=60, **scenario):
    return ba.evaluate(
        sim.Scenario(model, years=years, **scenario), procedure, runs=runs
    ).trajectories()


def watched(model, observation, runs=2, years=6, tac=20.0):
    """Return the last record that a rule was given, and the true trajectories."""
    seen = []
    procedure = sim.Procedure(lambda data: seen.append(data) or tac)
    truth = paths(model, procedure, runs, years, observation=observation)
    return seen[-1], truth


@pytest.mark.parametrize("curve", ["beverton-holt", "ricker"])
@pytest.mark.parametrize("equation", ["pope", "baranov"])
def test_a_year_equals_that_of_a_projection(curve, equation):
    model = invented(recruitment=curve, catch_equation=equation, recruitment_sd=0.5)
    random = RandomStreams(0, 0, 5)
    start = model.start(random)
    assert start.history[-1].ssb == pytest.approx(400, rel=1e-3)
    stock, fishery, rng = (
        start.population,
        model.fishery(start.population, random),
        random.stream("process"),
    )
    for tac in (50.0, 0.0, 1e6, 30.0):
        stock, expected = stock.advance(stock.F_for(np.full(5, tac)), rng)
        year = fishery.year(np.full(5, tac))
        assert np.array([year.ssb, year.catch, year.F, year.capped]) == pytest.approx(
            np.array(expected)
        )
        assert fishery.population.numbers == pytest.approx(stock.numbers)
        assert year.killed[:, 0] @ BIOLOGY.weight == pytest.approx(year.catch)


def test_equilibrium_msy_and_regimes_agree_with_per_recruit_theory():
    model = invented(catch_equation="baranov")
    schedule = {
        "weight": BIOLOGY.weight,
        "maturity": BIOLOGY.maturity,
        "selectivity": BIOLOGY.maturity,
    }
    F_MSY = float(
        ba.biology.PerRecruit(M=0.25, **schedule).msy(ba.biology.StockRecruit(0.7))["F_MSY"]
    )
    cases = {"same": model, "shifted": model.replace(regime_shifts={3: 2, 10: 0.5})}
    result = ba.evaluate(
        {k: sim.Scenario(v, years=120) for k, v in cases.items()}, at_F(F_MSY), runs=2
    )
    same, shifted = (result.trajectories(scenario=name).to_dataframe().iloc[-1] for name in cases)
    assert [same.F_over_FMSY, same.B_over_BMSY, shifted.B_over_BMSY] == pytest.approx(
        [1] * 3, abs=2e-3
    )
    assert [shifted.catch, shifted.depletion] == pytest.approx(
        [same.catch / 2, same.depletion], rel=1e-4
    )
    curve = result.equilibrium([0, F_MSY], "same")
    assert [*curve.ssb, *curve.catch] == pytest.approx([1000, same.ssb, 0, same.catch], rel=1e-4)


def test_year_classes_have_a_mean_of_one_and_the_stated_spread():
    model = invented(steepness=1.0).replace(recruitment_sd=0.8, recruitment_autocorrelation=0.8)
    random = RandomStreams(1, 0, 3000)
    fishery, logs = model.fishery(model.start(random).population, random), []
    for _ in range(60):
        fishery.year(np.zeros(3000))
        logs.append(np.log(fishery.population.numbers[:, 0, 0] / fishery.population.R0))
    logs = np.array(logs[25:])
    linked = np.corrcoef(logs[1:].ravel(), logs[:-1].ravel())[0, 1]
    assert [np.exp(logs).mean(), logs.std(), linked] == pytest.approx([1, 0.8, 0.8], abs=0.02)


def test_spawning_at_mid_year_follows_half_of_the_mortality():
    found = paths(invented(spawning_time=0.5), at_F(0.2))
    random, model = RandomStreams(0, 0, 1), invented(spawning_time=0.5)
    N = model.start(random).population.numbers[0, 0] * np.exp(-0.125)
    mature, selected = BIOLOGY.weight * BIOLOGY.maturity, BIOLOGY.maturity / BIOLOGY.maturity.max()
    assert found.ssb[0, 0] == pytest.approx(N * np.sqrt(1 - 0.2 * selected) @ mature)
    assert paths(model, at_F(0.0), years=150).ssb[0, -1] == pytest.approx(1000)


def test_given_numbers_yield_their_own_curve_and_carry_on():
    stock, N, F = cod(recruitment_sd=0)
    model = sim.from_numbers(stock, N, F, last_year=1995, fbar_ages=(3, 6))
    found = paths(model, at_F(F[3][1996]), years=2)
    assert list(found.year) == [1996, 1997]
    assert found.ssb[0].to_numpy() == pytest.approx(
        N.loc[1996:1997] @ (WEIGHT * MATURITY), rel=1e-6
    )
    assert found.catch[0, 0] == pytest.approx(stock.catch[25], rel=1e-6)
    alive = np.exp(-np.append(0, np.cumsum(M[:-1]))) / np.append(np.ones(7), 1 - np.exp(-0.2))
    B0 = simulated_cod.SCALE * np.log(simulated_cod.SLOPE * alive @ (WEIGHT * MATURITY))
    assert found.ssb[0, 0] / found.depletion[0, 0] == pytest.approx(B0, rel=1e-6)
    noisy = cod()
    usual, low = (sim.from_numbers(*noisy, slope_quantile=q).source.curve for q in (0.5, 0.25))
    ssb = (noisy[1] @ (WEIGHT * MATURITY)).to_numpy()[:-1]
    line = stats.linregress(ssb, np.log(noisy[1][1].to_numpy()[1:] / ssb))
    assert np.log(low.slope / usual.slope) == pytest.approx(
        -0.6745 * line.intercept_stderr, rel=0.03
    )


def test_discards_varying_schedules_and_the_cap():
    model = sim.from_numbers(*cod(recruitment_sd=0), fbar_ages=(3, 6))
    whole, thrown = (paths(model.replace(discards=d), at_F(0.5), years=5) for d in (0, 0.25))
    assert thrown.catch.to_numpy() == pytest.approx(0.75 * whole.catch.to_numpy())
    assert thrown.ssb.to_numpy() == pytest.approx(whole.ssb.to_numpy())
    varied = paths(model.replace(weight_cv=0.2, selectivity_cv=0.3), at_F(0.5), runs=2000, years=2)
    parts = model.start(RandomStreams(0, 0, 1)).population.numbers[0, 0] * WEIGHT * MATURITY
    moments = [varied.ssb[:, 0].mean(), varied.ssb[:, 0].std()]
    assert moments == pytest.approx([parts.sum(), 0.2 * np.linalg.norm(parts)], rel=0.05)
    assert varied.F.to_numpy() == pytest.approx(0.5)
    greedy = paths(
        model.replace(max_F=1.5, selectivity_cv=0.3),
        sim.Procedure(ba.rules.ConstantCatch(1e9)),
        years=3,
    )
    assert (greedy.F.to_numpy(), greedy.capped.all()) == (pytest.approx(1.5), True)


def test_surveys_have_their_timing_bias_power_and_frequency():
    stock, N, F = cod(recruitment_sd=0)
    surveys = {
        "acoustic": sim.Survey(cv=0, scale_up=2, target_strength_error=3, bias=0.9, past_years=4),
        "cpue": sim.Survey(of="exploitable", cv=0, timing=0.25, power=0.5, every=3),
        "ages": sim.Survey(of="ages", cv=0, timing=0.75),
    }
    design = sim.Observation(
        surveys=surveys,
        catch_bias=0.8,
        catch_at_age_cv=0,
        mean_length_cv=0,
        length_at_age=tuple(WEIGHT ** (1 / 3)),
    )
    data, truth = watched(sim.from_numbers(stock, N, F).replace(discards=0.5), design, tac=1e4)
    assert data.index("acoustic")[0, 30:] == pytest.approx(
        0.45 * 10**0.3 * truth.ssb[0, :-1].to_numpy()
    )
    assert list(data.years[~np.isnan(data.index("acoustic")[0])][:2]) == [1997, 1998]
    biomass = (N * np.exp(-0.25 * (F + M)) @ (SELECTIVITY * WEIGHT)).to_numpy()[2::3]
    assert data.index("cpue")[0, 2:30:3] == pytest.approx(np.sqrt(biomass * biomass[0]))
    assert np.isfinite(data.index("cpue")[0]).sum() == 11
    assert data.indices["ages"][0, :30] == pytest.approx((N * np.exp(-0.75 * (F + M))).to_numpy())
    caught = stock.series[0].values
    assert data.samples["catch_at_age"][0, :30] == pytest.approx(0.8 * caught)
    assert data.samples["catch_at_age"][0, 30:] @ WEIGHT == pytest.approx(8000)  # landings only
    assert data.catch[0, 30:] == pytest.approx(8000)
    assert data.samples["mean_length"][0, :30] == pytest.approx(
        caught @ WEIGHT ** (1 / 3) / caught.sum(axis=1)
    )


def test_errors_are_unbiased_with_the_stated_cv():
    design = sim.Observation(surveys={"s": sim.Survey(cv=0.6)}, catch_cv=0.3)
    data, truth = watched(invented(), design, runs=250, years=100)
    for ratio, cv in [
        (data.index()[:, 40:] / truth.ssb[:, :-1], 0.6),
        (data.catch[:, 40:] / 20, 0.3),
    ]:
        assert [ratio.mean(), ratio.std()] == pytest.approx([1, cv], abs=0.015)
    loose = paths(
        invented(), sim.Procedure(lambda _: 10), 250, implementation_cv=0.2, implementation_bias=1.1
    )
    assert [loose.catch.mean(), loose.catch.std(), loose.tac.max()] == pytest.approx(
        [11, 2.2, 10], rel=0.02
    )


@settings(max_examples=20)
@given(st.floats(0.01, 3), st.floats(0.01, 3))
def test_a_split_normal_is_continuous_with_the_right_mean(left, right):
    table = {"dist": "split_normal", "mode": 2, "sd_left": left, "sd_right": right}
    values = quantiles("x", table, (np.arange(20_000) + 0.5) / 20_000)
    assert values.mean() == pytest.approx(2 + np.sqrt(2 / np.pi) * (right - left), abs=1e-3)
    assert np.mean(values < 2) == pytest.approx(left / (left + right), abs=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: invented(M=ba.priors.normal(mean=0.2, sd=0.1)), "M must be above 0"),
        (lambda: sim.from_priors(BIOLOGY, {"B0": 1}), "values for M, steepness"),
        (
            lambda: paths(invented().replace(regime_shifts={2030: 0.5}), at_F(0.1)),
            "not within 1 to 60",
        ),
        (lambda: paths(invented().replace(discards=[0.1, 0.2]), at_F(0.1)), "each of 12 ages"),
        (lambda: sim.Survey(timing=0.5), "has no timing"),
        (lambda: sim.from_numbers(cod()[0], cod()[1].iloc[1:], cod()[2]), "age 1 in 1971"),
    ],
)
def test_faults_are_named(call, message):
    with pytest.raises(ba.InputError, match=message):
        call()
