import numpy as np
import pandas as pd
import pymc as pm
import pytest

import bayes_assess as ba
from tests.validation import production_cases as cases

slow = pytest.mark.slow


def test_albacore_matches_meyer_and_millar(albacore_fit, record):
    draws = albacore_fit.posterior
    published = {
        "K": (draws["K"], 279.8),
        "r": (draws["r"], 0.293),
        "MSY": (draws["MSY"], 19.26),
        "B1990/K": (draws["depletion"].sel(year=1990), 0.297),
    }
    passed = []
    for name, (values, mean) in published.items():
        error = float(values.mean()) / mean - 1
        result = f"{float(values.mean()):.4g} ({error:+.1%})"
        passed.append(record(f"Albacore, mean {name}", result, f"{mean} ± 5%", abs(error) <= 0.05))
    assert all(passed)


@pytest.mark.parametrize(
    "name", ["albacore", pytest.param("swordfish", marks=slow), pytest.param("bigeye", marks=slow)]
)
def test_matches_jabba(name, reference, record):
    fit = ba.fit(cases.jabba_model(reference, name), seed=1)
    run = "long_asis" if name == "albacore" else "long_rescaled"
    theirs, runs = (
        pd.read_csv(reference / f"peer-results/jabba_{table}.csv").query(
            f"stock == '{name}' and run == '{run}'"
        )
        for table in ("posterior", "runs")
    )
    theirs = theirs.set_index("quantity").loc[
        ["K", "r", "MSY", "B_BMSY_terminal", "F_FMSY_terminal"]
    ]
    ours = cases.key_quantities(fit)[["q50", "q2.5", "q97.5"]].to_numpy()
    errors = np.abs(ours / theirs[["median", "q2.5", "q97.5"]].to_numpy() - 1)
    status = ba.status(fit).set_index("statement")["probability"]
    kobe = max(abs(status[c] - runs[f"p_{c}"].item()) for c in ("green", "orange", "yellow", "red"))
    medians, ends, label = errors[:, 0].max(), errors[:, 1:].max(), f"{name.title()} against JABBA"
    passed = [
        record(f"{label}, worst median", f"{medians:.1%}", "3%", medians <= 0.03),
        record(f"{label}, worst interval end", f"{ends:.1%}", "8%", ends <= 0.08),
        record(f"{label}, worst Kobe probability", f"{kobe:.3f}", "0.04", kobe <= 0.04),
    ]
    assert all(passed)
    assert fit.converged


def converges(label, model, record):
    r_hat, ess, tails, clean = [], [], [], 0
    for seed in range(1, 6):
        fit = ba.fit(model, seed=seed)
        r_hat.append(cases.key_quantities(fit)["r_hat"].max())
        ess.append(cases.key_quantities(fit)["ess_bulk"].min())
        tails.append(fit.idata["sample_stats"].attrs["pareto_k"])
        clean += fit.converged
    return record(
        f"{label}: worst R-hat; bulk ESS; Pareto k",
        f"{max(r_hat):.3f}; {min(ess):,.0f}; {max(tails):.2f} ({clean} of 5 pass `check`)",
        "1.01; 1,000; 0.7",
        max(r_hat) <= 1.01 and min(ess) >= 1000 and max(tails) < 0.7,
    )


@slow
@pytest.mark.parametrize("name", [*cases.ONE_FILE, *cases.THREE_FILES])
def test_converges_with_default_priors(name, reference, record):
    model = ba.Production(cases.stock(reference, name))
    assert converges(f"{name.capitalize()}, default priors", model, record)


@slow
@pytest.mark.parametrize("name", cases.JABBA)
def test_converges_with_jabbas_settings(name, reference, record):
    assert converges(f"{name.title()}, JABBA's priors", cases.jabba_model(reference, name), record)


@slow
@pytest.mark.parametrize(
    "belief", [ba.priors.beta(mean=0.5, sd=0.2), ba.priors.uniform(lower=0.2, upper=0.5)], ids=repr
)
def test_converges_on_catch_alone(belief, albacore, record):
    stock = ba.Stock(albacore.stock.years, albacore.stock.catch)
    model = ba.Production(stock, {"depletion": belief})
    assert converges(f"Albacore catch alone, depletion {belief}", model, record)


@slow
def test_pymcs_own_sampler_agrees(albacore, albacore_fit, record):
    trace = pm.sample(model=albacore.build(), chains=2, cores=1, random_seed=1, progressbar=False)
    gap = max(
        abs(float(trace.posterior[name].median() / albacore_fit.posterior[name].median()) - 1)
        for name in ("K", "r", "MSY")
    )
    assert record("Albacore by `pm.sample`, worst of K, r and MSY", f"{gap:.1%}", "5%", gap < 0.05)
