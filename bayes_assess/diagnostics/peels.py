"""Retrospective patterns and hindcasts: fitting again without the last years."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayes_assess.advice.summary import whole_fit
from bayes_assess.diagnostics.result import Diagnostic, Finding, combined, refit_check, verdict
from bayes_assess.errors import InputError
from bayes_assess.inference import pointwise
from bayes_assess.inference.refits import Refit, refit_settings, run_refits
from bayes_assess.inference.result import Fit
from bayes_assess.inference.settings import Settings
from bayes_assess.models.base import Model, switch
from bayes_assess.models.refitting import check_peels, parts
from bayes_assess.parallel import Failure

#: Hurtado-Ferro et al. (2015), for a long-lived and a short-lived species.
RHO_LIMITS = {False: (-0.15, 0.20), True: (-0.22, 0.30)}
#: The adjusted MASE floors the mean error of the naive forecast at this, as ss3diags does.
NAIVE_FLOOR = 0.1


class _Peel(NamedTuple):
    model: Model
    settings: Settings
    #: The last year of data that is kept.
    year: int
    #: One draw of the full fit.
    example: xr.Dataset


def retrospective(
    fit: Fit,
    peels: int = 5,
    *,
    short_lived: bool = False,
    workers: int | None = None,
    client: Any = None,
    **settings: Any,
) -> Diagnostic:
    """Refit without the last 1 to `peels` calendar years, and forecast each next index value.

    Mohn's rho is the mean over peels of (peel − full)/full, for medians in each peel's last year.
    That of biomass, and of B/B_MSY, must lie from −0.15 to 0.20, or −0.22 to 0.30 if `short_lived`.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    peels : int, optional
        The number of refits, each with one more year left out.
    short_lived : bool, optional
        Whether to use the wider limits on Mohn's rho.
    workers : int, optional
        The number of local processes for the refits.
    client : object, optional
        A Dask client, or the address of a scheduler, to use in place of local processes.
    **settings
        Changes to the fit's sampler settings. By default a peel takes half of the fit's draws,
        or 600 in all for a state-space model.

    Returns
    -------
    Diagnostic
        The table has Mohn's rho and MASE, and the details have each peel's trajectories and
        forecasts.
    """
    fit = whole_fit(fit).estimated
    models, limits = parts(fit.model), RHO_LIMITS[switch("short_lived", short_lived)]
    last = max(int(model.stock.years[-1]) for model in models.values())
    check_peels(fit.model, peels)
    halved = {"draws": max(fit.settings.draws // 2, min(fit.settings.draws, 500))}
    if fit.settings.adaptation == "state-space":  # its draws are nearly independent
        halved["draws"] = min(halved["draws"], 600 // fit.settings.chains)
    chosen = refit_settings(fit.settings, halved | settings)
    example = fit.posterior.isel(chain=0, draw=0)
    tasks = [
        _Peel(fit.model, replace(chosen, seed=chosen.seed + peel), last - peel, example)
        for peel in range(1, int(peels) + 1)
    ]
    results = run_refits(_fit_peel, tasks, chosen, workers, client)
    problems = {
        f"to {task.year}": result.message if isinstance(result, Failure) else result[0]
        for task, result in zip(tasks, results, strict=True)
    }
    done = [result[1] for result in results if not isinstance(result, Failure)]
    if not done:
        raise InputError(f"Every peel failed. The first: {results[0].message}")
    findings = {
        name: _finding(stock_fit, pd.concat([peel[prefix] for peel in done]), limits)
        for prefix, (name, stock_fit) in zip(models, fit.stocks.items(), strict=True)
    }
    shared = [refit_check("retrospective", problems)]
    return combined("retrospective", findings, len(models) > 1, shared)


def mohns_rho(peeled: np.ndarray, full: np.ndarray) -> float:
    """Return the mean relative difference. A year in which both are zero has none."""
    difference = np.divide(peeled - full, full, out=np.zeros(len(full)), where=peeled != full)
    return float(difference.mean())


def mase(forecasts: pd.DataFrame, floor: float = 0.0) -> float:
    """Return the scaled error of rows with `observed`, forecast (`q50`) and `naive` values."""
    model, naive = (np.abs(np.log(forecasts[c] / forecasts["observed"])) for c in ("q50", "naive"))
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.float64(model.mean()) / max(naive.mean(), floor))


def tracked(model: Model) -> list[str]:
    """Return the quantities to follow, the biomass of status first."""
    first = ["ssb", "recruits"] if "ssb" in model.quantities else ["biomass"]
    return [*first, "F", "B_over_BMSY", "F_over_FMSY"]


def _fit_peel(task: _Peel) -> tuple[str, dict[str, pd.DataFrame]]:
    """Return any problem with the sample, and each stock's paths and forecasts."""
    refit, models = Refit(task.model.as_of(task.year)), parts(task.model)
    kept, forecast = refit.added_before(task.year, task.example), {}
    sampled: dict[str, np.ndarray] = {}
    reported: dict[str, np.ndarray] = {}
    for prefix, model in models.items():
        ahead = 0
        for name, seen in model.observations().items():
            # A survey that runs a year beyond the catch does so in each peel too.
            lead = seen.groupby("series")["year"].transform("max") > model.stock.years[-1]
            kept[prefix + name] = (seen["year"] <= task.year + lead).to_numpy()
            known = seen["series"].isin(seen.loc[kept[prefix + name], "series"])
            due = seen[(seen["year"] == task.year + lead + 1) & seen["abundance"] & known]
            forecast[prefix, name] = due
            used = pd.concat([due, seen[kept[prefix + name] & seen["abundance"]]])
            ends = np.ceil(used["year"] + used["timing"]).astype(int)
            ahead = max([ahead, *(ends - task.year - 1)])
        # A value from within a later year cannot be fitted or forecast without that year's catch.
        sampled |= {prefix + k: v for k, v in model.peeled_data(task.year, ahead).items()}
        reported |= {prefix + k: v for k, v in model.peeled_data(task.year, 0).items()}
    refit.sample(task.settings, sampled, kept)

    refit.set_data(sampled)
    rng = np.random.default_rng(task.settings.seed)
    rows: dict[str, list[tuple[Any, ...]]] = {prefix: [] for prefix in models}
    for (prefix, name), due in forecast.items():
        draws = np.exp(refit.predict(prefix + name, rng)) if len(due) else np.empty(0)
        rows[prefix] += [
            ("forecast", series, year, *np.quantile(draws[:, at], [0.025, 0.5, 0.975]))
            for at, series, year in zip(due.index, due["series"], due["year"], strict=True)
        ]
    refit.set_data(reported)
    paths = refit.quantities([p + name for p, model in models.items() for name in tracked(model)])
    final = []
    for prefix, model in models.items():
        years = model.stock.years[model.stock.years <= task.year]
        for name in tracked(model):
            draws = paths[prefix + name].to_numpy()[..., : years.size]
            levels = np.quantile(draws, [0.025, 0.5, 0.975], axis=(0, 1)).T
            rows[prefix] += [("path", name, y, *q) for y, q in zip(years, levels, strict=True)]
            final.append(draws[..., -1])
    columns = ["kind", "quantity", "year", "q2.5", "q50", "q97.5"]
    tables = {p: pd.DataFrame(rows[p], columns=columns).assign(peel=task.year) for p in models}
    return refit.problem(np.stack(final, axis=2)), tables


