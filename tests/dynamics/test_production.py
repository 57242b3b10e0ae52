import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayes_assess.dynamics.production import guide, pressure, step
from bayes_assess.dynamics.production import trajectory as production

YEARS = 9
NO_DATA, NO_BOUNDS = np.zeros(1), np.array([0, np.inf])
BELIEFS = np.array([5, 0.2, 0.8, 9, 0, 1.0])
RNG = np.random.default_rng(1)
CATCH = np.array([3.0, 8, 0, 12, 15, 9, 4, 6, 5])
MULTIPLIERS = np.exp(RNG.normal(0, 0.1, YEARS + 1))
WHEN = np.array([[0, 2, 2, 5, 8], [0, 0.5, 0.2, 0, 1]], dtype=float)
SEEN = np.array([[0.1, -0.3, -0.2, -2.6, -0.8], [20, 30, 5, 90, 10]], dtype=float)


def theta(r=0.4, shape=2.0):
    return np.r_[r, shape, MULTIPLIERS, CATCH]


def numerical(function, arguments, position):
    value = np.array(arguments[position], dtype=float)
    gradient = np.empty(value.shape)
    for i in np.ndindex(value.shape):
        ends = []
        for change in (1e-6, -1e-6):
            moved = value.copy()
            moved[i] += change
            changed = list(arguments)
            changed[position] = moved if moved.ndim else float(moved)
            ends.append(function(*changed))
        gradient[i] = (ends[0] - ends[1]) / 2e-6
    return gradient


def assert_adjoint(forward, adjoint, arguments, rtol=1e-5, unused=()):
    def outputs(*values):
        result = forward(*values)
        return result if isinstance(result, tuple) else (result,)

    weights = [
        RNG.normal(size=np.shape(out)) if np.ndim(out) else 0.7 for out in outputs(*arguments)
    ]

    for position in unused:
        weights[position] *= 0

    def scalar(*values):
        return sum(np.sum(w * out) for w, out in zip(weights, outputs(*values), strict=True))

    assert np.isfinite(scalar(*arguments))
    for position, gradient in enumerate(adjoint(*arguments, *outputs(*arguments), *weights)):
        expected = numerical(scalar, arguments, position)
        np.testing.assert_allclose(gradient, expected, rtol=rtol, atol=rtol / 10)


@pytest.mark.parametrize("shape", [0.5, 1.188, 2, 4])
def test_trajectory_matches_the_published_equation(shape):
    size, r, p = 90.0, 0.4, shape - 1
    biomass = [size * MULTIPLIERS[0]]
    for catch, noise in zip(CATCH, MULTIPLIERS[1:], strict=True):
        b = biomass[-1]
        biomass.append((b + r / p * b * (1 - (b / size) ** p) - catch) * noise)
    found = production.trajectory(size, theta(r, shape))
    np.testing.assert_allclose(size * found, biomass, rtol=1e-12)
    errors = production.deviations(np.log(found), size, theta(r, shape))
    np.testing.assert_allclose(errors, np.log([1, *MULTIPLIERS[1:]]), atol=1e-12)


@pytest.mark.parametrize("offset", [0, 1e-12, -1e-9, 1e-7])
def test_production_is_continuous_through_fox(offset):
    fox = 0.3 - 0.5 * 0.3 * np.log(0.3)
    assert step.step(0.3, 0.5, 1.0 + offset, 0.0)[0] == pytest.approx(fox, rel=1e-7)


def test_a_catch_that_cannot_be_taken_is_not_reduced():
    assert np.isnan(production.trajectory(15.0, theta())[-1])


@pytest.mark.parametrize(("r", "shape"), [(0.4, 2), (0.4, 1), (0.3, 1.00002), (0.2, 0.6), (1.7, 2)])
def test_every_adjoint_matches_finite_differences(r, shape):
    values = theta(r, shape)
    assert_adjoint(production.trajectory, production.trajectory_adjoint, (90.0, values))
    states = np.log(production.trajectory(90.0, values)) + RNG.normal(0, 0.03, YEARS + 1)
    assert_adjoint(production.deviations, production.deviations_adjoint, (states, 90.0, values))
    assert_adjoint(step.rates, step.rates_adjoint, (states, float(r), float(shape)))
    for bounds, beliefs in [(NO_BOUNDS, NO_DATA), (np.array([40.0, 300]), BELIEFS)]:
        arguments = (0.3, values, beliefs, bounds)
        assert_adjoint(pressure.solve, pressure.solve_adjoint, arguments, rtol=1e-3)
    # With the larger precision, the smoothed index falls below what the catch would need.
    for seen in (SEEN, SEEN * [[1], [10]]):
        arguments = (RNG.normal(size=YEARS + 1), 0.01, 90.0, values, seen, WHEN)
        pair = guide.states, guide.states_adjoint
        assert_adjoint(*pair, arguments, 1e-4, unused=[3])


def test_guided_states_invert_and_have_the_stated_jacobian():
    z, rest = RNG.normal(size=YEARS + 1), (0.05, 150.0, theta(), SEEN, WHEN)
    states, log_jacobian, squares, _ = guide.states(z, *rest)
    assert squares == pytest.approx(np.sum(production.deviations(states, *rest[1:3]) ** 2))
    np.testing.assert_allclose(guide.standardise(states, *rest), z)
    jacobian = [
        numerical(lambda z, t=t: guide.states(z, *rest)[0][t], (z,), 0) for t in range(YEARS + 1)
    ]
    assert np.linalg.slogdet(jacobian)[1] == pytest.approx(log_jacobian, abs=1e-6)


@given(
    u=st.floats(-8, 6),
    r=st.floats(0.01, 1.9),
    shape=st.floats(0.3, 4),
    bounds=st.sampled_from([(0, np.inf), (10, 1000), (200, 210), (0, 150)]),
)
def test_the_solve_for_k_inverts_its_coordinate_within_the_bounds(u, r, shape, bounds):
    rest = (theta(r, shape), NO_DATA, np.array(bounds, dtype=float))
    log_size, log_jacobian = pressure.solve(u, *rest)
    assert bounds[0] < np.exp(log_size) < bounds[1]
    assert pressure.coordinate(log_size, *rest) == pytest.approx(u, abs=1e-7)
    slope = (pressure.solve(u + 1e-3, *rest)[0] - pressure.solve(u - 1e-3, *rest)[0]) / 2e-3
    assert np.log(-slope) == pytest.approx(log_jacobian, abs=5e-3)


@given(u=st.floats(-10, 10))
def test_the_solve_for_k_keeps_within_the_bounds_of_a_depletion_prior(u):
    rest = (theta(), np.array([6, 0.3, 0.6]), NO_BOUNDS)
    log_size = pressure.solve(u, *rest)[0]
    assert 0.3 < production.trajectory(np.exp(log_size), theta())[6] < 0.6
    assert pressure.coordinate(log_size, *rest) == pytest.approx(u, abs=1e-5)
