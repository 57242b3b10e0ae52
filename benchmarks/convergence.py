"""Whether real stocks converge at default settings, and how long they take.

Each fit's result is kept as it ends, so an interrupted run resumes.
"""

import hashlib
import json
import re
import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import bayes_assess as ba
from bayes_assess.files import atomic
from bayes_assess.parallel import Failure, run_tasks
from benchmarks import real_stocks
from benchmarks.harness import kept_folder
from benchmarks.tables import Row

LEVELS = np.linspace(0.005, 0.995, 199)
SEED = 20_261_224
#: Each set's title, the share that must pass, and the most CPU seconds for the median and slowest.
SETS = {
    "index": ("Production with an index", 50 / 51, 3, 60),
    "catch": ("Production from catch alone", 0.97, 2, None),
    "sra": ("SRA", 0.9, None, None),
    "age": ("Catch-at-age with a curve or process error", 25 / 27, 120, None),
    "examples": ("Shipped examples, and the nine age stocks as they are", 1, None, None),
}


def of_set(kind: str) -> Iterator[tuple[str, object]]:
    """Yield a label and a model for each fit of a set."""
    if kind == "index":
        stocks = [*real_stocks.surveyed(), *real_stocks.assessed("index_test", True)]
        yield from ((stock.name, ba.Production(stock)) for stock in stocks)
    elif kind == "catch":
        for stock in real_stocks.assessed("catch_test", False):
            yield stock.name, ba.Production(stock, real_stocks.CATCH_ONLY)
    elif kind == "sra":
        for model in real_stocks.sra():
            yield model.name + (", index" if model.stock.indices else ", catch alone"), model
    else:
        for variant, model in real_stocks.catch_at_age():
            if (variant == "default") == (kind == "examples"):
                yield f"{model.name}, {variant}", model
    if kind == "examples":
        for path in sorted(ba.example("albacore").parent.glob("*/assessment.toml")):
            yield path.parent.name, ba.read_assessment(path).model


_warm: set[tuple] = set()


def fitted(task: tuple[object, int]) -> dict:
    """Time one `fit`. A worker first loads the kernels that such a model needs."""
    model, seed = task
    warnings.simplefilter("ignore")
    if model.family == "production" and (kind := (bool(model.stock.indices),)) not in _warm:
        _warm.add(kind)
        ba.fit(model, seed=1, chains=1, draws=10)
    started = time.process_time()
    fit = ba.fit(model, seed=seed, cores=1, progress=False)
    failed = [f"{check.check} {check.value:.3g}" for check in fit.checks if not check.passed]
    return {
        "seconds": time.process_time() - started,
        "cause": ", ".join(failed),
        "ess": min(check.value for check in fit.checks if check.check.startswith("ess")),
        "retries": fit.groups["sample_stats"].attrs.get("retries", ""),
        **_status(fit),
    }


def _status(fit: ba.Fit) -> dict:
    """Return quantiles in the last catch year, and what became of any depletion prior."""
    fit, *others = fit.stocks.values()
    if others:
        return {}
    last = fit.posterior.sel(year=fit.model.stock.years[-1])
    names = {"status": "B_over_BMSY", "depletion": "depletion", "F": "F_over_FMSY", "MSY": "MSY"}
    found = {key: np.quantile(last[name], LEVELS).round(4).tolist() for key, name in names.items()}
    if "B_over_BMSY" in fit.groups["prior"]:  # which leaves out any pool
        before = fit.groups["prior"]["B_over_BMSY"].sel(year=last["year"])
        found["prior_status"] = np.quantile(before, LEVELS).round(4).tolist()
    return found | {"removed": float(np.max(fit.groups["prior"].attrs.get("depletion_removed", 0)))}


def kept(kind: str, function: Callable, tasks: dict, workers: int | None = None) -> list:
    """Return the result of each labelled task, running those that the folder `kind` lacks.

    A task that fails gives its `cause`.
    """
    folder = kept_folder() / kind
    paths = {label: folder / f"{re.sub(r'[^A-Za-z0-9]+', '-', label)}.json" for label in tasks}
    pending = [label for label, path in paths.items() if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for position, result in run_tasks(function, map(tasks.get, pending), workers=workers):
        record = {"cause": result.message} if isinstance(result, Failure) else result
        with atomic(paths[pending[position]]) as scratch:
            scratch.write_text(json.dumps(record), encoding="utf-8")
        print(
            kind,
            pending[position],
            record.get("cause", "") if "cause" in record else "",
            flush=True,
        )
    return [json.loads(path.read_bytes()) for path in paths.values()]


def results(kind: str, workers: int | None = None, models=None) -> pd.DataFrame:
    """Fit whatever has no result yet, and return a row for each fit.

    Other labelled `models` than those of a set are kept in the folder `kind`.
    """
    rows, tasks = [], {}
    for label, model in models or of_set(kind):
        digest = hashlib.sha256(json.dumps([model.to_dict(), SEED]).encode()).hexdigest()
        rows.append({"label": label, "aside": real_stocks.is_set_aside(model.name)})
        tasks[f"{label}-{digest[:8]}"] = model, int(digest[:7], 16)
    found = kept(kind, fitted, tasks, workers)
    return pd.DataFrame(row | record for row, record in zip(rows, found, strict=True))


def rows(kind: str, table: pd.DataFrame) -> Iterator[Row]:
    title, share, median, slowest = SETS[kind]
    passed, seconds = table["cause"] == "", table["seconds"]
    aside, retried = passed[table["aside"]], (table["retries"].fillna("") != "").sum()
    yield Row(
        f"{title}: pass `check`",
        f"{passed.sum()} of {passed.size}; {retried} needed a retry",
        f"{share:.0%}",
        bool(passed.mean() >= share - 1e-9),
    )
    if kind != "examples":
        yield Row(f"{title}: of those set aside", f"{aside.sum()} of {aside.size}")
    limits = [(seconds.median(), median), (seconds.max(), slowest)]
    yield Row(
        f"{title}: CPU time, median and slowest; median of the least ESS",
        f"{seconds.median():.1f} and {seconds.max():.0f} s; {table['ess'].median():,.0f}",
        " and ".join(f"{limit} s" for _, limit in limits if limit),
        all(value <= limit for value, limit in limits if limit) if median else None,
    )
    failures = [f"{row.label} ({row.cause})" for row in table[~passed].itertuples()]
    yield Row(f"{title}: failures, with the checks that failed", "; ".join(failures) or "None")


def main(kinds=SETS) -> list[Row]:
    warnings.simplefilter("ignore", ba.InputWarning)
    return [row for kind in kinds for row in rows(kind, results(kind))]
