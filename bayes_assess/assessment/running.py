"""Fitting an assessment and writing its folder of results."""

import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_assess.advice import catch_options
from bayes_assess.advice.catch_options import Advice, advise
from bayes_assess.advice.ensembles import Ensemble, compare, ensemble
from bayes_assess.advice.joint import JointRisk, joint_risk
from bayes_assess.advice.plan import end_together
from bayes_assess.advice.status import status
from bayes_assess.advice.stochastic import StochasticPoints, stochastic_reference_points
from bayes_assess.advice.summary import parameters, trajectories
from bayes_assess.assessment import requests
from bayes_assess.assessment.previous import Previous, recorded_files, write_record
from bayes_assess.assessment.reader import Assessment
from bayes_assess.assessment.scenarios import BASE_CASE
from bayes_assess.diagnostics.at_age import at_age
from bayes_assess.diagnostics.changes import Changes
from bayes_assess.diagnostics.checks import DIAGNOSTICS, beyond_convergence
from bayes_assess.diagnostics.comparison import compare_with
from bayes_assess.diagnostics.pooling import PoolingEffect, pooling_effect
from bayes_assess.diagnostics.result import Diagnostic
from bayes_assess.errors import ConvergenceWarning, InputError, whole_number
from bayes_assess.files import PathLike, staged
from bayes_assess.inference.convergence import Check
from bayes_assess.inference.fitting import fit
from bayes_assess.inference.refits import run_refits
from bayes_assess.inference.result import Fit
from bayes_assess.models.base import Model
from bayes_assess.parallel import Failure, connected
from bayes_assess.reporting import figure_files
from bayes_assess.reporting.contents import gather
from bayes_assess.reporting.page import write_all
from bayes_assess.reporting.spreadsheets import write_csv, write_tables
from bayes_assess.storage import save

