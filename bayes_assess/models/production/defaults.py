"""The default priors and the soft bounds of the production model."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize, special

from bayes_assess.data.stock import Stock
from bayes_assess.errors import InputError
from bayes_assess.models.assessed import Neighbours
from bayes_assess.models.components import shared_priors
from bayes_assess.models.parameters import Parameter, StatedPriors
from bayes_assess.priors import (
    JointLognormal,
    Prior,
    inverse_gamma,
    library,
    lognormal,
    status_predictors,
    uniform,
)
from bayes_assess.priors.assessed_stocks import USUAL_BMSY_OVER_K

_WEAK = "Weakly informative"
_JABBA = "As in JABBA (Winker, Carvalho & Kapur 2018)"
_LEARNT = "From assessed stocks"
#: It puts B_MSY at `USUAL_BMSY_OVER_K`.
_USUAL_SHAPE = 1.188
#: A fishery is taken to be new if its first catches are below this share of their peak.
_NEW_FISHERY = 0.2
_HIGHEST_PROCESS_SD = 0.5
JABBA_DEPLETION_BOUNDS = (0.02, 1.3)
#: With no index, the share of a stock above K that negative production may freely take in a year.
OVERSHOOT_LOSS = 0.3


#: The defaults that have changed since the first release. JABBA's preset keeps the first.
FIRST_RELEASE = (
    Parameter(
        "initial_depletion",
        lognormal(median=0.9, log_sd=0.25),
        default="Assumes that the catches begin near the start of the fishery",
    ),
    Parameter("process_sd", lognormal(median=0.07, log_sd=0.5), default=_WEAK),
)


def peak_depletion(shape: Any) -> Any:
    """Return B_MSY over K, for a number or in a graph. It passes smoothly through Fox's 1/e."""
    power = shape - 1 + 1e-9 * (shape - 1 >= 0) - 1e-9 * (shape - 1 < 0)
    return np.exp(-np.log1p(power) / power)


def population(stated: StatedPriors, neighbours: Neighbours) -> list[Parameter]:
    """Return K or MSY, r, the shape and initial depletion."""
    start = FIRST_RELEASE[0]
    if neighbours.options["preset"] != "jabba":
        prior = neighbours.predicted("initial_status", USUAL_BMSY_OVER_K)
        catch = neighbours.stock.catch
        is_new = catch[0] == 0 or catch[:3].mean() < _NEW_FISHERY * status_predictors.peak(catch)
        prior = _cut_off(prior, 1.3 if is_new else 1.0)  # a fished stock is not above K
        start = Parameter("initial_depletion", prior, default=_LEARNT)
    return [_size(stated, neighbours), *_productivity(stated, neighbours), stated.one(start)]


def _cut_off(prior: Prior, upper: float) -> Prior:
    """Truncate a lognormal, and move it up so that it keeps its median."""
    median, sd = min(prior.arguments["median"], 0.75 * upper), prior.arguments["log_sd"]
    gap = math.log(upper / median) / sd
    score = optimize.brentq(lambda z: special.ndtr(z) - special.ndtr(z + gap) / 2, -6, 1)
    return prior.replace(median=round(median * math.exp(-score * sd), 6), upper=upper)


def _size(stated: StatedPriors, neighbours: Neighbours) -> Parameter:
    catch = neighbours.stock.catch
    largest, mean = float(catch.max()), float(catch.mean())
    if "MSY" in stated or (neighbours.is_preset and "K" not in stated):
        stated.refuse("K", "MSY already gives the size of the stock")
        prior = neighbours.predicted("MSY_over_peak", status_predictors.peak(catch))
        size, least = stated.one(Parameter("MSY", prior, default=_LEARNT)), 0.01 * largest
    else:
        is_jabba = neighbours.options["preset"] == "jabba"
        default = Parameter(
            "K",
            lognormal(median=10 * largest, log_sd=1.2),
            default=f"{_WEAK}, about 10 times the largest catch",
            soft_bounds=(0.01 * mean, 1e10 * mean) if is_jabba else (0, math.inf),
        )
        size, least = stated.one(default), largest
    plausible = size.typical if size.prior is None else size.prior.quantile(0.9999)
    if plausible < least:
        raise InputError(
            f"{size.name} is {'fixed at' if size.prior is None else 'almost surely below'} "
            f"{plausible:.4g}, but the largest catch is {largest:.4g}. Are they in the same unit?"
        )
    return size


def _productivity(stated: StatedPriors, neighbours: Neighbours) -> list[Parameter]:
    if "r_and_shape" in stated:
        joint = stated.values["r_and_shape"]
        if not isinstance(joint, JointLognormal):
            raise InputError("r_and_shape takes a joint_lognormal prior.")
        for name in ("r", "shape"):
            stated.refuse(name, "r_and_shape already covers it")
        return [Parameter("r", joint.marginal(0)), Parameter("shape", joint.marginal(1))]
    r = Parameter("r", lognormal(median=0.25, log_sd=0.8, upper=2), default=_WEAK)
    shape = Parameter("shape", 2.0, default="Schaefer's curve")
    if "r" in stated:  # it means what it would without a preset
        return [stated.one(r), stated.one(shape)]
    if neighbours.is_preset:
        note = f"B_MSY is {USUAL_BMSY_OVER_K:g} of K, the mean in Thorson et al. (2012)"
        shape = Parameter("shape", _USUAL_SHAPE, default=note)
    shape, taxon = stated.one(shape), neighbours.options["taxon"]
    if neighbours.is_preset or taxon is not None:
        prior = r_from(library("U_MSY", taxon), shape.typical)
        r = Parameter("r", prior, default="The shape times the library's U_MSY")
    return [r, shape]


def r_from(harvest_rate: Prior, shape: float) -> Prior:
    """Return the prior on r that gives this lognormal one on U_MSY."""
    return harvest_rate.replace(median=shape * harvest_rate.arguments["median"], upper=shape)


def process_sd(neighbours: Neighbours) -> Parameter:
    if neighbours.options["preset"] == "jabba":
        prior = inverse_gamma(shape=4, scale=0.01)
        return Parameter("process_sd", prior, None, _JABBA, on_variance=True, soft_bounds=(0, 0.2))
    if neighbours.is_preset:
        prior = neighbours.predicted("process_sd").replace(upper=_HIGHEST_PROCESS_SD)
        return Parameter("process_sd", prior, default=_LEARNT)
    return FIRST_RELEASE[1]


def jabba_indices(stock: Stock) -> tuple[list[Parameter], list[Parameter]]:
    mean_catch = float(stock.catch.mean())
    flat = uniform(lower=1e-30 / mean_catch, upper=1000 / mean_catch)
    vague = inverse_gamma(shape=0.001, scale=0.001)
    q, obs_sd = [], []
    for index in stock.indices:
        usual = shared_priors.default_catchability(index, stock)
        q.append(usual if index.absolute else replace(usual, value=flat, default=_JABBA))
        obs_sd.append(Parameter("obs_sd", vague, index.name, _JABBA, True, (0, 1), start=0.1))
    return q, obs_sd
