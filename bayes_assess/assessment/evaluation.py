"""Reading an evaluation file."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field

from bayes_assess import simulation as sim
from bayes_assess.assessment.biology import read_biology
from bayes_assess.assessment.data import read_data
from bayes_assess.assessment.rule_tables import IN_FILES
from bayes_assess.assessment.schema import Data, Section
from bayes_assess.data.tables.table import read_table
from bayes_assess.errors import InputError, check_all_known, located, unknown
from bayes_assess.files import PathLike, read_toml
from bayes_assess.priors.recipes import Recipes, is_recipe

FILE_NAME = "evaluation.toml"
_EMPIRICAL = {
    "survey-rate": sim.SurveyRate,
    "survey-trend": sim.SurveyTrend,
    "index-slope": sim.IndexSlope,
    "mean-length": sim.MeanLength,
}
_ASSESSMENTS = {
    "perfect": sim.Perfect,
    "shortcut": sim.Shortcut,
    "production": sim.ProductionFit,
    "xsa": sim.XSA,
}


class _File(Section):
    name: str = ""
    description: str = ""
    units: str = ""
    runs: int = 200
    seed: int = 0
    years: int = 30
    burn_in: int = 0
    implementation_cv: float = 0.0
    implementation_bias: Any = 1.0
    operating_model: dict[str, Any]
    observation: dict[str, Any] = Field(default={})
    limits: dict[str, Any] = Field(default={})
    procedures: dict[str, dict[str, Any]]
    scenarios: dict[str, dict[str, Any]] = Field(default={"base": {}})


class Tuning(Section):
    """The rule's `parameter` to tune, and the arguments of `tune`."""

    parameter: str
    between: list[float]
    target: float = 0.05
    measure: str = "years_below_limit"
    scenario: str | None = None


_IN_SCENARIO = (
    "years",
    "burn_in",
    "implementation_cv",
    "implementation_bias",
    "operating_model",
    "observation",
)


@dataclass(frozen=True)
class Study:
    """What an evaluation file asks for: ``evaluate(s.scenarios, s.procedures, **s.options)``."""

    scenarios: Mapping[str, sim.Scenario]
    procedures: Mapping[str, sim.Procedure]
    #: `runs`, `seed` and `limits`.
    options: Mapping[str, Any]
    name: str
    description: str
    units: str
    #: For the procedures that the command tunes first: how, and their maker.
    tuning: Mapping[str, tuple[Tuning, Callable[[float], sim.Procedure]]]


def read_evaluation(path: PathLike) -> Study:
    """Read and check an evaluation file, or the `evaluation.toml` of a folder.

    Parameters
    ----------
    path : path
        The file, or its folder.

    Returns
    -------
    Study
        The scenarios, procedures and options of a closed-loop evaluation.
    """
    path = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    table = read_toml(path)
    with located(path):
        file = _File.checked(table)
        base, scenarios = file.model_dump(include=set(_IN_SCENARIO)), {}
        for name, changes in file.scenarios.items():
            with located(f"scenario '{name}'"):
                check_all_known("key", changes, _IN_SCENARIO)
                scenarios[name] = _scenario(_merged(base, changes), path.parent)
        procedures, tuning = {}, {}
        for name, stated in file.procedures.items():
            with located(f"in [procedures.{name}]"):
                if "tune" in stated:
                    how = Tuning.checked(_table("tune", stated.pop("tune")))
                    if how.scenario not in (None, *scenarios):
                        raise unknown("scenario", how.scenario, scenarios)
                    tuning[name] = how, _maker(stated, how.parameter)
                    stated = {how.parameter: next(iter(how.between), 0)} | stated
                procedures[name] = _procedure(stated)
        with located("in [limits]"):
            options = {
                "runs": file.runs,
                "seed": file.seed,
                "limits": _made(sim.Limits, file.limits),
            }
    name = file.name or path.resolve().parent.name
    return Study(scenarios, procedures, options, name, file.description, file.units, tuning)


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Lay tables over one another. A prior or a set of regime shifts is replaced whole."""
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        whole = not nested or "dist" in value or is_recipe(value) or key == "regime_shifts"
        result[key] = value if whole else _merged(base[key], value)
    return result


def _table(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a table, not {value!r}.")
    return dict(value)


def _made(make: Callable[..., Any], table: Mapping[str, Any], *first: Any, also: Any = ()) -> Any:
    """Call `make` with a table's keys, after checking their names."""
    arguments = dict(list(inspect.signature(make).parameters.items())[len(first) :])
    for key in table.keys() - arguments.keys():
        raise unknown("key", key, [*arguments, *also])
    if missing := [
        k
        for k, argument in arguments.items()
        if argument.default is argument.empty and k not in table
    ]:
        raise InputError(f"{', '.join(missing)} must be given.")
    return make(*first, **table)


