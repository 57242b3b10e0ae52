"""Coordinates in which the states of the production model are nearly independent normals.

Sampling the states directly makes a funnel where the process SD is small, and sampling the process
errors makes one where the index SD is small. Here each log depletion x is built from a standard z
as its approximate distribution given the year before and all later index values:

    x[t] = (f(x[t−1]) + σ² g[t]) / (1 + σ² J[t]) + z[t] · σ / sqrt(1 + σ² J[t])

f is the exact dynamics. J and g are the precision and precision-weighted mean that the indices from
year t on give x[t], from a backward Kalman filter on dynamics linearised about a smoothed index.
The map is one-to-one whatever J and g are, so the approximation changes only how well chains mix.

`seen` has a column for each index value: the log depletion that it suggests, and its precision.
`when` has its year, counted from the first, and its fraction of that year.
"""

import math

import numpy as np

from bayes_assess.dynamics.production.step import growth
from bayes_assess.engine.jit import kernel, loop

Array = np.ndarray
SIGNATURE = "(t),(),(),(n),(a,i),(a,i)->(t),(),(),(t,w)"

# The smoother's precisions for a year's change, and for the first year about initial depletion.
_STEP, _START = 1 / 0.1**2, 1 / 0.2**2

# `states` returns its workings, a row a year, so that its adjoint need not repeat them. The first
# columns are the smoother's and the filter's. Then come the terms of the net growth rate at the
# smoothed index, and of f at the state.
_PRECISION, _PIVOT, _SMOOTH, _SLOPE, _OFFSET, _J, _G, _SHRINK, _SPREAD, _ERROR = range(10)
_ROOM, _BY_SHAPE, _PER_BIOMASS, _BY_RATE, _CURVATURE = range(10, 15)
_F_BY_STATE, _F_BY_R, _F_BY_SHAPE, _F_BY_CATCH, _COLUMNS = range(15, 20)


@loop
def _smooth(work: Array, values: Array) -> None:
    """Solve the tridiagonal system of a random-walk smoother, in place."""
    last = values.size - 1
    for t in range(1, last + 1):
        values[t] += _STEP * work[t - 1, _PIVOT] * values[t - 1]
    values[last] *= work[last, _PIVOT]
    for t in range(last - 1, -1, -1):
        values[t] = (values[t] + _STEP * values[t + 1]) * work[t, _PIVOT]


@loop
def _guide(
    sd: float, size: float, theta: Array, seen: Array, when: Array, work: Array, smooth: Array
) -> None:
    """Fill the columns of the smoother and the filter. `work` and `smooth` start as zeros."""
    years, r = smooth.size - 1, theta[0]
    for i in range(seen.shape[1]):
        for later in range(2):
            t, weight = int(when[0, i]) + later, when[1, i] if later else 1 - when[1, i]
            work[t, _PRECISION] += weight * seen[1, i]
            work[t, _G] += weight * seen[1, i] * seen[0, i]
    before = _START
    for t in range(years + 1):
        work[t, _PIVOT] = 1 / (work[t, _PRECISION] + before + (_STEP if t < years else 0.0))
        before, smooth[t] = _STEP * (1 - _STEP * work[t, _PIVOT]), work[t, _G]
    smooth[0] += _START * np.log(theta[2])
    _smooth(work, smooth)
    for t in range(years):
        grown, by_state, work[t, _ROOM], work[t, _BY_SHAPE] = growth(smooth[t], r, theta[1])
        work[t, _PER_BIOMASS] = math.exp(-smooth[t]) / size
        harvest = theta[3 + years + t] * work[t, _PER_BIOMASS]
        # ln(1 + rate) is continued below −0.6, so that no catch is impossible here.
        rate = grown - harvest
        side, left = (1.0, 1 + rate) if rate > -0.6 else (-1.0, -0.2 - rate)
        change = side * np.log(left) + (1 - side) * math.log(0.4)
        work[t, _BY_RATE], work[t, _CURVATURE] = 1 / left, -side * (1 / left) ** 2
        work[t, _SLOPE] = 1 + work[t, _BY_RATE] * (harvest + by_state)
        work[t, _OFFSET] = smooth[t] * (1 - work[t, _SLOPE]) + change
    j = g = 0.0
    for t in range(years, -1, -1):
        slope = work[t, _SLOPE]
        g, j = work[t, _G] + slope * (g - j * work[t, _OFFSET]), work[t, _PRECISION] + slope**2 * j
        shrink = 1 / (1 + sd**2 * j)
        work[t, _J], work[t, _G], work[t, _SMOOTH] = j, g, smooth[t]
        work[t, _SHRINK], work[t, _SPREAD] = shrink, sd * math.sqrt(shrink)
        j, g = j * shrink, g * shrink


