"""From priors to PyMC's own distributions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_assess.engine import compat
from bayes_assess.models.parameters import Parameter
from bayes_assess.priors import Prior, from_pymc

#: Each family's distribution, from the `parameters` of a prior.
_FAMILIES: dict[str, Callable[..., TensorVariable]] = {
    "lognormal": pm.LogNormal.dist,
    "normal": pm.Normal.dist,
    "half_normal": lambda _, sd, size: pm.HalfNormal.dist(sd, size=size),
    "gamma": pm.Gamma.dist,
    "inverse_gamma": pm.InverseGamma.dist,
    "beta": lambda alpha, beta, *_, size: pm.Beta.dist(alpha, beta, size=size),
}


def distribution(members: Sequence[Parameter], shape: tuple[int, ...]) -> TensorVariable:
    """Return the distribution of parameters: a scalar, or one element for each."""
    if len({member.kind for member in members}) > 1:
        return pm.CustomDist.dist(
            dist=lambda size: pt.stack([distribution([member], ()) for member in members]),
            class_name="_".join(map(_name, members)),
            size=shape,
        )
    priors = [member.prior for member in members if member.prior]
    first, family = priors[0], priors[0].dist
    table = np.array([[*prior.bounds, *prior.parameters] for prior in priors], dtype=float)
    arguments = list(table.T.reshape(-1, *shape))

    def stated(low: Any, high: Any, *parameters: Any, size: Any = shape) -> TensorVariable:
        if family == "uniform":
            return pm.Uniform.dist(low, high, size=size)
        if family == "log_uniform":
            return pt.exp(pm.Uniform.dist(pt.log(low), pt.log(high), size=size))
        if family == "pymc":
            whole = from_pymc.rebuilt(first.arguments, size)
        else:
            whole = _FAMILIES[family](*parameters, size=size)
        if stretched := _is_stretched(first):
            start, width = parameters[2], parameters[3] - parameters[2]
            low, high = (low - start) / width, (high - start) / width
        if (first.lower, first.upper) != (None, None):
            limits = None if first.lower is None else low, None if first.upper is None else high
            whole = compat.truncated(whole, *limits, size)
        return start + width * whole if stretched else whole

    def composed(*given: Any) -> TensorVariable:
        variable = stated(*given[:-1], size=given[-1])
        return pt.sqrt(variable) if members[0].on_variance else variable

    if not (members[0].on_variance or family == "log_uniform" or _is_stretched(first)):
        return stated(*arguments)
    return pm.CustomDist.dist(*arguments, dist=composed, class_name=_name(members[0]), size=shape)


def _name(parameter: Parameter) -> str:
    prior = parameter.value
    assert isinstance(prior, Prior)
    family = prior.arguments.get("name", prior.dist.title().replace("normal", "Normal"))
    return (
        "Sqrt" * parameter.on_variance + "Scaled" * _is_stretched(prior) + family.replace("_", "")
    )


def log_prior(parameter: Parameter, value: TensorVariable) -> TensorVariable:
    """Return a parameter's log prior density at a value that the model computes."""
    density = compat.log_density(distribution([parameter], ()), value)
    return density + parameter.soft_bound(value)


def _is_stretched(prior: Prior) -> bool:
    return prior.dist == "beta" and prior.parameters[2:] != (0, 1)
