"""Whether process error, or a survey's correlated errors, improve the default catch-at-age model.

Each real stock has a five-year retrospective under each variant, with one short chain for each fit.
The run resumes as `convergence` does.
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import bayes_assess as ba
from benchmarks import convergence, real_stocks
from benchmarks.tables import Row

VARIANTS = {
    "Neither": {"process_error": False, "correlated_errors": "independent"},
    "Process error": {"process_error": True, "correlated_errors": "independent"},
    "Correlated errors": {"process_error": False, "correlated_errors": "ar"},
    "Both": {"process_error": True, "correlated_errors": "ar"},
}
SHORT = {"chains": 1, "draws": 100, "target_accept": 0.8, "retries": 0, "progress": False}


def one_stock(model: ba.CatchAtAge) -> dict:
    warnings.simplefilter("ignore")
    fit = ba.fit(model, seed=1, **SHORT)
    table = ba.diagnostics.retrospective(fit, workers=1).table.set_index(["measure", "of"])["value"]
    checks = ba.diagnostics.one_step_residuals(fit).checks
    return {
        "mase": table["mase"].iloc[-1],
        "rho": table["mohns_rho", "ssb"],
        "failed": [check.check for check in checks if not check.passed],
    }


def main() -> Iterator[Row]:
    warnings.simplefilter("ignore", ba.InputWarning)
    models = [model for variant, model in real_stocks.catch_at_age() if variant == "default"]
    # A stock with compositions alone has no errors to correlate.
    models = [m for m in models if any(series.kind == "numbers" for series in m.stock.series)]
    tasks = {
        f"{model.name}, {variant}": model.replace(**options)
        for model in models
        for variant, options in VARIANTS.items()
    }
    index = pd.MultiIndex.from_product([[model.name for model in models], VARIANTS])
    table = pd.DataFrame(convergence.kept("process-error", one_stock, tasks), index)
    for name, own in table.groupby(level=0, sort=False):
        yield Row(name, " / ".join(f"{row.mase:.2f}; {row.rho:+.2f}" for row in own.itertuples()))
    mase, rho = (table[key].abs().unstack() for key in ("mase", "rho"))
    for variant in VARIANTS:
        result = f"{np.exp(np.log(mase[variant]).mean()):.2f}; {rho[variant].mean():.2f}"
        if variant != "Neither":
            better = [(own[variant] < own["Neither"]).sum() for own in (mase, rho)]
            result += "; better than neither for {} and {} of {}".format(*better, len(models))
        yield Row(f"**{variant}**: geometric mean of MASE; mean size of rho", result)
