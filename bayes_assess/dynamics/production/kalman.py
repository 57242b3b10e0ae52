"""An extended Kalman filter for the production model, for many runs and parameter sets at once."""

import math

import numpy as np

from bayes_assess.dynamics.production.step import step
from bayes_assess.engine.jit import kernel

#: A catch that would leave less than this share is held there, at a cost in log likelihood.
_LEAST_LEFT, _PENALTY = 0.02, 10.0


@kernel
def filter_year(state: np.ndarray, theta: np.ndarray, index: np.ndarray, catch: np.ndarray) -> None:
    """Take in each run's ln `index` (or NaN), remove its catch, and move on a year.

    `theta` is (run, draw, 5): K, r, shape, and the variances of process and observation. `state` is
    (run, draw, 6): the means of ln depletion and ln(qK), which is NaN until the first index; their
    variances and covariance; and the log weight.
    """
    for i in range(state.shape[0]):
        for j in range(state.shape[1]):
            x, q, xx, qq, xq, fit = state[i, j]
            K, r, shape, process, observation = theta[i, j]
            if math.isnan(q) and not math.isnan(index[i]):
                q, qq, xq = index[i] - x, xx + observation, -xx  # a flat prior on ln q
            elif not math.isnan(index[i]):
                surprise, with_x, with_q = index[i] - x - q, xx + xq, qq + xq
                variance = with_x + with_q + observation
                fit -= (math.log(variance) + surprise**2 / variance) / 2
                x, q = x + with_x * surprise / variance, q + with_q * surprise / variance
                xx, qq = xx - with_x**2 / variance, qq - with_q**2 / variance
                xq -= with_x * with_q / variance
            depletion = math.exp(min(max(x, -30.0), 3.0))
            left, slope = step(depletion, r, shape, catch[i] / K)[:2]
            if left < _LEAST_LEFT * depletion:
                left, slope, fit = _LEAST_LEFT * depletion, _LEAST_LEFT, fit - _PENALTY
            slope *= depletion / left
            for k, value in enumerate(
                (math.log(left), q, slope**2 * xx + process, qq, slope * xq, fit)
            ):
                state[i, j, k] = value
