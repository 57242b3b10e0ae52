import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from bayes_assess.engine.compat import az
from bayes_assess.inference.mixing import mixing


@given(
    chains=st.integers(2, 5),
    length=st.integers(10, 400),
    rho=st.sampled_from([-0.6, 0, 0.5, 0.99]),
    apart=st.sampled_from([0, 0.3, 5]),
    digits=st.sampled_from([1, 12]),
    seed=st.integers(0, 99),
)
def test_the_statistics_are_arvizs(chains, length, rho, apart, digits, seed):
    rng = np.random.default_rng(seed)
    draws = signal.lfilter([1], [1, -rho], rng.standard_t(4, (chains, length, 2)), axis=1)
    draws = (draws + apart * rng.normal(size=(chains, 1, 2))).round(digits)
    labelled, found = xr.Dataset({"x": (("chain", "draw", "k"), draws)}), mixing(draws)
    np.testing.assert_allclose(found.r_hat, az.rhat(labelled)["x"], rtol=1e-8)
    np.testing.assert_allclose(found.ess_bulk, az.ess(labelled, method="bulk")["x"], rtol=1e-8)
    # ArviZ can round a quantile that falls on a draw to just below it.
    if digits > 1 and (chains * length - 1) % 20:
        tail = az.ess(labelled, method="tail", prob=(0.05, 0.95))["x"]
        np.testing.assert_allclose(found.ess_tail, tail, rtol=1e-8)


def test_an_autoregression_has_its_known_effective_size():
    draws = signal.lfilter([1], [1, -0.6], np.random.default_rng(1).normal(size=(4, 20_000)))
    assert mixing(draws).ess_bulk[0] == pytest.approx(draws.size * 0.4 / 1.6, rel=0.05)


def test_what_cannot_be_measured_is_nan():
    draws = np.random.default_rng(1).normal(size=(2, 50, 2))
    assert np.isnan(mixing(draws[:1]).r_hat).all()
    draws[0, 3, 0] = np.nan
    assert np.isnan(mixing(draws)).tolist() == [[True, False]] * 3
