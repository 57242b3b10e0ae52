"""The history of a stock under given fishing rates, and the fish available to each gear.

This is the population of a statistical catch-at-age model. Arrays at age are (year, sex, age), and
their years run to the one after the last catch. `curves` is a table of selectivities, each
(sex, age), and `rows` (fleet, year) says which of them kills fish for that fleet in that year.
"""

import math

import numpy as np

from bayes_assess.dynamics.age.mortality import (
    Array,
    Gradient,
    Mortality,
    instantaneous_F,
    unfished_mortality,
    zero_gradient,
)
from bayes_assess.dynamics.age.recruitment import relative_recruits, relative_recruits_slopes
from bayes_assess.dynamics.age.spawning import (
    spawning_biomass,
    spawning_biomass_adjoint,
    spawning_weight,
)
from bayes_assess.dynamics.age.year import advance, advance_adjoint, fish, fish_adjoint
from bayes_assess.engine.jit import exact_loop, kernel, loop

#: The entries of `options`: a code of `stock_recruit`, the catch equation, and the age of recruits.
CURVE, BARANOV, LAG = range(3)
#: The entries of `stock_recruit`. EARLIER is the depletion that spawned the first LAG year classes.
STEEPNESS, B0, EARLIER = range(3)


@loop
def _fish_year(year: Mortality, t: int, s: int, history: tuple) -> None:
    """Fill `year` for one year and sex."""
    M, rates, curves, rows = history
    for a in range(year.M.size):
        if not year.baranov and year.M[a] != M[t, s, a]:
            year.half_survival[a] = math.exp(-M[t, s, a] / 2)
        year.M[a] = M[t, s, a]
    for f in range(len(rates)):
        year.rates[f], row = rates[f, t], _place(rows[f, t])
        for a in range(year.M.size):
            year.selectivity[f, a] = curves[row, s, a]
    fish(year)


@loop
def _fish_year_adjoint(year: Mortality, t: int, s: int, d: Gradient, d_history: tuple) -> None:
    """Differentiate `_fish_year`, moving the gradients out of `d`."""
    d_M, d_rates, d_curves, rows = d_history
    fish_adjoint(year, d)
    for a in range(d.M.size):
        d_M[t, s, a], d.M[a] = d.M[a], 0.0
    for f in range(len(d_rates)):
        d_rates[f, t] += d.rates[f]
        d.rates[f], row = 0.0, _place(rows[f, t])
        for a in range(d.M.size):
            d_curves[row, s, a] += d.selectivity[f, a]
            d.selectivity[f, a] = 0.0


@loop
def _make_available(
    year: Mortality, t: int, s: int, timing: Array, available: Array, F: Array
) -> None:
    """Fill in a year's F, and what its numbers make available to the fleets and surveys."""
    fleets = year.rates.size
    for a in range(year.M.size):
        F[t, s, a] = instantaneous_F(year, a)
        if math.isnan(F[t, s, a]):  # a harvest rate above 1
            available[0, t, s, a] = np.nan
        alive, Z = available[0, t, s, a], year.M[a] + F[t, s, a]
        for f in range(fleets):
            available[1 + f, t, s, a] = alive * year.exposure[f, a] * year.rates[f]
        for g in range(1 + fleets, timing.size):
            is_mid_year = timing[g] == 0.5  # then a root spares the exponential
            left = math.sqrt(year.survival[a]) if is_mid_year else math.exp(-timing[g] * Z)
            available[g, t, s, a] = alive * left


@loop
def _make_available_adjoint(
    year: Mortality, t: int, s: int, timing: Array, available: Array, gradients: tuple, d: Gradient
) -> None:
    """Differentiate `_make_available`."""
    (d_available, d_F), fleets = gradients, year.rates.size
    for a in range(year.M.size):
        alive, d_log_alive, d_Z = available[0, t, s, a], 0.0, 0.0
        for g in range(1, timing.size):
            d_log = d_available[g, t, s, a] * available[g, t, s, a]
            d_log_alive += d_log
            if g > fleets:
                d_Z -= timing[g] * d_log
            else:
                d.log_exposure[g - 1, a] = d_log
                d.rates[g - 1] += d_available[g, t, s, a] * alive * year.exposure[g - 1, a]
        d_available[0, t, s, a] += d_log_alive / alive if d_log_alive else 0.0
        d.M[a] += d_Z
        d.F[a] += d_Z + d_F[t, s, a]


