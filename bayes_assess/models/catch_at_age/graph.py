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
from bayes_assess.models.catch_at_age import coordinates, data_precision, states
from bayes_assess.models.catch_at_age.builder import Graph
from bayes_assess.models.catch_at_age.curves import add_curves
from bayes_assess.models.catch_at_age.gears import joined
from bayes_assess.models.catch_at_age.parts import parts
from bayes_assess.models.catch_at_age.setup import LIMITS, RECRUITS, Setup
from bayes_assess.models.components import beliefs, variables

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.model import CatchAtAge

#: The prior of a fleet's F in the first year that it fishes.
FIRST_F, FIRST_LOG_SD = 0.1, 2.0


def add_variables(model: "CatchAtAge") -> None:
    """Add a catch-at-age model to the PyMC model in context."""
    graph, setup, stock = Graph(model), model.setup, model.setup.stock
    for name, labels in {
        "year": [*stock.years, stock.years[-1] + 1],
        "catch_year": stock.years,
        "age": stock.ages,
        "sex": SEXES if stock.sexes > 1 else ["both"],
        "fleet": list(stock.fleets),
        "curve": setup.gears.labels,
    }.items():
        variables.dimension(name, labels)
    recruitment = parts("recruitment")[setup.options["recruitment"]]
    M = graph.parameter("M") * graph.data("M_pattern", setup.M_pattern)
    curves, flat_curves = add_curves(graph)
    rates = _rates(graph)
    rows = np.array([setup.gears.rows(fleet, "dead") for fleet in stock.fleets])
    recent_M = graph.parameter("M") * graph.data("recent_M_pattern", setup.recent(setup.M_pattern))
    per_recruit = _ssb(graph, "recent", recent_M)(_log_survivorship(setup, recent_M))
    settled = _log_survivorship(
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
        plain = np.zeros(1 + len(stock.fleets)), _settings(setup, None)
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
    settings = graph.data("settings", _settings(setup, recruitment.CURVE))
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

    _report(graph, "selectivity", curves, "curve", "sex", "age")
    _report(graph, "fleet_F", rates[:, :-1].T, "catch_year", "fleet")
    _report(graph, "numbers_at_age", available[0], "year", "sex", "age")
    _report(graph, "F_at_age", fishing[:-1], "catch_year", "sex", "age")
    F = (fishing[:-1] * setup.averaged).sum(axis=2).mean(axis=1)
    biomass = (available[0] * graph.data("weight", stock.schedules["weight"])).sum(axis=(1, 2))
    _report(graph, "biomass", biomass, "year")
    _report(graph, "recruits", recruits, "year")
    points = _add_reference_points(graph, B0, M, rates, curves, available[0, -1])
    _report_status(graph, ssb, pt.concatenate([F, [np.nan]]), graph.quantity("B0", B0), *points)


def _settings(setup: Setup, curve: str | None) -> np.ndarray:
    """Return the `options` of `dynamics.age.catch_at_age`."""
    baranov = setup.options["catch_equation"] == "baranov"
    return np.array([CURVES.index(curve), baranov, setup.stock.ages[0]], float)


def _report(graph: Graph, name: str, value: Any, *dims: str) -> None:
    graph.quantity(name, value, tuple(map(variables.dimension, dims)))


def _log_survivorship(setup: Setup, Z: Any) -> TensorVariable:
    """Return log numbers (sex, age) in equilibrium, for one recruit of either sex."""
    return ops.log_survivorship(Z) - np.log(setup.stock.sexes)


def _ssb(graph: Graph, when: str, M: Any) -> Callable[[Any], TensorVariable]:
    """Return unfished spawning biomass by log numbers, under the "recent" or "first" biology."""
    spawning = graph.setup.spawning
    fecundity, _, before = graph.setup.recent(spawning) if when == "recent" else spawning[0]
    dying, weight = (
        M[0] * graph.data(f"{when}_prop_m", before),
        graph.data(f"{when}_fecundity", fecundity),
    )
    return lambda log_numbers: pt.sum(pt.exp(log_numbers[0] - dying) * weight)


def _rates(graph: Graph) -> TensorVariable:
    """Return each fleet's rate. The year after the last catch has one, for surveys and spawning."""
    setup = graph.setup
    if not graph.own_rates:
        return _walks(graph)
    walks, steps = (
        _walks(graph) if setup.walking.any() else [],
        np.arange(setup.fishing.shape[1] + 1),
    )
    spans = {block.gear: len(block.years) for block in setup.gears.blocks}
    return pt.stack(
        [
            graph.own_rates[fleet][steps.clip(max=spans[fleet] - 1)] * np.r_[fishes, fishes[-1]]
            if fleet in graph.own_rates
            else walks[f]
            for f, (fleet, fishes) in enumerate(zip(setup.stock.fleets, setup.fishing, strict=True))
        ]
    )


def _walks(graph: Graph) -> TensorVariable:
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


def _add_reference_points(
    graph: Graph, B0: Any, M: Any, rates: Any, curves: Any, numbers: Any
) -> tuple[Any, Any]:
    """Return B_MSY and F_MSY, under recent biology and the recent pattern of fishing."""
    setup, gears = graph.setup, graph.setup.gears

    def pattern(fate: str) -> TensorVariable:
        means = [
            (rates[f][years][:, None, None] * curves[gears.rows(fleet, fate)[years]]).mean(axis=0)
            for f, fleet in enumerate(setup.stock.fleets)
            for years in [setup.pattern_years(f)]
        ]
        return pt.stack(means, axis=1)

    dead = pattern("dead")
    weight = np.stack([setup.recent(gears.weight(fleet)) for fleet in setup.stock.fleets], axis=1)
    landed = pattern("landings") / pt.maximum(dead, 1e-300) * graph.data("recent_weight", weight)
    _report(graph, "recent_F", dead, "sex", "fleet", "age")
    _report(graph, "recent_landed_weight", landed, "sex", "fleet", "age")
    recent = (
        setup.recent(M),
        dead,
        landed,
        graph.data("recent_spawning", setup.recent(setup.spawning)),
    )
    MSY, B_MSY, F_MSY, OFL, at_limit = ops.catch_at_age_reference_points(
        graph.parameter("steepness") if graph.model.named("steepness") else 1.0,
        *(schedule[None] for schedule in recent),
        *(setup.averaged, 1.0 - setup.bycatch, numbers[None], setup.options["proxy_spr"]),
        _settings(setup, setup.reference_curve),
    )
    for name, value in {"MSY": B0 * MSY, "OFL": OFL, "F_MSY_at_limit": at_limit}.items():
        graph.quantity(name, value)
    return graph.quantity("B_MSY", B0 * B_MSY), graph.quantity("F_MSY", F_MSY)


def _report_status(graph: Graph, ssb: Any, F: Any, B0: Any, B_MSY: Any, F_MSY: Any) -> None:
    yearly = {"ssb": ssb, "F": F, "depletion": ssb / B0}
    yearly |= {"B_over_BMSY": ssb / B_MSY, "F_over_FMSY": F / F_MSY}
    for option, name in LIMITS.items():
        if limit := graph.setup.options[option]:
            yearly[name] = (F if name.startswith("F") else ssb) / limit
    for name, value in yearly.items():
        _report(graph, name, value, "year")
