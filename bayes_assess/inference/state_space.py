"""Coordinates in which the states of a state-space model are independent of its parameters.

Given the parameters, the model is nearly linear and normal in its states. So the sampler moves the
parameters and standard normals z, which `engine.banded` turns into the states that the linearised
model would draw for those parameters. The linearisation is fixed and the Jacobian included, so the
posterior is unchanged. At z = 0 the density is Laplace's approximation to that of the parameters.

States are the coordinates with a `tag.is_state`. A variable's `tag.state_term` replaces its normal
term, where that would depend on distant states or have slopes that change with the parameters.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace
from scipy import linalg, optimize, sparse
from scipy.sparse.linalg import spsolve

from bayes_assess.engine import banded, normal_terms
from bayes_assess.engine.compiling import of_values
from bayes_assess.engine.evaluate import evaluate, for_draws
from bayes_assess.engine.sampler import Compiled, Cost
from bayes_assess.errors import InputError
from bayes_assess.inference.curvature import hessian
from bayes_assess.inference.starts import NO_START, walled

_STEP, _NEGLIGIBLE = 1e-6, 1e-5
#: The search for the parameters' mode is linearised again at most this often, and each time moves
#: no coordinate further than this.
_ROUNDS, _REACH = 12, 1.5


class _Errors:
    """All the normal terms of a model, as T·errors, for the sampler's coordinates."""

    def __init__(
        self, model: pm.Model, compiled: Compiled, weights: Mapping[str, np.ndarray] | None
    ) -> None:
        self.compiled, self.is_state = compiled, compiled.tagged("is_state")
        found = {v.name: getattr(v.tag, "state_term", normal_terms.of(v)) for v in model.basic_RVs}
        terms = {name: term for name, term in found.items() if term}
        examples = self._evaluator(of_values(model, [term.error for term in terms.values()]))
        self.centre = np.concatenate([np.ravel(value) for value in compiled.centre.values()])
        rows, sources, factors, start = list[Any](), list[Any](), list[Any](), 0
        for (name, term), example in zip(terms.items(), examples(self.centre[None]), strict=True):
            own = np.arange(example.size)
            scale = np.sqrt(np.ravel((weights or {}).get(name, 1.0)) * np.ones(own.size)) / term.sd
            rows, sources = [*rows, start + own], [*sources, start + own]
            factors.append(scale)
            if term.others is not None:
                i, k = np.nonzero(term.others != own[:, None])
                rows, sources = [*rows, start + i], [*sources, start + term.others[i, k]]
                factors.append(-term.coefficients[i, k] * scale[i])
            start += own.size
        self.rows, self.sources = np.concatenate(rows), np.concatenate(sources)
        local = [term.error if term.local is None else term.local for term in terms.values()]
        joined = [factors, [term.error for term in terms.values()], local]
        self.factors, self.errors, local = of_values(model, list(map(pt.concatenate, joined)))
        self._local = self._evaluator([local])
        self._values = self._evaluator([self.factors, self.errors])

    def _evaluator(self, outputs: list[Any]) -> Callable[[np.ndarray], list[np.ndarray]]:
        function = for_draws(outputs, self.compiled.centre)
        return lambda points: function(list(self.compiled.split(points).values()))

    def slopes(self, point: np.ndarray) -> Any:
        """Return J, the sparse slopes of the errors by the states."""
        states = np.flatnonzero(self.is_state)
        points = np.tile(point, (states.size + 1, 1))
        points[np.arange(states.size), states] += _STEP
        (errors,) = self._local(points)
        slopes = (errors[:-1] - errors[-1]).T / _STEP
        return sparse.csr_array(np.where(abs(slopes) > _NEGLIGIBLE, slopes, 0))

    def linearised(self, point: np.ndarray, J: Any) -> tuple[Any, np.ndarray]:
        """Return A, and the standardised errors."""
        factors, errors = (values[0] for values in self._values(point[None]))
        T = sparse.csr_array((factors, (self.rows, self.sources)), (errors.size,) * 2)
        return T @ J, T @ errors

    def at_mode(self, point: np.ndarray) -> tuple[np.ndarray, Any]:
        """Move the states to their mode by damped Gauss-Newton steps. Return J there too."""
        cost, point = self.compiled.cost(), point.copy()
        (value, gradient), ridge = cost(point), banded.RIDGE * sparse.identity(self.is_state.sum())
        if not value < np.inf:
            raise InputError(NO_START)
        for _ in range(50):
            J = self.slopes(point)
            A, step = self.linearised(point, J)[0], np.zeros(point.size)
            step[self.is_state] = -spsolve((A.T @ A + ridge).tocsc(), gradient[self.is_state])
            if -gradient @ step < 0.3:
                break
            step /= max(1, abs(step).max() / 2)
            while not (there := cost(point + step))[0] < value and abs(step).max() > 1e-6:
                step /= 2
            if not there[0] < value:
                break
            point, (value, gradient) = point + step, there
        return point, J


