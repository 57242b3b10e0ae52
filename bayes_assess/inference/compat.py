"""Every difference between PyMC 5 with ArviZ 0 and PyMC 6 with ArviZ 1."""

import inspect
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

with warnings.catch_warnings():
    # ArviZ 0.23 announces version 1 on import, which is nothing that our users can act on.
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    import arviz as az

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


def power_sensitivity(draws: xr.Dataset, log_density: np.ndarray) -> dict[str, float]:
    """Return how far each quantity moves when a density, by chain and draw, is power-scaled."""
    component = xr.Dataset({"x": (("chain", "draw"), log_density)}, coords=draws.coords)
    idata = to_idata({"posterior": draws, "log_prior": component})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "DataTree.ds is deprecated")  # ArviZ's own use of xarray
        result = az.psense(idata, group="prior") if _TREES else az.psens(idata, component="prior")
    return {str(name): float(result[name]) for name in draws.data_vars}


def log_density(variable: Any, value: Any) -> Any:
    """Return the log density of one random variable, leaving the graph of its parents as it is."""
    from pymc.logprob.abstract import _logprob

    return _logprob(variable.owner.op, (value,), *variable.owner.inputs)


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
