import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayes_assess as ba
from bayes_assess import priors
from bayes_assess import screening as sc
from bayes_assess.engine.compat import to_groups

AGE = np.arange(2, 11)
CATCH = np.array([410, 260, 170, 88, 61, 30, 24, 11, 8])
#: Fish with Z = 0.5, k = 0.2, linf = 100 and full selection at 30, without sampling error.
LENGTHS = 100 - 70 * np.exp(-0.2 * stats.expon.ppf((np.arange(20_000) + 0.5) / 20_000, scale=2))


def test_catch_curve_draws_give_the_classical_interval():
    result = sc.catch_curve([0, 1, *AGE], [5, 200, *CATCH], draws=100_000)
    line = stats.linregress(AGE, np.log(CATCH))
    assert (result.estimate["Z"], result.estimate["Z_se"]) == pytest.approx(
        (-line.slope, line.stderr)
    )
    limits = stats.t.interval(0.95, AGE.size - 2, -line.slope, line.stderr)
    assert np.quantile(result.draws["Z"], [0.025, 0.975]) == pytest.approx(limits, abs=5e-4)
    assert "Ages 2 to 10" in result.notes[0]
    assert to_groups(result.idata)["posterior"]["Z"].shape == (1, 100_000)


def test_weighted_curve_and_chapman_robson_match_their_formulas():
    weight = np.polyval(np.polyfit(AGE, np.log(CATCH), 1), AGE)
    slope = np.polyfit(AGE, np.log(CATCH), 1, w=np.sqrt(weight))[0]
    assert sc.catch_curve(AGE, CATCH, method="weighted").estimate["Z"] == pytest.approx(-slope)
    total = CATCH @ (AGE - 2)
    result = sc.catch_curve(AGE, CATCH, method="chapman-robson")
    assert result.estimate["survival"] == pytest.approx(total / (CATCH.sum() + total - 1))
    assert result.draws["Z"].std() == pytest.approx(result.estimate["Z_se"], rel=0.05)
    with pytest.warns(ba.InputWarning, match="older than the last age"):
        sc.catch_curve(AGE, CATCH, ages=(2, 4), method="chapman-robson")


def test_year_class_curves_recover_every_term_with_Z_positive():
    year, age, second = (x.ravel() for x in np.meshgrid(range(2000, 2008), range(1, 7), [0, 1]))
    strength = np.random.default_rng(0).normal(size=20)[year - age - 1994]
    index = np.exp(strength - 0.6 * age + 0.9 * np.log(age + 1) - 1.5 * second)
    found = sc.year_class_curve(year, age, index, np.where(second, "b", "a"), curvature=True)
    values = found.estimate["Z"], found.estimate["curvature"], found.estimate["survey_effect"]["b"]
    assert values == pytest.approx((0.6, 0.9, -1.5))
    assert list(to_groups(found.idata)["posterior"]["survey"]) == ["b"]


def test_Z_against_effort():
    found = sc.partition_mortality([0.31, 0.39, 0.49, 0.61], [10, 20, 30, 40])
    assert dict(found.estimate) == pytest.approx({"M": 0.2, "q": 0.01})


def test_estimators_from_size_return_the_true_Z():
    growth = {"linf": 100, "k": 0.2, "lc": 30}
    with_small = np.append(LENGTHS, np.full(5000, 20))
    results = [
        sc.mean_length(with_small, **growth),
        sc.mean_length(LENGTHS.mean(), LENGTHS.size, **growth),
        sc.mean_length(LENGTHS, **growth, method="per-fish", draws=500),
        sc.mean_weight(0.01 * LENGTHS**3, winf=1e4, k=0.2, wc=270, draws=500),
    ]
    for result in results:  # the logarithm of the mean would give 0.595, and its cube root 0.467
        assert result.estimate["Z"] == pytest.approx(0.5, abs=5e-4)
        assert result.draws["Z"].std() == pytest.approx(0.5 / np.sqrt(LENGTHS.size), rel=0.12)
    few = np.array([35.0, 50, 80])
    per_fish = sc.mean_length(few, **growth, method="per-fish").estimate["Z"]
    assert per_fish == pytest.approx(0.75 * 0.2 / np.log(70 / (100 - few)).mean())


