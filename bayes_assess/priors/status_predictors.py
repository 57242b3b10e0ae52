"""What the shape of a catch series, and of an index, says about a stock. All are free of units."""

from collections.abc import Sequence

import numpy as np

from bayes_assess.data.stock import Index

CATCH = ("last_catch", "recent_catch", "mean_catch", "roughness", "first_catch")
INDEX = ("index_over_peak", "index_over_mean", "index_over_first", "unseen_catch")
FEWEST_VALUES = 5
#: Added to a catch over the peak, so that a closed fishery has a logarithm.
_FLOOR = 0.02
#: An index that ended this many years ago counts 1/e as much as one that is up to date.
_FADING = 5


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


def of_indices(years: np.ndarray, catch: np.ndarray, indices: Sequence[Index]) -> dict[str, float]:
    """Return the log of the latest level of the indices over their peak, mean and first level.

    `unseen_catch` is the share of all the catch that was taken before they began. Each index counts
    by its length. The result is empty if none is long enough.
    """
    rows, lengths, recency = [], [], []
    for index in indices:
        seen = index.years <= years[-1]
        if seen.sum() < FEWEST_VALUES:
            continue
        when, logs = index.years[seen], np.log(index.values[seen])
        latest = np.average(logs, weights=0.5 ** (when[-1] - when))
        before = catch[years < when[0]].sum() / catch.sum()
        rows.append([latest - peak(logs), latest - logs.mean(), latest - logs[:5].mean(), before])
        recency.append(np.exp((when[-1] - years[-1]) / _FADING))
        lengths.append(when.size * recency[-1])
    if not rows or max(recency) < np.exp(-4):
        return {}
    found = np.average(rows, axis=0, weights=lengths)
    found[1:3] *= max(recency)
    return dict(zip(INDEX, found.tolist(), strict=True))
