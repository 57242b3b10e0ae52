"""The options by which a model learns from assessed stocks. Nothing here imports PyMC."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayes_assess.data.stock import Stock
from bayes_assess.errors import unknown
from bayes_assess.models.parameters import Parameter, StatedPriors
from bayes_assess.priors import Prior, assessed_stocks, status_predictors
from bayes_assess.priors.assessed_stocks import AssessedStocks, Source

PRESET = "assessed-stocks"
NOTE = "From assessed stocks"


def options(
    preset: object, region: str | None, analysis: Source, others: tuple[str, ...] = ()
) -> dict[str, Any]:
    """Check them. An analysis of the user's own is held whole, so that a saved fit keeps it."""
    name = None if preset is None else str(preset).lower().replace("_", "-").replace(" ", "-")
    if name not in (None, PRESET, *others):
        raise unknown("preset", preset, [PRESET, *others])
    own = None if analysis is None else AssessedStocks.load(analysis)
    if region is not None:
        AssessedStocks.load(own).check_region(region)
    return {"preset": name, "region": region, "assessed_stocks": own and own.to_dict()}


@dataclass(frozen=True)
class Neighbours:
    """What the assessed stocks predict for one stock, under its model's options."""

    stock: Stock
    options: Mapping[str, Any]

    @property
    def analysis(self) -> AssessedStocks:
        """The user's own, or else the one that ships."""
        return AssessedStocks.load(self.options.get("assessed_stocks"))

    def predicted(self, name: str, unit: float = 1.0, years: int | None = None) -> Prior:
        """Return one regression's prediction from the catch, or from its first `years`."""
        analysis = self.analysis
        analysis = analysis if name in analysis.regressions else AssessedStocks.load()
        groups = analysis.groups(self.options.get("taxon"), self.options.get("region"))
        values = assessed_stocks.of_catch(self.stock)
        if years is not None:
            values = status_predictors.of_catch(self.stock.catch[:years])
        return analysis.predicted(name, values, groups, unit)

    def status(self, stated: StatedPriors) -> list[Parameter]:
        """Return the preset's prior on the last B/B_MSY, unless the user has stated a depletion."""
        if self.options["preset"] != PRESET or stated.values.get("depletion"):
            return []
        return [Parameter("last_B_over_BMSY", self.predicted("status"), default=NOTE)]
