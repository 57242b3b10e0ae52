"""The statistical catch-at-age model: its options and priors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from bayes_assess.data.age_stock import AgeStock
from bayes_assess.errors import InputError
from bayes_assess.models.base import Model
from bayes_assess.models.catch_at_age import data_precision, description, multipliers, selectivity
from bayes_assess.models.catch_at_age.integrated import description as integrated_description
from bayes_assess.models.catch_at_age.integrated.values import described
from bayes_assess.models.catch_at_age.parts import WEAK, parts
from bayes_assess.models.catch_at_age.setup import RECRUITS, Setup
from bayes_assess.models.components import shared_priors
from bayes_assess.models.parameters import Parameter, StatedPriors
from bayes_assess.priors import lognormal

_SHARES = ("selectivity_at_age", "discard_mortality")


class CatchAtAge(Model):
    """Statistical catch-at-age (Edwards et al. 2012, Table 7; Punt et al. 2011).

    With numbers N, and for each fleet f a rate F and a selectivity s:

        Z[t,a]     = M[t,a] + Σ F[f,t]·s[f,t,a]
        N[t+1,a+1] = N[t,a]·exp(−Z[t,a] + process error)
        C[f,t,a]   = N[t,a]·F[f,t]·s[f,t,a]·(1 − exp(−Z[t,a]))/Z[t,a]

    Each fleet's log F is a random walk. The stock is enough to run: an option left as None is taken
    from the stock's file, or chosen to suit its data. `assumptions()` says what was chosen, and
    docs/catch-at-age.md describes every option and prior.

    Parameters
    ----------
    stock : AgeStock
        From `read_lowestoft`, `read_asap`, `read_ss3`, `read_taf` or `read_age_tables`.
    priors : mapping, optional
        Maps a parameter, such as `R0`, `M` (per year), `steepness` or `F_sd`, to a prior, or to a
        number that fixes it.
    selectivity : mapping, optional
        For each fleet, survey or index: a form ("logistic", "declining", "dome", "free",
        "random-walk", "f-at-age" or "q-at-age"), a table, or a list of blocks.
    retention : mapping, optional
        The fleets that discard, as in ``{"trawl": {"discard_mortality": 0.6}}``. By default they
        are those with discard data, and all discards die.
    recruitment : str, optional
        "mean", "beverton-holt", "ricker", "hockey-stick" or "random-walk".
    recruitment_breaks : list of int, optional
        The years after which mean recruitment changes.
    process_error : bool, optional
        Whether survival has lognormal deviations at every age.
    process_sd_groups : list of int or mapping, optional
        The groups of ages whose survival shares an SD, as for `sd_groups`. By default all do.
    initial : str, optional
        The first year's numbers: "estimated", or "unfished" for a catch history that starts with
        the fishery.
    catch_equation : str, optional
        "baranov" or "pope".
    compositions : str, optional
        Their likelihood: "dirichlet-multinomial", "multinomial" or "robust-normal".
    sd_groups : mapping, optional
        For each series of numbers at age, the first age of each group that shares an SD, or the
        ages of named groups, which series may share.
    correlated_errors : str or mapping, optional
        How the errors of numbers at age are correlated within a year: "ar", "unstructured" or
        "independent". Give it by fleet or survey, or once for all surveys.
    variance_link : mapping, optional
        For a series whose error depends on its expected value, the groups that share that link.
    weights_as : mapping, optional
        Whether a series' weights are a relative "precision", the default, or the "variance" itself.
    catch_multipliers : list, optional
        The years whose true catch is an estimated multiple of the reported; or tables of the
        `years` and `ages` that share one.
    index_biomass : mapping, optional
        Maps an index to what it sees: "spawning", "total", or a fleet or survey; or "ssb",
        "total-catch", "total-numbers" or "fishable".
    index_power : list of str, optional
        The indices that follow an estimated power of what they see.
    errors : str, optional
        The distribution of the indices' errors: "lognormal" or "student-t".
    fixed_obs_sd : float, optional
        An SD on the log scale, which is added in quadrature to every index's error.
    fbar_ages : list of int, optional
        The first and last age of the reported F. By default, the ages that give most of the catch.
    spawning_fraction : float, optional
        The share of the mature fish that spawn each year.
    reference_years : int, optional
        The number of recent years over which the reference points average biology and selectivity.
    recruitment_years : int or list of int, optional
        A number of recent years, or a first and last, whose mean recruitment the reference points
        and forecasts assume.
    bycatch_fleets : list of str, optional
        The fleets whose F stays at its recent level in reference points and projections.
    proxy_spr : float, optional
        The spawning potential ratio whose F stands in for F_MSY where there is no stock-recruit
        curve.
    B_lim : float, optional
        Your own limit on spawning biomass, in the unit of the catch, which status then includes.
    B_pa : float, optional
        Your own precautionary spawning biomass, likewise.
    F_pa : float, optional
        Your own precautionary F, per year, likewise.
    taxon : str or mapping, optional
        A scientific name, or names by rank, which picks the library's default priors.
    integrated : mapping, optional
        Estimated growth, M by sex and age, curves by sex, age and length that may change over time,
        and F that follows from the catch. `read_ss3` gives it, and docs/integrated.md describes it.

    References
    ----------
    Edwards et al. (2012), Table 7; Punt et al. (2011).
    """

    family = "catch-at-age"
    title = "Statistical catch-at-age model"
    quantities = description.all_quantities()
    prior_draws = 200

    stock: AgeStock
    setup: Setup

    def __init__(
        self,
        stock: AgeStock,
        priors: Mapping[str, Any] | None = None,
        *,
        selectivity: Mapping[str, Any] | None = None,
        retention: Mapping[str, Any] | None = None,
        recruitment: str | None = None,
        recruitment_breaks: Sequence[int] | None = None,
        process_error: bool | None = None,
        process_sd_groups: Sequence[int] | Mapping[str, Sequence[int]] | None = None,
        initial: str | None = None,
        catch_equation: str = "baranov",
        compositions: str = "dirichlet-multinomial",
        sd_groups: Mapping[str, Any] | None = None,
        correlated_errors: str | Mapping[str, Any] | None = None,
        variance_link: Mapping[str, Any] | None = None,
        weights_as: Mapping[str, str] | None = None,
        catch_multipliers: Sequence[Any] | None = None,
        index_biomass: Mapping[str, str] | None = None,
        index_power: Sequence[str] | None = None,
        errors: str = "lognormal",
        fixed_obs_sd: float = 0.0,
        fbar_ages: Sequence[int] | None = None,
        spawning_fraction: float = 1.0,
        reference_years: int = 5,
        recruitment_years: int | Sequence[int] | None = None,
        bycatch_fleets: Sequence[str] | None = None,
        proxy_spr: float = 0.4,
        B_lim: float | None = None,
        B_pa: float | None = None,
        F_pa: float | None = None,
        taxon: str | Mapping[str, str] | None = None,
        integrated: Mapping[str, Any] | None = None,
    ) -> None:
        given = {
            k: v for k, v in locals().items() if k not in ("self", "stock", "priors", "__class__")
        }
        if not isinstance(stock, AgeStock):
            raise InputError(
                "CatchAtAge takes a stock from read_lowestoft, read_asap, read_ss3 or "
                f"read_age_tables, not a {type(stock).__name__}. In a file, give lowestoft, asap, "
                "ss3 or at_age under [data]."
            )
        if not np.nansum(list(stock.fleets.values())):
            raise InputError("Every catch is zero, so nothing can show the size of the stock.")
        stated = StatedPriors(priors, [*description.prior_names(), "depletion"])
        stock = stock.timed_for(index_biomass)
        setup = Setup(stock, stated, given)
        parameters = _parameters(setup, stated)
        beliefs = shared_priors.depletion_priors(stock, stated)
        if not (stock.indices or stock.series or stock.samples or beliefs):
            raise InputError(
                "Catch alone cannot show a stock's status. Add an index, data by age or length, or "
                "a depletion prior."
            )
        super().__init__(stock, stated, setup.options, parameters, beliefs)
        vars(self).update(setup=setup, quantities=description.quantities(setup))

    def assumptions(self) -> list[str]:
        return description.assumptions(self.setup)

    def add_variables(self, follows_trend: bool = False) -> None:
        from bayes_assess.models.catch_at_age.graph import add_variables

        add_variables(self)

    def cautions(self, groups: Mapping[str, Any]) -> list[str]:
        return description.cautions(self.setup, groups["posterior"])

    def sampler_defaults(self) -> dict[str, Any]:
        options, usual = self.options, {"draws": 1200, "adaptation": "curvature"}
        if self.setup.integrated:
            return usual | {"draws": 800, "target_accept": 0.95, "tune": 150, "min_depth": 4}
        if self.setup.is_state_space:
            return {"draws": 600, "adaptation": "state-space", "target_accept": 0.8, "tune": 120}
        # Each of these leaves a curved ridge, and short paths would turn before they cross it.
        if options["initial"] == "unfished":
            return usual | {"draws": 600, "target_accept": 0.98, "tune": 200, "min_depth": 7}
        if options["process_error"] or self.setup.M.prior or self.setup.early.any():
            return usual | {"draws": 700, "target_accept": 0.85, "tune": 120, "min_depth": 5}
        # Without ages, the catch ties loosely known F and numbers to a narrow, bent ridge.
        if not any(series.kind in ("numbers", "ages") for series in self.stock.series):
            return usual | {"target_accept": 0.99, "tune": 300}
        has_curve = parts("recruitment")[options["recruitment"]].CURVE
        return usual | {"target_accept": 0.9 if has_curve else 0.85, "tune": 150}

    def observations(self) -> dict[str, pd.DataFrame]:
        return {name: _described(self.stock, name, rows) for name, rows in self.setup.rows.items()}

    def as_of(self, year: int) -> Self:
        peel = self.replace()
        peel.setup.known = int(np.sum(self.stock.years <= year))
        return peel

    def peeled_data(self, year: int, later_catches: int) -> dict[str, np.ndarray]:
        years = np.r_[self.stock.years, self.stock.years[-1] + 1]
        unknown = years > year
        survival = data_precision.precision_at_age(self.stock) * ~unknown[:, None]
        return super().peeled_data(year, later_catches) | {
            "given_catch": self.setup.given_catch * (years <= year + later_catches)[:, None],
            "survival_information": survival[1:, 1:],
            "recruitment_deviation_information": data_precision.precision_of_cohorts(self.stock)[0]
            * ~unknown,
        }

    def simulated_stock(self, values: Any) -> AgeStock:
        stock = self.stock
        if self.setup.integrated:
            raise InputError("The data of an integrated model cannot be simulated as a new stock.")
        for part in self.setup.observations:
            stock = part.simulated(self.setup, stock, values[part.NAME].to_numpy())
        return stock


def _described(stock: AgeStock, name: str, rows: pd.DataFrame) -> pd.DataFrame:
    if name == "log_index":
        return rows[["series", "year", "timing"]].assign(source=rows["series"], abundance=True)
    if "kind" in rows:  # the samples of an integrated model
        return rows[["series", "year"]].assign(timing=0.5, source=rows["gear"], abundance=False)
    timings = {
        series.label: series.timing for series in stock.series if series.name not in stock.fleets
    }
    timing = rows["series"].map(timings)
    series = rows["series"]
    if "age" in rows:  # each age of a survey is an index of its own
        series = series.str.removesuffix(" numbers") + ", age " + rows["age"].astype(str)
    elif name != "composition":
        series = series + name.removeprefix("log").replace("_", " ")
    source = rows["series"].replace({series.label: series.name for series in stock.series})
    columns = {"year": rows["year"], "timing": timing.fillna(0.5), "source": source}
    return pd.DataFrame(
        {"series": series, **columns, "abundance": timing.notna() & ("age" in rows)}
    )


def _parameters(setup: Setup, stated: StatedPriors) -> list[Parameter]:
    options = setup.options
    result = [*parts("recruitment")[options["recruitment"]].parameters(setup, stated), setup.M]
    if options["process_error"]:
        prior = lognormal(median=0.15, log_sd=0.6)
        if not setup.survival_groups:
            result.append(stated.one(Parameter("process_sd", prior, default=WEAK)))
        names = [name for name in dict.fromkeys(setup.survival_groups) if name != RECRUITS]
        result += stated.each([Parameter("process_sd", prior, name, WEAK) for name in names])
    if options["initial"] == "estimated":
        result.append(stated.one(Parameter("initial_sd", 1.5, default="Vague")))
    if setup.early.any():
        result.append(stated.one(Parameter("early_F_sd", 1.5, default="Vague")))
    by_name: dict[str, dict[str | None, Parameter]] = {}
    for default in _member_defaults(setup):  # gears may share a parameter
        by_name.setdefault(default.name, {}).setdefault(default.member, default)
    for name, defaults in by_name.items():
        is_share = name in _SHARES or (name, options["compositions"]) == (
            "composition_weight",
            "dirichlet-multinomial",
        )
        limits = (-1, 1) if name.endswith("correlation") else (0, 1 if is_share else np.inf)
        result += stated.each(list(defaults.values()), lowest=limits[0], highest=limits[1])
    for parameter in result:
        if parameter.name.endswith("_sd") and parameter.value == 0:
            raise InputError(
                f"{parameter.name} must be above zero. Use the options to leave a term out."
            )
        if parameter.name == "composition_weight":
            _check_weight(parameter, options["compositions"])
    if setup.integrated:
        own = setup.integrated.values.parameters.values()
        for name in integrated_description.PARAMETERS:
            result += stated.each([one for one in own if one.name == name], lowest=-np.inf)
    else:
        result += shared_priors.index_parameters(setup.stock, stated, options)
    for name in set(description.prior_names()) - {parameter.name for parameter in result}:
        stated.refuse(name, "these data and options have no such parameter")
    return [_as_in_file(setup.stock, parameter) for parameter in result]


def _as_in_file(stock: AgeStock, parameter: Parameter) -> Parameter:
    """Let the prior that goes with the stock's file replace a default."""
    given = stock.structure.get("priors", {}).get(parameter.name)
    if given is None or not parameter.default:
        return parameter
    own = described(parameter, given)
    why = "Goes with the configuration that was read"
    start = parameter.start if own.start is None else own.start
    return replace(parameter, value=own.value, start=start, default=why)


