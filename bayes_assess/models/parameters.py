"""From the priors that a user states to the full list of a model's parameters."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from bayes_assess.errors import InputError, number, unknown
from bayes_assess.priors import JointLognormal, Prior
from bayes_assess.priors.prior import unwrapped

#: What a soft bound adds to the log density, times the squared log distance beyond it.
SOFT_BOUND_WEIGHT = -500.0


@dataclass(frozen=True)
class Parameter:
    """One parameter of a model, with its prior or its fixed value."""

    name: str
    value: Prior | float
    #: The index or fleet that it belongs to, if there is one of these parameters for each.
    member: str | None = None
    #: How a default was chosen. Empty if the user stated the value.
    default: str = ""
    #: Whether `value` describes the square of the parameter.
    on_variance: bool = False
    soft_bounds: tuple[float, float] = (0.0, math.inf)
    #: Where the chains start, if not about the prior's median.
    start: float | None = None

    @property
    def prior(self) -> Prior | None:
        """The prior, or None if the parameter is fixed."""
        return self.value if isinstance(self.value, Prior) else None

    @property
    def is_general(self) -> bool:
        """Whether its prior is about stocks in general: a default or a library entry."""
        return self.prior is not None and (
            bool(self.default) or "Library entry" in self.prior.source
        )

    @property
    def typical(self) -> float:
        """The fixed value, or the centre of the starting points."""
        power = 0.5 if self.on_variance else 1
        if not isinstance(self.value, Prior):
            return self.value**power
        if self.start is None:
            return float(self.value.quantile(0.5)) ** power
        low, high = self.value.quantile([0.0001, 0.9999]) ** power
        return float(np.clip(self.start, low, high))

    @property
    def bounds(self) -> tuple[float, float]:
        """The range of an estimated parameter itself, even if its prior is for its square."""
        assert self.prior is not None
        low, high = self.prior.bounds
        return (math.sqrt(low), math.sqrt(high)) if self.on_variance else (low, high)

    @property
    def kind(self) -> object:
        """What estimated parameters have in common if one distribution and transform serve all."""
        prior = self.prior
        assert prior is not None
        form = repr(prior) if prior.dist == "pymc" else (prior.dist, prior.parameters[2:])
        ends = (*np.isfinite(prior.bounds), prior.bounds[0] == 0)
        return form, ends, prior.lower is None, prior.upper is None, self.on_variance

    def soft_bound(self, value: Any) -> Any:
        """Return what the soft bounds add to the log density. It works on arrays and in a graph."""
        low, high = self.soft_bounds
        logs = [np.log(value / high)] if high < math.inf else []
        logs += [np.log(low / value)] if low else []
        return SOFT_BOUND_WEIGHT * sum(((log + abs(log)) / 2) ** 2 for log in logs)

    def sample(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Draw from the prior, soft bounds included."""
        assert self.prior is not None
        power = 2 if self.on_variance else 1
        reach = self.prior.cdf((1.5 * self.soft_bounds[1]) ** power)  # nothing lies further beyond
        values, pending = np.full(size, np.nan), np.arange(size)
        for _ in range(200):
            with np.errstate(all="ignore"):
                tried = self.prior.quantile(rng.uniform(0, reach, pending.size)) ** (1 / power)
                kept = rng.random(pending.size) < np.exp(self.soft_bound(tried))
            values[pending[kept]] = tried[kept]
            if not (pending := pending[~kept]).size:
                break
        return values


