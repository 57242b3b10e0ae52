"""The layout of an ASAP3 input file: a stream of numbers in a fixed order."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bayes_assess.data.age_stock import MAX_AGES
from bayes_assess.data.grids import MAX_CELLS
from bayes_assess.data.lines import Line, as_number, read_lines
from bayes_assess.data.stock import FIRST_YEAR, LAST_YEAR, MAX_INDICES, MAX_YEARS
from bayes_assess.errors import InputError

#: The number that ends every file, so that a reader knows it has not lost its place.
TEST_VALUE = -23456
MAX_FLEETS = 50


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
        self.refuse(entry, (values < lowest) | (values > highest), f"must be {limits}", at)
        return values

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
    def __init__(self, path: Path) -> None:
        lines = read_lines(path)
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
            values, lines = np.empty(size), np.empty(size, dtype=int)
            for i in range(size):
                values[i] = self._next(entry, starts_row=i % (shape[-1] if shape else 1) == 0)
                lines[i] = self.line.number
            if self.words:
                self._suspect(entry)
            self.file.values[entry] = values.reshape(shape)
            self.file.lines[entry] = lines.reshape(shape)

    def count(self, entry: str, lowest: int, highest: int) -> int:
        self.read((), entry)
        return int(self.file.whole(entry, lowest, highest))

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
            self.words = line.text.partition("#")[0].split()[::-1]
            self.words = [word for w in self.words if (word := w.rstrip(","))]
            if line.text.startswith("#") and not starts_row:
                self._suspect(entry)
        word = self.words.pop()
        if (value := as_number(word)) is None:
            raise self.line.error(f"'{word[:40]}' in the {entry} is not a number.")
        return value


def read_file(path: Path) -> AsapFile:
    """Read every entry, and check that the last is ASAP's test value."""
    stream = _Stream(path)
    try:
        _read_controls(stream, *_read_data(stream))
        if stream.file["test value"] != TEST_VALUE:
            raise stream.line.error(
                f"expected {TEST_VALUE}, which ends an ASAP3 file, but found "
                f"{stream.file['test value']:g}."
            )
    except InputError as error:
        raise InputError(f"{error}{stream.hint}") from None
    return stream.file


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
    last = int(stream.file["first year"]) + years - 1
    final = stream.count("last year of the projection", 0, last + MAX_YEARS)
    read((max(final - last, 0), 5), "projection")
    read((), "MCMC flag", "MCMC year option", "MCMC length", "MCMC thinning", "MCMC seed")
    read((), "AGEPRO option", "AGEPRO first year", "AGEPRO last year", "export flag", "test value")
