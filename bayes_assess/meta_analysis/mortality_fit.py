"""Fitting the regressions of M on traits, and saving them for `natural_mortality`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import tomli_w
import xarray as xr
from scipy import stats

from bayes_assess.errors import InputError, number
from bayes_assess.files import PathLike, atomic
from bayes_assess.meta_analysis.mortality_model import MortalityRegression
from bayes_assess.meta_analysis.result import MetaFit
from bayes_assess.priors import regression
from bayes_assess.priors.estimators import ESTIMATORS
from bayes_assess.priors.life_history import typical_length_at_maturity
from bayes_assess.priors.scales import rounded
from bayes_assess.priors.taxonomy import Taxon, lineage


class MortalityFit(MetaFit):
    """The result of `fit_mortality`."""

    model: MortalityRegression

    def predict(self, taxon: Taxon | None = None, **traits: float) -> np.ndarray:
        """Return draws of the direct estimate of M that a new stock would have, error and all.

        Give `max_age` for the longevity regression, or `k` and `linf` (cm) for that on growth.
        """
        usable = [name for name, x in regression.PREDICTORS.items() if x.keys() == traits.keys()]
        if not usable:
            raise InputError("Give either max_age, or k and linf.")
        name, rng = usable[0], np.random.default_rng(self.seed)
        values = {trait: [number(trait, value, above=0)] for trait, value in traits.items()}
        effect, variance = self._taxon_effect(f"{name}_", lineage(taxon))
        mean = self._flat(f"{name}_coefficients") @ regression.design(name, values)[0] + effect
        return rng.lognormal(mean, np.sqrt(variance + self._flat(f"{name}_residual_sd") ** 2))

    def save(self, path: PathLike, *, source: str, command: str = "") -> None:
        """Write the `calibration` of `natural_mortality`. `source` credits the data."""
        scatter = self._scatter()
        content: dict[str, Any] = {
            "format": regression.FORMAT,
            "source": self._cited(source),
            "seen_in": f"Fitted with seed {self.seed}. {self.verdict}",
            **({"command": command} if command else {}),
            # Hamel & Cope (2022) put half of the variance about 5.40/max_age down to the data.
            "observation_sd": rounded(scatter["hamel_cope_longevity"] / np.sqrt(2)),
            "scatter": scatter,
        }
        taxa: dict[str, dict[str, str]] = {"All": {}}
        taxa |= {n: {level: n} for level in self.taxa.levels for n in self.taxa.names(level)}
        text = "# Each taxon has the coefficients' means, then their covariance's lower triangle.\n"
        text += tomli_w.dumps(content)
        for name in regression.PREDICTORS:
            sd = rounded(np.sqrt(np.mean(self._flat(f"{name}_residual_sd") ** 2)))
            text += f"\n[{name}]\nresidual_sd = {sd}\n\n[{name}.taxa]\n"
            for taxon, names in taxa.items():
                row = tomli_w.dumps({taxon: self._coefficients(name, names)})
                text += " ".join(row.split()).replace("[ ", "[").replace(", ]", "]") + "\n"
        with atomic(path) as scratch:
            scratch.write_text(text, encoding="utf-8")

    def _coefficients(self, name: str, names: Mapping[str, str]) -> list[float]:
        """Return the joint posterior's moments, with the taxon's effects in the intercept."""
        effect, variance = self._taxon_effect(f"{name}_", names)
        draws = self._flat(f"{name}_coefficients").copy()
        draws[:, 0] += effect
        covariance = np.cov(draws.T)
        covariance[0, 0] += variance.mean()
        lower = covariance[np.tril_indices_from(covariance)]
        return [rounded(value) for value in (*draws.mean(axis=0), *lower)]

    def _scatter(self) -> dict[str, float]:
        """Return the root mean square of ln(direct M / estimate), for each testable estimator."""
        traits, ones = self.model.traits, np.ones(self.model.M.size)
        filled = {"t0": 0 * ones, "weight_a": 0.01 * ones, "weight_b": 3 * ones}
        filled["length_at_maturity"] = typical_length_at_maturity(traits["linf"])
        sized, scatter = regression.adult_sizes(traits | filled), {}
        for name, estimator in ESTIMATORS.items():
            if sized.keys() >= set(estimator.needs):
                with np.errstate(invalid="ignore", divide="ignore"):
                    errors = np.log(self.model.M / estimator(sized))
                if (usable := np.isfinite(errors)).sum() >= 20:
                    scatter[name] = rounded(np.sqrt(np.mean(errors[usable] ** 2)))
        return scatter

    def _more_groups(self) -> dict[str, xr.Dataset]:
        pointwise = {}
        for name, rows in self.model.rows.items():
            x = regression.design(name, self.model.traits)[rows]
            mean = self._flat(f"{name}_coefficients") @ x.T
            for level in self.taxa.levels:
                mean += self._flat(f"{name}_{level}_effect")[:, self.taxa.codes(level)[rows]]
            sd = self._flat(f"{name}_residual_sd")[:, None]
            density = stats.norm.logpdf(np.log(self.model.M[rows]), mean, sd)
            pointwise[f"{name}_log_M"] = self._labelled(density, f"{name}_row").assign_coords(
                {f"{name}_row": rows}
            )
        return {"log_likelihood": xr.Dataset(pointwise)}


def fit_mortality(model: MortalityRegression, **sampler: Any) -> MortalityFit:
    """Sample the regressions of M.

    Parameters
    ----------
    model : MortalityRegression
        The data and regressions.
    **sampler
        The settings of `fit`, such as `seed`.

    Returns
    -------
    MortalityFit
        The posterior, which can be saved as a `calibration` for `natural_mortality`.
    """
    if not isinstance(model, MortalityRegression):
        raise InputError("fit_mortality takes a MortalityRegression.")
    # With some 200 effects, learning their correlations costs more than it saves.
    return MortalityFit(model, {"adaptation": "diagonal", **sampler})
