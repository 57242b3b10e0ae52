"""The catch-at-age population against plain NumPy, and its gradients against differences."""

import numpy as np
import pytest
from scipy import special as scipy_special
from scipy import stats

from bayes_assess.biology import StockRecruit
from bayes_assess.dynamics.age import catch_at_age, lengths, reference_points, sums, year
from bayes_assess.dynamics.age.stock_recruit import CURVES
from bayes_assess.engine import special
from bayes_assess.inference import curvature
from bayes_assess.models.components import random_walks
from tests.dynamics.test_stock_reduction import assert_gradient
from tests.simulated_fleets import ogive, population, unfished

YEARS, SEXES, AGES, FLEETS = 6, 2, 4, 2


def arguments(baranov, curve, lag):
    rng, shape = np.random.default_rng(1), (YEARS, SEXES, AGES)
    spawning = rng.uniform(0.1, 1, (YEARS, 3, AGES))
    spawning[:, 0, 0] *= curve is None
    spawning[2, 1:], spawning[3, 1], spawning[4, 1:] = 0.5, 0, 0
    return [
        rng.normal(0, 0.5, YEARS),
        rng.normal(-1, 0.5, (SEXES, AGES)),
        rng.normal(0, 0.2, (YEARS - 1, AGES - 1)),
        rng.uniform(0.1, 0.5, shape),
        rng.uniform(0.05, 0.6, (FLEETS, YEARS)),
        rng.uniform(0.1, 1, (3, SEXES, AGES)),
        np.array([0.7, 1.2, 0.6]),
        rng.integers(0, 3, (FLEETS, YEARS)).astype(float),
        spawning,
        np.array([0, 0, 0, 0.3]),
        np.array([CURVES.index(curve), baranov, lag], dtype=float),
    ]


@pytest.mark.parametrize("baranov", [True, False])
@pytest.mark.parametrize(("curve", "lag"), [(None, 0), ("beverton-holt", 0), ("ricker", 2)])
def test_the_population_and_its_gradient(baranov, curve, lag):
    given = arguments(baranov, curve, lag)
    log_recruits, log_first, errors, M, rates, curves, _, rows, spawning, *_ = given
    spawning = np.moveaxis(spawning, 1, 0)[:, :, None]

    def recruits(t, ssb):
        depletion = ssb[t - lag] / 1.2 if t >= lag else 0.6
        return np.exp(log_recruits[t]) * (
            StockRecruit(0.7, curve).recruits(depletion) if curve else 1
        )

    selectivity, more = curves[rows.astype(int)], {"errors": errors, "before": spawning[1:]}
    plain = population(
        np.exp(log_first), recruits, M, rates, selectivity, spawning[0], pope=not baranov, **more
    )
    available, F, ssb = catch_at_age.trajectory(*given)
    surveyed = plain.numbers * np.exp(-0.3 * (M + plain.F))
    np.testing.assert_allclose(available, [plain.numbers, *plain.exposed, surveyed], rtol=1e-10)
    np.testing.assert_allclose(F, plain.F, rtol=1e-10)
    np.testing.assert_allclose(ssb, plain.ssb, rtol=1e-10)
    assert_gradient(catch_at_age.trajectory, catch_at_age.trajectory_adjoint, given, 7)


def test_a_harvest_rate_above_one_has_no_population():
    given = arguments(False, None, 1)
    given[4][0, 1] = 50.0
    assert np.isnan(catch_at_age.trajectory(*given)[2][2:]).all()


def test_the_small_kernels_and_their_gradients():
    rng = np.random.default_rng(2)
    Z, x, known = rng.uniform(0.1, 1, (2, 5)), rng.normal(size=5), rng.normal(size=(5, 3))
    np.testing.assert_allclose(
        np.exp(year.log_survivorship(np.full((2, 5), 0.2))) / 2, unfished(0.2, 5, 2)
    )
    terms = np.array([[0, 1, 2, 0.5], [0, 4, 2, 2], [1, 1, 0, 3]])
    expected = [0.5 * x[1] * Z[0, 2] + 2 * x[4] * Z[0, 2], 3 * x[1] * Z[0, 0]]
    np.testing.assert_allclose(sums.totals(x, Z[0], terms, np.zeros(2)), expected)
    np.testing.assert_allclose(special.product(Z, known), Z @ known)
    for value in (1e-4, 0.7, 7.9, 300):
        assert special.digamma(value) == pytest.approx(scipy_special.digamma(value), abs=1e-9)
    rows, first = rng.uniform(1, 2, 10), np.array([0.0, 0, 2, 2, 1])
    for forward, adjoint, given, count in [
        (year.log_survivorship, year.log_survivorship_adjoint, [Z], 1),
        (sums.totals, sums.totals_adjoint, [x, Z[0], terms, np.zeros(2)], 2),
        (special.product, special.product_adjoint, [Z, known], 1),
        (random_walks.links, random_walks.links_adjoint, [x, Z[0], Z[1]], 3),
        (curvature.solve, curvature.solve_adjoint, [x, rows, first], 1),
    ]:
        assert_gradient(forward, adjoint, given, count)


