"""Limits to fishing mortality that need a few traits and no schedule at age."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import elementwise

from bayes_assess.biology.arrays import checked
from bayes_assess.biology.per_recruit import MAX_F
from bayes_assess.errors import InputError


def F_crash_proxy(M: ArrayLike, k: ArrayLike | None = None) -> np.ndarray:
    """Return a rough F_crash, per year, from M alone or with the von Bertalanffy `k`.

    From M alone it is 2M. With k it is −ln(1 − u), where u = √((1 − ρl)(1 − l)/(ρl²)),
    l = exp(−M) and ρ = exp(−k); it is infinite if u ≥ 1. That u maximises a delay-difference
    model's yield at constant recruitment, so it bounds the rate at MSY and only stands in for
    collapse.

    Parameters
    ----------
    M : array_like
        Natural mortality, per year.
    k : array_like, optional
        The growth coefficient, per year.

    Returns
    -------
    numpy.ndarray
        Instantaneous F, per year.

    References
    ----------
    Pardo et al. (2012), eq. 31 and 32, the second rederived.

    Examples
    --------
    >>> float(ba.biology.F_crash_proxy(0.1))
    0.2
    """
    M = checked("M", M, above=0)
    if k is None:
        return 2 * M
    survival, rho = np.exp(-M), np.exp(-checked("k", k, above=0))
    rate = np.sqrt((1 - rho * survival) * (1 - survival) / (rho * survival**2))
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(rate, 1))


def knife_edge_spawners(
    F: ArrayLike,
    *,
    M: ArrayLike,
    k: ArrayLike,
    maturity_length_ratio: ArrayLike,
    age_at_capture: ArrayLike,
    age_at_maturity: ArrayLike,
    age_at_recruitment: ArrayLike = 0.0,
) -> np.ndarray:
    """Return spawning biomass per recruit, as a multiple of the asymptotic weight.

    exp(−M(t_c − t_r) − Z(t_m − t_c)) · Σᵢ Uᵢ(1 − h)ⁱ / (1 − exp(−Z − ik)), with U = 1, −3, 3, −1,
    Z = M + F and h = `maturity_length_ratio`, the length at maturity over L∞. Weight is the cube
    of length, capture and maturity are knife-edged, and fish spawn once a year.

    Parameters
    ----------
    F : array_like
        Instantaneous fishing mortality, per year.
    M, k : array_like
        Natural mortality and the von Bertalanffy growth coefficient, per year.
    maturity_length_ratio : array_like
        The length at maturity over L∞.
    age_at_capture, age_at_maturity : array_like
        t_c and t_m, in years. Capture must not come after maturity.
    age_at_recruitment : array_like, optional
        t_r, in years.

    Returns
    -------
    numpy.ndarray
        Spawning biomass per recruit, over the asymptotic weight.

    References
    ----------
    Pope et al. (2000), as eq. 33 of Pardo et al. (2012).
    """
    F, M, k = checked("F", F, at_least=0), checked("M", M, above=0), checked("k", k, above=0)
    h = checked("maturity_length_ratio", maturity_length_ratio, above=0, at_most=1)
    capture = checked("age_at_capture", age_at_capture)
    unfished = capture - checked("age_at_recruitment", age_at_recruitment, at_least=0)
    fished = checked("age_at_maturity", age_at_maturity) - capture
    if (unfished < 0).any() or (fished < 0).any():
        raise InputError(
            "This formula needs age_at_recruitment ≤ age_at_capture ≤ age_at_maturity. "
            "PerRecruit takes any ages."
        )
    adults = sum(u * (1 - h) ** i / -np.expm1(-M - F - i * k) for i, u in enumerate((1, -3, 3, -1)))
    return np.exp(-M * unfished - (M + F) * fished) * adults


def F_jeopardy(
    *,
    M: ArrayLike,
    k: ArrayLike,
    maturity_length_ratio: ArrayLike,
    age_at_capture: ArrayLike,
    age_at_maturity: ArrayLike,
    ratio: ArrayLike = 0.05,
) -> np.ndarray:
    """Return the F, per year, that cuts `knife_edge_spawners` to `ratio` of the unfished value.

    It is infinite if F = 10 does not.

    Parameters
    ----------
    M, k : array_like
        Natural mortality and the von Bertalanffy growth coefficient, per year.
    maturity_length_ratio : array_like
        The length at maturity over L∞.
    age_at_capture, age_at_maturity : array_like
        t_c and t_m, in years. Capture must not come after maturity.
    ratio : array_like, optional
        The share of the unfished spawners per recruit that is left.

    Returns
    -------
    numpy.ndarray
        Instantaneous F, per year.

    References
    ----------
    Pope et al. (2000), as eq. 35 of Pardo et al. (2012), whose first factor is exp(−F(t_m −
    t_c)).
    """
    traits = {
        "M": M,
        "k": k,
        "maturity_length_ratio": maturity_length_ratio,
        "age_at_capture": age_at_capture,
        "age_at_maturity": age_at_maturity,
    }
    target = checked("ratio", ratio, above=0, at_most=1) * knife_edge_spawners(0, **traits)

    def excess(F: np.ndarray, target: np.ndarray, *values: np.ndarray) -> np.ndarray:
        return knife_edge_spawners(F, **dict(zip(traits, values, strict=True))) / target - 1

    found = elementwise.find_root(excess, (0.0, MAX_F), args=(target, *traits.values()))
    return np.where(found.success, found.x, np.inf)
