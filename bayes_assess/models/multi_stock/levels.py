"""The density of stocks that are fished about as hard as each other."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_assess.models.assessed import PRESET
from bayes_assess.models.catch_at_age import CatchAtAge
from bayes_assess.models.components import variables
from bayes_assess.models.multi_stock.joined import SEPARATOR, Joined
from bayes_assess.models.multi_stock.members import Member
from bayes_assess.models.sra import SRA, schedules
from bayes_assess.priors import level, library


def density(joined: Joined) -> TensorVariable:
    """Return the log density of the levels. The fishery's is integrated out, and then drawn.

    The preset already gives a stock the level of assessed stocks in general, so for such a stock
    that density is divided out.
    """
    label, known = joined.label, joined.pool.level
    sd = variables.parameter(joined.parameters[0])
    levels = pt.stack([_level(member) for member in joined.members])
    mean, spread = level.USUAL, level.BETWEEN_FISHERIES
    has_level = np.array(
        [member.model.options.get("preset") == PRESET for member in joined.members]
    )
    has_level &= [bool(member.model.named("MSY")) for member in joined.members]
    alone = pt.sum(has_level * _normal(levels - mean, level.WITHIN_FISHERY**2 + spread**2))
    if known:
        at = max(member.years[-1] for member in joined.members) - known.first_year
        mean, spread = known.mean[at], known.sd[at]
    count, apart = len(joined.members), levels.mean() - mean
    variance = spread**2 + sd**2 / count
    among = -0.5 * pt.sum((levels - levels.mean()) ** 2) / sd**2 - (count - 1) * pt.log(sd)
    shrunk, error = spread**2 / variance, pm.Normal(f"{label}_error")
    variables.quantity(label, pt.exp(mean + shrunk * apart + spread * pt.sqrt(1 - shrunk) * error))
    return among + _normal(apart, variance) - 0.5 * np.log(count) - alone


def _normal(error: Any, variance: Any) -> TensorVariable:
    return -0.5 * (error**2 / variance + pt.log(variance))


def _level(member: Member) -> TensorVariable:
    """With ages, F_MSY has no gradient, so it is taken as a fixed multiple of M."""
    model, graph = member.model, pm.modelcontext(None)
    steps, prefix = member.years - model.stock.years[0], member.stock + SEPARATOR
    if isinstance(model, SRA):
        F_MSY = schedules.typical_msy(model.biology, model.parameters, model.options)["F_MSY"]
        ratio = F_MSY / model.named("M")[0].typical
        relative = graph[f"{prefix}fleet_F"].sum(axis=1) / (ratio * graph[f"{prefix}M"])
    elif isinstance(model, CatchAtAge):
        ratio = float(library("FMSY_over_M", "teleost").quantile(0.5))
        relative = graph[f"{prefix}F"] / (ratio * graph[f"{prefix}M"])
    else:
        relative = graph[f"{prefix}F_over_FMSY"]
    return pt.log(relative[steps].mean() + level.FLOOR)
