"""A whole year of many simulated stocks in one pass, for closed loops.

The arrays are those of `forward`, with whatever needs an exponential worked out beforehand.
"""

import numpy as np

from bayes_assess.dynamics.age_steps import Array, advance, escapement, fleet_rates, surviving_until
from bayes_assess.engine.jit import kernel


@kernel
def fish(
    level: Array, numbers: Array, half: Array, stock: tuple, spawning: tuple
) -> tuple[Array, Array, Array]:
    """Return the shares that escape fishing, the survivors a year older, and spawning biomass.

    `spawning` is the females' spawning weight after M, and the share of F before spawning.
    """
    (weight, prop_f), killing, baranov, bycatch = spawning, stock[1], stock[5], stock[6]
    escape, following = np.empty(numbers.shape), np.empty(numbers.shape)
    ssb, rates = np.empty(level.size), np.empty(killing.shape[2])
    for i in range(level.size):
        fleet_rates(level[i], bycatch, rates)
        for s in range(numbers.shape[1]):
            escapement(killing[i, s], rates, baranov, escape[i, s])
            advance(numbers[i, s], half[i, s], escape[i, s], following[i, s])
        total = 0.0
        for a in range(numbers.shape[2]):
            spawns = surviving_until(prop_f[i, a], weight[i, a], escape[i, 0, a], baranov)
            total += numbers[i, 0, a] * spawns
        ssb[i] = total
    return escape, following, ssb
