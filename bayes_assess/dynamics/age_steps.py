"""The steps of one year in an age-structured stock, as separately callable kernels.

Arrays are C-ordered float64. The last age is a plus group. `selectivity` is fleets × ages, and
`rates` and `catch` have one value for each fleet. `baranov` chooses the catch equation:

- False (Pope): half of M, then each fleet in turn takes a share rate × selectivity of the fish that
  are left, then the other half of M.
- True (Baranov): M and every fleet's instantaneous rate × selectivity act together all year.

A year is `rates_for_catch` (or `escapement`, if the rates are known), `advance` and `recruitment`.
Steps write into arrays that the caller supplies, so that a loop over years allocates nothing.
`half` is exp(−M/2) at age, which such a loop computes once.
"""

import math
from types import FunctionType
from typing import Any

import numpy as np

from bayes_assess.biology import stock_recruit
from bayes_assess.engine.jit import kernel, loop

Array = np.ndarray


def _compiled(function: Any) -> Any:
    """Compile a copy, because `kernel` renames the function that it is given."""
    return kernel(FunctionType(function.__code__, function.__globals__))


#: recruitment(SSB/B0, steepness, ricker) returns R/R0.
recruitment = _compiled(stock_recruit.relative_recruits)
#: equilibrium_recruitment(SPR, steepness, ricker) returns R/R0, negative beyond collapse.
equilibrium_recruitment = _compiled(stock_recruit.equilibrium_recruits)


@loop
def total(numbers: Array, weight: Array) -> float:
    """Return Σ numbers × weight: the spawning biomass, if `weight` includes maturity."""
    result = 0.0
    for a in range(numbers.size):
        result += numbers[a] * weight[a]
    return result


@loop
def escapement(selectivity: Array, rates: Array, baranov: bool, escape: Array) -> None:
    """Fill `escape` with the share of each age that survives fishing.

    It is Π(1 − rate × selectivity) for Pope and exp(−Σ rate × selectivity) for Baranov.
    """
    for a in range(escape.size):
        escape[a] = 1.0
    for f in range(rates.size):
        rate = rates[f]
        if baranov:
            for a in range(escape.size):
                escape[a] *= math.exp(-rate * selectivity[f, a])
        else:
            for a in range(escape.size):
                escape[a] *= 1 - rate * selectivity[f, a]


@loop
def fleet_rates(level: float, bycatch: Array, rates: Array) -> None:
    """Fill `rates` with the level of fishing, but with 1 for each fleet that `bycatch` flags.

    `bycatch` may be empty.
    """
    for f in range(rates.size):
        rates[f] = 1.0 if f < bycatch.size and bycatch[f] else level


@loop
def advance(numbers: Array, half: Array, escape: Array, following: Array) -> None:
    """Fill `following` with the survivors, a year older, and no recruits.

    `following` must be another array than `numbers`.
    """
    last = numbers.size - 1
    following[0] = 0.0
    for a in range(last):
        following[a + 1] = numbers[a] * half[a] * half[a] * escape[a]
    following[last] += numbers[last] * half[last] * half[last] * escape[last]


@loop
def survivorship(half: Array, escape: Array, alive: Array) -> None:
    """Fill `alive` with the numbers per recruit that `advance` leaves unchanged."""
    last = alive.size - 1
    alive[0] = 1.0
    for a in range(last):
        alive[a + 1] = alive[a] * half[a] * half[a] * escape[a]
    alive[last] /= 1 - half[last] * half[last] * escape[last]


@loop
def surviving_until(timing: float, natural: float, escape: float, baranov: bool) -> float:
    """Return the share alive at `timing` (0 to 1), given `natural` = exp(−timing × M).

    For Pope, the same share of the year's catch is taken to have been removed by then.
    """
    return natural * (escape**timing if baranov else 1 - timing * (1 - escape))


@loop
def mean_survival(Z: float) -> tuple[float, float]:
    """Return the share alive on average over a year, (1 − exp(−Z))/Z, and its slope in Z."""
    dying, per_Z = 1 - math.exp(-Z) if Z > 0.01 else -math.expm1(-Z), 1 / Z  # exp is quicker
    return dying * per_Z, (1 - dying - dying * per_Z) * per_Z


@loop
def total_mortality(M: Array, selectivity: Array, rates: Array, age: int) -> float:
    """Return Baranov's Z at one age."""
    Z = M[age]
    for f in range(rates.size):
        Z += rates[f] * selectivity[f, age]
    return Z


