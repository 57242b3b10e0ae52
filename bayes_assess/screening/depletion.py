"""Initial abundance from the fall in catch rate as a stock is fished down."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from bayes_assess.data.stock import noted
from bayes_assess.errors import InputError
from bayes_assess.priors import Prior
from bayes_assess.priors.prior import unwrapped
from bayes_assess.screening.estimate import Estimate
from bayes_assess.screening.inputs import DRAWS, Uncertain, generator, possible, series, typical
from bayes_assess.screening.regression import falls, line, regress

_RISING = (
    "The catch rate does not fall as the catch mounts, so the data show no depletion and cannot "
    "give an abundance. Fish may be arriving, or catchability rising."
)
_GRID = 2000


def leslie(
    catch: ArrayLike, effort: ArrayLike, *, ricker: bool = False, draws: int = DRAWS, seed: int = 0
) -> Estimate:
    """Estimate `N0`, in the unit of the catch, and `q` from catch/effort = q(N0 − earlier catch).

    The stock must be closed.

    Parameters
    ----------
    catch : array_like
        The catch in each period, in time order.
    effort : array_like
        The effort in each period, in any unit.
    ricker : bool, optional
        Whether to add half of each period's own catch to the earlier catch.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    Estimate
        The initial stock `N0`, in the unit of the catch, and catchability `q`, per unit of effort.

    References
    ----------
    Edwards et al. (2012), Table 1.

    Examples
    --------
    >>> depletion = ba.screening.leslie([200, 162, 126, 104, 81], [10] * 5)
    >>> round(depletion.estimate["N0"], -2)
    1000.0
    """
    rng, notes = generator(draws, seed), list[str]()
    catch, effort, used = _periods(catch, effort, notes, logged=False)
    x, y = _before(catch, ricker)[used], catch[used] / effort[used]
    fit = regress(line(x), y, draws, rng)
    if not falls(fit.coefficients[1], x, y):
        raise InputError(_RISING)
    intercept, slope = np.vstack([fit.coefficients, fit.draws]).T
    return _closed("Leslie's method", intercept / -slope, -slope, catch.sum(), notes)


def delury(
    catch: ArrayLike, effort: ArrayLike, *, ricker: bool = False, draws: int = DRAWS, seed: int = 0
) -> Estimate:
    """Estimate `N0` and `q` from ln(catch/effort) = ln(q · N0) − q · earlier effort.

    The stock must be closed.

    Parameters
    ----------
    catch : array_like
        The catch in each period, in time order.
    effort : array_like
        The effort in each period, in any unit.
    ricker : bool, optional
        Whether to add half of each period's own effort to the earlier effort. Without it, N0 is too
        low by about half of the share caught in one period.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    Estimate
        The initial stock `N0`, in the unit of the catch, and catchability `q`, per unit of effort.

    References
    ----------
    Edwards et al. (2012), Table 2.
    """
    rng, notes = generator(draws, seed), list[str]()
    catch, effort, used = _periods(catch, effort, notes, logged=True)
    x, y = _before(effort, ricker)[used], np.log(catch[used] / effort[used])
    fit = regress(line(x), y, draws, rng)
    if not falls(fit.coefficients[1], x, np.abs(y) + 1):
        raise InputError(_RISING)
    intercept, slope = np.vstack([fit.coefficients, fit.draws]).T
    return _closed("DeLury's method", np.exp(intercept) / -slope, -slope, catch.sum(), notes)


def modified_delury(
    catch: ArrayLike,
    effort: ArrayLike,
    *,
    M: Uncertain,
    recruitment: bool = False,
    draws: int = DRAWS,
    seed: int = 0,
) -> Estimate:
    """Estimate `N0` and `q` of a stock with natural mortality `M` **per period**.

    N′ = (N·exp(−M/2) − catch)·exp(−M/2) + R, and the catch rate is lognormal about q times the
    stock at mid-period, after half of the catch. With `recruitment`, R = (1 − exp(−M))·N0, which
    holds an unfished stock steady; otherwise it is zero. The prior on 1/N0 is uniform.

    Parameters
    ----------
    catch : array_like
        The catch in each period, in time order.
    effort : array_like
        The effort in each period, in any unit.
    M : float or Prior
        Natural mortality per period, not per year.
    recruitment : bool, optional
        Whether recruits replace the fish that an unfished stock would lose.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    Estimate
        The initial stock `N0`, in the unit of the catch, and catchability `q`, per unit of effort.
    """
    rng, notes = generator(draws, seed), list[str]()
    catch, effort, used = _periods(catch, effort, notes, logged=True)
    if (count := int(used.sum())) < 3:
        raise InputError(f"The method needs at least 3 usable values, but has {count}.")
    y = np.log(catch[used] / effort[used])

    def fitted(M: float, share: np.ndarray) -> np.ndarray:
        """Return N0, the mean of ln q and the sum of squares, for N0 = its least value / share."""
        survival = np.exp(-M * np.arange(catch.size))
        lost = np.append(0, np.convolve(catch, survival)[: catch.size - 1] * np.exp(-M))
        alive = np.exp(-M / 2) * (np.ones(catch.size) if recruitment else survival)
        N0 = np.max((lost + catch) / alive) / share
        residual = y - np.log(np.outer(N0, alive) - lost - catch / 2)[:, used]
        return np.array([N0, residual.mean(axis=1), residual.var(axis=1) * count + 1e-300])

    central = typical("M", M, at_least=0, at_most=10)
    shares = (np.arange(_GRID) + 0.5) / _GRID
    best = shares[fitted(central, shares)[2].argmin()]
    if best == shares[0]:
        raise InputError(_RISING.replace("does not fall", "falls no faster than M explains"))
    if best == shares[-1]:
        noted(notes, "The best fit leaves no fish. Catchability has probably fallen.")
    bracket = (best - 1 / _GRID, min(best + 1 / _GRID, 1))
    found = optimize.minimize_scalar(
        lambda share: fitted(central, np.array([share]))[2, 0],
        bounds=bracket,
        options={"xatol": 1e-10},
    )
    N0, log_q, _ = fitted(central, np.array([found.x]))[:, 0]
    M = unwrapped(M)
    rates = M.quantile((np.arange(100) + 0.5) / 100) if isinstance(M, Prior) else [central]
    grid = np.hstack([fitted(typical("M", m, at_least=0, at_most=10), shares) for m in rates])
    weight = (grid[2] / grid[2].min()) ** (-(count - 1) / 2)
    picked = grid[:, rng.choice(weight.size, draws, p=weight / weight.sum())]
    error = np.sqrt(picked[2] / (count * (count - 1))) * rng.standard_t(count - 1, draws)
    sample = {"N0": picked[0], "q": np.exp(picked[1] + error)}
    estimate = {"N0": float(N0), "q": float(np.exp(log_q))}
    return Estimate("the modified DeLury method", estimate, sample, notes)


def _periods(
    catch: ArrayLike, effort: ArrayLike, notes: list[str], *, logged: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the catch, the effort, and which periods have a catch rate that can be fitted."""
    catch, effort = series(catch=catch, effort=effort)
    for period in np.flatnonzero((effort == 0) & (catch > 0))[:1]:
        raise InputError(f"Period {period + 1} has a catch but no effort.")
    if logged and (empty := (catch == 0) & (effort > 0)).any():
        noted(notes, f"{empty.sum()} periods with no catch have no logarithm, and are not fitted.")
    return catch, effort, (catch if logged else effort) > 0


def _before(values: np.ndarray, ricker: bool) -> np.ndarray:
    return np.cumsum(values) - values / (2 if ricker else 1)


def _closed(method: str, N0: np.ndarray, q: np.ndarray, total: float, notes: list[str]) -> Estimate:
    """Split the estimate, which comes first, from the draws."""
    if N0[0] < total:
        noted(notes, f"The estimate of N0, {N0[0]:.5g}, is below the total catch, {total:.5g}.")
    faults = {
        "no depletion": q[1:] <= 0,
        "N0 below the total catch": (q[1:] > 0) & (N0[1:] < total),
    }
    sample = possible({"N0": N0[1:], "q": q[1:]}, faults, notes)
    return Estimate(method, {"N0": float(N0[0]), "q": float(q[0])}, sample, notes)
