"""When pooling helps, and when it does not: simulated fisheries, and two real ones."""

import json
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

import bayes_assess as ba
from bayes_assess.inference import nuts
from bayes_assess.inference.settings import Settings
from bayes_assess.priors import beta, lognormal
from benchmarks.harness import empty_caches, measure
from tests import simulated_fisheries as simulated

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")]
FISHERIES = 50
PENALTY = ba.Pool("f_trend", form="punt", sd=50**-0.5)


def sampled(model, seed):
    """Return the posterior of depletion from short chains, and the share of divergences."""
    short = {"chains": 1, "draws": 250, "tune": 100, "target_accept": 0.9, "cores": 1}
    settings = Settings(seed=seed, adaptation="curvature", min_depth=5, **short)
    graph = model.build()
    keep = [one.name for one in graph.deterministics if one.name.split("::")[-1] == "depletion"]
    groups = nuts.sample(graph, settings, keep=keep)
    return groups["posterior"], float(groups["sample_stats"]["diverging"].mean())


def one_fishery(make, seed):
    """Two data-rich stocks share a fleet with a catch-only stock, or with one that ignores it."""
    rng, rows = np.random.default_rng(seed), []
    trend = simulated.effort(rng)
    rich = {name: make(rng, trend, rich=True)[0] for name in ("first", "second")}
    poor = {
        "shared": make(rng, trend, rich=False),
        "unrelated": make(rng, simulated.effort(rng), rich=False),
    }
    own = sampled(rich["first"], seed)[0]["depletion"][0, :, -2].to_numpy()
    for case, (model, truth) in poor.items():
        pools = {"alone": None, "pooled": "f_trend"} | (
            {"penalty": PENALTY} if case == "unrelated" else {}
        )
        for method, pool in pools.items():
            whole = ba.MultiStock(rich | {"poor": model}, pool) if pool else model
            posterior, divergent = sampled(whole, seed)
            last = {
                name: posterior[name][0, :, -2].to_numpy()
                for name in posterior
                if name.endswith("depletion") and posterior[name].ndim == 3
            }
            low, median, high = np.quantile(
                last["poor::depletion" if pool else "depletion"], [0.05, 0.5, 0.95]
            )
            moved = (
                abs(np.median(last["first::depletion"]) - np.median(own)) / own.std() if pool else 0
            )
            rows.append(
                (case, method, np.log(median / truth), low <= truth <= high, moved, divergent)
            )
    return pd.DataFrame(rows, columns=["case", "method", "error", "covered", "moved", "divergent"])


@pytest.mark.parametrize(
    ("kind", "make", "needed"),
    [("Production", simulated.production_stock, 0.6), ("Age-structured", simulated.age_stock, 0.3)],
    ids=["production", "ages"],
)
def test_simulated_fisheries(kind, make, needed, record):
    results = pd.concat(map(partial(one_fishery, make), range(FISHERIES))).groupby(
        ["case", "method"]
    )
    rmse, means = results["error"].agg(lambda x: np.sqrt(np.mean(x**2))), results.mean()

    def row(label, key, target="", passed=None):
        moved = (
            ""
            if key[1] == "alone"
            else f"; {means.moved[key]:.2f} SD (most {results.moved.max()[key]:.2f})"
        )
        figures = f"{rmse[key]:.3f}; {means.covered[key]:.0%}{moved}; {means.divergent[key]:.1%}"
        return record(f"{kind}, {label}", figures, target, passed)

    pooled, alone = ("shared", "pooled"), ("shared", "alone")
    cut = 1 - rmse[pooled] / rmse[alone]
    row("shared trend: alone", alone)
    passed = [
        row(
            "shared trend: pooled",
            pooled,
            "cover 80%; move under 0.5 SD",
            means.covered[pooled] >= 0.8 and means.moved[pooled] < 0.5,
        ),
        record(f"{kind}, shared trend: cut in RMSE", f"{cut:.0%}", f"{needed:.0%}", cut >= needed),
    ]
    row("unrelated trend: alone", ("unrelated", "alone"))
    row("unrelated trend: fixed penalty", ("unrelated", "penalty"))
    milder = rmse["unrelated", "pooled"] < rmse["unrelated", "penalty"]
    passed.append(
        row("unrelated trend: pooled", ("unrelated", "pooled"), "RMSE below the penalty's", milder)
    )
    assert all(passed)


def north_sea(reference):
    folder = reference / "data/multi_stock/north_sea"
    annual, at_age = (
        pd.read_csv(folder / f"{name}.csv").query("1981 <= year <= 2020")
        for name in ("annual", "at_age")
    )
    names = {
        "cod": "cod",
        "had": "haddock",
        "whg": "whiting",
        "pok": "saithe",
        "ple": "plaice",
        "sol": "sole",
        "tur": "turbot",
    }
    for code, table in annual.set_index("year").groupby("stock"):
        inputs = at_age[at_age.stock == code].groupby("age")[["stock_wt", "maturity", "m"]].mean()
        biology = ba.Biology(
            age=inputs.index,
            weight=inputs.stock_wt.values,
            maturity=(inputs.maturity * (inputs.index > 0)).values,
            M=inputs.m.values,
        )
        yield names[code[:3]], table.catch, biology, table


def gulf_of_maine(reference):
    for folder in sorted((reference / "data/multi_stock/gulf_of_maine").glob("*/")):
        stock = ba.read_lowestoft(folder)
        inputs = {
            key: stock.schedules[key][:-1, 0].mean(axis=0) for key in ("weight", "maturity", "M")
        }
        assessed = pd.read_csv(folder / "sam_results.csv", index_col="year").loc[stock.years]
        yield (
            folder.name.replace("_", " "),
            pd.Series(stock.catch, stock.years),
            ba.Biology(age=stock.ages, **inputs),
            assessed,
        )


