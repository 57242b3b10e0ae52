"""Reading an assessment file into a model and its settings. Nothing here imports PyMC."""

import inspect
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bayes_assess.advice.agencies.request import CURRENT_YEAR_STYLES
from bayes_assess.advice.eqsim_design import checked_design
from bayes_assess.advice.thresholds import parse
from bayes_assess.assessment import borrowing, requests
from bayes_assess.assessment.biology import biology_arguments
from bayes_assess.assessment.data import FILE_NAME, read_data
from bayes_assess.assessment.priors import resolve_priors
from bayes_assess.assessment.scenarios import Scenario, grid
from bayes_assess.assessment.schema import AnyFile, AssessmentFile, MultiStockFile, Projection
from bayes_assess.biology import agreed
from bayes_assess.data.other_results import OtherResults, read_other_results
from bayes_assess.data.stock import Stock, listed
from bayes_assess.errors import InputError, check_all_known, located
from bayes_assess.files import PathLike, read_toml
from bayes_assess.inference.settings import Settings
from bayes_assess.models import comparability, refitting
from bayes_assess.models.base import Model, model_class
from bayes_assess.models.multi_stock import MultiStock


@dataclass(frozen=True)
class Assessment:
    """What an assessment file asks for. Fit it with ``fit(a.model, **a.sampler)``.

    Attributes
    ----------
    model : Model
        The data, priors and options.
    sampler : mapping
        Arguments for `fit`.
    status : mapping
        Arguments for `status` and `report`.
    description : str
        Text for the report.
    projection : Projection
        The file's ``[projection]`` table, if it has one.
    diagnostics : mapping
        The arguments of each diagnostic to run, by its name.
    scenarios : mapping
        The model of each scenario, by its name.
    weights : str or mapping
        The `weights` of `ensemble`, if advice is to rest on the scenarios together.
    compare_with : mapping
        Other assessments' results by name, already read, for `compare_with` and `report`.
    reference_points : mapping
        For each stock by name, the arguments of `Fit.with_reference_points`.
    stochastic_reference_points : mapping or None
        The settings of `stochastic_reference_points`, if the file asks for them.
    previous : pathlib.Path or None
        The last assessment's results, for `what_changed`.
    """

    model: Model
    sampler: Mapping[str, Any]
    status: Mapping[str, Any]
    description: str = ""
    projection: Projection | None = None
    diagnostics: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    scenarios: Mapping[str, Model] = field(default_factory=dict)
    weights: str | Mapping[str, float] | None = None
    compare_with: Mapping[str, OtherResults] = field(default_factory=dict)
    reference_points: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    stochastic_reference_points: Mapping[str, Any] | None = None
    previous: Path | None = None


def read_assessment(path: PathLike) -> Assessment:
    """Read and check an assessment file, or the `assessment.toml` of a folder, and its tables.

    Parameters
    ----------
    path : path
        The file, or its folder.

    Returns
    -------
    Assessment
        The model, and what the file asks to be done with it.

    Examples
    --------
    >>> ba.read_assessment(ba.example("albacore")).model.family
    'production'
    """
    path = _file(path)
    table = read_toml(path)
    with located(path):
        file = (MultiStockFile if _is_multi_stock(table) else AssessmentFile).checked(table)
        Settings.given(**file.sampler)
        if isinstance(file, AssessmentFile):
            model = _model(file, path)
            points = {part.name: file.reference_points for part in refitting.parts(model).values()}
        else:
            model, points = _joined(file, path)
        points = {name: own for name, own in points.items() if own}
        status = _status_arguments(file, refitting.parts(model).values(), points)
        diagnostics = requests.diagnostic_arguments(file.diagnostics, model)
        levels = grid(file, table) if isinstance(file, AssessmentFile) else {}
        if levels and isinstance(model, MultiStock):
            raise InputError("[scenarios] cannot be used with a shared trend. Use separate files.")
        scenarios = {name: _scenario(name, level, path) for name, level in levels.items()}
        weights: Any = isinstance(file, AssessmentFile) and file.ensemble and file.ensemble.weights
        if weights:
            requests.check_ensemble(scenarios, weights)
        if weights == "given":
            weights = {name: level.weight for name, level in levels.items()}
        for scenario in scenarios.values():
            _points(scenario, points)
        projected = list(scenarios.values()) if weights else [model]
        if file.projection is not None:
            requests.check_projection(file.projection, model, projected, points)
        later = _later(file, projected, path.parent) if isinstance(file, AssessmentFile) else ()
        others = _others(file, model, path.parent) if isinstance(file, AssessmentFile) else {}
    asked: Any = (file.projection, diagnostics, scenarios, weights or None, others, points, *later)
    return Assessment(model, file.sampler, status, file.description, *asked)


