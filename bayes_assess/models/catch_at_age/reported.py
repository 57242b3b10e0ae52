"""What every catch-at-age model reports: its population, reference points and status."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_assess.dynamics.age import ops
from bayes_assess.dynamics.age.stock_recruit import CURVES
from bayes_assess.models.catch_at_age.builder import Graph
from bayes_assess.models.catch_at_age.setup import LIMITS, Setup
from bayes_assess.models.components import variables


def settings(setup: Setup, curve: str | None) -> np.ndarray:
    """Return the `options` of `dynamics.age.catch_at_age`."""
    baranov = setup.options["catch_equation"] == "baranov"
    return np.array([CURVES.index(curve), baranov, setup.stock.ages[0]], float)


def log_survivorship(setup: Setup, Z: Any) -> TensorVariable:
    """Return log numbers (sex, age) in equilibrium, for one recruit of either sex."""
    return ops.log_survivorship(Z) - np.log(setup.stock.sexes)


def report(graph: Graph, name: str, value: Any, *dims: str) -> None:
    """Add a quantity along some of the model's dimensions."""
    graph.quantity(name, value, tuple(map(variables.dimension, dims)))


def population(
    graph: Graph, curves: Any, rates: Any, numbers: Any, fishing: Any, weight: Any
) -> None:
    """Report the selectivities, the fishing and the numbers."""
    report(graph, "selectivity", curves, "curve", "sex", "age")
    report(graph, "fleet_F", rates[:, :-1].T, "catch_year", "fleet")
    report(graph, "numbers_at_age", numbers, "year", "sex", "age")
    report(graph, "F_at_age", fishing[:-1], "catch_year", "sex", "age")
    report(graph, "biomass", (numbers * weight).sum(axis=(1, 2)), "year")
    report(graph, "recruits", numbers[:, :, 0].sum(axis=1), "year")


def recent_pattern(setup: Setup, rates: Any, curves: Any) -> TensorVariable:
    """Return the recent mean (sex, fleet, age) of rates times curves (fleet, year, sex, age)."""
    means = [
        (rates[f][years][:, None, None] * curves[f][years]).mean(axis=0)
        for f, years in enumerate(map(setup.pattern_years, range(len(setup.stock.fleets))))
    ]
    return pt.stack(means, axis=1)


def recent_schedules(graph: Graph, M: Any, dead: Any, landed: Any, spawning: Any) -> list[Any]:
    """Report the recent fishing. `landed` is the weight landed for each fish that it kills."""
    report(graph, "recent_F", dead, "sex", "fleet", "age")
    report(graph, "recent_landed_weight", landed, "sex", "fleet", "age")
    return [schedule[None] for schedule in (M, dead, landed, spawning)]


def equilibrium(
    graph: Graph, steepness: Any, recent: list[Any], numbers: Any, curve: str | None, spr: float
) -> list[Any]:
    """Return MSY and B_MSY over B0, F_MSY, the OFL, and whether F_MSY is at its limit.

    Without a `curve`, the F that leaves `spr` stands in for F_MSY.
    """
    setup = graph.setup
    return ops.catch_at_age_reference_points(
        steepness,
        *recent,
        setup.averaged,
        1.0 - setup.bycatch,
        numbers[None],
        spr,
        settings(setup, curve),
    )


def reference_points(
    graph: Graph, steepness: Any, B0: Any, recent: list[Any], numbers: Any
) -> tuple[Any, Any]:
    """Report the reference points, and return B_MSY and F_MSY."""
    curve, spr = graph.setup.reference_curve, graph.setup.options["proxy_spr"]
    MSY, B_MSY, F_MSY, OFL, at_limit = equilibrium(graph, steepness, recent, numbers, curve, spr)
    for name, value in {"MSY": B0 * MSY, "OFL": OFL, "F_MSY_at_limit": at_limit}.items():
        graph.quantity(name, value)
    return graph.quantity("B_MSY", B0 * B_MSY), graph.quantity("F_MSY", F_MSY)


def status(graph: Graph, ssb: Any, fishing: Any, B0: Any, B_MSY: Any, F_MSY: Any) -> None:
    """Report spawning biomass and F, and each over its reference points."""
    F = pt.concatenate([(fishing[:-1] * graph.setup.averaged).sum(axis=2).mean(axis=1), [np.nan]])
    yearly = {"ssb": ssb, "F": F, "depletion": ssb / graph.quantity("B0", B0)}
    yearly |= {"B_over_BMSY": ssb / B_MSY, "F_over_FMSY": F / F_MSY}
    for option, name in LIMITS.items():
        if limit := graph.setup.options[option]:
            yearly[name] = (F if name.startswith("F") else ssb) / limit
    for name, value in yearly.items():
        report(graph, name, value, "year")
