"""Total mortality and indicators from the sizes of the fish in the catch."""

import numpy as np
from numpy.typing import ArrayLike

from bayes_assess.data.stock import noted
from bayes_assess.errors import InputError, check_known, number
from bayes_assess.screening.estimate import Estimate
from bayes_assess.screening.inputs import (
    DRAWS,
    Uncertain,
    drawn,
    generator,
    possible,
    series,
    typical,
)

METHODS = ("beverton-holt", "per-fish")


def mean_length(
    length: ArrayLike,
    count: ArrayLike | None = None,
    *,
    linf: Uncertain,
    k: Uncertain,
    lc: float,
    method: str = "beverton-holt",
    draws: int = DRAWS,
    seed: int = 0,
) -> Estimate:
    """Estimate `Z`, per year, from the lengths of a stock in equilibrium.

    Parameters
    ----------
    length : array_like
        Each fish's length; or class midpoints; or a mean, whose `count` is the sample size.
    count : array_like, optional
        The number of fish at each size, which are taken as independent. By default it is 1.
    linf : float or Prior
        Von Bertalanffy's asymptotic length, in the unit of `length`.
    k : float or Prior
        Von Bertalanffy's growth rate, per year.
    lc : float
        The length of full, knife-edge selection. Shorter fish are left out. With classes it should
        be a lower edge.
    method : str, optional
        The estimator:

        - "beverton-holt": Z = k(linf − mean)/(mean − lc).
        - "per-fish": Z = n/(n + 1) · k/ȳ, where y = ln((linf − lc)/(linf − length)) for each fish.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    Estimate
        Total mortality `Z`, per year.

    References
    ----------
    Pardo et al. (2012), eq. 5-6.
    """
    return _mortality("length", length, count, linf, k, lc, 1.0, method, draws, seed)


def mean_weight(
    weight: ArrayLike,
    count: ArrayLike | None = None,
    *,
    winf: Uncertain,
    k: Uncertain,
    wc: float,
    exponent: float = 3.0,
    method: str = "per-fish",
    draws: int = DRAWS,
    seed: int = 0,
) -> Estimate:
    """Estimate `Z` as `mean_length` does, on each fish's weight^(1/exponent).

    It needs the weights themselves: the root of a mean weight is too large.

    Parameters
    ----------
    weight : array_like
        Each fish's weight, in any unit.
    count : array_like, optional
        The number of fish at each size, which are taken as independent. By default it is 1.
    winf : float or Prior
        The asymptotic weight, in the same unit.
    k : float or Prior
        Von Bertalanffy's growth rate, per year.
    wc : float
        The weight of full, knife-edge selection.
    exponent : float, optional
        The power of length to which weight is proportional.
    method : str, optional
        "per-fish" or "beverton-holt", as for `mean_length`.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    Estimate
        Total mortality `Z`, per year.

    References
    ----------
    Pardo et al. (2012), eq. 7.
    """
    power = 1 / number("exponent", exponent, at_least=2, at_most=4)
    return _mortality("weight", weight, count, winf, k, wc, power, method, draws, seed)


