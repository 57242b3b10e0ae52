"""Estimates by year, as the columns of a body's tables."""

import numpy as np
import pandas as pd
import xarray as xr

LEVELS = (0.5, 0.025, 0.975)


def with_interval(name: str, draws: xr.DataArray) -> pd.DataFrame:
    """Return the median of (draw, year) as `name`, and its 95% interval as its low and high."""
    levels = np.quantile(draws.to_numpy(), LEVELS, axis=0).T
    years = pd.Index(draws["year"].to_numpy(), name="year")
    return pd.DataFrame(levels, years, [name, f"{name}_low", f"{name}_high"])
