"""The optional sections of a report: advice, diagnostics, scenarios and comparisons.

Each function returns what the macro of the same name in templates/sections.html shows.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from bayes_assess.advice.catch_options import Advice
from bayes_assess.advice.ensembles import Ensemble, compare
from bayes_assess.advice.joint import JointRisk
from bayes_assess.advice.stochastic import StochasticPoints
from bayes_assess.biology.agreed import POINTS
from bayes_assess.diagnostics.comparison import Comparison
from bayes_assess.diagnostics.result import Diagnostic
from bayes_assess.errors import InputError
from bayes_assess.inference.result import Fit
from bayes_assess.reporting import advice_text, plots, wording
from bayes_assess.reporting.agencies.common import interim, spread
from bayes_assess.reporting.agencies.ices import category_3
from bayes_assess.reporting.blocks import Picture, Table
from bayes_assess.reporting.briefing import STYLES
from bayes_assess.reporting.formats import figure, interval
from bayes_assess.reporting.plots.comparisons import side_by_side

#: Each diagnostic's title, and how to read it.
_DIAGNOSTICS = {
    "predictive_checks": (
        "Posterior predictive checks",
        "Log residuals against those of data replicated from the fit. A p near 0 or 1 is a misfit.",
    ),
    "runs_test": ("Runs test", "A small p means that the residuals stay on one side for too long."),
    "one_step_residuals": (
        "One-step-ahead residuals",
        "Each observation against its forecast from those before it. Under the right model these "
        "are independent, with a mean of 0 and an SD of 1. A small p means that they are not.",
    ),
    "loo": (
        "Leave-one-out cross-validation",
        "Each point is predicted from the years on both sides of it, so this tests interpolation, "
        "not forecasting. The estimate is unreliable for points with a Pareto k above 0.7.",
    ),
    "prior_sensitivity": (
        "Sensitivity to priors and data",
        "How far final status moves when one source is given slightly more or less weight. Values "
        "above 0.05 are notable.",
    ),
    "contraction": (
        "What the data added to the priors",
        "Contraction is 0 where the posterior is as wide as the prior, and 1 where it is a point.",
    ),
    "retrospective": (
        "Retrospective pattern and hindcast",
        "The model is fitted again without the last years. A positive Mohn's rho means that "
        "earlier estimates were too high. A MASE below 1 means that it forecasts an index better "
        "than that index's last value does.",
    ),
    "leave_out_indices": (
        "Leaving out each index",
        "Final status without each index. The shift is in SDs of the full fit, on the log scale.",
    ),
    "calibration": (
        "Simulation-based calibration",
        "Data are simulated from the priors and fitted. The ranks of the truth should be uniform.",
    ),
}


def checked_advice(given: Any) -> list[Advice | JointRisk]:
    """Return the `advice` of `report` as a list."""
    items = list(given) if isinstance(given, Iterable) else [given] * (given is not None)
    for item in items:
        if not isinstance(item, Advice | JointRisk):
            raise InputError(f"advice is the result of advise(…), not a {type(item).__name__}.")
    return items


def advice(items: list[Advice | JointRisk]) -> dict[str, Any]:
    """Return the advice for each stock, and any joint risk."""
    advised = [item for item in items if isinstance(item, Advice)]
    stocks = [_of_stock(item, len(advised) > 1) for item in advised]
    joint = [
        (advice_text.joint_summary(item), advice_text.joint_table(item))
        for item in items
        if isinstance(item, JointRisk)
    ]
    return {"stocks": stocks, "joint": joint}


def _of_stock(advice: Advice, is_one_of_several: bool) -> dict[str, Any]:
    """With a style, the body's tables lead, and the long projection goes with the risk tables."""
    name = advice.projection.source.base_fit.model.stock.name
    limit = advice_text.in_words(advice.tables["largest_catch"]["limit"].iloc[0])
    options = Table(
        "The main consequences of each option.",
        advice_text.option_table(advice),
        f"Catch and biomass are medians. The limit is breached if {limit}. “At B_MSY from” is the "
        "first year with an even chance. A catch falls short where the stock cannot supply it in "
        "some year.",
    )
    future = Picture(
        "projection",
        plots.projection(advice.projection),
        "Medians under each option, with 90% intervals for biomass. The past is grey.",
    )
    decisions = Table(
        "Decision table.",
        advice_text.decision_table(advice),
        "Medians within each state of nature. The last columns show the stock after the last "
        "projected catch.",
    )
    summary, risks = advice_text.summary(advice), advice_text.matrices(advice)
    found: dict[str, Any] = {"title": "Catch options", "summary": summary, "long_term": []}
    found |= {"blocks": [options, future, *interim(advice)], "risks": [*risks, decisions]}
    if advice.style:
        own = STYLES[advice.style].blocks(advice)
        found = {"title": f"Advice in {advice.style.upper()}'s form", "long_term": summary}
        found |= {"summary": [*advice.projection.cautions, *advice.notes], "blocks": own}
        found["risks"] = [options, future, *risks] + [decisions] * (advice.style != "pfmc")
        if advice.style == "iccat":
            own.append(found["risks"].pop(1))
    found["blocks"] += category_3(advice)
    for key in ("blocks", "risks") if is_one_of_several else ():
        found[key] = [
            item._replace(name=f"{item.name} {name}") if isinstance(item, Picture) else item
            for item in found[key]
        ]
    return found | {
        "suffix": f": {name}" * is_one_of_several,
        "flag": "" if advice.converged else "NOT CONVERGED",
        "assumptions": advice_text.assumptions(advice),
    }


