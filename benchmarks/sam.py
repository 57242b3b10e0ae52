"""SAM's model, as working groups configure it: its agreement, speed and calibration."""

import shutil
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from scipy import stats

import bayes_assess as ba
from benchmarks import convergence
from benchmarks.catch_at_age import write_for_r
from benchmarks.harness import Skipped, least_ess, measure, reference
from benchmarks.tables import Row
from tests import plain_sam
from tests.validation import age_cases

HERE = Path(__file__)
STOCKS = [name for name in age_cases.FOLDERS if not name.startswith("ASAP")]
SIMULATED = 30
QUIET = {"cores": 1, "progress": False}


def configured(name: str) -> ba.CatchAtAge:
    folder = reference() / age_cases.FOLDERS[name]
    return ba.CatchAtAge(ba.read_lowestoft(folder, sam_config="model.cfg"))


def one_stock(name: str) -> dict:
    warnings.simplefilter("ignore")
    started, model = time.process_time(), configured(name)
    fit = ba.fit(model, seed=1, **QUIET)
    found = {"seconds": time.process_time() - started, "converged": fit.converged}
    found["retries"] = fit.groups["sample_stats"].attrs.get("retries", "")
    years, theirs = model.stock.years, age_cases.peer_results(reference(), name)
    for key, column in {"ssb": "ssb", "F": "fbar"}.items():
        ours = fit.posterior[key].sel(year=years).median(("chain", "draw")).to_numpy()
        found[key] = np.log(ours / theirs.loc[years, column]).tolist()
    return found


def stocks() -> Iterator[Row]:
    results = convergence.kept("sam", one_stock, {name: name for name in STOCKS})
    for name, own in zip(STOCKS, results, strict=True):
        ssb, F = (np.median(np.abs(own[key])) for key in ("ssb", "F"))
        state = "converged" if own["converged"] else "not converged"
        state += f" in run {len(own['retries'].splitlines()) + 1}" * bool(own["retries"])
        yield Row(
            f"{name}: SSB; Fbar; last SSB",
            f"{ssb:.3f}; {F:.3f}; {own['ssb'][-1]:+.3f}, {state}, {own['seconds']:.0f} CPU s",
            "0.05; 0.07",
            bool(own["converged"] and ssb <= 0.05 and F <= 0.07),
        )


def _cod_file(folder: Path) -> list:
    data = age_cases.data_section(reference(), "North Sea cod") | {"sam_config": "model.cfg"}
    table = {"model": "catch-at-age", "data": data, "sampler": {"seed": 1}}
    (folder / "assessment.toml").write_text(tomli_w.dumps(table))
    return [sys.executable, "-m", "bayes_assess", "run", folder, "--out", folder / "out"]


def speed() -> Iterator[Row]:
    model = configured("North Sea cod")
    ba.fit(model, seed=1, chains=1, draws=10, progress=False)  # fills the caches
    with tempfile.TemporaryDirectory() as scratch:
        wall = measure(_cod_file(Path(scratch))).wall_seconds
    yield Row("North Sea cod: the whole `run`, on two cores", f"{wall:.0f} s", "120 s", wall <= 120)
    started = time.process_time()
    fit = ba.fit(model, seed=1, progress=False)
    once = time.process_time() - started
    peels = ba.diagnostics.retrospective(fit, workers=1)
    ratio, is_sound = (time.process_time() - started) / once - 1, peels.checks[-1].passed
    yield Row(
        "North Sea cod: five peels, over the CPU time of a fit",
        f"{ratio:.1f}, with {peels.checks[-1].value:.0%} of peels not converged",
        "3",
        bool(ratio <= 3 and is_sound),
    )


def _stan_data(model: ba.CatchAtAge) -> dict:
    stock, rows = model.stock, model.setup.rows["log_numbers"]
    schedules = {name: values[:, 0] for name, values in stock.schedules.items()}
    years, scaled = stock.years.size + 1, pd.Index(model.setup.options["catch_multipliers"])
    q, is_catch = model.named("survey_q"), rows["gear"].isin(list(stock.fleets)).to_numpy()
    timing = rows["gear"].map({one.name: one.timing for one in stock.series})
    group, names = pd.factorize(rows["group"])
    return {
        **{"Y": years, "A": stock.ages.size, "N": len(rows), "Q": len(q), "K": len(names)},
        **{"S": scaled.size, "V": 2, "F_group": np.minimum(stock.ages, 2)},
        **{name: schedules[name] for name in ("M", "prop_f", "prop_m")},
        "fecundity": schedules["weight"] * schedules["maturity"],
        "averaged": model.setup.averaged,
        "cell": (rows["age"] - stock.ages[0]) * years + rows["year"] - stock.years[0] + 1,
        "q": pd.Index([one.member for one in q]).get_indexer(rows["q"]) + 2,
        "group": group + 1,
        "scaled": np.where(is_catch, scaled.get_indexer(rows["year"]), -1) + 2,
        "is_catch": 1 * is_catch,
        "timing": np.where(is_catch, 0, timing),
        "observed": np.log(rows["value"]),
        "usual_log_numbers": np.log(model.setup.usual_numbers),
        "usual_log_q": np.log([one.typical for one in q]),
    }


