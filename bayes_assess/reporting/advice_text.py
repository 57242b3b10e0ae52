"""Advice in words that a manager can read, and its tables as text."""

import math
from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.advice.catch_options import Advice
from bayes_assess.advice.interim import years_of
from bayes_assess.advice.joint import JointRisk
from bayes_assess.advice.plan import catch_is_landings
from bayes_assess.advice.thresholds import PROJECTED, parse
from bayes_assess.reporting.blocks import Table, matrix
from bayes_assess.reporting.formats import figure, percent, rounded_down

_MOST_YEARS = 11
_WHEN = {"any": "at any time", "each": "in each single year", "last": "in {}"}
KOBE_TITLES = {
    "green": "Probability (%) of green: B at or above B_MSY, and F at or below F_MSY",
    "B_over_BMSY >= 1": "Probability (%) that B is at or above B_MSY",
    "F_over_FMSY <= 1": "Probability (%) that F is at or below F_MSY",
}


def in_words(limit: str) -> str:
    """Complete "the probability that …" for a statement such as ``depletion < 0.2``."""
    quantity, comparison, value, _ = parse(limit, PROJECTED)
    side = "below" if comparison.startswith("<") else "above"
    named = {"ssb": "spawning biomass", "total_biomass": "total biomass"}
    subject = "fishing mortality" if quantity.startswith("F") else named.get(quantity, "the stock")
    if quantity == "depletion":
        return f"{subject} is {side} {100 * value:g}% of its unfished level"
    if "_over_" not in quantity:
        return f"{subject} is {side} {value:,.10g}"
    reference = quantity.partition("_over_")[2]
    return (
        f"{subject} is {side} {'' if value == 1 else f'{value:g} × '}{reference[0]}_{reference[1:]}"
    )


def headline(advice: Advice) -> list[str]:
    """Say what catch meets the stated risk."""
    projection, found = advice.projection, advice.tables["largest_catch"].iloc[0]
    stock = projection.source.base_fit.model.stock
    unit, first = f" {stock.units}".rstrip(), projection.first_year
    period = (
        f"from {first} to {first + found['years'] - 1}" if found["years"] > 1 else f"in {first}"
    )
    when = _WHEN[found["when"]].format(advice.tables["risk"]["year"].max())
    event = f"the probability that {in_words(found['limit'])} {when}"
    risk = f"{100 * found['risk']:g}%"
    if not found["attainable"]:
        text = (
            f"No catch meets the stated risk of {risk}. Even with no fishing {period}, {event} is "
            f"{percent(found['probability'])}."
        )
    elif math.isinf(found["catch"]):
        text = f"The stated risk sets no limit: with any catch {period}, {event} is at most {risk}."
    else:
        text = (
            f"A constant catch of up to {rounded_down(found['catch'])}{unit} a year {period} "
            f"keeps {event} to {risk} or less."
        )
    sentences = [text]
    fits, rows = projection.source.fits, projection.draw_rows
    msy = np.median(
        np.hstack([fits[key].posterior["MSY"].values.ravel()[rows[key]] for key in rows])
    )
    if found["attainable"] and msy < found["catch"] < math.inf:
        sentences.append(
            f"That is above MSY, which is about {figure(msy)}{unit}, so it draws the stock down "
            "and could not be kept up."
        )
    if (found["limit"], found["risk"]) == ("depletion < 0.2", 0.1):
        sentences.append("This limit and risk are the defaults. Use those agreed for the stock.")
    if not np.isnan(stock.catch[-1]):
        sentences.append(f"The catch of {stock.years[-1]} was {figure(stock.catch[-1])}{unit}.")
    return [*sentences, *ensemble_sentence(advice)]


def ensemble_sentence(advice: Advice) -> list[str]:
    """Say if the advice rests on several fits."""
    count = len(advice.projection.source.fits)
    return [f"This advice rests on an ensemble of {count} scenarios, not one fit."] * (count > 1)


