"""Forecasting each observation of a catch-at-age model from those before it.

The parameters are held at their medians, and the model is linearised in its random deviations about
their posterior means. A Kalman filter then takes the observations one at a time, which for normal
errors is exact in that linear model. A class of a composition is binomial or beta-binomial, given
the classes before it. That is mixed over the filter's normal for its logit,
whose moments it then updates.
"""

from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr
from scipy import linalg, special, stats
from scipy.linalg import blas

from bayes_assess.engine import normal_terms
from bayes_assess.engine.evaluate import evaluate, for_draws
from bayes_assess.engine.sampler import pieces
from bayes_assess.models.catch_at_age import CatchAtAge, proportions
from bayes_assess.models.catch_at_age.observations import compositions

_STEP = 1e-6
#: Standard normal quantiles, on which a logit is integrated.
_GRID = np.linspace(-5, 5, 81)


def residuals(model: CatchAtAge, posterior: xr.Dataset, rng: np.random.Generator) -> pd.DataFrame:
    """Return the `series`, `year`, `bin` and `residual` of each observation.

    The last class of a composition has none, nor has one with no fish left to fall in it.
    """
    graph = model.build()
    named = {parameter.name for parameter in model.parameters}
    random = [
        variable
        for variable in graph.free_RVs
        if variable.name.removesuffix("_estimated") not in named and normal_terms.of(variable)
    ]
    tables, outputs = zip(
        *(
            _classes(model, graph, posterior)
            if name == compositions.NAME
            else _normal(model, graph, name)
            for name in model.setup.rows
        ),
        strict=True,
    )
    standard = pt.concatenate([term.standardised() for v in random if (term := normal_terms.of(v))])
    (u, values), (by_u, slopes) = _linearised(
        graph, posterior, random, [standard, pt.concatenate(outputs)]
    )
    # As functions of the standardised deviations, whose prior is a standard normal.
    slopes = linalg.solve(by_u.T, slopes.T).T
    table = pd.concat(tables, ignore_index=True).assign(prior=values - slopes @ u)
    order = np.argsort(table["year"].to_numpy(), kind="stable")
    table.loc[order, "residual"] = _filtered(table.iloc[order], slopes[order], rng)
    return table[["series", "year", "bin", "residual"]]


