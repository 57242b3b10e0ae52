"""Spawning biomass and yield per recruit under constant fishing (Beverton & Holt 1957)."""

import numpy as np

from bayes_assess.dynamics.age.mortality import Array
from bayes_assess.dynamics.age.schedules import Schedules, landings, mortality_at, workspace
from bayes_assess.dynamics.age.spawning import spawning_biomass
from bayes_assess.dynamics.age.year import fish, survivorship
from bayes_assess.engine.jit import exact_loop, kernel


@exact_loop
def per_recruit(stock: Schedules, i: int, level: float, room: tuple) -> tuple[float, float, float]:
    """Return one draw's spawning biomass, yield and directed yield, for a recruit of either sex."""
    sexes, alive = stock.M.shape[1], room[1]
    ssb = catch = directed_catch = 0.0
    for s in range(sexes):
        year = mortality_at(stock, i, s, level, room[0])
        fish(year)
        survivorship(year.survival, alive)
        if s == 0:
            ssb = spawning_biomass(year, stock.spawning[i], alive)
        caught = landings(year, alive, stock.landed[i, s], stock.directed)
        catch, directed_catch = catch + caught[0], directed_catch + caught[1]
    return ssb / sexes, catch / sexes, directed_catch / sexes


@kernel
def spawners_and_yields(stock: Schedules, level: Array) -> tuple[Array, Array]:
    """Return spawning biomass and yield per recruit at each level of fishing."""
    ssb, catch, room = np.empty(level.size), np.empty(level.size), workspace(stock)
    for k in range(level.size):
        ssb[k], catch[k], _ = per_recruit(stock, stock.rows[k], level[k], room)
    return ssb, catch
