"""Which diagnostics a model can have. These checks need no fit, and no PyMC."""

from bayes_assess.errors import InputError, whole_number
from bayes_assess.models.base import Model
from bayes_assess.models.extension import Term

_FEWEST_YEARS = 5
FEWEST_RESIDUALS = 5


def parts(model: Model) -> dict[str, Model]:
    """Return each stock's model, by the prefix of its variables in the graph."""
    stocks = getattr(model, "stocks", None)
    return {f"{name}::": part for name, part in stocks.items()} if stocks else {"": model}


def added_terms(model: Model) -> list[Term]:
    """Return the terms added to a model or to its stocks, by their names in the graph."""
    members = {prefix: part for prefix, part in parts(model).items() if prefix}
    return [
        term._replace(name=prefix + term.name)
        for prefix, part in (members | {"": model}).items()
        for term in part.extension.terms
    ]


def check_repeatable(model: Model) -> None:
    """Refuse a refit that would lack the terms that a user added."""
    for part in (model, *parts(model).values()):
        part.extension.check_repeatable()


def check_observed(model: Model, diagnostic: str) -> None:
    """Refuse a diagnostic of observations if there are none."""
    if not any(part.observations() for part in parts(model).values()):
        raise InputError(f"{diagnostic} needs observations, and this model fits none.")


def check_unpooled(model: Model, what: str) -> None:
    """Refuse to draw from the priors of pooled stocks, where the catches are observations too."""
    if getattr(model, "pools", ()):
        raise InputError(f"{what} cannot draw from pools. Use one of model.stocks instead.")


def check_residuals(model: Model) -> None:
    """Refuse a test of residuals if no abundance series is long enough."""
    tables = [rows for part in parts(model).values() for rows in part.observations().values()]
    counts = [rows.loc[rows["abundance"], "series"].value_counts() for rows in tables]
    if not any((count >= FEWEST_RESIDUALS).any() for count in counts):
        raise InputError(f"Testing residuals needs an index of {FEWEST_RESIDUALS} or more values.")


def check_peels(model: Model, peels: int) -> None:
    """Refuse a retrospective that the data cannot support."""
    check_repeatable(model)
    check_observed(model, "retrospective")
    years = [part.stock.years for part in parts(model).values()]
    most = max(span[-1] for span in years) - max(span[0] for span in years) + 1 - _FEWEST_YEARS
    whole_number("The number of peels", peels, at_least=1, at_most=min(most, 50))


def check_calibration(model: Model, replicates: int) -> None:
    """Refuse a calibration that would show nothing."""
    if not isinstance(model, Model):
        raise InputError(f"calibration takes a model or a fit, not a {type(model).__name__}.")
    check_observed(model, "calibration")
    check_unpooled(model, "calibration")
    if added_terms(model):
        raise InputError("calibration cannot simulate the terms that were added to this model.")
    if any(any(part.regressed) for part in parts(model).values()):
        raise InputError(
            "calibration cannot simulate from a depletion prior that was predicted from the index."
        )
    whole_number("The number of replicates", replicates, at_least=20, at_most=10_000)


def omissions(model: Model) -> list[tuple[str, str]]:
    """Return each index that can be left out, after the prefix of its stock."""
    check_repeatable(model)
    found = [
        (prefix, name)
        for prefix, part in parts(model).items()
        for rows in part.observations().values()
        for name in rows.loc[rows["abundance"], "source"]
    ]
    if len(found := list(dict.fromkeys(found))) < 2:
        raise InputError("Leaving out an index needs a model that fits at least two.")
    return found
