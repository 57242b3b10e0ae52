"""Plots of a closed-loop evaluation. Each needs no `scenario` if there is only one."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from bayes_assess.errors import check_known
from bayes_assess.reporting.canvas import BLUE, GREY, ORANGE, by_year, panels, plot, ribbon
from bayes_assess.simulation import Evaluation
from bayes_assess.simulation.measures import MEASURES, SOFT_LIMIT

_COLOURS = (BLUE, ORANGE, "#2e7d32", "#8e44ad", "#b3261e", "#00838f", "#5d4037", "#1c2128")
_MARKERS = "os^DvPX"
_THOUSANDS = FuncFormatter(lambda value, _: f"{value:,.10g}")


def _style(i: int) -> dict[str, Any]:
    return {"color": _COLOURS[i % len(_COLOURS)], "marker": _MARKERS[i % len(_MARKERS)]}


def _legend(figure: Figure, handles: list, names: list[str]) -> None:
    figure.legend(handles, names, loc="outside lower center", ncols=min(len(names), 4))


@plot
def trade_offs(
    evaluation: Evaluation, x: str = "years_below_limit", y: str = "mean_catch"
) -> Figure:
    """Plot one measure against another in each scenario, with two Monte Carlo errors either way.

    Parameters
    ----------
    evaluation : Evaluation
        The result of `evaluate`.
    x : str, optional
        The measure along the horizontal axis, as named in the evaluation's `performance`.
    y : str, optional
        That along the vertical axis.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    table = evaluation.performance.set_index(["scenario", "procedure", "measure"]).sort_index()
    for name in (x, y):
        check_known("measure", name, evaluation.performance["measure"].unique().tolist())
    count = len(evaluation.scenarios)
    figure, axes = panels(count, columns=3, height=3.4, width=min(9, 3 + 3 * count))
    for ax, scenario in zip(axes, evaluation.scenarios, strict=True):
        handles = []
        for i, procedure in enumerate(evaluation.procedures):
            a, b = (table.loc[scenario, procedure, name] for name in (x, y))
            bars = {"xerr": 2 * a["mcse"], "yerr": 2 * b["mcse"], "ls": "", "lw": 1}
            handles.append(ax.errorbar(a["value"], b["value"], **bars, **_style(i)))
        ax.set_title(scenario)
        ax.update_datalim([(0, 0)])
        ax.autoscale_view()
        ax.set(xlim=(0, None), ylim=(0, None), xlabel=x.replace("_", " ").capitalize())
        ax.yaxis.set_major_formatter(_THOUSANDS)
    axes[0].set_ylabel(MEASURES[y] if len(MEASURES[y]) < 30 else y.replace("_", " "))
    _legend(figure, handles, list(evaluation.procedures))
    return figure


@plot
def managed_trajectories(evaluation: Evaluation, scenario: str | None = None) -> Figure:
    """Plot biomass and catch under each procedure: medians, 50% and 95% bands, and two runs.

    Parameters
    ----------
    evaluation : Evaluation
        The result of `evaluate`.
    scenario : str, optional
        The name of one of its scenarios.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    count, limit = len(evaluation.procedures), evaluation.limits.B_lim
    figure, axes = panels(2 * count, height=1.9)
    first = ("depletion", "share of B0") if limit is None else ("ssb", "spawning biomass")
    for column, (quantity, label) in enumerate([first, ("catch", "catch")]):
        for ax, name in zip(axes[column::2], evaluation.procedures, strict=True):
            series = evaluation.trajectories(name, scenario)
            years, values = series["year"].to_numpy(), series[quantity].to_numpy()
            ribbon(ax, years, values)
            ax.plot(years, values[:2].T, color=ORANGE, lw=0.6)
            if not column:
                ax.axhline(limit or SOFT_LIMIT, color="black", ls="--", lw=0.8)
            by_year(ax, f"{name}: {label}")
        top = max(ax.get_ylim()[1] for ax in axes[column::2])
        for ax in axes[column::2]:
            ax.set_ylim(0, top)
    return figure


@plot
def yield_and_biomass(evaluation: Evaluation, scenario: str | None = None) -> Figure:
    """Plot each procedure's median path, ending at its mark, over the equilibrium yield curve.

    Parameters
    ----------
    evaluation : Evaluation
        The result of `evaluate`.
    scenario : str, optional
        The name of one of its scenarios.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    figure, (ax,) = panels(1, height=4.4, width=7)
    curve = evaluation.equilibrium(scenario=scenario)
    handles = ax.plot(curve["ssb"], curve["catch"], color=GREY, lw=2)
    for i, name in enumerate(evaluation.procedures):
        series = evaluation.trajectories(name, scenario)
        ssb, catch = (np.median(series[key], axis=0) for key in ("ssb", "catch"))
        handles += ax.plot(ssb, catch, lw=1, markevery=[-1], markersize=8, **_style(i))
    _limits(ax, evaluation)
    ax.set(xlabel="Spawning biomass", ylabel="Catch", xlim=(0, None), ylim=(0, None))
    ax.xaxis.set_major_formatter(_THOUSANDS)
    ax.yaxis.set_major_formatter(_THOUSANDS)
    ax.locator_params(axis="x", nbins=6)
    _legend(figure, handles, ["Equilibrium", *evaluation.procedures])
    return figure


def _limits(ax: Axes, evaluation: Evaluation) -> None:
    for name, side in (("B_lim", "right"), ("B_pa", "left")):
        if (level := getattr(evaluation.limits, name)) is not None:
            ax.axvline(level, color="black", ls="--", lw=0.8)
            ax.text(level, 1.01, name, transform=ax.get_xaxis_transform(), ha=side)
