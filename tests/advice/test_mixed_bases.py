"""Advice must not rest on one rule, point or catch while its words name another."""

from dataclasses import replace

import numpy as np
import pytest

import bayes_assess as ba
from bayes_assess.advice.agencies.request import Request
from bayes_assess.reporting import changes_text
from bayes_assess.reporting.agencies import ices
from tests import plain_forecast as plain
from tests.plain_forecast import flat
from tests.prior_fits import prior_fit
from tests.small_age_model import small_model

rules = ba.rules
pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")


def test_bycatch_does_not_turn_zero_advice_into_a_quota():
    fit = prior_fit(plain.two_fleets(bycatch_fleets=["line"]), 21)
    high = 20 * np.median(flat(fit, "ssb")[:, -1])
    advice = ba.advise(fit.with_reference_points(B_lim=high, B_trigger=high), years=1, style="ices")
    row, said = advice.tables["catch_scenarios"].iloc[0], ices.sentences(advice)
    assert advice.catch == 0 < row["catch"] == pytest.approx(row["catch[line]"])
    assert "no catch" in said[0]
    assert "bycatch fleets would still take" in said[1]


def test_a_fleet_that_has_just_closed_is_not_reopened_in_silence():
    model = plain.two_fleets()
    fleets = model.stock.fleets | {"line": np.r_[model.stock.fleets["line"][:-1], 0]}
    series = [
        replace(own, years=own.years[:-1], values=own.values[:-1]) if own.name == "line" else own
        for own in model.stock.series
    ]
    stock = replace(model.stock, fleets=fleets, catch=sum(fleets.values()), series=tuple(series))
    fit, interim = prior_fit(model.replace(stock=stock), 21), {"catches": {"trawl": 3}}
    with pytest.warns(ba.InputWarning, match="'line' had no catch in 2011"):
        table = ba.advise(fit, 0, 1, interim=interim).tables["interim_assumptions"]
    notes = table.set_index("variable")["notes"]
    assert (notes["catch[trawl]"], notes["catch[line]"]) == ("Stated", "Forecast")
    closed = ba.advise(fit, 0, 1, interim=interim, selectivity_years=1)
    assert closed.tables["interim_assumptions"].set_index("variable")["value"]["catch[line]"] == 0
    assert not any("'line'" in text for text in closed.projection.cautions)


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ({"p": 0.4}, (0.3, 0.25, 0.05)),
        ({"spr": 0.45}, (0.45, 0.25, 0.05)),
        ({"trigger": 0.4}, (0.3, 0.4, 0.1)),
    ],
)
def test_the_councils_rule_takes_what_it_leaves_out_from_the_forecast_file(stated, expected):
    class Flatfish:
        class setup:
            class integrated:
                targets = {"spr": 0.3, "depletion": 0.25}  # noqa: RUF012

    basis, named = Request(style="pfmc").options(rules.PFMC(**stated), Flatfish, {})
    assert (named[basis].spr, named[basis].trigger, named[basis].limit) == expected
    assert basis == named[basis].name


def test_a_category_3_rule_is_one_of_icess_own(albacore_fit):
    rule = rules.RB(last_advice=20)
    advice = ba.advise(albacore_fit, [rule], 1, style="ices", draws=100)
    assert advice.catch == pytest.approx(rule.advice(albacore_fit.model.stock)["advice"][0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"style": "ices", "options": rules.ICES(B_trigger=90, B_lim=60)}, "B_lim of its own"),
        ({"style": "pfmc", "implementation_bias": 0.5}, "taken in full"),
    ],
)
def test_what_a_style_would_misdescribe_is_refused(albacore_fit, arguments, message):
    with pytest.raises(ba.InputError, match=message):
        ba.advise(albacore_fit, **arguments)


def test_an_agreed_F_cannot_serve_two_ranges_of_ages():
    fits = {str(n): prior_fit(small_model(fbar_ages=[n, 4]), 20) for n in (1, 3)}
    assert ba.ensemble({k: fit.with_reference_points(B_lim=300) for k, fit in fits.items()})
    with pytest.raises(ba.InputError, match="One agreed F_MSY cannot serve"):
        ba.ensemble({k: fit.with_reference_points(F_MSY=0.3) for k, fit in fits.items()})


