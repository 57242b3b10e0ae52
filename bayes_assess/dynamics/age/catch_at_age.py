"""The history of a stock under given fishing rates or catches, and the fish available to each gear.

This is the population of a statistical catch-at-age model. Arrays at age are (year, sex, age), and
their years run to the one after the last catch. `curves` is a table of selectivities, each
(sex, age), and `rows` (fleet, year) says which of them kills fish for that fleet in that year.

`given` is None without given catches. It is always an argument of its own, so that Numba then
leaves out the code for them, which is slow to compile.
"""

import math

import numpy as np

from bayes_assess.dynamics.age.fishing_year import (
    fish_year,
    fish_year_adjoint,
    make_available,
    make_available_adjoint,
    take_catches,
    take_catches_adjoint,
)
from bayes_assess.dynamics.age.mortality import (
    Array,
    Gradient,
    Mortality,
    assign,
    empty_year,
    zero_gradient,
)
from bayes_assess.dynamics.age.recruitment import relative_recruits, relative_recruits_slopes
from bayes_assess.dynamics.age.spawning import (
    FECUNDITY,
    spawning_biomass,
    spawning_biomass_adjoint,
    spawning_weight,
)
from bayes_assess.dynamics.age.year import advance, advance_adjoint
from bayes_assess.engine.jit import exact_loop, kernel, loop

#: The entries of `options`: a code of `stock_recruit`, the catch equation, and the age of recruits.
#: With given catches, the HIGHEST rate follows.
CURVE, BARANOV, LAG, HIGHEST = range(4)
#: The entries of `stock_recruit`. EARLIER is the depletion that spawned the first LAG year classes.
STEEPNESS, B0, EARLIER = range(3)


@loop
def _parents(t: int, ssb: Array, stock_recruit: Array, options: Array) -> tuple[float, float, int]:
    """Return the arguments of `relative_recruits` for a year."""
    lag = int(options[LAG])
    depletion = ssb[t - lag] / stock_recruit[B0] if t >= lag else stock_recruit[EARLIER]
    return depletion, stock_recruit[STEEPNESS], int(options[CURVE])


@exact_loop
def _years(
    year: Mortality, stock: tuple, given: tuple | None, log_recruits: Array, results: tuple
) -> None:
    history, errors, spawning, timing, stock_recruit, options = stock
    available, F, ssb = results
    (years, sexes, ages), numbers = F.shape, available[0]
    for t in range(years):
        for s in range(sexes):
            fish_year(year, t, s, history)
            if s == 0:
                ssb[t] = spawning_biomass(year, spawning[t], numbers[t, 0])
                recruits = math.exp(log_recruits[t]) / sexes
                recruits *= relative_recruits(*_parents(t, ssb, stock_recruit, options))
                ssb[t] += recruits * spawning_weight(year, spawning[t], 0)
                for sex in range(sexes):
                    numbers[t, sex, 0] = recruits
                if given is not None:
                    take_catches(year, t, history, numbers, given)
                    fish_year(year, t, s, history)
            make_available(year, t, s, timing, available, F)
            if t + 1 < years:
                advance(numbers[t, s], year.survival, numbers[t + 1, s])
                for a in range(1, ages):
                    if errors[t, a - 1]:
                        numbers[t + 1, s, a] *= math.exp(errors[t, a - 1])


@kernel
def _empty_year(stock: tuple, together: bool) -> Mortality:
    (M, rates, _, _), options = stock[0], stock[5]
    selectivity = np.empty((len(rates), M.shape[2]))
    return empty_year(options[BARANOV] > 0, np.zeros(M.shape[2]), selectivity, together)


