"""What the report of a multi-stock fit shows of its stocks and pools."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from bayes_assess.diagnostics.pooling import LIMIT, TARGET, PoolingEffect, straying
from bayes_assess.inference.conflicts import prior_conflicts
from bayes_assess.inference.result import Fit
from bayes_assess.reporting import borrowed, inputs, plots, sections, wording
from bayes_assess.reporting.assumed_status import disagreement
from bayes_assess.reporting.blocks import Picture
from bayes_assess.reporting.formats import figure, interval, percent


def context(
    fit: Fit, effect: PoolingEffect | None, year: int | None, thresholds: Collection[str]
) -> dict[str, Any]:
    """Return the parts of the page."""
    figures = {name: plots.pooling(fit, effect, name) for name in ("depletion", "F")}
    if any(pool.what == "f_trend" for pool in vars(fit.model)["pools"]):
        figures["trends"] = plots.shared_trends(fit)
    caption = (
        "Depletion: medians, with 50% and 95% credible intervals. The dashed lines are 20% and 48% "
        "of the unfished level."
    )
    return {
        "lead": Picture("depletion", figures.pop("depletion"), caption),
        "figures": figures,
        "effect": effect and effect_table(effect),
        "conflicts": effect.conflicts if effect else straying(fit),
        "stocks": {
            name: _stock(stock_fit, year, thresholds)
            | {"borrowed": borrowed.sentences(fit, name, effect)}
            for name, stock_fit in fit.stocks.items()
        },
    }


def _stock(fit: Fit, year: int | None, thresholds: Collection[str]) -> dict[str, Any]:
    model, figures = fit.model, {}
    if model.stock.indices:
        figures["index_fits"] = plots.index_fits(fit)
    if any(series.bins.size for series in getattr(model.stock, "series", ())):
        figures["composition_fits"] = plots.composition_fits(fit)
    return {
        "headline": wording.headline(fit, year) + prior_conflicts(fit) + disagreement(fit),
        "points": sections.reference_points(fit),
        "status": wording.status_table(fit, year, thresholds),
        "figures": figures,
        "estimates": wording.estimate_table(fit).drop(columns="Definition"),
        "sentences": [f"{model.title}.", *model.assumptions(), *model.stock.notes],
        "data": inputs.data_table(model.stock),
        "priors": inputs.prior_table(model),
    }


def effect_table(effect: PoolingEffect) -> pd.DataFrame:
    """Return each stock's last depletion, separate and pooled, as text."""
    rows = [
        (
            row["stock"] + ("" if row["has_data"] else " (catch only)"),
            row["fit"].title() + ("" if row["converged"] else ", NOT CONVERGED"),
            f"{figure(row['q50'])} ({interval(row['q2.5'], row['q97.5'])})",
            f"{row['cv']:.0%}",
            percent(row["below_limit"]),
            percent(row["below_target"]),
            "" if pd.isna(row["follows"]) else percent(row["follows"]),
            "" if pd.isna(row["shift"]) else f"{row['shift']:+.2f}",
        )
        for row in effect.table.to_dict("records")
    ]
    below = [f"Below {level:.0%}" for level in (LIMIT, TARGET)]
    return pd.DataFrame(
        rows, columns=["Stock", "Fit", "Depletion", "CV", *below, "Follows", "Moved (SDs)"]
    )