_REFITTING = ("retrospective", "leave_out_indices", "calibration")
_OF_CHANGES = ("steps", "side_by_side", "differences")
#: The files that only some runs write.
_OPTIONAL = [
    *(f"advice_{name}.csv" for name in (*catch_options.TABLES, "joint_risk")),
    *(f"diagnostic_{name}.csv" for name in DIAGNOSTICS),
    *("at_age.csv", "pooling.csv", "scenarios.csv", "ensemble_status.csv", "tables.xlsx"),
    *("comparison.csv", "stochastic_reference_points.csv", "stochastic_curve.csv"),
    *(f"changes_{name}.csv" for name in _OF_CHANGES),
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
    stochastic: StochasticPoints | None
    changes: Changes | None

    @cached_property
    def checks(self) -> list[Check]:
        """The checks beyond those of convergence."""
        period = self.advice[0].projection.outlook.recruitment_years if self.advice else None
        return beyond_convergence(self.fit, self.diagnostics, period)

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
        earlier = None
        if assessment.previous:
            earlier = Previous.read(assessment.previous, assessment.model, Path(folder))
        base = _agreed(fit(assessment.model, **assessment.sampler), assessment)
        save(base, scratch / "posterior.nc")  # first, so that no later fault can lose it
        results = _results(assessment, base, earlier, {"workers": workers, "client": client})
        usual, extra = _tables(assessment, results)
        for name, table in (usual | extra).items():
            write_csv(table, scratch / f"{name}.csv")
        if extra:
            write_tables(usual | extra, scratch / "tables.xlsx")
        if assessment.projection is not None and len(results.advice) == 1:
            write_record(results.advice[0], assessment.projection, base, scratch)
        parts = gather(
            results.fit,
            **assessment.status,
            description=assessment.description,
            advice=[*results.advice, *filter(None, [results.joint])],
            diagnostics=results.diagnostics,
            scenarios=results.scenarios,
            pooling=results.pooling,
            compare_with=assessment.compare_with or None,
            changes=results.changes,
            stochastic=results.stochastic,
            checks=results.checks,
        )
        write_all(parts, scratch)
    return results


def outdated(folder: Path) -> list[str]:
    """Name the files that an earlier run may have left, which would mislead beside new ones."""
    figures = [f"figures/{name}" for name in figure_files.earlier(folder / "figures")]
    has_results = (folder / "posterior.nc").exists()
    return _OPTIONAL + recorded_files(folder) + figures if has_results else []


def _agreed(fitted: Fit, assessment: Assessment) -> Fit:
    for name, own in fitted.stocks.items():
        if points := assessment.reference_points.get(own.model.name):
            fitted = fitted.with_reference_points(name, **points)
    return fitted


def _results(
    assessment: Assessment, base: Fit, earlier: Previous | None, where: dict[str, Any]
) -> Results:
    diagnostics = [
        DIAGNOSTICS[name](base, **arguments, **(where if name in _REFITTING else {}))
        for name, arguments in assessment.diagnostics.items()
    ]
    scenarios: Mapping[str, Fit] | Ensemble | None = None
    if fits := _scenario_fits(assessment, base, where):
        weights = assessment.weights
        others = {name: fitted for name, fitted in fits.items() if fitted is not base}
        scenarios = {BASE_CASE: base, **others}
        if weights is not None:
            scenarios = ensemble(fits, weights).based_on(base.model)
    advice, joint = [], None
    if (section := assessment.projection) is not None:
        for stock_fit in base.stocks.values():
            source = scenarios if isinstance(scenarios, Ensemble) else stock_fit
            advice.append(advise(source, **requests.advice_arguments(section, stock_fit.model)))
        first, *rest = stocks = list(base.stocks.values())
        if rest and end_together([own.model for own in stocks]):
            points = first.reference_points
            shared = {
                k: v for k, v in points.items() if all(k in own.reference_points for own in rest)
            }
            joint = joint_risk(base, **requests.joint_arguments(section, first.model, shared))
    pooling = pooling_effect(base, **where) if getattr(base.model, "pools", ()) else None
    stochastic, changes = None, earlier.changes(base, advice) if earlier else None
    if (settings := assessment.stochastic_reference_points) is not None:
        source = scenarios if isinstance(scenarios, Ensemble) else base
        stochastic = stochastic_reference_points(source, **settings)
    return Results(base, diagnostics, scenarios, advice, joint, pooling, stochastic, changes)


def _scenario_fits(assessment: Assessment, base: Fit, where: dict[str, Any]) -> dict[str, Fit]:
    changed = {name: model for name, model in assessment.scenarios.items() if model != base.model}
    sampler = {**assessment.sampler, "seed": base.settings.seed, "progress": False}
    tasks = [(model, sampler) for model in changed.values()]
    fits = dict(zip(changed, run_refits(_fitted, tasks, base.settings, **where), strict=True))
    for name, result in fits.items():
        if isinstance(result, Failure):
            error = InputError if result.bad_input else RuntimeError
            raise error(f"The scenario '{name}': {result.message}\n{result.traceback}".strip())
    return {
        name: _agreed(fits[name], assessment) if name in fits else base
        for name in assessment.scenarios
    }


def _fitted(task: tuple[Model, dict[str, Any]]) -> Fit:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return fit(task[0], **task[1])


def _tables(
    assessment: Assessment, results: Results
) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """Return the tables of every run, and those that this file asked for."""
    usual = {
        "parameters": parameters(results.fit),
        "trajectories": trajectories(results.fit),
        "status": status(results.fit, **assessment.status),
        "checks": pd.DataFrame([*results.fit.checks, *results.checks], columns=Check._fields),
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
    if results.stochastic is not None:
        extra["stochastic_reference_points"] = results.stochastic.table
        if not results.stochastic.curve.empty:
            extra["stochastic_curve"] = results.stochastic.curve
    if results.changes is not None:
        extra |= {f"changes_{name}": getattr(results.changes, name) for name in _OF_CHANGES}
    if others := assessment.compare_with.values():
        tables = [compare_with(results.fit, other) for other in others]
        extra["comparison"] = pd.concat(tables, ignore_index=True)
    return usual, extra
