"""From the real line into the bounds of a prior."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayes_assess.models.parameters import Parameter

#: The families that are sampled on the log scale.
_LOGGED = ("lognormal", "gamma", "inverse_gamma", "log_uniform")


def bounds(members: Sequence[Parameter], shape: tuple[int, ...]) -> Transform:
    """Return the transform of a scalar parameter, or of a vector with an element for each."""
    if len({member.kind for member in members}) == 1:
        return Bounds(members, shape)
    return _Each([Bounds([member], ()) for member in members])


class Bounds(Transform):
    """Maps z to y, which is the parameter or its logarithm, and lies between y's bounds a and b.

    ==================  ==================================================================
    Two bounds          y = a + (b − a) / (1 + exp(−z))
    One, on log scale   y = a + ln(1 + exp(z)), which is straight far from the bound
    One otherwise       y = a + exp(z)
    None                y = z, times the prior's spread if that is in the parameter's unit
    ==================  ==================================================================
    """

    name = "unconstrained"
    ndim_supp = 0

    def __init__(self, members: Sequence[Parameter], shape: tuple[int, ...]) -> None:
        priors = [member.prior for member in members if member.prior]
        self._logged = priors[0].dist in _LOGGED
        limits = np.array([member.bounds for member in members], dtype=float).T.reshape(2, *shape)
        with np.errstate(divide="ignore"):
            self._low, self._high = np.log(limits) if self._logged else limits
        below, above = np.isfinite([self._low, self._high]).reshape(2, -1)[:, 0]
        self._bounds = int(below) + int(above)
        self._side, self._edge = (1.0, self._low) if below else (-1.0, self._high)
        self._spread: Any = 1.0
        if not (self._bounds or self._logged):
            self._spread = np.reshape([prior.spread for prior in priors], shape)

    def forward(self, value: Any, *inputs: Any) -> Any:
        """Return z. This also works on arrays."""
        y = np.log(value) if self._logged else value
        if self._bounds == 2:
            z = np.log((y - self._low) / (self._high - y))
        elif self._bounds == 1:
            distance = self._side * (y - self._edge)
            z = distance + np.log(-np.expm1(-distance)) if self._logged else np.log(distance)
        else:
            z = y / self._spread
        return z

    def backward(self, value: Any, *inputs: Any) -> Any:
        """Return the parameter."""
        y = self._inner(value)[0]
        return pt.exp(y) if self._logged else y

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        """Return ln|∂parameter/∂z|."""
        y, log_slope = self._inner(value)
        return y + log_slope if self._logged else log_slope

    def _inner(self, z: Any) -> tuple[Any, Any]:
        """Return y and ln|∂y/∂z|."""
        if self._bounds == 2:
            width = self._high - self._low
            return self._low + width * pt.sigmoid(z), np.log(width) + z - 2 * pt.softplus(z)
        if self._bounds == 1 and self._logged:
            return self._edge + self._side * pt.softplus(z), z - pt.softplus(z)
        if self._bounds == 1:
            return self._edge + self._side * pt.exp(z), z
        return self._spread * z, pt.full_like(z, np.log(self._spread))


class _Each(Transform):
    name = Bounds.name
    ndim_supp = 0

    def __init__(self, each: list[Bounds]) -> None:
        self._each = each

    def forward(self, value: Any, *inputs: Any) -> Any:
        return pt.stack([own.forward(value[i]) for i, own in enumerate(self._each)])

    def backward(self, value: Any, *inputs: Any) -> Any:
        return pt.stack([own.backward(value[i]) for i, own in enumerate(self._each)])

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.stack([own.log_jac_det(value[i]) for i, own in enumerate(self._each)])


class Shifted(Transform):
    """Measures another transform's coordinate from a `shift` that depends on other variables."""

    name = "shifted"
    ndim_supp = 0

    def __init__(self, inner: Transform, shift: Any) -> None:
        self._inner, self._shift = inner, shift

    def forward(self, value: Any, *inputs: Any) -> Any:
        """Return the sampler's coordinate."""
        return self._inner.forward(value) - self._shift

    def backward(self, value: Any, *inputs: Any) -> Any:
        """Return the parameter."""
        return self._inner.backward(value + self._shift)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        """Return the inner transform's, as a shift changes no volume."""
        return self._inner.log_jac_det(value + self._shift)
