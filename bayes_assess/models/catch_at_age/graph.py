"""The PyMC variables of the catch-at-age model: the population, and what is reported of it."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_assess.data.age_series import SEXES
from bayes_assess.dynamics.age import ops
from bayes_assess.dynamics.age.stock_recruit import CURVES
from bayes_assess.models.catch_at_age import coordinates, data_precision, reported, states
from bayes_assess.models.catch_at_age.builder import Graph
from bayes_assess.models.catch_at_age.curves import add_curves
from bayes_assess.models.catch_at_age.gears import joined
from bayes_assess.models.catch_at_age.integrated_graph.population import Population
from bayes_assess.models.catch_at_age.parts import parts
from bayes_assess.models.catch_at_age.rates import of_fleets
from bayes_assess.models.catch_at_age.setup import RECRUITS, Setup
from bayes_assess.models.components import beliefs, variables

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.model import CatchAtAge


def add_variables(model: "CatchAtAge") -> None:
    """Add a catch-at-age model to the PyMC model in context."""
    graph, setup, stock = Graph(model), model.setup, model.setup.stock
    for name, labels in {
        "year": [*stock.years, stock.years[-1] + 1],
        "catch_year": stock.years,
        "age": stock.ages,
        "sex": SEXES if stock.sexes > 1 else ["both"],
        "fleet": list(stock.fleets),
        "curve": setup.curve_labels,
    }.items():
        variables.dimension(name, labels)
    if setup.integrated:
        Population(graph, setup.integrated).add()
        return
    recruitment = parts("recruitment")[setup.options["recruitment"]]
    M = graph.parameter("M") * graph.data("M_pattern", setup.M_pattern)
    curves, flat_curves = add_curves(graph)
    rates = of_fleets(graph)
    rows = np.array([setup.gears.rows(fleet, "dead") for fleet in stock.fleets])
    recent_M = graph.parameter("M") * graph.data("recent_M_pattern", setup.recent(setup.M_pattern))
    per_recruit = _ssb(graph, "recent", recent_M)(reported.log_survivorship(setup, recent_M))
    settled = reported.log_survivorship(
        setup, M[0] + _first_F(setup, rates[:, 0, None, None] * curves[rows[:, 0]])
    )
    fixed = (
        graph.data("mortality_curve", rows.astype(float)),
        graph.data("spawning", setup.spawning),
        graph.data("timing", setup.gears.timing),
    )
    log_recruits, log_level, log_R0 = recruitment.log_recruits(graph)
    log_first, B0 = _first_year(graph, log_level + settled), pt.exp(log_R0) * per_recruit
    history = _survival_errors(graph), M, rates, curves
    curve, code = np.ones(3), CURVES.index(recruitment.CURVE)
    is_unfished = setup.options["initial"] == "unfished"

    def parents(logs: Any, first: Any) -> Any:
        plain = np.zeros(1 + len(stock.fleets)), reported.settings(setup, None)
        ssb = ops.catch_at_age_trajectory(logs, first, *history, np.ones(3), *fixed[:2], *plain)[2]
        earlier = pt.full((stock.ages[0],), B0 if is_unfished else first_ssb(first))
        return pt.concatenate([earlier, ssb])[: stock.years.size + 1]

    if code:
        first_ssb = _ssb(graph, "first", M[0])
        curve = pt.stack(
            [graph.parameter("steepness"), B0, 1.0 if is_unfished else first_ssb(log_first) / B0]
        )
    if graph.is_centred:
        Z = M[:, 0] + (rates[:, :, None] * curves[rows][:, :, 0]).sum(axis=0)
        logs = states.add(graph, Z, log_level + settled[0], _survival_sd(graph))
        if setup.options["recruitment"] != "random-walk":
            states.add_year_classes(graph, logs, code, per_recruit, parents)
    elif code:
        coordinates.add(graph, code, per_recruit, log_first, parents)
    settings = graph.data("settings", reported.settings(setup, recruitment.CURVE))
    available, fishing, ssb = ops.catch_at_age_trajectory(
        log_recruits, log_first, *history, curve, *fixed, settings
    )
    recruits, R0 = available[0, :, :, 0].sum(axis=1), pt.exp(log_R0)
    if setup.options["recruitment_years"]:
        R0 = graph.quantity("reference_recruits", recruits[setup.recruitment_years()].mean())
        B0 = R0 * per_recruit
    beliefs.apply_priors(model, ssb / B0)
    terms, counts = zip(*(part.terms(setup) for part in setup.observations), strict=True)
    every = graph.data("terms", joined(list(terms), list(counts)))
    sums = ops.totals(available.ravel(), flat_curves, every, np.zeros(sum(counts)))
    graph.ssb = ssb
    graph.fishable = partial(_fishable, setup, available[0], M + fishing, rates, curves[rows])
    for part, end, count in zip(setup.observations, np.cumsum(counts), counts, strict=True):
        part.observe(graph, sums[end - count : end])

    weight = graph.data("weight", stock.schedules["weight"])
    reported.population(graph, curves, rates, available[0], fishing, weight)
    steepness = graph.parameter("steepness") if model.named("steepness") else 1.0
    recent = _recent_schedules(graph, M, rates, curves)
    points = reported.reference_points(graph, steepness, B0, recent, available[0, -1])
    reported.status(graph, ssb, fishing, B0, *points)


def _recent_schedules(graph: Graph, M: Any, rates: Any, curves: Any) -> list[Any]:
    setup, gears, fleets = graph.setup, graph.setup.gears, graph.setup.stock.fleets
    dead, landings = (
        reported.recent_pattern(setup, rates, [curves[gears.rows(fleet, fate)] for fleet in fleets])
        for fate in ("dead", "landings")
    )
    weight = np.stack([setup.recent(gears.weight(fleet)) for fleet in fleets], axis=1)
    landed = landings / pt.maximum(dead, 1e-300) * graph.data("recent_weight", weight)
    spawning = graph.data("recent_spawning", setup.recent(setup.spawning))
    return reported.recent_schedules(graph, setup.recent(M), dead, landed, spawning)


def _ssb(graph: Graph, when: str, M: Any) -> Callable[[Any], TensorVariable]:
    """Return unfished spawning biomass by log numbers, under the "recent" or "first" biology."""
    spawning = graph.setup.spawning
    fecundity, _, before = graph.setup.recent(spawning) if when == "recent" else spawning[0]
    dying, weight = (
        M[0] * graph.data(f"{when}_prop_m", before),
        graph.data(f"{when}_fecundity", fecundity),
    )
    return lambda log_numbers: pt.sum(pt.exp(log_numbers[0] - dying) * weight)


def _fishable(
    setup: Setup, numbers: Any, Z: Any, rates: Any, curves: Any, steps: np.ndarray
) -> Any:
    """Return mid-year biomass in the catch's weights, with each age weighted by its share of F."""
    F = (rates[:, :, None, None] * curves)[:, steps]
    weight = np.stack([setup.gears.weight(fleet)[steps] for fleet in setup.stock.fleets])
    alive = numbers[steps] * pt.exp(-Z[steps] / 2)
    return (F * weight * alive).sum(axis=(0, 2, 3)) / F.sum(axis=(0, 2, 3))


