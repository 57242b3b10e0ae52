"""The settings of stochastic reference points. They are checked without a fit, and without PyMC."""

from dataclasses import dataclass, fields
from typing import Any

from bayes_assess.advice.plan import check_stated_years
from bayes_assess.biology import periods
from bayes_assess.errors import InputError, check_all_known, number, whole_number
from bayes_assess.models.base import Model

KEPT_YEARS = 50


@dataclass(frozen=True, kw_only=True)
class Design:
    """The settings of `stochastic_reference_points`."""

    F_cv: float = 0.212
    F_autocorrelation: float = 0.423
    years: int = 200
    draws: int = 500
    biology_years: periods.Period = 5
    selectivity_years: periods.Period = 5
    recruitment_years: periods.Period | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        number("F_cv", self.F_cv, at_least=0, at_most=2)
        number("F_autocorrelation", self.F_autocorrelation, above=-1, at_most=0.99)
        limits = {"years": (2 * KEPT_YEARS, 2000), "draws": (20, 5000), "seed": (0, 2**53)}
        for name, (low, high) in limits.items():
            if (value := getattr(self, name)) is not None:
                vars(self)[name] = whole_number(name, value, at_least=low, at_most=high)
        for name in ("biology_years", "selectivity_years", "recruitment_years"):
            if (period := getattr(self, name)) is not None:
                vars(self)[name] = periods.checked(period, name)


def checked_design(models: list[Model], settings: dict[str, Any]) -> Design | None:
    """Return the design of the simulations, which production models do without."""
    check_all_known("setting", settings, [field.name for field in fields(Design)])
    if all("recruits" in model.quantities for model in models):
        design = Design(**settings)
        for model in models:
            for key in {"biology_years", "selectivity_years"} & settings.keys():
                check_stated_years(model)
                periods.places(getattr(design, key), model.stock.years, key)
            if design.recruitment_years:
                periods.places(design.recruitment_years, model.stock.years)
        return design
    if any(model.family != "production" or not model.named("process_sd") for model in models):
        raise InputError(
            "Stochastic reference points need models with ages, or production models with "
            "process error."
        )
    if settings:
        raise InputError(f"{', '.join(settings)} would not be used: no ages are simulated.")
    return None
