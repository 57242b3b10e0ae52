"""The record of what a user added to a model."""

from collections.abc import Callable
from typing import Any, NamedTuple

from bayes_assess.errors import InputError


class Term(NamedTuple):
    """A variable or potential that a user added, in words that can be saved."""

    name: str
    #: "parameter", "observation", "potential" or "quantity".
    kind: str
    formula: str


class Extension(NamedTuple):
    """The added terms, and the functions that add them, which are code and so are never saved."""

    terms: tuple[Term, ...] = ()
    functions: tuple[Callable[[Any], object], ...] = ()

    def check_repeatable(self) -> None:
        """Refuse to build a model again without terms that only the user can add."""
        if self.terms and not self.functions:
            names = ", ".join(term.name for term in self.terms)
            raise InputError(
                f"This needs the model to be built again, with the terms that were added to it: "
                f"{names}. Put them in a function of the graph, and fit model.extend(function). "
                "For a saved fit, use load(path, extend=function), or extend={stock: function}."
            )
