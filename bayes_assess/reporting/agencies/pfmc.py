"""The executive summary of the Pacific Fishery Management Council."""

import pandas as pd

from bayes_assess.advice.catch_options import Advice
from bayes_assess.advice.plan import catch_is_landings
from bayes_assess.reporting import plots
from bayes_assess.reporting.agencies import common
from bayes_assess.reporting.blocks import Picture, Table
from bayes_assess.reporting.formats import amount, percent
from bayes_assess.reporting.plots.agencies import states_of_nature

_LABELS = {
    "depletion": "Fraction unfished",
    "recruits": "Recruits",
    "recruitment_deviation": "Recruitment deviation",
    "fishing_intensity": "Fishing intensity",
    "SPR": "SPR",
    "F_over_FMSY": "F/F_MSY",
    "exploitation_rate": "Exploitation rate",
    "total_biomass": "Total biomass",
    "yield": "Yield",
}
_AMOUNTS = ("ssb", "recruits", "total_biomass", "yield")
_RECENT = {
    "recent_biomass": (
        "Recent spawning output and fraction unfished.",
        "They are at spawning time, or in a model without ages at the start of the year.",
    ),
    "recent_recruitment": ("Recent recruitment.", ""),
    "recent_exploitation": (
        "Recent fishing.",
        "Fishing intensity is 1 − SPR over its value at the proxy. The exploitation rate is the "
        "catch over the biomass of all ages.",
    ),
}


def _ratio(value: float) -> str:
    return "–" if pd.isna(value) else f"{value:z.3f}".replace("-", "−")


def sentences(advice: Advice) -> list[str]:
    """Give the first year's limits, and where the stock would then go."""
    table, source = advice.tables["harvest_limits"].set_index("year"), advice.projection.source
    year, unit = advice.projection.first_year, common.unit(source)
    first, last = table.loc[year], table.iloc[-1]
    return [
        f"Under {advice.basis}, the annual catch limit (ACL) for {year} is "
        f"{amount(first['ACL'])}{unit}.",
        f"The overfishing limit (OFL) is {amount(first['OFL'])}{unit}, and the acceptable "
        f"biological catch (ABC) {amount(first['ABC'])}{unit}.",
        f"If every ACL is taken, the probability that the stock is below its target in "
        f"{table.index[-1]} is {percent(last['below_target'])}.",
    ]


def blocks(advice: Advice) -> list[Table | Picture]:
    """Return the figures and tables."""
    tables, source = advice.tables, advice.projection.source
    labels = {"ssb": common.biomass_name(source) + common.unit(source, " ({})", "ssb")} | _LABELS
    weights = common.unit(source, " Catches are in {}.")
    catches = tables["recent_catches"].set_index("year").filter(like="catch").map(amount)
    catches = catches.rename(columns=lambda name: name[6:-1] or "Total").rename_axis("Year")
    caption = "Catches, and medians with 95% intervals. The orange band is the advice's projection."
    found: list[Table | Picture] = [
        Picture("pfmc_summary", plots.standard_graph(advice), caption),
        Table(f"Recent catches.{weights}", catches.reset_index(), _counted(advice)),
    ]
    for name, (caption, note) in _RECENT.items():
        if (table := tables.get(name)) is not None:
            cells = {
                label: common.spread(table, key, amount if key in _AMOUNTS else _ratio)
                for key, label in labels.items()
                if key in table
            }
            cells = pd.DataFrame({"Year": table["year"], **cells})
            found.append(Table(f"{caption} Medians and 95% intervals.", cells, note))
    found.append(_reference_points(tables["reference_points"], labels))
    if "past_limits" in tables:
        past = tables["past_limits"].set_index("year")[["OFL", "ABC", "ACL", "catch"]].map(amount)
        past = past.rename(columns={"catch": "Catch"}).rename_axis("Year").reset_index()
        found.append(Table(f"Past limits and catches.{weights}", past))
    caption = "Median fraction unfished in each state of nature, under each stream of catches."
    states = Picture("pfmc_states_of_nature", states_of_nature(advice), caption)
    return [*found, main_table(advice), _decisions(advice), states, *common.interim(advice)]


