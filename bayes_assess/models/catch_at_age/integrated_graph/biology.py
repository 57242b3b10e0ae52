"""Length, weight, fecundity and M in the graph, from parameters or from the stock's schedules."""

from functools import cache, cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_assess.dynamics.age import ops
from bayes_assess.models.catch_at_age.builder import Graph
from bayes_assess.models.catch_at_age.integrated.structure import Integrated
from bayes_assess.models.catch_at_age.integrated_graph.by_year import ByYear

#: The mortality under which the fish of the plus group grow "linear"ly.
_PLUS_GROUP_Z = 0.2


class Biology:
    """Arrays are (sex, age), (sex, length class) or (year, sex, age)."""

    def __init__(self, graph: Graph, structure: Integrated, values: ByYear) -> None:
        self._graph, self._structure, self._values = graph, structure, values
        self._growth, self._ages = structure.growth, structure.stock.ages.astype(float)
        self._years = np.ones((structure.stock.years.size + 1, 1, 1))
        #: Whether weights at age are data, and not those of the growth curve.
        self.is_empirical = not structure.reproduction
        self.key = cache(self._key)

    def _of_sexes(self, name: str) -> Any:
        own = [self._values(f"{sex} {name}") for sex in self._structure.sexes]
        return pt.stack([pt.as_tensor(value).astype(float) for value in own])[:, None]

    @cached_property
    def midpoints(self) -> np.ndarray:
        """The length of the fish of each class."""
        widths = np.diff(self._structure.edges)
        return self._structure.edges + np.append(widths, widths[-1]) / 2

    @cached_property
    def _linf(self) -> Any:
        young, old, k = map(self._of_sexes, ("young_length", "old_length", "k"))
        if "old_age" not in self._growth:
            return old
        return young + (old - young) / -pt.expm1(
            -k * (self._growth["old_age"] - self._growth["young_age"])
        )

    def length(self, time: float) -> Any:
        """Return mean length at a fraction of the year. Before `young_age` it rises linearly."""
        young, k, first = (
            self._of_sexes("young_length"),
            self._of_sexes("k"),
            self._growth["young_age"],
        )
        ages, oldest = self._ages + time, self._ages[-1]
        left = pt.exp(-k * (ages - first))
        if (decay := self._growth.get("plus_group")) == "linear":
            later = np.arange(oldest + 1)
            share = 1 - np.average(later / oldest, weights=np.exp(-_PLUS_GROUP_Z * later))
            left = left * np.where(self._ages == oldest, share, 1)
        elif decay is not None:
            later = np.arange(2 * oldest + 1)
            weights = np.exp(-decay * later) / np.exp(-decay * later).sum()
            share = pt.sum(weights * pt.exp(-k * later), axis=1, keepdims=True)
            left = left * (1 + (share - 1) * (self._ages == oldest))
        grown, least = self._linf + (young - self._linf) * left, self._structure.edges[0]
        return pt.switch(ages < first, least + (young - least) * ages / max(first, 1e-9), grown)

    def _key(self, time: float) -> Any:
        """Return the age-length key at a fraction of the year."""
        growth, mean, ages = self._growth, self.length(time), self._ages + time
        first, last = growth["young_age"], min(growth.get("old_age", np.inf), self._ages[-1])
        share = (ages - first) / (last - first)
        if growth["spread"].endswith("length"):
            young = self._of_sexes("young_length")
            share = (mean - young) / (self._of_sexes("old_length") - young)
        share = share * ((ages >= first) & (ages < last)) + (ages >= last)
        young, old = self._of_sexes("young_spread"), self._of_sexes("old_spread")
        spread = (young + share * (old - young)) * (
            mean if growth["spread"].startswith("cv") else 1
        )
        return ops.length_key(mean, spread + growth["added_sd"], self._structure.edges)

    @cached_property
    def weight_at_length(self) -> Any:
        """For each sex."""
        logs = self._of_sexes("weight_power") * np.log(self.midpoints)
        return self._of_sexes("weight_factor") * pt.exp(logs)

    @cached_property
    def weight(self) -> Any:
        """At the start of each year."""
        if self.is_empirical:
            return self._graph.data("weight", self._structure.stock.schedules["weight"])
        return ops.at_age(self.weight_at_length[None], self.key(0.0)) * self._years

    @cached_property
    def fecundity(self) -> Any:
        """The spawning output (year, age) of a female. Recruits have none."""
        own, share = self._structure.reproduction, self._structure.female_share * (self._ages > 0)
        if self.is_empirical:
            return self._graph.data("fecundity", self._graph.setup.spawning[:, 0] * share)
        if "fecundity_at_age" in own:
            return pt.as_tensor(share * own["fecundity_at_age"] * self._years[:, 0])
        a, b = (self._values(f"reproduction fecundity_{key}") for key in "ab")
        size = (
            pt.as_tensor(self.midpoints)
            if "length" in own["fecundity"]
            else self.weight_at_length[0]
        )
        if own["fecundity"].endswith("power"):
            eggs = a * pt.exp(b * pt.log(size))
        else:
            eggs = (
                size * (a + b * size)
                if own["fecundity"] == "per-weight"
                else pt.maximum(a + b * size, 0)
            )
        if "maturities" in own:
            mature = np.array(own["maturities"])
        else:
            slope, midpoint = (self._values(f"reproduction {key}") for key in ("slope", "midpoint"))
            mature = pt.sigmoid(
                slope * (midpoint - (self._ages if own["by"] == "age" else self.midpoints))
            )
        eggs, share = (eggs, share * mature) if own["by"] == "age" else (eggs * mature, share)
        at_age = ops.at_age(eggs[None, None], self.key(0.0)[:1])[0]
        return at_age * share * (self._ages >= own["first_age"]) * self._years[:, 0]

    @cached_property
    def M(self) -> Any:
        """It is linear between any `ages`, or follows Lorenzen's curve through one."""
        graph, own = self._graph, self._structure.mortality
        if not own:
            return graph.parameter("M") * graph.data("M_pattern", graph.setup.M_pattern)
        steps, knots = np.arange(len(self._years)), own.get("ages", [0])
        shares = [np.interp(self._ages, knots, row) for row in np.eye(len(knots))]
        by_sex = [
            sum(
                self._values.column(f"{sex} M {i}", steps) * share
                for i, share in enumerate(shares, 1)
            )
            for sex in self._structure.sexes
        ]
        M = pt.stack(by_sex, axis=1)
        if "lorenzen_age" not in own:
            return M
        logs = pt.log1p(self._linf * pt.expm1(self._of_sexes("k")) / self.length(0.5))
        return M * logs / logs[:, int(own["lorenzen_age"] - self._ages[0]), None]
