"""One stock's results from its rows of a table."""

import re

import numpy as np

from bayes_assess.data.donors import standard_graphs
from bayes_assess.data.donors.columns import Columns
from bayes_assess.data.donors.ratios import Draft, Quantity, known, listed
from bayes_assess.data.donors.uncertainty import log_sd
from bayes_assess.data.stock import noted
from bayes_assess.data.tables.headings import plain

#: A heading that looks like something that a donor uses.
_NEAR_MISS = re.compile(r"(f|fbar|u|low|high)(_|\d|$)|.*[fub]_?msy")
#: The uncertainty of biomass, which a donor does not hold.
_BIOMASS_ERROR = re.compile(r".*b_?msy_(low|high|se|sd|cv|log_s|upper)")


def draft_from_rows(columns: Columns, years: np.ndarray, rows: np.ndarray, stock: str) -> Draft:
    """Read a stock from its `rows`. `years` are those of the whole table."""
    notes: list[str] = []
    rows = standard_graphs.one_assessment(columns, rows, stock, notes)
    rows = rows[np.argsort(years[rows], kind="stable")]
    for i in np.flatnonzero(np.diff(years[rows]) == 0):
        raise columns.table.error(
            columns.table.key,
            rows[i + 1],
            f"'{stock}' has {years[rows[i]]} twice, here and in {columns.table.places[rows[i]]}. "
            "If they are different stocks, name them in a column 'stock'.",
        )

    def first_with_values(*keys: str) -> str:
        found = [key for key in keys if (columns.series(key, rows) > 0).any()]
        if len(found) > 1:
            notes.append(f"{stock}: {found[0]} is read, and {found[1]} is not.")
        return (found or keys)[0]

    rate, ratio = first_with_values("F", "U"), first_with_values("F_over_FMSY", "U_over_UMSY")
    F, B = (
        Quantity(columns.series(a, rows), columns.series(b, rows), columns.reference(point, rows))
        for a, b, point in ((rate, ratio, f"{rate}_MSY"), ("ssb", "B_over_BMSY", "B_MSY"))
    )
    draft = Draft(stock, years[rows], F, B, np.zeros(rows.size), notes)
    other = "U" if rate == "F" else "F"
    if known(columns.reference(f"{other}_MSY", rows)) and not known(F.reference):
        draft.warn(f"{other}_MSY is not applied to {rate}. If it is on that scale, rename it.")
    of_rate, of_ratio = (log_sd(columns, key, rows, draft) for key in (rate, ratio))
    draft.F_log_sd = of_rate if known(F.values) and known(of_rate) else of_ratio
    if known(F.values) and not known(of_rate) and known(of_ratio):
        notes.append(f"{stock}: the uncertainty of {rate} is taken from that of {ratio}.")
    standard_graphs.interpret(draft, columns, rows)
    return draft


def note_unread(columns: Columns) -> None:
    """List the columns of a plain table that were not read, and warn of the likely slips."""
    table = columns.table
    unread = [heading for heading in table.columns if heading not in table.roles]
    if not unread or standard_graphs.is_standard_graphs(columns):
        return
    table.notes.append(f"{table.name}: columns that are not read: {listed(unread)}.")
    for heading in unread:
        if _NEAR_MISS.match(plain(heading)) and not _BIOMASS_ERROR.match(plain(heading)):
            noted(
                table.notes,
                f"{table.name}: column '{heading}' is not read. Known headings include F, F_low, "
                "F_high, F_se, F_MSY, F_over_FMSY and B_over_BMSY.",
            )
