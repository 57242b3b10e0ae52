"""Making a stock of separate tables by year and age, as ICES working groups keep them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_assess.data.age_series import AgeSeries
from bayes_assess.data.age_stock import SCHEDULES, AgeStock
from bayes_assess.data.alignment import (
    aligned,
    aligned_maturity,
    aligned_weights,
    note_gaps,
    sum_of_products,
)
from bayes_assess.data.stock import Index, Role, listed, noted
from bayes_assess.errors import InputError

#: What each schedule is called as the role of a file.
SCHEDULE_ROLES = {
    "weight": "stock weights",
    "maturity": "maturity",
    "M": "natural mortality",
    "prop_f": "F before spawning",
    "prop_m": "M before spawning",
}
#: How far smoothing or rounding may carry a share above 1.
HIGHEST_SHARE = 1.05


class Matrix(NamedTuple):
    """A file's values, with years as rows and ages as columns. NaN marks a gap."""

    source: str
    values: pd.DataFrame
    by_year: bool = True
    by_age: bool = True

    def spread(self, years: np.ndarray, ages: np.ndarray) -> pd.DataFrame:
        """Return the values, repeated over the years or ages by which they do not vary."""
        values = self.values
        if not self.by_year:
            values = values.iloc[[0] * years.size].set_axis(years)
        if not self.by_age:
            values = values.iloc[:, [0] * ages.size].set_axis(ages, axis=1)
        return values


class Caught(NamedTuple):
    """Numbers at age and their mean weights: a fleet's catch, or its landings or discards."""

    numbers: Matrix
    weights: Matrix


