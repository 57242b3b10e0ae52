"""Stock-recruit curves in depletion d = SSB/B0 and steepness h (Mace & Doonan 1988).

These take numbers, arrays or PyTensor variables, and check nothing. They need no Numba, which
`recruitment` applies to the same functions.
"""

from typing import Any

import numpy as np

#: A curve is passed as its place here. None is recruitment that does not depend on the spawners.
CURVES = (None, "beverton-holt", "ricker", "hockey-stick")
CONSTANT, BEVERTON_HOLT, RICKER, HOCKEY_STICK = range(4)


def relative_recruits(depletion: Any, steepness: Any, curve: int) -> Any:
    """Return R/R0."""
    if curve == BEVERTON_HOLT:
        # The tiny term keeps an extinct stock at zero recruits when steepness is exactly 1.
        below = 1 - steepness + (5 * steepness - 1) * depletion + 1e-300
        return 4 * steepness * depletion / below
    if curve == RICKER:
        return depletion * (5 * steepness) ** (1.25 * (1 - depletion))
    if curve == HOCKEY_STICK:  # its steepness is the height of its sloping line at 20% of B0
        line = 5 * steepness * depletion
        return line * (line < 1) + 1.0 * (line >= 1)
    return 1.0


def relative_recruits_slopes(depletion: Any, steepness: Any, curve: int) -> tuple[Any, Any]:
    """Return the slopes of R/R0 in depletion and in steepness."""
    if curve == BEVERTON_HOLT:
        squared = (1 - steepness + (5 * steepness - 1) * depletion) ** 2
        return 4 * steepness * (1 - steepness) / squared, 4 * depletion * (1 - depletion) / squared
    if curve == RICKER:
        rate = 1.25 * np.log(5 * steepness)
        per_spawner = np.exp(rate * (1 - depletion))
        by_steepness = per_spawner * depletion * 1.25 * (1 - depletion) / steepness
        return per_spawner * (1 - rate * depletion), by_steepness
    if curve == HOCKEY_STICK:
        slopes = 5.0 * (5 * steepness * depletion < 1)
        return slopes * steepness, slopes * depletion
    return 0.0, 0.0


def equilibrium_recruits(spr: Any, steepness: Any, curve: int) -> Any:
    """Return the R/R0 at which a stock settles. It is negative beyond collapse."""
    if curve == BEVERTON_HOLT:
        return (4 * steepness - (1 - steepness) / spr) / (5 * steepness - 1)
    if curve == RICKER:
        return (1 + np.log(spr) / (1.25 * np.log(5 * steepness))) / spr
    if curve == HOCKEY_STICK:
        excess = 5 * steepness * spr - 1
        return excess * (excess < 0) + 1.0 * (excess >= 0)
    return 1.0


def least_steepness(spr: Any, curve: int) -> Any:
    """Return the steepness at which `equilibrium_recruits` is zero."""
    return 1 / (1 + 4 * spr) if curve == BEVERTON_HOLT else spr**-0.8 / 5
