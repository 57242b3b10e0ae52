from dataclasses import replace

import numpy as np
import pytest

import bayes_assess as ba
from bayes_assess.advice.conditioning import population
from bayes_assess.priors import beta
from bayes_assess.reporting import advice_text
from tests.advice.test_projection import sra
from tests.prior_fits import prior_fit


def together(**fits):
    """Stand in for a multi-stock fit."""
    whole = replace(next(iter(fits.values())))
    vars(whole).update(shares=fits, checks=[])
    return whole


def schaefer(r, shares, **priors):
    """A stock that a harvest rate of 0.1 holds steady, split between fleets."""
    depletion = 1 - 0.1 / r
    catch = np.full(2, 100 * depletion)
    stock = ba.Stock([2000, 2001], catch, fleets={k: share * catch for k, share in shares.items()})
    stated = {
        "K": 1000,
        "r": r,
        "initial_depletion": depletion,
        "depletion": beta(mean=0.5, sd=0.2),
    }
    return prior_fit(ba.Production(stock, stated | priors, process_error=bool(priors)), 200)


def test_the_limiting_stock_and_its_effort_match_the_closed_form():
    fit = together(
        slow=schaefer(0.2, {"trawl": 0.25, "line": 0.75}),
        fast=schaefer(0.4, {}),
        elsewhere=schaefer(0.2, {"line": 1}),
    )
    joint = ba.joint_risk(fit, [1, 3.3], fleet="trawl", years=150, when="last", draws=20)
    # Each settles at 20% of K under a harvest rate of 0.8·r.
    expected = {"slow": (1.6 - 0.75) / 0.25, "fast": 3.2, "elsewhere": np.inf}
    assert joint.largest_effort == pytest.approx(expected, rel=0.005)
    assert joint.limiting_stock == "fast"
    said = (
        "10% that the stock is below 20% of its unfished level in 2152, with one effort from 2002"
    )
    assert said in advice_text.joint_summary(joint)
    assert joint.table["probability"].tolist() == [0, 0, 0, 0, 0, 1, 0, 1]
    assert advice_text.joint_table(joint)["Largest effort"].tolist()[1:] == ["3.19", "∞", ""]
    with pytest.raises(ba.InputError, match="Did you mean 'trawl'"):
        ba.joint_risk(fit, fleet="trawls")


def test_stocks_that_are_low_together_add_no_risk():
    one = schaefer(0.2, {}, process_sd=0.1)
    settings = {"limit": "depletion < 0.5", "years": 1, "when": "last", "process_error": False}
    risks = ba.joint_risk(together(a=one, b=one), [1], **settings).table["probability"]
    assert 0 < risks[0] == risks[2] < 1


def test_one_fleet_of_an_age_structured_stock_changes_alone():
    model = sra(two_fleets=True, recruitment_error=False, catch_equation="baranov")
    fit = prior_fit(model, 1)
    found = ba.joint_risk(fit, [2], fleet="line", years=1, limit="depletion < 0.01", draws=20).table
    draw = fit.posterior.isel(chain=0, draw=0)
    F = (draw["fleet_F"][-1].to_numpy() * [1, 2]) @ draw["selectivity"].to_numpy()
    Z = F + float(draw["M"])
    caught = draw["final_numbers"].to_numpy() * F / Z * (1 - np.exp(-Z))
    assert found["catch"][0] == pytest.approx(caught @ model.biology.weight)


def test_each_fleet_of_a_catch_at_age_model_starts_from_its_last_F():
    model = ba.read_assessment(ba.example("simulated-two-fleets")).model
    fit = prior_fit(model.replace(priors={"F_sd": 0.05}), 1)
    draw = fit.posterior.isel(chain=0, draw=0)
    rates, name = draw["fleet_F"].to_numpy(), next(iter(model.stock.fleets))
    pattern = draw["recent_F"].to_numpy() * (rates[-1] / rates[-5:].mean(axis=0))[:, None]
    stock = population(fit)
    F = pattern * np.array([0.5, 1])[:, None]
    Z = F.sum(axis=1, keepdims=True) + stock.schedules.M[0][:, None]
    caught = stock.numbers[0][:, None] * F / Z * (1 - np.exp(-Z)) * stock.schedules.landed[0]
    found = ba.joint_risk(fit, [0.5], fleet=name, years=1, draws=20).table
    assert found["catch"][0] / caught.sum() == pytest.approx(1)
