"""Fitting the meta-analysis of status to assessed stocks."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import signal

from bayes_assess.data.stock import Index
from bayes_assess.data.tables.grids import Source
from bayes_assess.errors import InputError
from bayes_assess.meta_analysis.status_tables import Assessed, read_assessed
from bayes_assess.priors import multilevel, status_predictors
from bayes_assess.priors.assessed_stocks import FEWEST_YEARS, AssessedStocks

FEWEST_STOCKS = 12
LEVELS = ("region", "order", "family", "genus")
_CATCH = ("last_catch", "recent_catch", "mean_catch", "roughness")
#: Each regression's predictors of the mean, and those of them that also predict the variance.
_PREDICTORS = {
    "status": (_CATCH, ("last_catch", "roughness")),
    "status_with_index": (_CATCH + status_predictors.INDEX, ("roughness", "index_over_peak")),
    "initial_status": (("first_catch",), ("first_catch",)),
    "MSY_over_peak": (("mean_catch", "roughness"), ("mean_catch",)),
    "process_sd": (("roughness",), ()),
}
#: A stock is also seen as it stood these many years before. Its weight halves in `_HALF_LIFE`.
_LAGS, _HALF_LIFE = range(0, 17, 2), 4
_SIMULATED_INDICES = 3
#: An MSY this many times above or below the peak catch is in another unit, or of another area.
_ODD_MSY = 20


def fit_status(series: Source, stocks: Source | None = None, *, source: str = "") -> AssessedStocks:
    """Learn from assessed stocks how status follows from catches, an index, taxon and region.

    Parameters
    ----------
    series : path or pandas.DataFrame
        A row for each `stock` and `year`, with `catch`, `B_over_BMSY` and perhaps `total_biomass`
        in the unit of the catch. At least 12 stocks need 10 unbroken years of catch that end with
        a status. No survey or CPUE is read, as those are often the assessment's own biomass.
    stocks : path or pandas.DataFrame, optional
        A row for each `stock`, with any of `species`, `family`, `order`, `region`, `MSY` and
        `Btrigger`. Where that (or `ices_region`) is true, status is against MSY B_trigger, which is
        taken as half of B_MSY.
    source : str, optional
        The credit that its priors will carry.

    Returns
    -------
    AssessedStocks
        Give it to a model as `assessed_stocks`. A regression that has under 12 stocks, such as that
        of MSY, is taken from the meta-analysis that ships.
    """
    assessed = read_assessed(series, stocks)
    if len(assessed) < FEWEST_STOCKS:
        raise InputError(
            f"Only {len(assessed)} stocks have {FEWEST_YEARS} unbroken years of catch that end "
            f"with a status. At least {FEWEST_STOCKS} are needed."
        )
    return fitted(records(assessed), source or "The analyst's own assessed stocks")


def records(assessed: Sequence[Assessed]) -> pd.DataFrame:
    """Return the rows of every regression. A stock's rows in one have a total weight of 1."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(
        {"stock": stock.name, "weight": 1.0, **dict.fromkeys(LEVELS, ""), **stock.groups, **row}
        for stock in assessed
        for row in _rows(stock, rng)
    )
    rows["weight"] /= rows.groupby(["regression", "stock"])["weight"].transform("sum")
    return rows


def fitted(rows: pd.DataFrame, source: str) -> AssessedStocks:
    """Fit each regression to its rows."""
    regressions = {}
    for name, (predictors, of_variance) in _PREDICTORS.items():
        own = rows[rows["regression"] == name]
        # Regions differ in when their series begin, which the first catch shows better.
        levels = () if name == "initial_status" else LEVELS
        if own["stock"].nunique() >= FEWEST_STOCKS:
            regressions[name] = multilevel.fitted(own, predictors, of_variance, levels)
    return AssessedStocks(source, tuple(sorted(set(rows["region"]) - {""})), regressions)


def _rows(stock: Assessed, rng: np.random.Generator) -> Iterator[dict[str, object]]:
    for lag in _LAGS:
        end = stock.years.size - lag
        years, catch, status = stock.years[:end], stock.catch[:end], stock.status[:end]
        if end < FEWEST_YEARS or np.trim_zeros(catch, "f").size < FEWEST_YEARS:
            break
        if np.isnan(status[-1]):
            continue
        row: dict[str, object] = {
            "response": np.cbrt(status[-1]),
            "weight": 0.5 ** (lag / _HALF_LIFE),
        }
        row |= status_predictors.of_catch(catch)
        yield row | {"regression": "status"}
        for _ in range(_SIMULATED_INDICES):
            if seen := status_predictors.of_indices(_simulated(years, status, rng), years[-1]):
                yield row | seen | {"regression": "status_with_index"}
    MSY = stock.MSY / status_predictors.peak(stock.catch)
    whole = {
        "initial_status": np.log(stock.status[0]),
        "MSY_over_peak": np.log(MSY) if 1 / _ODD_MSY < MSY < _ODD_MSY else np.nan,
        "process_sd": np.log(max(process_sd(stock), 0.01)),
    }
    for name, response in whole.items():
        if np.isfinite(response):
            yield {
                "regression": name,
                "response": response,
                **status_predictors.of_catch(stock.catch),
            }


def _simulated(years: np.ndarray, status: np.ndarray, rng: np.random.Generator) -> list[Index]:
    """Return an index that strays from the assessed biomass about as real ones do."""
    seen = np.flatnonzero(~np.isnan(status))[-rng.integers(8, 50) :]
    seen = seen[: seen.size - rng.choice([0, 0, 0, 0, 1, 3])]
    if seen.size < status_predictors.FEWEST_VALUES:
        return []
    noise = signal.lfilter([0.9], [1, -0.45], rng.standard_normal(seen.size + 10))[10:]
    logs = rng.normal(0.9, 0.3) * np.log(status[seen]) + rng.lognormal(np.log(0.3), 0.4) * noise
    return [Index("simulated", years[seen], np.exp(logs))]


def process_sd(stock: Assessed) -> float:
    """Return the yearly SD that gives the five-year swings of production about its mean curve."""
    before, after, catch = stock.biomass[:-1], stock.biomass[1:], stock.catch[:-1]
    known = (before > 0) & (after > 0)
    if known.sum() < 20 or np.median(catch[known] / before[known]) > 1:
        return np.nan
    size, growth = np.log(before[known]), np.log((after + catch)[known] / before[known])
    size -= size.mean()
    errors = growth - growth.mean() - size * (size @ growth) / (size @ size + 1e-12)
    return float(np.convolve(errors, np.ones(5), "valid").std() / np.sqrt(5))
