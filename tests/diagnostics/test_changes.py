"""What changed since the last assessment."""

from dataclasses import replace

import numpy as np
import pytest

import bayes_assess as ba
from bayes_assess.diagnostics import differences, use_of_data
from bayes_assess.diagnostics.differences import on_new_data
from bayes_assess.reporting import changes_text
from tests.plain_forecast import flat
from tests.prior_fits import prior_fit
from tests.small_age_model import small_model

AT_F_MSY = {"options": ba.rules.ConstantF(), "years": 1, "basis": "F_MSY"}


def OFL(fit):
    return np.median(flat(fit, "OFL"))


@pytest.fixture(scope="module")
def earlier(albacore):
    stock, (index,) = albacore.stock, albacore.stock.indices
    index = ba.Index(index.name, index.years[:-1], index.values[:-1])
    shorter = ba.Stock(stock.years[:-1], stock.catch[:-1], (index,), stock.name, stock.units)
    return ba.fit(albacore.replace(stock=shorter), seed=1)


def test_with_the_same_settings_the_data_explain_all(earlier, albacore_fit):
    changes = ba.what_changed(earlier, albacore_fit)
    assert changes.steps["catch"].tolist() == pytest.approx(
        [OFL(earlier)] + [OFL(albacore_fit)] * 3
    )
    assert changes.steps["year"].tolist() == [1989, 1990, 1990, 1990]
    assert changes.differences[["kind", "now"]].values.tolist() == [["data", "1967-1989"]] * 2
    both = changes.side_by_side.set_index(["quantity", "year"]).loc["biomass", 1988]
    assert both["previous"] == pytest.approx(np.median(flat(earlier, "biomass")[:, -2]))
    assert both["now"] == pytest.approx(np.median(flat(albacore_fit, "biomass")[:, -3]))


def test_each_cause_has_its_own_step(earlier, albacore, albacore_fit):
    fox = ba.fit(albacore.replace(priors={"shape": 1}), seed=1)
    current = ba.advise(fox.with_reference_points(F_MSY=0.1), **AT_F_MSY)
    changes = ba.what_changed(ba.advise(earlier, **AT_F_MSY), current)
    last = 0.1 * np.median(flat(fox, "biomass")[:, -1])
    expected = [OFL(earlier), OFL(albacore_fit), OFL(fox), last]
    assert changes.steps["catch"].tolist() == pytest.approx(expected)
    assert changes.differences["item"].tolist()[2:] == ["prior on shape", "F_MSY"]


def test_fits_in_the_wrong_order_or_unit_are_refused(earlier, albacore_fit):
    with pytest.raises(ba.InputError, match="swapped"):
        ba.what_changed(albacore_fit, earlier)
    model = earlier.model.replace(stock=replace(earlier.model.stock, units="kg"))
    with pytest.raises(ba.InputError, match="is in kg"):
        ba.what_changed(replace(earlier, model=model), albacore_fit)


@pytest.mark.parametrize(
    "fishery", ["random-walk", [{"form": "logistic"}, {"form": "logistic", "from": 2005}]]
)
def test_a_catch_at_age_model_carries_over_to_another_year_of_data(fishery):
    selectivity = {"fishery": fishery, "survey": "logistic"}
    earlier, later = (small_model(count, selectivity=selectivity) for count in (11, 12))
    assert on_new_data(earlier, later.stock) == later


def test_a_category_3_rules_last_advice_is_a_fact_of_the_year(earlier, albacore_fit):
    old, new = (
        ba.advise(fit, ba.rules.RB(last_advice=last), 1, style="ices", draws=100)
        for fit, last in [(earlier, 25), (albacore_fit, 18)]
    )
    changes = ba.what_changed(old, new)
    assert changes.steps["change"].tolist()[1:] == pytest.approx([new.catch - old.catch, 0, 0])
    assert set(changes.differences["kind"]) == {"data"}


