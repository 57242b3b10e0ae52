"""How the importance sampler draws the variables that are too many for it to learn.

A variable's ``tag.proposal`` draws it, and perhaps others, given the rest. The model's own density
then weights each draw, so a proposal affects only the speed.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm


class Proposal:
    """Draws standard normal `variables` from their prior. Subclasses can do better."""

    #: Expressions of the other variables, whose values `draw` gets.
    inputs: Sequence[Any] = ()

    def __init__(self, *variables: Any) -> None:
        self.variables = variables

    def prepare(self, inputs: Sequence[np.ndarray]) -> np.ndarray:
        """Return the centre of any coordinates of its own, given the inputs at the model's."""
        return np.empty(0)

    def draw(
        self, inputs: Sequence[np.ndarray], own: np.ndarray, effort: int, rng: np.random.Generator
    ) -> tuple[list[np.ndarray], np.ndarray | float]:
        """Return the variables and their log density, for each row of its `own` coordinates.

        More `effort`, which counts from 1, should make the weights less variable.
        """
        values = [rng.standard_normal((len(own), *known.type.shape)) for known in self.variables]
        return values, -0.5 * sum((z**2 + np.log(2 * np.pi)).sum(axis=1) for z in values)


def innovations(name: str, dim: str) -> Any:
    """Add standard normal variables that the data say little about."""
    variable = pm.Normal(name, dims=dim, shape=len(pm.modelcontext(None).coords[dim]))
    variable.tag.proposal = Proposal(variable)
    return variable
