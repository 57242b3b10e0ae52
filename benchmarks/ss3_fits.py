"""Posteriors of Stock Synthesis models at default settings, against SS3's own estimates."""

import warnings
from collections.abc import Iterator

import numpy as np

import bayes_assess as ba
from bayes_assess.data.ss3.summary import read_summary
from benchmarks.harness import gradient_seconds, kept_folder, reference
from benchmarks.tables import Row

#: Each model's folder, and the minutes that it may take on two cores.
MODELS = {
    "Simple": ("ss3_simple", None),
    "Hake": ("ss3_pacific_hake_2018", 10),
    "Sablefish": ("ss3_sablefish_2015", 120),
}


def _rows(name: str) -> Iterator[Row]:
    folder, allowed = reference() / "data/catch_at_age" / MODELS[name][0], MODELS[name][1]
    model, path = ba.CatchAtAge(ba.read_ss3(folder)), kept_folder() / f"{name}.nc"
    size = sum(value.size for value in model.build().initial_point().values())
    yield Row(
        f"{name}: parameters; one gradient", f"{size}; {1e3 * gradient_seconds(model):.2f} ms"
    )
    if not path.exists():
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
