"""From the data tables of an ICES TAF assessment to an `AgeStock`."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_assess.data.age_series import AgeSeries
from bayes_assess.data.age_stock import FLEET, MAX_AGES, AgeStock
from bayes_assess.data.assembly import (
    HIGHEST_SHARE,
    SCHEDULE_ROLES,
    Assembly,
    Caught,
    Matrix,
    landed_share,
)
from bayes_assess.data.lines import as_number, read_lines
from bayes_assess.data.names import excluded
from bayes_assess.data.plus_groups import with_plus_groups
from bayes_assess.data.stock import FIRST_YEAR, LAST_YEAR, Index, Role, listed, noted
from bayes_assess.data.tables.indices import timings_by_name
from bayes_assess.data.tables.series import bin_headings
from bayes_assess.data.tables.table import Table, plain, read_table
from bayes_assess.errors import InputError, located
from bayes_assess.files import PathLike

_SCHEDULES = {"weight": "wstock", "maturity": "maturity", "M": "natmort"}
_SCHEDULES |= {"prop_f": "propf", "prop_m": "propm"}
#: TAF's other customary tables, which a stock does not need.
_OTHERS = re.compile(r"[ldcfn]atage|w(catch|landings|discards)|landfrac|summary|catch.*|.*_full")


def is_taf(folder: PathLike) -> bool:
    """Say whether a folder, or its folder "data", has TAF's table of catch or landings at age."""
    return bool(_tables(Path(folder)))


def read_taf(
    folder: PathLike,
    *,
    name: str = "Stock",
    units: str = "",
    exclude_indices: Collection[str] = (),
    index_timing: float | Mapping[str, float] | None = None,
    plus_group: int | None = None,
    survey_plus_groups: Mapping[str, int] | None = None,
) -> AgeStock:
    """Read the tables of an ICES TAF assessment, such as catage.csv, from its data folder.

    The stock has one fleet, "fishery", whose catch is numbers times catch weights. A survey has the
    name of its file. docs/age-data.md gives the names of the tables.

    Parameters
    ----------
    folder : path
        The data folder.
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
    if not Path(folder).is_dir():
        raise InputError(f"{folder}: no such folder.")
    if not (files := _tables(Path(folder))):
        raise InputError(f"{folder} has no table of catch at age, catage.csv or latage.csv.")
    reader = _Reader(Path(folder), files)
    assembly = Assembly({FLEET: reader.catch()}, reader.schedules(), reader.notes, reader.roles)
    assembly.landed = reader.landed(assembly.fleets[FLEET][0].numbers)
    assembly.surveys = reader.surveys(exclude_indices, index_timing)
    reader.record_unused()
    with located(folder):
        stock = assembly.stock(name=name, units=units)
    return with_plus_groups(stock, plus_group, survey_plus_groups)


def _tables(folder: Path) -> dict[str, Path]:
    """Return the CSV files by their names in lower case, or nothing if they are not TAF's."""
    for place in (folder, folder / "data"):
        paths = sorted(place.glob("*.[cC][sS][vV]")) if place.is_dir() else []
        files = {path.stem.lower(): path for path in paths if path.is_file()}
        if files.keys() & {"catage", "latage"}:
            return files
    return {}


