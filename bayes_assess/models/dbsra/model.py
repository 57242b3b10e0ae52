"""Depletion-based stock reduction analysis: its options, priors and reported quantities."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_assess.data.stock import Stock
from bayes_assess.errors import InputError, whole_number
from bayes_assess.models import assessed
from bayes_assess.models.base import Model, checked_stock, on_a_grid
from bayes_assess.models.components import shared_priors
from bayes_assess.models.parameters import Parameter, StatedPriors, within
from bayes_assess.models.protocol import Quantity
from bayes_assess.priors import library
from bayes_assess.priors.assessed_stocks import Source

_PRIOR_NAMES = ("M", "FMSY_over_M", "BMSY_over_K", "depletion")

_QUANTITIES = {
    "K": Quantity("K", "{catch}", "Unfished biomass, solved for in each draw"),
    "M": Quantity("M", "per year", "Instantaneous natural mortality"),
    "FMSY_over_M": Quantity("F_MSY/M", "", "Instantaneous fishing mortality at MSY, divided by M"),
    "BMSY_over_K": Quantity("B_MSY/K", "", "Depletion at MSY"),
    "drawn_depletion": Quantity("Drawn depletion", "", "B/K in the year of the depletion prior"),
    "shape": Quantity("Shape", "", "Pella-Tomlinson-Fletcher n: 2 is Schaefer and 1 is Fox"),
    "MSY": Quantity("MSY", "{catch}", "Maximum sustainable yield a year"),
    "B_MSY": Quantity("B_MSY", "{catch}", "Start-of-year biomass that produces MSY"),
    "F_MSY": Quantity("F_MSY", "per year", "Harvest rate that takes MSY from B_MSY (U_MSY)"),
    "OFL": Quantity("OFL", "{catch}", "Catch at F_MSY in the year after the last catch"),
    "biomass": Quantity("Biomass", "{catch}", "Biomass at the start of the year"),
    "depletion": Quantity("Depletion", "", "Start-of-year biomass divided by K"),
    "F": Quantity("F", "per year", "Harvest rate: catch divided by start-of-year biomass"),
    "B_over_BMSY": Quantity("B/B_MSY", "", "Start-of-year biomass divided by B_MSY"),
    "F_over_FMSY": Quantity("F/F_MSY", "", "Harvest rate divided by F_MSY"),
}


class DBSRA(Model):
    """Depletion-based stock reduction analysis (Dick & MacCall 2011).

    With start-of-year biomass B, catch C and age at maturity a, in years:

        B[t] = B[t−1] + P(B[t−a]) − C[t−1],    B = K until the first catch

    P is a Pella-Tomlinson-Fletcher curve, joined to a Schaefer curve at low biomass. Its peak is
    U·B_MSY, where U = F/(F + M)·(1 − exp(−F − M)) and F = M·FMSY_over_M.

    Each independent draw of the priors is solved for K, and rejected if biomass would reach zero or
    exceed K.

    Parameters
    ----------
    stock : Stock
        Its catch must go back to the start of the fishery. Indices are not used.
    priors : mapping, optional
        Maps `M` (per year), `FMSY_over_M` and `BMSY_over_K` to a prior or a fixed number, and
        `depletion` to a prior with its year. The two ratios default to the library's for `taxon`.
    age_at_maturity : int
        The lag of production, in whole years.
    taxon : str or mapping, optional
        A scientific name, or names by rank, which picks the library's default priors.
    preset : str, optional
        "assessed-stocks" learns the depletion prior from fully assessed stocks, and cuts it off at
        1. With a `taxon`, M then has a default too.
    region : str, optional
        One of the `regions` of the assessed stocks, for the preset and the second opinion.
    assessed_stocks : path or AssessedStocks, optional
        The result of `fit_status`, in place of the meta-analysis that ships.

    References
    ----------
    Dick & MacCall (2011).
    """

    family = "db-sra"
    title = "Depletion-based stock reduction analysis (DB-SRA)"
    quantities = _QUANTITIES
    rejections = (
        "the stock would have died out",
        "biomass would have risen above K",
        "no K gives the drawn depletion",
    )

    def __init__(
        self,
        stock: Stock,
        priors: Mapping[str, Any] | None = None,
        *,
        age_at_maturity: int,
        taxon: str | Mapping[str, str] | None = None,
        preset: str | None = None,
        region: str | None = None,
        assessed_stocks: Source = None,
    ) -> None:
        stock, stated = checked_stock(stock), StatedPriors(priors, _PRIOR_NAMES)
        options = {
            "age_at_maturity": whole_number(
                "age_at_maturity", age_at_maturity, at_least=1, at_most=200
            ),
            **assessed.options(preset, taxon, region, assessed_stocks),
        }
        neighbours = assessed.Neighbours(stock, options)
        mortality = Parameter("M", np.nan) if "M" in stated else neighbours.mortality()
        if mortality is None:
            raise InputError("DB-SRA needs a prior for M.")

        def ratio(name: str, group: Any, highest: float) -> Parameter:
            if name in stated:
                return stated.one(Parameter(name, np.nan), highest=highest)
            prior = within(name, library(name, group), 0, highest)
            return Parameter(name, prior, default="From the prior library")

        parameters = [
            stated.one(mortality, highest=5),
            ratio("FMSY_over_M", taxon or "teleost", np.inf),
            ratio("BMSY_over_K", taxon, 0.99),
        ]
        beliefs = shared_priors.depletion_priors(stock, stated)
        learnt = None if beliefs else neighbours.depletion((), lambda: parameters[2].typical)
        if learnt:
            beliefs = (learnt.prior.replace(upper=1),)
        if len(beliefs) != 1:
            raise InputError(
                f"DB-SRA needs exactly one depletion prior, not {len(beliefs)}. SRA takes several."
            )
        belief = within("depletion", beliefs[0], 0, 1)
        if not stock.catch[stock.years < belief.year].any():
            raise InputError(
                f"There is no catch before {belief.year}, so the stock is still unfished then. "
                "Give the depletion prior a later year."
            )
        learnt = learnt and learnt._replace(prior=belief)
        super().__init__(stock, stated, options, parameters, () if learnt else (belief,), learnt)

    def assumptions(self) -> list[str]:
        unused = ", ".join(index.name for index in self.stock.indices)
        return [
            f"The stock was unfished at the start of {self.stock.years[0]}, and catch is exact.",
            f"Production depends on the biomass of {self.options['age_at_maturity']} years "
            "before, the age at maturity, and has no process error.",
            "Biomass is taken at the start of the year, and F is a harvest rate: the year's catch "
            "divided by that biomass.",
            "K has no prior of its own. Each draw of the priors is solved for the K that gives its "
            "depletion, and is rejected if biomass would reach zero or exceed K.",
            *([f"DB-SRA fits no index, so these are not used: {unused}."] if unused else []),
        ]

    def add_variables(self, follows_trend: bool = False) -> None:
        from bayes_assess.models.dbsra.graph import add_variables

        add_variables(self)

    def yield_curve(self, posterior: Any) -> tuple[np.ndarray, np.ndarray]:
        from bayes_assess.dynamics.production.delayed import surplus

        every = slice(None, None, 1 + posterior["K"].size // 2001)
        names = ("K", "F_MSY", "BMSY_over_K")
        return on_a_grid(surplus, *(np.ravel(posterior[name])[every] for name in names))

    def cautions(self, groups: Mapping[str, Any]) -> list[str]:
        accepted, *rejected = (counts := groups["sample_stats"].attrs["outcomes"])
        if accepted == sum(counts):
            return ["No draw of the priors was rejected."]
        causes = [
            f"{count:,} because {reason}"
            for count, reason in zip(rejected, self.rejections, strict=True)
            if count
        ]
        inputs = {item.name: item.prior for item in self.parameters if item.prior}
        moves = [
            f"{self.quantities[name].label} from {prior.quantile(0.5):.3g} to "
            f"{float(groups['posterior'][name].median()):.3g}"
            for name, prior in (inputs | {"drawn_depletion": self.depletion_priors[0]}).items()
        ]
        return [
            f"Of {sum(counts):,} draws of the priors, {sum(rejected) / sum(counts):.1%} were "
            f"rejected: {'; '.join(causes)}. That moved the medians: {', '.join(moves)}."
        ]
