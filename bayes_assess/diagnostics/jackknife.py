"""Fitting again without each abundance series in turn."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_assess.advice.summary import whole_fit
from bayes_assess.diagnostics.result import Diagnostic, Finding, combined, refit_check, verdict
from bayes_assess.errors import InputError
from bayes_assess.inference.refits import Refit, refit_settings, run_refits
from bayes_assess.inference.result import Fit
from bayes_assess.inference.settings import Settings
from bayes_assess.models.base import Model
from bayes_assess.models.refitting import omissions, parts
from bayes_assess.parallel import Failure

MAX_SHIFT = 2.0
_COMPARED = ("B_over_BMSY", "F_over_FMSY")
_LEVELS = ["q2.5", "q50", "q97.5"]


class _Omission(NamedTuple):
    model: Model
    settings: Settings
    #: The prefix of the stock, and the name of its index.
    prefix: str
    source: str


def leave_out_indices(
    fit: Fit, *, workers: int | None = None, client: Any = None, **settings: Any
) -> Diagnostic:
    """Refit without each index, all of its ages together, and compare status in the last year.

    `shift` is the change in the log median, in SDs of the full fit's log posterior. The check fails
    beyond 2: the refit then lies outside what the full fit thinks likely.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    workers : int, optional
        The number of local processes for the refits.
    client : object, optional
        A Dask client, or the address of a scheduler, to use in place of local processes.
    **settings
        Changes to the fit's sampler settings, as for `fit`.

    Returns
    -------
    Diagnostic
        The table compares each refit's status with the full fit's, and the details hold their
        trajectories.
    """
    fit = whole_fit(fit).estimated
    omitted, models = omissions(fit.model), parts(fit.model)
    chosen = refit_settings(fit.settings, settings)
    tasks = [
        _Omission(fit.model, replace(chosen, seed=chosen.seed + i), *pair)
        for i, pair in enumerate(omitted, 1)
    ]
    results = run_refits(_fit_without, tasks, chosen, workers, client)
    pairs = list(zip(tasks, results, strict=True))
    problems = {
        f"without {t.prefix}{t.source}": r.message if isinstance(r, Failure) else r[0]
        for t, r in pairs
    }
    findings = {}
    for prefix, (name, stock_fit) in zip(models, fit.stocks.items(), strict=True):
        if paths := [r[1] for t, r in pairs if t.prefix == prefix and not isinstance(r, Failure)]:
            findings[name] = _finding(stock_fit, pd.concat(paths))
    if not findings:
        raise InputError(f"Every refit failed. The first: {results[0].message}")
    shared = [refit_check("leave_out", problems)]
    return combined("leave_out_indices", findings, len(models) > 1, shared)


def _fit_without(task: _Omission) -> tuple[str, pd.DataFrame]:
    refit, model = Refit(task.model), parts(task.model)[task.prefix]
    kept = {
        task.prefix + name: (rows["source"] != task.source).to_numpy()
        for name, rows in model.observations().items()
    }
    refit.sample(task.settings, {}, kept)
    paths = refit.quantities([task.prefix + name for name in _COMPARED])
    draws = np.stack([path.to_numpy()[..., :-1] for path in paths.values()], axis=2)
    index = pd.MultiIndex.from_product([_COMPARED, model.stock.years], names=["quantity", "year"])
    levels = np.quantile(draws, [0.025, 0.5, 0.975], axis=(0, 1)).reshape(3, -1).T
    table = pd.DataFrame(levels, index, _LEVELS).reset_index()
    table.insert(0, "without", task.source)
    return refit.problem(draws[..., -1]), table


def _finding(fit: Fit, paths: pd.DataFrame) -> Finding:
    last = fit.model.stock.years[-1]
    table = paths[paths["year"] == last].drop(columns="year").reset_index(drop=True)
    full = [fit.posterior[name].sel(year=last).to_numpy() for name in table["quantity"]]
    table["full_q50"] = [np.median(draws) for draws in full]
    with np.errstate(all="ignore"):  # F is zero in a year without catch
        spread = [np.log(draws).std() for draws in full]
        table["shift"] = (np.log(table["q50"] / table["full_q50"]) / spread).fillna(0)
    worst = table.loc[table["shift"].abs().idxmax()]
    advice = (
        f"Without '{worst['without']}', {worst['quantity']} moves from {worst['full_q50']:.2f} to "
        f"{worst['q50']:.2f}. Decide which series to trust, or carry both as scenarios."
    )
    size = abs(worst["shift"])
    rows = fit.statistics[fit.statistics["quantity"].isin(_COMPARED)].astype({"year": int})
    base = rows.loc[rows["year"] <= last, ["quantity", "year", *_LEVELS]]
    check = verdict("leave_out", size, MAX_SHIFT, size <= MAX_SHIFT, advice)
    return Finding(table, [check], pd.concat([paths, base]))
