"""From the rows of the data file to indices and samples."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import special

from bayes_assess.data.samples import COMBINED, FEMALE, MALE, Samples
from bayes_assess.data.ss3.control_file import ControlFile
from bayes_assess.data.ss3.data_file import DataFile
from bayes_assess.data.ss3.stream import Refusals, Row
from bayes_assess.data.stock import Index

_PARTS = ("catch", "discards", "landings")
_MEASURES = {0: "numbers", 1: "biomass", 2: "F", 30: "ssb", 31: "year class", 33: "recruits"}
_MEASURES |= {32: "ssb times year class", 34: "depletion"}
#: The codes of each kind of observation among the lambdas, and among the variance adjustments.
INDEX, DISCARD, MEAN_SIZE, LENGTH, AGE, SIZE_AT_AGE = (1, 1), (2, 2), (3, 3), (4, 4), (5, 5), (7, 6)


class Observations:
    """What enters the likelihood, with the variance adjustments applied."""

    def __init__(self, data: DataFile, control: ControlFile, refusals: Refusals) -> None:
        self._data, self._control, self._refusals = data, control, refusals
        #: The fleets with data that a lambda of zero leaves out.
        self.unweighted: list[str] = []
        #: Each fleet's index, and how it is modelled.
        self.indices = dict(sorted(self._indices(), key=lambda pair: pair[0]))
        makers = self._discards, self._mean_sizes, self._lengths, self._ages, self._sizes_at_age
        self.samples = [samples for make in makers for samples in make()]

    def _when(self, row: Row) -> tuple[float | None, float]:
        """Return a row's timing and growth time. Adding 1000 to the month reverses the default."""
        data, month = self._data, float(row.values[1])
        if data.fleets[data.fleet(row, 2)].is_seasonal != (month > 999):
            return None, 0.5
        timing = (month % 1000 - 1) / 12
        return timing, min(
            int(timing * data.subseasons + 1e-9), data.subseasons - 1
        ) / data.subseasons

    def _groups(
        self, rows: list[Row], codes: tuple[int, int], key: Callable[[Row], Any] = lambda row: 0
    ) -> Iterator[tuple[int, list[Row], np.ndarray, dict[str, Any]]]:
        """Yield a fleet, its rows of one time and `key`, their values, and the common fields."""
        groups: dict[Any, list[Row]] = {}
        for row in rows:
            groups.setdefault((self._data.fleet(row, 2), self._when(row), key(row)), []).append(row)
        for (fleet, (timing, growth_time), _), own in groups.items():
            name, values = self._data.fleets[fleet].name, np.array([row.values for row in own])
            if weight := self._control.lambdas.get((codes[0], fleet), (1.0,))[0]:
                fields = {"name": name, "years": values[:, 0], "weight": weight}
                yield fleet, own, values, fields | {"timing": timing, "growth_time": growth_time}
            else:
                self.unweighted.append(name)

    def _adjustment(self, codes: tuple[int, int], fleet: int) -> float:
        return self._control.adjustments.get((codes[1], fleet), 1.0 * (codes[1] > 3))

    def _unweighted(self, codes: tuple[int, int], fleet: int, errors: str) -> None:
        weight, line = self._control.lambdas.get((codes[0], fleet), (1, None))
        if line and weight != 1:
            self._refusals.add(line, f"a lambda other than 0 or 1 on {errors} errors")

    @staticmethod
    def _positive(rows: list[Row], values: np.ndarray, what: str) -> np.ndarray:
        for i in np.flatnonzero(values <= 0):
            raise rows[i].line.error(f"{what} must be above zero.")
        return values

    @staticmethod
    def _part(row: Row, column: int) -> str:
        return _PARTS[row.line.whole("the partition", row.values[column], 0, 2)]

    def _indices(self) -> Iterator[tuple[int, tuple[Index, dict[str, Any]]]]:
        seen = set()
        for fleet, rows, values, fields in self._groups(self._data.indices, INDEX):
            (_, units, errors, _), line = self._data.index_units[fleet]
            if units not in _MEASURES or errors in (-1, 1):
                self._refusals.add(line, f"an index with units {units:g} and errors {errors:g}")
                continue
            if fleet in seen or np.unique(values[:, 0]).size < len(rows):
                self._refusals.add(rows[0].line, "an index in several months, or twice in a year")
                continue
            seen.add(fleet)
            se = values[:, 4] + self._adjustment(INDEX, fleet)
            timing = 0.5 if fields["timing"] is None else fields["timing"]
            index = Index(
                fields["name"],
                values[:, 0].astype(int),
                self._positive(rows, values[:, 3], "an index"),
                self._positive(rows, se, "a standard error"),
                timing=timing * (units < 30),
            )
            model = {"measure": _MEASURES[units], "all_year": fields["timing"] is None}
            model |= {key: fields[key] for key in ("growth_time", "weight")}
            if errors > 1:
                self._unweighted(INDEX, fleet, "Student-t")
            yield fleet, (index, model | ({"df": float(errors)} if errors > 1 else {}))

    def _discards(self) -> Iterator[Samples]:
        data = self._data
        for row in data.discards:
            fleet = data.fleet(row, 2)
            if fleet not in data.discard_units:
                raise row.line.error("this fleet has no row of units and errors for its discards.")
            if not data.catch[fleet, int(row.values[0]) - data.years[0] + 1]:
                self._refusals.add(row.line, "discards in a year without a catch")
        for fleet, rows, values, fields in self._groups(data.discards, DISCARD):
            (_, units, errors), line = data.discard_units[fleet]
            if line.whole("the errors of discards", errors, -3, 10**6) == -3:
                self._refusals.add(line, "truncated normal errors in discards")
            in_numbers = data.fleets[fleet].counts_numbers or units == 3
            kinds = (
                ("discarded weight", "discarded numbers"),
                ("discard rate", "discard rate in numbers"),
            )
            kind = kinds[line.whole("the units of discards", units, 1, 3) == 2][int(in_numbers)]
            sd = np.maximum(values[:, 4] + self._adjustment(DISCARD, fleet), 0.001)
            if errors > 0:
                self._unweighted(DISCARD, fleet, "Student-t")
            observed = (
                values[:, 3] if errors == -1 else self._positive(rows, values[:, 3], "a discard")
            )
            errs = {"sd": sd * observed if errors >= 0 else sd, "is_lognormal": bool(errors == -2)}
            fields |= {
                "timing": None,
                "growth_time": 0.5,
                "df": float(errors) if errors > 0 else None,
            }
            yield Samples(kind=kind, values=observed, **errs, **fields)

    def _mean_sizes(self) -> Iterator[Samples]:
        groups = self._groups(self._data.mean_sizes, MEAN_SIZE, lambda row: tuple(row.values[3:5]))
        for fleet, rows, values, fields in groups:
            is_weight = rows[0].line.whole("the type of mean size", values[0, 4], 1, 2) == 2
            self._unweighted(MEAN_SIZE, fleet, "Student-t")
            observed = self._positive(rows, values[:, 5], "a mean size")
            yield Samples(
                kind="mean weight" if is_weight else "mean length",
                part=self._part(rows[0], 3),
                values=observed,
                sd=np.maximum(values[:, 6] + self._adjustment(MEAN_SIZE, fleet), 0.001) * observed,
                df=self._data.mean_size_df,
                **fields,
            )

    def _sexes(self, rows: list[Row]) -> list[int]:
        codes = [row.line.whole("the sex", row.values[3], 0, 3) for row in rows]
        return codes if self._data.sexes > 1 else [COMBINED] * len(rows)

    def _composition(
        self, fleet: int, rows: list[Row], start: int, codes: tuple[int, int], controls: Row
    ) -> dict[str, Any]:
        """Return the fields that ages and lengths share. The bins `start` after the sample size."""
        tail, floor, unsexed, merged, errors, parameter, least = controls.values.tolist()
        if controls.line.whole("the type of error", errors, 0, 3) > 1:
            self._refusals.add(controls.line, f"{errors:g} as the type of composition error")
        if errors:
            self._unweighted(codes, fleet, "Dirichlet-multinomial")
        values = np.array([row.values[start:] for row in rows]).reshape(
            len(rows), self._data.sexes, -1
        )
        sexes = np.array(self._sexes(rows))
        values[sexes <= FEMALE, 1:], values[sexes == MALE, 0] = 0, 0
        for i in np.flatnonzero((values < 0).any(axis=(1, 2)) | ~values.any(axis=(1, 2))):
            raise rows[i].line.error("a composition needs some fish, and no negative number.")
        sizes = self._positive(
            rows, np.array([row.values[start - 1] for row in rows]), "a sample size"
        )
        last = values.shape[2] - 2
        return {
            "values": values,
            "sexes": sexes,
            "sizes": np.maximum(sizes * self._adjustment(codes, fleet), max(least, 0.001)),
            "part": self._part(rows[0], 4),
            "tail": tail,
            "floor": max(floor, 0.0),
            "unsexed": controls.line.whole("combM+F", unsexed, 0, last),
            "merged": controls.line.whole("CompressBins", merged, 0, last),
            "dispersion": f"{parameter:g}" if errors else None,
        }

    def _lengths(self) -> Iterator[Samples]:
        data = self._data
        for fleet, rows, _, fields in self._groups(data.lengths, LENGTH, lambda row: row.values[4]):
            own = self._composition(fleet, rows, 6, LENGTH, data.length_controls[fleet])
            yield Samples(kind="lengths", bins=data.length_bins, **own, **fields)

    def _reading(self, rows: list[Row]) -> dict[str, Any]:
        """A read age is normal. A mean of -1 is the middle of the true age."""
        data, count = self._data, len(self._data.readings)
        codes = [row.line.whole("the ageing error", abs(row.values[5]), 1, count) for row in rows]
        used, reading = np.unique(codes, return_inverse=True)
        mean, sd = np.array([[row.values for row in data.readings[k - 1]] for k in used]).swapaxes(
            0, 1
        )
        mean = np.where(mean <= -1, data.ages + 0.5, mean)
        below = special.ndtr((data.age_bins[1:] - mean[..., None]) / sd[..., None].clip(1e-9))
        readings = np.diff(below, prepend=0, append=1).round(15)
        return {"bins": data.age_bins, "readings": readings, "reading": reading}

    def _length_range(self, row: Row) -> tuple[float, float]:
        """Return the lower edges of the first and last class of the population that were aged."""
        data, found = self._data, []
        bins = data.edges if data.length_method == 1 else data.length_bins
        for value, default in zip(row.values[6:8], data.edges[[0, -1]], strict=True):
            if value <= 0 or value > (data.edges[-1] if data.length_method == 3 else bins.size):
                edge = default
            elif data.length_method == 3:
                edge = max(value, data.edges[0])
            else:
                edge = bins[row.line.whole("the length bin", value, 1, bins.size) - 1]
            if not np.isclose(data.edges, edge).any():
                raise row.line.error(f"{edge:g} is not the edge of a length bin of the population.")
            found.append(float(edge))
        if found[0] > found[1]:
            raise row.line.error("Lbin_lo is above Lbin_hi.")
        return found[0], found[1]

    def _ages(self) -> Iterator[Samples]:
        data = self._data

        def key(row: Row) -> tuple[float, bool]:
            return row.values[4], self._length_range(row) != tuple(data.edges[[0, -1]])

        for fleet, rows, _, fields in self._groups(data.aged, AGE, key):
            own = self._composition(fleet, rows, 9, AGE, data.age_controls[fleet])
            lengths = list(map(self._length_range, rows)) if key(rows[0])[1] else None
            yield Samples(kind="ages", lengths=lengths, **self._reading(rows), **own, **fields)

    def _sizes_at_age(self) -> Iterator[Samples]:
        """A negative code of ageing error marks weights."""
        data = self._data
        groups = self._groups(
            data.sizes_at_age, SIZE_AT_AGE, lambda r: (r.values[4], r.values[5] < 0)
        )
        for fleet, rows, values, fields in groups:
            sexes = np.array(self._sexes(rows))
            if data.sexes > 1 and COMBINED in sexes:
                self._refusals.add(rows[0].line, "size at age of the sexes combined")
            observed, sizes = values[:, 7:].reshape(len(rows), 2, data.sexes, -1).swapaxes(0, 1)
            sizes = sizes.clip(0) * (observed > 0) * self._adjustment(SIZE_AT_AGE, fleet)
            yield Samples(
                kind="weight at age" if values[0, 5] < 0 else "length at age",
                part=self._part(rows[0], 4),
                values=observed,
                sizes=sizes,
                sexes=sexes,
                **self._reading(rows),
                **fields,
            )
