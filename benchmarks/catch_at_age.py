"""Gulf of Maine cod at default settings, beside the same model in Stan and in TMB."""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import tomli_w
from scipy.linalg import block_diag

import bayes_assess as ba
from bayes_assess.priors.families import natural_parameters
from benchmarks.harness import (
    Skipped,
    empty_caches,
    gradient_seconds,
    least_ess,
    measure,
    reference,
)
from benchmarks.tables import Row
from tests.validation import age_cases

HERE = Path(__file__)


def main():
    if not shutil.which("Rscript"):
        raise Skipped("R is not installed, with rstan and TMB")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        data = age_cases.data_section(reference(), "Gulf of Maine cod")
        table = {"model": "catch-at-age", "data": data, "sampler": {"seed": 1}}
        (folder / "assessment.toml").write_text(tomli_w.dumps(table))
        model = ba.read_assessment(folder).model
        write_data(model, folder / "data.R")
        for engine, suffix in [("stan", ".stan"), ("tmb", ".cpp")]:
            measure(
                ["Rscript", HERE.with_suffix(".R"), engine, HERE.with_suffix(suffix)], cwd=folder
            )
        tmb, gradient = float(np.loadtxt(folder / "tmb.txt")), gradient_seconds(model)
        compiling, sampling, divergent = np.loadtxt(folder / "stan.txt")
        theirs = np.loadtxt(folder / "draws.txt").reshape(-1, 2, 1000)[:-1].transpose(1, 2, 0)
        command = [sys.executable, "-m", "bayes_assess", "run", folder, "--out", folder / "out"]
        cold = measure(command, empty_caches(folder))
        fit = ba.load(folder / "out/posterior.nc")
    ours = np.concatenate([fit.posterior[name][..., :-1] for name in ("ssb", "F")], axis=2)
    seconds = fit.idata["sample_stats"].attrs["sampling_cpu_seconds"]
    ratio, stan = (least_ess(ours) / seconds) / (least_ess(theirs) / sampling), compiling + sampling
    gap = np.abs(np.median(theirs, (0, 1)) / np.median(ours, (0, 1)) - 1).max()
    share = cold.cpu_seconds / stan
    return [
        Row(
            "Minimum ESS of SSB and F, and sampling CPU time",
            f"{least_ess(ours):,.0f} in {seconds:.0f} s",
        ),
        Row(
            "The same in Stan",
            f"{least_ess(theirs):,.0f} in {sampling:.0f} s, {divergent:.0f} divergent",
        ),
        Row("Largest difference between the two medians", f"{gap:.1%}"),
        Row("ESS per CPU second, against Stan", f"{ratio:.1f} times", "20 times", ratio >= 20),
        Row(
            "Whole `run` from an empty cache, against Stan's compilation and sampling: CPU time",
            f"{cold.cpu_seconds:.0f} s against {compiling:.0f} + {sampling:.0f} s: {share:.2f}",
            "0.5",
            share <= 0.5,
        ),
        Row(
            "One gradient, against TMB",
            f"{gradient * 1e6:.0f} against {tmb * 1e6:.0f} µs",
            "no slower",
            gradient <= tmb,
        ),
    ]


def write_data(model, path):
    """The fixed matrices are read from our own graph, so that the models are the same."""
    stock, graph, rows = model.stock, model.build(), model.setup.rows["log_numbers"]
    fixed = {
        name: graph[name].get_value()
        for name in graph.named_vars
        if hasattr(graph[name], "get_value")
    }
    schedules = {name: values[:-1, 0] for name, values in stock.schedules.items()}
    effect = block_diag(fixed["mean_selectivity_step_effect"], fixed["selectivity_step_effect"])
    gears, groups = [*stock.fleets, *stock.surveys], list(rows["group"].unique())
    sd, rho = (model.named(f"recruitment_{name}")[0].prior for name in ("sd", "autocorrelation"))
    data = {
        **{"Y": stock.years.size, "A": stock.ages.size, "G": len(gears), "S": effect.shape[1]},
        **{"K": len(groups), "N": len(rows), "B": len(fixed["selectivity_wave_0_ages"])},
        **{name: schedules[name] for name in ("M", "prop_f", "prop_m")},
        "fecundity": schedules["weight"] * schedules["maturity"],
        "averaged": model.setup.averaged,
        "effect": effect,
        "by_year": fixed["selectivity_wave_0_years"],
        "by_age": fixed["selectivity_wave_0_ages"],
        "wave_sd": fixed["selectivity_wave_0_sd"],
        "timing": [one.timing for one in stock.series],
        "gear": [gears.index(name) + 1 for name in rows["gear"]],
        "year": rows["year"] - stock.years[0] + 1,
        "age": rows["age"] - stock.ages[0] + 1,
        "group": [groups.index(name) + 1 for name in rows["group"]],
        "observed": np.log(rows["value"]),
        "usual_log_R0": np.log(model.named("R0")[0].typical),
        "usual_log_q": np.log([one.typical for one in model.named("survey_q")]),
        "sd_prior": natural_parameters(sd.dist, sd.arguments),
        "rho_prior": natural_parameters(rho.dist, rho.arguments),
    }
    write_for_r(data, path)


def write_for_r(data, path):
    lines = []
    for name, given in data.items():
        values = np.asarray(given)
        text = f"c({', '.join(map(str, values.ravel('F').tolist()))})"
        lines.append(
            f"{name} <- " + (f"matrix({text}, {len(values)})" if values.ndim == 2 else text)
        )
    path.write_text("\n".join(lines) + "\n")
