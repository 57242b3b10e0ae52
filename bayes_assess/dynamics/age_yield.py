"""Fishing mortality and MSY of a `trajectory`, compiled so that they can sit in a model's graph.

With one fleet the results are those of `biology.PerRecruit`. With several, all fleets' rates are
scaled together from those of the last year that had a catch.
"""

import math
from typing import Any

import numpy as np

from bayes_assess.dynamics.age_steps import (
    Array,
    catch_at_age,
    equilibrium_recruitment,
    escapement,
    survivorship,
    total,
)
from bayes_assess.dynamics.age_structured import BARANOV, MAX_RATE, RICKER
from bayes_assess.engine.jit import inlined, kernel

SIGNATURE = "(),(a),(f,a),(y,a),(t,f),(a),(a),(o)->(y),(),(),(),(),()"


@kernel
def apical_F(selectivity: Array, rates: Array, baranov: bool) -> float:
    """Return the harvest rate (Pope) or instantaneous F (Baranov) at the most fished age."""
    escape = np.empty(selectivity.shape[1])
    escapement(selectivity, rates, baranov, escape)
    least = escape[0]
    for share in escape:
        least = min(least, share)
    return 0.0 - np.log(least) if baranov else 1 - least


@kernel
def _landed(
    numbers: Array, M: Array, selectivity: Array, rates: Array, weight: Array, baranov: bool
) -> float:
    caught, result = np.empty(selectivity.shape), 0.0
    catch_at_age(numbers, M, selectivity, rates, baranov, caught)
    for f in range(rates.size):
        result += total(caught[f], weight)
    return result


@kernel
def _settled(level: float, stock: tuple, rates: Array) -> tuple[float, float]:
    """Fill `rates` for a level of fishing. Return equilibrium catch and SSB, as shares of B0."""
    steepness, M, half, selectivity, shares, weight, fecundity, unfished, options = stock
    baranov, escape, alive = options[BARANOV] > 0, np.empty(M.size), np.empty(M.size)
    for f in range(rates.size):
        rates[f] = level * shares[f]
    escapement(selectivity, rates, baranov, escape)
    survivorship(half, escape, alive)
    spr = total(alive, fecundity) / unfished
    # Negative beyond collapse, which leads the search back.
    recruits = equilibrium_recruitment(spr, steepness, options[RICKER] > 0)
    catch = recruits / unfished * _landed(alive, M, selectivity, rates, weight, baranov)
    return catch, recruits * spr


@inlined
def best_level(settled: Any, stock: tuple, limit: float, rates: Array) -> float:
    """Return the level of fishing, up to `limit`, at which `settled` gives the most catch."""
    # A grid first, because yield can have two peaks; then a golden-section search.
    ratio, best, most = 1.6, limit, -np.inf
    for i in range(20):
        catch = settled(limit / ratio**i, stock, rates)[0]
        if catch > most:
            best, most = limit / ratio**i, catch
    low = best / ratio if best > limit / ratio**18 else 0.0
    high, tolerance = min(best * ratio, limit), 1e-7 * best
    while high - low > tolerance:
        far = high if high - best > best - low else low
        level = best + 0.382 * (far - best)
        catch = settled(level, stock, rates)[0]
        if catch > most:
            best, level, most = level, best, catch
        if level < best:
            low = level
        else:
            high = level
    return best


@kernel
def reference_points(
    steepness: float,
    M: Array,
    selectivity: Array,
    numbers: Array,
    rates: Array,
    weight: Array,
    fecundity: Array,
    options: Array,
) -> tuple[Array, float, float, float, float, float]:
    """Return F by year, MSY/B0, B_MSY/B0, F_MSY, the next year's catch at F_MSY, and a flag.

    The flag is 1 if yield still rises when a fleet reaches `max_rate`, where the search ends.
    """
    (years, fleets), baranov = rates.shape, options[BARANOV] > 0
    F, shares = np.full(years + 1, np.nan), np.zeros(fleets)
    if not numbers[years, 0] >= 0:
        return F, np.nan, np.nan, np.nan, np.nan, np.nan
    for t in range(years):
        F[t], highest = apical_F(selectivity, rates[t], baranov), 0.0
        for f in range(fleets):
            highest = max(highest, rates[t, f])
        for f in range(fleets if highest > 0 else 0):
            shares[f] = rates[t, f] / highest
    half, alive, tried = np.empty(M.size), np.empty(M.size), np.empty(fleets)
    for a in range(M.size):
        half[a] = math.exp(-M[a] / 2)
    survivorship(half, np.ones(M.size), alive)
    unfished = total(alive, fecundity)
    stock = (steepness, M, half, selectivity, shares, weight, fecundity, unfished, options)
    limit = options[MAX_RATE]
    best = best_level(_settled, stock, limit, tried)
    MSY, B_MSY = _settled(best, stock, tried)
    OFL = _landed(numbers[years], M, selectivity, tried, weight, baranov)
    return F, MSY, B_MSY, apical_F(selectivity, tried, baranov), OFL, 1.0 if best == limit else 0.0
