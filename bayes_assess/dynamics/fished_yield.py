"""Reference points of a `fished` population, compiled so that they can sit in a model's graph.

The directed fleets' rates are scaled together, and those of bycatch fleets are held. Arrays are
(sex, age), with fleets between them where given.
"""

import numpy as np

from bayes_assess.dynamics.age_steps import (
    Array,
    catch_at_age,
    equilibrium_recruitment,
    escapement,
    fleet_rates,
    survivorship,
)
from bayes_assess.dynamics.age_yield import best_level
from bayes_assess.dynamics.fished import BARANOV, FECUNDITY, FEEDBACK, PROP_F, PROP_M, RICKER
from bayes_assess.engine.jit import kernel

SIGNATURE = "(),(s,a),(s,f,a),(s,f,a),(s,a),(p,s,a),(a),(),(o)->(),(),(),(),(),()"
#: The search ends where the most fished age has this F, or a fleet this harvest rate.
HIGHEST_F, HIGHEST_HARVEST_RATE = 5.0, 0.99
#: From this place on, `settings` may flag each fleet that is a bycatch fleet.
BYCATCH = 4


@kernel
def _catch(numbers: Array, s: int, stock: tuple, rates: Array) -> tuple[float, float]:
    """Return the catch of the directed fleets, and that of all."""
    _, M, killing, landed, _, _, _, settings = stock
    caught, directed, total = np.empty(killing[s].shape), 0.0, 0.0
    catch_at_age(numbers, M[s], killing[s], rates, settings[BARANOV] > 0, caught)
    for f in range(rates.size):
        for a in range(numbers.size):
            total += caught[f, a] * landed[s, f, a]
            directed += caught[f, a] * landed[s, f, a] * _is_directed(f, settings)
    return directed, total


@kernel
def _is_directed(f: int, settings: Array) -> bool:
    return settings.size == BYCATCH or settings[BYCATCH + f] == 0


@kernel
def _settled(level: float, stock: tuple, rates: Array) -> tuple[float, float, float, float]:
    """Fill `rates`. Return the equilibrium's directed catch, SSB, mean F and whole catch.

    Catch and SSB are for each of R0.
    """
    steepness, M, killing, _, spawning, averaged, unfished, settings = stock
    sexes, ages = M.shape
    escape, alive, half = np.empty(ages), np.empty(ages), np.empty(ages)
    fleet_rates(level, settings[BYCATCH:], rates)
    directed = catch = ssb = F = 0.0
    for s in range(sexes):
        for a in range(ages):
            half[a] = np.exp(-M[s, a] / 2)
        escapement(killing[s], rates, settings[BARANOV] > 0, escape)
        survivorship(half, escape, alive)
        taken = _catch(alive, s, stock, rates)
        directed, catch = directed + taken[0] / sexes, catch + taken[1] / sexes
        for a in range(ages):
            F -= np.log(escape[a]) * averaged[a] / sexes
            spawners = alive[a] * escape[a] ** spawning[PROP_F, s, a]
            spawners *= np.exp(-M[s, a] * spawning[PROP_M, s, a])
            ssb += spawners * spawning[FECUNDITY, s, a] / sexes if s == 0 else 0.0
    recruits = 1.0
    if settings[FEEDBACK] and unfished:  # negative beyond collapse, which leads the search back
        recruits = equilibrium_recruitment(ssb / unfished, steepness, settings[RICKER] > 0)
    return recruits * directed, recruits * ssb, F, recruits * catch


@kernel
def reference_points(
    steepness: float,
    M: Array,
    killing: Array,
    landed: Array,
    numbers: Array,
    spawning: Array,
    averaged: Array,
    proxy_spr: float,
    settings: Array,
) -> tuple[float, float, float, float, float, float]:
    """Return B0/R0, MSY/R0, B_MSY/R0, F_MSY, the catch of `numbers` at F_MSY, and a flag.

    `killing` is each fleet's rate at age, and `landed` the weight landed for each fish that dies.
    F is the mean over ages with the weights `averaged`. Without a stock-recruit curve, F_MSY is the
    F that leaves `proxy_spr` of the unfished spawners per recruit. The flag is 1 if the search for
    F_MSY ended at its limit.

    F_MSY gives the directed fleets the most catch, but F and catch count every fleet. If bycatch
    alone would pass the proxy or collapse the stock, all fleets are scaled together.
    """
    rates, heaviest = np.empty(killing.shape[1]), 0.0
    given = (steepness, M, killing, landed, spawning, averaged)
    unfished = _settled(0.0, (*given, 0.0, settings[:BYCATCH]), rates)[1]
    least = 0.0 if settings[FEEDBACK] else proxy_spr * unfished
    holds = _settled(0.0, (*given, unfished, settings), rates)[1] > least
    settings = settings[: settings.size if holds else BYCATCH]
    for s in range(len(M)):
        for a in range(M.shape[1]):
            together = 0.0
            for f in range(rates.size):
                rate = killing[s, f, a] * _is_directed(f, settings)
                together += rate
                heaviest = max(heaviest, together if settings[BARANOV] else rate)
    if not 0 < heaviest < np.inf:
        return np.nan, np.nan, np.nan, np.nan, np.nan, np.nan
    limit = (HIGHEST_F if settings[BARANOV] else HIGHEST_HARVEST_RATE) / heaviest
    stock = (*given, unfished, settings)
    if settings[FEEDBACK]:
        level = best_level(_settled, stock, limit, rates)
    else:
        low, level = 0.0, limit
        for _ in range(36):
            middle = (low + level) / 2
            if _settled(middle, stock, rates)[1] > proxy_spr * unfished:
                low = middle
            else:
                level = middle
    _, B_MSY, F_MSY, MSY = _settled(level, stock, rates)
    OFL = 0.0
    for s in range(len(M)):
        OFL += _catch(numbers[s], s, stock, rates)[1]
    return unfished, MSY, B_MSY, F_MSY, OFL, 1.0 if level == limit else 0.0
