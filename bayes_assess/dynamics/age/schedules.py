"""The biology and pattern of fishing of many draws of a stock, which hold from year to year.

The directed fleets rise and fall together, with a `level` of fishing.
"""

from typing import Any, NamedTuple

import numpy as np

from bayes_assess.dynamics.age.mortality import Array, Mortality, exploitable, unfished_mortality
from bayes_assess.engine.jit import inlined, kernel, loop

#: Fishing is never searched beyond this F at the most fished age, or this harvest rate of a fleet.
HIGHEST_F, HIGHEST_HARVEST_RATE = 5.0, 0.99


class Schedules(NamedTuple):
    """What a stock's year depends on, but for its numbers and the level of fishing."""

    baranov: bool
    #: (draw, sex, age), and exp(−M/2).
    M: Array
    half_survival: Array
    #: (draw, sex, fleet, age): the rate at a level of 1, or for a bycatch fleet at any level.
    selectivity: Array
    #: (draw, sex, fleet, age): the weight that counts as catch, for each fish killed.
    landed: Array
    #: (draw, 3, age), as `spawning` describes.
    spawning: Array
    #: The weight of each age in mean F. If all are zero, F is `mortality.apical_F`.
    fbar_weights: Array
    #: 1 for each directed fleet, and 0 for each bycatch fleet.
    directed: Array
    #: The draw that each level of fishing, and so each result, belongs to.
    rows: Array

    @classmethod
    def of(
        cls,
        baranov: bool,
        M: Array,
        selectivity: Any,
        landed: Any,
        spawning: Any,
        fbar_weights: Any = 0.0,
        directed: Any = 1.0,
    ) -> "Schedules":
        """Broadcast the arrays to the draws, sexes and ages of `M`. `selectivity` has fleets."""
        (draws, sexes, ages), fleets = M.shape, np.shape(selectivity)[-2]

        def full(values: Any, *shape: int) -> Array:
            return np.array(np.broadcast_to(values, shape), dtype=float, order="C")

        M = full(M, *M.shape)
        by_fleet = (full(values, draws, sexes, fleets, ages) for values in (selectivity, landed))
        others = full(spawning, draws, 3, ages), full(fbar_weights, ages), full(directed, fleets)
        return cls._make((bool(baranov), M, np.exp(-M / 2), *by_fleet, *others, np.arange(draws)))

    @property
    def peak_selectivity(self) -> Array:
        """Each draw's highest rate of any directed fleet, at a level of 1."""
        return (self.selectivity * self.directed[:, None]).max(axis=(1, 2, 3))

    def all_directed(self) -> "Schedules":
        """Return the schedules with the bycatch fleets following the level too."""
        return self._replace(directed=np.ones(self.directed.size))


@kernel
def workspace(stock: Schedules) -> tuple[Mortality, Array]:
    """Return room for a year's results, and for numbers at age."""
    year = unfished_mortality(stock.baranov, stock.M[0, 0], stock.selectivity[0, 0])
    return year, np.empty(year.M.size)


@inlined
def mortality_at(stock: Schedules, i: int, s: int, level: float, room: Mortality) -> Mortality:
    """Return the year of one draw and sex, whose results are yet to be filled."""
    for f in range(room.rates.size):
        room.rates[f] = level if stock.directed[f] else 1.0
    given = stock.baranov, stock.M[i, s], stock.half_survival[i, s], stock.selectivity[i, s]
    return Mortality(*given, room.rates, room.fishing, room.survival, room.exposure, False)


@loop
def landings(
    year: Mortality, numbers: Array, landed: Array, directed: Array
) -> tuple[float, float]:
    """Return the catch in weight of all fleets, and that of the directed ones."""
    catch = directed_catch = 0.0
    for f in range(directed.size):
        own = year.rates[f] * exploitable(year, f, numbers, landed[f])
        catch, directed_catch = catch + own, directed_catch + own * directed[f]
    return catch, directed_catch


@kernel
def highest_levels(stock: Schedules) -> Array:
    """Return each draw's level at which the directed fleets reach the end of any search."""
    draws, sexes, fleets, ages = stock.selectivity.shape
    result = np.empty(draws)
    for i in range(draws):
        peak = 0.0
        for s in range(sexes):
            for a in range(ages):
                together = 0.0
                for f in range(fleets):
                    rate = stock.selectivity[i, s, f, a] * stock.directed[f]
                    together += rate
                    peak = max(peak, together if stock.baranov else rate)
        result[i] = (HIGHEST_F if stock.baranov else HIGHEST_HARVEST_RATE) / peak
    return result
