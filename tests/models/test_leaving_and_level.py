"""A stock's leaving a pooled trend, the pool of level, and donors from other assessments."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from scipy import special, stats

import bayes_assess as ba
from bayes_assess.models.multi_stock import trends
from bayes_assess.priors import beta, level, lognormal
from bayes_assess.priors.trend import Trend
from tests import simulated_fisheries as simulated
from tests.models.test_multi_stock import AGED, EFFORT, STOCKS, TRUE_DEPLETION, at_a_start, value

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings(
        "ignore::bayes_assess.ConvergenceWarning", "ignore:.*the catch is the sum"
    ),
]
YEARS = simulated.YEARS
QUICK = {"seed": 1, "cores": 1, "draws": 500, "retries": 0}


def of_steps(x, covariance):
    """The density of a series with a flat level is that of its steps."""
    steps = np.diff(np.eye(x.size), axis=0)
    return stats.multivariate_normal(cov=steps @ covariance @ steps.T).logpdf(np.diff(x))


def test_a_stock_on_its_own_is_a_mixture_of_noisy_random_walks(monkeypatch):
    monkeypatch.setattr(trends, "_OWN_SDS", ((0.1, 0.3), (0,), (0.05, 0.2)))
    x, times = np.cumsum(np.random.default_rng(1).normal(0, 0.2, 12)), np.arange(1, 13)
    walk = np.minimum.outer(times, times)
    each = [of_steps(x, a**2 * walk + b**2 * np.eye(12)) for a in (0.1, 0.3) for b in (0.05, 0.2)]
    found = value(trends.on_its_own(pt.as_tensor(x + 7), 12))
    assert found == pytest.approx(special.logsumexp(each) - np.log(4))


def test_the_errors_of_a_learnt_trend_add_to_the_departures():
    rng, years = np.random.default_rng(2), np.arange(2000, 2040)
    known = Trend(2000, rng.normal(size=40), 0.1 * np.eye(40), beta(alpha=2, beta=2), None)
    x = known.mean + rng.normal(0, 0.2, 40)
    for rho, tolerance in [(0.0, 1e-8), (0.5, 0.7)]:  # with memory, the two ends are approximate
        covariance = 0.2**2 * rho ** np.abs(years[:, None] - years) + 0.1**2 * np.eye(40)
        found = value(trends.about_a_known_trend(pt.as_tensor(x), years, known, 0.2, rho).closely())
        assert found == pytest.approx(of_steps(x - known.mean, covariance), abs=tolerance)


def test_the_weight_of_following_is_bayes_rule():
    stocks, chances = {"first": AGED["first"], "poor": AGED["poor"]}, np.array([0.8, 0.3])
    pool = ba.Pool("f_trend", sd=0.3, follows={"first": 0.8, "poor": 0.3})
    found = at_a_start(ba.MultiStock(stocks, pool))
    log_F = np.log([found["first::fleet_F"][:, 0], -np.log1p(-found["poor::fleet_F"][:, 0])])
    own = [
        stats.norm.logpdf(np.diff(log_F[0]), 0, found["first::F_sd"]).sum(),
        value(trends.on_its_own(pt.as_tensor(log_F[1]), 31)),
    ]
    following = [of_steps(x - np.log(found["f_trend"]), 0.09 * np.eye(31)) for x in log_F]
    ratios = chances * np.exp(np.subtract(following, own))
    assert found["f_trend_density"] == pytest.approx(np.log(ratios + 1 - chances).sum(), abs=1e-5)
    assert found["f_trend_follows"] == pytest.approx(ratios / (ratios + 1 - chances), rel=1e-4)


def test_levels_are_normal_about_their_fishery_and_the_preset_counts_once():
    stocks = STOCKS | {"poor": STOCKS["poor"].replace(preset="assessed-stocks")}
    found = at_a_start(ba.MultiStock(stocks, ba.Pool("f_level", sd=0.5)))
    x = np.log([found[f"{name}::F_over_FMSY"][-11:-1].mean() + 0.02 for name in STOCKS])
    covariance = 0.25 * np.eye(3) + level.BETWEEN_FISHERIES**2
    together = stats.multivariate_normal(np.full(3, level.USUAL), covariance).logpdf(x)
    general = np.hypot(level.WITHIN_FISHERY, level.BETWEEN_FISHERIES)
    expected = together - stats.norm.logpdf(x[2], level.USUAL, general) + np.log(2 * np.pi)
    assert found["f_level_density"] == pytest.approx(expected)


def test_stocks_with_ages_join_the_level_with_a_gradient():
    fit = ba.fit(ba.MultiStock(AGED, "f_level"), 1, chains=1, draws=10, tune=20, cores=1)
    assert fit.posterior["f_level"].std() > 0


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(3)
    return pd.concat(
        pd.DataFrame({"FishStock": name, "Year": YEARS, "FishingPressure": F, "FMSY": 0.1})
        for name in ("cod", "ling", "hake")
        for F in [0.3 * EFFORT * rng.lognormal(0, 0.1, YEARS.size)]
    )


@pytest.fixture(scope="module")
def shared(table):
    return ba.shared_prior(table, ["f_trend", "f_level"], seed=1)


def test_a_level_is_learnt_as_a_normal_mean_and_saved(shared, table, tmp_path):
    x = np.log(
        table.query("Year > 1997").groupby("FishStock")["FishingPressure"].mean() / 0.1 + 0.02
    )
    weights = level.BETWEEN_FISHERIES**-2, 3 * shared.trends[1].sd ** -2
    learnt, grid = shared.trends[1].level, np.linspace(0.005, 8, 1600)
    covariances = [sd**2 * np.eye(3) + level.BETWEEN_FISHERIES**2 for sd in grid]
    logs = [stats.multivariate_normal.logpdf(x - level.USUAL, cov=cov) for cov in covariances]
    posterior = special.softmax(logs + level.within_fishery().logpdf(grid))
    assert shared.trends[1].sd == pytest.approx(np.sqrt(posterior @ grid**2), rel=0.02)
    assert learnt.mean[-1] == pytest.approx(
        np.average([level.USUAL, x.mean()], 0, weights), abs=1e-3
    )
    assert learnt.sd[-1] == pytest.approx(sum(weights) ** -0.5, abs=1e-3)
    assert ba.SharedPrior.load(shared.save(tmp_path / "shared.toml")) == shared


def test_a_follower_borrows_and_a_stranger_keeps_its_own_posterior(shared, tmp_path):
    trend = ba.SharedPrior(shared.trends[:1], ())
    fit = ba.fit(trend.apply(STOCKS["poor"]), **QUICK)
    last = fit.stocks["Stock"].posterior["depletion"][..., -2]
    assert fit.posterior["f_trend_follows"].mean() > 0.95
    assert abs(last.median() - TRUE_DEPLETION) < 0.15 and last.std() < 0.2
    page = ba.report(fit, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Learnt from cod; ling; hake" in page and "Without the pools it would stand" in page

    rough = np.exp(np.cumsum(np.random.default_rng(4).normal(0, 0.5, YEARS.size)))
    stated = beta(mean=0.5, sd=0.15)
    priors = {"depletion": stated, "r": lognormal(median=0.3, log_sd=0.2), "process_sd": 0.05}
    stranger = ba.fit(trend.apply(ba.Production(ba.Stock(YEARS, rough), priors)), **QUICK)
    last = stranger.stocks["Stock"].posterior["depletion"][..., -2]
    assert stranger.posterior["f_trend_follows"].mean() < 0.3
    assert np.quantile(last, [0.1, 0.5, 0.9]) == pytest.approx(
        stated.quantile([0.1, 0.5, 0.9]), abs=0.05
    )


def test_hard_fished_neighbours_lower_a_stock(shared):
    fit = ba.fit(ba.SharedPrior(shared.trends[1:], ()).apply(STOCKS["poor"]), **QUICK)
    own = fit.stocks["Stock"]
    after, before = (g["depletion"][..., -2].median() for g in (own.posterior, own.groups["prior"]))
    assert after < before - 0.1


def test_a_file_borrows_from_tables(table, tmp_path):
    table.drop(columns="FMSY").to_csv(tmp_path / "sag.csv", index=False)
    catch = pd.DataFrame({"year": YEARS, "catch": STOCKS["poor"].stock.catch})
    catch.to_csv(tmp_path / "catch.csv", index=False)
    text = (
        'model = "production"\n[data]\ncatch = "catch.csv"\n[options]\npreset = "assessed-stocks"\n'
    )
    text += '[shared_prior]\ndonors = "sag.csv"\nfollows = 0.6\n'
    (tmp_path / "assessment.toml").write_text(text + "F_MSY = { cod = 0.2 }\n")
    trend, own_level = ba.read_assessment(tmp_path).model.pools
    assert (trend.follows, own_level.level.source) == (0.6, "Learnt from cod")
    (tmp_path / "assessment.toml").write_text(text + 'pools = ["f_level"]\n')
    with pytest.raises(ba.InputError, match="needs the F/F_MSY of 'cod'"):
        ba.read_assessment(tmp_path)


def test_a_saved_pool_keeps_whether_stocks_could_leave():
    fields = ba.MultiStock(STOCKS, "f_trend").to_dict()
    assert fields["pools"][0]["follows"] == dict.fromkeys(STOCKS, 0.8)
    del fields["pools"][0]["follows"]  # as the first release saved it
    assert "f_trend_follows" not in ba.MultiStock.from_dict(fields).build().named_vars


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"follows": 0}, "follows must be"),
        ({"follows": {"pore": 0.5}}, "Did you mean 'poor'"),
        ({"follows": 0.5, "form": "punt", "sd": 0.1}, "takes no follows"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(ba.InputError, match=message):
        ba.MultiStock(STOCKS, ba.Pool("f_trend", **arguments))


def _donors(**series):
    tables = [
        pd.DataFrame({"stock": name, "year": np.arange(2001, 2021), "F": F, "F_MSY": 0.25})
        for name, F in series.items()
    ]
    return pd.concat(tables, ignore_index=True)


@pytest.mark.parametrize("pool", ["f_trend", "f_level"])
def test_one_assessment_does_not_count_twice(pool):
    F = np.random.default_rng(1).lognormal(-1, 0.3, 20)
    with pytest.raises(ba.InputError, match="'cod' and 'copy' have the same F"):
        ba.shared_prior(_donors(cod=F, copy=F.round(3)), pool)


def test_a_closure_lowers_the_level():
    def last(closed):
        F = np.r_[np.full(13, 0.45), np.full(7, closed)]
        return ba.shared_prior(_donors(cod=F), "f_level").trends[0].level.mean[-1]

    with pytest.warns(ba.InputWarning, match="closure"):
        assert last(0) == pytest.approx(last(1e-9), abs=1e-3)


def test_one_stock_indexed_by_year_is_one_donor():
    table = _donors(cod=np.linspace(0.2, 0.5, 20)).drop(columns="stock").set_index("year")
    assert ba.shared_prior(table, "f_level").trends[0].level.source == "Learnt from donor"


def test_F_relative_to_another_point_is_not_divided_by_FMSY():
    table = {"Year": [2019, 2020], "FishingPressure": 1.1, "FMSY": 0.25}
    with pytest.warns(ba.InputWarning, match="another scale"):
        donors = ba.read_donors(pd.DataFrame(table).assign(FishingPressureDescription="F/Fpa"))
    assert np.isnan(donors["donor"].F_over_FMSY).all()


def test_a_follows_that_would_do_nothing_is_named():
    donors = _donors(cod=np.linspace(0.2, 0.5, 20))
    with pytest.raises(ba.InputError, match="give it to apply"):
        ba.shared_prior(donors, ba.Pool("f_trend", follows={"cod": 0.5}))
    stock = ba.Stock(np.arange(2001, 2031), np.full(30, 10.0))
    with pytest.warns(ba.InputWarning) as caught:
        ba.shared_prior(donors, "f_level").apply(
            ba.Production(stock, {"depletion": beta(alpha=2, beta=2)}), follows=0.5
        )
    assert all(words in str([w.message for w in caught]) for words in ("no effect", "ends in 2020"))


@pytest.mark.parametrize(
    ("columns", "ratio"),
    [
        ({"U": 0.2, "U_MSY (%)": 20}, [1, 1]),
        ({"U (%)": 3, "U_MSY": 0.2}, [0.15, 0.15]),
        ({"F/FMSY (%)": 80}, [0.8, 0.8]),
        ({"F": [0.2, 0.5], "F_MSY": 0.2, "F_over_FMSY": [1, None]}, [1, 2.5]),
        ({"FishingPressure": 1.5, "FMSY": 0.25, "FishingPressureUnits": "F/FMSY"}, [1.5, 1.5]),
        (
            {"Fbar": 1.5, "FMSY": 0.25, "FishingPressureDescription": "Ratio of F to FMSY"},
            [1.5, 1.5],
        ),
    ],
)
def test_a_donors_headings_give_its_scale(columns, ratio):
    (donor,) = ba.read_donors(pd.DataFrame({"Year": [2019, 2020], **columns})).values()
    assert donor.F_over_FMSY == pytest.approx(ratio)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"F": 0.2, "F_se (%)": 10}, "is unclear"),
        ({"F": 0.2, "F_se (log)": 0.1}, "is unclear"),
        ({"F/FMSY (log)": 0.1}, "may not be plain"),
        ({"F/FMSY": 80}, "a percentage"),
    ],
)
def test_an_unclear_scale_is_refused(columns, message):
    with pytest.raises(ba.InputError, match=message):
        ba.read_donors(pd.DataFrame({"Year": [2019, 2020], **columns}))


def test_status_is_not_taken_for_the_F_of_a_second_stock():
    table = pd.DataFrame({"F_over_FMSY": EFFORT, "B_over_BMSY": 1 / EFFORT}, index=YEARS)
    with pytest.raises(ba.InputError, match="at least two"):
        ba.shared_prior(table)


def test_donors_that_lend_nothing_or_to_themselves_are_named():
    rows = [("old", year, 3.0) for year in range(1990, 2005)]
    rows += [("perch", year, year / 1000) for year in range(2020, 2024)]
    with pytest.warns(ba.InputWarning, match="'old' has under 3 values"):
        shared = ba.shared_prior(pd.DataFrame(rows, columns=["stock", "year", "F/FMSY"]), "f_level")
    stock = ba.Stock(np.arange(1992, 2022), np.full(30, 10.0), name="Perch")
    with pytest.warns(ba.InputWarning) as caught:
        shared.apply(ba.Production(stock, {"depletion": beta(alpha=2, beta=2)}))
    said = str([warning.message for warning in caught])
    assert "its own donors" in said and "assessed stocks in general" in said


def test_a_partial_follower_has_a_walk_of_its_own_beside_a_share_of_the_trend(monkeypatch):
    monkeypatch.setattr(trends, "_OWN_SDS", (None, (0,), None))
    rng, years = np.random.default_rng(5), np.arange(2000, 2020)
    known = Trend(2000, np.cumsum(rng.normal(0, 0.1, 20)), np.zeros((20, 20)), None, None)
    x, times = rng.normal(0, 0.3, 20), np.arange(1, 21)
    walk = np.mean(np.diff(known.mean) ** 2) * np.minimum.outer(times, times)
    series = trends.about_a_known_trend(pt.as_tensor(x), years, known, 0.2, 0.0)
    expected = of_steps(x - 0.6 * known.mean, 0.64 * walk + 0.04 * np.eye(20))
    assert value(series.with_correlation(0.6)) == pytest.approx(expected)
