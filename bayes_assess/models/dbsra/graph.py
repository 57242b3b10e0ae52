"""The PyMC variables of DB-SRA."""

from typing import TYPE_CHECKING

import numpy as np
import pytensor.tensor as pt

from bayes_assess.dynamics.production import delayed as kernels
from bayes_assess.engine.op import KernelOp
from bayes_assess.models.components import variables
from bayes_assess.models.parameters import Parameter

if TYPE_CHECKING:
    from bayes_assess.models.dbsra.model import DBSRA

_solve = KernelOp(kernels.solve, kernels.SIGNATURE)


def add_variables(model: "DBSRA") -> None:
    """Add DB-SRA to the PyMC model in context."""
    stock, (belief,) = model.stock, model.depletion_priors
    year = variables.dimension("year", [*stock.years, stock.years[-1] + 1])
    catch = variables.data("catch", stock.catch, variables.dimension("catch_year", stock.years))
    assert belief.year is not None
    steps = variables.data(
        "steps", [model.options["age_at_maturity"], belief.year - stock.years[0]]
    )
    M, ratio, peak = (variables.parameter(parameter) for parameter in model.parameters)
    stated = variables.parameter(Parameter("drawn_depletion", belief))

    rate = variables.quantity("F_MSY", ratio / (1 + ratio) * -pt.expm1(-M * (1 + ratio)))
    K, depletion, shape, outcome = _solve(rate, peak, stated, catch, steps)
    variables.quantity("rejection", outcome)
    variables.bound("catch", pt.switch(pt.eq(outcome, kernels.ACCEPTED), 0.0, -np.inf))

    variables.quantity("K", K)
    variables.quantity("shape", shape)
    variables.quantity("MSY", rate * variables.quantity("B_MSY", K * peak))
    variables.quantity("depletion", depletion, year)
    biomass = variables.quantity("biomass", K * depletion, year)
    variables.quantity("OFL", rate * biomass[-1])
    harvest_rate = variables.quantity("F", pt.concatenate([catch, [np.nan]]) / biomass, year)
    variables.quantity("B_over_BMSY", depletion / peak, year)
    variables.quantity("F_over_FMSY", harvest_rate / rate, year)
