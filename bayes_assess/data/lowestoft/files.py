"""The two kinds of file in the Lowestoft format: a table by year and age, and the surveys."""

import re
from collections import deque
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_assess.data.age_stock import MAX_AGES, MAX_CELLS
from bayes_assess.data.assembly import Matrix
from bayes_assess.data.lines import Line, as_number, read_lines
from bayes_assess.data.stock import FIRST_YEAR, LAST_YEAR, MAX_INDICES, MAX_YEARS, listed, noted
from bayes_assess.data.tables.numbers import decimal_marks, is_missing

#: For each layout code, whether the values vary by year and by age.
LAYOUTS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}

_LONGEST_LINE = 50_000
_YEARS = re.compile(r'"?[12]\d{3}(\.0*)?"?[\s,;]+"?[12]\d{3}(\.0*)?"?([\s,;]*$|[\s,;]*[^\d\s,;.-])')


class Survey(NamedTuple):
    """A survey's catch per unit effort. An index of totals has the one column -1."""

    name: str
    #: Its start and end as the file gives them, and the line that they are on.
    window: tuple[float, float]
    line: Line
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
        self.codes = filled.pop(0) if filled and self._is_second(filled, lines) else None
        self.lines = deque(filled)
        self.last = lines[0]
        self.path, self.notes = path, notes
        self.commas_separate = False
        self.remarks: list[int] = []

    @staticmethod
    def _is_second(filled: list[Line], lines: list[Line]) -> bool:
        if _YEARS.match(filled[0].text):
            return False
        return filled[0] is lines[1] or bool(re.match(r"\d{1,3}\b", filled[0].text))

    def starts_survey(self, skip: int) -> bool:
        """Say whether a survey's years and times follow the next `skip` lines."""
        ahead = list(islice((x for x in self.lines if x.text[0] != "#"), skip, skip + 2))
        return len(ahead) == 2 and bool(
            _YEARS.match(ahead[0].text) and not _YEARS.match(ahead[1].text)
        )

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

    def ages(self, line: Line) -> np.ndarray:
        limits = self.numbers(line, 2)[:2]
        if len(limits) < 2 or np.isnan(limits).any():
            raise line.error(f"expected the first and last age, but found '{line.text[:40]}'.")
        start = line.whole("the first age", limits[0], 0, MAX_AGES)
        return np.arange(start, line.whole("the last age", limits[1], start, MAX_AGES) + 1)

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
        text = re.sub(r"^(\S+\s+\d+)\+", r"\1", text) if expected == 2 else text  # ages "1 10+"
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

    def rows(
        self, what: str, years: np.ndarray | None, width: int
    ) -> tuple[np.ndarray, list[Line]]:
        """Read a row for each year, or one for all, with any values beyond its `width`.

        A row may run on over several lines. Each is returned with the line on which it starts.
        """
        labels = [""] if years is None else [f" for {year}" for year in years]
        if len(labels) * width > 2 * MAX_CELLS:
            raise self.last.error(f"years × ages is over the limit of {MAX_CELLS:,}.")
        rows, starts = [], []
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
            rows.append(row)
            starts.append(first)
            lengths.setdefault(len(row), first)
        if len(lengths) > 1:
            raise lengths[max(lengths)].error(
                f"{max(lengths)} values, but line {lengths[min(lengths)].number} has "
                f"{min(lengths)}. Is a separator inside a number?"
            )
        return np.array(rows), starts

    def within(self, what: str, rows: np.ndarray, width: int) -> np.ndarray:
        if extra := rows.shape[1] - width:
            noted(
                self.notes,
                f"{self.path.name}: the rows of {what} have {extra} more values than its header "
                "announces. Those at the end are not used.",
            )
        return rows[:, :width]

    def pass_extra_rows(self, what: str, count: int) -> None:
        """Pass over the rows beyond those that a header announces, as FLR does, and warn."""
        extra = []
        while self.lines and _is_row(self.lines[0]):
            if self.starts_survey(0) or (self.starts_survey(1) and self.lines[0].text.isdigit()):
                break  # a survey with no name, or with a number for one
            extra.append(self.lines.popleft().number)
        if extra:
            noted(
                self.notes,
                f"{self.path.name}: {what} has more rows than the {count} that its header "
                f"announces, so line {listed(extra)} is not used. If a year was added, correct the "
                "years in the header.",
            )

    def finish(self) -> None:
        if rows := [line.number for line in self.lines if _is_row(line)]:
            noted(
                self.notes,
                f"{self.path.name}: the numbers on line {listed(rows)} follow the end of the data, "
                "and are not used.",
            )
        if remarks := [*self.remarks, *(x.number for x in self.lines if x.number not in rows)]:
            self.notes.append(
                f"{self.path.name}: the remarks on line {listed(remarks)} are not data."
            )


def _is_row(line: Line) -> bool:
    words = re.split(r"[\s,;]+", line.text.partition("#")[0].replace('"', "").strip(",; \t"))
    return any(as_number(word) is not None for word in words) and all(
        is_missing(word) or as_number(word) is not None for word in words[:3]
    )


