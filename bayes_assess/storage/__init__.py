"""Saving a fit as one NetCDF file, and loading it under any supported Python.

Each ArviZ group is a NetCDF group, so `arviz.from_netcdf` opens the file too. The group
``bayes_assess`` holds the format version and, as UTF-8 JSON, the model, its data and the settings.
A large fit is stored without the arrays that `derived` can rebuild.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import xarray as xr

from bayes_assess.advice.summary import whole_fit
from bayes_assess.engine import compat
from bayes_assess.errors import InputError, unknown
from bayes_assess.files import PathLike, atomic
from bayes_assess.inference.result import Fit, unlabelled
from bayes_assess.inference.settings import Settings
from bayes_assess.models.base import model_class
from bayes_assess.models.extension import Extension
from bayes_assess.models.refitting import added_terms
from bayes_assess.storage import derived

#: Version 2 adds keys to the description. One of version 1 takes their defaults, as it was fitted.
FORMAT_VERSION = 2
_GROUP = "bayes_assess"
_MAX_BYTES = 16e9
_TOO_LARGE = f"it holds more than the limit of {_MAX_BYTES / 1e9:.0f} GB of draws"
Extender = Callable[[Any], object]


def save(fit: Fit, path: PathLike, *, compact: bool = True) -> Path:
    """Write a fit atomically, with all that is needed to report it.

    Parameters
    ----------
    fit : Fit
        The result of `fit`. Added terms are saved as draws and in words, not as code.
    path : path
        A NetCDF file, which `arviz.from_netcdf` opens too.
    compact : bool, optional
        By default a fit of over 25 MB is stored without its large derived arrays, which `load`
        works out again from the parameters. With False they are all stored, for other programs
        to read. A fit with added terms is always stored whole.

    Returns
    -------
    pathlib.Path
        The same path.
    """
    description = {
        "model": whole_fit(fit).model.to_dict(),
        "settings": asdict(fit.settings),
        "versions": dict(fit.versions),
    }
    if fit.stated_points:
        description["reference_points"] = dict(fit.stated_points)
    groups, variables = compat.to_groups(fit.idata), {}
    if compact and (stored := derived.reduced(fit.estimated, groups)).rebuilt:
        groups, description["rebuilt"] = stored.groups, stored.rebuilt
        variables["fingerprints"] = "fingerprint", stored.fingerprints
    text = np.frombuffer(json.dumps(description, allow_nan=False).encode(), dtype=np.uint8)
    attributes = {"format_version": FORMAT_VERSION, "converged": int(fit.converged)}
    own = xr.Dataset({"description": ("byte", text), **variables}, attrs=attributes)
    with atomic(path) as scratch:
        _write({**groups, _GROUP: own}, scratch)
    return Path(path)


def load(path: PathLike, *, extend: Extender | Mapping[str, Extender] | None = None) -> Fit:
    """Read a saved fit. No code in the file is run.

    Parameters
    ----------
    path : path
        A file that `save` wrote, or a results folder.
    extend : callable or mapping, optional
        The function that added the fit's own terms, as for `Model.extend`. Status, advice and the
        report need none, but a refit does. It must add the same terms. For stocks of a multi-stock
        model that were extended themselves, map their names to functions, and "" to the whole's.

    Returns
    -------
    Fit
        With the model and priors that it was fitted with.
    """
    path = Path(path) / "posterior.nc" if Path(path).is_dir() else path
    groups = _read(Path(path))
    if _GROUP not in groups:
        raise InputError(f"{path} was not saved by bayes-assess. Try arviz.from_netcdf.")
    own = groups.pop(_GROUP)
    if (found := own.attrs.get("format_version", 0)) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {found}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade bayes-assess."
        )
    try:
        description = json.loads(own["description"].to_numpy().tobytes())
        model = model_class(description["model"]["family"]).from_dict(description["model"])
        groups = {name: groups.pop(name) for name in ("posterior", "sample_stats")} | groups
        settings, versions = Settings(**description["settings"]), description["versions"]
        if rebuilt := description.get("rebuilt"):
            stored = derived.Stored(groups, rebuilt, own["fingerprints"].to_numpy())
            if derived.rebuilt_bytes(stored) > _MAX_BYTES:
                raise ValueError(_TOO_LARGE)
            groups = derived.restored(stored, model, settings)
    except derived.Differs as error:
        raise InputError(
            f"{path} was saved without its large derived arrays, and this installation does not "
            f"give the same {error} from its parameters. Unless the file is damaged, load it with "
            f"bayes-assess {versions.get('bayes-assess')}, which made it, and save it with "
            "compact=False. arviz.from_netcdf still opens its parameters and series."
        ) from None
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged or incomplete: {error}") from None
    fit = Fit(model, compat.to_idata(unlabelled(groups)), settings, versions)
    fit = fit if extend is None else _extended(fit, extend)
    try:
        for stock, points in description.get("reference_points", {}).items():
            fit = fit.with_reference_points(stock, **points)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{path} has damaged reference points: {error}") from None
    return fit


def _extended(fit: Fit, extend: Extender | Mapping[str, Extender]) -> Fit:
    """Give a fit its functions again, if they add the terms that it was fitted with."""
    from bayes_assess.engine.evaluate import evaluate

    functions = dict(extend) if isinstance(extend, Mapping) else {"": extend}
    model = fit.model.with_extension(Extension())
    if stocks := dict(getattr(model, "stocks", {})):
        for name in functions.keys() & stocks.keys():
            stocks[name] = stocks[name].with_extension(Extension()).extend(functions.pop(name))
        model = model.replace(stocks=stocks)
    for name, function in functions.items():
        if name:
            raise unknown("stock under extend:", name, stocks)
        model = model.extend(function)
    # Another version of PyMC may word a formula differently.
    size = 3 if fit.versions.get("pymc") == version("pymc") else 2
    now, then = ([term[:size] for term in added_terms(own)] for own in (model, fit.model))
    if now != then:
        raise InputError(f"extend adds {now}, but the saved fit was fitted with {then}.")
    graph = model.build()
    given = {rv: fit.posterior[rv.name].to_numpy()[0, :5] for rv in graph.free_RVs}
    for rv in graph.observed_RVs:
        (found,) = evaluate([compat.log_density(rv, graph.rvs_to_values[rv])], given, 5)
        saved = fit.groups["log_likelihood"][rv.name][0, :5]
        if found.shape != saved.shape or not np.allclose(found, saved, rtol=1e-4, atol=1e-4):
            raise InputError(f"With extend, '{rv.name}' is not what the saved fit was fitted with.")
    return replace(fit, model=model)


def _write(groups: Mapping[str, xr.Dataset], path: Path) -> None:
    """As `DataTree.to_netcdf`, which would import Dask's scheduler only to choose a lock."""
    with h5netcdf.File(path, "w", decode_vlen_strings=True) as file:
        for name, group in groups.items():
            group.dump_to_store(xr.backends.H5NetCDFStore(file.create_group(name), mode="w"))


def _read(path: Path) -> dict[str, xr.Dataset]:
    if not path.is_file():
        raise InputError(f"{path}: no such file.")
    try:
        with xr.open_datatree(
            path, engine="h5netcdf", decode_times=False, decode_timedelta=False
        ) as tree:
            if tree.nbytes <= _MAX_BYTES:
                return compat.to_groups(tree.load())
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is damaged, or is not a saved fit: {error}") from None
    raise InputError(f"{path}: {_TOO_LARGE}.")
