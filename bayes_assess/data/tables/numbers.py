"""Numbers as people write them: decimal commas, thousands separators and marks for no value."""

import re
from collections.abc import Iterable

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "null", "none", "missing", "unknown"}
    | {"nd", "n.d.", "n/d", "s/d", "no data", "not available", "no survey", "#div/0!", "#value!"}
    | {"#num!", "-", "--", "---", ".", "..", "...", "…", "–", "—", "?", "*", ":"}
)

_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d+)?")
_READINGS = {
    ".": re.compile(r"[+-]?(([1-9]\d{0,2}(,\d{2,3})*,\d{3}|\d+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d+)?|,\d+)([eE][+-]?\d+)?"),
}


def is_missing(cell: str) -> bool:
    """Say whether a cell marks the lack of a value in words or signs."""
    return cell.lower() in MISSING


def readings(cell: str) -> dict[str, float]:
    """Return the cell's value under each decimal mark that makes it a number."""
    cell = cell.replace("−", "-").rstrip("*†‡ ")  # the mark of a footnote
    if _SPACED.fullmatch(cell):
        cell = re.sub("[ '’]", "", cell)
    return {
        mark: float(cell.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, pattern in _READINGS.items()
        if pattern.fullmatch(cell)
    }


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that some cell can only be read with."""
    candidates = (readings(cell) for cell in cells if "." in cell or "," in cell)
    return {next(iter(found)) for found in candidates if len(found) == 1}
