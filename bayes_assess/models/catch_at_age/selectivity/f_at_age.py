"""A fleet's log F at each age as a random walk, with steps that are correlated between ages.

This is SAM's fishing mortality (Nielsen & Berg 2014). The fleet's rate is then its mean F over the
ages of the reported F, and its selectivity is F at age over that.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_assess.errors import InputError, check_known
from bayes_assess.models.catch_at_age import data_precision, groups
from bayes_assess.models.catch_at_age.parts import WEAK
from bayes_assess.models.parameters import Parameter
from bayes_assess.models.protocol import Quantity
from bayes_assess.priors import lognormal, uniform

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.blocks import Block
    from bayes_assess.models.catch_at_age.builder import Graph
    from bayes_assess.models.catch_at_age.setup import Setup

NAME = "f-at-age"
QUANTITIES = {
    "F_correlation": Quantity("F correlation", "", "Between the yearly steps of log F at two ages")
}
PARAMETRIC, VARIES = False, True
DESCRIPTION = "that of a random walk in log F at each age"
KEYS = ("groups", "sd_groups", "correlation")
CORRELATIONS = ("ar", "equal", "independent")
_FIRST_LOG_SD = 3.0


def settled(
    spec: Mapping[str, Any], ages: range, seen: list[int], is_fleet: bool
) -> dict[str, Any]:
    """By default, as in SAM, the two oldest ages share their F, and all share an SD."""
    if not is_fleet:
        raise InputError(f"{NAME} is for a fleet. For a survey, use q-at-age.")
    states = groups.checked("groups", spec.get("groups", ages[:-1] or ages), ages, seen)
    fished = list(groups.labels(states, "", ages))
    if not fished:
        raise InputError("groups holds no age.")
    check_known("correlation", form := str(spec.get("correlation", "ar")).lower(), CORRELATIONS)
    sd_groups = groups.checked("sd_groups", spec.get("sd_groups", ages[:1]), ages, fished)
    return {"groups": states, "sd_groups": sd_groups, "correlation": form}


def parameters(setup: "Setup", block: "Block") -> list[Parameter]:
    """Return the SDs of the steps, and their correlation."""
    sds, prior = _states(setup, block)[1], lognormal(median=0.25, log_sd=0.6)
    result = [Parameter("F_sd", prior, label, WEAK) for label in sds]
    if form := _correlation(block, len(sds)):
        lowest = -1 / (len(sds) - 1) if form == "equal" else -1
        result.append(
            Parameter("F_correlation", uniform(lower=lowest, upper=1), block.name, "Flat")
        )
    return result


def curves(graph: "Graph", blocks: "list[Block]", points: Any) -> Any:
    """Return a curve for each year, and leave each fleet's rates with the graph."""
    setup, rows = graph.setup, []
    for i, block in enumerate(blocks):
        state, sds = _states(setup, block)
        years, count = setup.stock.years[0] + np.array(block.years), len(sds)
        rho = graph.each("F_correlation", [block.name]) if _correlation(block, count) else None
        logs = graph.correlated_walk(
            f"log_F_states_{i}",
            (years, count),
            np.log(data_precision.USUAL_F / len(setup.stock.fleets)),
            (_FIRST_LOG_SD, graph.each("F_sd", sds)),
            (block.own["correlation"], rho),
        )
        F = np.exp(logs)[:, state] * (state >= 0)
        averaged = setup.averaged * (state >= 0)
        weights = averaged if averaged.any() else 1.0 * (state >= 0)
        graph.own_rates[block.gear] = rates = (F * weights / weights.sum()).sum(axis=1)
        rows.append(F / rates[:, None])
    return graph.join(rows)


def _states(setup: "Setup", block: "Block") -> tuple[np.ndarray, list[str]]:
    """Return the state of each age, or −1, and the SD group of each state's first age."""
    ages, spec = setup.stock.ages, block.own["groups"]
    own = groups.labels(spec, block.name, ages[block.within])
    names = list(spec if isinstance(spec, Mapping) else own.values())
    names = [name for name in dict.fromkeys(names) if name in own.values()]
    state = pd.Index(names).get_indexer([own.get(age) for age in ages])
    sds = groups.labels(block.own["sd_groups"], block.name, own)
    return state, [sds[ages[np.argmax(state == i)]] for i in range(len(names))]


def _correlation(block: "Block", count: int) -> str | None:
    form = block.own["correlation"]
    return form if form != "independent" and count > 1 else None