@kernel
def _history(
    log_recruits: Array, log_first: Array, stock: tuple, given: tuple | None
) -> tuple[Array, Array, Array]:
    years, sexes, ages = stock[0][0].shape
    available, F = np.empty((stock[3].size, years, sexes, ages)), np.empty((years, sexes, ages))
    ssb = np.empty(years)
    for s in range(sexes):
        for a in range(ages):
            available[0, 0, s, a] = math.exp(log_first[s, a]) if a else 0.0
    _years(_empty_year(stock, given is not None), stock, given, log_recruits, (available, F, ssb))
    return available, F, ssb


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
    is fleet f's catch. Each later `available[g]` is the numbers alive at `timing[g]`, or for a
    negative timing, those exposed to the first fleet.

    Recruits are exp(`log_recruits`) times the stock-recruit curve, and are half female. With a
    curve and a LAG of 0 they must not spawn. `log_first` gives the older ages of the first year.
    Survivors into the second and later ages are multiplied by exp(`errors`).
    """
    stock = (M, rates, curves, rows), errors, spawning, timing, stock_recruit, options
    return _history(log_recruits, log_first, stock, None)


@loop
def _recruits_adjoint(
    year: Mortality, t: int, stock: tuple, results: tuple, gradients: tuple, d: Gradient
) -> None:
    """Differentiate a year's recruits and spawning, given the `year` of the females."""
    spawning, stock_recruit, options, (numbers, ssb) = stock[2], stock[4], stock[5], results
    (d_numbers, d_ssb, d_log_recruits, d_stock_recruit), lag = gradients, int(options[LAG])
    for s in range(numbers.shape[1]):
        d_log_recruits[t] += d_numbers[t, s, 0] * numbers[t, s, 0]
    d_log_recruits[t] += d_ssb[t] * numbers[t, 0, 0] * spawning_weight(year, spawning[t], 0)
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
        spawning_biomass_adjoint(year, spawning[t], numbers[t, 0], d_ssb[t], d_numbers[t, 0], d)


@exact_loop
def _years_adjoint(
    year: Mortality,
    stock: tuple,
    given: tuple | None,
    results: tuple,
    d_results: tuple,
    gradients: tuple,
    room: tuple,
) -> None:
    history, errors, _, timing, _, _ = stock
    (available, ssb), (d_available, d_F, d_ssb), (d, d_survivors) = results, d_results, room
    d_history, d_errors, d_log_recruits, d_stock_recruit, d_landed = gradients
    (years, sexes, ages), numbers, d_numbers = d_F.shape, available[0], d_available[0]
    of_recruits = d_numbers, d_ssb, d_log_recruits, d_stock_recruit
    for t in range(years - 1, -1, -1):
        for s in range(sexes - 1, -1, -1):
            fish_year(year, t, s, history)
            for a in range(1, ages if t + 1 < years else 0):
                d_errors[t, a - 1] += d_numbers[t + 1, s, a] * numbers[t + 1, s, a]
                d_survivors[a] = d_numbers[t + 1, s, a]
                if errors[t, a - 1]:
                    d_survivors[a] *= math.exp(errors[t, a - 1])
            advance_adjoint(numbers[t, s], year.survival, d_survivors, d_numbers[t, s], d)
            make_available_adjoint(year, t, s, timing, available, (d_available, d_F), d)
            if given is None and s == 0:
                _recruits_adjoint(year, t, stock, (numbers, ssb), of_recruits, d)
            fish_year_adjoint(year, t, s, d, d_history)
        if given is not None:  # spawning then comes before any mortality
            take_catches_adjoint(
                year, t, history, numbers, given, (d_history, d_numbers, d_landed, d)
            )
            _recruits_adjoint(year, t, stock, (numbers, ssb), of_recruits, d)


