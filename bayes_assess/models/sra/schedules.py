"""The schedules at age that an SRA takes from its biology, and what follows from their draws."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_assess.biology import Biology, PerRecruit, StockRecruit, logistic
from bayes_assess.models.parameters import Parameter

if TYPE_CHECKING:
    import xarray as xr

    from bayes_assess.dynamics.age.schedules import Schedules
    from bayes_assess.models.sra.model import SRA


def spawning_maturity(biology: Biology) -> np.ndarray:
    """Return maturity without age 0, whose recruits come from the same year's spawners."""
    return biology.maturity * (biology.age > 0)


def mortality_pattern(biology: Biology) -> np.ndarray:
    """Return M at age as a multiple of its mean over mature ages."""
    pattern = np.ones(biology.age.size) if biology.M is None else biology.M
    return pattern / np.average(pattern, weights=biology.maturity)


def fixed_selectivity(biology: Biology) -> np.ndarray:
    """Return the biology's selectivity, or else its maturity, scaled to a peak of 1."""
    given = biology.maturity if biology.selectivity is None else biology.selectivity
    return given / given.max()


def of_draws(
    biology: Biology,
    M: np.ndarray,
    selectivity: np.ndarray,
    baranov: bool,
    spawning_time: float = 0,
) -> "Schedules":
    """Return the schedules for each draw of M. `selectivity` is (fleet, age), perhaps by draw."""
    from bayes_assess.dynamics.age.schedules import (
        Schedules,  # it loads Numba, which `check` does without
    )

    timing = np.full(biology.age.size, spawning_time)
    spawning = [biology.weight * spawning_maturity(biology), timing, timing]
    M = M[:, None, None] * mortality_pattern(biology)
    return Schedules.of(baranov, M, selectivity[..., None, :, :], biology.weight, spawning)


def max_rate(model: "SRA") -> float:
    """Return the highest rate that a fleet may have, in the terms of the catch equation."""
    limit = model.options["max_harvest_rate"]
    return float(-np.log1p(-limit) if model.options["catch_equation"] == "baranov" else limit)


def typical_msy(
    biology: Biology, parameters: Sequence[Parameter], options: Mapping[str, Any]
) -> dict[str, float]:
    """Return F_MSY and B_MSY/B0 at the centre of the priors, for the fleets' mean selectivity."""

    def typical(name: str) -> np.ndarray:
        return np.array([parameter.typical for parameter in parameters if parameter.name == name])

    selectivity = fixed_selectivity(biology)
    if (midpoint := typical("age_at_selection")[:, None]).size:
        curves = logistic(biology.age, midpoint=midpoint, width=typical("selection_width")[:, None])
        selectivity = curves.mean(axis=0)
    table = _per_recruit(biology, typical("M"), selectivity[None], options)
    found = table.msy(StockRecruit(typical("steepness"), options["recruitment"]))
    return {name: found[name].item() for name in ("F_MSY", "B_MSY")}


def _per_recruit(
    biology: Biology, M: np.ndarray, selectivity: np.ndarray, options: Mapping[str, Any]
) -> PerRecruit:
    return PerRecruit(
        M=M[:, None] * mortality_pattern(biology),
        weight=biology.weight,
        maturity=spawning_maturity(biology),
        selectivity=selectivity / selectivity.max(axis=1, keepdims=True),
        catch_equation=options["catch_equation"],
    )


def yield_curve(model: "SRA", posterior: "xr.Dataset") -> tuple[np.ndarray, np.ndarray]:
    """Return a grid of depletions, and equilibrium yield on it for up to 400 draws."""
    every = slice(None, None, 1 + posterior["B0"].size // 401)

    def draws(name: str) -> np.ndarray:
        values = posterior[name].to_numpy()
        return values.reshape(-1, *values.shape[2:])[every]

    biology, rates = model.biology, draws("fleet_F")[:, np.flatnonzero(model.stock.catch)[-1]]
    by_fleet = draws("selectivity") if "selectivity" in posterior else fixed_selectivity(biology)
    selectivity = (rates[:, :, None] * by_fleet).sum(axis=1)
    table = _per_recruit(biology, draws("M"), selectivity, model.options)
    curve, B0 = StockRecruit(draws("steepness"), model.options["recruitment"]), draws("B0")
    highest = np.minimum(table.F_crash(curve), max_rate(model))
    state = table.equilibrium(np.linspace(1, 0, 80)[:, None] ** 3 * highest, curve)
    grid = np.linspace(0, 1, 101)
    # Where no allowed F takes a stock so low, its curve runs straight to the origin.
    pairs = zip(state["ssb"].T, state["catch"].T, strict=True)
    return grid, B0[:, None] * [np.interp(grid, np.r_[0, x], np.r_[0, y]) for x, y in pairs]


def cautions(model: "SRA", posterior: "xr.Dataset") -> list[str]:
    """Say where the result rests on the limit to the harvest rate, or on the prior on B0."""
    limit, sentences = model.options["max_harvest_rate"], []
    highest = posterior["fleet_F"].max(posterior["fleet_F"].dims[2:])
    if (share := float((highest > 0.9 * max_rate(model)).mean())) >= 0.05:
        sentences.append(
            f"In {share:.0%} of the draws a catch takes nearly the most that the model allows, "
            f"{limit:.0%} of the selected fish. The lower end of the stock's size rests on that "
            "limit, max_harvest_rate."
        )
    if (share := float(posterior["F_MSY_at_limit"].mean())) >= 0.05:
        sentences.append(
            f"In {share:.0%} of the draws yield still rises at the highest harvest rate allowed, "
            "so F_MSY is that limit. F/F_MSY and the OFL are then poor guides to a safe catch."
        )
    median, high = np.quantile(posterior["B0"], [0.5, 0.975])
    if high > 3 * median:
        sentences.append(
            "Nothing in the data caps the size of the stock: the interval of B0 reaches "
            f"{high / median:.1f} times its median. The upper ends of B0, MSY and the OFL follow "
            "the prior on B0, so do not use their means."
        )
    return sentences
