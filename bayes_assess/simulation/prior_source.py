"""An operating model from priors alone, as in Doonan et al. (2015)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import elementwise

from bayes_assess.advice.population import AgePopulation, Noise
from bayes_assess.biology import Biology, StockRecruit
from bayes_assess.biology.per_recruit import CATCH_EQUATIONS
from bayes_assess.biology.stock_recruit import curve_name
from bayes_assess.dynamics.age.equilibrium import spawners_and_yields
from bayes_assess.dynamics.age.schedules import HIGHEST_F
from bayes_assess.dynamics.age.year import log_survivorship
from bayes_assess.errors import InputError, number, unknown, whole_number
from bayes_assess.models.sra import schedules as sra_schedules
from bayes_assess.simulation.equilibrium import with_msy
from bayes_assess.simulation.fishery import AgeFishery, TrueYear
from bayes_assess.simulation.operating import NOISE_LIMITS, OperatingModel, Start
from bayes_assess.simulation.random_streams import RandomStreams, Varying, check

HIGHEST_HARVEST_RATE = 0.9
_LIMITS = {
    "B0": {"above": 0.0},
    "M": {"above": 0.0, "at_most": 5.0},
    "steepness": {"above": 0.2},
    "depletion": {"above": 0.0, "at_most": 1.0},
    **NOISE_LIMITS,
}


def from_priors(
    biology: Biology,
    priors: Mapping[str, Varying],
    *,
    recruitment: str = "beverton-holt",
    catch_equation: str = "pope",
    spawning_time: float = 0.0,
    unfished_years: int = 50,
    fished_years: int = 30,
    first_year: int = 1,
) -> OperatingModel:
    """Simulate a history for each run, from independent draws of the priors.

    Parameters
    ----------
    biology : Biology
        The schedules at age.
    priors : mapping
        `B0` (in the unit of the catch), `M` (per year), `steepness`, `recruitment_sd`,
        `depletion` and optionally `recruitment_autocorrelation`. Each is a number, a prior or
        a list of equally likely values.
    recruitment : {"beverton-holt", "ricker"}, optional
        The stock-recruit curve.
    catch_equation : {"pope", "baranov"}, optional
        F is a harvest rate under the first, and instantaneous under the second.
    spawning_time : float, optional
        The share of the year's M and instantaneous F that comes before spawning biomass, and
        so B0, is taken.
    unfished_years : int, optional
        The years for which the stock first fluctuates.
    fished_years : int, optional
        The years for which it is then fished, at the constant rate that leaves it at
        `depletion` in the last of them.
    first_year : int, optional
        The year in which management begins.

    Returns
    -------
    OperatingModel
        The stock, with those years as its history.

    References
    ----------
    Doonan et al. (2015).
    """
    if not isinstance(biology, Biology) or not isinstance(priors, Mapping):
        raise InputError("from_priors takes a Biology and a mapping of priors.")
    if catch_equation not in CATCH_EQUATIONS:
        raise unknown("catch equation", catch_equation, CATCH_EQUATIONS)
    stated: dict[str, Varying] = {"recruitment_autocorrelation": 0.0, **priors}
    for name, value in stated.items():
        if name not in _LIMITS:
            raise unknown("prior", name, _LIMITS)
        check(name, value, **_LIMITS[name])
    if missing := [name for name in _LIMITS if name not in stated]:
        raise InputError(f"The operating model needs priors or values for {', '.join(missing)}.")
    return OperatingModel(
        _Source(
            biology,
            stated,
            curve_name(recruitment),
            catch_equation == "baranov",
            number("spawning_time", spawning_time, at_least=0, at_most=1),
            whole_number("unfished_years", unfished_years, at_least=0, at_most=1000),
            whole_number("fished_years", fished_years, at_least=2, at_most=200),
            whole_number("first_year", first_year),
        )
    )


def _after(
    years: int, stock: AgePopulation, level: np.ndarray, rng: np.random.Generator
) -> tuple[AgePopulation, np.ndarray]:
    """Return the stock after years at one level of fishing, and its SSB in the last of them."""
    ssb = stock.B0
    for _ in range(years):
        stock, ssb, _catch = stock.advance_at(level, stock.schedules, rng)
    return stock, ssb


@dataclass(frozen=True, eq=False)
class _Source:
    biology: Biology
    priors: Mapping[str, Varying]
    curve: str
    baranov: bool
    spawning_time: float
    unfished_years: int
    fished_years: int
    first_year: int

    def __call__(self, random: RandomStreams) -> Start:
        drawn = {name: random.draw(name, self.priors[name], **_LIMITS[name]) for name in _LIMITS}
        none = np.zeros(random.runs)
        stock = self._unfished(drawn, random)
        stock, _ = _after(self.unfished_years, stock, none, random.stream("unfished"))

        def excess(level: np.ndarray, runs: np.ndarray) -> np.ndarray:
            levels = none.copy()
            levels[runs] = level
            _, ssb = _after(self.fished_years, stock, levels, random.stream("fished"))
            return np.log((ssb + 1e-300) / (stock.B0 * drawn["depletion"]))[runs]

        ends, runs = (none, stock.highest_level), np.arange(random.runs)
        found = elementwise.find_root(excess, ends, args=(runs,), tolerances={"fatol": 1e-4})
        level = np.where(found.success, found.x, np.where(found.f_bracket[0] < 0, *ends))
        F, fishery = stock.F_at(level), AgeFishery(stock, random, stream="fished")
        history: list[TrueYear] = [fishery.year(F, is_F=True) for _ in range(self.fished_years)]
        missed = "No constant fishing gives the drawn depletion, so the nearest is used."
        notes = {missed: int(np.sum(~found.success))}
        drawn["depletion"] = history[-1].ssb / stock.B0
        return Start(with_msy(fishery.population), history, drawn, notes, self.biology.length)

    def _unfished(self, drawn: Mapping[str, np.ndarray], random: RandomStreams) -> AgePopulation:
        biology, none = self.biology, np.zeros(random.runs)
        selectivity = sra_schedules.fixed_selectivity(biology)[None]
        schedules = sra_schedules.of_draws(
            biology, drawn["M"], selectivity, self.baranov, self.spawning_time
        )
        numbers = np.exp(log_survivorship(schedules.M[:, 0].copy()))[:, None]
        spawners, _ = spawners_and_yields(schedules, none)
        B0, sd, lag = drawn["B0"], drawn["recruitment_sd"], int(biology.age[0])
        last = sd * random.stream("first year class").standard_normal(random.runs) - sd**2 / 2
        return AgePopulation(
            year=self.first_year - self.fished_years - self.unfished_years,
            B0=B0,
            B_MSY=none,
            F_MSY=none,
            recent_F=none,
            M=drawn["M"],
            noise=Noise.stationary(last, sd, drawn["recruitment_autocorrelation"], mean_one=True),
            numbers=numbers * (B0 / spawners)[:, None, None],
            schedules=schedules,
            highest_level=none + (HIGHEST_F if self.baranov else HIGHEST_HARVEST_RATE),
            level=none,
            R0=B0 / spawners,
            stock_recruit=StockRecruit(drawn["steepness"], self.curve),
            recruit_age=lag,
            earlier_ssb=(B0,) * max(lag - 1, 0),
        )
