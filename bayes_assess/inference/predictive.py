"""Prior draws, predictions and simulated data, all from the model's own graph."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pytensor.graph.traversal import ancestors

from bayes_assess.data.stock import Stock
from bayes_assess.engine import compat
from bayes_assess.engine.evaluate import dataset, draw, evaluate
from bayes_assess.errors import InputError, whole_number
from bayes_assess.inference import stockwise
from bayes_assess.models.base import Model
from bayes_assess.models.extension import Extension
from bayes_assess.models.refitting import check_unpooled, parts

_MAX_ROUNDS = 20
_MELDING = "depletion_melding"


def prior_predictive(
    model: Model, draws: int = 1000, seed: int | None = None, *, melded: bool = False
) -> Any:
    """Return what the model expects before it sees the indices, as ArviZ data.

    Parameters
    ----------
    model : Model
        A model of one stock.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.
    melded : bool, optional
        Whether to apply the depletion priors of a `Production` or `SRA` model, as a fit's own
        `prior` group does. One that counts as a likelihood, or has seen the indices, never is.

    Returns
    -------
    arviz.InferenceData or xarray.DataTree
        The `prior` group holds draws from the priors under which the catches could have been taken.
        Its attribute `rejected_share` is the share that could not. Its `depletion` is what
        the other priors and the catches imply. If it is `melded`, that is `implied_depletion`.
        `prior_predictive` holds simulated observations.
    """
    draws = whole_number("draws", draws, at_least=1, at_most=1e6)
    check_unpooled(model, "prior_predictive")
    groups = prior_groups(model.build(), draws, np.random.default_rng(seed), melded)
    if groups["prior"].sizes["draw"] < draws:
        raise InputError(
            f"The catches could not be taken in {groups['prior'].attrs['rejected_share']:.1%} of "
            "the prior draws. Check that the priors are in the unit of the catch."
        )
    return compat.to_idata(labelled(model, groups))


def simulate(model: Model, seed: int | None = None) -> tuple[Stock, xr.Dataset]:
    """Simulate a stock's observations, keeping their years, gaps and standard errors.

    Parameters
    ----------
    model : Model
        A model of one stock. Fix its parameters to simulate from known values.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    tuple of Stock and xarray.Dataset
        The simulated stock and the truth behind it, which is one draw of `prior_predictive`.
        Only the preset's depletion prior is applied.

    Examples
    --------
    >>> stock, truth = ba.simulate(fit.model, seed=1)
    >>> stock.indices[0].values.size
    23
    """
    is_preset = bool(model.learnt_depletion)
    groups = compat.to_groups(prior_predictive(model, 1, seed, melded=is_preset))
    truth = groups["prior"].isel(chain=0, draw=0, drop=True)
    stock = model.stock
    if "prior_predictive" in groups:
        stock = model.simulated_stock(groups["prior_predictive"].isel(chain=0, draw=0))
    return replace(stock, name=f"{stock.name} (simulated)", notes=()), truth


def prior_groups(
    model: pm.Model, draws: int, rng: np.random.Generator, melded: bool = True
) -> dict[str, xr.Dataset]:
    """Draw forward through the model, keeping at most `draws` that pass its bounds."""
    bounds = [term.sum() for term in model.potentials if term.name.endswith("_bound")]
    kept: list[dict[Any, np.ndarray]] = []
    tried = passed = 0
    while passed < draws and len(kept) < _MAX_ROUNDS:
        batch = max(100, draws)
        given: dict[Any, np.ndarray] = {}
        for variable in model.free_RVs:
            given[variable] = draw(variable, given, batch, rng)
        passes = rng.random(batch) < np.exp(sum(evaluate(bounds, given, batch)))
        kept.append({variable: values[passes] for variable, values in given.items()})
        tried, passed = tried + batch, passed + int(passes.sum())
    draws = min(draws, passed)
    attributes: dict[str, Any] = {"rejected_share": 1 - passed / tried}
    if not draws:
        # ArviZ 0 drops a group that has no variable, and the share would go with it.
        none = {"no_draws": (("chain", "draw"), np.empty((1, 0)))}
        return {"prior": xr.Dataset(none, {"chain": [0], "draw": []}, attributes)}
    given = {key: np.concatenate([batch[key] for batch in kept])[:draws] for key in kept[0]}
    implied = {}
    for term in (term for term in model.potentials if term.name.endswith(_MELDING)):
        prefix = term.name.removesuffix(_MELDING)
        attributes[f"{prefix}depletion_removed"] = term.tag.removed
        if melded and term.tag.prior_draws:
            (implied[prefix],) = evaluate([model[f"{prefix}depletion"]], given, draws)
            given = _melded(model, given, prefix, term.tag.prior_draws, rng)
    derived = zip(model.deterministics, evaluate(model.deterministics, given, draws), strict=True)
    arrays = {variable.name: values for variable, values in [*given.items(), *derived]}
    groups = {"prior": dataset(model, arrays, 1).assign_attrs(attributes)}
    for prefix, values in implied.items():
        dims = groups["prior"][f"{prefix}depletion"].dims
        groups["prior"][f"{prefix}implied_depletion"] = dims, values[None]
    if model.observed_RVs:
        simulated = {item.name: draw(item, given, draws, rng) for item in model.observed_RVs}
        groups["prior_predictive"] = dataset(model, simulated, 1)
    return groups


def _melded(
    model: pm.Model,
    given: dict[Any, np.ndarray],
    prefix: str,
    melded: Mapping[str, np.ndarray],
    rng: np.random.Generator,
) -> dict[Any, np.ndarray]:
    """Put draws of one stock's melded prior in place of the `given`, and draw their children."""
    melded = {**melded, "log_depletion": np.log(melded["depletion"])}
    size, available = len(next(iter(given.values()))), len(melded["depletion"])
    picked, changed = rng.choice(available, size, replace=size > available), dict[Any, Any]()
    for variable in model.free_RVs:
        if variable.name.startswith(prefix) and (name := variable.name[len(prefix) :]) in melded:
            changed[variable] = melded[name][picked]
        elif changed.keys() & set(ancestors([variable])):
            changed[variable] = draw(variable, given | changed, size, rng)
    return given | changed


