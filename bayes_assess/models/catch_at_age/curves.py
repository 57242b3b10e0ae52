"""The table of selectivities in the model's graph, laid out as `gears` describes."""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_assess.biology.curves import logistic
from bayes_assess.models.catch_at_age.builder import Graph
from bayes_assess.models.catch_at_age.gears import Section
from bayes_assess.models.catch_at_age.parts import parts


def add_curves(graph: Graph) -> tuple[TensorVariable, TensorVariable]:
    """Return the table (curve, sex, age), and the flat vector that `ops.totals` reads."""
    stock, gears = graph.setup.stock, graph.setup.gears
    shape = (stock.sexes, stock.ages.size)
    by_age = _section(graph, "age", gears.sections["age"])
    table = graph.join([by_age.T] * stock.sexes).T if stock.sexes > 1 else by_age
    if "length" not in gears.sections:
        return table.reshape((len(gears.labels), *shape)), table.ravel()
    assert gears.lengths is not None
    by_length = _section(graph, "length", gears.sections["length"])
    shares = graph.data("length_shares", gears.lengths.shares(0.5).reshape(-1, np.prod(shape)))
    table = graph.join([table, by_length @ shares])
    return table.reshape((len(gears.labels), *shape)), graph.join(
        [table.ravel(), by_length.ravel()]
    )


def _section(graph: Graph, by: str, section: Section) -> TensorVariable:
    points = graph.data(f"{by}_points", section.points)
    rows = [np.ones((1, section.points.size))] if by == "age" else []
    within = [np.ones(section.points.size, dtype=bool)] * len(rows)
    for form, blocks in section.blocks.items():
        part = parts("selectivity")[form]
        rows.append(part.curves(graph, blocks, points))
        within += [b.within for b in blocks for _ in (b.years if part.VARIES else [0])]
    table = graph.join(rows)
    if not np.all(within):
        table *= graph.data("selected_ages", np.array(within, dtype=float))
    if not section.retained:
        return table
    source, fate, place = np.transpose(section.retained)
    fleets = [graph.setup.gears.discarding[i] for i in place]
    midpoint, width, dying = (
        graph.each(name, fleets)[:, None]
        for name in ("retention_midpoint", "retention_width", "discard_mortality")
    )
    kept, (landed, discarded, dead) = (
        logistic(points, midpoint=midpoint, width=width),
        np.eye(3)[:, fate, None],
    )
    share = (landed + dead) * kept + (discarded + dead * dying) * (1 - kept)
    return pt.concatenate([table, table[source] * share])