def _scenario(table: dict[str, Any], folder: Path) -> sim.Scenario:
    with located("in [operating_model]"):
        model = _operating_model(_table("operating_model", table.pop("operating_model")), folder)
    with located("in [observation]"):
        design = _table("observation", table.pop("observation"))
        surveys = _table("surveys", design.get("surveys", {}))
        design["surveys"] = {k: _made(sim.Survey, _table(k, v)) for k, v in surveys.items()}
        observation = _made(sim.Observation, design)
    return sim.Scenario(model, observation, **table)


def _operating_model(table: dict[str, Any], folder: Path) -> sim.OperatingModel:
    futures = [field.name for field in fields(sim.OperatingModel)][1:]
    future = {key: table.pop(key) for key in futures if key in table}

    def file(key: str) -> Path:
        if not isinstance(name := table.pop(key), str):
            raise InputError(f"{key} must be the name of a file.")
        return folder / name.replace("\\", "/")

    if "fit" in table:
        from bayes_assess.storage import load

        fit, name = load(file("fit")), table.pop("stock", None)
        if name not in (None, *fit.stocks):
            raise unknown("stock", name, fit.stocks)
        model = _made(sim.from_fit, table, fit if name is None else fit.stocks[name], also=futures)
    elif "data" in table:
        stock: Any = read_data(Data.checked(_table("data", table.pop("data"))), folder, "Stock", "")
        if "numbers" in table:
            numbers, F = _numbers(file("numbers"))
        else:
            result = sim.xsa(stock, _made(sim.XSA, _table("xsa", table.pop("xsa", {}))))
            if not result.converged:
                raise InputError("XSA did not converge, so it cannot be the truth.")
            numbers, F = result.numbers, result.F
        model = _made(sim.from_numbers, table, stock, numbers, F, also=futures)
    elif "biology" in table:
        biology = read_biology(_table("biology", table.pop("biology")), folder)
        recipes = Recipes(home=folder, ricker=str(table.get("recruitment")).lower() == "ricker")
        priors = {
            k: recipes.resolve(k, v) for k, v in _table("priors", table.pop("priors", {})).items()
        }
        model = _made(sim.from_priors, table, biology, priors, also=futures)
    else:
        raise InputError("Give fit, a saved fit; or biology and priors; or data at age.")
    return model.replace(**future)


def _numbers(path: Path) -> list[pd.DataFrame]:
    """Read numbers and F from a table with a row for each year and age."""
    table = read_table(path, "numbers")
    headings = [table.find(names) for names in (["age"], ["stock_n", "numbers"], ["f"])]
    age, numbers, F = (heading or "" for heading in headings)
    if not all(headings):
        raise InputError(f"{table.name} needs the columns year, age, stock_n and f.")
    keys = table.whole_numbers(table.key, 1, 2500), table.whole_numbers(age, 0, 500)
    if (twice := (index := pd.MultiIndex.from_arrays(keys)).duplicated()).any():
        raise table.error(age, twice.argmax(), "this year and age appear twice.")
    return [pd.Series(table.numbers(column), index).unstack() for column in (numbers, F)]


def _maker(table: Mapping[str, Any], parameter: str) -> Callable[[float], sim.Procedure]:
    return lambda value: _procedure({**table, parameter: value})


def _procedure(stated: Mapping[str, Any]) -> sim.Procedure:
    table = dict(stated)
    names = [field.name for field in fields(sim.Procedure)][1:]
    settings = {key: table.pop(key) for key in names if key in table}
    if (given := settings.get("assessment")) is not None:
        how = {"method": given} if isinstance(given, str) else _table("assessment", given)
        if (method := str(how.pop("method", "")).lower()) not in _ASSESSMENTS:
            raise unknown("assessment method", method, _ASSESSMENTS)
        settings["assessment"] = _made(_ASSESSMENTS[method], how)
    kind = str(table.pop("rule", "")).lower()
    if kind not in (kinds := _EMPIRICAL | IN_FILES):
        raise unknown("rule", kind, kinds)
    return sim.Procedure(_made(kinds[kind], table, also=names), **settings)
