"""The state-space Pella-Tomlinson model: its options, priors and reported quantities."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_assess.data.stock import Stock
from bayes_assess.errors import InputError, unknown
from bayes_assess.models import evidence
from bayes_assess.models.base import Model, Quantity, checked_stock, switch
from bayes_assess.models.parameters import Parameter, StatedPriors
from bayes_assess.priors import JointLognormal, inverse_gamma, lognormal, uniform

_PRIOR_NAMES = (
    *("K", "r", "shape", "r_and_shape", "initial_depletion", "process_sd", "catch_sd"),
    *evidence.PRIOR_NAMES,
)
_WEAK = "Weakly informative"
_JABBA = "As in JABBA (Winker, Carvalho & Kapur 2018)"
JABBA_DEPLETION_BOUNDS = (0.02, 1.3)
#: With no index, the share of a stock above K that negative production may freely take in a year.
OVERSHOOT_LOSS = 0.3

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
    **evidence.QUANTITIES,
    "biomass": Quantity("Biomass", "{catch}", "Biomass at the start of the year"),
    "depletion": Quantity("Depletion", "", "Start-of-year biomass divided by K"),
    "F": Quantity("F", "per year", "Harvest rate: catch divided by start-of-year biomass"),
    "B_over_BMSY": Quantity("B/B_MSY", "", "Start-of-year biomass divided by B_MSY"),
    "F_over_FMSY": Quantity("F/F_MSY", "", "Harvest rate divided by F_MSY"),
    "true_catch": Quantity("True catch", "{catch}", "Catch after allowing for reporting error"),
}


class Production(Model):
    """State-space Pella-Tomlinson production model (Edwards et al. 2012, Table 3).

    With start-of-year biomass B and catch C in the unit of the catch, and shape m::

        B[t+1] = (B[t] + r/(m−1) · B[t] · (1 − (B[t]/K)^(m−1)) − C[t]) · exp(process_sd · ε[t+1])
        ln I[t] = ln(q · B[t]) + error

    `priors` maps `K`, `r`, `shape`, `initial_depletion`, `process_sd`, `catch_sd`, `q`, `obs_sd`
    and `obs_df` to a prior, or to a number that fixes the parameter. Any ``_sd`` may instead be
    given as ``_variance``. `q` and `obs_sd` also take a mapping by index. `r_and_shape` takes a
    joint prior, and `depletion` a prior or a list of them, each with its year.

    `errors` is "lognormal" or "student-t". `fixed_obs_sd` is added in quadrature to every index's
    error. ``preset="jabba"`` uses JABBA's priors on q and the variances, and its soft bounds.
    docs/production.md gives the defaults.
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
    ) -> None:
        stock, stated = checked_stock(stock), StatedPriors(priors, _PRIOR_NAMES)
        jabba = preset is not None
        if jabba and str(preset).lower() != "jabba":
            raise unknown("preset", preset, ["jabba"])
        index_options = evidence.index_options(errors, fixed_obs_sd)
        parameters = _population(stock, stated, jabba)
        if switch("process_error", process_error):
            parameters.append(stated.one(_default_process_sd(jabba)))
            if parameters[-1].value == 0:
                raise InputError("For a process SD of zero, set the option process_error = false.")
        else:
            stated.refuse("process_sd", "process_error is off")
        if switch("catch_error", catch_error):
            parameters.append(stated.one(Parameter("catch_sd", 0.1, default="About 10% error")))
        else:
            stated.refuse("catch_sd", "catch_error is off")
        index_defaults = _jabba_index_defaults(stock) if jabba else ()
        parameters += evidence.index_parameters(stock, stated, index_options, *index_defaults)
        beliefs = evidence.depletion_priors(stock, stated)
        if not stock.indices and not beliefs:
            raise InputError(
                "Catch alone cannot show a stock's status. Add an index, or a depletion prior."
            )
        options = {
            "process_error": process_error,
            "catch_error": catch_error,
            **index_options,
            "preset": "jabba" if jabba else None,
        }
        super().__init__(stock, stated, options, parameters, beliefs)

    def assumptions(self) -> list[str]:
        """Describe the model's structure in a few plain sentences."""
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
            *evidence.index_assumptions(self.stock, options["errors"], options["fixed_obs_sd"]),
        ]
        if not self.stock.indices:
            sentences.append(
                "A soft bound rules out a stock so far above K that it would lose much more than "
                f"{OVERSHOOT_LOSS:.0%} of its biomass in a year without fishing."
            )
        if options["preset"]:
            sentences.append(
                "JABBA's soft bounds keep B/K between 0.02 and 1.3, the process SD below 0.2 and "
                "each extra index SD below 1."
            )
        return sentences

    def _add_variables(self) -> None:
        from bayes_assess.models.production_graph import add_variables

        add_variables(self)

    def _add_variables_following_a_trend(self) -> None:
        from bayes_assess.models.production_graph import add_variables

        # A trend fixes each year's change in biomass to about 10%, and may be the tighter bond.
        add_variables(self, any(sd.typical >= 0.1 for sd in self._named("process_sd")))

    def _yield_curve(self, posterior: Any) -> tuple[np.ndarray, np.ndarray]:
        from bayes_assess.dynamics.production import surplus

        size, r, shape = (posterior[name].to_numpy().flatten() for name in ("K", "r", "shape"))
        depletion = np.linspace(1e-6, 1, 101)
        return depletion, size[:, None] * surplus(depletion, r, shape)

    def _sampler_defaults(self) -> dict[str, Any]:
        # With no index the process errors are independent, and the draws reach far into the tails.
        if not self.stock.indices:
            return {"adaptation": "diagonal", "target_accept": 0.98}
        # The posterior narrows like a funnel towards a small process SD.
        for sd in self._named("process_sd"):
            if sd.prior and sd.prior.quantile(0.001) ** (0.5 if sd.on_variance else 1) < 0.02:
                return {"target_accept": 0.97}
        return {}


