"""The default priors and the soft bounds of the production model."""

import math
from dataclasses import replace

from bayes_assess.data.stock import Stock
from bayes_assess.errors import InputError
from bayes_assess.models.components import shared_priors
from bayes_assess.models.parameters import Parameter, StatedPriors
from bayes_assess.priors import JointLognormal, inverse_gamma, lognormal, uniform

_WEAK = "Weakly informative"
_JABBA = "As in JABBA (Winker, Carvalho & Kapur 2018)"
JABBA_DEPLETION_BOUNDS = (0.02, 1.3)
#: With no index, the share of a stock above K that negative production may freely take in a year.
OVERSHOOT_LOSS = 0.3


def population(stock: Stock, stated: StatedPriors, jabba: bool) -> list[Parameter]:
    largest, mean = float(stock.catch.max()), float(stock.catch.mean())
    size = stated.one(
        Parameter(
            "K",
            lognormal(median=10 * largest, log_sd=1.2),
            default=f"{_WEAK}, about 10 times the largest catch",
            soft_bounds=(0.01 * mean, 1e10 * mean) if jabba else (0, math.inf),
        )
    )
    plausible = size.typical if size.prior is None else size.prior.quantile(0.9999)
    if plausible < largest:
        raise InputError(
            f"K is {'fixed at' if size.prior is None else 'almost surely below'} {plausible:.4g}, "
            f"but the largest catch is {largest:.4g}. Are they in the same unit?"
        )
    start = Parameter(
        "initial_depletion",
        lognormal(median=0.9, log_sd=0.25),
        default="Assumes that the catches begin near the start of the fishery",
    )
    return [size, *_productivity(stated), stated.one(start)]


def _productivity(stated: StatedPriors) -> list[Parameter]:
    r = Parameter("r", lognormal(median=0.25, log_sd=0.8, upper=2), default=_WEAK)
    shape = Parameter("shape", 2.0, default="Schaefer's curve")
    if "r_and_shape" not in stated:
        return [stated.one(r), stated.one(shape)]
    joint = stated.values["r_and_shape"]
    if not isinstance(joint, JointLognormal):
        raise InputError("r_and_shape takes a joint_lognormal prior.")
    for name in ("r", "shape"):
        stated.refuse(name, "r_and_shape already covers it")
    return [Parameter("r", joint.marginal(0)), Parameter("shape", joint.marginal(1))]


def process_sd(jabba: bool) -> Parameter:
    if not jabba:
        return Parameter("process_sd", lognormal(median=0.07, log_sd=0.5), default=_WEAK)
    prior = inverse_gamma(shape=4, scale=0.01)
    return Parameter("process_sd", prior, default=_JABBA, on_variance=True, soft_bounds=(0, 0.2))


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