def summary(advice: Advice) -> list[str]:
    """Say what catch meets the stated risk, and what each rule advises."""
    projection, (text, *others) = advice.projection, headline(advice)
    unit, first = f" {projection.source.base_fit.model.stock.units}".rstrip(), projection.first_year
    sentences = [text, *projection.cautions, *others]
    for row in advice.tables.get("catch_advice", pd.DataFrame()).to_dict("records"):
        before = row["catch_before_rule"]
        reduced = f", against {figure(before)}{unit} at its full target F" * (
            before > 1.005 * row["advice"]
        )
        sentences.append(f"{row['rule']} gives {figure(row['advice'])}{unit} for {first}{reduced}.")
    if "catch_advice" in advice.tables and advice.style != "pfmc":
        sentences.append(
            "A constant F, and a harvest rule after its first year, are projected as if the stock "
            "were known exactly. Beside a constant catch, they look safer than they are."
        )
    return sentences


def assumptions(advice: Advice) -> list[str]:
    """Say what the projection takes for granted."""
    projection, outlook = advice.projection, advice.projection.outlook
    fits = projection.source.fits
    sentences = [
        f"Every option is applied to the same {projection.draws.sizes['draw']:,} draws, with "
        "the same random numbers."
    ]
    years = next(iter(fits.values())).model.stock.years
    recent = next(iter(fits.values())).model.options.get("reference_years")
    if recent:
        biology, fishing = (
            years_of(period or min(recent, years.size), years)
            for period in (outlook.biology_years, outlook.selectivity_years)
        )
        sentences.append(f"Biology is the mean of {biology}, and selectivity that of {fishing}.")
    else:
        sentences.append("Biology and selectivity stay as they are.")
    if not outlook.process_error or not any(
        parameter.name in ("process_sd", "recruitment_sd")
        for f in fits.values()
        for parameter in f.model.parameters
    ):
        sentences.append("The future has no natural variation here, so the risks are too low.")
    models = [fit.model for fit in fits.values()]
    if outlook.recruitment_years:
        sentences.append(
            "Recruitment has the mean and spread of "
            f"{years_of(outlook.recruitment_years, years)}, whatever the spawning "
            "biomass. The reference points stay those of the fit."
        )
    sentences.append(
        "Catch leaves out the discards that the model estimates."
        if any(map(catch_is_landings, models))
        else "Catch is counted as in the data, with any discards that they include."
    )
    if "ssb_at_previous_F" in projection.draws:
        sentences.append(
            "Some fishing comes before spawning, so each year's spawning biomass depends on its "
            "catch. The fit's last value assumes the previous F, and is ssb_at_previous_F here."
        )
    if any(model.options.get("bycatch_fleets") for model in models):
        sentences.append(
            "Every catch includes that of the bycatch fleets, which fish on at their recent F even "
            "when less is set."
        )
    if outlook.interim:
        first = projection.first_year - len(outlook.interim)
        catches = [
            f"{figure(given) if isinstance(given, float) else f'that of {given.name}'} in {year}"
            for year, given in enumerate(outlook.interim, first)
        ]
        sentences.append(
            f"Before the options apply, the catch is taken to be {', '.join(catches)}."
        )
    if (outlook.implementation_cv, outlook.implementation_bias) == (0, 1):
        sentences.append("The catch that is set is taken exactly.")
    else:
        sentences.append(
            f"The catch taken averages {outlook.implementation_bias:.0%} of that set, with a CV "
            f"of {outlook.implementation_cv:g}."
        )
    return sentences


def option_table(advice: Advice) -> pd.DataFrame:
    """Return the main consequences of each option."""
    draws, first = advice.projection.draws, advice.projection.first_year
    end = int(draws["year"][-1])
    risks = advice.tables["risk"].groupby("option", sort=False)
    heading, risk = {
        "any": ("Limit breached in any year", risks["in_any_year"].last()),
        "each": ("Limit breached, worst year", risks["probability"].max()),
        "last": ("Limit breached at the end", risks["probability"].last()),
    }[advice.tables["largest_catch"]["when"].iloc[0]]
    green = advice.tables["kobe_matrix"].query("statement == 'green'")[end - 1]
    rebuilt = advice.tables["rebuilding_time"]["year"]
    capped = draws["capped"].sel(year=slice(first, end - 1)).max("year").mean("draw").to_numpy()
    columns: dict[str, Any] = {
        "Option": risk.index,
        f"Catch in {first}": map(figure, draws["catch"].sel(year=first).median("draw").to_numpy()),
        f"B/B_MSY in {end}": map(_ratio, draws["B_over_BMSY"][..., -1].median("draw").to_numpy()),
        f"Green in {end - 1}": map(percent, green),
        heading: map(percent, risk),
        "At B_MSY from": [f"not by {end}" if pd.isna(year) else str(year) for year in rebuilt],
        "Catch falls short": [percent(share) if share else "never" for share in capped],
    }
    return pd.DataFrame({name: list(values) for name, values in columns.items()})


