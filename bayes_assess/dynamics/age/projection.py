"""One year of many draws of a stock at a level of fishing. `numbers` is (draw, sex, age)."""

import numpy as np

from bayes_assess.dynamics.age.equilibrium import per_recruit
from bayes_assess.dynamics.age.mortality import Array, add_fleets, apical_F, instantaneous_F
from bayes_assess.dynamics.age.schedules import Schedules, landings, mortality_at, workspace
from bayes_assess.dynamics.age.spawning import spawning_biomass
from bayes_assess.dynamics.age.year import advance, fish
from bayes_assess.engine.jit import exact_loop, kernel

#: What `measure` gives. The first two rise with fishing, and the others fall.
CATCH, F, SSB, SSB_PER_RECRUIT = range(4)


@exact_loop
def _F(stock: Schedules, i: int, level: float, room: tuple) -> float:
    """Return mean instantaneous F over the sexes and `fbar_weights`, or else apical F."""
    summed = weights = highest = 0.0
    for s in range(stock.M.shape[1]):
        year = mortality_at(stock, i, s, level, room[0])
        add_fleets(year)
        highest = max(highest, apical_F(year))
        for a in range(year.M.size):
            weight = stock.fbar_weights[a]
            if weight:
                summed, weights = summed + weight * instantaneous_F(year, a), weights + weight
    return summed / weights if weights else highest


@exact_loop
def _measure(
    what: int, stock: Schedules, i: int, level: float, numbers: Array, room: tuple
) -> float:
    if what == F:
        return _F(stock, i, level, room)
    if what == SSB_PER_RECRUIT:
        return per_recruit(stock, i, level, room)[0]
    catch = 0.0
    for s in range(stock.M.shape[1]):
        year = mortality_at(stock, i, s, level, room[0])
        fish(year)
        if what == SSB:
            return spawning_biomass(year, stock.spawning[i], numbers[i, 0])
        catch += landings(year, numbers[i, s], stock.landed[i, s], stock.directed)[0]
    return catch


@kernel
def measure(what: int, stock: Schedules, level: Array, numbers: Array) -> Array:
    """Return the CATCH, F, SSB or SSB_PER_RECRUIT at each level of fishing."""
    result, room = np.empty(level.size), workspace(stock)
    for k in range(level.size):
        result[k] = _measure(what, stock, stock.rows[k], level[k], numbers, room)
    return result


@kernel
def level_for(what: int, stock: Schedules, wanted: Array, highest: Array, numbers: Array) -> Array:
    """Invert `measure`. The result is infinite where the `highest` level falls short."""
    result, room = np.zeros(wanted.size), workspace(stock)
    sign, starts_at_zero = -1.0 if what >= SSB else 1.0, what < SSB and stock.directed.all()
    one_harvest_rate = not stock.baranov and stock.directed.size == 1
    is_linear = one_harvest_rate if what == CATCH else what == F and stock.baranov
    for k in range(wanted.size):
        i, low, high, side = stock.rows[k], 0.0, highest[k], 0
        closed = 0.0 if starts_at_zero else _measure(what, stock, i, low, numbers, room)
        below = sign * (closed - wanted[k])
        if below >= 0:
            continue
        above = sign * (_measure(what, stock, i, high, numbers, room) - wanted[k])
        if not above >= 0:
            result[k] = np.inf
            continue
        for _ in range(200):  # false position, with the Anderson-Björck correction
            result[k] = level = (low * above - high * below) / (above - below)
            if (is_linear and starts_at_zero) or level <= low or level >= high:
                break
            excess = sign * (_measure(what, stock, i, level, numbers, room) - wanted[k])
            if abs(excess) <= 1e-11 * wanted[k]:
                break
            if excess > 0:
                if side > 0:
                    below *= 1 - excess / above if excess < above else 0.5
                high, above, side = level, excess, 1
            else:
                if side < 0:
                    above *= 1 - excess / below if excess > below else 0.5
                low, below, side = level, excess, -1
    return result


@exact_loop
def _step(stock: Schedules, level: Array, numbers: Array, results: tuple, room: tuple) -> None:
    following, ssb, catch = results
    for i in range(level.size):
        for s in range(numbers.shape[1]):
            year = mortality_at(stock, i, s, level[i], room[0])
            fish(year)
            if s == 0:
                ssb[i] = spawning_biomass(year, stock.spawning[i], numbers[i, 0])
            catch[i] += landings(year, numbers[i, s], stock.landed[i, s], stock.directed)[0]
            advance(numbers[i, s], year.survival, following[i, s])


@kernel
def step(stock: Schedules, level: Array, numbers: Array) -> tuple[Array, Array, Array]:
    """Return next year's numbers without recruits, and this year's spawning biomass and catch."""
    results = np.empty(numbers.shape), np.empty(level.size), np.zeros(level.size)
    _step(stock, level, numbers, results, workspace(stock))
    return results


@kernel
def fishing_at_age(stock: Schedules, level: Array) -> tuple[Array, Array]:
    """Return the rate of all fleets together, and the share that they kill, as (draw, sex, age)."""
    fishing, killed, room = np.empty(stock.M.shape), np.zeros(stock.M.shape), workspace(stock)
    for i in range(level.size):
        for s in range(stock.M.shape[1]):
            year = mortality_at(stock, i, s, level[i], room[0])
            fish(year)
            for a in range(year.M.size):
                fishing[i, s, a] = year.fishing[a]
                for f in range(year.rates.size):
                    killed[i, s, a] += year.exposure[f, a] * year.rates[f] * year.selectivity[f, a]
    return fishing, killed
