"""A year in which fleets take catches of their own."""

import numpy as np

from bayes_assess.advice.population import AgePopulation, Population, Year
from bayes_assess.advice.targets import FleetCatches
from bayes_assess.dynamics.age import projection
from bayes_assess.dynamics.age.schedules import Schedules
from bayes_assess.errors import InputError, check_all_known

_SWEEPS = 100


def advance(
    stock: Population, option: FleetCatches, errors: np.ndarray, rng: np.random.Generator | None
) -> tuple[AgePopulation, Year]:
    """Fish for a year. Each draw's catches are those of the `option` times its `errors`."""
    if not isinstance(stock, AgePopulation):
        raise InputError("Separate catches for fleets need a model with ages. Give their total.")
    check_all_known("fleet", option.catches, stock.fleets)
    fishing, capped = _fishing(stock, option, errors)
    level = np.ones(stock.B0.shape)
    following, ssb, catch = stock.advance_at(level, fishing, rng, own_mix=True)
    F = projection.measure(projection.F, fishing, level, stock.numbers)
    return following, Year(ssb, catch, F, capped)


def _fishing(
    stock: AgePopulation, option: FleetCatches, errors: np.ndarray
) -> tuple[Schedules, np.ndarray]:
    """Solve for each fleet's rate in turn, given the others', until none moves."""
    usual, names = stock.schedules, np.array(stock.fleets)
    targets = []
    for fleet, catch in option.catches.items():
        if catch and not usual.selectivity[:, :, names == fleet].any():
            raise InputError(
                f"'{fleet}' has not fished in the years that give the pattern of fishing, so it "
                "cannot take a catch. State other selectivity_years."
            )
        targets.append((projection.CATCH, names == fleet, catch * errors))
    if option.F is not None:
        if not (others := (usual.directed > 0) & ~np.isin(names, list(option.catches))).any():
            raise InputError(f"'{option.name}' leaves no directed fleet to make up its F.")
        targets.append((projection.F, others, option.F * errors))
    rates = np.where(usual.directed, stock.level_at(stock.recent_F)[:, None], 1.0)
    for _ in range(_SWEEPS):
        before, capped = rates.copy(), np.zeros(len(rates), dtype=bool)
        for what, moved, wanted in targets:
            trial = _scaled(usual, np.where(moved, 1, rates))._replace(
                landed=usual.landed * moved[:, None], directed=moved.astype(float)
            )
            peak = np.maximum(trial.peak_selectivity, 1e-9 * usual.peak_selectivity)
            highest = stock.highest_level * usual.peak_selectivity / peak
            level = projection.level_for(what, trial, wanted, highest, stock.numbers)
            rates[:, moved], capped = np.minimum(level, highest)[:, None], capped | np.isinf(level)
        if np.allclose(rates, before, rtol=1e-8, atol=0):
            break
    return _scaled(usual, rates).all_directed(), capped


def _scaled(schedules: Schedules, rates: np.ndarray) -> Schedules:
    return schedules._replace(selectivity=schedules.selectivity * rates[:, None, :, None])
