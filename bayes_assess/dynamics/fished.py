"""Numbers at age under given fishing rates, and what each fleet and survey meets of them.

This is the population of a statistical catch-at-age model. Arrays at age are (year, sex, age), and
their years run to the one after the last catch. `curves` is a table of selectivities, each
(sex, age), and `rows` (fleet, year) says which of them kills fish for that fleet in that year.
"""

import math

import numpy as np

from bayes_assess.dynamics.age_adjoints import recruitment_slopes
from bayes_assess.dynamics.age_steps import Array, mean_survival, recruitment
from bayes_assess.engine.jit import kernel, loop

#: The entries of `settings`. FEEDBACK is whether recruitment depends on spawning biomass.
BARANOV, FEEDBACK, RICKER, LAG = range(4)
#: The entries of `curve`. EARLIER is the depletion that spawned the first LAG year classes.
STEEPNESS, B0, EARLIER = range(3)
#: The arrays in `spawning`: spawning weight of a fish, and the shares of F and M before spawning.
FECUNDITY, PROP_F, PROP_M = range(3)

SIGNATURE = (
    "(t),(s,a),(u,b),(t,s,a),(f,t),(r,s,a),(c),(f,t),(p,t,s,a),(g),(o)->(g,t,s,a),(t,s,a),(t)"
)
DIFFERENTIABLE = 7


@kernel
def project(
    log_recruits: Array,
    log_first: Array,
    errors: Array,
    M: Array,
    rates: Array,
    curves: Array,
    curve: Array,
    rows: Array,
    spawning: Array,
    timing: Array,
    settings: Array,
) -> tuple[Array, Array, Array]:
    """Return what is `met`, the instantaneous F at age, and spawning biomass.

    `met[0]` is the numbers at the start of the year. `met[1 + f]` times a selectivity is fleet f's
    catch. Each later `met[g]` is the numbers alive at `timing[g]`.

    Recruits are exp(`log_recruits`), times the stock-recruit curve if there is feedback, and are
    half female. `log_first` gives the older ages of the first year. Survivors into the second and
    later ages are multiplied by exp(`errors`).
    """
    (years, sexes, ages), fleets, lag = M.shape, len(rates), int(settings[LAG])
    met = np.empty((timing.size, years, sexes, ages))
    numbers, fishing, ssb = met[0], np.zeros(M.shape), np.zeros(years)
    survival, spawners = np.empty((sexes, ages)), np.empty(ages)
    for s in range(sexes):
        for a in range(ages):
            numbers[0, s, a] = math.exp(log_first[s, a])
    for t in range(years):
        for f in range(fleets):
            row = int(rows[f, t])
            for s in range(sexes):
                for a in range(ages):
                    rate = rates[f, t] * curves[row, s, a]
                    fishing[t, s, a] += rate if settings[BARANOV] else -np.log1p(-rate)
        for a in range(ages):
            spawners[a] = _spawning_weight(spawning, M, fishing, t, a)
            ssb[t] += numbers[t, 0, a] * spawners[a] if a else 0.0
        recruits = math.exp(log_recruits[t]) / sexes
        if settings[FEEDBACK]:
            depletion = ssb[t - lag] / curve[B0] if t >= lag else curve[EARLIER]
            recruits *= recruitment(depletion, curve[STEEPNESS], settings[RICKER] > 0)
        ssb[t] += recruits * spawners[0]
        for s in range(sexes):
            numbers[t, s, 0] = recruits
            for a in range(ages):
                Z, alive = M[t, s, a] + fishing[t, s, a], numbers[t, s, a]
                if settings[BARANOV]:
                    mean = mean_survival(Z)[0]
                    survival[s, a] = 1 - mean * Z if Z < 5 else math.exp(-Z)
                    exposed = alive * mean
                else:
                    survival[s, a], exposed = math.exp(-Z), alive * math.exp(-M[t, s, a] / 2)
                for f in range(fleets):
                    met[1 + f, t, s, a] = exposed * rates[f, t]
                    if not settings[BARANOV]:
                        exposed *= 1 - rates[f, t] * curves[int(rows[f, t]), s, a]
                for g in range(1 + fleets, timing.size):
                    met[g, t, s, a] = alive * math.exp(-timing[g] * Z) if timing[g] else alive
            if t + 1 < years:
                for a in range(1, ages):
                    numbers[t + 1, s, a] = numbers[t, s, a - 1] * survival[s, a - 1]
                numbers[t + 1, s, ages - 1] += numbers[t, s, ages - 1] * survival[s, ages - 1]
                for a in range(1, ages):
                    if errors[t, a - 1]:
                        numbers[t + 1, s, a] *= math.exp(errors[t, a - 1])
    return met, fishing, ssb


