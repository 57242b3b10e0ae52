"""Priors that a file asks for by name: from the library, or from the stock's life history."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bayes_assess.errors import InputError, located, unknown
from bayes_assess.priors import productivity
from bayes_assess.priors.joint import JointLognormal
from bayes_assess.priors.life_history import LifeHistory
from bayes_assess.priors.lookup import cited, find
from bayes_assess.priors.mortality import Mortality, natural_mortality
from bayes_assess.priors.prior import Prior
from bayes_assess.priors.scales import as_ricker, precautionary
from bayes_assess.priors.trait_model import quantity_named
from bayes_assess.priors.traits import predict_traits

#: What each method gives a prior on, and the function that does so.
_METHODS: dict[str, tuple[str, Callable[..., Any]]] = {
    "natural_mortality": ("M", natural_mortality),
    "demographic_r": ("r", productivity.demographic_r),
    "euler_lotka_r": ("r", productivity.euler_lotka_r),
    "rebound_potential": ("r", productivity.rebound_potential),
    "F_extinct": ("r", productivity.F_extinct),
    "r_and_shape": ("r_and_shape", productivity.r_and_shape),
}
#: The method that gives a prior on whichever quantity asks for it.
_PREDICTED = "predict_traits"
_ADJUSTMENTS = ("precautionary", "lower", "upper")
_LOW_IS_CAUTIOUS = ("steepness", "r", "m", "fmsy_over_m")


@dataclass
class Recipes:
    """Turns ``{ library = … }`` and ``{ life_history = … }`` into priors."""

    #: The folder that the file's paths are relative to.
    home: Path
    folders: Sequence[Path] = ()
    #: The file's table of traits, in which a trait may itself be a recipe.
    traits: Mapping[str, Any] | None = None
    #: Whether the model's steepness is that of the Ricker curve.
    ricker: bool = False
    #: The working behind the last prior on M that was built.
    mortality: Mortality | None = field(default=None, init=False)
    life_history: LifeHistory | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        if self.traits is None:
            return
        with located("[life_history]"):
            if not isinstance(self.traits, Mapping):
                raise InputError("must be a table of traits.")
            traits = {name: self.traits[name] for name in self.traits if not self._asks(name)}
            self.life_history = LifeHistory.from_dict(traits)
            for name in filter(self._asks, self.traits):
                traits[name] = self._build(name, self._as_trait(self.traits[name]), False)
            self.life_history = LifeHistory.from_dict(traits)

    def resolve(self, name: str, value: Any) -> Any:
        """Return the prior that `value` asks for, or `value` itself if it is no recipe."""
        if not is_recipe(value):
            return value
        with located(f"The prior for {name}"):
            return self._build(name, value, self.ricker)

    def _asks(self, trait: str) -> bool:
        return self.traits is not None and is_recipe(self.traits[trait])

    def _as_trait(self, recipe: Mapping[str, Any]) -> Mapping[str, Any]:
        """Make the library's steepness that of all fishes, as r takes it when it is not stated.

        Otherwise a tilt towards caution could raise r. A working group's own entry still answers.
        """
        if recipe.get("library") != "steepness" or "taxon" in recipe or self.life_history is None:
            return recipe
        entry = find("steepness", self.life_history.taxon, self.folders)
        return recipe if entry.is_own else {**recipe, "taxon": None}

    def _build(self, name: str, recipe: Mapping[str, Any], ricker: bool) -> Prior | JointLognormal:
        own = ["library", "taxon"] if "library" in recipe else ["life_history"]
        if recipe.get("life_history") == "natural_mortality":
            own += ["estimators", "calibration"]
        if recipe.get("life_history") == _PREDICTED:
            own += ["model"]
        for key in recipe.keys() - {*own, *_ADJUSTMENTS}:
            raise unknown("key", key, [*own, *_ADJUSTMENTS])
        if "library" in recipe:
            prior: Prior | JointLognormal = self._from_library(name, recipe, ricker)
        else:
            prior = self._from_life_history(name, recipe)
        if isinstance(prior, JointLognormal):
            if recipe.keys() & _ADJUSTMENTS:
                raise InputError("A joint prior cannot be tilted or cut. Do that to its steepness.")
            return prior
        if (strength := recipe.get("precautionary", False)) is not False:
            if name.lower() not in _LOW_IS_CAUTIOUS:
                raise InputError("Only steepness, r, M and FMSY_over_M can be tilted.")
            prior = precautionary(prior, 1.0 if strength is True else strength)
        cuts = {key: recipe[key] for key in ("lower", "upper") if key in recipe}
        if cuts and prior.dist.endswith("uniform"):
            # The bounds are all that such an entry says, so its citation would no longer hold.
            raise InputError("This entry is a range. State a prior of your own for other bounds.")
        return prior.replace(**cuts) if cuts else prior

    def _from_library(self, name: str, recipe: Mapping[str, Any], ricker: bool) -> Prior:
        taxon = recipe.get("taxon", self.life_history.taxon if self.life_history else None)
        entry = find(recipe["library"], taxon, self.folders)
        quantity, prior = entry.quantity, cited(entry, recipe["library"], taxon)
        if ricker and name.lower() == "steepness" and quantity.endswith("steepness"):
            return as_ricker(prior) if quantity == "steepness" else prior
        _check_quantity(name, quantity, recipe["library"])
        return prior

    def _from_life_history(self, name: str, recipe: Mapping[str, Any]) -> Prior | JointLognormal:
        method = recipe["life_history"]
        if not isinstance(method, str) or method not in (*_METHODS, _PREDICTED):
            raise unknown("life-history method", method, [*_METHODS, _PREDICTED])
        if (history := self.life_history) is None:
            raise InputError("It needs a [life_history] table of traits.")
        if method == _PREDICTED:
            model = self.home / str(recipe["model"]) if "model" in recipe else None
            return predict_traits(history, model=model).prior(quantity_named(name) or name)
        quantity, function = _METHODS[method]
        _check_quantity(name, quantity, method)
        if quantity == "M":
            if isinstance(history.M, Prior) and not recipe.keys() & {"estimators", "calibration"}:
                return history.M
            if history.M is not None:
                raise InputError("[life_history] already states M.")
            calibration = recipe.get("calibration")
            self.mortality = natural_mortality(
                history,
                estimators=recipe.get("estimators"),
                calibration=None if calibration is None else self.home / str(calibration),
            )
            return self.mortality.prior
        if (
            self.folders
            and history.steepness is None
            and method in ("demographic_r", "r_and_shape")
        ):
            recipe = self._as_trait({"library": "steepness"})
            history = replace(history, steepness=self._from_library("steepness", recipe, False))
        return function(history).prior


def is_recipe(value: object) -> bool:
    return isinstance(value, Mapping) and bool(value.keys() & {"library", "life_history"})


def _check_quantity(name: str, quantity: str, origin: str) -> None:
    if name.lower() != quantity.lower():
        raise InputError(f"'{origin}' is a prior on {quantity}, not on {name}.")
