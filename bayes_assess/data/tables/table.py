"""Finding the table in a file as people save it, and reading its columns."""

import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, zip_longest

import numpy as np
import pandas as pd

from bayes_assess.data.stock import noted
from bayes_assess.data.tables.grids import WHITESPACE, Grid, Source, grids
from bayes_assess.data.tables.headings import plain
from bayes_assess.data.tables.numbers import decimal_marks, is_missing, readings
from bayes_assess.data.tables.times import as_decimal_years, is_time, is_year
from bayes_assess.errors import InputError

YEAR = (
    *("year", "years", "yr", "yrs", "yy", "fishing_year", "fishyear", "fyear", "tsyear"),
    *("año", "ano"),
    *("année", "annee", "anno", "jahr", "jaar", "år", "ár", "aar", "vuosi", "rok", "год", "έτος"),
    *("年", "年度", "年份", "연도", "time", "timec", "timei", "timei1", "timei_1", "date"),
)

_TOTALS = re.compile(
    r"((grand )?totals?:?|sum|mean|average)( \(?\d{4} ?[-–] ?\d+\)?)?", re.IGNORECASE
)
_FOOTNOTE = re.compile(r"\*+\s|\W+$|(notes?|sources?)\s*:", re.IGNORECASE)
_HEADER_WITHIN = 200
_NINES = [10.0**digits - 1 for digits in range(2, 10)]


@dataclass(frozen=True)
class Table:
    """Columns of text under their headings, with what is needed to point at a cell."""

    name: str
    #: The heading of the column that the table was found by, usually the year.
    key: str
    columns: dict[str, list[str]]
    #: Where each row stands in the source, such as "row 7".
    places: list[str]
    separator: str | None
    #: What the source held besides the table, and how its numbers were understood.
    notes: list[str] = field(default_factory=list)
    #: What each column has been read as, by its heading.
    roles: dict[str, str] = field(default_factory=dict)
    #: Whether its years were written like 1986/87.
    split_years: bool = False

    def use(self, role: str, *columns: str | None) -> None:
        """Record what the columns are read as."""
        self.roles.update(dict.fromkeys(filter(None, columns), role))

    def rows(self, keep: Iterable[bool]) -> "Table":
        """Return some of the rows, as a table that shares this one's notes and roles."""
        keep = list(keep)
        columns = {heading: list(compress(cells, keep)) for heading, cells in self.columns.items()}
        return replace(self, columns=columns, places=list(compress(self.places, keep)))

    def find(self, names: Collection[str]) -> str | None:
        """Return the heading that is the first of `names` to appear, in any letter case."""
        for name in names:
            found = [heading for heading in self.columns if plain(heading) == name]
            if len(found) > 1:
                raise InputError(f"{self.name}: the columns {found} are both '{name}'. Keep one.")
            if found:
                return found[0]
        return None

    def error(self, column: str, row: int | np.integer, cause: str) -> InputError:
        """Return an error that names the file, row and column of a cell."""
        return InputError(f"{self.name}, {self.places[row]}, column '{column}': {cause}")

    def is_numeric(self, column: str) -> bool:
        """Say whether the column holds any number."""
        return any(readings(cell) for cell in self.columns[column])

    def numbers(self, column: str) -> np.ndarray:
        """Read a column as floats, with NaN for no value, which −99 or −999 marks too."""
        values = self._floats(column)
        return self._without(column, values, _is_negative_nines(values))

    def amounts(self, column: str, markers: Collection[float] | None = (-1, -9)) -> np.ndarray:
        """As `numbers`, where none can be negative, so that more of them can mark a gap.

        They are the `markers`, and a row of nines that is far above every other value. With None,
        negative values are left for the caller to list.
        """
        values = self._floats(column)
        gaps = _is_far_nines(values)
        if markers is not None:
            gaps |= _is_negative_nines(values) | np.isin(values, list(markers))
        return self._without(column, values, gaps)

    def lenient(self, column: str) -> np.ndarray:
        """Read a column only to see what it holds: a cell that is no amount is NaN, in silence."""
        values = np.full(len(self.places), np.nan)
        for row in range(values.size):
            with suppress(InputError):
                values[row] = self._number(column, row)
        gaps = _is_far_nines(values) | _is_negative_nines(values) | np.isin(values, [-1, -9])
        return np.where(gaps, np.nan, values)

    def _floats(self, column: str) -> np.ndarray:
        return np.array([self._number(column, row) for row in range(len(self.places))])

    def _without(self, column: str, values: np.ndarray, gaps: np.ndarray) -> np.ndarray:
        for value in np.unique(values[gaps]):
            note = f"{self.name}: {value:.10g} in column '{column}' is read as a mark for no value."
            if note not in self.notes:
                noted(self.notes, note)
        return np.where(gaps, np.nan, values)

    def whole_numbers(self, column: str, lowest: int, highest: int) -> np.ndarray:
        """Read a column of years or ages, which needs a value in every row."""
        values = self.numbers(column)
        for row in np.flatnonzero(~((values >= lowest) & (values <= highest) & (values % 1 == 0))):
            cell = self.columns[column][row]
            raise self.error(
                column, row, f"'{cell}' is not a whole number from {lowest} to {highest}."
            )
        return values.astype(int)

    @cached_property
    def _marks(self) -> set[str]:
        marks = decimal_marks(cell for column in self.columns.values() for cell in column)
        # Only files with semicolons commonly come from places that write 1.234 for 1234.
        return marks or (set() if self.separator == ";" else {"usual"})

    def _number(self, column: str, row: int) -> float:
        cell = self.columns[column][row]
        if is_missing(cell):
            return np.nan
        found = readings(cell)
        values = set(found.values())
        if not values or not np.isfinite(max(values)):
            advice = "" if column == self.key else " Leave it empty if unknown."
            raise self.error(column, row, f"'{cell}' is not a number.{advice}")
        if len(values) == 1:
            return values.pop()
        if self._marks == {"usual"} and "." in cell:
            return found["."]
        if self._marks not in ({"."}, {","}):
            low, high = sorted(values, key=abs)
            raise self.error(
                column,
                row,
                f"'{cell}' could be {low:g} or {high:.0f}. Save the table without thousands "
                "separators, and with decimal points and commas between the columns.",
            )
        (mark,) = self._marks
        note = (
            f"{self.name}: '{mark}' is the decimal mark, so the other mark in column '{column}' "
            "is read as a thousands separator."
        )
        if mark not in cell and note not in self.notes:
            self.notes.append(note)
        return found[mark]


