"""An operating model from priors alone, as in Doonan et al. (2015)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import elementwise

from bayes_assess.advice.population import AgePopulation, Noise, Schedules
from bayes_assess.biology import Biology, StockRecruit
from bayes_assess.biology.stock_recruit import curve_name
from bayes_assess.dynamics import forward
from bayes_assess.errors import InputError, number, unknown, whole_number
from bayes_assess.models.sra import schedules as sra_schedules
from bayes_assess.simulation.chance import Chance, Varying, check
from bayes_assess.simulation.equilibrium import per_recruit, with_msy
from bayes_assess.simulation.fishery import AgeFishery, TrueYear
from bayes_assess.simulation.operating import NOISE_LIMITS, OperatingModel, Start

HIGHEST_HARVEST_RATE, HIGHEST_F = 0.9, 5.0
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

    `priors` has `B0`, `M`, `steepness`, `recruitment_sd`, `depletion` and optionally
    `recruitment_autocorrelation`. Each is a number, a prior or a list of equally likely values.
    The stock fluctuates for `unfished_years`, and is then fished for `fished_years` at the constant
    rate that leaves it at `depletion` in the last of them. Management begins in `first_year`.
    Spawning biomass, and so B0, is taken `spawning_time` through the year.
    """
    if not isinstance(biology, Biology) or not isinstance(priors, Mapping):
        raise InputError("from_priors takes a Biology and a mapping of priors.")
    if catch_equation not in ("pope", "baranov"):
        raise unknown("catch equation", catch_equation, ("pope", "baranov"))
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

    def __call__(self, chance: Chance) -> Start:
        drawn = {name: chance.draw(name, self.priors[name], **_LIMITS[name]) for name in _LIMITS}
        none = np.zeros(chance.runs)
        fishery = AgeFishery(self._unfished(drawn, chance), chance, stream="unfished")
        for _ in range(self.unfished_years):
            fishery.step(none, none)
        stock = fishery.population

        def excess(level: np.ndarray, runs: np.ndarray) -> np.ndarray:
            levels, trial = none.copy(), AgeFishery(stock, chance, stream="fished")
            levels[runs] = level
            for _ in range(self.fished_years):
                ssb = trial.step(levels, none)[1]
            return np.log((ssb + 1e-300) / (stock.B0 * drawn["depletion"]))[runs]

        ends, runs = (none, stock.highest_level), np.arange(chance.runs)
        found = elementwise.find_root(excess, ends, args=(runs,), tolerances={"fatol": 1e-4})
        level = np.where(found.success, found.x, np.where(found.f_bracket[0] < 0, *ends))
        F = forward.measure(forward.F, level, stock.numbers, tuple(stock.schedules))
        fishery = AgeFishery(stock, chance, stream="fished")
        history: list[TrueYear] = [fishery.year(F, is_F=True) for _ in range(self.fished_years)]
        missed = "No constant fishing gives the drawn depletion, so the nearest is used."
        notes = {missed: int(np.sum(~found.success))}
        drawn["depletion"] = history[-1].ssb / stock.B0
        return Start(with_msy(fishery.population), history, drawn, notes, self.biology.length)

    def _unfished(self, drawn: Mapping[str, np.ndarray], chance: Chance) -> AgePopulation:
        biology, none = self.biology, np.zeros(chance.runs)
        timing = np.full(biology.age.size, self.spawning_time)
        mature = biology.weight * sra_schedules.spawning_maturity(biology)
        schedules = Schedules(
            M=drawn["M"][:, None, None] * sra_schedules.mortality_pattern(biology),
            killing=np.tile(sra_schedules.fixed_selectivity(biology), (chance.runs, 1, 1, 1)),
            landed=np.tile(biology.weight, (chance.runs, 1, 1, 1)),
            spawning=np.tile([mature, timing, timing], (chance.runs, 1, 1)),
            averaged=np.zeros(biology.age.size),
            baranov=self.baranov,
        )
        numbers, spawners, _ = per_recruit(schedules, none)
        B0, sd, lag = drawn["B0"], drawn["recruitment_sd"], int(biology.age[0])
        last = sd * chance.stream("first year class").standard_normal(chance.runs) - sd**2 / 2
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
