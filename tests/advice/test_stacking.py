"""Stacking weighs only densities of the same kind."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import bayes_assess as ba
from bayes_assess.engine import compat
from bayes_assess.inference.settings import Settings
from tests.small_age_model import small_model


def scored(of_numbers, of_compositions, survey=True, priors=None, **options):
    """Return a fit whose observations have about these log densities."""
    stock = small_model().stock
    ages = replace(stock.series[0], kind="ages", sample_size=np.full(12, 50.0))
    stock = replace(stock, series=(ages, *stock.series[1:] * survey))
    model, rng = ba.CatchAtAge(stock, priors, **options), np.random.default_rng(1)
    levels = {"log_numbers": of_numbers, "composition": of_compositions, "log_catch": 0}
    observed, likelihood = xr.Dataset(), xr.Dataset()
    for name, rows in model.observations().items():
        observed[name] = f"{name}_point", np.ones(len(rows))
        draws = rng.normal(levels[name], 0.01, (2, 200, len(rows)))
        likelihood[name] = ("chain", "draw", f"{name}_point"), draws
    groups = {"observed_data": observed, "log_likelihood": likelihood}
    return ba.Fit(model, compat.to_idata(groups), Settings(seed=1), {})


@pytest.mark.parametrize(
    "other",
    [
        {"compositions": "robust-normal"},
        {"compositions": "multinomial", "priors": {"composition_weight": 0.1}},
    ],
)
def test_unlike_compositions_are_left_out(other):
    fits = {"a": scored(-1, -9, compositions="multinomial"), "b": scored(-1.2, 5, **other)}
    combined = ba.ensemble(fits, "stacking")
    assert combined.weights["a"] > 0.99
    assert "leave out fishery ages" in combined.notes[0]


def test_like_compositions_count():
    fits = {"a": scored(-1, -9), "b": scored(-1, -8, priors={"composition_weight": 0.5})}
    assert ba.ensemble(fits, "stacking").weights["b"] > 0.99


def test_fits_that_share_only_the_catch_are_refused():
    fits = {"a": scored(0, -9, False), "b": scored(0, 5, False, compositions="robust-normal")}
    with pytest.raises(ba.InputError, match="cannot compare compositions"):
        ba.ensemble(fits, "stacking")
