"""The control file, as it stands."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayes_assess.data.lines import Line
from bayes_assess.data.ss3.data_file import DataFile
from bayes_assess.data.ss3.parameters import Entry, Estimates, read_entry, read_variation
from bayes_assess.data.ss3.stream import Refusals, Row, Stream

CONSTANT_M, BREAKPOINTS, LORENZEN, M_AT_AGE = range(4)
POPE, PARAMETERS, HYBRID, BY_FLEET = range(1, 5)
#: The number of parameters of each pattern of selectivity. A spline and a walk add their own.
_PATTERNS = {
    "length": {0: 0, 1: 2, 2: 6, 5: 2, 11: 2, 15: 0, 24: 6, 27: 3},
    "age": {0: 0, 10: 0, 11: 2, 12: 2, 15: 0, 17: 1, 19: 6, 20: 6, 27: 3},
}
_SEX_OFFSETS = {1: 3, 2: 5, 24: 5, 20: 5}
_FIXED_F = "F that a negative phase fixes"


class Selectivity(NamedTuple):
    """One fleet's row of patterns by length or by age, and its parameters."""

    pattern: int
    discard: int
    male: int
    special: int
    line: Line
    curve: list[Entry]
    retention: list[Entry]
    mortality: list[Entry]
    offsets: list[Entry]


class Surface(NamedTuple):
    """One fleet's 2D-AR deviations in selectivity."""

    years: list[int]
    #: Ages, or length classes counted from 0.
    bins: list[int]
    phase: int
    #: The codes for the years before and after.
    outside: list[int]
    sds: list[Entry]
    correlations: list[Entry]
    line: Line
    #: From ss3.par, year by year.
    estimates: list[float]


class Catchability(NamedTuple):
    """One index's row of the Q setup, and its parameters."""

    mirror: int | None
    link_info: float
    floats: bool
    log_q: Entry
    power: Entry | None
    extra_sd: Entry | None


