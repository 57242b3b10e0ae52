"""The first of two stages: learning from data-rich stocks what a data-poor one can borrow."""

import os
import warnings
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from bayes_assess.data.donors import Donor, read_donors
from bayes_assess.data.donors.columns import SPELLINGS
from bayes_assess.data.stock import sorted_years
from bayes_assess.data.tables.table import plain
from bayes_assess.errors import ConvergenceWarning, InputError, InputWarning, located, unknown
from bayes_assess.inference import convergence, donors, nuts
from bayes_assess.inference.result import Fit
from bayes_assess.inference.settings import Settings
from bayes_assess.models.components import variables
from bayes_assess.models.multi_stock import members, trends
from bayes_assess.models.multi_stock.joined import Joined
from bayes_assess.models.multi_stock.pool import Pool
from bayes_assess.models.multi_stock.shared import Learnt, SharedPrior
from bayes_assess.priors import beta, level, lognormal
from bayes_assess.priors.scales import Scale
from bayes_assess.priors.trend import Trend

# The trend is fitted to this many posterior draws of the stocks' F, and the results are mixed.
_IMPUTATIONS = 8
# Tables give no correlations, but the errors of an assessment last for years.
_ERROR_AUTOCORRELATION = 0.8
_QUANTITIES = {spelling for spellings in SPELLINGS.values() for spelling in spellings}
#: Two assessments whose log F differs with a smaller SD than this are one and the same.
_SAME = 0.005


def shared_prior(
    stocks: Any,
    pools: Iterable[Pool | Mapping[str, Any] | str] | Pool | str = "f_trend",
    *,
    seed: int | None = None,
) -> SharedPrior:
    """Learn from fitted stocks what `pools` name, as a prior for other stocks. Nothing flows back.

    A default or library prior, or one that the stocks repeat, counts once, not once for each stock.

    Parameters
    ----------
    stocks : Fit or list or mapping or path
        A multi-stock fit, a list of fits, or a mapping from names to fits. For a trend or a level,
        a stock may instead be a `Donor` from any assessment. Give what `read_donors` returns, or
        the paths or table that it reads. For a trend, a pandas Series of exact F by year will do.
    pools : list of Pool or mapping or str or Pool or str, optional
        As for `MultiStock`, except that recruitment cannot be carried this way.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    SharedPrior
        Priors and trends to `apply` to another stock's model.
    """
    sources = _sources(stocks)
    seed, found, values = Settings.given(seed=seed).seed, [], []
    for pool in map(Pool.of, [pools] if isinstance(pools, Pool | Mapping | str) else pools):
        if pool.what == "recruitment" or pool.form or pool.learnt:
            raise InputError("A shared prior takes no recruitment pool, fixed penalty or trend.")
        for name in set(pool.stocks or ()) - sources.keys():
            raise unknown("stock", name, sources)
        chosen = {name: sources[name] for name in pool.stocks or sources}
        if isinstance(pool.follows, Mapping):
            raise InputError("follows is of the stock that borrows, so give it to apply.")
        names = [
            k + " (NOT CONVERGED)" * (isinstance(v, Fit) and not v.converged)
            for k, v in chosen.items()
        ]
        source = f"Learnt from {'; '.join(names)}"
        if pool.what == "f_trend":
            trend = _trend(pool, chosen, source, seed)
            fixed = pool.sd if isinstance(pool.sd, float) else None
            follows = pool.follows if isinstance(pool.follows, float) else None
            found.append(
                Pool("f_trend", fleet=pool.common_fleet, sd=fixed, follows=follows, trend=trend)
            )
            source = trend.source
        elif pool.what == "f_level":
            relative = [_relative_F(pool, *pair) for pair in chosen.items()]
            with np.errstate(divide="ignore"):
                _refuse_copies(chosen, [(years, np.log(draws)) for years, draws in relative])
            latest = max(years[-1] for years, _ in relative)
            for name, (years, _) in zip(chosen, relative, strict=True):
                if (years > latest - level.YEARS).sum() < level.FEWEST:
                    warnings.warn(
                        f"'{name}' has under {level.FEWEST} values of F/F_MSY in the {level.YEARS} "
                        f"years to {latest}, so it lends nothing to the level of those years.",
                        InputWarning,
                        stacklevel=2,
                    )
            learnt, sd = level.learnt(relative, pool.strength("").value, source)
            found.append(Pool("f_level", sd=sd, level=learnt))
        else:
            values.append(_value(pool, chosen, source))
        if "NOT CONVERGED" in source:
            warnings.warn(f"{pool.what}: {source}", ConvergenceWarning, stacklevel=2)
    return SharedPrior(tuple(found), tuple(values))


