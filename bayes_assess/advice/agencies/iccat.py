"""ICCAT's summary of a stock, and its three Kobe II matrices."""

import numpy as np
import pandas as pd

from bayes_assess.advice.agencies.request import Request, Sheet
from bayes_assess.advice.agencies.yearly import LEVELS
from bayes_assess.advice.plan import defined_apart
from bayes_assess.advice.projection import Projection
from bayes_assess.advice.projector import Projector
from bayes_assess.advice.risk import KOBE_STATEMENTS, kobe_event, probability
from bayes_assess.advice.status import quiet_status
from bayes_assess.advice.targets import ConstantCatch

_EVEN_CHANCE = 0.5
_STATUS = {"B_over_BMSY < 1": "overfished", "F_over_FMSY > 1": "overfishing", "green": "green"}


def sheet(projector: Projector, projection: Projection, request: Request) -> Sheet:
    """Advise the largest constant catch under which the stock ends green often enough."""
    wanted, first = request.green or _EVEN_CHANCE, projection.first_year

    def is_enough(catch: float) -> bool:
        event = kobe_event(projector.run(ConstantCatch(catch)), "green")
        return float(event[:, -1].mean()) >= wanted

    last = first + projector.outlook.years - 1
    basis, notes = f"A {100 * wanted:g}% probability of green in {last}", []
    if not is_enough(0):
        notes.append(f"Even with no catch, the probability of green in {last} is lower than that.")
    if request.green is None and request.basis is None:
        notes.append("An even chance of green is the default. Use that agreed for the stock.")
    tables = {"summary": _summary(projector), "kobe_ii": _matrices(projection)}
    return Sheet(basis, projector.largest(is_enough), tables, notes)


def _summary(projector: Projector) -> pd.DataFrame:
    source, stock = projector.source, projector.source.base_fit.model.stock
    last, points = int(stock.years[-1]), source.base_fit.reference_points

    def estimate(name: str, draws: np.ndarray, year: int | None = None) -> dict:
        levels = dict(zip(("value", "low", "high"), np.quantile(draws, LEVELS), strict=True))
        return {"quantity": name, "year": year, **levels}

    rows = [estimate("MSY", source.mixed("MSY").to_numpy())]
    rows.append({"quantity": "catch", "year": last, "value": stock.catch[-1]})
    firsts = [stocks[0] for stocks in projector.path]
    if all(hasattr(member, "production") for member in firsts):
        draws = np.concatenate([member.production for member in firsts])  # type: ignore[attr-defined]
        rows.append(estimate("replacement_yield", draws, last + 1))
    unlike = defined_apart([fit.model for fit in source.fits.values()])
    for name in (name for name in ("B_MSY", "F_MSY") if name[0] not in unlike):
        agreed = {"quantity": name, "value": points.get(name)}
        rows.append(agreed if name in points else estimate(name, source.mixed(name).to_numpy()))
    for name in ("B_over_BMSY", "F_over_FMSY"):
        rows.append(estimate(name, source.mixed(name).sel(year=last).to_numpy(), last))
    status = quiet_status(source, None).set_index("statement")
    for statement, name in _STATUS.items():
        found = status.loc[statement, ["probability", "mcse"]].to_dict()
        rows.append({"quantity": name, "year": last, **found})
    return pd.DataFrame(rows).astype({"year": "Int64"})


def _matrices(projection: Projection) -> pd.DataFrame:
    """Return ``statement, option, year, probability, mcse``, for the years with a catch."""
    draws, tables = projection.draws.sel(year=slice(projection.first_year, None)), []
    for statement in reversed(KOBE_STATEMENTS):
        event = kobe_event(draws, statement)[..., : projection.outlook.years]
        labels = [[statement], event["option"].to_numpy(), event["year"].to_numpy()]
        index = pd.MultiIndex.from_product(labels, names=["statement", "option", "year"])
        share, error = probability(event.to_numpy(), projection.draw_rows, 1)
        tables.append(pd.DataFrame({"probability": share.ravel(), "mcse": error.ravel()}, index))
    return pd.concat(tables).reset_index()
