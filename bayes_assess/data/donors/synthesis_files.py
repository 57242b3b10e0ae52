"""Parsing Stock Synthesis's summary, and the few settings of its run that bear on it."""

import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayes_assess.errors import InputError
from bayes_assess.files import decode, read_bytes

_WANTED = re.compile(r"(F|SSB|ForeCatch)_\d+|SSB_MSY|(annF|Fstd)_\w+")


@dataclass(frozen=True)
class Summary:
    """The derived quantities of `ss_summary.sso`."""

    path: Path
    data_file: str
    #: What the file says that F is, such as "(F)/(Fmsy);_with_F=Exploit(bio)".
    F_basis: str
    #: The estimate and standard error under each label.
    quantities: dict[str, tuple[float, float]]

    def years(self, stem: str) -> list[int]:
        """Return the years that have a label such as F_2001."""
        found = (re.fullmatch(stem + r"_(\d+)", label) for label in self.quantities)
        return [int(match[1]) for match in found if match]

    def series(self, stem: str, years: np.ndarray) -> np.ndarray:
        """Return a row of estimates and a row of standard errors."""
        return np.array([self.quantities.get(f"{stem}_{y}", (np.nan, np.nan)) for y in years]).T

    def point(self, *labels: str) -> float:
        """Return the first of some reference points that was calculated, or NaN."""
        values = (self.quantities[label][0] for label in labels if label in self.quantities)
        return next((value for value in values if value > 0), np.nan)


class Settings(NamedTuple):
    """What the input files beside a summary say. None is for what they do not."""

    end_year: int | None = None
    retrospective: int = 0
    F_basis: float | None = None
    MSY_method: int | None = None


def _lines(path: Path) -> list[str]:
    return [line.strip() for line in decode(read_bytes(path), str(path)).split("\n")]


def read_summary(path: Path) -> Summary:
    """Read the summary, and refuse one that ends before its reference points do."""
    lines = _lines(path)
    marks = [line.split()[0] if line.startswith("#_") else "" for line in lines]
    if "#_Derived_Quantities" not in marks:
        raise InputError(
            f"{path}: found no '#_Derived_Quantities'. It is cut short, or is not the "
            "ss_summary.sso of Stock Synthesis 3.30."
        )
    if "#_Mgmt_Quantity" not in marks or not any(marks[marks.index("#_Mgmt_Quantity") + 1 :]):
        raise InputError(f"{path} is cut short: it ends before its management quantities do.")
    quantities: dict[str, tuple[float, float]] = {}
    basis = ""
    for i in range(marks.index("#_Derived_Quantities"), len(lines)):
        label, *cells = lines[i].split() or [""]
        if label == "#_F":
            basis = lines[i].partition("=")[2].strip()
        elif _WANTED.fullmatch(label):
            if label in quantities:
                raise InputError(f"{path}, line {i + 1}: {label} appears twice.")
            try:
                value, error = map(float, cells)
            except ValueError:
                value = error = np.nan
            if not np.isfinite(value):
                raise InputError(
                    f"{path}, line {i + 1}: '{lines[i][:60]}' is not a label, an estimate and a "
                    "standard error."
                )
            quantities[label] = value, error if 0 <= error < np.inf else np.nan
    data_file = next((line.split()[0] for line in lines if "#_DataFile" in line), "")
    return Summary(path, re.split(r"[\\/]", data_file)[-1], basis, quantities)


def read_settings(summary: Summary) -> Settings:
    """Read the data, starter and forecast files, where they lie beside the summary."""
    beside = {path.name.lower(): path for path in summary.path.parent.iterdir() if path.is_file()}

    def entries(name: str) -> list[str]:
        lines = _lines(beside[name.lower()]) if name.lower() in beside else []
        return [entry for line in lines for entry in line.partition("#")[0].split()]

    data, starter, forecast = map(entries, (summary.data_file, "starter.ss", "forecast.ss"))
    if starter and re.split(r"[\\/]", starter[0])[-1].lower() != summary.data_file.lower():
        starter = forecast = []  # they belong to another model
    return Settings(_second(data), *_starter(starter), _second(forecast))


def _second(entries: list[str]) -> int | None:
    return int(entries[1]) if len(entries) > 1 and entries[1].isdecimal() else None


def _starter(entries: list[str]) -> tuple[int, float | None]:
    """Return the retrospective year and the basis of F, which are found by their position."""
    values = map(float, entries[2:])

    def after(count: int) -> float:
        return [next(values) for _ in range(count + 1)][-1]

    try:
        if after(2) == 3:  # a list of the tables to report
            list(takewhile(lambda value: value != -999, values))
        extra_years = int(after(12))
        retrospective = int(after(max(extra_years, 0) + 1))
        has_ages = after(4) in (4, 5)
        return retrospective, after(2 if has_ages else 0)
    except (StopIteration, ValueError, OverflowError):
        return 0, None
