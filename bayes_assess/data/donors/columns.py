"""The columns of a table of results, under the headings of ICES and in plain words."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from bayes_assess.data.tables.headings import plain
from bayes_assess.data.tables.numbers import is_missing
from bayes_assess.data.tables.table import Table
from bayes_assess.errors import InputError

#: The spellings of each series and reference point, in lower case and without marks.
SPELLINGS = {
    "F": ("f", "fbar", "fishingpressure", "meanf", "fishingmortality"),
    "U": ("u", "harvestrate", "exploitationrate"),
    "F_over_FMSY": ("foverfmsy", "ffmsy", "fdivfmsy"),
    "U_over_UMSY": ("uoverumsy", "uumsy", "udivumsy"),
    "ssb": ("ssb", "stocksize"),
    "B_over_BMSY": ("boverbmsy", "bbmsy", "bdivbmsy", "ssboverssbmsy", "ssbssbmsy"),
    "F_MSY": ("fmsy",),
    "U_MSY": ("umsy",),
    "B_MSY": ("bmsy", "ssbmsy"),
    "MSYBtrigger": ("msybtrigger",),
}
_STOCK = ("stock", "stockkeylabel", "fishstock", "stockcode", "stockid")
#: A bracket that changes what a column is, as in "F (relative)".
_QUALIFIED = re.compile(r"[(\[].*(msy|rel|ratio|log|\bln\b|low|high|upper)", re.IGNORECASE)
_LOGARITHM = re.compile(r"[(\[].*(log|\bln\b)", re.IGNORECASE)
_PERCENT = re.compile(r"%|per ?cent", re.IGNORECASE)


@dataclass
class Columns:
    """A table whose columns are found by any spelling, and read once for all its stocks."""

    table: Table
    _headings: dict[str, list[str]] = field(default_factory=dict)
    _values: dict[str, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for heading in self.table.columns:
            self._headings.setdefault(plain(heading).replace("_", ""), []).append(heading)

    def find(self, spellings: Iterable[str]) -> str | None:
        """Return the one heading that has any of the spellings."""
        found = [heading for name in spellings for heading in self._headings.get(name, [])]
        if len(found) > 1:
            raise InputError(
                f"{self.table.name}: the columns {found} could each be the one to read. Keep one."
            )
        self.table.use("a result", *found)
        return found[0] if found else None

    def values(self, heading: str, signed: bool = False) -> np.ndarray:
        """Read a column of numbers, which may be negative only if `signed`."""
        if heading not in self._values:
            values = self.table.numbers(heading) if signed else self.table.amounts(heading)
            for row in np.flatnonzero((values < 0) & (not signed)):
                raise self.table.error(
                    heading, row, f"{values[row]:g} is negative. Leave it empty if unknown."
                )
            self._values[heading] = values
        return self._values[heading]

    def series(self, key: str, rows: np.ndarray) -> np.ndarray:
        """Read some rows of one of the `SPELLINGS`, as NaN if the table lacks it."""
        heading = self.find(SPELLINGS[key])
        if heading is None:
            return np.full(rows.size, np.nan)
        if _LOGARITHM.search(heading) or ("MSY" not in key and _QUALIFIED.search(heading)):
            raise InputError(
                f"{self.table.name}: the column '{heading}' may not be plain {key}. Head it "
                f"'{key}' if it is, or 'F_over_FMSY' or 'B_over_BMSY' if it is such a ratio."
            )
        return self.values(heading)[rows] / (100 if self.is_percentage(key) else 1)

    def is_percentage(self, key: str) -> bool:
        """Say whether the heading of one of the `SPELLINGS` marks it as a percentage."""
        return bool(_PERCENT.search(self.find(SPELLINGS[key]) or ""))

    def reference(self, key: str, rows: np.ndarray) -> np.ndarray:
        """Read a reference point, where zero marks none. A single value holds for every year."""
        values = self.series(key, rows)
        distinct = np.unique(values[values > 0])
        if distinct.size == 1:
            return np.full(rows.size, distinct[0])
        return np.where(values > 0, values, np.nan)

    def texts(self, spelling: str, rows: np.ndarray) -> np.ndarray:
        """Read some rows as text, which is empty where there is none."""
        heading = self.find([spelling])
        cells = [self.table.columns[heading][row] if heading else "" for row in rows]
        return np.array(["" if is_missing(cell) else cell for cell in cells])

    def stocks(self, unnamed: str) -> dict[str, np.ndarray]:
        """Return each stock's rows. Without a column of names, all belong to `unnamed`."""
        heading = next(filter(None, (self.find([name]) for name in _STOCK)), None)
        if heading is None:
            return {unnamed: np.arange(len(self.table.places))}
        found: dict[str, list[int]] = {}
        spelt: dict[str, str] = {}
        for row, stock in enumerate(self.table.columns[heading]):
            if is_missing(stock):
                raise self.table.error(heading, row, "is empty. Name the stock in every row.")
            key = unicodedata.normalize("NFKC", stock).casefold().rstrip(".")
            found.setdefault(spelt.setdefault(key, stock), []).append(row)
        return {stock: np.array(rows) for stock, rows in found.items()}