@loop
def _expected(x: Array, t: int, size: float, theta: Array, work: Array) -> float:
    """Return f of the year before `t`, and note its derivatives."""
    if t == 0:
        return np.log(theta[2])
    grown, by_state, by_r, by_shape = growth(x[t - 1], theta[0], theta[1])
    per_biomass = math.exp(-x[t - 1]) * (1 / size)
    harvest = theta[x.size + 1 + t] * per_biomass
    left = 1 + grown - harvest
    per_left = 1 / left
    work[t, _F_BY_STATE] = 1 + (harvest + by_state) * per_left
    work[t, _F_BY_R], work[t, _F_BY_SHAPE] = by_r * per_left, by_shape * per_left
    work[t, _F_BY_CATCH] = -per_biomass * per_left
    return x[t - 1] + np.log(left)


@kernel
def standardise(x: Array, sd: float, size: float, theta: Array, seen: Array, when: Array) -> Array:
    """Invert `states`."""
    work, z = np.zeros((x.size, _COLUMNS)), np.zeros(x.size)
    _guide(sd, size, theta, seen, when, work, z)
    for t in range(x.size):
        mean = (_expected(x, t, size, theta, work) + sd**2 * work[t, _G]) * work[t, _SHRINK]
        z[t] = (x[t] - mean) / work[t, _SPREAD]
    return z


@kernel
def states(
    z: Array, sd: float, size: float, theta: Array, seen: Array, when: Array
) -> tuple[Array, float, float, Array]:
    """Return log depletion, the log Jacobian, the sum of squared process errors, and workings."""
    work, x = np.zeros((z.size, _COLUMNS)), np.zeros(z.size)
    _guide(sd, size, theta, seen, when, work, x)
    log_jacobian, jacobian, squares = 0.0, 1.0, 0.0
    for t in range(z.size):
        expected, shrink = _expected(x, t, size, theta, work), work[t, _SHRINK]
        noise = z[t] * work[t, _SPREAD]
        work[t, _ERROR] = sd**2 * (work[t, _G] - work[t, _J] * expected) * shrink + noise
        x[t] = expected * shrink + (sd**2 * work[t, _G] * shrink + noise)
        squares += work[t, _ERROR] ** 2
        jacobian *= work[t, _SPREAD]
        if not 1e-100 < jacobian < 1e100:  # a product saves logarithms, but must not underflow
            log_jacobian, jacobian = log_jacobian + np.log(jacobian), 1.0
    return x, log_jacobian + np.log(jacobian), squares, work


