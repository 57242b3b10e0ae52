"""Drawing the states of the production model given its parameters, with a guided particle filter.

1. Gauss-Newton finds the mode of the log depletions x, and of ln(qK) for each index whose q is left
   to this kernel. The curvature there is tridiagonal, with a border for those indices.
2. A few particles run forward through the exact dynamics. Each is pulled towards the later indices
   by that normal approximation, and weighted for the difference (the ψ-APF of Vihola, Helske &
   Franks 2020, Scand. J. Stat. 47: 1339-1376).

One particle's path is returned, with the density by which the model's own must be divided to give
an unbiased importance weight. Any error in the approximation only makes the weights more variable.
The errors must be normal. With heavy tails a path can follow an outlier or ignore it, and a guide
that finds only one of those modes gives weights that look even and are far too low.

`seen` has a column for each observation: its value, year, fraction of that year and series.
Its expectation is its series' `level` plus x, interpolated within the year.
"""

import math

import numpy as np

from bayes_assess.dynamics.production.step import growth
from bayes_assess.engine.jit import exact_loop, kernel, loop

Array = np.ndarray
#: The columns of `parameters`.
SIZE, R, SHAPE, INITIAL, PROCESS_SD, CATCH_SD = range(6)
VALUE, YEAR, FRACTION, SERIES = range(4)
# Rows of the workings: the mode; x[t] as offset + slope·x[t−1] with its variance; the system.
_MODE, _OFFSET, _SLOPE, _VARIANCE, _PER_PIVOT, _COUPLING, _ROWS = range(7)
_LOG_ROOT_TAU = 0.5 * math.log(2 * math.pi)
#: Below this share of the stock left, the search for the mode continues the logarithm straight.
_LEAST_LEFT = 0.1
_MOST_PAIRS = 64


@loop
def _linearise(given: Array, catch: Array, work: Array) -> None:
    for t in range(catch.size):
        x = work[_MODE, t]
        rate, by_x, _, _ = growth(x, given[R], given[SHAPE])
        harvest = catch[t] / given[SIZE] * math.exp(-x)
        left = max(1 + rate - harvest, _LEAST_LEFT)
        slope = 1 + (harvest + by_x) / left
        work[_SLOPE, t + 1] = slope
        work[_OFFSET, t + 1] = x * (1 - slope) + math.log(left) + (1 + rate - harvest) / left - 1
        work[_VARIANCE, t + 1] = given[PROCESS_SD] ** 2 + (given[CATCH_SD] * harvest / left) ** 2


@loop
def _eliminate(
    seen: Array, precision: Array, level: Array, column: Array, work: Array, sides: Array
) -> None:
    """Set up the normal equations, and eliminate from the last year back.

    Row 0 of `sides` is the right-hand side. The others couple x to the levels of the border.
    """
    pivot, coupling, last = work[_PER_PIVOT], work[_COUPLING], work.shape[1] - 1
    for t in range(last + 1):
        pivot[t] = 1 / work[_VARIANCE, t]
        for j in range(len(sides)):
            sides[j, t] = 0.0
        sides[0, t] = work[_OFFSET, t] * pivot[t]
    for t in range(last):
        coupling[t] = -work[_SLOPE, t + 1] * pivot[t + 1]
        pivot[t] -= coupling[t] * work[_SLOPE, t + 1]
        sides[0, t] += coupling[t] * work[_OFFSET, t + 1]
    for i in range(precision.size):
        t, later, series = int(seen[YEAR, i]), seen[FRACTION, i], int(seen[SERIES, i])
        before, after = precision[i] * (1 - later), precision[i] * later
        pivot[t] += before * (1 - later)
        pivot[t + 1] += after * later
        coupling[t] += before * later
        sides[0, t] += before * (seen[VALUE, i] - level[series])
        sides[0, t + 1] += after * (seen[VALUE, i] - level[series])
        if column[series]:
            sides[column[series], t] += before
            sides[column[series], t + 1] += after
    pivot[last] = 1 / pivot[last]
    for t in range(last - 1, -1, -1):
        carried = coupling[t] * pivot[t + 1]
        pivot[t] = 1 / (pivot[t] - carried * coupling[t])
        for j in range(len(sides)):
            sides[j, t] -= carried * sides[j, t + 1]


@loop
def _factor_border(
    seen: Array,
    precision: Array,
    level: Array,
    column: Array,
    work: Array,
    sides: Array,
    border: Array,
) -> None:
    """Leave in `border` the Cholesky factor L of the levels' precision, and in column 0 L⁻¹·b."""
    for j in range(1, len(sides)):
        for k in range(j + 1):
            total = 0.0
            for t in range(work.shape[1]):
                total -= sides[j, t] * sides[k, t] * work[_PER_PIVOT, t]
            border[j, k] = total
    for i in range(precision.size):
        series = int(seen[SERIES, i])
        border[column[series], column[series]] += precision[i] * (column[series] > 0)
        border[column[series], 0] += precision[i] * (seen[VALUE, i] - level[series])
    for j in range(1, len(sides)):
        for k in range(1, j + 1):
            total = border[j, k]
            for m in range(1, k):
                total -= border[j, m] * border[k, m]
            border[j, k] = math.sqrt(total) if k == j else total / border[k, k]
        for m in range(1, j):
            border[j, 0] -= border[j, m] * border[m, 0]
        border[j, 0] /= border[j, j]


