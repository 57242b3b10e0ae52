"""An age-structured stock through time, and its exact gradient.

Source: Edwards et al. (2012), Tables 6 and 7, with a plus group, several fleets and an equilibrium
start. `age_steps` describes the arrays and the two catch equations.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from bayes_assess.dynamics.age_adjoints import (
    advance_adjoint,
    baranov_rates_adjoint,
    escapement_adjoint,
    pope_rates_adjoint,
    recruitment_slopes,
    survivorship_adjoint,
)
from bayes_assess.dynamics.age_steps import (
    Array,
    advance,
    equilibrium_recruitment,
    escapement,
    rates_for_catch,
    recruitment,
    survivorship,
    total,
)
from bayes_assess.engine.jit import kernel, loop

RICKER, BARANOV, LAG, MAX_RATE, BY_RATE = range(5)
SIGNATURE = "(),(),(a),(f,a),(c),(f),(t,f),(a),(a),(o)->(y,a),(t,f),(y),()"


def settings(
    *,
    ricker: bool = False,
    baranov: bool = False,
    recruit_age: int = 1,
    max_rate: float = 1.0,
    by_rate: bool = False,
) -> Array:
    """Return the last argument of `trajectory`. With `by_rate`, its removals are rates."""
    return np.array([ricker, baranov, recruit_age, max_rate, by_rate], dtype=float)


@kernel
def _equilibria(
    steepness: float,
    M: Array,
    selectivity: Array,
    initial_rates: Array,
    fecundity: Array,
    options: Array,
) -> tuple[Array, Array, Array, Array, float]:
    """Return exp(−M/2), unfished and initial survivorship, initial escapement and initial R/R0."""
    half, escape = np.empty(M.size), np.empty(M.size)
    unfished, fished = np.empty(M.size), np.empty(M.size)
    for a in range(M.size):
        half[a], escape[a] = math.exp(-M[a] / 2), 1.0
    survivorship(half, escape, unfished)
    escapement(selectivity, initial_rates, options[BARANOV] > 0, escape)
    survivorship(half, escape, fished)
    spr = total(fished, fecundity) / total(unfished, fecundity)
    return (
        half,
        unfished,
        fished,
        escape,
        equilibrium_recruitment(spr, steepness, options[RICKER] > 0),
    )


@loop
def _years(stock: tuple, results: tuple, start: float, half: Array, escape: Array) -> int:
    """Fill in the years after the first. Return how many years' catches could be taken."""
    B0, steepness, M, selectivity, strength, removals, weight, fecundity, options = stock
    numbers, rates, ssb, R0 = results
    ricker, baranov, lag = options[RICKER] > 0, options[BARANOV] > 0, int(options[LAG])
    for t in range(len(removals)):
        if options[BY_RATE] > 0:
            for f in range(len(selectivity)):
                rates[t, f] = removals[t, f]
            escapement(selectivity, rates[t], baranov, escape)
        elif not rates_for_catch(
            numbers[t], M, half, selectivity, weight, removals[t], options[MAX_RATE], baranov,
            rates[t], escape,
        ):  # fmt: skip
            return t
        advance(numbers[t], half, escape, numbers[t + 1])
        ssb[t + 1] = total(numbers[t + 1], fecundity)
        parents = t + 1 - lag
        expected = recruitment(ssb[parents] / B0, steepness, ricker) if parents >= 0 else start
        numbers[t + 1, 0] = R0 * expected * strength[M.size + t]
        ssb[t + 1] += numbers[t + 1, 0] * fecundity[0]
    return len(removals)


@kernel
def trajectory(
    B0: float,
    steepness: float,
    M: Array,
    selectivity: Array,
    strength: Array,
    initial_rates: Array,
    removals: Array,
    weight: Array,
    fecundity: Array,
    options: Array,
) -> tuple[Array, Array, Array, float]:
    """Return numbers at age, each fleet's rate, spawning biomass, and R0.

    `removals` is years × fleets: the catch in the unit of `B0`, or rates (see `settings`). Numbers
    and spawning biomass are at the start of each year, and of the year after the last.

    The stock starts in equilibrium with `initial_rates` (zeros if unfished). `strength` has
    ages + years values, one for each cohort from the first year's plus group to the last recruits,
    and multiplies it. Recruits come from the spawners of `recruit_age` years before, so
    `fecundity` (weight × maturity) must start with zero if that is 0.

    No catch is ever reduced: results are NaN from the first year that needs a rate above
    `max_rate`, and throughout if the stock could not persist under `initial_rates`.
    """
    (years, fleets), ages = removals.shape, M.size
    if not (selectivity.shape[0] == initial_rates.size == fleets and strength.size == ages + years):
        raise ValueError("The arrays disagree on the number of fleets or cohorts.")
    if not selectivity.shape[1] == weight.size == fecundity.size == ages:
        raise ValueError("The arrays disagree on the number of ages.")
    numbers, rates = np.empty((years + 1, ages)), np.empty((years, fleets))
    ssb = np.empty(years + 1)
    half, unfished, fished, escape, start = _equilibria(
        steepness, M, selectivity, initial_rates, fecundity, options
    )
    R0 = B0 / total(unfished, fecundity)
    for a in range(ages):
        numbers[0, a] = R0 * start * fished[a] * strength[ages - 1 - a]
    ssb[0] = total(numbers[0], fecundity)
    failed = -1
    if start > 0:
        stock = (B0, steepness, M, selectivity, strength, removals, weight, fecundity, options)
        failed = _years(stock, (numbers, rates, ssb, R0), start, half, escape)
    for t in range(failed + 1, years + 1):
        ssb[t] = np.nan
        numbers[t].fill(np.nan)
        rates[max(t - 1, 0)].fill(np.nan)
    return numbers, rates, ssb, R0


