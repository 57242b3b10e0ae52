"""Sampling fishing pressure in place of a stock's size, as `dynamics.scale` describes."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayes_assess.engine.op import KernelOp


class Pressure(Transform):
    """Maps the coordinate u to K or B0, within the `bounds` of its prior.

    `kernels` has `coordinate`, `solve` and `solve_adjoint`. They get the vectors `theta`, with a
    gradient, and `constants`, without one.
    """

    name = "pressure"
    ndim_supp = 0

    def __init__(
        self, kernels: Any, theta: Any, constants: Any, bounds: tuple[float, float]
    ) -> None:
        self._coordinate = KernelOp(kernels.coordinate, "(),(n),(d),(b)->()")
        self._solve = KernelOp(kernels.solve, "(),(n),(d),(b)->(),()", kernels.solve_adjoint, 2)
        self._given = theta, constants, np.array(bounds)

    def forward(self, value: Any, *inputs: Any) -> Any:
        """Return u."""
        return self._coordinate(pt.log(value), *self._given)

    def backward(self, value: Any, *inputs: Any) -> Any:
        """Return the size."""
        return pt.exp(self._solve(value, *self._given)[0])

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        """Return ln|∂size/∂u|."""
        log_size, log_jacobian = self._solve(value, *self._given)
        return log_size + log_jacobian
