import numpy as np
import pytest
from scipy import stats

import bayes_assess as ba
from bayes_assess.advice.risk import probability
from bayes_assess.priors import beta, lognormal
from bayes_assess.reporting import advice_text
from tests.prior_fits import prior_fit

rules = ba.rules


@pytest.fixture(scope="module")
def projection(albacore_fit):
    return ba.project(albacore_fit, [0, 15, 20, 25, 40], 12, interim=25, draws=2000)


def schaefer(**priors):
    """A stock that starts 2002 at about 800 of K = 1000, with MSY = 100."""
    stock = ba.Stock([2000, 2001], [64, 64])
    stated = {"K": 1000, "r": 0.4, "initial_depletion": 0.8, "depletion": beta(mean=0.5, sd=0.2)}
    return ba.Production(stock, stated | priors, process_error="process_sd" in priors)


def test_tables_count_the_draws(projection):
    draws = projection.draws.sel(option="Catch 20")
    B, F = draws["B_over_BMSY"].to_numpy(), draws["F_over_FMSY"].to_numpy()
    matrix = ba.kobe_matrix(projection).set_index("option")
    assert list(matrix.columns) == ["stock", *range(1991, 2003)]
    assert matrix.loc["Catch 20", 1995] == np.mean((B[:, 5] >= 1) & (F[:, 5] <= 1))
    table = ba.risk(projection, "B_over_BMSY < 0.5").set_index(["option", "year"])
    assert table.loc[("Catch 20", 2003), "probability"] == np.mean(B[:, -1] < 0.5)
    assert table.loc[("Catch 20", 1995), "in_any_year"] == np.mean(B[:, 1:6].min(axis=1) < 0.5)
    times = ba.rebuilding_time(projection, probability=0.6).set_index("option")
    unfished = projection.draws["B_over_BMSY"].to_numpy()[0]
    assert times.loc["Catch 0", "year"] == 1990 + np.argmax((unfished >= 1).mean(axis=0) >= 0.6)
    assert times["year"].isna()["Catch 40"]


def test_risk_never_falls_as_the_catch_rises(projection):
    table = ba.risk(projection, ["depletion < 0.2", "F_over_FMSY > 1"])
    steps = table.groupby(["statement", "year"])[["probability", "in_any_year"]].diff().dropna()
    assert (steps >= 0).all(axis=None)
    assert (steps > 0).any(axis=None)


def test_a_decision_table_shows_states_the_rule_and_the_final_biomass(albacore_fit):
    projection = ba.project(albacore_fit, {"rule": rules.FortyTen(), "high": 60}, 3)
    table = ba.decision_table(projection, states_by="r")
    rule = table[table["option"] == "rule"]
    assert rule["state_probability"].unique().tolist() == [0.25, 0.5]
    first = rule[rule["year"] == 1990]
    assert (
        first["catch_after_rule"] == ba.catch_advice(albacore_fit, rules.FortyTen())["advice"][0]
    ).all()
    later = rule[rule["year"] == 1991]
    assert (later["catch_after_rule"] < later["catch_before_rule"]).all()
    r, OFL = (albacore_fit.posterior[name].to_numpy().ravel() for name in ("r", "OFL"))
    low = np.median(OFL[r < np.quantile(r, 0.25)])
    assert first["catch_before_rule"].iloc[0] == pytest.approx(low)
    final = table[table["year"] == 1993]
    assert final["biomass"].notna().all() and final["catch"].isna().all()
    assert (table.query("option == 'high' and year == 1992")["capped"] > 0.5).all()
    with pytest.raises(ba.InputError, match="shape is fixed"):
        ba.decision_table(projection, states_by="shape")


def test_the_largest_catch_matches_a_closed_form():
    fit = prior_fit(schaefer(process_sd=0.2), 1)
    start = float(fit.posterior["biomass"][0, 0, -1])
    found = ba.largest_catch(fit, "depletion < 0.4", 0.1, 1, "last", draws=40_000).iloc[0]
    grown = start * (1 + 0.4 * (1 - start / 1000))
    assert found["catch"] == pytest.approx(grown - 400 / np.exp(0.2 * stats.norm.ppf(0.1)), abs=5)
    assert abs(found["probability"] - 0.1) < 4 * found["mcse"]


def test_an_unattainable_risk_is_said_so(albacore_fit):
    with pytest.warns(ba.InputWarning, match="Even with no catch"):
        found = ba.largest_catch(albacore_fit, "B_over_BMSY < 1", draws=200).iloc[0]
    assert (found["catch"], found["attainable"]) == (0, False)
    with pytest.raises(ba.InputError, match="outcome to avoid"):
        ba.largest_catch(albacore_fit, "B_over_BMSY > 1")


def test_ccamlr_takes_the_lower_of_its_two_catches():
    fit = prior_fit(schaefer(), 20)
    by_target = ba.catch_advice(fit, rules.CCAMLR(target=0.75, years=60))["advice"][0]
    assert by_target == pytest.approx(400 * 0.75 * 0.25, rel=2e-3)
    noisy = prior_fit(schaefer(process_sd=0.2), 2000)
    draws = ba.project(noisy, rules.CCAMLR(), 35).draws["depletion"].to_numpy()[0]
    assert np.mean(draws.min(axis=1) < 0.2) == pytest.approx(0.1, abs=0.002)
    assert np.median(draws[:, -1]) > 0.5


def test_advice_is_the_rules_own_quantile():
    fit = prior_fit(schaefer(K=lognormal(median=2000, log_sd=0.3)), 500)
    OFL = fit.posterior["OFL"].to_numpy()
    table = ba.catch_advice(fit, [rules.PStar(0.25), rules.ICESProduction(), rules.ConstantF()])
    np.testing.assert_allclose(table["advice"], np.quantile(OFL, [0.25, 0.35, 0.5]))
    projection = ba.project(fit, rules.PStar(0.25), 2)
    assert ba.risk(projection, "F_over_FMSY > 1")["probability"][0] == pytest.approx(
        0.25, abs=0.003
    )
    buffer = table["advice"][0] / table["advice"][2]
    np.testing.assert_allclose(projection.draws["F_over_FMSY"][0, :, 1], buffer, rtol=1e-6)


def test_monte_carlo_error_allows_for_correlated_draws():
    event = np.random.default_rng(1).random((4000, 200)) < 0.3
    exact = np.sqrt(0.21 / 4000)
    assert probability(event)[1].mean() == pytest.approx(exact, rel=0.1)
    assert probability(event[:400].repeat(10, axis=0))[1].mean() == pytest.approx(
        exact * np.sqrt(10), rel=0.1
    )


def test_advice_says_when_it_is_above_MSY_and_stands_for_its_projection():
    fit = prior_fit(schaefer(), 20)
    advice = ba.advise(fit, [50], years=2, states_by="scenario")
    assert "above MSY, which is about 100" in " ".join(advice_text.summary(advice))
    assert ba.kobe_matrix(advice).equals(ba.kobe_matrix(advice.projection))
    careful = ba.advise(fit, [50], years=60, limit="depletion < 0.6", states_by="scenario")
    assert not {"MSY,", "defaults."} & set(" ".join(advice_text.summary(careful)).split())