def _sample(what: str, size: ArrayLike, count: ArrayLike | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct sizes in order, and the number of fish of each."""
    given = {what: size, "count": np.ones(np.size(size)) if count is None else count}
    sizes, counts = series(**given)
    if counts.sum() < 2:
        raise InputError("count must be numbers of fish, at least 2 in all. A mean needs one too.")
    distinct, position = np.unique(sizes[counts > 0], return_inverse=True)
    return distinct, np.bincount(position, counts[counts > 0])


def _mortality(
    what: str,
    size: ArrayLike,
    count: ArrayLike | None,
    asymptote: Uncertain,
    k: Uncertain,
    selected: float,
    power: float,
    method: str,
    draws: int,
    seed: int,
) -> Estimate:
    check_known("method", method, METHODS)
    rng, notes = generator(draws, seed), []
    sizes, counts = _sample(what, size, count)
    only_mean, name = sizes.size == 1, what[0] + "inf"
    if only_mean and (method == "per-fish" or what == "weight"):
        raise InputError(f"This estimator needs each fish's {what}, not their mean.")
    if (small := sizes < number(f"{what[0]}c", selected, at_least=0)).any():
        notes.append(f"{counts[small].sum():g} fish below {selected:g} are left out.")
    x, counts, lc = sizes[~small] ** power, counts[~small], selected**power
    if (n := counts.sum()) < 2 or x[-1] <= lc:
        raise InputError(f"Too few fish are above the {what} of full selection, {selected:g}.")
    # The first element of each array is the textbook value, and the others are draws.
    linf = np.append(typical(name, asymptote), drawn(name, asymptote, draws, rng)) ** power
    rate = np.append(typical("k", k), drawn("k", k, draws, rng))
    mean = x @ counts / n
    if (limit := x[-1] if method == "per-fish" else mean) >= linf[0]:
        which = "largest" if method == "per-fish" else "mean"
        raise InputError(
            f"The {which} {what}, {limit ** (1 / power):.4g}, is not below {name}, "
            f"{linf[0] ** (1 / power):.4g}, which the method cannot explain. Check the units."
        )
    if method == "per-fish":
        total = np.array([np.log((v - lc) / (v - x)) @ counts if v > x[-1] else -1 for v in linf])
        Z = rate * np.append(n * n / (n + 1), rng.gamma(n, size=draws)) / total
        fault = f"{name} below the largest fish"
    else:
        if only_mean:  # (linf − length)/(linf − lc) is beta(Z/k, 1)
            ratio = (linf[0] - mean) / (mean - lc)
            variance = (mean - lc) ** 2 * ratio / (ratio + 2)
        else:
            variance = (x - mean) ** 2 @ counts / (n - 1)
        means = mean + np.sqrt(variance / n) * np.append(0, rng.standard_t(n - 1, draws))
        Z = np.where(means > lc, rate * (linf - means) / (means - lc), -1)
        fault = f"a mean outside the range from full selection to {name}"
    sample = possible({"Z": Z[1:]}, {fault: Z[1:] <= 0}, notes)
    return Estimate(f"mean {what} ({method})", {"Z": float(Z[0])}, sample, notes)


def size_indicators(
    length: ArrayLike,
    count: ArrayLike | None = None,
    *,
    length_at_maturity: Uncertain,
    linf: Uncertain,
    M_over_k: Uncertain = 1.5,
    draws: int = DRAWS,
    seed: int = 0,
) -> Estimate:
    """Return Froese's (2004) shares of the catch that are `mature`, `optimal` and `mega_spawners`.

    The `optimum_length` is linf · 3/(3 + M/k). Optimal fish are within 10% of it, and mega-spawners
    are longer. The targets are 1, 1 and 0; but where large fish are not protected, 0.3 to 0.4 of
    mega-spawners is the sign of a healthy stock.

    Parameters
    ----------
    length : array_like
        Each fish's length, or class midpoints, in any unit.
    count : array_like, optional
        The number of fish at each size, which are taken as independent. By default it is 1.
    length_at_maturity : float or Prior
        In the same unit.
    linf : float or Prior
        Von Bertalanffy's asymptotic length, in the unit of `length`.
    M_over_k : float or Prior, optional
        Natural mortality over von Bertalanffy's growth rate.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    Estimate
        The three shares, and the `optimum_length`.

    References
    ----------
    Froese (2004).
    """
    rng, notes = generator(draws, seed), list[str]()
    sizes, counts = _sample("length", length, count)
    traits = {"length_at_maturity": length_at_maturity, "linf": linf, "M_over_k": M_over_k}
    maturity, longest, ratio = (
        np.append(typical(name, value), drawn(name, value, draws, rng))
        for name, value in traits.items()
    )
    if maturity[0] >= longest[0]:
        raise InputError("length_at_maturity must be below linf.")
    if (mean := sizes @ counts / counts.sum()) >= longest[0]:
        raise InputError(f"The mean length, {mean:.4g}, is not below linf. Check the units.")
    optimum = longest * 3 / (3 + ratio)
    if maturity[0] > 1.1 * optimum[0]:
        noted(notes, "Fish of the optimum length are immature, so the targets conflict.")
    shorter, n = np.append(0, np.cumsum(counts)), counts.sum()
    up_to_large = shorter[np.searchsorted(sizes, 1.1 * optimum, side="right")]
    fish = {
        "mature": n - shorter[np.searchsorted(sizes, maturity)],
        "optimal": up_to_large - shorter[np.searchsorted(sizes, 0.9 * optimum)],
        "mega_spawners": n - up_to_large,
    }
    return Estimate(
        "Froese's size indicators",
        {name: float(x[0] / n) for name, x in fish.items()} | {"optimum_length": float(optimum[0])},
        {name: rng.beta(x[1:] + 0.5, n - x[1:] + 0.5) for name, x in fish.items()}
        | {"optimum_length": optimum[1:]},
        notes,
    )
