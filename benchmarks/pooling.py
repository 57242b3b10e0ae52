"""When pooling helps, beside three rivals: the prior, the stock alone, and the others' mean.

An error of trend is the SD over years of ln(estimate/truth), and one of level is its mean.
"""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import pymc as pm
from scipy import special

import bayes_assess as ba
from bayes_assess.inference import predictive
from bayes_assess.models.components import variables
from bayes_assess.models.multi_stock import trends
from bayes_assess.models.multi_stock.joined import Joined
from bayes_assess.models.multi_stock.members import Member, within
from bayes_assess.models.production.defaults import peak_depletion
from bayes_assess.priors import level
from benchmarks import convergence, real_fisheries, real_stocks, status
from benchmarks.tables import Row
from tests import simulated_fisheries as simulated

FISHERIES = 50
CASES = {"shared": 1.0, "half-related": 0.5, "unrelated": 0.0}
RIVALS = ("prior", "alone", "others")
QUIET = {"cores": 1, "progress": False}
SHORT = {"chains": 1, "draws": 250, "tune": 100, "target_accept": 0.9, "min_depth": 5}
SHORT |= {"retries": 0, **QUIET}


def _estimates(draws, quantity: str = "F") -> dict:
    """Return the quantiles of last depletion and `quantity`, and the median of that by year."""
    last = {key: draws[key][..., -2] for key in ("depletion", quantity)}
    return {
        "depletion": np.quantile(last["depletion"], [0.05, 0.5, 0.95]).tolist(),
        "last": np.quantile(last[quantity], [0.05, 0.5, 0.95]).tolist(),
        "by_year": np.median(draws[quantity][..., :-1], axis=(0, 1)).tolist(),
    }


def _errors(estimate, truth) -> dict:
    logs = np.log(np.asarray(estimate) / truth)
    return {"trend": float(logs.std()), "level": float(logs.mean())}


def _rms(values) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def one_fishery(task: tuple[str, int]) -> list[dict]:
    """Two data-rich stocks lend their trend to a catch-only stock of each relatedness."""
    warnings.simplefilter("ignore")
    make, seed = getattr(simulated, task[0]), task[1]
    rng, rows = np.random.default_rng([18, seed]), []
    trend = simulated.effort(rng)
    fits = {name: ba.fit(make(rng, trend, True).model, seed, **SHORT) for name in "ab"}
    shared, rich = (
        ba.shared_prior(fits, seed=seed),
        [_estimates(f.posterior) for f in fits.values()],
    )
    others = {key: np.exp(np.log([own[key] for own in rich]).mean(axis=0)) for key in rich[0]}
    for case, correlation in CASES.items():
        effort = simulated.related(rng, trend, correlation, seed)
        model, depletion, F = make(rng, effort, False)
        fit = ba.fit(shared.apply(model), seed, retries=0, draws=500, **QUIET)
        (own,) = fit.stocks.values()
        quoted = model.depletion_priors[0].quantile([0.05, 0.5, 0.95])
        constant = model.named("r")[0].typical / 2 if model.named("r") else -np.expm1(-0.25)
        methods = {
            "pooled": _estimates(own.posterior),
            "alone": _estimates(own.groups["prior"]),  # from catch alone, that is the posterior
            "prior": {"depletion": quoted, "by_year": constant},
            "others": others,
        }
        common = {
            "case": case,
            "correlation": np.corrcoef(np.log([trend, effort]))[0, 1],
            "follows": float(fit.posterior["f_trend_follows"].mean()),
            "converged": fit.converged,
            "failed": [check.check for check in fit.checks if not check.passed],
        }
        for method, found in methods.items():
            low, median, high = map(float, found["depletion"])
            own_row = {
                "error": np.log(median / depletion),
                "covered": bool(low <= depletion <= high),
            }
            rows.append({"method": method, **common, **own_row, **_errors(found["by_year"], F)})
    return rows


def _simulated(title: str, make: str) -> Iterator[Row]:
    tasks = {str(seed): (make, seed) for seed in range(100, 100 + FISHERIES)}
    table = pd.DataFrame(row for rows in convergence.kept(make, one_fishery, tasks) for row in rows)
    for case, rows in table.groupby("case", sort=False):
        by = rows.groupby("method")
        rmse, cover = by["error"].agg(_rms), by["covered"].mean()
        shown = {
            name: f"{rmse[name]:.2f}; {_rms(own['trend']):.2f}; {_rms(own['level']):.2f}"
            for name, own in by
        }
        if case == "shared":
            target = "0.25, and half the best rival's; 83 to 97%"
            passed = rmse["pooled"] <= min(0.25, rmse[list(RIVALS)].min() / 2)
            passed &= 0.83 <= cover["pooled"] <= 0.97
        else:
            target = "1.1 times alone; 80%"
            passed = rmse["pooled"] <= 1.1 * rmse["alone"] and cover["pooled"] >= 0.8
        label = f"{title}, {case} (correlation {rows['correlation'].mean():.2f})"
        result = f"{shown['pooled']}; {cover['pooled']:.0%}"
        yield Row(f"{label}: **pooled**", result, target, bool(passed))
        yield Row(f"{label}: prior / alone / others", " / ".join(shown[name] for name in RIVALS))
        result = f"{rows['follows'].mean():.2f}; {rows['converged'].mean():.0%}"
        yield Row(f"{label}: mean weight of following; short runs that passed", result)