def _first_F(setup: Setup, by_fleet: Any) -> Any:
    """Return the F at age under which the first year's numbers are roughly in equilibrium."""
    if setup.options["initial"] == "unfished":
        return 0.0
    return (-pt.log1p(-by_fleet) if setup.options["catch_equation"] == "pope" else by_fleet).sum(0)


def _first_year(graph: Graph, settled: Any) -> TensorVariable:
    """Return the first year's log numbers (sex, age). Its recruits are not taken from here."""
    setup = graph.setup
    if setup.options["initial"] == "unfished":
        return settled
    variables.dimension("older_age", setup.stock.ages[1:])
    usual = graph.data("usual_log_numbers", np.log(setup.usual_numbers[1:] / setup.stock.sexes))
    information, sd = (
        data_precision.precision_of_cohorts(setup.stock)[1],
        graph.parameter("initial_sd"),
    )
    offset = settled[0, 1:] - usual
    deviations = graph.stationary("initial_deviation", sd, 0.0, information, offset, "older_age")
    return settled + graph.join([np.zeros(1), deviations])


def _survival_errors(graph: Graph) -> Any:
    stock = graph.setup.stock
    if not graph.setup.options["process_error"]:
        return np.zeros((stock.years.size, stock.ages.size - 1))
    information = graph.data("survival_information", data_precision.precision_at_age(stock)[1:, 1:])
    labels = stock.years + 1, stock.ages[1:]
    return graph.deviations("survival_error", _survival_sd(graph), information, *labels)


def _survival_sd(graph: Graph) -> Any:
    """Return one SD, or one for each age but the first."""
    if not (names := graph.setup.survival_groups):
        return graph.parameter("process_sd")
    own, sd = (
        pd.Series(names).mask(lambda name: name == RECRUITS),
        graph.parameter("recruitment_sd"),
    )
    return graph.some("process_sd", own, 0.0) + sd * own.isna().to_numpy()
