"""A normal regression with random intercepts, whose residual variance has predictors too."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from bayes_assess.errors import InputError, number

#: The prior SD of a slope, for one SD of its predictor, in SDs of the response.
_SLOPE_SD = 0.4
#: Each between-group SD is drawn towards this share of the response's, as by two more groups.
_GROUP_SD, _GROUPS_WORTH = 0.15, 2
#: The slopes of the log variance are drawn towards zero, as by this many more records.
_VARIANCE_WORTH = 20
_ITERATIONS = 20


@dataclass(frozen=True)
class Multilevel:
    """A fitted regression. Its vectors have the intercept first, and then each predictor."""

    predictors: Sequence[str]
    #: The range of each predictor in the data, beyond which nothing is extrapolated.
    lowest: Sequence[float]
    highest: Sequence[float]
    slopes: Sequence[float]
    covariance: Sequence[Sequence[float]]
    log_variance: Sequence[float]
    #: By level, such as "region": the SD between its groups, and each group's mean and SD.
    between: Mapping[str, float]
    effects: Mapping[str, Mapping[str, Sequence[float]]]
    records: int

    def predict(
        self, values: Mapping[str, float], groups: Mapping[str, str]
    ) -> tuple[float, float]:
        """Return the mean and SD for a new record. An unknown group adds its level's SD."""
        x = np.r_[1, np.clip([values[name] for name in self.predictors], self.lowest, self.highest)]
        mean, variance = x @ self.slopes, x @ self.covariance @ x + np.exp(x @ self.log_variance)
        for level, between in self.between.items():
            shift, sd = self.effects[level].get(groups.get(level, ""), (0, between))
            mean, variance = mean + shift, variance + sd**2
        return float(mean), float(np.sqrt(variance))

    @classmethod
    def checked(cls, fields: Mapping[str, Any], valid: Sequence[str]) -> "Multilevel":
        """Rebuild one from a file. Its predictors must be among those `valid`."""
        found = cls(**fields)
        for name in set(found.predictors) - set(valid):
            raise InputError(f"This release has no predictor '{name}'")
        for level in found.between:
            for shift, sd in found.effects[level].values():
                number("An effect", shift + sd)
        ends = (dict(zip(found.predictors, x, strict=True)) for x in (found.lowest, found.highest))
        with np.errstate(all="ignore"):
            number("A prediction", sum(sum(found.predict(values, {})) for values in ends))
        return found


def fitted(
    rows: pd.DataFrame, predictors: Sequence[str], of_variance: Sequence[str], levels: Sequence[str]
) -> Multilevel:
    """Fit the column `response`. Each row's `weight` is the share of a record that it counts as.

    The variances are at the mode of their marginal posterior, by MacKay's updates and Fisher
    scoring. Slopes and effects then have an exact normal posterior.
    """
    y, weight, x = (rows[key].to_numpy(float) for key in ("response", "weight", list(predictors)))
    centre = np.average(x, axis=0, weights=weight)
    scale = np.maximum(np.sqrt(np.average((x - centre) ** 2, axis=0, weights=weight)), 1e-3)
    fixed = np.column_stack([np.ones(y.size), (x - centre) / scale])
    groups = [pd.get_dummies(rows[level].replace("", None), dtype=float) for level in levels]
    design = sparse.csr_array(np.column_stack([fixed, *groups]))
    count = fixed.shape[1]
    edges = np.cumsum([count, *(group.shape[1] for group in groups)])
    spans = [slice(*pair) for pair in zip(edges[:-1], edges[1:], strict=True)]  # noqa: RUF007
    spread = float(np.cov(y, aweights=weight, ddof=0)) + 1e-6
    prior = np.full(edges[-1], _GROUP_SD**2 * spread)
    prior[:count] = [1e4, *[_SLOPE_SD**2 * spread] * (count - 1)]
    between = [_GROUP_SD**2 * spread] * len(levels)
    varying = fixed * [1, *(name in of_variance for name in predictors)]
    shrinking = np.diag([0, *[_VARIANCE_WORTH] * (count - 1)])
    log_variance = np.r_[np.log(spread), np.zeros(count - 1)]
    for _ in range(_ITERATIONS):
        precision = weight / np.exp(varying @ log_variance)
        system = (design.T @ (design * precision[:, None])).toarray() + np.diag(1 / prior)
        covariance = linalg.inv(system)
        mean = covariance @ (design.T @ (precision * y))
        learnt = 1 - covariance.diagonal() / prior
        for i, span in enumerate(spans):
            squares = (mean[span] ** 2).sum() + _GROUPS_WORTH * _GROUP_SD**2 * spread
            prior[span] = between[i] = squares / (learnt[span].sum() + _GROUPS_WORTH)
        # Residuals are too small by the share of the records that the fit has used up.
        errors = (y - design @ mean) ** 2 / max(1 - learnt.sum() / weight.sum(), 0.2) + 1e-9
        score = varying.T @ (precision * errors - weight) - shrinking @ log_variance
        information = varying.T @ (varying * weight[:, None]) + shrinking
        log_variance += np.clip(np.linalg.solve(information, score), -1, 1)

    plain = np.diag(np.r_[1, 1 / scale])  # undoes the standardising
    plain[0, 1:] = -centre / scale
    pairs = np.column_stack([mean, np.sqrt(covariance.diagonal())]).round(4)
    return Multilevel(
        list(predictors),
        x.min(axis=0).round(4).tolist(),
        x.max(axis=0).round(4).tolist(),
        (plain @ mean[:count]).round(6).tolist(),
        (plain @ covariance[:count, :count] @ plain.T).round(10).tolist(),
        (plain @ log_variance).round(6).tolist(),
        {
            level: round(float(value) ** 0.5, 4)
            for level, value in zip(levels, between, strict=True)
        },
        {
            level: dict(zip(group.columns, pairs[span].tolist(), strict=True))
            for level, group, span in zip(levels, groups, spans, strict=True)
        },
        round(weight.sum()),
    )
