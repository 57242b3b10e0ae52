"""Statements such as ``depletion < 0.2``."""

import operator
import re
from collections.abc import Collection
from typing import Any, NamedTuple

from bayes_assess.errors import InputError, check_known, number

#: What a statement about a projection may refer to.
PROJECTED = (
    "biomass",
    "ssb",
    "total_biomass",
    "depletion",
    "B_over_BMSY",
    "F",
    "F_over_FMSY",
    "catch",
    *("B_over_Blim", "B_over_Bpa", "F_over_Fpa"),
)
#: The years in which a risk is counted: in any, in the worst, or in the last.
_WHEN = ("any", "each", "last")

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_STATEMENT = re.compile(r"\s*(\w+)\s*([<>]=?)\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*")


class Threshold(NamedTuple):
    """A comparison of a reported quantity with a number."""

    quantity: str
    comparison: str
    value: float

    def holds(self, draws: Any) -> Any:
        """Say for each draw whether the statement is true."""
        return _COMPARISONS[self.comparison](draws, self.value)

    def __str__(self) -> str:
        return f"{self.quantity} {self.comparison} {self.value:.12g}"


def parse(text: str, quantities: Collection[str]) -> Threshold:
    """Read a statement about one of `quantities`."""
    if not isinstance(text, str) or not (match := _STATEMENT.fullmatch(text)):
        raise InputError(f"A threshold is written like 'depletion < 0.2', not {text!r}.")
    check_known("quantity", match[1], quantities)
    return Threshold(match[1], match[2], float(match[3]))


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
