"""The meta-analysis of status, on simulated stocks whose relation is known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_assess as ba
from bayes_assess.meta_analysis.status_tables import read_assessed
from bayes_assess.priors import AssessedStocks, multilevel, status_predictors

YEARS = np.arange(1990, 2020)


def simulated(count, seed):
    """The cube root of status rises with the catch over its peak, and is lower in the south."""
    rng, series, stocks = np.random.default_rng(seed), [], []
    for i in range(count):
        catch = np.exp(np.cumsum(rng.normal(0, 0.25, YEARS.size)))
        share = catch / status_predictors.peak(catch)
        root = 1.15 + 0.15 * np.log(share + 0.02) - 0.2 * (i % 2) + rng.normal(0, 0.1)
        series.append(
            pd.DataFrame({"stock": f"s{i}", "year": YEARS, "catch": catch, "B_over_BMSY": root**3})
        )
        stocks.append({"stock": f"s{i}", "region": ["North", "South"][i % 2]})
    return pd.concat(series, ignore_index=True), pd.DataFrame(stocks)


@pytest.fixture(scope="module")
def own():
    return ba.fit_status(*simulated(60, 1), source="Simulated")


def test_it_is_calibrated_on_new_stocks_and_beats_a_constant(own):
    series, stocks = simulated(200, 2)
    levels, errors = [], []
    for name, region in stocks.to_numpy():
        rows = series[series["stock"] == name]
        prior, truth = own.status(ba.Stock(YEARS, rows["catch"]), None, region), rows.iloc[-1, -1]
        levels.append(prior.cdf(truth))
        errors.append(np.cbrt([prior.quantile(0.5), truth]))
    assert np.mean(abs(np.array(levels) - 0.5) < 0.45) == pytest.approx(0.9, abs=0.07)
    predicted, truth = np.array(errors).T
    assert np.std(predicted - truth) < 0.7 * np.std(truth)


def test_the_regression_recovers_known_slopes_and_spreads():
    rng = np.random.default_rng(3)
    x, group, effects = rng.normal(2, 3, 4000), rng.integers(60, size=4000), rng.normal(0, 0.5, 60)
    y = 1 - 0.2 * x + effects[group] + np.exp(0.1 * x - 1) * rng.standard_normal(4000)
    rows = pd.DataFrame({"response": y, "weight": 1, "x": x, "region": group.astype(str)})
    found = multilevel.fitted(rows, ["x"], ["x"], ["region"])
    assert found.slopes == pytest.approx([1 + effects.mean(), -0.2], abs=0.02)
    assert found.log_variance == pytest.approx([-2, 0.2], abs=0.06)
    assert found.between["region"] == pytest.approx(effects.std(), abs=0.03)
    known, new = (found.predict({"x": 0}, {"region": name}) for name in ("7", "elsewhere"))
    assert known[0] == pytest.approx(1 + effects[7], abs=0.15)
    assert new[1] == pytest.approx(np.hypot(effects.std(), np.exp(-1)), rel=0.08)
    assert found.predict({"x": 1e6}, {}) == found.predict({"x": x.max() + 1}, {})


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from([0, 0.001, 1, 3, 50, 1e4]), min_size=9, max_size=40),
    st.sampled_from([1e-6, 0.5, 1e9]),
)
def test_any_catches_give_a_proper_prior_whatever_their_unit(catch, unit):
    catch, years = np.array([1, *catch]), np.arange(len(catch) + 1) + 1950
    priors = [AssessedStocks.load().status(ba.Stock(years, catch * u)) for u in (1, unit)]
    assert priors[0].parameters == pytest.approx(priors[1].parameters, rel=1e-4)
    assert 0.02 < priors[0].cdf(1) < 0.98


def test_a_saved_analysis_comes_back_and_a_damaged_one_is_refused(own, tmp_path):
    path = own.save(tmp_path / "own.toml")
    assert AssessedStocks.load(path) == own
    path.write_text(path.read_text().replace('"mean_catch",', "", 1))
    with pytest.raises(ba.InputError, match=r"own\.toml: It is damaged"):
        AssessedStocks.load(path)


def test_btrigger_is_half_of_bmsy_and_a_status_in_tonnes_is_left_out():
    series, stocks = simulated(3, 1)
    series.loc[series["stock"] == "s2", "B_over_BMSY"] *= 1000
    with pytest.warns(ba.InputWarning, match="left out.*s2"):
        found = read_assessed(series, stocks.assign(Btrigger=["yes", "no", ""]))
    stated = series["B_over_BMSY"].to_numpy().reshape(3, -1)
    np.testing.assert_allclose([stock.status for stock in found], stated[:2] / [[2], [1]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda series, stocks: (series[:150], stocks), "Only 5 stocks"),
        (lambda series, stocks: (series, stocks[1:]), "'s0' has no row"),
        (lambda series, stocks: (series.assign(catch=-5.0), stocks), "cannot be negative"),
        (lambda series, stocks: (series.iloc[:, :3], stocks), "no 'b_over_bmsy' column"),
        (lambda series, stocks: (series, stocks.assign(Btrigger="x")), "neither true nor false"),
    ],
)
def test_bad_tables_are_refused(change, message):
    with pytest.raises(ba.InputError, match=message):
        ba.fit_status(*change(*simulated(12, 1)))
