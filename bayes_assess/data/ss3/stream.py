"""A Stock Synthesis file as the stream of numbers that the program reads, each with its line."""

import math
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np

from bayes_assess.data.lines import Line, as_number, read_lines
from bayes_assess.errors import InputError

END_OF_LIST = -9999


class Unsupported(InputError):
    """A model uses features that are not covered."""


class Refusals:
    """Collects every feature that is not covered, so that one message can name them all."""

    def __init__(self) -> None:
        self._found: dict[str, Line] = {}

    def add(self, line: Line, feature: str) -> None:
        """Note a feature, at the first line that uses it."""
        self._found.setdefault(feature, line)

    def check(self, is_whole: bool = True) -> None:
        """Raise the message, if there is any feature to name."""
        if self._found:
            lines = [f"- {line.error(feature)}" for feature, line in self._found.items()]
            rest = (
                [] if is_whole else ["The files were not read beyond that, so there may be more."]
            )
            start = "This Stock Synthesis model uses what is not supported:"
            raise Unsupported("\n".join([start, *lines, *rest]))

    def stop(self, line: Line, feature: str) -> NoReturn:
        """Note a feature that changes the layout of what follows, and raise the message."""
        self.add(line, feature)
        self.check(is_whole=False)
        raise AssertionError


class Row(NamedTuple):
    """Some numbers, and the line on which they start."""

    values: np.ndarray
    line: Line


class Stream:
    """Hands out a file's words in turn. A `#` starts a comment."""

    def __init__(self, path: Path) -> None:
        lines = read_lines(path)
        self._words = [
            (word, line) for line in lines for word in line.text.partition("#")[0].split()
        ]
        stated = re.match(r"#V3\.30\.(\d+)", lines[0].text)
        self.version = int(stated[1]) if stated else None
        self._at, self._end = 0, next(line for line in reversed(lines) if line.text)

    @property
    def line(self) -> Line:
        """The line of the last word that was read."""
        return self._words[self._at - 1][1] if self._at else self._end

    def word(self, what: str) -> str:
        """Return the next word."""
        if self._at == len(self._words):
            raise self._end.error(f"the file ends before {what}. Is it cut short?")
        self._at += 1
        return self._words[self._at - 1][0]

    def number(self, what: str, lowest: float = -math.inf, highest: float = math.inf) -> float:
        """Return the next number, which must be within limits."""
        word = self.word(what)
        if (value := as_number(word)) is None or not lowest <= value <= highest:
            raise self.misread(what, word)
        return value

    def whole(self, what: str, lowest: float, highest: float) -> int:
        """Return the next number, which must be whole and within limits."""
        if (value := self.number(what, lowest, highest)) % 1:
            raise self.misread(what, f"{value:g}")
        return int(value)

    def choice(self, what: str, valid: Collection[int]) -> int:
        """Return the next number, which must be one of some codes."""
        if (value := self.whole(what, -math.inf, math.inf)) not in valid:
            raise self.misread(what, str(value))
        return value

    def misread(self, what: str, word: str) -> InputError:
        """Return the error for a word that cannot be what should stand here."""
        return self.line.error(
            f"expected {what}, but found '{word[:30]}'. Is a line missing here or above?"
        )

    def numbers(self, what: str, count: int) -> np.ndarray:
        """Return the next numbers, wherever the lines break."""
        return np.array([self.number(what) for _ in range(count)])

    def row(self, what: str, count: int) -> Row:
        """As `numbers`, for a row of a table, which must end where a line does."""
        first, line = self.number(what), self.line
        values = np.r_[first, self.numbers(what, count - 1)]
        if self._at < len(self._words) and self._words[self._at][1] is self.line:
            raise line.error(
                f"expected {what}, with {count} numbers. Is a number or line missing here or above?"
            )
        return Row(values, line)

    def rows(self, what: str, count: int, *, by_fleet: bool = False) -> Iterator[Row]:
        """Yield a list's rows, up to one that starts with -9999, or with any negative fleet."""
        while (first := (row := self.row(what, count)).values[0]) != END_OF_LIST:
            if by_fleet and first < 0:
                return
            yield row

    def finish(self, check: float = 999, *, skipping: bool = False) -> None:
        """Read the number that ends the file, after `skipping` any that change no result."""
        if skipping and self._at < len(self._words):
            ends = [i for i, (word, _) in enumerate(self._words) if as_number(word) == check]
            self._at = max(self._at, ends[-1] if ends else len(self._words))
        self.number(f"the closing {check:g}", check, check)