def _linearised(
    graph: Any, posterior: xr.Dataset, random: list[Any], outputs: list[Any]
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return the outputs at the posterior's centre, and their slopes by the `random` variables."""
    centre = {
        variable: (np.mean if variable in random else np.median)(
            posterior[variable.name].to_numpy().astype(float), axis=(0, 1)
        )
        for variable in graph.free_RVs
    }
    for variable in graph.observed_RVs:
        centre[variable] = evaluate([graph.rvs_to_values[variable]], {}, 1)[0][0]
    moved = {variable: centre[variable] for variable in random}
    flat = np.concatenate([np.ravel(value) for value in moved.values()])
    points = pieces(flat + _STEP * np.eye(flat.size + 1, flat.size), moved)
    given = [
        points.get(v, np.broadcast_to(x, (flat.size + 1, *np.shape(x)))) for v, x in centre.items()
    ]
    found = for_draws(outputs, centre)(given)
    return [own[-1] for own in found], [(own[:-1] - own[-1]).T / _STEP for own in found]


def _normal(model: CatchAtAge, graph: Any, name: str) -> tuple[pd.DataFrame, Any]:
    """Return an observed variable's rows, and their standardised errors."""
    rows, term = model.setup.rows[name], normal_terms.of(graph[name])
    assert term is not None
    ending = (
        "" if name in ("log_numbers", "log_index") else name.removeprefix("log").replace("_", " ")
    )
    columns = {
        "series": rows["series"] + ending,
        "year": rows["year"],
        "bin": rows.get("age", np.nan),
    }
    return pd.DataFrame(columns).assign(
        fish=np.nan, left=np.nan, concentration=np.nan
    ), term.standardised()


def _classes(model: CatchAtAge, graph: Any, posterior: xr.Dataset) -> tuple[pd.DataFrame, Any]:
    """Return a row for each class but the last, and its expected logit among those that are left.

    Samples are rounded to whole fish: at their effective size, if not Dirichlet-multinomial.
    """
    name, tables, start = compositions.NAME, [], 0
    weights = posterior["composition_weight"].median(("chain", "draw")).to_series()
    expected = posterior[f"expected_{name}"].mean(("chain", "draw")).to_numpy() + proportions.FLOOR
    is_dirichlet, bins = (
        model.options["compositions"] == "dirichlet-multinomial",
        model.setup.rows[name]["bins"],
    )
    is_class = np.arange(bins.max()) < bins.to_numpy()[:, None]
    later = np.tri(bins.max(), k=-1)
    for series in compositions.series_of(model.stock):
        assert series.sample_size is not None
        w, sizes, count = weights[series.label], series.sample_size[:, None], series.bins.size
        total = np.round(sizes * (1 if is_dirichlet else w)).clip(1)
        upto = np.round(
            total * series.values.cumsum(axis=1) / series.values.sum(axis=1, keepdims=True)
        )
        fish, own = np.diff(upto, prepend=0), expected[start : start + len(sizes), :count]
        shares_left = own[:, ::-1].cumsum(axis=1)[:, ::-1]
        year, edge = np.meshgrid(series.years, series.bins, indexing="ij")
        columns = {"year": year, "bin": edge, "fish": fish, "left": total - upto + fish}
        columns["concentration"] = shares_left * (sizes * w / (1 - w) if is_dirichlet else np.inf)
        tables.append(
            pd.DataFrame(
                {"series": series.label} | {k: v[:, :-1].ravel() for k, v in columns.items()}
            )
        )
        start += len(sizes)
    shares = (graph[f"expected_{name}"] + proportions.FLOOR) * is_class
    at = np.nonzero(np.arange(bins.max()) < bins.to_numpy()[:, None] - 1)
    return pd.concat(tables), pt.log(shares[at]) - pt.log((shares @ later)[at])


def _filtered(table: pd.DataFrame, slopes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the residuals in order. A row is its `prior` plus `slopes` × standard normals."""
    mean, covariance = np.zeros(slopes.shape[1]), np.eye(slopes.shape[1], order="F")
    result = np.full(len(table), np.nan)
    for i, row in enumerate(table[["prior", "fish", "left", "concentration"]].to_numpy()):
        if row[2] == 0:
            continue
        along = blas.dsymv(1.0, covariance, slopes[i])
        centre, variance = row[0] + slopes[i] @ mean, max(slopes[i] @ along, 1e-12)
        if np.isnan(row[1]):  # a standardised error, which is itself standard normal
            result[i], pull, gain = (
                centre / np.sqrt(1 + variance),
                -centre / (1 + variance),
                1 / (1 + variance),
            )
        else:
            result[i], moved, left = _counted(
                centre, np.sqrt(variance), row[1], row[2], row[3], rng.random()
            )
            pull, gain = moved / np.sqrt(variance), (1 - left) / variance
        mean += pull * along
        covariance = blas.dsyr(-gain, along, a=covariance, overwrite_a=True)
    return result


def _counted(
    centre: float, sd: float, fish: float, left: float, concentration: float, share: float
) -> tuple[float, float, float]:
    """Return a randomised quantile residual, and the logit's new mean and variance in its old SDs.

    `share` is uniform, and places the residual within the probability of the count itself.
    """
    seen, width = (
        special.logit((fish + 0.5) / (left + 1)),
        1 / np.sqrt(min(fish, left - fish) + 0.5),
    )
    # The grid is finer where the count puts the logit, since that may be a small part of its prior.
    z = np.unique(np.r_[_GRID, (seen + width * _GRID - centre) / sd].clip(-8, 8))
    weights = special.softmax(-(z**2) / 2 + np.log(np.gradient(z)))
    p = special.expit(centre + sd * z).clip(1e-12, 1 - 1e-12)[:, None]
    if np.isinf(concentration):
        at = stats.binom.pmf(fish, left, p[:, 0])
        below = special.bdtr(fish - 1, int(left), p[:, 0]) if fish else 0 * at
    else:
        counts, a, b = (
            np.arange(min(fish, left - fish) + 1),
            concentration * p,
            concentration * (1 - p),
        )
        a, b = (a, b) if fish <= left - fish else (b, a)  # the shorter tail is summed
        logs = special.betaln(counts + a, left - counts + b) - special.betaln(a, b)
        chances = np.exp(logs - np.log(left + 1) - special.betaln(counts + 1, left - counts + 1))
        at, tail = chances[:, -1], chances[:, :-1].sum(axis=1)
        below = tail if fish <= left - fish else 1 - tail - at
    residual = special.ndtri(np.clip(weights @ (below + share * at), 1e-12, 1 - 1e-12))
    after = (weights * at + 1e-300) / np.sum(weights * at + 1e-300)
    return residual, after @ z, min(after @ (z - after @ z) ** 2, 1.0)