class _Reader:
    def __init__(self, folder: Path, files: dict[str, Path]) -> None:
        self.folder, self.files = folder, files
        self.notes: list[str] = []
        self.roles: list[Role] = []
        self.read: set[Path] = set()

    def catch(self) -> list[Caught]:
        if "catage" in self.files:
            return [self._caught("catch", "catage", "wcatch", "wstock")]
        landed = self._caught("landings", "latage", "wlandings", "wcatch", "wstock")
        if "datage" not in self.files:
            noted(self.notes, "There is no catage.csv or datage.csv: the landings are the catch.")
            return [landed]
        self.notes.append("The catch is the sum of the landings and the discards.")
        return [landed, self._caught("discard", "datage", "wdiscards")]

    def landed(self, caught: Matrix) -> tuple[Matrix, Matrix | None] | None:
        """Read how much of the catch is landed. No model needs it, so a fault is only a warning."""
        if "catage" not in self.files or not self.files.keys() & {"landfrac", "latage"}:
            return None
        try:
            if "landfrac" in self.files:
                share = self._first("landed fraction, for advice", "landfrac")
            else:
                landings = self._first("landings numbers, for advice", "latage")
                share = landed_share(landings, caught.values)
            if "wlandings" not in self.files:
                return share, None
            return share, self._first("landings weights, for advice", "wlandings")
        except InputError as error:
            noted(self.notes, f"The catch is not split into landings and discards: {error}")
            return None

    def schedules(self) -> dict[str, Matrix]:
        result = {}
        for schedule, stem in _SCHEDULES.items():
            role = SCHEDULE_ROLES[schedule]
            if schedule == "weight":
                result[schedule] = self._first(role, stem, "wcatch")
            elif stem in self.files or schedule == "maturity":
                result[schedule] = matrix = self._first(role, stem)
                if schedule != "M" and (matrix.values > HIGHEST_SHARE).any(axis=None):
                    raise InputError(f"{self.files[stem]} has shares above 1. Write 0.2 for 20%.")
            elif schedule == "M":
                noted(self.notes, "There is no table of natural mortality, natmort.csv.")
            else:
                self.notes.append(f"There is no {stem}.csv, so the share of {role} is zero.")
        return result

    def surveys(
        self, exclude: Collection[str], index_timing: float | Mapping[str, float] | None
    ) -> list[tuple[str, AgeSeries | Index]]:
        """Read the tables that are named as surveys, or that are given a time."""
        times = self._survey_times()
        stated = {str(k).lower() for k in index_timing} if isinstance(index_timing, Mapping) else ()
        paths = {
            path.stem: path
            for stem, path in self.files.items()
            if path not in self.read
            and (stem.startswith("survey") or plain(stem) in times or stem in stated)
        }
        if not paths:
            noted(self.notes, "There is no table of a survey, such as survey_spring.csv.")
        left_out, timings = (
            excluded(exclude, paths, self.notes),
            timings_by_name(index_timing, paths),
        )
        result: list[tuple[str, AgeSeries | Index]] = []
        for name, path in paths.items():
            self.read.add(path)
            timing = timings.get(name, times.get(plain(name), times.get(plain(name[7:]))))
            if name in left_out:
                self.roles.append(Role(path.name, "", "not used: it is named in exclude_indices"))
            elif timing is None:
                raise InputError(
                    f"{path}: the time of this survey is unknown. Give its start and end in "
                    f"surveytime.csv, or set index_timing = {{ {name} = 0.5 }} to its fraction of "
                    "the year, or name it in exclude_indices."
                )
            else:
                result.append((path.name, self._survey(name, path, timing)))
        return result

    def record_unused(self) -> None:
        place = next(iter(self.files.values())).parent
        unused = [p for p in sorted(place.iterdir()) if p.is_file() and p not in self.read]
        for path in unused:
            why = "it is not a table that a stock needs"
            if path in self.files.values() and not _OTHERS.fullmatch(path.stem.lower()):
                why = "if it is a survey, name it in index_timing"
                noted(self.notes, f"{path.name} is not used: {why}.")
            self.roles.append(Role(path.name, "", f"not used: {why}"))
        if unused:
            self.notes.append(f"These files are not used: {', '.join(p.name for p in unused)}.")

    def _caught(self, kind: str, numbers: str, *weights: str) -> Caught:
        caught = self._first(f"{kind} numbers", numbers)
        _refuse_proportions(self.files[numbers], caught.values)
        return Caught(caught, self._first(f"{kind} weights", *weights))

    def _first(self, role: str, *stems: str) -> Matrix:
        """Read the first of some tables that the folder has."""
        path = next((self.files[stem] for stem in stems if stem in self.files), None)
        if path is None:
            raise InputError(f"{self.folder} has no table of {role}, {stems[0]}.csv.")
        if path.stem.lower() != stems[0]:
            noted(self.notes, f"There is no {stems[0]}.csv, so {path.name} gives the {role}.")
        self.read.add(path)
        self.roles.append(Role(path.name, "", role))
        return Matrix(path.name, self._by_age(path, read_table(path, role)))

    def _by_age(self, path: Path, table: Table) -> pd.DataFrame:
        headings = bin_headings(table)
        columns = sorted(headings, key=headings.__getitem__)
        ages = np.array([headings[column][0] for column in columns])
        if not ages.size or ages[0] % 1 or ages[-1] > MAX_AGES or (np.diff(ages) != 1).any():
            raise InputError(f"{path} needs a column for each of a run of ages, such as 1, 2, 3+.")
        if any(headings[column][1] for column in columns[:-1]):
            raise InputError(f"{path}: only the oldest age can be a plus group.")
        years, values = _years(table), np.column_stack([table.numbers(c) for c in columns])
        for column in (c for c in table.columns if c not in (table.key, *columns)):
            if table.is_numeric(column) and not np.allclose(
                table.numbers(column), np.nansum(values, axis=1), rtol=0.01, equal_nan=True
            ):
                raise InputError(
                    f"{path}: the column '{column}' is neither an age nor their total. Head it "
                    "with its age, or remove it. Effort is not supported: divide by it first."
                )
            self.notes.append(f"{path.name}: the column '{column}' is not an age, and is not used.")
            self.roles.append(Role(path.name, column, "not used: it is not an age"))
        if (negative := (values < 0).any(axis=1)).any():
            when = listed(years[negative])
            self.notes.append(f"{path.name}: the negative values in {when} are taken as gaps.")
        self.notes += table.notes
        frame = pd.DataFrame(np.where(values < 0, np.nan, values), years, ages.astype(int))
        return frame.sort_index()

    def _survey(self, name: str, path: Path, timing: float) -> AgeSeries | Index:
        table = read_table(path, "survey")
        if not (headings := bin_headings(table)):
            columns = [column for column in table.columns if column != table.key]
            if len(columns) > 1 or plain(columns[0]) in ("effort", "cv", "se", "sigma"):
                raise InputError(
                    f"{path}: a survey needs a column for each age, or one column of totals, but "
                    f"this has {columns}. Give it as indices beside at_age, or name it in "
                    "exclude_indices."
                )
            index = Index(name, _years(table), table.numbers(columns[0]), timing=timing)
            self.notes += table.notes
            return index
        frame = self._by_age(path, table)
        _refuse_proportions(path, frame)
        return AgeSeries(
            name=name,
            kind="numbers",
            years=frame.index.to_numpy(),
            bins=frame.columns.to_numpy(),
            values=frame.to_numpy(),
            timing=timing,
            plus_group=any(plus for _, plus in headings.values()),
        )

    def _survey_times(self) -> dict[str, float]:
        """Return the middle of each survey. The table has a column for each, and no year."""
        if (path := self.files.get("surveytime")) is None:
            return {}
        self.read.add(path)
        self.roles.append(Role(path.name, "", "start and end of the surveys"))
        header, *rows = [line for line in read_lines(path) if line.text.strip(",; \t")]
        separator = next((mark for mark in ";\t," if mark in header.text), ";")
        names = [plain(cell.strip('" ')) for cell in header.text.split(separator)]
        if not 1 <= len(rows) <= 2:
            raise header.error("expected the names of surveys over two rows: their start and end.")
        times: dict[str, list[float]] = {name: [] for name in names if name}
        for line in rows:
            cells = [cell.strip('" ').replace(",", ".") for cell in line.text.split(separator)]
            if len(cells) != len(names):
                raise line.error(f"{len(cells)} values under {len(names)} headings.")
            for name, cell in ((n, c) for n, c in zip(names, cells, strict=True) if n):
                time = as_number(cell)
                if time is None or not max(times[name], default=0) <= time <= 1:
                    raise line.error(f"the times of '{name}' must be rising fractions of a year.")
                times[name].append(time)
        return {name: float(np.mean(window)) for name, window in times.items()}


def _years(table: Table) -> np.ndarray:
    years = table.whole_numbers(table.key, FIRST_YEAR, LAST_YEAR)
    for row in np.flatnonzero(pd.Index(years).duplicated())[:1]:
        raise table.error(
            table.key, row, f"{years[row]} appears twice. Seasons and areas are not supported."
        )
    return years


def _refuse_proportions(path: Path, values: pd.DataFrame) -> None:
    totals = values.sum(axis=1)
    totals = totals[totals > 0]
    for whole in (1, 100):
        if totals.size and (abs(totals / whole - 1) < 0.03).mean() >= 0.9:
            raise InputError(
                f"{path} holds proportions, not numbers: its rows add up to {whole}. Give it as "
                "age_compositions, with sample sizes, beside at_age and the total catch."
            )
