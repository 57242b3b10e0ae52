"""Where a simulated stock settles under constant fishing and no noise."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_assess.advice.population import AgePopulation, Population, Schedules
from bayes_assess.dynamics import forward
from bayes_assess.dynamics.fishing_year import fish

_GOLDEN = (np.sqrt(5) - 1) / 2


def per_recruit(stock: Schedules, level: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return numbers, spawning biomass and landings for each recruit."""
    ones, half = np.ones(stock.M.shape), np.exp(-stock.M / 2)
    weight, prop_f, prop_m = np.moveaxis(stock.spawning, 1, 0)
    spawning = weight * np.exp(-prop_m * stock.M[:, 0]), prop_f.copy()
    escape = fish(level, ones, half, tuple(stock), spawning)[0]
    survival = half**2 * escape
    numbers = ones / stock.M.shape[1]
    numbers[..., 1:] *= np.cumprod(survival[..., :-1], axis=2)
    numbers[..., -1] /= 1 - survival[..., -1]
    ssb = fish(level, numbers, half, tuple(stock), spawning)[2]
    return numbers, ssb, forward.measure(forward.CATCH, level, numbers, tuple(stock))


def settled(stock: AgePopulation, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return equilibrium spawning biomass and landings."""
    _, ssb, landings = per_recruit(stock.schedules, level)
    recruits = stock.R0
    if stock.stock_recruit is not None:
        recruits = recruits * stock.stock_recruit.equilibrium(ssb * stock.R0 / stock.B0)
    return recruits * ssb, recruits * landings


def with_msy(stock: AgePopulation) -> AgePopulation:
    """Return the stock with its own B_MSY and F_MSY, by golden-section search on ln level."""
    landed = stock.schedules.landed * stock.schedules.directed
    directed = replace(stock, schedules=stock.schedules._replace(landed=landed))
    high = np.log(stock.highest_level)
    low = high - 9
    inner = high - _GOLDEN * (high - low)
    best = settled(directed, np.exp(inner))[1]
    for _ in range(20):
        trial = low + high - inner
        value = settled(directed, np.exp(trial))[1]
        better = (value > best) | ((value == best) & (trial < inner))  # a collapse yields nothing
        inner, worse = np.where(better, trial, inner), np.where(better, inner, trial)
        low, high = np.where(worse < inner, worse, low), np.where(worse < inner, high, worse)
        best = np.maximum(best, value)
    level = np.exp(inner)
    F_MSY = forward.measure(forward.F, level, stock.numbers, tuple(stock.schedules))
    return replace(stock, B_MSY=settled(stock, level)[0], F_MSY=F_MSY, _known={})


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
