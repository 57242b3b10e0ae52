"""The tables and the per-stock likelihood of the steepness meta-analysis."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from bayes_assess import InputError, InputWarning
from bayes_assess.meta_analysis import stock_likelihood
from bayes_assess.meta_analysis.steepness_model import SteepnessMetaAnalysis
from bayes_assess.meta_analysis.tables import Series, read_series
from tests.simulated_stocks import simulate_stocks

TABLE, _ = simulate_stocks(1, 3, mean=0.5, stock_sd=0.5)


@pytest.mark.parametrize("ricker", [False, True])
def test_the_marginal_likelihood_matches_plain_monte_carlo(ricker):
    rows = TABLE.iloc[[0, 1, 2, 5, 6, 20, 21, 37, 38, 39]]
    series = Series(*(rows[c].to_numpy() for c in ("year_class", "ssb", "recruits")), rows.phi0[0])
    found = stock_likelihood.from_series(series, ricker)
    rng, size = np.random.default_rng(0), 60_000
    rho = stats.truncnorm.rvs(-1.426 / 0.275, 0.566 / 0.275, 0.426, 0.275, size, random_state=rng)
    variance = stats.invgamma.rvs(1.5, scale=0.4, size=size, random_state=rng)
    lags = np.abs(series.year[:, None] - series.year)
    root = np.linalg.cholesky(variance[:, None, None] * rho[:, None, None] ** lags)
    top = np.exp(rng.normal(np.log(series.recruits).mean() + 0.5, 1.5, (size, 1)))
    for cell in found.argmax() + np.array([-3, 0, 4]):
        z = stock_likelihood.GRID[cell] + rng.uniform(-0.125, 0.125, (size, 1))
        linear = (1 + 5 * np.exp(z)) / series.phi0 * series.ssb
        mean = np.log(linear) - (linear / top / np.e if ricker else np.log(1 + linear / top))
        white = np.linalg.solve(root, (np.log(series.recruits) - mean)[..., None])[..., 0]
        density = (stats.norm.logpdf(white) - np.log(np.diagonal(root, 0, 1, 2))).sum(axis=1)
        assert found[cell] == pytest.approx(special.logsumexp(density) - np.log(size), abs=0.12)


def test_units_do_not_matter():
    other = TABLE.assign(ssb=TABLE.ssb * 1000, recruits=TABLE.recruits / 50, phi0=TABLE.phi0 * 5e4)
    first, second = (SteepnessMetaAnalysis(table).log_likelihood for table in (TABLE, other))
    np.testing.assert_allclose(first, second, atol=1e-3)


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(
    st.integers(0, 10**6), st.sampled_from([",", ";", "\t"]), st.sampled_from(["utf-8", "utf-16"])
)
def test_order_and_format_do_not_matter(tmp_path_factory, seed, separator, encoding):
    path = tmp_path_factory.mktemp("series") / "series.csv"
    shuffled = TABLE.sample(frac=1, random_state=seed).rename(columns=str.upper)
    decimal = "," if separator == ";" else "."
    shuffled.to_csv(path, sep=separator, decimal=decimal, encoding=encoding, index=False)
    series, lineages = read_series(path)
    np.testing.assert_allclose(
        np.concatenate([s.recruits for s in series.values()]), TABLE.recruits
    )
    assert lineages["stock 001"]["order"] == "Gadiformes"


def test_an_incomplete_pair_is_reported():
    with pytest.warns(InputWarning, match="lack ssb or recruits: 1"):
        SteepnessMetaAnalysis(TABLE.assign(ssb=TABLE.ssb.mask(TABLE.index == 4)))


def profiles(steepness, **columns):
    rows = [(stock, h, 0.0) for stock in "abc" for h in steepness]
    return pd.DataFrame(rows, columns=["stock", "steepness", "nll"]).assign(**columns)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"series": TABLE.assign(recruits=TABLE.recruits * 1000)}, "units must agree"),
        ({"series": TABLE.drop(columns="phi0")}, "no 'phi0' column"),
        ({"series": pd.concat([TABLE, TABLE[:1]])}, "year class 1980 twice"),
        ({"series": TABLE.assign(ssb=0)}, "above zero"),
        ({"series": TABLE[:85]}, "at least 8 pairs"),
        ({"series": TABLE[:80]}, "three stocks"),
        ({"series": TABLE, "levels": ["species"]}, "has no species"),
        ({"series": TABLE, "stocks": TABLE[["stock", "family"]][:1]}, "no taxon for 'stock 001'"),
        ({"profiles": profiles([0.5, 0.6, 0.7, 0.8])}, "from 0.3 or less"),
        ({"profiles": profiles([0.2, 0.5, 0.7, 1.5])}, "from 0.2 to 1"),
        ({"profiles": profiles([0.2, 0.5, 0.7, 1], weight=2)}, "at most 1"),
        ({"profiles": profiles([0.2, 0.5, 0.7, 1]), "curve": "ricker"}, "Beverton-Holt"),
    ],
)
def test_bad_tables_get_a_message(arguments, message):
    with pytest.raises(InputError, match=message):
        SteepnessMetaAnalysis(**arguments)
