"""ICES's rules for category 3 stocks, which have an index but no assessment.

Each gives advice from real data, serves as an option of a projection, and sets a closed loop's TAC.
"""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from bayes_assess.data.stock import Index, Stock
from bayes_assess.errors import InputError, InputWarning, number, unknown, whole_number

_TRIGGER_OVER_LOWEST = 1.4
#: The least and most that the advice may be of the last, unless the index is below its trigger.
_STABLE = 0.7, 1.2
#: The lowest growth rate k that calls for the rfb rule's lower multiplier, and for the chr rule.
_MEDIUM_K, _FAST_K = 0.2, 0.32

ByYear: TypeAlias = Mapping[int, float] | pd.Series


class _Record(NamedTuple):
    """Series as (run, year), with NaN for a gap."""

    years: np.ndarray
    values: np.ndarray
    catch: np.ndarray
    mean_length: np.ndarray


def _last(values: np.ndarray) -> np.ndarray:
    """Return each run's latest value, or NaN."""
    place = values.shape[1] - 1 - np.isfinite(values[:, ::-1]).argmax(axis=1)
    return values[np.arange(len(values)), place]


def _last_year(years: np.ndarray, values: np.ndarray) -> int:
    """Return the year of a single run's latest value, or 0."""
    return int(years[np.isfinite(values[0])].max(initial=0))


