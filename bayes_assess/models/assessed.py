"""How a model learns from assessed stocks. Nothing here imports PyMC."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayes_assess.data.stock import Index, Stock
from bayes_assess.errors import InputError, unknown
from bayes_assess.models.parameters import Parameter
from bayes_assess.priors import Prior, library, status_predictors
from bayes_assess.priors.assessed_stocks import AssessedStocks, Source, check_catch, scaled
from bayes_assess.priors.taxonomy import Taxon

PRESET = "assessed-stocks"
#: A stated depletion within this many years of the last takes the place of the preset's.
_RECENT_YEARS = 10


def options(
    preset: object,
    taxon: Taxon | None,
    region: str | None,
    analysis: Source,
    others: tuple[str, ...] = (),
) -> dict[str, Any]:
    """Check them. An analysis of the user's own is held whole, so that a saved fit keeps it."""
    name = None if preset is None else str(preset).lower().replace("_", "-").replace(" ", "-")
    if name not in (None, PRESET, *others):
        raise unknown("preset", preset, [PRESET, *others])
    own = None if analysis is None else AssessedStocks.load(analysis)
    if region is not None:
        AssessedStocks.load(own).check_region(region)
    return {
        "preset": name,
        "taxon": dict(taxon) if isinstance(taxon, Mapping) else taxon,
        "region": region,
        "assessed_stocks": own and own.to_dict(),
    }


class Learnt(NamedTuple):
    """A depletion prior from assessed stocks, and which index values it has already seen."""

    prior: Prior
    regressed: tuple[bool, ...]


@dataclass(frozen=True)
class Neighbours:
    """What the assessed stocks predict for one stock, under its model's options."""

    stock: Stock
    options: Mapping[str, Any]

    @property
    def is_preset(self) -> bool:
        """Whether the model's defaults are to come from them."""
        return self.options.get("preset") == PRESET

    @property
    def analysis(self) -> AssessedStocks:
        """The user's own, or else the one that ships."""
        return AssessedStocks.load(self.options.get("assessed_stocks"))

    def predicted(self, name: str, unit: float = 1.0) -> Prior:
        """Return one regression's prediction from the catch."""
        analysis = self.analysis
        analysis = analysis if name in analysis.regressions else AssessedStocks.load()
        catch = self.stock.catch
        if (
            name == "initial_status" and catch[0] == 0
        ):  # one year without a catch is as good as three
            catch = np.r_[0, 0, catch]
        values = status_predictors.of_catch(catch)
        return analysis.predicted(name, values, self._groups(analysis), unit)

    def status(self, regressed: np.ndarray, years: int | None = None) -> Prior:
        """Predict B/B_MSY from the first `years` of catch and the `regressed` index values."""
        stock, analysis = self.stock, self.analysis
        indices, last = self._indices(regressed), stock.years[:years][-1]
        return analysis.of_series(stock.catch[:years], indices, last, self._groups(analysis))

    def usable(self, offered: np.ndarray, years: int | None = None) -> np.ndarray:
        """Say which of the `offered` index values the regression would use."""
        rows, last = self.stock.observations, self.stock.years[:years][-1]
        offered = offered & (rows["year"] <= last).to_numpy()
        indices = self._indices(offered)
        names = [index.name for index in indices if status_predictors.is_usable(index, last)]
        is_fitted = "status_with_index" in self.analysis.regressions
        return offered & rows["index"].isin(names).to_numpy() & is_fitted

    def depletion(
        self,
        stated: tuple[Prior, ...],
        peak: Callable[[], float],
        relative: Collection[object] = (),
    ) -> Learnt | None:
        """Return the preset's depletion prior, unless a recent one is `stated`.

        `peak` gives the model's B_MSY over K. The `relative` indices may be predictors.
        """
        last = int(self.stock.years[-1])
        if not self.is_preset or any((prior.year or 0) > last - _RECENT_YEARS for prior in stated):
            return None
        if self.options.get("depletion_as") == "likelihood":
            raise InputError("The preset's depletion is a prior, so leave out depletion_as.")
        check_catch(self.stock)
        regressed = self.usable(self.stock.observations["index"].isin(relative).to_numpy())
        prior = scaled(self.status(regressed), peak()).replace(year=last)
        return Learnt(prior, tuple(regressed.tolist()))

    def mortality(self) -> Parameter | None:
        """Return the preset's default for M, which needs a taxon."""
        if not self.is_preset or (taxon := self.options["taxon"]) is None:
            return None
        prior = library("M", taxon).replace(upper=5)
        return Parameter("M", prior, default="From the prior library")

    def _indices(self, kept: np.ndarray) -> list[Index]:
        rows = self.stock.observations[kept] if kept.any() else self.stock.observations[:0]
        series = rows.groupby("index")
        return [Index(str(k), own["year"], own["value"], own["se"]) for k, own in series]

    def _groups(self, analysis: AssessedStocks) -> dict[str, str]:
        return analysis.groups(self.options.get("taxon"), self.options.get("region"))
