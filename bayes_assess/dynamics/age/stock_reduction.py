"""The history of a stock from which given catches are removed, and its exact gradient.

Source: Edwards et al. (2012), Tables 6 and 7, with a plus group, several fleets and an equilibrium
start. There is one sex, which spawns at the start of the year.
"""

import numpy as np

from bayes_assess.dynamics.age import baranov, pope
from bayes_assess.dynamics.age.mortality import (
    Array,
    Gradient,
    Mortality,
    add_fleets_adjoint,
    assign,
    unfished_mortality,
    zero_gradient,
)
from bayes_assess.dynamics.age.recruitment import (
    equilibrium_recruits,
    relative_recruits,
    relative_recruits_slopes,
)
from bayes_assess.dynamics.age.spawning import total
from bayes_assess.dynamics.age.year import (
    advance,
    advance_adjoint,
    fish,
    survivorship,
    survivorship_adjoint,
)
from bayes_assess.engine.jit import kernel, loop

#: The entries of `options`: a code of `stock_recruit`, the catch equation, the age of recruits,
#: and the highest rate that a fleet may have.
CURVE, BARANOV, LAG, MAX_RATE = range(4)


@loop
def _per_recruit(year: Mortality, fecundity: Array, alive: Array) -> float:
    """Fill `alive` with the equilibrium of one recruit, and return its spawning biomass."""
    fish(year)
    survivorship(year.survival, alive)
    return total(alive, fecundity)


@loop
def _per_recruit_adjoint(year: Mortality, d_log_alive: Array, d: Gradient) -> None:
    """Differentiate the numbers of `_per_recruit`, as far as `d.M` and `d.F`."""
    survivorship_adjoint(year.survival, d_log_alive, d.F)
    for a in range(d.M.size):
        d.M[a] += d.F[a]


@loop
def _years(year: Mortality, stock: tuple, results: tuple, start: float) -> int:
    """Fill in the years after the first. Return how many years' catches could be taken."""
    B0, steepness, strength, catch, weight, fecundity, options = stock
    numbers, rates, ssb, R0 = results
    for t in range(len(catch)):
        removal = (year, numbers[t], weight, catch[t], options[MAX_RATE])
        if not (baranov.take(*removal) if year.baranov else pope.take(*removal)):
            return t
        assign(rates[t], year.rates)
        advance(numbers[t], year.survival, numbers[t + 1])
        ssb[t + 1] = total(numbers[t + 1], fecundity)
        expected, parents = start, t + 1 - int(options[LAG])
        if parents >= 0:
            expected = relative_recruits(ssb[parents] / B0, steepness, int(options[CURVE]))
        numbers[t + 1, 0] = R0 * expected * strength[weight.size + t]
        ssb[t + 1] += numbers[t + 1, 0] * fecundity[0]
    return len(catch)


@kernel
def trajectory(
    B0: float,
    steepness: float,
    M: Array,
    selectivity: Array,
    strength: Array,
    initial_rates: Array,
    catch: Array,
    weight: Array,
    fecundity: Array,
    options: Array,
) -> tuple[Array, Array, Array, float]:
    """Return numbers at age, each fleet's rate, spawning biomass, and R0.

    `catch` (year, fleet) has the unit of `B0`. Numbers and spawning biomass are at the start of
    each year, and of the year after the last.

    The stock starts in equilibrium with `initial_rates` (zeros if unfished). `strength` has
    ages + years values, one for each cohort from the first year's plus group to the last recruits,
    and multiplies it. Recruits come from the spawners of LAG years before, so `fecundity`
    (weight × maturity) must start with zero if that is 0.

    No catch is ever reduced: results are NaN from the first year that needs a rate above
    MAX_RATE, and throughout if the stock could not persist under `initial_rates`.
    """
    (years, fleets), ages = catch.shape, M.size
    if not (selectivity.shape[0] == initial_rates.size == fleets and strength.size == ages + years):
        raise ValueError("The arrays disagree on the number of fleets or cohorts.")
    if not selectivity.shape[1] == weight.size == fecundity.size == ages:
        raise ValueError("The arrays disagree on the number of ages.")
    numbers, rates = np.empty((years + 1, ages)), np.empty((years, fleets))
    year, ssb = unfished_mortality(options[BARANOV] > 0, M, selectivity), np.empty(years + 1)
    R0 = B0 / _per_recruit(year, fecundity, numbers[0])
    assign(year.rates, initial_rates)
    spr = _per_recruit(year, fecundity, numbers[0]) * R0 / B0
    start = equilibrium_recruits(spr, steepness, int(options[CURVE]))
    for a in range(ages):
        numbers[0, a] *= R0 * start * strength[ages - 1 - a]
    ssb[0] = total(numbers[0], fecundity)
    stock = (B0, steepness, strength, catch, weight, fecundity, options)
    failed = _years(year, stock, (numbers, rates, ssb, R0), start) if start > 0 else -1
    for t in range(failed + 1, years + 1):
        ssb[t] = np.nan
        numbers[t].fill(np.nan)
        rates[max(t - 1, 0)].fill(np.nan)
    return numbers, rates, ssb, R0