def _sources(stocks: Any) -> dict[str, Any]:
    if isinstance(stocks, pd.DataFrame):  # otherwise its columns are the F of stocks, by year
        headings = {plain(str(heading)).replace("_", "") for heading in stocks.columns}
        if "year" in headings and stocks.index.name is None:
            stocks = read_donors(stocks)
        elif headings & _QUANTITIES:
            stocks = read_donors(stocks if "year" in headings else stocks.reset_index(names="year"))
    if isinstance(stocks, Mapping | pd.DataFrame):
        pairs = [(str(name), _one(name, entry)) for name, entry in stocks.items()]
    else:
        is_list = isinstance(stocks, Iterable) and not isinstance(stocks, str)
        pairs = [pair for item in (stocks if is_list else [stocks]) for pair in _named(item)]
    if len(dict(pairs)) < len(pairs):
        raise InputError("Two stocks have the same name. Give a mapping from names to stocks.")
    if not pairs:
        raise InputError("shared_prior needs stocks to learn from.")
    return dict(pairs)


def _named(item: object) -> list[tuple[str, Any]]:
    if isinstance(item, Fit | Donor):
        return list(item.stocks.items()) if isinstance(item, Fit) else [(item.name, item)]
    if isinstance(item, str | os.PathLike | pd.DataFrame):
        return list(read_donors(item).items())
    raise InputError("shared_prior takes fits or donors, or a mapping from names to them.")


def _one(name: str, entry: object) -> Any:
    if isinstance(entry, Fit | Donor | pd.Series):
        return entry
    if not isinstance(entry, str | os.PathLike | pd.DataFrame):
        raise InputError(
            f"'{name}' must be a fit, a donor or a Series, not a {type(entry).__name__}."
        )
    first, *others = read_donors(entry).values()
    if others:
        raise InputError(f"The table of '{name}' holds several stocks. Give it without a name.")
    return first


