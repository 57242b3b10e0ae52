"""What one stock's data say about its steepness, with its other parameters integrated out.

Steepness enters as z = ln((α̂ − 1)/5), where α̂ is the compensation ratio. For Beverton-Holt this is
the logit of (h − 0.2)/0.8. A series often shows only that z is large, or only the curve's rising
limb; sampling such a posterior is hard, whereas integrating it on a grid is quick.
"""

import numpy as np
from scipy import interpolate, special

from bayes_assess.meta_analysis.tables import Profile, Series
from bayes_assess.priors.scales import STEEPNESS

CELL = 0.25
#: The centres of the cells of z. They span Beverton-Holt steepness from 0.2007 to 0.99996.
GRID = np.arange(-7 + CELL / 2, 10, CELL)
_PER_CELL = 5
_STEP = CELL / _PER_CELL
_FINE = (GRID[:, None] + _STEP * (np.arange(_PER_CELL) - _PER_CELL // 2)).ravel()

#: Mean and SD of the normal prior on ln(highest recruitment / geometric mean recruitment).
CEILING_PRIOR = (0.5, 1.5)
#: Shape and scale of the inverse-gamma prior on the marginal variance of the residuals.
VARIANCE_PRIOR = (1.5, 0.4)
#: Mean and SD of the normal prior on lag-1 autocorrelation (Thorson, Jensen & Zipkin 2014).
AUTOCORRELATION_PRIOR = (0.426, 0.275)
_RHO = np.tanh(np.arange(-1.2, 2.7, 0.15))


def compensation(z: np.ndarray) -> np.ndarray:
    """Return α̂: the slope at the origin times unfished spawners per recruit."""
    return 1 + 5 * np.exp(z)


def from_profile(profile: Profile) -> np.ndarray:
    """Return the log-likelihood of each cell. It is level beyond the ends of the profile."""
    curve = interpolate.PchipInterpolator(profile.steepness, profile.neg_log_likelihood)
    steepness = np.clip(STEEPNESS.from_line(_FINE), *profile.steepness[[0, -1]])
    return _cell_means(profile.neg_log_likelihood.min() - curve(steepness))


def from_series(series: Series, ricker: bool) -> np.ndarray:
    """Return the log marginal likelihood of ln recruits in each cell.

    With slope α and highest recruitment R*, and x = αS/R*, ln R = ln(αS) − g(x) + ε, where g is
    ln(1 + x) for Beverton-Holt and x/e for Ricker. ε is a stationary AR(1) process.
    """
    log_recruits = np.log(series.recruits)
    log_slope = np.log(compensation(_FINE) / series.phi0)[:, None]
    # For each u = ln(α/R*) the residuals are linear in ln α, so the sum of squares is quadratic.
    centre, spread = log_recruits.mean() + CEILING_PRIOR[0], CEILING_PRIOR[1]
    step, count = 0.02, 600
    u = np.arange(log_slope.min() - centre - 7, log_slope.max() - centre + 7, step)
    x = np.exp(u)[:, None] * series.ssb
    shifted = log_recruits - np.log(series.ssb) + (x / np.e if ricker else np.log1p(x))
    near = np.searchsorted(u, log_slope - centre) + np.arange(-count // 2, count // 2)
    ceiling = -0.5 * ((log_slope - u[near] - centre) / spread) ** 2
    ceiling -= special.logsumexp(ceiling, axis=1, keepdims=True)

    chance = -0.5 * ((_RHO - AUTOCORRELATION_PRIOR[0]) / AUTOCORRELATION_PRIOR[1]) ** 2
    chance += np.log1p(-(_RHO**2))  # the grid is even in atanh(rho)
    chance -= special.logsumexp(chance)
    shape, scale = VARIANCE_PRIOR
    half = log_recruits.size / 2
    by_rho = []
    for rho, log_chance in zip(_RHO, chance, strict=True):
        carried = np.r_[0.0, rho ** np.diff(series.year)]
        innovation = np.sqrt(1 - carried**2)
        white = (shifted - carried * np.roll(shifted, 1, axis=1)) / innovation
        ones = (1 - carried) / innovation
        best = white @ ones / (ones @ ones)
        least = ((white - best[:, None] * ones) ** 2).sum(axis=1)
        squares = least[near] + (ones @ ones) * (log_slope - best[near]) ** 2
        terms = ceiling - (shape + half) * np.log(scale + squares / 2)
        top = terms.max(axis=1)
        total = top + np.log(np.exp(np.maximum(terms - top[:, None], -700)).sum(axis=1))
        by_rho.append(total + log_chance - np.log(innovation).sum())
    constant = special.gammaln(shape + half) - special.gammaln(shape) + shape * np.log(scale)
    return _cell_means(special.logsumexp(by_rho, axis=0)) + constant - half * np.log(2 * np.pi)


def _cell_means(fine: np.ndarray) -> np.ndarray:
    return special.logsumexp(fine.reshape(-1, _PER_CELL), axis=1) - np.log(_PER_CELL)
