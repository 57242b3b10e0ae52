"""One year of a fitted stock, for every draw at once.

The first axis of every array is the draw. A `stock` with ages is the tuple
(M, killing, landed, spawning, averaged, baranov, bycatch): M is (sex, age); `killing` is each
fleet's rate, (sex, fleet, age), when the level of fishing is 1, and at any level for a fleet that
`bycatch` flags; `landed` is the weight that counts as catch for each fish that a fleet kills;
and `spawning` is, for females at age, the spawning weight and the shares of F and M that come
before spawning. F is the mean instantaneous rate with the weights `averaged`, or, if those are
all zero, the rate at the most fished age in the terms of the catch equation.
"""

import math

import numpy as np

from bayes_assess.dynamics.production.delayed import surplus as hybrid_surplus
from bayes_assess.dynamics.production.step import surplus
from bayes_assess.dynamics.age_steps import (
    Array,
    advance,
    catch_at_age,
    escapement,
    fleet_rates,
    survivorship,
    total,
)
from bayes_assess.engine.jit import kernel

CATCH, F, SSB, SSB_PER_RECRUIT = range(4)


@kernel
def _measure(what: int, level: float, i: int, numbers: Array, stock: tuple, work: tuple) -> float:
    M, killing, landed, spawning, averaged, baranov, bycatch = stock
    rates, escape, half, alive, caught = work
    sexes, fleets, ages = killing.shape[1:]
    fleet_rates(level, bycatch, rates)
    result = 0.0
    if what == CATCH:
        for s in range(sexes):
            catch_at_age(numbers[i, s], M[i, s], killing[i, s], rates, baranov, caught)
            for f in range(fleets):
                result += total(caught[f], landed[i, s, f])
        return result
    if what == F:
        least, weights = 1.0, 0.0
        for s in range(sexes):
            escapement(killing[i, s], rates, baranov, escape)
            for a in range(ages):
                least, weights = min(least, escape[a]), weights + averaged[a]
                if averaged[a]:
                    result -= averaged[a] * math.log(escape[a])
        return result / weights if weights else 0.0 - np.log(least) if baranov else 1 - least
    escapement(killing[i, 0], rates, baranov, escape)
    for a in range(ages):
        alive[a] = numbers[i, 0, a]
    if what == SSB_PER_RECRUIT:
        for a in range(ages):
            half[a] = math.exp(-M[i, 0, a] / 2)
        survivorship(half, escape, alive)
    for a in range(ages):
        weight, prop_f, prop_m = spawning[i, 0, a], spawning[i, 1, a], spawning[i, 2, a]
        if prop_f or prop_m:
            weight *= escape[a] ** prop_f * math.exp(-prop_m * M[i, 0, a])
        result += alive[a] * weight
    return result


@kernel
def _work(killing: Array) -> tuple:
    fleets, ages = killing.shape[2:]
    at_age = np.empty(ages), np.empty(ages), np.empty(ages)
    return np.empty(fleets), at_age[0], at_age[1], at_age[2], np.empty((fleets, ages))


@kernel
def measure(what: int, level: Array, numbers: Array, stock: tuple) -> Array:
    """Return each draw's CATCH, F, SSB or SSB_PER_RECRUIT at its level of fishing."""
    result, work = np.empty(level.size), _work(stock[1])
    for i in range(level.size):
        result[i] = _measure(what, level[i], i, numbers, stock, work)
    return result


@kernel
def level_for(what: int, wanted: Array, highest: Array, numbers: Array, stock: tuple) -> Array:
    """Invert `measure`. The result is infinite where the `highest` level falls short."""
    result, work = np.zeros(wanted.size), _work(stock[1])
    sign = -1.0 if what >= SSB else 1.0
    for i in range(wanted.size):
        low, high, side = 0.0, highest[i], 0
        is_zero = what < SSB and not stock[6].size
        closed = 0.0 if is_zero else _measure(what, low, i, numbers, stock, work)
        below = sign * (closed - wanted[i])
        if below >= 0:
            continue
        above = sign * (_measure(what, high, i, numbers, stock, work) - wanted[i])
        if not above >= 0:
            result[i] = np.inf
            continue
        for _ in range(200):  # false position, with the Anderson-Björck correction
            level = (low * above - high * below) / (above - below)
            excess = sign * (_measure(what, level, i, numbers, stock, work) - wanted[i])
            if abs(excess) <= 1e-11 * wanted[i] or level <= low or level >= high:
                break
            if excess > 0:
                if side > 0:
                    below *= 1 - excess / above if excess < above else 0.5
                high, above, side = level, excess, 1
            else:
                if side < 0:
                    above *= 1 - excess / below if excess > below else 0.5
                low, below, side = level, excess, -1
        result[i] = level
    return result


@kernel
def survivors(level: Array, numbers: Array, stock: tuple) -> Array:
    """Return next year's numbers, without recruits."""
    M, killing, baranov = stock[0], stock[1], stock[5]
    rates, escape, half = _work(killing)[:3]
    following = np.empty(numbers.shape)
    for i in range(level.size):
        fleet_rates(level[i], stock[6], rates)
        for s in range(numbers.shape[1]):
            for a in range(half.size):
                half[a] = math.exp(-M[i, s, a] / 2)
            escapement(killing[i, s], rates, baranov, escape)
            advance(numbers[i, s], half, escape, following[i, s])
    return following