def _model(file: AssessmentFile, path: Path) -> Model:
    if (family := model_class(file.model.lower())) is MultiStock:
        raise InputError("A scenario cannot be a multi-stock model.")
    _check_options(file.options, family)
    biology = biology_arguments(file.biology, family, path.parent)
    priors = resolve_priors(file, path.parent)
    arguments: dict[str, Any] = {"priors": priors, **file.options, **biology}
    if isinstance(own := arguments.get("assessed_stocks"), str):
        arguments["assessed_stocks"] = path.parent / own.replace("\\", "/")
    model = family(_stock(file, path), **arguments)
    if (ages := model.options.get("fbar_ages")) and "fbar_ages" not in file.options:
        is_read = "fbar_ages" in getattr(model.stock, "structure", ())
        for name in (key for key in file.reference_points if key.startswith("F") and not is_read):
            raise InputError(
                f"An agreed {name} needs the ages that it is the mean over: set fbar_ages under "
                f"[options]. The default, here {list(ages)}, moves with the data."
            )
    if file.shared_prior is None:
        return model
    return borrowing.applied(file.shared_prior, model, path.parent)


def _others(file: AssessmentFile, model: Model, folder: Path) -> dict[str, OtherResults]:
    """Read the tables to compare with, so that their faults show before the fit."""
    if (given := file.compare_with) is None:
        return {}
    if isinstance(model, MultiStock):
        raise InputError("compare_with cannot be used with a shared trend.")
    named = {None: given} if isinstance(given, str) else given
    others = {}
    with located("in compare_with"):
        for name, where in named.items():
            other = read_other_results(folder / where.replace("\\", "/"), model.name, name)
            comparability.match(model, other)
            others[other.name] = other
    return others


def _is_multi_stock(table: Mapping[str, Any]) -> bool:
    return str(table.get("model")).lower() == MultiStock.family


def _points(model: Model, stated: Mapping[str, Mapping[str, float]]) -> dict[str, float]:
    with located("in [reference_points]"):
        return agreed.checked(stated.get(model.name, {}), model.options)


def _later(file: AssessmentFile, models: list[Model], folder: Path) -> tuple[Any, Path | None]:
    """Return the settings of stochastic reference points, and where the previous results are."""
    settings, previous = file.stochastic_reference_points, None
    if (settings is not None or file.previous) and isinstance(models[0], MultiStock):
        raise InputError(
            "previous and [stochastic_reference_points] cannot be used with a shared trend."
        )
    if settings is not None:
        with located("in [stochastic_reference_points]"):
            checked_design(models, settings)
    if file.previous:
        previous = folder / file.previous.replace("\\", "/")
        if not (previous / "posterior.nc" if previous.is_dir() else previous).is_file():
            raise InputError(f"previous: {previous} is neither a saved fit nor a folder with one.")
    return settings, previous


def _joined(file: MultiStockFile, path: Path) -> tuple[Model, dict[str, Any]]:
    """Only the model and reference points of each stock's file are used, not what it asks for."""
    stocks, points = {}, {}
    for name, where in file.stocks.items():
        own = _file(path.parent / where.replace("\\", "/"))
        with located(f"in the stock '{name}' ({where})"):
            if _is_multi_stock(table := read_toml(own)):
                raise InputError("it must be the file of one stock.")
            checked = AssessmentFile.checked(table | {"name": name})
            stocks[name], points[name] = _model(checked, own), checked.reference_points
    return MultiStock(stocks, file.pool, name=file.name or ""), points


def _file(path: PathLike) -> Path:
    return Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)


def _scenario(name: str, scenario: Scenario, path: Path) -> Model:
    with located(f"in the scenario '{name}'"):
        return _model(AssessmentFile.checked(scenario.table), path)


def _stock(file: AssessmentFile, path: Path) -> Stock:
    return read_data(file.data, path.parent, file.name or path.resolve().parent.name, file.units)


def _check_options(options: Mapping[str, Any], family: type[Model]) -> None:
    arguments = inspect.signature(family).parameters.values()
    valid = [argument.name for argument in arguments if argument.kind == argument.KEYWORD_ONLY]
    if "age_at_maturity" in options:
        raise InputError("age_at_maturity belongs under [biology].")
    check_all_known("key in [options]:", options, valid)


def _status_arguments(
    file: AnyFile, models: Collection[Model], points: Mapping[str, Mapping[str, float]]
) -> dict[str, Any]:
    """Find a mistake now, not after the fit. A year that has no F yet brings the one before."""
    arguments, year = file.status.model_dump(), file.status.year
    style = file.projection and str(file.projection.style).lower()
    for model in models:
        known = requests.quantities(model, _points(model, points))
        for text in file.status.thresholds:
            parse(text, known)
        last = int(model.stock.years[-1])
        if year is None and style in CURRENT_YEAR_STYLES and len(models) == 1:
            year = last + 1
        if year == last + 1:
            arguments["year"] = [last, year]
        elif year is not None and year not in model.stock.years:
            raise InputError(
                f"The status year must be one of {listed(model.stock.years)}, or {last + 1} for "
                f"biomass alone, not {year}."
            )
    return arguments