@dataclass(frozen=True, kw_only=True)
class Category3(ABC):
    """What the three rules share: the biomass safeguard b, and the limits on change."""

    #: Internal: the years for which the advice stands.
    interval: ClassVar[int] = 2

    last_advice: float | None = None
    index: str | None = None
    I_trigger: float | None = None
    multiplier: float | None = None

    def __post_init__(self) -> None:
        for key in ("last_advice", "I_trigger", "multiplier"):
            if (value := getattr(self, key)) is not None:
                number(key, value, above=0, at_most=1 if key == "multiplier" else np.inf)

    @property
    def name(self) -> str:
        """The rule's label in tables."""
        return f"ICES {type(self).__name__.lower()} rule"

    def advice(self, data: Stock | Index | ByYear) -> pd.DataFrame:
        """Apply the rule to a stock's data.

        Parameters
        ----------
        data : Stock, Index or mapping
            A stock with its biomass index, that index alone, or its values by year.

        Returns
        -------
        pandas.DataFrame
            One row: the `last_advice`, each factor of the rule, `I_trigger`, the catch
            `before_limits`, the `advice`, and its relative `change`. There is a warning if the
            index or the lengths are out of date.
        """
        table = self.worked_out(data)
        for sentence in self.cautions(data):
            warnings.warn(sentence, InputWarning, stacklevel=2)
        return table

    def worked_out(self, data: Stock | Index | ByYear) -> pd.DataFrame:
        """Internal: return the table of `advice`, without its warnings."""
        if self.last_advice is None:
            raise InputError(f"The {self.name} needs last_advice, the catch last advised.")
        found = self._applied(self._from_data(data), np.array([float(self.last_advice)]))
        row = {"rule": self.name, "last_advice": self.last_advice}
        row |= {key: float(np.ravel(value)[0]) for key, value in found.items()}
        return pd.DataFrame([row]).assign(change=lambda x: x["advice"] / x["last_advice"] - 1)

    def cautions(self, data: Stock | Index | ByYear) -> list[str]:
        """Internal: say if the rule takes old values for the latest."""
        return self._outdated(self._from_data(data))

    def _outdated(self, record: _Record) -> list[str]:
        seen, caught = (_last_year(record.years, own) for own in (record.values, record.catch))
        if seen >= caught:
            return []
        return [
            f"The {self.name} takes the index of {seen} as its latest, though the catch runs to "
            f"{caught}. It cannot see a later decline, nor an index of zero, which is left out."
        ]

    def __call__(self, data: Any) -> np.ndarray:
        return self._applied(self._from_loop(data), data.tac)["advice"]

    def first_used(self, data: Any) -> Self:
        """Internal: return the rule with what a closed loop's first data fix for good."""
        rule = object.__new__(type(self))
        vars(rule).update(vars(self) | self._fixed(self._from_loop(data)))
        return rule

    def _fixed(self, record: _Record) -> dict[str, Any]:
        if self.I_trigger is not None:
            return {"I_trigger": self.I_trigger}
        return {"I_trigger": _TRIGGER_OVER_LOWEST * np.nanmin(record.values, axis=1)}

    @abstractmethod
    def _factors(self, record: _Record, last: np.ndarray) -> tuple[np.ndarray, dict[str, Any]]:
        """Return the catch before b and m, and its factors by name."""

    def _default_multiplier(self) -> float:
        return 0.5

    def _applied(self, record: _Record, last: np.ndarray) -> dict[str, Any]:
        catch, factors = self._factors(record, last)
        trigger = self._fixed(record)["I_trigger"]
        b = np.minimum(1, _last(record.values) / trigger)
        m = self.multiplier or self._default_multiplier()
        catch = catch * b * m
        advice = np.where((b < 1) | (last == 0), catch, np.clip(catch, *np.outer(_STABLE, last)))
        result = {"b": b, "m": m, "I_trigger": trigger, "before_limits": catch, "advice": advice}
        return factors | result

    def _trend(self, record: _Record) -> np.ndarray:
        """Return r: the index's mean in its last two years, over that in the three before."""
        is_seen = np.isfinite(record.values[0])
        ago = record.years[is_seen][-1] - record.years
        recent, earlier = is_seen & (ago < 2), is_seen & (ago >= 2) & (ago < 5)
        if not earlier.any() or ago[is_seen].max() < 4:
            raise InputError(f"The {self.name} needs an index that covers the last five years.")
        return record.values[:, recent].mean(axis=1) / record.values[:, earlier].mean(axis=1)

    def _from_loop(self, data: Any) -> _Record:
        values = data.index(self.index)
        if not np.isfinite(values).any():
            raise InputError(f"The {self.name} needs an index from before management begins.")
        lengths = data.samples.get("mean_length", np.full(values.shape, np.nan))
        return _Record(data.years, values, data.catch, lengths)

    def _from_data(self, data: Stock | Index | ByYear) -> _Record:
        catch: ByYear = {}
        if isinstance(data, Stock):
            catch, indices = pd.Series(data.catch, data.years), {i.name: i for i in data.indices}
            if self.index is None and len(indices) != 1:
                raise InputError(f"The {self.name} needs one index, or its name: {list(indices)}.")
            if (name := self.index or next(iter(indices))) not in indices:
                raise unknown("index", name, indices)
            data = indices[name]
        values = _series("The index", data)
        lengths = getattr(self, "mean_length", None)
        if lengths is not None and not isinstance(lengths, Mapping | pd.Series):
            lengths = {values.index[-1]: lengths}
        series = [values, pd.Series(catch, dtype=float), pd.Series(lengths, dtype=float)]
        table = pd.concat(series, axis=1).sort_index()
        return _Record(table.index.to_numpy(), *table.to_numpy().T[:, None])


def _series(what: str, given: Any) -> pd.Series:
    """Check positive values by year, and drop the gaps."""
    if isinstance(given, Index):
        given = pd.Series(given.values, given.years)
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"{what} must give a value for each year, not {given!r}.")
    pairs = [(_year(year), value) for year, value in given.items() if not pd.isna(value)]
    checked = {year: number(f"{what} in {year}", value, above=0) for year, value in pairs}
    if not checked or len(checked) < len(pairs):
        raise InputError(f"{what} needs one value for each of its years.")
    return pd.Series(checked).sort_index()


