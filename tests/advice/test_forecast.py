"""Interim years, stated years, targets and fleets' catches, against plain NumPy."""

import numpy as np
import pytest

import bayes_assess as ba
from tests import plain_forecast as plain
from tests.plain_forecast import flat
from tests.prior_fits import prior_fit
from tests.small_age_model import small_model

rules = ba.rules
pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")


@pytest.fixture(scope="module")
def fleets():
    return prior_fit(plain.two_fleets(), 21)


def uncapped(draws):
    """Some draws of the prior select so few ages that an ordinary F passes the cap."""
    borne = ~(draws["capped"] > 0).any("year").to_numpy()
    assert borne.mean() > 0.5
    return borne


def test_an_interim_year_is_a_catch_an_F_or_the_recent_F():
    fit = prior_fit(small_model(), 21)
    advice = ba.advise(fit, 0, 1, interim=["recent F", {"F": 0.25}, {"catch": 10}])
    draws = advice.projection.draws.isel(option=0)
    borne = uncapped(draws)
    np.testing.assert_allclose(draws["F"][borne, 0], flat(fit, "F")[borne, -2])
    np.testing.assert_allclose(draws["F"][borne, 1], 0.25)
    np.testing.assert_allclose(draws["catch"][borne, 2], 10)
    table = advice.tables["interim_assumptions"].set_index(["variable", "year"])
    assert table.loc[("catch", 2013), "value"] == pytest.approx(np.median(draws["catch"][:, 1]))
    assert table.loc[("ssb", 2015), "value"] == pytest.approx(np.median(draws["ssb"][:, 3]))
    assert table.loc[("F", 2012), "notes"].startswith("As in 2011")


@pytest.mark.parametrize("recruitment", ["mean", "beverton-holt"])
def test_biology_and_selectivity_come_from_the_stated_years(recruitment):
    selectivity = {"fishery": "random-walk", "survey": "logistic"}
    model = small_model(growth=0.1, selectivity=selectivity, recruitment=recruitment)
    fit, weight = prior_fit(model, 5), model.stock.schedules["weight"][2:5, 0].mean(axis=0)
    pattern = flat(fit, "F_at_age")[:, 6:8, 0].mean(axis=1)
    first, last = model.options["fbar_ages"]
    F = 0.3 * pattern / pattern[:, first - 1 : last].mean(axis=1, keepdims=True)
    caught, alive = plain.year(flat(fit, "numbers_at_age")[:, -1, 0], F[:, None], 0.3)
    years = {"biology_years": [2002, 2004], "selectivity_years": [2006, 2007]}
    draws = ba.project(fit, rules.ConstantF(F=0.3), 1, **years).draws.isel(option=0)
    borne = uncapped(draws)
    np.testing.assert_allclose(draws["catch"][borne, 0], caught[borne, 0] @ weight)
    np.testing.assert_allclose(draws["ssb"][borne, 1], alive[borne] @ (weight * [0, 0.4, 0.9, 1]))


def test_fleets_take_their_own_catches(fleets):
    numbers, pattern = flat(fleets, "numbers_at_age")[:, -1, 0], flat(fleets, "recent_F")[:, 0]
    weight, wanted, rates = np.array([0.3, 0.8, 1.4, 2]), np.array([3.0, 8.0]), np.ones((21, 2))
    for _ in range(300):
        caught, alive = plain.year(numbers, rates[:, :, None] * pattern, 0.3)
        rates *= wanted / (caught @ weight)
    option = rules.FleetCatches({"trawl": 3, "line": 8})
    draws = ba.project(fleets, option, 1).draws.isel(option=0)
    np.testing.assert_allclose(draws["catch"][:, 0], 11)
    np.testing.assert_allclose(draws["ssb"][:, 1], alive @ (weight * [0, 0.4, 0.9, 1]), rtol=1e-6)


def test_the_other_fleets_make_up_a_total_F(fleets):
    option = rules.FleetCatches({"line": 2}, F=0.5)
    advice = ba.advise(
        fleets.with_reference_points(B_trigger=100), {"own": option}, 1, style="ices"
    )
    row = advice.tables["catch_scenarios"].set_index("basis").loc["own"]
    assert (row["F"], row["catch[line]"]) == pytest.approx((0.5, 2))


def test_targets_for_ssb_and_changes_in_tac(albacore_fit):
    fit = albacore_fit.with_reference_points(B_pa=95)
    options = [rules.TargetSSB("B_pa", year=1994), rules.TargetSSB(500), rules.TACChange(-0.15)]
    draws = ba.project(fit, options, 4, tac=20, draws=500).draws
    assert float(draws["biomass"][0].sel(year=1994).median()) == pytest.approx(95)
    assert (draws["catch"][1, :, :-1] == 0).all()
    np.testing.assert_allclose(draws["catch_after_rule"][2, :, :-1], 17)


def test_an_interim_catch_that_the_stock_cannot_bear_is_warned_of(albacore_fit):
    with pytest.warns(ba.InputWarning, match="cannot bear the fishing that is assumed for 1990"):
        ba.project(albacore_fit, 0, 1, interim=25_000, draws=50)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"interim": "status quo"}, "recent F"),
        ({"interim": {"F": 0.2, "catch": 3}}, "in one way"),
        ({"interim": {"catches": {"trwal": 3}}}, "Did you mean 'trawl'"),
        ({"options": rules.TACChange(0.1)}, "needs tac"),
        ({"options": rules.TargetSSB("B_lim")}, "not stated"),
        ({"options": rules.FleetCatches({"trawl": 1, "line": 1}, F=0.2)}, "no directed fleet"),
        ({"biology_years": [1990, 2001]}, "must lie within 2000-2011"),
        ({"style": "ices"}, "needs B_trigger"),
        ({"style": "nafo"}, "Unknown style"),
        ({"style": "pfmc", "green": 0.6}, "would not be used"),
        ({"options": [10], "basis": "plan"}, "Unknown option"),
    ],
)
def test_mistakes_get_a_message(fleets, arguments, message):
    with pytest.raises(ba.InputError, match=message):
        ba.advise(fleets, years=1, **arguments)
