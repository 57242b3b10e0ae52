"""The settings of a projection."""

from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

from bayes_assess.biology.recruitment_years import RecruitmentYears, checked
from bayes_assess.errors import InputError, check_all_known, number, whole_number
from bayes_assess.models.base import switch

MAX_YEARS = 500


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """What every option of a projection shares. `project` describes each setting."""

    years: int = 10
    interim: tuple[float, ...] = ()
    implementation_cv: float = 0.0
    implementation_bias: float = 1.0
    process_error: bool = True
    autocorrelation: float | None = None
    recruitment_years: RecruitmentYears | None = None
    draws: int | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        limits = {"years": (1, MAX_YEARS), "draws": (20, 1e6), "seed": (0, 2**53)}
        for name, (low, high) in limits.items():
            if (value := getattr(self, name)) is not None:
                vars(self)[name] = whole_number(name, value, at_least=low, at_most=high)
        interim: Any = [self.interim] if isinstance(self.interim, Real | str) else self.interim
        if not hasattr(interim, "__len__") or len(interim) > 20:
            raise InputError(f"interim is a catch, or a list of up to 20, not {self.interim!r}.")
        vars(self)["interim"] = tuple(number("An interim catch", c, at_least=0) for c in interim)
        number("implementation_cv", self.implementation_cv, at_least=0, at_most=3)
        number("implementation_bias", self.implementation_bias, above=0, at_most=10)
        switch("process_error", self.process_error)
        if self.autocorrelation is not None:
            number("autocorrelation", self.autocorrelation, above=-1, at_most=0.999)
        if self.recruitment_years is not None:
            vars(self)["recruitment_years"] = checked(self.recruitment_years)

    @classmethod
    def given(cls, **stated: Any) -> "Outlook":
        """Check a user's settings."""
        valid = [field.name for field in fields(cls)]
        if stated.keys() & {"catches", "catch_multiples", "rules"}:
            raise InputError("In Python, catches and rules are one list: the argument `options`.")
        check_all_known("projection setting", stated, valid)
        return cls(**{name: value for name, value in stated.items() if value is not None})

    def replace(self, **changes: Any) -> "Outlook":
        """Return a changed copy."""
        return replace(self, **changes)
