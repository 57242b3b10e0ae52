"""The dynamics of DB-SRA, in depletion b = B/K (Dick & MacCall 2011).

    b[t] = b[t−1] + P(b[t − age at maturity]) − C[t−1]/K,    b = 1 until the first catch

The equations are those of Pardo et al. (2012), eq. 47 to 54, with g = n^(n/(n−1))/(n − 1).
"""

import math

import numpy as np

from bayes_assess.dynamics.production.step import step
from bayes_assess.engine.jit import kernel

ACCEPTED, EXTINCT, OVERSHOOT, UNSOLVED = range(4)
SIGNATURE = "(),(),(),(t),(d)->(),(y),(),()"


@kernel
def shape_for(peak: float) -> float:
    """Return the Pella-Tomlinson-Fletcher n at which B_MSY/K = n^(1/(1−n)) equals `peak`."""
    # With x = ln n the equation is x/(eˣ − 1) = −ln(peak): convex and falling, so Newton is safe.
    target, x = -np.log(peak), 0.0
    for _ in range(100):
        value = x / math.expm1(x) if x != 0 else 1.0
        slope = value * (1 - value - x) / x if abs(x) > 1e-4 else x / 6 - 0.5
        move = (target - value) / slope
        x += move
        if not abs(move) > 1e-13:
            break
    return math.exp(x)


@kernel
def curve(harvest_rate: float, peak: float) -> tuple[float, float, float, float, float]:
    """Return the constants of `production`, from the harvest rate and depletion at MSY."""
    shape = shape_for(peak)
    r = harvest_rate * shape
    if peak >= 0.5:
        return r, shape, 0.0, 0.0, 0.0
    join = 0.5 * peak if peak < 0.3 else 0.75 * peak - 0.075
    grown, slope, _, _ = step(join, r, shape, 0.0)
    return r, shape, join, grown / join - 1, (slope - grown / join) / join


@kernel
def production(depletion: float, constants: tuple) -> tuple[float, float]:
    """Return production as a share of K, and its slope.

    Below the join, a Schaefer curve with the same height and slope replaces the Pella-Tomlinson-
    Fletcher curve, which would make a small stock too productive.
    """
    r, shape, join, per_biomass, decline = constants
    if depletion <= 0:
        return 0.0, 0.0
    if depletion < join:
        per_biomass += decline * (depletion - join)
        return depletion * per_biomass, per_biomass + decline * depletion
    produced, slope, _, _ = step(depletion, r, shape, depletion)
    return produced, slope - 1


@kernel
def surplus(depletion: np.ndarray, harvest_rate: np.ndarray, peak: np.ndarray) -> np.ndarray:
    """Return production as a share of K. The arguments are vectors of one length."""
    result, constants = np.empty(peak.size), (0.0, 0.0, 0.0, 0.0, 0.0)
    for i in range(peak.size):
        if not i or peak[i] != peak[i - 1] or harvest_rate[i] != harvest_rate[i - 1]:
            constants = curve(harvest_rate[i], peak[i])
        result[i] = production(depletion[i], constants)[0]
    return result


@kernel
def _run(
    per_K: float,
    constants: tuple,
    catch: np.ndarray,
    lag: int,
    path: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """Fill `path` with depletion, and `slopes` with its derivative by 1/K."""
    path[0], slopes[0] = 1.0, 0.0
    for t in range(1, path.size):
        path[t], slopes[t] = path[t - 1] - catch[t - 1] * per_K, slopes[t - 1] - catch[t - 1]
        if t > lag and path[t - lag] != 1:
            produced, slope = production(path[t - lag], constants)
            path[t] += produced
            slopes[t] += slope * slopes[t - lag]


@kernel
def solve(
    harvest_rate: float, peak: float, depletion: float, catch: np.ndarray, steps: np.ndarray
) -> tuple[float, np.ndarray, float, float]:
    """Return the K that gives `depletion`, depletion by year, the shape n, and the outcome.

    `steps` holds the age at maturity and the year of `depletion`, counted from the first catch.
    The search comes down from a large K. K and the path are NaN unless the outcome is ACCEPTED.
    """
    lag, at, constants = int(steps[0]), int(steps[1]), curve(harvest_rate, peak)
    path, slopes = np.empty(catch.size + 1), np.empty(catch.size + 1)
    removed = 0.0
    for t in range(at):
        removed += catch[t]
    per_K = (1 - depletion) / removed  # the answer if the stock produced nothing
    low, high, last_move, outcome = 0.0, np.inf, np.inf, UNSOLVED
    for _ in range(200):
        _run(per_K, constants, catch, lag, path, slopes)
        excess = path[at] - depletion
        if abs(excess) < 1e-9:
            outcome = ACCEPTED
            break
        if excess > 0:
            low = per_K
        else:
            high = per_K
        move = -excess / slopes[at]
        if high == np.inf:
            move = min(move, per_K / 2) if move > 0 else per_K / 4
        else:
            if not low < per_K + move < high or abs(move) > 0.7 * last_move:
                move = (low + high) / 2 - per_K
            last_move = abs(move)
        if per_K + move == per_K:
            break
        per_K += move
    if outcome == ACCEPTED:
        for value in path:
            if value <= 0:
                outcome = EXTINCT
            elif value > 1 and outcome == ACCEPTED:
                outcome = OVERSHOOT
    if outcome != ACCEPTED:
        per_K = np.nan
        path.fill(np.nan)
    return 1 / per_K, path, constants[1], float(outcome)
