"""What pooling did to each stock: its separate and pooled fits, side by side."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayes_assess.advice.summary import checked_fit, marked
from bayes_assess.errors import ConvergenceWarning, InputError
from bayes_assess.inference.refits import run_refits
from bayes_assess.inference.result import Fit
from bayes_assess.models.base import Model
from bayes_assess.models.multi_stock import MultiStock
from bayes_assess.parallel import Failure

#: The limit and the target of Punt et al. (2011), as shares of the unfished level.
LIMIT, TARGET = 0.2, 0.48
#: A stock conflicts with its pool if it moves this many of its own SDs, or if it probably strays
#: from the trend by this multiple of what a typical stock does.
MAX_SHIFT, MAX_STRAYING = 2.0, 2.0


@dataclass(frozen=True, eq=False)
class PoolingEffect:
    """The result of `pooling_effect`.

    Attributes
    ----------
    table : pandas.DataFrame
        Two rows a stock, "separate" and "pooled", about depletion in its last catch year: ``stock,
        fit, has_data, q2.5, q50, q97.5, cv, below_limit, below_target, converged, overfished,
        follows, shift``. `follows` is the probability that it follows its trend, or the least if it
        has several. `shift` is the change in the median, in SDs of the separate fit.
    conflicts : list of str
        A sentence for each conflict between a stock and its pool.
    separate : mapping
        Each stock's fit alone, by name.
    """

    table: pd.DataFrame
    conflicts: list[str]
    separate: Mapping[str, Fit]


def pooling_effect(
    fit: Fit,
    separate: Mapping[str, Fit] | None = None,
    *,
    workers: int | None = None,
    client: Any = None,
) -> PoolingEffect:
    """Compare each stock of a multi-stock fit with the same model fitted alone.

    Parameters
    ----------
    fit : Fit
        The fit of a `MultiStock` model.
    separate : mapping, optional
        Any of those fits that you already have, by name. The rest are made here, with each model's
        default settings.
    workers : int, optional
        The number of local processes for the refits.
    client : object, optional
        A Dask client, or the address of a scheduler, to use in place of local processes.

    Returns
    -------
    PoolingEffect
        Each stock's depletion either way, and any conflicts.
    """
    model = checked_fit(fit).model
    if not isinstance(model, MultiStock):
        raise InputError("pooling_effect takes the fit of a MultiStock model.")
    if model.extension.terms and not separate:
        raise InputError(
            "A stock alone would lack the terms added to the pool. Give separate fits."
        )
    alone = dict(separate or {})
    for name, given in alone.items():
        if (
            name not in model.stocks
            or MultiStock({name: checked_fit(given).model}).stocks[name] != model.stocks[name]
        ):
            raise InputError(f"The separate fit '{name}' is not of that stock's model.")
    missing = [name for name in model.stocks if name not in alone]
    tasks = [(model.stocks[name], fit.settings.seed, fit.settings.cores) for name in missing]
    for name, result in zip(
        missing, run_refits(_fitted, tasks, fit.settings, workers, client), strict=True
    ):
        if isinstance(result, Failure):
            raise InputError(f"'{name}' cannot be fitted alone: {result.message}")
        alone[name] = result
    rows, conflicts = [], straying(fit)
    for name, pooled in fit.stocks.items():
        before, after = _summary(alone[name]), _summary(pooled)
        shift = (after["q50"] - before["q50"]) / before.pop("sd")
        del after["sd"]
        weights = [weight for (_, stock), weight in following(fit).items() if stock == name]
        after["follows"] = min(weights, default=float("nan"))
        rows += [
            {"stock": name, "fit": "separate", **before},
            {"stock": name, "fit": "pooled", **after, "shift": shift},
        ]
        if after["has_data"] and abs(shift) > MAX_SHIFT:
            conflicts.append(
                f"Pooling moves the depletion of '{name}' from {before['q50']:.2f} to "
                f"{after['q50']:.2f}, which is {abs(shift):.1f} SDs of what its own data say."
            )
    table = pd.DataFrame(rows)
    table = marked(table.drop(columns="stock"), table["stock"], fit.convergence_warning())
    return PoolingEffect(table, conflicts, {name: alone[name] for name in model.stocks})


def _fitted(task: tuple[Model, int, int | None]) -> Fit:
    from bayes_assess.inference.fitting import fit

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the table says so
        return fit(task[0], seed=task[1], cores=task[2], progress=False)


def _summary(fit: Fit) -> dict[str, Any]:
    last = fit.posterior.sel(year=fit.model.stock.years[-1])
    draws = last["depletion"].to_series()
    return {
        "has_data": any(getattr(fit.model.stock, k, ()) for k in ("indices", "series", "samples")),
        **dict(zip(["q2.5", "q50", "q97.5"], draws.quantile([0.025, 0.5, 0.975]), strict=True)),
        "sd": draws.std(),
        "cv": draws.std() / draws.mean(),
        "below_limit": (draws < LIMIT).mean(),
        "below_target": (draws < TARGET).mean(),
        "converged": fit.converged,
        "overfished": float((last["B_over_BMSY"] < 1).mean()),
    }


def following(fit: Fit) -> dict[tuple[str, str], float]:
    """Return the posterior probability that a stock follows a trend, by the pool and the stock."""
    return {
        (joined.label, name): float(weight)
        for joined in vars(fit.model)["joined"]
        if joined.follows
        for name, weight in fit.posterior[f"{joined.label}_follows"]
        .mean(("chain", "draw"))
        .to_series()
        .items()
    }


def straying(fit: Fit) -> list[str]:
    """Name each stock that has left a pooled trend."""
    left = {key: weight for key, weight in following(fit).items() if weight < 0.5}
    sentences = [
        f"'{name}' does not follow the trend of {label}, with a probability of {1 - weight:.0%}. "
        "It borrows little from the pool, and lends little to it."
        for (label, name), weight in left.items()
    ]
    own = [name for name in fit.model.quantities if name.endswith("_own_sd")]
    for label in (name.removesuffix("_own_sd") for name in own if name in fit.posterior):
        ratios = fit.posterior[f"{label}_own_sd"] / fit.posterior[f"{label}_sd"]
        sentences += [
            f"'{name}' does not follow the trend of {label}: its F strays {ratio:.1f} times as far "
            "as a typical stock's. It borrows little from the pool, and lends little to it."
            for name, ratio in ratios.median(("chain", "draw")).to_series().items()
            if ratio > MAX_STRAYING and (label, name) not in left
        ]
    return sentences
