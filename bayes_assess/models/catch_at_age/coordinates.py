"""The sampler's coordinates where recruitment follows a curve.

Age data fix each year class whatever the curve, so the sampler moves those recruits themselves, and
their deviations follow. The data also fix the curve's height at the usual spawning biomass, which
leaves R0 and steepness on a bent ridge. So it moves that height, and steepness along the ridge.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_assess.dynamics.age import stock_recruit
from bayes_assess.models.catch_at_age.builder import Graph
from bayes_assess.models.components import variables
from bayes_assess.models.reparameterisation.given import reparameterise

#: The SD of year classes, for judging which of them the data know better than the prior does.
_USUAL_SD = 0.6


def add(
    graph: Graph, curve: int, per_recruit: Any, log_first: Any, parents: Callable[[Any, Any], Any]
) -> None:
    """`parents` gives each year class's spawning biomass, from log recruits and first numbers."""
    model, names = pm.modelcontext(None), ("R0", "steepness", "recruitment_sd")
    (R0, steepness, sd), deviations = map(graph.parameter, names), model["recruitment_deviation"]
    ratio = model["recruitment_deviation_information"] * _USUAL_SD**2
    known = pt.minimum(1.25 * ratio / (1 + ratio), 1)
    scale = sd ** (1 - known) * (_USUAL_SD / pt.sqrt(1 + ratio)) ** known
    usual, middle = model["usual_log_recruits"], pt.log(R0) - sd**2 / 2
    variables.as_spread(sd)
    z = model.rvs_to_values[deviations]
    if has_ridge(graph, curve) and graph.setup.options["initial"] == "estimated":
        # Nothing here may depend on R0 or steepness, which are about to depend on it.
        older = model["initial_deviation"]
        older = model.rvs_to_values[older] * older.owner.inputs[-2] + model["usual_log_numbers"]
        first = np.zeros((graph.setup.stock.sexes, 1)) + graph.join([usual[None], older])
        ssb = parents(usual + scale * z, first)
        typical = pt.exp(pt.sum(pt.log(ssb) * (known + 0.01)) / pt.sum(known + 0.01))
        by_height(graph, curve, typical / per_recruit)
    else:
        ssb = parents(known * usual + (1 - known) * middle + scale * z, log_first)
    expected = stock_recruit.relative_recruits(ssb / (R0 * per_recruit), steepness, curve)
    # A year class has no part in its own parents, so the Jacobian is triangular.
    shift = known * (middle + pt.log(expected) - usual)
    reparameterise(deviations, scale * z - shift, pt.log(scale).sum())


def has_ridge(graph: Graph, curve: int) -> bool:
    """Say whether R0 and steepness are both free, on a curve whose height they both set."""
    size, slope = (graph.model.named(name)[0] for name in ("R0", "steepness"))
    is_free = bool(size.prior and slope.prior) and size.bounds == (0, np.inf)
    return is_free and curve != stock_recruit.HOCKEY_STICK


def by_height(graph: Graph, curve: int, needed: Any) -> None:
    """`needed` is the recruitment that would yield the usual spawning biomass without fishing."""
    R0, steepness = graph.parameter("R0"), graph.parameter("steepness")
    bounds, usual = graph.model.named("steepness")[0].bounds, np.log(graph.setup.usual_numbers[0])
    u, v = (pm.modelcontext(None).rvs_to_values[variable] for variable in (R0, steepness))
    height = pt.exp(usual + u)
    spr = needed / height  # at which the stock would settle at that biomass and height
    low = pt.maximum(stock_recruit.least_steepness(spr, curve), bounds[0])
    if np.isfinite(bounds[1]):
        h = low + (bounds[1] - low) * pt.sigmoid(v)
        reparameterise(steepness, h, pt.log(bounds[1] - low) + v - 2 * pt.softplus(v))
    else:
        h = low * (1 + pt.exp(v))
        reparameterise(steepness, h, pt.log(low) + v)
    share = stock_recruit.equilibrium_recruits(spr, h, curve)
    elasticity = stock_recruit.relative_recruits_slopes(spr * share, h, curve)[0] * spr
    reparameterise(R0, height / share, pt.log(height / share) - pt.log1p(-elasticity))