def test_uncertain_growth_widens_Z_and_impossible_draws_are_reported():
    k, linf = priors.lognormal(median=0.2, log_sd=0.3), priors.lognormal(median=60, log_sd=0.15)
    Z = sc.mean_length(LENGTHS, linf=100, k=k, lc=30).draws["Z"]
    assert np.log(Z).std() == pytest.approx(0.3, rel=0.05)
    with pytest.warns(ba.InputWarning, match=r"linf in 1\d\.\d%"):
        sc.mean_length(LENGTHS, linf=linf, k=0.2, lc=30)


@given(st.floats(1, 1e9), st.floats(0.01, 0.3), st.floats(1e-3, 1e6))
def test_the_first_period_sees_the_whole_stock_in_any_units(N0, share, effort):
    efforts = np.full(6, effort)
    catch = N0 * share * (1 - share) ** np.arange(6)
    assert dict(sc.leslie(catch, efforts, draws=100).estimate) == pytest.approx(
        {"N0": N0, "q": share / effort}
    )
    catch = N0 * share * np.exp(-share * np.arange(6))
    found = sc.delury(catch, efforts, draws=100).estimate
    assert dict(found) == pytest.approx({"N0": N0, "q": share / effort})


def depleted(rng, sd, recruitment, N0=5000.0, M=0.08):
    catch, effort, N = rng.uniform(150, 350, 10), [], N0
    for taken in catch:
        effort.append(taken / (0.002 * (N * np.exp(-M / 2) - taken / 2)) * rng.lognormal(0, sd))
        N = (N * np.exp(-M / 2) - taken) * np.exp(-M / 2) + recruitment * N0 * -np.expm1(-M)
    return catch, effort


@pytest.mark.parametrize("recruitment", [False, True])
def test_modified_delury_recovers_the_stock_and_covers(recruitment):
    rng, options = np.random.default_rng(2), {"M": 0.08, "recruitment": recruitment, "draws": 500}
    exact = sc.modified_delury(*depleted(rng, 0, recruitment), **options)
    assert dict(exact.estimate) == pytest.approx({"N0": 5000, "q": 0.002}, rel=1e-5)
    fits = [sc.modified_delury(*depleted(rng, 0.05, recruitment), **options) for _ in range(150)]
    for name, truth in exact.estimate.items():
        assert 0.83 < np.mean([0.05 < np.mean(f.draws[name] < truth) < 0.95 for f in fits]) < 0.97
    data, M = depleted(rng, 0.02, recruitment), priors.lognormal(median=0.08, log_sd=0.3)
    vague, sure = (sc.modified_delury(*data, **options | {"M": m}).draws["N0"] for m in (M, 0.08))
    assert vague.std() > 1.5 * sure.std()


def test_size_indicators_count_the_right_fish():
    found = sc.size_indicators(
        [30, 50, 55, 66, 70], [4, 3, 1, 1, 1], length_at_maturity=50, linf=90
    )
    expected = {"mature": 0.6, "optimal": 0.2, "mega_spawners": 0.1, "optimum_length": 60}
    assert dict(found.estimate) == pytest.approx(expected)
    assert found.draws["mature"].mean() == pytest.approx(6.5 / 11, abs=0.01)


def test_surplus_production_skips_gaps():
    found = sc.surplus_production([1, 2, 3, 5], [50, 45, 47, 9], [20, 10, 5, 1], q=0.5, se=0.1)
    assert found.estimate["production"].to_dict() == {1: 10, 2: 14}
    assert found.draws["production"][:, 0].std() == pytest.approx(np.hypot(10, 9), rel=0.05)
    assert list(found.summary().quantity[:2]) == ["production[1]", "production[2]"]


def test_decline_uses_three_generations_or_ten_years():
    year = np.arange(1960, 2021)
    index = np.exp(-0.03 * np.maximum(year - 1990, 0) + 0.01 * (-1) ** year)
    found = sc.decline(year, index, generation_time=10)
    assert found.estimate["decline"] == pytest.approx(1 - np.exp(-0.9), abs=1e-3)
    assert list(found.probabilities.values()) == [1, 1, 0]
    assert list(
        sc.decline(year, index, generation_time=10, criterion="A1").probabilities.values()
    ) == [1, 0, 0]
    assert sc.decline(year, index, generation_time=2).estimate["period"] == 10
    with pytest.warns(ba.InputWarning, match="extended to a period of 90"):
        sc.decline(year, index, generation_time=30)


