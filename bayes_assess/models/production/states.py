"""Log depletion in every year as one random variable, for when indices inform the states."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorVariable

from bayes_assess.dynamics.production import ops
from bayes_assess.dynamics.production.trajectory import trajectory
from bayes_assess.engine import compat


def log_depletion(
    sd: TensorVariable,
    size: TensorVariable,
    theta: TensorVariable,
    seen: TensorVariable,
    when: TensorVariable,
    years: int,
    dim: str,
) -> TensorVariable:
    """Add the states of `years` years, with process SD `sd` about the dynamics of `theta`.

    Their distribution does not depend on `seen` and `when`, which only guide the sampler.
    """
    variable = _StatesRV().variable(sd, size, theta, seen, when, pt.zeros(years))
    model = pm.modelcontext(None)
    return model.register_rv(variable, "log_depletion", dims=(dim,), default_transform=_Guided())


def unguided(
    sd: TensorVariable, size: TensorVariable, theta: TensorVariable, years: int, dim: str
) -> TensorVariable:
    """Add the same states, to be sampled as they are, starting from half of K."""
    none = np.zeros((2, 1))
    variable = _StatesRV().variable(sd, size, theta, none, none, pt.zeros(years))
    start = np.full(years, np.log(0.5))
    return pm.modelcontext(None).register_rv(variable, "log_depletion", dims=(dim,), initval=start)


class _StatesRV(compat.OwnDistribution):
    name = "production_states"
    signature = "(),(),(n),(a,i),(a,i),(t)->(t)"
    _print_name = ("PellaTomlinson", r"\operatorname{PellaTomlinson}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> np.ndarray:
        sd, size, theta, _, _, zeros, shape = arguments
        years = zeros.shape[-1]
        shape = np.shape(size) if shape is None else tuple(shape)
        size = np.broadcast_to(size, shape)
        theta = np.broadcast_to(theta, (*shape, theta.shape[-1])).copy()
        theta[..., 2 : 2 + years] *= np.exp(rng.normal(0, np.expand_dims(sd, -1), (*shape, years)))
        paths = [trajectory(float(size[i]), theta[i]) for i in np.ndindex(shape)]
        return np.log(paths).reshape(*shape, years)


@compat.register_log_density(_StatesRV)
def _logp(op: _StatesRV, values: Sequence[Any], *inputs: Any, **_: Any) -> TensorVariable:
    sd, size, theta = inputs[2:5]
    return _density(pt.sum(ops.deviations(values[0], size, theta) ** 2), values[0].shape[0], sd)


def _density(squares: TensorVariable, count: TensorVariable, sd: TensorVariable) -> TensorVariable:
    logp = -0.5 * squares / sd**2 - count * pt.log(np.sqrt(2 * np.pi) * sd)
    return pt.switch(pt.isnan(logp), -np.inf, logp)


@compat.register_start(_StatesRV)
def _start(op: _StatesRV, variable: Any, *inputs: Any) -> TensorVariable:
    return ops.states(inputs[-1], *inputs[2:-1])[0]


class _Guided(Transform):
    name = "guided"
    ndim_supp = 1

    def forward(self, value: Any, *inputs: Any) -> Any:
        return ops.standardise(value, *inputs[2:-1])

    def backward(self, value: Any, *inputs: Any) -> Any:
        return ops.states(value, *inputs[2:-1])[0]

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return ops.states(value, *inputs[2:-1])[1]

    def shortcut_logp(self, value: Any, *inputs: Any) -> Any:
        """Return the variable's log density without running its dynamics a second time."""
        return _density(ops.states(value, *inputs[2:-1])[2], value.shape[0], inputs[2])
