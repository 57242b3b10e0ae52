"""Choosing the layout of a source of donors, and matching its stocks to the user's options."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayes_assess.data.donors.columns import Columns
from bayes_assess.data.donors.donor import Donor
from bayes_assess.data.donors.ratios import Draft, Given, finished, listed
from bayes_assess.data.donors.standard_graphs import upload_table
from bayes_assess.data.donors.synthesis import draft_from_summary
from bayes_assess.data.donors.tabular import draft_from_rows, note_unread
from bayes_assess.data.stock import noted
from bayes_assess.data.tables.grids import Source
from bayes_assess.data.tables.table import read_table
from bayes_assess.errors import InputError, unknown

Points: TypeAlias = float | Mapping[str, float] | None
#: For each stock of a source, what reads it under a given name.
Readers: TypeAlias = dict[str, Callable[[str], Draft]]

_SUMMARY = "ss_summary.sso"


def read_donors(
    source: Source, *, name: str | None = None, F_MSY: Points = None, B_MSY: Points = None
) -> dict[str, Donor]:
    """Read the fishing mortality and status of stocks that were assessed elsewhere.

    Parameters
    ----------
    source : path or DataFrame
        A table by year (CSV, Excel or a DataFrame), in plain columns or those of ICES's standard
        graphs; an XML upload for those graphs; or Stock Synthesis's `ss_summary.sso` or its folder.
    name : str, optional
        The name to give a source's only stock, or the one stock to read of several. By default,
        a stock that the source does not name takes the name of the file, or of the run's folder.
    F_MSY, B_MSY : float or dict, optional
        Reference points in the units of the source's series, as a number for one stock or by
        stock name. They replace any that the source has.

    Returns
    -------
    dict of str to Donor
        The stocks, in the source's order. Those with no F and no status are left out, with a note.

    Raises
    ------
    InputError
        If the source cannot be read, or could be read in two ways.

    Examples
    --------
    >>> table = pd.DataFrame({"year": [2020, 2021], "F": [0.5, 0.25], "F_cv": [0.1, 0.2]})
    >>> ba.read_donors(table, name="cod", F_MSY=0.25)["cod"].F_over_FMSY.tolist()
    [2.0, 1.0]
    """
    if name is not None and (not isinstance(name, str) or not name.strip()):
        raise InputError(f"name must be the name of a stock, not {name!r}.")
    every, columns = _readers(source, name)
    notes = columns.table.notes if columns else []
    readers = every
    if name is not None and len(every) > 1:
        readers = {name: every[_spelt(name, every, "stock")]}
    elif name is not None:
        ((own, reader),) = every.items()
        readers = {name: reader}
        if own != name:
            notes.append(f"{name} is the stock that the source calls '{own}'.")
    names = [*every, *readers] if len(every) > 1 else list(readers)
    F_points = _by_stock(F_MSY, "F_MSY", readers, names)
    B_points = _by_stock(B_MSY, "B_MSY", readers, names)
    found = {
        stock: finished(read(stock), Given(F_points.get(stock), B_points.get(stock)))
        for stock, read in readers.items()
    }
    where = columns.table.name if columns else str(source)
    if not any(found.values()):
        raise InputError(
            f"{where} has no usable F or status{f' for {name}' if name else ''}. It needs F, "
            "F_over_FMSY or B_over_BMSY, or ssb with B_MSY."
            + (f" Its columns are {listed(list(columns.table.columns))}." if columns else "")
        )
    if skipped := [stock for stock, donor in found.items() if donor is None]:
        noted(notes, f"{where}: stocks with no F or status are left out: {listed(skipped)}.")
    if columns:
        note_unread(columns)
    return {
        stock: replace(donor, notes=(*donor.notes, *notes))
        for stock, donor in found.items()
        if donor
    }


def _readers(source: Source, name: str | None) -> tuple[Readers, Columns | None]:
    path = Path(source) if isinstance(source, str | PathLike) else None
    if path and path.is_dir():
        path = path / _SUMMARY
    if path and path.suffix.lower() == ".sso":
        own = path.resolve().parent.name if path.name.lower() == _SUMMARY else path.stem
        return {name or own or "donor": partial(draft_from_summary, path)}, None
    is_xml = path and path.suffix.lower() == ".xml"
    table = upload_table(path) if path and is_xml else read_table(source, "donors")
    if not table.places:
        raise InputError(f"{table.name} has no rows below its header.")
    columns, years = Columns(table), table.whole_numbers(table.key, 1000, 3000)
    stocks = columns.stocks(name or (path.stem if path else "donor"))
    return {
        stock: partial(draft_from_rows, columns, years, rows) for stock, rows in stocks.items()
    }, columns


def _spelt(name: object, names: Collection[str], what: str) -> str:
    """Return the last of `names` that is `name` in any letter case."""
    spelling = {stock.lower(): stock for stock in names}
    if str(name).lower() not in spelling:
        raise unknown(what, name, names)
    return spelling[str(name).lower()]


def _by_stock(points: Points, what: str, read: Readers, names: list[str]) -> dict[str, float]:
    if points is None:
        return {}
    if isinstance(points, pd.Series):
        points = points.to_dict()
    if not isinstance(points, Mapping):
        if len(read) > 1:
            raise InputError(
                f"One {what} cannot serve {len(read)} stocks. Give it by stock, as in "
                f"{what}={{'{names[0]}': {points}}}, or choose a stock with name."
            )
        points = {next(iter(read)): points}
    found = {}
    for stock, value in points.items():
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
            raise InputError(f"{what} of '{stock}' must be a number above zero, not {value!r}.")
        found[_spelt(stock, names, f"stock in {what}:")] = float(value)
    return found
