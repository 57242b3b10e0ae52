"""Cohort analysis (Pope 1972) and extended survivors analysis (Shepherd 1999).

Arrays are (year, age), and the last age is a plus group. `left` holds the numbers alive at the end
of each year. It is an input in the last year and at the oldest true age, where cohorts leave the
table, and is worked out backwards everywhere else.
"""

import math

import numpy as np

from bayes_assess.dynamics.age import baranov
from bayes_assess.dynamics.age.mortality import Array
from bayes_assess.engine.jit import kernel, loop

#: Survivors never fall below this share of the largest catch, so their logarithm exists.
_LEAST = 1e-12
_FIRST_F = 0.5


@loop
def _backwards(catch: Array, growth: Array, left: Array, numbers: Array) -> None:
    """Fill `numbers` at the true ages, given `growth` = exp(M/2)."""
    years, ages = catch.shape
    for y in range(years - 1, -1, -1):
        for a in range(ages - 1):
            if y < years - 1 and a < ages - 2:
                left[y, a] = numbers[y + 1, a + 1]
            numbers[y, a] = (left[y, a] * growth[y, a] + catch[y, a]) * growth[y, a]


@kernel
def cohorts(catch: Array, M: Array, left: Array) -> tuple[Array, Array]:
    """Return F, and numbers up to the year after the last catch, which has no recruits.

    The plus group has the F of the oldest true age, and the numbers that then give its catch.
    """
    years, ages = catch.shape
    numbers, F = np.zeros((years + 1, ages)), np.empty((years, ages))
    _backwards(catch, np.exp(M / 2), left, numbers)
    plus = 0.0
    for y in range(years):
        for a in range(ages - 1):
            F[y, a] = math.log(numbers[y, a] / left[y, a]) - M[y, a] if catch[y, a] > 0 else 0.0
        F[y, -1] = F[y, -2]
        survival, mean_survival = baranov.survival(F[y, -1] + M[y, -1])
        if F[y, -1] > 0 and catch[y, -1] > 0:  # otherwise it is carried forward
            plus = catch[y, -1] / (F[y, -1] * mean_survival)
        numbers[y, -1] = plus
        plus = plus * survival + left[y, -2]
    numbers[years, 1:] = left[years - 1, :-1]
    numbers[years, -1] = plus
    return numbers, F


@kernel
def extended_survivors(
    catch: Array, M: Array, index: Array, timing: Array, taper: Array, settings: tuple
) -> tuple[Array, Array, int]:
    """Return `left`, the residuals of ln `index` (survey, year, age), and the iterations taken.

    The count is negative if the survivors did not settle. NaN marks a gap in an index.
    """
    plateau, least_se, shrink_se, shrink_years, shrink_ages, tolerance, most = settings
    years, ages = catch.shape
    oldest, growth, floor = ages - 2, np.exp(M / 2), _LEAST * catch.max()
    left = np.maximum(catch / growth / math.expm1(_FIRST_F), floor)
    numbers, logs = np.ones((years, ages)), np.zeros((years, ages))
    Z, escape = np.zeros((years, ages)), np.ones((years, ages))
    log_index, residual = np.log(index), np.full(index.shape, np.nan)
    first = 0
    while taper[first] == 0:
        first += 1
    # Sums of weights and of weighted changes to ln survivors, for the cohort y − a + oldest.
    weights, changes = np.zeros(years + oldest), np.zeros(years + oldest)
    for iteration in range(1, most + 1):
        _backwards(catch, growth, left, numbers)
        for y in range(years - 1, -1, -1):
            for a in range(oldest + 1):
                inside = y < years - 1 and a < oldest
                logs[y, a] = math.log(numbers[y, a])
                Z[y, a] = logs[y, a] - (logs[y + 1, a + 1] if inside else math.log(left[y, a]))
                # The share of a cohort that escapes all later fishing weights its estimates.
                share = left[y, a] * growth[y, a] ** 2 / numbers[y, a]
                escape[y, a] = share * escape[y + 1, a + 1] if inside else share
        weights[:] = 0.0
        changes[:] = 0.0
        for s in range(timing.size):
            log_q = np.nan
            for a in range(oldest + 1):
                total = summed = squares = 0.0
                for y in range(first, years):
                    residual[s, y, a] = log_index[s, y, a] - logs[y, a] + timing[s] * Z[y, a]
                    if not math.isnan(residual[s, y, a]):
                        total += taper[y]
                        summed += taper[y] * residual[s, y, a]
                if total <= 1:
                    residual[s, :, a] = np.nan
                    continue
                if a <= plateau or math.isnan(log_q):
                    log_q = summed / total
                for y in range(first, years):
                    residual[s, y, a] -= log_q
                    if not math.isnan(residual[s, y, a]):
                        squares += taper[y] * residual[s, y, a] ** 2
                precision = 1 / max(squares / (total - 1) * (1 + 1 / total), least_se**2)
                for y in range(first, years):
                    if not math.isnan(residual[s, y, a]):
                        weight = taper[y] * precision * escape[y, a]
                        weights[y - a + oldest] += weight
                        changes[y - a + oldest] += weight * residual[s, y, a]
        largest = 0.0
        for k in range(years + oldest):
            y, a = min(k, years - 1), min(oldest, years - 1 + oldest - k)
            count = min(shrink_ages, oldest) if a == oldest else min(shrink_years, y)
            mean = 0.0
            for j in range(1, count + 1):
                near = (y, a - j) if a == oldest else (y - j, a)
                mean += (Z[near] - M[near]) / count
            if mean > 1e-9 and catch[y, a] > 0:
                survival, mean_survival = baranov.survival(mean + M[y, a])
                shrunk = catch[y, a] * survival / (mean * mean_survival)
                weights[k] += shrink_se**-2
                changes[k] += shrink_se**-2 * math.log(shrunk / left[y, a])
            if weights[k] > 0:
                before = left[y, a]
                left[y, a] = max(before * math.exp(changes[k] / weights[k]), floor)
                largest = max(largest, abs(left[y, a] - before) / numbers[y, a])
        if largest < tolerance:
            return left, residual, iteration
    return left, residual, -most
