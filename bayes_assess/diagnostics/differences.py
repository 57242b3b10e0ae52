"""How the data and settings of two assessments differ."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.advice.catch_options import Advice
from bayes_assess.advice.ensembles import Ensemble
from bayes_assess.advice.targets import ConstantCatch
from bayes_assess.data.stock import Stock, listed
from bayes_assess.diagnostics import use_of_data
from bayes_assess.models.base import Model

REVISED = ", revised in "
_LONGEST = 120


def on_new_data(model: Model, stock: Stock) -> Model:
    """Return a model with its own settings and choice of series, and other data."""
    options, stock = dict(model.options), use_of_data.as_chosen_for(model.stock, stock)
    if hasattr(stock, "structure") and hasattr(model.stock, "structure"):
        if (own := model.stock.structure.get("priors")) != stock.structure.get("priors"):
            others = {k: v for k, v in stock.structure.items() if k != "priors"}
            stock = replace(stock, structure=others | ({"priors": own} if own else {}))  # type: ignore[call-arg]
        if "integrated" in options and "integrated" in stock.structure:
            options["integrated"] = stock.structure["integrated"]  # its years are part of the data
    return model.replace(stock=stock, **options)


def between(previous: Advice, current: Advice, ignored: Collection[str]) -> pd.DataFrame:
    """Return ``kind, item, before, now`` for whatever differs, but the `ignored` arguments."""
    sources = previous.projection.source, current.projection.source
    old, new = (source.base_fit for source in sources)
    usual = _data(old.model.stock, new.model.stock)
    rows = [("data", *row) for row in usual]
    for name in (name for name in sources[0].fits if name in sources[1].fits):
        own = _data(*(source.fits[name].model.stock for source in sources))
        rows += [("data", f"{row[0]}, in '{name}'", *row[1:]) for row in own if row not in usual]
    asked = [
        {k: v for k, v in advice.arguments.items() if k not in ignored} | _rules(advice)
        for advice in (previous, current)
    ]
    pairs: dict[str, list[Any]] = {
        "model": _ensembles_settings(*sources),
        "reference point": [old.reference_points, new.reference_points],
        "forecast": asked,
    }
    for kind, (before, now) in pairs.items():
        rows += [(kind, *row) for row in _unlike(before, now)]
    return pd.DataFrame(rows, columns=["kind", "item", "before", "now"])


def is_revision(before: Stock, now: Stock) -> bool:
    """Say whether any value that both stocks have differs."""
    return any(REVISED in row[2] for row in _data(before, now))


def _unlike(before: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[tuple[str, str, str]]:
    """Yield each key that differs, with its values. Long tables are taken apart."""
    for key in {**before, **now}:
        if (old := before.get(key)) == (new := now.get(key)):
            continue
        first, second = _shown(old), _shown(new)
        if first == second:  # as are rules of one name
            first, second = repr(old), repr(new)
        if max(len(first), len(second)) <= _LONGEST:
            yield key, first, second
        elif isinstance(old, Mapping) and isinstance(new, Mapping):
            yield from ((f"{key}: {inner}", a, b) for inner, a, b in _unlike(old, new))
        else:
            same = next((i for i, (a, b) in enumerate(zip_longest(first, second)) if a != b), 0)
            yield key, _around(same, first), _around(same, second)


def _around(place: int, text: str) -> str:
    start = max(0, place - _LONGEST // 2)
    return "…" * (start > 0) + text[start : start + _LONGEST] + "…" * (len(text) > start + _LONGEST)


def _rules(advice: Advice) -> dict[str, Any]:
    """Return the options, but not those catches that are only shown, and move with the last."""
    options = {
        name: rule
        for name, rule in (advice.arguments.get("options") or {}).items()
        if name == advice.arguments.get("basis") or not isinstance(rule, ConstantCatch)
    }
    return {"options": options or None}


def _ensembles_settings(old: Ensemble, new: Ensemble) -> list[dict[str, Any]]:
    """Return the settings before and now. A change that only some scenarios have names them."""
    shared = {name: (fit, new.fits[name]) for name, fit in old.fits.items() if name in new.fits}
    changed: dict[str, dict[str, tuple[Any, Any]]] = {}
    for name, (earlier, later) in (shared or {"": (old.base_fit, new.base_fit)}).items():
        before, now = use_of_data.choices(earlier.model.stock, later.model.stock)
        try:
            before |= _settings(on_new_data(earlier.model, later.model.stock))
        except ValueError:
            before |= _settings(earlier.model)
        now |= _settings(later.model)
        for key in before | now:
            if before.get(key) != now.get(key):
                changed.setdefault(key, {})[name] = before.get(key), now.get(key)
    found = {}
    for key, pairs in changed.items():
        first, *others = pairs.values()
        if len(pairs) >= len(shared) and all(pair == first for pair in others):
            found[key] = first
        else:
            found |= {f"{key}, in '{name}'": pair for name, pair in pairs.items()}
    found["ensemble"] = _members(old), _members(new)
    return [{key: pair[i] for key, pair in found.items()} for i in (0, 1)]


def _members(source: Ensemble) -> dict[str, float] | str | None:
    if len(source.fits) == 1:
        return None
    if source.is_stacked:
        return f"stacking of {', '.join(source.fits)}"
    return {name: round(weight, 3) for name, weight in source.weights.items()}


def _settings(model: Model) -> dict[str, Any]:
    priors = {f"prior on {name}": repr(prior) for name, prior in model.priors.items()}
    added = [term.name for term in model.extension.terms] or None
    return {"family": model.family, **model.options, **priors, "added terms": added}


def _shown(value: Any) -> str:
    if isinstance(value, Mapping) and all(hasattr(own, "name") for own in value.values()):
        value = "; ".join(own.name for own in value.values())
    if isinstance(value, tuple):  # such as the interim years
        value = "; ".join(getattr(own, "name", None) or _shown(own) for own in value) or None
    return "none" if value is None else f"{value:,.10g}" if isinstance(value, float) else str(value)


def _series(stock: Stock) -> dict[str, pd.DataFrame]:
    found = {"catch": pd.DataFrame(stock.catch, stock.years)}
    for index in stock.indices:
        found[index.name] = pd.DataFrame(index.values, index.years)
        if index.se is not None:
            found[index.name]["se"] = index.se
    for own in getattr(stock, "series", ()):
        found[own.label] = pd.DataFrame(own.values, own.years, own.bins if own.bins.size else None)
    for own in getattr(stock, "samples", ()):
        found[own.label] = pd.DataFrame(own.values, own.years).groupby(level=0).sum()
    for name, values in getattr(stock, "schedules", {}).items():
        found[name] = pd.DataFrame(values[:-1].reshape(stock.years.size, -1), stock.years)
    return found


def _data(before: Stock, now: Stock) -> list[tuple[str, str, str]]:
    """List the series that are longer or revised. Longer biology goes without saying."""
    old, new, rows = _series(before), _series(now), []
    chosen = {name for own in use_of_data.choices(before, now) for name in own}
    for name in old | new:
        if name in chosen and not (name in old and name in new):
            continue  # to fit it or not is a setting
        years = [listed(own[name].index) if name in own else "none" for own in (old, new)]
        revised: Any = []
        if name in old and name in new:
            first, second = old[name].align(new[name], join="inner")
            revised = first.index[~np.isclose(first, second, 1e-4, 0, equal_nan=True).all(axis=1)]
        if len(revised):
            rows.append((name, years[0], f"{years[1]}{REVISED}{listed(revised)}"))
        elif years[0] != years[1] and name not in getattr(now, "schedules", {}):
            rows.append((name, years[0], years[1]))
    return rows
