"""A stock with biology by year and age, and observations by age or length."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np

from bayes_assess.data.age_series import AgeSeries, frozen, plain
from bayes_assess.data.samples import Samples
from bayes_assess.data.stock import Index, Stock, listed, noted
from bayes_assess.errors import InputError, check_all_known, unknown, whole_number

#: The name of a stock's only fleet, where its data give none.
FLEET = "fishery"
MAX_AGES = 200
MAX_CELLS = 50_000

#: Each schedule's highest possible value.
SCHEDULES = {"weight": np.inf, "maturity": 1, "M": 20, "prop_f": 1, "prop_m": 1}
SCHEDULES |= {"fecundity": np.inf, "landed_fraction": 1, "landings_weight": np.inf}
GROWTH = ("linf", "k", "t0", "cv")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AgeStock(Stock):
    """The data of a catch-at-age assessment. The oldest age is a plus group.

    Numbers times weights are in the unit of the catch: usually thousands, kg and tonnes. The catch
    may have gaps (NaN). Arrays at age broadcast to (year, sex, age), where the years run to the one
    after the last catch and the sexes are female, then male.

    Parameters
    ----------
    years : numpy.ndarray
        The calendar years of the catch, without a gap.
    catch : numpy.ndarray
        The total catch in each year, in `units`.
    indices : tuple of Index, optional
        Indices of abundance.
    name : str, optional
        What tables and reports call the stock.
    units : str, optional
        The unit of the catch, such as "t". It is a label, and converts nothing.
    fleets : mapping, optional
        The catch of each fleet, by name. They must add up to `catch`.
    notes : tuple of str, optional
        Whatever was left out or assumed on the way in.
    roles : tuple of Role, optional
        What each file and column was read as.
    ages : numpy.ndarray
        Consecutive whole ages, in years.
    sexes : int, optional
        1, or 2 if the biology is by sex.
    schedules : mapping
        `weight` and `maturity`, and optionally `M` and the shares `prop_f` and `prop_m` of fishing
        and natural mortality that come before spawning. A `fecundity` replaces weight × maturity.
        `landed_fraction` and `landings_weight` split a forecast's catch, and are not fitted.
    series : tuple of AgeSeries, optional
        Observations by age or length, and discard rates.
    weights : mapping, optional
        Mean weights in each fleet's catch or each survey, where they differ from `weight`.
    catch_se : mapping, optional
        The log-scale standard error of a fleet's catch in each year.
    indices_in_numbers : tuple of str, optional
        The indices that count fish, not weight.
    ageing_error : numpy.ndarray, optional
        The probability of reading each age (columns) for a fish of each true age (rows).
    growth : mapping, optional
        Von Bertalanffy `linf`, `k` and `t0`, and the `cv` of length at age: a value for each sex.
    structure : mapping, optional
        Options of `CatchAtAge` that the source file specifies, and any `priors` that go with them.
        They replace the usual defaults.
    index_timings : mapping, optional
        For an index whose file does not say what it measures: its timing if that is spawning
        biomass, and its timing otherwise, as fractions of the year.
    samples : tuple, optional
        The observations that `read_ss3` gives, for the model's option `integrated`.
    """

    _allows_gaps: ClassVar[bool] = True

    ages: np.ndarray
    sexes: int = 1
    schedules: Mapping[str, np.ndarray]
    series: tuple[AgeSeries, ...] = ()
    weights: Mapping[str, np.ndarray] = field(default_factory=dict)
    catch_se: Mapping[str, np.ndarray] = field(default_factory=dict)
    indices_in_numbers: tuple[str, ...] = ()
    ageing_error: np.ndarray | None = None
    growth: Mapping[str, np.ndarray] = field(default_factory=dict)
    structure: Mapping[str, Any] = field(default_factory=dict)
    index_timings: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    samples: tuple[Samples, ...] = ()

    def __post_init__(self) -> None:
        if not self.fleets:
            vars(self)["fleets"] = {FLEET: self.catch}
        if (np.diff(self.years) != 1).any():
            raise InputError("The years of an age-structured stock must be consecutive and rising.")
        super().__post_init__()
        ages = frozen("The ages", self.ages, (np.size(self.ages),))
        if not (2 <= ages.size <= MAX_AGES and (np.diff(ages) == 1).all()):
            raise InputError(f"The ages must be 2 to {MAX_AGES} consecutive whole numbers.")
        first = whole_number("The first age", ages[0], at_least=0, at_most=MAX_AGES)
        sexes = whole_number("sexes", self.sexes, at_least=1, at_most=2)
        shape = (self.years.size + 1, sexes, ages.size)
        if np.prod(shape) > MAX_CELLS:
            raise InputError(f"Years × sexes × ages is over the limit of {MAX_CELLS:,}.")
        vars(self).update(ages=np.arange(first, first + ages.size), sexes=sexes)
        self.ages.flags.writeable = False
        notes = list(self.notes)
        series = tuple(kept for given in self.series if (kept := self._usable(given, notes)))
        vars(self).update(series=series, notes=tuple(notes))
        self._check_names()
        vars(self).update(
            schedules=self._checked_schedules(shape),
            weights=MappingProxyType(
                {k: self._at_age(f"Weight in '{k}'", v, shape) for k, v in self.weights.items()}
            ),
            catch_se=self._checked_catch_se(),
            indices_in_numbers=tuple(self.indices_in_numbers),
            ageing_error=self._checked_ageing_error(),
            growth=self._checked_growth(),
            structure=MappingProxyType(json.loads(json.dumps(dict(self.structure)))),
            index_timings=MappingProxyType({k: tuple(v) for k, v in self.index_timings.items()}),
        )
        self._check_unit_of_length()

    @property
    def surveys(self) -> list[str]:
        """The names of the series that are not of a fleet."""
        return list(dict.fromkeys(s.name for s in self.series if s.name not in self.fleets))

    def timed_for(self, index_biomass: object) -> "AgeStock":
        """Internal: return the stock with `index_timings` settled by a model's `index_biomass`.

        An index that the option does not name measures spawning biomass, as in SAM.
        """
        stated = index_biomass if isinstance(index_biomass, Mapping) else {}
        measures = {str(name).lower(): str(what).lower() for name, what in stated.items()}
        indices, notes = list(self.indices), list(self.notes)
        for i, index in enumerate(self.indices):
            if index.name not in self.index_timings:
                continue
            spawning, middle = self.index_timings[index.name]
            start = f"'{index.name}' is an index of totals."
            if measures.get(index.name.lower(), "spawning") == "spawning":
                indices[i] = replace(index, timing=spawning)
                note = (
                    f"{start} As in SAM it is an index of spawning biomass, unless index_biomass "
                    f"says otherwise, and is taken at spawning ({spawning:g} of the year)."
                )
                if np.ptp(self.schedules["prop_f"]) > 0:
                    note += " The share of F before spawning varies, so it is timed at its median."
            elif measures[index.name.lower()] in ("ssb", "total-catch", "fishable"):
                indices[i], note = replace(index, timing=middle), f"{start} Its timing is not used."
            else:
                indices[i] = replace(index, timing=middle)
                note = f"{start} It is taken at the middle of its survey ({middle:g} of the year)."
            if note not in notes:
                notes = [*(other for other in notes if not other.startswith(start)), note]
        if (tuple(indices), tuple(notes)) == (self.indices, self.notes):
            return self
        return replace(self, indices=tuple(indices), notes=tuple(notes))

    def to_dict(self) -> dict[str, Any]:
        """Return the stock as plain values that JSON can hold.

        Returns
        -------
        mapping
            Lists, numbers and text, by the name of each argument.
        """
        arrays = {
            key: {name: plain(values) for name, values in getattr(self, key).items()}
            for key in ("fleets", "schedules", "weights", "catch_se", "growth")
        }
        return super().to_dict() | {
            **arrays,
            "catch": plain(self.catch),
            "ages": self.ages.tolist(),
            "sexes": self.sexes,
            "series": [series.to_dict() for series in self.series],
            "indices_in_numbers": list(self.indices_in_numbers),
            "ageing_error": plain(self.ageing_error),
            "structure": dict(self.structure),
            "index_timings": {name: list(pair) for name, pair in self.index_timings.items()},
            **({"samples": [own.to_dict() for own in self.samples]} if self.samples else {}),
        }

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "AgeStock":
        """Rebuild a stock from `to_dict`.

        Parameters
        ----------
        fields : mapping
            The result of `to_dict`.

        Returns
        -------
        AgeStock
            An equal stock.
        """
        indices = tuple(Index(**index) for index in fields["indices"])
        series = tuple(AgeSeries(**item) for item in fields["series"])
        samples = tuple(Samples(**item) for item in fields.get("samples", ()))
        return cls(**{**fields, "indices": indices, "series": series, "samples": samples})

    def __repr__(self) -> str:
        return (
            f"AgeStock({self.name!r}, {listed(self.years)}, ages {listed(self.ages)}, fleets "
            f"{list(self.fleets)}, surveys {self.surveys}, "
            f"indices {[index.name for index in self.indices]})"
        )

    def _at_age(
        self, what: str, given: Any, shape: tuple[int, ...], highest: float = np.inf
    ) -> np.ndarray:
        values = frozen(what, given, shape)
        for year, _, age in np.argwhere(~((values >= 0) & (values <= highest)))[:1]:
            limits = "at least 0" if highest == np.inf else f"from 0 to {highest:g}"
            raise InputError(
                f"{what} must be {limits}, but is {values[year, _, age]:g} at age "
                f"{self.ages[age]} in {self.years[0] + year}."
            )
        return values

    def _checked_schedules(self, shape: tuple[int, ...]) -> Mapping[str, np.ndarray]:
        check_all_known("schedule", self.schedules, SCHEDULES)
        for name in {"weight", "maturity"} - self.schedules.keys():
            raise InputError(f"The stock needs {name} at age.")
        given = {"prop_f": 0, "prop_m": 0, **self.schedules}
        checked = {
            k: self._at_age(k, given[k], shape, v) for k, v in SCHEDULES.items() if k in given
        }
        if not (checked["weight"] * checked["maturity"])[:, 0].any(axis=1).all():
            raise InputError("Weight × maturity is zero at every age in some year: nothing spawns.")
        if "M" in checked and not checked["M"][..., -1].all():
            raise InputError("M is zero in the plus group, which would then grow without limit.")
        return MappingProxyType(checked)

    def _checked_catch_se(self) -> Mapping[str, np.ndarray]:
        checked = {}
        for name, given in self.catch_se.items():
            checked[name] = se = frozen(f"The catch errors of '{name}'", given, self.years.shape)
            if (wrong := ~((se > 0) & (se <= 3)) & (self.fleets[name] > 0)).any():
                when = listed(self.years[wrong])
                raise InputError(f"The catch of '{name}' needs a log SE from 0 to 3 in {when}.")
        return MappingProxyType(checked)

    def _checked_ageing_error(self) -> np.ndarray | None:
        if self.ageing_error is None:
            return None
        matrix = frozen("The ageing error", self.ageing_error, (self.ages.size,) * 2)
        if (wrong := ~((matrix >= 0).all(axis=1) & (abs(matrix.sum(axis=1) - 1) < 0.02))).any():
            raise InputError(
                f"The ageing error for true age {listed(self.ages[wrong])} must be probabilities "
                "that add up to 1. Rows are true ages."
            )
        return matrix

    def _checked_growth(self) -> Mapping[str, np.ndarray]:
        if not self.growth:
            if any(series.kind == "lengths" for series in self.series):
                raise InputError(f"Length compositions need a growth curve: {', '.join(GROWTH)}.")
            return MappingProxyType({})
        check_all_known("growth parameter", self.growth, GROWTH)
        given = {"t0": 0.0, **self.growth}
        growth = {name: frozen(name, given.get(name), (self.sexes,)) for name in GROWTH}
        for name, values in growth.items():
            if not (values > (-np.inf if name == "t0" else 0)).all():
                raise InputError(
                    f"The growth curve needs a {'' if name == 't0' else 'positive '}{name}."
                )
        if (growth["cv"] > 1).any():
            raise InputError("The cv of length is above 1. Write 0.1 for 10%.")
        return MappingProxyType(growth)

    def _check_unit_of_length(self) -> None:
        """Refuse length classes that the growth curve cannot produce."""
        lengths = [series for series in self.series if series.kind == "lengths"]
        if not lengths:
            return
        linf, k, t0, cv = (self.growth[name] for name in GROWTH)
        for series in lengths:
            beyond = series.bins > np.max(linf * (1 + 3 * cv))
            if series.values[:, beyond].sum() > series.values.sum() / 2:
                raise InputError(
                    f"Series '{series.label}' has classes from {series.bins[0]:g} to "
                    f"{series.bins[-1]:g}, and most of its fish are far above linf, "
                    f"{linf.max():g}. Are the classes in mm and linf in cm? Use one unit."
                )
        longest = max(series.bins[-1] for series in lengths)
        youngest = linf * -np.expm1(-k * (self.ages[0] + 0.5 - t0))
        if longest < np.minimum(0.15 * linf, youngest).min():
            raise InputError(
                f"The length classes end at {longest:g}, below the youngest fish of a growth curve "
                f"with linf {linf.min():g}. Is linf in mm and are the classes in cm? Use one unit."
            )

    def _check_names(self) -> None:
        labels, indices = [s.label for s in self.series], [index.name for index in self.indices]
        for label in {label for label in labels if labels.count(label) > 1}:
            raise InputError(f"Two series are both '{label}'.")
        for name in self.weights.keys() - {*self.fleets, *self.surveys, *indices}:
            raise unknown("fleet or survey with weights:", name, [*self.fleets, *self.surveys])
        check_all_known("fleet with catch errors:", self.catch_se, self.fleets)
        check_all_known("index in numbers:", self.indices_in_numbers, indices)
        for name in self.surveys:
            timings = [series.timing for series in self.series if series.name == name]
            timings += [index.timing for index in self.indices if index.name == name]
            if np.ptp(timings) > 1e-9:
                raise InputError(
                    f"Survey '{name}' has more than one timing: {sorted(set(timings))}."
                )

    def _usable(self, series: AgeSeries, notes: list[str]) -> AgeSeries | None:
        """Keep what a model can fit, and say what was left out or merged."""
        what, is_fleet = f"Series '{series.label}'", series.name in self.fleets
        if not is_fleet and (series.kind == "discard_rate" or series.part != "catch"):
            raise unknown(f"fleet of series '{series.label}':", series.name, self.fleets)
        if series.sex and self.sexes == 1:
            raise InputError(f"{what} is of one sex, but the stock's biology is not by sex.")
        if series.kind in ("numbers", "ages"):
            series = self._within_ages(series, notes)
        values = series.values.copy()
        rows = values.reshape(series.years.size, -1)
        if series.kind == "numbers":
            cells = [(series.years[i], series.bins[j]) for i, j in np.argwhere(values == 0)]
            series = replace(series, zeros=tuple(sorted({*series.zeros, *cells})))
        if series.is_composition:
            if (partial := np.isnan(rows).any(axis=1) & (np.nansum(rows, axis=1) > 0)).any():
                when = listed(series.years[partial])
                noted(notes, f"{what} has empty cells in {when}, which are taken as zero.")
            rows[:] = np.nan_to_num(rows)
        else:
            if (zero := rows <= 0).any():
                when = listed(series.years[zero.any(axis=1)])
                notes.append(
                    f"{what} has {zero.sum()} zero or negative values, in {when}. They have no "
                    "logarithm, and are left out."
                )
            rows[zero] = np.nan
        keep = (rows > 0).any(axis=1)
        outside = (series.years < self.years[0]) | (series.years > self.years[-1] + (not is_fleet))
        reasons = {"lies outside the years of the catch": outside}
        if series.is_composition:
            reasons["has a sample size of zero"] = series.sample_size == 0
        if is_fleet:
            idle = self.years[self.fleets[series.name] == 0]
            reasons["has values but the fleet has no catch"] = np.isin(series.years, idle)
        for reason, unusable in reasons.items():
            if (keep & unusable).any():
                when = listed(series.years[keep & unusable])
                noted(notes, f"{what} {reason} in {when}. Those years are left out.")
            keep &= ~unusable
        if not keep.any():
            noted(notes, f"{what} has no usable value, and is left out.")
            return None
        by_year = {key: getattr(series, key) for key in ("sample_size", "se", "weights")}
        sizes = {key: given[keep] for key, given in by_year.items() if given is not None}
        return replace(series, years=series.years[keep], values=values[keep], **sizes)

    def _within_ages(self, series: AgeSeries, notes: list[str]) -> AgeSeries:
        what, bins, values = f"Series '{series.label}'", series.bins, series.values
        if bins[-1] < self.ages[0] or bins[0] > self.ages[-1]:
            raise InputError(f"{what} has none of the stock's ages, {listed(self.ages)}.")
        if (young := bins < self.ages[0]).any():
            noted(
                notes, f"{what}: age {listed(bins[young])} is below the stock's, and is left out."
            )
        if (old := bins >= self.ages[-1]).sum() > 1:
            noted(notes, f"{what}: ages {listed(bins[old])} are summed into the plus group.")
            parts, values = np.where(values[:, old] < 0, np.nan, values[:, old]), values.copy()
            total = np.nansum if series.is_composition else np.sum  # a sum with a gap is a gap
            values[:, np.argmax(old)] = total(parts, axis=1)
        inside = ~young & (bins <= self.ages[-1])
        plus_group = bool(series.plus_group or old.any())
        weights = None if series.weights is None else series.weights[:, inside]
        kept = {"bins": bins[inside], "values": values[:, inside], "weights": weights}
        return replace(series, **kept, plus_group=plus_group)
