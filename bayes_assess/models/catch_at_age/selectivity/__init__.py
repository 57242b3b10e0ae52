"""Forms of selectivity. Each module defines:

`QUANTITIES`
    The parameters that it adds, which users may give priors.
`PARAMETRIC`, `VARIES`
    Whether it is a smooth function of age or length; and whether it has a curve for every year.
`DESCRIPTION`
    Words that complete "Its selectivity is …".
`fixable(ages)`
    The keys that a block's `fixed` table may have, each with its limits.
`KEYS`, `settled(spec, ages, seen, is_fleet)`
    In place of that, for a form with keys of its own: those, and their checked values.
`parameters(setup, block)`
    The default priors of one block.
`curves(graph, blocks, points)`
    The curves of all its blocks, one a row, at the ages or lengths in `points`.
"""

from typing import TYPE_CHECKING, Any

from bayes_assess.models.catch_at_age import data_precision
from bayes_assess.models.catch_at_age.parts import WEAK
from bayes_assess.models.parameters import Parameter
from bayes_assess.models.protocol import Quantity
from bayes_assess.priors import lognormal

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.blocks import Block
    from bayes_assess.models.catch_at_age.builder import Graph
    from bayes_assess.models.catch_at_age.setup import Setup

#: The parameters that the parametric forms share.
OGIVE = {
    "age_at_selection": Quantity("Age at selection", "years", "Age at which 50% are selected"),
    "length_at_selection": Quantity("Length at selection", "length", "At which 50% are selected"),
    "selection_width": Quantity(
        "Selection width", "years or length", "From 50% selected to 95%, or to the peak of a dome"
    ),
}


def size_at_maturity(setup: "Setup", by: str) -> float:
    """Return the age or the length at maturity."""
    age, lengths = data_precision.age_at_maturity(setup.stock), setup.gears.lengths
    return float(lengths.mean(age + 0.5).mean()) if lengths and by == "length" else age


def ogive(
    setup: "Setup", names: tuple[str, str], member: str, by: str, multiple: float = 1
) -> list[Parameter]:
    """Return the priors of a midpoint and a width, scaled to `multiple` × the size at maturity."""
    middle = multiple * size_at_maturity(setup, by)
    spread, width = (0.4, 0.2) if by == "length" else (0.7, 0.4)
    why = f"{WEAK}, scaled to the {by} at maturity"
    return [
        Parameter(names[0], lognormal(median=middle, log_sd=spread), member, why),
        Parameter(names[1], lognormal(median=width * middle, log_sd=0.6), member, why),
    ]


def ogive_parameters(setup: "Setup", block: "Block", multiple: float = 1) -> list[Parameter]:
    """Return a block's midpoint and width, which its `fixed` table may set."""
    names = (f"{block.by}_at_selection", "selection_width")
    defaults = ogive(setup, names, block.name, block.by, multiple)
    return [
        Parameter(default.name, block.fixed[key], block.name, "As the selectivity option fixes it")
        if key in block.fixed
        else default
        for key, default in zip(("midpoint", "width"), defaults, strict=True)
    ]


def ogive_fixable(ages: range) -> dict[str, dict[str, float]]:
    """Return the keys that `ogive_parameters` reads."""
    return {"midpoint": {}, "width": {"above": 0}}


def ogive_values(graph: "Graph", blocks: "list[Block]") -> tuple[Any, Any]:
    """Return the midpoints and widths of some blocks, as columns."""
    names = [block.name for block in blocks]
    midpoint = graph.each(f"{blocks[0].by}_at_selection", names)
    return midpoint[:, None], graph.each("selection_width", names)[:, None]
