"""What every plot shares: the style, the grid of panels and the mark of an unconverged fit."""

import functools
import io
import math
from collections.abc import Callable
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

BLUE, ORANGE, GREY = "#1f5c8b", "#d9730d", "#8a8f98"
WIDTH = 9.0

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name with dollar signs is a name
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 8),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # placing titles automatically is slow
    "font.size": 9,
    "legend.frameon": False,
}

_P = ParamSpec("_P")


class _Figure(Figure):
    """Shows itself in a notebook without pyplot, which would keep every figure alive."""

    def _repr_png_(self) -> bytes:
        return png(self, dpi=90)


def plot(function: Callable[_P, Figure]) -> Callable[_P, Figure]:
    """Draw in the house style, and mark the figure if its first argument is an unconverged fit."""

    @functools.wraps(function)
    def styled(*arguments: _P.args, **keywords: _P.kwargs) -> Figure:
        with mpl.rc_context(_STYLE):
            figure = function(*arguments, **keywords)
            if not getattr([*arguments, *keywords.values()][0], "converged", True):
                figure.suptitle("NOT CONVERGED", color="#b3261e", fontweight="bold")
        return figure

    return styled


def panels(
    count: int, columns: int = 2, height: float = 2.6, width: float = WIDTH
) -> tuple[Figure, list[Axes]]:
    """Return a figure with `count` panels."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = _Figure(figsize=(width, rows * height), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def by_year(ax: Axes, title: str, *, from_zero: bool = True) -> None:
    """Finish a panel that has years along the bottom."""
    ax.set_title(title)
    ax.xaxis.set_major_locator(MaxNLocator(nbins=6, integer=True, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    if from_zero:
        ax.set_ylim(bottom=0)


def ribbon(ax: Axes, x: Any, draws: np.ndarray, colour: str = BLUE, label: str = "") -> None:
    """Draw the median and the 50% and 95% intervals of draws, one a row."""
    levels = np.quantile(draws, [0.025, 0.25, 0.5, 0.75, 0.975], axis=0)
    for low, high in (levels[[0, 4]], levels[[1, 3]]):
        ax.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
    ax.plot(x, levels[2], color=colour, label=label)


def pooled(draws: xr.DataArray) -> np.ndarray:
    """Join the chains along the first axis."""
    return draws.to_numpy().reshape(-1, *draws.shape[2:])


def png(figure: Figure, dpi: int = 130) -> bytes:
    """Render a figure."""
    buffer, before = io.BytesIO(), (figure.dpi, figure.canvas)
    try:
        figure.set_dpi(dpi)
        with mpl.rc_context(_STYLE):  # `savefig` would draw it twice, once for the layout
            FigureCanvasAgg(figure).print_png(buffer, metadata={"Software": None})
    finally:
        figure.set_dpi(before[0])
        figure.set_canvas(before[1])
    return buffer.getvalue()
