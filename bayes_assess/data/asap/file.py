"""The layout of an ASAP3 input file: a stream of numbers in a fixed order."""

import math
import re
from collections import deque
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from bayes_assess.data.age_stock import MAX_AGES
from bayes_assess.data.lines import Line, as_number, read_lines
from bayes_assess.data.stock import FIRST_YEAR, LAST_YEAR, MAX_INDICES, MAX_YEARS, noted
from bayes_assess.data.tables.grids import MAX_CELLS
from bayes_assess.errors import InputError

#: The number that ends every file, so that a reader knows it has not lost its place.
TEST_VALUE = -23456
MAX_FLEETS = 50

#: The entries that have a comment line above each matrix, fleet, block or index.
_IN_PARTS = (
    *("weight", "selectivity block", "selectivity", "catch", "discards", "release proportion"),
    *("index selectivity", "index data"),
)


@dataclass(frozen=True)
class AsapFile:
    """The entries of a file by name, with the line that each number came from."""

    path: Path
    values: dict[str, np.ndarray]
    lines: dict[str, np.ndarray]
    #: The comments that start with ``#$``: the fleets' names, then the indices'.
    names: list[str]

    def __getitem__(self, entry: str) -> np.ndarray:
        return self.values[entry]

    def within(
        self, entry: str, lowest: float, highest: float = math.inf, at: Any = ...
    ) -> np.ndarray:
        """Return an entry, or its part `at`, refusing a number outside the limits."""
        values = np.asarray(self.values[entry][at])
        limits = f"from {lowest:g} to {highest:g}" if highest < math.inf else f"at least {lowest:g}"
        self.refuse(entry, ~((values >= lowest) & (values <= highest)), f"must be {limits}", at)
        return values

    def with_gaps(self, entry: str, highest: float = math.inf, at: Any = ...) -> np.ndarray:
        """Return an entry, or its part `at`, with NaN for the negative numbers that mark gaps."""
        values = np.asarray(self.values[entry][at])
        self.refuse(entry, values > highest, f"must be from 0 to {int(min(highest, 1e9))}", at)
        return np.where(values < 0, np.nan, values)

    def whole(self, entry: str, lowest: int, highest: int, at: Any = ...) -> np.ndarray:
        """Return an entry, or its part `at`, as whole numbers within the limits."""
        values = self.within(entry, lowest, highest, at)
        self.refuse(entry, values % 1 != 0, "must be a whole number", at)
        return values.astype(int)

    def refuse(self, entry: str, wrong: np.ndarray, rule: str, at: Any = ...) -> None:
        """Raise an error that names the line of the first `wrong` number, if there is one."""
        if np.any(wrong):
            value, line = (
                np.asarray(part[entry][at])[wrong].flat[0] for part in (self.values, self.lines)
            )
            raise InputError(f"{self.path}, line {line}: the {entry} {rule}, not {value:g}.")


