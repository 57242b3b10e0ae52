"""The PyMC terms for abundance indices and depletion priors."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import stats

from bayes_assess.errors import InputError
from bayes_assess.models import variables
from bayes_assess.models.base import Model
from bayes_assess.models.densities import flat_row, prior_row, unconstrain
from bayes_assess.models.parameters import Parameter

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
        self.log_q = pt.log(variables.parameters(model._named("q"), by_index, shift))[self.which]
        extra = variables.parameters(model._named("obs_sd"), by_index)
        self.variance = known + (extra**2)[self.which]

    def observe(self, log_biomass: TensorVariable) -> None:
        """Add the likelihood, given the log biomass that each value saw."""
        mean = variables.quantity("expected_log_index", self.log_q + log_biomass, self._dim)
        common = {"sigma": pt.sqrt(self.variance), "observed": self.log_value, "dims": self._dim}
        if self._model.options["errors"] == "lognormal":
            pm.Normal("log_index", mu=mean, **common)
        else:
            tails = variables.parameter(self._model._named("obs_df")[0])
            pm.StudentT("log_index", nu=tails, mu=mean, **common)


def _q_shift(model: Model, log_ratio: TensorVariable, known: TensorVariable) -> TensorVariable:
    """Return roughly how far each unconstrained q lies from its median, given the biomass.

    An index fixes q × biomass, so q itself lies on a curved ridge. Taking ln q's prior as normal,
    its mean given the biomass is a precision-weighted mean.
    """
    shifts, owner = [], model.stock.observations["index"].to_numpy()
    for q in model._named("q"):
        if q.prior is None:
            shifts.append(pt.constant(0.0, dtype="float64"))
            continue
        values = q.prior.quantile(stats.norm.cdf([-0.25, 0, 0.25]))
        low, median, high = np.log(values)
        slope = np.ptp(unconstrain(values, np.tile(prior_row(q), (3, 1)))) / (high - low)
        own = np.flatnonzero(owner == q.member)
        precision = 1 / (known[own] + _USUAL_SD**2)
        total = precision.sum() + (0.5 / (high - low)) ** 2
        shifts.append(slope * (precision * (log_ratio[own] - median)).sum() / total)
    return pt.stack(shifts)


def apply_depletion_priors(model: Model, depletion: TensorVariable) -> None:
    """Weight the model by each belief about depletion, whose years start at the first catch."""
    if not model.depletion_priors:
        return
    steps = [prior.year - model.stock.years[0] for prior in model.depletion_priors]
    rows = [prior_row(Parameter("depletion", prior)) for prior in model.depletion_priors]
    at = depletion[variables.data("depletion_prior_step", steps)]
    pm.Potential(
        "depletion_belief", variables.log_density(at, variables.data("depletion_prior", rows))
    )


def depletion_bounds(model: Model) -> TensorVariable:
    """Return each depletion prior's year, counted from the first, and its two bounds, in a row."""
    bounds = [
        (prior.year - model.stock.years[0], *prior.bounds) for prior in model.depletion_priors
    ]
    return variables.data("depletion_bounds", np.array(bounds or 0.0, dtype=float).ravel())


def peeled(model: Model, year: int, later_catches: int) -> dict[str, np.ndarray]:
    """Return the data of a catch-conditioned model without later catches and depletion priors.

    Having to survive later catches would tell a peel about the size of the stock.
    """
    stock, fleets = model.stock, getattr(model, "fleets", None)
    catch = np.array(stock.catch if fleets is None else np.column_stack(list(fleets.values())))
    catch[stock.years > year + later_catches] = 0
    if not catch[stock.years <= year].any():
        raise InputError(f"There is no catch up to {year}.")
    data, first = {"catch": catch}, stock.years[0]
    dated = [(int(prior.year or 0), prior) for prior in model.depletion_priors]
    if any(when > year for when, _ in dated):
        rows = [flat_row() if when > year else prior_row(Parameter("", p)) for when, p in dated]
        bounds = [(-1 if when > year else when - first, *p.bounds) for when, p in dated]
        data |= {"depletion_prior": np.array(rows), "depletion_bounds": np.ravel(bounds)}
    return data