@dataclass
class Assembly:
    """What a reader found. A fleet has one `Caught`, or one each for landings and discards."""

    fleets: Mapping[str, Sequence[Caught]]
    schedules: Mapping[str, Matrix]
    notes: list[str]
    roles: list[Role]
    #: The only fleet's total catch, for the years in which it has no numbers at age.
    totals: Matrix | None = None
    surveys: list[tuple[str, AgeSeries | Index]] = field(default_factory=list)
    #: The share of the only fleet's catch numbers that is landed, and the weights of those fish.
    landed: tuple[Matrix, Matrix | None] | None = None

    def stock(self, **fields: Any) -> AgeStock:
        """Return the stock, with any other `fields`."""
        numbers = {name: _summed(parts) for name, parts in self.fleets.items()}
        ages = self._ages(numbers)
        years = _span([frame.index for frame in numbers.values()])
        totals = self._usable_totals(numbers, years, ages)
        years = _span([years, totals.index])
        schedules = self._schedules(numbers, years, ages)
        weights, catches = {}, {}
        for name, parts in self.fleets.items():
            what = " + ".join(part.numbers.source for part in parts)
            weights[name] = self._catch_weights(parts, years, ages, schedules["weight"])
            own = weights[name].compress(np.isin(ages, numbers[name].columns), axis=1)
            products = sum_of_products(what, numbers[name], own, years, self.notes)
            catches[name] = self._catch(what, products, totals)
            self._note_earlier_plus_group(what, numbers[name])
        if len(self.fleets) == 1:
            schedules |= self._landings(parts, numbers[name], years, ages, weights[name])
        caught = [
            AgeSeries(name=name, kind="numbers", years=v.index, bins=v.columns, values=v.to_numpy())
            for name, v in numbers.items()
        ]
        surveys = [
            survey for source, survey in self.surveys if self._is_used(source, survey, years, ages)
        ]
        return AgeStock(
            years=years,
            ages=ages,
            catch=np.sum(list(catches.values()), axis=0),
            fleets=catches,
            schedules={name: values[:, None] for name, values in schedules.items()},
            weights={name: values[:, None] for name, values in weights.items()},
            series=(*caught, *(survey for survey in surveys if isinstance(survey, AgeSeries))),
            indices=tuple(survey for survey in surveys if isinstance(survey, Index)),
            notes=tuple(dict.fromkeys(self.notes)),
            roles=tuple(self.roles),
            **fields,
        )

    def _ages(self, numbers: Mapping[str, pd.DataFrame]) -> np.ndarray:
        """Return the ages of the catch, and any younger that a survey and the biology both have."""
        ages = _span([frame.columns for frame in numbers.values()])
        surveyed = [
            age
            for _, survey in self.surveys
            if isinstance(survey, AgeSeries)
            for age in survey.bins[(survey.values > 0).any(axis=0)]
        ]
        known = [
            matrix.values.dropna(how="all", axis=1).columns.min()
            for matrix in self.schedules.values()
            if matrix.by_age
        ]
        first = min((age for age in surveyed if age >= max(known, default=np.inf)), default=np.inf)
        if first >= ages[0]:
            return ages
        self.notes.append(f"The stock starts at age {first:g}, which is surveyed but not caught.")
        return np.arange(int(first), ages[-1] + 1)

    def _schedules(
        self, numbers: Mapping[str, pd.DataFrame], years: np.ndarray, ages: np.ndarray
    ) -> dict[str, np.ndarray]:
        result = {}
        for name, matrix in self.schedules.items():
            values = matrix.spread(years, ages)
            if SCHEDULES[name] == 1 and (values > 1).any(axis=None):
                noted(self.notes, f"{matrix.source} has shares just above 1, which are taken as 1.")
                values = values.clip(upper=1)
            if name == "M":
                values = values.mask(
                    (values == 0).all(axis=1) & (values > 0).any(axis=None), axis=0
                )
            if name != "weight":
                align = aligned_maturity if name == "maturity" else aligned
                result[name] = align(matrix.source, values, years, ages, self.notes)
        mature, stock = result["maturity"] > 0, self.schedules["weight"]
        caught = np.any([_is_caught(frame, years, ages) for frame in numbers.values()], axis=0)
        result["weight"] = aligned_weights(
            stock.source, stock.spread(years, ages), years, ages, mature | caught, self.notes
        )
        if (weightless := (mature & (result["weight"] == 0)).any(axis=0)).any():
            noted(
                self.notes,
                f"{stock.source}: age {listed(ages[weightless])} is mature but never has a weight, "
                "so it adds nothing to spawning biomass.",
            )
        return result

    def _landings(
        self,
        parts: Sequence[Caught],
        caught: pd.DataFrame,
        years: np.ndarray,
        ages: np.ndarray,
        catch_weights: np.ndarray,
    ) -> dict[str, np.ndarray]:
        """Return the schedules of the landings, if some fish are discarded. No model fits them."""
        landed = self.landed
        if len(parts) == 2:
            landed = landed_share(parts[0].numbers, caught), parts[0].weights
        if landed is None:
            return {}
        share, weights = landed
        try:
            values = share.spread(years, ages).reindex(columns=ages)
            values.loc[:, values.isna().all()] = 1.0  # an age that is never caught
            if (values > HIGHEST_SHARE).any(axis=None):
                raise InputError(f"{share.source} lands more fish than are caught.")
            values = values.reindex(np.append(years, years[-1] + 1)).ffill().bfill()
            if values.isna().any(axis=None):
                raise InputError(f"{share.source} has no value in {listed(years)}.")
            fraction = values.clip(upper=1).to_numpy()
            if weights:
                given = weights.spread(years, ages).reindex(years, columns=ages).to_numpy()
                given = np.vstack([given, given[-1:]])
                catch_weights = np.where(given > 0, given, catch_weights)
        except InputError as error:
            noted(self.notes, f"The catch is not split into landings and discards: {error}")
            return {}
        found = {"landed_fraction": fraction, "landings_weight": catch_weights}
        return found if (fraction < 1).any() else {}

    def _catch_weights(
        self, parts: Sequence[Caught], years: np.ndarray, ages: np.ndarray, otherwise: np.ndarray
    ) -> np.ndarray:
        """Return the mean weights of all the parts together."""
        weights: list[np.ndarray] = []
        counts = []
        for numbers, given in parts:
            present, values = _is_caught(numbers.values, years, ages), given.spread(years, ages)
            if weights:  # the weight of discards matters only where there are some
                values = values.reindex(years, columns=ages)
                values = values.where(present[:-1], weights[0][:-1])
            weights.append(
                aligned_weights(given.source, values, years, ages, present, self.notes, otherwise)
            )
            count = numbers.values.reindex(years, columns=ages).fillna(0).to_numpy()
            counts.append(np.vstack([count, count[-1:]]))
        if len(parts) == 1:
            return weights[0]
        counts[0] = np.where(np.sum(counts, axis=0) > 0, counts[0], 1)
        return np.average(weights, axis=0, weights=counts)

    def _usable_totals(
        self, numbers: Mapping[str, pd.DataFrame], years: np.ndarray, ages: np.ndarray
    ) -> pd.Series:
        """Return the total catch, unless it is in another unit than numbers times weights."""
        if self.totals is not None:
            totals, source = self.totals.values.iloc[:, 0].dropna(), self.totals.source
            (parts,) = self.fleets.values()
            products = sum(
                (part.numbers.values * part.weights.spread(years, ages)).sum(axis=1)
                for part in parts
            )
            ratio = (totals / products).replace([0, np.inf], np.nan).dropna()
            if ratio.empty or 0.5 < ratio.median() < 2:
                return totals
            why = f"it is {ratio.median():.3g} times the numbers × catch weights"
            noted(self.notes, f"{source} is not used: {why}. Check the units.")
            self.roles.append(Role(source, "", f"not used: {why}"))
            self.totals = None
        return pd.Series(index=pd.Index([], dtype=int), dtype=float)

    def _catch(self, what: str, products: pd.Series, totals: pd.Series) -> np.ndarray:
        """Return numbers times weights, or the reported total in a year without numbers at age."""
        totals = totals.reindex(products.index)
        catch = products.mask(fill := ~(products > 0) & totals.notna(), totals)
        if self.totals is not None:
            source, when = self.totals.source, listed(catch.index[fill]) if fill.any() else ""
            used = f"used only for {when}" if when else "not used"
            self.notes.append(f"The catch is numbers × catch weights. {source} is {used}.")
            role = f"total catch of {when}" if when else "not used: the catch is numbers × weights"
            self.roles.append(Role(source, "", role))
            ratio = (totals / products)[(totals > 0) & (products > 0)]
            if (off := abs(ratio - 1) > 0.05).any():
                noted(
                    self.notes,
                    f"{source} differs from numbers × catch weights by over 5% in "
                    f"{listed(ratio.index[off])}.",
                )
        note_gaps(f"{what} lacks numbers, so the total catch", catch, self.notes)
        if (zero := catch == 0).any():
            noted(
                self.notes,
                f"{what}: the catch of {listed(catch.index[zero])} is read as a real zero. "
                "Write -1 if unknown.",
            )
        return catch.to_numpy()

    def _note_earlier_plus_group(self, what: str, numbers: pd.DataFrame) -> None:
        short = numbers[numbers.iloc[:, -1].isna()].dropna(how="all")
        if len(short) > 1:
            age = short.apply(pd.Series.last_valid_index, axis=1).min()
            noted(
                self.notes,
                f"{what} lacks its oldest age in {listed(short.index)}. The last number of those "
                f"years is fitted as one age. If it is a plus group, set plus_group = {age}.",
            )

    def _is_used(
        self, source: str, survey: AgeSeries | Index, years: np.ndarray, ages: np.ndarray
    ) -> bool:
        """Say whether a survey has a value that a model can fit, and record its role."""
        seen = survey.values[(survey.years >= years[0]) & (survey.years <= years[-1] + 1)] > 0
        role = "index of totals"
        if isinstance(survey, AgeSeries):
            role = f"survey at ages {listed(survey.bins)}"
            seen = seen & (survey.bins >= ages[0]) & (survey.bins[0] <= ages[-1])
        if not seen.any():
            why = f"it has no positive value in {listed(years)} at ages {listed(ages)}"
            noted(self.notes, f"'{survey.name}' is left out: {why}.")
            role = f"not used: {why}"
        self.roles.append(Role(source, survey.name, role))
        return bool(seen.any())


def landed_share(landings: Matrix, caught: pd.DataFrame) -> Matrix:
    """Return numbers landed over numbers caught."""
    return Matrix(landings.source, landings.values / caught.where(caught > 0))


def _span(labels: list[Any]) -> np.ndarray:
    every = np.concatenate(labels)
    return np.arange(every.min(), every.max() + 1)


def _is_caught(numbers: pd.DataFrame, years: np.ndarray, ages: np.ndarray) -> np.ndarray:
    caught = (numbers.reindex(years, columns=ages) > 0).to_numpy()
    return np.vstack([caught, caught[-1:]])


def _summed(parts: Sequence[Caught]) -> pd.DataFrame:
    """Add up landings and discards. Discards may leave out the oldest ages, but not a year."""
    for part in parts:
        if not (part.numbers.by_year and part.numbers.by_age):
            raise InputError(f"{part.numbers.source}: numbers need layout 1, by year and age.")
        if part.numbers.values.isna().all(axis=None):
            raise InputError(f"{part.numbers.source} has no number.")
    frames = [part.numbers.values for part in parts]
    years, ages = _span([f.index for f in frames]), _span([f.columns for f in frames])
    return sum(frame.reindex(columns=ages, fill_value=0).reindex(years) for frame in frames)