def reference_points(fit: Fit, stochastic: StochasticPoints | None = None) -> list[Table | Picture]:
    """Return the agreed points beside the model's estimates, and any stochastic ones."""
    found: list[Table | Picture] = []
    if points := fit.reference_points:
        own = wording.estimate_table(fit).set_index("Quantity")
        estimates = own["Median"] + " (" + own["95% interval"] + ")"
        rows = [(k, f"{points[k]:,.10g}", estimates.get(k, "")) for k in POINTS if k in points]
        cells = pd.DataFrame(rows, columns=["Point", "Agreed", "The model's own estimate"])
        note = "Status, harvest rules and plots use the agreed values, as if they were exact."
        found.append(Table("Agreed reference points.", cells, note))
    if stochastic is not None:
        table = stochastic.table
        values = spread(table, "value", figure) if "low" in table else table["value"].map(figure)
        cells = pd.DataFrame({"Point": table["quantity"], "Value": values})
        if "deterministic" in table:
            cells["Without process error"] = table["deterministic"].map(figure)
        else:
            cells["Definition"] = table["definition"]
        found.append(Table("Stochastic reference points.", cells, " ".join(stochastic.notes)))
        if not stochastic.curve.empty:
            caption = (
                "Long-term medians and 90% intervals at each F, with error and no trigger. F_p05 "
                "has any trigger and F_lim has no error, so they need not lie at 5% and 50% here."
            )
            found.append(Picture("long_term_yield", plots.long_term_yield(stochastic), caption))
    return found


def diagnostics(results: Iterable[Diagnostic]) -> list[dict[str, Any]]:
    """Return each diagnostic's title, explanation, table and figures."""
    found = []
    for result in results:
        table = result.table.map(lambda cell: figure(cell) if isinstance(cell, float) else cell)
        table = table.drop(columns="stock") if table["stock"].nunique() == 1 else table
        figures = []
        if result.name == "retrospective":
            figures.append(
                Picture(
                    result.name, plots.retrospective(result), "The full fit (black) and each peel."
                )
            )
            if (result.details["kind"] == "forecast").any():
                figures.append(
                    Picture("hindcast", plots.hindcast(result), "Forecasts one year ahead.")
                )
        elif result.name == "leave_out_indices":
            figures.append(
                Picture(
                    result.name,
                    plots.leave_out_indices(result),
                    "The full fit (black) and each refit.",
                )
            )
        elif result.name == "calibration":
            figures.append(
                Picture(
                    result.name, plots.calibration(result), "The bars should end in the grey band."
                )
            )
        title, text = _DIAGNOSTICS[result.name]
        found.append(
            {
                "title": title,
                "text": text,
                "passed": result.passed,
                "table": table,
                "figures": figures,
            }
        )
    return found


def scenarios(fits: Mapping[str, Fit] | Ensemble | None) -> dict[str, Any] | None:
    """Return the comparison of scenarios, and the status of any ensemble."""
    if fits is None:
        return None
    combined, rows = isinstance(fits, Ensemble), []
    labels = {"B_over_BMSY": "B/B_MSY", "F_over_FMSY": "F/F_MSY", "depletion": "Depletion"}
    for name, group in compare(fits).groupby("scenario", sort=False):
        first = group.iloc[0]
        row = {"Scenario": name} | ({"Weight": f"{first['weight']:.2f}"} if combined else {})
        for record in group.to_dict("records"):
            text = f"{figure(record['q50'])} ({interval(record['q2.5'], record['q97.5'])})"
            row[labels.get(record["quantity"], record["quantity"])] = text
        rows.append(row | {"Converged": "Yes" if first["converged"] else "FAILED"})
    return {
        "table": pd.DataFrame(rows),
        "figure": plots.scenarios(fits),
        "notes": fits.notes if isinstance(fits, Ensemble) else (),
        "status": wording.status_table(fits) if isinstance(fits, Ensemble) else None,
    }


def comparison(found: Comparison) -> dict[str, Any]:
    """Return the plot, summary and yearly tables of a comparison with another assessment."""
    model, summary, yearly, read = found.fit.model, [], [], []
    for name, rows in found.by_quantity().items():
        quantity, last = model.quantities[name], rows.iloc[-1]
        heading = found.other.series[name].heading
        read.append(f"{quantity.label}: their '{heading}'. In this fit: {quantity.definition}.")
        typical = rows["difference"].abs().dropna().median()
        inside = f"{rows['inside'].mean():.0%} ({rows['inside'].sum()} of {len(rows)})"
        summary.append(
            {
                "Quantity": quantity.label,
                "Years": f"{rows['year'].iloc[0]}–{last['year']}",
                "Median absolute difference": _change(typical).lstrip("+"),
                "Difference in the last year": _change(last["difference"]),
                "Years inside this fit's 95% interval": inside,
            }
        )
        columns = {
            "Year": rows["year"],
            "This fit": list(map(_estimate, rows["q50"], rows["q2.5"], rows["q97.5"])),
            "Other": list(map(_estimate, rows["other"], rows["other_low"], rows["other_high"])),
            "Difference": rows["difference"].map(_change),
            "Inside": rows["inside"].map({True: "Yes", False: "No"}),
        }
        yearly.append((f"{quantity.label} by year", pd.DataFrame(columns)))
    return {
        "name": found.other.name,
        "cautions": found.cautions,
        "notes": [*read, *found.notes],
        "figure": side_by_side(found.fit, found) if summary else None,
        "summary": pd.DataFrame(summary),
        "yearly": yearly,
    }


def _estimate(value: float, low: float, high: float) -> str:
    return figure(value) + ("" if pd.isna(high) else f" ({figure(low)}–{figure(high)})")


def _change(difference: float) -> str:
    return "–" if pd.isna(difference) else f"{difference:+z,.1%}".replace("-", "−")
