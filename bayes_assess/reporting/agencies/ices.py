"""ICES's advice sheet."""

from typing import Any

import pandas as pd

from bayes_assess.advice.catch_options import Advice
from bayes_assess.reporting import plots
from bayes_assess.reporting.agencies import common
from bayes_assess.reporting.blocks import Picture, Table
from bayes_assess.reporting.formats import amount, figure, ices_round, percent

_FACTORS = {
    "last_advice": "A: the last advice",
    "r": "r: the trend of the index",
    "f": "f: the ratio of lengths",
    "I": "The last index",
    "harvest_rate": "H: harvest_rate",
    "I_trigger": "I_trigger",
    "b": "b: the biomass safeguard",
    "m": "m: the multiplier",
    "before_limits": "Catch before the limits on change",
    "advice": "Advice",
}


def sentences(advice: Advice) -> list[str]:
    """Give the advice, how it compares with the TAC, and the risk that it leaves."""
    row, source = advice.tables["catch_scenarios"].iloc[0], advice.projection.source
    year, unit = row["year"], common.unit(source)
    found = [f"Under the {advice.basis}, there should be no catch in {year}."]
    if advice.catch > 0:
        found = [
            f"Under the {advice.basis}, catches in {year} should be no more than "
            f"{amount(advice.catch)}{unit}."
        ]
    if advice.basis != "MSY approach":
        found[0] = found[0].replace(f"the {advice.basis},", f"“{advice.basis}”,", 1)
    if is_bycatch := row["catch"] > 1.000001 * advice.catch:
        found.append(f"The bycatch fleets would still take {amount(row['catch'])}{unit}.")
    elif advice.catch > 0 and "landings" in row:
        found.append(f"At recent discard rates, {amount(row['landings'])}{unit} would be landed.")
    for key, what in {"tac_change": "TAC", "advice_change": "advice"}.items():
        if key in row and advice.catch > 0 and not is_bycatch:
            side = f"{abs(row[key]):.0%} {'above' if row[key] > 0 else 'below'}"
            side = "within 1% of" if abs(row[key]) < 0.01 else side
            found.append(f"The catch is {side} the {what} for {year - 1}.")
    if "below_B_lim" in row:
        found.append(
            f"The probability that the stock is then below {_limit(advice)} in {year + 1} is "
            f"{percent(row['below_B_lim'])}."
        )
    return found


def _limit(advice: Advice) -> str:
    return "B_lim" if "B_lim" in advice.projection.source.base_fit.reference_points else "0.3 B_MSY"


def blocks(advice: Advice) -> list[Table | Picture]:
    """Return the standard graph and the tables."""
    caption = (
        "Summary of the assessment: medians with 95% intervals, and the reference points. A pale "
        "bar of recruitment is a forecast."
    )
    if not advice.projection.source.has("recruits"):
        caption = "Summary of the assessment: medians with 95% intervals, and the reference points."
    graph = Picture("ices_standard_graph", plots.standard_graph(advice), caption)
    return [graph, *common.interim(advice), main_table(advice), *_fleets(advice), _summary(advice)]


def main_table(advice: Advice) -> Table:
    """Return the catch scenarios, in ICES's rounding."""
    table, source = advice.tables["catch_scenarios"], advice.projection.source
    year, B = table["year"].iloc[0], "SSB" if source.has("ssb") else "B"
    spawns_late = "ssb_at_previous_F" in advice.projection.draws

    def change(share: float) -> str:
        return ices_round(round(100 * share, 6), sign=True)

    wanted: list[tuple[str, str, Any]] = [
        ("catch", f"{common.catch_name(source)} ({year})", amount),
        ("landings", f"Projected landings ({year})", amount),
        ("discards", f"Projected discards ({year})", amount),
        ("F", f"F total ({year})", ices_round),
        ("F_landings", "F landings", ices_round),
        ("F_discards", "F discards", ices_round),
        ("F_over_FMSY", f"F/F_MSY ({year})", ices_round),
        *[("ssb_advice_year", f"SSB ({year})", amount)] * spawns_late,
        ("ssb", f"{B} ({year + 1})", amount),
        ("B_over_BMSY", f"B/B_MSY ({year + 1})", ices_round),
        ("ssb_change", f"% {B} change", change),
        ("tac_change", "% TAC change", change),
        ("advice_change", "% advice change", change),
    ]
    marks = table["note"].map(lambda note: " *" * bool(note))
    cells = {"Basis": table["basis"] + marks}
    cells |= {heading: table[key].map(form) for key, heading, form in wanted if key in table}
    notes = [
        "The first row is the advice. Values are medians, with each row's catch taken exactly in "
        f"every posterior draw. The change in {B} is from {year} to {year + 1}."
    ]
    if "below_B_lim" in table:
        risks = map(common.chance, table["below_B_lim"], table["mcse"])
        cells[f"% risk below {_limit(advice)} ({year + 1})"] = pd.Series(risks)
        notes.append("± gives the Monte Carlo error.")
    if spawns_late:
        notes.append(
            f"SSB is at spawning time, and that of {year + 1} assumes the F of {year}. A rule "
            f"reads SSB in {year} under the F of {year - 1}, not under its own."
        )
    notes += [f"* {basis}: {note}" for basis, note in table[["basis", "note"]].to_numpy() if note]
    caption = "Annual catch scenarios." + common.unit(source, " All weights are in {}.")
    return Table(caption, pd.DataFrame(cells), " ".join(notes))


def category_3(advice: Advice) -> list[Table]:
    """Return the factors of any rules for stocks without an assessment, a column for each rule."""
    if (table := advice.tables.get("category_3")) is None:
        return []
    rows = {key: label for key, label in _FACTORS.items() if key in table}
    cells = table.set_index("rule")[list(rows)].T.map(lambda value: figure(value, 4))
    return [
        Table(
            "The calculation of each category 3 rule."
            + common.unit(advice.projection.source, " Catches are in {}."),
            cells.rename(rows).rename_axis("Factor").reset_index(),
            "These rules use the data alone, and not the fit. In later years, state the same "
            "I_trigger and harvest_rate.",
        )
    ]


def _fleets(advice: Advice) -> list[Table]:
    table = advice.tables["catch_scenarios"].set_index("basis").filter(like="catch[")
    cells = table.map(amount).rename(columns=lambda name: name[6:-1]).rename_axis("Basis")
    caption = "Each fleet's median catch under the scenarios."
    return [Table(caption, cells.reset_index())] * bool(table.shape[1])


def _summary(advice: Advice) -> Table:
    table, source = advice.tables["stock_summary"], advice.projection.source
    wanted = [("recruits", "Recruitment", amount), ("ssb", "SSB", amount), ("F", "F", ices_round)]
    if not source.has("ssb"):
        wanted = [("B_over_BMSY", "B/B_MSY", ices_round), ("F_over_FMSY", "F/F_MSY", ices_round)]
    cells: dict[str, Any] = {"Year": table["year"]}
    cells |= {label: common.spread(table, key, form) for key, label, form in wanted if key in table}
    parts = ["landings", "discards"] if "landings" in table else ["catch"]
    cells |= {key.title(): table[key].map(amount) for key in parts}
    note = "The last recruitment is a forecast." * bool(table.get("predicted", pd.Series()).any())
    caption = "Assessment summary: medians and 95% intervals." + common.unit(
        source, " Weights: {}."
    )
    return Table(caption, pd.DataFrame(cells), note)
