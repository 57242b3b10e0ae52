import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from bayes_assess.dynamics.production import delayed as kernels

CATCH = 100 * np.exp(-(((np.arange(50) - 20) / 10) ** 2))


def production(B, K, rate, peak):
    """Equations 48 to 53 of Pardo et al. (2012), in biomass."""
    n = brentq(lambda n: n ** (1 / (1 - n)) - peak, 1e-3, 500, xtol=1e-14)
    gm = n ** (n / (n - 1)) / (n - 1) * rate * peak * K
    join = K * (0.5 * peak if peak < 0.3 else 0.75 * peak - 0.075 if peak < 0.5 else 0)
    if join <= B:
        return gm * (B / K - (B / K) ** n)
    c = (1 - n) * gm * join ** (n - 2) * K**-n
    return B * (gm * (join / K - (join / K) ** n) / join + c * (B - join))


def biomass(K, rate, peak, lag):
    B = [K]
    for t, catch in enumerate(CATCH, 1):
        B.append(B[t - 1] + production(B[max(t - lag, 0)], K, rate, peak) - catch)
    return np.array(B)


@pytest.mark.parametrize("peak", [0.1, 0.25, 0.3, 0.4, 0.5, 0.7, 0.95])
def test_the_hybrid_curve(peak):
    grid = np.array([0.01, 0.1, 0.2, peak, 0.9, 1, 1.05])
    found = kernels.surplus(grid, np.full(grid.size, 0.1), np.full(grid.size, peak))
    assert found == pytest.approx([production(b, 1, 0.1, peak) for b in grid], abs=1e-12)
    assert found[3] == pytest.approx(0.1 * peak)


def test_the_curve_passes_through_fox():
    found = kernels.surplus(np.array([0.6]), np.array([0.1]), np.array([np.exp(-1)]))
    assert found[0] == pytest.approx(-0.1 * 0.6 * np.log(0.6))


@settings(max_examples=100, deadline=None, derandomize=True)
@given(
    rate=st.floats(0.005, 0.3),
    peak=st.floats(0.1, 0.36) | st.floats(0.38, 0.8),
    depletion=st.floats(0.02, 0.98),
    lag=st.integers(1, 12),
    at=st.integers(15, 50),
)
def test_an_accepted_K_gives_the_drawn_depletion(rate, peak, depletion, lag, at):
    K, path, _, outcome = kernels.solve(rate, peak, depletion, CATCH, np.array([lag, at], float))
    if outcome == kernels.ACCEPTED:
        expected = biomass(K, rate, peak, lag) / K
        assert path == pytest.approx(expected, abs=1e-6)
        assert expected[at] == pytest.approx(depletion, abs=1e-6)
        assert 0 < path.min() <= path.max() <= 1
    else:
        assert np.isnan(K) and np.isnan(path).all()


def test_a_known_K_is_recovered():
    depletion = biomass(2000, 0.05, 0.4, 6)[-1] / 2000
    assert kernels.solve(0.05, 0.4, depletion, CATCH, np.array([6.0, 50]))[0] == pytest.approx(2000)


def test_rejections_name_their_cause():
    # At 5% in year 20, the stock cannot supply the second half of the catches.
    assert kernels.solve(0.02, 0.4, 0.05, CATCH, np.array([5.0, 20]))[3] == kernels.EXTINCT
    # After a long lag, a productive stock goes on growing when it is already back at K.
    assert kernels.solve(0.2, 0.4, 0.5, CATCH, np.array([10.0, 25]))[3] == kernels.OVERSHOOT
