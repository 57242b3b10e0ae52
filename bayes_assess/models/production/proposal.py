"""Drawing the states, catchabilities and catch errors of a production model with indices."""

from collections.abc import Sequence
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_assess.dynamics.production import particles
from bayes_assess.engine.evaluate import evaluate
from bayes_assess.models.components.likelihoods import Indices
from bayes_assess.models.components.proposals import Proposal
from bayes_assess.models.parameters import SOFT_BOUND_WEIGHT
from bayes_assess.models.production.defaults import JABBA_DEPLETION_BOUNDS

if TYPE_CHECKING:
    from bayes_assess.models.production.model import Production


class States(Proposal):
    """Runs the particle filter, in which each depletion prior counts as a rough observation.

    The sampler learns ln(qK) of the main index, whose posterior may be skewed or have two modes,
    and of any with an informative prior or no data. The filter draws the others.
    """

    def __init__(self, model: "Production", indices: Indices) -> None:
        graph, self._model = pm.modelcontext(None), model
        self._free = np.array([q.prior is not None for q in model.named("q")])
        names = ["log_depletion", *["catch_innovation"] * model.options["catch_error"]]
        names += ["q" if self._free.all() else "q_estimated"] * bool(self._free.any())
        super().__init__(*(graph[name] for name in names))
        scalars = ["K", "r", "shape", "initial_depletion", "process_sd"]
        parameters = [graph[name] for name in scalars]
        parameters.append(graph["catch_sd"] if model.named("catch_sd") else 0.0)
        beliefs = graph["depletion_applies"] if model.depletion_priors else pt.zeros(0)
        seen = [indices.log_value, indices.step, pt.minimum(indices.fraction, 1), indices.which]
        self.inputs = pt.stack(parameters), indices.variance
        self._data = pt.stack(seen), graph["catch"], beliefs

    def prepare(self, inputs: Sequence[np.ndarray]) -> np.ndarray:
        seen, self._catch, applies = (values[0] for values in evaluate(self._data, {}, 1))
        series, count = seen[particles.SERIES].astype(int), self._free.size
        precision = np.bincount(series, 1 / inputs[1], count)
        self._mean = np.bincount(series, seen[particles.VALUE] / inputs[1], count) / precision
        is_flat = [q.prior and "uniform" in q.prior.dist for q in self._model.named("q")]
        self._drawn = np.array(is_flat, dtype=bool) & (precision > 1)
        self._drawn[precision.argmax()] = False
        self._variances = []
        for prior in compress(self._model.depletion_priors, applies):
            if prior is self._model.learnt_depletion:
                continue  # it is too wide to guide
            low, middle, high = np.log(np.maximum(prior.quantile([0.05, 0.5, 0.95]), 1e-3))
            step = prior.year - self._model.stock.years[0]
            seen = np.column_stack([seen, [middle, max(step - 1, 0), min(step, 1), count]])
            self._variances.append(((high - low) / 2.5) ** 2)
        self._seen = np.ascontiguousarray(seen)
        # An index's mean is taken to be that of a stock at half of K, unless its q is known better.
        centre = np.log([q.typical for q in self._model.named("q")]) + np.log(inputs[0][0])
        centre = np.where(np.array(is_flat, dtype=bool), np.log(2), centre - self._mean)
        return centre[self._free & ~self._drawn]

    def draw(
        self, inputs: Sequence[np.ndarray], own: np.ndarray, effort: int, rng: np.random.Generator
    ) -> tuple[list[np.ndarray], Any]:
        parameters, options, learnt = inputs[0], self._model.options, self._free & ~self._drawn
        log_size = np.log(parameters[:, :1])
        levels = np.log([q.typical for q in self._model.named("q")]) + log_size
        levels[:, learnt], levels[:, self._drawn] = (
            own + self._mean[learnt],
            self._mean[self._drawn],
        )
        levels = np.column_stack([levels, np.zeros(len(own))])
        variances = np.column_stack([inputs[1], np.tile(self._variances, (len(own), 1))])
        weight = SOFT_BOUND_WEIGHT if options["preset"] == "jabba" else 0.0
        paths, errors, density = particles.draw(
            np.ascontiguousarray(parameters),
            self._catch.astype(float),
            self._seen,
            np.ascontiguousarray(1 / variances),
            levels,
            np.append(np.cumsum(self._drawn) * self._drawn, 0),
            np.append(np.log(JABBA_DEPLETION_BOUNDS), weight),
            effort,
            rng,
        )
        log_q = (levels[:, :-1] - log_size)[:, self._free]
        values = [
            paths,
            *[errors[:, 1:]] * options["catch_error"],
            *[np.exp(log_q)] * bool(log_q.size),
        ]
        return values, density[:, 0] - log_q.sum(axis=1)
