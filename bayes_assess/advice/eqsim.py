"""Long simulations of a stock with ages at constant F, as ICES's EqSim defines them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayes_assess.advice.conditioning import population
from bayes_assess.advice.discards import fates
from bayes_assess.advice.eqsim_design import KEPT_YEARS, Design
from bayes_assess.advice.population import AgePopulation, Noise
from bayes_assess.biology import periods
from bayes_assess.biology.stock_recruit import StockRecruit
from bayes_assess.errors import InputError
from bayes_assess.inference.result import Fit

#: Recruitment deviations are cut at this many SDs.
_TRIM = 3
_VARYING = ("biology_years", "selectivity_years")


class Outcome(NamedTuple):
    """The kept years, as (draw, year). Landings are the catch, if that is not split."""

    ssb: np.ndarray
    catch: np.ndarray
    landings: np.ndarray


class Simulator:
    """One fit's draws, with the same random numbers at every F."""

    def __init__(self, fit: Fit, rows: np.ndarray, design: Design, member: int = 0) -> None:
        seed = fit.settings.seed if design.seed is None else design.seed
        rng, size = np.random.default_rng([seed, member]), (design.years, rows.size)
        stock: Any = population(fit, rows)
        period = design.recruitment_years or fit.model.options.get("recruitment_years")
        if not period and (breaks := fit.model.options.get("recruitment_breaks")):
            period = [breaks[-1] + 1, int(fit.model.stock.years[-1])]  # as the model's own points
        #: The breakpoint of the stock-recruit curve, if one had to be fitted here.
        self.hinge: float | None = None
        if stock.stock_recruit is None:
            stock, self.hinge = _with_hockey_stick(fit, rows, stock, period)
        elif period:
            raise InputError(
                "recruitment_years cannot change a stock-recruit curve that was fitted."
            )
        self._stock: AgePopulation = replace(stock, own_biology=None, last_mix=stock.schedules)
        noise = stock.noise
        spread = noise.sd / np.sqrt(1 - noise.autocorrelation**2)
        standard = _autocorrelated(rng, size, noise.autocorrelation).clip(-_TRIM, _TRIM)
        self._deviations = noise.drift / (1 - noise.autocorrelation) + spread * standard
        rho = design.F_autocorrelation
        self._errors = np.exp(design.F_cv / np.sqrt(1 - rho**2) * _autocorrelated(rng, size, rho))
        biology, fishing = (_each_year(fit, rows, design, key) for key in _VARYING)
        self._picks = [rng.integers(len(own), size=size) for own in (biology, fishing)]
        weights = [fates(fit, own, year) for year, own in biology]
        #: Whether landings are known apart from the catch.
        self.is_split = weights[0] is not None
        fields = ("M", "half_survival", "landed", "spawning")
        self._biology = {k: np.stack([getattr(s.schedules, k) for _, s in biology]) for k in fields}
        if self.is_split:
            self._biology["landed"], self._landed = np.stack([own[:2] for own in weights if own], 1)
        self._selectivity = np.stack([own.schedules.selectivity for _, own in fishing])
        self._highest = np.stack([own.highest_level for _, own in fishing])

    def run(self, F: float, error: bool, trigger: float | None) -> Outcome:
        """Fish at F, with or without the advice's error and its cut below a `trigger`."""
        stock, draws, kept = self._stock, np.arange(self._stock.B0.size), []
        none, years = np.zeros(draws.size), len(self._errors)
        for year, (biology, fishing) in enumerate(zip(*self._picks, strict=True)):
            own: Any = {name: values[biology, draws] for name, values in self._biology.items()}
            schedules = stock.schedules._replace(
                **own, selectivity=self._selectivity[fishing, draws]
            )
            given = Noise(self._deviations[year], none, none + 1, none)
            highest = self._highest[fishing, draws]
            stock = replace(stock, schedules=schedules, noise=given, highest_level=highest)
            wanted = np.full(draws.size, F) * (self._errors[year] if error else 1)
            if trigger:
                wanted *= np.minimum(1, stock.biomass / trigger)
            following, ssb, catch = stock.advance_at(stock.level_at(wanted), schedules, None, True)
            if year >= years - KEPT_YEARS:
                landed = self._landed[biology, draws] if self.is_split else None
                kept.append(
                    (ssb, catch, catch if landed is None else stock.taken(following, landed))
                )
            stock = following
        return Outcome(*np.transpose(kept, (1, 2, 0)))


def _autocorrelated(rng: np.random.Generator, size: tuple[int, int], rho: Any) -> np.ndarray:
    """Return stationary AR(1) series (year, draw) with an SD of 1."""
    values = rng.standard_normal(size)
    for year in range(1, len(values)):
        values[year] = rho * values[year - 1] + np.sqrt(1 - rho**2) * values[year]
    return values


def _each_year(fit: Fit, rows: np.ndarray, design: Design, key: str) -> list[tuple[Any, Any]]:
    """Return each year of a period, with the stock under that year's biology or selectivity."""
    if fit.model.family != "catch-at-age":
        return [(None, population(fit, rows))]
    years, period = fit.model.stock.years, getattr(design, key)
    chosen = periods.places(
        min(period, years.size) if isinstance(period, int) else period, years, key
    )
    if key == "selectivity_years":
        setup = fit.model.setup  # type: ignore[attr-defined]
        chosen = chosen[setup.fishing[~setup.bycatch][:, chosen].any(axis=0)]
        if not chosen.size:
            raise InputError("selectivity_years has no year with a directed catch.")
    single: list[Any] = [[int(year)] * 2 for year in years[chosen]]
    return [(year, population(fit, rows, **{key: year})) for year in single]


def _with_hockey_stick(
    fit: Fit, rows: np.ndarray, stock: AgePopulation, period: periods.Period | None
) -> tuple[AgePopulation, float]:
    """Fit each draw's own recruits with a line to a breakpoint, and a plateau beyond it.

    The breakpoint is B_lim, or else the lowest median spawning biomass.
    """
    years, lag = fit.model.stock.years, stock.recruit_age
    ssb, recruits = (
        fit.posterior[name].to_numpy().reshape(-1, years.size + 1)[rows]
        for name in ("ssb", "recruits")
    )
    hinge = fit.reference_points.get("B_lim") or float(np.median(ssb, axis=0).min())
    steps = periods.places(period, years) if period else np.arange(years.size)
    if (steps := steps[steps >= lag]).size < 5:
        raise InputError("A stock-recruit curve needs five year classes whose parents are known.")
    logs = np.log(recruits[:, steps] / np.minimum(1, ssb[:, steps - lag] / hinge))
    residuals = logs - logs.mean(axis=1, keepdims=True)
    rho = np.sum(residuals[:, 1:] * residuals[:, :-1], axis=1) / np.sum(residuals**2, axis=1)
    none = np.zeros(rows.size)
    return replace(
        stock,
        R0=np.exp(logs.mean(axis=1)),
        B0=none + 5 * hinge,  # with a steepness of 1, the hinge is at a fifth of B0
        stock_recruit=StockRecruit(none + 1, "hockey-stick"),
        mean_recruits=None,
        noise=Noise.stationary(none, residuals.std(axis=1, ddof=1), rho, mean_one=False),
    ), hinge
