"""A change of variable that is written out in the sampler's own coordinates."""

from dataclasses import dataclass
from typing import Any

import pytensor.tensor as pt


@dataclass(frozen=True, eq=False)
class _Given:
    value: Any
    log_jacobian: Any

    def forward(self, value: Any, *inputs: Any) -> Any:
        """Chains start about zero, and nothing else needs the inverse."""
        return pt.zeros(value.shape)

    def backward(self, *_: Any) -> Any:
        return self.value

    def log_jac_det(self, *_: Any) -> Any:
        return self.log_jacobian


def reparameterise(variable: Any, value: Any, log_jacobian: Any) -> None:
    """Let `fit` compute a free variable as `value`, an expression of value variables."""
    variable.tag.coordinates = _Given(value, log_jacobian)
