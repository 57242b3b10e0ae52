"""The PyMC variables of the production model."""

from typing import TYPE_CHECKING

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_assess.dynamics.production import ops, pressure
from bayes_assess.models.components import beliefs, likelihoods, shared_priors, variables
from bayes_assess.models.components.proposals import innovations
from bayes_assess.models.parameters import SOFT_BOUND_WEIGHT
from bayes_assess.models.production import states
from bayes_assess.models.production.defaults import (
    JABBA_DEPLETION_BOUNDS,
    OVERSHOOT_LOSS,
    peak_depletion,
)
from bayes_assess.models.production.proposal import States

if TYPE_CHECKING:
    from bayes_assess.models.production.model import Production


def add_variables(model: "Production", informed: bool = False) -> None:
    """Add a production model to the PyMC model in context.

    `informed` is whether something other than an index pins down each year's biomass.
    """
    stock = model.stock
    year = variables.dimension("year", [*stock.years, stock.years[-1] + 1])
    r, shape = _productivity(model)
    catch = _catch(model, year)
    indices = likelihoods.Indices(model) if stock.indices else None
    size, log_depletion, sd = _population(
        model, pt.stack([r, shape]), catch, indices, informed, year
    )
    depletion = pt.exp(log_depletion)
    if model.named("MSY"):
        variables.quantity("K", size)

    # A catch that the stock cannot supply has no probability. It is never reduced to fit.
    variables.bound("catch", pt.switch(pt.isnan(log_depletion[-1]), -np.inf, 0.0))
    if model.options["preset"] == "jabba":
        lowest, highest = np.log(JABBA_DEPLETION_BOUNDS)
        beyond = log_depletion[:-1] - pt.clip(log_depletion[:-1], lowest, highest)
        variables.bound("depletion", SOFT_BOUND_WEIGHT * pt.sum(beyond**2))
    if not indices:
        variables.bound("overshoot", _overshoot(r, shape, log_depletion[:-1]))
    beliefs.apply_priors(model, depletion)
    if indices:
        step, fraction = indices.step, pt.minimum(indices.fraction, 1)
        seen = (1 - fraction) * log_depletion[step] + fraction * log_depletion[step + 1]
        if shared_priors.has_interim_index(stock):
            ahead = indices.fraction - fraction
            seen += ahead * _interim_change(r, shape, log_depletion[-2:], catch[-1] / size)
            indices.variance += (ahead * sd) ** 2
        indices.observe(pt.log(size) + seen)
        if model.options["process_error"] and not model.named("obs_df"):
            log_depletion.tag.proposal = States(model, indices)
            log_depletion.tag.plain_start = pt.zeros(stock.years.size + 1)

    b_msy = variables.quantity("B_MSY", size * peak_depletion(shape))
    f_msy = variables.quantity("F_MSY", r / shape)
    if not model.named("MSY"):
        variables.quantity("MSY", f_msy * b_msy)
    variables.quantity("depletion", depletion, year)
    biomass = variables.quantity("biomass", size * depletion, year)
    variables.quantity("OFL", f_msy * biomass[-1])
    harvest_rate = catch / biomass[:-1]
    variables.quantity("F", _to_last_year(harvest_rate), year)
    variables.quantity("B_over_BMSY", biomass / b_msy, year)
    variables.quantity("F_over_FMSY", _to_last_year(harvest_rate / f_msy), year)


def _overshoot(r: TensorVariable, shape: TensorVariable, logs: TensorVariable) -> TensorVariable:
    """Weigh against crashes from far above K, which are an artefact of yearly steps.

    An index rules them out. Without one they end at a cliff in the density, where chains diverge.
    """
    return -50 * pt.sum(pt.maximum(-ops.rates(logs, r, shape) - OVERSHOOT_LOSS, 0) ** 2)


