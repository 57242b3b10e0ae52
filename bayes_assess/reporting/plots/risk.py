"""Plots of a screening."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_assess.errors import InputError
from bayes_assess.reporting.canvas import BLUE, GREY, ORANGE, panels, plot
from bayes_assess.screening import Screening, ordination
from bayes_assess.screening.scores import HIGH, MEDIUM

_STYLES = {"high": ("#b3261e", "^"), "medium": (ORANGE, "s"), "low": (BLUE, "o")}
_LABELLED = 30


@plot
def psa_scores(result: Screening) -> Figure:
    """Plot productivity against susceptibility. Numbers are ranks, and marks the final risk.

    Parameters
    ----------
    result : Screening
        That of `screening.screen`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    figure, (ax,) = panels(1, height=5.2, width=6.5)
    if result.psa is None or "psa_distance" not in result.table:
        raise InputError("No species in this screening has PSA scores.")
    table = result.table.dropna(subset="psa_distance")
    angle = np.linspace(0, np.pi / 2, 100)
    for radius in (MEDIUM, HIGH):
        ax.plot(radius * np.cos(angle), radius * np.sin(angle), color=GREY, lw=0.8, ls="--")
    columns = result.psa.estimate["risk"].index.get_indexer(table["species"])
    x, y = (
        np.quantile(result.psa.draws[axis][:, columns], [0.025, 0.975], axis=0)
        for axis in ("productivity", "susceptibility")
    )
    ax.hlines(table["susceptibility"], *x, color=GREY, lw=0.8)
    ax.vlines(table["productivity"], *y, color=GREY, lw=0.8)
    _points(ax, table, "productivity", "susceptibility")
    ax.set(xlim=(0.9, 3.1), ylim=(0.9, 3.1), aspect="equal")
    ax.set(xlabel="Productivity score (3 is least productive)", ylabel="Susceptibility score")
    return figure


@plot
def similarity(result: Screening) -> Figure:
    """Plot the ordination of the quantitative PSA.

    Parameters
    ----------
    result : Screening
        That of `screening.screen`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    if result.quantitative_psa is None:
        raise InputError("This screening has no quantitative PSA.")
    points = ordination(result.quantitative_psa)
    figure, (ax,) = panels(1, height=4, width=6.5)
    _points(ax, result.table.join(points, on="species", how="inner"), "axis_1", "axis_2")
    ax.set(xlabel="Axis 1 (higher risk to the right)", ylabel="Axis 2", xticks=[], yticks=[])
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_title(f"Stress {points.attrs['stress']:.2f}")
    return figure


def _points(ax: Axes, table: pd.DataFrame, x: str, y: str) -> None:
    for risk, (colour, marker) in _STYLES.items():
        rows = table[table["risk"] == risk]
        ax.scatter(rows[x], rows[y], color=colour, marker=marker, label=risk, zorder=3)
    for place, ranks in table.head(_LABELLED).round(3).groupby([x, y])["rank"]:
        label = ", ".join(map(str, ranks.head(3))) + "…" * (len(ranks) > 3)
        ax.annotate(label, place, xytext=(4, 4), textcoords="offset points")
    ax.legend(title="Final risk", loc="upper left", bbox_to_anchor=(1, 1))