def _year(key: Any) -> int:
    """A file's keys are text."""
    is_digits = isinstance(key, str) and key.isdecimal()
    return whole_number("A year", int(key) if is_digits else key, at_least=1000, at_most=2500)


@dataclass(frozen=True, kw_only=True)
class RB(Category3):
    """ICES's rb rule, the last resort without lengths: A · r · b · 0.5, set for two years.

    r is the index's mean in its last two years over that in the three before, and b is
    min(1, last index / `I_trigger`). Unless b < 1, the change is limited to +20% and −30%.

    Parameters
    ----------
    last_advice : float, optional
        A, in the unit of the catch. A closed loop uses its last TAC.
    index : str, optional
        The name of the biomass index, if there are several.
    I_trigger : float, optional
        By default 1.4 times the lowest index. After the rule's first use, keep that value.
    multiplier : float, optional
        In place of the rule's own m.

    Examples
    --------
    >>> index = {2017: 1.33, 2018: 1.13, 2019: 0.84, 2020: 0.60, 2021: 1.03}
    >>> round(float(ba.rules.RB(last_advice=1742).advice(index)["advice"][0]))
    1219
    """

    def _factors(self, record: _Record, last: np.ndarray) -> tuple[np.ndarray, dict[str, Any]]:
        r = self._trend(record)
        return last * r, {"r": r}


@dataclass(frozen=True, kw_only=True)
class _WithLengths(Category3):
    """A rule that reads fishing pressure from the mean length of the catch."""

    linf: float | None = None
    Lc: float | None = None
    mean_length: float | ByYear | None = None
    lengths: Mapping[float, float] | pd.Series | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lengths is not None:
            if self.mean_length is not None:
                raise InputError("Give mean_length or lengths, not both.")
            Lc, mean = _first_capture(self.lengths, self.Lc)
            vars(self).update(Lc=Lc, mean_length=mean, lengths=None)
        if self.linf is None or self.Lc is None:
            return
        number("linf, which must exceed Lc,", self.linf, above=number("Lc", self.Lc, above=0))
        if isinstance(self.mean_length, Mapping | pd.Series):
            vars(self)["mean_length"] = _series("mean_length", self.mean_length).to_dict()
        given = self.mean_length
        for length in given.values() if isinstance(given, dict) else [given] * (given is not None):
            what = "mean_length, of the fish above Lc and in the unit of linf,"
            number(what, length, at_least=self.Lc, at_most=1.2 * self.linf)

    def _length_ratio(self, record: _Record) -> np.ndarray:
        """Return f by run and year: the mean length, over that expected where F equals M."""
        if self.linf is None or self.Lc is None or not np.isfinite(record.mean_length).any():
            raise InputError(
                f"The {self.name} needs linf, Lc and mean_length. In a closed loop, the lengths "
                "come from mean_length_cv in the observation."
            )
        return record.mean_length / (0.75 * self.Lc + 0.25 * self.linf)


def _first_capture(lengths: Any, Lc: float | None) -> tuple[float, float]:
    """Return L_c, the first class with half the modal count, and the mean length from there up."""
    try:
        counts = pd.Series(lengths, dtype=float).rename(float).sort_index()
    except (TypeError, ValueError):
        counts = pd.Series([np.nan])
    if not ((counts >= 0).all() and 0 < counts.sum() < np.inf):
        raise InputError("lengths must give the number of fish in each length class.")
    Lc = (counts >= counts.max() / 2).idxmax() if Lc is None else number("Lc", Lc, above=0)
    if not (above := counts[counts.index >= Lc]).any():
        raise InputError("No fish of lengths is as long as Lc.")
    return float(Lc), float(np.average(above.index, weights=above))


