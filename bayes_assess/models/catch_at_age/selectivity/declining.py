"""Selectivity that falls from 1."""

from functools import partial
from typing import TYPE_CHECKING, Any

from bayes_assess.biology.curves import logistic
from bayes_assess.models.catch_at_age import selectivity

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.blocks import Block
    from bayes_assess.models.catch_at_age.builder import Graph

QUANTITIES = selectivity.OGIVE
PARAMETRIC, VARIES = True, False
DESCRIPTION = "a declining logistic curve"
fixable, parameters = selectivity.ogive_fixable, partial(selectivity.ogive_parameters, multiple=1.3)


def curves(graph: "Graph", blocks: "list[Block]", points: Any) -> Any:
    """Return 1 / (1 + 19^((x − midpoint)/width))."""
    midpoint, width = selectivity.ogive_values(graph, blocks)
    return logistic(points, midpoint=midpoint, width=-width)
