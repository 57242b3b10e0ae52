"""Where a simulated stock settles under constant fishing and no noise."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_assess.advice.population import AgePopulation, Population
from bayes_assess.dynamics.age.equilibrium import spawners_and_yields
from bayes_assess.dynamics.age.msy import msy_levels
from bayes_assess.dynamics.age.stock_recruit import CONSTANT


def settled(stock: AgePopulation, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return equilibrium spawning biomass and landings."""
    ssb, landings = spawners_and_yields(stock.schedules, level)
    recruits = stock.R0
    if stock.stock_recruit is not None:
        recruits = recruits * stock.stock_recruit.equilibrium(ssb * stock.R0 / stock.B0)
    return recruits * ssb, recruits * landings


def with_msy(stock: AgePopulation) -> AgePopulation:
    """Return the stock with the B_MSY and F_MSY of its own schedules."""
    curve, unfished = stock.stock_recruit, stock.B0 / stock.R0
    shape = (curve.steepness.copy(), curve.code) if curve else (np.ones(unfished.size), CONSTANT)
    level = msy_levels(stock.schedules, stock.highest_level, unfished, *shape)
    return replace(stock, B_MSY=settled(stock, level)[0], F_MSY=stock.F_at(level), _known={})


def curve(stock: Population, F: np.ndarray) -> pd.DataFrame:
    """Return ``F, ssb, catch``: the medians over runs of the equilibrium at each F."""
    rows = []
    if isinstance(stock, AgePopulation):
        for rate in F:
            level = stock.level_at(np.full(stock.B0.shape, rate))
            rows.append(np.median(settled(stock, level), axis=1))
    else:
        grid = np.linspace(1, 1e-4, 400)
        rates = np.maximum.accumulate([stock.F_depletion(depletion) for depletion in grid]).T
        ssb = np.median(
            [B0 * np.interp(F, r, grid, right=0) for B0, r in zip(stock.B0, rates, strict=True)],
            axis=0,
        )
        rows = list(np.column_stack([ssb, F * ssb]))
    return pd.DataFrame(rows, columns=["ssb", "catch"]).assign(F=F)[["F", "ssb", "catch"]]
