"""Bayesian melding: dividing out the prior that the dynamics imply for depletion.

The other priors and the catches imply a density p(d) for depletion. Weighting the model by
π(d)/p(d) makes the stated π its prior on d, and leaves all else as it was given d (Poole & Raftery
2000, J. Am. Stat. Assoc. 95: 1244-1255, with all the weight on π). With several years, each has a
factor of its own, such that every stated margin holds.

Each ln(1/p) is taken as linear in ln d between knots at quantiles of π. Its heights come from
iterative scaling on adaptive importance draws (Cornuet et al. 2012), which move towards the melded
prior as it is learnt. Beyond the depletions that draws reach, the factor is level, so π is cut off.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from bayes_assess.engine import mixture
from bayes_assess.engine.weighing import Target, effective, tempering
from bayes_assess.priors import Prior

_LEVELS = special.ndtr(np.linspace(-3, 3, 19))
_EVEN = (np.arange(4000) + 0.5) / 4000
_BATCH, _ROUNDS, _KEPT = 1500, 24, 4000
#: Effective draws. With a third as many, the knots near 1 have too few, and get too much weight.
_ENOUGH = 9000
#: The most that one depletion is favoured over another: the first that leaves `_FEWEST` effective
#: draws. A depletion that would need more is taken as one that the catches rule out.
_BOOSTS, _FEWEST = np.log([1e8, 1e6, 1e5, 1e4, 1e3, 1e2]), 800
#: The most with observations, so that a depletion which they plainly contradict stays unlikely.
_BOOST_AGAINST_DATA = np.log([100])


class Melding(NamedTuple):
    """Each array has a row for each depletion prior."""

    #: Log depletions, and the log factor at them.
    knots: np.ndarray
    heights: np.ndarray
    #: The share of each stated prior that lies where the catches could not have been taken.
    removed: np.ndarray
    #: Draws of the melded prior: the free variables and depletion, by name.
    draws: dict[str, np.ndarray]
    #: The last proposal, from which a sampler of the same coordinates can start.
    proposal: mixture.Warped | None = None


def log_factor(depletion: Any, knots: Any, heights: Any) -> Any:
    """Return the graph of each prior's log factor, with its corners rounded a little for NUTS."""
    passed = (pt.log(depletion)[:, None] - knots[:, :-1]) / (knots[:, 1:] - knots[:, :-1])
    ramps = 0.1 * (pt.softplus(10 * passed) - pt.softplus(10 * (passed - 1)))
    return ((heights[:, 1:] - heights[:, :-1]) * ramps).sum(axis=1)


def level(priors: Sequence[Prior | None]) -> Melding:
    """Return factors of 1."""
    knots = np.tile(_LEVELS, (len(priors), 1))
    return Melding(knots, 0 * knots, np.zeros(len(priors)), {})


def learn(
    graph: pm.Model,
    counted: Mapping[str, np.ndarray],
    priors: Sequence[Prior | None],
    steps: np.ndarray,
) -> Melding:
    """Meld a graph that is already weighted by the `priors` at these `steps`.

    A prior that is None does not apply. The priors then hold given any observations that are
    `counted`, as in Jeffrey's rule. The result is the same at every call.
    """
    result, used = level(priors), [i for i, prior in enumerate(priors) if prior]
    if not used or not graph.free_RVs:
        return result
    factors = [_Factor(prior) for prior in priors if prior]
    boosts = _BOOST_AGAINST_DATA if counted else _BOOSTS
    sample = _Sample(Target(graph, counted, [graph["depletion"]]))
    for _ in range(_ROUNDS):
        sample.add()
        if sample.logs.size < 50:
            continue
        for factor, x in zip(factors, np.log(sample.values[-1][:, steps[used]]).T, strict=True):
            factor.place(x)
        logs = _scaled(sample.logs, factors, boosts[0], 12)
        if effective(logs) > _ENOUGH:
            break
        sample.adapt(logs)
    if sample.logs.size < 50:
        return result  # the fit will say that the priors rule out the catches
    for boost in boosts:
        logs = _scaled(sample.logs, factors, boost, 40 * len(factors) ** 2)
        if effective(logs) > _FEWEST:
            break
    weights = special.softmax(logs)
    for i, factor in zip(used, factors, strict=True):
        result.knots[i], result.heights[i] = factor.knots, factor.heights
        result.removed[i] = factor.removed(weights)
    picked = np.searchsorted(weights.cumsum(), (np.arange(_KEPT) + 0.5) / _KEPT)
    names = [*(variable.name for variable in graph.free_RVs), "depletion"]
    result.draws.update(zip(names, (values[picked] for values in sample.values), strict=True))
    return result._replace(proposal=sample.proposal) if sample.is_adapted else result


