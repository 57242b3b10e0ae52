"""The rfb, rb and chr rules, against ICES's worked example of plaice in division 7.e."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayes_assess as ba
from bayes_assess import simulation as sim
from bayes_assess.assessment.rule_tables import from_table
from bayes_assess.reporting import sections
from bayes_assess.simulation.observation import Observed

RB, RFB, CHR = ba.rules.RB, ba.rules.RFB, ba.rules.CHR
INDEX = dict(
    zip(range(2017, 2022), [1.3323659, 1.1327596, 0.8407277, 0.5996326, 1.0284297], strict=True)
)
PLAICE = {"last_advice": 1742, "I_trigger": 0.39247}
LENGTHS = {"linf": 585, "Lc": 264}


def test_rfb():
    row = RFB(**PLAICE, **LENGTHS, k=0.11, mean_length=319.1974).advice(INDEX).iloc[0]
    assert row[["r", "f", "b", "m"]].tolist() == pytest.approx([0.738718, 0.927225, 1, 0.95], 1e-6)
    assert (round(row["before_limits"]), row["advice"]) == (1134, pytest.approx(1219.4))
    assert RFB(**PLAICE, **LENGTHS, k=0.2, mean_length=319).advice(INDEX)["m"][0] == 0.9


def test_rb():
    row = RB(**PLAICE).advice(INDEX).iloc[0]
    assert (round(row["before_limits"]), row["advice"]) == (643, pytest.approx(1219.4))


def test_chr():
    years, values = np.array(list(INDEX)), np.array(list(INDEX.values()))
    catch = values * [1937.409, 9000, 2487.131, 9000, 9000]
    lengths = dict(zip(INDEX, [350, 340, 345, 330, 319], strict=True))
    stock = ba.Stock(years, catch, (ba.Index("survey", years, values),))
    row = CHR(**PLAICE, **LENGTHS, mean_length=lengths).advice(stock).iloc[0]
    assert row["harvest_rate"] == pytest.approx(2212.27)
    assert (round(row["before_limits"]), row["advice"]) == (1138, pytest.approx(1219.4))


def test_below_the_trigger_the_change_is_not_limited():
    row = RB(last_advice=100).advice(dict(zip(INDEX, [10, 10, 10, 6, 4], strict=True))).iloc[0]
    assert row["advice"] == pytest.approx(100 * 0.5 / 1.4 * 0.5)


def test_lengths_give_the_first_capture_and_the_mean_above_it():
    rule = RFB(linf=60, k=0.1, lengths={20: 10, 22: 49, 24: 50, 26: 100, 30: 50})
    assert (rule.Lc, rule.mean_length) == (24, pytest.approx(26.5))


@given(st.lists(st.floats(0.1, 10), min_size=5, max_size=9), st.floats(1e-3, 1e3))
def test_the_advice_does_not_depend_on_the_unit_of_the_index(values, unit):
    rule = RB(last_advice=100, I_trigger=0.05 * min(1, unit))
    found = [
        rule.advice(dict(enumerate(np.multiply(values, x), 2000)))["advice"][0] for x in (1, unit)
    ]
    assert found[0] == pytest.approx(found[1]) and 70 <= found[0] <= 120


def test_a_closed_loop_fixes_the_trigger_at_first_use():
    def seen(values):
        index, years = np.array([values], dtype=float), np.arange(len(values))
        surveys = {"survey": sim.Survey()}
        return Observed(9, years, np.array([100.0]), index, {"survey": index}, {}, surveys, 1)

    rule, later = RB().first_used(seen([10] * 5)), seen([10] * 5 + [7, 7])
    assert rule(later) == pytest.approx(100 * 0.7 * 7 / 14 * 0.5)


def test_a_closed_loop_sets_the_rules_advice_for_two_years(albacore_fit):
    observation = sim.Observation(surveys={"survey": sim.Survey(cv=0)})
    scenario = sim.Scenario(sim.from_fit(albacore_fit), observation, years=4)
    tac = ba.evaluate(scenario, sim.Procedure(RB()), runs=20).trajectories()["tac"].to_numpy()
    assert (tac[:, 0] == tac[:, 1]).all() and (tac[:, 1] != tac[:, 2]).all()
    assert (tac[:, 0] < 0.7 * albacore_fit.model.stock.catch[-1] + 1e-9).all()


def test_as_an_option_it_is_the_advice_from_the_stocks_index(albacore_fit):
    rule = from_table({"rule": "rb", "last_advice": 20})
    expected = rule.advice(albacore_fit.model.stock)["advice"][0]
    assert ba.catch_advice(albacore_fit, rule)["advice"][0] == expected


def test_advice_shows_the_factors_that_later_years_must_keep(albacore_fit):
    rules = {"plan": RB(last_advice=20), "other": CHR(last_advice=20, harvest_rate=0.7)}
    advice = ba.advise(albacore_fit, rules, 1, style="ices", draws=50)
    table = advice.tables["category_3"].set_index("rule")
    trigger = 1.4 * albacore_fit.model.stock.indices[0].values.min()
    assert table["I_trigger"].tolist() == pytest.approx([trigger] * 2)
    assert table["advice"]["plan"] == pytest.approx(advice.catch)
    shown = sections.advice([advice])["stocks"][0]["blocks"][-1].cells.set_index("Factor")
    assert float(shown["plan"]["I_trigger"]) == pytest.approx(trigger, 1e-3)
    assert shown.loc["H: harvest_rate"].tolist() == ["–", "0.7000"]


def test_an_old_index_or_old_lengths_are_not_taken_for_the_latest_in_silence(albacore_fit):
    index = ba.Index("survey", list(INDEX), list(INDEX.values()))
    with pytest.warns(ba.InputWarning, match="index of 2021 as its latest, .* runs to 2022"):
        RB(**PLAICE).advice(ba.Stock(np.arange(2017, 2023), np.ones(6), (index,)))
    rule = RFB(**PLAICE, **LENGTHS, k=0.1, mean_length={1980: 400})
    with pytest.warns(ba.InputWarning, match="mean length of 1980"):
        advice = ba.advise(albacore_fit, rule, 1, draws=50)
    assert "mean length of 1980" in advice.projection.cautions[0]
    assert not RFB(**PLAICE, **LENGTHS, k=0.1, mean_length={2020: 400}).cautions(INDEX)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: RB().advice(INDEX), "needs last_advice"),
        (lambda: RB(**PLAICE).advice({2020: 1, 2021: 2}), "last five years"),
        (lambda: RB(**PLAICE).advice(INDEX | {2019: 0}), "2019 must be above 0"),
        (lambda: RFB(**PLAICE, k=0.1).advice(INDEX), "needs linf, Lc and mean_length"),
        (lambda: RFB(**LENGTHS, k=0.4), "use chr"),
        (lambda: RFB(**LENGTHS, k=0.1, mean_length=31.9), "unit of linf"),
        (lambda: CHR(**PLAICE, **LENGTHS, mean_length=300).advice(INDEX), "give harvest_rate"),
    ],
)
def test_mistakes_get_a_message(make, message):
    with pytest.raises(ba.InputError, match=message):
        make()