@loop
def _parents(t: int, ssb: Array, stock_recruit: Array, options: Array) -> tuple[float, float, int]:
    """Return the arguments of `relative_recruits` for a year."""
    lag = int(options[LAG])
    depletion = ssb[t - lag] / stock_recruit[B0] if t >= lag else stock_recruit[EARLIER]
    return depletion, stock_recruit[STEEPNESS], int(options[CURVE])


@exact_loop
def _years(
    year: Mortality, stock: tuple, log_recruits: Array, available: Array, F: Array, ssb: Array
) -> None:
    history, errors, spawning, timing, stock_recruit, options = stock
    (years, sexes, ages), numbers, recruits = F.shape, available[0], 0.0
    for t in range(years):
        for s in range(sexes):
            _fish_year(year, t, s, history)
            if s == 0:
                ssb[t] = spawning_biomass(year, spawning[t], numbers[t, 0])
                recruits = math.exp(log_recruits[t]) / sexes
                recruits *= relative_recruits(*_parents(t, ssb, stock_recruit, options))
                ssb[t] += recruits * spawning_weight(year, spawning[t], 0)
            numbers[t, s, 0] = recruits
            _make_available(year, t, s, timing, available, F)
            if t + 1 < years:
                advance(numbers[t, s], year.survival, numbers[t + 1, s])
                for a in range(1, ages):
                    if errors[t, a - 1]:
                        numbers[t + 1, s, a] *= math.exp(errors[t, a - 1])


@kernel
def trajectory(
    log_recruits: Array,
    log_first: Array,
    errors: Array,
    M: Array,
    rates: Array,
    curves: Array,
    stock_recruit: Array,
    rows: Array,
    spawning: Array,
    timing: Array,
    options: Array,
) -> tuple[Array, Array, Array]:
    """Return the numbers `available`, the instantaneous F at age, and spawning biomass.

    `available[0]` is the numbers at the start of the year. `available[1 + f]` times a selectivity
    is fleet f's catch. Each later `available[g]` is the numbers alive at `timing[g]`.

    Recruits are exp(`log_recruits`) times the stock-recruit curve, and are half female. With a
    curve and a LAG of 0 they must not spawn. `log_first` gives the older ages of the first year.
    Survivors into the second and later ages are multiplied by exp(`errors`).
    """
    years, sexes, ages = M.shape
    available, F = np.empty((timing.size, years, sexes, ages)), np.empty(M.shape)
    ssb = np.empty(years)
    year = unfished_mortality(options[BARANOV] > 0, np.zeros(ages), np.empty((len(rates), ages)))
    for s in range(sexes):
        for a in range(ages):
            available[0, 0, s, a] = math.exp(log_first[s, a]) if a else 0.0
    stock = (M, rates, curves, rows), errors, spawning, timing, stock_recruit, options
    _years(year, stock, log_recruits, available, F, ssb)
    return available, F, ssb