def matrices(advice: Advice) -> list[Table]:
    """Return the tables of percentages by option and year. ICCAT's style has shown Kobe's."""
    kobe, risk = advice.tables["kobe_matrix"], advice.tables["risk"]
    years = [year for year in kobe.columns if not isinstance(year, str)]
    found = [
        (title, kobe[kobe["statement"] == statement].set_index("option")[years], True)
        for statement, title in KOBE_TITLES.items()
        if advice.style != "iccat"
    ]
    event = in_words(risk["statement"].iloc[0])
    for column, when in [("probability", "in each year"), ("in_any_year", "in any year so far")]:
        table = risk.pivot(index="option", columns="year", values=column)
        found.append(
            (f"Probability (%) that {event} {when}", table.loc[risk["option"].unique()], False)
        )
    return [matrix(title, some_years(table.dropna(axis=1)), good) for title, table, good in found]


def decision_table(advice: Advice) -> pd.DataFrame:
    """Return, for each option and state, the first catch and the stock after the last."""
    table, first = advice.tables["decision_table"], advice.projection.first_year
    start, end = table[table["year"] == first], table[table["year"] == table["year"].max()]
    last = int(end["year"].iloc[0])
    columns: dict[str, Any] = {
        "Option": start["option"].mask(start["option"].duplicated(), ""),
        "State of nature": start["state"],
        "Chance": start["state_probability"].map("{:.0%}".format),
        f"{first} catch before the rule": start["catch_before_rule"].map(figure),
        "After the rule": start["catch_after_rule"].map(figure),
        f"{'Spawning biomass' if 'ssb' in table else 'Biomass'} in {last}": [
            figure(b if d > 1e-4 else 0) for b, d in end[["biomass", "depletion"]].values
        ],
        f"Depletion in {last}": end["depletion"].map(_ratio),
    }
    return pd.DataFrame({name: list(values) for name, values in columns.items()})


def joint_summary(joint: JointRisk) -> str:
    """Say which stock limits the shared effort, and at what risk."""
    effort, aim = joint.largest_effort[joint.limiting_stock], joint.aim
    text = (
        f"{joint.limiting_stock} limits the fishery: it meets the stated risk at up to "
        f"{rounded_down(effort)} times recent effort."
    )
    if math.isinf(effort):
        text = "No stock reaches the stated risk at any effort."
    elif effort == 0:
        text = f"{joint.limiting_stock} exceeds the stated risk even with no effort."
    if not aim:
        return text
    event = f"{in_words(aim['limit'])} {_WHEN[aim['when']].format(aim['last'] + 1)}"
    return (
        f"{text} That risk is a probability of {100 * aim['risk']:g}% that {event}, with one "
        f"effort from {aim['first']} to {aim['last']}."
    )


def joint_table(joint: JointRisk) -> pd.DataFrame:
    """Return each stock's risk at each effort."""
    table = joint.table.drop_duplicates(["stock", "effort"])
    wide = table.pivot(index="stock", columns="effort", values="probability").map(percent)
    wide = wide.loc[table["stock"].unique()].rename(columns="Effort × {:g}".format)
    largest = {name: rounded_down(effort) for name, effort in joint.largest_effort.items()}
    wide["Largest effort"] = wide.index.map(largest).fillna("")
    return wide.rename_axis("Stock").reset_index()


def _ratio(value: float) -> str:
    return f"{value:.2f}"


def some_years(table: pd.DataFrame, most: int = _MOST_YEARS) -> pd.DataFrame:
    """Keep as many evenly spaced years as fit on a page, the first and last among them."""
    places = np.linspace(0, table.shape[1] - 1, most).round().astype(int)
    return table.iloc[:, np.unique(places)]
