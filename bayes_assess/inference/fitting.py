"""From a model to a `Fit`."""

import platform
import warnings
from importlib.metadata import version
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayes_assess import __version__
from bayes_assess.engine import compat
from bayes_assess.engine.evaluate import tape
from bayes_assess.errors import ConvergenceWarning, InputError, InputWarning
from bayes_assess.inference import conflicts, independent, modes, predictive, retries
from bayes_assess.inference.result import Fit, unlabelled
from bayes_assess.inference.settings import Settings
from bayes_assess.models.base import Model
from bayes_assess.models.graph import Graph

_LIBRARIES = ("pymc", "pytensor", "nutpie", "numba", "arviz", "numpy")


def fit(model: Model | pm.Model, seed: int | None = None, **settings: Any) -> Fit:
    """Sample a model's posterior, go on if a run falls short, and warn if it did not converge.

    Parameters
    ----------
    model : Model or pymc.Model
        A model such as ``Production(stock)``, or the graph of its `build`, with any terms that
        you have added.
    seed : int, optional
        The same seed gives the same draws with the same library versions on the same kind of
        computer. Without one, a seed is chosen and kept in the result.
    **settings
        Some models have other defaults than these, which `Fit.settings` shows. `DBSRA` takes
        chains × draws independent draws.

        - ``chains=4, draws=2000, tune=400``: each chain keeps `draws`, after `tune` that adapt
          the sampler.
        - ``sampler``: "importance" for most production models and some SRAs, and otherwise "nuts".
        - ``thin=1``: each chain works this many times as long for its `draws`.
        - ``retries=2``: how many more runs may follow one that fails a check. They never change a
          setting that you gave.
        - ``target_accept=0.95``: higher is slower, with fewer divergences. This and the next three
          imply NUTS.
        - ``adaptation="low-rank"``: how the sampler learns the posterior's shape. It takes scales
          alone ("diagonal"), the main correlations too ("low-rank"), or all of them from the
          Hessian of a pilot run ("curvature"). "state-space" draws the states of a catch-at-age
          model with process error through its linearised form, and is otherwise "curvature".
        - ``min_depth=0``: each path has at least 2^min_depth steps, which helps along a ridge.
        - ``tape=True``: with False, nutpie compiles the model. That is slower, and gives the
          same posterior without this package's own differentiator.
        - ``cores=None, progress=None``: by default all cores are used, and a progress bar shows
          in a terminal or a notebook.

    Returns
    -------
    Fit
        The draws, with the model and the settings.

    References
    ----------
    Hoffman & Gelman (2014), J. Mach. Learn. Res. 15: 1593-1623, for the No-U-Turn sampler.
    Vihola, Helske & Franks (2020), Scand. J. Stat. 47: 1339-1376, for the particle filter.

    Examples
    --------
    >>> fit = ba.fit(ba.read_assessment(ba.example("albacore")).model, seed=1)
    >>> fit.converged
    True
    """
    if isinstance(model, pm.Model) and not isinstance(model, Graph):
        raise InputError(
            "fit takes only a PyMC model that came from a model's build(), and not a copy of one. "
            "For any other, use pm.sample."
        )
    if not isinstance(model, Model | Graph):
        raise InputError(
            f"fit takes a model such as Production(stock), not a {type(model).__name__}. "
            "For an assessment file, use fit(a.model, **a.sampler)."
        )
    graph = model if isinstance(model, Graph) else model.build()
    model = graph.described()
    chosen = Settings.over(model.sampler_defaults(), {"seed": seed, **settings})
    versions = {
        "bayes-assess": __version__,
        "python": platform.python_version(),
        **{name: version(name) for name in _LIBRARIES},
    }

    def as_fit(groups: dict[str, xr.Dataset], used: Settings) -> Fit:
        return Fit(
            model, compat.to_idata(unlabelled(predictive.labelled(model, groups))), used, versions
        )

    rng = np.random.default_rng(chosen.seed)
    with tape(chosen.tape):
        if model.rejections:
            drawn = as_fit(independent.sample(graph, model, chosen), chosen)
        else:
            given = [name for name, value in settings.items() if value is not None]
            drawn = retries.sample(graph, chosen, given, as_fit)
        groups = drawn.groups | predictive.observation_groups(graph, drawn.posterior, rng)
        if "prior" not in groups:
            draws = min(model.prior_draws, chosen.chains * chosen.draws)
            groups |= predictive.unpooled_prior_groups(model, graph, draws, rng)
    result = as_fit(groups, drawn.settings)
    result.adopt_statistics(drawn)
    for name, share in result.stocks.items():
        for sentence in conflicts.prior_conflicts(share) + modes.described(share):
            warnings.warn(f"{name}: {sentence}", InputWarning, stacklevel=2)
    if not result.converged:
        warnings.warn(result.convergence_warning(), ConvergenceWarning, stacklevel=2)
    return result