def _is_negative_nines(values: np.ndarray) -> np.ndarray:
    return np.isin(-values, [*_NINES, *(n + tail for n in _NINES for tail in (0.9, 0.99))])


def _is_far_nines(values: np.ndarray) -> np.ndarray:
    nines = np.isin(values, _NINES)
    others = values[~nines & (values > 0)]
    return nines & (values > (20 * others.max() if others.size > 5 else np.inf))


def read_table(
    source: Source,
    role: str,
    key: Collection[str] = YEAR,
    rewrite: Callable[[Grid, str], Grid] = lambda grid, _: grid,
) -> Table:
    """Find the table whose header has one of the `key` headings, with numbers below it.

    `role`, such as "catch", names a DataFrame in messages and is the sheet to look for in a
    workbook. A table that runs across the page, with its key in the first column, is turned.
    `rewrite` may first mend each grid, given the source's name.
    """
    name = f"The {role} table" if isinstance(source, pd.DataFrame) else str(source)
    tried = []
    for grid in (rewrite(grid, name) for grid in grids(source, name, role)):
        if header := _header(grid.rows, key):
            return _table(name, grid, *header, "row")
        tried.append(grid)
    for grid in tried:
        if table := _turned(name, grid, key) or _first_column_as_year(name, grid, key):
            return table
    if not any(cell for row in tried[-1].rows for cell in row):
        raise InputError(f"{name} is empty.")
    raise InputError(
        f"{name}: found no header row with a '{next(iter(key))}' column, another column beside "
        "it and numbers below it."
    )


def read_named_table(source: Source, role: str, key: Collection[str]) -> Table:
    """As `read_table`, where the `key` column holds names and a row need have no number."""
    name = f"The {role} table" if isinstance(source, pd.DataFrame) else str(source)
    for grid in grids(source, name, role):
        for i, row in enumerate(grid.rows[:_HEADER_WITHIN]):
            headings = [plain(cell) for cell in row]
            columns = [headings.index(heading) for heading in key if heading in headings]
            if columns and sum(map(bool, row)) > 1:
                table = _table(name, grid, i, columns[0], "row", named=True)
                if not table.places:
                    raise InputError(f"{name} has no rows below its header.")
                return table
    raise InputError(
        f"{name}: found no header row with a '{next(iter(key))}' column and another beside it."
    )


