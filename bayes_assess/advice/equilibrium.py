"""Where the draws of a stock with ages settle under constant fishing, without process error."""

from typing import Any

import numpy as np

from bayes_assess.dynamics.age import projection
from bayes_assess.dynamics.age.equilibrium import spawners_and_yields
from bayes_assess.dynamics.age.schedules import Schedules
from bayes_assess.dynamics.age.stock_recruit import equilibrium_recruits
from bayes_assess.dynamics.age.year import log_survivorship


def at(stock: Any, F: np.ndarray, bycatch: bool = True) -> dict[str, np.ndarray]:
    """Return an `AgePopulation`'s equilibrium. The exploitation rate is of all ages' biomass."""
    schedules, level = (
        stock.schedules if bycatch else stock.schedules.all_directed(),
        stock.level_at(F),
    )
    spawners, yields = spawners_and_yields(schedules, level)
    recruits = stock.R0
    if curve := stock.stock_recruit:
        share = equilibrium_recruits(spawners * stock.R0 / stock.B0, curve.steepness, curve.code)
        recruits = recruits * np.maximum(share, 0)
    rates = projection.fishing_at_age(schedules, level)[0]
    Z = schedules.M + (rates if schedules.baranov else -np.log1p(-rates))
    alive = np.exp(log_survivorship(Z.reshape(-1, Z.shape[2]))).reshape(Z.shape) / Z.shape[1]
    biomass = np.sum(alive * stock.weight, axis=(1, 2))
    return {
        "recruits": recruits,
        "ssb": recruits * spawners,
        "total_biomass": recruits * biomass,
        "SPR": spawners / stock.unfished_per_recruit,
        "exploitation_rate": yields / biomass,
        "yield": recruits * yields,
    }


def spr(M: np.ndarray, F: np.ndarray, spawning: np.ndarray) -> np.ndarray:
    """Return spawners per recruit under F (draw, sex, age), over those without fishing."""
    schedules = Schedules.of(True, M, F[:, :, None], 0.0, spawning)
    fished, unfished = (spawners_and_yields(schedules, np.full(len(M), x))[0] for x in (1.0, 0.0))
    return fished / unfished
