"""How a model learns from assessed stocks. Nothing here imports PyMC."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from bayes_assess.data.stock import Stock
from bayes_assess.errors import InputError, unknown
from bayes_assess.models.parameters import Parameter, within
from bayes_assess.priors import Prior, library, status_predictors
from bayes_assess.priors.assessed_stocks import AssessedStocks, Source, scaled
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

    def predicted(self, name: str, unit: float = 1.0, years: int | None = None) -> Prior:
        """Return one regression's prediction from the catch, or from its first `years`."""
        analysis = self.analysis
        analysis = analysis if name in analysis.regressions else AssessedStocks.load()
        groups = analysis.groups(self.options.get("taxon"), self.options.get("region"))
        values = status_predictors.of_catch(self.stock.catch[:years])
        return analysis.predicted(name, values, groups, unit)

    def learns_depletion(self, stated: tuple[Prior, ...]) -> bool:
        """Say whether the preset adds a depletion prior to these."""
        since = self.stock.years[-1] - _RECENT_YEARS
        return self.is_preset and all((prior.year or 0) <= since for prior in stated)

    def depletion(self, stated: tuple[Prior, ...], peak: Callable[[], float]) -> tuple[Prior, ...]:
        """Return the preset's depletion prior, if any. `peak` gives the model's B_MSY over K."""
        if not self.learns_depletion(stated):
            return ()
        if self.options.get("depletion_as") == "likelihood":
            raise InputError(
                'The preset\'s depletion is a prior. Remove depletion_as = "likelihood".'
            )
        taxon, region = self.options["taxon"], self.options["region"]
        return (self.analysis.depletion(self.stock, taxon, region, BMSY_over_K=peak()),)

    def mortality(self) -> Parameter | None:
        """Return the preset's default for M, which needs a taxon."""
        if not self.is_preset or (taxon := self.options["taxon"]) is None:
            return None
        return Parameter(
            "M", within("M", library("M", taxon), 0, 5), default="From the prior library"
        )

    def peeled(self, learnt: Prior, year: int) -> Prior:
        """Return the depletion prior that the catches up to `year` would have given."""
        then = self.predicted("status", years=year - self.stock.years[0] + 1)
        peak = learnt.quantile(0.5) / self.predicted("status").quantile(0.5)
        return scaled(then, float(peak)).replace(year=year)
