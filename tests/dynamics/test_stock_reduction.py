import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import fsolve

from bayes_assess.biology import PerRecruit, StockRecruit, logistic
from bayes_assess.dynamics.age import baranov as baranov_equation
from bayes_assess.dynamics.age import pope, pressure, recruitment, reference_points, survey, year
from bayes_assess.dynamics.age.mortality import unfished_mortality
from bayes_assess.dynamics.age.stock_recruit import BEVERTON_HOLT, RICKER
from bayes_assess.dynamics.age.stock_reduction import trajectory, trajectory_adjoint

AGES, YEARS = 9, 14
AGE = np.arange(AGES)
EQUATIONS = list(itertools.product([False, True], repeat=2))


def stock(fleets=3, years=YEARS, seed=0, ricker=False, baranov=False, lag=1, max_rate=1.0):
    rng = np.random.default_rng(seed)
    weight = (1 - np.exp(-0.3 * (AGE + 1))) ** 3
    removals = rng.uniform(0, 40, (years, fleets))
    removals[3, 0] = 0
    return {
        "B0": 1000.0,
        "steepness": 0.7,
        "M": np.linspace(0.4, 0.2, AGES),
        "selectivity": logistic(AGE, midpoint=rng.uniform(1, 5, (fleets, 1)), width=2),
        "strength": rng.lognormal(0, 0.3, AGES + years),
        "initial_rates": rng.uniform(0, 0.04, fleets),
        "removals": removals,
        "weight": weight,
        "fecundity": weight * ((1 if lag == 0 else 0) <= AGE) * (AGE + 1) / 9,
        "options": np.array([RICKER if ricker else BEVERTON_HOLT, baranov, lag, max_rate], float),
    }


def plain(
    B0, steepness, M, selectivity, strength, initial_rates, removals, weight, fecundity, options
):
    """The same model in plain NumPy, with its equilibria found by running it."""
    curve, baranov, lag, _ = options.astype(int)

    def fish(N, rates):
        if baranov:
            F = rates[:, None] * selectivity
            Z = M + F.sum(0)
            return N * np.exp(-Z), (F / Z * N * (1 - np.exp(-Z))) @ weight
        N, catch = N * np.exp(-M / 2), []
        for rate, s in zip(rates, selectivity, strict=True):
            catch.append(rate * (N * s) @ weight)
            N = N * (1 - rate * s)
        return N * np.exp(-M / 2), np.array(catch)

    def older(N, recruits):
        return np.r_[recruits, N[:-2], N[-2:].sum()]

    def settle(rates):
        N = np.zeros(M.size)
        for _ in range(300):
            N = older(fish(N, rates)[0], 1)
        return N

    def recruits(S):
        if curve == RICKER:
            beta = np.log(5 * steepness) / (0.8 * B0)
            return R0 / B0 * S * np.exp(beta * (B0 - S))
        return S / (
            B0 / R0 * (1 - steepness) / (4 * steepness)
            + (5 * steepness - 1) / (4 * steepness * R0) * S
        )

    R0 = B0 / (settle(0 * initial_rates) @ fecundity)
    fished, start = settle(initial_rates), R0
    for _ in range(300):
        start = recruits(start * fished @ fecundity)
    numbers, rates = [start * fished * strength[: M.size][::-1]], []
    for t, catch in enumerate(removals):
        rate = fsolve(
            lambda r, c=catch: fish(numbers[-1], r)[1] - c, catch / B0, xtol=1e-13, full_output=True
        )[0]
        rates.append(rate)
        numbers.append(older(fish(numbers[-1], rate)[0], 0))
        expected = recruits(numbers[t + 1 - lag] @ fecundity) if t + 1 >= lag else start
        numbers[-1][0] = expected * strength[M.size + t]
    return np.array(numbers), np.array(rates), np.array(numbers) @ fecundity, R0


