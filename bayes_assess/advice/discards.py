"""A forecast's catch and F, split between fleets and between landings and discards."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayes_assess.advice.population import AgePopulation, Population
from bayes_assess.advice.projector import Projector, joined
from bayes_assess.advice.stated_years import as_in
from bayes_assess.biology.periods import Period
from bayes_assess.inference.result import Fit
from bayes_assess.models.catch_at_age import CatchAtAge


class Fates(NamedTuple):
    """For each fish that a fleet kills, as (draw, sex, fleet, age)."""

    weight: np.ndarray
    landed_weight: np.ndarray
    landed_share: np.ndarray


def fates(fit: Fit, stock: Population, biology_years: Period | None) -> Fates | None:
    """Return what becomes of the fish, if the data or the model tell landings from discards."""
    if not (isinstance(fit.model, CatchAtAge) and isinstance(stock, AgePopulation)):
        return None
    setup, counted = as_in(fit.model, biology_years, "biology_years").setup, stock.schedules.landed
    given, zeros = setup.stock.schedules, np.zeros(counted.shape)
    if setup.options["retention"]:
        weights = [setup.recent(setup.gears.weight(fleet)) for fleet in stock.fleets]
        weight = zeros + np.stack(weights, axis=1)
        return Fates(weight, counted, counted / np.where(weight > 0, weight, np.inf))
    if "landed_fraction" not in given or len(stock.fleets) > 1:
        return None
    share, weight = given["landed_fraction"], setup.gears.weight(stock.fleets[0])
    landed = setup.recent(share * given.get("landings_weight", weight))[:, None]
    return Fates(counted, np.minimum(landed, counted), zeros + setup.recent(share)[:, None])


def past_landings(fit: Fit) -> np.ndarray | None:
    """Return the landings of each year, where the data split the catch at age."""
    stock = fit.model.stock
    given = getattr(stock, "schedules", {})
    series = [s for s in getattr(stock, "series", ()) if s.name in stock.fleets]
    if "landed_fraction" not in given or [s.kind for s in series] != ["numbers"]:
        return None
    assert isinstance(fit.model, CatchAtAge)
    (caught,), shares = series, np.full(stock.years.size, np.nan)
    weight = fit.model.setup.gears.weight(caught.name)
    landed = np.minimum(given["landed_fraction"] * given.get("landings_weight", weight), weight)
    steps, ages = caught.years - stock.years[0], caught.bins.astype(int) - fit.model.stock.ages[0]
    part, whole = (np.nansum(caught.values * w[steps, 0][:, ages], 1) for w in (landed, weight))
    shares[steps] = part / whole
    return shares * stock.catch


class Splitter:
    """Gives the medians of one year of a projector's members."""

    def __init__(self, projector: Projector) -> None:
        fits, years = projector.source.fits, projector.outlook.biology_years
        members = zip(projector.rows, projector.starts, strict=True)
        self._fates = [fates(fits[name], stock, years) for name, stock in members]

    def medians(
        self,
        stocks: Sequence[Population],
        following: Sequence[Population],
        record: dict[str, np.ndarray],
    ) -> dict[str, float]:
        """Return the catch and F, with whatever parts are known. Landings and discards add up."""
        parts = joined(list(map(_parts, stocks, following, self._fates)))
        found = {"catch": float(np.median(parts.pop("catch", record["catch"])))}
        found["F"] = float(np.median(record["F"]))
        if "landings" in parts:
            landings, F = (float(np.median(parts.pop(key))) for key in ("landings", "F_landings"))
            found |= {"landings": landings, "discards": max(found["catch"] - landings, 0)}
            found |= {"F_landings": F, "F_discards": max(found["F"] - F, 0)}
        return found | {name: float(np.median(draws)) for name, draws in parts.items()}


def _parts(stock: Population, following: Population, fate: Fates | None) -> dict[str, np.ndarray]:
    if not (isinstance(stock, AgePopulation) and isinstance(following, AgePopulation)):
        return {}
    names, counted = np.array(stock.fleets), stock.schedules.landed
    parts = {
        f"catch[{name}]": stock.taken(following, counted * (names == name)[:, None])
        for name in stock.fleets
        if len(names) > 1
    }
    if fate:
        parts["catch"] = stock.taken(following, fate.weight)
        parts["landings"] = stock.taken(following, fate.landed_weight)
        parts["F_landings"] = stock.F_of_share(following, fate.landed_share)
    return parts
