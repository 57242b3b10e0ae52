"""Spawning biomass, after the shares p_F and p_M of the year's fishing and natural mortality.

    SSB = Σ N · fecundity · exp(−p_F·F − p_M·M)

F is instantaneous under either catch equation, so a harvest rate u leaves (1 − u)^p_F to spawn.
A `spawning` array has a row for each of fecundity (weight × maturity), p_F and p_M, by female age.
"""

import math

from bayes_assess.dynamics.age.mortality import Array, Gradient, Mortality, instantaneous_F
from bayes_assess.engine.jit import loop

FECUNDITY, PROP_F, PROP_M = range(3)


@loop
def total(numbers: Array, weight: Array) -> float:
    """Return Σ numbers × weight: spawning biomass at the start of the year, for a fecundity."""
    result = 0.0
    for a in range(numbers.size):
        result += numbers[a] * weight[a]
    return result


@loop
def spawning_weight(year: Mortality, spawning: Array, a: int) -> float:
    """Return what a female alive at the start of the year adds to its spawning biomass."""
    fecundity, prop_f, prop_m = spawning[FECUNDITY, a], spawning[PROP_F, a], spawning[PROP_M, a]
    if prop_f == prop_m == 0.5:  # a root costs far less than a logarithm and an exponential
        return fecundity * math.sqrt(year.survival[a])
    before = prop_m * year.M[a] + (prop_f * instantaneous_F(year, a) if prop_f else 0.0)
    return fecundity * math.exp(-before) if before else fecundity


@loop
def spawning_biomass(year: Mortality, spawning: Array, females: Array) -> float:
    """Return the spawning biomass of the females that start the year."""
    ssb = 0.0
    for a in range(females.size):
        ssb += females[a] * spawning_weight(year, spawning, a)
    return ssb


@loop
def spawning_biomass_adjoint(
    year: Mortality, spawning: Array, females: Array, d_ssb: float, d_females: Array, d: Gradient
) -> None:
    """Differentiate `spawning_biomass`."""
    for a in range(females.size):
        d_one_female = d_ssb * spawning_weight(year, spawning, a)
        d_females[a] += d_one_female
        d.F[a] -= d_one_female * females[a] * spawning[PROP_F, a]
        d.M[a] -= d_one_female * females[a] * spawning[PROP_M, a]
