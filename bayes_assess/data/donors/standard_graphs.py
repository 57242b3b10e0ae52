"""What the tables of ICES's Stock Assessment Graphs say beyond their numbers."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from bayes_assess.data.donors.columns import Columns
from bayes_assess.data.donors.ratios import BMSY_OVER_BTRIGGER, Draft, Quantity, known, listed
from bayes_assess.data.stock import noted
from bayes_assess.data.tables.table import Table
from bayes_assess.errors import InputError
from bayes_assess.files import decode, read_bytes

_OWN_HEADINGS = ("fishingpressure", "stocksize", "fishstock", "stockkeylabel", "assessmentyear")
_UNITS = "fishingpressureunits"
_OVER = r"(/|relative to|divided by|\bratio\b.* to|\bover\b) ?(the )?"
_OVER_MSY = re.compile(_OVER + r"(f|u|hr|b|ssb|sb|tsb)? ?msy|^(ffmsy|bbmsy)$")
_OVER_OTHER = re.compile(r"\brelative\b|\bfrel\b|/ ?(f|hr|u|mean)")
_OVER_TRIGGER = re.compile(_OVER + r"(msy)? ?b ?(msy)? ?trig")
_PRESSURE = re.compile(r"\b(f|fbar|frel|ffmsy|hr|u)\b|^f\d|fishing|mortality|harvest|exploitation")
_INDICATOR = re.compile(r"length|\bl ?mean|\blf ?=|\blbi\b|indicator|proxy|effort")
_INDEX = re.compile(r"index|indices|indicator|[cl]pue|survey")
_SPAWNING = re.compile(r"\bssb\b|spawn")
_TOTAL = re.compile(r"^(tsb|(total )?(stock )?biomass)( in \w+)?$")
_HARVEST = re.compile(r"\b(hr|u)\b|harvest|exploitation")


def upload_table(path: Path) -> Table:
    """Read the XML file of an upload as a table, with the stock's details in every row."""
    text = decode(read_bytes(path), str(path)).lstrip()
    if "<!DOCTYPE" in text:
        raise InputError(f"{path}: a file for ICES's standard graphs has no DOCTYPE. Remove it.")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: not complete XML ({error}).") from None

    def leaves(parent: ElementTree.Element) -> dict[str, str]:
        return {child.tag: (child.text or "").strip() for child in parent if len(child) == 0}

    records = [leaves(record) for record in root.findall("Fish_Data")]
    if not any("Year" in record for record in records):
        raise InputError(f"{path}: found no Fish_Data with a Year, as ICES's standard graphs have.")
    details = leaves(root)
    tags = dict.fromkeys(tag for record in (details, *records) for tag in record)
    columns = {tag: [record.get(tag, details.get(tag, "")) for record in records] for tag in tags}
    places = [f"Fish_Data {number + 1}" for number in range(len(records))]
    return Table(str(path), "Year", columns, places, None)


def is_standard_graphs(columns: Columns) -> bool:
    """Say whether the table has a heading that only ICES uses."""
    return any(columns.find([spelling]) for spelling in _OWN_HEADINGS)


def one_assessment(columns: Columns, rows: np.ndarray, stock: str, notes: list[str]) -> np.ndarray:
    """Return the rows of a stock's latest assessment that was made for advice."""
    every, purposes = rows.size, np.char.lower(columns.texts("purpose", rows))
    if "advice" in purposes:
        rows = rows[purposes == "advice"]
    elif any(purposes):
        _only(columns, "Purpose", rows, stock)
        noted(notes, f"{stock}: the purpose of the assessment is '{purposes[0]}', not advice.")
    made = assessment_years(columns, rows)
    if known(made):
        for row in rows[np.isnan(made)]:
            heading = columns.find(["assessmentyear"]) or ""
            raise columns.table.error(heading, row, f"is empty, unlike other rows of '{stock}'.")
        rows = rows[made == made.max()]
    _only(columns, "AssessmentKey", rows, stock)
    if rows.size < every:
        which = f"the {made.max():g} assessment" if known(made) else "the assessment"
        which += " for advice" if "advice" in purposes else ""
        noted(notes, f"{stock}: {which} is read, and {every - rows.size} other rows are left out.")
    return rows


def _only(columns: Columns, heading: str, rows: np.ndarray, stock: str) -> None:
    if len(values := np.unique(columns.texts(heading.lower(), rows))) > 1:
        raise InputError(
            f"{columns.table.name}: '{stock}' has several assessments, whose {heading} is "
            f"{listed(values)}. Keep the rows of one, or give each a stock name of its own."
        )