def one_misfit(seed: int) -> list[float]:
    """Return how far two data-rich stocks move in a joint fit with a third that ignores them."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([19, seed])
    trend = simulated.effort(rng)
    efforts = {"a": trend, "b": trend, "c": simulated.related(rng, trend, 0, seed)}
    models = {k: simulated.production_stock(rng, e, True).model for k, e in efforts.items()}
    moves = []
    for names in ("ab", "abc"):
        whole = ba.MultiStock({name: models[name] for name in names}, "f_trend")
        fit = ba.fit(whole, seed, **SHORT | {"draws": 400})
        moves.append([fit.stocks[name].posterior["depletion"][..., -2] for name in "ab"])
    return [float(abs(b.median() - a.median()) / a.std()) for a, b in zip(*moves, strict=True)]


def misfit() -> Iterator[Row]:
    moves = np.ravel(convergence.kept("misfit", one_misfit, {str(i): i for i in range(10)}))
    title = "Joint fits: 20 data-rich stocks, when a misfitting one joins: median and largest move"
    yield Row(
        title, f"{np.median(moves):.2f}, {moves.max():.2f} SD", "0.5", bool(moves.max() < 0.5)
    )


def one_stripped(task: tuple[str, int]) -> dict:
    warnings.simplefilter("ignore")
    others = list(real_fisheries.fisheries()[task[0]])
    known = others.pop(task[1])
    shared = ba.shared_prior([other.donor for other in others], ["f_trend", "f_level"], seed=1)
    years = known.stock.years
    relative = [(other.results["fbar"] / other.F_MSY).reindex(years) for other in others]
    copied = np.exp(np.log(pd.concat(relative, axis=1)).mean(axis=1)).bfill().to_numpy()
    truth, found = (known.results["fbar"] / known.F_MSY).to_numpy(), {}
    for family in real_fisheries.FAMILIES:
        fit = ba.fit(shared.apply(real_fisheries.stripped(known, family)), 1, **QUIET)
        (own,) = fit.stocks.values()
        groups = {"pooled": own.posterior, "alone": own.groups["prior"]}
        estimates = {k: _estimates(draws, "F_over_FMSY") for k, draws in groups.items()}
        # In Schaefer's equilibrium, the quoted depletion has this F/F_MSY.
        quoted = 2 * (1 - real_fisheries.VAGUE.quantile(0.5))
        series = {k: v["by_year"] for k, v in estimates.items()} | {
            "prior": quoted,
            "others": copied,
        }
        biomass = own.posterior["ssb" if family == "SRA" else "biomass"][..., :-1]
        found[family] = {
            **{name: _errors(values, truth) for name, values in series.items()},
            "covered": bool(
                estimates["pooled"]["last"][0] <= truth[-1] <= estimates["pooled"]["last"][2]
            ),
            "converged": fit.converged,
            "biomass": _errors(np.median(biomass, axis=(0, 1)), known.results["ssb"].to_numpy())[
                "level"
            ],
        }
    return found


def stripped() -> Iterator[Row]:
    regions = real_fisheries.fisheries().items()
    tasks = {own.name: (region, i) for region, stocks in regions for i, own in enumerate(stocks)}
    results = convergence.kept("stripped", one_stripped, tasks)
    for family in real_fisheries.FAMILIES:
        rows, title = [result[family] for result in results], f"13 real stocks, {family}"
        errors = {
            name: [_rms([row[name][key] for row in rows]) for key in ("trend", "level")]
            for name in ("pooled", *RIVALS)
        }
        whole = {name: np.hypot(*pair) for name, pair in errors.items()}
        shown = {k: f"{whole[k]:.2f}; {trend:.2f}; {own:.2f}" for k, (trend, own) in errors.items()}
        is_best = whole["pooled"] < min(whole[name] for name in RIVALS)
        yield Row(f"{title}: F/F_MSY, **pooled**", shown["pooled"], "the least", bool(is_best))
        yield Row(f"{title}: prior / alone / others", " / ".join(shown[name] for name in RIVALS))
        converged, covered = (sum(row[key] for row in rows) for key in ("converged", "covered"))
        passed = converged >= 12 and covered >= 10
        yield Row(
            f"{title}: converge; cover last F/F_MSY", f"{converged}; {covered}", "12; 10", passed
        )
        ratios = np.exp(np.quantile([row["biomass"] for row in rows], [0, 0.5, 1]))
        result = "{:.1f}, {:.1f}, {:.1f}".format(*ratios)
        yield Row(f"{title}: biomass over assessed SSB: least, median, most", result)


def _donors() -> dict[str, ba.Donor]:
    series = real_stocks.table("assessed_stocks/timeseries.csv").dropna(subset="U_over_UMSY")
    return {
        name: ba.Donor(name, rows["year"].to_numpy(), None, None, rows["U_over_UMSY"].to_numpy())
        for case in real_stocks.cases("catch")
        for name in [case.stock.name]
        for rows in [series[(series["stock"] == name) & (series["U_over_UMSY"] > 0)]]
        if len(rows) >= 3
    }


def _in_regions(title: str, kind: str, make: Callable) -> Iterator[Row]:
    every, donors = real_stocks.cases("catch"), _donors()
    truth, models, quoted, copied = [], [], [], []
    for case in every:
        others = [c for c in every if c.region == case.region and c is not case]
        if len(others) >= 7:
            lenders = [donors[c.stock.name] for c in others if c.stock.name in donors]
            alone = make(case._replace(region=None))  # or the neighbours would count twice
            peak = peak_depletion(alone.named("shape")[0].typical)
            truth.append(case.status)
            models.append((case.stock.name, ba.shared_prior(lenders, "f_level").apply(alone)))
            quoted.append(alone.depletion_priors[0].quantile(convergence.LEVELS) / peak)
            copied.append(np.quantile([c.status for c in others], convergence.LEVELS))
    pooled = convergence.results(kind, models=models)
    rivals = [
        quoted,
        pooled["prior_status"],
        copied,
    ]  # from catch alone, the prior is the posterior
    found, *others = (status.scores(quantiles, truth) for quantiles in [pooled["status"], *rivals])
    title = f"{len(truth)} stocks of RAM Legacy regions, {title}"
    passed = 0.85 <= found["covered"] <= 0.95 and found["brier"] < others[1]["brier"]
    result, *shown = (f"{own['covered']:.0%}; {own['brier']:.3f}" for own in (found, *others))
    yield Row(f"{title}: cover; Brier score, **pooled**", result, "85 to 95%; below alone", passed)
    yield Row(f"{title}: prior / alone / others", " / ".join(shown))
    yield Row(f"{title}: converge", str((pooled["cause"] == "").sum()))


def regions() -> Iterator[Row]:
    yield from _in_regions("the preset", "f_level-preset", status.preset)
    yield from _in_regions("beta(2, 2)", "f_level", status.default)


def priors() -> Iterator[Row]:
    """Estimate the defaults of the pools, from assessed F."""
    regions_of = {case.stock.name: case.region for case in real_stocks.cases("catch")}
    levels = pd.Series(
        {
            k: np.log(d.F_over_FMSY[-level.YEARS :].mean() + level.FLOOR)
            for k, d in _donors().items()
        }
    )
    by_region = levels.groupby(regions_of)
    inside = ((levels - by_region.transform("mean")) ** 2).sum() / (levels.size - len(by_region))
    found = levels.mean(), np.sqrt(levels.var() - inside), np.sqrt(inside)
    found += (np.log(by_region.std()[by_region.size() >= 8]).std(),)
    used = level.USUAL, level.BETWEEN_FISHERIES, level.WITHIN_FISHERY, level.WITHIN_LOG_SD
    title = f"Level of {levels.size} stocks: mean; SD between and within regions; its spread"
    shown = ("; ".join(f"{x:.2f}" for x in values) for values in (found, used))
    yield Row(title, *shown, bool(np.allclose(found, used, atol=0.03)))
    fisheries = real_fisheries.fisheries().values()
    factors = np.array([_bayes_factor(own, fishery) for fishery in fisheries for own in fishery])
    grid = np.linspace(0.005, 0.995, 199)
    share = special.softmax(np.log(np.outer(grid, factors) + 1 - grid[:, None]).sum(axis=1)) @ grid
    default = ba.Pool("f_trend").follows_of("")
    title = "Share of the 13 real stocks that follow their fishery: posterior mean"
    yield Row(title, f"{share:.2f}", f"{default}", bool(abs(share - default) < 0.06))


def _bayes_factor(own: real_fisheries.Assessed, fishery: list[real_fisheries.Assessed]) -> float:
    """Return the odds, from even ones, that a stock's assessed F follows the others' trend."""
    (pool,) = ba.shared_prior([other.donor for other in fishery if other is not own], seed=1).trends
    years = within(pool, own.stock.years)
    joined = Joined("trend", pool, [Member(own.name, own.stock, years=years)])
    with pm.Model(check_bounds=False) as graph:
        variables.dimension("year", years)
        variables.dimension("trend_stock", [own.name])
        logs = pm.math.constant(np.log(own.results["fbar"][years].to_numpy()))
        ratios = trends.log_ratios(joined, [logs], [None])
        pm.Deterministic("ratio", ratios[0])
    draws = predictive.prior_groups(graph, 4000, np.random.default_rng(1))["prior"]["ratio"]
    return float(np.exp(draws).mean())


PARTS = {
    "priors": priors,
    "production": lambda: _simulated("Production", "production_stock"),
    "ages": lambda: _simulated("Ages", "age_stock"),
    "misfit": misfit,
    "stripped": stripped,
    "regions": regions,
}


def main(parts=PARTS) -> list[Row]:
    warnings.simplefilter("ignore", ba.InputWarning)
    return [row for part in parts for row in PARTS[part]()]
