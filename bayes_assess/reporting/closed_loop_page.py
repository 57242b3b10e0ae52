"""The report of a closed-loop evaluation."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.errors import InputError
from bayes_assess.files import PathLike
from bayes_assess.reporting.formats import figure, interval
from bayes_assess.reporting.page import render
from bayes_assess.reporting.plots import closed_loop
from bayes_assess.simulation import Evaluation, risk_tree
from bayes_assess.simulation.measures import MEASURES

_AMOUNTS = ("mean_catch", "mean_tac_change", "mean_ssb", "mean_F")


def report_evaluation(
    result: Evaluation,
    path: PathLike,
    title: str,
    description: str = "",
    units: str = "",
    remarks: Sequence[str] = (),
) -> Path:
    """Write the page."""
    scenarios = {
        name: {
            "scenario": scenario,
            "table": measure_table(result, name),
            "paths": closed_loop.managed_trajectories(result, name),
            "curve": closed_loop.yield_and_biomass(result, name),
            "drivers": _drivers(result, name),
            "parameters": _ranges(result.varying_parameters(name)),
            "settings": _settings(scenario),
        }
        for name, scenario in result.scenarios.items()
    }
    procedures = [(name, _settings(procedure)) for name, procedure in result.procedures.items()]
    return render(
        "evaluation.html",
        path,
        title=title,
        description=description,
        units=units,
        result=result,
        runs=len(result.runs(next(iter(result.procedures)), next(iter(result.scenarios)))),
        headline=headline(result, units),
        remarks=[*remarks, *cautions(result)],
        trade_offs=closed_loop.trade_offs(result),
        scenarios=scenarios,
        procedures=pd.DataFrame(procedures, columns=["Procedure", "Settings"]),
    )


def headline(result: Evaluation, units: str = "") -> list[str]:
    """Say which procedure is safest and which catches most, in each scenario."""
    limit = result.limits.B_lim
    level = "20% of B0" if limit is None else f"{limit:,.10g} {units}".strip()
    sentences = [f"The limit is a spawning biomass of {level}."]
    for name, rows in result.performance.groupby("scenario", sort=False):
        table = rows.pivot(index="procedure", columns="measure", values="value")
        risk, catch = table["years_below_limit"], table["mean_catch"]
        safest, richest = catch[risk == risk.min()].idxmax(), catch.idxmax()
        claims = {safest: "has the lowest risk", richest: "has the highest catch"}
        if safest == richest:
            both = "has the lowest risk and the highest catch"
            claims = {safest: both if len(risk) > 1 else "is the only procedure"}
        parts = [
            f"{who} {claim} ({risk[who]:.1%} of years below the limit, mean catch "
            + f"{figure(catch[who])} {units}".strip()
            + ")"
            for who, claim in claims.items()
        ]
        sentences.append(f"In '{name}', {'; '.join(parts)}.")
    return sentences


def cautions(result: Evaluation) -> list[str]:
    """Return the notes, and a sentence for each case in which assessments failed."""
    failed = result.performance.query("measure == 'failed_assessments' and value > 0")
    return [
        *(note for note in result.notes if not note.startswith("NOT CONVERGED")),
        *(
            f"{row.procedure} in '{row.scenario}': the assessment failed in {row.value:.2%} of "
            "years, and the last TAC then stood."
            for row in failed.itertuples()
        ),
    ]


def measure_table(result: Evaluation, scenario: str) -> pd.DataFrame:
    """Return a scenario's measures as text, with a column for each procedure."""
    rows = result.performance[result.performance["scenario"] == scenario]
    table = []
    for name, cells in rows.groupby("measure", sort=False):
        pairs = zip(cells["value"], cells["mcse"], strict=True)
        if name in _AMOUNTS:
            text = [
                f"{figure(value)} ± {figure(mcse * (mcse > 1e-9 * value), 2)}"
                for value, mcse in pairs
            ]
        else:
            text = [f"{value:.1%} ± {100 * mcse:.1f}" for value, mcse in pairs]
        table.append([MEASURES[str(name)], *text])
    return pd.DataFrame(table, columns=["Measure", *result.procedures])


def _ranges(parameters: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (name, figure(values.median()), interval(*values.quantile([0.025, 0.975])))
        for name, values in parameters.items()
    ]
    return pd.DataFrame(rows, columns=["Differs between runs", "Median", "Central 95%"])


def _drivers(result: Evaluation, scenario: str) -> pd.DataFrame:
    rows = []
    for name in result.procedures:
        try:
            tree = risk_tree(result, name, scenario)
        except InputError as error:
            rows.append((name, str(error), "", "", ""))
            continue
        worst, leading = tree.leaves.iloc[0], tree.importance.head(1)
        cause = f"{leading.index[0]} ({leading.iloc[0]:.0%} of the variance)"
        rows.append((name, cause, worst["condition"], worst["runs"], f"{worst['value']:.1%}"))
    columns = ["Procedure", "Leading cause of risk", "Riskiest group", "Runs", "Its years below"]
    return pd.DataFrame(rows, columns=columns)


def _settings(value: Any) -> str:
    """Describe an object by whatever differs from its defaults."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_settings(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return "[" + ", ".join(map(_settings, value)) + "]"
    if not is_dataclass(value):
        return (
            f"{value:.6g}" if isinstance(value, float) else getattr(value, "__name__", str(value))
        )
    parts = []
    for field in (field for field in fields(value) if field.repr):
        item = getattr(value, field.name)
        default = {} if field.default is MISSING else field.default
        if _settings(item) != _settings(default):
            parts.append(f"{field.name} = {_settings(item)}")
    return f"{type(value).__name__}({', '.join(parts)})"