@loop
def _spawning_weight(spawning: Array, M: Array, fishing: Array, t: int, a: int) -> float:
    """Return what a female alive at the start of the year adds to its spawning biomass."""
    before = spawning[PROP_F, t, 0, a] * fishing[t, 0, a] + spawning[PROP_M, t, 0, a] * M[t, 0, a]
    return spawning[FECUNDITY, t, 0, a] * (math.exp(-before) if before else 1.0)


@kernel
def project_adjoint(
    log_recruits: Array,
    log_first: Array,
    errors: Array,
    M: Array,
    rates: Array,
    curves: Array,
    curve: Array,
    rows: Array,
    spawning: Array,
    timing: Array,
    settings: Array,
    met: Array,
    fishing: Array,
    ssb: Array,
    d_met: Array,
    d_fishing: Array,
    d_ssb: Array,
) -> tuple[Array, Array, Array, Array, Array, Array, Array]:
    """Return the gradients of `project`. `d_fishing` and `d_ssb` are overwritten."""
    (years, sexes, ages), fleets, lag = M.shape, len(rates), int(settings[LAG])
    d_recruits, d_errors, d_M = np.zeros(years), np.zeros(errors.shape), np.zeros(M.shape)
    d_rates, d_curves, d_curve = np.zeros(rates.shape), np.zeros(curves.shape), np.zeros(3)
    # The gradients by log numbers, in this year and the next.
    now, later, last = np.zeros((sexes, ages)), np.zeros((sexes, ages)), ages - 1
    for t in range(years - 1, -1, -1):
        now, later = later, now
        for s in range(sexes):
            for a in range(ages):
                Z, survivors = M[t, s, a] + fishing[t, s, a], 0.0
                if t + 1 < years:
                    survivors = later[s, min(a + 1, last)]
                    if a >= last - 1:  # two ages feed the plus group
                        grown = met[0, t, s, a] * math.exp(errors[t, last - 1] - Z)
                        survivors *= grown / met[0, t + 1, s, last]
                    if a:
                        d_errors[t, a - 1] += later[s, a]
                by_numbers, by_Z = survivors + d_met[0, t, s, a] * met[0, t, s, a], -survivors
                caught = 0.0
                for g in range(1, timing.size):
                    by_log = d_met[g, t, s, a] * met[g, t, s, a]
                    by_numbers += by_log
                    if g > fleets:
                        by_Z -= timing[g] * by_log
                    elif by_log:
                        caught += by_log
                        d_rates[g - 1, t] += by_log / rates[g - 1, t]
                if not settings[BARANOV]:
                    d_M[t, s, a] -= caught / 2
                elif caught:
                    mean, slope = mean_survival(Z)
                    by_Z += caught * slope / mean
                now[s, a] = by_numbers
                d_M[t, s, a] += by_Z
                d_fishing[t, s, a] += by_Z
        for a in range(ages):
            if d_ssb[t]:
                by_log = d_ssb[t] * met[0, t, 0, a] * _spawning_weight(spawning, M, fishing, t, a)
                now[0, a] += by_log
                d_fishing[t, 0, a] -= by_log * spawning[PROP_F, t, 0, a]
                d_M[t, 0, a] -= by_log * spawning[PROP_M, t, 0, a]
            if a:
                continue
            # Recruits come between the ages, because at a lag of 0 the older ones spawned them.
            for s in range(sexes):
                d_recruits[t] += now[s, 0]
                now[s, 0] = 0.0
            if settings[FEEDBACK]:
                depletion = ssb[t - lag] / curve[B0] if t >= lag else curve[EARLIER]
                shape = (depletion, curve[STEEPNESS], settings[RICKER] > 0)
                by_depletion, by_steepness = recruitment_slopes(*shape)
                by_share = d_recruits[t] / recruitment(*shape)
                d_curve[STEEPNESS] += by_share * by_steepness
                if t >= lag:
                    d_ssb[t - lag] += by_share * by_depletion / curve[B0]
                    d_curve[B0] -= by_share * by_depletion * depletion / curve[B0]
                else:
                    d_curve[EARLIER] += by_share * by_depletion
        for s in range(sexes):
            for a in range(ages):
                pending = d_fishing[t, s, a]
                for f in range(fleets - 1, -1, -1):
                    row, by_rate = int(rows[f, t]), pending
                    if not settings[BARANOV]:  # a fleet also thins the fish for those after it
                        by_rate /= 1 - rates[f, t] * curves[row, s, a]
                        pending -= d_met[1 + f, t, s, a] * met[1 + f, t, s, a]
                    d_rates[f, t] += by_rate * curves[row, s, a]
                    d_curves[row, s, a] += by_rate * rates[f, t]
    return d_recruits, now, d_errors, d_M, d_rates, d_curves, d_curve