def test_stochastic_points_keep_to_the_last_regime_of_recruitment():
    fit = prior_fit(small_model(recruitment_breaks=[2004]), 20)
    usual, stated = (
        ba.stochastic_reference_points(fit, draws=20, years=100, **more).table["value"]
        for more in ({}, {"recruitment_years": [2005, 2011]})
    )
    np.testing.assert_allclose(usual, stated)


def test_another_interim_on_the_same_data_is_a_setting(albacore_fit):
    old, new = (ba.advise(albacore_fit, years=1, style="ices", interim=c) for c in (10, 25))
    changes = ba.what_changed(old, new)
    assert changes.steps["change"].tolist()[1:] == [0, 0, new.catch - old.catch]
    assert changes.differences["item"].tolist() == ["interim"]


def test_a_report_names_a_change_that_is_not_in_its_own_advice(albacore_fit, tmp_path):
    of_fits = ba.what_changed(albacore_fit, albacore_fit)
    assert changes_text.sentence(of_fits).startswith("The catch at F_MSY goes")
    one, other = (ba.advise(albacore_fit, c, 1, basis=f"Catch {c}", draws=50) for c in (10, 20))
    with pytest.raises(ba.InputError, match="another advice"):
        ba.report(
            albacore_fit, tmp_path / "a.html", advice=one, changes=ba.what_changed(one, other)
        )


def test_scenarios_with_other_catches_keep_their_own_rates_in_any_order(albacore_fit):
    model = albacore_fit.model
    doubled = replace(model.stock, catch=2 * model.stock.catch, fleets={})
    fits = {
        "doubled": prior_fit(model.replace(stock=doubled), 30),
        "reported": prior_fit(model, 30),
    }
    advice = ba.advise(ba.ensemble(fits).based_on(model), years=1, style="pfmc")
    assert advice.projection.outlook.interim == (model.stock.catch[-1],) * 2
    assert any("are of 'reported'" in note for note in advice.notes)
    rates = [fit.model.stock.catch[-1] / flat(fit, "biomass")[:, -2] for fit in fits.values()]
    found = advice.tables["recent_exploitation"]["exploitation_rate"].iloc[-1]
    assert found == pytest.approx(np.median(rates))


def test_iccats_summary_does_not_pool_F_of_different_ages():
    fits = {str(n): prior_fit(small_model(fbar_ages=[n, 4]), 20) for n in (1, 3)}
    advice = ba.advise(ba.ensemble(fits), 10, 1, style="iccat")
    assert {"B_MSY", "F_MSY"} & set(advice.tables["summary"]["quantity"]) == {"B_MSY"}
    assert any("define F differently" in note for note in advice.notes)


def test_with_fishing_before_spawning_the_councils_table_shows_what_its_rule_read():
    fit = prior_fit(small_model(before_spawning=0.6), 21)
    rule = rules.PFMC(spr=0.5, trigger=0.9, limit=0.001)
    row = ba.advise(fit, rule, 1, style="pfmc", interim=100).tables["harvest_limits"].iloc[-1]
    read = row["depletion_for_rule"]
    assert row["ACL"] == pytest.approx(row["ABC"] * 0.9 / read * (read - 0.001) / 0.899)
    assert abs(read / row["depletion"] - 1) > 0.01


def test_recruits_that_a_random_walk_carries_on_are_not_said_to_be_average():
    fit = prior_fit(small_model(recruitment="random-walk"), 21)
    table = ba.advise(fit, 0, 1, interim=10).tables["interim_assumptions"]
    first, second = table.query("variable == 'recruits'").to_dict("records")
    assert first["value"] == pytest.approx(np.median(flat(fit, "recruits")[:, -1]))
    assert first["notes"].startswith("Carried on from 2011")
    assert second["notes"] == "Drawn about the long-term mean, and correlated with 2012"


def test_a_last_year_without_a_catch_is_not_taken_for_the_interim_in_silence():
    model = small_model()
    stock = replace(model.stock, catch=np.r_[model.stock.catch[:-1], np.nan], fleets={})
    with pytest.warns(ba.InputWarning, match="unknown catch in 2011, so the interim year is 2012"):
        ba.project(prior_fit(model.replace(stock=stock), 21), 0, 1, interim=10)
