"""A catch-at-age model's recent biology and fishing, as means over other years than its own."""

from copy import copy
from typing import Any

import numpy as np

from bayes_assess.biology.periods import Period, places
from bayes_assess.data.stock import listed
from bayes_assess.errors import InputError
from bayes_assess.models.extension import Extension

_OF_BIOLOGY = ("recent_M", "recent_weight", "recent_fecundity")


def as_in(model: Any, period: Period | None, name: str) -> Any:
    """Return the model with the period as the years that it calls recent."""
    if period is None:
        return model
    chosen, setup = places(period, model.stock.years, name), copy(model.setup)
    setup.known, setup.options = chosen[-1] + 1, setup.options | {"reference_years": chosen.size}
    is_open = setup.fishing[~setup.bycatch][:, chosen].any(axis=0)
    if name == "selectivity_years" and not is_open.all():
        closed = listed(model.stock.years[chosen[~is_open]])
        raise InputError(f"selectivity_years includes {closed}, which had no directed catch.")
    return model.with_attributes(setup=setup, extension=Extension())


def schedules(
    model: Any, draws: Any, biology_years: Period | None, selectivity_years: Period | None
) -> dict[str, np.ndarray]:
    """Return the draws of the variables that differ from the fit's."""
    found = {}
    if selectivity_years:
        fishing = as_in(model, selectivity_years, "selectivity_years")
        found = _evaluated(fishing, draws, ("recent_F", "recent_landed_weight"))
    if not (biology_years or selectivity_years):
        return found
    names = ("recent_landed_weight", *_OF_BIOLOGY)
    biology = {name: draws[name] for name in names if name in draws}
    if biology_years:
        biology = _evaluated(as_in(model, biology_years, "biology_years"), draws, names)
    # A fleet that was closed in the years of the biology has no weights from them.
    weight, other = biology["recent_landed_weight"], found.get("recent_landed_weight")
    other = draws["recent_landed_weight"] if other is None else other
    return found | biology | {"recent_landed_weight": np.where(weight > 0, weight, other)}


def _evaluated(model: Any, draws: Any, names: tuple[str, ...]) -> dict[str, np.ndarray]:
    from bayes_assess.engine.evaluate import evaluate

    graph = model.build()
    known = [name for name in names if name in graph.named_vars and name in draws]
    given = {variable: draws[variable.name] for variable in graph.free_RVs}
    values = evaluate([graph[name] for name in known], given, draws.size)
    return dict(zip(known, values, strict=True))
