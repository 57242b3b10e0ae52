"""Life histories, and the rates that follow from them, against plain sums over ages."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from bayes_assess import InputError, InputWarning, priors
from bayes_assess.priors import LifeHistory, beta, lognormal

SHARK = {"M": 0.15, "age_at_maturity": 8, "litter_size": 4, "breeding_interval": 1}
FISH = {"M": 0.2, "k": 0.2, "t0": -0.5, "age_at_maturity": 4, "maturity_width": 1.5}
quick = settings(max_examples=40, deadline=None, derandomize=True, database=None)


def one(method, **traits):
    return method(LifeHistory(**traits), draws=100).draws[0]


def test_euler_lotka_check_value():
    assert one(priors.euler_lotka_r, **SHARK, max_age=30) == pytest.approx(0.11754, abs=5e-6)


def test_survival_to_maturity_runs_from_birth():
    stated = one(priors.euler_lotka_r, **SHARK, max_age=30, survival_to_maturity=0.3012)
    assert stated == pytest.approx(0.11754, abs=1e-5)
    # What the misprinted exp(−M(w − α)) gives: a decline, not the false root at −M.
    misprint = one(priors.euler_lotka_r, **SHARK, max_age=30, survival_to_maturity=0.0369)
    assert misprint == pytest.approx(-0.047, abs=5e-4)


def test_rebound_check_values():
    rebound = one(priors.rebound_potential, **SHARK, max_age=30)
    assert rebound == pytest.approx(0.04582, abs=5e-6)
    same = one(priors.euler_lotka_r, **SHARK, max_age=30, survival_to_maturity=0.12972)
    assert same == pytest.approx(rebound, abs=1e-5)


def test_F_extinct_equals_r_when_all_ages_are_fished():
    assert one(priors.F_extinct, **SHARK, age_at_selection=1) == pytest.approx(0.11773, abs=5e-6)
    assert one(priors.euler_lotka_r, **SHARK) == pytest.approx(0.11773, abs=5e-6)
    with pytest.raises(InputError, match="before age_at_maturity"):
        one(priors.F_extinct, **SHARK, age_at_selection=9)


@quick
@given(st.floats(0.02, 0.8), st.integers(1, 25), st.integers(1, 60), st.floats(0.5, 200))
def test_euler_lotka_solves_the_sum_over_ages(M, maturity, years, litter):
    traits = {"age_at_maturity": maturity, "max_age": maturity + years, "litter_size": litter}
    r = one(priors.euler_lotka_r, M=M, breeding_interval=2, **traits)
    age = np.arange(maturity, maturity + years + 1)
    assert np.sum(litter / 4 * np.exp(-(M + r) * age)) == pytest.approx(1)


def schedules(M, k, t0, age_at_maturity, maturity_width):
    age = np.arange(1, 400)
    mature = 1 / (1 + 19 ** ((age_at_maturity - age) / maturity_width))
    return age, np.exp(-M * (age - 1)), (1 - np.exp(-k * (age - t0))) ** 3, mature


@quick
@given(st.floats(0.04, 0.8), st.floats(0.05, 0.8), st.floats(1, 20), st.floats(0.21, 0.99))
def test_demographic_r_is_the_growth_rate_of_the_leslie_matrix(M, k, maturity, h):
    traits = FISH | {"M": M, "k": k, "age_at_maturity": maturity}
    _, alive, weight, mature = (x[:250] for x in schedules(**traits))
    leslie = np.diag(np.full(249, np.exp(-M)), -1)
    leslie[0] = 4 * h / (1 - h) * weight * mature / np.sum(alive * weight * mature)
    expected = np.log(np.linalg.eigvals(leslie).real.max())
    assert one(priors.demographic_r, **traits, steepness=h) == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize(("h", "selection"), [(0.4, 4), (0.7, 4), (0.7, 2)])
def test_r_and_shape_reproduce_the_age_structured_peak(h, selection):
    _, _, weight, mature = schedules(**FISH)
    selected = schedules(**FISH | {"age_at_maturity": selection})[3]

    def equilibrium(F):
        Z = 0.2 + F * selected
        alive = np.exp(-np.r_[0, np.cumsum(Z[:-1])])
        spr = alive @ (weight * mature) / (schedules(**FISH)[1] @ (weight * mature))
        alpha = 4 * h / (1 - h)
        numbers = alive * (alpha * spr - 1) / ((alpha - 1) * spr)
        return numbers @ (weight * F * selected / Z * -np.expm1(-Z)), numbers @ (weight * selected)

    F = optimize.minimize_scalar(lambda F: -equilibrium(F)[0], bounds=(0.01, 1)).x
    (MSY, B_MSY), K = equilibrium(F), equilibrium(0)[1]
    selectivity = {"age_at_selection": selection, "selection_width": 1.5}
    r, m = one(priors.r_and_shape, **FISH, **selectivity, steepness=h)
    B = np.linspace(1e-6, K, 100_001)
    surplus = r / (m - 1) * B * (1 - (B / K) ** (m - 1))
    assert surplus.max() == pytest.approx(MSY, rel=2e-3)
    assert B[surplus.argmax()] == pytest.approx(B_MSY, rel=2e-3)


def test_the_joint_prior_keeps_the_correlation_and_cites_its_sources():
    history = LifeHistory(**FISH | {"M": None}, max_age=25, taxon="Gadus morhua", source="A survey")
    result = priors.r_and_shape(history, draws=2000)
    logs = np.log(result.draws.T)
    np.testing.assert_allclose(np.cov(np.log(result.prior.sample(10**5, 1).T)), np.cov(logs), 0.05)
    for cited in ("Shertzer", "Hamel & Cope", "A survey", "max_age 25"):
        assert cited in result.prior.source


def test_the_prior_follows_the_draws_when_steepness_may_be_very_low():
    result = priors.demographic_r(
        LifeHistory(**FISH, steepness=priors.library("steepness", "Scombridae"))
    )
    levels = [0.1, 0.5, 0.975]
    assert result.prior.quantile(levels) == pytest.approx(np.quantile(result.draws, levels), 0.25)


def test_fixed_traits_give_a_number_and_no_prior():
    result = priors.demographic_r(LifeHistory(**FISH, steepness=0.7))
    with pytest.raises(InputError, match="not a prior"):
        _ = result.prior


def test_declining_draws_are_kept_in_the_draws_and_declared_in_the_prior():
    history = LifeHistory(**SHARK | {"M": lognormal(median=0.25, log_sd=0.3)})
    result = priors.euler_lotka_r(history)
    with pytest.warns(InputWarning, match="declines even if unfished"):
        assert f"{np.mean(result.draws <= 0):.2%}" in result.prior.source


def test_sharks_get_no_teleost_steepness():
    with pytest.raises(InputError, match="euler_lotka_r"):
        priors.demographic_r(LifeHistory(taxon="Squalus acanthias", **FISH))


def medians(**traits):
    return {name: np.median(x) for name, x in LifeHistory(**traits).sample(100_000).items()}


def test_a_teleost_is_filled_from_its_maximum_length():
    found, linf = medians(max_length=100), 10 ** (0.044 + 0.9841 * 2)
    assert found["linf"] == pytest.approx(linf, rel=0.01)
    assert found["k"] == pytest.approx(2.15 * linf**-0.46, rel=0.01)
    assert found["length_at_maturity"] == pytest.approx(0.64 * linf**0.95, rel=0.015)


@pytest.mark.parametrize(("length", "k"), [(100, 0.187), (200, 0.069)])
def test_elasmobranch_k_uses_the_natural_log(length, k):
    found = medians(taxon="elasmobranch", max_length=length)
    assert found["k"] == pytest.approx(k, rel=0.012)
    assert found["length_at_maturity"] == pytest.approx(0.7 * length + 3.29, rel=0.02)


def test_elasmobranch_k_ends_at_300_6_cm():
    with pytest.warns(InputWarning, match="distrust"):
        medians(taxon="elasmobranch", max_length=300.5)
    with pytest.raises(InputError, match=r"300\.6 cm"):
        medians(taxon="elasmobranch", max_length=300.7)


def test_filled_growth_that_contradicts_longevity_is_reported():
    with pytest.warns(InputWarning, match="far too fast"):
        medians(max_length=50, max_age=140)


def test_filled_maturity_comes_before_the_maximum_age():
    draws = LifeHistory(linf=60, k=0.1, max_age=6).sample(1000)
    assert draws["age_at_maturity"].size == 1000
    assert draws["age_at_maturity"].max() < 6


def test_impossible_draws_are_reported():
    history = LifeHistory(linf=lognormal(median=60, log_sd=0.2), k=0.2, length_at_maturity=50)
    with pytest.warns(InputWarning, match="maturity beyond linf"):
        draws = history.sample()
    assert (draws["linf"] > 50).all()


@pytest.mark.parametrize(
    ("traits", "message"),
    [
        ({"linf": 1200, "k": 0.2}, "not mm"),
        ({"linf": 40, "max_length": 500}, "times linf"),
        ({"linf": 400, "length_at_maturity": 30}, "times linf"),
        ({"max_age": 5, "age_at_maturity": 24}, "times max_age"),
        ({"linf": 100, "weight_a": 1e-5, "weight_b": 3}, "cm into g"),
        ({"weight_a": 0.01}, "weight_b"),
        ({"temperature": 283}, "°C"),
        ({"steepness": beta(mean=0.1, sd=0.02)}, "steepness must lie"),
        ({"k": "0.2"}, "finite number"),
        ({"tmax": 20}, "Unknown life-history trait"),
    ],
)
def test_wrong_units_get_a_message(traits, message):
    with pytest.raises(InputError, match=message):
        LifeHistory.from_dict(traits)


def test_a_result_stands_for_its_prior(albacore):
    traits = {"k": 0.2, "age_at_maturity": 5, "max_age": 15, "steepness": 0.7}
    M = priors.natural_mortality(LifeHistory(**traits), draws=200)
    history = LifeHistory(**traits, M=M)
    r = priors.demographic_r(history, draws=200)
    assert M.prior == history.M
    assert albacore.replace(priors={"r": r}) == albacore.replace(priors={"r": r.prior})
    assert priors.precautionary(r) == priors.precautionary(r.prior)
