"""The state-space Pella-Tomlinson model: its options, priors and reported quantities."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_assess.data.stock import Stock
from bayes_assess.errors import InputError
from bayes_assess.models import assessed, kept_defaults
from bayes_assess.models.base import Model, checked_stock, on_a_grid, switch
from bayes_assess.models.components import shared_priors
from bayes_assess.models.parameters import Parameter, StatedPriors
from bayes_assess.models.production import defaults
from bayes_assess.models.protocol import Quantity
from bayes_assess.priors.assessed_stocks import Source

_PRIOR_NAMES = (
    *("K", "MSY", "r", "shape", "r_and_shape", "initial_depletion", "process_sd", "catch_sd"),
    *shared_priors.PRIOR_NAMES,
)

_QUANTITIES = {
    "K": Quantity("K", "{catch}", "Carrying capacity: unfished biomass"),
    "r": Quantity("r", "per year", "Rate of production; F_MSY is r divided by the shape"),
    "shape": Quantity("Shape", "", "Pella-Tomlinson m: 2 is Schaefer and 1 is Fox"),
    "MSY": Quantity("MSY", "{catch}", "Maximum sustainable yield a year, without process error"),
    "B_MSY": Quantity("B_MSY", "{catch}", "Start-of-year biomass that produces MSY"),
    "F_MSY": Quantity("F_MSY", "per year", "Harvest rate that takes MSY from B_MSY"),
    "OFL": Quantity("OFL", "{catch}", "Catch at F_MSY in the year after the last catch"),
    "initial_depletion": Quantity(
        "Initial depletion", "", "B/K in the first year, before process error"
    ),
    "process_sd": Quantity("Process SD", "", "Log-scale SD of yearly deviations in biomass"),
    "catch_sd": Quantity("Catch SD", "", "Log-scale SD of true catch about reported catch"),
    **shared_priors.QUANTITIES,
    "biomass": Quantity("Biomass", "{catch}", "Biomass at the start of the year"),
    "depletion": Quantity("Depletion", "", "Start-of-year biomass divided by K"),
    "F": Quantity("F", "per year", "Harvest rate: catch divided by start-of-year biomass"),
    "B_over_BMSY": Quantity("B/B_MSY", "", "Start-of-year biomass divided by B_MSY"),
    "F_over_FMSY": Quantity("F/F_MSY", "", "Harvest rate divided by F_MSY"),
    "true_catch": Quantity("True catch", "{catch}", "Catch after allowing for reporting error"),
}


class Production(Model):
    """State-space Pella-Tomlinson production model (Edwards et al. 2012, Table 3).

    With start-of-year biomass B and catch C in the unit of the catch, and shape m:

        B[t+1] = (B[t] + r/(m−1) · B[t] · (1 − (B[t]/K)^(m−1)) − C[t]) · exp(process_sd · ε[t+1])
        ln I[t] = ln(q · B[t]) + error

    docs/production.md gives the defaults.

    Parameters
    ----------
    stock : Stock
        The catch and any indices.
    priors : mapping, optional
        Maps `K` or `MSY` (in the unit of the catch), `r` (per year), `shape`, `initial_depletion`,
        `process_sd`, `catch_sd`, `q`, `obs_sd` and `obs_df` to a prior, or to a number that fixes
        the parameter. Any ``_sd`` is on the log scale, and may instead be given as ``_variance``.
        `q` and `obs_sd` also take a mapping by index. `r_and_shape` takes a joint prior, and
        `depletion` a prior or a list of them, each with its year.
    process_error : bool, optional
        Whether biomass has lognormal process error.
    catch_error : bool, optional
        Whether the true catch is lognormal about the reported.
    errors : str, optional
        The distribution of the indices' errors: "lognormal" or "student-t".
    fixed_obs_sd : float, optional
        An SD on the log scale, which is added in quadrature to every index's error.
    preset : str, optional
        "assessed-stocks" takes the defaults for depletion, productivity, MSY and process error from
        fully assessed stocks, and needs no index. "jabba" uses JABBA's priors on q and the
        variances, and its soft bounds.
    taxon : str or mapping, optional
        A scientific name, or names by rank. It picks the default for r, and informs the preset.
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
    Edwards et al. (2012), Table 3.

    Examples
    --------
    >>> r = ba.priors.lognormal(median=0.3, log_sd=0.5)
    >>> schaefer = ba.Production(fit.model.stock, {"r": r, "shape": 2})
    >>> "biomass" in schaefer.build().named_vars
    True
    """

    family = "production"
    title = "State-space Pella-Tomlinson production model"
    quantities = _QUANTITIES

    def __init__(
        self,
        stock: Stock,
        priors: Mapping[str, Any] | None = None,
        *,
        process_error: bool = True,
        catch_error: bool = False,
        errors: str = "lognormal",
        fixed_obs_sd: float = 0.0,
        preset: str | None = None,
        taxon: str | Mapping[str, str] | None = None,
        region: str | None = None,
        assessed_stocks: Source = None,
        depletion_as: str = "prior",
    ) -> None:
        stock, stated = checked_stock(stock), StatedPriors(priors, _PRIOR_NAMES)
        learning = assessed.options(preset, taxon, region, assessed_stocks, ("jabba",))
        learning |= shared_priors.depletion_option(depletion_as)
        neighbours, jabba = assessed.Neighbours(stock, learning), learning["preset"] == "jabba"
        index_options = shared_priors.index_options(errors, fixed_obs_sd)
        parameters = defaults.population(stated, neighbours)
        if switch("process_error", process_error):
            parameters.append(stated.one(defaults.process_sd(neighbours)))
            if parameters[-1].value == 0:
                raise InputError("For a process SD of zero, set the option process_error = false.")
        else:
            stated.refuse("process_sd", "process_error is off")
        if switch("catch_error", catch_error):
            parameters.append(stated.one(Parameter("catch_sd", 0.1, default="About 10% error")))
        else:
            stated.refuse("catch_sd", "catch_error is off")
        index_defaults = defaults.jabba_indices(stock) if jabba else ()
        parameters += shared_priors.index_parameters(stock, stated, index_options, *index_defaults)
        beliefs = shared_priors.depletion_priors(stock, stated)
        # An index whose catchability is known says more than its shape, so it stays as data.
        relative = [p.member for p in parameters if p.name == "q" and p.default and p.prior]
        peak = float(defaults.peak_depletion(parameters[2].typical))
        learnt = neighbours.depletion(beliefs, lambda: peak, relative)
        shared_priors.check_informed(stock, bool(beliefs or learnt))
        errors_of = {"process_error": process_error, "catch_error": catch_error}
        options = {**errors_of, **index_options, **learning}
        super().__init__(stock, stated, options, parameters, beliefs, learnt)

    def _first_defaults(self) -> dict[str, Any]:
        first = self.with_attributes(parameters=defaults.FIRST_RELEASE)
        return {} if self.options["preset"] else kept_defaults.recorded(first)

    def assumptions(self) -> list[str]:
        options = self.options
        sentences = [
            "Biomass is taken at the start of the year, and F is a harvest rate: the year's catch "
            "divided by that biomass.",
            "Biomass has lognormal process error in every year, the first included."
            if options["process_error"]
            else "There is no process error: biomass follows the production curve exactly.",
            "True catch is lognormal about reported catch."
            if options["catch_error"]
            else "Catch is taken as exact.",
            *shared_priors.index_assumptions(
                self.stock, options["errors"], options["fixed_obs_sd"]
            ),
        ]
        if not self.stock.indices:
            sentences.append(
                "A soft bound rules out a stock so far above K that it would lose much more than "
                f"{defaults.OVERSHOOT_LOSS:.0%} of its biomass in a year without fishing."
            )
        if options["preset"] == "jabba":
            sentences.append(
                "JABBA's soft bounds keep B/K between 0.02 and 1.3, the process SD below 0.2 and "
                "each extra index SD below 1."
            )
        return sentences

    def add_variables(self, follows_trend: bool = False) -> None:
        from bayes_assess.models.production.graph import add_variables

        # A trend fixes each year's change in biomass to about 10%, and may be the tighter bond.
        add_variables(
            self, follows_trend and any(s.typical >= 0.1 for s in self.named("process_sd"))
        )

    def yield_curve(self, posterior: Any) -> tuple[np.ndarray, np.ndarray]:
        from bayes_assess.dynamics.production.step import surplus

        return on_a_grid(surplus, *(posterior[name] for name in ("K", "r", "shape")))

    def sampler_defaults(self) -> dict[str, Any]:
        # Without an index, the draws of NUTS reach far into the tails.
        if not self.stock.indices:
            for_nuts = {"adaptation": "diagonal", "target_accept": 0.98}
            return {"sampler": "importance", "draws": 1000, **for_nuts}
        # The particle filter cannot follow heavy-tailed errors.
        heavy = self.options["process_error"] and self.named("obs_df")
        return {"sampler": "nuts" if heavy else "importance", "target_accept": 0.97}
