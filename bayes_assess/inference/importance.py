"""Adaptive importance sampling, for a model with few parameters besides those that it can propose.

Each chain is an independent run. It learns a `Mixture` for the parameters from tempered weights,
draws afresh from that, lets each `Proposal` add its variables, and weights the whole by the
model's own density. Resampling in the order of drawing leaves the copies of a draw side by side,
so R-hat and ESS see them as they would a chain that sticks.
"""

import math
import time
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import xarray as xr

from bayes_assess.engine import compat, mixture
from bayes_assess.engine.evaluate import dataset, evaluate, tape
from bayes_assess.engine.weighing import Target, effective, log_mean, tempering
from bayes_assess.errors import InputError
from bayes_assess.inference.settings import Settings
from bayes_assess.inference.starts import NO_START
from bayes_assess.parallel import available_cores

#: Beyond this many learnt coordinates, NUTS does better.
MAX_SIZE = 30
_FIRST_SPREAD = 1.2
#: The shares of all draws that come from the first, wide proposal, or from an earlier run's finds.
_FIRST_SHARE, _EARLIER_SHARE = 0.02, 0.2
#: Learning ends after this many rounds, or with this many effective draws for each in a round.
_ROUNDS, _LEARNT = 30, 1.3
#: A round's weights are tempered to keep this share of its draws effective.
_KEPT_SHARE = 0.15
#: Batches that are kept go on teaching, while less than this share of their draws is effective.
_GOOD_SHARE, _LATE_ROUNDS = 0.45, 8
_MOST_EFFORT, _LARGEST_BATCH = 16, 10_000


class Run(NamedTuple):
    """One chain's draws, and what shows whether its weights can be trusted."""

    free: list[np.ndarray]
    #: Which proposal each draw was.
    picked: np.ndarray
    points: np.ndarray
    log_weights: np.ndarray


class Sampler:
    """Each run also proposes from all that the last one found, so that no find is lost.

    The arguments are those of `nuts.Sampler`.
    """

    def __init__(
        self,
        model: pm.Model,
        weights: Mapping[str, np.ndarray] | None = None,
        keep: Collection[str] | None = None,
    ) -> None:
        self._model, self._weights, self._keep = model, weights, keep
        self._runs: list[Run] = []

    @cached_property
    def _target(self) -> Target:
        return Target(self._model, self._weights)

    def suits(self, settings: Settings) -> bool:
        """Say whether there are few enough coordinates to learn."""
        with tape(settings.tape):
            return 0 < self._target.centre.size <= MAX_SIZE

    def _learnt_before(self) -> list[mixture.Warped]:
        """Return any proposal that building the model learnt. Every other chain starts from it."""
        found = (getattr(term.tag, "first_proposal", None) for term in self._model.potentials)
        return [known for known in found if known and len(known.knots) == self._target.centre.size]

    def run(self, settings: Settings) -> dict[str, xr.Dataset]:
        """Return the `posterior` and the `sample_stats`."""
        if not self.suits(settings):
            raise InputError(
                f"The importance sampler can learn 1 to {MAX_SIZE} parameters, and this model has "
                f'{self._target.centre.size}. Use sampler = "nuts".'
            )
        started, model = time.process_time(), self._model
        rng = np.random.default_rng([settings.seed, settings.thin])
        first: Any = mixture.Mixture.about(self._target.centre, _FIRST_SPREAD)
        guard = first, _FIRST_SHARE
        if self._runs:
            points, logs = (
                np.concatenate(part) for part in list(zip(*self._runs, strict=True))[2:]
            )
            weights = np.exp(tempering(logs, 200) * (logs - logs.max()))
            guard = mixture.fitted(points, weights, guard, rng), _EARLIER_SHARE
        chain = partial(_run, self._target, settings, guard)
        firsts = islice(cycle([first, *self._learnt_before()]), settings.chains)
        with ThreadPoolExecutor(settings.cores or min(settings.chains, available_cores())) as pool:
            try:
                self._runs = runs = list(pool.map(chain, firsts, rng.spawn(settings.chains)))
            except BaseException:  # such as Ctrl-C, which the other threads do not see
                self._target.stopped.set()
                raise
        seconds = time.process_time() - started
        free = zip(*(run.free for run in runs), strict=True)
        given = dict(zip(model.free_RVs, map(np.concatenate, free), strict=True))
        wanted = [d for d in model.deterministics if self._keep is None or d.name in self._keep]
        with tape(settings.tape):
            derived = evaluate(wanted, given, settings.chains * settings.draws)
        arrays = {
            v.name: draws for v, draws in (given | dict(zip(wanted, derived, strict=True))).items()
        }
        picked = np.concatenate([run.picked for run in runs])
        # Programs and ArviZ's plots look for `diverging`, though nothing here can diverge.
        statistics = {"proposal": picked, "diverging": np.zeros(picked.size, bool)}
        return {
            "posterior": dataset(model, arrays, settings.chains),
            "sample_stats": dataset(model, statistics, settings.chains).assign_attrs(
                sampling_cpu_seconds=seconds,
                proposals=np.array([run.log_weights.size for run in runs]),
                effective_proposals=np.array([effective(run.log_weights) for run in runs]),
                log_evidence=np.array([log_mean(run.log_weights) for run in runs]),
                pareto_k=compat.pareto_k(np.concatenate([run.log_weights for run in runs])),
            ),
        }


