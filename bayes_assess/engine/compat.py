"""The differences between PyMC 5 with ArviZ 0 and PyMC 6 with ArviZ 1, and PyMC's private names."""

import inspect
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph.replace import clone_replace, graph_replace
from pytensor.tensor.random.op import RandomVariable

with warnings.catch_warnings():
    # ArviZ 0.23 announces version 1 on import, which is nothing that our users can act on.
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    import arviz as az
    import pymc as pm
    from pymc.distributions.distribution import _support_point
    from pymc.logprob.abstract import MeasurableOp, _logprob

_TREES = int(az.__version__.split(".")[0]) >= 1


def to_idata(groups: Mapping[str, xr.Dataset]) -> Any:
    """Return the installed ArviZ's own container: `InferenceData` or `DataTree`."""
    return xr.DataTree.from_dict(dict(groups)) if _TREES else az.InferenceData(**groups)


def to_groups(idata: Any) -> dict[str, xr.Dataset]:
    """Invert `to_idata`."""
    if isinstance(idata, xr.DataTree):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def mean_error(draws: xr.DataArray) -> float:
    """Return the Monte Carlo standard error of the mean of one quantity."""
    return float(az.mcse(draws.to_dataset(name="x"), method="mean")["x"])


def loo(log_likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each point's PSIS-LOO density and Pareto k, from (chain, draw, point)."""
    values = xr.Dataset({"x": (("chain", "draw", "point"), log_likelihood)})
    efficiency = float(az.ess(values, method="mean", relative=True)["x"].mean())
    idata = to_idata({"posterior": values, "log_likelihood": values})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Estimated shape parameter")  # the caller reports k
        warnings.filterwarnings("ignore", category=RuntimeWarning)
        result = az.loo(idata, pointwise=True, reff=efficiency if efficiency > 0 else 1.0)
    return (result.elpd_i if _TREES else result.loo_i).to_numpy(), result.pareto_k.to_numpy()


def pareto_k(log_weights: np.ndarray) -> float:
    """Return the shape of the upper tail of importance weights (Vehtari et al. 2024)."""
    logs = np.maximum(log_weights - log_weights.max(), -700)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # the caller reports k
        if not _TREES:
            return float(az.psislw(logs)[1])
        from arviz_stats.base import array_stats

        return float(array_stats.psislw(-logs)[1])  # which takes a log likelihood


def power_sensitivity(draws: xr.Dataset, log_density: np.ndarray) -> dict[str, float]:
    """Return how far each quantity moves when a density, by chain and draw, is power-scaled."""
    component = xr.Dataset({"x": (("chain", "draw"), log_density)}, coords=draws.coords)
    idata = to_idata({"posterior": draws, "log_prior": component})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "DataTree.ds is deprecated")  # ArviZ's own use of xarray
        result = az.psense(idata, group="prior") if _TREES else az.psens(idata, component="prior")
    return {str(name): float(result[name]) for name in draws.data_vars}


class OwnDistribution(RandomVariable):
    """A distribution that PyMC lacks. Give it `register_log_density` and `register_start`."""

    dtype = "float64"

    def variable(self, *arguments: Any) -> Any:
        """Return a random variable. Calling the op is deprecated or not, by version."""
        return self.make_node(pytensor.shared(np.random.default_rng()), None, *arguments).outputs[1]


register_log_density, register_start = _logprob.register, _support_point.register


def log_density(variable: Any, value: Any) -> Any:
    """Return the log density of one random variable, leaving the graph of its parents as it is."""
    with suppress(NotImplementedError):
        found = _logprob(variable.owner.op, (value,), *variable.owner.inputs)
        return found[0] if isinstance(found, list | tuple) else found
    # PyMC derives the others by rewriting a copy of the whole graph, so it is given stand-ins.
    stand_ins = {parent: parent.type() for parent in parents(variable)}
    at, alone = value.type(), clone_replace(variable, stand_ins)
    originals = {new: old for old, new in stand_ins.items()} | {at: value}
    return graph_replace(pm.logp(alone, at), originals, strict=False)


def parents(variable: Any) -> list[Any]:
    """Return the computed parameters of a random variable, and of its components if it has any."""
    found = []
    for given in variable.owner.inputs:
        is_random = given.owner and isinstance(given.owner.op, MeasurableOp)
        if is_random and given.name is None:
            found += parents(given)
        elif isinstance(given, pt.TensorVariable) and given.owner:
            found.append(given)
    return list(dict.fromkeys(found))


def truncated(whole: Any, lower: Any, upper: Any, size: Any) -> Any:
    """PyMC 5 warns of the uniform that it feeds to an inverse gamma's own quantile function."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "RandomVariables .* were found in the derived graph")
        return pm.Truncated.dist(whole, lower, upper, size=size)


@contextmanager
def without_blas_warning() -> Iterator[None]:
    """PyTensor 2 warns that its C back end has no BLAS even when, as here, it is not used."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        yield


def adaptation(low_rank: bool) -> dict[str, Any]:
    """Return the arguments of `nutpie.sample` that choose the mass matrix."""
    import nutpie

    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": "low_rank" if low_rank else "diag"}
    return {"low_rank_modified_mass_matrix": low_rank}