@pytest.fixture(scope="module")
def pairs(earlier, albacore_fit):
    """Each year's Schaefer and Fox fits."""
    return [
        {"Schaefer": fit, "Fox": ba.fit(fit.model.replace(priors={"shape": 1}), seed=1)}
        for fit in (earlier, albacore_fit)
    ]


def test_stacking_weights_that_move_with_the_data_are_no_changed_setting(pairs):
    stacked = [ba.ensemble(fits, "stacking") for fits in pairs]
    stacked[0] = replace(stacked[0], weights={"Schaefer": 0.4, "Fox": 0.6})
    old, new = (ba.advise(source, **AT_F_MSY) for source in stacked)
    changes = ba.what_changed(old, new)
    assert changes.steps["change"].tolist()[1:] == pytest.approx([new.catch - old.catch, 0, 0])
    assert set(changes.differences["kind"]) == {"data"}
    changes = ba.what_changed(old, ba.advise(ba.ensemble(pairs[1]), **AT_F_MSY))
    assert changes.steps["catch"][1] == pytest.approx(new.catch)
    assert changes.differences["item"].tolist()[2:] == ["ensemble"]


def test_a_change_in_one_scenario_is_listed_under_its_name(pairs):
    fits = pairs[1]
    other = ba.fit(fits["Fox"].model.replace(priors={"shape": 1.5}), seed=1)
    old, new = (ba.advise(ba.ensemble(own), **AT_F_MSY) for own in (fits, fits | {"Fox": other}))
    changes = ba.what_changed(old, new)
    assert changes.differences["item"].tolist() == ["prior on shape, in 'Fox'"]
    assert changes.steps["change"].tolist()[1:] == pytest.approx([0, new.catch - old.catch, 0])


def test_a_change_of_category_3_rule_starts_from_this_years_last_advice(earlier, albacore_fit):
    rb, chr_rule = ba.rules.RB(last_advice=25), ba.rules.CHR(last_advice=18, harvest_rate=1.5)
    old, new = (
        ba.advise(fit, rule, 1, style="ices", draws=100)
        for fit, rule in [(earlier, rb), (albacore_fit, chr_rule)]
    )
    expected = ba.rules.RB(last_advice=18).advice(albacore_fit.model.stock)["advice"][0]
    assert ba.what_changed(old, new).steps["catch"][1] == pytest.approx(expected)


def test_the_interim_catch_is_a_fact_but_the_way_to_state_it_is_a_setting(earlier, albacore_fit):
    def advised(fit, interim):
        return ba.advise(fit, **AT_F_MSY, interim=interim)

    changes = ba.what_changed(advised(earlier, 20), advised(albacore_fit, 25))
    assert changes.steps["change"].tolist()[2:] == [0, 0]
    assert set(changes.differences["kind"]) == {"data"}
    doubled = advised(albacore_fit, {"times_recent_F": 2})
    changes = ba.what_changed(advised(earlier, "recent F"), doubled)
    assert changes.steps["catch"][1] == advised(albacore_fit, "recent F").catch > doubled.catch
    assert changes.differences.iloc[-1].tolist() == [
        "forecast",
        "interim",
        "recent F",
        "2 × recent F",
    ]


def test_a_new_index_or_timing_is_a_setting_and_not_new_data(earlier, albacore, albacore_fit):
    (index,) = albacore.stock.indices
    flat_index = ba.Index("flat", index.years[-8:], np.linspace(1, 1.1, 8))
    stock = replace(albacore.stock, indices=(replace(index, timing=0.9), flat_index))
    current = ba.fit(ba.Production(stock, albacore.priors), seed=1)
    changes = ba.what_changed(earlier, current)
    expected = [OFL(earlier), OFL(albacore_fit), OFL(current), OFL(current)]
    assert changes.steps["catch"].tolist() == pytest.approx(expected)
    assert changes.differences.query("kind == 'model'").values[:2, 1:].tolist() == [
        [index.name, "fitted", "fitted, at 0.9 of the year"],
        ["flat", "none", "fitted"],
    ]


