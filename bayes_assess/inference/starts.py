"""Starting points that are dispersed, feasible and not absurd.

A chain that starts at a very low density gains so much momentum in its first steps that it can be
thrown into a narrow corner and stay there. So each chain climbs from its own random point towards
whichever mode lies above it, and starts some way back along that path.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from bayes_assess.engine.sampler import Compiled, Cost
from bayes_assess.errors import InputError

#: How far from the centre each try may lie. The widest are for a centre that is itself impossible.
_SPREADS = [1.0] * 250 + [0.1] * 250 + [2.0, 4.0] * 250
NO_START = (
    "No starting point has a positive probability. Usually the catches cannot be taken from any "
    "stock that the priors allow, or a depletion prior rules out every trajectory. Check the "
    "units, fixed values and bounds of the priors."
)
_CLIMBS = 6
_OPTIONS = {"maxiter": 200, "ftol": 1e-6}


def margin(size: int) -> float:
    """A typical draw from a normal in n dimensions lies n/2 below the mode in log density."""
    return 10 + size / 2


def starting_points(compiled: Compiled, seed: int) -> Callable[[int], np.ndarray]:
    """Return the function from a chain's seed to its starting point."""
    centre = np.concatenate([np.ravel(value) for value in compiled.centre.values()])
    centre = np.nan_to_num(centre)  # states have no centre if the other centres are impossible
    cost = _holding(compiled.cost(), compiled.tagged("is_spread"))
    below = margin(centre.size)

    def climb(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, float]:
        for spread in _SPREADS:
            point = centre + rng.uniform(-1, 1, centre.size) * spread
            if (at_point := cost(point)[0]) < np.inf:
                top = optimize.minimize(
                    walled, point, (cost, at_point), "L-BFGS-B", True, options=_OPTIONS
                )
                return (point, top.x, top.fun) if top.fun < at_point else (point, point, at_point)
        raise InputError(NO_START)

    scouts = np.random.default_rng(seed)
    best = min(climb(scouts)[2] for _ in range(3))

    def start(chain_seed: int) -> np.ndarray:
        rng = np.random.default_rng(chain_seed)
        climbs: list[tuple[np.ndarray, np.ndarray, float]] = []
        while len(climbs) < _CLIMBS and not any(top <= best + below for _, _, top in climbs):
            climbs.append(climb(rng))
        point, mode, at_mode = min(climbs, key=lambda found: found[2])
        while not cost(point)[0] <= at_mode + 2 * below:
            point = mode + 0.7 * (point - mode)
        return point

    return start


def _holding(cost: Cost, held: np.ndarray) -> Cost:
    def level(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = cost(point)
        return value, np.where(held, 0.0, gradient)

    return level if held.any() else cost


def walled(point: np.ndarray, cost: Cost, at_start: float) -> tuple[float, np.ndarray]:
    """The line search can back away from a high value, but not from an infinite one."""
    value, gradient = cost(point)
    return (value, gradient) if value < np.inf else (at_start + 1, np.zeros(point.size))
