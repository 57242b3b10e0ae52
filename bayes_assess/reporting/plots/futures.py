"""Plots of projections and of scenarios."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from bayes_assess.advice.ensembles import COMBINED, Ensemble, compare
from bayes_assess.advice.projection import Projection, checked_projection
from bayes_assess.inference.result import Fit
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

_HISTORY = 15


@plot
def projection(projection: Projection) -> Figure:
    """Plot each option's median future, with a 90% interval for biomass, after recent years.

    Parameters
    ----------
    projection : Projection
        The result of `project`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    projection = checked_projection(projection)
    draws, fits = projection.draws, projection.source.fits
    stock, options = projection.source.base_fit.model.stock, draws["option"].to_numpy()
    count = min(_HISTORY, *(fit.model.stock.years.size for fit in fits.values()))
    order = np.arange(len(options))
    colours = (
        colormaps["tab10"](order) if order.size <= 10 else colormaps["turbo"](order / order.size)
    )
    figure, axes = panels(4, height=2.9)
    for ax, name, title in [
        (axes[0], "B_over_BMSY", "B/B_MSY"),
        (axes[1], "F_over_FMSY", "F/F_MSY"),
    ]:
        past = [
            pooled(fits[k].posterior[name])[v, -count - 1 :]
            for k, v in projection.draw_rows.items()
        ]
        ribbon(
            ax, np.r_[stock.years[-count:], stock.years[-1] + 1], np.concatenate(past), GREY, "Past"
        )
        named(ax.axhline(1, color="black", linestyle="--", linewidth=0.8), "reference level")
        ax.set_title(title)
    named(axes[2].plot(stock.years[-count:], stock.catch[-count:], color=GREY), "Past")
    green = ((draws["B_over_BMSY"] >= 1) & (draws["F_over_FMSY"] <= 1)).mean("draw")
    medians = draws[["B_over_BMSY", "F_over_FMSY", "catch"]].median("draw", skipna=False)
    years, lines = draws["year"].to_numpy(), []
    for i, colour in enumerate(colours):
        band = np.quantile(draws["B_over_BMSY"][i], [0.05, 0.95], axis=0)
        shade = axes[0].fill_between(years, *band, color=colour, alpha=0.08, linewidth=0)
        named(shade, f"{options[i]}: 90% interval")
        style = {"color": colour, "marker": ".", "markersize": 3}
        for ax, median in zip(axes, medians.values(), strict=False):
            named(ax.plot(years, median[i], **style), f"{options[i]}: median")
        lines += named(axes[3].plot(years[:-1], green[i, :-1], **style), str(options[i]))
    titles = [f"Catch ({stock.units})" if stock.units else "Catch", "Probability of green"]
    for ax, title in zip(axes, ["B/B_MSY", "F/F_MSY", *titles], strict=True):
        by_year(ax, title)
    axes[1].set_ylim(0, min(axes[1].get_ylim()[1], 5))  # a collapsing stock would hide the rest
    axes[3].set_ylim(0, 1.02)
    figure.legend(
        lines,
        options,
        loc="outside lower center",
        ncols=min(4, len(options), max(1, 100 // (max(map(len, options)) + 8))),
    )
    return figure


@plot
def scenarios(fits: Mapping[str, Fit] | Ensemble) -> Figure:
    """Plot each scenario's status and MSY, with 95% intervals. A cross marks one not converged.

    Parameters
    ----------
    fits : mapping or Ensemble
        Fits by name, or their ensemble.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    table = compare(fits)
    titles = {"B_over_BMSY": "B/B_MSY", "F_over_FMSY": "F/F_MSY", "depletion": "Depletion"}
    names = list(table["scenario"].unique())
    figure, axes = panels(table["quantity"].nunique(), columns=4, height=0.9 + 0.3 * len(names))
    for ax, (quantity, rows) in zip(axes, table.groupby("quantity", sort=False), strict=True):
        for y, row in enumerate(rows.to_dict("records")):
            colour = ORANGE if row["scenario"] == COMBINED else BLUE
            named(
                ax.hlines(y, row["q2.5"], row["q97.5"], color=colour),
                f"{row['scenario']}: 95% interval",
            )
            marker = "o" if row["converged"] else "x"
            named(ax.plot(row["q50"], y, marker, color=colour), f"{row['scenario']}: median")
        if "_over_" in str(quantity):
            ax.axvline(1, color="black", linestyle="--", linewidth=0.8)
        ax.set(
            xlim=(0, None), ylim=(len(names) - 0.5, -0.5), title=titles.get(str(quantity), quantity)
        )
        ax.set_yticks(range(len(names)), names if ax is axes[0] else [""] * len(names))
        ax.locator_params(axis="x", nbins=3)
    return figure
