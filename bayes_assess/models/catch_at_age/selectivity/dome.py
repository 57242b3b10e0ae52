"""Selectivity that rises to 1 and falls again."""

from typing import TYPE_CHECKING, Any

from bayes_assess.biology.curves import double_normal
from bayes_assess.models.catch_at_age import selectivity
from bayes_assess.models.catch_at_age.parts import WEAK
from bayes_assess.models.parameters import Parameter
from bayes_assess.models.protocol import Quantity
from bayes_assess.priors import lognormal

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.blocks import Block
    from bayes_assess.models.catch_at_age.builder import Graph
    from bayes_assess.models.catch_at_age.setup import Setup

QUANTITIES = selectivity.OGIVE | {
    "selection_decline": Quantity(
        "Selection decline", "years or length", "From the peak of a dome down to 50% selected"
    )
}
PARAMETRIC, VARIES = True, False
DESCRIPTION = "a dome"
fixable = selectivity.ogive_fixable


def parameters(setup: "Setup", block: "Block") -> list[Parameter]:
    """Return the rising side's midpoint and width, and the width of the falling side."""
    prior = lognormal(median=selectivity.size_at_maturity(setup, block.by), log_sd=0.7)
    why = f"{WEAK}, scaled to the {block.by} at maturity"
    decline = Parameter("selection_decline", prior, block.name, why)
    return [*selectivity.ogive_parameters(setup, block), decline]


def curves(graph: "Graph", blocks: "list[Block]", points: Any) -> Any:
    """Return two halves of normal curves, which meet at midpoint + width."""
    midpoint, width = selectivity.ogive_values(graph, blocks)
    decline = graph.each("selection_decline", [block.name for block in blocks])[:, None]
    return double_normal(points, peak=midpoint + width, left=width, right=decline)