class _Stream:
    """Reads as ASAP does: number after number, wherever the comments are."""

    def __init__(self, path: Path, lines: list[Line]) -> None:
        names = [" ".join(line.text[2:].split()) for line in lines if line.text.startswith("#$")]
        self.file = AsapFile(path, {}, {}, names)
        self.lines = iter(lines)
        self.line: Line = lines[0]
        self.words: list[str] = []
        self.taken = 0
        #: Where an entry first straddled a comment or ended inside a line, as few files' do.
        self.hint = ""

    def read(self, shape: tuple[int, ...], *entries: str) -> None:
        for entry in entries:
            size = math.prod(shape)
            self.taken += size
            if self.taken > MAX_CELLS:
                raise self.line.error(
                    f"the file's sizes are over the limit of {MAX_CELLS:,} numbers."
                )
            values, lines = self._numbers(entry, shape)
            self.file.values[entry] = values.reshape(shape)
            self.file.lines[entry] = lines.reshape(shape)

    def count(self, entry: str, lowest: int, highest: int) -> int:
        self.read((), entry)
        return int(self.file.whole(entry, lowest, highest))

    def _numbers(self, entry: str, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        values, lines = np.empty(math.prod(shape)), np.empty(math.prod(shape), dtype=int)
        for i in range(values.size):
            values[i] = self._next(entry, starts_row=i % (shape[-1] if shape else 1) == 0)
            lines[i] = self.line.number
        if self.words:
            self._suspect(entry)
        return values, lines

    def _suspect(self, entry: str) -> None:
        self.hint = self.hint or (
            f" A number may be missing or extra in the {entry}, by line {self.line.number}."
        )

    def _next(self, entry: str, starts_row: bool) -> float:
        while not self.words:
            line = next(self.lines, None)
            if line is None:
                raise self.line.error(f"the file ends before the end of the {entry}.")
            self.line = line
            self.words = _words(line)[::-1]
            if line.text.startswith("#") and not starts_row:
                self._suspect(entry)
        return _number(self.line, self.words.pop(), entry)


class _Sections(_Stream):
    """Reads as WHAM does: each entry from below a comment, whatever follows its numbers.

    A surplus that would push numbers into the wrong row is refused, though WHAM would not notice.
    """

    def __init__(self, path: Path, lines: list[Line]) -> None:
        super().__init__(path, lines)
        runs = groupby(lines, lambda line: line.text.startswith("#"))
        sections = ([line for line in run if _words(line)] for _, run in runs)
        self.sections = deque(section for section in sections if section)
        #: The entries that are followed by numbers that are not used.
        self.surplus: list[str] = []

    def _numbers(self, entry: str, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        count, part = (shape[0], shape[1:]) if entry in _IN_PARTS else (1, shape)
        cells = [
            cell for _ in range(count if all(shape) else 0) for cell in self._take(entry, part)
        ]
        return np.array([value for value, _ in cells]), np.array([line for _, line in cells], int)

    def _take(self, entry: str, shape: tuple[int, ...]) -> list[tuple[float, int]]:
        if not self.sections:
            raise self.line.error(f"the file ends before the {entry}.")
        section, size = self.sections.popleft(), math.prod(shape)
        words = [(line, word) for line in section for word in _words(line)]
        self.line = section[-1]
        if len(words) < size:
            raise self.line.error(f"the {entry} has {len(words)} numbers, not {size}.")
        cells = [(_number(line, word, entry), line.number) for line, word in words[:size]]
        if len(words) > size:
            is_square = len(shape) < 2 or {len(_words(line)) for line in section} == {shape[-1]}
            if not is_square and len({word for _, word in words}) > 1:
                raise self.line.error(f"the {entry} has {len(words)} numbers, not {size}.")
            self.surplus.append(f"the {entry} (line {words[size][0].number})")
        return cells


def _words(line: Line) -> list[str]:
    return [word for text in line.text.partition("#")[0].split() if (word := text.rstrip(","))]


def _number(line: Line, word: str, entry: str) -> float:
    value = math.nan if word in ("NA", "NaN") else as_number(word)
    if value is None:
        raise line.error(f"'{word[:40]}' in the {entry} is not a number.")
    return value


def read_file(path: Path, notes: list[str]) -> AsapFile:
    """Read every entry as ASAP does, up to its test value; or failing that, as WHAM does."""
    lines = read_lines(path)
    stream = _Stream(path, lines)
    try:
        _read_controls(stream, *_read_data(stream))
        _read_forecast(stream)
    except InputError as error:
        if re.match(r"#\W*ASAP VERSION 2", lines[0].text, re.IGNORECASE):
            raise InputError(f"{path} is for ASAP2, which is not supported. Use ASAP3.") from None
        if file := _as_wham(path, lines, notes):
            return file
        raise InputError(f"{error}{stream.hint}") from None
    return stream.file


def _as_wham(path: Path, lines: list[Line], notes: list[str]) -> AsapFile | None:
    sections = _Sections(path, lines)
    try:
        _read_controls(sections, *_read_data(sections))
        # Nothing later is used. But these two show that no entry was skipped or counted twice.
        sections.file.whole("directed fleet flag", 0, 1)
        if sections.sections:
            first = int(sections.file["first year"])
            sections.count("last year of the projection", first, LAST_YEAR)
    except InputError:
        return None
    surplus = f" More follows {', '.join(sections.surplus)}, and is not used."
    noted(
        notes,
        f"{path.name} does not have the count of numbers that ASAP needs, so it is read by its "
        f"comment lines, as WHAM reads it.{surplus if sections.surplus else ''}",
    )
    return sections.file


def _read_data(stream: _Stream) -> tuple[int, int, int, int]:
    read = stream.read
    years = stream.count("number of years", 2, MAX_YEARS)
    stream.count("first year", FIRST_YEAR, LAST_YEAR - years)
    ages = stream.count("number of ages", 2, MAX_AGES)
    fleets = stream.count("number of fleets", 1, MAX_FLEETS)
    blocks = stream.count("number of selectivity blocks", 1, MAX_YEARS)
    indices = stream.count("number of indices", 0, MAX_INDICES)
    read((years, ages), "natural mortality")
    read((), "fecundity option", "spawning time")
    read((years, ages), "maturity")
    read((stream.count("number of weight matrices", 1, 1000), years, ages), "weight")
    read((2 * fleets + 4,), "weight pointer")
    read((fleets, years), "selectivity block")
    read((blocks,), "selectivity option")
    read((blocks, ages + 6, 4), "selectivity")
    read((fleets,), "fleet's first age", "fleet's last age")
    read((2,), "age range of F")
    read((), "weighting of F", "likelihood constant flag")
    read((fleets,), "release mortality")
    read((fleets, years, ages + 1), "catch", "discards")
    read((fleets, years, ages), "release proportion")
    read((indices,), "index unit", "index proportion unit", "index weight pointer", "index month")
    read((indices,), "index's fleet", "index selectivity option")
    read((indices,), "index's first age", "index's last age", "proportion flag", "index flag")
    read((indices, ages + 6, 4), "index selectivity")
    read((indices, years, ages + 4), "index data")
    return years, ages, fleets, indices


def _read_controls(stream: _Stream, years: int, ages: int, fleets: int, indices: int) -> None:
    read = stream.read
    read((), "first F phase", "F deviation phase", "recruitment phase", "first numbers phase")
    read((), "catchability phase", "catchability deviation phase", "scale phase", "steepness phase")
    read((years,), "recruitment CV")
    read((indices,), "index lambda")
    read((fleets,), "catch lambda", "discard lambda")
    read((years, fleets), "catch CV", "discard CV", "catch sample size", "discard sample size")
    read((fleets,), "first F lambda", "first F CV", "F deviation lambda", "F deviation CV")
    read((), "first numbers lambda", "first numbers CV", "recruitment lambda")
    read((indices,), "catchability lambda", "catchability CV")
    read((indices,), "catchability deviation lambda", "catchability deviation CV")
    read((), "steepness lambda", "steepness CV", "scale lambda", "scale CV", "first numbers flag")
    read((ages,), "first numbers")
    read((fleets,), "first F")
    read((indices,), "catchability")
    read((), "scale flag", "scale", "steepness", "highest F", "flag to ignore guesses")
    read((), "projection flag")
    read((fleets,), "directed fleet flag")


def _read_forecast(stream: _Stream) -> None:
    read = stream.read
    last = int(stream.file["first year"] + stream.file["number of years"]) - 1
    final = stream.count("last year of the projection", -9999, last + MAX_YEARS)
    read((max(final - last, 0), 5), "projection")
    read((), "MCMC flag", "MCMC year option", "MCMC length", "MCMC thinning", "MCMC seed")
    read((), "AGEPRO option", "AGEPRO first year", "AGEPRO last year", "export flag", "test value")
    if stream.file["test value"] != TEST_VALUE:
        raise stream.line.error(
            f"expected {TEST_VALUE}, which ends an ASAP3 file, but found "
            f"{stream.file['test value']:g}."
        )
