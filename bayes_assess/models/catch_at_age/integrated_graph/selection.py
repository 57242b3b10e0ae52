"""What each gear takes from the fish of each sex, age and length, in the graph."""

from functools import cache, partial
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_assess.dynamics.age import ops
from bayes_assess.models.catch_at_age.integrated.structure import Integrated
from bayes_assess.models.catch_at_age.integrated_graph import forms
from bayes_assess.models.catch_at_age.integrated_graph.biology import Biology
from bayes_assess.models.catch_at_age.integrated_graph.by_year import ByYear

_BY_LENGTH = ("length", "retention", "discard_mortality")


class Selection:
    """A `part` is the "catch", or the "landings", "discards" or "dead" among it."""

    def __init__(self, structure: Integrated, values: ByYear, biology: Biology) -> None:
        self._structure, self._values, self._biology = structure, values, biology
        self._table = cache(self._curves)

    def _curves(self, gear: str, part: str | None) -> tuple[Any, np.ndarray]:
        """Return the curves of a part by length, or else by age, and each year's row."""
        structure, own = self._structure, self._structure.gears[gear]
        keys = _BY_LENGTH if part else ("age",)
        firsts, rows = structure.periods(gear, *keys)
        ages, column = (
            structure.stock.ages.astype(float),
            partial(self._values.column, steps=firsts),
        )
        edges, points = (structure.edges, self._biology.midpoints) if part else (ages, ages)
        sexes = structure.stock.sexes
        curves = {k: forms.curve(own[k], column, edges, points, sexes) for k in keys if k in own}
        kept, dying = (curves.get(key, 1.0) for key in _BY_LENGTH[1:])
        share = {"landings": kept, "discards": 1 - kept, "dead": kept + (1 - kept) * dying}
        whole = pt.ones((firsts.size, sexes, points.size)) * curves.get(keys[0], 1.0)
        return whole * share.get(str(part), 1.0), rows

    def by_age(self, gear: str, steps: np.ndarray) -> Any:
        """Return the curve by age alone, as (year, sex, age)."""
        curves, rows = self._table(gear, None)
        return curves[rows[steps]]

    def by_length(self, gear: str, steps: np.ndarray, part: str) -> Any:
        """Return the curve by length alone, as (year, sex, class)."""
        curves, rows = self._table(gear, part)
        return curves[rows[steps]]

    def at_age(
        self,
        gear: str,
        steps: np.ndarray,
        part: str = "catch",
        time: float = 0.5,
        size: Any = None,
        lengths: np.ndarray | None = None,
    ) -> Any:
        """Return what is taken of each fish (year, sex, age), counting only any range of `lengths`.

        Each fish counts for its `size` (sex, class), or by default for one.
        """
        selected = self.by_age(gear, steps)
        if size is None and lengths is None and not self._structure.gears[gear].keys() - {"age"}:
            return selected
        (curves, rows), edges = self._table(gear, part), self._structure.edges
        ranges = np.broadcast_to(edges[[0, -1]] if lengths is None else lengths, (steps.size, 2))
        views, which = np.unique(np.c_[rows[steps], ranges], axis=0, return_inverse=True)
        within = (edges >= views[:, 1:2] - 1e-9) & (edges <= views[:, 2:] + 1e-9)
        counted = curves[views[:, 0].astype(int)] * (1.0 * within[:, None])
        shares = ops.at_age(counted if size is None else counted * size, self._biology.key(time))
        return selected * shares[which.ravel()]

    def weight(self, gear: str, steps: np.ndarray, part: str, time: float = 0.5) -> Any:
        """As `at_age`, in weight."""
        if not self._biology.is_empirical:
            return self.at_age(gear, steps, part, time, self._biology.weight_at_length)
        stock = self._structure.stock
        weights = stock.weights.get(gear, stock.schedules["weight"])
        return self.at_age(gear, steps, part, time) * weights[steps]
