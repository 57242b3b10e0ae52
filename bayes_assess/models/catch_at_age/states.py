"""The sampler's coordinates where survival has process error: log numbers at age themselves.

Each error then involves only two neighbouring years, which `inference.state_space` needs. A number
has no part in its own prediction, so the Jacobian is triangular.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_assess.dynamics.age import stock_recruit
from bayes_assess.engine.normal_terms import Term
from bayes_assess.models.catch_at_age import coordinates, recruitment
from bayes_assess.models.catch_at_age.builder import Graph
from bayes_assess.models.reparameterisation.given import reparameterise


def add(graph: Graph, Z: Any, settled: Any, survival_sd: Any) -> tuple[Any, Any]:
    """Return log recruits and the first year's log numbers.

    `Z` is by year and age, and `settled` is the log numbers about which the first year's lie.
    """
    model, usual = pm.modelcontext(None), np.log(graph.setup.usual_numbers)
    is_walk = graph.setup.options["recruitment"] == "random-walk"
    recruits = usual[0] + graph.as_states("recruitment_" + ("walk" if is_walk else "deviation"))
    first = usual[1:] + graph.as_states("initial_deviation")
    later = usual[1:] + graph.as_states("survival_error")
    if "log_F_walk" in model.named_vars:
        graph.as_states("log_F_walk")
    _given(model["initial_deviation"], first - settled[1:], first)

    logs = pt.concatenate([recruits[:, None], pt.concatenate([first[None], later])], axis=1)
    alive = logs[:-1] - Z[:-1]
    oldest = alive[:, -2:-1] + pt.softplus(alive[:, -1:] - alive[:, -2:-1])
    errors = later - pt.concatenate([alive[:, :-2], oldest], axis=1)
    graph.centre(
        "survival_error", errors, Term(errors.ravel(), pt.second(errors, survival_sd).ravel())
    )
    return recruits, logs[:1]


def add_year_classes(
    graph: Graph, states: tuple[Any, Any], curve: int, per_recruit: Any, parents: Callable[..., Any]
) -> None:
    """Let recruitment's deviations follow from the `states` that `add` returns."""
    expected = recruitment.middle(graph)
    if curve:
        ssb, R0 = parents(*states), graph.parameter("R0")
        if coordinates.has_ridge(graph, curve):
            coordinates.by_height(graph, curve, pt.exp(pt.log(ssb).mean()) / per_recruit)
        depletion, steepness = ssb / (R0 * per_recruit), graph.parameter("steepness")
        expected += pt.log(stock_recruit.relative_recruits(depletion, steepness, curve))
    _given(pm.modelcontext(None)["recruitment_deviation"], states[0] - expected, states[0])


def _given(variable: Any, value: Any, state: Any) -> None:
    reparameterise(variable, value, pt.constant(0.0))
    variable.tag.state_term = variable.tag.term._replace(local=state)