def _run(
    target: Target, settings: Settings, guard: mixture.Guard, first: Any, rng: np.random.Generator
) -> Run:
    learner = _Learner(target, settings, first, guard, rng)
    learner.arrive()
    wanted, logs, kept = settings.draws * settings.thin, np.empty(0), list[Any]()
    while logs.size < 1.5 * wanted or (logs.size < 10 * wanted and effective(logs) < 0.6 * wanted):
        points, found, free = learner.batch(min(learner.size, max(wanted, 100)))
        logs = np.append(logs, found)
        kept.append([*free, points])
        if effective(found) < _GOOD_SHARE * found.size and len(kept) < _LATE_ROUNDS:
            learner.refit(points, found)
    if not np.isfinite(logs.max()):
        raise InputError(NO_START)
    cumulative = np.cumsum(np.exp(logs - logs.max()))
    steps = (np.arange(settings.draws) + rng.random()) / settings.draws
    picked = np.searchsorted(cumulative, steps * cumulative[-1])
    *free, points = (np.concatenate(values) for values in zip(*kept, strict=True))
    return Run([values[picked] for values in free], picked, points, logs)


class _Learner:
    """Moves a wide proposal to the posterior. Each batch is weighted by the one that drew it."""

    def __init__(
        self,
        target: Target,
        settings: Settings,
        first: Any,
        guard: mixture.Guard,
        rng: np.random.Generator,
    ) -> None:
        self._target, self._proposal, self._guard, self._rng = target, first, guard, rng
        self.size = min(int(2 * settings.tune * settings.thin**0.75), _LARGEST_BATCH)
        self._effort = math.ceil(settings.thin**0.5)
        self._rounds: list[tuple[np.ndarray, np.ndarray]] = []
        self._power = 0.0

    def batch(self, size: int) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        """Return new points, their log weights and the model's free variables."""
        points = self._proposal.draw(size, self._rng)
        density, free = self._target.weigh(points, self._effort, self._rng)
        return points, density - self._proposal.log_density(points), free

    def arrive(self) -> None:
        """Refit until the rounds since the tempering ended hold enough effective draws."""
        for _ in range(_ROUNDS):
            had_arrived = self._power > 0.5
            self.refit(*self.batch(self.size if had_arrived else self.size * 2 // 3)[:2])
            if self._power > 0.5 and not had_arrived:
                self._choose_effort()
            if sum(weights.sum() for _, weights in self._rounds) > _LEARNT * self.size:
                break

    def refit(self, points: np.ndarray, logs: np.ndarray) -> None:
        """Learn from a batch, whose weights are tempered if too few draws would count."""
        possible = np.isfinite(logs)
        if possible.sum() < points.shape[1] + 5:
            return
        least = min(_KEPT_SHARE * logs.size, 0.7 * possible.sum())
        points, logs = points[possible], logs[possible] - logs.max()
        power = tempering(logs, least)
        weights = np.exp(power * logs)
        if self._power > 0.5:  # too few draws in a region cost more than too many
            weights *= np.maximum(weights * weights.sum() / (weights**2).sum(), 1) ** 0.4
        else:
            self._rounds = []
        self._rounds.append((points, weights * effective(power * logs) / weights.sum()))
        points, weights = map(np.concatenate, zip(*self._rounds, strict=True))
        self._proposal, self._power = mixture.fitted(points, weights, self._guard, self._rng), power

    def _choose_effort(self) -> None:
        """Ask more of the proposals if a point's weight varies much from one try to the next."""
        points, weights = self._rounds[-1]
        points = points[self._rng.choice(weights.size, 100, p=weights / weights.sum())]
        first, second = (self._target.weigh(points, self._effort, self._rng)[0] for _ in range(2))
        with np.errstate(invalid="ignore"):
            variance = np.fmin((first - second) ** 2 / 2, 4).mean()
        self._effort = min(self._effort * int(1 + variance / 0.12), _MOST_EFFORT)