def assert_gradient(forward, adjoint, arguments, differentiable):
    rng = np.random.default_rng(2)

    def run(values):
        results = forward(*values)
        return results if isinstance(results, tuple) else (results,)

    results = run(arguments)
    weights = [rng.normal(size=np.shape(r)) / np.abs(r).mean() for r in results]
    gradients = adjoint(
        *arguments, *results, *(w.copy() if np.ndim(w) else float(w) for w in weights)
    )
    assert len(gradients) == differentiable
    for i, gradient in enumerate(gradients):
        numeric = np.zeros(np.shape(gradient))
        for at in np.ndindex(numeric.shape):
            step = 1e-5 * np.abs(arguments[i]).max()
            # One-sided, because a catch of zero cannot be lowered.
            for multiple, coefficient in ((0, -1.5), (1, 2), (2, -0.5)):
                moved = np.array(arguments[i])
                moved[at] += multiple * step
                values = run([*arguments[:i], moved if at else float(moved), *arguments[i + 1 :]])
                numeric[at] += coefficient / step * sum(map(np.vdot, weights, values))
        rounding = 1e-14 / step  # all that is left where the gradient is zero
        tolerance = 1e-6 * np.abs(numeric).max() + rounding
        np.testing.assert_allclose(gradient, numeric, atol=tolerance, rtol=0)


@pytest.mark.parametrize(("ricker", "baranov"), EQUATIONS)
@pytest.mark.parametrize("lag", [0, 1, 3])
def test_values_match_plain_numpy_and_the_gradient_matches_differences(ricker, baranov, lag):
    inputs = stock(ricker=ricker, baranov=baranov, lag=lag)
    for found, expected in zip(trajectory(*inputs.values()), plain(**inputs), strict=True):
        assert np.isfinite(found).all()
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-13)
    assert_gradient(trajectory, trajectory_adjoint, list(inputs.values()), 7)


@pytest.mark.parametrize("baranov", [False, True])
def test_an_index_sees_the_fish_alive_at_its_timing(baranov):
    inputs = stock(baranov=baranov)
    numbers, rates, *_ = trajectory(*inputs.values())
    numbers, M, selectivity = numbers[:-1], inputs["M"], inputs["selectivity"]
    seen, timing = selectivity * inputs["weight"], np.array([0, 0.5, 1])
    arguments = [numbers, rates, M, selectivity, seen, timing, inputs["options"]]
    biomass = survey.surveyed(*arguments)
    fishing = rates[:, :, None] * selectivity
    escape = np.exp(-fishing.sum(1)) if baranov else (1 - fishing).prod(1)
    halfway = np.sqrt(escape) if baranov else (1 + escape) / 2
    assert biomass[:, 0] == pytest.approx(numbers @ seen[0])
    assert biomass[:, 1] == pytest.approx(numbers * np.exp(-M / 2) * halfway @ seen[1])
    assert biomass[:, 2] == pytest.approx(numbers * np.exp(-M) * escape @ seen[2])
    assert_gradient(survey.surveyed, survey.surveyed_adjoint, arguments, 5)


@pytest.mark.parametrize(("ricker", "baranov"), EQUATIONS)
def test_unfished_it_stays_at_B0_and_at_F_MSY_it_yields_MSY(ricker, baranov):
    inputs = stock(fleets=1, years=20, ricker=ricker, baranov=baranov, max_rate=10)
    inputs |= {"strength": np.ones(AGES + 20), "initial_rates": np.zeros(1)}
    inputs["removals"][:] = 0
    np.testing.assert_allclose(trajectory(*inputs.values())[2], 1000, rtol=1e-12)

    M, selectivity, weight = inputs["M"], inputs["selectivity"], inputs["weight"]
    msy = PerRecruit(
        M=M,
        weight=weight,
        maturity=inputs["fecundity"] / weight,
        selectivity=selectivity[0],
        catch_equation="baranov" if baranov else "pope",
    ).msy(StockRecruit(0.7, "ricker" if ricker else "beverton-holt"), B0=1000)
    inputs["removals"][:], inputs["initial_rates"][:] = msy["MSY"], msy["F_MSY"]
    _, rates, ssb, _ = trajectory(*inputs.values())
    np.testing.assert_allclose(rates, msy["F_MSY"], rtol=1e-9)
    np.testing.assert_allclose(ssb, msy["B_MSY"], rtol=1e-9)


