"""The PyMC variables of a multi-stock model.

Each stock adds its own variables under its name, and knows nothing of pools. A pool then adds its
density, less whichever of the stocks' own priors it takes the place of.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import stats

from bayes_assess.models.catch_at_age import CatchAtAge
from bayes_assess.models.components import distributions, random_walks, variables
from bayes_assess.models.components.proposals import learn_slow_changes
from bayes_assess.models.multi_stock import levels, trends
from bayes_assess.models.multi_stock.joined import SEPARATOR, Joined
from bayes_assess.models.multi_stock.members import Member, catch_share, recruit_age, scale

if TYPE_CHECKING:
    from bayes_assess.models.multi_stock.model import MultiStock

# How much the stocks' loadings on the recruitment factor differ, on the scale of atanh.
_LOADING_SD = 0.4


def add_variables(model: "MultiStock") -> None:
    """Add every stock and every pool to the PyMC model in context."""
    trending = [joined for joined in model.joined if joined.pool.what == "f_trend"]
    bound = {member.stock for joined in trending if not joined.follows for member in joined.members}
    for name, part in model.stocks.items():
        with pm.Model(name, check_bounds=False) as own:
            part.add_to(own, follows_trend=name in bound)
    if trending:
        learn_slow_changes(pm.modelcontext(None))
    spans = [part.stock.years for part in model.stocks.values()]
    years = np.arange(min(span[0] for span in spans), max(span[-1] for span in spans) + 1)
    variables.dimension("year", years)
    kinds = {"f_trend": _trend, "f_level": levels.density, "recruitment": _recruitment}
    for joined in model.joined:
        variables.dimension(f"{joined.label}_stock", [member.stock for member in joined.members])
        pm.Potential(f"{joined.label}_density", kinds.get(joined.pool.what, _values)(joined))
    # Coordinates that follow the SDs would mix all the stocks' states, which is slow and diverges.
    for value in pm.modelcontext(None).value_vars:
        value.tag.is_scale = False


def _of(member: Member, name: str) -> TensorVariable:
    return pm.modelcontext(None)[f"{member.stock}{SEPARATOR}{name}"]


def _trend(joined: Joined) -> Any:
    if joined.pool.form:
        rates = [_harvest_rate(member) for member in joined.members]
        sd = variables.parameter(joined.parameters[0])
        return trends.penalty(rates, [member.years for member in joined.members], sd)
    series, corrections = zip(*map(_log_F, joined.members), strict=True)
    if not joined.follows:
        return sum(trends.densities(joined, series)) + sum(corrections)
    # Where F is a parameter, the correction takes out its own walk. Elsewhere it would cancel.
    own = [
        -correction if isinstance(member.model, CatchAtAge) else None
        for member, correction in zip(joined.members, corrections, strict=True)
    ]
    has_data = np.array([bool(member.model.observations()) for member in joined.members])
    return trends.or_leaving(joined, trends.log_ratios(joined, series, own), has_data)


def _harvest_rate(member: Member) -> TensorVariable:
    """Return the share of the fully selected fish that the fleet takes in each pooled year."""
    model, stock = member.model, member.model.stock
    steps = member.years - stock.years[0]
    if model.family == "production":
        return _of(member, "F")[steps] * catch_share(member)
    at = steps, list(stock.fleets or [member.fleet]).index(member.fleet)
    if model.options["catch_equation"] == "pope":
        return _of(member, "fleet_F")[at]
    if isinstance(model, CatchAtAge):
        return -pt.expm1(-_of(member, "fleet_F")[at])
    return _of(member, "harvest_rate")[at]


def _log_F(member: Member) -> tuple[TensorVariable, Any]:
    """Return log F in the pooled years, and what turns a density of it into the stock's term."""
    if isinstance(model := member.model, CatchAtAge):
        if not model.setup.walking[place := list(model.stock.fleets).index(member.fleet)].any():
            # Its F at age keeps its own process, whose mean is taken as a series on its own.
            logs = pt.log(_of(member, "fleet_F")[member.years - model.stock.years[0], place])
            return logs, -trends.on_its_own(logs, member.years.size)
        # F is a parameter, and the pool takes over from the steps of its random walk.
        walk, labels = _of(member, "log_F_walk"), pm.modelcontext(None).coords
        labels = labels[f"{member.stock}{SEPARATOR}fleet_year"]
        at = np.array([labels.index(f"{member.fleet} {year}") for year in member.years])
        return walk[at], -random_walks.link_densities(walk, *walk.owner.inputs[2:4])[at[1:]].sum()
    # The catch is the observation, and the log harvest rate is the log catch less a known amount.
    rate = _harvest_rate(member)
    if member.model.family == "production":
        return pt.log(rate), 0.0
    F = -pt.log1p(-rate)
    return pt.log(F), pt.sum(pt.log(rate / F) + F)


