"""South Atlantic swordfish, beside the same model in JAGS at JABBA's default run length."""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
import xarray as xr

import bayes_assess as ba
from benchmarks.harness import Skipped, empty_caches, least_ess, measure, reference
from benchmarks.tables import Row
from tests.validation import production_cases as cases

QUANTITIES = ["K", "r", "MSY", "B_over_BMSY", "F_over_FMSY"]
CHAINS, ITERATIONS, BURN_IN, THIN = 2, 30_000, 5_000, 5


def main():
    if not shutil.which("jags"):
        raise Skipped("jags is not installed")
    model = cases.jabba_model(reference(), "swordfish")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        jags, theirs = run_jags(model, folder)
        command = [sys.executable, "-m", "bayes_assess", "run", assessment_file(model, folder)]
        cache = empty_caches(folder)
        cold, warm = (measure([*command, "--out", folder], cache) for _ in range(2))
        importing = [measure([sys.executable, "-c", "import pymc"], cache) for _ in range(3)]
        pymc = sorted(importing)[1]
        fit = ba.load(folder / "posterior.nc")
        (folder / "other").mkdir()
        command[-1] = assessment_file(
            cases.jabba_model(reference(), "bigeye"), folder / "other", "bigeye"
        )
        other = measure([*command, "--out", folder / "other"], cache)
    seconds = fit.idata["sample_stats"].attrs["sampling_cpu_seconds"]
    ours = cases.key_quantities(fit)
    our_ess = ours["ess_bulk"].min()
    their_ess = least_ess(np.dstack(list(theirs.values())))
    ratio = (our_ess / seconds) / (their_ess / jags.cpu_seconds)
    gap = np.abs(theirs.median().to_dataarray().to_numpy() / ours["q50"] - 1).max()
    peak = max(cold.peak_megabytes, warm.peak_megabytes)

    def against(label, used, base, most):
        share = used.wall_seconds / base.wall_seconds
        result = f"{used.wall_seconds:.1f} s ({used.cpu_seconds:.1f} s CPU): {share:.2f}"
        return Row(label, result, str(most), bool(share <= most))

    return [
        Row("Minimum ESS and sampling CPU time", f"{our_ess:,.0f} in {seconds:.1f} s"),
        Row(
            "The same in JAGS",
            f"{their_ess:,.0f} in {jags.cpu_seconds:.0f} s ({jags.wall_seconds:.0f} s wall)",
        ),
        Row("Largest difference between the two medians", f"{gap:.1%}"),
        Row("ESS per CPU second, against JAGS", f"{ratio:,.0f} times", "500 times", ratio >= 500),
        Row('`python -c "import pymc"`', f"{pymc.wall_seconds:.1f} s"),
        against("Whole warm `run` with its report, against that import", warm, pymc, 2.5),
        against("The same from an empty cache, against JAGS", cold, jags, 1),
        against("Bigeye in a new process, against the warm `run`", other, warm, 1.3),
        Row("Peak memory of `run`", f"{peak:,.0f} MB", "under 1,000 MB", peak < 1000),
    ]


def assessment_file(model, folder, name="swordfish"):
    paths = map(str, cases.files(reference(), name))
    data = dict(zip(["catch", "indices", "index_se"], paths, strict=True))
    described = model.to_dict()
    table = {
        "model": "production",
        "data": {**data, "exclude_indices": cases.EXCLUDED.get(name, [])},
        "options": {key: one for key, one in described["options"].items() if one is not None},
        "priors": described["priors"],
        "sampler": {"seed": 1},
    }
    (folder / "assessment.toml").write_text(tomli_w.dumps(table))
    return folder / "assessment.toml"


def run_jags(model, folder):
    stock, rows = model.stock, model.stock.observations
    size, r, r_sd, start_sd, shape, fixed = cases.JABBA["swordfish"]
    which = pd.factorize(rows["index"])[0]
    data = {"K_median": size, "K_sd": 0.832555, "r_median": r, "r_sd": r_sd, "start_sd": start_sd}
    data |= {"m": shape, "catch": stock.catch, "years": stock.years.size, "values": len(rows)}
    data |= {"index": rows["value"], "which": which + 1, "indices": which.max() + 1}
    data |= {"year": rows["year"] - stock.years[0] + 1, "known": rows["se"] ** 2 + fixed**2}
    data |= {"process_zero": 0, "P_zero": 0 * stock.catch, "index_zero": np.zeros(which.max() + 1)}
    write_dump(folder / "data.R", data)
    script = [f'model in "{Path(__file__).with_suffix(".jags")}"', 'data in "data.R"']
    script.append(f"compile, nchains({CHAINS})")
    for chain in range(1, CHAINS + 1):
        q = [index.values.mean() / (0.3 * size * chain) for index in stock.indices]
        starts = {"K": 0.6 * size * chain, "r": r, "q": q, ".RNG.seed": chain}
        write_dump(folder / f"start{chain}.R", starts, '".RNG.name" <- "base::Mersenne-Twister"\n')
        script.append(f'parameters in "start{chain}.R", chain({chain})')
    script += ["initialize", f"update {BURN_IN}"]
    script += [f"monitor {name}, thin({THIN})" for name in QUANTITIES]
    script += [f"update {ITERATIONS - BURN_IN}", "coda *", "exit"]
    (folder / "script").write_text("\n".join(script) + "\n")
    used = measure(["jags", "script"], cwd=folder)
    chains = np.array([np.loadtxt(folder / f"CODAchain{i + 1}.txt")[:, 1] for i in range(CHAINS)])
    spans = {name: (int(a) - 1, int(b)) for name, a, b in np.loadtxt(folder / "CODAindex.txt", str)}
    draws = {name: (("chain", "draw"), chains[:, slice(*spans[name])]) for name in QUANTITIES}
    return used, xr.Dataset(draws)


def write_dump(path, values, more=""):
    """Write numbers in the R syntax that JAGS reads."""
    lines = [
        f'"{name}" <- c({", ".join(map(str, np.atleast_1d(value).tolist()))})\n'
        for name, value in values.items()
    ]
    path.write_text("".join(lines) + more)