@loop
def _place(number: float) -> np.uint64:
    """An unsigned index spares Numba its test for a negative one."""
    return np.uint64(int(number))


@kernel
def totals(met: Array, curves: Array, terms: Array, like: Array) -> Array:
    """Return sums of met × selectivity × weight, as many as `like` has entries.

    Each row of `terms` is the sum that it adds to, a place in each of the flattened arrays, and the
    weight.
    """
    result = np.zeros(like.size)
    for k in range(len(terms)):
        i, j = _place(terms[k, 1]), _place(terms[k, 2])
        result[_place(terms[k, 0])] += met[i] * curves[j] * terms[k, 3]
    return result


@kernel
def totals_adjoint(
    met: Array, curves: Array, terms: Array, like: Array, result: Array, d_result: Array
) -> tuple[Array, Array]:
    """Return the gradients of `totals`."""
    d_met, d_curves = np.zeros(met.size), np.zeros(curves.size)
    for k in range(len(terms)):
        i, j = _place(terms[k, 1]), _place(terms[k, 2])
        slope = d_result[_place(terms[k, 0])] * terms[k, 3]
        d_met[i] += slope * curves[j]
        d_curves[j] += slope * met[i]
    return d_met, d_curves


@kernel
def log_survivorship(Z: Array) -> Array:
    """Return log numbers (sex, age) in equilibrium, for one recruit of either sex."""
    sexes, ages = Z.shape
    result = np.empty(Z.shape)
    for s in range(sexes):
        result[s, 0] = -math.log(sexes)
        for a in range(1, ages):
            result[s, a] = result[s, a - 1] - Z[s, a - 1]
        result[s, ages - 1] -= np.log(-math.expm1(-Z[s, ages - 1]))
    return result


@kernel
def log_survivorship_adjoint(Z: Array, result: Array, d_result: Array) -> tuple[Array]:
    """Return the gradient of `log_survivorship`."""
    sexes, ages = Z.shape
    d_Z = np.empty(Z.shape)
    for s in range(sexes):
        older = 0.0
        for a in range(ages - 1, -1, -1):
            d_Z[s, a] = -older
            older += d_result[s, a]
        d_Z[s, ages - 1] = -d_result[s, ages - 1] / math.expm1(Z[s, ages - 1])
    return (d_Z,)
