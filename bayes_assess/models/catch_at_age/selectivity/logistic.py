"""Selectivity that rises to 1."""

from typing import TYPE_CHECKING, Any

from bayes_assess.biology.curves import logistic
from bayes_assess.models.catch_at_age import selectivity

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.blocks import Block
    from bayes_assess.models.catch_at_age.builder import Graph

QUANTITIES = selectivity.OGIVE
PARAMETRIC, VARIES = True, False
DESCRIPTION = "a rising logistic curve"
fixable, parameters = selectivity.ogive_fixable, selectivity.ogive_parameters


def curves(graph: "Graph", blocks: "list[Block]", points: Any) -> Any:
    """Return 1 / (1 + 19^((midpoint − x)/width))."""
    midpoint, width = selectivity.ogive_values(graph, blocks)
    return logistic(points, midpoint=midpoint, width=width)