def _finding(fit: Fit, peeled: pd.DataFrame, limits: tuple[float, float]) -> Finding:
    statistics, names = fit.statistics, tracked(fit.model)
    full = statistics[statistics["quantity"].isin(names)].astype({"year": int})
    full = full.loc[full["year"] <= fit.model.stock.years[-1], peeled.columns[1:-1]]
    medians = full.set_index(["quantity", "year"])["q50"]
    ends = peeled[(peeled["kind"] == "path") & (peeled["year"] == peeled["peel"])]
    rows, checks = [], []
    for name, end in ends.groupby("quantity", sort=False):
        rho = mohns_rho(end["q50"].to_numpy(), medians[name][end["year"]].to_numpy())
        rows.append(("mohns_rho", name, len(end), rho))
        if name in (names[0], "B_over_BMSY"):
            advice = (
                f"New data have tended to revise {name} {'down' if rho > 0 else 'up'}, so the "
                f"latest estimate may be too {'high' if rho > 0 else 'low'}. Look for a "
                "change in catchability, natural mortality or catch reporting."
            )
            passed = limits[0] <= rho <= limits[1]
            checks.append(verdict(f"mohns_rho[{name}]", rho, limits[rho > 0], passed, advice))
    forecasts = _with_observations(fit, peeled[peeled["kind"] == "forecast"])
    if len(forecasts):
        groups = [*forecasts.groupby("quantity", sort=False)]
        for name, group in groups + [("all series", forecasts)] * (len(groups) > 1):
            rows.append(("mase", name, len(group), mase(group)))
            rows.append(("adjusted_mase", name, len(group), mase(group, NAIVE_FLOOR)))
        advice = (
            "The model forecasts the indices no better than their last values do. A few forecasts "
            "are a noisy test; if more peels agree, do not lean on short-term projections."
        )
        checks.append(verdict("mase", mase(forecasts), 1.0, mase(forecasts) < 1, advice))
    table = pd.DataFrame(rows, columns=["measure", "of", "peels", "value"])
    details = [full.assign(kind="full"), peeled[peeled["kind"] == "path"], forecasts]
    return Finding(table, checks, pd.concat(details).astype({"peel": "Int64"}))


def _with_observations(fit: Fit, forecasts: pd.DataFrame) -> pd.DataFrame:
    """Add what was then observed, and the last value of the series before it."""
    if forecasts.empty:
        return forecasts
    points = pointwise.observations(fit).query("abundance").sort_values("year", kind="stable")
    data = fit.groups["observed_data"]
    pairs = zip(points["variable"], points["position"], strict=True)
    points["observed"] = np.exp([data[name].to_numpy()[at] for name, at in pairs])
    points["naive"] = points.groupby("series")["observed"].shift()
    known = points.rename(columns={"series": "quantity"})[["quantity", "year", "observed", "naive"]]
    return forecasts.merge(known, on=["quantity", "year"])