def _header(rows: list[list[str]], key: Collection[str]) -> tuple[int, int] | None:
    """Return the row of the header and the column of the key."""
    header = None
    for i, row in enumerate(rows[:_HEADER_WITHIN]):
        if header and _is_value(_cell(row, header[1])):
            return header
        headings = [plain(cell) for cell in row]
        columns = [headings.index(name) for name in key if name in headings]
        if columns and sum(map(bool, row)) > 1 and not _are_years(row[columns[0] + 1 :]):
            header = i, columns[0]
    return None


def _is_value(cell: str) -> bool:
    return bool(readings(cell)) or is_time(cell)


def _are_years(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) > 1 and all(map(is_year, filled))


def _turned(name: str, grid: Grid, key: Collection[str]) -> Table | None:
    for i, row in enumerate(grid.rows[:_HEADER_WITHIN]):
        if key == YEAR and _are_years(row[1:]) and not readings(row[0]):
            rows = [["year", *row[1:]], *(r for r in grid.rows[i + 1 :] if any(r[1:]))]
            if grid.separator == WHITESPACE and len({len(r) for r in rows}) > 1:
                return None
            turned = [list(column) for column in zip_longest(*rows, fillvalue="")]
            return _table(name, Grid(turned, grid.separator), 0, 0, "position")
    return None


def _first_column_as_year(name: str, grid: Grid, key: Collection[str]) -> Table | None:
    """Accept any heading, or none, over a first column of years."""
    filled = [i for i, row in enumerate(grid.rows) if sum(map(bool, row)) > 0]
    dated = [i for i in filled if is_year(grid.rows[i][0])]
    if key != YEAR or len(dated) < 2 or dated[0] == filled[0]:
        return None
    top = filled[filled.index(dated[0]) - 1]
    header = grid.rows[top]
    years = sorted(set(map(int, as_decimal_years([grid.rows[i][0] for i in dated])[0])))
    if not any(header[1:]) or any(map(readings, header)) or np.median(np.diff(years or [0])) > 5:
        return None
    grid.rows[top] = ["year", *header[1:]]
    table = _table(name, grid, top, 0, "row")
    table.notes.append(f"{name}: the first column, headed '{header[0]}', is read as the year.")
    return table


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _table(name: str, grid: Grid, top: int, key: int, unit: str, named: bool = False) -> Table:
    header = list(grid.rows[top])
    header[0] = header[0].lstrip("# ")
    body = {i + 1: row for i, row in enumerate(grid.rows) if i > top and any(row)}
    notes = []
    for number, row in list(body.items()):
        first = next(cell for cell in row if cell)
        prose = not (any(map(readings, row)) or is_time(_cell(row, key))) or (
            grid.separator == WHITESPACE
            and not _is_value(_cell(row, key))
            and not first[0].isdigit()
        )
        if named:
            prose = (prose and not _cell(row, key)) or bool(_FOOTNOTE.match(first))
        if prose or first.startswith("#") or _TOTALS.fullmatch(first):
            del body[number]
            if not all(map(is_missing, row)):
                shown = " ".join(filter(None, row))[:60]
                notes.append(f"{name}: {unit} {number} is not read as data: '{shown}'.")
    for number, row in body.items():
        too_short = grid.separator == WHITESPACE and len(row) < len(header)
        if too_short or any(row[len(header) :]):
            advice = "Write NA in empty cells." if too_short else "Is a separator inside a number?"
            raise InputError(
                f"{name}, {unit} {number}: {len(row)} values under {len(header)} headings. {advice}"
            )
    columns: dict[str, list[str]] = {}
    for i, heading in enumerate(header):
        cells = [_cell(row, i) for row in body.values()]
        if not heading or re.fullmatch(r"Unnamed: \d+", heading):
            row_numbers = i == 0 and all(cell.isdigit() for cell in cells)  # from R or pandas
            if any(cells) and not row_numbers:
                raise InputError(f"{name}: column {i + 1} has values but no heading.")
        elif heading.lower() in map(str.lower, columns):
            raise InputError(f"{name}: two columns are headed '{heading}'.")
        else:
            columns[heading] = cells
    places = [f"{unit} {number}" for number in body]
    is_split = False
    for heading in (heading for heading in columns if plain(heading) in YEAR):
        columns[heading], found = as_decimal_years(columns[heading])
        is_split |= found
    if is_split:
        noted(notes, f"{name}: a split year such as 1986/87 is named by its first year, 1986.")
    roles = {header[key]: "year" if plain(header[key]) in YEAR else plain(header[key])}
    return Table(name, header[key], columns, places, grid.separator, notes, roles, is_split)