@dataclass(frozen=True, kw_only=True)
class RFB(_WithLengths):
    """ICES's rfb rule, for slow-growing stocks: A · r · f · b · m, set for two years.

    r, b and the limits on change are those of `RB`. f is the latest mean length over
    0.75 `Lc` + 0.25 `linf`.

    Parameters
    ----------
    last_advice : float, optional
        A, in the unit of the catch. A closed loop uses its last TAC.
    index : str, optional
        The name of the biomass index, if there are several.
    I_trigger : float, optional
        By default 1.4 times the lowest index. After the rule's first use, keep that value.
    multiplier : float, optional
        In place of the m that `k` gives.
    linf : float
        The asymptotic length.
    Lc : float
        The length at first capture, in the same unit.
    mean_length : float or mapping, optional
        The mean length of the catch above `Lc`, or those by year. A closed loop observes it.
    lengths : mapping, optional
        The latest numbers caught by length class, in place of `mean_length` and perhaps of `Lc`.
    k : float
        Von Bertalanffy's growth rate, per year. m is 0.95 below 0.2, and 0.9 below 0.32.
    """

    k: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.multiplier is None and number("k", self.k, above=0) >= _FAST_K:
            raise InputError(f"The rfb rule is for k below {_FAST_K}. Up to 0.45, use chr.")

    def _default_multiplier(self) -> float:
        return 0.95 if (self.k or 0) < _MEDIUM_K else 0.9

    def _factors(self, record: _Record, last: np.ndarray) -> tuple[np.ndarray, dict[str, Any]]:
        r, f = self._trend(record), np.nan_to_num(_last(self._length_ratio(record)), nan=1.0)
        return last * r * f, {"r": r, "f": f}

    def _outdated(self, record: _Record) -> list[str]:
        measured, last = _last_year(record.years, record.mean_length), record.years[-1]
        sentence = (
            f"The {self.name} takes the mean length of {measured} as its latest, though the other "
            f"data run to {last}."
        )
        # A survey of the assessment's own year is one ahead of the catch's lengths.
        return super()._outdated(record) + [sentence] * int(0 < measured < last - 1)


@dataclass(frozen=True, kw_only=True)
class CHR(_WithLengths):
    """ICES's chr rule, for k from 0.32 to 0.45: last index · H · b · 0.5, set yearly.

    b and the limits on change are those of `RB`. H is the mean of catch over index in the years
    whose mean length was above 0.75 `Lc` + 0.25 `linf`.

    Parameters
    ----------
    last_advice : float, optional
        A, in the unit of the catch. A closed loop uses its last TAC.
    index : str, optional
        The name of the biomass index, if there are several.
    I_trigger : float, optional
        By default 1.4 times the lowest index. After the rule's first use, keep that value.
    multiplier : float, optional
        In place of the rule's own m.
    linf : float, optional
        The asymptotic length.
    Lc : float, optional
        The length at first capture, in the same unit.
    mean_length : mapping, optional
        The mean length of the catch above `Lc`, by year. A closed loop observes it.
    lengths : mapping, optional
        As for `RFB`. One year's lengths can give H only from that year.
    harvest_rate : float, optional
        H itself, in place of the lengths. After the rule's first use, keep that value.
    """

    interval: ClassVar[int] = 1

    harvest_rate: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.harvest_rate is not None:
            number("harvest_rate", self.harvest_rate, above=0)

    def _fixed(self, record: _Record) -> dict[str, Any]:
        rate: Any = self.harvest_rate
        if rate is None:
            rates = np.where(self._length_ratio(record) > 1, record.catch / record.values, np.nan)
            if not np.isfinite(rates).any(axis=1).all():
                raise InputError(
                    "The chr rule needs a year with a catch, an index and a mean length above "
                    "0.75 Lc + 0.25 linf. Without one, give harvest_rate."
                )
            rate = np.nanmean(rates, axis=1)
        return super()._fixed(record) | {"harvest_rate": rate}

    def _factors(self, record: _Record, last: np.ndarray) -> tuple[np.ndarray, dict[str, Any]]:
        index, rate = _last(record.values), self._fixed(record)["harvest_rate"]
        return index * rate, {"I": index, "harvest_rate": rate}