def stan() -> Iterator[Row]:
    if not shutil.which("Rscript"):
        raise Skipped("R is not installed, with rstan")
    model = configured("North Sea cod")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_for_r(_stan_data(model), folder / "data.R")
        command = ["Rscript", HERE.with_name("catch_at_age.R"), "stan", HERE.with_suffix(".stan")]
        measure(command, cwd=folder)
        _, sampling, divergent = np.loadtxt(folder / "stan.txt")
        theirs = np.loadtxt(folder / "draws.txt").reshape(-1, 2, 1000)[:-1].transpose(1, 2, 0)
    ba.fit(model, seed=1, chains=1, draws=10, progress=False)
    fit = ba.fit(model, seed=1, **QUIET)
    ours = np.concatenate([fit.posterior[name][..., :-1] for name in ("ssb", "F")], axis=2)
    seconds = fit.idata["sample_stats"].attrs["sampling_cpu_seconds"]
    ratio = (least_ess(ours) / seconds) / (least_ess(theirs) / sampling)
    gap = np.abs(np.median(theirs, (0, 1)) / np.median(ours, (0, 1)) - 1).max()
    yield Row(
        "North Sea cod: least ESS of SSB and F, here and in Stan; largest gap between medians",
        f"{least_ess(ours):,.0f} in {seconds:.0f} CPU s, and {least_ess(theirs):,.0f} in "
        f"{sampling:.0f} with {divergent:.0f} divergent; {gap:.1%}",
    )
    title = "North Sea cod: ESS per CPU second, against Stan"
    yield Row(title, f"{ratio:.1f} times", "20 times", bool(ratio >= 20))


def one_simulated(seed: int) -> dict:
    """Fit the right model, and one that takes a survey's correlated errors as independent."""
    warnings.simplefilter("ignore")
    design = plain_sam.with_correlated_survey()
    numbers, log_F, data = plain_sam.simulate(design, plain_sam.TRUTH, np.random.default_rng(seed))
    with tempfile.TemporaryDirectory() as scratch:
        folder = plain_sam.write(Path(scratch), design, data)
        model = ba.CatchAtAge(ba.read_lowestoft(folder, sam_config="model.cfg"))
    short = {"chains": 1, "draws": 300, "retries": 0, **QUIET}
    fit = ba.fit(model, seed, **short)
    truth = plain_sam.ssb(numbers, plain_sam.fishing(design, log_F)[0])
    right = ba.diagnostics.one_step_residuals(fit)
    wrong = ba.fit(model.replace(correlated_errors="independent"), seed, **short | {"draws": 60})
    return {
        "ssb": (fit.posterior["ssb"].to_numpy() < truth).mean(axis=(0, 1)).tolist(),
        "rho": float((fit.posterior["error_correlation"] < 0.7).mean()),
        "residuals": right.details["residual"].tolist(),
        "tests": right.table[["test", "value"]].to_numpy().tolist(),
        "alarms": [not own.passed for own in (right, ba.diagnostics.one_step_residuals(wrong))],
    }


def calibration() -> Iterator[Row]:
    tasks = {str(seed): seed for seed in range(100, 100 + SIMULATED)}
    table = pd.DataFrame(convergence.kept("sam-simulated", one_simulated, tasks))
    title = f"{SIMULATED} simulated stocks"
    ssb, rho = (np.mean(abs(np.array(list(table[key])) - 0.5) < 0.45) for key in ("ssb", "rho"))
    label = f"{title}: 90% intervals cover SSB; the errors' correlation"
    yield Row(label, f"{ssb:.0%}; {rho:.0%}", "85 to 95% for SSB", bool(0.85 <= ssb <= 0.95))
    every = np.concatenate(table["residuals"])
    tests = pd.DataFrame(table["tests"].sum(), columns=["test", "value"]).groupby("test")["value"]
    lags = tests.mean()[["year", "age", "cohort"]]
    yield Row(
        f"{title}: one-step residuals' mean, SD and kurtosis; correlation by year, age and cohort",
        f"{every.mean():.2f}, {every.std():.2f}, {stats.kurtosis(every, fisher=False):.2f}; "
        + ", ".join(f"{lag:.2f}" for lag in lags),
        "0, 1, 3; 0",
        bool(max(abs(every.mean()), abs(every.std() - 1), *lags.abs()) < 0.1),
    )
    right, wrong = np.sum(list(table["alarms"]), axis=0)
    yield Row(f"{title}: their tests fail the right model; the wrong one", f"{right}; {wrong}")


PARTS = {"stocks": stocks, "calibration": calibration, "speed": speed, "stan": stan}


def main(parts=PARTS) -> list[Row]:
    warnings.simplefilter("ignore", ba.InputWarning)
    return [row for part in parts for row in PARTS[part]()]
