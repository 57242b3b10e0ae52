"""The Pacific Fishery Management Council's harvest limits and decision table."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.advice import rules
from bayes_assess.advice.agencies import pfmc_summary
from bayes_assess.advice.agencies.request import LIMITS, Request, Sheet
from bayes_assess.advice.plan import Named
from bayes_assess.advice.projection import Projection
from bayes_assess.advice.projector import Projector
from bayes_assess.advice.risk import grouped, probability, states
from bayes_assess.advice.rule_interface import Estimate
from bayes_assess.advice.targets import CatchStream

#: The middles of the outer states are the 12.5% and 87.5% quantiles.
SHARES = (0.25, 0.5, 0.25)
STATES = ("low", "base", "high")


def limits_by_year(projector: Projector, rule: rules.PFMC) -> pd.DataFrame:
    """Return each year's OFL, buffer, ABC and ACL, if every draw takes each earlier ACL."""
    rule, stocks, rows = rule.informed_by(projector.estimate), projector.starts, {}
    for _ in range(projector.outlook.years):
        estimate = Estimate(stocks, projector.estimate.year)
        OFL, buffer = (
            estimate.quantile(f)[0] for f in (rule.catch_before_rule, rule.uncertainty_buffer)
        )
        ACL = float(rule.advised_catch(estimate)[0])
        rows[stocks[0].year] = {"OFL": OFL, "buffer": buffer, "ABC": buffer * OFL, "ACL": ACL}
        stocks = projector.after(stocks, rules.ConstantCatch(ACL))[0]
    return pd.DataFrame.from_dict(rows, orient="index")


def as_streams(
    projector: Projector, options: dict[str, Named]
) -> tuple[dict[str, Named], dict[str, pd.DataFrame]]:
    """Return the options with each of the Council's rules as its catches, and those limits."""
    limits = {
        name: limits_by_year(projector, rule)
        for name, rule in options.items()
        if isinstance(rule, rules.PFMC)
    }
    return options | {
        name: CatchStream(own["ACL"].to_dict()) for name, own in limits.items()
    }, limits


def sheet(
    projector: Projector,
    projection: Projection,
    basis: str,
    rule: Any,
    limits: pd.DataFrame,
    request: Request,
    states_by: str | None,
) -> Sheet:
    """Return the tables of the executive summary."""
    source, stock = projector.source, projector.source.base_fit.model.stock
    adopted = pd.DataFrame.from_dict(request.past_limits or {}, orient="index").reindex(
        columns=LIMITS
    )
    tables = pfmc_summary.tables(source, rule, projector.rows)
    if len(past := adopted[adopted.index <= stock.years[-1]]):
        past = past.assign(catch=pd.Series(stock.catch, stock.years))
        tables["past_limits"] = past.rename_axis("year").reset_index()
    tables["harvest_limits"] = _harvest_limits(projection, basis, rule.trigger, limits, adopted)
    tables["states_of_nature"] = _decision_table(projection, states_by)
    tables["harvest_limits"]["sigma0"] = np.ravel(rule.informed_by(projector.estimate).sigma)[0]
    notes = []
    if not rule.states_F and "F_MSY" not in source.base_fit.reference_points:
        notes.append("The OFL is the catch at F_MSY, not at an SPR proxy. Give the rule its spr.")
    return Sheet(basis, float(limits["ACL"].iloc[0]), tables, notes)


def _harvest_limits(
    projection: Projection, basis: str, target: float, limits: pd.DataFrame, adopted: pd.DataFrame
) -> pd.DataFrame:
    draws = projection.draws.sel(option=basis).isel(year=slice(None, -1))
    medians = draws[["catch", "biomass", "depletion"]].median("draw").to_pandas()
    below, error = probability(draws["depletion"].to_numpy() < target, projection.draw_rows)
    table = pd.DataFrame(
        {
            "adopted_OFL": adopted["OFL"],
            "adopted_ACL": adopted["ACL"],
            "assumed_catch": medians["catch"][medians.index < projection.first_year],
            **limits,
            "ssb": medians["biomass"],
            "depletion": medians["depletion"],
        },
        index=medians.index,
    )
    if "ssb_at_previous_F" in draws:
        unfished = (draws["biomass"] / draws["depletion"]).isel(year=0, drop=True)
        read = (draws["ssb_at_previous_F"] / unfished).median("draw").to_pandas()
        table["depletion_for_rule"] = read[limits.index]
    short = draws["capped"].mean("draw").to_numpy()
    return table.assign(target=target, below_target=below, mcse=error, capped=short).reset_index()


def _decision_table(projection: Projection, states_by: str | None) -> pd.DataFrame:
    """Every state takes the same catches. They are ordered by current spawning output."""
    draws = projection.draws.isel(year=slice(None, -1))
    if states_by:
        found = states(projection, states_by, SHARES)
        groups = (
            found if states_by == "scenario" else dict(zip(STATES, found.values(), strict=True))
        )
    else:
        groups = dict(
            zip(STATES, grouped(draws["biomass"][0, :, 0].to_numpy(), SHARES), strict=True)
        )
    catch, tables = draws["catch_after_rule"].median("draw"), []
    for state, rows in groups.items():
        own = draws[["biomass", "depletion", "capped"]].isel(draw=rows)
        values = own.median("draw").assign(catch=catch, capped=own["capped"].mean("draw"))
        table = values.to_dataframe(dim_order=["option", "year"]).rename(columns={"biomass": "ssb"})
        tables.append(table.assign(state=state, state_probability=rows.size / draws.sizes["draw"]))
    columns = ["state", "state_probability", "catch", "ssb", "depletion", "capped"]
    return pd.concat(tables)[columns].reset_index()
