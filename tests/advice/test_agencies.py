"""Each body's tables, against plain NumPy and the bodies' published check values."""

import numpy as np
import pytest
from scipy import stats

import bayes_assess as ba
from bayes_assess.advice.agencies import pfmc
from bayes_assess.advice.risk import grouped
from bayes_assess.reporting.briefing import STYLES
from bayes_assess.reporting.formats import ices_round
from tests import plain_forecast as plain
from tests.plain_forecast import flat
from tests.prior_fits import prior_fit
from tests.small_age_model import small_model

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")
WEIGHT, MATURITY = np.array([0.3, 0.8, 1.4, 2]), np.array([0, 0.4, 0.9, 1])


@pytest.fixture(scope="module")
def aged():
    return prior_fit(plain.discarding(recruitment="beverton-holt"), 101)


def scenarios(fit, B_lim, B_trigger, **arguments):
    ssb = np.median(flat(fit, "ssb")[:, -1])
    fit = fit.with_reference_points(F_MSY=0.3, B_lim=B_lim * ssb, B_trigger=B_trigger * ssb)
    advice = ba.advise(fit, years=1, style="ices", interim=[], **arguments)
    return advice, advice.tables["catch_scenarios"].set_index("basis"), ssb


def test_a_catch_scenario_is_one_catch_in_every_draw(aged):
    advice, table, ssb = scenarios(aged, 0.4, 2)
    row, numbers = table.loc["MSY approach"], flat(aged, "numbers_at_age")[:, -1, 0]
    pattern, (first, last) = flat(aged, "recent_F")[:, 0], aged.model.options["fbar_ages"]
    pattern = pattern / pattern[..., first - 1 : last].mean(axis=2, keepdims=True)
    catch = np.median(plain.year(numbers, 0.15 * pattern, 0.3)[0][:, 0] @ WEIGHT)
    assert (advice.catch, row["catch"], row["F"]) == pytest.approx((catch, catch, 0.15))
    low, high = np.zeros(101), 5 / pattern.max(axis=(1, 2))
    for _ in range(50):
        F = (low + high) / 2
        caught, alive = plain.year(numbers, F[:, None, None] * pattern, 0.3)
        low, high = np.where(caught[:, 0] @ WEIGHT < catch, [F, high], [low, F])
    after = alive @ (WEIGHT * MATURITY)
    landed = caught[:, 0] @ (plain.LANDED * WEIGHT * [1.1, 1.1, 1, 1])
    F_landed = F * (pattern[:, 0] * plain.LANDED)[:, first - 1 : last].mean(axis=1)
    expected = np.median([after, landed, F_landed], axis=1)
    np.testing.assert_allclose(row[["ssb", "landings", "F_landings"]].astype(float), expected)
    assert row["landings"] + row["discards"] == pytest.approx(catch)
    assert row["below_B_lim"] == np.mean(after < 0.4 * ssb) > 0
    assert row["ssb_change"] == pytest.approx(np.median(after) / ssb - 1)


def test_below_B_lim_the_advice_is_the_catch_that_reaches_it_or_none(aged):
    reach = scenarios(aged, 0.4, 2)[1]["ssb"][["F_MSY", "F = 0"]].mean()
    share = reach / np.median(flat(aged, "ssb")[:, -1])
    advice, table, _ = scenarios(aged, share, share * 1.01)
    assert advice.catch == pytest.approx(table.loc["SSB(2013) = B_lim", "catch"])
    assert advice.catch == pytest.approx(advice.tables["catch_advice"]["advice"][0])
    assert table["below_B_lim"].iloc[0] == pytest.approx(0.5, abs=0.01)
    advice, table, _ = scenarios(aged, 5, 6)
    assert advice.catch == 0 and "cannot be reached" in table.loc["SSB(2013) = B_lim", "note"]


def test_a_catch_of_26008_on_a_tac_of_15911_is_plus_63_percent(albacore_fit):
    advice = ba.advise(albacore_fit, {"own": 26.008}, 1, style="ices", tac=15.911, draws=100)
    row = advice.tables["catch_scenarios"].set_index("basis").loc["own"]
    assert ices_round(100 * row["tac_change"], sign=True) == "+63"


def test_ices_rounding():
    shown = [ices_round(x) for x in (0.35776, 0.12665, 0.202, 0.001567, 1.168, 1.0, 0.1999, 0)]
    assert shown == ["0.36", "0.127", "0.20", "0.00157", "1.17", "1.00", "0.200", "0"]
    assert [ices_round(x, sign=True) for x in (9.546, 584, -1.482)] == ["+9.5", "+580", "−1.48"]


def test_the_p_star_buffer():
    buffer = ba.rules.PStar(0.45, sigma=0.5).uncertainty_buffer(None)
    assert buffer == pytest.approx(0.939, abs=5e-4)


def test_the_states_of_nature_match_those_of_petrale_sole():
    ssb = stats.lognorm(0.0884, scale=7.686).ppf((np.arange(20_000) + 0.5) / 20_000)
    medians = [np.median(ssb[rows]) for rows in grouped(ssb, pfmc.SHARES)]
    assert medians == pytest.approx([6.942, 7.686, 8.508], abs=1e-3)


