"""What changed since the last assessment, in words, tables and a figure."""

import math

import pandas as pd

from bayes_assess.diagnostics.changes import Changes
from bayes_assess.diagnostics.differences import REVISED
from bayes_assess.reporting import plots
from bayes_assess.reporting.agencies.common import spread, unit
from bayes_assess.reporting.blocks import Picture, Table
from bayes_assess.reporting.formats import amount, figure, first_few


def _signed(value: float) -> str:
    sign = "+" if value > 0 else "−" if value < 0 else ""
    return "" if math.isnan(value) else sign + amount(abs(value))


def sentence(changes: Changes) -> str:
    """Say how far the advice moved, and how much of that the data and the settings explain."""
    steps, units = changes.steps, unit(changes.sources[1])
    before, now = steps.iloc[0], steps.iloc[-1]
    subject = "The advice" if changes.given[1] else "The catch at F_MSY"
    if changes.given == (False, True):
        subject = "Worked out for both years with today's forecast settings, the advice"
    elif changes.given == (True, False):
        subject = "As the catch at F_MSY this time, the advice"
    text = (
        f"{subject} goes from {amount(before['catch'])}{units} for {before['year']} to "
        f"{amount(now['catch'])}{units} for {now['year']}."
    )
    text += " A fit behind this comparison did not converge." * (not changes.converged)
    if len(steps) < 4 or not math.isfinite(steps["catch"].sum()):
        return text
    data, settings = steps["change"].iloc[1], steps["change"].iloc[2:].sum()
    listed = changes.differences
    if not settings and not (listed["kind"] != "data").any():
        text += " No setting changed, so that comes from the data."
    else:
        text += (
            f" New data account for {_signed(data)}{units}, and changed settings for "
            f"{_signed(settings)}{units}."
        )
    if revised := listed["item"][[REVISED in now for now in listed["now"]]].tolist():
        text += f" The data have revised past values of {first_few(revised, 3)}."
    if lacking := first_few(changes.lacking, 3):
        text += f" The split is rough, as the data now lack some or all of {lacking}."
    return text


def blocks(changes: Changes) -> list[Table | Picture]:
    """Return the steps, the two assessments side by side, and what differs."""
    steps, source, both = changes.steps, changes.sources[1], changes.side_by_side
    cells = {
        "Step": steps["step"],
        "For the year": steps["year"],
        "Advice after it": steps["catch"].map(amount),
        "Change": steps["change"].map(_signed),
        "Converged": steps["converged"].map({True: "Yes", False: "FAILED"}),
    }
    note = (
        "The steps are taken in this order, and another would split the change differently. The "
        "first includes the new interim year. A refit adds a little Monte Carlo noise."
    )
    caption = "From the previous advice to this." + unit(source, " Catches are in {}.")
    labels = {name: own.label for name, own in source.base_fit.model.quantities.items()}
    estimates = {
        "Quantity": both["quantity"].map(labels),
        "Year": both["year"].astype("string").fillna(""),
        "Previous assessment": spread(both, "previous", figure),
        "This assessment": spread(both, "now", figure),
    }
    shown = "The previous assessment (orange) and this (blue): medians, with 50% and 95% intervals."
    found: list[Table | Picture] = [
        Table(caption, pd.DataFrame(cells), " ".join([note, *changes.notes])),
        Picture("changes", plots.changes(changes), shown),
        Table("The two assessments: medians and 95% intervals.", pd.DataFrame(estimates)),
    ]
    if len(changes.differences):
        found.append(Table("What differs.", changes.differences.rename(columns=str.title)))
    return found
