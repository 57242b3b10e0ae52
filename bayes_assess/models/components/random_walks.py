"""Random variables for yearly deviations, in coordinates that suit how well the data know them.

A deviation with prior SD s that the data measure with precision I has a posterior SD of
s/√(1 + I·s²). Sampling it in that unit avoids a funnel both where the data say nothing and where
they say much. I is only a rough guide for the sampler: the model does not depend on it.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorVariable

from bayes_assess.engine import compat
from bayes_assess.engine.jit import kernel
from bayes_assess.engine.normal_terms import Term, earlier
from bayes_assess.engine.op import KernelOp
from bayes_assess.models.components import correlated


def independent(name: str, sd: Any, information: Any, dims: tuple[str, ...]) -> TensorVariable:
    """Add normal deviations with mean zero. The free variable `name` is a multiple of them."""
    spread = pt.sqrt(1 + information * sd**2)
    variable = pm.Normal(name, sigma=spread, dims=dims)
    variable.tag.unit = sd / spread
    return variable * variable.tag.unit


def autoregression(
    name: str, sd: Any, rho: Any, scale: Any, shift: Any, dim: str
) -> TensorVariable:
    """Add x with x[t] ~ Normal(rho[t]·x[t−1], sd[t]), and x[0] about zero.

    The sampler sees (x + shift)/scale, and starts it about zero.
    """
    model = pm.modelcontext(None)
    size = len(model.coords[dim])
    vectors = [pt.broadcast_to(value, (size,)) for value in (sd, rho, scale, shift)]
    made = _AutoregressionRV().variable(*vectors)
    variable = model.register_rv(made, name, dims=(dim,), default_transform=_Affine())
    follows = (vectors[1] * (np.arange(size) > 0))[:, None]
    variable.tag.term = Term(variable, vectors[0], follows, earlier(size))
    return variable


def stationary(sd: Any, rho: Any, size: int) -> TensorVariable:
    """Return the step SDs that give every value of a series the marginal SD `sd`."""
    return sd * pt.sqrt(1 - rho**2 * (np.arange(size) > 0))


def correlated_walk(
    name: str, first: tuple[float, float], steps: correlated.Links, dim: str
) -> TensorVariable:
    """Add a walk of several values, flat by year, given the mean and SD of its `first` year."""
    count, size = len(steps.others), len(pm.modelcontext(None).coords[dim])
    own, is_later = np.arange(size)[:, None], (np.arange(size) >= count)[:, None]
    place = np.arange(size) % count
    beside, slopes = own - place[:, None] + steps.others[place], steps.coefficients[place]
    # A step is a value less last year's, and so are the steps that it is linked to.
    others = np.hstack([own - count, beside, np.where(beside == own, own, beside - count)])
    linked = correlated.Links(
        pt.switch(is_later[:, 0], steps.sd[place], first[1]),
        pt.concatenate([np.ones((size, 1)), slopes, -slopes], axis=1) * is_later,
        np.where(is_later, others, own),
    )
    return correlated.variable(name, np.full(size, first[0]), linked, dims=(dim,))


@kernel
def links(x: np.ndarray, sd: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """Return the log density of each value of a series, given the one before."""
    result = np.empty(x.size)
    for t in range(x.size):
        error = (x[t] - rho[t] * x[t - 1] if t else x[t]) / sd[t]
        result[t] = -0.5 * error**2 - np.log(math.sqrt(2 * math.pi) * sd[t])
    return result


@kernel
def links_adjoint(
    x: np.ndarray, sd: np.ndarray, rho: np.ndarray, result: np.ndarray, d_result: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the gradients of `links`."""
    d_x, d_sd, d_rho = np.zeros(x.size), np.empty(x.size), np.zeros(x.size)
    for t in range(x.size):
        error = (x[t] - rho[t] * x[t - 1] if t else x[t]) / sd[t]
        pull = d_result[t] * error / sd[t]
        d_x[t] -= pull
        d_sd[t] = d_result[t] * (error**2 - 1) / sd[t]
        if t:
            d_x[t - 1] += pull * rho[t]
            d_rho[t] = pull * x[t - 1]
    return d_x, d_sd, d_rho


link_densities = KernelOp(links, "(t),(t),(t)->(t)", links_adjoint, 3)


class _AutoregressionRV(compat.OwnDistribution):
    name = "autoregression"
    signature = "(t),(t),(t),(t)->(t)"
    _print_name = ("AR", r"\operatorname{AR}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> np.ndarray:
        sd, rho, _, _, shape = arguments
        shape = np.broadcast_shapes(sd.shape, rho.shape)[:-1] if shape is None else tuple(shape)
        x = sd * rng.standard_normal((*shape, sd.shape[-1]))
        for t in range(1, x.shape[-1]):
            x[..., t] += rho[..., t] * x[..., t - 1]
        return x


@compat.register_log_density(_AutoregressionRV)
def _logp(op: _AutoregressionRV, values: Sequence[Any], *inputs: Any, **_: Any) -> TensorVariable:
    return link_densities(values[0], *inputs[2:4]).sum()


@compat.register_start(_AutoregressionRV)
def _start(op: _AutoregressionRV, variable: Any, *inputs: Any) -> TensorVariable:
    return -inputs[-1]


class _Affine(Transform):
    name = "scaled"
    ndim_supp = 1

    def forward(self, value: Any, *inputs: Any) -> Any:
        return (value + inputs[-1]) / inputs[-2]

    def backward(self, value: Any, *inputs: Any) -> Any:
        return value * inputs[-2] - inputs[-1]

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.log(inputs[-2]).sum()
