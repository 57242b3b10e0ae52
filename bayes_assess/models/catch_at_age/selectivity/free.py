"""A selectivity for each age.

Its logarithm is a random walk over the ages, with steps that shrink as fish grow. If the block
fixes some ages, the others are instead uniform from 0 to 1, as in ASAP.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.linalg import block_diag

from bayes_assess.models.parameters import Parameter
from bayes_assess.models.protocol import Quantity
from bayes_assess.priors import uniform

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.blocks import Block
    from bayes_assess.models.catch_at_age.builder import Graph
    from bayes_assess.models.catch_at_age.setup import Setup

QUANTITIES = {
    "selectivity_at_age": Quantity("Selectivity", "", "At one age, where others are fixed")
}
PARAMETRIC, VARIES = False, False
DESCRIPTION = "free at each age"


def fixable(ages: range) -> dict[str, dict[str, float]]:
    """Any age may be fixed."""
    return {str(age): {"at_least": 0, "at_most": 1} for age in ages}


def parameters(setup: "Setup", block: "Block") -> list[Parameter]:
    """Return the ages that are estimated beside fixed ones."""
    members = _unfixed(setup, block).values()
    prior = uniform(lower=0, upper=1)
    return [Parameter("selectivity_at_age", prior, member, "Flat") for member in members]


def curves(graph: "Graph", blocks: "list[Block]", points: Any) -> Any:
    """Return one curve for each block."""
    rows = []
    if walks := [block for block in blocks if not block.fixed]:
        rows.append(scaled(graph, log_curves(graph, "selectivity_step", walks)))
    if pinned := [block for block in blocks if block.fixed]:
        rows.append(_pinned(graph, pinned))
    if len(rows) == 1:
        return rows[0]
    return graph.join(rows)[np.argsort([blocks.index(block) for block in walks + pinned])]


def log_curves(graph: "Graph", name: str, blocks: "list[Block]") -> Any:
    """Add the steps between ages, and return the log selectivity of each block."""
    (matrix, labels), shape = (
        effect(graph.setup, blocks),
        (len(blocks), graph.setup.stock.ages.size),
    )
    if not labels:
        return graph.data(f"{name}_none", np.zeros(shape))
    steps = graph.deviations(name, 1.0, 8.0, labels)
    return (graph.data(f"{name}_effect", matrix) @ steps).reshape(shape)


def effect(setup: "Setup", blocks: "list[Block]") -> tuple[np.ndarray, list[str]]:
    """Return what each standardised step adds to the blocks' log curves, and its label."""
    matrices, labels, ages = [], [], setup.stock.ages
    for block in blocks:
        first = int(np.argmax(block.within))
        later = np.arange(first + 1, block.flat_from + 1)
        sd = np.maximum(0.3, 3 / (later - first))
        matrices.append(centred(setup, block, (np.arange(ages.size)[:, None] >= later) * sd))
        labels += [f"{block.name}, age {age}" for age in ages[later]]
    return block_diag(*matrices), labels


def centred(setup: "Setup", block: "Block", columns: np.ndarray) -> np.ndarray:
    """Subtract from each column its mean over a fleet's Fbar ages, or over a survey's ages."""
    averaged = block.within & (setup.averaged > 0)
    is_fleet = block.gear in setup.stock.fleets and averaged.any()
    return columns - columns[averaged if is_fleet else block.within].mean(axis=0)


def scaled(graph: "Graph", logs: Any) -> Any:
    """Return the curves. A harvest rate cannot pass 1, so with Pope's equation nor can they."""
    if graph.setup.options["catch_equation"] == "pope":
        logs = logs - np.log(np.exp(8 * logs).sum(axis=1, keepdims=True)) / 8
    return np.exp(logs)


def _unfixed(setup: "Setup", block: "Block") -> dict[int, str]:
    return {
        i: f"{block.name}, age {age}"
        for i, age in enumerate(setup.stock.ages)
        if block.fixed and block.within[i] and str(age) not in block.fixed
    }


def _pinned(graph: "Graph", blocks: "list[Block]") -> Any:
    ages = graph.setup.stock.ages
    values = [block.fixed.get(str(age), 0.0) for block in blocks for age in ages]
    flat = graph.data("fixed_selectivity", values)
    members = {
        row * ages.size + i: member
        for row, block in enumerate(blocks)
        for i, member in _unfixed(graph.setup, block).items()
    }
    if members:
        flat = flat[list(members)].set(graph.each("selectivity_at_age", list(members.values())))
    return flat.reshape((len(blocks), ages.size))
