"""Years as fisheries write them: split years, dates, quarters and years with a remark."""

import re
from datetime import date

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_YEAR = r"([12]\d{3})"
_SPLIT = re.compile(_YEAR + r" ?[/–—_-] ?(\d{4}|\d\d?)")
_QUARTER = re.compile(_YEAR + r"[ _:./-]?q([1-4])|q([1-4])[ _:./-]?" + _YEAR)
_DATE = re.compile(_YEAR + r"[/-](\d\d?)(?:[/-](\d\d?)(?:[ t][\d:.]+z?)?)?")
_REMARK = re.compile(
    r"^(fy|y|x|\[) ?(?=[12]\d{3})|(?<=\d) ?(\]|\(.*\)|\[.*\]|[*†‡¹²³⁴]+|[a-gp]\)?|年度?)$"
)


def is_year(cell: str) -> bool:
    """Say whether a cell is a calendar year or a split year."""
    return bool(re.fullmatch(_YEAR, _bare(cell))) or _split(_bare(cell)) is not None


def is_time(cell: str) -> bool:
    """Say whether a cell is a year, or a date or quarter within one."""
    return is_year(cell) or _moment(_bare(cell)) is not None


def as_decimal_years(cells: list[str]) -> tuple[list[str], bool]:
    """Rewrite a column of times as numbers, and say whether they were split years.

    A split year becomes its first year, and a quarter or month its middle.
    """
    bare = [_bare(cell) for cell in cells]
    # 2001-02 is a split year only among others: it may be February.
    is_split = any(map(_split, bare)) and all(_split(c) or _moment(c) is None for c in bare)
    times = map(_split if is_split else _moment, bare)
    written = [
        (short if short.isdigit() else cell) if time is None else f"{time:.10g}"
        for cell, short, time in zip(cells, bare, times, strict=True)
    ]
    return written, is_split


def _bare(cell: str) -> str:
    return _REMARK.sub("", cell.lower())


def _split(text: str) -> int | None:
    match = _SPLIT.fullmatch(text)
    return int(match[1]) if match and str(int(match[1]) + 1).endswith(match[2]) else None


def _moment(text: str) -> float | None:
    if match := _QUARTER.fullmatch(text):
        return int(match[1] or match[4]) + (int(match[2] or match[3]) - 0.5) / 4
    if not (match := _DATE.fullmatch(text)):
        return None
    try:
        day = date(int(match[1]), int(match[2]), int(match[3] or 15))
    except ValueError:
        return None
    return day.year + round((day - date(day.year, 1, 1)).days / 366, 3)
