"""Where each gear's selectivity lies in the table of curves, and which fish it can take.

The table has the curves by age first, starting with a row of ones, and then those by length. Each
of the two sections holds the blocks, form by form, and then what retention makes of them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayes_assess.data.age_series import SEXES, AgeSeries
from bayes_assess.data.age_stock import AgeStock
from bayes_assess.models.catch_at_age.blocks import Block, blocks_of, owner
from bayes_assess.models.catch_at_age.lengths import Lengths
from bayes_assess.models.catch_at_age.parts import parts

#: What retention makes of a selectivity: the fish kept, those thrown back, and those that die.
FATES = ("landings", "discards", "dead")
#: A length class or misreading that takes less than this share of an age is left out.
_NEGLIGIBLE = 1e-6


@dataclass
class Section:
    """The curves by age, or those by length."""

    #: The ages or lengths at which a curve is given.
    points: np.ndarray
    blocks: dict[str, list[Block]] = field(default_factory=dict)
    #: For each curve that retention makes: its block's row here, its fate, and its fleet's place.
    retained: list[tuple[int, int, int]] = field(default_factory=list)


class Gears:
    """The layout of a stock's curves, and the terms of the sums that observations compare with.

    A term is a row of `dynamics.age.sums.totals`.
    """

    def __init__(self, stock: AgeStock, option: Mapping[str, Any], discarding: list[str]) -> None:
        self.stock, self.discarding = stock, discarding
        self.blocks = blocks_of(stock, option)
        self.lengths = Lengths.of(stock) if stock.growth else None
        self._owners = {gear: owner(option, gear) for gear in option}
        others: list[Any] = [
            *stock.indices,
            *(series for series in stock.series if series.name not in stock.fleets),
        ]
        #: The `timing` of `dynamics.age.catch_at_age.trajectory`.
        self.timing = [0.0] * (1 + len(stock.fleets))
        self.timing += sorted({survey.timing for survey in others} - {0.0})
        #: A name for each row of the table.
        self.labels = ["every fish"]
        self._rows: dict[tuple[str, str], np.ndarray] = {}
        self.sections = {"age": self._section("age", stock.ages)}
        self._by_age = len(self.labels)
        if self.lengths and any(block.by == "length" for block in self.blocks):
            self.sections["length"] = self._section("length", self.lengths.midpoints)

    def by(self, gear: str) -> str:
        """Return whether a gear selects by "age" or by "length"."""
        return next(block.by for block in self.blocks if block.gear == self._owners[gear])

    def rows(self, gear: str | None, fate: str = "catch") -> np.ndarray:
        """Return the row of the table in each year. With no gear, every fish is selected."""
        if gear is None:
            return np.zeros(self.stock.years.size + 1, dtype=int)
        return self._rows.get((gear, fate), self._rows[self._owners[gear], "catch"])

    def weight(self, gear: str) -> np.ndarray:
        """Return the mean weight (year, sex, age) of the fish that a gear takes."""
        return self.stock.weights.get(gear, self.stock.schedules["weight"])

    def group(self, name: str, timing: float | None = None) -> int:
        """Return the part of `available` that a fleet takes from, or else a survey at `timing`."""
        if timing is None:
            return 1 + list(self.stock.fleets).index(name)
        return self.timing.index(timing)

    def terms(self, group: int, rows: np.ndarray, years: np.ndarray, weights: Any) -> np.ndarray:
        """Return the terms of a sum for each year and bin. `weights` is (year, bin, sex, age)."""
        steps, cells = years - self.stock.years[0], self.stock.sexes * self.stock.ages.size
        weights = np.broadcast_to(weights, (years.size, *np.shape(weights)[1:]))
        weights = weights.reshape(*weights.shape[:2], cells)
        i, column, cell = np.nonzero(weights)
        available = (group * (self.stock.years.size + 1) + steps[i]) * cells + cell
        total = i * weights.shape[1] + column
        return np.column_stack(
            [total, available, rows[steps[i]] * cells + cell, weights[i, column, cell]]
        )

    def caught(self, fleet: str, fate: str, years: np.ndarray) -> np.ndarray:
        """Return the terms of a fleet's catch in weight, in each of `years`."""
        weights = self.weight(fleet)[years - self.stock.years[0], None]
        return self.terms(self.group(fleet), self.rows(fleet, fate), years, weights)

    def binned(self, series: AgeSeries) -> np.ndarray:
        """Return the terms of a series by age or length, for each of its years and bins."""
        stock, gear, is_fleet = self.stock, series.name, series.name in self.stock.fleets
        group, rows = (
            self.group(gear, None if is_fleet else series.timing),
            self.rows(gear, series.part),
        )
        of_sex = np.array([series.sex in (None, sex) for sex in SEXES[: stock.sexes]])[:, None]
        if series.kind != "lengths":
            reading = np.eye(stock.ages.size) if stock.ageing_error is None else stock.ageing_error
            read = np.minimum(stock.ages, series.bins[-1]) if series.plus_group else stock.ages
            shares = ((series.bins[:, None] == read) @ reading.T)[:, None] * of_sex
            weights = (shares * (shares > _NEGLIGIBLE))[None]
            if series.by_weight:
                weights = weights * self.weight(gear)[series.years - stock.years[0], None]
            return self.terms(group, rows, series.years, weights)
        assert self.lengths is not None
        shares = self.lengths.shares(0.5 if is_fleet else series.timing) * of_sex
        terms = self.terms(group, rows, series.years, (shares * (shares > _NEGLIGIBLE))[None])
        year, length = np.divmod(terms[:, 0].astype(int), len(shares))
        bins = (np.searchsorted(series.bins, self.lengths.edges, "right") - 1).clip(0)
        terms[:, 0] = year * series.bins.size + bins[length]
        if self.by(gear) == "length":  # the curves at length follow the whole table at age
            row = rows[series.years[year] - stock.years[0]] - self._by_age
            terms[:, 2] = len(self.labels) * shares[0].size + row * len(shares) + length
        return terms

    def _section(self, by: str, points: np.ndarray) -> Section:
        section, years = Section(points.astype(float)), self.stock.years
        start = 0 if by == "age" else len(self.labels)
        for form, part in parts("selectivity").items():
            for block in (b for b in self.blocks if (b.form, b.by) == (form, by)):
                section.blocks.setdefault(form, []).append(block)
                rows = self._rows.setdefault((block.gear, "catch"), self.rows(None))
                rows[block.years] = len(self.labels) + part.VARIES * np.arange(len(block.years))
                rows[-1] = rows[-1 if years.size in block.years else -2]
                yearly = [f"{block.gear} {years[0] + step}" for step in block.years]
                self.labels += yearly if part.VARIES else [block.name]
        for place, fleet in enumerate(self.discarding):
            if self.by(fleet) == by:
                sources, which = np.unique(self.rows(fleet), return_inverse=True)
                for i, fate in enumerate(FATES):
                    self._rows[fleet, fate] = len(self.labels) + which
                    section.retained += [(row - start, i, place) for row in sources]
                    self.labels += [f"{self.labels[row]}: {fate} of {fleet}" for row in sources]
        return section


def joined(terms: list[np.ndarray], counts: list[int]) -> np.ndarray:
    """Join sets of terms, so that the sums of each follow the `counts` of those before."""
    starts = np.cumsum([0, *counts[:-1]])
    return np.concatenate(
        [np.add(part, [start, 0, 0, 0]) for part, start in zip(terms, starts, strict=True)]
    )
