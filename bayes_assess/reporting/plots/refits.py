"""Plots of the diagnostics that fit a model again."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from bayes_assess.diagnostics.peels import mase
from bayes_assess.diagnostics.ranks import RANKED_DRAWS
from bayes_assess.diagnostics.result import Diagnostic
from bayes_assess.errors import InputError
from bayes_assess.reporting.canvas import BLUE, GREY, ORANGE, by_year, named, panels, plot

_YEARS_SHOWN = 25
_BINS = 10


@plot
def retrospective(result: Diagnostic) -> Figure:
    """Plot each peel's medians over the full fit's median and 95% interval, with Mohn's rho.

    Parameters
    ----------
    result : Diagnostic
        That of `diagnostics.retrospective`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    rows = _details(result, "retrospective").query("kind != 'forecast'")
    rows = rows[rows["year"] > rows["peel"].min() - _YEARS_SHOWN]
    rho = result.table.query("measure == 'mohns_rho'").set_index(["stock", "of"])["value"]
    figure, groups = _panels(rows, height=2.4)
    for ax, title, key, group in groups:
        _paths(ax, group, "peel")
        by_year(ax, f"{title} (rho {rho[key]:+.2f})")
    return figure


@plot
def hindcast(result: Diagnostic) -> Figure:
    """Plot the forecasts of a retrospective with 95% intervals, and what was then observed.

    Parameters
    ----------
    result : Diagnostic
        That of `diagnostics.retrospective`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    rows = _details(result, "retrospective").query("kind == 'forecast'")
    if rows.empty:
        raise InputError("No index has a value in the years that were peeled.")
    figure, groups = _panels(rows, columns=3, height=2.4)
    for ax, title, _, group in groups:
        ends = group["q2.5"], group["q97.5"]
        named(ax.vlines(group["year"], *ends, color=BLUE, alpha=0.4, linewidth=4), "95% interval")
        ax.plot(group["year"], group["q50"], "_", color=BLUE, markersize=12, label="Forecast")
        ax.plot(group["year"], group["naive"], "x", color=ORANGE, label="Last value")
        ax.plot(
            group["year"], group["observed"], "o", color="black", markersize=4, label="Observed"
        )
        ax.set_xlim(rows["year"].min() - 0.7, rows["year"].max() + 0.7)
        by_year(ax, f"{title} (MASE {mase(group):.2f})")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


@plot
def leave_out_indices(result: Diagnostic) -> Figure:
    """Plot the medians without each index over the full fit's median and 95% interval.

    Parameters
    ----------
    result : Diagnostic
        That of `diagnostics.leave_out_indices`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    figure, groups = _panels(_details(result, "leave_out_indices"), height=3)
    for ax, title, _, group in groups:
        lines = _paths(ax, group, "without")
        ax.axhline(1, color="black", linestyle="--", linewidth=0.8)
        by_year(ax, title)
        if title.endswith("F_over_FMSY"):
            ax.legend(
                lines.values(), lines, title="Without", loc="upper left", bbox_to_anchor=(1, 1)
            )
    return figure


@plot
def calibration(result: Diagnostic) -> Figure:
    """Plot the ranks of the truth, over the band that holds 99% of the bars if they are uniform.

    Parameters
    ----------
    result : Diagnostic
        That of `diagnostics.calibration`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    figure, groups = _panels(_details(result, "calibration"), columns=4, height=1.6)
    for ax, title, _, group in groups:
        ax.axhspan(*stats.binom.interval(0.99, len(group), 1 / _BINS), color=GREY, alpha=0.25, lw=0)
        bars = ax.hist(group["rank"], _BINS, range=(0, RANKED_DRAWS + 1), color=BLUE, alpha=0.7)[2]
        named(bars, "replicates")
        ax.set(title=title, xticks=[])
    return figure


def _details(result: Diagnostic, name: str) -> pd.DataFrame:
    if getattr(result, "name", None) != name:
        raise InputError(f"This plots the result of diagnostics.{name}(…).")
    return result.details


def _panels(
    rows: pd.DataFrame, columns: int = 2, height: float = 2.4
) -> tuple[Figure, Iterator[tuple[Axes, str, tuple, pd.DataFrame]]]:
    """Return a panel for each stock and quantity."""
    groups, several = rows.groupby(["stock", "quantity"], sort=False), rows["stock"].nunique() > 1
    figure, axes = panels(len(groups), columns, height)
    return figure, (
        (ax, ": ".join(map(str, key if several else key[1:])), key, group)
        for ax, (key, group) in zip(axes, groups, strict=True)
    )


def _paths(ax: Axes, rows: pd.DataFrame, refit: str) -> dict:
    """Draw the full fit, which has no `refit`, and a line for each refit."""
    full, others = rows[rows[refit].isna()], rows.groupby(refit, sort=False)
    band = ax.fill_between(full["year"], full["q2.5"], full["q97.5"], color=GREY, alpha=0.25, lw=0)
    named(band, "Full fit: 95% interval")
    named(ax.plot(full["year"], full["q50"], color="black"), "Full fit: median")
    colours = colormaps["turbo"](np.linspace(0.1, 0.9, rows[refit].nunique()))
    style: dict[str, Any] = {"linewidth": 1, "marker": "o", "markersize": 4, "markevery": [-1]}
    return {
        str(name): named(
            ax.plot(path["year"], path["q50"], color=colour, **style), f"{refit} {name}"
        )[0]
        for colour, (name, path) in zip(colours, others, strict=True)
    }
