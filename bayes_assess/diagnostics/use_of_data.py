"""The choices that a stock's data hold: which series are fitted, and in what form."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.data.age_series import AgeSeries
from bayes_assess.data.age_stock import AgeStock
from bayes_assess.data.stock import Index, Stock, listed
from bayes_assess.errors import InputError

#: What a series may come with or without.
_ERRORS = {"se": "with standard errors", "weights": "with weights"}


def choices(old: Stock, new: Stock) -> list[dict[str, str]]:
    """Describe both stocks' choices in words, by the name of the series or whatever else."""
    if type(old) is not type(new) or any(getattr(own, "samples", ()) for own in (old, new)):
        return [{}, {}]  # data of another kind, or a Stock Synthesis model's, are new as a whole
    return [
        _layout(stock) | {name: _described(own, stock) for name, own in _fitted(stock).items()}
        for stock in (old, new)
    ]


def as_chosen_for(old: Stock, new: Stock) -> Stock:
    """Return the new data under the old choices. A series that cannot be had so stays as it was."""
    before, now = choices(old, new)
    if before == now:
        return new
    if unlike := [key for key, value in _layout(old).items() if value != _layout(new)[key]]:
        raise InputError(f"the data have other {' and '.join(unlike)}.")
    later = _fitted(new)
    kept = [_in_form_of(own, later.get(name)) for name, own in _fitted(old).items()]
    changes: dict[str, Any] = {"indices": tuple(own for own in kept if isinstance(own, Index))}
    if isinstance(old, AgeStock) and isinstance(new, AgeStock):
        names = {*new.fleets, *(own.name for own in kept)}
        rows = np.clip(
            np.arange(new.years.size + 1) + new.years[0] - old.years[0], 0, old.years.size
        )
        weights = {name: own[rows] for name, own in old.weights.items() if name not in new.fleets}
        changes |= {
            "series": tuple(own for own in kept if isinstance(own, AgeSeries)),
            "weights": weights | {name: own for name, own in new.weights.items() if name in names},
            "indices_in_numbers": old.indices_in_numbers,
            "index_timings": {k: new.index_timings.get(k, v) for k, v in old.index_timings.items()},
        }
    return replace(new, **changes)


def lacking(old: Stock, new: Stock) -> list[str]:
    """Name the old series of which the new data lack some or all."""
    later, known = _fitted(new), choices(old, new)[0]
    return [k for k, own in _fitted(old).items() if k in known and not _covers(later.get(k), own)]


def _covers(new: Any, old: Any) -> bool:
    if _in_form_of(old, new) is old:
        return False
    if isinstance(old, Index) or _has_same_bins(old, new):
        return True
    return set(old.bins) <= set(new.bins[: -1 if new.plus_group else None]) and not old.plus_group


def _has_same_bins(old: AgeSeries, new: AgeSeries) -> bool:
    return np.array_equal(old.bins, new.bins) and old.plus_group == new.plus_group


def _layout(stock: Stock) -> dict[str, str]:
    if not isinstance(stock, AgeStock):
        return {}
    return {
        "ages": listed(stock.ages),
        "sexes": str(stock.sexes),
        "fleets": ", ".join(sorted(stock.fleets)),
    }


def _fitted(stock: Stock) -> dict[str, Index | AgeSeries]:
    found: dict[str, Index | AgeSeries] = {index.name: index for index in stock.indices}
    return found | {own.label: own for own in getattr(stock, "series", ())}


def _described(series: Index | AgeSeries, stock: Stock) -> str:
    words = ["fitted"]
    if isinstance(series, Index):
        words += ["absolute"] * series.absolute
        words += ["in numbers"] * (series.name in getattr(stock, "indices_in_numbers", ()))
    elif series.bins.size:
        words.append(f"{series.bins[0]:g} to {series.bins[-1]:g}{'+' * series.plus_group}")
    if series.timing and series.name not in getattr(stock, "index_timings", ()):
        words.append(f"at {series.timing:g} of the year")
    words += [text for key, text in _ERRORS.items() if getattr(series, key, None) is not None]
    return ", ".join(words)


def _in_form_of(old: Any, new: Any) -> Any:
    unstated = [key for key in _ERRORS if hasattr(old, key) and getattr(old, key) is None]
    stated = [key for key in _ERRORS if getattr(old, key, None) is not None]
    if new is None or any(getattr(new, key) is None for key in stated):
        return old
    form = {"timing": old.timing, **dict.fromkeys(unstated)}
    if isinstance(old, Index):
        return replace(new, **form, absolute=old.absolute)
    if _has_same_bins(old, new):
        return replace(new, **form)
    return _with_old_ages(old, new) if old.kind == "numbers" and not stated else old


def _with_old_ages(old: AgeSeries, new: AgeSeries) -> AgeSeries:
    """Return numbers at the old ages: the new values where there are any, and else the old."""
    before, now = (pd.DataFrame(own.values, own.years, own.bins) for own in (old, new))
    tops = [own.bins[-1] for own in (old, new) if own.plus_group]
    if not (old.plus_group and new.plus_group and tops[0] == tops[1]):
        now = now.drop(columns=tops, errors="ignore")
    both = now.reindex(columns=old.bins).combine_first(before)
    return replace(old, years=both.index.to_numpy(), values=both.to_numpy())
