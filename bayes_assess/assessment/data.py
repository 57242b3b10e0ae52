"""From the [data] table of an assessment file to a stock."""

import inspect
from collections.abc import Callable
from pathlib import Path

from bayes_assess.assessment.schema import Data
from bayes_assess.data.age_tables import read_age_tables
from bayes_assess.data.asap import read_asap
from bayes_assess.data.lowestoft import read_lowestoft
from bayes_assess.data.readers import read_stock
from bayes_assess.data.ss3 import is_ss3, read_ss3
from bayes_assess.data.stock import Stock
from bayes_assess.data.tables.headings import Kind, kind_of
from bayes_assess.data.tables.table import read_table
from bayes_assess.data.taf import is_taf, read_taf
from bayes_assess.errors import InputError
from bayes_assess.files import read_toml

FILE_NAME = "assessment.toml"
#: The first of these keys that a file has chooses the reader, and is its first argument.
_READERS: dict[str, Callable[..., Stock]] = {
    "lowestoft": read_lowestoft,
    "asap": read_asap,
    "ss3": read_ss3,
    "taf": read_taf,
    "at_age": read_age_tables,
    "catch": read_stock,
}


def read_data(data: Data, folder: Path, name: str, units: str) -> Stock:
    """Read the stock, whose paths are relative to `folder`."""
    given = {
        # A file written on Windows should work anywhere.
        key: folder / value.replace("\\", "/")
        if isinstance(value, str) and key != "stock"
        else value
        for key, value in data.model_dump(exclude_unset=True).items()
    }
    if data.sam_config:
        given["sam_config"] = _nearby(data.sam_config, folder, given.get("lowestoft", folder))
    if data.observation_weights:
        given["observation_weights"] = {
            series: _nearby(path, folder, given.get("lowestoft", folder))
            for series, path in data.observation_weights.items()
        }
    key = next((key for key in _READERS if key in given), None)
    if key is None:
        raise InputError(
            "the key 'data.catch' is missing. Or give lowestoft, asap, ss3, taf or at_age."
        )
    source, reader = given.pop(key), _READERS[key]
    for stray in sorted(given.keys() - inspect.signature(reader).parameters.keys()):
        if stray in ("sam_config", "observation_weights"):
            raise InputError(f"in [data]: {stray} needs lowestoft, the folder of SAM's files.")
        if key == "catch":
            raise InputError(f"in [data]: {stray} needs at_age, the table of biology at age.")
        raise InputError(f"in [data]: {stray} cannot be used together with {key}.")
    return reader(source, **given, name=name, units=units)


def _nearby(given: str, folder: Path, data: Path) -> Path:
    """Return a path from the assessment file, or if there is no such file, from its data."""
    paths = [
        home / given.replace("\\", "/") for home in (folder, data if data.is_dir() else data.parent)
    ]
    return next((path for path in paths if path.is_file()), paths[0]).absolute()


def ss3_folder(path: Path) -> Path | None:
    """Return the Stock Synthesis folder that a path is, or that its assessment file names."""
    if path.is_dir() and not any(path.glob("*.toml")):
        return path if is_ss3(path) else None
    file = path / FILE_NAME if path.is_dir() else path
    named = read_toml(file).get("data", {}).get("ss3") if file.suffix == ".toml" else None
    return file.parent / named.replace("\\", "/") if named else None


def read_bare(path: Path) -> Stock | None:
    """Read data that come without an assessment file, or return None if the path may be one.

    They are a Lowestoft, TAF or SS3 folder, an ASAP3 file, or a table of catch and perhaps indices.
    """
    if path.is_dir():
        if any(path.glob("*.toml")):
            return None
        if is_ss3(path):
            return read_ss3(path)
        return read_taf(path) if is_taf(path) else read_lowestoft(path)
    if path.suffix.lower() == ".dat":
        return read_asap(path)
    if path.suffix.lower() not in (".csv", ".tsv", ".txt", ".xlsx"):
        return None
    table = read_table(path, "catch")
    has_index = Kind.INDEX in map(kind_of, table.columns)
    has_catch = Kind.CATCH in map(kind_of, table.columns)
    return read_stock(path, path if has_index and has_catch else None)