def assessment_years(columns: Columns, rows: np.ndarray) -> np.ndarray:
    """Return the year in which each row's assessment was made, as NaN if it is not given."""
    heading = columns.find(["assessmentyear"])
    return columns.values(heading)[rows] if heading else np.full(rows.size, np.nan)


def interpret(draft: Draft, columns: Columns, rows: np.ndarray) -> None:
    """Apply a stock's descriptions, its MSY B_trigger and the year of its assessment."""
    said, words = _description(columns, "fishingpressuredescription", rows)
    if _OVER_MSY.search(words) or _OVER_MSY.search(_description(columns, _UNITS, rows)[1]):
        _as_ratio(draft.F)
        if "proxy" in words:
            draft.warn(f"F is relative to a proxy of F_MSY: '{said}'.")
    elif _OVER_OTHER.search(words) and _PRESSURE.search(words) and known(draft.F.reference):
        draft.F.reference = np.nan
        draft.warn(
            f"F is described as '{said}', so its FMSY may be on another scale, and is not used. "
            "Give F_MSY on the scale of the series."
        )
    elif words and (_INDICATOR.search(words) or not _PRESSURE.search(words)):
        message = (
            f"the fishing pressure is described as '{said}', which may not be proportional to F, "
            "so it is left out. If it is, describe it as 'F'."
        )
        draft.forget(draft.F, True, message)
    _interpret_stock_size(draft, columns, rows)
    _drop_forecasts(draft, columns, rows)


def described(columns: Columns, series: str, rows: np.ndarray) -> tuple[str, str | None]:
    """Return the description of "F" or "ssb", and the series that it makes of that column.

    The second is None for an index, an indicator, or a ratio to anything but F_MSY or B_MSY.
    """
    column = "fishingpressuredescription" if series == "F" else "stocksizedescription"
    said, words = _description(columns, column, rows)
    if not words:
        return said, series
    if _OVER_MSY.search(words) and not _OVER_TRIGGER.search(words):
        return said, "F_over_FMSY" if series == "F" else "B_over_BMSY"
    if re.search(r"/|\bf?rel|ratio|\bover\b", words) or _INDEX.search(words):
        return said, None
    if series != "F":
        return said, "ssb" if _SPAWNING.search(words) else "biomass" if _TOTAL.match(
            words
        ) else None
    if _INDICATOR.search(words) or not _PRESSURE.search(words):
        return said, None
    return said, "U" if _HARVEST.search(words) else "F"


def _description(columns: Columns, spelling: str, rows: np.ndarray) -> tuple[str, str]:
    said = str(max(columns.texts(spelling, rows)))
    return said, re.sub(r"</?\w+>|[{}()]", "", said.lower()).replace("_", " ").strip()


def _as_ratio(quantity: Quantity, divisor: float = 1.0) -> None:
    if known(quantity.values):
        quantity.ratio = quantity.values / divisor
        quantity.values = np.full(quantity.values.size, np.nan)


def _interpret_stock_size(draft: Draft, columns: Columns, rows: np.ndarray) -> None:
    said, words = _description(columns, "stocksizedescription", rows)
    trigger = columns.reference("MSYBtrigger", rows)
    assumed = f"B_MSY is taken as {BMSY_OVER_BTRIGGER:g} times MSY B_trigger."
    if _OVER_TRIGGER.search(words):
        _as_ratio(draft.B, BMSY_OVER_BTRIGGER)
        draft.warn(assumed)
    elif _OVER_MSY.search(words):
        _as_ratio(draft.B)
    elif known(trigger) and not known(draft.B.reference):
        if _INDEX.search(words):
            draft.warn(f"the stock size is an index, '{said}', whose trigger does not give B_MSY.")
        else:
            draft.B.reference = BMSY_OVER_BTRIGGER * trigger
            draft.B.caveat = f"{assumed} Give B_MSY if it is known."


def _drop_forecasts(draft: Draft, columns: Columns, rows: np.ndarray) -> None:
    made = assessment_years(columns, rows)
    if known(made):
        message = "F in {years} is left out: from the assessment year on, it is usually assumed."
        draft.forget(draft.F, draft.years >= made, message)
        draft.forget(draft.B, draft.years > made, "biomass in {years} is a forecast, left out.")
        return
    has_F = np.flatnonzero((draft.F.values > 0) | (draft.F.ratio > 0))
    bounded = draft.F_log_sd[has_F] > 0
    if is_standard_graphs(columns) and bounded.size > 1 and bounded[-2] and not bounded[-1]:
        message = (
            "F in {years} has no bounds, so it is left out as an assumption for the interim year. "
            "To keep it, add a column AssessmentYear with a later year."
        )
        draft.forget(draft.F, draft.years == draft.years[has_F[-1]], message)
