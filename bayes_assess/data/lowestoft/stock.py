"""From a folder of ICES Lowestoft files to an `AgeStock`."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_assess.data.age_series import AgeSeries
from bayes_assess.data.age_stock import FLEET, SCHEDULES, AgeStock
from bayes_assess.data.alignment import aligned, note_gaps, sum_of_products
from bayes_assess.data.lowestoft.files import read_matrix, read_surveys
from bayes_assess.data.lowestoft.folder import NAMES, find_files
from bayes_assess.data.names import distinct, excluded
from bayes_assess.data.stock import Index, listed, noted
from bayes_assess.errors import InputError
from bayes_assess.files import PathLike

_SCHEDULES = {
    "weight": "stock weights",
    "maturity": "maturity",
    "M": "natural mortality",
    "prop_f": "F before spawning",
    "prop_m": "M before spawning",
}


def read_lowestoft(
    folder: PathLike, *, name: str = "Stock", units: str = "", exclude_indices: Collection[str] = ()
) -> AgeStock:
    """Read the files of SAM, XSA or FLR from their folder, or from the index file that lists them.

    The stock has one fleet, "fishery", whose catch is the sum of numbers times catch weights.
    `exclude_indices` names surveys to leave out. docs/age-data.md gives the names of the files.
    """
    notes: list[str] = []
    files = _complete(Path(folder), find_files(Path(folder), notes), notes)
    matrix = read_matrix(files["catch numbers"], notes)
    numbers, ages = matrix.values, matrix.values.columns.to_numpy()
    if not (matrix.by_year and matrix.by_age):
        raise InputError(f"{files['catch numbers']}: catch numbers need layout 1, by year and age.")
    totals = _totals(files.get("total catch"), notes)
    span = numbers.index.union(totals.index)
    years = np.arange(span.min(), span.max() + 1)

    def at_age(role: str, highest: float = np.inf) -> np.ndarray:
        given = read_matrix(files[role], notes, highest)
        values = given.values
        if not given.by_year:
            values = values.iloc[[0] * years.size].set_axis(years)
        if not given.by_age:
            values = values.iloc[:, [0] * ages.size].set_axis(ages, axis=1)
        return aligned(files[role].name, values, years, ages, notes)[:, None]

    schedules = {k: at_age(role, SCHEDULES[k]) for k, role in _SCHEDULES.items() if role in files}
    weights = at_age("catch weights")
    products = sum_of_products(files["catch numbers"].name, numbers, weights[:, 0], years, notes)
    catch = _catch(products, totals, files, notes)
    series, indices = _surveys(files.get("surveys"), exclude_indices, schedules, notes)
    try:
        caught = AgeSeries(
            name=FLEET, kind="numbers", years=numbers.index, bins=ages, values=numbers.to_numpy()
        )
        return AgeStock(
            name=name,
            units=units,
            years=years,
            ages=ages,
            catch=catch,
            schedules=schedules,
            weights={FLEET: weights},
            series=(caught, *series),
            indices=tuple(indices),
            structure={"index_biomass": {i.name: "spawning" for i in indices}} if indices else {},
            notes=tuple(dict.fromkeys(notes)),
        )
    except InputError as error:
        raise InputError(f"{folder}: {error}") from None


def _complete(folder: Path, files: dict[str, Path], notes: list[str]) -> dict[str, Path]:
    """Stand in for the files that may be absent."""
    for role, other in [("stock weights", "catch weights"), ("catch weights", "stock weights")]:
        if role not in files and other in files:
            noted(notes, f"There is no file of {role}, so {files[other].name} is used for them.")
            files[role] = files[other]
    for role in ("stock weights", "maturity"):
        if role not in files:
            short, long = NAMES[role][:2]
            raise InputError(f"{folder} has no file of {role}, such as {short}.dat or {long}.txt.")
    for role in ("F before spawning", "M before spawning"):
        if role not in files:
            notes.append(f"There is no file of the share of {role}, which is taken as zero.")
    for role in ("natural mortality", "surveys"):
        if role not in files:
            noted(notes, f"There is no file of {role}, such as {NAMES[role][0]}.dat.")
    return files


def _totals(path: Path | None, notes: list[str]) -> pd.Series:
    if path is not None:
        given = read_matrix(path, notes)
        if given.by_year and not (given.by_age and given.values.shape[1] > 1):
            return given.values.iloc[:, 0].dropna()
        noted(notes, f"{path.name} is not used: a total catch needs layout 5, a value a year.")
    return pd.Series(index=pd.Index([], dtype=int), dtype=float)


def _catch(
    products: pd.Series, totals: pd.Series, files: dict[str, Path], notes: list[str]
) -> np.ndarray:
    """Return numbers times weights, or the reported total in a year without numbers at age."""
    totals = totals.reindex(products.index)
    catch = products.mask(fill := ~(products > 0) & totals.notna(), totals)
    if totals.notna().any():
        path = files["total catch"]
        ratio = (totals / products)[(totals > 0) & (products > 0)]
        if fill.any() and ratio.size and not 0.5 < ratio.median() < 2:
            raise InputError(
                f"{path}: the total catch is {ratio.median():.3g} times the numbers × catch "
                f"weights, so it cannot stand in for them in {listed(catch.index[fill])}. "
                "Check the units."
            )
        used = f"used only for {listed(catch.index[fill])}" if fill.any() else "not used"
        notes.append(f"The catch is numbers × catch weights. {path.name} is {used}.")
        if (off := abs(ratio - 1) > 0.05).any():
            when = listed(ratio.index[off])
            noted(notes, f"{path.name} differs from numbers × catch weights by over 5% in {when}.")
    what = files["catch numbers"].name
    note_gaps(f"{what} lacks numbers, so the total catch", catch, notes)
    if (zero := catch == 0).any():
        when = listed(catch.index[zero])
        noted(notes, f"{what}: the catch of {when} is read as a real zero. Write -1 if unknown.")
    return catch.to_numpy()


def _surveys(
    path: Path | None, exclude: Collection[str], schedules: dict[str, np.ndarray], notes: list[str]
) -> tuple[list[AgeSeries], list[Index]]:
    surveys = read_surveys(path, notes) if path else []
    names = distinct((survey.name or "survey" for survey in surveys), notes, [FLEET])
    left_out = excluded(exclude, names, notes)
    series, indices = [], []
    for name, (_, timing, frame) in zip(names, surveys, strict=True):
        if name in left_out:
            continue
        years, ages, values = frame.index.to_numpy(), frame.columns.to_numpy(), frame.to_numpy()
        if ages[0] < 0:
            spawning = _spawning_time(name, schedules, notes)
            indices.append(Index(name, years, values[:, 0], timing=spawning))
        else:
            series.append(
                AgeSeries(
                    name=name, kind="numbers", years=years, bins=ages, values=values, timing=timing
                )
            )
    return series, indices


def _spawning_time(name: str, schedules: dict[str, np.ndarray], notes: list[str]) -> float:
    """Time an index of spawning biomass by the share of F: catchability absorbs a steady M."""
    shares = schedules.get("prop_f", np.zeros(1))
    timing = float(np.median(shares))
    notes.append(
        f"'{name}' has age -1, so it is an index of spawning biomass, as in SAM. It is taken at "
        f"spawning ({timing:g} of the year), whatever its start and end."
    )
    if np.ptp(shares) > 0:
        noted(notes, f"The share of F before spawning varies. '{name}' is timed at its median.")
    return timing
