"""What the bodies' tables share."""

from collections.abc import Callable

import pandas as pd

from bayes_assess.advice.catch_options import Advice
from bayes_assess.advice.ensembles import Ensemble
from bayes_assess.advice.plan import catch_is_landings
from bayes_assess.reporting.blocks import Table
from bayes_assess.reporting.formats import amount, figure, ices_round

_VARIABLES = {"ssb": "SSB", "biomass": "Biomass", "recruits": "Recruitment"}
_VARIABLES |= {"landings": "Projected landings", "discards": "Projected discards"}


def unit(source: Ensemble, form: str = " {}", of: str = "") -> str:
    """Return the unit of the catch, or of another quantity, in a form. Without one, nothing."""
    model = source.base_fit.model
    name = model.units(of) if of in model.quantities else model.stock.units
    is_named = (
        model.stock.units and f" {model.stock.units} " in f" {name} "
    )  # spawning output has no unit
    return form.format(name) if is_named else ""


def biomass_name(source: Ensemble) -> str:
    """Return what the model calls the biomass of status."""
    quantities = source.base_fit.model.quantities
    return quantities["ssb"].label if source.has("ssb") else "Biomass"


def catch_name(source: Ensemble) -> str:
    """Return what the tables' `catch` holds. Only `retention` lets them add the discards."""
    model = source.base_fit.model
    is_short = catch_is_landings(model) and not model.options.get("retention")
    return "Landings" if is_short else "Total catch"


def spread(table: pd.DataFrame, name: str, form: Callable[[float], str]) -> list[str]:
    """Return a column's medians with their intervals, which a fixed value lacks."""
    low, high = (f"{name}_{end}" if f"{name}_{end}" in table else end for end in ("low", "high"))
    return [
        form(value)
        + (f" ({form(a)}{' to ' if a < 0 else '–'}{form(b)})" if b > a * (1 + 1e-9) else "")
        for value, a, b in table[[name, low, high]].astype(float).to_numpy()
    ]


def chance(probability: float, error: float) -> str:
    """Write a probability and its Monte Carlo error as percentages."""
    if not 0.0005 <= probability <= 0.9995:
        return "–" if pd.isna(probability) else "<0.1" if probability < 0.5 else ">99.9"
    return f"{100 * probability:.1f} ± {max(100 * error, 0.1):.1f}"


def interim(advice: Advice) -> list[Table]:
    """Return the table of the interim years' assumptions, if there are such years."""
    if (table := advice.tables.get("interim_assumptions")) is None:
        return []
    source, rate = advice.projection.source, ices_round if advice.style == "ices" else figure
    rows, labels = [], _VARIABLES | {"catch": catch_name(source)}
    for name, year, value, note in table[["variable", "year", "value", "notes"]].to_numpy():
        label = labels.get(name) or name.replace("catch[", "Catch of ").removesuffix("]")
        units = "" if name in ("F", "recruits") else unit(source, of=name)
        rows.append((f"{label} ({year})", (rate if name == "F" else amount)(value) + units, note))
    cells = pd.DataFrame(rows, columns=["Variable", "Value", "Notes"])
    note = "Values are posterior medians." + " Recruits are in the unit of the data's numbers." * (
        source.has("recruits")
    )
    return [Table("Values in the forecast and for the interim years.", cells, note)]