@loop
def catch_at_age(
    numbers: Array, M: Array, selectivity: Array, rates: Array, baranov: bool, caught: Array
) -> None:
    """Fill `caught` (fleets × ages) with the numbers that `rates` take."""
    for a in range(numbers.size):
        if baranov:
            exposed = numbers[a] * mean_survival(total_mortality(M, selectivity, rates, a))[0]
        else:
            exposed = numbers[a] * math.exp(-M[a] / 2)
        for f in range(rates.size):
            caught[f, a] = exposed * rates[f] * selectivity[f, a]
            if not baranov:
                exposed -= caught[f, a]


@loop
def pope_rates(
    numbers: Array,
    half: Array,
    selectivity: Array,
    weight: Array,
    catch: Array,
    max_rate: float,
    rates: Array,
    escape: Array,
) -> bool:
    """Fill `rates` with catch / mid-year exploitable biomass, and `escape` to match.

    Return whether every catch was taken. A rate that would pass `max_rate` is held there.
    """
    taken = True
    for a in range(numbers.size):
        escape[a] = 1.0
    for f in range(catch.size):
        exploitable = 0.0
        for a in range(numbers.size):
            exploitable += numbers[a] * half[a] * escape[a] * selectivity[f, a] * weight[a]
        rate = catch[f] / exploitable if catch[f] > 0 else 0.0
        if not rate <= max_rate:
            rate, taken = max_rate, False
        rates[f] = rate
        for a in range(numbers.size):
            escape[a] *= 1 - rate * selectivity[f, a]
    return taken


@loop
def baranov_yields(
    numbers: Array,
    M: Array,
    selectivity: Array,
    weight: Array,
    rates: Array,
    yields: Array,
    slopes: Array,
) -> None:
    """Fill `yields` with each fleet's catch in weight, and `slopes` with ∂yields/∂rates."""
    yields[:] = 0.0
    slopes[:] = 0.0
    for a in range(numbers.size):
        mean, slope = mean_survival(total_mortality(M, selectivity, rates, a))
        for f in range(rates.size):
            exposed = numbers[a] * weight[a] * selectivity[f, a]
            yields[f] += exposed * mean * rates[f]
            slopes[f, f] += exposed * mean
            for g in range(rates.size):
                slopes[f, g] += exposed * slope * rates[f] * selectivity[g, a]


@loop
def solve_in_place(matrix: Array, vector: Array) -> None:
    """Overwrite `vector` with matrix⁻¹·vector, for the slopes of `baranov_yields`.

    Total catch rises with each fleet's rate, so the diagonal dominates and needs no pivoting.
    """
    for i in range(vector.size):
        for j in range(vector.size):
            if j != i:
                ratio = matrix[j, i] / matrix[i, i]
                vector[j] -= ratio * vector[i]
                for k in range(vector.size):
                    matrix[j, k] -= ratio * matrix[i, k]
    for i in range(vector.size):
        vector[i] /= matrix[i, i]


@kernel
def baranov_rates(
    numbers: Array,
    M: Array,
    selectivity: Array,
    weight: Array,
    catch: Array,
    max_rate: float,
    rates: Array,
) -> bool:
    """Fill `rates` with the F of each fleet that takes `catch`, by Newton's method.

    Return whether every catch was taken. A rate that would pass `max_rate` is held there.
    """
    fleets = catch.size
    step, slopes = np.empty(fleets), np.empty((fleets, fleets))
    rates[:] = 0.0
    for _ in range(100):
        baranov_yields(numbers, M, selectivity, weight, rates, step, slopes)
        taken = settled = True
        for f in range(fleets):
            step[f] = catch[f] - step[f]
            if not slopes[f, f] > 0 and catch[f] > 0:  # nothing that this fleet can catch
                rates[f] = max_rate
            held = rates[f] >= max_rate and not step[f] <= 0
            if held or catch[f] == 0:
                taken = taken and not held
                step[f] = 0.0
                for g in range(fleets):
                    slopes[f, g] = 1.0 if g == f else 0.0
            elif not abs(step[f]) <= 1e-13 * catch[f]:
                settled = False
        if settled:
            return taken
        solve_in_place(slopes, step)
        for f in range(fleets):
            rates[f] = min(max(rates[f] + step[f], rates[f] / 2), max_rate)
    return False


@loop
def rates_for_catch(
    numbers: Array,
    M: Array,
    half: Array,
    selectivity: Array,
    weight: Array,
    catch: Array,
    max_rate: float,
    baranov: bool,
    rates: Array,
    escape: Array,
) -> bool:
    """Fill `rates` and `escape` so as to take `catch` (in weight) by either equation.

    Return False if a fleet was held at `max_rate`; `catch_at_age` then gives what it took.
    """
    if not baranov:
        return pope_rates(numbers, half, selectivity, weight, catch, max_rate, rates, escape)
    taken = baranov_rates(numbers, M, selectivity, weight, catch, max_rate, rates)
    escapement(selectivity, rates, baranov, escape)
    return taken
