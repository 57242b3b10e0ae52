"""What advice is asked for. It is checked without a fit, and without PyMC."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from bayes_assess.advice.category3 import Category3
from bayes_assess.advice.rules import CCAMLR, ConstantF, Rule
from bayes_assess.advice.targets import ConstantCatch, FleetCatches, TACChange, TargetSSB
from bayes_assess.data.stock import Stock, listed
from bayes_assess.errors import InputError, number
from bayes_assess.models.base import Model

#: The options that a projection first turns into a constant catch.
Solved = CCAMLR | TargetSSB | TACChange | Category3
Named = Rule | FleetCatches | Solved
Option = Named | float
Options = Option | Iterable[Option] | Mapping[str, Option]

_USUAL_MULTIPLES = (0, 0.5, 0.75, 1, 1.25, 1.5)


def named_options(options: Options) -> dict[str, Named]:
    """Return each option as a rule, by its name."""
    if isinstance(options, Mapping):
        return unique([(str(name), _rule(option)) for name, option in options.items()])
    several = isinstance(options, Iterable) and not isinstance(options, str)
    listed: Any = options if several else [options]
    return unique([(rule.name, rule) for rule in map(_rule, listed)])


def unique(pairs: Sequence[tuple[str, Named]]) -> dict[str, Named]:
    """Return named options as a mapping, unless there are none or two share a name."""
    names = [name for name, _ in pairs]
    if not names:
        raise InputError("Give at least one option to project.")
    for name in {name for name in names if names.count(name) > 1}:
        raise InputError(f"Two options are called '{name}'. Drop one, or give it a name.")
    return dict(pairs)


def multiples_of_last_catch(
    stock: Stock, multiples: Iterable[float], digits: int = 4
) -> list[Rule]:
    """Return rounded constant catches, as multiples of the last that was above zero."""
    last = stock.catch[np.nan_to_num(stock.catch) > 0][-1]
    amounts = [number("A catch multiple", multiple, at_least=0) * last for multiple in multiples]
    return [ConstantCatch(float(f"{amount:.{digits}g}")) for amount in amounts]


def usual_options(stock: Stock) -> list[Rule]:
    """Return catches from none to 1.5 times the last, and F_MSY."""
    return [*multiples_of_last_catch(stock, _USUAL_MULTIPLES), ConstantF()]


def check_stated_years(model: Model) -> None:
    """Refuse `biology_years` and `selectivity_years` for a model in which neither varies."""
    if model.family != "catch-at-age":
        raise InputError(
            f"biology_years and selectivity_years need a catch-at-age model, not {model.family}."
        )


def check_combinable(stocks: Sequence[Stock]) -> None:
    """Refuse an ensemble whose members do not describe the same year in the same unit."""
    if len(ends := {int(stock.years[-1]) for stock in stocks}) > 1:
        raise InputError(f"An ensemble's fits must end in one year, not in {listed(list(ends))}.")
    if len(units := {stock.units for stock in stocks}) > 1:
        raise InputError(f"An ensemble's fits must have one unit of catch, not {sorted(units)}.")


def end_together(stocks: Collection[Model]) -> bool:
    """Say whether the stocks' catches end in one year, as their joint risk needs."""
    return len({int(model.stock.years[-1]) for model in stocks}) == 1


def defined_apart(models: Collection[Model]) -> list[str]:
    """Return "B" if the models' biomass means different things, and "F" if their F does."""
    meanings: dict[str, set[Any]] = {
        "B": {"ssb" in model.quantities for model in models},
        "F": {(model.family, *(model.options.get("fbar_ages") or ())) for model in models},
    }
    return [letter for letter, found in meanings.items() if len(found) > 1]


def check_points_mean_the_same(models: Collection[Model], points: Collection[str]) -> None:
    """Refuse to hold an agreed point against quantities that an ensemble's members define apart."""
    why = {"F": "family or fbar_ages", "B": "whether they have spawning biomass"}
    for name in points:
        if name[0] in defined_apart(models):
            raise InputError(
                f"One agreed {name} cannot serve this ensemble, as its models differ in "
                f"{why[name[0]]}. Without it, each is judged against its own estimates."
            )


def catch_is_landings(model: Model) -> bool:
    """Say whether the model's catch leaves out discards that it estimates."""
    gears = (model.options.get("integrated") or {}).get("gears", {}).values()
    return bool(model.options.get("retention")) or any("retention" in gear for gear in gears)


def incomparable_series(models: Sequence[Model]) -> list[str]:
    """Return the compositions whose densities differ in kind between models of the same data.

    The likelihoods are of counts or of proportions, and a fixed weight changes the number of fish
    that are counted. Only the Dirichlet-multinomial describes the same sample at every weight.
    """
    kinds: dict[str, set[tuple[str, Any]]] = {}
    for model in models:
        for weight in model.named("composition_weight"):
            likelihood = model.options["compositions"]
            scale = None if likelihood == "dirichlet-multinomial" else weight.value
            kinds.setdefault(str(weight.member), set()).add((likelihood, scale))
    differing = [series for series, found in kinds.items() if len(found) > 1]
    # Every model fits the total catch closely, so that cannot tell them apart.
    tables = [rows for name, rows in models[0].observations().items() if name != "log_catch"]
    if differing and all(rows["series"].isin(differing).all() for rows in tables):
        raise InputError(
            "Stacking cannot compare compositions under different likelihoods or fixed weights, "
            "and these fits share no index or numbers at age. Use equal or given weights."
        )
    return differing


def _rule(option: Any) -> Named:
    if isinstance(option, Real):
        return ConstantCatch(option)  # type: ignore[arg-type]
    if not isinstance(option, Named):
        raise InputError(f"An option is a catch or a rule such as rules.ICES(…), not {option!r}.")
    return option
