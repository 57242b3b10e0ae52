"""Agreed reference points, in status, statements, rules, plots and saved fits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayes_assess as ba
from bayes_assess.advice.thresholds import PROJECTED, parse
from tests.plain_forecast import flat
from tests.prior_fits import prior_fit
from tests.small_age_model import small_model

POINTS = {"F_MSY": 0.3, "B_trigger": 110.0, "B_lim": 80.0}
pytestmark = pytest.mark.filterwarnings("ignore:Forecast recruitment")


@pytest.fixture(scope="module")
def agreed(albacore_fit):
    return albacore_fit.with_reference_points(**POINTS)


def test_status_counts_the_draws_beyond_each_point(albacore_fit, agreed):
    B, F = (flat(albacore_fit, name)[:, -2] for name in ("biomass", "F"))
    found = ba.status(agreed, thresholds=["SSB < 1.1 Blim"]).set_index("statement")["probability"]
    expected = {"F_over_FMSY > 1": F > 0.3, "B_over_Btrigger < 1": B < 110}
    expected |= {"B_over_Blim < 1": B < 80, "SSB < 1.1 B_lim": B < 88}
    for statement, event in expected.items():
        assert found[statement] == pytest.approx(event.mean()) and 0.01 < event.mean() < 0.99
    table = ba.trajectories(agreed).query("quantity == 'F_over_FMSY' and year == 1989")
    assert table["q50"].item() == pytest.approx(np.median(F) / 0.3)


def test_the_estimates_stay_the_models_own(albacore_fit, agreed):
    assert ba.parameters(agreed).equals(ba.parameters(albacore_fit))
    assert agreed.idata is albacore_fit.idata and agreed.checks == albacore_fit.checks
    assert agreed.with_reference_points().posterior.equals(albacore_fit.posterior)


def test_rules_and_limits_use_them(albacore_fit, agreed):
    B = flat(albacore_fit, "biomass")[:, -1]
    advised = ba.catch_advice(
        agreed.with_reference_points(F_MSY=0.1, B_trigger=110), ba.rules.ICES()
    )
    assert advised["advice"][0] == pytest.approx(0.1 * np.median(B) ** 2 / 110, rel=1e-3)
    projection = ba.project(agreed, 20, 3)
    below = (projection.draws["biomass"][0] < 80).mean("draw")
    np.testing.assert_allclose(ba.risk(projection, "ssb < B_lim")["probability"], below)


def test_an_agreed_F_MSY_does_not_change_the_dynamics_of_db_sra():
    fit = prior_fit(ba.read_assessment(ba.example("simulated-rockfish-db-sra")).model)
    own, other = (ba.project(f, 100, 5).draws for f in (fit, fit.with_reference_points(F_MSY=0.01)))
    np.testing.assert_allclose(other["biomass"], own["biomass"])
    np.testing.assert_allclose(other["F_over_FMSY"], own["F"] / 0.01, rtol=1e-6)


def test_they_are_saved_and_drawn(agreed, tmp_path):
    loaded = ba.load(ba.save(agreed, tmp_path / "fit.nc"))
    assert loaded.reference_points == POINTS and ba.status(loaded).equals(ba.status(agreed))
    lines = ba.plots.trajectories(loaded).axes[2].lines[1:]
    assert [(line.get_label(), line.get_ydata()[0]) for line in lines] == [*POINTS.items()][1:]


def test_each_stock_of_a_multi_stock_fit_has_its_own(albacore):
    fit = prior_fit(ba.MultiStock({"north": albacore, "south": albacore}))
    with pytest.raises(ba.InputError, match="which stock"):
        fit.with_reference_points(B_lim=90)
    table = ba.status(fit.with_reference_points("south", B_lim=90))
    assert table.query("statement == 'B_over_Blim < 1'")["stock"].tolist() == ["south"]


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ({"Blim": 50}, "Did you mean 'B_lim'"),
        ({"B_lim": 90, "B_pa": 50}, "swapped"),
        ({"F_MSY": 33}, "at most 5"),
        ({"B_lim": "50"}, "finite number"),
    ],
)
def test_wrong_points_are_refused(albacore_fit, points, message):
    with pytest.raises(ba.InputError, match=message):
        albacore_fit.with_reference_points(**points)


def test_doubtful_uses_are_caught(albacore_fit, agreed, tmp_path):
    with pytest.warns(ba.InputWarning, match="unit of the catch"):
        albacore_fit.with_reference_points(B_lim=80_000)
    with pytest.raises(ba.InputError, match="State it once"):
        prior_fit(small_model(B_lim=300)).with_reference_points(B_lim=400)
    with pytest.raises(ba.InputError, match="same agreed"):
        ba.ensemble({"a": albacore_fit, "b": agreed})
    with pytest.raises(ba.InputError, match="different agreed"):
        ba.report(albacore_fit, tmp_path / "a.html", advice=ba.advise(agreed, 10, 1, draws=50))
    for text, message in [("ssb < B_pa", "not stated"), ("F > B_lim", "ssb or biomass")]:
        with pytest.raises(ba.InputError, match=message):
            ba.status(agreed, thresholds=[text])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ssb < B_lim", ("B_over_Blim", "<", 1)),
        ("SSB ≤ MSY Btrigger", ("B_over_Btrigger", "<=", 1)),
        ("B<0.5*Bmsy", ("B_over_BMSY", "<", 0.5)),
        ("ssb < 0.2 B0", ("depletion", "<", 0.2)),
        ("Fbar > Fpa", ("F_over_Fpa", ">", 1)),
        ("ssb < 1e5", ("ssb", "<", 1e5)),
    ],
)
def test_limits_are_read_as_people_write_them(text, expected):
    assert parse(text, PROJECTED)[:3] == expected


@given(st.lists(st.sampled_from(["ssb", "F", "<", ">=", "B_lim", "0.5", "*", " ", "e", "F_pa"])))
def test_a_statement_is_refused_or_reads_back_the_same(words):
    try:
        statement = parse("".join(words), PROJECTED)
    except ba.InputError:
        return
    assert parse(str(statement), PROJECTED) == statement


def test_a_closed_loop_takes_none_of_them_rather_than_some(agreed):
    with pytest.warns(ba.InputWarning, match="closed loop does not use"):
        scenario = ba.simulation.Scenario(ba.simulation.from_fit(agreed), years=2)
    procedure = ba.simulation.Procedure(ba.rules.ICES(), ba.simulation.Perfect())
    with pytest.raises(ba.InputError, match="needs B_trigger"):
        ba.evaluate(scenario, procedure, runs=4)
