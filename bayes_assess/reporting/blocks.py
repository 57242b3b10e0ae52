"""The tables and figures that both the web page and the Word summary show."""

import base64
import re
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from bayes_assess.reporting import canvas

#: The shades of probabilities from 50%, 60%, 70%, 80% and 90%.
SHADES = ("edf7ed", "d5ecd5", "b8dfb8", "97d097", "72bf72")


class Table(NamedTuple):
    """A table of text, whose first column names the rows."""

    caption: str
    cells: pd.DataFrame
    note: str = ""
    #: For some cells, by row and column number, the place of their colour in `SHADES`.
    shades: dict[tuple[int, int], int] | None = None


class Picture(NamedTuple):
    """A figure, with the name of its files."""

    name: str
    figure: Figure
    caption: str


def matrix(caption: str, probabilities: pd.DataFrame, shaded: bool = True, note: str = "") -> Table:
    """Return probabilities by option and year as whole percentages, shaded as they are shown."""
    whole = (100 * probabilities).round().astype(int)
    cells = whole.astype(str).mask(probabilities < 0.01, "<1").mask(probabilities > 0.99, ">99")
    shades = {
        (row, column + 1): min(value // 10, 9) - 5
        for row, values in enumerate(whole.to_numpy().tolist())
        for column, value in enumerate(values)
        if shaded and value >= 50
    }
    return Table(
        caption, cells.rename(columns=str).rename_axis("Option").reset_index(), note, shades
    )


class Gallery:
    """The pictures that a report has shown. Each is drawn once, however often it is used."""

    def __init__(self) -> None:
        self.pictures: dict[str, Picture] = {}
        self._drawn: dict[Figure, bytes] = {}

    def png(self, figure: Figure) -> bytes:
        """Render a figure."""
        if figure not in self._drawn:
            self._drawn[figure] = canvas.png(figure)
        return self._drawn[figure]

    def show(self, name: str, figure: Figure, caption: str) -> str:
        """Keep a picture under a name that is safe for a file, and return it for a page."""
        if all(figure is not known.figure for known in self.pictures.values()):
            name = stem = re.sub(r"[^a-z0-9]+", "_", name.lower())[:60].strip("_") or "figure"
            while name in self.pictures:
                name = f"{stem}_{len(name) + len(self.pictures)}"
            self.pictures[name] = Picture(name, figure, caption)
        return base64.b64encode(self.png(figure)).decode()