def _interim_change(
    r: TensorVariable, shape: TensorVariable, logs: TensorVariable, taken: TensorVariable
) -> TensorVariable:
    """Return the change in log biomass over the year after the last catch.

    The catch takes the same share of biomass plus production as it did the year before.
    """
    growth = 1 + ops.rates(logs, r, shape)
    return pt.log(growth[1]) + pt.log1p(-taken / pt.exp(logs[0]) / growth[0])


def _to_last_year(by_catch_year: TensorVariable) -> TensorVariable:
    """The last year has a starting biomass but no catch yet."""
    return pt.concatenate([by_catch_year, [np.nan]])


def _productivity(model: "Production") -> tuple[TensorVariable, TensorVariable]:
    joint = model.priors.get("r_and_shape")
    if joint is None:
        r, shape = (variables.parameter(model.named(name)[0]) for name in ("r", "shape"))
        return r, shape
    pair = variables.dimension("r_and_shape_axis", [1, 2])
    standard = pm.Normal("r_and_shape_standardised", dims=pair)
    spread = (variables.data("r_and_shape_cholesky", joint.cholesky) * standard).sum(axis=1)
    both = variables.data("r_and_shape_median", joint.median) * pt.exp(spread)
    return variables.quantity("r", both[0]), variables.quantity("shape", both[1])


def _population(
    model: "Production",
    productivity: TensorVariable,
    catch: TensorVariable,
    indices: likelihoods.Indices | None,
    informed: bool,
    year: str,
) -> tuple[TensorVariable, TensorVariable, TensorVariable | float]:
    """Return K, log depletion and the process SD, in the coordinates that suit the data."""
    years, (given_size,) = model.stock.years.size, model.named("K") + model.named("MSY")
    per_K: TensorVariable | float = 1.0
    if given_size.name == "MSY":
        per_K = productivity[0] / productivity[1] * peak_depletion(productivity[1])
    initial = variables.parameter(model.named("initial_depletion")[0])
    multipliers = pt.concatenate([initial[None], np.ones(years)])
    sd = 0.0
    if model.options["process_error"]:
        sd = variables.parameter(model.named("process_sd")[0])
        if indices or informed:
            size = variables.parameter(given_size) / per_K
            theta = pt.concatenate([productivity, multipliers, catch])
            if not indices:
                return size, states.unguided(sd, size, theta, years + 1, year), sd
            suggested = indices.log_value - indices.log_q - pt.log(size)
            seen = pt.stack([suggested, 1 / indices.variance])
            when = pt.stack([indices.step, pt.minimum(indices.fraction, 1)])
            path = states.log_depletion(sd, size, theta, seen, when, years + 1, year)
            return size, path, sd
        multipliers *= pt.exp(sd * innovations("process_innovation", year, _runs(model)))
    # The dynamics depend only on the catch over K, so scaling both lets MSY stand for K.
    theta = pt.concatenate([productivity, multipliers, catch * per_K])
    size = variables.stock_size(given_size, pressure, theta, beliefs.bounds(model), years)
    return size / per_K, pt.log(pt.specify_shape(ops.trajectory(size, theta), years + 1)), sd


def _runs(model: "Production") -> list[np.ndarray]:
    """Return a short and a long run of good years before each depletion prior."""
    ago = model.depletion_data()["depletion_steps"][:, None] - np.arange(model.stock.years.size + 1)
    return [(row >= 0) * np.exp(-np.abs(row) / span) for row in ago for span in (2.5, 12)]


def _catch(model: "Production", year: str) -> TensorVariable:
    catch_year = variables.dimension("catch_year", model.stock.years)
    reported = variables.data("catch", model.stock.catch, catch_year)
    if not model.options["catch_error"]:
        return reported
    sd = variables.parameter(model.named("catch_sd")[0])
    is_filtered = model.stock.indices and model.options["process_error"]
    errors = (
        pm.Normal("catch_innovation", dims=catch_year)
        if is_filtered
        else innovations("catch_innovation", catch_year)
    )
    catch = reported * pt.exp(sd * errors)
    variables.quantity("true_catch", _to_last_year(catch), year)
    return catch