def test_decline_covers_when_residuals_are_autocorrelated():
    rng, year = np.random.default_rng(0), np.arange(31)
    noise = rng.multivariate_normal(0 * year, 0.04 * 0.6 ** abs(year - year[:, None]), 150)
    fits = [
        sc.decline(year + 1990, np.exp(e - 0.02 * year), generation_time=10, draws=400)
        for e in noise
    ]
    assert 0.83 < np.mean([0.05 < np.mean(f.draws["trend"] < -0.02) < 0.95 for f in fits]) < 0.97


RISING, FLAT = [10, 12, 15, 19], [1, 1, 1, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sc.leslie(RISING, FLAT), "no depletion"),
        (lambda: sc.leslie([7, 7, 7, 7], FLAT), "no depletion"),
        (lambda: sc.delury(RISING, FLAT), "no depletion"),
        (lambda: sc.modified_delury([20, 19, 18, 17], FLAT, M=0.2), "no faster than M"),
        (lambda: sc.leslie([9, 5], [1, 1]), "at least 3"),
        (lambda: sc.leslie([9, 5, 3], [1, 0, 1]), "Period 2 has a catch but no effort"),
        (lambda: sc.leslie([9, 5, np.nan], [1, 1, 1]), "finite"),
        (lambda: sc.leslie([9, 5, 3], [1, 1]), "one length"),
        (lambda: sc.catch_curve([1, 2, 3, 4], RISING), "no mortality"),
        (lambda: sc.catch_curve([1, 2, 3, 4], RISING, ages=(1, 4)), "do not fall"),
        (lambda: sc.catch_curve([1, 1, 2, 3], RISING), "twice"),
        (lambda: sc.catch_curve(AGE, CATCH / 1062, method="chapman-robson"), "counts of fish"),
        (lambda: sc.year_class_curve([2000] * 9, AGE, CATCH), "usable values"),
        (lambda: sc.partition_mortality([0.5, 0.4, 0.3], [1, 2, 3]), "does not rise"),
        (lambda: sc.partition_mortality([0.1, 0.4, 0.7], [1, 2, 3]), "cannot be M"),
        (lambda: sc.mean_length(105, 50, linf=100, k=0.2, lc=30), "mean length, 105, is not below"),
        (lambda: sc.mean_length([40, 101], linf=100, k=0.2, lc=30, method="per-fish"), "largest"),
        (lambda: sc.mean_weight(500, 50, winf=1e4, k=0.2, wc=270), "not their mean"),
        (lambda: sc.surplus_production([1, 2], [1, 1], [90, 90], se=0.1), "Give the q"),
    ],
)
def test_data_that_contradict_a_method_are_named(call, message):
    with pytest.raises(ba.InputError, match=message):
        call()


def test_estimates_become_priors_that_models_accept():
    roughy = ba.read_assessment(ba.example("simulated-roughy")).model
    year = np.arange(1989, 2020)
    index = np.random.default_rng(0).lognormal(-0.02 * (year - 1989), 0.15)
    fall = sc.decline(year, index, generation_time=10)
    stock = sc.leslie([900, 790, 730, 650, 600], np.ones(5))
    made = {
        "M": sc.catch_curve(AGE, CATCH).prior("Z", times=0.1),
        "B0": stock.prior("N0", times=40),
        "depletion": fall.prior("remaining", times=priors.uniform(lower=0.7, upper=0.9)),
    }
    assert made["B0"].quantile(0.5) == pytest.approx(40 * stock.estimate["N0"], rel=0.02)
    assert made["depletion"].quantile(0.5) == pytest.approx(0.8 * np.exp(-0.6), rel=0.15)
    model = roughy.replace(priors=made)
    assert (model.depletion_priors[0].year, "Leslie" in model.priors["B0"].source) == (2019, True)
    limit = ba.dcac(roughy.stock, M=made["M"], decline=fall.prior("decline"), seed=1)
    assert 0 < np.median(limit.draws) < roughy.stock.catch.mean()
    with pytest.raises(ba.InputError, match="depletion at that time"):
        fall.prior("remaining")
