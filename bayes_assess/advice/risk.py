"""The risk of each option in a projection."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_assess.advice.projection import Projection, checked_projection
from bayes_assess.advice.thresholds import PROJECTED, Threshold, parse, unstated
from bayes_assess.errors import InputError, InputWarning, number, unknown

_BATCHES = 20
#: The statements of the Kobe II strategy matrix: both conditions, and then each.
KOBE_STATEMENTS = ("green", "B_over_BMSY >= 1", "F_over_FMSY <= 1")


def kobe_matrix(projection: Projection, statement: str = "green") -> pd.DataFrame:
    """Return the Kobe II strategy matrix: a probability for each option (rows) and year.

    Parameters
    ----------
    projection : Projection
        The result of `project`.
    statement : str, optional
        "green" is B ≥ B_MSY and F ≤ F_MSY. Give "B_over_BMSY >= 1", "F_over_FMSY <= 1" or any other
        statement to tabulate it alone.

    Returns
    -------
    pandas.DataFrame
        A row for each option, and a column of probabilities for each year.

    Examples
    --------
    >>> matrix = ba.kobe_matrix(ba.project(fit, [10, 25], years=5))
    >>> bool(matrix[1994][0] > matrix[1994][1])
    True
    """
    projection = checked_projection(projection)
    event = kobe_event(_advice_years(projection), statement)
    table = event.mean("draw").to_pandas().rename_axis(columns=None)
    return projection.source.flagged(table.reset_index())


def risk(projection: Projection, limit: str | Collection[str] = "depletion < 0.2") -> pd.DataFrame:
    """Return the probability of each `limit` in each year, and in any year up to it.

    Parameters
    ----------
    projection : Projection
        The result of `project`.
    limit : str or list of str, optional
        One or several statements about projected quantities.

    Returns
    -------
    pandas.DataFrame
        ``stock, option, statement, year, probability, mcse, in_any_year, in_any_year_mcse``. Years
        count from the first in which the options apply.
    """
    projection = checked_projection(projection)
    draws, tables = _advice_years(projection), []
    for text in [limit] if isinstance(limit, str) else limit:
        event = holds(draws, parsed := parse(text, PROJECTED))
        rows = [event["option"].to_numpy(), [str(parsed)], event["year"].to_numpy()]
        index = pd.MultiIndex.from_product(rows, names=["option", "statement", "year"])
        ever = np.maximum.accumulate(event.to_numpy(), axis=2)
        rows_used = projection.draw_rows
        values = [*probability(event.to_numpy(), rows_used, 1), *probability(ever, rows_used, 1)]
        names = ["probability", "mcse", "in_any_year", "in_any_year_mcse"]
        columns = {name: value.ravel() for name, value in zip(names, values, strict=True)}
        tables.append(pd.DataFrame(columns, index=index).reset_index())
    if not tables:
        raise InputError("Give at least one limit, such as 'depletion < 0.2'.")
    return projection.source.flagged(pd.concat(tables))


def rebuilding_time(
    projection: Projection, target: str = "B_over_BMSY >= 1", probability: float = 0.5
) -> pd.DataFrame:
    """Return the first `year` in which `target` holds with `probability`, under each option.

    Parameters
    ----------
    projection : Projection
        The result of `project`.
    target : str, optional
        The statement that defines a rebuilt stock.
    probability : float, optional
        The probability with which it must hold.

    Returns
    -------
    pandas.DataFrame
        The `year`, and the `years` from the first year of the options. Both are missing if the
        projection ends too soon. `final_probability` shows whether the stock stays rebuilt.
    """
    projection = checked_projection(projection)
    number("probability", probability, above=0, at_most=1)
    event = holds(_advice_years(projection), parse(target, PROJECTED))
    probabilities = pd.DataFrame(event.mean("draw").to_pandas())
    reached = probabilities >= probability
    year = reached.idxmax(axis=1).where(reached.any(axis=1)).astype("Int64")
    columns = {"target": target, "probability": probability, "year": year}
    columns |= {
        "years": year - projection.first_year,
        "final_probability": probabilities.iloc[:, -1],
    }
    return projection.source.flagged(pd.DataFrame(columns).reset_index())


def decision_table(
    projection: Projection,
    states_by: str = "depletion",
    shares: Sequence[float] = (0.25, 0.5, 0.25),
    limit: str = "depletion < 0.2",
) -> pd.DataFrame:
    """Return medians for each option, state of nature and year, and the `risk` of `limit`.

    Parameters
    ----------
    projection : Projection
        The result of `project`.
    states_by : str, optional
        The fitted quantity that orders the draws into states of nature. A yearly one is taken in
        the last catch year. For an ensemble, "scenario" uses its members.
    shares : list of float, optional
        The share of the draws in each state, from low to high.
    limit : str, optional
        The event to avoid, as a statement about a projected quantity.

    Returns
    -------
    pandas.DataFrame
        A row for each option, state and year. The last year shows the biomass after the last catch.
        `catch_before_rule` is that at the rule's target F, `catch` is what was taken, and `capped`
        is the share of draws that fell short.
    """
    projection = checked_projection(projection)
    draws, tables = projection.draws, []
    medians = ["catch_before_rule", "catch_after_rule", "catch", "biomass", "depletion"]
    medians += ["B_over_BMSY", "F_over_FMSY"]
    for state, rows in states(projection, states_by, shares).items():
        chosen = draws.isel(draw=rows)
        values = chosen[medians].median("draw", skipna=False)
        values["capped"] = chosen["capped"].mean("draw", skipna=False)
        values["risk"] = holds(chosen, parse(limit, PROJECTED)).mean("draw")
        added = ("ssb", "ssb_at_previous_F", "total_biomass", "bycatch")
        values.update(
            chosen[[name for name in added if name in draws]].median("draw", skipna=False)
        )
        table = values.to_dataframe(dim_order=["option", "year"]).reset_index()
        table.insert(1, "state", state)
        table.insert(2, "state_probability", rows.size / draws.sizes["draw"])
        tables.append(table)
    order = {option: i for i, option in enumerate(draws["option"].to_numpy())}
    table = pd.concat(tables).sort_values("option", key=lambda x: x.map(order), kind="stable")
    return projection.source.flagged(table)


def kobe_event(draws: xr.Dataset, statement: str) -> xr.DataArray:
    """As `holds`, for a statement that may also be "green"."""
    if statement == "green":
        return ((draws["B_over_BMSY"] >= 1) & (draws["F_over_FMSY"] <= 1))[..., :-1]
    return holds(draws, parse(statement, PROJECTED))


def holds(draws: xr.Dataset, limit: Threshold) -> xr.DataArray:
    """Say where a statement is true, in the years that have its quantity."""
    values = draws.get("biomass" if limit.quantity == "ssb" else limit.quantity)
    if values is None:
        raise unstated(limit)
    if limit.quantity == "biomass" and "ssb" in draws:
        warnings.warn(
            f"In a projection, '{limit}' is about spawning biomass, though the fit's biomass is of "
            "all ages. Write ssb or total_biomass.",
            InputWarning,
            stacklevel=3,
        )
    has_last_year = not limit.quantity.startswith(("F", "catch"))
    return limit.holds(values if has_last_year else values[..., :-1])


def probability(
    event: np.ndarray, members: Mapping[str, np.ndarray] | None = None, axis: int = 0
) -> tuple[Any, Any]:
    """Return the share of draws and its Monte Carlo error, by batch means.

    Neighbouring draws are correlated, but long runs of them hardly are. Each batch takes a run
    from the draws of every one of an ensemble's `members`, whose differences are not error. An
    event seen in no draw, or in all, is not certain.
    """
    share, size = event.mean(axis=axis), event.shape[axis]
    counts = [len(rows) for rows in members.values()] if members else [size]
    labels = np.concatenate([np.arange(count) * _BATCHES // count for count in counts])
    batches = [event.compress(labels == label, axis=axis) for label in np.unique(labels)]
    variance = np.var([batch.mean(axis=axis) for batch in batches], axis=0, ddof=1) / len(batches)
    return share, np.maximum(np.sqrt(np.maximum(variance, share * (1 - share) / size)), 1 / size)


def _advice_years(projection: Projection) -> xr.Dataset:
    return projection.draws.sel(year=slice(projection.first_year, None))


def states(projection: Projection, by: str, shares: Sequence[float]) -> dict[str, np.ndarray]:
    """Return the draws of each state of nature, by its label."""
    fits, used = projection.source.fits, projection.draw_rows
    if by == "scenario":
        ends = np.cumsum([len(rows) for rows in used.values()])
        return dict(zip(used, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))
    parts = []
    for name, rows in used.items():
        posterior = fits[name].posterior.sel(year=fits[name].model.stock.years[-1])
        single = [key for key in fits[name].model.quantities if key in posterior]
        if by not in (single := [key for key in single if posterior[key].ndim == 2]):
            raise unknown("quantity for the states of nature:", by, ["scenario", *single])
        parts.append(posterior[by].to_numpy().ravel()[rows])
    values = np.concatenate(parts)
    if np.ptp(values) == 0:
        raise InputError(f"{by} is fixed, so it cannot define states of nature.")
    groups = grouped(values, shares)
    words = {2: ["Low", "High"], 3: ["Low", "Middle", "High"]}.get(len(groups))
    return {
        f"{words[i] if words else i + 1}: {by} {np.median(values[rows]):.3g}": np.sort(rows)
        for i, rows in enumerate(groups)
    }


def grouped(values: np.ndarray, shares: Sequence[float]) -> list[np.ndarray]:
    """Split the draws, from the lowest values to the highest, into groups with these shares."""
    edges = np.cumsum([number("Each share", share, above=0) for share in shares])
    if not edges.size or abs(edges[-1] - 1) > 1e-6:
        raise InputError(f"The shares of the states must add up to 1, but are {list(shares)}.")
    groups = np.split(np.argsort(values), np.round(edges[:-1] * values.size).astype(int))
    if not all(rows.size for rows in groups):
        raise InputError("A state of nature has no draws. Give it a larger share.")
    return groups
