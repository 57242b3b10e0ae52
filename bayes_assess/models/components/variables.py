"""Adding data, parameters and reported quantities to the PyMC model in context."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable

from bayes_assess.models.components import distributions
from bayes_assess.models.parameters import Parameter
from bayes_assess.models.reparameterisation.bounds import Shifted, bounds
from bayes_assess.models.reparameterisation.pressure import Pressure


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
    return _estimated(given.name, [given], None)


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
        members = [given[i] for i in free]
        variable = _estimated(label, members, along)
        if shift is not None:
            variable.tag.coordinates = Shifted(bounds(members, (len(free),)), shift[free])
        return variable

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
    """Add K or B0, to be sampled through fishing pressure. `Pressure` describes the arguments."""
    variable = parameter(given)
    if given.prior is not None:
        variable.tag.coordinates = pressure = Pressure(kernels, theta, constants, given.bounds)
        variable.tag.stays_in_support = True
        # Moderate fishing, at which any catch history is possible.
        variable.tag.start = pressure.backward(pt.constant(np.log(0.1 * years)))
    return variable


def bound(name: str, log_weight: TensorVariable) -> None:
    """Add a constraint that is part of the prior: prior draws are kept with this probability."""
    pm.Potential(f"{name}_bound", log_weight)


def _estimated(name: str, members: list[Parameter], dim: str | None) -> TensorVariable:
    """Add a PyMC distribution, with the tags that tell `fit` where to start and how to draw it."""
    shape = () if dim is None else (len(members),)
    variable = pm.modelcontext(None).register_rv(
        distributions.distribution(members, shape),
        name,
        dims=dim and (dim,),
        default_transform=bounds(members, shape),
    )
    is_scale = name.removesuffix("_estimated").endswith(("_sd", "_weight"))
    pm.modelcontext(None).rvs_to_values[variable].tag.is_scale = is_scale
    variable.tag.start = np.reshape([member.typical for member in members], shape)
    variable.tag.draw = lambda size, rng: np.column_stack(
        [member.sample(size, rng) for member in members]
    ).reshape(size, *shape)
    if members[0].soft_bounds != (0, np.inf):
        pm.Potential(f"{name}_soft_limits", members[0].soft_bound(variable))
    return variable
