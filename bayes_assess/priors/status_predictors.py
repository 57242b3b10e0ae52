"""What the shape of a catch series, and of an index, says about a stock. All are free of units."""

from collections.abc import Sequence

import numpy as np

from bayes_assess.data.stock import Index

CATCH = ("last_catch", "recent_catch", "mean_catch", "roughness", "first_catch")
INDEX = ("index_over_peak", "index_over_mean")
FEWEST_VALUES = 5
#: Added to a catch over the peak, so that a closed fishery has a logarithm.
_FLOOR = 0.02
#: An index that ended this many years ago counts 1/e as much as one that is up to date.
_FADING = 5
#: Few of the indices that the regression was fitted to are noisier than this, on the log scale.
MAX_SE = 0.7


def peak(values: np.ndarray) -> float:
    """Return the highest mean of three values in a row."""
    span = min(3, values.size)
    return float(np.convolve(values, np.ones(span) / span, "valid").max())


def of_catch(catch: np.ndarray) -> dict[str, float]:
    """Return logs of catches over the peak, and of their usual change in the last 15 years.

    The first catch is on the scale of the square root, as all small ones mean a new fishery.
    """
    share = catch / peak(catch) + _FLOOR
    first, fished = share[:3].mean(), share[np.argmax(catch > 0) :]
    change = np.abs(np.diff(np.log(share[-15:]))).sum() / max(share[-15:].size - 1, 1) + 0.03
    logs = np.log([fished[-1], fished[-10:].mean(), fished.mean(), change]).tolist()
    return dict(zip(CATCH, [*logs, float(np.sqrt(first))], strict=True))


def is_usable(index: Index, last: int) -> bool:
    """Say whether an index is long, recent and precise enough, up to the `last` year."""
    seen = index.years[index.years <= last]
    is_precise = index.se is None or np.median(index.se) <= MAX_SE
    return seen.size >= FEWEST_VALUES and last - seen[-1] <= 4 * _FADING and bool(is_precise)


def of_indices(indices: Sequence[Index], last: int) -> dict[str, float]:
    """Return the log of the indices' level up to the `last` year, over their peak and their mean.

    Each counts by its length and recency. The result is empty if none is usable.
    """
    rows, lengths, recency = [], [], []
    for index in (index for index in indices if is_usable(index, last)):
        years, logs = index.years[index.years <= last], np.log(index.values[index.years <= last])
        latest = np.average(logs, weights=0.5 ** (years[-1] - years))
        rows.append([latest - peak(logs), latest - logs.mean()])
        recency.append(np.exp((years[-1] - last) / _FADING))
        lengths.append(years.size * recency[-1])
    if not rows:
        return {}
    over_peak, over_mean = np.average(rows, axis=0, weights=lengths).tolist()
    return dict(zip(INDEX, [over_peak, over_mean * float(max(recency))], strict=True))