def _relative_F(pool: Pool, name: str, source: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return a stock's pooled years, and draws (draw, year) of its F/F_MSY."""
    if isinstance(source, Fit):
        years = members.within(pool, source.model.stock.years)
        return years, source.posterior["F_over_FMSY"].sel(year=years).to_numpy().reshape(
            -1, years.size
        )
    if not isinstance(source, Donor) or np.isnan(source.F_over_FMSY).all():
        raise InputError(
            f"Learning f_level needs the F/F_MSY of '{name}'. Give read_donors its F_MSY, or leave "
            "it out of that pool's stocks."
        )
    return _imputed(pool, source, source.F_over_FMSY, ~np.isnan(source.F_over_FMSY))


def _refuse_copies(sources: Mapping[str, Any], series: list[tuple[np.ndarray, np.ndarray]]) -> None:
    """Refuse one assessment under two names, given each one's years and draws of log F."""
    means = {
        name: pd.Series(np.log(source.F), source.years)
        if isinstance(source, Donor)
        else pd.Series(logs.mean(axis=0), years)
        for (name, source), (years, logs) in zip(sources.items(), series, strict=True)
    }
    for first, second in combinations(means, 2):
        apart = (means[first] - means[second]).dropna()
        if apart.size >= 5 and apart.std() < _SAME < means[first][apart.index].std():
            raise InputError(
                f"'{first}' and '{second}' have the same F, but for its scale. One assessment must "
                "not count twice, so leave one out."
            )


def _imputed(
    pool: Pool, donor: Donor, values: np.ndarray, known: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the pooled years that are known, and draws of the values with their stated errors."""
    with located(f"The donor '{donor.name}'"):
        years = members.within(pool, donor.years[known])
    at, rng = np.isin(donor.years, years), np.random.default_rng(list(donor.name.encode()))
    if not (sd := np.nan_to_num(donor.F_log_sd[at])).any():
        return years, values[at][None]
    correlation = _ERROR_AUTOCORRELATION ** np.abs(years[:, None] - years)
    errors = rng.standard_normal((200, years.size)) @ np.linalg.cholesky(correlation).T
    return years, values[at] * np.exp(sd * errors)


def _value(pool: Pool, sources: Mapping[str, Any], source: str) -> Learnt:
    if not all(isinstance(stock_fit, Fit) for stock_fit in sources.values()):
        raise InputError(f"Learning {pool.what} needs fits, not tables of F.")
    found = members.members(pool, {name: fit.model for name, fit in sources.items()})
    scale, estimates = members.scale(found[0]), []
    for pooled in found:
        draws, owner = (
            sources[pooled.stock].posterior[pooled.parameter.name],
            pooled.parameter.member,
        )
        draws = draws if owner is None else draws.sel({draws.dims[2]: owner})
        estimates.append(scale.to_line(draws.to_numpy().ravel()))
    quantiles = donors.from_their_pool(
        list(sources.values()), [pooled.parameter for pooled in found], scale
    )
    if quantiles is None:
        priors = donors.general_priors([pooled.parameter for pooled in found], scale)
        given = list(map(donors.Donor, estimates, priors))
        quantiles = donors.new_stock(given, pool.strength("").value)
    prior = scale.from_draws(scale.from_line(quantiles), source)
    return Learnt(pool.what, pool.common_fleet, found[0].parameter.name, scale.name, prior)


def _log_F(pool: Pool, name: str, source: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return a stock's pooled years, and draws (draw, year) of its log F."""
    if isinstance(source, Donor):
        years, draws = _imputed(pool, source, source.F, source.F > 0)
        return years, np.log(draws)
    if isinstance(source, pd.Series):
        given = source.dropna().sort_index()
        if not (pd.api.types.is_numeric_dtype(given) and (given > 0).all()):
            raise InputError(f"The F of '{name}' must be numbers above zero, indexed by year.")
        years = members.within(pool, sorted_years(f"The F of '{name}'", given.index)[0])
        return years, np.log(given.loc[years].to_numpy(dtype=float))[None]
    member = members.member(pool, name, source.model)
    return member.years, np.log(members.fitted_F(member, source.posterior))


def _trend(pool: Pool, sources: Mapping[str, Any], source: str, seed: int) -> Trend:
    if len(sources) < 2:
        raise InputError("Learning how closely stocks follow a trend needs at least two of them.")
    years, draws = zip(*(_log_F(pool, *pair) for pair in sources.items()), strict=True)
    _refuse_copies(sources, list(zip(years, draws, strict=True)))
    every = np.arange(min(own[0] for own in years), max(own[-1] for own in years) + 1)
    unused: Any = None  # a series has no model
    shares = [
        members.Member(name, unused, years=own) for name, own in zip(sources, years, strict=True)
    ]
    joined, rng, runs, passed = Joined("trend", pool, shares), np.random.default_rng(seed), [], True
    for i in range(_IMPUTATIONS if max(map(len, draws)) > 1 else 1):
        place = rng.random()  # the same for all, so that the draws of a joint fit stay together
        with pm.Model(check_bounds=False) as model:
            variables.dimension("year", every)
            variables.dimension("trend_stock", list(sources))
            pm.Potential(
                "F",
                sum(
                    trends.densities(joined, [sample[int(place * len(sample))] for sample in draws])
                ),
            )
        length = 250 if max(map(len, draws)) > 1 else 1000
        settings = Settings(
            seed=seed + i, chains=2, draws=length, tune=150, progress=False, adaptation="curvature"
        )
        groups = nuts.sample(model, settings)
        runs.append(groups["posterior"])
        table = convergence.statistics(runs[-1], ["trend", "trend_sd", "trend_autocorrelation"])
        passed &= bool(
            table["r_hat"].max() <= 1.05 and groups["sample_stats"]["diverging"].mean() <= 0.01
        )
    mixed = xr.concat(runs, "chain").stack(sample=("chain", "draw"))
    logs = np.log(mixed["trend"].to_numpy())
    factor = np.linalg.cholesky(np.cov(logs) + 1e-6 * np.eye(every.size))
    sd, lasting = lognormal(median=pool.strength("").typical, log_sd=0.1), beta(alpha=2, beta=2)
    if "trend_autocorrelation" in mixed:
        sd = Scale().from_draws(mixed["trend_sd"].to_numpy(), "")
        lasting = Scale(0, 1).from_draws(mixed["trend_autocorrelation"].to_numpy(), "")
    source += "" if passed else " (the trend itself is NOT CONVERGED)"
    return Trend(int(every[0]), logs.mean(axis=1).round(5), factor.round(5), sd, lasting, source)
