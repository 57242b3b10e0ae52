"""Importance weights under a model's density, with each `tag.proposal` drawing its variables."""

import threading
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
from scipy import optimize, special

from bayes_assess.engine import compiling
from bayes_assess.engine.evaluate import for_draws
from bayes_assess.engine.sampler import pieces


class Target:
    """A model's density, as weights on the coordinates that the sampler learns.

    `weights` are those of `compiling.log_density`. `weigh` also gives the `extras`.
    """

    def __init__(
        self,
        model: pm.Model,
        weights: Mapping[str, np.ndarray] | None = None,
        extras: Sequence[Any] = (),
    ) -> None:
        self._proposals = [v.tag.proposal for v in model.free_RVs if hasattr(v.tag, "proposal")]
        drawn = [variable for proposal in self._proposals for variable in proposal.variables]
        start = compiling.centre(model, drawn)
        proposed = {
            model.rvs_to_values[variable]: start[model.rvs_to_values[variable]]
            for variable in drawn
        }
        self._learnt = {key: value for key, value in start.items() if key not in proposed}
        density = compiling.log_density(model, weights, drawn)
        free = compiling.of_values(model, [*model.free_RVs, *extras], drawn)
        self._density = for_draws([density, *free], self._learnt | proposed)
        self._inputs, centres = [], [np.ravel(value) for value in self._learnt.values()]
        self._edges = [sum(map(len, centres))]
        for proposal in self._proposals:
            inputs = compiling.of_values(model, proposal.inputs, drawn)
            self._inputs.append(for_draws(inputs, self._learnt))
            typical = self._inputs[-1]([value[None] for value in self._learnt.values()])
            centres.append(proposal.prepare([values[0] for values in typical]))
            self._edges.append(self._edges[-1] + len(centres[-1]))
        self.stopped = threading.Event()
        self.centre = np.nan_to_num(np.concatenate([[], *centres]))

    def weigh(
        self, points: np.ndarray, effort: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """Return the log of an unbiased density at each point, the free variables and extras."""
        if self.stopped.is_set():
            raise KeyboardInterrupt
        given, logs = list(pieces(points, self._learnt).values()), np.zeros(len(points))
        own = np.split(points, self._edges, axis=1)[1:-1]
        with np.errstate(all="ignore"):
            for proposal, inputs, coordinates in zip(
                self._proposals, self._inputs, own, strict=True
            ):
                values, density = proposal.draw(
                    inputs(given[: len(self._learnt)]), coordinates, effort, rng
                )
                given, logs = given + values, logs - density
            density, *free = self._density(given)
            logs += density
        return np.where(np.isfinite(logs), logs, -np.inf), free


def tempering(logs: np.ndarray, least: float) -> float:
    """Return the highest power of the weights, up to 1, that leaves `least` effective draws."""
    logs = logs[np.isfinite(logs)]
    if not effective(logs) < least < logs.size:
        return 1.0
    return optimize.brentq(
        lambda power: effective(power * logs) - least, 0, 1, xtol=1e-300, rtol=0.02, disp=False
    )


def effective(logs: np.ndarray) -> float:
    """Return the effective sample size of log weights."""
    if not np.isfinite(logs.max()):
        return 0.0
    weights = np.exp(logs - logs.max())
    return weights.sum() ** 2 / (weights**2).sum()


def log_mean(logs: np.ndarray) -> float:
    """Return the log of the mean weight."""
    return special.logsumexp(logs) - np.log(logs.size)