@loop
def _move_levels(border: Array, column: Array, level: Array, sides: Array) -> None:
    """Move the border's levels by L⁻ᵀ times column 0, which is then cleared."""
    for j in range(len(sides) - 1, 0, -1):
        for m in range(j + 1, len(sides)):
            border[j, 0] -= border[m, j] * border[m, 0]
        border[j, 0] /= border[j, j]
        for t in range(sides.shape[1]):
            sides[0, t] -= border[j, 0] * sides[j, t]
    for series in range(level.size):
        if column[series]:
            level[series] += border[column[series], 0]
            border[column[series], 0] = 0.0


@exact_loop
def _find_mode(
    given: Array,
    catch: Array,
    seen: Array,
    precision: Array,
    level: Array,
    column: Array,
    work: Array,
    sides: Array,
    border: Array,
) -> None:
    mode = work[_MODE]
    for t in range(mode.size):  # the first guess smooths the indices
        work[_OFFSET, t], work[_SLOPE, t], work[_VARIANCE, t] = 0.0, 1.0, given[PROCESS_SD] ** 2
        work[_VARIANCE, t] += 0.01 * (t > 0)
    work[_OFFSET, 0] = math.log(given[INITIAL])
    share, last_move = 1.0, np.inf
    for iteration in range(20):
        _eliminate(seen, precision, level, column, work, sides)
        _factor_border(seen, precision, level, column, work, sides, border)
        _move_levels(border, column, level, sides)
        x = move = 0.0
        for t in range(mode.size):
            x = (sides[0, t] - (work[_COUPLING, t - 1] * x if t else 0.0)) * work[_PER_PIVOT, t]
            if iteration:
                move = max(
                    move, abs(x - mode[t]) * max(1.0, abs(work[_SLOPE, (t + 1) % mode.size]))
                )
                mode[t] += share * min(max(x - mode[t], -0.7), 0.7)
            elif t < catch.size and catch[t] > 0:
                mode[t] = max(x, math.log(catch[t] / given[SIZE]))
            else:
                mode[t] = x
        if (iteration and not move > 0.2) or iteration == 19:
            return
        share = max(share / 2, 0.2) if move > last_move else share
        last_move = move if iteration else np.inf
        _linearise(given, catch, work)


@loop
def _pull(rest: float, linear: float, mean: float, variance: float) -> float:
    """Return ln E[exp(linear·x − rest·x²/2)] for a normal x, but for a term free of its mean."""
    return (mean * (linear - 0.5 * rest * mean) + 0.5 * linear**2 * variance) / (
        1 + rest * variance
    )


@loop
def _weights(logs: Array, cumulative: Array) -> tuple[float, float]:
    """Fill in the cumulative weights. Return the log of their mean, and their effective share."""
    highest, total, squares = -np.inf, 0.0, 0.0
    for p in range(logs.size):
        highest = max(highest, logs[p])
    for p in range(logs.size):
        weight = math.exp(logs[p] - highest)
        total, squares = total + weight, squares + weight**2
        cumulative[p] = total
    return highest + math.log(total / logs.size), total**2 / squares / logs.size


@loop
def _nonlinearity(work: Array) -> float:
    """Return roughly the variance of one particle's log weight, from the bend in the dynamics."""
    total = 0.0
    for t in range(1, work.shape[1]):
        bend = work[_SLOPE, t] * (work[_SLOPE, t] - 1) * work[_PER_PIVOT, t - 1]
        total += bend**2 * (1 - work[_PER_PIVOT, t] / work[_VARIANCE, t]) / work[_VARIANCE, t]
    return total