@loop
def _years_adjoint(
    year: Mortality, stock: tuple, results: tuple, start: float, gradients: tuple, d: Gradient
) -> tuple[float, float, float, float]:
    """Add to `d` and the arrays in `gradients`. Return those of B0, steepness, `start` and R0."""
    B0, steepness, strength, catch, weight, fecundity, options = stock
    numbers, rates, ssb, R0 = results
    d_numbers, d_rates, d_ssb, d_R0, d_strength = gradients
    d_B0 = d_steepness = d_start = 0.0
    for t in range(len(catch) - 1, -1, -1):
        d_recruits = d_numbers[t + 1, 0] + d_ssb[t + 1] * fecundity[0]
        d_expected = d_recruits * R0 * strength[weight.size + t]
        expected, parents = start, t + 1 - int(options[LAG])
        if parents >= 0:
            depletion, curve = ssb[parents] / B0, int(options[CURVE])
            expected = relative_recruits(depletion, steepness, curve)
            by_depletion, by_steepness = relative_recruits_slopes(depletion, steepness, curve)
            d_ssb[parents] += d_expected * by_depletion / B0
            d_B0 -= d_expected * by_depletion * depletion / B0
            d_steepness += d_expected * by_steepness
        else:
            d_start += d_expected
        d_R0 += d_recruits * expected * strength[weight.size + t]
        d_strength[weight.size + t] = d_recruits * R0 * expected
        d_spawners = d_ssb[t + 1]
        for a in range(weight.size):
            d_numbers[t + 1, a] += d_spawners * fecundity[a]
        assign(year.rates, rates[t])
        assign(d.rates, d_rates[t])
        fish(year)
        advance_adjoint(numbers[t], year.survival, d_numbers[t + 1], d_numbers[t], d)
        if year.baranov:
            baranov.take_adjoint(year, numbers[t], weight, d_numbers[t], d)
        else:
            pope.take_adjoint(year, numbers[t], weight, catch[t], d_numbers[t], d)
        assign(d_rates[t], d.rates)
    return d_B0, d_steepness, d_start, d_R0


@kernel
def trajectory_adjoint(
    B0: float,
    steepness: float,
    M: Array,
    selectivity: Array,
    strength: Array,
    initial_rates: Array,
    catch: Array,
    weight: Array,
    fecundity: Array,
    options: Array,
    numbers: Array,
    rates: Array,
    ssb: Array,
    R0: float,
    d_numbers: Array,
    d_rates: Array,
    d_ssb: Array,
    d_R0: float,
) -> tuple[float, float, Array, Array, Array, Array, Array]:
    """Return the gradients of the first seven arguments. It overwrites those of the results."""
    ages, curve = M.size, int(options[CURVE])
    year = unfished_mortality(options[BARANOV] > 0, M, selectivity)
    d, d_strength = zero_gradient(len(selectivity), ages), np.zeros(strength.size)
    alive, d_log_alive = np.empty(ages), np.empty(ages)
    assign(year.rates, initial_rates)
    spr = _per_recruit(year, fecundity, alive) * R0 / B0
    start = equilibrium_recruits(spr, steepness, curve)
    stock = (B0, steepness, strength, catch, weight, fecundity, options)
    gradients = (d_numbers, d_rates, d_ssb, d_R0, d_strength)
    d_B0, d_steepness, d_start, d_R0 = _years_adjoint(
        year, stock, (numbers, rates, ssb, R0), start, gradients, d
    )

    for a in range(ages):
        d_cohort = d_numbers[0, a] + d_ssb[0] * fecundity[a]
        d_strength[ages - 1 - a] = d_cohort * R0 * start * alive[a]
        d_log_alive[a] = d_cohort * numbers[0, a]
        d_R0 += d_log_alive[a] / R0
        d_start += d_log_alive[a] / start
    # The start solves start = relative_recruits(start × spr), so it is differentiated implicitly.
    by_depletion, by_steepness = relative_recruits_slopes(start * spr, steepness, curve)
    d_start /= 1 - by_depletion * spr
    d_steepness += d_start * by_steepness
    d_spr = d_start * by_depletion * start
    for a in range(ages):
        d_log_alive[a] += d_spr * R0 / B0 * fecundity[a] * alive[a]
    assign(year.rates, initial_rates)
    fish(year)
    _per_recruit_adjoint(year, d_log_alive, d)
    d.rates[:] = 0.0
    add_fleets_adjoint(year, d)
    year.rates[:] = 0.0
    _per_recruit(year, fecundity, alive)
    for a in range(ages):
        d_log_alive[a] = -(d_spr * spr + d_R0 * R0) * R0 / B0 * fecundity[a] * alive[a]
    _per_recruit_adjoint(year, d_log_alive, d)
    return d_B0 + d_R0 * R0 / B0, d_steepness, d.M, d.selectivity, d_strength, d.rates, d_rates
