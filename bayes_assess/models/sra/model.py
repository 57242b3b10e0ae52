"""Age-structured stock reduction analysis: its options, priors and reported quantities."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayes_assess.biology import Biology
from bayes_assess.biology.per_recruit import CATCH_EQUATIONS
from bayes_assess.biology.stock_recruit import curve_name
from bayes_assess.data.stock import Stock
from bayes_assess.errors import InputError, number, unknown
from bayes_assess.models import assessed
from bayes_assess.models.base import Model, checked_stock, switch
from bayes_assess.models.components import shared_priors
from bayes_assess.models.parameters import Parameter, StatedPriors
from bayes_assess.models.protocol import Quantity
from bayes_assess.models.sra import schedules
from bayes_assess.priors import lognormal
from bayes_assess.priors.assessed_stocks import Source

_PRIOR_NAMES = (
    *("B0", "M", "steepness", "recruitment_sd", "recruitment_autocorrelation"),
    *("age_at_selection", "selection_width", "initial_F", *shared_priors.PRIOR_NAMES),
)
#: The name of the one fleet of a stock whose catch is not split.
FISHERY = "fishery"

_QUANTITIES = {
    "B0": Quantity("B0", "{catch}", "Unfished spawning biomass, at mean recruitment"),
    "R0": Quantity("R0", "{catch} / unit of weight", "Unfished mean recruitment"),
    "M": Quantity("M", "per year", "Instantaneous natural mortality, averaged over mature ages"),
    "steepness": Quantity("Steepness", "", "Share of R0 that 20% of B0 produces"),
    "MSY": Quantity("MSY", "{catch}", "Maximum sustainable yield a year, at mean recruitment"),
    "B_MSY": Quantity("B_MSY", "{catch}", "Start-of-year spawning biomass that produces MSY"),
    "F_MSY": Quantity("F_MSY", "per year", "The F that gives MSY, with the last catch's fleet mix"),
    "OFL": Quantity("OFL", "{catch}", "Catch at F_MSY in the year after the last catch"),
    "recruitment_sd": Quantity("Recruitment SD", "", "Marginal SD of log year-class strength"),
    "recruitment_autocorrelation": Quantity(
        "Recruitment autocorrelation", "", "Of log year-class strength, at a lag of one year"
    ),
    "age_at_selection": Quantity("Age at selection", "years", "Age at which 50% are selected"),
    "selection_width": Quantity("Selection width", "years", "Time from 50% to 95% selected"),
    "initial_F": Quantity("Initial F", "per year", "A fleet's constant F before the first year"),
    **shared_priors.QUANTITIES,
    "ssb": Quantity("Spawning biomass", "{catch}", "Spawning biomass at the start of the year"),
    "biomass": Quantity("Total biomass", "{catch}", "Biomass of all ages at the start of the year"),
    "recruits": Quantity("Recruits", "{catch} / unit of weight", "Numbers at the first age"),
    "depletion": Quantity("Depletion", "", "Start-of-year spawning biomass divided by B0"),
    "F": Quantity("F", "per year", "Mid-year harvest rate at the most fished age"),
    "B_over_BMSY": Quantity("B/B_MSY", "", "Start-of-year spawning biomass divided by B_MSY"),
    "F_over_FMSY": Quantity("F/F_MSY", "", "F divided by F_MSY"),
}
_INSTANTANEOUS_F = Quantity(
    "F", "per year", "Instantaneous fishing mortality at the most fished age"
)


class SRA(Model):
    """Age-structured stock reduction analysis (Edwards et al. 2012, Table 6).

    With numbers N, selectivity s, weight w and catch C, for one fleet and Pope's equation:

        H[t]       = C[t] / Σ N[t,a]·exp(−M[a]/2)·s[a]·w[a]
        N[t+1,a+1] = N[t,a]·exp(−M[a])·(1 − s[a]·H[t])
        recruits   = R0 · curve(spawning biomass / B0, steepness) · year-class strength

    docs/sra.md gives the defaults.

    Parameters
    ----------
    stock : Stock
        The catch and any indices.
    biology : Biology or mapping
        Weight and maturity at age, and perhaps selectivity and M.
    priors : mapping, optional
        Maps these to a prior, or to a number that fixes the parameter: `B0` (in the unit of the
        catch), `M` (per year), `steepness`, `recruitment_sd`, `recruitment_autocorrelation`; for
        each fleet, `age_at_selection` and `selection_width` (years) and `initial_F`; and `q`,
        `obs_sd`, `obs_df` and `depletion` as in `Production`.
    taxon : str or mapping, optional
        A scientific name, or names by rank, which picks the library's default priors.
    recruitment : str, optional
        The curve: "beverton-holt" or "ricker".
    recruitment_error : bool, optional
        Whether year classes vary about the curve.
    catch_equation : str, optional
        "pope" or "baranov".
    max_harvest_rate : float, optional
        A stock from which a fleet must take more than this share of the selected fish in a year has
        no probability.
    index_biomass : mapping, optional
        Maps an index to what it sees: "spawning", "total" or a fleet's name ("fishery" if the catch
        is not split).
    errors : str, optional
        The distribution of the indices' errors: "lognormal" or "student-t".
    fixed_obs_sd : float, optional
        An SD on the log scale, which is added in quadrature to every index's error.
    preset : str, optional
        "assessed-stocks" learns the depletion prior from fully assessed stocks, by the catch alone.
        With a `taxon`, M then has a default too.
    region : str, optional
        One of the `regions` of the assessed stocks, for the preset and the second opinion.
    assessed_stocks : path or AssessedStocks, optional
        The result of `fit_status`, in place of the meta-analysis that ships.
    depletion_as : str, optional
        With "prior", a stated depletion is the model's prior on depletion, in place of the one that
        the other priors and the catches imply. With "likelihood" the two are multiplied, as suits
        an independent measurement.

    References
    ----------
    Edwards et al. (2012), Table 6.

    Examples
    --------
    >>> biology = ba.Biology.from_parameters(max_age=15, k=0.2, age_at_maturity=5)
    >>> ba.SRA(fit.model.stock, biology, {"M": 0.3}).options["catch_equation"]
    'pope'
    """

    family = "sra"
    title = "Age-structured stock reduction analysis"
    quantities = _QUANTITIES

    biology: Biology
    #: The catch of each fleet, in the order in which Pope's equation takes them.
    fleets: Mapping[str, np.ndarray]
    #: What each index sees, defaults included.
    index_biomass: Mapping[str, str]

    def __init__(
        self,
        stock: Stock,
        biology: Biology | Mapping[str, Any],
        priors: Mapping[str, Any] | None = None,
        *,
        taxon: str | Mapping[str, str] | None = None,
        recruitment: str = "beverton-holt",
        recruitment_error: bool = True,
        catch_equation: str = "pope",
        max_harvest_rate: float = 0.9,
        index_biomass: Mapping[str, str] | None = None,
        errors: str = "lognormal",
        fixed_obs_sd: float = 0.0,
        preset: str | None = None,
        region: str | None = None,
        assessed_stocks: Source = None,
        depletion_as: str = "prior",
    ) -> None:
        stock, stated = checked_stock(stock), StatedPriors(priors, _PRIOR_NAMES)
        biology = _checked_biology(biology)
        fleets = dict(stock.fleets) or {FISHERY: stock.catch}
        if (equation := str(catch_equation).lower()) not in CATCH_EQUATIONS:
            raise unknown("catch equation", catch_equation, CATCH_EQUATIONS)
        index_options = shared_priors.index_options(errors, fixed_obs_sd)
        options = {
            "biology": biology.to_dict(),
            **assessed.options(preset, taxon, region, assessed_stocks),
            "recruitment": (curve := curve_name(recruitment)),
            "recruitment_error": switch("recruitment_error", recruitment_error),
            "catch_equation": equation,
            "max_harvest_rate": number(
                "max_harvest_rate", max_harvest_rate, above=0, at_most=0.999
            ),
            "index_biomass": index_biomass and _names("index_biomass", index_biomass),
            **index_options,
            **shared_priors.depletion_option(depletion_as),
        }
        neighbours = assessed.Neighbours(stock, options)
        mortality = _mortality(stated, biology, neighbours)
        parameters = [
            _size(stock, stated, mortality.typical),
            mortality,
            *shared_priors.recruitment_parameters(stated, curve, recruitment_error, taxon),
            *_fishing(stated, list(fleets), biology, equation),
            *shared_priors.index_parameters(stock, stated, index_options),
        ]
        beliefs = shared_priors.depletion_priors(stock, stated)
        msy = partial(schedules.typical_msy, biology, parameters, options)
        learnt = neighbours.depletion(beliefs, lambda: msy()["B_MSY"])
        shared_priors.check_informed(stock, bool(beliefs or learnt))
        starts_unfished = not recruitment_error and "initial_F" not in stated
        if starts_unfished and any(belief.year == stock.years[0] for belief in beliefs):
            raise InputError(
                f"The stock is unfished in {stock.years[0]}, so a depletion prior for that year "
                "would not be used. Give initial_F a prior for a fished start."
            )
        super().__init__(stock, stated, options, parameters, beliefs, learnt)
        vars(self).update(
            biology=biology,
            fleets=fleets,
            index_biomass=shared_priors.index_biomass(stock, list(fleets), index_biomass or {}),
            quantities=_QUANTITIES | ({"F": _INSTANTANEOUS_F} if equation == "baranov" else {}),
        )

    def assumptions(self) -> list[str]:
        options, ages = self.options, self.biology.age
        curve = "Ricker" if options["recruitment"] == "ricker" else "Beverton-Holt"
        if self.named("age_at_selection"):
            selectivity = "Selectivity is logistic in age."
        elif self.biology.selectivity is not None:
            selectivity = "Selectivity at age is fixed, as the biology gives it."
        else:
            selectivity = "No selectivity was given, so it is taken to equal maturity."
        turns = f", by {', then '.join(self.fleets)}" if len(self.fleets) > 1 else ""
        return [
            f"Ages run from {ages[0]} to a plus group at {ages[-1]}. Weight and maturity at age "
            "are taken as known. Status refers to spawning biomass at the start of the year.",
            f"Recruitment follows a {curve} curve"
            + (
                ", with autocorrelated lognormal year classes, those before the first catch too."
                if options["recruitment_error"]
                else " exactly. Leaving out its variation makes the intervals too narrow."
            ),
            "The stock starts from an equilibrium "
            + ("under the initial F." if self.named("initial_F") else "without fishing."),
            selectivity,
            (
                f"Catch is exact and is taken at mid-year{turns}. F is a harvest rate."
                if options["catch_equation"] == "pope"
                else "Catch is exact and is taken through the year. F is an instantaneous rate."
            )
            + " No catch is reduced: a stock from which a fleet must take more than "
            f"{options['max_harvest_rate']:.0%} of the selected fish is ruled out.",
            *shared_priors.index_assumptions(
                self.stock, options["errors"], options["fixed_obs_sd"]
            ),
            *shared_priors.describe_index_biomass(self.index_biomass),
        ]

    def add_variables(self, follows_trend: bool = False) -> None:
        from bayes_assess.models.sra.graph import add_variables

        add_variables(self)

    def yield_curve(self, posterior: Any) -> tuple[np.ndarray, np.ndarray]:
        return schedules.yield_curve(self, posterior)

    def cautions(self, groups: Mapping[str, Any]) -> list[str]:
        return schedules.cautions(self, groups["posterior"])

    def sampler_defaults(self) -> dict[str, Any]:
        if not self.options["recruitment_error"]:
            return {"sampler": "importance"}
        # The many year classes are nearly independent, so learning correlations does not pay.
        many = {"adaptation": "diagonal", "tune": 300, "draws": 1000}
        # An index says too much about them for draws from their prior.
        return many | {"sampler": "nuts" if self.stock.indices else "importance"}


def _checked_biology(biology: object) -> Biology:
    if isinstance(biology, Mapping):
        biology = Biology.from_table(biology)
    if not isinstance(biology, Biology):
        raise InputError(f"SRA takes a Biology after the stock, not a {type(biology).__name__}.")
    fecundity = biology.weight * biology.maturity
    # The tail of a logistic ogive is never quite zero; the model leaves that much out.
    if biology.age[0] == 0 and fecundity[0] > 0.01 * fecundity.max():
        raise InputError(
            "Fish of age 0 cannot spawn, as they would be their own parents. Set their maturity "
            "to zero, or start at age 1."
        )
    return biology


def _mortality(
    stated: StatedPriors, biology: Biology, neighbours: assessed.Neighbours
) -> Parameter:
    if biology.M is None and "M" not in stated:
        if default := neighbours.mortality():
            return default
        raise InputError("M is missing. Give it a prior, or give it in the biology.")
    level = np.nan if biology.M is None else np.average(biology.M, weights=biology.maturity)
    return stated.one(Parameter("M", float(level), default="As the biology gives it"), highest=5)


def _size(stock: Stock, stated: StatedPriors, M: float) -> Parameter:
    # The catch is half of the stock, plus a yearly surplus of a quarter of M times the stock.
    median = float(stock.catch.sum()) / (0.5 + 0.25 * M * stock.years.size)
    default = "Weakly informative: the median is total catch / (0.5 + 0.25 × M × years)"
    size = stated.one(Parameter("B0", lognormal(median=median, log_sd=1.2), default=default))
    plausible = size.typical if size.prior is None else size.prior.quantile(0.9999)
    if plausible < 0.1 * stock.catch.max():
        raise InputError(
            f"B0 is {'fixed at' if size.prior is None else 'almost surely below'} {plausible:.4g}, "
            f"but the largest catch is {stock.catch.max():.4g}. Are they in the same unit?"
        )
    return size


def _fishing(
    stated: StatedPriors, fleets: list[str], biology: Biology, equation: str
) -> list[Parameter]:
    parameters = []
    if "age_at_selection" in stated:
        needed = [Parameter("age_at_selection", np.nan, fleet, "none") for fleet in fleets]
        midpoints = stated.each(needed)
        for midpoint in midpoints:
            if midpoint.default:
                raise InputError(f"age_at_selection is missing for fleet '{midpoint.member}'.")
            if midpoint.typical > biology.age[-1]:
                raise InputError(
                    f"age_at_selection is about {midpoint.typical:.3g}, beyond the oldest age, "
                    f"{biology.age[-1]}. It is an age in years, not a length."
                )
        widths = [
            replace(
                midpoint,
                name="selection_width",
                value=lognormal(median=0.25 * midpoint.typical, log_sd=0.4),
                default="About a quarter of the age at selection",
            )
            for midpoint in midpoints
        ]
        parameters += [*midpoints, *stated.each(widths)]
    else:
        stated.refuse("selection_width", "it needs a prior for age_at_selection too")
    if "initial_F" in stated:
        unfished = [Parameter("initial_F", 0.0, fleet, "Not yet fishing") for fleet in fleets]
        parameters += stated.each(unfished, highest=1 if equation == "pope" else math.inf)
    return parameters


def _names(what: str, given: object) -> dict[str, str]:
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must map each index's name to what it sees, not be {given!r}.")
    return {str(key): str(value) for key, value in given.items()}
