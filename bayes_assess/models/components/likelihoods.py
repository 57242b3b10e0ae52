"""The PyMC terms for abundance indices."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import stats

from bayes_assess.models.base import Model
from bayes_assess.models.components import variables
from bayes_assess.models.reparameterisation.bounds import Bounds

#: An index's extra error, for guiding the sampler only.
_USUAL_SD = 0.2


class Indices:
    """The data and parameters of a stock's indices. Each attribute has an entry per index value.

    If the `log_biomass` that each value saw is known already, the sampler's q moves with it.
    """

    def __init__(self, model: Model, log_biomass: TensorVariable | None = None) -> None:
        stock, rows = model.stock, model.stock.observations
        names = [index.name for index in stock.indices]
        by_index = variables.dimension("index", names)
        self._model = model
        self._dim = dim = variables.dimension("observation", np.arange(len(rows)))
        year = np.minimum(rows["year"], stock.years[-1])
        #: The year, counted from the first catch, and the fraction of it that has passed. That is
        #: 1 or more for a value in the year after the last catch.
        self.step = variables.data("index_step", year - stock.years[0], dim)
        self.fraction = variables.data("index_fraction", rows["timing"] + rows["year"] - year, dim)
        #: The position of the value's index in the stock's list.
        self.which = variables.data("index_position", list(map(names.index, rows["index"])), dim)
        known = variables.data(
            "known_variance", rows["se"] ** 2 + model.options["fixed_obs_sd"] ** 2
        )
        self.log_value = pm.Data("observed_log_index", np.log(rows["value"].to_numpy()), dims=dim)
        shift = None
        if log_biomass is not None:
            shift = _q_shift(model, self.log_value - log_biomass, known)
        self.log_q = pt.log(variables.parameters(model.named("q"), by_index, shift))[self.which]
        extra = variables.parameters(model.named("obs_sd"), by_index)
        self.variance = known + (extra**2)[self.which]

    def observe(self, log_biomass: TensorVariable) -> None:
        """Add the likelihood, given the log biomass that each value saw."""
        mean = variables.quantity("expected_log_index", self.log_q + log_biomass, self._dim)
        common = {"sigma": pt.sqrt(self.variance), "observed": self.log_value, "dims": self._dim}
        if self._model.options["errors"] == "lognormal":
            pm.Normal("log_index", mu=mean, **common)
        else:
            tails = variables.parameter(self._model.named("obs_df")[0])
            pm.StudentT("log_index", nu=tails, mu=mean, **common)


def unguiding(known_variance: Any, kept: np.ndarray) -> np.ndarray:
    """Return the data's variances, so wide where a value is not kept that it guides no sampler."""
    return np.where(kept, known_variance.get_value(), 1e8)


def _q_shift(model: Model, log_ratio: TensorVariable, known: TensorVariable) -> TensorVariable:
    """Return roughly how far each unconstrained q lies from its median, given the biomass.

    An index fixes q × biomass, so q itself lies on a curved ridge. Taking ln q's prior as normal,
    its mean given the biomass is a precision-weighted mean.
    """
    shifts, owner = [], model.stock.observations["index"].to_numpy()
    for q in model.named("q"):
        if q.prior is None:
            shifts.append(pt.constant(0.0, dtype="float64"))
            continue
        values = q.prior.quantile(stats.norm.cdf([-0.25, 0, 0.25]))
        low, median, high = np.log(values)
        slope = np.ptp(Bounds([q], ()).forward(values)) / (high - low)
        own = np.flatnonzero(owner == q.member)
        precision = 1 / (known[own] + _USUAL_SD**2)
        total = precision.sum() + (0.5 / (high - low)) ** 2
        shifts.append(slope * (precision * (log_ratio[own] - median)).sum() / total)
    return pt.stack(shifts)
