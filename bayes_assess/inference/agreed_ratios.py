"""A fit's draws and statistics, with biomass and F as ratios to agreed reference points."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from bayes_assess.biology.agreed import RATIOS

#: A point so many times above the highest median of any year, or below the lowest, is suspect.
_FAR = 20
_SCALED = ["mean", "sd", "q2.5", "q50", "q97.5"]


def _ratios(posterior: xr.Dataset, points: Mapping[str, float]) -> list[tuple[str, str, float]]:
    """Return each ratio's name, numerator and denominator."""
    biomass = "ssb" if "ssb" in posterior else "biomass"
    return [
        (ratio, "F" if name.startswith("F") else biomass, points[name])
        for name, ratio in RATIOS.items()
        if name in points
    ]


def posterior(estimated: xr.Dataset, points: Mapping[str, float]) -> xr.Dataset:
    """Return the draws with a ratio to each point, in place of any to the fit's own."""
    return estimated.assign(
        {ratio: estimated[of] / point for ratio, of, point in _ratios(estimated, points)}
    )


def statistics(table: pd.DataFrame, draws: xr.Dataset, points: Mapping[str, float]) -> pd.DataFrame:
    """Return a fit's statistics, changed as `posterior` changes its draws."""
    if not points:
        return table
    parts = dict(list(table.groupby("quantity", sort=False)))
    for ratio, of, point in _ratios(draws, points):
        parts[ratio] = parts[of].assign(quantity=ratio, **(parts[of][_SCALED] / point))
    return pd.concat(parts.values(), ignore_index=True)


def far_from(draws: xr.Dataset, points: Mapping[str, float]) -> list[str]:
    """Name each point of biomass that is unlike any year's, as one in another unit would be."""
    named = {name: value for name, value in points.items() if name.startswith("B")}
    if not named:
        return []
    medians = draws["ssb" if "ssb" in draws else "biomass"].median(("chain", "draw"))
    low, high = float(medians.min()), float(medians.max())
    return [
        f"{name} is {value:,.10g}, but the stock has ranged from {low:,.6g} to {high:,.6g}. Is it "
        "in the unit of the catch?"
        for name, value in named.items()
        if not low / _FAR < value < high * _FAR
    ]
