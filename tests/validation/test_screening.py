"""The screening estimators against textbook answers, and SAFE against known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayes_assess import screening as sc
from tests.simulated_bycatch import detections


@pytest.fixture
def read(reference):
    return lambda name: pd.read_csv(reference / "data/mortality" / f"{name}.csv")


def test_textbook_answers(read, record):
    curve = read("catch_curve_miranda_bettoli")
    fits = {
        method: sc.catch_curve(curve.age, curve.catch, ages=(3, 10), method=method).estimate
        for method in ("regression", "weighted", "chapman-robson")
    }
    bass, crab = read("depletion_smallmouth_bass"), read("depletion_blue_crab")
    lobster = read("depletion_lobster_pei").query("day > 16")
    leslie, delury = (
        f(bass.catch, bass.effort, ricker=True).estimate for f in (sc.leslie, sc.delury)
    )
    lobsters, crabs = (sc.leslie(data.catch, data.effort).estimate for data in (lobster, crab))
    cases = [
        ("Miranda & Bettoli, regression Z", fits["regression"]["Z"], "0.51122"),
        ("Miranda & Bettoli, its standard error", fits["regression"]["Z_se"], "0.0156"),
        ("Miranda & Bettoli, weighted Z", fits["weighted"]["Z"], "0.51139"),
        ("Miranda & Bettoli, Chapman-Robson survival", fits["chapman-robson"]["survival"], "0.580"),
        ("Smallmouth bass, Leslie N0", leslie["N0"], "1078"),
        ("Smallmouth bass, Leslie 7q", 7 * leslie["q"], "0.10676"),
        ("Smallmouth bass, DeLury N0", delury["N0"], "1150"),
        ("Smallmouth bass, DeLury q", delury["q"], "0.01319"),
        ("Lobster, Leslie N0", lobsters["N0"], "120.5"),
        ("Lobster, Leslie q", lobsters["q"], "0.0074"),
        ("Blue crab, Leslie q", crabs["q"], "0.00056"),
        ("Blue crab, Leslie N0, against unrounded least squares", crabs["N0"], "329426"),
    ]
    met = [
        record(name, f"{value:.6g}", text, f"{value:.{len(text.partition('.')[2])}f}" == text)
        for name, value, text in cases
    ]
    assert all(met)


def test_darter_interval(read, record):
    darter = read("depletion_fantail_darter")
    for name, method in {"Leslie": sc.leslie, "DeLury": sc.delury}.items():
        result = method(darter.catch, darter.effort, draws=100_000)
        low, high = np.quantile(result.draws["N0"], [0.025, 0.975])
        text = f"{result.estimate['N0']:,.0f} ({low:,.0f} to {high:,.0f})"
        measure = f"Fantail darter, {name} N0 and 95% interval"
        record(measure, text, "Covers the true 1,151", low < 1151 < high)
        if method is sc.leslie:  # Fieller's limits are where the line's band meets zero
            x, y = (darter.catch.cumsum() - darter.catch).to_numpy(), darter.catch.to_numpy()
            line, cov = np.polyfit(x, y, 1, cov=True)
            t = [np.polyval(line, N) / np.sqrt([N, 1] @ cov @ [N, 1]) for N in (y.sum(), low, high)]
            above = stats.t.cdf(t, x.size - 2)  # N0 is at least the total catch
            assert above[1:] / above[0] == pytest.approx([0.975, 0.025], abs=0.003)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")
def test_safe_covers(record):
    rng, rows = np.random.default_rng(1), []
    for seed in range(300):
        N = rng.integers(60, 600, 2)
        found = sc.safe(detections(rng, N, rng.uniform(0.25, 0.7)), M=0.2, seed=seed, draws=2000)
        for name, truth in {"N": N.sum(), "exposed": N[0] / N.sum()}.items():
            low, middle, high = np.quantile(found.draws[name], [0.05, 0.5, 0.95])
            rows.append((name, low < truth < high, middle / truth - 1))
    met = []
    for name, part in pd.DataFrame(rows, columns=["name", "covers", "error"]).groupby("name"):
        label = "abundance" if name == "N" else "share exposed"
        cover, bias = part.covers.mean(), part.error.median()
        measure = f"SAFE, 300 simulated surveys: 90% intervals that cover the {label}"
        met.append(record(measure, f"{cover:.1%}", "83-97%", 0.83 <= cover <= 0.97))
        met.append(
            record(
                f"SAFE: median error in the {label}", f"{bias:+.1%}", "Within 5%", abs(bias) < 0.05
            )
        )
    assert all(met)
