"""What the parts of a catch-at-age model use to add their PyMC variables."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_assess.models.catch_at_age import proportions
from bayes_assess.models.components import likelihoods, random_walks, variables

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.model import CatchAtAge


class Graph:
    """Adds variables to the PyMC model in context. NumPy's functions work on what it returns."""

    data = staticmethod(variables.data)
    quantity = staticmethod(variables.quantity)

    def __init__(self, model: "CatchAtAge") -> None:
        self.model, self.setup = model, model.setup
        self._added: dict[str, TensorVariable] = {}
        self._lookups = 0

    def parameter(self, name: str) -> TensorVariable:
        """Return a parameter, adding it on first use."""
        if name not in self._added:
            self._added[name] = variables.parameter(self.model.named(name)[0])
        return self._added[name]

    def each(self, name: str, members: Sequence[str]) -> TensorVariable:
        """Return a parameter's value for each of `members`, adding it on first use."""
        given = self.model.named(name)
        labels = [parameter.member for parameter in given]
        if name not in self._added:
            self._added[name] = variables.parameters(
                given, variables.dimension(f"{name}_of", labels)
            )
            if name == "F_sd":
                variables.as_spread(self._added[name])
        if list(members) == labels:
            return self._added[name]
        self._lookups += 1
        places = self.data(f"{name}_lookup_{self._lookups}", pd.Index(labels).get_indexer(members))
        return self._added[name][places]

    @staticmethod
    def join(pieces: Sequence[Any]) -> TensorVariable:
        """Concatenate along the first axis."""
        return pt.as_tensor(pieces[0]) if len(pieces) == 1 else pt.concatenate(pieces)

    @staticmethod
    def deviations(name: str, sd: Any, information: Any, *labels: Any) -> TensorVariable:
        """As `random_walks.independent`, with the labels of each axis."""
        dims = tuple(
            variables.dimension(f"{name}_{i}", list(axis)) for i, axis in enumerate(labels)
        )
        return random_walks.independent(name, sd, information, dims)

    @staticmethod
    def walk(name: str, sd: Any, rho: Any, scale: Any, shift: Any, dim: str) -> TensorVariable:
        """As `random_walks.autoregression`."""
        return random_walks.autoregression(name, sd, rho, scale, shift, variables.dimension(dim))

    def stationary(
        self, name: str, sd: Any, rho: Any, information: np.ndarray, offset: Any, dim: str
    ) -> TensorVariable:
        """Add autocorrelated deviations, where the data measure each one plus `offset`."""
        ratio = self.data(f"{name}_information", information) * sd**2
        steps = random_walks.stationary(sd, rho, information.size)
        return self.walk(
            name, steps, rho, sd / pt.sqrt(1 + ratio), offset * ratio / (1 + ratio), dim
        )

    def as_reported(self, log_catch: Any, rows: pd.DataFrame, applies: Any = True) -> Any:
        """Divide true catches by the multipliers of their years."""
        if not (years := self.setup.options["catch_multipliers"]):
            return log_catch
        logs = pt.log(self.each("catch_multiplier", list(map(str, years))))
        place = (pd.Index(years).get_indexer(rows["year"]) + 1) * np.asarray(applies)
        return log_catch - self.join([np.zeros(1), logs])[place]

    def lognormal(self, name: str, log_median: Any, sd: Any) -> None:
        """Observe the logarithm of each `value` in the rows of `name`."""
        values = np.log(self.setup.rows[name]["value"].to_numpy())
        dim = variables.dimension(f"{name}_observation", np.arange(values.size))
        observed = pm.Data(f"observed_{name}", values, dims=dim)
        self.quantity(f"expected_{name}", log_median, dim)
        pm.Normal(name, mu=log_median, sigma=sd, observed=observed, dims=dim)

    def compositions(self, name: str, sums: Any, weights: Any, design: Any, counts: Any) -> None:
        """Observe compositions, as `proportions` describes."""
        dims = (
            variables.dimension(f"{name}_observation", np.arange(len(counts))),
            variables.dimension(f"{name}_bin", np.arange(counts.shape[1])),
        )
        self.quantity(f"expected_{name}", sums / sums.sum(axis=1, keepdims=True), dims)
        proportions.observe(name, sums, weights, self.data(f"{name}_design", design), counts, dims)

    def indices(self) -> likelihoods.Indices:
        """Add the data and parameters of the stock's indices."""
        return likelihoods.Indices(self.model)
