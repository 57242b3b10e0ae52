"""One year of a catch-at-age history: its fishing, given catches, and what each gear sees.

`history` is (M, rates, curves, rows), whose shapes `catch_at_age` gives. `t` is the year and `s`
the sex.
"""

import math

import numpy as np

from bayes_assess.dynamics.age import baranov, given_catch
from bayes_assess.dynamics.age.mortality import (
    Array,
    Gradient,
    Mortality,
    instantaneous_F,
)
from bayes_assess.dynamics.age.sums import place
from bayes_assess.dynamics.age.year import fish, fish_adjoint
from bayes_assess.engine.jit import exact_loop, loop


@loop
def fish_year(year: Mortality, t: int, s: int, history: tuple) -> None:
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
def fish_year_adjoint(year: Mortality, t: int, s: int, d: Gradient, d_history: tuple) -> None:
    """Differentiate `fish_year`, moving the gradients out of `d`."""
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
def make_available(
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
def make_available_adjoint(
    year: Mortality, t: int, s: int, timing: Array, available: Array, gradients: tuple, d: Gradient
) -> None:
    """Differentiate `make_available`."""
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
def _shortfalls(year: Mortality, t: int, history: tuple, numbers: Array, given: tuple) -> float:
    landed, catch, highest, system = given
    given_catch.clear(system)
    for s in range(numbers.shape[1]):
        fish_year(year, t, s, history)
        given_catch.add_catches(year, numbers[t, s], landed[t, s], system)
    return given_catch.shortfalls(catch[t], year.rates, highest, system)


@exact_loop
def take_catches(year: Mortality, t: int, history: tuple, numbers: Array, given: tuple) -> None:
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
def take_catches_adjoint(
    year: Mortality, t: int, history: tuple, numbers: Array, given: tuple, gradients: tuple
) -> None:
    """Differentiate `take_catches` implicitly, once the gradient of the rates is whole."""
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
        fish_year(year, t, s, history)
        own = d_numbers[t, s], d_landed[t, s]
        given_catch.add_catches_adjoint(year, numbers[t, s], landed[t, s], system[0], own, d)
        fish_year_adjoint(year, t, s, d, d_history)
    for f in range(fleets):
        d_rates[f, t] = 0.0 if catch[t, f] > 0 else system[-1, f]
