"""The production model as the assessment of a procedure, refitted to every run every year."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special, stats

from bayes_assess.advice.population import BiomassPopulation, Noise
from bayes_assess.data.stock import Index, Stock
from bayes_assess.dynamics.production.kalman import filter_year
from bayes_assess.dynamics.production.step import surplus
from bayes_assess.errors import InputError, unknown
from bayes_assess.models.production.model import Production
from bayes_assess.simulation.assessments import Estimated
from bayes_assess.simulation.observation import Observed
from bayes_assess.simulation.random_streams import log_sd

_FILTERED = ("K", "r", "shape", "process_sd", "obs_sd", "initial_depletion")
_DRAWS, _KEPT = 1024, 64
#: The effective numbers of draws under which a run's proposal is adapted, and its fit fails.
_ADAPT, _FAIL = 100, 20
_SCORES = np.linspace(-6, 6, 241)


@dataclass(frozen=True)
class ProductionFit:
    """The state-space model of `Production`, refitted to the catch and one relative `index`.

    For speed, its importance sampling uses a Kalman filter, which is approximate. The index is
    taken at the start of the year. A fit fails with under 20 effective draws.

    Parameters
    ----------
    priors : mapping, optional
        On K, r, shape, process_sd, obs_sd and initial_depletion, as in `Production`.
    index : str, optional
        The name of the index, if there are several.
    """

    priors: Mapping[str, Any] = field(default_factory=dict)
    index: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.priors, Mapping):
            raise InputError("priors must map each parameter's name to a prior or a number.")
        for name in self.priors.keys() - set(_FILTERED):
            raise unknown("prior of the production fit:", name, _FILTERED)


def _effective(log_weight: np.ndarray) -> np.ndarray:
    return 1 / np.sum(special.softmax(log_weight, axis=-1) ** 2, axis=-1)


class Filtering:
    """Brings each run's posterior up to date.

    Parameters are held as normal scores of their priors. Each year adds to the weights of a run's
    draws; when few draws carry them, the run is refitted from a proposal that matches those.
    """

    def __init__(self, settings: ProductionFit) -> None:
        self._settings, self._done = settings, 0
        points = stats.qmc.Sobol(len(_FILTERED), seed=0).random(_DRAWS)
        self._base = stats.t.ppf(points, 6)
        self._base_density = stats.t.logpdf(self._base, 6).sum(axis=1)

    def __call__(self, data: Observed) -> Estimated:
        index = np.log(data.index(self._settings.index))
        rounds = 2 if self._done else 8
        if not self._done:
            self._read_priors(data)
            self._scores = np.tile(self._base, (len(index), 1, 1))
            self._theta, self._state = self._fresh(self._scores)
        _filter(self._state, self._theta, index[:, self._done :], data.catch[:, self._done :])
        self._done = data.years.size
        for _ in range(rounds):
            if not (poor := np.flatnonzero(_effective(self._state[..., 5]) < _ADAPT)).size:
                break
            self._scores[poor] = [self._proposal(run) for run in poor.tolist()]
            theta, state = self._fresh(self._scores[poor])
            _filter(state, theta, index[poor], data.catch[poor])
            self._theta[poor], self._state[poor] = theta, state
        return Estimated(self._population(data), _effective(self._state[..., 5]) < _FAIL)

    def _read_priors(self, data: Observed) -> None:
        """Take the priors from the model, whose defaults need only the size of the catch."""
        index = data.index(self._settings.index)
        name = next(name for name, values in data.indices.items() if values is index)
        self._se, years = float(log_sd(data.surveys[name].cv)), np.arange(data.years.size) + 1
        errors = np.full(years.size, self._se) if self._se else None
        example = Index(name, years, np.ones(years.size), errors)
        stock = Stock(years, np.median(data.catch, axis=0), (example,))
        model, levels = Production(stock, self._settings.priors), special.ndtr(_SCORES)
        self._quantiles = [
            one.prior.quantile(levels) if one.prior else np.full(levels.size, one.typical)
            for key in _FILTERED
            for one in model.named(key)
        ]

    def _fresh(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the parameters at these scores, and the state before any data."""
        K, r, shape, process, extra, start = (
            np.interp(scores[..., i], _SCORES, values) for i, values in enumerate(self._quantiles)
        )
        weight = -np.sum(scores**2, axis=-1) / 2 - self._base_density
        return (
            np.stack([K, r, shape, process**2, extra**2 + self._se**2], axis=-1),
            np.stack([np.log(start), np.nan * K, process**2, 0 * K, 0 * K, weight], axis=-1),
        )

    def _proposal(self, run: int) -> np.ndarray:
        log_weight, scores = self._state[run, :, 5], self._scores[run]
        while _effective(log_weight) < 2 * _FAIL:  # flattened, so that the spread is not lost
            log_weight = 0.7 * log_weight
        weight = special.softmax(log_weight)
        spread = np.cov(scores.T, aweights=weight) + 1e-6 * np.eye(len(_FILTERED))
        return weight @ scores + self._base @ np.linalg.cholesky(spread).T

    def _population(self, data: Observed) -> BiomassPopulation:
        levels = (np.arange(_KEPT) + 0.5) / _KEPT
        order = np.argsort(self._theta[..., 0], axis=1)  # so that the draws kept span K evenly
        weight = np.take_along_axis(special.softmax(self._state[..., 5], axis=1), order, axis=1)
        rows = [o[np.searchsorted(w.cumsum(), levels)] for o, w in zip(order, weight, strict=True)]
        kept = np.repeat(np.arange(len(rows)), _KEPT), np.ravel(rows)
        error = np.tile(np.random.default_rng(0).permutation(special.ndtri(levels)), len(rows))
        state, (K, r, shape) = self._state[kept], self._theta[kept][:, :3].T.copy()
        depletion = np.exp(state[:, 0] + np.sqrt(state[:, 2]) * error)
        # Last year's biomass is about this year's, less its production, plus its catch.
        catch = np.repeat(data.catch[:, -1], _KEPT)
        before = K * (depletion - surplus(depletion, r, shape)) + catch
        return BiomassPopulation(
            year=int(data.years[-1]) + 1,
            B0=K,
            B_MSY=K * np.exp(-1 / special.exprel(np.log(shape))),
            F_MSY=r / shape,
            recent_F=catch / np.maximum(before, catch + 1e-300),
            M=None,
            noise=Noise(*np.zeros((4, K.size))),
            depletions=(depletion,),
            curve=(r, shape),
        )


def _filter(state: np.ndarray, theta: np.ndarray, index: np.ndarray, catch: np.ndarray) -> None:
    for t in range(index.shape[1]):
        filter_year(state, theta, index[:, t].copy(), catch[:, t].copy())
