"""One year's mortality at age of one sex, under either catch equation.

A fleet fishes each age at its rate × selectivity. Under `baranov` that is an instantaneous F, and
under `pope` it is a harvest rate.
"""

import math
from typing import NamedTuple

import numpy as np

from bayes_assess.engine.jit import kernel, loop

Array = np.ndarray


class Mortality(NamedTuple):
    """A year's rates, and room for what follows from them, so that a loop allocates nothing."""

    baranov: bool
    M: Array
    #: exp(−M/2), which only Pope's equation reads.
    half_survival: Array
    #: (fleet, age).
    selectivity: Array
    rates: Array
    #: The rate of all fleets together at each age. `year.fish` fills this and the next two.
    fishing: Array
    #: The share of each age that is alive at the end of the year.
    survival: Array
    #: (fleet, age): the share of each age that a fleet catches, for each unit of its rate there.
    exposure: Array
    #: Whether Pope's fleets all fish the same mid-year stock, and not one after another.
    together: bool


class Gradient(NamedTuple):
    """The gradients by a year's `Mortality`."""

    M: Array
    selectivity: Array
    rates: Array
    #: By the instantaneous F at age, under either equation.
    F: Array
    log_exposure: Array


@kernel
def unfished_mortality(baranov: bool, M: Array, selectivity: Array) -> Mortality:
    """Return a year whose rates are zero, and whose results are yet to be filled."""
    return empty_year(baranov, M, selectivity, False)


@kernel
def empty_year(baranov: bool, M: Array, selectivity: Array, together: bool) -> Mortality:
    """As `unfished_mortality`, with a choice of whether Pope's fleets fish `together`."""
    room, rates = np.empty((3 + len(selectivity), M.size)), np.zeros(len(selectivity))
    for a in range(M.size):
        room[0, a] = math.exp(-M[a] / 2)
    return Mortality(baranov, M, room[0], selectivity, rates, room[1], room[2], room[3:], together)


@kernel
def zero_gradient(fleets: int, ages: int) -> Gradient:
    """Return a gradient for adjoints to add to."""
    room = np.zeros((2 + 2 * fleets, ages))
    return Gradient(room[0], room[2 : 2 + fleets], np.zeros(fleets), room[1], room[2 + fleets :])


@loop
def assign(target: Array, values: Array) -> None:
    """Copy a vector. Numba's ``target[:] = values`` allocates, and is slow to compile."""
    for i in range(values.size):
        target[i] = values[i]


@loop
def add_fleet(earlier: float, rate: float, baranov: bool) -> float:
    """Return the rate at an age with one more fleet's, which under Pope takes from what is left."""
    return earlier + rate * (1 if baranov else 1 - earlier)


@loop
def add_fleet_adjoint(year: Mortality, f: int, d: Gradient) -> None:
    """Pass `d.F` on to a fleet's rate and selectivity."""
    rate, d_rate = year.rates[f], 0.0
    for a in range(d.F.size):
        taken = year.fishing[a] if year.together else rate * year.selectivity[f, a]
        d_product = d.F[a] if year.baranov else d.F[a] / (1 - taken)
        d_rate += d_product * year.selectivity[f, a]
        d.selectivity[f, a] += d_product * rate
    d.rates[f] += d_rate


@loop
def add_fleets(year: Mortality) -> None:
    """Fill `year.fishing`."""
    for f in range(year.rates.size):
        rate = year.rates[f]
        for a in range(year.M.size):
            earlier = year.fishing[a] if f else 0.0
            year.fishing[a] = add_fleet(earlier, rate * year.selectivity[f, a], year.baranov)


@loop
def add_fleets_adjoint(year: Mortality, d: Gradient) -> None:
    """Pass `d.F` on to every fleet."""
    for f in range(year.rates.size):
        add_fleet_adjoint(year, f, d)


@loop
def instantaneous_F(year: Mortality, a: int) -> float:
    """Return F at one age. For a harvest rate u it is −ln(1 − u)."""
    return year.fishing[a] if year.baranov else 0.0 - np.log(1 - year.fishing[a])


@loop
def apical_F(year: Mortality) -> float:
    """Return the rate at the most fished age, in the terms of the catch equation."""
    highest = 0.0
    for a in range(year.fishing.size):
        highest = max(highest, year.fishing[a])
    return highest


@loop
def exploitable(year: Mortality, f: int, numbers: Array, weight: Array) -> float:
    """Return the biomass that a fleet's rate multiplies to give its catch."""
    biomass = 0.0
    for a in range(numbers.size):
        biomass += numbers[a] * year.exposure[f, a] * year.selectivity[f, a] * weight[a]
    return biomass


@loop
def exploitable_adjoint(
    year: Mortality,
    f: int,
    a: int,
    numbers: Array,
    d_weighted: float,
    d_numbers: Array,
    d: Gradient,
) -> float:
    """Differentiate one age of `exploitable`, and return the gradient by its log exposure.

    `d_weighted` is the gradient by the biomass, times that age's weight.
    """
    d_selected, selected, alive = (
        d_weighted * year.exposure[f, a],
        year.selectivity[f, a],
        numbers[a],
    )
    d_numbers[a] += d_selected * selected
    d.selectivity[f, a] += d_selected * alive
    return d_selected * selected * alive
