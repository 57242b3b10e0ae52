"""The published estimators of natural mortality, each with its source and its domain."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_assess.biology.arrays import checked
from bayes_assess.errors import InputError, check_known

#: The span of each trait, with its unit. For max_age, linf and k it is that of Then et al.'s
#: database, the widest compilation, rounded outwards; it stands in for the older ones.
DOMAIN = {
    "max_age": (0.15, 210, "years"),
    "linf": (4, 320, "cm"),
    "k": (0.01, 2.6, "per year"),
    "temperature": (0, 31, "°C, above zero"),
    "age_at_maturity": (0.05, 100, "years"),
    "weight_inf": (0.3, 1e6, "g"),
    "weight": (0.01, 1e6, "g, past the larval stage"),
    "dry_weight": (0.002, 3e5, "g, past the larval stage"),
    "larval_dry_weight": (0, 0.01, "g, for eggs and larvae only"),
    "length": (0.5, 400, "cm"),
}
_ADULT_SIZES = {"length", "weight", "dry_weight", "age"}


@dataclass(frozen=True)
class Estimator:
    """One equation for M, whose arguments are named after traits."""

    formula: Callable[..., Any]
    source: str
    #: What it infers M from. Estimators that share this make much the same errors.
    evidence: str
    #: The compilation that it was fitted to.
    data: str
    #: The published log SD of true M about it, if there is one.
    log_sd: float | None = None

    @property
    def needs(self) -> tuple[str, ...]:
        return tuple(inspect.signature(self.formula).parameters)

    @property
    def by_size(self) -> bool:
        return bool(_ADULT_SIZES.intersection(self.needs))

    def __call__(self, traits: Mapping[str, Any]) -> np.ndarray:
        return np.asarray(self.formula(**{name: traits[name] for name in self.needs}))


def _chen_watanabe(age: Any, k: Any, t0: Any) -> np.ndarray:
    """Return M at age, or NaN where t0 ≥ 0 or the senescent branch has passed its pole."""
    with np.errstate(invalid="ignore", divide="ignore"):
        onset = t0 - np.log1p(-np.exp(k * t0)) / k
        left, past = np.exp(-k * (onset - t0)), k * (age - onset)
        grown = np.where(
            age <= onset, -np.expm1(-k * (age - t0)), 1 - left + left * (past - past**2 / 2)
        )
        return np.where((grown > 0) & (t0 < 0), k / grown, np.nan)


_THEN, _HOENIG, _PAULY = "Then et al. (2015)", "Hoenig (1983)", "Pauly (1980)"
_HAMEL, _GISLASON, _LORENZEN = "Hamel & Cope (2022)", "Gislason et al. (2010)", "Lorenzen (1996)"

ESTIMATORS: dict[str, Estimator] = {
    "hewitt_hoenig": Estimator(
        lambda max_age: 4.22 / max_age, "Hewitt & Hoenig (2005)", "longevity", _HOENIG
    ),
    "hoenig": Estimator(
        lambda max_age: np.exp(1.44) * max_age**-0.982, _HOENIG, "longevity", _HOENIG
    ),
    "hoenig_fish": Estimator(
        lambda max_age: np.exp(1.46) * max_age**-1.01, _HOENIG, "longevity", _HOENIG
    ),
    "then_longevity": Estimator(lambda max_age: 4.899 * max_age**-0.916, _THEN, "longevity", _THEN),
    "hamel_cope_longevity": Estimator(
        lambda max_age: 5.40 / max_age, _HAMEL, "longevity", _THEN, 0.31
    ),
    "pauly_length": Estimator(
        lambda linf, k, temperature: 10**-0.0066 * linf**-0.279 * k**0.6543 * temperature**0.4634,
        _PAULY,
        "growth",
        _PAULY,
    ),
    "pauly_weight": Estimator(
        lambda weight_inf, k, temperature: (
            10**-0.2107 * weight_inf**-0.0824 * k**0.6757 * temperature**0.4627
        ),
        _PAULY,
        "growth",
        _PAULY,
    ),
    "jensen_growth": Estimator(lambda k: 1.5 * k, "Jensen (1996)", "growth", _PAULY),
    "then_growth": Estimator(lambda k, linf: 4.118 * k**0.73 * linf**-0.33, _THEN, "growth", _THEN),
    "hamel_cope_growth": Estimator(lambda k: 1.55 * k, _HAMEL, "growth", _THEN, 0.85),
    "jensen_maturity": Estimator(
        lambda age_at_maturity: 1.65 / age_at_maturity, "Jensen (1996)", "maturity", "theory"
    ),
    "chen_watanabe": Estimator(_chen_watanabe, "Chen & Watanabe (1989)", "growth", "theory"),
    "gislason": Estimator(
        lambda length, linf, k: np.exp(0.55) * length**-1.61 * linf**1.44 * k,
        _GISLASON,
        "growth",
        _GISLASON,
    ),
    "charnov": Estimator(
        lambda length, linf, k: k * (length / linf) ** -1.5,
        "Charnov et al. (2013)",
        "growth",
        _GISLASON,
    ),
    "peterson_wroblewski": Estimator(
        lambda dry_weight: 1.92 * dry_weight**-0.25,
        "Peterson & Wroblewski (1984)",
        "weight",
        "theory",
    ),
    "mcgurk": Estimator(
        lambda larval_dry_weight: 0.0803 * larval_dry_weight**-0.85,
        "McGurk (1986)",
        "larvae",
        "McGurk (1986)",
    ),
    "lorenzen": Estimator(lambda weight: 3.00 * weight**-0.288, _LORENZEN, "weight", _LORENZEN),
    "lorenzen_marine": Estimator(
        lambda weight: 3.69 * weight**-0.305, _LORENZEN, "weight", _LORENZEN
    ),
}


def estimate_M(estimator: str, **traits: ArrayLike) -> np.ndarray:
    """Return one published estimate of M, per year. The traits broadcast, as in NumPy.

        hewitt_hoenig           C / max_age, where C is 4.22 unless it is given
        hoenig                  exp(1.44) · max_age^−0.982
        hoenig_fish             exp(1.46) · max_age^−1.01
        then_longevity          4.899 · max_age^−0.916
        hamel_cope_longevity    5.40 / max_age
        pauly_length            10^−0.0066 · linf^−0.279 · k^0.6543 · temperature^0.4634
        pauly_weight            10^−0.2107 · weight_inf^−0.0824 · k^0.6757 · temperature^0.4627
        jensen_growth           1.5 · k
        then_growth             4.118 · k^0.73 · linf^−0.33
        hamel_cope_growth       1.55 · k
        jensen_maturity         1.65 / age_at_maturity
        chen_watanabe           k / (1 − exp(−k(age − t0))), then rising with senescence; t0 < 0
        gislason                exp(0.55) · length^−1.61 · linf^1.44 · k
        charnov                 k · (length / linf)^−1.5
        peterson_wroblewski     1.92 · dry_weight^−0.25
        mcgurk                  0.0803 · larval_dry_weight^−0.85
        lorenzen                3.00 · weight^−0.288
        lorenzen_marine         3.69 · weight^−0.305

    Parameters
    ----------
    estimator : str
        A name from the table.
    **traits
        Those in its formula. Lengths are in cm, weights in g, ages in years, k per year and
        temperature in °C.

    Returns
    -------
    numpy.ndarray
        M, per year.

    References
    ----------
    Pardo et al. (2012), section 1.3; Then et al. (2015); Hamel & Cope (2022).

    Examples
    --------
    >>> float(ba.priors.estimate_M("hamel_cope_longevity", max_age=54).round(3))
    0.1
    """
    check_known("estimator of M", estimator, ESTIMATORS)
    chosen, factor = ESTIMATORS[estimator], np.array(1.0)
    if estimator == "hewitt_hoenig" and "C" in traits:
        factor = checked("C", traits.pop("C"), above=0) / 4.22
    if set(traits) != set(chosen.needs):
        raise InputError(
            f"{estimator} takes {', '.join(chosen.needs)}. "
            f"It was given {', '.join(traits) or 'nothing'}."
        )
    values = {
        name: checked(name, value, at_least=0 if name == "age" else -np.inf)
        for name, value in traits.items()
    }
    if reason := outside_domain(values):
        raise InputError(f"{estimator} does not apply: {reason}. Check the units.")
    result = chosen(values)
    if not np.isfinite(result).all():
        raise InputError(f"{estimator} does not apply: {CHEN_WATANABE_DOMAIN}.")
    return factor * result


CHEN_WATANABE_DOMAIN = "it needs t0 below zero, and an age before its senescent M becomes infinite"


def outside_domain(traits: Mapping[str, Any]) -> str:
    """Return why estimators cannot use these traits, or nothing if they can."""
    for name in [name for name in traits if name in DOMAIN]:
        low, high, unit = DOMAIN[name]
        values = np.atleast_1d(traits[name])
        if (bad := (values <= low) | (values > high)).any():
            return f"{name} of {values[bad][0]:.4g} is outside {low:g} to {high:g} ({unit})"
    return ""
