"""Fishing every posterior draw year by year, and solving for the catch that meets an aim."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy import optimize

from bayes_assess.advice import fleets
from bayes_assess.advice.category3 import Category3
from bayes_assess.advice.conditioning import population
from bayes_assess.advice.ensembles import Ensemble, as_ensemble
from bayes_assess.advice.extrapolation import forecast_recruitment
from bayes_assess.advice.outlook import Outlook
from bayes_assess.advice.plan import Named, Solved
from bayes_assess.advice.population import AgePopulation, Population
from bayes_assess.advice.rule_interface import Estimate
from bayes_assess.advice.rules import CCAMLR, ICES, Rule
from bayes_assess.advice.targets import ConstantCatch, FleetCatches, TACChange, TargetSSB
from bayes_assess.advice.thresholds import unstated
from bayes_assess.data.stock import Stock
from bayes_assess.errors import InputError, InputWarning, whole_number
from bayes_assess.inference.result import Fit

MAX_VALUES = 40_000_000
_SELDOM = 0.1
#: Each stream of random numbers, so that turning one on does not move another.
_PROCESS, _IMPLEMENTATION, _NEWEST_RECRUITS = range(3)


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
        self.check_size(1)
        self._solved: dict[Any, float] = {}
        #: The stock at the start of each interim year and of the first advice, for each member.
        self.path: list[list[Population]] = []
        self.interim: list[list[dict[str, np.ndarray]]] = []
        for member, (name, rows) in enumerate(self.rows.items()):
            rng = self._rng(member, 0, _NEWEST_RECRUITS) if outlook.process_error else None
            future = outlook.autocorrelation, outlook.recruitment_years, rng
            years = outlook.biology_years, outlook.selectivity_years
            stock = population(fits[name], rows, *future, *years)
            self.path.append([stock.with_agreed(fits[name].reference_points)])
            self.interim.append([])
            for given in outlook.interim:
                option = ConstantCatch(given) if isinstance(given, float) else given
                stock, record = self.year(self.path[-1][-1], option, member, exact=True)
                self.path[-1].append(stock)
                self.interim[-1].append(record)
        self.starts = [stocks[-1] for stocks in self.path]
        self.estimate = Estimate(self.starts, self.path[0][0].year)
        self.cautions: tuple[str, ...] = ()

    def warned(self, options: Iterable[Named] = ()) -> "Projector":
        """Warn of recruits or fleets unlike the recent past, too large an interim, or old data."""
        self.cautions = tuple(
            f"In '{name}': " * (len(self.source.fits) > 1) + check.advice
            for name in self.rows
            for check in forecast_recruitment(
                self.source.fits[name], self.outlook.recruitment_years
            )
            if not check.passed
        )
        for year, records in enumerate(zip(*self.interim, strict=True), self.estimate.year):
            if (share := joined(records)["capped"].mean()) > _SELDOM:
                self.cautions += (
                    f"In {share:.0%} of the draws, the stock cannot bear the fishing that is "
                    f"assumed for {year}. Those take as much as they can.",
                )
        stock = self.source.base_fit.model.stock
        for name in _reopened(stock, self.path[0][0]):
            self.cautions += (
                f"'{name}' had no catch in {stock.years[-1]}, but the forecast gives it a share of "
                "the fishing, as in the years before: set selectivity_years = 1 if it has closed.",
            )
        if self.outlook.interim and np.isnan(stock.catch[-1]):
            self.cautions += (
                f"The data end with an unknown catch in {stock.years[-1]}, so the interim year is "
                f"{stock.years[-1] + 1}. To make it {stock.years[-1]}, leave that catch out.",
            )
        for rule in options:
            if isinstance(rule, Category3):
                self.cautions += tuple(
                    own for own in rule.cautions(stock) if own not in self.cautions
                )
        for sentence in self.cautions:
            warnings.warn(sentence, InputWarning, stacklevel=3)
        return self

    def run(self, rule: Rule | FleetCatches, starts: Sequence[Population] = ()) -> xr.Dataset:
        """Return the draws under one rule, as (draw, year), perhaps from other `starts`."""
        parts, buffer, first = [], 1.0, rule
        if isinstance(rule, Rule):
            first = rule = rule.informed_by(self.estimate)
            buffer = self.buffer(rule)
            if not rule.sets_F:
                first = ConstantCatch(self.advised_catch(rule))
        for member, stock in enumerate(starts or self.starts):
            records = list(self.interim[member])
            for year in range(self.outlook.years):
                if year or first is rule or not isinstance(rule, Rule):
                    following, record = self.year(stock, rule, member, buffer)
                else:
                    following, record = self.year(stock, first, member)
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
        return xr.Dataset(
            {key: (("draw", "year"), values) for key, values in joined(parts).items()},
            coords={"year": np.arange(stock.year - len(records) + 1, stock.year + 1)},
        )

    def year(
        self,
        stock: Population,
        rule: Rule | FleetCatches,
        member: int,
        buffer: float = 1,
        exact: bool = False,
    ) -> tuple[Population, dict[str, np.ndarray]]:
        """Fish one member for a year. With `exact`, there is no implementation error."""
        outlook, size = self.outlook, stock.B0.size
        cv, bias = (0, 1) if exact else (outlook.implementation_cv, outlook.implementation_bias)
        sd, errors = np.sqrt(np.log1p(cv**2)), np.full(size, float(bias))
        if sd:
            normal = self._rng(member, stock.year, _IMPLEMENTATION).standard_normal(size)
            errors *= np.exp(sd * normal - sd**2 / 2)
        rng = self._rng(member, stock.year, _PROCESS) if outlook.process_error else None
        following: Population
        if isinstance(rule, FleetCatches):
            following, year = fleets.advance(stock, rule, errors, rng)
            before = advised = year.catch / errors
        else:
            before, advised = rule.catch_before_rule(stock), buffer * rule.catch_after_rule(stock)
            is_exact = (sd, bias, buffer) == (0, 1, 1)
            F = rule.applied_F(stock) if is_exact else stock.F_for(advised * errors)
            following, year = stock.advance(F, rng)
        catches = {"catch_before_rule": before, "catch_after_rule": advised}
        return following, year._asdict() | catches | stock.details(following)

    def after(
        self, stocks: Sequence[Population], rule: Rule | FleetCatches
    ) -> tuple[list[Population], dict[str, np.ndarray]]:
        """Fish every member for a year, exactly. Return them, and that year's draws together."""
        years = [self.year(stock, rule, i, exact=True) for i, stock in enumerate(stocks)]
        return [stock for stock, _ in years], joined([record for _, record in years])

    def _rng(self, member: int, year: int, stream: int) -> np.random.Generator:
        return np.random.default_rng([*self._seeds[member], year, stream])

    def buffer(self, rule: Rule) -> float:
        """One draw has no quantile, so a rule keeps the buffer that today's uncertainty gives."""
        if rule.quantile == 0.5:
            return 1
        low, median = np.quantile(self.estimate.draws(rule.catch_before_rule), [rule.quantile, 0.5])
        return float(low / median) if median else 1

    def catch_draws(self, rule: Rule) -> np.ndarray:
        """Return the catches whose `quantile` an informed rule advises for the first year."""
        B_lim = rule.point("B_lim", self.starts[0]) if isinstance(rule, ICES) else None
        if not (isinstance(rule, ICES) and B_lim):
            return rule.catch_draws(self.estimate)[0]
        # Here the future is simulated, so the step leaves exactly the even chance that it should.
        draws = rule.ramped_draws(self.estimate)[0]
        return draws * min(1, self.solved_catch(TargetSSB(B_lim)) / (np.median(draws) or 1))

    def advised_catch(self, rule: Rule) -> float:
        """Return the one catch that a rule advises for the first year."""
        return float(np.quantile(self.catch_draws(rule.informed_by(self.estimate)), rule.quantile))

    def resolved(self, option: Named) -> Rule | FleetCatches:
        """Turn an option that needs the whole assessment into its constant catch."""
        if not isinstance(option, Solved):
            return option
        if np.isinf(catch := self.solved_catch(option)):
            raise InputError(f"'{option.name}' sets no catch: none brings the stock so low.")
        return ConstantCatch(catch)

    def solved_catch(self, option: Solved) -> float:
        """Return that catch, which is infinite if none is too large."""
        if isinstance(option, Category3):
            return float(option.worked_out(self.source.base_fit.model.stock)["advice"][0])
        if isinstance(option, TACChange):
            if self.outlook.tac is None:
                raise InputError(f"'{option.name}' needs tac, the TAC in force.")
            return self.outlook.tac * (1 + option.change)
        if option not in self._solved:
            is_target = isinstance(option, TargetSSB)
            solve: Any = self._catch_for_target if is_target else self._ccamlr_catch
            self._solved[option] = solve(option)
        return self._solved[option]

    def _catch_for_target(self, option: TargetSSB) -> float:
        first, target = self.starts[0].year, option.ssb
        years = whole_number(
            f"The years from {first} to '{option.name}'",
            (option.year or first + 1) - first,
            at_least=1,
            at_most=100,
        )
        points = self.source.base_fit.reference_points
        if isinstance(target, str) and target not in ("B_MSY", *points):
            raise unstated(option.name)

        def excess(catch: float) -> float:
            stocks = self.starts
            for _ in range(years):
                stocks = self.after(stocks, ConstantCatch(catch))[0]
            level: Any = points.get(target, target)  # type: ignore[arg-type]
            ratios = [s.biomass / (s.B_MSY if level == "B_MSY" else level) for s in stocks]
            return float(np.median(np.concatenate(ratios))) - 1

        if excess(0) <= 0:
            return 0.0
        most = self.estimate.draws(lambda stock: stock.catch_at(np.full(stock.B0.shape, np.inf)))
        high = float(most.max())
        return np.inf if excess(high) > 0 else optimize.brentq(excess, 0, high, xtol=1e-9 * high)

    def _ccamlr_catch(self, rule: CCAMLR) -> float:
        """Return the lower of the catches that meet the criteria of depletion and escapement."""
        long = Projector(self.source, self.outlook.replace(years=rule.years))

        def depletion(catch: float) -> np.ndarray:
            draws = long.run(ConstantCatch(catch))["depletion"]
            return draws.sel(year=slice(long.starts[0].year, None)).to_numpy()

        return min(
            long.largest(lambda c: np.mean(depletion(c).min(axis=1) < rule.limit) <= rule.risk),
            long.largest(lambda c: np.median(depletion(c)[:, -1]) >= rule.target),
        )

    def largest(self, acceptable: Callable[[float], Any]) -> float:
        """Return the largest acceptable constant catch, as `largest_acceptable` does."""
        catches = np.concatenate([stock.catch_at(stock.F_MSY) for stock in self.starts])
        guess = float(np.median(catches)) or float(np.median(self.starts[0].B0))
        return largest_acceptable(acceptable, guess)

    def check_size(self, options: int) -> None:
        """Refuse a projection of so many options if it would not fit in memory."""
        years = self.outlook.years + len(self.outlook.interim) + 1
        if options * self.size * years * 9 > MAX_VALUES:
            raise InputError(
                f"{options} options × {self.size:,} draws × {years} years is over the limit of "
                f"{MAX_VALUES // 9:,}. Set draws to a smaller number."
            )


def _reopened(data: Stock, stock: Population) -> list[str]:
    """Name the fleets that stopped in the last year, while others fished, and would fish again."""
    if not (isinstance(stock, AgePopulation) and data.catch[-1] > 0):
        return []
    return [
        name
        for i, name in enumerate(stock.fleets)
        if name in data.fleets
        and data.fleets[name][-1] == 0
        and stock.schedules.selectivity[:, :, i].any()
    ]


def joined(parts: Sequence[Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Join the draws of an ensemble's members, for the quantities that all of them have."""
    shared = [key for key in parts[0] if all(key in part for part in parts)]
    return {key: np.concatenate([part[key] for part in parts]) for key in shared}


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
