"""Normal errors that may each depend on a few earlier ones, and where a graph has them."""

from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt


class Term(NamedTuple):
    """error[i] ~ Normal(Σ coefficients[i, k]·error[others[i, k]], sd[i]), for vectors."""

    error: Any
    sd: Any
    coefficients: Any = None
    others: np.ndarray | None = None
    #: What stands in for `error` where only its slopes by nearby states are wanted.
    local: Any = None

    def standardised(self) -> Any:
        """Return the errors as independent standard normals."""
        if self.others is None:
            return self.error / self.sd
        return (self.error - (self.coefficients * self.error[self.others]).sum(axis=1)) / self.sd


def of(variable: Any) -> Term | None:
    """Return a random variable's term, if it has one. Student's t is taken as normal."""
    if hasattr(variable.tag, "term"):
        return variable.tag.term
    op = variable.owner.op
    if type(op).__name__ not in ("NormalRV", "StudentTRV"):
        return None
    mean, sd = op.dist_params(variable.owner)[-2:]
    return Term((variable - mean).ravel(), pt.second(variable, sd).ravel())


def earlier(size: int) -> np.ndarray:
    """Return `others` for a series in which each error follows the one before."""
    return np.maximum(np.arange(size) - 1, 0)[:, None]
