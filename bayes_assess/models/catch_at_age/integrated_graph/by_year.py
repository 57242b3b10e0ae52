"""The `values` in the model's graph."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_assess.models.catch_at_age.builder import Graph
from bayes_assess.models.catch_at_age.integrated.values import Value, Values
from bayes_assess.models.components import variables
from bayes_assess.models.parameters import Parameter


class ByYear:
    """Called with a label, it returns one value, or one for each year. Fixed ones are numbers."""

    def __init__(self, graph: Graph, values: Values) -> None:
        self._values, self._known = values, dict[str, Any]()
        self._parameters: dict[str, Any] = {}
        for name in dict.fromkeys(own.name for own in values.parameters.values()):
            labels = [label for label, own in values.parameters.items() if own.name == name]
            given = graph.model.named(name)
            added = [graph.parameter(name)] if name == "M" else _added(given)
            for label, own, variable in zip(labels, given, added, strict=True):
                self._parameters[label] = variable if own.prior else own.typical

    def __call__(self, label: str) -> Any:
        if label not in self._known:
            self._known[label] = self._value(label, self._values.by_label[label])
        return self._known[label]

    def at(self, label: str, steps: np.ndarray) -> Any:
        """Return the value in some years, or if it never changes, that one value."""
        return self(label)[steps] if np.ndim(self(label)) else self(label)

    def column(self, label: str, steps: np.ndarray) -> Any:
        """As `at`, always with a row for each year."""
        if np.ndim(self(label)) == 2:
            return self.at(label, steps)
        return (pt.as_tensor(self.at(label, steps)) * np.ones(steps.size))[:, None]

    def _value(self, label: str, value: Value) -> Any:
        if value.same_as:
            return self(value.same_as)
        if value.surface:
            return self._surface(label, value.surface)
        result = self._parameters[label]
        if value.blocks:
            result = self._in_blocks(label, result, value.blocks)
        if value.trend:
            result = self._with_trend(label, result, value.trend)
        if value.deviations:
            result = self._with_deviations(label, result, value.deviations)
        return self(value.times) * np.exp(result) if value.times else result

    def _in_blocks(self, label: str, base: Any, blocks: Any) -> Any:
        choices, chosen = [base], np.zeros(self._values.years.size, dtype=int)
        for years in blocks["years"]:
            own = self._parameters[f"{label} from {years[0]}"]
            start = {"difference": base, "step": choices[-1]}.get(blocks["link"], 0.0)
            choices.append(base * np.exp(own) if blocks["link"] == "log-ratio" else start + own)
            chosen[self._values.within(years)] = len(choices) - 1
        return _vector(choices)[chosen]

    def _with_trend(self, label: str, base: Any, trend: Any) -> Any:
        """It moves along a normal distribution function, from the first year to the last."""
        end, middle, width = (
            self._parameters[f"{label} trend {k}"] for k in ("end", "middle", "width")
        )
        (low, high), years = trend["bounds"], self._values.years.clip(max=self._values.years[-2])
        if trend["scale"] == "logit":
            end = 1 / (1 + (high - base + 1e-7) / (base - low + 1e-7) * np.exp(-2 * end))
            middle = 1 / (1 + 0.5 * np.exp(-2 * middle))
        if trend["scale"] != "value":
            end, middle = low + (high - low) * end, years[0] + np.ptp(years) * middle
        risen = pt.erf((years - middle) / (width * np.sqrt(2)))
        return base + (end - base) * (risen - risen[0]) / (risen[-1] - risen[0])

    def _with_deviations(self, label: str, base: Any, own: Any) -> Any:
        (first, last), years = own["years"], self._values.years
        scores = self._scores(label, own, range(first, last + 1))
        applied, each = years.clip(max=last)[:, None], np.arange(first, last + 1)
        design = (each <= applied) if own["link"] == "walk" else (each == applied)
        design = design & self._values.within(own["years"], own.get("keeps_last", False))[:, None]
        changes = (
            pt.dot(scores[None], 1.0 * design.T)[0] * self._parameters[f"{label} deviation sd"]
        )
        return base * pt.exp(changes) if own["link"] == "log-ratio" else base + changes

    def _surface(self, label: str, own: Any) -> Any:
        """Return (year, bin). The last SD serves all later bins."""
        years, bins = (np.arange(own[key][0], own[key][1] + 1) for key in ("years", "bins"))
        scores = self._scores(label, own, (f"{year} {at}" for year in years for at in bins))
        scores = scores.reshape((years.size, bins.size))
        if "values" not in own:
            by_year, by_bin = (
                np.linalg.cholesky(float(rho) ** np.abs(at[:, None] - at))
                for rho, at in zip(own["correlations"], (years, bins), strict=True)
            )
            scores = pt.dot(pt.dot(by_year, scores), by_bin.T)
        design = 1.0 * (self._values.years.clip(years[0], years[-1])[:, None] == years)
        outside = {"before": self._values.years < years[0], "after": self._values.years > years[-1]}
        for key in (key for key in outside if own[key] != "nearest"):
            design[outside[key]] = (own[key] == "mean") / years.size
        places = np.arange(1, bins.size + 1).clip(max=len(own["sd"]))
        return pt.dot(design, scores) * _vector(
            [self._parameters[f"{label} sd {i}"] for i in places]
        )

    def _scores(self, label: str, own: Any, places: Iterable[object]) -> Any:
        """Return standard normal deviations, unless their `values` are given."""
        if "values" in own:
            return pt.as_tensor(np.array(own["values"], dtype=float))
        name = f"deviations_{list(self._values.by_label).index(label)}"
        labels = [f"{label} {place}" for place in places]
        return pm.Normal(name, dims=variables.dimension(f"{name}_of", labels))


def _vector(values: list[Any]) -> Any:
    return pt.stack([pt.as_tensor(value).astype(float) for value in values])


def _added(given: list[Parameter]) -> list[Any]:
    """Add a group's parameters, with one variable for each kind of prior."""
    name, found = given[0].name, {own.member: np.float64(own.typical) for own in given}
    kinds: dict[object, list[Parameter]] = {}
    for own in (own for own in given if own.prior):
        kinds.setdefault(own.kind, []).append(own)
    for i, members in enumerate(kinds.values()):
        labels = [own.member for own in members]
        dim = variables.dimension(f"{name}_{i}_of", labels)
        free = variables.parameters([replace(own, name=f"{name}_{i}") for own in members], dim)
        found |= {label: free[j] for j, label in enumerate(labels)}
    dim = variables.dimension(f"{name}_of", list(found))
    variables.quantity(name, _vector(list(found.values())), dim)
    return list(found.values())
