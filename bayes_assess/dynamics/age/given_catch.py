"""Newton's method for the rates at which fleets land given catches from all sexes together.

    catch[f] = rate[f] · Σ N · exposure[f] · landed[f]

`landed` (fleet, age) is what a fleet lands of each exposed fish, for a rate of 1. `system` has a
row of ∂catch/∂rates for each fleet, and then a row for the right-hand side.
"""

import numpy as np

from bayes_assess.dynamics.age.baranov import log_exposure_slope
from bayes_assess.dynamics.age.mortality import Array, Gradient, Mortality
from bayes_assess.engine.jit import loop


@loop
def clear(system: Array) -> None:
    """Set every entry to zero."""
    for f in range(len(system)):
        for g in range(system.shape[1]):
            system[f, g] = 0.0


@loop
def add_catches(year: Mortality, numbers: Array, landed: Array, system: Array) -> None:
    """Add one sex's catches, and their slopes."""
    fleets = year.rates.size
    for a in range(numbers.size):
        slope = log_exposure_slope(year, a) if year.baranov else 0.0
        for f in range(fleets):
            exposed = numbers[a] * year.exposure[f, a] * landed[f, a]
            system[f, f] += exposed
            system[fleets, f] += exposed * year.rates[f]
            for g in range(fleets):
                system[f, g] += exposed * year.rates[f] * slope * year.selectivity[g, a]


@loop
def shortfalls(catch: Array, rates: Array, highest: float, system: Array) -> float:
    """Put each shortfall in the last row, and return the largest as a share of its catch.

    A fleet is held if it has no given catch, or still falls short at the `highest` rate.
    """
    fleets, worst = rates.size, 0.0
    for f in range(fleets):
        short = catch[f] - system[fleets, f]
        if catch[f] <= 0 or (rates[f] >= highest and short > 0):
            short = 0.0
            for g in range(fleets):
                system[f, g] = 1.0 if f == g else 0.0
        else:
            system[f, f] = max(system[f, f], 1e-300)
            worst = max(worst, abs(short) / catch[f])
        system[fleets, f] = short
    return worst


@loop
def transpose(system: Array) -> None:
    """Transpose the slopes."""
    for f in range(system.shape[1]):
        for g in range(f):
            system[f, g], system[g, f] = system[g, f], system[f, g]


@loop
def add_catches_adjoint(
    year: Mortality, numbers: Array, landed: Array, d_catch: Array, gradients: tuple, d: Gradient
) -> None:
    """Differentiate one sex's catches, with the rates held. `d` is left for `fish_adjoint`."""
    d_numbers, d_landed = gradients
    for a in range(numbers.size):
        d.F[a] = 0.0
        for f in range(year.rates.size):
            d_exposed = d_catch[f] * year.rates[f] * year.exposure[f, a]
            d_numbers[a] += d_exposed * landed[f, a]
            d_landed[f, a] = d_exposed * numbers[a]
            d.log_exposure[f, a] = d_exposed * numbers[a] * landed[f, a]


@loop
def stepped(rate: float, step: float, highest: float) -> float:
    """Return a rate after Newton's step, which may neither pass `highest` nor more than halve."""
    return min(max(rate + step, rate / 2), highest) if np.isfinite(step) else highest