class _Sample:
    """All the possible draws so far, weighted as draws of the mixture of all their proposals."""

    def __init__(self, target: Target) -> None:
        self._target, self._rng = target, np.random.default_rng(0)
        self.proposal: Any = mixture.Mixture.about(target.centre, 1.2)
        self._past: list[Any] = [self.proposal]
        self._points = np.empty((0, target.centre.size))
        self._density = self._proposed = self.logs = np.empty(0)
        self.values: list[np.ndarray] = []

    @property
    def is_adapted(self) -> bool:
        return self.proposal is not self._past[0]

    def add(self) -> None:
        points = self.proposal.draw(_BATCH, self._rng)
        density, values = self._target.weigh(points, 2, self._rng)
        possible = np.isfinite(density)
        points, values = points[possible], [array[possible] for array in values]
        earlier = np.logaddexp(self._proposed, self.proposal.log_density(self._points))
        new = np.logaddexp.reduce([past.log_density(points) for past in self._past])
        self._points, self._proposed = np.vstack([self._points, points]), np.r_[earlier, new]
        self._density = np.r_[self._density, density[possible]]
        self.values = list(
            map(np.concatenate, zip(*filter(None, [self.values, values]), strict=True))
        )
        self.logs = self._density - self._proposed
        self._past.append(self.proposal)

    def adapt(self, logs: np.ndarray) -> None:
        """Fit the next proposal to a resample, tempered if too few draws would count."""
        weights = special.softmax(tempering(logs, min(250, 0.6 * logs.size)) * logs)
        floor = np.sort(weights)[-min(_BATCH, logs.size) :].mean()
        kept = self._rng.random(logs.size) < weights / floor
        weights, guard = np.maximum(weights[kept], floor), (self._past[0], 0.02)
        self._past[-1] = self.proposal = mixture.fitted(
            self._points[kept], weights, guard, self._rng
        )


class _Factor:
    """One year's log factor. A draw belongs in part to each of the two knots about it."""

    def __init__(self, prior: Prior) -> None:
        self._prior = prior
        self.knots, self.heights = _LEVELS, 0 * _LEVELS

    def place(self, x: np.ndarray) -> None:
        """Put the knots within the range that these log depletions cover."""
        margin = min(15, x.size // 10)
        low, high = self._prior.cdf(np.exp(np.sort(x)[[margin, -1 - margin]]))
        stated = np.log(self._prior.quantile(low + (high - low) * _EVEN))
        knots = np.interp(_LEVELS, _EVEN, stated) + 1e-9 * np.arange(_LEVELS.size)
        self.knots, self.heights = knots, np.interp(knots, self.knots, self.heights)
        self._covered, self._at = high - low, self._located(x)
        self._wanted = _shares(self._located(stated), np.full(_EVEN.size, 1 / _EVEN.size))

    def _located(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        place = np.interp(x, self.knots, np.arange(_LEVELS.size))
        before = np.minimum(place.astype(int), _LEVELS.size - 2)
        return before, place - before

    def of_draws(self) -> np.ndarray:
        before, part = self._at
        return self.heights[before] + part * np.diff(self.heights)[before]

    def rescale(self, weights: np.ndarray, boost: float) -> None:
        """Move each knot's share of these weights towards its share of the stated prior."""
        heights = self.heights + np.log(self._wanted / (_shares(self._at, weights) + 1e-300))
        self.heights = np.minimum(heights - heights.min(), boost)

    def removed(self, weights: np.ndarray) -> float:
        """What was cut off shows in how much more probable all the rest became."""
        found = _shares(self._at, weights)
        ratio = self._wanted / np.maximum(found, 1e-300)
        order = ratio.argsort()
        typical = ratio[order[np.searchsorted(found[order].cumsum(), 0.5)]]
        return float(np.clip(1 - self._covered * typical, 0, 1))


def _shares(located: tuple[np.ndarray, np.ndarray], weights: np.ndarray) -> np.ndarray:
    before, part = located
    later = np.bincount(before + 1, weights * part, _LEVELS.size)
    return np.bincount(before, weights, _LEVELS.size) + later - np.r_[later[1:], 0]


def _scaled(logs: np.ndarray, factors: list[_Factor], boost: float, sweeps: int) -> np.ndarray:
    """Rescale each factor in turn, and return the log weights with them all."""
    logs = logs + sum(factor.of_draws() for factor in factors)
    for factor in factors * sweeps:
        without = logs - factor.of_draws()
        factor.rescale(special.softmax(logs), boost)
        logs = without + factor.of_draws()
    return logs
