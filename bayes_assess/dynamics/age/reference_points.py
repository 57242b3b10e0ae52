"""The reference points that a fit reports, as kernels that can sit in a model's graph.

Each function returns MSY/B0, B_MSY/B0, F_MSY, the next year's catch at F_MSY, and a flag that is 1
if the search for F_MSY ended at its limit. The arrays are those of `Schedules`, for one draw.
"""

import numpy as np

from bayes_assess.dynamics.age import projection
from bayes_assess.dynamics.age.equilibrium import spawners_and_yields
from bayes_assess.dynamics.age.mortality import (
    Array,
    add_fleets,
    apical_F,
    assign,
    unfished_mortality,
)
from bayes_assess.dynamics.age.msy import msy_levels
from bayes_assess.dynamics.age.recruitment import equilibrium_recruits
from bayes_assess.dynamics.age.schedules import Schedules, highest_levels
from bayes_assess.dynamics.age.spawning import FECUNDITY
from bayes_assess.dynamics.age.stock_recruit import CONSTANT
from bayes_assess.dynamics.age.stock_reduction import BARANOV, CURVE, MAX_RATE
from bayes_assess.engine.jit import kernel


@kernel
def _at_level(
    stock: Schedules, level: Array, limit: Array, numbers: Array, recruitment: tuple
) -> tuple[float, float, float, float, float]:
    unfished, steepness, curve = recruitment
    ssb, catch = spawners_and_yields(stock, level)
    scale = equilibrium_recruits(ssb[0] / unfished, steepness, curve) / unfished
    F = projection.measure(projection.F, stock, level, numbers)[0]
    OFL = projection.measure(projection.CATCH, stock, level, numbers)[0]
    return scale * catch[0], scale * ssb[0], F, OFL, 1.0 if level[0] == limit[0] else 0.0


@kernel
def of_catch_at_age(
    steepness: float,
    M: Array,
    selectivity: Array,
    landed: Array,
    spawning: Array,
    fbar_weights: Array,
    directed: Array,
    numbers: Array,
    proxy_spr: float,
    options: Array,
) -> tuple[float, float, float, float, float]:
    """Without a stock-recruit curve, F_MSY leaves `proxy_spr` of the unfished spawners per recruit.

    F_MSY gives the directed fleets the most catch, but F and catch count every fleet. If bycatch
    alone would pass the proxy or collapse the stock, all fleets are scaled together.
    """
    given = options[BARANOV] > 0, M, np.exp(-M / 2), selectivity, landed, spawning, fbar_weights
    curve, closed, rows = int(options[CURVE]), np.zeros(1), np.arange(1)
    together = Schedules(*given, np.ones(directed.size), rows)
    stock, unfished = Schedules(*given, directed, rows), spawners_and_yields(together, closed)[0]
    spr = spawners_and_yields(stock, closed)[0][0] / unfished[0]
    if spr <= proxy_spr if curve == CONSTANT else equilibrium_recruits(spr, steepness, curve) <= 0:
        stock = together
    limit = highest_levels(stock)
    if not 0 < limit[0] < np.inf:
        return np.nan, np.nan, np.nan, np.nan, np.nan
    if curve == CONSTANT:
        wanted = np.full(1, proxy_spr * unfished[0])
        level = projection.level_for(projection.SSB_PER_RECRUIT, stock, wanted, limit, numbers)
        level[0] = min(level[0], limit[0])
    else:
        level = msy_levels(stock, limit, unfished, np.full(1, steepness), curve)
    return _at_level(stock, level, limit, numbers, (unfished[0], steepness, curve))


@kernel
def of_stock_reduction(
    steepness: float,
    M: Array,
    selectivity: Array,
    numbers: Array,
    rates: Array,
    weight: Array,
    fecundity: Array,
    options: Array,
) -> tuple[float, float, float, float, float, Array]:
    """Also return F by year. The arrays are those of `stock_reduction.trajectory`.

    The fleets' rates are scaled together from those of the last year that had a catch.
    """
    (years, fleets), ages, curve = rates.shape, M.size, int(options[CURVE])
    F, year = np.full(years + 1, np.nan), unfished_mortality(options[BARANOV] > 0, M, selectivity)
    if not numbers[years, 0] >= 0:
        return np.nan, np.nan, np.nan, np.nan, np.nan, F
    last = 0
    for t in range(years):
        assign(year.rates, rates[t])
        add_fleets(year)
        F[t] = apical_F(year)
        last = t if F[t] > 0 else last
    pattern, landed = np.empty((1, 1, fleets, ages)), np.empty((1, 1, fleets, ages))
    spawning = np.zeros((1, 3, ages))
    assign(spawning[0, FECUNDITY], fecundity)
    for f in range(fleets):
        assign(pattern[0, 0, f], selectivity[f] * (rates[last, f] / rates[last].max()))
        assign(landed[0, 0, f], weight)
    natural = M.reshape((1, 1, ages)), year.half_survival.reshape((1, 1, ages))
    stock = Schedules(
        year.baranov,
        *natural,
        pattern,
        landed,
        spawning,
        np.zeros(ages),
        np.ones(fleets),
        np.arange(1),
    )
    unfished, limit = spawners_and_yields(stock, np.zeros(1))[0], np.full(1, options[MAX_RATE])
    level = msy_levels(stock, limit, unfished, np.full(1, steepness), curve)
    latest = numbers[years].reshape((1, 1, ages))
    points = _at_level(stock, level, limit, latest, (unfished[0], steepness, curve))
    MSY, B_MSY, F_MSY, OFL, at_limit = points
    return MSY, B_MSY, F_MSY, OFL, at_limit, F
