"""From the [priors] table of an assessment file to what a model takes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from bayes_assess.assessment.schema import AssessmentFile
from bayes_assess.errors import InputError, located
from bayes_assess.files import PathLike, read_toml
from bayes_assess.models.parameters import StatedPriors, plain_priors
from bayes_assess.priors.mortality import Mortality
from bayes_assess.priors.recipes import Recipes, is_recipe

#: What `build_priors` makes of a life history when the file names no priors.
_USUAL = {
    "M": {"life_history": "natural_mortality"},
    "steepness": {"library": "steepness"},
    "r": {"life_history": "demographic_r"},
}


def resolve_priors(file: AssessmentFile, folder: Path) -> dict[str, Any]:
    """Return the file's priors. Models read numbers and ``{ dist = … }`` tables themselves."""
    recipes = _recipes(file, folder)
    if file.life_history is not None and not any(map(is_recipe, file.priors.values())):
        raise InputError(
            "[life_history] would not be used. Ask for a prior from it, as in r = { life_history = "
            '"demographic_r" } under [priors].'
        )
    return {name: recipes.resolve(name, value) for name, value in file.priors.items()}


def build_priors(path: PathLike) -> tuple[dict[str, Any], Mortality | None]:
    """Return the priors of a file that need name no model or data, and the working behind M."""
    path = Path(path) / "assessment.toml" if Path(path).is_dir() else Path(path)
    table = read_toml(path)
    with located(path):
        file = AssessmentFile.checked({"model": "", "data": {"catch": ""}} | table)
        recipes, wanted = _recipes(file, path.parent), file.priors
        if not wanted and recipes.life_history is not None:
            stated = {name: getattr(recipes.life_history, name, None) for name in _USUAL}
            wanted = {name: stated[name] or recipe for name, recipe in _USUAL.items()}
        built = {name: recipes.resolve(name, value) for name, value in wanted.items()}
        priors = StatedPriors(built, list(built)).values
        if all(isinstance(value, float) for value in priors.values()):
            raise InputError("There is no prior to build. Add [life_history] or [priors].")
    return priors, recipes.mortality


def toml_block(priors: Mapping[str, Any]) -> str:
    """Return a [priors] table that states the same priors outright, sources and all."""
    return tomli_w.dumps({"priors": plain_priors(priors)})


def _recipes(file: AssessmentFile, folder: Path) -> Recipes:
    return Recipes(
        home=folder,
        folders=[folder / name.replace("\\", "/") for name in file.prior_folders],
        traits=file.life_history,
        ricker=str(file.options.get("recruitment", "")).strip().lower() == "ricker",
    )