def read_matrix(path: Path, notes: list[str], highest: float = np.inf) -> Matrix:
    """Read a file of values by year and age, in any layout. Negative values become NaN."""
    reader = _Reader(path, notes)
    years, age_line = reader.years(), reader.take("the first and last age")
    (code,) = reader.header("the layout code", 1)
    if code not in LAYOUTS:
        raise reader.last.error(
            f"the layout code is {code:g}, but must be 1 (by year and age), 2 (by age), "
            "3 (one value) or 5 (by year)."
        )
    by_year, by_age = LAYOUTS[int(code)]
    ages = reader.ages(age_line) if by_age else np.zeros(1, dtype=int)
    rows, starts = reader.rows("the table", years if by_year else None, ages.size)
    if ages.size > 2 and np.array_equal(rows[0], ages):
        raise starts[0].error("this row holds the ages. Remove it: the header gives them.")
    if rows.shape[1] > ages.size and years.size > 1 and np.array_equal(rows[:, 0], years):
        noted(notes, f"{path.name}: the first column holds the years, and is not read as data.")
        rows = rows[:, 1:]
    rows = reader.within("the table", rows, ages.size)
    for i, j in np.argwhere(rows > highest)[:1]:
        raise starts[i].error(f"{rows[i, j]:g} is above {int(highest)}, the most that is possible.")
    reader.pass_extra_rows("the table", len(rows))
    reader.finish()
    values = np.broadcast_to(np.where(rows < 0, np.nan, rows), (years.size, ages.size))
    return Matrix(path.name, pd.DataFrame(values, years, ages, copy=True), by_year, by_age)


def read_surveys(path: Path, notes: list[str]) -> list[Survey]:
    """Read a tuning file: for each survey a name, years, timing, ages, and rows led by effort."""
    reader = _Reader(path, notes)
    code = re.match(r"1(\d\d)\b", reader.codes.text) if reader.codes else None
    announced = int(code[1]) if code else None
    above = reader.codes or reader.last
    if reader.starts_survey(0) and above.number > 2 and announced is None:
        reader.lines.appendleft(above)  # it is the first name, below blank title lines
    surveys: list[Survey] = []
    while any(line.text.lstrip('"')[:1].isdigit() for line in reader.lines):
        is_complete = surveys and len(surveys) >= (announced or 0)
        if is_complete and not any(_YEARS.match(line.text) for line in reader.lines):
            break
        if len(surveys) == MAX_INDICES:
            raise reader.lines[0].error(f"over the limit of {MAX_INDICES} surveys.")
        surveys.append(_survey(reader, _name(reader)))
    if not surveys and announced != 0:
        raise reader.last.error("the file holds no survey.")
    reader.finish()
    if announced is not None and announced != len(surveys):
        later = ", ".join(f"'{survey.name}'" for survey in surveys[announced:])
        advice = f" All are used, as in SAM. FLR would skip {later}: see exclude_indices."
        noted(
            notes,
            f"{path.name} announces {announced} surveys, but holds {len(surveys)}."
            + (advice if later else ""),
        )
    return surveys


def _name(reader: _Reader) -> str:
    """Take the lines above a survey's years. The last of them is its name."""
    if _YEARS.match(reader.lines[0].text):
        return ""
    title = reader.take("a survey's name", comments=True)
    while reader.lines and (
        not reader.lines[0].text.lstrip('"')[:1].isdigit()
        or (
            not _is_row(reader.lines[0])
            and not _YEARS.match(reader.lines[0].text)
            and reader.starts_survey(1)
        )
    ):
        line = reader.take("a survey's name", comments=True)
        is_remark = line.text.startswith("#") and not title.text.startswith("#")
        reader.remarks.append((line if is_remark else title).number)
        title = title if is_remark else line
    return " ".join(title.text.strip('#,;" \t').split())


def _survey(reader: _Reader, name: str) -> Survey:
    years = reader.years()
    window_line = reader.take("two codes and the start and end of the survey")
    start, end = [*reader.numbers(window_line, 4), *[np.nan] * 4][2:4]
    age_line = reader.take("the first and last age")
    limits = reader.numbers(age_line, 2)[:2]
    is_total = len(limits) == 2 and (limits[0] < 0 or np.isnan(limits).all())
    ages = np.array([-1]) if is_total else reader.ages(age_line)
    rows, starts = reader.rows(f"'{name}'", years, 1 + ages.size)
    if years.size > 1 and (rows[:, 0] == years).all():
        raise starts[0].error(f"the rows of '{name}' start with the year, not the effort.")
    rows = reader.within(f"'{name}'", rows, 1 + ages.size)
    reader.pass_extra_rows(f"'{name}'", years.size)
    effort, caught = rows[:, :1], np.where(rows[:, 1:] < 0, np.nan, rows[:, 1:])
    what = f"{reader.path.name}: '{name}'"
    if (idle := ~(effort[:, 0] > 0) & (caught > 0).any(axis=1)).any():
        noted(reader.notes, f"{what} has no effort in {listed(years[idle])}, which is left out.")
    if ((effort > 0) & (effort != 1)).any():
        reader.notes.append(f"{what} is divided by its effort.")
    values = caught / np.where(effort > 0, effort, np.nan)
    return Survey(name, (start, end), window_line, pd.DataFrame(values, years, ages))
