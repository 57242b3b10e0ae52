"""What the indices and samples of an integrated model expect, and their likelihoods."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_assess.data.samples import Samples
from bayes_assess.dynamics.age import ops
from bayes_assess.models.catch_at_age import proportions
from bayes_assess.models.catch_at_age.builder import Graph
from bayes_assess.models.catch_at_age.integrated.structure import SELECTED, Integrated, measured
from bayes_assess.models.catch_at_age.integrated_graph.biology import Biology
from bayes_assess.models.catch_at_age.integrated_graph.by_year import ByYear
from bayes_assess.models.catch_at_age.integrated_graph.selection import Selection
from bayes_assess.models.components import variables

#: Keeps a mean defined where next to no fish are expected.
_TINY = 1e-6
#: The degrees of freedom that stand for normal errors, beside others that are Student-t.
_NORMAL = 1e7


@dataclass(frozen=True)
class Likelihoods:
    """Adds each observed variable."""

    graph: Graph
    structure: Integrated
    values: ByYear
    biology: Biology
    selection: Selection
    #: The numbers (year, sex, age) at a fraction of the year, or for None, exposed to the fleets.
    numbers: Callable[[float | None], Any]
    #: The series by year that an index may measure, and "F" by fleet and year.
    series: dict[str, Any]

    def add(self) -> None:
        """Add all but the catch."""
        rows = self.structure.rows
        if "log_index" in rows:
            self._indices()
        if "composition" in rows:
            self._compositions()
        expected = {
            "discards": self._discards,
            "mean_size": self._mean,
            "size_at_age": self._at_age,
        }
        for name in (name for name in expected if name in rows):
            samples = self.structure.of(name)
            errors = [(own.weight, own.df) for own in samples]
            self._observe(name, [expected[name](own) for own in samples], errors)

    def _steps(self, years: np.ndarray) -> np.ndarray:
        return years - self.structure.stock.years[0]

    def _observe(self, name: str, series: Sequence[tuple], errors: Sequence[tuple]) -> None:
        """Each series has its values, mean and SD; and each of `errors` its weight and any df."""
        observed, mean, sd = zip(*series, strict=True)
        counts = list(map(len, observed))
        weight, df = (
            np.repeat(np.array(own, dtype=float), counts) for own in zip(*errors, strict=True)
        )
        dim = variables.dimension(f"{name}_observation", np.arange(sum(counts)))
        data = pm.Data(f"observed_{name}", np.concatenate(observed), dims=dim)
        mean = self.graph.quantity(f"expected_{name}", pt.concatenate(mean), dim)
        sd = pt.concatenate([pt.as_tensor(own) for own in sd])
        if (weight != 1).any():  # a weight also multiplies the log of the SD
            pm.Potential(f"{name}_weighting", (1 - weight) * pt.log(sd))
        given = {"mu": mean, "sigma": sd / np.sqrt(weight), "observed": data, "dims": dim}
        if np.isnan(df).all():
            pm.Normal(name, **given)
        else:
            pm.StudentT(name, nu=np.nan_to_num(df, nan=_NORMAL), **given)

    def _indices(self) -> None:
        series, models = [], self.structure.indices
        for index in self.structure.stock.indices:
            own, name, steps = models[index.name], index.name, self._steps(index.years)
            if own["measure"] in SELECTED:
                take = (
                    self.selection.weight if own["measure"] == "biomass" else self.selection.at_age
                )
                numbers = self.numbers(None if own["all_year"] else index.timing)[steps]
                seen = (numbers * take(name, steps, "landings", own["growth_time"])).sum(
                    axis=(1, 2)
                )
            elif own["measure"] == "F":
                seen = self.series["F"][list(self.structure.stock.fleets).index(name)][steps]
            else:
                seen = self.series[own["measure"]][steps]
            log_q, power, extra = (
                self.values.at(f"{name} {key}", steps) if key in own else 0.0
                for key in ("log_q", "power", "extra_sd")
            )
            se = np.zeros(steps.size) if index.se is None else index.se
            series.append(
                (np.log(index.values), log_q + (1 + power) * pt.log(seen + _TINY), se + extra)
            )
        self._observe(
            "log_index", series, [(own["weight"], own.get("df")) for own in models.values()]
        )

    def _taken(self, own: Samples, size: Any = None) -> Any:
        steps = self._steps(own.years)
        shares = self.selection.at_age(
            own.name, steps, own.part, own.growth_time, size, own.lengths
        )
        return self.numbers(own.timing)[steps] * shares

    def _as_read(self, own: Samples, true: Any) -> Any:
        """Turn (row, sex, age) into (row, sex, bin)."""
        (_, ages, bins), sexes = own.readings.shape, self.structure.stock.sexes
        read = [
            pt.dot(true[np.flatnonzero(own.reading == k)].reshape((-1, ages)), matrix)
            for k, matrix in enumerate(own.readings)
        ]
        order = np.argsort(np.argsort(own.reading, stable=True))
        return pt.concatenate(read).reshape((own.years.size, sexes, bins))[order]

    def _by_length(self, own: Samples) -> Any:
        steps, edges = self._steps(own.years), self.structure.edges
        selected = self.numbers(own.timing)[steps] * self.selection.by_age(own.name, steps)
        numbers = ops.at_length(selected, self.biology.key(own.growth_time))
        numbers *= self.selection.by_length(own.name, steps, own.part)
        widths = 2 * (self.biology.midpoints - edges)
        below = ((own.bins[1:] - edges[:, None]) / widths[:, None]).clip(0, 1)
        return pt.dot(numbers.reshape((-1, edges.size)), np.diff(below, prepend=0, append=1))

    def _compositions(self) -> None:
        rows, samples = self.structure.rows["composition"], self.structure.of("composition")
        counts, start = np.zeros((len(rows), rows["bins"].max())), 0
        sums, weights, design = [], [], []
        for own in samples:
            (places, observed, bins), size = self.structure.classes[id(own)], own.years.size
            counts[start : start + size, : observed.shape[1]] = observed * own.sizes[:, None]
            cells, start = np.flatnonzero(places >= 0), start + size
            totals = cells // places[0].size * counts.shape[1] + places.ravel()[cells]
            terms = np.column_stack([totals, cells, 0 * cells, np.ones(cells.size)])
            numbers = (
                self._as_read(own, self._taken(own)) if own.kind == "ages" else self._by_length(own)
            )
            sums.append(
                ops.totals(numbers.ravel(), np.ones(1), terms, np.zeros(size * counts.shape[1]))
            )
            kind, weight = proportions.MULTINOMIAL, own.weight
            if own.dispersion:
                kind, weight = (
                    proportions.DIRICHLET,
                    pt.sigmoid(self.values(f"log theta {own.dispersion}")),
                )
            weights.append(weight * np.ones(size))
            design.append(np.c_[own.sizes, bins, np.full(size, kind), np.full(size, own.floor)])
        expected, weight = pt.concatenate(sums).reshape(counts.shape), pt.concatenate(weights)
        self.graph.compositions("composition", expected, weight, np.vstack(design), counts)

    def _discards(self, own: Samples) -> tuple:
        steps, fleet = self._steps(own.years), list(self.structure.stock.fleets).index(own.name)
        take = self.selection.at_age if "numbers" in own.kind else self.selection.weight
        discarded, caught = (
            (self.numbers(None)[steps] * take(own.name, steps, part)).sum(axis=(1, 2))
            for part in ("discards", "catch")
        )
        mean = (
            discarded / caught if "rate" in own.kind else discarded * self.series["F"][fleet][steps]
        )
        return (
            (np.log(own.values), pt.log(mean), own.sd)
            if own.is_lognormal
            else (own.values, mean, own.sd)
        )

    def _size(self, own: Samples) -> Any:
        return self.biology.weight_at_length if "weight" in own.kind else self.biology.midpoints

    def _mean(self, own: Samples) -> tuple:
        total, count = (self._taken(own, size).sum(axis=(1, 2)) for size in (self._size(own), None))
        return own.values, total / count, own.sd

    def _at_age(self, own: Samples) -> tuple:
        """The error of a mean follows from the expected spread of size at its age."""
        cells, size = measured(own), self._size(own)
        count, total, squares = (
            self._as_read(own, self._taken(own, moment))[cells] + _TINY
            for moment in (None, size, size**2)
        )
        sd = pt.sqrt(squares / count - (total / count) ** 2) + _TINY
        return own.values[cells], total / count, sd / np.sqrt(own.sizes[cells])