def _member_defaults(setup: Setup) -> list[Parameter]:
    """Return the default priors that belong to a fleet, a block, a series or a year."""
    steps, gears = lognormal(median=0.25, log_sd=0.6), setup.gears
    fleets = [
        name for name, fishes in zip(setup.stock.fleets, setup.walking, strict=True) if any(fishes)
    ]
    result = [Parameter("F_sd", 2.0 if setup.integrated else steps, name, WEAK) for name in fleets]
    for block in gears.blocks:
        result += parts("selectivity")[block.form].parameters(setup, block)
    for fleet, spec in setup.options["retention"].items():
        names = ("retention_midpoint", "retention_width")
        result += selectivity.ogive(setup, names, fleet, gears.by(fleet), 0.8)
        why = "As the retention option gives it; otherwise all die"
        result.append(Parameter("discard_mortality", spec["discard_mortality"], fleet, why))
    result += [
        Parameter("catch_multiplier", lognormal(median=1, log_sd=0.5), name, WEAK)
        for name in dict.fromkeys(
            multipliers.cells(setup.stock, setup.options["catch_multipliers"]).values()
        )
    ]
    return result + [
        parameter for part in setup.observations for parameter in part.parameters(setup)
    ]


def _check_weight(weight: Parameter, likelihood: str) -> None:
    if likelihood != "dirichlet-multinomial" and weight.prior:
        raise InputError(
            f"The {likelihood} likelihood cannot estimate composition_weight. Fix it, or set "
            'compositions = "dirichlet-multinomial".'
        )
    if likelihood == "dirichlet-multinomial" and weight.value == 1:
        raise InputError('For a composition_weight of 1, set compositions = "multinomial".')
