"""Plots of a multi-stock fit."""

import numpy as np
from matplotlib.figure import Figure

from bayes_assess.diagnostics.pooling import LIMIT, TARGET, PoolingEffect
from bayes_assess.errors import InputError
from bayes_assess.inference.result import Fit
from bayes_assess.models.multi_stock import MultiStock
from bayes_assess.models.multi_stock.members import fitted_F
from bayes_assess.reporting.canvas import (
    BLUE,
    GREY,
    ORANGE,
    by_year,
    named,
    panels,
    plot,
    pooled,
    ribbon,
)


@plot
def pooling(fit: Fit, effect: PoolingEffect | None = None, quantity: str = "depletion") -> Figure:
    """Plot a quantity for each stock, beside its separate fit if `effect` is given.

    Parameters
    ----------
    fit : Fit
        The fit of a `MultiStock` model.
    effect : PoolingEffect, optional
        The result of `pooling_effect`.
    quantity : str, optional
        The name of a yearly quantity.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    count = len(fit.stocks)
    figure, axes = panels(
        count, columns=2 if count in (2, 4) else 3, height=2.3 if count > 1 else 3.2
    )
    for ax, (name, stock_fit) in zip(axes, fit.stocks.items(), strict=True):
        if quantity not in stock_fit.posterior or stock_fit.posterior[quantity].dims[2:] != (
            "year",
        ):
            raise InputError(f"'{name}' has no yearly quantity '{quantity}'.")
        shown = [(effect.separate[name], ORANGE, "Separate")] if effect else []
        for source, colour, label in [*shown, (stock_fit, BLUE, "Pooled")]:
            draws = source.posterior[quantity].dropna("year", how="all")
            ribbon(ax, draws["year"], pooled(draws), colour, label)
        for level in (LIMIT, TARGET) if quantity == "depletion" else ():
            named(
                ax.axhline(level, color="black", linestyle="--", linewidth=0.7), "reference level"
            )
        by_year(ax, f"{name}: {stock_fit.model.quantities[quantity].label}")
    if effect:
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@plot
def shared_trends(fit: Fit) -> Figure:
    """Plot each pooled trend in F, and each member's median F, all scaled to the same level.

    Parameters
    ----------
    fit : Fit
        The fit of a `MultiStock` model.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    joined = fit.model.joined if isinstance(fit.model, MultiStock) else []
    if not (joined := [joint for joint in joined if joint.pool.what == "f_trend"]):
        raise InputError("This fit pools no trend in F.")
    figure, axes = panels(len(joined), columns=1, height=2.8)
    for ax, (label, pool, members) in zip(axes, joined, strict=True):
        level = None
        if label in fit.posterior:
            trend = fit.posterior[label].dropna("year", how="all")
            ribbon(ax, trend["year"], pooled(trend), GREY)
            level = trend.median(("chain", "draw"))
        lines = []
        for member in members:
            median = np.median(fitted_F(member, fit.stocks[member.stock].posterior), axis=0)
            target = 1 if level is None else level.sel(year=member.years).to_numpy()
            lines += ax.plot(
                member.years, median * np.exp(np.log(target / median).mean()), linewidth=1
            )
            named(lines[-1], member.stock)
        ax.legend(
            lines, [member.stock for member in members], loc="upper left", bbox_to_anchor=(1, 1)
        )
        by_year(ax, "Relative F" + (f" of {pool.common_fleet}" if pool.common_fleet else ""))
    return figure