@exact_loop
def _years_adjoint(
    year: Mortality, stock: tuple, results: tuple, d_results: tuple, gradients: tuple, room: tuple
) -> None:
    history, errors, spawning, timing, stock_recruit, options = stock
    (available, ssb), (d_available, d_F, d_ssb), (d, d_survivors) = results, d_results, room
    d_history, d_errors, d_log_recruits, d_stock_recruit = gradients
    (years, sexes, ages), lag = d_F.shape, int(options[LAG])
    numbers, d_numbers = available[0], d_available[0]
    for t in range(years - 1, -1, -1):
        for s in range(sexes - 1, -1, -1):
            _fish_year(year, t, s, history)
            for a in range(1, ages if t + 1 < years else 0):
                d_errors[t, a - 1] += d_numbers[t + 1, s, a] * numbers[t + 1, s, a]
                d_survivors[a] = d_numbers[t + 1, s, a]
                if errors[t, a - 1]:
                    d_survivors[a] *= math.exp(errors[t, a - 1])
            advance_adjoint(numbers[t, s], year.survival, d_survivors, d_numbers[t, s], d)
            _make_available_adjoint(year, t, s, timing, available, (d_available, d_F), d)
            d_log_recruits[t] += d_numbers[t, s, 0] * numbers[t, s, 0]
            if s == 0:
                spawned = numbers[t, 0, 0] * spawning_weight(year, spawning[t], 0)
                d_log_recruits[t] += d_ssb[t] * spawned
                parents = _parents(t, ssb, stock_recruit, options)
                by_depletion, by_steepness = relative_recruits_slopes(*parents)
                d_share = d_log_recruits[t] / relative_recruits(*parents)
                d_stock_recruit[STEEPNESS] += d_share * by_steepness
                if t >= lag:
                    d_ssb[t - lag] += d_share * by_depletion / stock_recruit[B0]
                    d_stock_recruit[B0] -= d_share * by_depletion * parents[0] / stock_recruit[B0]
                else:
                    d_stock_recruit[EARLIER] += d_share * by_depletion
                if d_ssb[t]:
                    spawning_biomass_adjoint(
                        year, spawning[t], numbers[t, 0], d_ssb[t], d_numbers[t, 0], d
                    )
            _fish_year_adjoint(year, t, s, d, d_history)


@kernel
def trajectory_adjoint(
    log_recruits: Array,
    log_first: Array,
    errors: Array,
    M: Array,
    rates: Array,
    curves: Array,
    stock_recruit: Array,
    rows: Array,
    spawning: Array,
    timing: Array,
    options: Array,
    available: Array,
    F: Array,
    ssb: Array,
    d_available: Array,
    d_F: Array,
    d_ssb: Array,
) -> tuple[Array, Array, Array, Array, Array, Array, Array]:
    """Return the gradients of the first seven arguments. It overwrites those of the results."""
    years, _, ages = M.shape
    d_log_recruits, d_errors, d_M = np.zeros(years), np.zeros(errors.shape), np.empty(M.shape)
    d_rates, d_curves, d_stock_recruit = np.zeros(rates.shape), np.zeros(curves.shape), np.zeros(3)
    year = unfished_mortality(options[BARANOV] > 0, np.zeros(ages), np.empty((len(rates), ages)))
    room = zero_gradient(len(rates), ages), np.zeros(ages)
    stock = (M, rates, curves, rows), errors, spawning, timing, stock_recruit, options
    gradients = (d_M, d_rates, d_curves, rows), d_errors, d_log_recruits, d_stock_recruit
    _years_adjoint(year, stock, (available, ssb), (d_available, d_F, d_ssb), gradients, room)
    d_log_first = d_available[0, 0] * available[0, 0]
    d_log_first[:, 0] = 0.0
    return d_log_recruits, d_log_first, d_errors, d_M, d_rates, d_curves, d_stock_recruit


@loop
def _place(number: float) -> np.uint64:
    """An unsigned index spares Numba its test for a negative one."""
    return np.uint64(int(number))


@kernel
def totals(available: Array, curves: Array, terms: Array, like: Array) -> Array:
    """Return sums of available × selectivity × weight, as many as `like` has entries.

    Each row of `terms` is the sum that it adds to, a place in each of the flattened arrays, and the
    weight.
    """
    result = np.zeros(like.size)
    for k in range(len(terms)):
        i, j = _place(terms[k, 1]), _place(terms[k, 2])
        result[_place(terms[k, 0])] += available[i] * curves[j] * terms[k, 3]
    return result


@kernel
def totals_adjoint(
    available: Array, curves: Array, terms: Array, like: Array, result: Array, d_result: Array
) -> tuple[Array, Array]:
    """Return the gradients of `totals`."""
    d_available, d_curves = np.zeros(available.size), np.zeros(curves.size)
    for k in range(len(terms)):
        i, j = _place(terms[k, 1]), _place(terms[k, 2])
        slope = d_result[_place(terms[k, 0])] * terms[k, 3]
        d_available[i] += slope * curves[j]
        d_curves[j] += slope * available[i]
    return d_available, d_curves
