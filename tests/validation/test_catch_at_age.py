"""The catch-at-age model on working groups' files, and on simulated stocks."""

import sys

import numpy as np
import pandas as pd
import pytest
import tomli_w

import bayes_assess as ba
from bayes_assess.inference import nuts
from bayes_assess.inference.settings import Settings
from benchmarks.harness import empty_caches, measure
from tests import simulated_fisheries, simulated_fleets
from tests.validation import age_cases as cases

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")]
HELD_TO_PEER = ("Gulf of Maine", "American plaice", "Cape Cod", "ASAP")


@pytest.mark.parametrize("name", cases.FOLDERS)
def test_real_files_at_default_settings(name, reference, record, tmp_path):
    table = {"model": "catch-at-age", "data": cases.data_section(reference, name)}
    (tmp_path / "assessment.toml").write_text(tomli_w.dumps(table | {"sampler": {"seed": 1}}))
    # Nothing that is compiled depends on the stock, so the largest shows the worst case.
    cold = name == "North Sea herring"
    command = [sys.executable, "-m", "bayes_assess", "run", tmp_path, "--out", tmp_path / "out"]
    used = measure(command, empty_caches(tmp_path) if cold else None)
    checks = pd.read_csv(tmp_path / "out/checks.csv", index_col="check")["value"]
    yearly = pd.read_csv(tmp_path / "out/trajectories.csv", index_col="year")
    (tmp_path / "out/posterior.nc").unlink()
    ess = yearly[yearly.quantity.isin(["ssb", "F"])].ess_bulk.min()
    converged = checks.r_hat <= 1.01 and ess >= 400 and checks.divergences <= 0.001
    passed = record(
        f"{name}: R-hat, ESS of SSB and F, divergences; `run`{' from an empty cache' * cold}",
        f"{checks.r_hat:.3f}, {ess:,.0f}, {checks.divergences:.2%}; {used.wall_seconds:.0f} s "
        f"({used.cpu_seconds:.0f} s CPU), {used.peak_megabytes:,.0f} MB",
        "1.01, 400, 0.1%; 300 s, 2,000 MB",
        converged and used.wall_seconds <= 300 and used.peak_megabytes <= 2000,
    )
    ours = yearly[yearly.quantity == "ssb"].q50
    gap = np.log(ours / cases.peer_results(reference, name).ssb).abs().median()
    held, peer = name.startswith(HELD_TO_PEER), "ASAP" if name.startswith("ASAP") else "SAM"
    measured = f"{name}: median absolute log ratio of SSB to {peer}'s"
    record(measured, f"{gap:.3f}", "0.15" * held, gap <= 0.15 if held else None)
    assert passed and (gap <= 0.15 or not held)


def test_two_fleets_two_sexes_discards_lengths_and_ageing_error(record):
    folder = ba.example("simulated-two-fleets")
    fit = ba.fit(ba.read_assessment(folder).model, seed=1)
    truth = simulated_fleets.two_fleets()[1].set_index("year").ssb
    ssb = ba.trajectories(fit).query("quantity == 'ssb'").set_index("year").loc[truth.index]
    gap, inside = np.log(ssb.q50 / truth).abs().max(), truth.between(ssb["q2.5"], ssb["q97.5"])
    found = ba.parameters(fit).set_index("quantity").loc[list(simulated_fleets.TWO_FLEETS)]
    errors = (found.q50 - pd.Series(simulated_fleets.TWO_FLEETS)).abs() / found.sd
    M = "{:.3f} ({:.3f} to {:.3f})".format(*found.loc["M", ["q50", "q2.5", "q97.5"]])
    name = "Simulated two-fleet stock"
    passed = [
        record(f"{name}: converged", "yes" if fit.converged else "no", "yes", fit.converged),
        record(
            f"{name}: largest error in SSB; years inside the 95% interval",
            f"{gap:.1%}; {inside.sum()} of {inside.size}",
            "15%; 85%",
            gap <= 0.15 and inside.mean() >= 0.85,
        ),
        record(f"{name}: M, from a prior about 0.2", M, "0.25, within 3 SD", errors["M"] < 3),
        record(
            f"{name}: largest error in six parameters of selectivity and retention",
            f"{errors.drop('M').max():.1f} SD",
            "3 SD",
            errors.drop("M").max() < 3,
        ),
    ]
    assert all(passed)


def test_intervals_cover_terminal_ssb(record):
    covered, divergent = [], []
    for seed in range(100):
        stock, ssb = simulated_fleets.small_stock(seed)
        model = ba.CatchAtAge(stock, selectivity={"fishery": "logistic"})
        short = Settings.given(
            **model.sampler_defaults() | {"chains": 1, "draws": 400, "tune": 120},
            seed=seed,
            cores=1,
        )
        groups = nuts.sample(model.build(), short, keep=["ssb"])
        low, high = groups["posterior"]["ssb"].sel(year=stock.years[-1]).quantile([0.05, 0.95])
        covered.append(bool(low <= ssb[-1] <= high))
        divergent.append(float(groups["sample_stats"]["diverging"].mean()))
    assert record(
        "100 simulated stocks of 20 years × 6 ages, one chain of 400 draws: 90% intervals that "
        "cover terminal SSB; divergences",
        f"{sum(covered)}; {np.mean(divergent):.2%}",
        "83 to 97",
        83 <= sum(covered) <= 97,
    )


def test_age_data_that_start_late_do_not_bias_status(record, tmp_path):
    def error(seed, priors):
        truth = simulated_fisheries.write_one_of_nine(tmp_path, "eastern gemfish", seed)
        model = ba.read_assessment(tmp_path).model.replace(priors=priors)
        short = {"chains": 1, "draws": 150, "tune": 100, "min_depth": 0, "cores": 1}
        settings = Settings.given(**model.sampler_defaults() | short, seed=seed)
        draws = nuts.sample(model.build(), settings, keep=["depletion"])["posterior"]["depletion"]
        return float(np.log(draws[0, :, -2] / truth[-1]).mean())

    found = np.array([[error(i, one) for one in ({}, {"early_F_sd": 0.2})] for i in range(30)])
    mean, se = found.mean(axis=0), found.std(axis=0, ddof=1) / np.sqrt(len(found))
    passed = record(
        "30 simulated fisheries that grow before their ages are sampled: mean error in ln last "
        "depletion (SE)",
        f"{mean[0]:+.3f} ({se[0]:.3f})",
        "0, within 2.5 SE",
        abs(mean[0]) < 2.5 * se[0],
    )
    record("The same with `early_F_sd = 0.2`", f"{mean[1]:+.3f} ({se[1]:.3f})")
    assert passed
