"""Fitting the steepness meta-analysis, and predicting a new stock."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from bayes_assess.biology import StockRecruit
from bayes_assess.errors import InputError
from bayes_assess.files import PathLike
from bayes_assess.meta_analysis.result import MetaFit
from bayes_assess.meta_analysis.steepness_model import SteepnessMetaAnalysis
from bayes_assess.meta_analysis.stock_likelihood import CELL, GRID, compensation
from bayes_assess.priors.entries import write_entries
from bayes_assess.priors.prior import Prior
from bayes_assess.priors.scales import scale_of
from bayes_assess.priors.taxonomy import Taxon, is_fish, lineage, rank_of, require_placed


class SteepnessFit(MetaFit):
    """The result of `fit_steepness`.

    `idata` has each stock's `steepness` in its posterior, and each stock's marginal likelihood
    as its `log_likelihood`, so that ArviZ's `loo` leaves out whole stocks.
    """

    model: SteepnessMetaAnalysis

    def prior(self, taxon: Taxon | None = None) -> Prior:
        """Return the predictive prior on the steepness of a new stock, for the fitted curve.

        At each level where the data do not hold the taxon, the prior takes the variation between
        taxa. It is a beta with the predictive mean and SD, or for Ricker a lognormal.
        """
        names = lineage(taxon)
        path = self.taxa.path(names)
        if not path:
            require_placed(names)
        if names.get("group") == "Chondrichthyan" and not self._holds("Chondrichthyan"):
            raise InputError("The meta-analysis holds no chondrichthyan, so it cannot predict one.")
        if not path and not is_fish(names) and self.taxa.shared() not in names.values():
            raise InputError(
                f"The meta-analysis holds no relative of this {names['group'].lower()}."
            )
        level = "the {} {}".format(*list(path.items())[-1]) if path else "any taxon"
        source = f"{self._title}, for a new stock of {level}"
        return self._matched(names).replace(source=self._cited(source))

    def log_score(self, others: SteepnessMetaAnalysis) -> dict[str, float]:
        """Return the log predictive density of each of some other stocks' data. Higher is better.

        Each is predicted as a new stock of its taxon.
        """
        if others.curve != self.model.curve:
            raise InputError("The stocks to be scored must have the same curve as the fit.")
        return {
            stock: float(special.logsumexp(likelihood, b=self._predictive(names)))
            for stock, names, likelihood in zip(
                others.stocks, others.taxa.lineages, others.log_likelihood, strict=True
            )
        }

    def save(
        self,
        path: PathLike,
        *,
        source: str,
        note: str = "",
        command: str = "",
        automatic: bool = True,
    ) -> None:
        """Write a library file with an entry for each fitted taxon, and one for all of them.

        `source` credits the data. With ``automatic=False``, look-up uses the file only by name.
        """
        entries: list[dict[str, Any]] = []
        if (shared := self.taxa.shared()) not in self._fitted_taxa():
            pooled = {"stocks": len(self.model.stocks), "prior": self._matched({}).to_dict()}
            entries.append(({"taxon": shared} if shared else {}) | pooled)
        for name, level in self._fitted_taxa().items():
            stocks = sum(names[level] == name for names in self.taxa.lineages)
            prior = self._matched({level: name}).to_dict()
            entries.append({"taxon": name, "stocks": stocks, "prior": prior})
        write_entries(
            path,
            entries,
            quantity=self._quantity,
            source=self._cited(f"{self._title}: {source}"),
            note=note,
            seen_in=f"Fitted with seed {self.seed}. {self.verdict}",
            command=command,
            not_for=None if self._holds("Chondrichthyan") else "chondrichthyan",
            automatic=None if automatic else False,
        )

    @property
    def _quantity(self) -> str:
        return "ricker_steepness" if self.model.curve == "ricker" else "steepness"

    @property
    def _title(self) -> str:
        return f"{self.model.curve.title()} meta-analysis of {len(self.model.stocks)} stocks"

    def _holds(self, group: str) -> bool:
        return any(names.get("group") == group for names in self.taxa.lineages)

    def _fitted_taxa(self) -> dict[str, str]:
        """Return the level of each fitted taxon whose name look-up can recognise."""
        taxa = self.taxa
        return {n: level for level in taxa.levels for n in taxa.names(level) if rank_of(n) == level}

    def _predictive(self, names: Mapping[str, str]) -> np.ndarray:
        """Return the probability that a new stock's z lies in each cell."""
        effect, variance = self._taxon_effect("", names)
        sd = np.sqrt(self._flat("stock_sd") ** 2 + variance)
        return np.exp(_log_cells(self._flat("mean") + effect, sd)).mean(axis=0)

    def _matched(self, names: Mapping[str, str]) -> Prior:
        edges = np.r_[GRID - CELL / 2, GRID[-1] + CELL / 2]
        cumulative = np.r_[0, np.cumsum(self._predictive(names))]
        z = np.interp((np.arange(5000) + 0.5) / 5000, cumulative, edges)
        return scale_of(self._quantity).from_draws(self._steepness(z), "")

    def _steepness(self, z: np.ndarray) -> np.ndarray:
        return StockRecruit.from_compensation(compensation(z), self.model.curve).steepness

    def _more_groups(self) -> dict[str, xr.Dataset]:
        """Draw each stock's z from its exact conditional distribution."""
        rng = np.random.default_rng(self.seed)
        expected, sd = self._flat("expected"), self._flat("stock_sd")
        z, marginal = np.empty((2, *expected.shape))
        for i, likelihood in enumerate(self.model.log_likelihood):
            joint = _log_cells(expected[:, i], sd) + likelihood
            marginal[:, i] = special.logsumexp(joint, axis=1)
            below = np.exp(joint - marginal[:, [i]]).cumsum(axis=1)[:, :-1]
            cell = (below < rng.random((sd.size, 1))).sum(axis=1)
            z[:, i] = GRID[cell] + CELL * (rng.random(sd.size) - 0.5)
        steepness = self._labelled(self._steepness(z), "stock")
        weighted = self._labelled(marginal * self.model.weights, "stock")
        return {
            "posterior": self._posterior.assign(steepness=steepness),
            "log_likelihood": xr.Dataset({"stocks": weighted}),
        }


def _log_cells(mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    return special.log_softmax(-0.5 * ((GRID - mean[:, None]) / sd[:, None]) ** 2, axis=1)


def fit_steepness(model: SteepnessMetaAnalysis, **sampler: Any) -> SteepnessFit:
    """Sample a steepness meta-analysis.

    Parameters
    ----------
    model : SteepnessMetaAnalysis
        The data and model.
    **sampler
        The settings of `fit`, such as `seed`.

    Returns
    -------
    SteepnessFit
        The posterior, which gives a prior on steepness for a new stock.
    """
    if not isinstance(model, SteepnessMetaAnalysis):
        raise InputError("fit_steepness takes a SteepnessMetaAnalysis.")
    return SteepnessFit(model, sampler)