class ControlFile:
    """Each attribute is a switch, a table, or some parameter lines."""

    def __init__(self, path: Path, data: DataFile, refusals: Refusals) -> None:
        self._file, self._data, self._refusals = Stream(path), data, refusals
        #: Every line of each section, by its name in ss3.par.
        self.sections: dict[str, list[Entry]] = {}
        #: The minor version of 3.30 that wrote the file, if it says.
        self.version = self._file.version
        self._structure()
        self._biology()
        self._recruitment()
        self._fishing()
        self._catchability()
        self._selectivity()
        self._weighting()

    def _entries(self, what: str, count: int) -> list[Entry]:
        return [read_entry(self._file, what) for _ in range(count)]

    def _end_section(self, name: str, place: int, entries: list[Entry]) -> None:
        is_read = self._generated[place] != 0
        self.sections[name] = read_variation(
            self._file, entries, self.blocks, is_read, self._refusals
        )

    def _only(self, what: str, lowest: int, highest: int, valid: tuple[int, ...]) -> int:
        if (code := self._file.whole(f"the {what}", lowest, highest)) not in valid:
            self._refusals.stop(self._file.line, f"{code} as the {what}")
        return code

    def _structure(self) -> None:
        file = self._file
        self.has_weights = bool(file.whole("the switch for wtatage.ss", 0, 1))
        self._only("number of growth patterns", 1, 99, (1,))
        self._only("number of platoons", 1, 5, (1,))
        self._shares = {2: 3, 3: 1, 4: 0}[file.whole("the method of recruit distribution", 2, 4)]
        file.whole("the area of spawning", 1, 2)
        self._only("number of settlements", 1, 99, (1,))
        file.whole("an unused option", 0, 1)
        if (settlement := file.row("a settlement", 4)).values.tolist() != [1, 1, 1, 0]:
            self._refusals.add(settlement.line, "settlement other than in month 1 at age 0")
        patterns = file.whole("the number of block patterns", 0, 1000)
        counts = [file.whole("a number of blocks", 1, 1000) for _ in range(patterns)]
        self.blocks = [[self._block() for _ in range(count)] for count in counts]
        if file.whole("the check of bounds over time", 1, 3) == 2:
            self._refusals.add(file.line, "a logistic transform of time-varying parameters")
        self._generated = file.row("the five switches to generate lines", 5).values

    def _block(self) -> list[int]:
        """-1 is the last year, and -2 that of the forecast."""
        first, last = (self._file.whole("a year of a block", -2, 9999) for _ in range(2))
        end = int(self._data.years[-1])
        return [first, {-1: end, -2: end + 1}.get(last, last)]

    def _biology(self) -> None:
        file, data = self._file, self._data
        self.M_form = self._only("type of natural mortality", 0, 6, (0, 1, 2, 3))
        count = file.whole("the number of breakpoints", 1, 200) if self.M_form == BREAKPOINTS else 1
        has_ages = self.M_form in (BREAKPOINTS, LORENZEN)
        self.M_ages = [file.number("an age of M", 0, 200) for _ in range(count * has_ages)]
        if self.M_form == M_AT_AGE:
            count, self.M = 0, file.numbers("M at age", data.sexes * data.ages.size)
        self._only("growth model", 1, 8, (1,))
        self.young_age = file.number("the age of the first length", 0, 200)
        self.old_age = file.number("the age of the second length", self.young_age + 1e-9, 999)
        self.plus_group = file.number("the decay within the plus group", -999, 10)
        file.whole("a placeholder for growth", 0, 0)
        self.added_sd = file.number("the SD added to length at age", 0)
        self.spread = self._only("pattern of spread in length", 0, 4, (0, 1, 2, 3))
        self.maturity = file.whole("the maturity option", 1, 6)
        if self.maturity == 5 and not self.has_weights:
            raise file.line.error("maturity option 5 needs the switch for wtatage.ss.")
        size = {3: data.ages.size, 4: data.ages.size, 6: data.edges.size}.get(self.maturity, 0)
        self.maturities = file.numbers("a maturity or fecundity", size)
        self.first_mature = file.whole("the first mature age", 0, data.ages[-1])
        self.fecundity = file.whole("the fecundity option", 1, 5)
        self._only("hermaphroditism option", -1, 1, (0,))
        self.offsets = file.whole("the approach to offsets", 1, 3)
        self.biology: list[dict[str, list[Entry]]] = []
        for sex in range(data.sexes):
            counts = {"M": count, "growth": 5, "weight": 2, "reproduction": 0 if sex else 4}
            self.biology.append({key: self._entries(key, n) for key, n in counts.items()})
        rest = self._entries("recruit distribution, cohort growth or sex ratio", self._shares + 2)
        self.cohort_growth, self.female_share = rest[-2:]
        of_sexes = [entry for sex in self.biology for own in sex.values() for entry in own]
        self._end_section("MGparm", 0, of_sexes + rest)
        if (seasonal := file.row("the ten seasonal effects", 10)).values.any():
            self._refusals.stop(seasonal.line, "seasonal effects on biology")

    def _recruitment(self) -> None:
        file, years = self._file, self._data.years
        self._only("stock-recruit curve", 1, 10, (3,))
        self.initial_steepness = bool(file.whole("the switch for initial steepness", 0, 1))
        file.whole("an unused option", 0, 1)
        self.stock_recruit = self._entries("the stock-recruit curve", 5)
        self._end_section("SRparm", 1, self.stock_recruit)
        self.deviation_form = file.whole("the kind of recruitment deviation", 0, 4)
        if self.deviation_form > 2:
            self._refusals.add(file.line, "recruitment deviations from R0")
        first = file.whole("the first year of main deviations", 1, 9999)
        last = min(file.whole("the last year of main deviations", first, 9999), int(years[-1]))
        self.main_years, self.main_phase = (first, last), file.whole("their phase", -999, 999)
        self.early_start, self.early_phase, self.late_phase = 0, -4, 0
        self.ramp = [years[0] - 1000, years[0] - self._data.ages[-1], last, 9999, 1.0]
        if not file.whole("the switch for advanced options", 0, 1):
            return
        self.early_start = file.whole("the start of early deviations", -999, first)
        self.early_phase, self.late_phase = (file.whole("a phase", -999, 999) for _ in range(2))
        if file.number("the weight of late deviations", 0) != 1 and last < years[-1]:
            self._refusals.add(file.line, "a weight on late recruitment deviations")
        ramp = [file.number("a year of the bias ramp", -9999, 9999) for _ in range(4)]
        self.ramp = [*ramp, file.number("the greatest bias adjustment", -3, 2)]
        self._only("period of recruitment cycles", 0, 99, (0,))
        file.number("the least deviation", highest=0)
        file.number("the greatest deviation", 0)
        for _ in range(file.whole("the number of deviations to read", 0, 2000)):
            if (row := file.row("a year and its deviation", 2)).values[1] and self.main_phase < 0:
                self._refusals.add(row.line, "fixed recruitment deviations")

    def _fishing(self) -> None:
        file, data = self._file, self._data
        file.number("the ballpark F", 0)
        self.has_ballpark = file.whole("the year of the ballpark F", -9999, 9999) > 0
        self.F_method = file.whole("the F method", 1, 4)
        self.highest = file.number("the highest F", 1e-3, 1 if self.F_method == POPE else 100)
        #: The fleets whose F is a parameter in the last phase.
        self.estimated: list[int] = []
        if self.F_method == PARAMETERS:
            self.estimated = [i for i, fleet in enumerate(data.fleets) if fleet.has_catch]
            if file.numbers("the starting F and its phase", 2)[1] < 0:
                self._refusals.add(file.line, _FIXED_F)
            self._only("number of detailed inputs of F", -999, 99999, (0,))
        elif self.F_method == BY_FLEET:
            rows = list(file.rows("a fleet's starting F and phase", 3, by_fleet=True))
            for row in (row for row in rows if row.values[2] < 0):
                self._refusals.add(row.line, _FIXED_F)
            self.estimated = sorted(data.fleet(row, 0) for row in rows if 0 < row.values[2] < 99)
        if self.F_method in (HYBRID, BY_FLEET):
            self._only("number of tuning loops", -99, 99, tuple(range(1, 100)))
        fleets = np.flatnonzero(data.catch[:, 0]).tolist()
        self.initial_F = {fleet: read_entry(file, "an initial F", False) for fleet in fleets}
        self.sections["init_F"] = list(self.initial_F.values())

    def _catchability(self) -> None:
        rows = {
            self._data.fleet(row, 0): row
            for row in self._file.rows("a row of the Q setup", 6, by_fleet=True)
        }
        self.catchability, entries = dict[int, Catchability](), []
        for fleet, (values, line) in sorted(rows.items()):
            if (link := line.whole("the link of Q", values[1], 1, 6)) > 3:
                self._refusals.stop(line, f"{link} as the link of Q")
            has_sd, floats = (line.whole("a switch of Q", value, 0, 1) for value in values[[3, 5]])
            own = self._entries("catchability", 1 + (link == 3) + has_sd)
            mirror = (
                line.whole("the mirrored fleet", values[2], 1, fleet) - 1 if link == 2 else None
            )
            extras = own[1] if link == 3 else None, own[-1] if has_sd else None
            self.catchability[fleet] = Catchability(
                mirror, values[2], bool(floats), own[0], *extras
            )
            entries += own
        for row in self._data.indices:
            if self._data.fleet(row, 2) not in rows:
                raise self._file.line.error(f"the Q setup lacks fleet {row.values[2]:g}.")
        self._end_section("Q_parm", 2, entries)

    def _selectivity(self) -> None:
        file, data = self._file, self._data
        rows = {by: [file.row(f"a pattern by {by}", 4) for _ in data.fleets] for by in _PATTERNS}
        codes = {by: [self._codes(by, row) for row in own] for by, own in rows.items()}
        if not all(own[0] in _PATTERNS[by] for by in codes for own in codes[by]):
            self._refusals.check(is_whole=False)
        self.selectivity = {
            by: [self._curve(by, *pair) for pair in zip(codes[by], rows[by], strict=True)]
            for by in rows
        }
        controls = [row for row in data.length_controls + data.age_controls if row.values[4]]
        count = max(
            (row.line.whole("ParmSelect", row.values[5], 1, 400) for row in controls), default=0
        )
        self.dispersions = self._entries("the Dirichlet-multinomial", count)
        curves = [own for by in self.selectivity.values() for own in by]
        entries = [entry for own in curves for part in own[5:] for entry in part]
        self._end_section("selparm", 4, entries + self.dispersions)
        #: By the fleet, and "age" or "length".
        self.surfaces: dict[tuple[int, str], Surface] = {}
        if file.whole("the switch for 2D-AR selectivity", 0, 1):
            for row in file.rows("a row of 2D-AR selectivity", 11, by_fleet=True):
                self._surface(row)
        self._only("switch for tag parameters", 0, 1, (0,))

    def _surface(self, row: Row) -> None:
        data, whole, values = self._data, row.line.whole, row.values
        by = ("length", "age")[whole("the choice of length or age", values[7], 1, 2) - 1]
        base, count = (1, data.edges.size) if by == "length" else (0, data.ages.size)
        first = whole("the first year", values[1], data.years[0], data.years[-1])
        years = [first, whole("the last year", values[2], first, data.years[-1])]
        low = whole("the first bin", values[3], base, count - 1 + base)
        high = whole("the last bin", values[4], low, count - 1 + base)
        sds = int(np.clip(values[5], low, high)) - low + 1
        rhos = 2 * whole("the switch for correlations", values[6], 0, 1)
        lines = [read_entry(self._file, "2D-AR selectivity", False) for _ in range(sds + rhos)]
        self.sections["selparm"] += lines
        outside = [whole("the rule outside its years", value, 0, 3) for value in values[9:]]
        bins, phase = [low - base, high - base], int(values[8])
        self.surfaces[data.fleet(row, 0), by] = Surface(
            years, bins, phase, outside, lines[:sds], lines[sds:], row.line, []
        )

    def _codes(self, by: str, row: Row) -> list[int]:
        limits = [(0, 999), (-200, 4), (0, 4), (-200, 200)]
        codes = [row.line.whole("a code", v, *to) for v, to in zip(row.values, limits, strict=True)]
        if codes[0] not in _PATTERNS[by]:
            self._refusals.add(row.line, f"selectivity pattern {codes[0]} by {by}")
        if codes[1] > 2 or (codes[1] and by == "age"):
            self._refusals.stop(row.line, f"discard option {codes[1]} by {by}")
        if codes[2] > 2 and codes[0] not in _SEX_OFFSETS:
            self._refusals.stop(row.line, f"male option {codes[2]} with pattern {codes[0]}")
        return codes

    def _curve(self, by: str, codes: list[int], row: Row) -> Selectivity:
        pattern, discard, male, special = codes
        added = {27: 2 * special, 17: abs(special) or int(self._data.ages[-1])}.get(pattern, 0)
        offsets = (0, 4, 4, *[_SEX_OFFSETS.get(pattern, 0)] * 2)[male]
        counts = _PATTERNS[by][pattern] + added, 4 * (discard > 0), 4 * (discard == 2), offsets
        curve, retention, mortality, of_sex = (self._entries("selectivity", n) for n in counts)
        return Selectivity(
            pattern, discard, male, special, row.line, curve, retention, mortality, of_sex
        )

    def _weighting(self) -> None:
        file = self._file
        #: By the factor's code and the fleet.
        self.adjustments = {
            (
                row.line.whole("the factor", row.values[0], 1, 7),
                self._data.fleet(row, 1),
            ): row.values[2]
            for row in file.rows("a variance adjustment", 3)
        }
        last = file.whole("the last phase of lambdas", 1, 999)
        self.counts_sd = bool(file.whole("the switch sd_offset", 0, 1))
        #: The last phase's value and its line, by the component's code and the fleet.
        self.lambdas: dict[tuple[int, int], tuple[float, Line]] = {}
        for row in file.rows("a lambda", 5):
            component = row.line.whole("the component", row.values[0], 1, 18)
            fleet = self._data.fleet(row, 1) if component < 10 else 0
            if row.values[3] < 0:
                raise row.line.error("a lambda cannot be negative.")
            if row.values[2] <= last:
                self.lambdas[component, fleet] = float(row.values[3]), row.line
        file.finish(skipping=bool(file.whole("the switch for more reporting", 0, 2)))

    def take(self, estimates: Estimates) -> None:
        """Put the estimates in place of the initial values."""
        for name, entries in self.sections.items():
            for entry, value in zip(entries, estimates.values(name, len(entries)), strict=True):
                entry.value = value
        varying = [e for entries in self.sections.values() for e in entries if e.of_deviations]
        counts = [entry.varying[3] - entry.varying[2] + 1 for entry in varying]
        surfaces = self.surfaces.values()
        cells = [int((np.ptp(own.years) + 1) * (np.ptp(own.bins) + 1)) for own in surfaces]
        values = iter(estimates.values("parm_dev", sum(counts + cells)))
        for entry, count in zip(varying, counts, strict=True):
            entry.deviations = [next(values) for _ in range(count)]
        for surface, count in zip(surfaces, cells, strict=True):
            surface.estimates.extend(next(values) for _ in range(count))
