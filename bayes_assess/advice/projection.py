"""Projecting every posterior draw under each catch option."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_assess.advice.conditioning import population
from bayes_assess.advice.ensembles import Ensemble, as_ensemble
from bayes_assess.advice.extrapolation import forecast_recruitment
from bayes_assess.advice.outlook import Outlook
from bayes_assess.advice.plan import Options, named_options
from bayes_assess.advice.population import AgePopulation, Population
from bayes_assess.advice.rule_interface import Estimate
from bayes_assess.advice.rules import CCAMLR, ConstantCatch, Rule
from bayes_assess.errors import InputError, InputWarning
from bayes_assess.inference.result import Fit

MAX_VALUES = 40_000_000
#: Each stream of random numbers, so that turning one on does not move another.
_PROCESS, _IMPLEMENTATION, _NEWEST_RECRUITS = range(3)


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    """The future under each option. `draws` has the dimensions (option, draw, year).

    Its years run from the first after the data to the one after the last projected catch, which has
    a biomass but no catch. `ssb`, `total_biomass` and `recruits` are the fit's `ssb`, `biomass`
    and `recruits`. `biomass` is that of status, and so repeats `ssb` if the model has ages. Where
    fishing precedes spawning, `ssb` follows the option, and the fit's last is `ssb_at_previous_F`.
    """

    draws: xr.Dataset
    #: The fits that were projected, and their weights.
    source: Ensemble
    #: The first year in which the options apply.
    first_year: int
    outlook: Outlook
    #: Internal: the draws of each fit that were used.
    draw_rows: Mapping[str, np.ndarray] = field(default_factory=dict)
    #: Why the forecast may mislead.
    cautions: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        """Whether the fits behind it converged."""
        return self.source.converged

    def summary(self) -> pd.DataFrame:
        """Summarise each quantity, by option and year.

        Returns
        -------
        pandas.DataFrame
            ``stock, option, quantity, year, mean, q2.5, q50, q97.5``. The mean of `capped` is the
            share of draws that could not supply the catch.
        """
        tables = []
        for quantity, draws in self.draws.data_vars.items():
            values = draws.to_numpy().astype(float)
            levels = np.quantile(values, [0.025, 0.5, 0.975], axis=1).reshape(3, -1)
            table = draws.mean("draw").to_dataframe(name="mean").reset_index()
            table.insert(1, "quantity", quantity)
            table[["q2.5", "q50", "q97.5"]] = levels.T
            tables.append(table.dropna(subset="mean"))
        return self.source.flagged(pd.concat(tables))

    def __repr__(self) -> str:
        years, options = self.draws["year"].to_numpy(), self.draws["option"].to_numpy().tolist()
        return f"<Projection to {years[-1]} of {self.draws.sizes['draw']} draws under {options}>"


def checked_projection(given: object) -> Projection:
    """Return the result of `project`, or the projection within that of `advise`."""
    if not isinstance(projection := getattr(given, "projection", given), Projection):
        raise InputError(
            f"This takes the result of project or advise, not a {type(given).__name__}."
        )
    return projection


def project(
    fit: Fit | Ensemble,
    options: Options,
    years: int = 10,
    **settings: Any,
) -> Projection:
    """Project every posterior draw for `years` under each option, with the same random numbers.

    A harvest rule's first year has the one catch of `catch_advice`. After that it sees each draw's
    true state, as a constant F always does, so its risk is understated: test it in a closed loop
    too.

    Parameters
    ----------
    fit : Fit or Ensemble
        A fit of one stock, or an ensemble of them.
    options : list or mapping
        Each is a constant catch, in the unit of the catch, or a rule from `bayes_assess.rules`. A
        mapping names them.
    years : int, optional
        The number of years of catch to project.
    **settings
        What every option shares, with its default:

        - ``interim=()``: the catch, or a list of them, of the years between the data and the first
          advice.
        - ``implementation_cv=0, implementation_bias=1``: the catch taken is the catch set, times a
          lognormal error with this CV and mean.
        - ``process_error=True, autocorrelation=None``: process error continues from each draw's
          last, by default with the fitted autocorrelation.
        - ``recruitment_years=None``: a number of recent years, or a first and last. Future
          recruitment has their mean and spread, whatever the spawning biomass. By default it is
          that of the reference points.
        - ``draws=None, seed=None``: by default every draw is used once, with the seed of the fit.
          More draws repeat them.

    Returns
    -------
    Projection
        The draws of each quantity, by option and year.

    Examples
    --------
    >>> projection = ba.project(fit, [20, ba.rules.ConstantF()], years=5)
    >>> projection.draws["option"].values.tolist()
    ['Catch 20', 'F_MSY']
    """
    projector = Projector(fit, Outlook.given(years=years, **settings))
    return projector.warned().project(options)


class Projector:
    """Holds the stock after the interim years, so that many options can be tried cheaply."""

    def __init__(self, fit: Fit | Ensemble, outlook: Outlook, stream: int = 0) -> None:
        """Different values of `stream` get independent random numbers from one seed."""
        self.source, self.outlook = as_ensemble(fit), outlook
        fits = self.source.fits
        self.rows = self.source.draw_rows(outlook.draws)
        self.size = sum(map(len, self.rows.values()))
        seed = next(iter(fits.values())).settings.seed if outlook.seed is None else outlook.seed
        self._seeds = [(seed, stream, member) for member in range(len(self.rows))]
        self._check_size(1)
        self._ccamlr: dict[CCAMLR, tuple[float, float]] = {}
        self.starts: list[Population] = []
        self._interim: list[list[dict[str, np.ndarray]]] = []
        for member, (name, rows) in enumerate(self.rows.items()):
            rng = self._rng(member, 0, _NEWEST_RECRUITS) if outlook.process_error else None
            future = outlook.autocorrelation, outlook.recruitment_years, rng
            stock, records = population(fits[name], rows, *future), []
            for catch in outlook.interim:
                stock, record = self._year(stock, ConstantCatch(catch), member, exact=True)
                records.append(record)
            self.starts.append(stock)
            self._interim.append(records)
        self.estimate = Estimate(self.starts, self.starts[0].year - len(outlook.interim))
        self.cautions: tuple[str, ...] = ()

    def warned(self) -> "Projector":
        """Warn of any fit whose forecast recruitment is far from its recent past."""
        self.cautions = tuple(
            f"In '{name}': " * (len(self.source.fits) > 1) + check.advice
            for name in self.rows
            for check in forecast_recruitment(
                self.source.fits[name], self.outlook.recruitment_years
            )
            if not check.passed
        )
        for sentence in self.cautions:
            warnings.warn(sentence, InputWarning, stacklevel=3)
        return self

    def project(self, options: Options) -> Projection:
        """Run each option."""
        named = named_options(options)
        self._check_size(len(named))
        runs = [self.run(self._resolved(rule)) for rule in named.values()]
        draws = xr.concat(runs, "option").assign_coords(option=list(named))
        first = self.starts[0].year
        return Projection(draws, self.source, first, self.outlook, self.rows, self.cautions)

    def run(self, rule: Rule, starts: Sequence[Population] = ()) -> xr.Dataset:
        """Return the draws under one rule, as (draw, year), perhaps from other `starts`."""
        rule = rule.informed_by(self.estimate)
        parts, buffer, advised = [], self.buffer(rule), float(rule.advised_catch(self.estimate)[0])
        for member, stock in enumerate(starts or self.starts):
            records = list(self._interim[member])
            for year in range(self.outlook.years):
                if year or rule.sets_F:
                    following, record = self._year(stock, rule, member, buffer)
                else:
                    following, record = self._year(stock, ConstantCatch(advised), member)
                    record["catch_before_rule"] = rule.catch_before_rule(stock)
                stock = following
                records.append(record)
            unknown = np.full(stock.B0.shape, np.nan)
            last = {"biomass": stock.biomass, **stock.details(None)}
            records.append(dict.fromkeys(records[0], unknown) | last)
            part = {key: np.column_stack([year[key] for year in records]) for key in records[0]}
            if isinstance(stock, AgePopulation):
                part["ssb"] = part["biomass"]
            part["depletion"] = part["biomass"] / stock.B0[:, None]
            part["B_over_BMSY"] = part["biomass"] / stock.B_MSY[:, None]
            # Rounding must not decide whether fishing at F_MSY is overfishing.
            part["F_over_FMSY"] = np.round(part["F"] / stock.F_MSY[:, None], 8)
            for name, limit in stock.limits.items():
                part[name] = np.round(part["F" if name.startswith("F") else "biomass"] / limit, 8)
            parts.append(part)
        shared = [key for key in parts[0] if all(key in part for part in parts)]
        return xr.Dataset(
            {key: (("draw", "year"), np.concatenate([p[key] for p in parts])) for key in shared},
            coords={"year": np.arange(stock.year - len(records) + 1, stock.year + 1)},
        )

    def _year(
        self, stock: Population, rule: Rule, member: int, buffer: float = 1, exact: bool = False
    ) -> tuple[Population, dict[str, np.ndarray]]:
        outlook, advised = self.outlook, buffer * rule.catch_after_rule(stock)
        cv, bias = (0, 1) if exact else (outlook.implementation_cv, outlook.implementation_bias)
        sd = np.sqrt(np.log1p(cv**2))
        if (sd, bias, buffer) == (0, 1, 1):
            F = rule.applied_F(stock)
        else:
            errors = self._rng(member, stock.year, _IMPLEMENTATION).standard_normal(advised.size)
            F = stock.F_for(advised * bias * np.exp(sd * errors - sd**2 / 2))
        rng = self._rng(member, stock.year, _PROCESS) if outlook.process_error else None
        following, year = stock.advance(F, rng)
        catches = {"catch_before_rule": rule.catch_before_rule(stock), "catch_after_rule": advised}
        return following, year._asdict() | catches | stock.details(F)

    def _rng(self, member: int, year: int, stream: int) -> np.random.Generator:
        return np.random.default_rng([*self._seeds[member], year, stream])

    def buffer(self, rule: Rule) -> float:
        """One draw has no quantile, so a rule keeps the buffer that today's uncertainty gives."""
        if rule.quantile == 0.5:
            return 1
        low, median = np.quantile(self.estimate.draws(rule.catch_before_rule), [rule.quantile, 0.5])
        return float(low / median) if median else 1

    def _resolved(self, rule: Rule | CCAMLR) -> Rule:
        if isinstance(rule, Rule):
            return rule
        return ConstantCatch(min(self.ccamlr_catches(rule)))

    def ccamlr_catches(self, rule: CCAMLR) -> tuple[float, float]:
        """Return the catch that meets the depletion criterion, and that for escapement."""
        if rule not in self._ccamlr:
            self._ccamlr[rule] = self._ccamlr_catches(rule)
        return self._ccamlr[rule]

    def _ccamlr_catches(self, rule: CCAMLR) -> tuple[float, float]:
        long = Projector(self.source, self.outlook.replace(years=rule.years))

        def depletion(catch: float) -> np.ndarray:
            draws = long.run(ConstantCatch(catch))["depletion"]
            return draws.sel(year=slice(long.starts[0].year, None)).to_numpy()

        return (
            long.largest(lambda c: np.mean(depletion(c).min(axis=1) < rule.limit) <= rule.risk),
            long.largest(lambda c: np.median(depletion(c)[:, -1]) >= rule.target),
        )

    def largest(self, acceptable: Callable[[float], Any]) -> float:
        """Return the largest acceptable constant catch, as `largest_acceptable` does."""
        catches = np.concatenate([stock.catch_at(stock.F_MSY) for stock in self.starts])
        guess = float(np.median(catches)) or float(np.median(self.starts[0].B0))
        return largest_acceptable(acceptable, guess)

    def _check_size(self, options: int) -> None:
        years = self.outlook.years + len(self.outlook.interim) + 1
        if options * self.size * years * 9 > MAX_VALUES:
            raise InputError(
                f"{options} options × {self.size:,} draws × {years} years is over the limit of "
                f"{MAX_VALUES // 9:,}. Set draws to a smaller number."
            )


def largest_acceptable(acceptable: Callable[[float], Any], guess: float) -> float:
    """Return, to 0.1%, where `acceptable` turns false. That may be zero, or infinite."""
    if not acceptable(0.0):
        return 0.0
    low, high = 0.0, guess
    while acceptable(high):
        low, high = high, 2 * high
        if high > 1e4 * guess:
            return np.inf
    while high - low > 1e-3 * high and high > 1e-6 * guess:
        middle = (low + high) / 2
        low, high = (middle, high) if acceptable(middle) else (low, middle)
    return low
