"""The classes of each composition, once its sexes are summed and its tails merged."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayes_assess.data.age_series import SEXES, AgeSeries
from bayes_assess.data.age_stock import AgeStock
from bayes_assess.data.samples import COMBINED, FEMALE, JOINT, MALE, Samples
from bayes_assess.errors import InputError


class Classes(NamedTuple):
    """A series of compositions. The classes of each row come first, and then padding."""

    #: (row, sex, bin): the class that these fish count in, or -1.
    places: np.ndarray
    #: (row, class): the observed proportions, with the floor added.
    observed: np.ndarray
    counts: np.ndarray


def classes(samples: Samples) -> Classes:
    """Return the classes of each row."""
    places = np.array(
        [_row(samples, *pair) for pair in zip(samples.values, samples.sexes, strict=True)]
    )
    counts = places.max(axis=(1, 2)) + 1
    observed, (row, sex, at) = np.zeros((len(places), counts.max())), np.nonzero(places >= 0)
    np.add.at(observed, (row, places[row, sex, at]), samples.values[row, sex, at])
    observed /= observed.sum(axis=1, keepdims=True)
    observed += samples.floor * (np.arange(counts.max()) < counts[:, None])
    return Classes(places, observed / observed.sum(axis=1, keepdims=True), counts)


def _row(samples: Samples, values: np.ndarray, sex: int) -> np.ndarray:
    shares, places = values / values.sum(), np.full(values.shape, -1)
    unsexed = samples.unsexed if sex == JOINT else values.shape[1] * (sex == COMBINED)
    shares[0, :unsexed] += shares[1:, :unsexed].sum(axis=0)
    if sex != MALE:
        places[0] = _merged(samples, shares[0])
    if sex in (MALE, JOINT):
        places[1, unsexed:] = places.max() + 1 + _merged(samples, shares[1, unsexed:])
    places[1:, :unsexed] = places[0, :unsexed]
    return places


def _merged(samples: Samples, shares: np.ndarray) -> np.ndarray:
    """Return each bin's class. A sample with fish in only one bin keeps its tails."""
    first, last = 0, shares.size - 1
    if np.count_nonzero(shares) > 1:
        first = min(int(np.sum(np.cumsum(shares) <= samples.tail)), last)
        last -= max(int(np.sum(np.cumsum(shares[::-1]) <= samples.tail)), samples.merged)
    return np.arange(shares.size).clip(first, max(last, first)) - first


def of_series(series: AgeSeries, stock: AgeStock, is_dirichlet: bool) -> Samples:
    """Return a series from plain tables as samples."""
    is_fleet = series.name in stock.fleets
    common = Samples(
        name=series.name,
        kind="discard rate",
        years=series.years,
        values=series.values,
        timing=None if is_fleet else series.timing,
        growth_time=0.5 if is_fleet else series.timing,
        part=series.part,
    )
    if series.kind == "discard_rate" and series.se is not None:
        return replace(common, sd=series.se, is_lognormal=True)
    if not series.is_composition or series.by_weight:
        raise InputError(
            f"An integrated model cannot fit '{series.label}'. It takes compositions in numbers, "
            "and discard rates with standard errors."
        )
    values = np.zeros((series.years.size, stock.sexes, series.bins.size))
    values[:, int(series.sex == "male")] = series.values
    sex = {None: COMBINED, SEXES[0]: FEMALE, SEXES[1]: MALE}[series.sex]
    fields: dict[str, Any] = {
        "sizes": series.sample_size,
        "sexes": np.full(len(values), sex),
        "bins": series.bins,
    }
    if series.kind == "ages":
        error = np.eye(stock.ages.size) if stock.ageing_error is None else stock.ageing_error
        read = np.minimum(stock.ages, series.bins[-1]) if series.plus_group else stock.ages
        fields |= {
            "readings": [error @ (read[:, None] == series.bins)],
            "reading": [0] * len(values),
        }
    dispersion = series.label if is_dirichlet else None
    return replace(common, kind=series.kind, values=values, dispersion=dispersion, **fields)