def _population(stock: Stock, stated: StatedPriors, jabba: bool) -> list[Parameter]:
    largest, mean = float(stock.catch.max()), float(stock.catch.mean())
    size = stated.one(
        Parameter(
            "K",
            lognormal(median=10 * largest, log_sd=1.2),
            default=f"{_WEAK}, about 10 times the largest catch",
            soft_bounds=(0.01 * mean, 1e10 * mean) if jabba else (0, math.inf),
        )
    )
    plausible = size.typical if size.prior is None else size.prior.quantile(0.9999)
    if plausible < largest:
        raise InputError(
            f"K is {'fixed at' if size.prior is None else 'almost surely below'} {plausible:.4g}, "
            f"but the largest catch is {largest:.4g}. Are they in the same unit?"
        )
    start = Parameter(
        "initial_depletion",
        lognormal(median=0.9, log_sd=0.25),
        default="Assumes that the catches begin near the start of the fishery",
    )
    return [size, *_productivity(stated), stated.one(start)]


def _productivity(stated: StatedPriors) -> list[Parameter]:
    r = Parameter("r", lognormal(median=0.25, log_sd=0.8, upper=2), default=_WEAK)
    shape = Parameter("shape", 2.0, default="Schaefer's curve")
    if "r_and_shape" not in stated:
        return [stated.one(r), stated.one(shape)]
    joint = stated.values["r_and_shape"]
    if not isinstance(joint, JointLognormal):
        raise InputError("r_and_shape takes a joint_lognormal prior.")
    for name in ("r", "shape"):
        stated.refuse(name, "r_and_shape already covers it")
    return [Parameter("r", joint.marginal(0)), Parameter("shape", joint.marginal(1))]


def _default_process_sd(jabba: bool) -> Parameter:
    if not jabba:
        return Parameter("process_sd", lognormal(median=0.07, log_sd=0.5), default=_WEAK)
    prior = inverse_gamma(shape=4, scale=0.01)
    return Parameter("process_sd", prior, default=_JABBA, on_variance=True, soft_bounds=(0, 0.2))


def _jabba_index_defaults(stock: Stock) -> tuple[list[Parameter], list[Parameter]]:
    mean_catch = float(stock.catch.mean())
    flat = uniform(lower=1e-30 / mean_catch, upper=1000 / mean_catch)
    vague = inverse_gamma(shape=0.001, scale=0.001)
    q, obs_sd = [], []
    for index in stock.indices:
        usual = evidence.default_catchability(index, stock)
        q.append(usual if index.absolute else replace(usual, value=flat, default=_JABBA))
        obs_sd.append(Parameter("obs_sd", vague, index.name, _JABBA, True, (0, 1), start=0.1))
    return q, obs_sd
