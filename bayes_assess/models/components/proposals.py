"""How the importance sampler draws the variables that are too many for it to learn.

A variable's ``tag.proposal`` draws it, and perhaps others, given the rest. The model's own density
then weights each draw, so a proposal affects only the speed.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from scipy import linalg

from bayes_assess.models.reparameterisation.cosines import cosine_basis

_WAVES = 4


class Proposal:
    """Draws `variables`, given the others and any coordinates of its own that are learnt."""

    #: Expressions of the other variables, whose values `draw` gets.
    inputs: Sequence[Any] = ()

    def __init__(self, *variables: Any) -> None:
        self.variables = variables

    def prepare(self, inputs: Sequence[np.ndarray]) -> np.ndarray:
        """Return the centre of its own coordinates, given the inputs at the model's."""
        raise NotImplementedError

    def draw(
        self, inputs: Sequence[np.ndarray], own: np.ndarray, effort: int, rng: np.random.Generator
    ) -> tuple[list[np.ndarray], np.ndarray | float]:
        """Return the variables and their log density, for each row of its `own` coordinates.

        More `effort`, which counts from 1, should make the weights less variable.
        """
        raise NotImplementedError


class _Innovations(Proposal):
    """Draws standard normals from their prior, but for a few directions that are learnt."""

    def __init__(self, variable: Any, directions: np.ndarray) -> None:
        super().__init__(variable)
        self.directions = directions
        self._basis = linalg.orth(directions.T, 0.02) if directions.any() else directions[:0].T

    def prepare(self, inputs: Sequence[np.ndarray]) -> np.ndarray:
        return np.zeros(self._basis.shape[1])

    def draw(
        self, inputs: Sequence[np.ndarray], own: np.ndarray, effort: int, rng: np.random.Generator
    ) -> tuple[list[np.ndarray], np.ndarray | float]:
        size, learnt = self._basis.shape
        rest = rng.standard_normal((len(own), size))
        rest -= rest @ self._basis @ self._basis.T
        density = -0.5 * ((rest**2).sum(axis=1) + (size - learnt) * np.log(2 * np.pi))
        return [rest + own @ self._basis.T], density


def learn_slow_changes(graph: pm.Model) -> None:
    """Let the sampler learn the mean and the slowest waves of a graph's innovations too."""
    for variable in graph.free_RVs:
        if isinstance(known := getattr(variable.tag, "proposal", None), _Innovations):
            size = known.directions.shape[1]
            waves = np.vstack([np.ones(size), cosine_basis(size)[0].T[:_WAVES] * np.sqrt(size / 2)])
            variable.tag.proposal = _Innovations(
                variable, np.vstack([known.directions[::2], waves])
            )


def innovations(name: str, dim: str, directions: Sequence[np.ndarray] = ()) -> Any:
    """Add standard normal variables that the data say little about, except along `directions`."""
    size = len(pm.modelcontext(None).coords[dim])
    variable = pm.Normal(name, dims=dim, shape=size)
    variable.tag.proposal = _Innovations(variable, np.reshape(directions, (-1, size)))
    return variable
