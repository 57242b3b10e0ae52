"""Simulation-based calibration: whether fits to simulated data recover the truth."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from bayes_assess.diagnostics.influence import estimated
from bayes_assess.diagnostics.result import Diagnostic, Finding, combined, refit_check, verdict
from bayes_assess.errors import InputError
from bayes_assess.inference.refits import Refit, run_refits
from bayes_assess.inference.result import Fit
from bayes_assess.inference.settings import Settings
from bayes_assess.models.base import Model
from bayes_assess.models.refitting import check_calibration, parts
from bayes_assess.parallel import Failure

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr

LEVEL = 0.01
MAX_BAD_FITS = 0.1
#: Each truth is ranked among this many evenly spaced draws, which are nearly independent.
RANKED_DRAWS = 99
_SHORT = {"chains": 2, "draws": 500, "tune": 300, "progress": False}
_STATUS = ("B_over_BMSY", "F_over_FMSY")


class _Replicate(NamedTuple):
    model: Model
    settings: Settings
    observed: dict[str, np.ndarray]
    truth: dict[tuple[str, str], float]


def calibration(
    model: Model | Fit,
    replicates: int = 100,
    *,
    truth: Model | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    **settings: Any,
) -> Diagnostic:
    """Simulate data from the model's priors, fit each set, and rank the truth among the draws.

    If the computation is right, the ranks are uniform. Two Kolmogorov-Smirnov tests look for a bias
    and for intervals of the wrong width, in each parameter and in final status. The check fails if
    the least p is below 0.01 divided by the number of tests. A fit that does not converge is run
    again for three times as long, and then counted whether it has converged or not.

    Parameters
    ----------
    model : Model or Fit
        The model, or a fit of it.
    replicates : int, optional
        The number of data sets to simulate and fit.
    truth : Model, optional
        Another model of the same data to simulate from, which shows what a wrong assumption would
        cost.
    seed : int, optional
        The seed of the random numbers.
    workers : int, optional
        The number of local processes for the refits.
    client : object, optional
        A Dask client, or the address of a scheduler, to use in place of local processes.
    **settings
        The sampler's settings, by default 2 chains of 500 draws after 300.

    Returns
    -------
    Diagnostic
        The table has the tests of each quantity, and the details have the ranks.
    """
    if isinstance(model, Fit):
        seed = model.settings.seed if seed is None else seed
        model = model.model
    check_calibration(model, replicates)
    chosen = Settings.over(model.sampler_defaults() | _SHORT, {"seed": seed, **settings})
    if chosen.chains * chosen.draws < RANKED_DRAWS:
        raise InputError(f"Ranks need at least {RANKED_DRAWS} draws in all.")
    rng, models = np.random.default_rng(chosen.seed), parts(model)
    simulated, truths = _simulate(model, truth or model, int(replicates), rng)
    tasks = [
        _Replicate(
            model,
            replace(chosen, seed=chosen.seed + i + 1),
            {name: values[i] for name, values in simulated.items()},
            {key: float(values[i]) for key, values in truths.items()},
        )
        for i in range(int(replicates))
    ]
    results = run_refits(_ranks, tasks, chosen, workers, client)
    problems = {
        f"replicate {i}": result.message if isinstance(result, Failure) else result[0]
        for i, result in enumerate(results, 1)
    }
    ranks = {i: r[1] for i, r in enumerate(results, 1) if not isinstance(r, Failure)}
    if not ranks:
        raise InputError(f"Every replicate failed. The first: {results[0].message}")
    table = pd.DataFrame.from_dict(ranks, orient="index")
    level = LEVEL / (2 * table.shape[1])
    findings = {
        prefix.removesuffix("::") or part.stock.name: _finding(table[prefix], level, rng)
        for prefix, part in models.items()
    }
    shared = [refit_check("calibration", problems, MAX_BAD_FITS)]
    return combined("calibration", findings, len(models) > 1, shared)


def _simulate(
    model: Model, truth: Model, count: int, rng: np.random.Generator
) -> tuple[dict[str, np.ndarray], dict[tuple[str, str], np.ndarray]]:
    """Return simulated observations and true values, with the replicate on the first axis."""
    from bayes_assess.engine.evaluate import evaluate
    from bayes_assess.inference.predictive import prior_groups

    ours, theirs = ([p.observations() for p in parts(m).values()] for m in (model, truth))
    if [{k: v.to_dict() for k, v in rows.items()} for rows in ours] != [
        {k: v.to_dict() for k, v in rows.items()} for rows in theirs
    ]:
        raise InputError("truth must be a model of the same series and years.")
    graph = truth.build()
    melded = [
        f"{prefix}depletion_belief" for prefix, part in parts(truth).items() if part.is_melded
    ]
    beliefs = [term for term in graph.potentials if term.name.endswith("_belief")]
    depletion_terms = [term.sum() for term in beliefs if term.name not in melded]
    groups = prior_groups(graph, count * (50 if depletion_terms else 1), rng)
    prior = groups["prior"]
    chosen = np.arange(size := prior.sizes["draw"])
    if depletion_terms and size:  # depletion priors are part of the prior, and weight its draws
        given = {item: prior[item.name].to_numpy()[0] for item in graph.free_RVs}
        logs = np.nan_to_num(np.sum(evaluate(depletion_terms, given, size), axis=0), nan=-np.inf)
        chosen = np.flatnonzero(np.log(rng.random(size)) < logs - logs.max())
    if chosen.size < count:
        raise InputError(
            f"Only {chosen.size} prior draws agree with the catches and any depletion priors, too "
            f"few for {count} replicates. The priors conflict."
        )
    predicted = groups["prior_predictive"]
    observed = {str(k): values.to_numpy()[0, chosen[:count]] for k, values in predicted.items()}
    values = _ranked(model, prior.isel(draw=chosen[:count]))
    return observed, {key: draws[0] for key, draws in values.items()}


def _names(model: Model) -> list[str]:
    free = [parameter.name for parameter in model.parameters if parameter.prior]
    return list(dict.fromkeys([*free, *_STATUS]))


def _ranked(model: Model, draws: "xr.Dataset") -> dict[tuple[str, str], np.ndarray]:
    """Return each quantity to be ranked, by the prefix of its stock and its name."""
    found: dict[tuple[str, str], np.ndarray] = {}
    for prefix, part in parts(model).items():
        found |= {(prefix, name): values for name, _, values in estimated(part, draws, prefix)}
        for name in _STATUS:
            found[prefix, name] = draws[prefix + name].to_numpy()[..., -2]
    return found


def _ranks(task: _Replicate) -> tuple[str, dict[tuple[str, str], float]]:
    refit = Refit(task.model)
    data = {_data_name(refit.graph, name): values for name, values in task.observed.items()}
    wanted = [prefix + name for prefix, part in parts(task.model).items() for name in _names(part)]
    wanted, first = [name for name in wanted if name in refit.graph.named_vars], task.settings
    careful = min(1 - (1 - first.target_accept) / 2, 0.9999)
    again = replace(first, draws=3 * first.draws, tune=2 * first.tune, target_accept=careful)
    for settings in (first, again):
        refit.sample(settings, data)
        draws = _ranked(task.model, refit.quantities(wanted))
        if not (problem := refit.problem(np.stack(list(draws.values()), axis=2))):
            break
    rng, ranks = np.random.default_rng(task.settings.seed), {}
    for key, true in task.truth.items():
        values = draws[key].ravel()
        thinned = values[np.arange(RANKED_DRAWS) * values.size // RANKED_DRAWS]
        ranks[key] = np.sum(thinned < true) + rng.integers(1 + np.sum(thinned == true))
    return problem, ranks


def _data_name(graph: "pm.Model", observed: str) -> str:
    """Return the name of the data that an observed variable holds."""
    from pytensor.graph.traversal import graph_inputs

    inputs = set(graph_inputs([graph.rvs_to_values[graph[observed]]]))
    (name,) = (data.name for data in graph.data_vars if data in inputs)
    return name


def _finding(ranks: pd.DataFrame, level: float, rng: np.random.Generator) -> Finding:
    rows = []
    for name, column in ranks.items():
        uniform = (column.to_numpy() + rng.random(len(column))) / (RANKED_DRAWS + 1)
        folded = np.abs(2 * uniform - 1)
        tests = (stats.kstest(values, "uniform").pvalue for values in (uniform, folded))
        rows.append((name, len(column), uniform.mean(), np.mean(folded < 0.9), *tests))
    columns = ["quantity", "replicates", "mean_rank", "coverage90", "p_bias", "p_width"]
    table = pd.DataFrame(rows, columns=columns)
    least = table[["p_bias", "p_width"]].min(axis=1)
    worst = table.loc[least.idxmin()]
    advice = (
        f"The ranks of {worst['quantity']} are not uniform: 90% intervals cover the truth in "
        f"{worst['coverage90']:.0%} of replicates, and on average {worst['mean_rank']:.0%} of the "
        "draws lie below it. If the refits converged, the model does not describe the simulated "
        "data, or has a fault."
    )
    check = verdict("calibration", least.min(), level, least.min() >= level, advice)
    details = ranks.reset_index(names="replicate").melt(
        "replicate", var_name="quantity", value_name="rank"
    )
    return Finding(table, [check], details)
