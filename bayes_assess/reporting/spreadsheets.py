"""Writing tables that spreadsheets open safely."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_assess.errors import InputError
from bayes_assess.files import PathLike, atomic, staged


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write a CSV file. Text that a spreadsheet would run as a formula starts with a quote."""
    text = table.map(_as_text).to_csv(index=False, float_format="%.8g", lineterminator="\n")
    with atomic(path) as scratch:
        # Without the mark, Excel on Windows reads names in the local code page.
        scratch.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def write_tables(tables: Mapping[str, pd.DataFrame], path: PathLike) -> Path:
    """Write named tables as the sheets of an .xlsx workbook, or else as CSV files in a folder.

    Text stays text. A name keeps only its letters, digits, hyphens and underscores, up to 31.

    Parameters
    ----------
    tables : mapping
        The tables by name, such as those of `advise`.
    path : path
        The workbook, or the folder.

    Returns
    -------
    pathlib.Path
        The same path.
    """
    if not isinstance(tables, Mapping) or not tables:
        raise InputError("write_tables takes a mapping of names to tables, such as advice.tables.")
    named = {re.sub(r"[^\w-]", "_", str(name))[:31] or "_": table for name, table in tables.items()}
    if len({name.lower() for name in named}) < len(tables):
        raise InputError("Two tables would have the same name.")
    if (suffix := Path(path).suffix.lower()) in (".csv", ".xls", ".ods"):
        raise InputError(
            f"Give the name of an .xlsx file, or of a folder for CSV files, not {path}."
        )
    if suffix == ".xlsx":
        _write_workbook(named, path)
    else:
        with staged(path) as scratch:
            for name, table in named.items():
                write_csv(table, scratch / f"{name}.csv")
    return Path(path)


def _write_workbook(tables: Mapping[str, pd.DataFrame], path: PathLike) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    def cell(value: Any) -> Any:
        if pd.isna(value):
            return None
        if not isinstance(value, str) and abs(value) != math.inf:
            return value.item() if hasattr(value, "item") else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", str(value)))
        text.data_type = "s"  # never a formula
        return text

    book = Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row in [table.columns, *table.itertuples(index=False)]:
            sheet.append([cell(value) for value in row])
    with atomic(path) as scratch:
        book.save(scratch)


def _as_text(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