class StatedPriors:
    """A user's priors, checked and handed out by name.

    A name that ends in ``_sd`` may instead be stated as ``_variance``.
    """

    def __init__(self, stated: Mapping[str, Any] | None, names: Collection[str]) -> None:
        if not isinstance(stated, Mapping | None):
            raise InputError("priors must map each parameter's name to a prior or a number.")
        valid = [*names, *(_variance_name(name) for name in names if name.endswith("_sd"))]
        spelling = {name.lower(): name for name in valid}
        self.values: dict[str, Any] = {}
        for key, value in (stated or {}).items():
            if (name := spelling.get(str(key).lower())) is None:
                raise unknown("prior", key, valid)
            if name in self.values:
                raise InputError(f"The prior for {name} is given twice.")
            self.values[name] = _understood(name, value)

    def __contains__(self, name: str) -> bool:
        return name in self.values or _variance_name(name) in self.values

    def one(
        self, default: Parameter, *, lowest: float = 0.0, highest: float = math.inf
    ) -> Parameter:
        """Return the stated parameter, or else `default`. It must lie within the limits."""
        key = self._key(default.name)
        return _restated(default, key, self.values.get(key), lowest, highest)

    def each(
        self, defaults: Sequence[Parameter], *, lowest: float = 0.0, highest: float = math.inf
    ) -> list[Parameter]:
        """As `one`, for a parameter of each index or fleet: stated for all, or for some by name."""
        if not defaults:
            return []
        key = self._key(defaults[0].name)
        stated = self.values.get(key)
        members = {str(default.member).lower(): str(default.member) for default in defaults}
        if not isinstance(stated, Mapping):
            stated = dict.fromkeys(members, stated)
        for member in stated:
            if member.lower() not in members:
                raise unknown(f"name under the prior {key}:", member, members.values())
        by_member = {member.lower(): value for member, value in stated.items()}
        return [
            _restated(default, key, by_member.get(member), lowest, highest)
            for member, default in zip(members, defaults, strict=True)
        ]

    def refuse(self, name: str, because: str) -> None:
        """Raise an error if a prior was stated for a parameter that the model does not have."""
        if name in self:
            raise InputError(f"The prior for {self._key(name)} would not be used: {because}.")

    def _key(self, name: str) -> str:
        variance = _variance_name(name)
        if variance == name or variance not in self.values:
            return name
        if name in self.values:
            raise InputError(f"Give a prior for {name} or for {variance}, not both.")
        return variance


def plain_priors(value: Any) -> Any:
    """Turn stated priors into values that JSON can hold. `StatedPriors` reads them back."""
    if isinstance(value, Prior | JointLognormal):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {name: plain_priors(item) for name, item in value.items()}
    return [plain_priors(item) for item in value] if isinstance(value, tuple) else value


def _variance_name(name: str) -> str:
    return name.removesuffix("_sd") + "_variance" if name.endswith("_sd") else name


def _understood(name: str, value: Any) -> Any:
    if isinstance(value := unwrapped(value), Prior | JointLognormal):
        return value
    if hasattr(value, "to_pymc") or hasattr(value, "owner"):
        try:
            return Prior.from_pymc(value)
        except InputError as error:
            raise InputError(f"The prior for {name}: {error}") from None
    if isinstance(value, Mapping) and isinstance(value.get("dist"), str):
        try:
            kind = JointLognormal if value["dist"] == "joint_lognormal" else Prior
            return kind.from_dict(value)
        except InputError as error:
            raise InputError(f"The prior for {name}: {error}") from None
    if isinstance(value, Mapping):
        if value.keys() & {"mean", "median", "sd", "cv", "log_sd", "range95", "lower", "upper"}:
            raise InputError(f'The prior for {name} needs a dist, such as dist = "lognormal".')
        return {str(key): _understood(f"{name} of '{key}'", item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        if any(isinstance(item, Real) for item in value):
            raise InputError(
                f"The prior for {name} is bare numbers, which packages read in different ways. "
                'Name them, as in { dist = "lognormal", median = 0.2, log_sd = 0.5 }.'
            )
        return tuple(_understood(name, item) for item in value)
    return number(f"{name}, unless it is a prior,", value)


def _restated(
    default: Parameter, key: str, stated: Any, lowest: float, highest: float
) -> Parameter:
    if stated is None:
        return default
    what = key if default.member is None else f"{key} of '{default.member}'"
    if isinstance(stated, float):
        may_be_zero = default.name.endswith("_sd")
        floor = {"at_least" if may_be_zero else "above": lowest}
        number(what, stated, at_most=highest, **floor)
    elif not isinstance(stated, Prior):
        raise InputError(f"{what} takes one prior or one number.")
    elif stated.year is not None:
        raise InputError(f"The prior for {what} has a year, which only a depletion prior takes.")
    else:
        stated = within(what, stated, lowest, highest)
    return replace(default, value=stated, default="", on_variance=key != default.name)


def within(what: str, prior: Prior, lowest: float, highest: float) -> Prior:
    """Truncate a prior to the possible values, unless that would cut off more than 5% of it."""
    outside = float(prior.cdf(lowest) + 1 - prior.cdf(highest))
    if outside > 0.05:
        limits = f"above {lowest:g}" if highest == math.inf else f"from {lowest:g} to {highest:g}"
        raise InputError(
            f"{what} must be {limits}, but {prior} puts {outside:.0%} of its probability "
            "elsewhere. Truncate it with lower and upper, or choose another prior."
        )
    cuts = {"lower": lowest} if prior.bounds[0] < lowest else {}
    cuts |= {"upper": highest} if prior.bounds[1] > highest else {}
    return prior.replace(**cuts) if cuts else prior
