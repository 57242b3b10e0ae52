"""Priors as rows of numbers, with compiled densities and transforms.

A prior's family and values are data, so changing a prior never needs another compilation, and each
adds only a few nodes to the graph.
"""

import math

import numpy as np

from bayes_assess.dynamics.jit import exact_loop, kernel
from bayes_assess.models.parameters import SOFT_BOUND_WEIGHT, Parameter
from bayes_assess.priors import Prior, families

_FAMILIES = (
    *("normal", "half_normal", "beta", "uniform"),
    *("lognormal", "gamma", "inverse_gamma", "log_uniform"),  # these are sampled on the log scale
)
NORMAL, HALF_NORMAL, BETA, UNIFORM, LOGNORMAL, GAMMA, INVERSE_GAMMA, LOG_UNIFORM = range(8)

# The columns of a row. A to D are the family's own parameters. With POWER 2 the distribution, and
# its LOWER and UPPER, describe the square of the variable.
FAMILY, A, B, C, D, LOWER, UPPER, POWER, CONSTANT, SOFT_LOWER, SOFT_UPPER, START = range(12)


def prior_row(parameter: Parameter) -> np.ndarray:
    """Return the row that stands for a parameter's prior."""
    prior = parameter.value
    assert isinstance(prior, Prior)
    own = families.natural_parameters(prior.dist, prior.arguments)
    row = np.zeros(12)
    row[FAMILY] = _FAMILIES.index(prior.dist)
    row[A : A + len(own)] = own
    row[[LOWER, UPPER]] = prior.bounds
    row[POWER] = 2 if parameter.on_variance else 1
    row[[SOFT_LOWER, SOFT_UPPER]] = parameter.soft_bounds
    row[START] = parameter.typical
    inside = row[START] ** row[POWER]
    row[CONSTANT] = prior.logpdf(inside) - _unnormalised.py_func(inside, row)[0]
    return row


def flat_row() -> np.ndarray:
    """Return a row whose density is 1 for every positive value."""
    row = np.zeros(12)
    row[[FAMILY, UPPER, POWER, SOFT_UPPER]] = UNIFORM, np.inf, 1, np.inf
    return row