@exact_loop
def _filter(
    given: Array,
    catch: Array,
    limits: Array,
    work: Array,
    side: Array,
    noise: Array,
    history: Array,
    parents: Array,
    logs: Array,
    scratch: Array,
) -> float:
    """Run the particles, and return the part of the log density that all their paths share.

    `history` has x, the catch error and each year's share of the log density, by year and particle.
    """
    process, density = given[PROCESS_SD] ** 2, 0.0
    mean, gain, cumulative = scratch[0, : logs.size], scratch[1], scratch[2, : logs.size]
    x, error, own_density = history[0], history[1], history[2]
    for t in range(work.shape[1]):
        per_variance = 1 / work[_VARIANCE, t]
        rest = 1 / work[_PER_PIVOT, t] - per_variance
        coupling = work[_COUPLING, t - 1] + work[_SLOPE, t] * per_variance if t else 0.0
        width, spread = 1 / (rest + 1 / process), 0.0
        for p in range(logs.size):
            before, expected, gain[p] = x[t - 1, p] if t else 0.0, work[_OFFSET, 0], 0.0
            if t:
                harvest = catch[t - 1] / given[SIZE] * math.exp(-before)
                if given[CATCH_SD]:
                    error[t, p] = noise[1, p // 2, t] * (1 - p % 2 * 2)
                    harvest *= math.exp(given[CATCH_SD] * error[t, p])
                left = 1 + growth(before, given[R], given[SHAPE])[0] - harvest
                expected = before + math.log(left) if left > 0 else np.nan
                gain[p] = limits[2] * (before - min(max(before, limits[0]), limits[1])) ** 2
            linear = side[t] - work[_OFFSET, t] * per_variance - coupling * before
            straight = work[_OFFSET, t] + work[_SLOPE, t] * before
            gain[p] += _pull(rest, linear, expected, process)
            gain[p] -= _pull(rest, linear, straight, work[_VARIANCE, t])
            mean[p], parents[t, p] = (linear + expected / process) * width, p
            logs[p] = (logs[p] if t else 0.0) + gain[p] if math.isfinite(gain[p]) else -np.inf
            spread = max(spread, abs(logs[p] - logs[0])) if logs[p] > -np.inf else np.inf
        if spread > 1.5:
            log_mean, effective = _weights(logs, cumulative)
            if not effective > 0:
                return np.inf
            if effective < 0.6:  # systematic resampling
                density, chosen = density - log_mean, 0
                offset = 0.5 + 0.5 * math.erf(noise[-1, 0, t] / math.sqrt(2))
                for p in range(logs.size):
                    while cumulative[chosen] < (p + offset) / logs.size * cumulative[-1]:
                        chosen += 1
                    parents[t, p], logs[p] = chosen, 0.0
        sd = math.sqrt(width)
        for p in range(logs.size):  # in antithetic pairs
            parent, z = parents[t, p], noise[0, p // 2, t] * (1 - p % 2 * 2)
            x[t, p] = mean[parent] + sd * z
            own_density[t, p] = gain[parent] - 0.5 * (z**2 + error[t, parent] ** 2)
        density = density - math.log(sd) - _LOG_ROOT_TAU
    density -= _LOG_ROOT_TAU * catch.size * (given[CATCH_SD] > 0)
    return density - _weights(logs, cumulative)[0]


@kernel
def draw(
    parameters: Array,
    catch: Array,
    seen: Array,
    precisions: Array,
    levels: Array,
    column: Array,
    limits: Array,
    effort: int,
    rng: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """Return log depletion, standard catch errors and the log density, for each row of parameters.

    `column` numbers from 1 the series whose `levels` are drawn here, in place, and is 0 for the
    others. `limits` has soft bounds on x, and their weight. There are `effort` pairs of particles,
    and more where the dynamics bend.
    """
    draws, years, count, most = len(parameters), catch.size + 1, 1, 2 * _MOST_PAIRS
    for series in range(column.size):
        count = max(count, column[series] + 1)
    paths, errors, density = (
        np.zeros((draws, years)),
        np.zeros((draws, years)),
        np.zeros((draws, 1)),
    )
    work, sides = np.zeros((_ROWS, years)), np.zeros((count, years))
    border, scratch = np.zeros((count, count)), np.zeros((4, most))
    noise, history = np.zeros((3, _MOST_PAIRS, years)), np.zeros((3, years, most))
    parents = np.zeros((years, most), np.int64)
    for d in range(draws):
        given, level = parameters[d], levels[d]
        _find_mode(given, catch, seen, precisions[d], level, column, work, sides, border)
        for j in range(1, count):  # with heavier tails than the approximation's
            border[j, 0] = rng.standard_normal() * (1.0 if rng.random() < 0.97 else 2.5)
            square = border[j, 0] ** 2
            mixed = 0.97 * math.exp(-square / 2) + 0.03 / 2.5 * math.exp(-square / 12.5)
            density[d, 0] += math.log(border[j, j] * mixed) - _LOG_ROOT_TAU
        _move_levels(border, column, level, sides)
        wanted = effort * (1 + min(_nonlinearity(work) / 0.1, 15.0))
        pairs = int(wanted) if 1 <= wanted < _MOST_PAIRS else _MOST_PAIRS
        for kind in range(3):  # for the states, the catch errors and resampling
            for p in range(1 if kind == 2 else pairs * (kind == 0 or given[CATCH_SD] > 0)):
                for t in range(years):
                    noise[kind, p, t] = rng.standard_normal()
        density[d, 0] += _filter(
            given, catch, limits, work, sides[0], noise, history, parents,
            scratch[3, : 2 * pairs], scratch,
        )  # fmt: skip
        if density[d, 0] < np.inf:
            p, point = 0, rng.random() * scratch[2, 2 * pairs - 1]
            while scratch[2, p] < point:
                p += 1
            for t in range(years - 1, -1, -1):
                paths[d, t] = history[0, t, p]
                density[d, 0] += history[2, t, p]
                p = parents[t, p]
                errors[d, t] = history[1, t, p]
    return paths, errors, density
