"""Plots of the stock through time and against its reference points."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from bayes_assess.advice.ensembles import Ensemble, as_ensemble
from bayes_assess.advice.status import KOBE, quiet_status, status_years
from bayes_assess.biology.agreed import RATIOS
from bayes_assess.errors import InputError
from bayes_assess.inference.modes import Modes
from bayes_assess.inference.result import Fit
from bayes_assess.reporting.canvas import (
    BLUE,
    GREY,
    ORANGE,
    by_year,
    levels,
    named,
    panels,
    plot,
    pooled,
    ribbon,
)
from bayes_assess.reporting.formats import percent

_TRAJECTORIES = ("B_over_BMSY", "F_over_FMSY", "biomass", "F", "depletion", "ssb", "recruits")
_QUADRANTS = {"green": "#a8d8a8", "orange": "#f9c98a", "yellow": "#f7f0a0", "red": "#f0a19a"}


@plot
def trajectories(fit: Fit) -> Figure:
    """Plot biomass, fishing mortality and their ratios: medians with 50% and 95% intervals.

    Parameters
    ----------
    fit : Fit
        The fit of one stock.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    names = [name for name in _TRAJECTORIES if name in fit.posterior]
    figure, axes = panels(len(names), height=2.3)
    for ax, name in zip(axes, names, strict=True):
        draws = fit.posterior[name].dropna("year", how="all")
        ribbon(ax, draws["year"], pooled(draws))
        if "_over_" in name:
            named(ax.axhline(1, color="black", linestyle="--", linewidth=0.8), "reference level")
        elif name in ("F", "ssb" if "ssb" in names else "biomass"):
            agreed_levels(ax, fit.reference_points, "F" if name == "F" else "B")
        units = fit.model.units(name)
        by_year(ax, fit.model.quantities[name].label + (f" ({units})" if units else ""))
    return figure


def agreed_levels(ax: Axes, points: Mapping[str, float], of: str) -> None:
    """Draw the agreed points of "F" or of "B" across a panel."""
    levels(ax, {name: points[name] for name in RATIOS if name in points and name[0] == of})


@plot
def kobe(fit: Fit | Ensemble, year: int | None = None) -> Figure:
    """Plot the median path of B/B_MSY and F/F_MSY, and draws for the last or given catch year.

    Parameters
    ----------
    fit : Fit or Ensemble
        The fit of one stock, or an ensemble.
    year : int, optional
        A year with a catch, by default the last.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.

    Examples
    --------
    >>> ba.plots.kobe(fit).savefig("kobe.png")
    """
    year = status_years(fit, year)[1]
    table = quiet_status(fit, year).set_index("statement")
    if "green" not in table.index:
        raise InputError(f"This fit has no F/F_MSY for {year}.")
    ratios = [
        as_ensemble(fit).mixed(name).sel(year=slice(None, year))
        for name in ("B_over_BMSY", "F_over_FMSY")
    ]
    biomass, fishing = (own.to_numpy() for own in ratios)
    path = np.median(biomass, axis=0), np.median(fishing, axis=0)
    right, top = (
        1.08 * max(1.8, median.max(), np.quantile(draws[:, -1], 0.995, method="lower"))
        for median, draws in zip(path, (biomass, fishing), strict=True)
    )
    figure, (ax,) = panels(1, height=4.6, width=7.5)
    _quadrants(ax, right, top)
    if agreed := as_ensemble(fit).base_fit.reference_points.keys() & {"B_MSY", "F_MSY"}:
        ax.set_title(f"With the agreed {' and '.join(sorted(agreed))}")
    key: list[Artist] = []
    for colour in KOBE:
        label = f"{colour.title()}: {percent(table.loc[colour, 'probability'])}"
        key.append(Patch(color=_QUADRANTS[colour], label=label))
    step = max(1, len(biomass) // 1500)
    cloud = biomass[::step, -1], fishing[::step, -1]
    key += ax.plot(*cloud, ".", color=BLUE, alpha=0.25, markersize=3, label=f"Draws for {year}")
    key += ax.plot(*path, "o-", color="black", markersize=2.5, linewidth=0.9, label="Median path")
    for i, marker in [(0, "s"), (-1, "o")]:
        style: dict[str, Any] = {"color": "white", "markeredgecolor": "black", "markersize": 8}
        key += ax.plot(
            path[0][i], path[1][i], marker, label=str(int(ratios[0]["year"][i])), **style
        )
    ax.legend(handles=key, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


@plot
def production_curve(fit: Fit) -> Figure:
    """Plot equilibrium yield against depletion, with the catches at their median depletion.

    Parameters
    ----------
    fit : Fit
        The fit of one stock.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    curve = fit.model.yield_curve(fit.posterior)
    if curve is None:
        raise InputError("This model has no production curve.")
    stock = fit.model.stock
    figure, (ax,) = panels(1, height=3.6, width=7.5)
    ribbon(ax, *curve, label="Equilibrium yield")
    depletion = np.median(pooled(fit.posterior["depletion"].sel(year=stock.years)), axis=0)
    ax.plot(depletion, stock.catch, "o-", color=GREY, markersize=3, linewidth=0.8, label="Catch")
    ax.plot(depletion[-1], stock.catch[-1], "o", color="black", label=f"Catch in {stock.years[-1]}")
    ax.set(xlim=(0, None), ylim=(0, None), xlabel="Depletion")
    ax.set_ylabel(f"Yield ({stock.units})" if stock.units else "Yield")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


@plot
def many_stocks(table: pd.DataFrame) -> Figure:
    """Plot a point for each stock of a batch on the Kobe plane, and name them if they are few."""
    figure, (ax,) = panels(1, height=4.6, width=7.5)
    points = table[["B_over_BMSY", "F_over_FMSY"]].astype(float).clip(upper=5)
    _quadrants(ax, *(1.1 * points.max().clip(lower=1.8)))
    for state, rows in points.groupby(table["state"]):
        marker = "o" if state == "converged" else "x"
        ax.plot(*rows.to_numpy().T, marker, color=BLUE, markersize=5, label=str(state).capitalize())
    for name, point in zip(table["stock"], points.to_numpy(), strict=True):
        if len(table) <= 15:
            ax.annotate(name[:30], point, xytext=(4, 4), textcoords="offset points", fontsize=7)
    note = "Values above 5\nare drawn at 5" if (points == 5).any(axis=None) else None
    ax.legend(title=note, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _quadrants(ax: Axes, right: float, top: float) -> None:
    for colour, (large, gentle) in KOBE.items():
        corner = (1 if large else 0, 0 if gentle else 1)
        sides = (right if large else 1, 1 if gentle else top)
        ax.add_patch(Rectangle(corner, *sides, color=_QUADRANTS[colour], linewidth=0, zorder=0))
    ax.set(xlim=(0, right), ylim=(0, top), xlabel="B/B_MSY", ylabel="F/F_MSY")


@plot
def by_mode(fit: Fit, modes: Modes) -> Figure:
    """Plot the stock through time within each of the posterior's separate modes."""
    names = [name for name in ("biomass", "B_over_BMSY") if name in fit.posterior]
    figure, axes = panels(len(names))
    for ax, name in zip(axes, names, strict=True):
        for label in range(modes.labels.max() + 1):
            inside, draws = modes.labels.ravel() == label, fit.posterior[name]
            colour, text = (BLUE, ORANGE, GREY)[label % 3], f"{inside.mean():.0%} of the draws"
            ribbon(ax, draws["year"], pooled(draws)[inside], colour, text)
        by_year(ax, fit.model.quantities[name].label)
    axes[0].legend()
    return figure
