"""Saving a fit as one NetCDF file, and loading it under any supported Python.

Each ArviZ group is a NetCDF group, so `arviz.from_netcdf` opens the file too. The group
``bayes_assess`` holds the format version and, as UTF-8 JSON, the model, its data and the settings.
"""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayes_assess.advice.summary import whole_fit
from bayes_assess.engine import compat
from bayes_assess.errors import InputError
from bayes_assess.files import PathLike, atomic
from bayes_assess.inference.result import Fit, unlabelled
from bayes_assess.inference.settings import Settings
from bayes_assess.models.base import model_class
from bayes_assess.models.extension import Extension

#: Version 2 adds keys to the description. One of version 1 takes their defaults, as it was fitted.
FORMAT_VERSION = 2
_GROUP = "bayes_assess"
_MAX_BYTES = 16e9


def save(fit: Fit, path: PathLike) -> Path:
    """Write a fit atomically, with all that is needed to report it.

    Parameters
    ----------
    fit : Fit
        The result of `fit`. Added terms are saved as draws and in words, not as code.
    path : path
        A NetCDF file, which `arviz.from_netcdf` opens too.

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
    text = np.frombuffer(json.dumps(description, allow_nan=False).encode(), dtype=np.uint8)
    attributes = {"format_version": FORMAT_VERSION, "converged": int(fit.converged)}
    own = xr.Dataset({"description": ("byte", text)}, attrs=attributes)
    tree = xr.DataTree.from_dict({**compat.to_groups(fit.idata), _GROUP: own})
    with atomic(path) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf")
    return Path(path)


def load(path: PathLike, *, extend: Callable[[Any], object] | None = None) -> Fit:
    """Read a saved fit. No code in the file is run.

    Parameters
    ----------
    path : path
        A file that `save` wrote, or a results folder.
    extend : callable, optional
        The function that added the fit's own terms, as for `Model.extend`. Status, advice and the
        report need none, but a refit does. It must add the same terms.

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
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged or incomplete: {error}") from None
    if extend is not None:
        saved, model = model.extension, model.with_extension(Extension()).extend(extend)
        if [term[:2] for term in model.extension.terms] != [term[:2] for term in saved.terms]:
            names = [
                [term.name for term in extension.terms] for extension in (model.extension, saved)
            ]
            raise InputError(f"extend adds {names[0]}, but {path} was fitted with {names[1]}.")
    return Fit(model, compat.to_idata(unlabelled(groups)), settings, versions)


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
    raise InputError(f"{path} holds more than the limit of {_MAX_BYTES / 1e9:.0f} GB of draws.")
