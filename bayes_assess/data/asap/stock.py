"""From an ASAP3 input file to an `AgeStock`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.data.age_series import AgeSeries
from bayes_assess.data.age_stock import SCHEDULES, AgeStock
from bayes_assess.data.alignment import aligned, aligned_maturity, aligned_weights
from bayes_assess.data.asap.file import AsapFile, read_file
from bayes_assess.data.asap.structure import age_range, structure
from bayes_assess.data.asap.timing import index_month, index_years
from bayes_assess.data.names import distinct, excluded
from bayes_assess.data.plus_groups import with_plus_groups
from bayes_assess.data.stock import Index, Role, listed, noted
from bayes_assess.data.tables.indices import timings_by_name
from bayes_assess.errors import InputError
from bayes_assess.files import PathLike

#: ASAP replaces a CV of zero with 100, a log SE of 3.03. This is the most that a stock accepts.
WIDEST_SE = 3.0


def read_asap(
    path: PathLike,
    *,
    name: str = "Stock",
    units: str = "",
    exclude_indices: Collection[str] = (),
    index_timing: float | Mapping[str, float] | None = None,
    plus_group: int | None = None,
    survey_plus_groups: Mapping[str, int] | None = None,
) -> AgeStock:
    """Read an ASAP3 ``.dat`` file: its data, and its selectivity and other structure.

    Ages are numbered from 1, as in ASAP. Indices that the file switches off are left out.
    docs/age-data.md says how each entry is translated.

    Parameters
    ----------
    path : path
        The file.
    name : str, optional
        What tables and reports call the stock.
    units : str, optional
        The unit of the catch, such as "t". It is a label, and converts nothing.
    exclude_indices : list of str, optional
        The indices or surveys to leave out.
    index_timing : float or mapping, optional
        The fraction of the year at which all indices or surveys, or each named one, are taken, in
        place of any that the files give.
    plus_group : int, optional
        The stock's oldest age, into which older ages are summed.
    survey_plus_groups : mapping, optional
        For each named survey, the age that includes all older fish.

    Returns
    -------
    AgeStock
        The checked data. Its `notes` say what was left out or assumed, and its `roles` what each
        part was read as.
    """
    notes: list[str] = []
    file = read_file(Path(path), notes)
    parts = _Parts(file, notes)
    try:
        fleets, available = parts.names()
        timings = timings_by_name(index_timing, available)
        parts.add_schedules()
        catches = {fleet: parts.add_fleet(i, fleet) for i, fleet in enumerate(fleets)}
        used = parts.used_indices(available, excluded(exclude_indices, available, notes))
        indices = tuple(parts.add_index(i, index, timings.get(index)) for i, index in used.items())
        options = structure(file, fleets, used, parts.retention, notes)
        parts.record_unused()
        stock = AgeStock(
            name=name,
            units=units,
            years=parts.years,
            ages=parts.ages,
            catch=np.sum(list(catches.values()), axis=0),
            fleets=catches,
            catch_se=parts.catch_se,
            schedules=parts.schedules,
            weights=parts.weights,
            series=tuple(parts.series),
            indices=indices,
            indices_in_numbers=tuple(used[i] for i in used if file["index unit"][i] != 1),
            structure=options,
            notes=tuple(dict.fromkeys(notes)),
            roles=tuple(dict.fromkeys(parts.roles)),
        )
    except InputError as error:
        if str(error).startswith(str(file.path)):
            raise
        raise InputError(f"{file.path}: {error}") from None
    return with_plus_groups(stock, plus_group, survey_plus_groups)


@dataclass
class _Parts:
    """Collects the fields of the stock, a fleet or an index at a time."""

    file: AsapFile
    notes: list[str]
    roles: list[Role] = field(default_factory=list)
    schedules: dict[str, np.ndarray] = field(default_factory=dict)
    series: list[AgeSeries] = field(default_factory=list)
    weights: dict[str, np.ndarray] = field(default_factory=dict)
    catch_se: dict[str, np.ndarray] = field(default_factory=dict)
    retention: dict[str, Any] = field(default_factory=dict)

    @property
    def years(self) -> np.ndarray:
        return int(self.file["first year"]) + np.arange(int(self.file["number of years"]))

    @property
    def ages(self) -> np.ndarray:
        return np.arange(1, int(self.file["number of ages"]) + 1)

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

    def used_indices(self, names: list[str], left_out: list[str]) -> dict[int, str]:
        """Return the indices to fit by their places, and say why each other is left out."""
        used, is_on = {}, self.file["index flag"] == 1
        if off := [name for name, on in zip(names, is_on, strict=True) if not on]:
            self.notes.append(f"Indices that the file switches off: {', '.join(off)}.")
        for i, name in enumerate(names):
            if not is_on[i]:
                self._record(name, "not used: the file switches it off")
            elif name in left_out:
                self._record(name, "not used: it is named in exclude_indices")
            elif not (self.file["index data"][i, :, 1] > 0).any():
                noted(self.notes, f"Index '{name}' has no positive value, and is left out.")
                self._record(name, "not used: it has no positive value")
            else:
                used[i] = name
        return used

    def record_unused(self) -> None:
        parts = {role.part for role in self.roles}
        for matrix in (f"weight matrix {i + 1}" for i in range(len(self.file["weight"]))):
            if matrix not in parts:
                self._record(matrix, "not used: no landings, index or spawning biomass needs it")
        self._record("lambdas, penalties, guesses, projections", "not used: they are ASAP's own")

    def add_schedules(self) -> None:
        file, years, ages = self.file, self.years, self.ages
        is_fecundity = file["fecundity option"] == 1
        given = file.with_gaps("maturity", np.inf if is_fecundity else 1)
        align = aligned if is_fecundity else aligned_maturity
        maturity = align("The maturity", pd.DataFrame(given, years, ages), years, ages, self.notes)
        self._record("maturity", "fecundity" if is_fecundity else "maturity")
        weight = self._weight("weight pointer", -2, "stock weights", maturity > 0)
        maturity = maturity[:, None]
        if file["weight pointer"][-1] != file["weight pointer"][-2]:
            self.notes.append("Stock biomass uses the weights at spawning, not those of 1 January.")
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
        frame = pd.DataFrame(file.with_gaps("natural mortality", SCHEDULES["M"]), years, ages)
        self._record("natural mortality", "natural mortality")
        self.schedules = {
            "weight": weight,
            "maturity": maturity,
            "M": aligned("The natural mortality", frame, years, ages, self.notes)[:, None],
            "prop_f": time,
            "prop_m": time,
        }

    def add_fleet(self, i: int, name: str) -> np.ndarray:
        """Add a fleet's observations, and return its landings."""
        file, ages = self.file, age_range(self.file, "fleet", i)
        landed, dead = file["catch"][i, :, -1], file["discards"][i, :, -1]
        if (unknown := ~(landed >= 0)).any():
            when = listed(self.years[unknown])
            noted(
                self.notes, f"The catch of '{name}' is negative or NA in {when}: taken as unknown."
            )
        landed = np.where(unknown, np.nan, landed)
        caught = file["catch"][i, :, :-1] > 0
        self.weights[name] = self._weight(
            "weight pointer", 2 * i, f"catch weights of '{name}'", np.vstack([caught, caught[-1]])
        )
        self.catch_se[name] = self._log_sd(
            f"The catch of '{name}'", file["catch CV"][:, i], self.years, landed > 0
        )
        has_discards = bool((dead > 0).any())
        if all_survive := has_discards and file["release mortality"][i] == 0:
            has_discards = False
            noted(
                self.notes,
                f"The discards of '{name}' are not used: its release mortality is 0, so in ASAP "
                "none of them die. If they do, correct that number.",
            )
        self._record(name, "fleet: landings and discards" if has_discards else "fleet: catch")
        counts, sizes = file["catch"][i, :, :-1], file["catch sample size"][:, i]
        part = "landings" if has_discards else "catch"
        self._add_ages(name, self.years, counts, sizes, ages, part=part)
        if has_discards:
            counts, sizes = file["discards"][i, :, :-1], file["discard sample size"][:, i]
            self._add_ages(name, self.years, counts, sizes, ages, dead > 0, part="discards")
            self._add_discard_rate(i, name, landed, dead)
        elif all_survive:
            self._record(f"discards of {name}", "not used: the release mortality is 0")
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
        pointers = file.whole("weight pointer", 1, len(file["weight"]), slice(2 * i, 2 * i + 2))
        of_landings, of_discards = file["weight"][pointers - 1]
        if not np.array_equal(of_landings, of_discards, equal_nan=True):
            noted(self.notes, f"The discards of '{name}' take its catch weights, not their own.")

    def add_index(self, i: int, name: str, timing: float | None) -> Index:
        """Add an index's weights and age compositions, and return the index."""
        file = self.file
        rows, has_ages = file["index data"][i], file["proportion flag"][i] == 1
        seen = rows[:, 1] > 0  # zero and negative values are ASAP's marks for no survey
        years = index_years(name, rows[:, 0], self.years, seen, self.notes)
        if not seen.all():
            self.notes.append(
                f"Index '{name}' has no positive value in {listed(self.years[~seen])}."
            )
        if has_ages and (lost := ~seen & (rows[:, 3:-1] > 0).any(axis=1) & (rows[:, -1] > 0)).any():
            noted(
                self.notes,
                f"The age data of '{name}' in {listed(self.years[lost])} have no total, so they "
                "are not used, as in ASAP.",
            )
        if timing is None:
            timing = index_month(file, i, name, self.notes)
        else:
            self.notes.append(f"'{name}' is timed by index_timing, not by its month.")
        rows, in_weight = rows[seen], file["index unit"][i] == 1
        by_weight = bool(has_ages and file["index proportion unit"][i] == 1)
        if in_weight or by_weight:
            self.weights[name] = self._weight("index weight pointer", i, f"weights of '{name}'")
        kind = f"index in {'weight' if in_weight else 'numbers'}"
        self._record(name, f"{kind}, with age compositions" if has_ages else kind)
        if has_ages:
            ages = age_range(file, "index", i)
            counts, sizes = rows[:, 3:-1], rows[:, -1]
            self._add_ages(name, years, counts, sizes, ages, timing=timing, by_weight=by_weight)
        elif (rows[:, 3:-1] > 0).any():
            self.notes.append(f"The file switches off the age compositions of '{name}'.")
        se = self._log_sd(f"Index '{name}'", rows[:, 2], years, rows[:, 1] > 0)
        return Index(name, years, rows[:, 1], se, timing)

    def _record(self, part: str, role: str) -> None:
        self.roles.append(Role(self.file.path.name, part, role))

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
            noted(self.notes, f"{what} have a missing value or no total in {when}: left out.")
        self.series.append(
            AgeSeries(
                name=name,
                kind="ages",
                years=years,
                bins=np.arange(ages[0], ages[1] + 1),
                values=np.where(keep[:, None], inside, 0),
                sample_size=np.fmax(sizes, 0),
                **details,
            )
        )

    def _weight(
        self, pointer: str, i: int, role: str, present: np.ndarray | bool = False
    ) -> np.ndarray:
        matrix = int(self.file.whole(pointer, 1, len(self.file["weight"]), i))
        self._record(f"weight matrix {matrix}", role)
        given = pd.DataFrame(self.file.with_gaps("weight", at=matrix - 1), self.years, self.ages)
        otherwise = self.schedules["weight"][:, 0] if self.schedules else None
        return aligned_weights(
            f"Weight matrix {matrix}", given, self.years, self.ages, present, self.notes, otherwise
        )[:, None]

    def _log_sd(self, what: str, cv: np.ndarray, years: np.ndarray, seen: np.ndarray) -> np.ndarray:
        se = np.sqrt(np.log1p(np.minimum(cv, 1e3).clip(0) ** 2))
        vague = ~((se > 0) & (se <= WIDEST_SE))
        if (vague & seen).any():
            noted(
                self.notes,
                f"{what}: the CV is missing, zero or huge in {listed(years[vague & seen])}. "
                "As in ASAP, those values get almost no weight.",
            )
        return np.where(vague, WIDEST_SE, se)
