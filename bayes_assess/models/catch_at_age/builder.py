"""What the parts of a catch-at-age model use to add their PyMC variables."""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_assess.engine.normal_terms import Term
from bayes_assess.models.catch_at_age import multipliers, proportions
from bayes_assess.models.components import correlated, likelihoods, random_walks, variables
from bayes_assess.models.reparameterisation.given import reparameterise

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.model import CatchAtAge


class Graph:
    """Adds variables to the PyMC model in context. NumPy's functions work on what it returns."""

    #: Once the population is known: its spawning biomass, and SAM's fishable biomass in some years.
    ssb: Any
    fishable: Callable[[np.ndarray], Any]

    data = staticmethod(variables.data)
    quantity = staticmethod(variables.quantity)

    def __init__(self, model: "CatchAtAge") -> None:
        self.model, self.setup = model, model.setup
        self._added: dict[str, TensorVariable] = {}
        self._lookups = 0
        #: The yearly rates of the fleets whose form of selectivity sets them.
        self.own_rates: dict[str, Any] = {}
        #: Whether the sampler's coordinates are the states themselves. In a pool they are not.
        self.is_centred = self.setup.is_state_space and not pm.modelcontext(None).prefix

    def parameter(self, name: str) -> TensorVariable:
        """Return a parameter, adding it on first use."""
        if name not in self._added:
            self._added[name] = variables.parameter(self.model.named(name)[0])
        return self._added[name]

    def each(self, name: str, members: Iterable[str]) -> TensorVariable:
        """Return a parameter's value for each of `members`, adding it on first use."""
        given = self.model.named(name)
        labels = [parameter.member for parameter in given]
        if name not in self._added:
            self._added[name] = variables.parameters(
                given, variables.dimension(f"{name}_of", labels)
            )
            if name == "F_sd":
                variables.as_spread(self._added[name])
        if (members := list(members)) == labels:
            return self._added[name]
        self._lookups += 1
        places = self.data(f"{name}_lookup_{self._lookups}", pd.Index(labels).get_indexer(members))
        return self._added[name][places]

    def some(self, name: str, members: pd.Series, otherwise: float) -> TensorVariable:
        """As `each`, where a member that is missing has a fixed value."""
        if members.notna().all():
            return self.each(name, members)
        places, labels = pd.factorize(members)
        known = [self.each(name, labels)] if labels.size else []
        return self.join([np.full(1, otherwise), *known])[places + 1]

    @staticmethod
    def as_states(name: str) -> TensorVariable:
        """Mark a variable's coordinates as states, and return them."""
        model = pm.modelcontext(None)
        value = model.rvs_to_values[model[name]]
        value.tag.is_state, dims = True, model.named_vars_to_dims[model[name].name]
        return pt.specify_shape(value, [len(model.coords[dim]) for dim in dims])

    @staticmethod
    def centre(name: str, values: Any, term: Term) -> None:
        """Let some `deviations` follow from the states, given `values` with a constant Jacobian."""
        variable = pm.modelcontext(None)[name]
        unit = pt.second(values, variable.tag.unit)
        reparameterise(variable, values / unit, -pt.log(unit).sum())
        variable.tag.state_term = term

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

    def correlated_walk(
        self,
        name: str,
        shape: tuple[np.ndarray, int],
        mean: float,
        sds: tuple[float, Any],
        form: tuple,
    ) -> TensorVariable:
        """Add walks for some years and a number of states, given the first SD and the steps'.

        `form` is "ar" or "equal", and the correlation of the steps or None.
        """
        (years, count), (kind, rho) = shape, form
        matrix = pt.eye(count) if rho is None else np.eye(count) + rho * (1 - np.eye(count))
        if rho is not None and kind == "ar":
            matrix = correlated.autoregressive(rho * np.ones(count - 1), count)
        steps = [correlated.Blocks(np.arange(count)[None], matrix, kind != "equal")]
        labels = [f"{year}, state {i + 1}" for year in years for i in range(count)]
        walk = random_walks.correlated_walk(
            name,
            (mean, sds[0]),
            correlated.links(sds[1], count, steps),
            variables.dimension(f"{name}_of", labels),
        )
        if self.is_centred:
            self.as_states(name)
        return walk.reshape((years.size, count))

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
        """Divide true catches by their multipliers."""
        if not (option := self.setup.options["catch_multipliers"]):
            return log_catch
        names = multipliers.of_rows(self.setup.stock, option, rows)
        names = names.where(np.broadcast_to(applies, len(names)))
        return log_catch - pt.log(self.some("catch_multiplier", names, 1.0))

    def lognormal(self, name: str, log_median: Any, sd: Any, sets: Sequence[Any] = ()) -> None:
        """Observe the log of each `value` in the rows of `name`, with any `correlated.Blocks`."""
        values = np.log(self.setup.rows[name]["value"].to_numpy())
        dim = variables.dimension(f"{name}_observation", np.arange(values.size))
        observed = pm.Data(f"observed_{name}", values, dims=dim)
        self.quantity(f"expected_{name}", log_median, dim)
        if sets:
            linked = correlated.links(sd, values.size, sets)
            correlated.variable(name, log_median, linked, observed=observed, dims=(dim,))
        else:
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
