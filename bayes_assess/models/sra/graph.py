"""The PyMC variables of age-structured stock reduction analysis."""

from typing import TYPE_CHECKING

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_assess.biology import logistic
from bayes_assess.dynamics.age import ops, pressure
from bayes_assess.dynamics.age.stock_recruit import CURVES
from bayes_assess.models.components import beliefs, likelihoods, variables
from bayes_assess.models.components.proposals import innovations
from bayes_assess.models.sra import schedules

if TYPE_CHECKING:
    from bayes_assess.models.sra.model import SRA


def add_variables(model: "SRA") -> None:
    """Add a stock reduction analysis to the PyMC model in context."""
    stock, biology, years = model.stock, model.biology, model.stock.years.size
    year = variables.dimension("year", [*stock.years, stock.years[-1] + 1])
    age = variables.dimension("age", biology.age)
    fleet = variables.dimension("fleet", list(model.fleets))
    catch_year = variables.dimension("catch_year", stock.years)
    catch = variables.data(
        "catch", np.column_stack(list(model.fleets.values())), (catch_year, fleet)
    )
    fecundity_at_age = biology.weight * schedules.spawning_maturity(biology)
    curve, equation = model.options["recruitment"], model.options["catch_equation"]
    settings = np.array(
        [CURVES.index(curve), equation == "baranov", biology.age[0], schedules.max_rate(model)]
    )
    weight = variables.data("weight", biology.weight, age)
    fecundity = variables.data("fecundity", fecundity_at_age, age)
    fixed = (weight, fecundity, variables.data("settings", settings))

    steepness = variables.parameter(model.named("steepness")[0])
    pattern = variables.data("M_pattern", schedules.mortality_pattern(biology), age)
    M = variables.parameter(model.named("M")[0]) * pattern
    selectivity = _selectivity(model, fleet, age)
    initial = model.named("initial_F")
    initial_rates = variables.parameters(initial, fleet) if initial else pt.zeros(len(model.fleets))
    varying = (steepness, M, selectivity, _strengths(model), initial_rates, catch)
    constants = pressure.constants(len(model.fleets), biology.weight, fecundity_at_age, settings)
    B0 = variables.stock_size(
        model.named("B0")[0],
        pressure,
        pt.concatenate([part.ravel() for part in varying]),
        pt.concatenate([variables.data("constants", constants), beliefs.bounds(model)]),
        years,
    )
    numbers, rates, ssb, R0 = ops.stock_reduction_trajectory(B0, *varying, *fixed)
    ssb = pt.specify_shape(ssb, years + 1)

    # A catch that the stock cannot supply has no probability. It is never reduced to fit.
    variables.bound("catch", pt.switch(ssb[-1] > 0, 0.0, -np.inf))
    beliefs.apply_priors(model, ssb / B0)
    if stock.indices:
        seen = _seen(model, selectivity, weight, fecundity)
        timing = variables.data("index_timing", [index.timing for index in stock.indices])
        going_on = pt.concatenate([rates, rates[-1:]])  # into the year after the last catch
        biomass = ops.surveyed(numbers, going_on, M, selectivity, seen, timing, fixed[-1])
        log_biomass = pt.log(biomass.ravel()[_observed_cells(model)])
        likelihoods.Indices(model, log_biomass).observe(log_biomass)

    MSY, B_MSY, F_MSY, OFL, at_limit, F = ops.stock_reduction_reference_points(
        steepness, M, selectivity, numbers, rates, *fixed
    )
    for name, value in {
        "R0": R0,
        "MSY": B0 * MSY,
        "B_MSY": B0 * B_MSY,
        "F_MSY": F_MSY,
        "OFL": OFL,
        "F_MSY_at_limit": at_limit,
    }.items():
        variables.quantity(name, value)
    for name, value in {
        "ssb": ssb,
        "biomass": (numbers * weight).sum(axis=1),
        "recruits": numbers[:, 0],
        "depletion": ssb / B0,
        "F": F,
        "B_over_BMSY": ssb / (B0 * B_MSY),
        "F_over_FMSY": F / F_MSY,
    }.items():
        variables.quantity(name, value, year)
    variables.quantity("fleet_F", rates, (catch_year, fleet))
    if equation == "baranov":  # as a pool needs it: proportional to catch
        exposed = (numbers[:-1, None] * pt.exp(-M / 2) * selectivity * weight).sum(axis=2)
        variables.quantity("harvest_rate", catch / exposed, (catch_year, fleet))
    variables.quantity("final_numbers", numbers[-1], age)


def _selectivity(model: "SRA", fleet: str, age: str) -> TensorVariable:
    biology = model.biology
    if not model.named("age_at_selection"):
        scaled = np.tile(schedules.fixed_selectivity(biology), (len(model.fleets), 1))
        return variables.data("selectivity", scaled, (fleet, age))
    midpoint = variables.parameters(model.named("age_at_selection"), fleet)
    width = variables.parameters(model.named("selection_width"), fleet)
    ages = variables.data("ages", biology.age.astype(float), age)
    curve = logistic(ages, midpoint=midpoint[:, None], width=width[:, None])
    return variables.quantity("selectivity", curve / curve[:, -1:], (fleet, age))


def _strengths(model: "SRA") -> TensorVariable:
    """Return each cohort's multiplier. The first year's plus group, a sum of many, has 1."""
    ages, years = model.biology.age, model.stock.years
    if not model.options["recruitment_error"]:
        return pt.ones(ages.size + years.size)
    cohort = variables.dimension("recruitment_year", range(years[0] - ages.size + 2, years[-1] + 2))
    strengths = ops.strengths(
        variables.parameter(model.named("recruitment_sd")[0]),
        variables.parameter(model.named("recruitment_autocorrelation")[0]),
        innovations("recruitment_innovation", cohort, _runs(model)),
    )
    variables.quantity("year_class_strength", strengths, cohort)
    return pt.concatenate([[1.0], strengths])


def _runs(model: "SRA") -> list[np.ndarray]:
    """Return the year classes that spawn in each depletion prior's year, if unfished or fished."""
    biology, M = model.biology, model.named("M")[0].typical
    fecundity, ages = biology.weight * biology.maturity, np.arange(biology.age.size)
    cohorts = np.arange(2 - ages.size, model.stock.years.size + 1)
    runs = [
        np.interp(step - cohorts, ages, fecundity * np.exp(-Z * ages), 0, 0)
        for step in model.depletion_data()["depletion_steps"]
        for Z in (0.5 * M, 2 * M)
    ]
    return [run / max(run.max(), 1e-300) for run in runs]


def _seen(
    model: "SRA", selectivity: TensorVariable, weight: TensorVariable, fecundity: TensorVariable
) -> TensorVariable:
    """Return what one fish of each age adds to each index."""
    choices = {"spawning": fecundity, "total": weight}
    choices |= {name: selectivity[f] * weight for f, name in enumerate(model.fleets)}
    return pt.stack([choices[what] for what in model.index_biomass.values()])


def _observed_cells(model: "SRA") -> TensorVariable:
    """Return each observation's place in the flattened table of years × indices."""
    stock = model.stock
    cells = [
        (index.years - stock.years[0]) * len(stock.indices) + i
        for i, index in enumerate(stock.indices)
    ]
    return variables.data("observation_cell", np.concatenate(cells))