def test_the_west_coast_limits_follow_the_median_stock(albacore_fit):
    rule = ba.rules.PFMC(sigma=0.5)
    advice = ba.advise(albacore_fit, rule, 3, style="pfmc", interim=[20, 20], process_error=False)
    table = advice.tables["harvest_limits"].set_index("year")
    draws = advice.projection.draws.isel(option=0).sel(year=[1992, 1993, 1994])
    OFL = np.median(draws["biomass"] * flat(albacore_fit, "F_MSY")[:, None], axis=0)
    ABC = OFL * np.exp(0.5 * np.array([1.075, 1.15, 1.225]) * stats.norm.ppf(0.45))
    d = np.median(draws["depletion"], axis=0)
    expected = np.c_[OFL, ABC, ABC * 0.4 / d * (d - 0.1) / 0.3]
    np.testing.assert_allclose(table.loc[1992:, ["OFL", "ABC", "ACL"]], expected, rtol=1e-6)
    np.testing.assert_allclose(
        table.loc[1992:, "below_target"], (draws["depletion"] < 0.4).mean("draw")
    )
    states = advice.tables["states_of_nature"].pivot(index="year", columns="state")
    np.testing.assert_allclose(states["catch"].T, [[20, 20, *expected[:, 2]]] * 3, rtol=1e-6)
    current = np.quantile(flat(albacore_fit, "biomass")[:, -1], [0.125, 0.875])
    np.testing.assert_allclose(states["ssb"].loc[1990, ["low", "high"]], current, rtol=1e-3)


def test_the_west_coast_summary_matches_per_recruit_analysis():
    fit = prior_fit(small_model(recruitment="beverton-holt"), 21)
    tables = ba.advise(fit, ba.rules.PFMC(spr=0.5), 1, style="pfmc", interim=[]).tables

    def per_recruit(F):
        alive = np.exp(-np.cumsum(np.c_[np.zeros(21), (F + 0.3)[:, :-1]], axis=1))
        alive[:, -1] /= 1 - np.exp(-F[:, -1] - 0.3)
        return alive

    F, unfished = flat(fit, "F_at_age")[:, -1, 0], per_recruit(np.zeros((21, 4)))
    spr = per_recruit(F) @ (WEIGHT * MATURITY) / (unfished @ (WEIGHT * MATURITY))
    last = tables["recent_exploitation"].iloc[-1]
    assert last["fishing_intensity"] == pytest.approx(np.median(1 - spr) / 0.5)
    assert last["above_proxy"] == np.mean(spr < 0.5)
    points = tables["reference_points"].set_index(["basis", "quantity"])["value"]
    h, B0 = flat(fit, "steepness"), flat(fit, "B0")
    expected = {
        ("Unfished", "total_biomass"): flat(fit, "R0") * (unfished @ WEIGHT),
        ("Proxy of SPR 50%", "ssb"): B0 * (2 * h - 1 + h) / (5 * h - 1),
        ("Estimated MSY", "yield"): flat(fit, "MSY"),
    }
    for key, draws in expected.items():
        assert points[key] == pytest.approx(np.median(draws.clip(0)), rel=1e-5)


def test_iccats_tables_count_the_draws_of_an_ensemble(albacore_fit):
    fox = prior_fit(albacore_fit.model.replace(priors={"shape": 1}), 400)
    both = ba.ensemble({"Schaefer": albacore_fit, "Fox": fox}, {"Schaefer": 3, "Fox": 1})
    advice = ba.advise(both, [10, 20], 8, style="iccat", green=0.6)
    draws, matrices = advice.projection.draws.isel(year=slice(None, -1)), advice.tables["kobe_ii"]
    F, B = draws["F_over_FMSY"] <= 1, draws["B_over_BMSY"] >= 1
    expected = np.ravel([event.mean("draw") for event in (F, B, F & B)])
    np.testing.assert_allclose(matrices["probability"], expected)
    assert matrices["mcse"].between(1e-4, 0.03).all()
    green = ba.kobe_matrix(ba.project(both, advice.catch, 8))[1997].item()
    assert green == pytest.approx(0.6, abs=0.005)
    summary = advice.tables["summary"].set_index("quantity")
    below = [np.mean(flat(fit, "B_over_BMSY")[:, -2] < 1) for fit in (albacore_fit, fox)]
    assert summary.loc["overfished", "probability"] == pytest.approx(np.dot(below, [0.75, 0.25]))


def test_replacement_yield_is_surplus_production(albacore_fit):
    summary = ba.advise(albacore_fit, 10, 1, style="iccat").tables["summary"].set_index("quantity")
    r, K, B = flat(albacore_fit, "r"), flat(albacore_fit, "K"), flat(albacore_fit, "biomass")[:, -1]
    assert summary.loc["replacement_yield", "value"] == pytest.approx(
        np.median(r * B * (1 - B / K))
    )


@pytest.mark.parametrize("style", ["ices", "pfmc", "iccat"])
@pytest.mark.parametrize("name", ["rockfish", "rockfish-db-sra", "two-fleets"])
def test_every_family_gives_every_style(name, style):
    fit = prior_fit(ba.read_assessment(ba.example(f"simulated-{name}")).model, 21)
    if name == "two-fleets":
        fit = fit.with_reference_points(B_trigger=1.5 * (fit.model.options["B_lim"] or 2500))
    advice = ba.advise(fit, years=2, style=style)
    module = STYLES[style]
    assert np.isfinite(advice.catch) and module.sentences(advice)
    for block in module.blocks(advice):
        assert "nan" not in str(getattr(block, "cells", ""))
