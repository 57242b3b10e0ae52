"""ICES's catch scenarios, and the summary of the stock behind its standard graph."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.advice import rules
from bayes_assess.advice.agencies.request import Request, Sheet
from bayes_assess.advice.agencies.yearly import LEVELS, with_interval
from bayes_assess.advice.conditioning import sees_newest_recruits
from bayes_assess.advice.discards import Splitter, past_landings
from bayes_assess.advice.outlook import RECENT_F
from bayes_assess.advice.plan import Named, Solved, catch_is_landings
from bayes_assess.advice.projector import Projector, joined
from bayes_assess.advice.risk import probability

#: B_lim as a share of B_MSY, in ICES's rule for production models.
RELATIVE_B_LIM = 0.3
_F_ROWS = {"F_MSY_lower": "F_MSY lower", "F_MSY_upper": "F_MSY upper"}
_COLUMNS = [
    *("basis", "year", "catch", "landings", "discards", "F", "F_landings", "F_discards", "ssb"),
    *("ssb_advice_year", "ssb_change", "tac_change", "advice_change", "below_B_lim", "mcse"),
]


def sheet(projector: Projector, options: dict[str, Named], basis: str, request: Request) -> Sheet:
    """Return the catch scenarios, of which the first is the advice."""
    standard, splitter = _standard_rows(projector), Splitter(projector)
    is_repeated = [RECENT_F, *projector.outlook.interim][-1] == RECENT_F  # by the row of that F
    extra = {k: v for k, v in options.items() if not (is_repeated and v == RECENT_F)}
    rows = [
        {"basis": name, **_scenario(projector, splitter, option, request)}
        for name, option in ({basis: options[basis]} | standard | extra).items()
    ]
    table = pd.DataFrame(rows)
    advised = table.pop("advised")[0]
    first = [name for name in _COLUMNS if name in table]
    table = table[first + [name for name in table if name not in (*first, "note")] + ["note"]]
    tables = {"catch_scenarios": table, "stock_summary": _stock_summary(projector)}
    return Sheet(basis, float(advised), tables, _notes(projector, options[basis]))


def _standard_rows(projector: Projector) -> dict[str, Named]:
    points, year = projector.source.base_fit.reference_points, projector.starts[0].year
    rows: dict[str, Named] = {"F_MSY": rules.ConstantF()}
    rows |= {label: rules.ConstantF(F=points[k]) for k, label in _F_ROWS.items() if k in points}
    rows["F = 0"] = rules.ConstantF(F=0)
    rows |= {k: rules.ConstantF(F=points[k]) for k in ("F_pa", "F_lim") if k in points}
    biomass = "SSB" if projector.source.has("ssb") else "B"
    for name in ("B_lim", "B_pa", "B_trigger"):
        if name in points:
            label = f"{biomass}({year + 1}) = {'MSY ' * (name == 'B_trigger')}{name}"
            rows[label] = rules.TargetSSB(name)
    before = [
        {"F": records[-1]["F"] if records else stock.recent_F}
        for records, stock in zip(projector.interim, projector.starts, strict=True)
    ]
    rows[f"F = F({year - 1})"] = rules.ConstantF(F=float(np.median(joined(before)["F"])))
    if projector.outlook.tac is not None:
        rows[rules.TACChange().name] = rules.TACChange()
    return rows


def _scenario(
    projector: Projector, splitter: Splitter, option: Named, request: Request
) -> dict[str, Any]:
    """Every draw takes the row's one catch, as under a TAC. Its median F is then the row's F."""
    starts, note, taken = projector.starts, "", option
    if isinstance(option, Solved):
        if np.isinf(catch := projector.solved_catch(option)):
            return {
                "year": starts[0].year,
                "advised": np.nan,
                "note": "No catch brings the stock so low.",
            }
        if isinstance(option, rules.TargetSSB) and not catch:
            note = "The target cannot be reached, even with no catch."
        taken = rules.ConstantCatch(catch)
    elif isinstance(option, rules.Rule):
        taken = rules.ConstantCatch(projector.advised_catch(option))
    if option == rules.ConstantF(F=0):  # a bycatch fleet's median catch is no TAC for the others
        taken = option
    following, record = projector.after(starts, taken)  # type: ignore[arg-type]
    if (short := record["capped"].mean()) >= 0.005:
        note = f"The stock cannot supply this catch in {short:.0%} of the draws."
    row: dict[str, Any] = splitter.medians(starts, following, record)
    row["advised"], allowed = row["catch"], np.median(record["catch_after_rule"])
    if isinstance(taken, rules.ConstantCatch) and np.median(record["catch"]) > 1.000001 * allowed:
        row["advised"], note = allowed, "The bycatch fleets alone take more than this would allow."
    after = np.concatenate([stock.biomass for stock in following])
    row |= {"ssb": np.median(after), "ssb_advice_year": np.median(record["biomass"])}
    row["ssb_change"] = row["ssb"] / row["ssb_advice_year"] - 1
    if tac := projector.outlook.tac:
        row["tac_change"] = np.median(record["catch"]) / tac - 1
    if request.previous_advice:
        row["advice_change"] = row["catch"] / request.previous_advice - 1
    B_MSY, F_MSY = (np.concatenate([getattr(s, k) for s in starts]) for k in ("B_MSY", "F_MSY"))
    is_relative = "B_lim" not in (points := projector.source.base_fit.reference_points)
    if is_relative:
        row["B_over_BMSY"], row["F_over_FMSY"] = np.median([after / B_MSY, record["F"] / F_MSY], 1)
    if not is_relative or "B_trigger" not in points:
        event = after < points.get("B_lim", RELATIVE_B_LIM * B_MSY)
        row["below_B_lim"], row["mcse"] = probability(event, projector.rows)
    return row | {"year": starts[0].year, "note": note}


def _stock_summary(projector: Projector) -> pd.DataFrame:
    """The last year class is the forecast's, and is `predicted` unless a survey has seen it."""
    source, stock = projector.source, projector.source.base_fit.model.stock
    names = ["recruits"] * source.has("recruits") + ["ssb", "F", "B_over_BMSY", "F_over_FMSY"]
    table = pd.concat([with_interval(name, source.mixed(name)) for name in names], axis=1)
    table["catch"] = pd.Series(stock.catch, stock.years)
    if (landings := past_landings(source.base_fit)) is not None:
        table["landings"] = pd.Series(landings, stock.years)
        table["discards"] = table["catch"] - table["landings"]
    if source.has("recruits"):
        newest = joined([stocks[0].details(None) for stocks in projector.path])["recruits"]
        table.iloc[-1, :3] = np.quantile(newest, LEVELS)
        table["predicted"] = (table.index > stock.years[-1]) & (not sees_newest_recruits(stock))
    return table.reset_index()


def _notes(projector: Projector, basis: Named) -> list[str]:
    fit, notes = projector.source.base_fit, []
    if isinstance(basis, rules.ICES) and basis.F is None and "F_MSY" not in fit.reference_points:
        notes.append("No F_MSY was agreed, so the advice uses the model's own estimate of it.")
    if isinstance(basis, rules.ICES) and not basis.point("B_lim", projector.starts[0]):
        notes.append("No B_lim was agreed, so the advice does not guard against falling below it.")
    if fit.model.options.get("retention"):
        notes.append("A stated catch, and the TAC, are of landings. Discards are those that die.")
    elif catch_is_landings(fit.model):
        notes.append("Every catch here is of landings. The model's dead discards come on top.")
    return notes
