"""How an integrated model fits its compositions, summed over each year's samples and sexes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

_DRAWS = ("chain", "draw")


class SampleFit(NamedTuple):
    """One series of compositions."""

    label: str
    #: The observed `value` and the `fitted` share of each `year` and `bin`.
    table: pd.DataFrame
    #: Each year's total input sample size, and the means for one sample.
    sizes: np.ndarray
    input_size: float
    effective_size: float
    weight: float


def by_series(fit: Any) -> Iterator[SampleFit]:
    """Yield each series. Bins that were merged into one class share it equally."""
    structure, start = fit.model.setup.integrated, 0
    for own in structure.of("composition"):
        classes, rows = structure.classes[id(own)], slice(start, start := start + own.years.size)
        fitted = fit.posterior["expected_composition"][:, :, rows].mean(_DRAWS).to_numpy()
        years, in_year = np.unique(own.years, return_inverse=True)
        sizes = np.bincount(in_year, own.sizes)
        mix = (in_year == np.arange(years.size)[:, None]) * own.sizes / sizes[:, None]
        year, bins = np.meshgrid(years, own.bins, indexing="ij")
        columns = {"year": year, "bin": bins} | {
            name: mix @ _by_bin(shares, classes.places)
            for name, shares in (("value", classes.observed), ("fitted", fitted))
        }
        table = pd.DataFrame({"series": own.label} | {k: v.ravel() for k, v in columns.items()})
        weight = _weight(fit, own.dispersion) if own.dispersion else own.weight
        effective = weight * own.sizes.mean() + (1 - weight) * bool(own.dispersion)
        yield SampleFit(own.label, table, sizes, own.sizes.mean(), effective, weight)


def _by_bin(shares: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Turn (row, class) into (row, bin)."""
    rows = []
    for share, own in zip(shares, places, strict=True):
        cells = np.bincount(own[own >= 0])
        rows.append(np.where(own >= 0, share[own] / cells[own], 0).sum(axis=0))
    return np.array(rows)


def _weight(fit: Any, dispersion: str) -> float:
    draws = fit.posterior["dispersion_parameter"].median(_DRAWS).to_series()
    return float(special.expit(draws[f"log theta {dispersion}"]))
