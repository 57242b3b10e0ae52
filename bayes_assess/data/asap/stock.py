"""From an ASAP3 input file to an `AgeStock`."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bayes_assess.data.age_series import AgeSeries
from bayes_assess.data.age_stock import SCHEDULES, AgeStock
from bayes_assess.data.asap.file import AsapFile, read_file
from bayes_assess.data.asap.structure import age_range, structure
from bayes_assess.data.names import distinct, excluded
from bayes_assess.data.stock import Index, listed, noted
from bayes_assess.errors import InputError
from bayes_assess.files import PathLike

#: ASAP replaces a CV of zero with 100, a log SE of 3.03. This is the most that a stock accepts.
WIDEST_SE = 3.0


def read_asap(
    path: PathLike, *, name: str = "Stock", units: str = "", exclude_indices: Collection[str] = ()
) -> AgeStock:
    """Read an ASAP3 ``.dat`` file: its data, and its selectivity and other structure.

    Ages are numbered from 1, as in ASAP. Indices that the file switches off are left out, as are
    those in `exclude_indices`. docs/age-data.md says how each entry is translated.
    """
    file = read_file(Path(path))
    parts = _Parts(file)
    try:
        fleets, available = parts.names()
        left_out = excluded(exclude_indices, available, parts.notes)
        is_on = file.whole("index flag", 0, 1) == 1
        if off := [index for index, on in zip(available, is_on, strict=True) if not on]:
            parts.notes.append(f"Indices that the file switches off: {', '.join(off)}.")
        used = {i: index for i, index in enumerate(available) if is_on[i] and index not in left_out}
        schedules = parts.schedules()
        catches = {fleet: parts.add_fleet(i, fleet) for i, fleet in enumerate(fleets)}
        indices = tuple(parts.add_index(i, index) for i, index in used.items())
        options = structure(file, fleets, used, parts.retention, parts.notes)
        return AgeStock(
            name=name,
            units=units,
            years=parts.years,
            ages=np.arange(1, int(file["number of ages"]) + 1),
            catch=np.sum(list(catches.values()), axis=0),
            fleets=catches,
            catch_se=parts.catch_se,
            schedules=schedules,
            weights=parts.weights,
            series=tuple(parts.series),
            indices=indices,
            indices_in_numbers=tuple(used[i] for i in used if file["index unit"][i] == 2),
            structure=options,
            notes=tuple(dict.fromkeys(parts.notes)),
        )
    except InputError as error:
        if str(error).startswith(str(file.path)):
            raise
        raise InputError(f"{file.path}: {error}") from None


@dataclass
class _Parts:
    """Collects the fields of the stock, a fleet or an index at a time."""

    file: AsapFile
    notes: list[str] = field(default_factory=list)
    series: list[AgeSeries] = field(default_factory=list)
    weights: dict[str, np.ndarray] = field(default_factory=dict)
    catch_se: dict[str, np.ndarray] = field(default_factory=dict)
    retention: dict[str, Any] = field(default_factory=dict)

    @property
    def years(self) -> np.ndarray:
        return int(self.file["first year"]) + np.arange(int(self.file["number of years"]))

    def names(self) -> tuple[list[str], list[str]]:
        fleets, indices = len(self.file["catch"]), len(self.file["index data"])
        names = [f"fleet {i + 1}" for i in range(fleets)]
        names += [f"index {i + 1}" for i in range(indices)]
        if len(self.file.names) == len(names):
            names = [given or usual for given, usual in zip(self.file.names, names, strict=True)]
        elif self.file.names:
            noted(
                self.notes,
                f"The file has {len(self.file.names)} names for {len(names)} fleets and indices, "
                "so they are numbered instead.",
            )
        names = distinct(names, self.notes)
        return names[:fleets], names[fleets:]

    def schedules(self) -> dict[str, np.ndarray]:
        file = self.file
        weight = self._weight("weight pointer", -2)
        if file.whole("weight pointer", 1, len(file["weight"]), -1) != file["weight pointer"][-2]:
            self.notes.append("Stock biomass uses the weights at spawning, not those of 1 January.")
        is_fecundity = file.whole("fecundity option", 0, 1) == 1
        maturity = _extended(file.within("maturity", 0, np.inf if is_fecundity else 1))
        if is_fecundity:
            if ((weight == 0) & (maturity > 0)).any():
                raise InputError("An age with a fecundity has a spawning weight of zero.")
            maturity = maturity / np.where(weight > 0, weight, 1)
            scale = max(1.0, maturity.max())
            maturity = maturity / scale
            divided = f", divided by {scale:.6g}" if scale > 1 else ""
            noted(
                self.notes,
                f"The file gives fecundity, so spawning biomass is numbers × fecundity{divided}.",
            )
        time = file.within("spawning time", 0, 1)
        mortality = _extended(file.within("natural mortality", 0, SCHEDULES["M"]))
        return {
            "weight": weight,
            "maturity": maturity,
            "M": mortality,
            "prop_f": time,
            "prop_m": time,
        }

    def add_fleet(self, i: int, name: str) -> np.ndarray:
        """Add a fleet's observations, and return its landings."""
        file, ages = self.file, age_range(self.file, "fleet", i)
        landed, dead = file["catch"][i, :, -1], file["discards"][i, :, -1]
        if (unknown := landed < 0).any():
            when = listed(self.years[unknown])
            noted(self.notes, f"The catch of '{name}' is negative in {when}: taken as unknown.")
        landed = np.where(unknown, np.nan, landed)
        self.weights[name] = self._weight("weight pointer", 2 * i)
        self.catch_se[name] = self._log_sd(
            f"The catch of '{name}'", file["catch CV"][:, i], self.years, landed > 0
        )
        has_discards = bool((dead > 0).any())
        counts, sizes = file["catch"][i, :, :-1], file["catch sample size"][:, i]
        part = "landings" if has_discards else "catch"
        self._add_ages(name, self.years, counts, sizes, ages, part=part)
        if has_discards:
            counts, sizes = file["discards"][i, :, :-1], file["discard sample size"][:, i]
            self._add_ages(name, self.years, counts, sizes, ages, dead > 0, part="discards")
            self._add_discard_rate(i, name, landed, dead)
        elif (file["release proportion"][i] > 0).any() or (file["discards"][i] > 0).any():
            noted(
                self.notes,
                f"'{name}' has no weight of discards, so its release proportions and discards at "
                "age are not used, and it keeps all that it catches.",
            )
        return landed

    def _add_discard_rate(self, i: int, name: str, landed: np.ndarray, dead: np.ndarray) -> None:
        file = self.file
        mortality = file.within("release mortality", 0, 1, i)
        rule = f"must be above 0 for '{name}', which has dead discards"
        file.refuse("release mortality", mortality == 0, rule, i)
        # ASAP's discards are those that die, and a discard rate counts the survivors too.
        seen = (dead > 0) & (landed > 0)
        released = dead[seen] / mortality
        rate = released / (released + landed[seen])
        se = self._log_sd(f"The discards of '{name}'", file["discard CV"][:, i], self.years, seen)
        se = (1 - rate) * np.hypot(se, self.catch_se[name])[seen]  # by the delta method
        if seen.any():
            self.series.append(
                AgeSeries(
                    name=name, kind="discard_rate", years=self.years[seen], values=rate, se=se
                )
            )
        if not seen.all():
            when = listed(self.years[~seen])
            noted(
                self.notes, f"'{name}' lacks landings or discards in {when}: no discard rate then."
            )
        self.retention[name] = {"discard_mortality": float(mortality)}
        self.notes.append(
            f"The catch of '{name}' is its landings. Its retention is estimated from its discards, "
            "so the release proportions are not used."
        )
        if not np.array_equal(self._weight("weight pointer", 2 * i + 1), self.weights[name]):
            noted(self.notes, f"The discards of '{name}' take its catch weights, not their own.")

    def add_index(self, i: int, name: str) -> Index:
        """Add an index's weights and age compositions, and return the index."""
        file = self.file
        rows = file["index data"][i]
        seen = rows[:, 1] > 0  # zero and negative values are ASAP's marks for no survey
        years = file.whole("index data", self.years[0], self.years[-1], (i, seen, 0))
        if not seen.any():
            raise InputError(f"Index '{name}' has no positive value. Name it in exclude_indices.")
        if not seen.all():
            self.notes.append(
                f"Index '{name}' has no positive value in {listed(self.years[~seen])}."
            )
        if file["index month"][i] == -1:
            timing = 0.5
            self.notes.append(f"Index '{name}' is a mean over the year, and is taken at mid-year.")
        else:
            timing = (float(file.within("index month", 1, 13, i)) - 1) / 12
        rows, has_ages = rows[seen], file.whole("proportion flag", 0, 1, i) == 1
        by_weight = bool(has_ages and file.whole("index proportion unit", 1, 2, i) == 1)
        if file.whole("index unit", 1, 2, i) == 1 or by_weight:
            self.weights[name] = self._weight("index weight pointer", i)
        if has_ages:
            ages = age_range(file, "index", i)
            counts, sizes = rows[:, 3:-1], rows[:, -1]
            self._add_ages(name, years, counts, sizes, ages, timing=timing, by_weight=by_weight)
        elif (rows[:, 3:-1] > 0).any():
            self.notes.append(f"The file switches off the age compositions of '{name}'.")
        se = self._log_sd(f"Index '{name}'", rows[:, 2], years, rows[:, 1] > 0)
        return Index(name, years, rows[:, 1], se, timing)

    def _add_ages(
        self,
        name: str,
        years: np.ndarray,
        counts: np.ndarray,
        sizes: np.ndarray,
        ages: tuple[int, int],
        seen: np.ndarray | bool = True,
        **details: Any,
    ) -> None:
        inside = counts[:, ages[0] - 1 : ages[1]]
        what = f"The {'discard' if details.get('part') == 'discards' else 'age'} data of '{name}'"
        if ages[0] == ages[1]:
            self.notes.append(f"{what} cover one age, so they are no composition.")
            return
        if (counts > 0).sum() > (inside > 0).sum():
            self.notes.append(f"{what} outside ages {ages[0]}-{ages[1]} are not used, as in ASAP.")
        keep = np.asarray((inside >= 0).all(axis=1) & seen)
        if (lost := ~keep & (inside > 0).any(axis=1)).any():
            when = listed(years[lost])
            noted(self.notes, f"{what} have a negative value or no total in {when}: left out.")
        self.series.append(
            AgeSeries(
                name=name,
                kind="ages",
                years=years,
                bins=np.arange(ages[0], ages[1] + 1),
                values=np.where(keep[:, None], inside, 0),
                sample_size=np.maximum(sizes, 0),
                **details,
            )
        )

    def _weight(self, pointer: str, i: int) -> np.ndarray:
        matrix = int(self.file.whole(pointer, 1, len(self.file["weight"]), i)) - 1
        return _extended(self.file.within("weight", 0, at=matrix))

    def _log_sd(self, what: str, cv: np.ndarray, years: np.ndarray, seen: np.ndarray) -> np.ndarray:
        se = np.sqrt(np.log1p(np.minimum(cv, 1e3).clip(0) ** 2))
        vague = (se == 0) | (se > WIDEST_SE)
        if (vague & seen).any():
            noted(
                self.notes,
                f"{what}: the CV is zero or huge in {listed(years[vague & seen])}. As in ASAP, "
                "those values get almost no weight.",
            )
        return np.where(vague, WIDEST_SE, se)


def _extended(values: np.ndarray) -> np.ndarray:
    """Repeat the last year for the one after it, and add the axis of sex."""
    return np.vstack([values, values[-1:]])[:, None]
