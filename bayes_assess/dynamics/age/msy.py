"""The search for the level of fishing that gives the directed fleets the most sustainable catch.

Equilibrium catch is yield per recruit × equilibrium recruits (Sissenwine & Shepherd 1987).
"""

import numpy as np

from bayes_assess.dynamics.age.equilibrium import per_recruit
from bayes_assess.dynamics.age.mortality import Array
from bayes_assess.dynamics.age.recruitment import equilibrium_recruits
from bayes_assess.dynamics.age.schedules import Schedules, workspace
from bayes_assess.engine.jit import exact_loop, kernel

#: The grid falls from the limit by this ratio, at this many points.
_RATIO, _POINTS = 1.6, 20


@exact_loop
def _catch(stock: Schedules, i: int, level: float, recruitment: tuple, room: tuple) -> float:
    """Return the catch for each of R0. Beyond collapse it is negative, to lead a search back."""
    unfished, steepness, curve = recruitment
    ssb, _, catch = per_recruit(stock, i, level, room)
    return catch * equilibrium_recruits(ssb / unfished, steepness, curve)


@kernel
def msy_levels(
    stock: Schedules, limit: Array, unfished: Array, steepness: Array, curve: int
) -> Array:
    """Return the level of fishing at MSY, or exactly the `limit` if catch still rises there.

    `unfished` is B0/R0, and `curve` a code of `stock_recruit`. With constant recruitment the result
    is F_max. A grid comes first, because yield can have two peaks; then a golden-section search.
    """
    result, room = np.empty(limit.size), workspace(stock)
    for k in range(limit.size):
        i, recruitment = stock.rows[k], (unfished[k], steepness[k], curve)
        best, most = limit[k], -np.inf
        for point in range(_POINTS):
            level = limit[k] / _RATIO**point
            catch = _catch(stock, i, level, recruitment, room)
            if catch > most:
                best, most = level, catch
        low = best / _RATIO if best > limit[k] / _RATIO ** (_POINTS - 2) else 0.0
        high, tolerance = min(best * _RATIO, limit[k]), 1e-7 * best
        while high - low > tolerance:
            far = high if high - best > best - low else low
            level = best + 0.382 * (far - best)
            catch = _catch(stock, i, level, recruitment, room)
            if catch > most:
                best, level, most = level, best, catch
            if level < best:
                low = level
            else:
                high = level
        result[k] = best
    return result