@pytest.mark.parametrize("baranov", [False, True])
def test_a_catch_that_cannot_be_taken_is_never_reduced(baranov):
    inputs = stock(baranov=baranov)
    inputs["removals"][5, 1] = 5000
    _, rates, ssb, _ = trajectory(*inputs.values())
    assert np.isnan(ssb).tolist() == [False] * 6 + [True] * 9
    assert np.isnan(rates).all(axis=1).tolist() == [False] * 5 + [True] * 9
    collapsed = stock(baranov=baranov) | {"steepness": 0.21, "initial_rates": np.full(3, 0.5)}
    assert np.isnan(trajectory(*collapsed.values())[2]).all()


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    shares=st.lists(st.just(0.0) | st.floats(1e-6, 1.2), min_size=1, max_size=4),
    baranov=st.booleans(),
)
def test_each_fleet_takes_its_catch_unless_one_would_pass_the_cap(seed, shares, baranov):
    inputs, fleets = stock(fleets=len(shares), seed=seed), len(shares)
    M, selectivity, weight = inputs["M"], inputs["selectivity"], inputs["weight"]
    numbers, cap = inputs["strength"][:AGES], 5.0 if baranov else 0.9
    catch = np.array(shares) * (selectivity * weight @ numbers)
    mortality = unfished_mortality(baranov, M, selectivity)
    equation = baranov_equation if baranov else pope

    def caught(rates):
        mortality.rates[:] = rates
        year.fish(mortality)
        killed = numbers * mortality.exposure * rates[:, None] * selectivity
        assert (killed.sum(0) <= numbers * (1 - mortality.survival)).all()
        return killed @ weight

    if equation.take(mortality, numbers, weight, catch, cap):
        assert mortality.rates.max() <= cap
        assert caught(mortality.rates.copy()) == pytest.approx(catch, rel=1e-10)
    else:  # raising each fleet's rate in turn approaches the least rates that would take the catch
        rates = np.zeros(fleets)
        for _ in range(1000):
            rates = np.minimum(
                rates + (catch - caught(rates)) / (selectivity * weight @ numbers), cap
            )
            if rates.max() == cap:
                break
        assert rates.max() == cap


def test_arrays_of_the_wrong_size_are_refused():
    with pytest.raises(ValueError, match="cohorts"):
        trajectory(*(stock() | {"strength": np.ones(3)}).values())


def test_year_classes_have_the_stated_mean_spread_and_autocorrelation():
    innovations = np.random.default_rng(1).normal(size=200_000)
    strengths = recruitment.strengths(0.6, 0.7, innovations)
    logs = np.log(strengths)
    found = strengths.mean(), logs.std(), np.corrcoef(logs[1:], logs[:-1])[0, 1]
    assert found == pytest.approx((1, 0.6, 0.7), abs=0.01)
    assert_gradient(
        recruitment.strengths, recruitment.strengths_adjoint, [0.6, 0.7, innovations[:9]], 3
    )


