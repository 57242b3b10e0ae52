"""Plots of the data, and of how the model fits them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_assess.data.stock import Stock
from bayes_assess.diagnostics.residuals import index_fit
from bayes_assess.errors import InputError
from bayes_assess.inference.result import Fit
from bayes_assess.reporting.canvas import BLUE, GREY, by_year, named, panels, plot


@plot
def data(stock: Stock | Fit) -> Figure:
    """Plot the catch, and each index divided by its mean.

    Parameters
    ----------
    stock : Stock or Fit
        A stock, or a fit of one.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    stock = stock.model.stock if isinstance(stock, Fit) else stock
    figure, axes = panels(2 if stock.indices else 1, height=3)
    below, bars = np.zeros(stock.years.size), []
    for name, catch in (stock.fleets or {"catch": stock.catch}).items():
        colour = None if stock.fleets else GREY
        bars.append(named(axes[0].bar(stock.years, catch, bottom=below, color=colour), name))
        below = below + catch
    if stock.fleets:
        axes[0].legend(bars, list(stock.fleets), fontsize=8)
    by_year(axes[0], f"Catch ({stock.units})" if stock.units else "Catch")
    if stock.indices:
        lines = [
            named(axes[1].plot(i.years, i.values / i.values.mean(), "o-", ms=3, lw=1), i.name)[0]
            for i in stock.indices
        ]
        by_year(axes[1], "Indices, each divided by its mean")
        names = [index.name for index in stock.indices]
        axes[1].legend(lines, names, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


@plot
def index_fits(fit: Fit) -> Figure:
    """Plot each index with 95% intervals for its expected value and for a new observation.

    Parameters
    ----------
    fit : Fit
        The fit of one stock.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    figure, series = _index_panels(fit)
    for ax, name, rows in series:
        # A band needs width, so a single value is drawn across its year.
        band = rows if len(rows) > 1 else pd.concat([rows, rows])
        years = band["year"] + (0 if len(rows) > 1 else np.array([-0.4, 0.4]))
        for prefix, of in {"predicted_": "a new observation", "": "the fit"}.items():
            ends = band[f"{prefix}low"], band[f"{prefix}high"]
            shade = ax.fill_between(years, *ends, color=BLUE, alpha=0.2, linewidth=0)
            named(shade, f"95% interval of {of}")
        named(ax.plot(years, band["fitted"], color=BLUE), "fitted")
        named(ax.plot(rows["year"], rows["value"], "o", color="black", markersize=3), "observed")
        by_year(ax, name)
    return figure


@plot
def residuals(fit: Fit) -> Figure:
    """Plot the log of each index value over its fitted median.

    Parameters
    ----------
    fit : Fit
        The fit of one stock.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    figure, series = _index_panels(fit, height=1.9)
    limit = 1.15 * max(rows["residual"].abs().max() for _, _, rows in series)
    for ax, name, rows in series:
        ax.axhline(0, color=GREY, linewidth=1)
        ax.vlines(rows["year"], 0, rows["residual"], color=BLUE, linewidth=1)
        named(ax.plot(rows["year"], rows["residual"], "o", color=BLUE, markersize=3), "residual")
        ax.set_ylim(-limit, limit)
        error = np.sqrt(np.mean(rows["residual"] ** 2))
        by_year(ax, f"{name} (RMSE {error:.2f})", from_zero=False)
    return figure


def _index_panels(
    fit: Fit, height: float = 2.4
) -> tuple[Figure, list[tuple[Axes, str, pd.DataFrame]]]:
    count = len(fit.model.stock.indices)
    if not count:
        raise InputError("This stock has no index to plot.")
    figure, axes = panels(count, 2 if count <= 4 else 3, height + (0.6 if count == 1 else 0))
    groups = index_fit(fit).groupby("index", sort=False)
    return figure, [(ax, str(name), rows) for ax, (name, rows) in zip(axes, groups, strict=True)]
