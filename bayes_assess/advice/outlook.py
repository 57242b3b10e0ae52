"""The settings of a projection."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

from bayes_assess.advice.rules import ConstantF
from bayes_assess.advice.targets import ConstantCatch, FleetCatches
from bayes_assess.biology import periods
from bayes_assess.errors import InputError, check_all_known, number, whole_number
from bayes_assess.models.base import switch

MAX_YEARS = 500
RECENT_F = ConstantF(times_recent_F=1)
PERIODS = ("recruitment_years", "biology_years", "selectivity_years")
Interim = float | ConstantF | FleetCatches


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """What every option of a projection shares. `project` describes each setting."""

    years: int = 10
    interim: tuple[Interim, ...] = ()
    implementation_cv: float = 0.0
    implementation_bias: float = 1.0
    process_error: bool = True
    autocorrelation: float | None = None
    recruitment_years: periods.Period | None = None
    biology_years: periods.Period | None = None
    selectivity_years: periods.Period | None = None
    tac: float | None = None
    draws: int | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        limits = {"years": (1, MAX_YEARS), "draws": (20, 1e6), "seed": (0, 2**53)}
        for name, (low, high) in limits.items():
            if (value := getattr(self, name)) is not None:
                vars(self)[name] = whole_number(name, value, at_least=low, at_most=high)
        is_one = isinstance(self.interim, Real | str | Mapping | ConstantCatch | Interim)
        interim: Any = [self.interim] if is_one else self.interim
        if not hasattr(interim, "__len__") or len(interim) > 20:
            raise InputError(f"interim is a catch, or a list of up to 20, not {self.interim!r}.")
        vars(self)["interim"] = tuple(map(_interim_year, interim))
        number("implementation_cv", self.implementation_cv, at_least=0, at_most=3)
        number("implementation_bias", self.implementation_bias, above=0, at_most=10)
        switch("process_error", self.process_error)
        if self.autocorrelation is not None:
            number("autocorrelation", self.autocorrelation, above=-1, at_most=0.999)
        for name in PERIODS:
            if (period := getattr(self, name)) is not None:
                vars(self)[name] = periods.checked(period, name)
        if self.tac is not None:
            number("tac", self.tac, at_least=0)

    @classmethod
    def given(cls, **stated: Any) -> "Outlook":
        """Check a user's settings."""
        valid = [field.name for field in fields(cls)]
        if stated.keys() & {"catches", "catch_multiples", "rules", "tac_changes"}:
            raise InputError("In Python, catches and rules are one list: the argument `options`.")
        check_all_known("projection setting", stated, valid)
        return cls(**{name: value for name, value in stated.items() if value is not None})

    def replace(self, **changes: Any) -> "Outlook":
        """Return a changed copy."""
        return replace(self, **changes)


def _interim_year(given: Any) -> Interim:
    """Read what is assumed for one interim year."""
    if isinstance(given, ConstantF | FleetCatches):
        return given
    if isinstance(given, str) and given.lower().replace("_", " ") == "recent f":
        return RECENT_F
    if isinstance(given, Mapping):
        check_all_known("key of interim:", given, ("catch", "catches", "F", "times_recent_F"))
        if "catches" in given and given.keys() <= {"catches", "F"}:
            return FleetCatches(**given)
        if len(given) != 1:
            raise InputError(f"State an interim year in one way, not by {list(given)}.")
        if "catch" not in given:
            return ConstantF(**given)
        given = given["catch"]
    if isinstance(given, str | Mapping):
        raise InputError(
            f'An interim catch must be a number, not {given!r}. Or give "recent F", '
            "{ F = 0.3 }, or the fleets' { catches = { … } }."
        )
    return number("An interim catch", getattr(given, "catch", given), at_least=0)
