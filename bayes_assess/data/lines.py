"""Text files without headings, whose numbers get their meaning from their position."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from bayes_assess.data.tables.grids import MAX_CELLS, MAX_ROWS
from bayes_assess.errors import InputError
from bayes_assess.files import decode, read_bytes

_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eEdD][+-]?[0-9]+)?")


class Line(NamedTuple):
    """A line of text, and where it stands."""

    path: Path
    number: int
    text: str

    def error(self, cause: str) -> InputError:
        """Return an error that names the file and the line."""
        return InputError(f"{self.path}, line {self.number}: {cause}")

    def whole(self, what: str, value: float, lowest: int, highest: int) -> int:
        """Return a value of this line as a whole number within limits."""
        if not (lowest <= value <= highest and value % 1 == 0):
            raise self.error(
                f"{what} must be a whole number from {lowest} to {highest}, not {value:g}."
            )
        return int(value)


def read_lines(path: Path) -> list[Line]:
    """Return every line of a file, blank ones too, without the space around it."""
    text = decode(read_bytes(path), str(path))
    if not text.strip():
        raise InputError(f"{path} is empty.")
    if text.count("\n") > MAX_ROWS or len(text) > 10 * MAX_CELLS:
        raise InputError(
            f"{path}: over the limit of {MAX_ROWS:,} lines or {10 * MAX_CELLS:,} characters."
        )
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("−", "-")
    return [Line(path, i, line.strip()) for i, line in enumerate(text.split("\n"), start=1)]


def as_number(word: str) -> float | None:
    """Read a finite number as C or Fortran writes it, or return None."""
    if not _NUMBER.fullmatch(word):
        return None
    value = float(word.lower().replace("d", "e"))
    return value if math.isfinite(value) else None
