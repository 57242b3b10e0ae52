"""When the values of an index were taken."""

import numpy as np

from bayes_assess.data.asap.file import AsapFile
from bayes_assess.data.stock import listed, noted


def index_years(
    name: str, given: np.ndarray, years: np.ndarray, seen: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Return the years of the rows `seen`: as `given`, like ASAP; or if impossible, like WHAM."""
    written, in_order = given[seen], years[seen]
    if (written == in_order).all():
        return in_order
    what = f"The rows of '{name}' for {listed(in_order[written != in_order])} have other years."
    if np.isin(written, years).all() and np.unique(written).size == written.size:
        noted(notes, f"{what} Those are used, as in ASAP. WHAM would ignore them.")
        return written.astype(int)
    noted(notes, f"{what} Those repeat or lie outside the file's, and are ignored as in WHAM.")
    return in_order


def index_month(file: AsapFile, i: int, name: str, notes: list[str]) -> float:
    """Return the month of an index as a fraction of the year."""
    if file["index month"][i] == -1:
        notes.append(f"Index '{name}' is a mean over the year, and is taken at mid-year.")
        return 0.5
    month = float(file.within("index month", 0, 13, i))
    if month < 1:
        noted(
            notes,
            f"Index '{name}' has month {month:g}, and is taken at the start of the year. ASAP "
            f"itself would use ({month:g} − 1)/12, which is before the year begins.",
        )
    return max(month - 1, 0) / 12
