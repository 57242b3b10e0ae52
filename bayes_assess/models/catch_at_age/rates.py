"""The fleets' fishing rates, where they are parameters."""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_assess.models.catch_at_age import data_precision
from bayes_assess.models.catch_at_age.builder import Graph
from bayes_assess.models.components import variables

#: The prior of a fleet's F in the first year that it fishes.
FIRST_F, FIRST_LOG_SD = 0.1, 2.0


def of_fleets(graph: Graph) -> TensorVariable:
    """Return each fleet's rate. The year after the last catch has one, for surveys and spawning."""
    setup = graph.setup
    if not graph.own_rates:
        return walks(graph)
    others, steps = (
        walks(graph) if setup.walking.any() else [],
        np.arange(setup.fishing.shape[1] + 1),
    )
    spans = {block.gear: len(block.years) for block in setup.gears.blocks}
    return pt.stack(
        [
            graph.own_rates[fleet][steps.clip(max=spans[fleet] - 1)] * np.r_[fishes, fishes[-1]]
            if fleet in graph.own_rates
            else others[f]
            for f, (fleet, fishes) in enumerate(zip(setup.stock.fleets, setup.fishing, strict=True))
        ]
    )


def walks(graph: Graph) -> TensorVariable:
    """Add each fleet's log F as a random walk over the years in which it fishes."""
    stock, fishing = graph.setup.stock, graph.setup.walking
    fleet, step = np.nonzero(fishing)
    names = np.array(list(stock.fleets))[fleet]
    labels = [f"{name} {year}" for name, year in zip(names, stock.years[step], strict=True)]
    variables.dimension("fleet_year", labels)
    goes_on = np.diff(fleet, prepend=-1) == 0
    catches = np.array(list(stock.fleets.values()))[fishing]
    spans, early = np.sqrt(np.diff(step, prepend=0) * goes_on), graph.setup.early[fishing]
    sd = graph.each("F_sd", list(names)) * graph.data("F_span", spans * ~early)
    if early.any():
        sd += graph.parameter("early_F_sd") * graph.data("early_F_span", spans * early)
    sd += graph.data("F_first_sd", FIRST_LOG_SD * ~goes_on)
    share = np.nan_to_num(catches / np.nansum(catches) * stock.years.size, nan=1 / len(fishing))
    start = np.log(data_precision.USUAL_F / FIRST_F * np.minimum(share, 1))
    rho = graph.data("F_goes_on", 1.0 * goes_on)
    walk = graph.walk("log_F_walk", sd, rho, 0.3, graph.data("F_start", -start), "fleet_year")
    F = FIRST_F * pt.exp(walk)
    if graph.setup.options["catch_equation"] == "pope":
        F = -pt.expm1(-F)
    # The year after the last catch repeats that year's rates.
    place = np.cumsum(fishing).reshape(fishing.shape) * fishing
    return graph.join([np.zeros(1), F])[np.column_stack([place, place[:, -1]]).ravel()].reshape(
        (len(fishing), stock.years.size + 1)
    )