@pytest.mark.parametrize("baranov", [True, False])
@pytest.mark.parametrize("curve", [None, "beverton-holt", "ricker"])
def test_reference_points_are_those_of_the_population_in_equilibrium(baranov, curve):
    ages, years = np.arange(1, 9), 600
    weight, maturity = (1 - np.exp(-0.3 * ages)) ** 3, ogive(ages, 3, 1)
    M, selectivity = (
        np.array([[0.2], [0.3]]) * np.ones(8),
        np.array([0.2 * ogive(ages, 2, 1), 0.1 * maturity]),
    )
    spawning = np.array([weight * maturity, 0 * ages + 0.2, 0 * ages + 0.4])[:, None].repeat(2, 1)
    averaged, settings = (ages == 5) * 1.0, np.array([CURVES.index(curve), baranov, 1.0])
    landed = np.broadcast_to(0.9 * weight, (2, 2, 8)).copy()
    one_draw = (np.array([x]) for x in (M, [selectivity] * 2, landed, spawning[:, 0]))
    MSY, B_MSY, F_MSY, _, at_limit = reference_points.of_catch_at_age(
        0.7, *one_draw, averaged, np.ones(2), M[None], 0.4, settings
    )
    B0 = unfished(0.2, 8, 2)[0] * np.exp(-0.4 * 0.2) @ (weight * maturity)
    MSY, B_MSY = B0 * MSY, B0 * B_MSY

    def settled(level):
        def recruits(t, ssb):
            return StockRecruit(0.7, curve).recruits(ssb[t - 1] / B0) if curve and t else 1

        by_year = np.broadcast_to(selectivity[:, None, None], (2, years, 2, 8))
        more = {"before": spawning[1:, None], "pope": not baranov}
        stock = population(
            M,
            recruits,
            np.tile(M, (years, 1, 1)),
            np.full((2, years), level),
            by_year,
            spawning[0],
            **more,
        )
        return (
            (stock.exposed * by_year * 0.9 * weight)[:, -1].sum(),
            stock.ssb[-1],
            stock.F[-1, 0, 4],
        )

    levels = np.linspace(0, 4, 4001)
    together = selectivity[:, 4] * levels[:, None]
    level = np.interp(F_MSY, together.sum(1) if baranov else -np.log1p(-together).sum(1), levels)
    assert not at_limit
    assert settled(0)[1] == pytest.approx(B0)
    assert settled(level) == pytest.approx((MSY, B_MSY, F_MSY), rel=1e-5)
    if curve:
        assert max(settled(0.97 * level)[0], settled(1.03 * level)[0]) < MSY
    else:
        assert pytest.approx(0.4) == B_MSY / B0


def with_catches(baranov, lag, highest=0.9):
    given, rng = arguments(baranov, "beverton-holt", lag), np.random.default_rng(2)
    log_recruits, log_first, _, M, rates, curves, stock_recruit, rows, spawning, *_ = given
    catch = rng.uniform(0.01, 0.1, (YEARS, FLEETS))
    catch[1, 0], catch[2] = 0, 0  # these rates are given
    landed = rng.uniform(0.2, 1, (YEARS, SEXES, FLEETS, AGES))
    options = np.array([CURVES.index("beverton-holt"), baranov, lag, highest], dtype=float)
    estimated = log_recruits, log_first, M, rates / 2, curves, stock_recruit, landed
    return [*estimated, spawning[:, 0].copy(), rows, catch, np.array([0, 0, 0, 0.3, -1]), options]


@pytest.mark.parametrize("baranov", [True, False])
@pytest.mark.parametrize(("lag", "highest"), [(0, 0.9), (2, 0.9), (0, 0.02)])
def test_given_catches_are_landed_unless_a_rate_reaches_its_limit(baranov, lag, highest):
    given = with_catches(baranov, lag, highest)
    available, _, ssb, rates = catch_at_age.for_catches(*given)
    M, curves, landed, fecundity, rows, catch = (given[i] for i in (2, 4, 6, 7, 8, 9))
    numbers, fishing = available[0], np.einsum("ft,ftsa->tsa", rates, curves[rows.astype(int)])
    Z = M + fishing if baranov else M - np.log(1 - fishing)
    exposed = numbers * (-np.expm1(-Z) / Z if baranov else np.exp(-M / 2))
    landings = np.einsum("ft,tsa,tsfa->tf", rates, exposed, landed)
    is_free = (catch > 0) & (highest > rates.T)
    assert is_free.any() and (highest > 0.5) == (is_free == (catch > 0)).all()
    np.testing.assert_allclose(landings[is_free], catch[is_free], rtol=1e-9)
    np.testing.assert_allclose(rates.T[catch == 0], given[3].T[catch == 0])
    np.testing.assert_allclose(available[-1], exposed)
    np.testing.assert_allclose(numbers[1:, :, 1:-1], (numbers * np.exp(-Z))[:-1, :, :-2])
    np.testing.assert_allclose(ssb, (numbers[:, 0] * fecundity).sum(axis=1))
    assert_gradient(catch_at_age.for_catches, catch_at_age.for_catches_adjoint, given, 8)


def test_the_age_length_key_and_its_sums():
    rng, edges = np.random.default_rng(3), np.arange(10.0, 60, 5)
    mean, sd = rng.uniform(10, 50, (2, 4)), rng.uniform(2, 6, (2, 4))
    key = lengths.key(mean, sd, edges)
    below = stats.norm.cdf(edges[1:], mean[..., None], sd[..., None])
    np.testing.assert_allclose(key, np.diff(below, prepend=0, append=1), atol=1e-14)
    by_age, by_length = rng.random((3, 2, 4)), rng.random((3, 2, edges.size))
    np.testing.assert_allclose(lengths.at_age(by_length, key), (by_length[:, :, None] * key).sum(3))
    np.testing.assert_allclose(lengths.at_length(by_age, key), (by_age[..., None] * key).sum(2))
    assert_gradient(lengths.key, lengths.key_adjoint, [mean, sd, edges], 2)
    assert_gradient(lengths.at_age, lengths.at_age_adjoint, [by_length, key], 2)
    assert_gradient(lengths.at_length, lengths.at_length_adjoint, [by_age, key], 2)
