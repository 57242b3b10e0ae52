"""From a text file, a workbook or a DataFrame to rows of text cells."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from bayes_assess.errors import InputError, unknown
from bayes_assess.files import MAX_FILE_BYTES, PathLike, decode, read_bytes

Source: TypeAlias = PathLike | pd.DataFrame

MAX_ROWS = 200_000
MAX_CELLS = 2_000_000
WHITESPACE = " "


class Grid(NamedTuple):
    """One way to split a source. `separator` is None where the source has cells of its own."""

    rows: list[list[str]]
    separator: str | None


def grids(source: Source, name: str, sheet: str) -> Iterator[Grid]:
    """Yield the source split by each separator that it might use, the least ambiguous first.

    A workbook with several sheets is read at ``file.xlsx#Sheet``, or else at the one named `sheet`.
    """
    if isinstance(source, pd.DataFrame):
        yield Grid(_frame_rows(source, name), None)
        return
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"{name} must be a path or a DataFrame, not a {type(source).__name__}.")
    path, chosen = Path(source), None
    if match := re.fullmatch(r"(.+\.xls[xm])#(.+)", str(path), re.IGNORECASE):
        path, chosen = Path(match[1]), match[2]
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: an old or encrypted workbook. Save it as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        yield Grid(_sheet_rows(content, name, chosen, sheet), None)
        return
    text = decode(content, name)
    _check_size(name, text.count("\n"), sum(map(text.count, "\t;,|")))
    for separator in ("\t", ";", ",", "|", WHITESPACE):
        if separator == WHITESPACE:
            text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
        elif separator not in text:
            continue
        try:
            rows = list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{name}: not a table ({error}).") from None
        _check_size(name, len(rows), sum(map(len, rows)))
        yield Grid([[_text(cell) for cell in row] for row in rows], separator)


def _check_size(name: str, rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(f"{name}: over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells.")


def _text(cell: Any) -> str:
    """Write a cell as trimmed text. A stored number is written so that it has one reading."""
    if isinstance(cell, str):
        cell = unicodedata.normalize("NFC", cell).replace("\ufeff", "").replace("\u200b", "")
        return " ".join(cell.split())
    if cell is None or pd.isna(cell) is True:
        return ""
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 1e15:
            return str(int(cell))
        return repr(float(cell)) + ("0" if re.search(r"\.\d{3}$", repr(float(cell))) else "")
    return str(cell)


def _frame_rows(frame: pd.DataFrame, name: str) -> list[list[str]]:
    _check_size(name, len(frame), frame.size)
    has_year = any(str(column).lower() == "year" for column in frame.columns)
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    elif not has_year and frame.index.dtype.kind == "i" and frame.index.min() > 1000:
        frame = frame.rename_axis("year").reset_index()
    return [[_text(cell) for cell in row] for row in [frame.columns, *frame.astype(object).values]]


def _sheet_rows(content: bytes, name: str, chosen: str | None, usual: str) -> list[list[str]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked <= 4 * MAX_FILE_BYTES:
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML parsers raise
        raise InputError(f"{name}: not a readable .xlsx workbook ({error}).") from None
    if unpacked > 4 * MAX_FILE_BYTES:
        raise InputError(f"{name}: over the limit of {4 * MAX_FILE_BYTES / 1e6:.0f} MB unpacked.")
    sheets = {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the stored size is often wrong
        if any(cell is not None for row in islice(sheet.values, 200) for cell in row):
            sheets[sheet.title.strip().lower()] = sheet
    wanted = (chosen or (next(iter(sheets)) if len(sheets) == 1 else usual)).lower()
    if wanted not in sheets:
        titles = [sheet.title for sheet in sheets.values()]
        if chosen:
            raise unknown(f"sheet of {name}:", chosen, titles)
        raise InputError(
            f"{name} has the sheets {titles}. Say which to read, as in '{name}#{usual}'."
        )
    rows: list[list[str]] = []
    cells = 0
    for row in sheets[wanted].values:
        rows.append([_text(cell) for cell in row])
        cells += len(row)
        _check_size(name, len(rows), cells)
    return rows
