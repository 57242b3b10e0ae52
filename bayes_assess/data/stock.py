"""A stock's catches and abundance indices, validated and immutable."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_assess.display import Displayed
from bayes_assess.errors import InputError, InputWarning, number

FIRST_YEAR, LAST_YEAR = 1, 2500
MAX_YEARS = 1000
MAX_INDICES = 200


def listed(years: ArrayLike) -> str:
    """Write years as a short list, with runs as ranges: ``1970, 1975-1978``."""
    ordered = np.unique(np.asarray(years, dtype=int))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ", ".join(str(run[0]) if run.size == 1 else f"{run[0]}-{run[-1]}" for run in runs)


def noted(notes: list[str], message: str) -> None:
    """Warn of a choice made for the user, and keep it for the report."""
    warnings.warn(message, InputWarning, stacklevel=3)
    notes.append(message)


class Role(NamedTuple):
    """What a reader made of one file, or of one column or entry in it."""

    #: The name of the file, without its folder.
    source: str
    #: The column or entry, or "" for the whole file.
    part: str
    #: Such as "catch numbers", or "not used: it is the total of the other columns".
    role: str


@dataclass(frozen=True, eq=False)
class Index:
    """A series proportional to biomass.

    Parameters
    ----------
    name : str
        The name of the index.
    years : numpy.ndarray
        The calendar year of each value.
    values : numpy.ndarray
        In any unit.
    se : numpy.ndarray, optional
        Each value's standard error on the log scale, where known.
    timing : float, optional
        The fraction of the year that has passed when the index is taken.
    absolute : bool, optional
        Whether it measures biomass in the unit of the catch. Its catchability is then 1 unless it
        is given a prior.
    """

    name: str
    years: np.ndarray
    values: np.ndarray
    se: np.ndarray | None = None
    timing: float = 0.0
    absolute: bool = False

    def __post_init__(self) -> None:
        what = f"Index '{self.name}'"
        years, order = sorted_years(what, self.years)
        vars(self).update(
            name=str(self.name),
            years=years,
            values=_series(what, self.values, order),
            se=None if self.se is None else _series(f"The errors of {self.name}", self.se, order),
            timing=number(f"The timing of '{self.name}'", self.timing, at_least=0, at_most=1),
            absolute=bool(self.absolute),
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the index as plain values that JSON can hold.

        Returns
        -------
        mapping
            Lists, numbers and text, by the name of each argument.
        """
        return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in vars(self).items()}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Index) and self.to_dict() == other.to_dict()


