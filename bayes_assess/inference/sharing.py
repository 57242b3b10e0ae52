"""The first of two stages: learning from data-rich stocks what a data-poor one can borrow."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from bayes_assess.data.stock import sorted_years
from bayes_assess.errors import ConvergenceWarning, InputError, unknown
from bayes_assess.inference import convergence, donors, nuts
from bayes_assess.inference.result import Fit
from bayes_assess.inference.settings import Settings
from bayes_assess.models.components import variables
from bayes_assess.models.multi_stock import members, trends
from bayes_assess.models.multi_stock.joined import Joined
from bayes_assess.models.multi_stock.pool import Pool
from bayes_assess.models.multi_stock.shared import Learnt, SharedPrior
from bayes_assess.priors import beta, lognormal
from bayes_assess.priors.scales import Scale
from bayes_assess.priors.trend import Trend

# The trend is fitted to this many posterior draws of the stocks' F, and the results are mixed.
_IMPUTATIONS = 8


def shared_prior(
    stocks: Fit | Iterable[Fit] | Mapping[str, Any],
    pools: Iterable[Pool | Mapping[str, Any] | str] | Pool | str = "f_trend",
    *,
    seed: int | None = None,
) -> SharedPrior:
    """Learn from fitted stocks what `pools` name, as a prior for other stocks. Nothing flows back.

    A default or library prior, or one that the stocks repeat, counts once, not once for each stock.

    Parameters
    ----------
    stocks : Fit or list of Fit or mapping
        A multi-stock fit, a list of fits, or a mapping from names to fits. For a trend, a stock may
        instead be a pandas Series of F by year from any assessment, which is taken as exact.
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
        if pool.what == "recruitment" or pool.form or pool.trend:
            raise InputError("A shared prior takes no recruitment pool, fixed penalty or trend.")
        for name in set(pool.stocks or ()) - sources.keys():
            raise unknown("stock", name, sources)
        chosen = {name: sources[name] for name in pool.stocks or sources}
        names = [
            k + " (NOT CONVERGED)" * (isinstance(v, Fit) and not v.converged)
            for k, v in chosen.items()
        ]
        source = f"Learnt from {'; '.join(names)}"
        if pool.what == "f_trend":
            trend = _trend(pool, chosen, source, seed)
            fixed = pool.sd if isinstance(pool.sd, float) else None
            found.append(Pool("f_trend", fleet=pool.common_fleet, sd=fixed, trend=trend))
            source = trend.source
        else:
            values.append(_value(pool, chosen, source))
        if "NOT CONVERGED" in source:
            warnings.warn(f"{pool.what}: {source}", ConvergenceWarning, stacklevel=2)
    return SharedPrior(tuple(found), tuple(values))


def _sources(stocks: Any) -> dict[str, Any]:
    if isinstance(stocks, Mapping | pd.DataFrame):
        pairs = [(str(name), stock_fit) for name, stock_fit in stocks.items()]
    else:
        fits = list(stocks) if isinstance(stocks, Iterable) else [stocks]
        if not all(isinstance(fit, Fit) for fit in fits):
            raise InputError("shared_prior takes fits, or a mapping from names to fits or series.")
        pairs = [pair for fit in fits for pair in fit.stocks.items()]
    if len(dict(pairs)) < len(pairs):
        raise InputError("Two stocks have the same name.")
    for name, entry in pairs:
        if not isinstance(entry, Fit | pd.Series):
            raise InputError(f"'{name}' must be a fit or a Series, not a {type(entry).__name__}.")
    return dict(pairs)


def _value(pool: Pool, sources: Mapping[str, Any], source: str) -> Learnt:
    if not all(isinstance(stock_fit, Fit) for stock_fit in sources.values()):
        raise InputError(f"Learning {pool.what} needs fits, not series of F.")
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
                "F", trends.density(joined, [sample[int(place * len(sample))] for sample in draws])
            )
        settings = Settings(
            seed=seed + i, chains=2, draws=400, tune=200, progress=False, adaptation="curvature"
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
