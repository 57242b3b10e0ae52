"""The biomass that an index sees, part of the way through each year."""

import math

import numpy as np

from bayes_assess.dynamics.age_adjoints import escapement_adjoint
from bayes_assess.dynamics.age_steps import Array, escapement, surviving_until
from bayes_assess.dynamics.age_structured import BARANOV
from bayes_assess.engine.jit import kernel

SIGNATURE = "(y,a),(t,f),(a),(f,a),(i,a),(i),(o)->(y,i)"


@kernel
def _natural_survival(M: Array, timing: Array) -> Array:
    natural = np.empty((timing.size, M.size))
    for i in range(timing.size):
        for a in range(M.size):
            natural[i, a] = math.exp(-timing[i] * M[a])
    return natural


@kernel
def surveyed(
    numbers: Array,
    rates: Array,
    M: Array,
    selectivity: Array,
    seen: Array,
    timing: Array,
    options: Array,
) -> Array:
    """Return Σ numbers × survival until `timing` × `seen`, as years × indices.

    `numbers` and `rates` come from `trajectory`; the year after the last catch has no fishing.
    `seen` is indices × ages: weight × the index's own selectivity.
    """
    baranov, natural = options[BARANOV] > 0, _natural_survival(M, timing)
    biomass, escape = np.empty((numbers.shape[0], timing.size)), np.empty(M.size)
    for t in range(numbers.shape[0]):
        if t < rates.shape[0]:
            escapement(selectivity, rates[t], baranov, escape)
        else:
            escape.fill(1.0)
        for i in range(timing.size):
            result = 0.0
            for a in range(M.size):
                alive = surviving_until(timing[i], natural[i, a], escape[a], baranov)
                result += numbers[t, a] * alive * seen[i, a]
            biomass[t, i] = result
    return biomass


@kernel
def surveyed_adjoint(
    numbers: Array,
    rates: Array,
    M: Array,
    selectivity: Array,
    seen: Array,
    timing: Array,
    options: Array,
    biomass: Array,
    d_biomass: Array,
) -> tuple[Array, Array, Array, Array, Array]:
    """Return the gradients of the first five arguments."""
    baranov, natural = options[BARANOV] > 0, _natural_survival(M, timing)
    d_numbers, d_rates, d_M = np.zeros(numbers.shape), np.zeros(rates.shape), np.zeros(M.size)
    d_selectivity, d_seen = np.zeros(selectivity.shape), np.zeros(seen.shape)
    escape, d_escape, scratch = np.empty(M.size), np.empty(M.size), np.empty(M.size)
    for t in range(numbers.shape[0]):
        fished = t < rates.shape[0]
        if fished:
            escapement(selectivity, rates[t], baranov, escape)
        else:
            escape.fill(1.0)
        d_escape.fill(0.0)
        for i in range(timing.size):
            d_result, when = d_biomass[t, i], timing[i]
            if d_result == 0:
                continue
            for a in range(M.size):
                alive = surviving_until(when, natural[i, a], escape[a], baranov)
                d_numbers[t, a] += d_result * alive * seen[i, a]
                d_seen[i, a] += d_result * alive * numbers[t, a]
                d_alive = d_result * numbers[t, a] * seen[i, a]
                d_M[a] -= d_alive * alive * when
                d_escape[a] += d_alive * when * (alive / escape[a] if baranov else natural[i, a])
        if fished:
            escapement_adjoint(
                selectivity, rates[t], baranov, escape, d_escape, d_selectivity, d_rates[t], scratch
            )
    return d_numbers, d_rates, d_M, d_selectivity, d_seen
