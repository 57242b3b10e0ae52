"""The densities of pools, and what a multi-stock fit offers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import integrate, stats

import bayes_assess as ba
from bayes_assess.engine import compiling
from bayes_assess.engine.evaluate import evaluate
from bayes_assess.inference import starts
from bayes_assess.models.multi_stock import trends
from bayes_assess.priors import beta
from tests import simulated_fisheries as simulated

pytestmark = pytest.mark.filterwarnings(
    "ignore::bayes_assess.ConvergenceWarning", "ignore:.*the catch is the sum"
)
SHORT = {"seed": 1, "chains": 2, "draws": 400, "tune": 150}
YEARS = simulated.YEARS


def fishery(make):
    rng = np.random.default_rng(0)
    trend = simulated.effort(rng)
    made = {name: make(rng, trend, name != "poor") for name in ("first", "second", "poor")}
    return {name: stock.model for name, stock in made.items()}, made["poor"][1], trend


STOCKS, TRUE_DEPLETION, EFFORT = fishery(simulated.production_stock)
AGED = fishery(simulated.age_stock)[0]


@pytest.fixture(scope="module")
def separate():
    return {name: ba.fit(model, **SHORT, adaptation="curvature") for name, model in STOCKS.items()}


@pytest.fixture(scope="module")
def pooled():
    return ba.fit(ba.MultiStock(STOCKS, "f_trend", name="<b>=1+1"), **SHORT)


def value(expression):
    return evaluate([expression], {}, 1)[0][0]


def at_a_start(model):
    """Return every named variable at one feasible point."""
    graph = model.build()
    compiled = compiling.compile_model(graph)
    point = np.concatenate([np.ravel(one) for one in compiled.centre.values()])
    if not np.isfinite(
        compiled.cost()(point := point + np.random.default_rng(1).normal(0, 0.1, point.size))[0]
    ):
        point = starts.starting_points(compiled, 1)(1)
    wanted = graph.free_RVs + graph.deterministics + graph.potentials
    values = evaluate(compiling.of_values(graph, wanted), compiled.split(point[None]), 1)
    return {variable.name: one[0] for variable, one in zip(wanted, values, strict=True)}


def last_depletion(fit):
    return ba.trajectories(fit).query("quantity == 'depletion' and year == 2007").iloc[0]


def assert_same_depletion(one, other):
    one, other = last_depletion(one), last_depletion(other)
    error = np.hypot(*(row["sd"] / np.sqrt(row["ess_bulk"]) for row in (one, other)))
    assert abs(one["mean"] - other["mean"]) < 4 * error
    assert one["sd"] == pytest.approx(other["sd"], rel=0.2)


@pytest.mark.slow
def test_without_pools_the_joint_fit_is_the_separate_fits(separate):
    joint = ba.fit(ba.MultiStock(STOCKS), **SHORT)
    for name, alone in separate.items():
        assert_same_depletion(joint.stocks[name], alone)


@pytest.mark.slow
def test_a_pool_that_says_nothing_of_the_trend_has_no_pull_on_stock_size(separate):
    # A stray Jacobian, such as 1/K for each of 31 years, would remain however loose the pool is.
    loose = ba.fit(ba.MultiStock(STOCKS, ba.Pool("f_trend", sd=100)), **SHORT)
    for name, alone in separate.items():
        assert_same_depletion(loose.stocks[name], alone)
        sizes = [np.log(fit.posterior["K"]) for fit in (loose.stocks[name], alone)]
        assert abs(sizes[0].mean() - sizes[1].mean()) < 0.25 * sizes[1].std()


def test_the_trends_density_integrates_out_the_level_and_ignores_it():
    years, x = np.array([1, 2, 3, 6]), np.array([0.1, 0.4, -0.2, 0.3])
    normal = stats.multivariate_normal(cov=0.3**2 * 0.6 ** abs(years[:, None] - years))
    expected = np.log(integrate.quad(lambda level: normal.pdf(x - level), -5, 5)[0])
    for level in (0, 7):
        found = trends.about_a_level(
            pt.constant(x + level), years, np.float64(0.3), pt.constant(0.6, dtype="float64")
        )
        assert value(found) == pytest.approx(expected)


def test_punts_equation_3_by_hand():
    # Relative to their means the rates are (0.5, 1, 1.5) and (1, 1, 1): four gaps of 0.25.
    rates = [pt.constant(np.array([0.1, 0.2, 0.3])), pt.constant(np.full(3, 0.05))]
    assert value(trends.penalty(rates, [np.arange(3)] * 2, 50**-0.5)) == pytest.approx(-6.25)
    pool = ba.Pool("f_trend", ["first", "poor"], years=[1990, 2000], form="punt", sd=0.2)
    found = at_a_start(ba.MultiStock(AGED, pool))
    rates = [-np.expm1(-found["first::fleet_F"]), found["poor::fleet_F"]]
    relative = np.array([rate[13:24, 0] / rate[13:24].mean() for rate in rates])
    expected = ((relative - relative.mean(axis=0)) ** 2).sum() / (2 * 0.2**2)
    assert found["f_trend_density"] == pytest.approx(-expected)


def test_punts_equation_2_by_hand():
    found = at_a_start(
        ba.MultiStock(AGED, ba.Pool("selectivity", ["first", "second"], form="punt", sd=0.5))
    )
    gap = found["first::age_at_selection"] - found["second::age_at_selection"]
    assert found["selectivity_density"] == pytest.approx(-2 * (gap[0] / 2) ** 2 / (2 * 0.5**2))


@pytest.mark.parametrize("equation", ["pope", "baranov"])
def test_a_trend_replaces_a_walk_in_F_and_is_a_likelihood_of_exact_catches(equation):
    stocks = {"first": AGED["first"], "poor": AGED["poor"].replace(catch_equation=equation)}
    found = at_a_start(
        ba.MultiStock(stocks, ba.Pool("f_trend", years=[1980, 2007], sd=0.3, follows=1))
    )
    rate = found["poor::fleet_F" if equation == "pope" else "poor::harvest_rate"][3:, 0]
    log_F = np.log([found["first::fleet_F"][3:, 0], -np.log1p(-rate)])
    changes = np.diff(np.eye(28), axis=0)
    normal = stats.multivariate_normal(cov=0.3**2 * changes @ changes.T)
    expected = normal.logpdf(np.diff(log_F - np.log(found["f_trend"][3:]))).sum()
    expected -= stats.norm.logpdf(np.diff(log_F[0]), 0, found["first::F_sd"]).sum()
    slopes = (np.log(-np.log1p(-rate * np.exp(1e-7))) - log_F[1]) / 1e-7
    assert found["f_trend_density"] == pytest.approx(expected + np.log(slopes).sum(), abs=1e-4)


def test_a_pooled_parameter_swaps_a_default_prior_for_the_pools_and_keeps_a_stated_one():
    stated = beta(mean=0.6, sd=0.1, support=(0.2, 1))
    stocks = {
        "first": AGED["first"].replace(priors={"steepness": None}),
        "poor": AGED["poor"].replace(priors={"steepness": stated}),
    }
    found = at_a_start(ba.MultiStock(stocks, ["steepness"]))
    h = np.array([found["first::steepness"], found["poor::steepness"], found["steepness"]])
    logits = np.log((h - 0.2) / (1 - h))
    expected = stats.norm.logpdf(logits[:2], logits[2], found["steepness_sd"]).sum() + np.log(
        2 * np.pi
    )
    expected -= np.log((h[0] - 0.2) * (1 - h[0])) + stocks["first"].named("steepness")[
        0
    ].prior.logpdf(h[0])
    assert found["steepness_density"] == pytest.approx(expected)


def test_recruitment_is_correlated_by_year_of_birth():
    found = at_a_start(
        ba.MultiStock(AGED, ba.Pool("recruitment", ["first", "poor"], years=[1990, 1999]))
    )
    x, rho = found["first::recruitment_deviation"], found["first::recruitment_autocorrelation"]
    first = (x[14:24] - rho * x[13:23]) / (0.5 * np.sqrt(1 - rho**2))
    both = np.column_stack([first, found["poor::recruitment_innovation"][24:34]])
    correlation = found["recruitment_loading"].prod()
    joint = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]])
    assert found["recruitment_density"] == pytest.approx(
        joint.logpdf(both).sum() - stats.norm.logpdf(both).sum()
    )


def test_catchability_is_pooled_across_families():
    found = at_a_start(
        ba.MultiStock(
            {"first": STOCKS["first"], "second": STOCKS["second"], "aged": AGED["poor"]},
            ba.Pool("catchability", ["first", "second"], sd=0.2),
        )
    )
    logs = np.log([found["first::q"][0], found["second::q"][0]])
    expected = -0.5 * np.sum((logs - np.log(found["catchability"])) ** 2) / 0.2**2
    assert found["catchability_density"] == pytest.approx(
        expected - 2 * np.log(0.2) + 2 * np.log(np.log(1e10))
    )


def test_the_poor_stock_borrows_and_the_rich_barely_move(pooled, separate):
    effect = ba.pooling_effect(pooled, separate)
    table = effect.table.set_index(["stock", "fit"])
    assert (
        table.loc[("poor", "pooled"), "q2.5"]
        < TRUE_DEPLETION
        < table.loc[("poor", "pooled"), "q97.5"]
    )
    errors = abs(table.loc["poor", "q50"] - TRUE_DEPLETION)
    assert errors["pooled"] < 0.3 * errors["separate"]
    assert table.loc[["first", "second"], "shift"].abs().max() < 1
    assert not effect.conflicts
    assert np.corrcoef(pooled.posterior["f_trend"].median(("chain", "draw")), EFFORT)[0, 1] > 0.95


def test_a_stock_can_leave_the_trend_without_dragging_the_others():
    rng = np.random.default_rng(1)
    series = {name: pd.Series(EFFORT * rng.lognormal(0, 0.1, 31), YEARS) for name in "abc"}
    stray = pd.Series(EFFORT[::-1] * rng.lognormal(0, 0.4, 31), YEARS)
    trend = ba.shared_prior(series | {"stray": stray}, seed=1).trends[0].trend
    assert np.std(trend.mean - np.log(EFFORT)) < 0.08
    assert trend.sd.quantile(0.5) < 0.2


@pytest.mark.slow
def test_a_saved_shared_prior_serves_a_stock_alone(separate, tmp_path):
    rich = {name: separate[name] for name in ("first", "second")}
    shared = ba.shared_prior(rich, ["f_trend", "catchability"], seed=1)
    assert ba.SharedPrior.load(shared.save(tmp_path / "shared.toml")) == shared
    assert shared.apply(STOCKS["first"]).stocks["Stock"].priors["q"] == {
        "survey": shared.values[0].prior
    }
    pd.DataFrame({"year": YEARS, "catch": STOCKS["poor"].stock.catch}).to_csv(
        tmp_path / "catch.csv", index=False
    )
    (tmp_path / "assessment.toml").write_text(
        'name = "poor"\nmodel = "production"\nshared_prior = "shared.toml"\n'
        '[data]\ncatch = "catch.csv"\n[priors]\ninitial_depletion = 1\n'
        'r = { dist = "lognormal", median = 0.3, log_sd = 0.25 }\n'
        'depletion = { dist = "uniform", lower = 0, upper = 2 }\n'
    )
    with pytest.warns(ba.InputWarning, match="does not use the shared catchability"):
        model = ba.read_assessment(tmp_path).model
    found = last_depletion(ba.fit(model, **SHORT))
    assert abs(found["q50"] - TRUE_DEPLETION) < 0.5 * abs(
        last_depletion(separate["poor"])["q50"] - TRUE_DEPLETION
    )
    (tmp_path / "shared.toml").write_text(
        (tmp_path / "shared.toml").read_text().replace("mean = [", "mean = [1,", 1)
    )
    with pytest.raises(ba.InputError, match="damaged"):
        ba.read_assessment(tmp_path)


def test_tables_saving_advice_and_the_report(pooled, separate, tmp_path):
    fit = ba.load(ba.save(pooled, tmp_path / "fit.nc"))
    assert fit.model == pooled.model
    pd.testing.assert_frame_equal(ba.parameters(fit), ba.parameters(pooled))
    assert set(ba.parameters(fit)["stock"]) == {*STOCKS, ""}
    assert set(ba.status(fit)["stock"]) == set(STOCKS)
    joint = ba.joint_risk(fit, [0, 2], years=3)
    effect = ba.pooling_effect(fit, separate)
    page = ba.report(
        fit, tmp_path / "report.html", pooling=effect, advice=joint, diagnostics=["runs_test"]
    ).read_text("utf-8")
    assert "&lt;b&gt;=1+1" in page and "Below 48%" in page and "like the other stocks" in page
    with pytest.raises(ba.InputError, match="would lose its pools"):
        ba.save(fit.stocks["poor"], tmp_path / "poor.nc")
    with pytest.raises(ba.InputError, match=r"use fit.stocks\[name\]"):
        ba.plots.data(fit)
    with pytest.raises(ba.InputError, match="cannot draw from pools"):
        ba.simulate(fit.model)


@pytest.mark.slow
def test_a_retrospective_peels_the_pool_too(pooled):
    table = ba.diagnostics.retrospective(pooled, 1, draws=100, workers=1).table
    assert set(table["stock"]) == set(STOCKS)
    assert pooled.model.as_of(2006).joined[0].members[0].years[-1] == 2006


def test_conflicts_are_named(pooled, separate):
    draws = pooled.posterior.copy()
    draws["first::depletion"] = draws["first::depletion"] + 0.2
    draws["f_trend_own_sd"] = draws["f_trend_own_sd"] * [1, 3, 1]
    changed = replace(pooled, idata=compiling.compat.to_idata(pooled.groups | {"posterior": draws}))
    strays, moved = ba.pooling_effect(changed, separate).conflicts
    assert strays.startswith("'second' does not follow") and "depletion of 'first'" in moved


def test_the_graph_is_an_ordinary_pymc_model():
    graph = ba.MultiStock(STOCKS, "f_trend").build()
    assert isinstance(graph, pm.Model) and graph.named_vars_to_dims["poor::depletion"] == (
        "poor::year",
    )


@pytest.mark.parametrize("number", range(1, 6))
def test_the_papers_scenarios_can_be_read(number):
    model = ba.read_assessment(
        ba.example("simulated-nine-stocks") / f"scenario-{number}.toml"
    ).model
    assert len(model.pools) == [0, 3, 0, 3, 4][number - 1]
    assert bool(model.stocks["mirror dory"].stock.indices) == (number not in (3, 4))


@pytest.mark.parametrize(
    ("pools", "message"),
    [
        ("f_trnd", "Did you mean 'f_trend'"),
        ({"what": "f_trend", "stock": []}, "Did you mean 'stocks'"),
        ({"what": "f_trend", "stocks": ["first", "por"]}, "Did you mean 'poor'"),
        ({"what": "f_trend", "stocks": ["first"]}, "at least two"),
        ({"what": "f_trend", "years": [1900, 1950]}, "under 3 years"),
        ({"what": "f_trend", "form": "punt"}, "needs a number for sd"),
        ({"what": "f_trend", "sd": 0}, "above 0"),
        ({"what": "steepness", "years": [1990, 2000]}, "takes no years"),
        ("steepness", "steepness is fixed"),
        ("selectivity", "'poor' cannot join the pool of selectivity"),
        (["f_trend", {"what": "f_trend", "years": [1990, 2000]}], "in two pools"),
    ],
)
def test_mistakes_are_named(pools, message):
    with pytest.raises(ba.InputError, match=message):
        ba.MultiStock(AGED, pools)


def test_a_name_that_a_file_cannot_hold_is_refused():
    with pytest.raises(ba.InputError, match="no slash"):
        ba.MultiStock({"../a": STOCKS["first"]})
