"""The data file, as it stands."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayes_assess.data.age_series import MAX_BINS
from bayes_assess.data.age_stock import MAX_AGES
from bayes_assess.data.lines import Line
from bayes_assess.data.ss3.stream import Refusals, Row, Stream

CATCH_FLEET, SURVEY = 1, 3
INITIAL_YEAR = -999


class Fleet(NamedTuple):
    """A fleet or survey."""

    name: str
    has_catch: bool
    #: Whether its observations are by default of the whole year.
    is_seasonal: bool
    counts_numbers: bool
    line: Line


class DataFile:
    """Each list has the rows that enter the likelihood. Fleets count from 0."""

    def __init__(self, path: Path, refusals: Refusals) -> None:
        self._file, self._refusals = Stream(path), refusals
        #: The kinds of observation of which some lie outside the years of the model.
        self.outside: list[str] = []
        self._dimensions()
        self._catches()
        self._totals()
        self._lengths()
        self._ages()
        self._others()

    def _dimensions(self) -> None:
        file, refusals = self._file, self._refusals
        first = file.whole("the first year", 1, 2500)
        self.years = np.arange(first, file.whole("the last year", first + 1, first + 1000) + 1)
        if (seasons := file.whole("the number of seasons", 1, 12)) > 1:
            refusals.add(file.line, "several seasons")
        if abs(file.numbers("the months in a season", seasons).sum() - 12) > 0.11:
            refusals.add(file.line, "a year that is not of 12 months")
        self.subseasons = file.choice("an even number of subseasons", range(2, 101, 2))
        if file.number("the month of spawning", 1, 13) != 1:
            refusals.add(file.line, "spawning later than the start of the year")
        code = file.choice("the number of sexes", (-1, 1, 2))
        self.sexes, self.counts_females = abs(code), code == -1
        self.ages = np.arange(file.whole("the oldest age", 1, MAX_AGES - 1) + 1)
        if file.whole("the number of areas", 1, 100) > 1:
            refusals.add(file.line, "several areas")
        self.fleets: list[Fleet] = []
        for _ in range(file.whole("the number of fleets", 1, 200)):
            if (kind := file.whole("the type of a fleet", 1, 4)) not in (CATCH_FLEET, SURVEY):
                refusals.stop(file.line, "a bycatch fleet or a predator")
            is_seasonal = file.number("a fleet's timing", -1, 13) < 0
            file.whole("a fleet's area", 0, 100)
            in_numbers = file.whole("the units of catch", 0, 99) == 2
            if file.whole("the switch for a catch multiplier", 0, 1):
                refusals.add(file.line, "a catch multiplier")
            name = file.word("a fleet's name")
            if name.lower() in (fleet.name.lower() for fleet in self.fleets):
                raise file.line.error(f"two fleets are named '{name}'.")
            self.fleets.append(Fleet(name, kind == CATCH_FLEET, is_seasonal, in_numbers, file.line))

    def fleet(self, row: Row, column: int) -> int:
        """Return the place of the fleet that a row names."""
        return row.line.whole("the fleet", abs(row.values[column]), 1, len(self.fleets)) - 1

    def _catches(self) -> None:
        #: The year before the first holds the initial equilibrium.
        self.catch, self.catch_se = np.zeros((2, len(self.fleets), self.years.size + 1))
        listed: dict[tuple[int, int], Line] = {}
        for row in self._file.rows("a catch", 5):
            (year, _, _, catch, se), fleet = row.values, self.fleet(row, 2)
            year = row.line.whole("the year", year, INITIAL_YEAR, 9999)
            if catch < 0:
                raise row.line.error("a catch cannot be negative.")
            if self.fleets[fleet].has_catch and (year == INITIAL_YEAR or year in self.years):
                at = fleet, max(year - self.years[0] + 1, 0)
                listed[at] = row.line
                self.catch[at] += catch
                self.catch_se[at] = se if se > 0 else 0.01
            elif catch and year < self.years[0]:
                self.outside.append("catches")
        #: The rows that follow a year which has none, in a run of years with a catch.
        self.after_gaps = [
            line
            for (fleet, at), line in listed.items()
            if at > 2 and (fleet, at - 1) not in listed and self.catch[fleet, [at - 2, at]].all()
        ]

    def _observations(self, what: str, count: int) -> list[Row]:
        """A negative year or fleet marks a row that is not fitted."""
        kept = []
        for row in self._file.rows(f"a row of {what}", count):
            year, month, fleet = row.values[:3]
            row.line.whole("the year", year, -9998, 9999)
            self.fleet(row, 2)
            if month < 0:
                self._refusals.add(row.line, "observations that span a super-period")
            elif not 1 <= month % 1000 <= 13:
                raise row.line.error(f"the month must be from 1 to 13, not {month:g}.")
            elif fleet > 0 and year in self.years:
                kept.append(row)
            elif fleet > 0 and year > 0:
                self.outside.append(what)
        return kept

    def _by_fleet(self, what: str, count: int, rows: int) -> dict[int, Row]:
        table = [self._file.row(what, count) for _ in range(rows)]
        return {self.fleet(row, 0): row for row in table}

    def _totals(self) -> None:
        file, fleets = self._file, len(self.fleets)
        self.index_units = self._by_fleet("the units and errors of an index", 4, fleets)
        if len(self.index_units) < fleets:
            raise file.line.error("each fleet needs one row of units and errors.")
        self.indices = self._observations("indices", 5)
        count = file.whole("the number of fleets with discards", 0, fleets)
        self.discard_units = self._by_fleet("the units and errors of discards", 3, count)
        self.discards = self._observations("discards", 5) if count else []
        self.mean_sizes: list[Row] = []
        if file.whole("the switch for mean body size", 0, 1):
            self.mean_size_df = file.number("the degrees of freedom of mean size", 1)
            self.mean_sizes = self._observations("mean sizes", 7)

    def _bins(self, what: str, count: int) -> np.ndarray:
        bins = self._file.row(what, count).values
        if not (np.diff(bins) > 0).all() or bins[0] < 0:
            raise self._file.line.error(f"{what} must rise.")
        return bins

    def _controls(self, what: str) -> list[Row]:
        return [self._file.row(f"the controls of a fleet's {what}", 7) for _ in self.fleets]

    def _lengths(self) -> None:
        file, self.edges = self._file, np.empty(0)
        method = file.whole("the method of length bins", 1, 3)
        if method == 2:
            width, lowest = file.number("the bin width", 1e-6), file.number("the least length", 0)
            highest = file.number("the greatest length", lowest + width, lowest + MAX_BINS * width)
            self.edges = lowest + width * np.arange(int((highest - lowest) / width + 1e-6) + 1)
        elif method == 3:
            self.edges = self._bins(
                "the length bins", file.whole("the number of bins", 2, MAX_BINS)
            )
        self.length_bins, self.length_controls, self.lengths = self.edges, list[Row](), list[Row]()
        if (form := file.whole("the switch for length compositions", method == 1, 2)) == 2:
            self._refusals.stop(file.line, "the list format of composition controls")
        if form:
            self.length_controls = self._controls("lengths")
            count = file.whole("the number of length bins", 2, MAX_BINS)
            self.length_bins = self._bins("the length bins", count)
            self.lengths = self._observations("length compositions", 6 + count * self.sexes)
            self.edges = self.length_bins if method == 1 else self.edges

    def _ages(self) -> None:
        file = self._file
        self.age_controls, self.aged, self.sizes_at_age = list[Row](), list[Row](), list[Row]()
        if count := file.whole("the number of age bins", 0, MAX_AGES):
            self.age_bins = self._bins("the age bins", count)
            #: The mean and the SD of the read age, for each definition.
            self.readings = [
                [file.row(f"the {what} of read ages", self.ages.size) for what in ("mean", "SD")]
                for _ in range(file.whole("the number of ageing errors", 0, 1000))
            ]
            for _, sd in self.readings:
                if sd.values[0] < 0:
                    self._refusals.stop(sd.line, "ageing error that is estimated from parameters")
                if (sd.values < 0).any():
                    raise sd.line.error("the SD of read ages cannot be negative.")
            self.age_controls = self._controls("ages")
            self.length_method = file.whole("the meaning of length ranges", 1, 3)
            self.aged = self._observations("age compositions", 9 + count * self.sexes)
        if file.whole("the switch for mean size at age", 0, bool(count)):
            self.sizes_at_age = self._observations("sizes at age", 7 + 2 * count * self.sexes)

    def _others(self) -> None:
        file = self._file
        if file.whole("the number of environmental variables", 0, 1000):
            list(file.rows("an environmental value", 3))
        for what in ("generalised size compositions", "tags", "compositions of growth patterns"):
            if file.whole(f"the switch for {what}", -1, 100):
                self._refusals.add(file.line, what)
                return
        file.whole("the switch for priors on selectivity", 0, 1)
        file.finish()
