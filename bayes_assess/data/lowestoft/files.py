"""The two kinds of file in the Lowestoft format: a table by year and age, and the surveys."""

import re
from collections import deque
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_assess.data.age_stock import MAX_AGES, MAX_CELLS
from bayes_assess.data.lines import Line, as_number, read_lines
from bayes_assess.data.numbers import decimal_marks, is_missing
from bayes_assess.data.stock import FIRST_YEAR, LAST_YEAR, MAX_INDICES, MAX_YEARS, listed, noted

#: For each layout code, whether the values vary by year and by age.
LAYOUTS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}

_LONGEST_LINE = 50_000


class Matrix(NamedTuple):
    """A file's values, with years as rows and ages as columns. Negative values are NaN."""

    values: pd.DataFrame
    by_year: bool
    by_age: bool


class Survey(NamedTuple):
    """A survey's catch per unit effort. A biomass index has the one column -1."""

    name: str
    timing: float
    values: pd.DataFrame


class _Reader:
    """Takes the lines that follow a file's two title lines, one record at a time."""

    def __init__(self, path: Path, notes: list[str]) -> None:
        lines = read_lines(path)
        while not lines[0].text and len(lines) > 2 and not lines[1].text[:1].isdigit():
            del lines[0]  # blank lines above the title, as opposed to a blank title
        for line in lines:
            if len(line.text) > _LONGEST_LINE:
                raise line.error(f"over the limit of {_LONGEST_LINE:,} characters in a line.")
        filled = [line for line in lines[1:] if line.text.strip(",; \t")]
        # The second line is free text to SAM, so it may be blank.
        self.codes = filled.pop(0) if filled and self._is_second(filled[0], lines) else None
        self.lines = deque(filled)
        self.last = lines[0]
        self.path, self.notes = path, notes
        self.commas_separate = False
        self.remarks: list[int] = []

    @staticmethod
    def _is_second(line: Line, lines: list[Line]) -> bool:
        return line is lines[1] or bool(re.match(r"\d{1,3}\b", line.text))

    def take(self, what: str, *, comments: bool = False) -> Line:
        while self.lines:
            self.last = self.lines.popleft()
            if comments or not self.last.text.startswith("#"):
                return self.last
            self.remarks.append(self.last.number)
        raise self.last.error(f"the file ends here, before {what}.")

    def header(self, what: str, count: int) -> list[float]:
        line = self.take(what)
        values = self.numbers(line, count)
        if len(values) < count or np.isnan(values[:count]).any():
            raise line.error(f"expected {what}, but found '{line.text[:40]}'.")
        return values[:count]

    def years(self) -> np.ndarray:
        upcoming = next((line.text for line in self.lines if line.text[0] != "#"), "")
        self.commas_separate = bool(re.match(r'"?\d+"?\s*,', upcoming))
        first, last = self.header("the first and last year", 2)
        start = self.last.whole("the first year", first, FIRST_YEAR, LAST_YEAR)
        latest = min(LAST_YEAR, start + MAX_YEARS)
        return np.arange(start, self.last.whole("the last year", last, start, latest) + 1)

    def ages(self, youngest: int) -> np.ndarray:
        first, last = self.header("the first and last age", 2)
        start = self.last.whole("the first age", first, youngest, MAX_AGES)
        return np.arange(start, self.last.whole("the last age", last, start, MAX_AGES) + 1)

    def numbers(self, line: Line, expected: int) -> list[float]:
        """Return the numbers that a line starts with. What follows them is a remark."""
        words = self._words(line, expected)
        values = []
        for i, word in enumerate(words):
            value = np.nan if is_missing(word) else as_number(word)
            if value is None:
                if i < expected and (i or word[0].isdigit()):
                    raise line.error(f"'{word[:40]}' is not a number. Write -1 or NA for no value.")
                self.remarks.append(line.number)
                break
            values.append(value)
        while len(values) > expected and np.isnan(values[-1]):
            values.pop()
        return values

    def _words(self, line: Line, expected: int) -> list[str]:
        text = line.text.partition("#")[0].replace('"', "").strip()
        if self.commas_separate or re.match(r"[^\s,]+\s*,\s", text):
            return re.split(r"\s*,\s*|\s+", text)
        words = re.split(r"\s*;\s*|\s+", text.rstrip(","))
        if expected > 1 and len(words) == 1:
            return words[0].split(",")
        if any(re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", word) for word in words[:expected]):
            if not self._has_decimal_commas():
                raise line.error(
                    "a comma here could be a decimal mark or a separator. Write numbers with "
                    "decimal points and without thousands separators."
                )
            return [word.replace(",", ".") for word in words]
        return words

    def _has_decimal_commas(self) -> bool:
        if "_marks" not in vars(self):
            lines = (self.last, *self.lines)
            self._marks = decimal_marks(w for x in lines for w in re.split(r"[\s;]+", x.text))
        return self._marks == {","}

    def rows(self, what: str, labels: list[str], width: int, highest: float = np.inf) -> np.ndarray:
        """Read a row for each label. A row may run on over several lines."""
        if len(labels) * width > 2 * MAX_CELLS:
            raise self.last.error(f"years × ages is over the limit of {MAX_CELLS:,}.")
        rows = []
        lengths: dict[int, Line] = {}
        for label in labels:
            first = self.take(f"the row{label} of {what}")
            row = self.numbers(first, width)
            found = len(row)
            while 0 < len(row) < width and self.lines:
                more = self.numbers(self.take(f"the end of the row{label}"), 0)
                row = row + more if 0 < len(more) <= width - len(row) else []
            if len(row) < width:
                raise first.error(f"the row{label} of {what} has {found} values, not {width}.")
            for value in row[:width]:
                if value > highest:
                    raise first.error(f"{value:g} is above {highest:g}, the most that is possible.")
            rows.append(row[:width])
            lengths.setdefault(len(row), first)
        if len(lengths) > 1:
            raise lengths[max(lengths)].error(
                f"{max(lengths)} values, but line {lengths[min(lengths)].number} has "
                f"{min(lengths)}. Is a separator inside a number?"
            )
        if extra := max(lengths) - width:
            noted(
                self.notes,
                f"{self.path.name}: the rows of {what} have {extra} more values than its header "
                "announces. Those at the end are not used.",
            )
        if self.lines and self._is_row(self.lines[0]):
            raise self.lines[0].error(
                f"{what} has more rows than the {len(labels)} that its header announces."
            )
        return np.array(rows)

    @staticmethod
    def _is_row(line: Line) -> bool:
        words = re.split(r"[\s,;]+", line.text.partition("#")[0].strip(",; \t"))
        return as_number(words[0]) is not None and all(
            is_missing(word) or as_number(word) is not None for word in words[:3]
        )

    def finish(self) -> None:
        for line in self.lines:
            if self._is_row(line):
                raise line.error("a row of numbers follows the end of the data.")
        if remarks := [*self.remarks, *(line.number for line in self.lines)]:
            self.notes.append(
                f"{self.path.name}: the remarks on line {listed(remarks)} are not data."
            )


def read_matrix(path: Path, notes: list[str], highest: float = np.inf) -> Matrix:
    """Read a file of values by year and age, in any layout, and spread it over both."""
    reader = _Reader(path, notes)
    years, ages = reader.years(), reader.ages(0)
    (code,) = reader.header("the layout code", 1)
    if code not in LAYOUTS:
        raise reader.last.error(
            f"the layout code is {code:g}, but must be 1 (by year and age), 2 (by age), "
            "3 (one value) or 5 (by year)."
        )
    by_year, by_age = LAYOUTS[int(code)]
    labels = [f" for {year}" for year in years] if by_year else [""]
    rows = reader.rows("the table", labels, ages.size if by_age else 1, highest)
    reader.finish()
    values = np.broadcast_to(np.where(rows < 0, np.nan, rows), (years.size, ages.size))
    return Matrix(pd.DataFrame(values, years, ages, copy=True), by_year, by_age)


def read_surveys(path: Path, notes: list[str]) -> list[Survey]:
    """Read a tuning file: for each survey a name, years, timing, ages, and rows led by effort."""
    reader = _Reader(path, notes)
    surveys: list[Survey] = []
    while any(line.text[0].isdigit() for line in reader.lines):
        title = reader.take("a survey's name", comments=True)
        while reader.lines and not reader.lines[0].text.lstrip('"')[:1].isdigit():
            reader.remarks.append(title.number)
            title = reader.take("a survey's name", comments=True)
        if len(surveys) == MAX_INDICES:
            raise title.error(f"over the limit of {MAX_INDICES} surveys.")
        surveys.append(_survey(reader, " ".join(title.text.strip('#,;" \t').split())))
    if not surveys:
        raise reader.last.error("the file holds no survey.")
    reader.finish()
    count = re.match(r"1(\d\d)\b", reader.codes.text) if reader.codes else None
    if count and int(count[1]) != len(surveys):
        noted(notes, f"{path.name} announces {int(count[1])} surveys, but holds {len(surveys)}.")
    return surveys


def _survey(reader: _Reader, name: str) -> Survey:
    years = reader.years()
    _, _, start, end = reader.header("two codes and the start and end of the survey", 4)
    if not 0 <= start <= end <= 1:
        raise reader.last.error(
            f"'{name}' runs from {start:g} to {end:g}. These must be rising fractions of a year."
        )
    ages = reader.ages(-1)
    ages = ages[:1] if ages[0] < 0 else ages
    rows = reader.rows(f"'{name}'", [f" for {year}" for year in years], 1 + ages.size)
    effort, caught = rows[:, :1], np.where(rows[:, 1:] < 0, np.nan, rows[:, 1:])
    what = f"{reader.path.name}: '{name}'"
    if years.size > 1 and (effort[:, 0] == years).all():
        raise reader.last.error(f"the rows of '{name}' start with the year, not the effort.")
    if (idle := ~(effort[:, 0] > 0) & (caught > 0).any(axis=1)).any():
        noted(reader.notes, f"{what} has no effort in {listed(years[idle])}, which is left out.")
    if ((effort > 0) & (effort != 1)).any():
        reader.notes.append(f"{what} is divided by its effort.")
    values = caught / np.where(effort > 0, effort, np.nan)
    return Survey(name, (start + end) / 2, pd.DataFrame(values, years, ages))
