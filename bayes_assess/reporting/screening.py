"""The report of a screening."""

from pathlib import Path

import pandas as pd

from bayes_assess.errors import InputError
from bayes_assess.files import PathLike
from bayes_assess.reporting.formats import figure, interval, percent
from bayes_assess.reporting.page import render
from bayes_assess.reporting.plots import risk
from bayes_assess.screening import Screening

_RANKING = {
    "risk": "Risk",
    "basis": "Decided by",
    "level1": "Level 1",
    "psa_distance": "PSA distance",
    "P_psa_high": "P(PSA high)",
    "missing_scores": "Missing scores",
    "P_F_above_F_crash": "P(F > F_crash)",
}
_TABLES = {
    "Life history": {
        "M": "M",
        "F_crash": "F_crash",
        "r": "r",
        "quantitative_risk": "Quantitative PSA distance",
    },
    "SAFE": {"exposed": "Share exposed", "F": "F"},
    "Decline over three generations": {
        "decline": "Decline",
        "P_vulnerable": "P(30% or more)",
        "P_endangered": "P(50% or more)",
        "P_critically_endangered": "P(80% or more)",
    },
    "Ages and lengths": {
        "Z_from_ages": "Z, catch curve",
        "Z_from_lengths": "Z, mean length",
        "mature": "Share mature",
        "optimal": "Share of optimum length",
        "mega_spawners": "Share of mega-spawners",
    },
}


def report_screening(result: Screening, path: PathLike, title: str, description: str = "") -> Path:
    """Write the page."""
    figures, remark = {}, ""
    if "psa_distance" in result.table:
        figures["psa"] = risk.psa_scores(result)
    if result.quantitative_psa is not None:
        try:
            figures["similarity"] = risk.similarity(result)
        except InputError as error:
            remark = str(error)
    criteria = [
        (name, c.axis, f"{c.weight:g}", interval(*c.breaks) if c.breaks else "", "yes" * c.reverse)
        for name, c in result.criteria.items()
    ]
    return render(
        "screening.html",
        path,
        title=title,
        description=description,
        headline=headline(result),
        ranking=ranking(result),
        tables={name: _shown(result.table, columns) for name, columns in _TABLES.items()},
        skipped=_notes(result, "skipped"),
        cautions=_notes(result, "caution"),
        criteria=pd.DataFrame(
            criteria, columns=["Criterion", "Axis", "Weight", "Middle class", "Reversed"]
        ),
        figures=figures,
        remark=remark,
    )


def headline(result: Screening) -> str:
    """Count the species at each risk."""
    counts = result.table["risk"].value_counts()
    high, medium, low = (counts.get(name, 0) for name in ("high", "medium", "low"))
    text = f"Of {len(result.table)} species, the risk is high for {high}, medium for {medium} and "
    unknown = (result.table["basis"] == "no data").sum()
    blind = f" For {unknown} it is high only because there are no scores or detections."
    return f"{text}low for {low}." + blind * bool(unknown)


def ranking(result: Screening) -> pd.DataFrame:
    """Return the ranked list as text."""
    return _shown(result.table, _RANKING)


def _shown(table: pd.DataFrame, columns: dict[str, str]) -> pd.DataFrame:
    """Write out those of the columns that exist, for the species that have any of them."""
    present = [name for name in columns if name in table]
    rows = table[table[present].notna().any(axis=1)].to_dict("records")
    return pd.DataFrame(
        [[row["rank"], row["species"], *(_cell(row, name) for name in present)] for row in rows],
        columns=["Rank", "Species", *(columns[name] for name in present)],
    )


def _cell(row: dict, name: str) -> str:
    value = row[name]
    if isinstance(value, str) or pd.isna(value):
        return value if isinstance(value, str) else ""
    if name.startswith("P_"):
        return percent(value)
    if name in ("level1", "missing_scores"):
        return f"{value:g}"
    low, high = row.get(f"{name}_q2.5", value), row.get(f"{name}_q97.5", value)
    return (
        f"{figure(value, 2)} ({figure(low, 2)} to {figure(high, 2)})"
        if low < high
        else figure(value)
    )


def _notes(result: Screening, kind: str) -> pd.DataFrame:
    """Give each reason once, with the species that it applies to."""
    groups = result.notes[result.notes["kind"] == kind].groupby(["method", "note"], sort=False)
    rows = [(*key, "; ".join(names) or "All") for key, names in groups["species"]]
    table = pd.DataFrame(rows, columns=["Method", "Why", "Species"])
    return table.sort_values("Method", kind="stable")
