"""The regression of ln M on traits, as fitted and saved, and the estimators' measured errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from bayes_assess.errors import InputError
from bayes_assess.files import PathLike, read_toml, shipped
from bayes_assess.priors.estimators import ESTIMATORS
from bayes_assess.priors.life_history import Traits

FORMAT = 1
#: The predictors of each regression, and the value at which each is centred.
PREDICTORS = {"longevity": {"max_age": 15.0}, "growth": {"k": 0.25, "linf": 40.0}}


def design(evidence: str, traits: Mapping[str, Any]) -> np.ndarray:
    """Return a row for each fish: one, then the centred log of each predictor."""
    logs = [np.log(np.asarray(traits[name]) / at) for name, at in PREDICTORS[evidence].items()]
    return np.column_stack([np.ones(len(logs[0])), *logs])


def adult_sizes(traits: Traits) -> Traits:
    """Add the sizes at which size-dependent estimators give the adults' M.

    The typical adult is halfway in length between maturity and linf.
    """
    if "linf" not in traits or "k" not in traits:
        return traits
    length = (traits["length_at_maturity"] + traits["linf"]) / 2
    age = traits["t0"] - np.log1p(-np.minimum(length / traits["linf"], 1 - 1e-9)) / traits["k"]
    return with_sizes(traits, length, age)


def with_sizes(traits: Traits, length: np.ndarray, age: np.ndarray) -> Traits:
    """Add a length and an age, and the weights that follow if the traits allow."""
    sized = traits | {"length": length, "age": age}
    if "weight_a" in traits:
        sized["weight"] = traits["weight_a"] * length ** traits["weight_b"]
        sized["weight_inf"] = traits["weight_a"] * traits["linf"] ** traits["weight_b"]
        if "dry_fraction" in traits:
            sized["dry_weight"] = traits["dry_fraction"] * sized["weight"]
    return sized


@dataclass(frozen=True)
class Calibration:
    """What a database of direct estimates of M says about the indirect ones."""

    source: str
    #: The variance of the error in the direct estimates, which a prior on true M leaves out.
    observation_variance: float
    #: The root mean square of ln(direct / indirect), by estimator.
    scatter: Mapping[str, float]
    #: By evidence: the residual SD, and the coefficients' mean and covariance for each taxon.
    residual_sd: Mapping[str, float]
    coefficients: Mapping[str, Mapping[str, tuple[np.ndarray, np.ndarray]]]

    def model_variance(self, estimator: str) -> float:
        """Return the variance of true ln M about an estimator.

        One that the database cannot test gets that of the worst that it can.
        """
        if (published := ESTIMATORS[estimator].log_sd) is not None:
            return published**2
        return self.net(self.scatter.get(estimator, max(self.scatter.values())))

    def net(self, scatter: float) -> float:
        """Return the part of a scatter's variance that is not error in the direct estimates."""
        return max(scatter**2 - self.observation_variance, scatter**2 / 4)

    def predict(
        self, evidence: str, traits: Traits, names: Mapping[str, str]
    ) -> tuple[np.ndarray, float, str]:
        """Return ln M for each draw, its variance from the coefficients, and the taxon used."""
        known = self.coefficients[evidence]
        taxon = next((name for name in names.values() if name in known), "All")
        mean, covariance = known[taxon]
        x = design(evidence, traits)
        return x @ mean, float(np.einsum("ij,jk,ik->i", x, covariance, x).mean()), taxon


def read_calibration(path: PathLike | None = None) -> Calibration:
    """Read a file written by `MortalityFit.save`, or else the library's own."""
    if path is None:
        return _shipped()
    content = read_toml(path)
    try:
        if content["format"] > FORMAT:
            raise InputError(f"{path}: needs a later release of bayes-assess.")
        calibration = Calibration(
            source=str(content["source"]),
            observation_variance=float(content["observation_sd"]) ** 2,
            scatter={name: float(sd) for name, sd in content["scatter"].items()},
            residual_sd={name: float(content[name]["residual_sd"]) for name in PREDICTORS},
            coefficients={
                name: {taxon: _unpacked(row, name) for taxon, row in content[name]["taxa"].items()}
                for name in PREDICTORS
            },
        )
        if not calibration.scatter or any(
            "All" not in c for c in calibration.coefficients.values()
        ):
            raise KeyError("All")
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"{path}: not a file written by `prior fit-mortality`.") from None
    return calibration


def _unpacked(row: list[float], evidence: str) -> tuple[np.ndarray, np.ndarray]:
    """Split a row into the coefficients' means and the lower triangle of their covariance."""
    size = len(PREDICTORS[evidence]) + 1
    values, covariance = np.array(row, dtype=float), np.zeros((size, size))
    covariance[np.tril_indices(size)] = values[size:]
    covariance += np.tril(covariance, -1).T
    np.linalg.cholesky(covariance)
    return values[:size], covariance


@cache
def _shipped() -> Calibration:
    return read_calibration(shipped("priors") / "_mortality.toml")
