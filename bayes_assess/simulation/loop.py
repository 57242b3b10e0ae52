"""The closed loop itself: observe, decide, fish, and again."""

from collections import deque
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

import numpy as np

from bayes_assess.errors import InputError, number, whole_number
from bayes_assess.simulation.observation import Monitor, Observation
from bayes_assess.simulation.operating import OperatingModel, Start
from bayes_assess.simulation.procedure import Manager, Procedure
from bayes_assess.simulation.random_streams import RandomStreams, Varying, check, error, log_sd

SERIES = ("ssb", "depletion", "B_over_BMSY", "F", "F_over_FMSY", "catch", "tac", "capped", "failed")


@dataclass(frozen=True, eq=False)
class Scenario:
    """One hypothesis about the stock, its monitoring and compliance.

    The fleet aims at the TAC × `implementation_bias` × a lognormal error with a mean of 1.

    Parameters
    ----------
    model : OperatingModel
        The true stock.
    observation : Observation, optional
        The monitoring. By default only the catch is known.
    years : int, optional
        The years of management.
    burn_in : int, optional
        How many of the first are left out of the performance measures.
    implementation_cv : float, optional
        The CV of the yearly error.
    implementation_bias : float, Prior or list, optional
        It may differ between runs.
    """

    model: OperatingModel
    observation: Observation = field(default_factory=Observation)
    _: KW_ONLY
    years: int = 30
    burn_in: int = 0
    implementation_cv: float = 0.0
    implementation_bias: Varying = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.model, OperatingModel) or not isinstance(
            self.observation, Observation
        ):
            raise InputError("A Scenario takes an OperatingModel and an Observation.")
        years = whole_number("years", self.years, at_least=2, at_most=1000)
        vars(self)["years"] = years
        vars(self)["burn_in"] = whole_number("burn_in", self.burn_in, at_least=0, at_most=years - 2)
        number("implementation_cv", self.implementation_cv, at_least=0, at_most=3)
        check("implementation_bias", self.implementation_bias, at_least=0)
        if late := [year for year in self.model.regime_shifts if year > years]:
            raise InputError(f"The regime shift in year {late[0]} is not within 1 to {years}.")


class Task(NamedTuple):
    """One procedure in one scenario, for a block of runs."""

    scenario: Scenario
    procedure: Procedure
    start: Start
    random: RandomStreams


def run(task: Task) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Return each of the `SERIES` as (run, year), and what differs between the runs."""
    scenario, procedure, start, random = task
    fishery = scenario.model.fishery(start.population, random)
    monitor = Monitor(scenario.observation, start, random, scenario.years)
    manager = Manager(procedure, start, random)
    rng, sd = random.stream("implementation"), log_sd(scenario.implementation_cv)
    bias = random.draw("implementation_bias", scenario.implementation_bias)
    # The oldest is the stock that survived the last year of data, or the first that is known.
    states: deque = deque(maxlen=procedure.lag)
    series = np.empty((len(SERIES), scenario.years, random.runs))
    tac, regime, is_F = monitor.last_catch, 1.0, procedure.controls == "F"
    for t in range(scenario.years):
        if times := scenario.model.regime_shifts.get(t + 1):
            fishery.shift(times / regime)
            regime = times
        states.append(stock := fishery.population)
        if t % procedure.interval == 0:
            data = monitor.record(procedure.lag, tac)
            tac, failed = manager.decide(data, states[0] if manager.sees_truth else None)
        year = fishery.year(tac * bias * error(rng, sd, random.runs), is_F=is_F)
        monitor.observe(year)
        biomass = year.ssb, year.ssb / stock.B0, year.ssb / stock.B_MSY
        fishing = year.F, year.F / stock.F_MSY, year.catch, year.catch if is_F else tac
        for row, values in zip(series, (*biomass, *fishing, year.capped, failed), strict=True):
            row[t] = values
    parameters = start.parameters | monitor.parameters | {"implementation_bias": bias}
    return dict(zip(SERIES, series.transpose(0, 2, 1), strict=True)), parameters
