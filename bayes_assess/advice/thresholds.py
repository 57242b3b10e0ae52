"""Statements such as ``depletion < 0.2`` and ``ssb < B_lim``."""

import operator
import re
from collections.abc import Collection
from typing import Any, NamedTuple

from bayes_assess.biology.agreed import RATIOS
from bayes_assess.errors import InputError, check_known, number, unknown

#: What a statement about a projection may refer to.
PROJECTED = ("biomass", "ssb", "total_biomass", "depletion", "F", "catch", *RATIOS.values())
#: The years in which a risk is counted: in any, in the worst, or in the last.
_WHEN = ("any", "each", "last")
#: The ratio to each point that a statement may name.
_NAMED = RATIOS | {"B0": "depletion"}
#: What people call the biomass of status, and F.
_SUBJECTS = {"B": ("ssb", "biomass", "b", "sb"), "F": ("f", "fbar")}

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_STATEMENT = re.compile(
    rf"\s*(\w+)\s*([<>]=?)\s*(?:({_NUMBER})|(?:({_NUMBER})\s*[*×]?\s*)?([A-Za-z][\w ]*?))\s*"
)


class Threshold(NamedTuple):
    """A comparison of a reported quantity with a number."""

    quantity: str
    comparison: str
    value: float
    #: The statement as it is shown, if it names a reference point.
    text: str = ""

    def holds(self, draws: Any) -> Any:
        """Say for each draw whether the statement is true."""
        return _COMPARISONS[self.comparison](draws, self.value)

    def __str__(self) -> str:
        return self.text or f"{self.quantity} {self.comparison} {self.value:.12g}"


def parse(text: str, quantities: Collection[str]) -> Threshold:
    """Read a statement about one of `quantities`. One that names a point is about its ratio."""
    is_text = isinstance(text, str) and len(text) < 200
    if not is_text or not (match := _STATEMENT.fullmatch(text.translate(_SIGNS))):
        raise InputError(
            f"A threshold is written like 'depletion < 0.2' or 'ssb < B_lim', not {text!r}."
        )
    subject, comparison, value, multiple, named = match.groups()
    if value:
        if subject in RATIOS.values() and subject not in quantities:
            raise unstated(text)
        check_known("quantity", subject, quantities)
        return Threshold(subject, comparison, float(value))
    point, times = _point(named), float(multiple or 1)
    if subject.lower() not in _SUBJECTS[point[0]]:
        valid = "F" if point[0] == "F" else "ssb or biomass"
        raise InputError(f"In '{text}', {point} can be compared with {valid}, not with {subject}.")
    if _NAMED[point] not in quantities:
        raise unstated(text)
    shown = f"{subject} {comparison} {'' if times == 1 else f'{times:.12g} '}{point}"
    return Threshold(_NAMED[point], comparison, times, shown)


_SIGNS = str.maketrans({"≤": "<=", "≥": ">="})


def _point(name: str) -> str:
    """Accept the usual spellings, such as Blim and MSY Btrigger."""
    plain = re.sub(r"[\s_]", "", name.lower()).removeprefix("msy").removeprefix("ss")
    for point in _NAMED:
        if plain == point.lower().replace("_", ""):
            return point
    raise unknown("reference point", name, _NAMED)


def unstated(statement: object) -> InputError:
    """Return the error for a statement about a point that nobody has stated."""
    return InputError(
        f"'{statement}' needs a reference point that is not stated. Give it under "
        "[reference_points], or to fit.with_reference_points."
    )


def checked_risk(text: str, risk: float, when: str) -> Threshold:
    """Check a stated risk, and read its statement, which more fishing must make more likely."""
    number("risk", risk, above=0, at_most=0.99)
    check_known("when", when, _WHEN)
    limit = parse(text, [name for name in PROJECTED if name != "catch"])
    if limit.comparison.startswith(">") != limit.quantity.startswith("F"):
        raise InputError(
            f"State the outcome to avoid, such as 'depletion < 0.2' or 'F_over_FMSY > 1', not "
            f"'{limit}'."
        )
    return limit
