"""A survey with a catchability of its own at each age, as in SAM. It has no curve besides."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_assess.errors import InputError
from bayes_assess.models.catch_at_age import groups
from bayes_assess.models.parameters import Parameter
from bayes_assess.models.protocol import Quantity

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.blocks import Block
    from bayes_assess.models.catch_at_age.builder import Graph
    from bayes_assess.models.catch_at_age.setup import Setup

NAME = "q-at-age"
QUANTITIES: dict[str, Quantity] = {}
PARAMETRIC, VARIES = False, False
DESCRIPTION = "a catchability for each group of ages"
KEYS = ("groups", "power")
#: The group whose catchability is 1.
ABSOLUTE = "absolute"


def settled(
    spec: Mapping[str, Any], ages: range, seen: list[int], is_fleet: bool
) -> dict[str, Any]:
    """By default, as in SAM, the two oldest ages in the data share their catchability."""
    if is_fleet:
        raise InputError(f"{NAME} is for a survey. For a fleet, use f-at-age.")
    result = {"groups": groups.checked("groups", spec.get("groups", seen[:-1] or seen), ages, seen)}
    return result | (
        {"power": groups.checked("power", p, ages)} if (p := spec.get("power")) else {}
    )


def parameters(setup: "Setup", block: "Block") -> list[Parameter]:
    """The catchabilities belong to the numbers at age."""
    return []


def curves(graph: "Graph", blocks: "list[Block]", points: Any) -> Any:
    """Return ones."""
    return graph.data("every_age_selected", np.ones((len(blocks), graph.setup.stock.ages.size)))