@dataclass(frozen=True)
class Conditioning:
    """The change of variables. Its coordinates are z, and then the parameters over `spread`."""

    errors: _Errors
    point: np.ndarray
    layout: banded.Layout
    pull: np.ndarray
    spread: np.ndarray

    @classmethod
    def of(
        cls, model: pm.Model, compiled: Compiled, weights: Mapping[str, np.ndarray] | None
    ) -> "Conditioning":
        """Linearise the model where Laplace's approximation puts the mode of its parameters."""
        errors = _Errors(model, compiled, weights)
        point, size = errors.centre, int(errors.is_state.sum())
        for _ in range(_ROUNDS):
            change = cls._about(errors, point)
            marginal, count = _at_zero(change.compiled().cost(), size), len(change.spread)
            best = optimize.minimize(
                walled,
                np.zeros(count),
                (marginal, at_start := marginal(np.zeros(count))[0]),
                "L-BFGS-B",
                True,
                bounds=[(-_REACH, _REACH)] * count,
                options={"maxiter": 150, "ftol": 1e-6, "maxcor": 30},
            )
            if not at_start - best.fun > 0.5:
                break
            point = change.restored(np.r_[np.zeros(size), best.x][None])[0]
        curvature = hessian(marginal, np.zeros((1, count)), np.arange(count))
        values, vectors = linalg.eigh((curvature + curvature.T) / 2)
        return replace(change, spread=vectors / np.sqrt(abs(values).clip(0.25)) @ vectors.T)

    @classmethod
    def _about(cls, errors: _Errors, point: np.ndarray) -> "Conditioning":
        point, J = errors.at_mode(point)
        A, u = errors.linearised(point, J)
        # What the normal terms leave out of the gradient is taken as constant.
        pull = A.T @ u - errors.compiled.cost()(point)[1][errors.is_state]
        layout = banded.Layout.of(errors.rows, errors.sources, J)
        return cls(errors, point, layout, pull, np.eye((~errors.is_state).sum()))

    def compiled(self) -> Compiled:
        """Return the density of these coordinates."""
        return self.errors.compiled.changed(self.graph, np.zeros(self.point.size))

    def graph(self, coordinates: Any) -> tuple[Any, Any]:
        """Return the flat point and the log Jacobian."""
        errors, size = self.errors, self.pull.size
        places = np.argsort(np.argsort(~errors.is_state, stable=True))
        moved = (coordinates[None, size:] @ self.spread.T)[0]
        held = errors.compiled.split(self.point + pt.concatenate([np.zeros(size), moved])[places])
        fixed = errors.compiled.split(self.point)
        held |= {key: pt.constant(fixed[key]) for key in held if hasattr(key.tag, "is_state")}
        factors, raw = graph_replace([errors.factors, errors.errors], held, strict=False)
        u = _sums(factors * raw[errors.sources], errors.rows)
        states, log_jacobian = self.layout.draw(factors, u, coordinates[:size], self.pull)
        return self.point + pt.concatenate([states, moved])[places], log_jacobian

    def restored(self, draws: np.ndarray) -> np.ndarray:
        """Return the flat point for each row of coordinates."""
        coordinates = pt.vector(shape=draws.shape[1:])
        return evaluate([self.graph(coordinates)[0]], {coordinates: draws}, len(draws))[0]

    def starts(self, cost: Cost) -> Callable[[int], np.ndarray]:
        """Return the function from a chain's seed to a start, with its parameters overdispersed."""

        def start(chain_seed: int) -> np.ndarray:
            point = np.random.default_rng(chain_seed).standard_normal(self.point.size)
            point[self.pull.size :] *= 1.5
            highest = cost(np.zeros(point.size))[0] + 2 * point.size + 20
            while not cost(point)[0] <= highest:
                point *= 0.8
            return point

        return start


def _at_zero(cost: Cost, size: int) -> Cost:
    def marginal(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = cost(np.r_[np.zeros(size), parameters])
        return value, gradient[size:]

    return marginal


def _sums(values: Any, rows: np.ndarray) -> Any:
    """Add up the values of each row."""
    order, counts = np.argsort(rows, stable=True), np.bincount(rows)
    starts, total = np.cumsum(counts) - counts, None
    for k in range(counts.max()):
        longer = np.flatnonzero(counts > k)
        part = values[order[starts[longer] + k]]
        total = part if total is None else total[longer].inc(part)
    return total
