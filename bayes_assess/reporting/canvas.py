"""What every plot shares: the style, the grid of panels and the mark of an unconverged fit."""

import functools
import io
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec
from weakref import WeakKeyDictionary

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

BLUE, ORANGE, GREY = "#1f5c8b", "#d9730d", "#8a8f98"
WIDTH = 9.0
#: What each artist shows, where no legend says so.
NAMES: WeakKeyDictionary[Any, tuple[str, dict[str, np.ndarray]]] = WeakKeyDictionary()
_LEVELS: list[Any] = [(ORANGE, "-"), ("black", "--"), ("#b3261e", ":"), (GREY, "-.")]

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
    "svg.fonttype": "none",  # text stays text, which an editor can change
    "svg.hashsalt": "bayes-assess",
}

#: What XML cannot hold.
_ILLEGAL = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")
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
    values = np.quantile(draws, [0.025, 0.25, 0.5, 0.75, 0.975], axis=0)
    prefix = label and f"{label}: "
    for share, ends in {"95%": values[[0, 4]], "50%": values[[1, 3]]}.items():
        band = ax.fill_between(x, *ends, color=colour, alpha=0.2, linewidth=0)
        named(band, f"{prefix}{share} interval")
    named(ax.plot(x, values[2], color=colour, label=label), f"{prefix}median")


def named(drawn: Any, name: str, **columns: Any) -> Any:
    """Say what an artist, or a list of them, shows in the figure's data. Return it.

    `columns` are what each point shows by its size or colour.
    """
    for artist in drawn[:1] if isinstance(drawn, list | tuple) else [drawn]:
        NAMES[artist] = name, {key: np.asarray(values) for key, values in columns.items()}
    return drawn


def levels(ax: Axes, values: Mapping[str, float], key: bool = True) -> None:
    """Draw reference levels across a panel. Those that are equal share a line."""
    names: dict[float, list[str]] = {}
    for name, value in values.items():
        names.setdefault(value, []).append(name)
    lines = [
        ax.axhline(value, label=" = ".join(own), linewidth=1, color=colour, linestyle=dashes)
        for (value, own), (colour, dashes) in zip(names.items(), _LEVELS, strict=False)
    ]
    if key and lines:
        ax.legend(
            handles=lines,
            fontsize=8,
            ncols=len(lines),
            columnspacing=1,
            handletextpad=0.4,
            loc="upper right",
            borderaxespad=0,
        )
        ax.set_ylim(top=1.12 * ax.get_ylim()[1])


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


def svg(figure: Figure) -> bytes:
    """Render a figure that `png` has laid out."""
    buffer, layout = io.BytesIO(), figure.get_layout_engine()
    before = figure.dpi, figure.canvas
    try:
        figure.set_layout_engine("none")
        with mpl.rc_context(_STYLE):
            FigureCanvasSVG(figure).print_svg(buffer, metadata={"Date": None, "Creator": None})
    finally:
        figure.set_dpi(before[0])
        figure.set_canvas(before[1])
        figure.set_layout_engine(layout)
    return _ILLEGAL.sub(b" ", buffer.getvalue())
