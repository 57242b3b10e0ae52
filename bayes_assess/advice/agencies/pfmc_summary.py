"""The tables of a West Coast executive summary that describe the past and the reference points."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_assess.advice import equilibrium
from bayes_assess.advice.agencies.yearly import LEVELS, with_interval
from bayes_assess.advice.conditioning import population
from bayes_assess.advice.ensembles import Ensemble
from bayes_assess.advice.projector import joined
from bayes_assess.advice.risk import probability
from bayes_assess.advice.rules import PFMC
from bayes_assess.inference.result import Fit

YEARS = 10


def tables(source: Ensemble, rule: PFMC, rows: Mapping[str, np.ndarray]) -> dict[str, pd.DataFrame]:
    """Return the tables by name. A model without ages has none of recruitment."""
    stock = source.base_fit.model.stock
    years = stock.years[-YEARS:][np.isin(stock.years[-YEARS:], source.mixed("F")["year"])]

    def recent(*names: str, last: int = 1) -> pd.DataFrame:
        period = slice(years[0], years[-1] + last)
        known = [name for name in names if source.has(name) or name == "ssb"]
        return pd.concat(
            [with_interval(k, source.mixed(k).sel(year=period)) for k in known], axis=1
        )

    fleets = {f"catch[{name}]": own for name, own in stock.fleets.items() if len(stock.fleets) > 1}
    catches = pd.DataFrame(fleets | {"catch": stock.catch}, pd.Index(stock.years, name="year"))
    found = {"recent_catches": catches.loc[years], "recent_biomass": recent("ssb", "depletion")}
    if source.has("recruits"):
        found["recent_recruitment"] = recent("recruits", "recruitment_deviation")
    caught = [
        np.tile(source.fits[name].model.stock.catch[-years.size :], (own.size, 1))
        for name, own in source.draw_rows().items()
    ]
    rate = np.concatenate(caught) / source.mixed("biomass").sel(year=years)
    parts = [recent("F_over_FMSY", last=0), with_interval("exploitation_rate", rate)]
    if all("F_at_age" in fit.posterior for fit in source.fits.values()):
        values = np.concatenate([_spr(source.fits[k], own, years) for k, own in rows.items()])
        spr = xr.DataArray(values, {"year": years}, ("draw", "year"))
        parts[0] = with_interval("SPR", spr)
        if rule.spr:
            parts[0] = with_interval("fishing_intensity", (1 - spr) / (1 - rule.spr)).join(parts[0])
            share, error = probability((spr < rule.spr).to_numpy(), rows)
            parts.append(pd.DataFrame({"above_proxy": share, "mcse": error}, parts[0].index))
    found["recent_exploitation"] = pd.concat(parts, axis=1)
    found = {name: table.reset_index() for name, table in found.items()}
    points = joined([_points(source.fits[name], own, rule) for name, own in rows.items()])
    listed = [(*key.split(":"), *np.quantile(draws, LEVELS)) for key, draws in points.items()]
    columns = ["basis", "quantity", "value", "low", "high"]
    return found | {"reference_points": pd.DataFrame(listed, columns=columns)}


def _draws(fit: Fit, name: str, rows: np.ndarray, **at: Any) -> np.ndarray:
    values = fit.posterior[name].sel(at).to_numpy()
    return values.reshape(-1, *values.shape[2:])[rows].astype(float)


def _spr(fit: Fit, rows: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Return the spawning potential ratio (draw, year) under each year's own F and biology."""
    if "SPR" in fit.posterior:
        return _draws(fit, "SPR", rows, year=years)
    setup, M = fit.model.setup, _draws(fit, "M", rows)[:, None, None]  # type: ignore[attr-defined]
    fishing = _draws(fit, "F_at_age", rows, catch_year=years).swapaxes(0, 1)
    return np.column_stack(
        [
            equilibrium.spr(M * setup.M_pattern[step], F, setup.spawning[step])
            for step, F in zip(years - setup.stock.years[0], fishing, strict=True)
        ]
    )


def _points(fit: Fit, rows: np.ndarray, rule: PFMC) -> dict[str, np.ndarray]:
    """Return the draws of each row, by its basis and quantity."""
    stock, has_ages = population(fit, rows), "recruits" in fit.posterior
    found = {"Unfished:ssb": stock.B0}
    if has_ages:
        unfished = equilibrium.at(stock, np.zeros(rows.size), bycatch=False)
        found |= {f"Unfished:{key}": unfished[key] for key in ("total_biomass", "recruits")}
    found |= {f"In {stock.year}:ssb": stock.biomass}
    found |= {f"In {stock.year}:depletion": stock.biomass / stock.B0}
    targets = {f"Target of {rule.trigger:.0%} of unfished": stock.F_depletion(rule.trigger)}
    if rule.spr:
        targets[f"Proxy of SPR {rule.spr:.0%}"] = stock.F_spr(rule.spr)
    is_proxy = "proxy" in fit.model.quantities["F_MSY"].definition
    targets["The model's proxy for MSY" if is_proxy else "Estimated MSY"] = stock.F_MSY
    for basis, F in targets.items():
        if has_ages:
            own = equilibrium.at(stock, F)
            own = {key: own[key] for key in ("ssb", "SPR", "exploitation_rate", "yield")}
        else:
            biomass = stock.B_MSY if F is stock.F_MSY else rule.trigger * stock.B0
            own = {"ssb": biomass, "exploitation_rate": F, "yield": F * biomass}
        found |= {f"{basis}:{key}": draws for key, draws in own.items()}
    return found
