"""The PyMC graphs of the meta-analyses."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_assess.meta_analysis.stock_likelihood import GRID
from bayes_assess.meta_analysis.taxa import Taxa
from bayes_assess.priors import Prior
from bayes_assess.priors.regression import PREDICTORS, design


def steepness_model(
    stocks: Sequence[str],
    taxa: Taxa,
    log_likelihood: np.ndarray,
    weights: np.ndarray,
    spread: Prior,
) -> pm.Model:
    """Return the hierarchy over stocks whose likelihoods are given on the grid of z."""
    with pm.Model(coords={"stock": stocks, "z": GRID, **_coords(taxa)}) as model:
        # On the logit scale this is close to uniform in steepness.
        mean = pm.Normal("mean", 0, 1.8)
        stock_sd = pm.LogNormal("stock_sd", *spread.parameters)
        effects = _effects("", taxa, np.arange(len(stocks)), 0.7)
        expected = pm.Deterministic("expected", mean + effects, dims="stock")
        peak = log_likelihood.max(axis=1, keepdims=True)
        likelihood = pm.Data("likelihood", np.exp(log_likelihood - peak), dims=("stock", "z"))
        # Normalising over the grid keeps the density proper however small the SD is.
        density = pt.exp(-0.5 * ((GRID - expected[:, None]) / stock_sd) ** 2) + 1e-200
        marginal = pt.log((density * likelihood).sum(axis=1) / density.sum(axis=1))
        pm.Potential("stocks", (pm.Data("weight", weights, dims="stock") * marginal).sum())
    return model


def mortality_model(
    M: np.ndarray, traits: Mapping[str, np.ndarray], rows: Mapping[str, np.ndarray], taxa: Taxa
) -> pm.Model:
    """Return a regression of ln M for each line of evidence, on the rows that it can use."""
    with pm.Model(coords=_coords(taxa)) as model:
        for name, predictors in PREDICTORS.items():
            model.add_coord(f"{name}_term", ["intercept", *predictors])
            model.add_coord(f"{name}_row", rows[name])
            x = pm.Data(f"{name}_x", design(name, traits)[rows[name]])
            coefficients = pm.Normal(f"{name}_coefficients", 0, 2.5, dims=f"{name}_term")
            pm.Normal(
                f"{name}_log_M",
                (x * coefficients).sum(axis=1) + _effects(f"{name}_", taxa, rows[name], 0.3),
                pm.HalfNormal(f"{name}_residual_sd", 1),
                observed=pm.Data(f"{name}_y", np.log(M[rows[name]])),
                dims=f"{name}_row",
            )
    return model


def _coords(taxa: Taxa) -> dict[str, list[str]]:
    return {level: taxa.names(level) for level in taxa.levels}


def _effects(prefix: str, taxa: Taxa, rows: np.ndarray, scale: float) -> Any:
    """Add normal effects for each taxonomic level, and return their sum for each of `rows`."""
    total = pt.zeros(rows.size)
    for level in taxa.levels:
        name = f"{prefix}{level}"
        standard = pm.Normal(f"{name}_standard", dims=level)
        sd = pm.HalfNormal(f"{name}_sd", scale)
        effect = pm.Deterministic(f"{name}_effect", sd * standard, dims=level)
        total += effect[pm.Data(f"{name}_code", taxa.codes(level)[rows])]
    return total