@dataclass(frozen=True, eq=False)
class Stock(Displayed):
    """Catch for every year of an unbroken run, and any number of indices.

    Index values that are zero, negative or outside the years of the catch are left out with a
    warning, but those of the year after the last catch are used.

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

    Examples
    --------
    >>> survey = ba.Index("survey", years=[2020, 2022], values=[1.2, 0.9])
    >>> stock = ba.Stock([2020, 2021, 2022], [310, 280, 295], (survey,), units="t")
    >>> stock.observations["value"].tolist()
    [1.2, 0.9]
    """

    _allows_gaps: ClassVar[bool] = False

    years: np.ndarray
    catch: np.ndarray
    indices: tuple[Index, ...] = ()
    name: str = "Stock"
    units: str = ""
    fleets: Mapping[str, np.ndarray] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    roles: tuple[Role, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        years, order = sorted_years("The catch", self.years)
        if not 2 <= years.size <= MAX_YEARS:
            raise InputError(f"The catch needs 2 to {MAX_YEARS} years, but has {years.size}.")
        catch = _catch("The catch", self.catch, years, order, self._allows_gaps)
        fleets = {
            str(name): _catch(
                f"The catch of fleet '{name}'", values, years, order, self._allows_gaps
            )
            for name, values in self.fleets.items()
        }
        if fleets and not np.allclose(
            sum(fleets.values()), catch, rtol=1e-6, atol=0, equal_nan=True
        ):
            raise InputError("The fleets' catches do not add up to the total catch.")
        names = [index.name for index in self.indices]
        if len(names) > MAX_INDICES:
            raise InputError(f"{len(names)} indices are over the limit of {MAX_INDICES}.")
        for name in {name for name in names if names.count(name) > 1}:
            raise InputError(f"Two indices are named '{name}'.")
        notes = list(self.notes)
        vars(self).update(
            years=years,
            catch=catch,
            indices=tuple(_usable(index, years, notes) for index in self.indices),
            name=str(self.name),
            units=str(self.units),
            fleets=MappingProxyType(fleets),
            notes=tuple(notes),
            roles=tuple(Role(*role) for role in self.roles),
        )

    @property
    def observations(self) -> pd.DataFrame:
        """Every index value, a row each: ``index, year, value, se, timing``."""
        rows = [
            (index.name, year, value, 0.0 if index.se is None else index.se[i], index.timing)
            for index in self.indices
            for i, (year, value) in enumerate(zip(index.years, index.values, strict=True))
        ]
        return pd.DataFrame(rows, columns=["index", "year", "value", "se", "timing"])

    def to_dict(self) -> dict[str, Any]:
        """Return the stock as plain values that JSON can hold.

        Returns
        -------
        mapping
            Lists, numbers and text, by the name of each argument.
        """
        return {
            "name": self.name,
            "units": self.units,
            "years": self.years.tolist(),
            "catch": self.catch.tolist(),
            "fleets": {name: catch.tolist() for name, catch in self.fleets.items()},
            "indices": [index.to_dict() for index in self.indices],
            "notes": list(self.notes),
            "roles": [list(role) for role in self.roles],
        }

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "Stock":
        """Rebuild a stock from `to_dict`.

        Parameters
        ----------
        fields : mapping
            The result of `to_dict`.

        Returns
        -------
        Stock
            An equal stock.
        """
        return cls(**{**fields, "indices": tuple(Index(**index) for index in fields["indices"])})

    def __eq__(self, other: object) -> bool:
        """Compare the data, whatever was noted while reading them."""
        blank: dict[str, Any] = {"notes": None, "roles": None}
        return isinstance(other, Stock) and self.to_dict() | blank == other.to_dict() | blank

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_dict, (self.to_dict(),)

    def __repr__(self) -> str:
        indices = [index.name for index in self.indices]
        return f"Stock({self.name!r}, catch {listed(self.years)}, indices {indices})"


def sorted_years(what: str, given: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return distinct years in order, and the order that sorts their values."""
    years = _series(f"{what}: the years", given, np.arange(np.size(given)))
    valid = (years >= FIRST_YEAR) & (years <= LAST_YEAR) & (years == np.round(years))
    if not valid.all():
        raise InputError(
            f"{what} has the year {years[~valid][0]:g}. "
            f"Years are whole numbers from {FIRST_YEAR} to {LAST_YEAR}."
        )
    order = np.argsort(years)
    years = years[order].astype(int)
    if (repeated := years[1:][np.diff(years) == 0]).size:
        raise InputError(f"{what} has more than one value for {listed(repeated)}.")
    years.flags.writeable = False
    return years, order


def _series(what: str, given: ArrayLike, order: np.ndarray) -> np.ndarray:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers.") from None
    if values.shape != order.shape:
        raise InputError(f"{what} must have one value for each of {order.size} years.")
    if np.isinf(values).any():
        raise InputError(f"{what} has an infinite value.")
    values = values[order]
    values.flags.writeable = False
    return values


def _catch(
    what: str, given: ArrayLike, years: np.ndarray, order: np.ndarray, gaps: bool
) -> np.ndarray:
    catch = _series(what, given, order)
    missing = np.setdiff1d(np.arange(years[0], years[-1] + 1), years[~np.isnan(catch)])
    if missing.size and not gaps:
        raise InputError(
            f"{what} is missing for {listed(missing)}. Every year needs one: write 0 for no catch."
        )
    if (catch < 0).any():
        raise InputError(f"{what} is negative in {listed(years[catch < 0])}.")
    return catch


def _usable(index: Index, years: np.ndarray, notes: list[str]) -> Index:
    """Keep the values that a model can fit, and say which others were left out."""
    what = f"Index '{index.name}'"
    keep = ~np.isnan(index.values)
    reasons = {
        "is zero or negative, which has no logarithm,": index.values <= 0,
        "lies before the first catch": index.years < years[0],
        "lies more than a year after the last catch": index.years > years[-1] + 1,
    }
    for reason, unusable in reasons.items():
        if (keep & unusable).any():
            when = listed(index.years[keep & unusable])
            noted(notes, f"{what} {reason} in {when}. Those values are left out.")
        keep &= ~unusable
    if not keep.any():
        raise InputError(
            f"{what} has no positive value in the years of the catch, {listed(years)}. "
            "Correct it, or name it in exclude_indices."
        )
    kept_years = index.years[keep]
    se = None if index.se is None or np.isnan(index.se[keep]).all() else index.se[keep]
    if se is not None and (se < 0).any():
        raise InputError(f"{what} has a negative standard error in {listed(kept_years[se < 0])}.")
    if se is not None and (wide := se > 3).any():
        raise InputError(
            f"{what} has a standard error above 3 in {listed(kept_years[wide])}. Standard errors "
            "are on the log scale, where 0.2 is about 20%. For one on the scale of the index, "
            "divide it by the index and give it as a CV."
        )
    if se is not None and (blank := np.isnan(se)).any():
        when, largest = listed(kept_years[blank]), np.nanmax(se)
        noted(notes, f"{what} has no standard error in {when}. Its largest, {largest:g}, is used.")
        se = np.where(blank, largest, se)
    return replace(index, years=kept_years, values=index.values[keep], se=se)
