"""Tables as R prints and writes them, mended so that each column has a heading of its own.

SAM's ``summary(fit)`` has its years as row names, and a bare Low and High after each estimate.
"""

import re
from itertools import dropwhile

from bayes_assess.data.donors.uncertainty import ERROR_WORDS
from bayes_assess.data.other_results.headings import meaning
from bayes_assess.data.tables.grids import WHITESPACE, Grid
from bayes_assess.data.tables.headings import plain
from bayes_assess.data.tables.numbers import is_missing, readings
from bayes_assess.data.tables.table import YEAR
from bayes_assess.data.tables.times import is_year
from bayes_assess.errors import InputError

_BOUNDS = {word: side for side in ("low", "high") for word in ERROR_WORDS[side]}
#: R, readr and pandas number a repeated heading: Low.1 or Low...3.
_BARE = re.compile(r"([a-z]+)(?:\.+\d+)?")


def mended(grid: Grid, name: str) -> Grid:
    """Head the row names and the bare bounds, and join the blocks of a wrapped printout."""
    rows = list(grid.rows)
    if grid.separator == WHITESPACE:
        rows = [row if _is_data(row) else _whole_headings(row) for row in rows]
    tops = [i for i, row in enumerate(rows) if _is_header(row) and _block(rows, i)]
    tops = list(dropwhile(lambda i: not any(map(meaning, rows[i])), tops))
    if not tops:
        return grid
    top, *later = tops
    is_printed = grid.separator == WHITESPACE and len(rows[top]) < len(rows[_block(rows, top)[0]])
    for start in later:
        if is_printed:
            _join(rows, top, start, name)
        elif rows[start] != rows[top] and any(map(meaning, rows[start])):
            raise InputError(f"{name}, row {start + 1}: a second table starts here. Keep one.")
    body = [rows[i] for i in _block(rows, top)]
    rows[top] = _with_bounds_named(_with_row_names(rows[top], body, name), name)
    return Grid(rows, grid.separator)


def _is_data(row: list[str]) -> bool:
    return any(map(is_year, row[:2])) or sum(bool(readings(cell)) for cell in row) > 1


def _is_header(row: list[str]) -> bool:
    filled = [cell for cell in row if not is_missing(cell)]
    return bool(filled) and not any(map(readings, filled)) and not _is_data(row)


def _block(rows: list[list[str]], top: int) -> list[int]:
    """Return the rows of numbers that follow a row of headings."""
    found = []
    for i in range(top + 1, len(rows)):
        if _is_data(rows[i]):
            found.append(i)
        elif _is_header(rows[i]):
            break
    return found


def _whole_headings(words: list[str]) -> list[str]:
    """Put together what spaces split: ``R(age 1)``, or ``SSB (t)``."""
    headings: list[str] = []
    for word in words:
        if headings and (word.startswith("(") or headings[-1].count("(") > headings[-1].count(")")):
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    return headings


def _join(rows: list[list[str]], top: int, start: int, name: str) -> None:
    """Move the columns that the console wrapped back beside the first, keeping row numbers."""
    first, more = _block(rows, top), _block(rows, start)
    if [rows[i][0] for i in first] != [rows[i][0] for i in more]:
        raise InputError(
            f"{name}, row {start + 1}: more headings, over other years than the first. If R "
            "printed the table in blocks, copy all of each, or save it with write.csv."
        )
    for i in more:
        if len(rows[i]) != len(rows[start]) + 1:
            raise InputError(
                f"{name}, row {i + 1}: {len(rows[i]) - 1} values under {len(rows[start])} "
                "headings. Write NA in empty cells."
            )
    rows[top] = rows[top] + rows[start]
    for i, j in zip(first, more, strict=True):
        rows[i], rows[j] = rows[i] + rows[j][1:], []
    rows[start] = []


def _width(row: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell), default=0)


def _with_row_names(header: list[str], body: list[list[str]], name: str) -> list[str]:
    """As in R, a header that is one short leaves out the heading of the row names."""
    is_short = all(len(row) == len(header) + 1 for row in body)
    if any(plain(heading) in YEAR for heading in header):
        numbered = all(row[0].isdigit() and _width(row) > _width(header) for row in body)
        year = next(i for i, heading in enumerate(header) if plain(heading) in YEAR)
        if is_short and numbered and all(is_year(row[year + 1]) for row in body):
            return ["", *header]
        return header
    if not is_year(body[0][0]):
        return header
    if not header[0] or re.fullmatch(r"Unnamed: 0|X|\.\.\.1", header[0]):
        return ["year", *header[1:]]
    # A spreadsheet pads the short header at its end.
    if (is_short or meaning(header[0])) and max(map(_width, body)) == _width(header) + 1:
        return ["year", *header]
    if meaning(header[0]):
        raise InputError(
            f"{name}: the first column looks like years, but is headed '{header[0]}'. Head the "
            "years 'year', and put each other heading over its own column."
        )
    return header


def _with_bounds_named(header: list[str], name: str) -> list[str]:
    """Name each bare pair of bounds after the column that it follows or stands around."""
    matches = [_BARE.fullmatch(heading.lower()) for heading in header]
    sides = [_BOUNDS.get(match[1]) if match else None for match in matches]
    named, i = list(header), 0
    while i < len(header):
        three = sides[i : i + 3]
        owner = i + three.index(None) if None in three[:2] else None
        is_series = owner is not None and header[owner] and plain(header[owner]) not in YEAR
        if owner is not None and is_series and set(three) == {None, "low", "high"}:
            for place in {i, i + 1, i + 2} - {owner}:
                named[place] = f"{header[owner]} {sides[place]}"
            i += 3
        elif sides[i]:
            raise InputError(
                f"{name}: column {i + 1}, '{header[i]}', could be a bound of more than one "
                "series. Head the bounds like 'SSB_low' and 'SSB_high'."
            )
        else:
            i += 1
    return named