@pytest.mark.parametrize(("ricker", "baranov"), EQUATIONS)
@pytest.mark.parametrize(("fleets", "steepness"), [(1, 0.21), (1, 0.6), (1, 1.0), (2, 0.6)])
def test_reference_points_match_per_recruit_analysis(ricker, baranov, fleets, steepness):
    inputs = stock(fleets, ricker=ricker, baranov=baranov, max_rate=10 if baranov else 0.999)
    inputs |= {"steepness": steepness, "initial_rates": np.zeros(fleets)}
    inputs["selectivity"] = selectivity = np.tile(logistic(AGE, midpoint=1, width=2), (fleets, 1))
    if not baranov:  # a second fleet in turn would change the pattern at age, unless knife-edged
        selectivity[:] = AGE >= 1
    inputs["removals"][-1] = 0
    numbers, rates, *_ = trajectory(*inputs.values())
    M, weight, fecundity = inputs["M"], inputs["weight"], inputs["fecundity"]
    MSY, B_MSY, F_MSY, OFL, at_limit, F = reference_points.of_stock_reduction(
        steepness, M, selectivity, numbers, rates, weight, fecundity, inputs["options"]
    )
    s = selectivity[0] / selectivity.max()
    expected = PerRecruit(
        M=M,
        weight=weight,
        maturity=fecundity / weight,
        selectivity=s,
        catch_equation="baranov" if baranov else "pope",
    ).msy(StockRecruit(steepness, "ricker" if ricker else "beverton-holt"))
    assert (MSY, B_MSY, F_MSY, at_limit) == pytest.approx(
        [float(expected[name]) for name in ("MSY", "B_MSY", "F_MSY", "at_limit")], rel=1e-5
    )
    Z = M + F_MSY * s
    caught = F_MSY * s * ((1 - np.exp(-Z)) / Z if baranov else np.exp(-M / 2))
    assert pytest.approx(numbers[-1] * caught @ weight) == OFL
    combined = rates.sum(1) * selectivity.max() if baranov else 1 - (1 - rates).prod(1)
    assert F[:-1] == pytest.approx(combined)


@pytest.mark.parametrize("baranov", [False, True])
@pytest.mark.parametrize("u", [-4.0, 1.0, 5.0])
def test_solving_for_B0_inverts_the_pressure_with_its_jacobian(baranov, u):
    inputs = stock(fleets=2, baranov=baranov, max_rate=0.9)
    _, *varying, weight, fecundity, options = inputs.values()
    theta = np.concatenate([np.ravel(part) for part in varying])
    fixed = pressure.constants(2, weight, fecundity, options), np.array([0, np.inf])
    log_size, log_jacobian = pressure.solve(u, theta, *fixed)
    rates = plain(**inputs | {"B0": np.exp(log_size)})[1]
    assert np.log(np.sum(rates / (0.9 - rates))) == pytest.approx(u, abs=1e-7)
    above, below = (pressure.solve(u + step, theta, *fixed)[0] for step in (1e-3, -1e-3))
    assert np.exp(log_jacobian) == pytest.approx((below - above) / 2e-3, rel=1e-5)
    gradient = pressure.solve_adjoint(u, theta, *fixed, log_size, log_jacobian, 1.0, 1.0)[1]
    direction = theta * np.random.default_rng(1).normal(size=theta.size) * 1e-4
    above, below = (sum(pressure.solve(u, theta + side * direction, *fixed)) for side in (1, -1))
    assert gradient @ direction == pytest.approx((above - below) / 2, rel=1e-3)


@pytest.mark.parametrize("u", [-6.0, 0.0, 6.0])
def test_solving_for_B0_keeps_within_the_bounds_of_a_depletion_prior(u):
    inputs = stock(fleets=2, max_rate=0.9)
    _, *varying, weight, fecundity, options = inputs.values()
    theta = np.concatenate([np.ravel(part) for part in varying])
    low, high = (
        plain(**inputs | {"B0": B0})[2][5] / B0 for B0 in inputs["B0"] * np.array([1.2, 3])
    )
    constants = np.r_[pressure.constants(2, weight, fecundity, options), 5, low, high]
    fixed = constants, np.array([0, np.inf])
    log_size, log_jacobian = pressure.solve(u, theta, *fixed)
    assert 1.2 < np.exp(log_size) / inputs["B0"] < 3
    above, below = (pressure.solve(u + step, theta, *fixed)[0] for step in (1e-3, -1e-3))
    assert np.exp(log_jacobian) == pytest.approx((below - above) / 2e-3, rel=1e-4)
    gradient = pressure.solve_adjoint(u, theta, *fixed, log_size, log_jacobian, 1.0, 1.0)[1]
    direction = theta * np.random.default_rng(1).normal(size=theta.size) * 1e-5
    above, below = (sum(pressure.solve(u, theta + side * direction, *fixed)) for side in (1, -1))
    assert gradient @ direction == pytest.approx((above - below) / 2, rel=1e-2)