def _counted(advice: Advice) -> str:
    if catch_is_landings(advice.projection.source.base_fit.model):
        return "These catches, and the limits below, are landings: they leave out dead discards."
    return "The model has no discards apart from these, so the total is the total dead catch."


def _reference_points(table: pd.DataFrame, labels: dict[str, str]) -> Table:
    values = [
        common.spread(table.iloc[[i]], "value", amount if name in _AMOUNTS else _ratio)[0]
        for i, name in enumerate(table["quantity"])
    ]
    cells = {
        "Basis": table["basis"].mask(table["basis"].duplicated(), ""),
        "Quantity": table["quantity"].map(labels),
        "Median (95% interval)": values,
    }
    note = "Equilibria have the model's recent biology and pattern of fishing."
    return Table("Reference points.", pd.DataFrame(cells), note)


def main_table(advice: Advice) -> Table:
    """Return the projected limits."""
    table, source = advice.tables["harvest_limits"], advice.projection.source
    sigma = table["sigma0"].iloc[0]
    amounts = {"adopted_OFL": "Adopted OFL", "adopted_ACL": "Adopted ACL"}
    amounts = {key: label for key, label in amounts.items() if table[key].notna().any()}
    cells = {"Year": table["year"]} | {label: table[k].map(amount) for k, label in amounts.items()}
    cells |= {"Assumed catch": table["assumed_catch"].map(amount), "OFL": table["OFL"].map(amount)}
    cells |= {"Buffer": table["buffer"].map(_ratio)}
    cells |= {key: table[key].map(amount) for key in ("ABC", "ACL")}
    cells |= {common.biomass_name(source): table["ssb"].map(amount)}
    cells |= {"Fraction unfished": table["depletion"].map(_ratio)}
    if spawns_late := "depletion_for_rule" in table:
        cells["Fraction for the rule"] = table["depletion_for_rule"].map(_ratio)
    risks = map(common.chance, table["below_target"], table["mcse"])
    cells[f"% risk below {table['target'].iloc[0]:.0%}"] = pd.Series(risks)
    note = (
        f"The rule is {advice.rule and advice.rule.name}, and σ starts at {sigma:.2f}. "
        "Each year's limits follow from the posterior median, if every earlier ACL is taken in "
        "full and no new data arrive. ± gives the Monte Carlo error."
    )
    if spawns_late:
        note += (
            " Some fishing comes before spawning, so the rule reads the fraction unfished under "
            "the F of the year before, not under its own."
        )
    if (short := table["capped"].max()) >= 0.005:
        note += f" In up to {short:.0%} of the draws the stock cannot supply the catch."
    caption = f"Projected limits under {advice.basis}." + common.unit(source, " Catches are in {}.")
    return Table(caption, pd.DataFrame(cells), note)


def _decisions(advice: Advice) -> Table:
    table, name = advice.tables["states_of_nature"], common.biomass_name(advice.projection.source)
    states = dict(list(table.groupby("state", sort=False)))
    first = next(iter(states.values()))
    cells = {
        "Catch stream": first["option"].mask(first["option"].duplicated(), "").tolist(),
        "Year": first["year"].tolist(),
        "Catch": first["catch"].map(amount).tolist(),
    }
    for state, rows in states.items():
        label = str(state).title() if state in ("low", "base", "high") else state
        marks = ["*" * (share > 0.5) for share in rows["capped"]]
        cells[f"{label}: {name.lower()}"] = list(map(str.__add__, rows["ssb"].map(amount), marks))
        cells[f"{label}: fraction unfished"] = rows["depletion"].map(_ratio).tolist()
    shares = ", ".join(f"{rows['state_probability'].iloc[0]:.0%}" for rows in states.values())
    by = advice.arguments.get("states_by", f"current {name.lower()}")
    note = (
        f"The states hold {shares} of the posterior draws, ordered by {by}. Each takes the same "
        "catches, and the values are its medians."
    )
    if (table["capped"] > 0.5).any():
        note += " * The stock cannot supply that year's catch in most draws of the state."
    return Table("Decision table.", pd.DataFrame(cells), note)
