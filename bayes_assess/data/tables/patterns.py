"""What the numbers of a column say about it. `headings` asks the same of its words.

Each function takes columns with years as rows, and NaN for no value.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

#: The ratios between the usual units of weight: kg, lb, short tons, tonnes and thousands of them.
_UNIT_RATIOS = np.array([1, 1e3, 1e6, 2.20462, 2204.62, 453.592, 1.10231])
_EVERY_SUBSET_UP_TO = 11


def parts_of(total: pd.Series, others: pd.DataFrame) -> list[str]:
    """Return the columns, two or more, that add up to `total` but for rounding and a few slips."""
    rows = (total > 0) & others.notna().any(axis=1)
    whole, values = total[rows].to_numpy(), others[rows].fillna(0).to_numpy()
    if whole.size < 2:
        return []
    unit = next((10.0**-k for k in range(6) if not (np.round(whole * 10**k, 6) % 1).any()), 0.0)
    smaller = np.flatnonzero((values <= 1.06 * whole[:, None]).mean(axis=0) >= 0.8)
    for subset in _subsets(smaller.tolist()):
        chosen = values[:, subset]
        rounding = np.minimum(unit * (len(subset) + 1) / 2, 0.05 * whole) + 0.002 * whole
        agrees = abs(chosen.sum(axis=1) - whole) <= rounding
        if agrees.mean() > 0.8 and (chosen[agrees] != 0).any(axis=0).sum() > 1:
            return list(others.columns[subset])
    return []


def _subsets(places: list[int]) -> Iterator[list[int]]:
    """Yield the largest first. Of many columns, only those that stand together are tried."""
    for size in range(len(places), 1, -1):
        if len(places) <= _EVERY_SUBSET_UP_TO:
            yield from map(list, combinations(places, size))
        elif size == len(places) or len(places) <= 40:
            yield from (places[i : i + size] for i in range(len(places) - size + 1))


def same_sums(frame: pd.DataFrame) -> list[str]:
    """Return columns that add up to the same as all the others, as catch by gear and by area do."""
    if frame.shape[1] < 4 or len(frame) < 5 or in_proportion(frame):
        return []
    return parts_of((frame.sum(axis=1) / 2).round(6), frame)


def nearly_equal(first: pd.Series, other: pd.Series) -> bool:
    """Say whether two series are versions of one: much the same, perhaps in different units."""
    logs = _logs(first, other)
    if len(logs) < 5:
        return False
    ratio = logs[:, 0] - logs[:, 1]
    if (abs(ratio) < 1e-3).mean() >= 0.5:
        return True
    centre = np.median(ratio)
    scatter, range_ = np.median(abs(ratio - centre)), logs.std(axis=0).min()
    if (abs(abs(centre) - np.log(_UNIT_RATIOS)) < 0.005).any() and scatter < 0.005:
        return True
    return bool(abs(centre) < 0.2 and scatter < min(0.1, 0.3 * range_))


def in_proportion(frame: pd.DataFrame) -> bool:
    """Say whether the columns are fixed shares of their sum."""
    shares = frame.div(frame.sum(axis=1), axis=0)
    return bool(((shares.max() - shares.min()) < 0.01).all())


def move_together(first: pd.Series, other: pd.Series) -> bool:
    """Say whether two series follow each other from year to year more than two samples could."""
    steps = np.diff(_logs(first, other), axis=0)
    return len(steps) >= 7 and _correlation(steps) > 0.97


def like_a_spread(column: pd.Series, value: pd.Series) -> bool:
    """Say whether a column could be the SD of `value`: a part of it that shares its noise."""
    logs = _logs(column, value)
    if len(logs) < 8 or not column.isna().equals(value.isna()):
        return False
    return bool((column / value).dropna().between(0.02, 0.8).all()) and (
        _correlation(np.diff(logs, axis=0)) > 0.7
    )


def is_running_sum(column: pd.Series, parts: pd.DataFrame) -> bool:
    """Say whether a column grows each year by the sum of `parts`."""
    steps = column.diff().iloc[1:]
    return len(steps) >= 4 and np.allclose(steps, parts.sum(axis=1).iloc[1:], rtol=0.01)


def grows_with(error: pd.Series, value: pd.Series) -> bool:
    """Say whether an error is in step with its value, as one on the log scale never is."""
    logs = _logs(error, value)
    if len(logs) < 8 or _correlation(logs) < 0.8:
        return False
    if np.median(logs[:, 0] - logs[:, 1]) < np.log(0.01) and error.max() < 1:
        return False  # on the scale of the value, it would be an incredible CV
    return bool(logs[:, 0].std() > 0.6 * logs[:, 1].std())


def is_divisor(catch: pd.Series, effort: pd.Series, rate: pd.Series) -> bool:
    """Say whether `rate` is `catch` divided by `effort`, in any units."""
    logs = _logs(catch, effort, rate)
    if len(logs) < 5 or logs.std(axis=0).min() < 0.05:
        return False
    return bool((logs[:, 0] - logs[:, 1] - logs[:, 2]).std() < 0.02)


def brackets(lower: pd.Series, value: pd.Series, upper: pd.Series) -> bool:
    """Say whether two series are confidence limits: as far below the value as above it."""
    rows = pd.concat([lower, value, upper], axis=1).dropna().to_numpy()
    if len(rows) < 5 or not (np.diff(rows, axis=1) > 0).all():
        return False
    with np.errstate(invalid="ignore", divide="ignore"):
        gaps = [np.diff(scale, axis=1) for scale in (rows, np.log(rows))]
        return any((abs(gap[:, 0] / gap[:, 1] - 1) < 0.1).mean() > 0.8 for gap in gaps)


def like_an_error(column: pd.Series, value: pd.Series) -> bool:
    """Say whether a column could be the CV of `value`: in its years, and steady near 0.2."""
    if not column.dropna().index.equals(value.dropna().index) or column.count() < 4:
        return False
    if not (column.dropna().between(0.005, 1).all() and 0.03 < column.median() < 0.6):
        return False
    logs = _logs(column, value)
    if len(logs) < 4:
        return False
    spread = logs.std(axis=0)
    return bool(spread[0] < 0.15 or (spread[0] < 0.45 and _correlation(logs) < 0.3))


def is_counter(column: pd.Series) -> bool:
    """Say whether a column only numbers its rows, or repeats the year."""
    values = column.dropna().to_numpy()
    return values.size >= 8 and bool((np.diff(values) == 1).all())


def is_flag(column: pd.Series) -> bool:
    """Say whether a column is one value throughout, or only zeros and ones."""
    values = set(column.dropna())
    return column.count() >= 5 and (len(values) == 1 or values <= {0, 1})


def _logs(*columns: pd.Series) -> np.ndarray:
    """Return the logs, a column each, of the rows in which all are positive."""
    values = pd.concat(columns, axis=1).to_numpy(dtype=float)
    return np.log(values[(values > 0).all(axis=1)])


def _correlation(pair: np.ndarray) -> float:
    return float(np.corrcoef(pair.T)[0, 1]) if (pair.std(axis=0) > 1e-9).all() else 0.0
