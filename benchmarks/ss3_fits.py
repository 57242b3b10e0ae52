"""Posteriors of Stock Synthesis models at default settings, against SS3's own estimates.

``python -m benchmarks.ss3_fits NAME …`` runs some of the `MODELS`. Fits are kept in results/ss3.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import bayes_assess as ba
from bayes_assess.data.ss3.summary import read_summary
from benchmarks.harness import Row, gradient_seconds, publish_part, reference

PAGE = "validation.md"
#: Each model's folder, and the minutes that it may take on two cores.
MODELS = {
    "Simple": ("ss3_simple", None),
    "Hake": ("ss3_pacific_hake_2018", 10),
    "Sablefish": ("ss3_sablefish_2015", 120),
}
KEPT = Path("results/ss3")


def _rows(name: str) -> Iterator[Row]:
    folder, allowed = reference() / "data/catch_at_age" / MODELS[name][0], MODELS[name][1]
    model, path = ba.CatchAtAge(ba.read_ss3(folder)), KEPT / f"{name}.nc"
    size = sum(value.size for value in model.build().initial_point().values())
    yield Row(
        f"{name}: parameters; one gradient", f"{size}; {1e3 * gradient_seconds(model):.2f} ms"
    )
    if not path.exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        ba.save(ba.fit(model, seed=1, progress=False), path)
    fit = ba.load(path)
    stats = fit.groups["sample_stats"]
    minutes = stats.attrs["sampling_cpu_seconds"] / 120
    yield Row(
        f"{name}: converged; divergent; half its CPU time",
        f"{'yes' if fit.converged else 'no'}; {float(stats['diverging'].mean()):.2%}; "
        f"{minutes:.1f} min",
        "yes" + f"; {allowed} min" * bool(allowed),
        bool(fit.converged and minutes <= (allowed or np.inf)),
    )
    stated = read_summary(folder / "ss_summary.sso")
    theirs = np.array([stated[f"SSB_{year}"] for year in model.stock.years])
    ssb = fit.posterior["ssb"].sel(year=model.stock.years)
    low, middle, high = ssb.quantile([0.025, 0.5, 0.975], ("chain", "draw")).to_numpy()
    inside = np.mean((low <= theirs) & (theirs <= high))
    yield Row(
        f"{name}: years with SS3's SSB in our 95% interval; typical ratio of our median to it",
        f"{inside:.0%}; {np.median(middle / theirs):.2f}",
        "90%",
        bool(inside >= 0.9),
    )


def main(names=MODELS) -> list[Row]:
    warnings.simplefilter("ignore", ba.InputWarning)
    return [row for name in names for row in _rows(name)]


if __name__ == "__main__":
    publish_part(PAGE, "ss3_fits", main(sys.argv[1:] or MODELS))
