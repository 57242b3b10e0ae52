"""Fitting an assessment and writing its folder of results."""

import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_assess.advice import catch_options
from bayes_assess.advice.catch_options import Advice, advise
from bayes_assess.advice.ensembles import Ensemble, compare, ensemble
from bayes_assess.advice.joint import JointRisk, joint_risk
from bayes_assess.advice.status import status
from bayes_assess.advice.summary import parameters, trajectories
from bayes_assess.assessment import requests
from bayes_assess.assessment.reader import Assessment
from bayes_assess.assessment.scenarios import BASE_CASE
from bayes_assess.diagnostics.at_age import at_age
from bayes_assess.diagnostics.checks import DIAGNOSTICS, check
from bayes_assess.diagnostics.comparison import compare_with
from bayes_assess.diagnostics.pooling import PoolingEffect, pooling_effect
from bayes_assess.diagnostics.result import Diagnostic
from bayes_assess.errors import ConvergenceWarning, InputError, whole_number
from bayes_assess.files import PathLike, staged
from bayes_assess.inference.fitting import fit
from bayes_assess.inference.refits import run_refits
from bayes_assess.inference.result import Fit
from bayes_assess.models.base import Model
from bayes_assess.parallel import Failure, connected
from bayes_assess.reporting.page import report
from bayes_assess.reporting.spreadsheets import write_csv, write_tables
from bayes_assess.storage import save

_REFITTING = ("retrospective", "leave_out_indices", "calibration")
#: The files that only some runs write.
_OPTIONAL = [
    *(f"advice_{name}.csv" for name in (*catch_options.TABLES, "joint_risk")),
    *(f"diagnostic_{name}.csv" for name in DIAGNOSTICS),
    *("at_age.csv", "pooling.csv", "scenarios.csv", "ensemble_status.csv", "tables.xlsx"),
    "comparison.csv",
]


@dataclass(frozen=True, eq=False)
class Results:
    """Everything that an assessment file asked for."""

    fit: Fit
    diagnostics: list[Diagnostic]
    #: The fits to compare, or their ensemble.
    scenarios: Mapping[str, Fit] | Ensemble | None
    #: The advice for each stock.
    advice: list[Advice]
    joint: JointRisk | None
    pooling: PoolingEffect | None

    @property
    def converged(self) -> bool:
        """Whether every fit that status or advice rests on converged."""
        combined = isinstance(self.scenarios, Ensemble) and not self.scenarios.converged
        return self.fit.converged and not combined


def run(
    assessment: Assessment,
    folder: PathLike,
    *,
    workers: int | None = None,
    client: Any = None,
    keep: bool = True,
) -> Results:
    """Fit, and only when every file is ready, replace the results in `folder`.

    If that fails, then with `keep` the files that were ready stay in a new folder beside it.
    """
    if workers is not None:
        whole_number("workers", workers, at_least=1, at_most=1024)
    cluster = nullcontext() if client is None else connected(client)
    staging = staged(folder, outdated=outdated(Path(folder)), keep=keep)
    with cluster as client, staging as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # each file carries the warning
        base = fit(assessment.model, **assessment.sampler)
        save(base, scratch / "posterior.nc")  # first, so that no later fault can lose it
        results = _results(assessment, base, {"workers": workers, "client": client})
        usual, extra = _tables(assessment, results)
        for name, table in (usual | extra).items():
            write_csv(table, scratch / f"{name}.csv")
        if extra:
            write_tables(usual | extra, scratch / "tables.xlsx")
        report(
            results.fit,
            scratch / "report.html",
            **assessment.status,
            description=assessment.description,
            advice=[*results.advice, *filter(None, [results.joint])],
            diagnostics=results.diagnostics,
            scenarios=results.scenarios,
            pooling=results.pooling,
            compare_with=assessment.compare_with or None,
        )
    return results


def outdated(folder: Path) -> list[str]:
    """Name the tables that an earlier run may have left, which would mislead beside new ones."""
    return _OPTIONAL if (folder / "posterior.nc").exists() else []


def _results(assessment: Assessment, base: Fit, where: dict[str, Any]) -> Results:
    diagnostics = [
        DIAGNOSTICS[name](base, **arguments, **(where if name in _REFITTING else {}))
        for name, arguments in assessment.diagnostics.items()
    ]
    scenarios: Mapping[str, Fit] | Ensemble | None = None
    if fits := _scenario_fits(assessment, base, where):
        weights = assessment.weights
        others = {name: fitted for name, fitted in fits.items() if fitted is not base}
        scenarios = {BASE_CASE: base, **others} if weights is None else ensemble(fits, weights)
    advice, joint = [], None
    if (section := assessment.projection) is not None:
        for stock_fit in base.stocks.values():
            source = scenarios if isinstance(scenarios, Ensemble) else stock_fit
            advice.append(advise(source, **requests.advice_arguments(section, stock_fit.model)))
        if len(base.stocks) > 1:
            joint = joint_risk(base, **requests.joint_arguments(section))
    pooling = pooling_effect(base, **where) if getattr(base.model, "pools", ()) else None
    return Results(base, diagnostics, scenarios, advice, joint, pooling)


def _scenario_fits(assessment: Assessment, base: Fit, where: dict[str, Any]) -> dict[str, Fit]:
    changed = {name: model for name, model in assessment.scenarios.items() if model != base.model}
    sampler = {**assessment.sampler, "seed": base.settings.seed, "progress": False}
    tasks = [(model, sampler) for model in changed.values()]
    fits = dict(zip(changed, run_refits(_fitted, tasks, base.settings, **where), strict=True))
    for name, result in fits.items():
        if isinstance(result, Failure):
            error = InputError if result.bad_input else RuntimeError
            raise error(f"The scenario '{name}': {result.message}\n{result.traceback}".strip())
    return {name: fits.get(name, base) for name in assessment.scenarios}


def _fitted(task: tuple[Model, dict[str, Any]]) -> Fit:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return fit(task[0], **task[1])


def _tables(
    assessment: Assessment, results: Results
) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """Return the tables of every run, and those that this file asked for."""
    recruitment_years = assessment.projection.recruitment_years if assessment.projection else None
    usual = {
        "parameters": parameters(results.fit),
        "trajectories": trajectories(results.fit),
        "status": status(results.fit, **assessment.status),
        "checks": check(results.fit, results.diagnostics, recruitment_years=recruitment_years),
    }
    if aged := [part for part in results.fit.stocks.values() if "F_at_age" in part.posterior]:
        usual["at_age"] = pd.concat(map(at_age, aged), ignore_index=True)
    if results.pooling is not None:
        usual["pooling"] = results.pooling.table
    extra = {
        f"advice_{name}": pd.concat(found, ignore_index=True)
        for name in catch_options.TABLES
        if (found := [advice.tables[name] for advice in results.advice if name in advice.tables])
    }
    if results.joint is not None:
        extra["advice_joint_risk"] = results.joint.table
    extra |= {f"diagnostic_{result.name}": result.table for result in results.diagnostics}
    if isinstance(results.scenarios, Ensemble):
        extra["ensemble_status"] = status(results.scenarios, **assessment.status)
    if results.scenarios is not None:
        extra["scenarios"] = compare(results.scenarios)
    if others := assessment.compare_with.values():
        tables = [compare_with(results.fit, other) for other in others]
        extra["comparison"] = pd.concat(tables, ignore_index=True)
    return usual, extra
