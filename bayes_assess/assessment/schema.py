"""The keys of an assessment file."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from bayes_assess.errors import InputError, check_known


class Section(BaseModel):
    """A table that refuses keys it does not know, and values of the wrong type."""

    model_config = ConfigDict(strict=True, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, Mapping) else ():
            check_known("key", key, cls.model_fields)
        return table

    @classmethod
    def checked(cls, table: Mapping[str, Any]) -> Self:
        """Validate a table, and report its first fault in plain words."""
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            fault = error.errors()[0]
        cause = fault.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            place = f"in [{'.'.join(map(str, fault['loc']))}]: " if fault["loc"] else ""
            raise InputError(f"{place}{cause}")
        key = ".".join(map(str, fault["loc"][: 4 if fault["loc"][0] == "scenarios" else 2]))
        if fault["type"] == "missing":
            raise InputError(f"the key '{key}' is missing.")
        expected = fault["msg"].removeprefix("Input ").split(" or instance")[0]
        raise InputError(f"'{key}' {expected}, not {fault['input']!r}.")


class Data(Section):
    """The arguments of one of the readers. Paths are relative to the assessment file."""

    lowestoft: str | None = None
    sam_config: str | None = None
    observation_weights: dict[str, str] | None = None
    asap: str | None = None
    ss3: str | None = None
    taf: str | None = None
    at_age: str | None = None
    numbers_at_age: str | None = None
    age_compositions: str | None = None
    length_compositions: str | None = None
    discard_rates: str | None = None
    ageing_error: str | None = None
    growth: str | None = None
    indices_in_numbers: list[str] = []
    catch: str | None = None
    indices: str | None = None
    index_se: str | None = None
    index_cv: str | None = None
    exclude_indices: list[str] = []
    absolute_indices: list[str] = []
    index_timing: float | dict[str, float] | None = None
    catch_columns: list[str] | None = None
    index_columns: list[str] | None = None
    stock: str | None = None
    plus_group: int | None = None
    survey_plus_groups: dict[str, int] | None = None


class Status(Section):
    """The arguments of `status`."""

    year: int | None = None
    thresholds: list[str] = []


class Projection(Section):
    """The arguments of `advise`, and for several stocks those of `joint_risk`."""

    years: int = 10
    catches: list[float] = []
    catch_multiples: list[float] = []
    rules: list[dict[str, Any]] = []
    limit: str = "depletion < 0.2"
    risk: float = 0.1
    when: str = "any"
    states_by: str = "depletion"
    style: str | None = None
    basis: str | None = None
    tac: float | None = None
    tac_changes: list[float] = []
    previous_advice: float | None = None
    past_limits: dict[str, dict[str, float]] | None = None
    green: float | None = None
    interim: Any = None
    implementation_cv: float | None = None
    implementation_bias: float | None = None
    process_error: bool | None = None
    autocorrelation: float | None = None
    recruitment_years: int | list[int] | None = None
    biology_years: int | list[int] | None = None
    selectivity_years: int | list[int] | None = None
    draws: int | None = None
    seed: int | None = None
    fleet: str | None = None
    efforts: list[float] | None = None


class Diagnostics(Section):
    """The diagnostics to run. A number is that of the peels or the replicates."""

    predictive_checks: bool = False
    runs_test: bool = False
    one_step_residuals: bool = False
    loo: bool = False
    prior_sensitivity: bool = False
    contraction: bool = False
    retrospective: bool | int = False
    short_lived: bool = False
    leave_out_indices: bool = False
    calibration: bool | int = False


class Level(Section):
    """What one level of an axis of scenarios changes in the file."""

    weight: float | None = Field(None, ge=0, allow_inf_nan=False)
    model: str | None = None
    data: dict[str, Any] = {}
    biology: dict[str, Any] = {}
    options: dict[str, Any] = {}
    priors: dict[str, Any] = {}
    life_history: dict[str, Any] = {}


class Ensemble(Section):
    """How to combine the scenarios for advice."""

    weights: Literal["equal", "given", "stacking"] = "equal"


class AnyFile(Section):
    """The keys of every file. The sampler checks its own settings."""

    name: str | None = None
    model: str
    description: str = ""
    sampler: dict[str, Any] = {}
    status: Status = Status()
    projection: Projection | None = None
    diagnostics: Diagnostics = Diagnostics()


class MultiStockFile(AnyFile):
    """A file that names single-stock files. Each pool checks its own keys."""

    stocks: dict[str, str]
    pool: list[dict[str, Any]] = []


class Borrowing(Section):
    """Other stocks' assessments, or a saved shared prior, and what to borrow from them."""

    donors: str | list[str] | dict[str, str]
    pools: list[str | dict[str, Any]] = []
    follows: float | None = None
    F_MSY: dict[str, float] = {}


class AssessmentFile(AnyFile):
    """The file of one stock. The model checks its own options and priors."""

    units: str = ""
    data: Data
    biology: dict[str, Any] = {}
    options: dict[str, Any] = {}
    priors: dict[str, Any] = {}
    life_history: dict[str, Any] | None = None
    prior_folders: list[str] = []
    shared_prior: Borrowing | list[str] | str | None = None
    compare_with: str | dict[str, str] | None = None
    scenarios: dict[str, dict[str, Level]] = {}
    ensemble: Ensemble | None = None
    reference_points: dict[str, float] = {}
    stochastic_reference_points: dict[str, Any] | None = None
    previous: str | None = None
