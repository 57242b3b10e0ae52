"""The log-scale SD of a series, from the columns of errors or bounds beside it."""

import re
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from bayes_assess.data.donors.columns import SPELLINGS, Columns
from bayes_assess.data.donors.ratios import Draft, known, log_sd_from_cv
from bayes_assess.errors import InputError

#: What a heading adds to the name of a series, for each kind of error or bound.
ERROR_WORDS = {
    "log_se": ("logse", "logsd", "sdlog", "selog"),
    "cv": ("cv",),
    "se": ("se", "sd"),
    "low": ("low", "lower", "lo", "lwr"),
    "high": ("high", "upper", "hi", "upr"),
}
#: A CV beyond this is a percentage.
_LARGEST_CV = 3.0
#: How far rounding may put an estimate outside its bounds.
_ROUNDING = 1.05


def log_sd(columns: Columns, key: str, rows: np.ndarray, draft: Draft) -> np.ndarray:
    """Return the SD of the log of a series, from the first kind of column that has values."""
    found = {
        kind: columns.find(
            name for stem in SPELLINGS[key] for word in words for name in (stem + word, word + stem)
        )
        for kind, words in ERROR_WORDS.items()
    }
    estimate = columns.series(key, rows)
    estimate = np.where(estimate > 0, estimate, np.nan)
    estimate *= 100 if columns.is_percentage(key) else 1  # as its errors and bounds are
    if (errors := from_errors(columns, found, rows, estimate)) is not None:
        return errors
    low, high = found["low"], found["high"]
    if low and high:
        return _from_bounds(columns, low, high, rows, estimate, draft)
    if low or high:
        raise InputError(
            f"{columns.table.name}: column '{low or high}' is one bound. Add the other, as "
            f"'{key}_{'high' if low else 'low'}'."
        )
    return np.full(rows.size, np.nan)


def from_errors(
    columns: Columns, found: Mapping[str, str | None], rows: np.ndarray, estimate: np.ndarray
) -> np.ndarray | None:
    """Return the SD of the log from a column of errors, if `found` has one, by its kind."""
    for kind in ("log_se", "cv", "se"):
        if (heading := found.get(kind)) and known(values := columns.values(heading)[rows]):
            if kind == "se" and re.search(r"%|[(\[].*(log|\bln\b)", heading, re.IGNORECASE):
                raise InputError(
                    f"{columns.table.name}: the scale of column '{heading}' is unclear. End its "
                    "heading with '_se' for the unit of the series, or with '_cv (%)' or '_log_se'."
                )
            if kind == "se":
                return log_sd_from_cv(values / estimate)
            values = values / 100 if "%" in heading else values
            if np.nanmedian(values) > _LARGEST_CV:
                raise InputError(
                    f"{columns.table.name}: column '{heading}' is typically "
                    f"{np.nanmedian(values):g}. If it is a percentage, head it '{heading} (%)'."
                )
            return log_sd_from_cv(values) if kind == "cv" else values
    return None


def bounds(
    columns: Columns, low: str, high: str, rows: np.ndarray, estimate: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Read a pair of bounds, which must enclose the estimate."""
    first, second = (columns.values(heading, signed=True)[rows] for heading in (low, high))
    lower, upper = np.where(first > second, [second, first], [first, second])
    upper[upper <= 0] = np.nan  # two zeros stand for no interval
    outside = (lower > estimate * _ROUNDING) | (upper < estimate / _ROUNDING)
    for i in np.flatnonzero(outside):
        raise columns.table.error(
            low if lower[i] > estimate[i] else high,
            rows[i],
            f"the bounds {first[i]:g} and {second[i]:g} do not enclose {estimate[i]:g}.",
        )
    return lower, upper


def stated_level(columns: Columns, low: str, high: str, rows: np.ndarray) -> str:
    """Return what the table says of the width of its bounds, such as "90%", or nothing."""
    headed = " ".join(dict.fromkeys(re.findall(r"[\d.]+ ?%", f"{low} {high}")))
    return headed or str(max(columns.texts("confidenceintervaldefinition", rows)))


def _from_bounds(
    columns: Columns, low: str, high: str, rows: np.ndarray, estimate: np.ndarray, draft: Draft
) -> np.ndarray:
    lower, upper = bounds(columns, low, high, rows, estimate)
    if not known(upper):
        return upper
    stated = stated_level(columns, low, high, rows)
    if (z := _half_width(stated or "95%")) is None:
        draft.warn(f"the bounds are described as '{stated}', and are taken as a 95% interval.")
        z = NormalDist().inv_cdf(0.975)
    # A symmetric interval can reach below zero. Then its upper half alone is used.
    both = np.log(upper / np.where(lower > 0, lower, np.nan)) / 2
    return np.where(lower > 0, both, np.maximum(np.log(upper / estimate), 0)) / z


def _half_width(text: str) -> float | None:
    """Return how many SDs an interval such as "90% CI", "5%-95%" or "2*sd" reaches each way."""
    text = text.lower().replace(",", ".")
    multiple = re.search(r"([123](?:\.\d+)?) ?[*x×]? ?(s\.?[de]\b|st(andar)?d)", text)
    if multiple and "%" not in text:
        return float(multiple[1])
    numbers = [float(number) for number in re.findall(r"\d+(?:\.\d+)?", text)]
    if numbers and max(numbers) < 1:
        numbers = [100 * number for number in numbers]
    if len(numbers) == 2 and np.isclose(sum(numbers), 100):
        numbers = [abs(numbers[1] - numbers[0])]
    if len(numbers) == 1 and 50 <= numbers[0] < 100:
        return NormalDist().inv_cdf(0.5 + numbers[0] / 200)
    return None
