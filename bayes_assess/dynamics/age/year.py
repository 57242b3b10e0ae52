"""The step from one year to the next, and the survivorship that it leaves unchanged.

    N[t+1, a+1] = N[t, a] · survival[a],    and the plus group keeps its own survivors

A year is `fish`, or a catch equation's `take` if the catch is given, and then `advance`.
"""

import numpy as np

from bayes_assess.dynamics.age import baranov, pope
from bayes_assess.dynamics.age.mortality import Array, Gradient, Mortality
from bayes_assess.engine.jit import kernel, loop


@loop
def fish(year: Mortality) -> None:
    """Fill the year's results from its rates, by its own catch equation."""
    if year.baranov:
        baranov.fish(year)
    else:
        pope.fish(year)


@loop
def fish_adjoint(year: Mortality, d: Gradient) -> None:
    """Pass `d.F` and `d.log_exposure` on to M, selectivity and the rates."""
    if year.baranov:
        baranov.fish_adjoint(year, d)
    else:
        pope.fish_adjoint(year, d)


@loop
def advance(numbers: Array, survival: Array, following: Array) -> None:
    """Fill `following`, another array than `numbers`, with the survivors and no recruits."""
    last = numbers.size - 1
    following[0] = 0.0
    for a in range(last):
        following[a + 1] = numbers[a] * survival[a]
    following[last] += numbers[last] * survival[last]


@loop
def advance_adjoint(
    numbers: Array, survival: Array, d_following: Array, d_numbers: Array, d: Gradient
) -> None:
    """Differentiate `advance`. `d.F` is overwritten."""
    last = numbers.size - 1
    for a in range(last):
        _survive_adjoint(a, numbers[a], d_following[a + 1] * survival[a], d_numbers, d)
    _survive_adjoint(last, numbers[last], d_following[last] * survival[last], d_numbers, d)


@loop
def _survive_adjoint(a: int, alive: float, d_alive: float, d_numbers: Array, d: Gradient) -> None:
    d_numbers[a] += d_alive
    d.F[a] = -d_alive * alive
    d.M[a] -= d_alive * alive


@loop
def survivorship(survival: Array, alive: Array) -> None:
    """Fill `alive` with the numbers for each recruit in equilibrium."""
    last, left = alive.size - 1, 1.0
    for a in range(last):
        alive[a] = left
        left *= survival[a]
    alive[last] = left / (1 - survival[last])


@loop
def survivorship_adjoint(survival: Array, d_log_alive: Array, d_Z: Array) -> None:
    """Fill `d_Z` with the gradient by total mortality, −ln survival."""
    last, older = d_Z.size - 1, 0.0
    for a in range(last, -1, -1):
        d_Z[a] = -older
        older += d_log_alive[a]
    d_Z[last] = -d_log_alive[last] * survival[last] / (1 - survival[last])


@kernel
def log_survivorship(Z: Array) -> Array:
    """Return the log of `survivorship` under each row of total mortality at age."""
    result, survival = np.empty(Z.shape), np.exp(-Z)
    for row in range(len(Z)):
        survivorship(survival[row], result[row])
    return np.log(result)


@kernel
def log_survivorship_adjoint(Z: Array, result: Array, d_result: Array) -> tuple[Array]:
    """Return the gradient of `log_survivorship`."""
    d_Z, survival = np.empty(Z.shape), np.exp(-Z)
    for row in range(len(Z)):
        survivorship_adjoint(survival[row], d_result[row], d_Z[row])
    return (d_Z,)