@loop
def _years_adjoint(
    stock: tuple, results: tuple, gradients: tuple, start: float, work: tuple
) -> tuple[float, float, float, float]:
    """Add to the arrays in `gradients`, and return those of B0, steepness, `start` and R0."""
    B0, steepness, M, selectivity, strength, removals, weight, fecundity, options = stock
    numbers, rates, ssb, R0 = results
    d_numbers, d_rates, d_ssb, d_R0, d_M, d_selectivity, d_strength = gradients
    half, escape, d_escape, scratch = work
    ricker, baranov, lag = options[RICKER] > 0, options[BARANOV] > 0, int(options[LAG])
    years, ages = len(removals), M.size
    d_B0 = d_steepness = d_start = 0.0
    for t in range(years - 1, -1, -1):
        d_recruits = d_numbers[t + 1, 0] + d_ssb[t + 1] * fecundity[0]
        d_expected = d_recruits * R0 * strength[ages + t]
        expected, parents = start, t + 1 - lag
        if parents >= 0:
            depletion = ssb[parents] / B0
            expected = recruitment(depletion, steepness, ricker)
            by_depletion, by_steepness = recruitment_slopes(depletion, steepness, ricker)
            d_ssb[parents] += d_expected * by_depletion / B0
            d_B0 -= d_expected * by_depletion * depletion / B0
            d_steepness += d_expected * by_steepness
        else:
            d_start += d_expected
        d_R0 += d_recruits * expected * strength[ages + t]
        d_strength[ages + t] = d_recruits * R0 * expected
        for a in range(ages):
            d_numbers[t + 1, a] += d_ssb[t + 1] * fecundity[a]
        escapement(selectivity, rates[t], baranov, escape)
        advance_adjoint(numbers[t], half, escape, d_numbers[t + 1], d_numbers[t], d_M, d_escape)
        escapement_adjoint(
            selectivity, rates[t], baranov, escape, d_escape, d_selectivity, d_rates[t], scratch
        )
        if options[BY_RATE] > 0:
            continue
        if baranov:
            baranov_rates_adjoint(
                numbers[t], M, selectivity, weight, rates[t],
                d_rates[t], d_numbers[t], d_M, d_selectivity,
            )  # fmt: skip
        else:
            pope_rates_adjoint(
                numbers[t], half, selectivity, weight, removals[t], rates[t],
                d_rates[t], d_numbers[t], d_M, d_selectivity, scratch,
            )  # fmt: skip
    return d_B0, d_steepness, d_start, d_R0


@kernel
def trajectory_adjoint(
    B0: float,
    steepness: float,
    M: Array,
    selectivity: Array,
    strength: Array,
    initial_rates: Array,
    removals: Array,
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
    (years, fleets), ages = removals.shape, M.size
    ricker, baranov = options[RICKER] > 0, options[BARANOV] > 0
    half, unfished, fished, initial_escape, start = _equilibria(
        steepness, M, selectivity, initial_rates, fecundity, options
    )
    d_M, d_selectivity = np.zeros(ages), np.zeros((fleets, ages))
    d_strength, d_initial_rates = np.zeros(ages + years), np.zeros(fleets)
    escape, d_escape, scratch = np.empty(ages), np.empty(ages), np.empty(ages)

    d_B0, d_steepness, d_start, d_R0 = _years_adjoint(
        (B0, steepness, M, selectivity, strength, removals, weight, fecundity, options),
        (numbers, rates, ssb, R0),
        (d_numbers, d_rates, d_ssb, d_R0, d_M, d_selectivity, d_strength),
        start,
        (half, escape, d_escape, scratch),
    )

    d_alive = np.empty(ages)
    for a in range(ages):
        d_cohort = d_numbers[0, a] + d_ssb[0] * fecundity[a]
        d_strength[ages - 1 - a] = d_cohort * R0 * start * fished[a]
        d_cohort *= strength[ages - 1 - a]
        d_R0 += d_cohort * start * fished[a]
        d_start += d_cohort * R0 * fished[a]
        d_alive[a] = d_cohort * R0 * start
    # The start solves start = recruitment(start × spr), so it is differentiated implicitly.
    per_recruit = B0 / R0
    spr = total(fished, fecundity) / per_recruit
    by_depletion, by_steepness = recruitment_slopes(start * spr, steepness, ricker)
    d_start /= 1 - by_depletion * spr
    d_steepness += d_start * by_steepness
    d_spr = d_start * by_depletion * start
    for a in range(ages):
        d_alive[a] += d_spr / per_recruit * fecundity[a]
    survivorship_adjoint(half, initial_escape, fished, d_alive, d_M, d_escape)
    escapement_adjoint(
        selectivity, initial_rates, baranov, initial_escape,
        d_escape, d_selectivity, d_initial_rates, scratch,
    )  # fmt: skip
    for a in range(ages):
        d_alive[a] = -(d_spr * spr + d_R0 * R0) / per_recruit * fecundity[a]
        escape[a] = 1.0
    survivorship_adjoint(half, escape, unfished, d_alive, d_M, d_escape)
    d_B0 += d_R0 / per_recruit
    return d_B0, d_steepness, d_M, d_selectivity, d_strength, d_initial_rates, d_rates


def trajectories(*arguments: ArrayLike) -> tuple[Array, ...]:
    """Run `trajectory` for many draws. Axes to the left of each argument's own are broadcast."""
    run = np.vectorize(
        lambda B0, steepness, *arrays: trajectory(B0, steepness, *map(np.array, arrays)),
        signature=SIGNATURE,
    )
    return run(*(np.array(argument, dtype=float, order="C") for argument in arguments))
