"""Priors with named arguments and a source: stated, from the library, or from a life history."""

from bayes_assess.priors.assessed_stocks import AssessedStocks
from bayes_assess.priors.estimators import estimate_M
from bayes_assess.priors.joint import JointLognormal
from bayes_assess.priors.life_history import LifeHistory
from bayes_assess.priors.lookup import catalogue, library
from bayes_assess.priors.mortality import natural_mortality
from bayes_assess.priors.prior import (
    Prior,
    beta,
    gamma,
    half_normal,
    inverse_gamma,
    log_uniform,
    lognormal,
    normal,
    uniform,
)
from bayes_assess.priors.productivity import (
    F_extinct,
    demographic_r,
    euler_lotka_r,
    r_and_shape,
    rebound_potential,
)
from bayes_assess.priors.scales import precautionary
from bayes_assess.priors.traits import predict_traits

__all__ = [
    "AssessedStocks",
    "F_extinct",
    "JointLognormal",
    "LifeHistory",
    "Prior",
    "beta",
    "catalogue",
    "demographic_r",
    "estimate_M",
    "euler_lotka_r",
    "gamma",
    "half_normal",
    "inverse_gamma",
    "library",
    "log_uniform",
    "lognormal",
    "natural_mortality",
    "normal",
    "precautionary",
    "predict_traits",
    "r_and_shape",
    "rebound_potential",
    "uniform",
]