@kernel
def _history_adjoint(
    stock: tuple, given: tuple | None, results: tuple, d_results: tuple, d_rates: Array
) -> tuple:
    (M, rates, curves, rows), errors = stock[0], stock[1]
    d_log_recruits, d_errors, d_M = np.zeros(len(M)), np.zeros(errors.shape), np.zeros(M.shape)
    d_curves, d_stock_recruit = np.zeros(curves.shape), np.zeros(3)
    room, d_landed = (
        (zero_gradient(len(rates), M.shape[2]), np.zeros(M.shape[2])),
        np.zeros((0, 0, 0, 0) if given is None else given[0].shape),
    )
    gradients = (d_M, d_rates, d_curves, rows), d_errors, d_log_recruits, d_stock_recruit, d_landed
    _years_adjoint(
        _empty_year(stock, given is not None), stock, given, results, d_results, gradients, room
    )
    d_log_first = d_results[0][0, 0] * results[0][0, 0]
    d_log_first[:, 0] = 0.0
    return d_log_recruits, d_log_first, d_errors, d_M, d_rates, d_curves, d_stock_recruit, d_landed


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
    stock = (M, rates, curves, rows), errors, spawning, timing, stock_recruit, options
    d_results, d_rates = (d_available, d_F, d_ssb), np.zeros(rates.shape)
    return _history_adjoint(stock, None, (available, ssb), d_results, d_rates)[:7]


@kernel
def _with_catches(history: tuple, stock_recruit: Array, fecundity: Array, given: tuple) -> tuple:
    (landed, catch, timing, options), (years, _, ages) = given, history[0].shape
    spawning, system = np.zeros((years, 3, ages)), np.empty((len(history[1]) + 1, len(history[1])))
    for t in range(years):
        assign(spawning[t, FECUNDITY], fecundity[t])
        spawning[t, FECUNDITY, 0] *= options[LAG] > 0
    errors, catches = np.zeros((years - 1, ages - 1)), (landed, catch, options[HIGHEST], system)
    return (history, errors, spawning, timing, stock_recruit, options), catches


@kernel
def for_catches(
    log_recruits: Array,
    log_first: Array,
    M: Array,
    rates: Array,
    curves: Array,
    stock_recruit: Array,
    landed: Array,
    fecundity: Array,
    rows: Array,
    catch: Array,
    timing: Array,
    options: Array,
) -> tuple[Array, Array, Array, Array]:
    """As `trajectory`, where a `catch` (year, fleet) above zero sets the rate. Also return those.

    `landed` is (year, sex, fleet, age), as in `given_catch`. No rate passes the HIGHEST, so a catch
    may fall short. Spawning is at the start of the year, before any fish are of age 0. Pope's
    fleets fish together.
    """
    taken = rates.copy()
    for f in range(len(rates)):
        for t in range(len(catch)):
            taken[f, t] *= catch[t, f] <= 0
    stock, given = _with_catches(
        (M, taken, curves, rows), stock_recruit, fecundity, (landed, catch, timing, options)
    )
    available, F, ssb = _history(log_recruits, log_first, stock, given)
    return available, F, ssb, taken


@kernel
def for_catches_adjoint(
    log_recruits: Array,
    log_first: Array,
    M: Array,
    rates: Array,
    curves: Array,
    stock_recruit: Array,
    landed: Array,
    fecundity: Array,
    rows: Array,
    catch: Array,
    timing: Array,
    options: Array,
    available: Array,
    F: Array,
    ssb: Array,
    taken: Array,
    d_available: Array,
    d_F: Array,
    d_ssb: Array,
    d_taken: Array,
) -> tuple[Array, Array, Array, Array, Array, Array, Array, Array]:
    """Return the gradients of the first eight arguments. It overwrites those of the results."""
    stock, given = _with_catches(
        (M, taken, curves, rows), stock_recruit, fecundity, (landed, catch, timing, options)
    )
    d = _history_adjoint(stock, given, (available, ssb), (d_available, d_F, d_ssb), d_taken)
    d_fecundity = np.empty(fecundity.shape)
    for t in range(len(fecundity)):
        for a in range(fecundity.shape[1]):
            d_fecundity[t, a] = d_ssb[t] * available[0, t, 0, a] * (a + options[LAG] > 0)
    return d[0], d[1], d[3], d[4], d[5], d[6], d[7], d_fecundity
