"""The values in the option: each a number or a prior, which may change over time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayes_assess.errors import InputError, check_all_known, check_known, number, unknown
from bayes_assess.models.parameters import Parameter
from bayes_assess.priors import Prior

STATED = "From the model's structure"
#: The label of the value that is the parameter `M`.
FIRST_M = "female M 1"
BLOCK_LINKS = ("log-ratio", "difference", "value", "step")
DEVIATION_LINKS = ("log-ratio", "difference", "walk")
OUTSIDE = ("none", "nearest", "mean")
TREND_SCALES = ("logit", "value", "share")


def table(what: str, given: Any, valid: Sequence[str], needed: Sequence[str] = ()) -> Mapping:
    """Check that something is a table with only `valid` keys, and all the `needed` ones."""
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must be a table, not {given!r}.")
    check_all_known(f"key of {what}:", given, [*valid, *needed])
    if lacking := [key for key in needed if key not in given]:
        raise InputError(f"{what} needs {', '.join(lacking)}.")
    return given


def span(what: str, given: Any) -> tuple[int, int]:
    """Check a first and a last year."""
    if not isinstance(given, list) or len(given) != 2:
        raise InputError(f"{what} must be a first and a last year, not {given!r}.")
    first = number(what, given[0], at_least=-9999, at_most=9999)
    return int(first), int(number(what, given[1], at_least=first, at_most=first + 12000))


@dataclass
class Value:
    """How a value follows from its parameters. Those are named by their labels."""

    #: The label of the value that it equals, or whose multiple it is the log of.
    same_as: str = ""
    times: str = ""
    blocks: Mapping[str, Any] = field(default_factory=dict)
    trend: Mapping[str, Any] = field(default_factory=dict)
    deviations: Mapping[str, Any] = field(default_factory=dict)
    #: If it is instead a table of deviations in log selectivity, by year and age or length class.
    surface: Mapping[str, Any] = field(default_factory=dict)


class Values:
    """Gives each value a label, and collects the parameters."""

    def __init__(self, years: np.ndarray) -> None:
        #: To the one after the last catch.
        self.years = np.r_[years, years[-1] + 1]
        self.by_label: dict[str, Value] = {}
        self.parameters: dict[str, Parameter] = {}

    def add(self, group: str, label: str, given: Any, *, varies: bool = True) -> str:
        """Add a value, whose parameters are members of the `group`. Return its label."""
        is_whole = isinstance(given, Mapping) and "dist" not in given
        spec = dict(given) if is_whole else {"base": given}
        changes = ("blocks", "trend", "deviations") * varies
        table(f"'{label}'", spec, ("base", "same_as", "times", *changes))
        for other in (spec[key] for key in ("same_as", "times") if key in spec):
            if other not in self.by_label:
                raise unknown(f"value that '{label}' refers to:", other, self.by_label)
        if "same_as" not in spec:
            self._parameter(group, label, spec.pop("base", None))
        self.by_label[label] = value = Value(**spec)
        if blocks := value.blocks:
            table(what := f"The blocks of '{label}'", blocks, (), ("years", "link", "values"))
            check_known("link of blocks:", blocks["link"], BLOCK_LINKS)
            if len(blocks["years"]) != len(blocks["values"]):
                raise InputError(f"{what} need one value each.")
            for years, own in zip(blocks["years"], blocks["values"], strict=True):
                self._parameter(group, f"{label} from {span(what, years)[0]}", own)
        if trend := value.trend:
            keys = ("end", "middle", "width")
            table(f"The trend of '{label}'", trend, (), (*keys, "scale", "bounds"))
            check_known("scale of a trend:", trend["scale"], TREND_SCALES)
            for key in keys:
                self._parameter(group, f"{label} trend {key}", trend[key])
        if own := value.deviations:
            what = f"The deviations of '{label}'"
            table(what, own, ("keeps_last", "values"), ("years", "link", "sd"))
            check_known("link of deviations:", own["link"], DEVIATION_LINKS)
            span(what, own["years"])
            self._parameter(group, f"{label} deviation sd", own["sd"])
        return label

    def add_surface(self, group: str, label: str, given: Any) -> str:
        """Add deviations by year and bin (Xu et al. 2019). Return their label."""
        optional = ("before", "after", "correlations", "values")
        own = dict(table(f"'{label}'", given, optional, ("years", "bins", "sd")))
        for key in ("years", "bins"):
            own[key] = span(f"The {key} of '{label}'", own[key])
        for key in ("before", "after"):
            check_known(
                f"value of '{label}' {key} its years:", own.setdefault(key, "none"), OUTSIDE
            )
        for rho in own.setdefault("correlations", [0, 0]):
            number(f"A correlation of '{label}'", rho, at_least=-0.999, at_most=0.999)
        for i, sd in enumerate(own["sd"], 1):
            self._parameter(group, f"{label} sd {i}", sd)
        self.by_label[label] = Value(surface=own)
        return label

    def _parameter(self, group: str, label: str, given: Any) -> None:
        if label in self.parameters:
            raise InputError(f"Two parameters are named '{label}'.")
        name, member = ("M", None) if label == FIRST_M else (group, label)
        self.parameters[label] = described(Parameter(name, 0.0, member, STATED), given)

    def periods(self, label: str) -> np.ndarray:
        """Return a column for each year. Years with equal columns have the same value."""
        value, rows = self.by_label[label], [np.zeros((1, self.years.size))]
        rows += [self.periods(other) for other in (value.same_as, value.times) if other]
        rows += [self.within(years)[None] for years in value.blocks.get("years", ())]
        rows += [self.years[None]] * bool(value.trend)
        if own := value.surface:
            rows.append(self.years.clip(own["years"][0] - 1, own["years"][1] + 1)[None])
        if own := value.deviations:
            last = self.years.clip(max=own["years"][1])
            rows.append((last * self.within(own["years"], own.get("keeps_last", False)))[None])
        return np.vstack(rows)

    def within(self, years: Sequence[int], is_open: bool = False) -> np.ndarray:
        """Say which years are from a first to a last, or if that `is_open`, from the first on."""
        return (self.years >= years[0]) & ((self.years <= years[1]) | is_open)

    def distinct(self, labels: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """Return the place of one year for each state of some values, and each year's state."""
        columns = np.vstack([np.zeros(self.years.size), *map(self.periods, labels)])
        _, firsts, states = np.unique(columns, axis=1, return_index=True, return_inverse=True)
        return firsts, states.ravel()


def described(default: Parameter, given: Any) -> Parameter:
    """Give a parameter a number, or a prior's table, which may say where chains `start`."""
    what = default.member or default.name
    if not isinstance(given, Mapping):
        return Parameter(default.name, number(f"'{what}'", given), default.member, default.default)
    prior = Prior.from_dict({key: value for key, value in given.items() if key != "start"})
    start = number(f"The start of '{what}'", given["start"]) if "start" in given else None
    return Parameter(default.name, prior, default.member, default.default, start=start)