def stripped(name, catch, biology):
    """The same model for every stock. None starts unfished, and r follows from its biology."""
    steepness = ba.priors.library("steepness").quantile(0.5)
    best = biology.per_recruit().msy(ba.biology.StockRecruit(steepness))
    r = lognormal(median=min(1.0, float(2 * best["MSY"] / best["B_MSY"])), log_sd=0.4, upper=2)
    generic = beta(alpha=2, beta=3)
    priors = {"r": r, "depletion": generic, "initial_depletion": generic}
    priors["process_sd"] = lognormal(median=0.15, log_sd=0.3)
    return ba.Production(ba.Stock(catch.index, catch.values, name=name), priors)


def trend_error(posterior, quantity, assessed):
    """The RMSE of the median's logarithm, once both series are scaled to the same level."""
    median = posterior[quantity].median(("chain", "draw")).to_series()
    return float(np.log(median / assessed).dropna().std(ddof=0))


@pytest.mark.filterwarnings("ignore::bayes_assess.errors.ConvergenceWarning")
def test_leaving_out_each_real_stock(reference, record):
    wins, spreads, converged = {}, {}, []
    for region, found in [("North Sea", north_sea), ("Gulf of Maine", gulf_of_maine)]:
        stocks, wins[region], sds = list(found(reference)), 0, []
        for name, catch, biology, assessed in stocks:
            others = {other: table.fbar for other, _, _, table in stocks if other != name}
            shared = ba.shared_prior(others, seed=1)
            assert "NOT CONVERGED" not in shared.trends[0].trend.source
            sds.append(shared.trends[0].trend.sd.quantile(0.5))
            alone = stripped(name, catch, biology)
            fits = [ba.fit(model, seed=1) for model in (alone, shared.apply(alone))]
            converged.append([fit.converged for fit in fits])
            worst = pd.concat(map(ba.check, fits)).groupby("check")["value"].max()
            pairs = [("F", assessed.fbar), ("biomass", assessed.ssb)]
            (F, ssb), (pooled_F, pooled_ssb) = (
                [trend_error(fit.stocks[name].posterior, *pair) for pair in pairs] for fit in fits
            )
            wins[region] += pooled_F < F
            record(
                f"{region} {name}",
                f"F {F:.2f} → {pooled_F:.2f}{' (worse)' * (pooled_F >= F)}; "
                f"SSB {ssb:.2f} → {pooled_ssb:.2f}"
                f"{' (worse)' * (pooled_ssb >= ssb)}; "
                f"R-hat {worst['r_hat']:.2f}, {worst['divergences']:.1%} divergent",
            )
        spreads[region] = np.mean(sds)
    passed = [
        record(
            "North Sea: stocks whose F is better pooled",
            f"{wins['North Sea']} of 7",
            "5",
            wins["North Sea"] >= 5,
        ),
        record(
            "SD of the pool: North Sea; Gulf of Maine",
            "{:.2f}; {:.2f}".format(*spreads.values()),
            "The second is looser",
            spreads["Gulf of Maine"] > spreads["North Sea"],
        ),
    ]
    record("Gulf of Maine: stocks whose F is better pooled", f"{wins['Gulf of Maine']} of 6")
    record(
        "Real stocks: fits that converged, alone; pooled",
        "{}; {} of {}".format(*np.sum(converged, axis=0), len(converged)),
    )
    assert all(passed)


_NINE = """
import json, sys, bayes_assess as ba
fit = ba.fit(ba.read_assessment(ba.example("simulated-nine-stocks")).model, seed=1)
last = ba.trajectories(fit).query("quantity == 'depletion' and year == 2007")
checks = ba.check(fit).set_index("check").value
json.dump([last.to_dict("list"), checks.to_dict()], open(sys.argv[1], "w"))
"""


def test_nine_stocks(record, tmp_path):
    used = measure([sys.executable, "-c", _NINE, tmp_path / "out.json"], empty_caches(tmp_path))
    last, checks = json.loads((tmp_path / "out.json").read_text())
    last = pd.DataFrame(last).set_index("stock")
    truth = pd.read_csv(ba.example("simulated-nine-stocks") / "true_depletion.csv").iloc[-1][
        last.index
    ]
    r_hat, ess, divergent = last.r_hat.max(), last.ess_bulk.min(), checks["divergences"]
    passed = [
        record(
            "Nine simulated stocks: R-hat and ESS of the last depletions; divergences",
            f"{r_hat:.3f}, {ess:,.0f}; {divergent:.2%}",
            "1.01, 400; 0.5%",
            r_hat <= 1.01 and ess >= 400 and divergent <= 0.005,
        ),
        record(
            "The same: the fit, from an empty cache",
            f"{used.wall_seconds:.0f} s ({used.cpu_seconds:.0f} s CPU), "
            f"{used.peak_megabytes:,.0f} MB",
            "900 s, 4,000 MB",
            used.wall_seconds <= 900 and used.peak_megabytes <= 4000,
        ),
    ]
    record(
        "The same: worst R-hat and ESS of any quantity",
        f"{checks['r_hat']:.3f}, {checks['ess_bulk']:,.0f}",
    )
    record(
        "The same: true last depletions inside the 95% interval",
        f"{truth.between(last['q2.5'], last['q97.5']).sum()} of 9",
    )
    assert all(passed)
