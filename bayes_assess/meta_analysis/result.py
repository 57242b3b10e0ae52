"""What the fits of the meta-analyses share."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayes_assess.engine import compat
from bayes_assess.errors import ConvergenceWarning
from bayes_assess.inference import nuts
from bayes_assess.inference.convergence import MAX_R_HAT, MIN_ESS
from bayes_assess.inference.mixing import mixing
from bayes_assess.inference.settings import Settings
from bayes_assess.meta_analysis.taxa import Taxa


class MetaFit:
    """The posterior of a model with taxonomic effects."""

    #: The installed ArviZ's own container.
    idata: Any
    #: The largest `r_hat`, the smallest `ess` (bulk or tail) and the number of `divergences`.
    convergence: dict[str, float]

    def __init__(self, model: Any, sampler: Mapping[str, Any]) -> None:
        # The SDs of nested levels trade off against each other, so their tails mix slowly.
        settings = Settings.given(**{"target_accept": 0.95, "draws": 2000, **sampler})
        self.model, self.seed = model, settings.seed
        self.taxa: Taxa = model.taxa
        groups = nuts.sample(model.build(), settings)
        self._posterior = groups["posterior"]
        each = [mixing(draws.to_numpy()) for draws in self._posterior.data_vars.values()]
        r_hat, *sizes = np.concatenate(each, axis=1)
        self.convergence = {
            "r_hat": float(r_hat.max()),
            "ess": float(np.min(sizes)),
            "divergences": int(groups["sample_stats"]["diverging"].sum()),
        }
        self.idata = compat.to_idata(groups | self._more_groups())
        if not self.converged:
            message = f"{self.verdict} Try more draws, or a higher target_accept."
            warnings.warn(message, ConvergenceWarning, 3)

    @property
    def converged(self) -> bool:
        """Whether R-hat is at most 1.01, ESS at least 400, and no transition diverged."""
        found = self.convergence
        mixed = found["r_hat"] <= MAX_R_HAT and found["ess"] >= MIN_ESS
        return mixed and not found["divergences"]

    @property
    def verdict(self) -> str:
        return ("The fit {}: R-hat {r_hat:.3f}, ESS {ess:.0f}, divergences {divergences}.").format(
            "converged" if self.converged else "DID NOT CONVERGE", **self.convergence
        )

    def _cited(self, source: str) -> str:
        """Return a source that carries any failure to converge wherever the prior goes."""
        return source if self.converged else f"{source}. {self.verdict}"

    def _more_groups(self) -> dict[str, xr.Dataset]:
        raise NotImplementedError

    def _flat(self, name: str) -> np.ndarray:
        """Return a variable with its chains joined along the first axis."""
        values = self._posterior[name].to_numpy()
        return values.reshape(-1, *values.shape[2:])

    def _labelled(self, values: np.ndarray, dim: str) -> xr.DataArray:
        """Invert `_flat`."""
        dims = ("chain", "draw", dim)
        shape = (self._posterior.sizes["chain"], self._posterior.sizes["draw"], -1)
        coords = {name: self._posterior[name] for name in dims if name in self._posterior.coords}
        return xr.DataArray(values.reshape(shape), dims=dims, coords=coords)

    def _taxon_effect(self, prefix: str, names: Mapping[str, str]) -> tuple[Any, Any]:
        """Return draws of a lineage's fitted effects, and of the variance of its other levels."""
        path = self.taxa.path(names)
        effect, variance = np.zeros(
            (2, self._posterior["chain"].size * self._posterior["draw"].size)
        )
        for level in self.taxa.levels:
            if level in path:
                position = self.taxa.names(level).index(path[level])
                effect += self._flat(f"{prefix}{level}_effect")[:, position]
            else:
                variance += self._flat(f"{prefix}{level}_sd") ** 2
        return effect, variance
