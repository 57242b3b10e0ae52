"""One prior on natural mortality from all the estimators that a life history allows."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_assess.biology.arrays import checked
from bayes_assess.errors import InputError, InputWarning, check_known
from bayes_assess.files import PathLike
from bayes_assess.priors import life_history as lh
from bayes_assess.priors.estimators import CHEN_WATANABE_DOMAIN, ESTIMATORS, outside_domain
from bayes_assess.priors.life_history import LifeHistory, Seed, Traits
from bayes_assess.priors.prior import Derived, Prior, lognormal
from bayes_assess.priors.regression import (
    PREDICTORS,
    Calibration,
    adult_sizes,
    read_calibration,
    with_sizes,
)
from bayes_assess.priors.scales import rounded
from bayes_assess.priors.taxonomy import lineage, require_placed

_REGRESSIONS = {f"regression_{evidence}": evidence for evidence in PREDICTORS}
_ADULT = [*(name for name in ESTIMATORS if name != "mcgurk"), *_REGRESSIONS]
_SIZE_TRAITS = {"linf", "length_at_maturity"}
_WEIGHT_TRAITS = {"weight_a", "weight_b"}
#: The traits behind each quantity that `adult_sizes` adds.
_BEHIND = {
    "length": _SIZE_TRAITS,
    "age": _SIZE_TRAITS | {"k", "t0"},
    "weight": _SIZE_TRAITS | _WEIGHT_TRAITS,
    "dry_weight": _SIZE_TRAITS | _WEIGHT_TRAITS | {"dry_fraction"},
    "weight_inf": _WEIGHT_TRAITS | {"linf"},
}


@dataclass(frozen=True, eq=False)
class Mortality(Derived):
    """The result of `natural_mortality`."""

    #: Lognormal, for the adults' M per year.
    prior: Prior
    #: A row for each estimator: its median, log SD and weight, or why it was left out.
    table: pd.DataFrame = field(repr=False)
    #: The variance of ln M from `traits`, `coefficients`, `within_models` and `between_models`.
    variance: dict[str, float]
    #: Draws of M, each of which belongs with the same draw of the traits.
    draws: np.ndarray = field(repr=False)
    _traits: Traits = field(repr=False)
    #: Internal: the estimators that have weight.
    estimators_used: set[str] = field(repr=False)
    #: Internal: how M was estimated, in words.
    method: str = field(repr=False)

    def at_age(self, ages: ArrayLike, form: str = "lorenzen") -> np.ndarray:
        """Return M at each age (columns) for each draw (rows), scaled to the adults' M.

        M(age) = M · f(age) / f(adult), where f is a size-dependent estimator of `estimate_M` and
        the adult is halfway in length between maturity and linf.

        Parameters
        ----------
        ages : array_like
            In years.
        form : str, optional
            The estimator f.

        Returns
        -------
        numpy.ndarray
            M per year, of shape (draw, age).
        """
        forms = [name for name, estimator in ESTIMATORS.items() if estimator.by_size]
        check_known("form of M at age", form, forms)
        age = np.atleast_1d(checked("ages", ages, at_least=0)).ravel()[:, None]
        if not self._traits.keys() >= {"linf", "k"}:
            raise InputError("M at age needs growth. Give linf or max_length, and k if you can.")
        # The unit of weight cancels in the ratio.
        ones = np.ones(self.draws.size)
        traits = self._traits | {"weight_a": ones, "dry_fraction": ones}
        length = lh.length_at(traits, age)
        if (empty := (length <= 0).any(axis=1)).any():
            raise InputError(
                f"The growth curve gives no length at age {age[empty][0, 0]:g}. Use older ages, "
                "such as the middle of the first year, or give a negative t0."
            )
        estimator = ESTIMATORS[form]
        relative = estimator(with_sizes(traits, length, age)) / estimator(adult_sizes(traits))
        if not np.isfinite(relative).all():
            raise InputError(f"{form} does not apply to every draw: {CHEN_WATANABE_DOMAIN}.")
        return (self.draws * relative).T


def natural_mortality(
    life_history: LifeHistory,
    *,
    estimators: Sequence[str] | None = None,
    calibration: PathLike | None = None,
    draws: int = 10_000,
    seed: Seed = 0,
) -> Mortality:
    """Combine the estimators of M that the traits allow into one prior.

    The centre of ln M is a weighted mean of the estimators, for each draw of the traits. A weight
    is the estimator's squared precision, divided among the compilations behind its line of evidence
    (longevity, growth, maturity or weight) and among the estimators fitted to its compilation.
    The variance adds the three errors of Pardo et al. (2012), section 1.3:

    - traits: the variance of that centre;
    - coefficients: from their joint posterior, in the regressions on Then et al.'s database;
    - models: true M's scatter about the best line of evidence, plus the estimators' disagreement.

    The compilations overlap, so agreement between estimators never shrinks the scatter.

    Parameters
    ----------
    life_history : LifeHistory
        The stock's traits.
    estimators : list of str, optional
        Limits the choice to some of those of `estimate_M`, "regression_longevity" and
        "regression_growth".
    calibration : path, optional
        A file from `fit_mortality`, in place of the library's.
    draws : int, optional
        The number of random draws.
    seed : int or Generator, optional
        The seed of the random numbers.

    Returns
    -------
    Mortality
        The `prior` on M per year, and what each estimator gave.

    References
    ----------
    Pardo et al. (2012), section 1.3.

    Examples
    --------
    >>> traits = ba.priors.LifeHistory(max_age=30, linf=90, k=0.12)
    >>> round(float(ba.priors.natural_mortality(traits).prior.quantile(0.5)), 1)
    0.2
    """
    rng = np.random.default_rng(seed)
    traits, rejected = lh.draw(life_history, draws, rng)
    return combine(life_history, traits, rng, estimators, calibration, rejected)


def combine(
    history: LifeHistory,
    traits: Traits,
    rng: np.random.Generator,
    estimators: Sequence[str] | None = None,
    calibration: PathLike | None = None,
    rejected: int = 0,
) -> Mortality:
    """Do the work of `natural_mortality` for traits that are already drawn."""
    table, logs, used = _estimates(history, traits, estimators, read_calibration(calibration))
    rows = table.loc[list(logs)]
    # Plain precisions suit independent errors. In Then et al.'s database the errors from growth
    # and weight contain that from longevity, so the weaker evidence deserves far less than that.
    merit = 1 / rows.log_sd**4
    sharing = rows.groupby(["evidence", "data"]).data.transform("size")
    compilations = rows.groupby("evidence").data.transform("nunique")
    weight = merit / sharing / compilations
    weight /= weight.sum()
    best = weight.where(rows.evidence == weight.groupby(rows.evidence).sum().idxmax(), 0)
    centre = weight.to_numpy() @ np.array(list(logs.values()))
    # A vague estimator is expected to stray, so each distance counts in that estimator's own SDs.
    distance = (np.log(rows.M) - centre.mean()) * rows.log_sd.min() / rows.log_sd
    variance = {
        "traits": float(centre.var()),
        "coefficients": float(np.average(rows.coefficients, weights=best)),
        "within_models": float(np.average(rows.model, weights=best)),
        "between_models": float(weight @ distance**2),
    }
    total = sum(variance.values())
    _warn_of_conflict(rows, weight)
    method = "M from " + "; ".join(dict.fromkeys(rows.source)) + "."
    source = f"{method} {lh.describe(history, used)}"
    if rejected:
        source += f" Impossible draws left out: {rejected}."
    table = table.assign(weight=weight.reindex(table.index, fill_value=0.0))
    noise = np.sqrt(total - variance["traits"]) * rng.standard_normal(centre.size)
    return Mortality(
        lognormal(median=rounded(np.exp(centre.mean())), log_sd=rounded(total**0.5), source=source),
        table[["evidence", "data", "M", "log_sd", "weight", "source", "note"]].reset_index(),
        variance,
        np.exp(centre + noise),
        traits,
        used,
        method,
    )


def _estimates(
    history: LifeHistory, traits: Traits, chosen: Sequence[str] | None, calibration: Calibration
) -> tuple[pd.DataFrame, dict[str, np.ndarray], set[str]]:
    """Return a row for every estimator, ln M of those that apply, and the traits that they use."""
    if chosen is not None and (isinstance(chosen, str) or not isinstance(chosen, Sequence)):
        raise InputError(f"estimators is a list of names, not {chosen!r}.")
    for name in chosen or ():
        check_known("estimator of the adults' M", name, _ADULT)
    names = lineage(history.taxon)
    require_placed(names)
    sized = adult_sizes(traits)
    if history.age_at_maturity is None:
        # One that was filled from the growth curve is no evidence of its own.
        sized = {name: values for name, values in sized.items() if name != "age_at_maturity"}
    rows, logs, used, refused = {}, {}, set(), {}
    for name in _ADULT if chosen is None else dict.fromkeys(chosen):
        estimator = ESTIMATORS.get(name)
        evidence = estimator.evidence if estimator else _REGRESSIONS[name]
        needs = estimator.needs if estimator else tuple(PREDICTORS[evidence])
        row: dict[str, object] = {
            "evidence": evidence,
            "data": estimator.data if estimator else calibration.source,
            "source": estimator.source if estimator else f"a regression on {calibration.source}",
            "note": "",
        }
        rows[name] = row
        if missing := [trait for trait in needs if trait not in sized]:
            wanted = set().union(*(_BEHIND.get(trait, {trait}) for trait in missing)) - set(sized)
            row["note"] = f"needs {', '.join(sorted(wanted - {'length_at_maturity'}))}"
            continue
        if reason := outside_domain({trait: np.median(sized[trait]) for trait in needs}):
            row["note"] = refused[name] = reason
            continue
        if estimator:
            with np.errstate(invalid="ignore", divide="ignore"):
                log = np.log(estimator(sized))
            coefficients, model = 0.0, calibration.model_variance(name)
        else:
            log, coefficients, taxon = calibration.predict(evidence, sized, names)
            model = calibration.net(calibration.residual_sd[evidence])
            row["note"] = f"coefficients for {'all fishes' if taxon == 'All' else taxon}"
        if not np.isfinite(log).all():
            row["note"] = CHEN_WATANABE_DOMAIN if "t0" in needs else "some draws are out of range"
            continue
        logs[name] = log
        used |= set().union(*(_BEHIND.get(trait, {trait}) for trait in needs))
        spread = np.sqrt(log.var() + coefficients + model)
        row.update(M=np.exp(log.mean()), log_sd=spread, coefficients=coefficients, model=model)
    _report(history, {name: str(row["note"]) for name, row in rows.items()}, logs, refused, chosen)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("estimator")
    return table, logs, lh.with_origins(history, used)


def _report(
    history: LifeHistory,
    notes: dict[str, str],
    logs: dict[str, np.ndarray],
    refused: dict[str, str],
    chosen: Sequence[str] | None,
) -> None:
    """Say which estimators could not be used, where that is more than a trait not given."""
    if chosen and (failed := [name for name in chosen if name not in logs]):
        raise InputError(f"{failed[0]} does not apply: {notes[failed[0]]}.")
    reasons = "; ".join(dict.fromkeys(refused.values()))
    if not logs:
        advice = "give max_age, k, linf, max_length or age_at_maturity"
        raise InputError(
            f"No estimator of M applies: {reasons or advice}. predict_traits needs only a name."
        )
    if refused:
        message = f"Left out of M: {', '.join(refused)}, because {reasons}. Check the units"
        warnings.warn(f"{message}, unless the animal is that extreme.", InputWarning, 5)
    if not lh.is_teleost(history):
        message = "The estimators of M were fitted almost wholly to teleosts."
        warnings.warn(message, InputWarning, 5)


def _warn_of_conflict(rows: pd.DataFrame, weight: pd.Series) -> None:
    """Warn if two lines of evidence are further apart than their errors allow."""
    lines = (
        pd.DataFrame({"log": np.log(rows.M), "variance": rows.log_sd**2})
        .mul(weight, axis=0)
        .groupby(rows.evidence)
        .sum()
        .div(weight.groupby(rows.evidence).sum(), axis=0)
    )
    low, high = lines.log.idxmin(), lines.log.idxmax()
    if lines.log[high] - lines.log[low] > 2.5 * np.sqrt(lines.variance[[low, high]].sum()):
        warnings.warn(
            f"The evidence on M conflicts: {low} gives {np.exp(lines.log[low]):.3g} and {high} "
            f"gives {np.exp(lines.log[high]):.3g}. Check the units, or choose the estimators.",
            InputWarning,
            4,
        )
