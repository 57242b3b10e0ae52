from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayes_assess as ba
from bayes_assess.assessment.rule_tables import from_table

rules = ba.rules


@dataclass
class Stock:
    """Catch is F times biomass, so every answer can be worked by hand."""

    biomass: np.ndarray
    B0 = 1000.0
    B_MSY = 400.0
    F_MSY = 0.2
    recent_F = 0.3

    def catch_at(self, F):
        return F * self.biomass

    def F_for(self, catch):
        return catch / self.biomass

    def F_depletion(self, depletion):
        return {0.48: 0.15}[depletion]

    def F_spr(self, ratio):
        return {0.4: 0.18}[ratio]


BIOMASS = np.array([50.0, 110, 160, 250, 400, 800])


@pytest.mark.parametrize(
    ("rule", "F"),
    [
        (rules.ConstantF(), 0.2),
        (rules.ConstantF(F=0.07), 0.07),
        (rules.ConstantF(times_F_MSY=0.75), 0.15),
        (rules.ConstantF(times_recent_F=0.5), 0.15),
        (rules.ConstantF(spr=0.4), 0.18),
        (rules.ConstantCatch(20), 20 / BIOMASS),
        (rules.ICES(B_trigger=200, F=0.3), [0.075, 0.165, 0.24, 0.3, 0.3, 0.3]),
        (rules.ICESProduction(), [0, 0, 0.16, 0.2, 0.2, 0.2]),
        (rules.SESSF(), [0, 0, 0, 0.05, 0.15, 0.15]),
        (rules.FortyTen(), [0, 8 / 330, 0.1, 0.16, 0.2, 0.2]),
        (rules.FortyTen(scales="F"), [0, 0.02 / 3, 0.04, 0.1, 0.2, 0.2]),
        (rules.Threshold(trigger=0.4, limit=0.1, cutoff=0.15), [0, 0, 0.04, 0.1, 0.2, 0.2]),
        (rules.Threshold(trigger=0.5, relative_to="B_MSY"), [0.05, 0.11, 0.16, 0.2, 0.2, 0.2]),
        (rules.PStar(0.45, sigma=0.5), 0.2 * 0.9391),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_each_rule_by_hand(rule, F):
    stock = Stock(BIOMASS)
    np.testing.assert_allclose(rule.applied_F(stock) * np.ones(6), F * np.ones(6), rtol=1e-4)
    np.testing.assert_allclose(rule.catch_after_rule(stock), F * BIOMASS, rtol=1e-4)


def test_scaling_the_catch_differs_from_scaling_F_when_catch_saturates():
    stock = Stock(np.array([250.0]))
    stock.catch_at = lambda F: (1 - np.exp(-F)) * 250
    assert rules.FortyTen().catch_after_rule(stock) == pytest.approx(0.8 * (1 - np.exp(-0.2)) * 250)
    assert rules.FortyTen(scales="F").catch_after_rule(stock) == pytest.approx(
        (1 - np.exp(-0.1)) * 250
    )


@given(st.floats(0, 0.5), st.floats(0.01, 0.5), st.sampled_from(["F", "catch"]))
def test_a_threshold_rule_never_gives_a_smaller_stock_more(limit, width, scales):
    rule = rules.Threshold(limit=limit, trigger=limit + width, scales=scales)
    stock = Stock(np.linspace(1, 1200, 50))
    assert (np.diff(rule.catch_after_rule(stock)) >= 0).all()
    assert (rule.catch_after_rule(stock) <= rule.catch_before_rule(stock)).all()


def test_rules_are_read_from_tables():
    assert from_table({"rule": "P-star", "p": 0.4}) == rules.PStar(0.4)
    assert from_table({"rule": "p-star", "p": 0.4}).quantile == 0.4
    for table, message in [
        ({"rule": "constant-catch"}, "catch"),
        ({"rule": "icez"}, "Did you mean 'ices'"),
        ({"p": 0.4}, "needs the key 'rule'"),
        ({"rule": "sessf", "targit": 0.5}, "Did you mean 'target'"),
        ({"rule": "threshold", "trigger": 40}, "at most 1"),
        ({"rule": "threshold", "trigger": 0.1, "limit": 0.2}, "above 0.2"),
        ({"rule": "constant-f", "F": 0.1, "spr": 0.4}, "in one way"),
        ({"rule": "p-star", "p": 45}, "at most 0.5"),
    ]:
        with pytest.raises(ba.InputError, match=message):
            from_table(table)


@given(
    st.sampled_from(["threshold", "ices", "40-10", "p-star", "sessf", "ccamlr", "f-equals-m"]),
    st.dictionaries(
        st.sampled_from(["trigger", "limit", "p", "sigma", "relative_to", "scales", "years", "M"]),
        st.one_of(st.floats(), st.text(max_size=2), st.booleans(), st.just([1])),
        max_size=2,
    ),
)
def test_any_table_gives_a_rule_or_a_message(kind, arguments):
    try:
        assert from_table({"rule": kind, **arguments}).name
    except ba.InputError as error:
        assert str(error)
