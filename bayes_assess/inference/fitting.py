"""From a model to a `Fit`."""

import platform
import warnings
from importlib.metadata import version
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayes_assess import __version__
from bayes_assess.errors import ConvergenceWarning, InputError, InputWarning
from bayes_assess.inference import compat, conflicts, independent, nuts, predictive
from bayes_assess.inference.result import Fit
from bayes_assess.inference.settings import Settings
from bayes_assess.models.base import Model

_LIBRARIES = ("pymc", "pytensor", "nutpie", "numba", "arviz", "numpy")


def fit(model: Model, seed: int | None = None, **settings: Any) -> Fit:
    """Sample a model's posterior with NUTS, and warn if it did not converge.

    The same seed gives the same draws with the same library versions on the same kind of computer.
    Without a seed, one is chosen and kept in the result. Other settings, with their defaults:

    chains=4, draws=2000, tune=400
        Chains run in parallel. `draws` are kept from each after `tune` that adapt the sampler.
    target_accept=0.95
        Higher is slower, with fewer divergences.
    adaptation="low-rank"
        How the sampler learns the posterior's shape: scales alone ("diagonal"), the main
        correlations too ("low-rank"), or all of them from the Hessian of a pilot run ("curvature").
    min_depth=0
        Each path has at least 2^min_depth steps. Longer ones help along a curved ridge.
    cores=None, progress=None
        By default all cores are used, and a progress bar shows in a terminal or a notebook.

    Some models have other defaults, which docs/assessment-file.md lists and `Fit.settings` shows.
    `DBSRA` takes chains × draws independent draws, and uses no other setting.
    """
    if not isinstance(model, Model):
        raise InputError(
            f"fit takes a model such as Production(stock), not a {type(model).__name__}. "
            "For an assessment file, use fit(a.model, **a.sampler); for a PyMC model, pm.sample."
        )
    chosen = Settings.given(seed=seed, **model._sampler_defaults() | settings)
    graph = model.build()
    rng = np.random.default_rng(chosen.seed)
    groups = _sample(model, graph, chosen)
    groups |= predictive.observation_groups(graph, groups["posterior"], rng)
    if "prior" not in groups:
        draws = min(model._prior_draws, chosen.chains * chosen.draws)
        groups |= predictive.unpooled_prior_groups(model, graph, draws, rng)
    versions = {
        "bayes-assess": __version__,
        "python": platform.python_version(),
        **{name: version(name) for name in _LIBRARIES},
    }
    result = Fit(model, compat.to_idata(predictive.labelled(model, groups)), chosen, versions)
    for name, one in result.stocks.items():
        for sentence in conflicts.prior_conflicts(one):
            warnings.warn(f"{name}: {sentence}", InputWarning, stacklevel=2)
    if not result.converged:
        warnings.warn(result.convergence_warning(), ConvergenceWarning, stacklevel=2)
    return result


def _sample(model: Model, graph: pm.Model, settings: Settings) -> dict[str, xr.Dataset]:
    """Return at least `posterior` and `sample_stats`, by the method that suits the family."""
    if model._rejections:
        return independent.sample(graph, model._rejections, settings)
    return nuts.sample(graph, settings)