def unpooled_prior_groups(
    model: Model, graph: pm.Model, draws: int, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """As `prior_groups`, for each stock alone: without its pools, or the terms added to it."""

    def alone(part: Model) -> dict[str, xr.Dataset]:
        is_whole = part is model and not part.extension.terms
        own = graph if is_whole else part.with_extension(Extension()).build()
        return prior_groups(own, draws, rng)

    if not (stocks := getattr(model, "stocks", None)):
        return alone(model)
    return stockwise.together({name: alone(part) for name, part in stocks.items()})


def observation_groups(
    model: pm.Model, posterior: xr.Dataset, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """Return `observed_data`, `posterior_predictive` and `log_likelihood`, if there are data."""
    if not model.observed_RVs:
        return {}
    chains, draws = posterior.sizes["chain"], posterior.sizes["chain"] * posterior.sizes["draw"]
    given = {
        variable: posterior[variable.name]
        .to_numpy()
        .reshape(draws, *posterior[variable.name].shape[2:])
        for variable in model.free_RVs
    }
    observed, predicted, likelihood = {}, {}, {}
    for variable in model.observed_RVs:
        value = model.rvs_to_values[variable]
        observed[variable.name] = evaluate([value], {}, 1)[0][0]
        with suppress(NotImplementedError):  # a user's distribution may have only a density
            predicted[variable.name] = draw(variable, given, draws, rng)
        likelihood[variable.name] = evaluate([compat.log_density(variable, value)], given, draws)[0]
    return {
        "observed_data": dataset(model, observed, None),
        "posterior_predictive": dataset(model, predicted, chains),
        "log_likelihood": dataset(model, likelihood, chains),
    }


def labelled(model: Model, groups: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Attach each quantity's units and definition, and each observation's index and year."""
    result = dict(groups)
    for prefix, part in parts(model).items():
        rows, dim = part.stock.observations, f"{prefix}observation"
        observations = {
            f"{prefix}index_name": (dim, rows["index"].to_numpy(dtype=str)),
            f"{prefix}index_year": (dim, rows["year"].to_numpy()),
        }
        for name, group in result.items():
            result[name] = group.assign_coords(observations if dim in group.dims else {})
            for key, quantity in part.quantities.items():
                if prefix + key in group.data_vars:
                    described = {"units": part.units(key), "definition": quantity.definition}
                    result[name][prefix + key].attrs = described
    return result