def test_a_dropped_survey_stays_in_the_old_model_and_other_ages_cannot_be_undone():
    earlier, later = small_model(11), small_model(12).stock
    earlier = earlier.replace(stock=replace(earlier.stock, weights={"survey": [1, 2, 3, 4]}))
    bridge = on_new_data(earlier, replace(later, series=later.series[:1])).stock
    assert bridge.series == (later.series[0], earlier.stock.series[1])
    assert bridge.weights["survey"][-1, 0].tolist() == [1, 2, 3, 4]
    with pytest.raises(ba.InputError, match="other sexes"):
        on_new_data(earlier, replace(later, sexes=2))


def test_given_only_the_fit_a_category_3_rule_knows_the_previous_advice(earlier, albacore_fit):
    new = ba.advise(albacore_fit, [15, ba.rules.RB(last_advice=18)], 1, style="ices", draws=100)
    changes = ba.what_changed(earlier, new)
    assert changes.steps["catch"].tolist() == [18, new.catch, new.catch, new.catch]
    assert changes.steps["year"].tolist()[:2] == [1990, 1991]


def test_catches_that_are_only_shown_are_no_changed_setting(earlier, albacore_fit):
    old, new = (
        ba.advise(fit, **AT_F_MSY | {"options": [catch, ba.rules.ConstantF()]})
        for fit, catch in [(earlier, 20), (albacore_fit, 21)]
    )
    assert set(ba.what_changed(old, new).differences["kind"]) == {"data"}


def test_a_trimmed_survey_keeps_its_old_ages_and_takes_the_new_year_for_the_others():
    earlier, later = small_model(11), small_model(12).stock
    fishery, survey = later.series
    trimmed = replace(survey, values=2 * survey.values[:, :3], bins=[1, 2, 3], plus_group=False)
    later = replace(later, series=(fishery, trimmed))
    values = on_new_data(earlier, later).stock.series[1].values
    np.testing.assert_array_equal(values[-2:], [[12, 10, 6, 3], [12, 10, 6, np.nan]])
    assert use_of_data.lacking(earlier.stock, later) == ["survey numbers"]
    assert not use_of_data.lacking(earlier.stock, small_model(12).stock)


def with_high_catch(fit, times=1.6, name="high"):
    stock = replace(fit.model.stock, catch=times * fit.model.stock.catch, fleets={})
    high = prior_fit(fit.model.replace(stock=stock), 20)
    return ba.advise(ba.ensemble({"reported": fit, name: high}), **AT_F_MSY)


def test_a_scenario_with_its_own_catch_is_not_refitted_to_the_base_catch(earlier, albacore_fit):
    old, alone = with_high_catch(albacore_fit), ba.advise(albacore_fit, **AT_F_MSY)
    changes = ba.what_changed(old, alone)
    assert changes.steps["change"].tolist()[1:] == pytest.approx([0, alone.catch - old.catch, 0])
    changes = ba.what_changed(old, with_high_catch(albacore_fit, 2.5))
    assert "revised past values of catch, in 'high'" in changes_text.sentence(changes)
    old = with_high_catch(earlier)
    renamed = ba.what_changed(old, with_high_catch(albacore_fit, name="unreported"))
    assert renamed.steps["change"].tolist()[2:] == [0, 0]
    assert "'high' had data of its own" in ba.what_changed(old, alone).notes[0]


def test_long_settings_show_where_they_differ():
    ages = list(range(60))
    before, now = ({"biology": {"age": ages, "weight": [*ages, last]}} for last in (7, 8))
    ((item, old, new),) = differences._unlike(before, now)
    assert (item, old[-6:], new[-6:]) == ("biology: weight", "59, 7]", "59, 8]")
