"""Adding data, parameters and reported quantities to the PyMC model in context."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.distributions.distribution import _support_point
from pymc.logprob.abstract import _logprob
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from bayes_assess.dynamics.op import KernelOp
from bayes_assess.models import densities
from bayes_assess.models.parameters import Parameter

_constrain = KernelOp(densities.constrain, "(n),(n,k)->(n),(n)", densities.constrain_adjoint, 1)
_unconstrain = KernelOp(densities.unconstrain, "(n),(n,k)->(n)")
log_density = KernelOp(densities.log_density, "(n),(n,k)->(n)", densities.log_density_adjoint, 1)


def dimension(name: str, labels: Any = None) -> str:
    """Return a dimension's name within this stock's part, adding it if `labels` are given."""
    model = pm.modelcontext(None)
    name = model.name_for(name)
    if labels is not None:
        model.add_coord(name, np.asarray(labels).tolist())
    return name


def data(name: str, values: ArrayLike, dims: str | tuple[str, ...] | None = None) -> TensorVariable:
    """Add numbers that a refit can change without building the model again. They hold no NaN."""
    values = np.asarray(values)
    return pt.specify_shape(pm.Data(name, values, dims=dims), values.shape)


def quantity(name: str, value: Any, dims: str | tuple[str, ...] | None = None) -> TensorVariable:
    """Report a quantity. It costs nothing while sampling, as it is evaluated afterwards."""
    pm.Deterministic(name, pt.as_tensor(value), dims=dims)
    return value


def parameter(given: Parameter) -> TensorVariable:
    """Add one parameter, free or fixed."""
    if given.prior is None:
        return quantity(given.name, data(f"{given.name}_fixed", given.typical))
    row = data(f"{given.name}_prior", densities.prior_row(given))
    return _register(random_variable(_prior, row), given.name, None, _Bounds())


def spread(given: Parameter) -> TensorVariable:
    """As `parameter`, for the spread of other unknowns. Starting points do not climb along it.

    The density is highest where such a spread is near zero, though the posterior has no mass there.
    """
    return as_spread(parameter(given))


def as_spread(variable: TensorVariable) -> TensorVariable:
    """Mark a variable as `spread` does, if it is free."""
    if (value := pm.modelcontext(None).rvs_to_values.get(variable)) is not None:
        value.tag.is_spread = True
    return variable


def parameters(
    given: Sequence[Parameter], dim: str, shift: TensorVariable | None = None
) -> TensorVariable:
    """Add a parameter for each label of a dimension. Any of them may be fixed.

    The sampler measures each one's unconstrained value from its `shift`, which may depend on other
    variables. That changes no distribution.
    """
    name = given[0].name
    free = [i for i, member in enumerate(given) if member.prior is not None]

    def estimated(label: str, along: str) -> TensorVariable:
        rows = data(f"{name}_prior", [densities.prior_row(given[i]) for i in free])
        if shift is None:
            return _register(random_variable(_prior, rows), label, along, _Bounds())
        variable = random_variable(_ShiftedRV(), rows, pt.specify_shape(shift[free], len(free)))
        return _register(variable, label, along, _Shifted())

    if len(free) == len(given):
        return estimated(name, dim)
    values = data(f"{name}_fixed", [member.typical for member in given])
    if free:
        free_dim = dimension(f"{name}_estimated_for", [given[i].member for i in free])
        values = values[free].set(estimated(f"{name}_estimated", free_dim))
    return quantity(name, values, dim)


def stock_size(
    given: Parameter, kernels: Any, theta: TensorVariable, constants: TensorVariable, years: int
) -> TensorVariable:
    """Add K or B0, to be sampled through fishing pressure as `dynamics.scale` describes.

    `kernels` has `coordinate`, `solve` and `solve_adjoint`, as `dynamics.production` does. They
    get the vectors `theta`, with a gradient, and `constants`, without one.
    """
    if given.prior is None:
        return parameter(given)
    row = data(f"{given.name}_prior", densities.prior_row(given))
    transform = _Pressure(kernels)
    variable = random_variable(_SizeRV(kernels, years), row, theta, constants)
    return _register(variable, given.name, None, transform)


def bound(name: str, log_weight: TensorVariable) -> None:
    """Add a constraint that is part of the prior: prior draws are kept with this probability."""
    pm.Potential(f"{name}_bound", log_weight)


def random_variable(op: RandomVariable, *arguments: Any) -> TensorVariable:
    """Apply one of our own distributions. Calling the op is deprecated or not, by version."""
    return op.make_node(pytensor.shared(np.random.default_rng()), None, *arguments).outputs[1]


def _register(variable: TensorVariable, name: str, dim: str | None, transform: Transform) -> Any:
    model = pm.modelcontext(None)
    return model.register_rv(variable, name, dims=dim and (dim,), default_transform=transform)


def _by_rows(op: KernelOp, value: TensorVariable, rows: TensorVariable) -> list[TensorVariable]:
    if value.ndim:
        return op(value, rows, return_list=True)
    return [result[0] for result in op(value[None], rows[None], return_list=True)]


class _PriorRV(RandomVariable):
    name = "prior"
    signature = "(k)->()"
    dtype = "float64"
    _print_name = ("Prior", r"\operatorname{Prior}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, rows: np.ndarray, *rest: Any) -> np.ndarray:
        shape = rows.shape[:-1] if rest[-1] is None else tuple(rest[-1])
        distinct, which = np.unique(rows.reshape(-1, rows.shape[-1]), axis=0, return_inverse=True)
        which = np.broadcast_to(which.reshape(rows.shape[:-1]), shape)
        values = np.empty(shape)
        for i, row in enumerate(distinct):
            values[which == i] = densities.draw(row, int((which == i).sum()), rng)
        return values


_prior = _PriorRV()


class _ShiftedRV(_PriorRV):
    """Has the same prior, but also carries a shift for its transform."""

    signature = "(k),()->()"


class _SizeRV(_PriorRV):
    """Has the same prior, but also carries the dynamics so that its transform can use them."""

    signature = "(k),(n),(d)->()"

    def __init__(self, kernels: Any, years: int) -> None:
        super().__init__()
        self.transform, self.years = _Pressure(kernels), years


@_logprob.register(_PriorRV)
def _prior_logp(op: _PriorRV, values: Sequence[Any], *inputs: Any, **_: Any) -> TensorVariable:
    return _by_rows(log_density, values[0], inputs[2])[0]


@_support_point.register(_PriorRV)
def _prior_start(op: _PriorRV, variable: Any, *inputs: Any) -> TensorVariable:
    if isinstance(op, _SizeRV):  # moderate fishing, at which any catch history is possible
        return op.transform.backward(pt.constant(np.log(0.1 * op.years)), *inputs)
    return inputs[2][..., densities.START]


class _Bounds(Transform):
    name = "unconstrained"
    ndim_supp = 0

    def forward(self, value: Any, *inputs: Any) -> Any:
        return _by_rows(_unconstrain, value, inputs[2])[0]

    def backward(self, value: Any, *inputs: Any) -> Any:
        return _by_rows(_constrain, value, inputs[2])[0]

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return _by_rows(_constrain, value, inputs[2])[1]


class _Shifted(_Bounds):
    def forward(self, value: Any, *inputs: Any) -> Any:
        return super().forward(value, *inputs) - inputs[3]

    def backward(self, value: Any, *inputs: Any) -> Any:
        return super().backward(value + inputs[3], *inputs)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return super().log_jac_det(value + inputs[3], *inputs)


class _Pressure(Transform):
    name = "pressure"
    ndim_supp = 0

    def __init__(self, kernels: Any) -> None:
        self._coordinate = KernelOp(kernels.coordinate, "(),(n),(d),(b)->()")
        self._solve = KernelOp(kernels.solve, "(),(n),(d),(b)->(),()", kernels.solve_adjoint, 2)

    def forward(self, value: Any, *inputs: Any) -> Any:
        return self._coordinate(pt.log(value), *self._arguments(*inputs))

    def backward(self, value: Any, *inputs: Any) -> Any:
        return pt.exp(self._solve(value, *self._arguments(*inputs))[0])

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        log_size, log_jacobian = self._solve(value, *self._arguments(*inputs))
        return log_size + log_jacobian

    @staticmethod
    def _arguments(rng: Any, size: Any, row: Any, theta: Any, constants: Any) -> tuple[Any, ...]:
        return theta, constants, row[densities.LOWER : densities.UPPER + 1]
