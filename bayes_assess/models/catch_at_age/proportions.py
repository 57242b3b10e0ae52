"""The distribution of a composition: Dirichlet-multinomial, multinomial or robust normal.

A row of `design` holds the input sample size n, the number of bins K that are not padding, the
likelihood, and perhaps another `FLOOR`. With weight w, the Dirichlet-multinomial has
θ = w/(1 − w) (Thorson et al. 2017), and the other two have a sample size of w·n.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from bayes_assess.dynamics.age.mortality import Array
from bayes_assess.engine import compat
from bayes_assess.engine.jit import kernel
from bayes_assess.engine.op import KernelOp
from bayes_assess.engine.special import digamma

SIZE, BINS, KIND, OWN_FLOOR = range(4)
DIRICHLET, MULTINOMIAL, ROBUST = range(3)
#: Added to every expected proportion, so that one of zero has a finite likelihood.
FLOOR = 1e-6


def observe(name: str, sums: Any, weights: Any, design: Any, counts: Any, dims: Any) -> None:
    """Add the likelihood of `counts`, whose expectations are proportional to `sums`."""
    variable = _CompositionRV().variable(sums, weights, design)
    observed = pm.Data(f"observed_{name}", counts, dims=dims)
    pm.modelcontext(None).register_rv(variable, name, observed=observed, dims=dims)


@kernel
def log_likelihood(
    sums: Array, weights: Array, design: Array, counts: Array
) -> tuple[Array, Array, Array]:
    """Return each row's log-likelihood, and its gradients by `sums` and by `weights`."""
    result, d_sums, d_weights = np.zeros(len(sums)), np.zeros(sums.shape), np.zeros(len(sums))
    for r in range(len(sums)):
        n, bins, kind, w = design[r, SIZE], int(design[r, BINS]), design[r, KIND], weights[r]
        total = value = by_weight = mean_slope = 0.0
        for k in range(bins):
            total += sums[r, k]
        if not 0 < total < np.inf:
            result[r] = -np.inf
            continue
        floor = design[r, OWN_FLOOR] if design.shape[1] > OWN_FLOOR else FLOOR
        beta, shrink = n * w / (1 - w), 1 / (1 + bins * floor)
        if kind == DIRICHLET:
            value = math.lgamma(n + 1) + math.lgamma(beta) - math.lgamma(n + beta)
            by_weight = digamma(beta) - digamma(n + beta)
        elif kind == MULTINOMIAL:
            value, by_weight = math.lgamma(w * n + 1), n * digamma(w * n + 1)
        for k in range(bins):
            p, x, slope = (sums[r, k] / total + floor) * shrink, counts[r, k], 0.0
            if kind == ROBUST:
                variance, error = p * (1 - p) + 0.1 / bins, x / n - p
                half_square = w * n * error**2 / (2 * variance)
                core = math.exp(-half_square)
                value += np.log(core + 0.01) - 0.5 * np.log(2 * math.pi * variance / (w * n))
                core /= core + 0.01
                slope = (core * w * n * error + (core * half_square - 0.5) * (1 - 2 * p)) / variance
                by_weight += (0.5 - core * half_square) / w
            elif x > 0 and kind == DIRICHLET:
                value += math.lgamma(x + beta * p) - math.lgamma(beta * p) - math.lgamma(x + 1)
                change = digamma(x + beta * p) - digamma(beta * p)
                slope, by_weight = change * beta, by_weight + change * p
            elif x > 0:
                value += w * x * np.log(p) - math.lgamma(w * x + 1)
                slope, by_weight = w * x / p, by_weight + x * (np.log(p) - digamma(w * x + 1))
            d_sums[r, k] = slope * shrink / total
            mean_slope += d_sums[r, k] * sums[r, k] / total
        for k in range(bins):
            d_sums[r, k] -= mean_slope
        result[r] = value
        d_weights[r] = by_weight * (n / (1 - w) ** 2 if kind == DIRICHLET else 1.0)
    return result, d_sums, d_weights


@kernel
def log_likelihood_adjoint(
    sums: Array,
    weights: Array,
    design: Array,
    counts: Array,
    result: Array,
    by_sums: Array,
    by_weights: Array,
    d_result: Array,
    unused: Array,
    unused_too: Array,
) -> tuple[Array, Array]:
    """Return the gradients of the first result, overwriting those that the kernel returned."""
    for r in range(len(sums)):
        by_weights[r] *= d_result[r]
        for k in range(sums.shape[1]):
            by_sums[r, k] *= d_result[r]
    return by_sums, by_weights


_log_likelihood = KernelOp(
    log_likelihood, "(r,k),(r),(r,d),(r,k)->(r),(r,k),(r)", log_likelihood_adjoint, 2
)


class _CompositionRV(compat.OwnDistribution):
    name = "composition"
    signature = "(k),(),(d)->(k)"
    _print_name = ("Composition", r"\operatorname{Composition}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> np.ndarray:
        sums, weights, design, shape = arguments
        shape = sums.shape if shape is None else (*shape, sums.shape[-1])
        n, bins, kind, floor = [*np.moveaxis(design[..., None], -2, 0), np.array(FLOOR)][:4]
        used, w = np.arange(shape[-1]) < bins, weights[..., None]
        with np.errstate(all="ignore"):  # a prior draw may leave no fish at all
            p = np.broadcast_to(np.nan_to_num(sums / sums.sum(-1, keepdims=True)) + floor, shape)
        p = _shares((p + 1e-300) * used)
        if kind.flat[0] == ROBUST:  # its normal core, kept from going negative
            sd = np.sqrt((p * (1 - p) + 0.1 / bins) / (w * n))
            return n * _shares(rng.normal(p, sd).clip(1e-12) * used)
        if (is_dirichlet := kind == DIRICHLET).any():
            # A gamma with a tiny shape underflows, so it is drawn on the log scale.
            alpha = (p * n * w / np.where(is_dirichlet, 1 - w, 1)).clip(1e-300)
            logs = np.log(rng.gamma(alpha + 1)) - rng.exponential(size=shape) / alpha
            drawn = _shares(np.exp(logs - logs.max(axis=-1, keepdims=True)) * used)
            p, w = np.where(is_dirichlet, drawn, p), np.where(is_dirichlet, 1, w)
        fish = np.maximum(1, np.round(w * n)).astype(int)
        return n * _shares(rng.multinomial(fish[..., 0], p))


def _shares(values: np.ndarray) -> np.ndarray:
    return values / values.sum(axis=-1, keepdims=True)


@compat.register_log_density(_CompositionRV)
def _logp(op: _CompositionRV, values: Sequence[Any], *inputs: Any, **_: Any) -> TensorVariable:
    return _log_likelihood(*inputs[2:], values[0])[0]
