"""The history of a stock under given fishing rates or catches, and the fish available to each gear.

This is the population of a statistical catch-at-age model. Arrays at age are (year, sex, age), and
their years run to the one after the last catch. `curves` is a table of selectivities, each
(sex, age), and `rows` (fleet, year) says which of them kills fish for that fleet in that year.

`given` is None without given catches. It is always an argument of its own, so that Numba then
leaves out the code for them, which is slow to compile.
"""

import math

import numpy as np

from bayes_assess.dynamics.age import baranov, given_catch
from bayes_assess.dynamics.age.mortality import (
    Array,
    Gradient,
    Mortality,
    assign,
    empty_year,
    instantaneous_F,
    zero_gradient,
)
from bayes_assess.dynamics.age.recruitment import relative_recruits, relative_recruits_slopes
from bayes_assess.dynamics.age.spawning import (
    FECUNDITY,
    spawning_biomass,
    spawning_biomass_adjoint,
    spawning_weight,
)
from bayes_assess.dynamics.age.sums import place
from bayes_assess.dynamics.age.year import advance, advance_adjoint, fish, fish_adjoint
from bayes_assess.engine.jit import exact_loop, kernel, loop

#: The entries of `options`: a code of `stock_recruit`, the catch equation, and the age of recruits.
#: With given catches, the HIGHEST rate follows.
CURVE, BARANOV, LAG, HIGHEST = range(4)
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
        year.rates[f], row = rates[f, t], place(rows[f, t])
        for a in range(year.M.size):
            year.selectivity[f, a] = curves[row, s, a]
    fish(year)


@loop
def _fish_year_adjoint(year: Mortality, t: int, s: int, d: Gradient, d_history: tuple) -> None:
    """Differentiate `_fish_year`, moving the gradients out of `d`."""
    d_M, d_rates, d_curves, rows = d_history
    fish_adjoint(year, d)
    for a in range(d.M.size):
        d_M[t, s, a] += d.M[a]
        d.M[a] = 0.0
    for f in range(len(d_rates)):
        d_rates[f, t] += d.rates[f]
        d.rates[f], row = 0.0, place(rows[f, t])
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
            available[g, t, s, a] = alive * (year.exposure[0, a] if timing[g] < 0 else left)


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
            if timing[g] < 0:
                d.log_exposure[0, a] += d_log
            elif g > fleets:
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


@loop
def _shortfalls(year: Mortality, t: int, history: tuple, numbers: Array, given: tuple) -> float:
    landed, catch, highest, system = given
    given_catch.clear(system)
    for s in range(numbers.shape[1]):
        _fish_year(year, t, s, history)
        given_catch.add_catches(year, numbers[t, s], landed[t, s], system)
    return given_catch.shortfalls(catch[t], year.rates, highest, system)


@exact_loop
def _take(year: Mortality, t: int, history: tuple, numbers: Array, given: tuple) -> None:
    """Put in the history the rates that land a year's given catches."""
    rates, (_, catch, highest, system) = history[1], given
    for _ in range(50):
        worst = _shortfalls(year, t, history, numbers, given)
        baranov.solve(system[:-1], system[-1])
        for f in range(len(rates)):
            if catch[t, f] > 0:
                rates[f, t] = given_catch.stepped(rates[f, t], system[-1, f], highest)
        if not worst > 1e-6:  # the last step has squared that
            break


@exact_loop
def _take_adjoint(
    year: Mortality, t: int, history: tuple, numbers: Array, given: tuple, gradients: tuple
) -> None:
    """Differentiate `_take` implicitly, once all else has added to the gradient of the rates."""
    (landed, catch, highest, system), (d_history, d_numbers, d_landed, d) = given, gradients
    rates, d_rates, fleets = history[1], d_history[1], year.rates.size
    _shortfalls(year, t, history, numbers, given)
    given_catch.transpose(system)
    for f in range(fleets):
        system[-1, f] = d_rates[f, t]
    baranov.solve(system[:-1], system[-1])
    for f in range(fleets):
        system[0, f] = -system[-1, f] if catch[t, f] > 0 and rates[f, t] < highest else 0.0
    for s in range(numbers.shape[1]):
        _fish_year(year, t, s, history)
        own = d_numbers[t, s], d_landed[t, s]
        given_catch.add_catches_adjoint(year, numbers[t, s], landed[t, s], system[0], own, d)
        _fish_year_adjoint(year, t, s, d, d_history)
    for f in range(fleets):
        d_rates[f, t] = 0.0 if catch[t, f] > 0 else system[-1, f]


@exact_loop
def _years(
    year: Mortality, stock: tuple, given: tuple | None, log_recruits: Array, results: tuple
) -> None:
    history, errors, spawning, timing, stock_recruit, options = stock
    available, F, ssb = results
    (years, sexes, ages), numbers = F.shape, available[0]
    for t in range(years):
        for s in range(sexes):
            _fish_year(year, t, s, history)
            if s == 0:
                ssb[t] = spawning_biomass(year, spawning[t], numbers[t, 0])
                recruits = math.exp(log_recruits[t]) / sexes
                recruits *= relative_recruits(*_parents(t, ssb, stock_recruit, options))
                ssb[t] += recruits * spawning_weight(year, spawning[t], 0)
                for sex in range(sexes):
                    numbers[t, sex, 0] = recruits
                if given is not None:
                    _take(year, t, history, numbers, given)
                    _fish_year(year, t, s, history)
            _make_available(year, t, s, timing, available, F)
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
            _fish_year(year, t, s, history)
            for a in range(1, ages if t + 1 < years else 0):
                d_errors[t, a - 1] += d_numbers[t + 1, s, a] * numbers[t + 1, s, a]
                d_survivors[a] = d_numbers[t + 1, s, a]
                if errors[t, a - 1]:
                    d_survivors[a] *= math.exp(errors[t, a - 1])
            advance_adjoint(numbers[t, s], year.survival, d_survivors, d_numbers[t, s], d)
            _make_available_adjoint(year, t, s, timing, available, (d_available, d_F), d)
            if given is None and s == 0:
                _recruits_adjoint(year, t, stock, (numbers, ssb), of_recruits, d)
            _fish_year_adjoint(year, t, s, d, d_history)
        if given is not None:  # spawning then comes before any mortality
            _take_adjoint(year, t, history, numbers, given, (d_history, d_numbers, d_landed, d))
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