def _value(member: Member) -> TensorVariable:
    parameter = member.parameter
    everyone = [named.member for named in member.model.named(parameter.name)]
    value = _of(member, parameter.name)
    return value if parameter.member is None else value[everyone.index(parameter.member)]


def _values(joined: Joined) -> Any:
    """Pool a parameter: normal between stocks, on the log or logit scale."""
    values = pt.stack([_value(member) for member in joined.members])
    sd = variables.spread(joined.parameters[0])
    if joined.pool.form:
        return -0.5 * pt.sum((values - values.mean()) ** 2) / sd**2
    line, given = scale(joined.members[0]), [member.parameter for member in joined.members]
    above = pt.log(values - line.low)
    below = pt.log(line.high - values) if line.name == "logit" else 0.0
    # A general prior passes from the stocks to their mean. Any other stays with its stock.
    general = np.array([parameter.is_general for parameter in given])
    levels = stats.norm.cdf([-1, 0, 1])
    spans = np.array(
        [line.to_line(parameter.prior.quantile(levels)) for parameter in given if parameter.prior]
    )
    low, middle, high = spans[general if general.any() else ~general].mean(axis=0)
    spread = (high - low) / 2 if general.any() else 10.0
    mean = middle + pm.Normal(f"{joined.label}_mean", sigma=spread)
    typical = pt.sigmoid(mean) * (line.high - line.low) if line.name == "logit" else pt.exp(mean)
    variables.quantity(joined.label, line.low + typical)
    own = pt.stack(
        [distributions.log_prior(parameter, values[i]) for i, parameter in enumerate(given)]
    )
    pooled = -0.5 * ((above - below - mean) / sd) ** 2 - pt.log(sd)
    return pt.sum(pooled - general * (own + above + below))


def _innovations(member: Member) -> TensorVariable:
    """Return the standard normal surprise in each pooled year class."""
    years = member.years + recruit_age(member.model)
    if not isinstance(member.model, CatchAtAge):
        first = pm.modelcontext(None).coords[f"{member.stock}{SEPARATOR}recruitment_year"][0]
        return _of(member, "recruitment_innovation")[years - first]
    is_walk = member.model.options["recruitment"] == "random-walk"
    name, first = (
        "recruitment_walk" if is_walk else "recruitment_deviation",
        member.model.stock.years[0],
    )
    if own := member.model.setup.integrated:
        name, first = "year_class_deviation", own.recruitment["years"][0]
    series = _of(member, name)
    (sd, rho), at = series.owner.inputs[2:4], years - first
    return (series[at] - rho[at] * series[at - 1]) / sd[at]


def _recruitment(joined: Joined) -> Any:
    """Each innovation is λ·factor + √(1 − λ²)·noise. The factor is integrated out."""
    label, dim = joined.label, f"{joined.label}_stock"
    loading = pt.sqrt(variables.parameter(joined.parameters[0])) * np.ones(len(joined.members))
    if joined.parameters[0].prior:
        own = _LOADING_SD * pm.Normal(f"{label}_departure", dims=dim)
        loading = pt.tanh(own + 0.5 * (pt.log1p(loading) - pt.log1p(-loading)))
    variables.quantity(f"{label}_loading", loading, dim)
    years = [member.years for member in joined.members]
    surprise, present = trends.by_year([_innovations(member) for member in joined.members], years)
    loading = loading[:, None] * present
    noise = 1 - loading**2
    precision, pull = 1 + (loading**2 / noise).sum(0), (loading * surprise / noise).sum(0)
    alone = pt.sum(surprise**2 * (1 / noise - 1) + pt.log(noise))
    return 0.5 * (pt.sum(pull**2 / precision - pt.log(precision)) - alone)