def draw(row: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Draw from the prior of a row, soft bounds included."""
    dist = _FAMILIES[int(row[FAMILY])]
    own = tuple(row[A : A + (4 if dist == "beta" else 2)])
    whole = families.distribution(dist, own, row[LOWER], row[UPPER])
    # A soft bound leaves no probability this far beyond it.
    highest = min(row[UPPER], (1.5 * row[SOFT_UPPER]) ** row[POWER])
    first, last = whole.cdf([row[LOWER], highest])
    values, pending = np.full(size, np.nan), np.arange(size)
    for _ in range(200):
        with np.errstate(all="ignore"):
            tried = whole.ppf(rng.uniform(first, last, pending.size)) ** (1 / row[POWER])
            beyond = np.fmax(np.log(row[SOFT_LOWER] / tried), np.log(tried / row[SOFT_UPPER]))
        kept = rng.random(pending.size) < np.exp(SOFT_BOUND_WEIGHT * np.fmax(beyond, 0) ** 2)
        values[pending[kept]] = tried[kept]
        if not (pending := pending[~kept]).size:
            break
    return values


@exact_loop
def _unnormalised(x: float, row: np.ndarray) -> tuple[float, float]:
    """Return the family's log density, less its constant, and the derivative."""
    family, a, b = row[FAMILY], row[A], row[B]
    if family <= HALF_NORMAL:
        return -0.5 * ((x - a) / b) ** 2, (a - x) / b**2
    if family == BETA:
        left, right = x - row[C], row[D] - x
        return (a - 1) * np.log(left) + (b - 1) * np.log(right), (a - 1) / left - (b - 1) / right
    if family == UNIFORM:
        return 0.0, 0.0
    log_x = np.log(x)
    if family == LOGNORMAL:
        return -log_x - 0.5 * ((log_x - a) / b) ** 2, -(1 + (log_x - a) / b**2) / x
    if family == GAMMA:
        return (a - 1) * log_x - b * x, (a - 1) / x - b
    if family == INVERSE_GAMMA:
        return -(a + 1) * log_x - b / x, (b / x - a - 1) / x
    return -log_x, -1 / x


@exact_loop
def _density(x: float, row: np.ndarray) -> tuple[float, float]:
    described = x * x if row[POWER] == 2 else x
    if not row[LOWER] <= described <= row[UPPER]:
        return -np.inf, 0.0
    value, slope = _unnormalised(described, row)
    if row[POWER] == 2:
        value, slope = value + np.log(2 * x), slope * 2 * x + 1 / x
    if x > row[SOFT_UPPER] or 0 < x < row[SOFT_LOWER]:
        beyond = np.log(x / (row[SOFT_UPPER] if x > row[SOFT_UPPER] else row[SOFT_LOWER]))
        value += SOFT_BOUND_WEIGHT * beyond**2
        slope += 2 * SOFT_BOUND_WEIGHT * beyond / x
    return value + row[CONSTANT], slope


@exact_loop
def _limits(row: np.ndarray) -> tuple[float, float, bool]:
    """Return the variable's bounds on the scale on which it is sampled, and whether that is log."""
    lower, upper = row[LOWER], row[UPPER]
    if row[POWER] == 2:
        lower, upper = np.sqrt(lower), np.sqrt(upper)
    if row[FAMILY] < LOGNORMAL:
        return lower, upper, False
    return np.log(lower) if lower else -np.inf, np.log(upper) if upper < np.inf else upper, True


@exact_loop
def _constrained(z: float, row: np.ndarray) -> tuple[float, float, float, float]:
    """Return x, ln|dx/dz| and their derivatives by the unconstrained z."""
    lower, upper, logged = _limits(row)
    below, above = lower > -np.inf, upper < np.inf
    side, edge = (1.0, lower) if below else (-1.0, upper)
    if logged and not below and not above:
        x = np.exp(z)
        return x, z, x, 1.0
    odds = np.exp(-abs(z))
    rising, falling = (1.0 if z > 0 else odds) / (1 + odds), (odds if z > 0 else 1.0) / (1 + odds)
    if below and above:
        y = lower + (upper - lower) * rising
        slope, d_log_slope = (upper - lower) * rising * falling, falling - rising
    elif not below and not above:
        # Shifting and scaling by the prior keeps a jitter of z sensible in any unit.
        spread = row[B] if row[FAMILY] == NORMAL else 1.0
        y, slope, d_log_slope = spread * z, spread, 0.0
    elif logged:  # softplus, which is straight far from the bound
        y = edge + side * (max(z, 0.0) + math.log1p(odds))
        slope, d_log_slope = side * rising, falling
    else:
        y, slope, d_log_slope = edge + side * np.exp(z), side * np.exp(z), 1.0
    if logged:
        x = np.exp(y)
        return x, y + np.log(abs(slope)), x * slope, slope + d_log_slope
    return y, np.log(abs(slope)), slope, d_log_slope


@kernel
def unconstrain(x: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Invert `constrain`."""
    z = np.empty(x.size)
    for i in range(x.size):
        lower, upper, logged = _limits(rows[i])
        y = np.log(x[i]) if logged else x[i]
        distance = min(y - lower, upper - y)
        if upper - lower < np.inf:
            z[i] = np.log((y - lower) / (upper - y))
        elif distance == np.inf:
            z[i] = y / rows[i, B] if rows[i, FAMILY] == NORMAL else y
        else:
            z[i] = distance + np.log(-np.expm1(-distance)) if logged else np.log(distance)
    return z


@kernel
def constrain(z: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Map real numbers into their priors' bounds. Also return the log Jacobians."""
    x, log_jacobian = np.empty(z.size), np.empty(z.size)
    for i in range(z.size):
        x[i], log_jacobian[i], _, _ = _constrained(z[i], rows[i])
    return x, log_jacobian


@kernel
def constrain_adjoint(
    z: np.ndarray,
    rows: np.ndarray,
    x: np.ndarray,
    log_jacobian: np.ndarray,
    d_x: np.ndarray,
    d_log_jacobian: np.ndarray,
) -> tuple[np.ndarray]:
    """Return the gradient of `constrain` by z."""
    d_z = np.empty(z.size)
    for i in range(z.size):
        _, _, x_slope, jacobian_slope = _constrained(z[i], rows[i])
        d_z[i] = d_x[i] * x_slope + d_log_jacobian[i] * jacobian_slope
    return (d_z,)


@kernel
def log_density(x: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return the log density of each value under its own row."""
    result = np.empty(x.size)
    for i in range(x.size):
        result[i] = _density(x[i], rows[i])[0]
    return result


@kernel
def log_density_adjoint(
    x: np.ndarray, rows: np.ndarray, result: np.ndarray, d_result: np.ndarray
) -> tuple[np.ndarray]:
    """Return the gradient of `log_density` by x."""
    d_x = np.empty(x.size)
    for i in range(x.size):
        d_x[i] = d_result[i] * _density(x[i], rows[i])[1]
    return (d_x,)
