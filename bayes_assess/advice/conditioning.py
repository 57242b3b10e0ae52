"""From the posterior of each model family to a `Population`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_assess.advice import stated_years
from bayes_assess.advice.plan import check_stated_years
from bayes_assess.advice.population import (
    AgePopulation,
    BiomassPopulation,
    Noise,
    OwnBiology,
    Population,
)
from bayes_assess.advice.summary import single_stock
from bayes_assess.biology.agreed import ESTIMATED, RATIOS
from bayes_assess.biology.periods import Period, places
from bayes_assess.biology.stock_recruit import StockRecruit
from bayes_assess.dynamics.age.schedules import Schedules, highest_levels
from bayes_assess.dynamics.production.step import surplus
from bayes_assess.errors import InputError
from bayes_assess.inference.result import Fit
from bayes_assess.models.sra import schedules as sra_schedules


def population(
    fit: Fit,
    rows: np.ndarray | None = None,
    autocorrelation: float | None = None,
    recruitment_years: Period | None = None,
    rng: np.random.Generator | None = None,
    biology_years: Period | None = None,
    selectivity_years: Period | None = None,
) -> Population:
    """Return the stock at the start of the year after the last catch.

    `rows` picks draws, and may repeat them; chains follow one another. `autocorrelation` replaces
    that of the process error, keeping its marginal SD. `recruitment_years` replaces the model's
    own for the future, but not for the reference points. A newest year class that nothing has
    observed is then drawn like the later ones with `rng`, or without it set to their mean.
    """
    family = single_stock(fit).model.family
    if family not in _FAMILIES:
        raise InputError(f"A fit of the {family} model cannot be projected.")
    draws, model = _Draws(fit, rows, autocorrelation), fit.model
    if biology_years or selectivity_years:
        check_stated_years(model)
        draws.changed = stated_years.schedules(model, draws, biology_years, selectivity_years)
        model = stated_years.as_in(model, biology_years, "biology_years")
    points = fit.reference_points
    limits = {RATIOS[name]: points[name] for name in RATIOS.keys() & points.keys() - {*ESTIMATED}}
    stock = replace(_FAMILIES[family](model, draws), limits=dict(sorted(limits.items())))
    if not (period := recruitment_years or fit.model.options.get("recruitment_years")):
        return stock
    if not isinstance(stock, AgePopulation):
        raise InputError(f"recruitment_years needs a model with ages, not the {family} model.")
    recruits = draws["recruits"][:, places(period, fit.model.stock.years)]
    mean, sd = recruits.mean(axis=1), np.log(recruits).std(axis=1, ddof=1)
    numbers, none = stock.numbers.copy(), np.zeros(draws.size)
    if not sees_newest_recruits(fit.model.stock):
        newest = Noise.stationary(none, sd, none, mean_one=True).following(rng).last
        numbers[:, :, 0] = (mean * np.exp(newest) / numbers.shape[1])[:, None]
    last = np.log(numbers[:, :, 0].sum(axis=1) / mean)
    noise = draws.noise(last, sd, mean_one=True, fitted=none)
    return replace(stock, numbers=numbers, mean_recruits=mean, noise=noise)


def sees_newest_recruits(stock: Any) -> bool:
    """Say whether a survey has the first age in the year after the last catch."""
    return any(
        series.kind in ("numbers", "ages")
        and (series.years[-1], series.bins[0]) == (stock.years[-1] + 1, stock.ages[0])
        and not np.isnan(series.values[-1, 0])
        for series in getattr(stock, "series", ())
    )


class _Draws:
    """Hands out each variable with the chosen draws on its first axis."""

    def __init__(self, fit: Fit, rows: np.ndarray | None, autocorrelation: float | None) -> None:
        self._posterior, self._autocorrelation = fit.posterior, autocorrelation
        self._rows = np.arange(fit.posterior["F_MSY"].size) if rows is None else rows
        self._year = int(fit.model.stock.years[-1]) + 1
        self.size = len(self._rows)
        #: Variables that stand in for the fit's.
        self.changed: dict[str, np.ndarray] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._posterior

    def __getitem__(self, name: str) -> np.ndarray:
        if name in self.changed:
            return self.changed[name]
        values = self._posterior[name].to_numpy()
        return values.reshape(-1, *values.shape[2:])[self._rows].astype(float)

    def get(self, name: str, default: Any) -> np.ndarray:
        return self[name] if name in self._posterior else self.spread(default, *np.shape(default))

    def spread(self, values: Any, *shape: int) -> np.ndarray:
        return np.array(np.broadcast_to(values, (self.size, *shape)), dtype=float, order="C")

    def recent(self, name: str, count: int) -> tuple[np.ndarray, ...]:
        """Return the last `count` years. Any before the first are like the first."""
        years = list(self[name].T.copy())
        return tuple((years[:1] * count + years)[-count:])

    def final(self, name: str) -> np.ndarray:
        """Return the last year alone, without copying the others."""
        values = self._posterior[name].to_numpy()[:, :, -1]
        return values.reshape(-1, *values.shape[2:])[self._rows]

    def noise(
        self, last: np.ndarray, sd: np.ndarray, *, mean_one: bool, fitted: np.ndarray | None = None
    ) -> Noise:
        fitted = self.get("recruitment_autocorrelation", 0.0) if fitted is None else fitted
        chosen = fitted if self._autocorrelation is None else self.spread(self._autocorrelation)
        return Noise.stationary(last, sd, chosen, mean_one=mean_one)

    def common(self, unfished: str) -> dict[str, Any]:
        return {
            "year": self._year,
            "B0": self[unfished],
            "B_MSY": self["B_MSY"],
            "F_MSY": self["F_MSY"],
            "recent_F": self.recent("F", 2)[0],
        }


def _production(model: Any, draws: _Draws) -> Population:
    (before, now), curve = draws.recent("depletion", 2), (draws["r"], draws["shape"])
    common, sd = draws.common("K"), draws.get("process_sd", 0.0)
    expected = before * (1 - common["recent_F"]) + surplus(before, *curve)
    noise = draws.noise(np.log(now / expected) * (sd > 0), sd, mean_one=False)
    return BiomassPopulation(**common, M=None, noise=noise, depletions=(now,), curve=curve)


def _dbsra(model: Any, draws: _Draws) -> Population:
    none = np.zeros(draws.size)
    return BiomassPopulation(
        **draws.common("K"),
        M=draws["M"],
        noise=draws.noise(none, none, mean_one=False),
        depletions=draws.recent("depletion", model.options["age_at_maturity"]),
        curve=(draws["F_MSY"], draws["B_MSY"] / draws["K"]),
        is_dbsra=True,
    )


def _sra(model: Any, draws: _Draws) -> Population:
    biology, baranov = model.biology, model.options["catch_equation"] == "baranov"
    selectivity = draws.get("selectivity", sra_schedules.fixed_selectivity(biology)[None])
    # As for the reference points, the fleets keep the mix of the last year that had a catch.
    rates = draws["fleet_F"][:, np.flatnonzero(model.stock.catch)[-1]]
    pattern = (rates / rates.max(axis=1, keepdims=True))[:, :, None] * selectivity
    M, varies = draws["M"], model.options["recruitment_error"]
    last = np.log(draws.final("year_class_strength")) if varies else np.zeros(draws.size)
    lag = int(biology.age[0])
    return AgePopulation(
        **draws.common("B0"),
        M=M,
        noise=draws.noise(last, draws.get("recruitment_sd", 0.0), mean_one=True),
        numbers=draws.spread(draws["final_numbers"][:, None], 1, biology.age.size),
        schedules=sra_schedules.of_draws(biology, M, pattern, baranov),
        highest_level=draws.spread(sra_schedules.max_rate(model)),
        level=rates.max(axis=1),
        R0=draws["R0"],
        stock_recruit=StockRecruit(draws["steepness"], model.options["recruitment"]),
        recruit_age=lag,
        earlier_ssb=draws.recent("ssb", max(lag, 1))[:-1],
        weight=biology.weight,
        fleets=tuple(model.stock.fleets),
    )


def _catch_at_age(model: Any, draws: _Draws) -> Population:
    """Biology and the pattern of fishing are those of the model's recent years.

    But the first year spawns with the biology that the fit gave it, so that the two agree.
    """
    setup, options, ages = model.setup, model.options, model.stock.ages
    biology = _estimated_biology if setup.integrated else _known_biology
    M, recent_M, spawning, weight, own, final_weight = biology(model, draws)
    schedules = Schedules.of(
        options["catch_equation"] == "baranov",
        recent_M,
        draws["recent_F"],
        draws["recent_landed_weight"],
        spawning,
        fbar_weights=setup.averaged,
        directed=~setup.bycatch,
    )
    highest = highest_levels(schedules)
    at_last_F = own[:, 0] * np.exp(-own[:, 1] * draws.final("F_at_age")[:, 0])
    form, curve = options["recruitment"], setup.reference_curve
    stock = AgePopulation(
        **draws.common("B0"),
        M=M,
        noise=_year_classes(draws, walks=form == "random-walk"),
        fleets=tuple(model.stock.fleets),
        numbers=draws.spread(draws.final("numbers_at_age"), model.stock.sexes, ages.size),
        schedules=schedules,
        highest_level=highest,
        level=highest,
        R0=draws["reference_recruits" if options["recruitment_years"] else "R0"],
        stock_recruit=StockRecruit(draws["steepness"], curve) if curve else None,
        weight=weight,
        own_biology=OwnBiology(own, final_weight, at_last_F),
        recruit_age=int(ages[0]),
        earlier_ssb=draws.recent("ssb", max(ages[0], 1))[:-1],
        survival_sd=_survival_sd(model, draws) if options["process_error"] else None,
    )
    return replace(stock, level=stock.level_at(stock.recent_F))


def _known_biology(model: Any, draws: _Draws) -> tuple:
    """Return M; the recent M at age, spawning and weight; and the last spawning and weight."""
    setup, M, weight = model.setup, draws["M"], model.stock.schedules["weight"]
    own = draws.spread(setup.spawning[-1], 3, model.stock.ages.size)
    own[:, 0] *= np.exp(-own[:, 2] * M[:, None] * setup.M_pattern[-1, 0])
    own[:, 2] = 0  # that year's own M before spawning is now in the weight
    at_age = M[:, None, None] * setup.recent(setup.M_pattern)
    return M, at_age, setup.recent(setup.spawning), setup.recent(weight), own, weight[-1]


def _estimated_biology(model: Any, draws: _Draws) -> tuple:
    """As `_known_biology`, for an integrated model. It spawns at the start of the year."""
    recent, final = (
        draws[name][:, None] * np.array([1.0, 0.0, 0.0])[:, None]
        for name in ("recent_fecundity", "final_fecundity")
    )
    return (
        draws["M"],
        draws["recent_M"],
        recent,
        draws["recent_weight"],
        final,
        draws["final_weight"],
    )


def _survival_sd(model: Any, draws: _Draws) -> np.ndarray:
    """Return (draw, age), or one column for all ages. Recruits have an error of their own."""
    if not (names := model.setup.survival_groups):
        return draws["process_sd"][:, None]
    members = [parameter.member for parameter in model.named("process_sd")]
    columns = [
        draws["process_sd"][:, members.index(name)] if name in members else draws["recruitment_sd"]
        for name in names
    ]
    return np.column_stack([np.zeros(draws.size), *columns])


def _year_classes(draws: _Draws, walks: bool) -> Noise:
    if not walks:
        sd = draws["recruitment_sd"]
        return draws.noise(draws.final("recruitment_deviation") - sd**2 / 2, sd, mean_one=True)
    # A walk would drift away from the mean recruitment that the reference points assume. So it
    # returns to that mean, with the spread and autocorrelation of the draw's own history.
    logs = np.log(draws["recruits"] / draws["R0"][:, None])
    past = logs[:, :-1] - logs[:, :-1].mean(axis=1, keepdims=True)
    linked = np.sum(past[:, 1:] * past[:, :-1], axis=1) / np.sum(past**2, axis=1)
    return draws.noise(logs[:, -1], past.std(axis=1), mean_one=True, fitted=linked)


_FAMILIES: dict[str, Callable[[Any, _Draws], Population]] = {
    "production": _production,
    "db-sra": _dbsra,
    "sra": _sra,
    "catch-at-age": _catch_at_age,
}