@kernel
def states_adjoint(
    z: Array,
    sd: float,
    size: float,
    theta: Array,
    seen: Array,
    when: Array,
    x: Array,
    log_jacobian: float,
    squares: float,
    work: Array,
    d_x: Array,
    d_log_jacobian: float,
    d_squares: float,
    d_work: Array,
) -> tuple[Array, float, float, Array, Array]:
    """Return the gradients of `states` by every argument but `when`. The workings have none."""
    years, d_theta, d_seen = z.size - 1, np.zeros(theta.size), np.zeros(seen.shape)
    d_z, d_j, d_g = np.zeros(z.size), np.zeros(z.size), np.zeros(z.size)
    d_log_sd, carried = d_log_jacobian * z.size, 0.0
    for t in range(years, -1, -1):
        shrink, noise = work[t, _SHRINK], z[t] * work[t, _SPREAD]
        d_error = 2 * d_squares * work[t, _ERROR]
        carried += d_x[t] + d_error
        d_log_shrink = carried * (x[t] - noise / 2) + d_log_jacobian / 2
        d_z[t] = carried * work[t, _SPREAD]
        d_j[t], d_g[t] = -d_log_shrink * shrink * sd**2, carried * shrink * sd**2
        d_log_sd += carried * noise + 2 * (d_g[t] * work[t, _G] + d_j[t] * work[t, _J])
        d_expected = carried * shrink - d_error
        d_theta[0] += d_expected * work[t, _F_BY_R]
        d_theta[1] += d_expected * work[t, _F_BY_SHAPE]
        d_theta[2 + years + t if t else 2] = d_expected * (
            work[t, _F_BY_CATCH] if t else 1 / theta[2]
        )
        carried = d_expected * work[t, _F_BY_STATE]
    d_smooth = np.zeros(z.size)
    d_sd = _guide_adjoint(sd, theta, seen, when, work, d_j, d_g, d_smooth, d_theta, d_seen)
    d_log_size = 0.0  # K acts only through catch/K
    for i in range(3 + years, theta.size):
        d_log_size -= d_theta[i] * theta[i]
    return d_z, d_sd + d_log_sd / sd, d_log_size / size, d_theta, d_seen


@loop
def _guide_adjoint(
    sd: float,
    theta: Array,
    seen: Array,
    when: Array,
    work: Array,
    d_j: Array,
    d_g: Array,
    d_smooth: Array,
    d_theta: Array,
    d_seen: Array,
) -> float:
    """Add to `d_theta` and `d_seen`, and return the gradient by the SD."""
    years, r, shape, d_sd = d_j.size - 1, theta[0], theta[1], 0.0
    for t in range(years):
        smooth, slope, offset = work[t, _SMOOTH], work[t, _SLOPE], work[t, _OFFSET]
        j, shrink = work[t + 1, _J], work[t + 1, _SHRINK]
        pull = work[t + 1, _G] - j * offset
        d_shrink = d_j[t] * slope**2 * j + d_g[t] * slope * pull
        d_offset = -d_g[t] * slope * j * shrink
        d_slope = (2 * d_j[t] * slope * j + d_g[t] * pull) * shrink - d_offset * smooth
        d_sd -= d_shrink * shrink**2 * 2 * sd * j
        d_j[t + 1] += (d_j[t] * slope - d_g[t] * offset) * slope * shrink
        d_j[t + 1] -= d_shrink * (shrink * sd) ** 2
        d_g[t + 1] += d_g[t] * slope * shrink

        # The net growth rate is r·room − harvest, and its slope by x is harvest − r·raised.
        room, harvest = work[t, _ROOM], theta[3 + years + t] * work[t, _PER_BIOMASS]
        raised, by_rate = 1 - (shape - 1) * room, work[t, _BY_RATE]
        d_rate = d_offset * by_rate + d_slope * work[t, _CURVATURE] * (harvest - r * raised)
        d_rate_slope = d_slope * by_rate
        d_harvest = d_rate_slope - d_rate
        d_theta[0] += d_rate * room - d_rate_slope * raised
        d_theta[1] += d_rate * work[t, _BY_SHAPE] - d_rate_slope * r * raised * smooth
        d_theta[3 + years + t] += d_harvest * work[t, _PER_BIOMASS]
        d_smooth[t] = d_offset * (1 - slope) - d_harvest * harvest
        d_smooth[t] -= r * raised * (d_rate + d_rate_slope * (shape - 1))
    _smooth(work, d_smooth)
    d_theta[2] += d_smooth[0] * _START / theta[2]
    for i in range(seen.shape[1]):
        for later in range(2):
            t, share = int(when[0, i]) + later, when[1, i] if later else 1 - when[1, i]
            d_precision = d_j[t] - d_smooth[t] * work[t, _SMOOTH]
            d_seen[0, i] += share * seen[1, i] * (d_g[t] + d_smooth[t])
            d_seen[1, i] += share * (d_precision + seen[0, i] * (d_g[t] + d_smooth[t]))
    return d_sd
