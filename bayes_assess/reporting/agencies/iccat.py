"""ICCAT's executive summary."""

import math

import pandas as pd

from bayes_assess.advice.catch_options import Advice
from bayes_assess.reporting import advice_text, plots
from bayes_assess.reporting.agencies import common
from bayes_assess.reporting.blocks import Picture, Table, matrix
from bayes_assess.reporting.formats import amount, figure, rounded_down

_ROWS = {
    "MSY": "Maximum sustainable yield",
    "catch": "Current yield ({year})",
    "replacement_yield": "Replacement yield ({year})",
    "B_MSY": "B_MSY",
    "F_MSY": "F_MSY",
    "B_over_BMSY": "Relative biomass, B({year})/B_MSY",
    "F_over_FMSY": "Relative fishing mortality, F({year})/F_MSY",
    "overfished": "Overfished ({year})",
    "overfishing": "Overfishing ({year})",
    "green": "In the green quadrant ({year})",
}


def sentences(advice: Advice) -> list[str]:
    """Give the largest constant catch that keeps the stated probability of green."""
    source, first = advice.projection.source, advice.projection.first_year
    unit, stock = common.unit(source), source.base_fit.model.stock
    goal = advice.basis[0].lower() + advice.basis[1:]
    if advice.arguments.get("basis"):
        found = [f"“{advice.basis}” gives {amount(advice.catch)}{unit} for {first}."]
    elif advice.catch == 0 or math.isinf(advice.catch):
        found = [f"{'Any' if advice.catch else 'No'} constant catch from {first} gives {goal}."]
    else:
        most = rounded_down(advice.catch)
        found = [f"A constant catch of up to {most}{unit} from {first} gives {goal}."]
    found.append("Green means neither overfished nor subject to overfishing.")
    return [*found, f"The catch of {stock.years[-1]} was {amount(stock.catch[-1])}{unit}."]


def blocks(advice: Advice) -> list[Table | Picture]:
    """Return the Kobe plot, the summary, the three matrices and the projections."""
    caption = "Kobe plot: the median path of the stock, and posterior draws for the last year."
    caption += " They are of the ensemble." * (len(advice.projection.source.fits) > 1)
    found: list[Table | Picture] = [
        Picture("iccat_kobe", plots.standard_graph(advice), caption),
        main_table(advice),
    ]
    for statement, rows in advice.tables["kobe_ii"].groupby("statement", sort=False):
        table = rows.pivot(index="option", columns="year", values="probability")
        note = f"The Monte Carlo error is at most {100 * rows['mcse'].max():.1f} points."
        if not advice.projection.source.has("ssb") and not str(statement).startswith("F"):
            note += " B is that at the start of the year, before its catch."
        title = f"Kobe II matrix. {advice_text.KOBE_TITLES[str(statement)]}."
        shown = advice_text.some_years(table.loc[rows["option"].unique()], 15)
        found.append(matrix(title, shown, note=note))
    return [*found, *common.interim(advice)]


def main_table(advice: Advice) -> Table:
    """Return the summary table."""
    table, source, rows = advice.tables["summary"], advice.projection.source, []
    for i, row in enumerate(table.to_dict("records")):
        name = row["quantity"]
        if pd.isna(row["probability"]):
            is_weight = not name.startswith("F") and "_over_" not in name
            text = common.spread(table.iloc[[i]], "value", amount if is_weight else figure)[0]
            text += common.unit(source, of=name) * is_weight
        else:
            answer = "Yes" if row["probability"] > 0.5 else "No"
            if abs(row["probability"] - 0.5) < 2 * row["mcse"]:
                answer = "Too close to call"
            text = f"{answer}: probability {common.chance(row['probability'], row['mcse'])}%"
        agreed = " (agreed)" if name in source.base_fit.reference_points else ""
        rows.append((_ROWS[name].format(year=row["year"]) + agreed, text))
    note = "Medians, with 95% intervals in brackets. ± gives the Monte Carlo error."
    return Table("Summary of the stock.", pd.DataFrame(rows, columns=["Indicator", "Value"]), note)
