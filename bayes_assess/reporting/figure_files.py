"""A report's figures as files: PNG, SVG, and the numbers that each one draws."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch

from bayes_assess.reporting import canvas
from bayes_assess.reporting.blocks import Gallery
from bayes_assess.reporting.spreadsheets import write_csv

INDEX = "captions.csv"
_SUFFIXES = ("png", "svg", "csv")


def write(gallery: Gallery, folder: Path) -> None:
    """Write every picture, and the list of their captions, into a scratch folder."""
    folder.mkdir(exist_ok=True)
    for name, figure, _ in gallery.pictures.values():
        (folder / f"{name}.png").write_bytes(gallery.png(figure))
        (folder / f"{name}.svg").write_bytes(canvas.svg(figure))
        write_csv(drawn(figure), folder / f"{name}.csv")
    captions = [(name, caption) for name, _, caption in gallery.pictures.values()]
    write_csv(pd.DataFrame(captions, columns=["figure", "caption"]), folder / INDEX)


def earlier(folder: Path) -> list[str]:
    """Name the files that `write` left in a folder, and none of the user's own."""
    if not (folder / INDEX).is_file():
        return []
    text = (folder / INDEX).read_text(encoding="utf-8", errors="replace")
    names = re.findall(r"^([a-z0-9_]+),", text, re.MULTILINE)
    return [f"{name}.{suffix}" for name in names if name != "figure" for suffix in _SUFFIXES]


def drawn(figure: Figure) -> pd.DataFrame:
    """Return a row for each point: its `panel` and `series`, and `x` with `y` or an interval.

    What has no name, such as a line at zero, is decoration.
    """
    tables = [
        pd.DataFrame({"panel": _title(ax), "series": name, **values, **others})
        for ax in figure.axes
        if ax.get_label() != "<colorbar>"
        for artist, values in _series(ax)
        for name, others in [_described(artist)]
        if name and np.size(values["x"])
    ]
    table = pd.concat(tables, ignore_index=True)
    return table.dropna(subset=list(table.columns[3:]), how="all")


def _title(ax: Axes) -> str:
    return ax.get_title("left") or " by ".join(filter(None, [ax.get_ylabel(), ax.get_xlabel()]))


def _described(artist: Any) -> tuple[str, dict[str, Any]]:
    label = str(artist.get_label() or "")
    return canvas.NAMES.get(artist) or ("" if label.startswith("_") else label, {})


def _series(ax: Axes) -> Iterator[tuple[Any, dict[str, Any]]]:
    for line in ax.lines:
        x, y = np.asarray(line.get_xydata()).T
        if line.get_transform() == ax.transData:
            yield line, {"x": x, "y": y}
        elif line.get_transform() == ax.get_yaxis_transform():  # a level across the panel
            yield line, {"x": [np.nan], "y": y[:1]}
    for bars in (own for own in ax.containers if isinstance(own, BarContainer) and len(own)):
        centres = [round(bar.get_x() + bar.get_width() / 2, 9) for bar in bars]
        yield bars[0], {"x": centres, "y": [bar.get_height() for bar in bars]}
    for steps in (own for own in ax.patches if isinstance(own, StepPatch)):
        heights, edges, _ = steps.get_data()
        yield steps, {"x": (edges[:-1] + edges[1:]) / 2, "y": heights}
    for own in ax.collections:
        if values := _of_collection(own):
            yield own, values


def _of_collection(own: Any) -> dict[str, Any] | None:
    if isinstance(own, PathCollection):
        x, y = np.asarray(own.get_offsets()).T
        return {"x": x, "y": y}
    if isinstance(own, LineCollection):
        ends = np.reshape([one for one in own.get_segments() if len(one) == 2], (-1, 2, 2))
        if (ends[:, 0, 0] == ends[:, 1, 0]).all():
            return {"x": ends[:, 0, 0], "low": ends[:, 0, 1], "high": ends[:, 1, 1]}
        across = {"y": ends[:, 0, 1], "x_low": ends[:, 0, 0], "x_high": ends[:, 1, 0]}
        return {"x": np.full(len(ends), np.nan), **across}
    if isinstance(own, PolyCollection) and own.get_paths():
        corners = np.concatenate([path.vertices for path in own.get_paths()])
        edges = pd.Series(corners[:, 1]).groupby(corners[:, 0]).agg(["min", "max"])
        return {"x": edges.index, "low": edges["min"].to_numpy(), "high": edges["max"].to_numpy()}
    return None
