"""From estimates of a quantity in some stocks to a prediction for another."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from bayes_assess.priors.prior import Prior


def predictive_quantiles(
    estimates: Sequence[np.ndarray], between_sd: float | Prior, size: int = 4000
) -> np.ndarray:
    """Return evenly spaced quantiles of a new stock's value, under normal random effects.

    Each array of draws counts as a normal estimate of one stock's value. The mean over stocks
    has a flat prior, and their SD is integrated over `between_sd` (Gelman et al. 2013, ch. 5).
    """
    means = np.array([draws.mean() for draws in estimates])
    errors = np.array([draws.var() for draws in estimates])
    if isinstance(between_sd, Prior):
        low, high = np.maximum(between_sd.quantile([1e-6, 1 - 1e-9]), 1e-6)
        sd = np.geomspace(low, high, 302)[1:-1]
        log_prior = between_sd.logpdf(sd) + np.log(sd)
    else:
        sd, log_prior = np.array([between_sd]), np.zeros(1)
    precision = 1 / (errors + sd[:, None] ** 2)
    total = precision.sum(axis=1)
    centre = precision @ means / total
    misfit = (precision * (means - centre[:, None]) ** 2).sum(axis=1)
    weight = special.softmax(
        log_prior + (np.log(precision).sum(axis=1) - np.log(total) - misfit) / 2
    )
    spread = np.sqrt(1 / total + sd**2)
    x = weight @ centre + np.sqrt(weight @ spread**2) * np.linspace(-10, 10, 2001)
    cumulative = special.ndtr((x[:, None] - centre) / spread) @ weight
    return np.interp((np.arange(size) + 0.5) / size, cumulative, x)
