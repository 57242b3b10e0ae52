"""The fish that a survey finds at the fraction τ of the year: N · exp(−τ·M) · `escaping_until`."""

import math
from typing import Any

import numpy as np

from bayes_assess.dynamics.age.mortality import (
    Array,
    Mortality,
    add_fleets,
    add_fleets_adjoint,
    assign,
    unfished_mortality,
    zero_gradient,
)
from bayes_assess.dynamics.age.stock_reduction import BARANOV
from bayes_assess.engine.jit import kernel, loop


@loop
def escaping_until(timing: float, fishing: Any, baranov: bool) -> Any:
    """Return the share not yet caught. Pope's harvest is taken to be spread evenly over the year.

    `escaping_until.py_func` takes arrays.
    """
    return np.exp(-timing * fishing) if baranov else 1 - timing * fishing


@kernel
def _natural_survival(M: Array, timing: Array) -> Array:
    natural = np.empty((timing.size, M.size))
    for i in range(timing.size):
        for a in range(M.size):
            natural[i, a] = math.exp(-timing[i] * M[a])
    return natural


@loop
def _alive_until(year: Mortality, timing: float, natural: Array, alive: Array) -> None:
    for a in range(alive.size):
        alive[a] = natural[a] * escaping_until(timing, year.fishing[a], year.baranov)


@kernel
def surveyed(
    numbers: Array,
    rates: Array,
    M: Array,
    selectivity: Array,
    weight: Array,
    timing: Array,
    options: Array,
) -> Array:
    """Return the biomass (year, index) of a `stock_reduction.trajectory` that each index sees.

    `rates` has a row for each row of `numbers`. `weight` (index, age) includes the index's own
    selectivity.
    """
    year = unfished_mortality(options[BARANOV] > 0, M, selectivity)
    biomass, natural = np.empty((len(numbers), timing.size)), _natural_survival(M, timing)
    for t in range(len(numbers)):
        assign(year.rates, rates[t])
        add_fleets(year)
        for i in range(timing.size):
            result = 0.0
            for a in range(M.size):
                alive = natural[i, a] * escaping_until(timing[i], year.fishing[a], year.baranov)
                result += numbers[t, a] * alive * weight[i, a]
            biomass[t, i] = result
    return biomass


@kernel
def surveyed_adjoint(
    numbers: Array,
    rates: Array,
    M: Array,
    selectivity: Array,
    weight: Array,
    timing: Array,
    options: Array,
    biomass: Array,
    d_biomass: Array,
) -> tuple[Array, Array, Array, Array, Array]:
    """Return the gradients of the first five arguments."""
    year = unfished_mortality(options[BARANOV] > 0, M, selectivity)
    d, natural = zero_gradient(len(selectivity), M.size), _natural_survival(M, timing)
    d_numbers, d_rates = np.zeros(numbers.shape), np.zeros(rates.shape)
    d_weight, alive = np.zeros(weight.shape), np.empty(M.size)
    for t in range(len(numbers)):
        for i in range(timing.size):
            if d_biomass[t, i] == 0:
                continue
            assign(year.rates, rates[t])
            add_fleets(year)
            d_result, when = d_biomass[t, i], timing[i]
            _alive_until(year, when, natural[i], alive)
            for a in range(M.size):
                d_numbers[t, a] += d_result * alive[a] * weight[i, a]
                d_weight[i, a] += d_result * alive[a] * numbers[t, a]
            for a in range(M.size):
                d_rate = -d_result * numbers[t, a] * weight[i, a] * when
                uncaught = natural[i, a] * (1 - year.fishing[a])
                d.F[a] = d_rate * (alive[a] if year.baranov else uncaught)
                d.M[a] += d_rate * alive[a]
            assign(d.rates, d_rates[t])
            add_fleets_adjoint(year, d)
            assign(d_rates[t], d.rates)
    return d_numbers, d_rates, d.M, d.selectivity, d_weight
