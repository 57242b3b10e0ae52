"""The figures that management bodies print with their advice."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_assess.advice.agencies.ices import RELATIVE_B_LIM
from bayes_assess.advice.agencies.yearly import with_interval
from bayes_assess.advice.catch_options import Advice
from bayes_assess.advice.stochastic import StochasticPoints
from bayes_assess.errors import InputError
from bayes_assess.reporting.agencies.common import biomass_name, unit
from bayes_assess.reporting.canvas import (
    BLUE,
    GREY,
    ORANGE,
    by_year,
    levels,
    named,
    panels,
    plot,
)
from bayes_assess.reporting.plots.stock_status import agreed_levels, kobe

_WIDTH, _HEIGHT = 7.5, 2.5


@plot
def standard_graph(advice: Advice) -> Figure:
    """Plot the figure that heads a body's advice.

    That is ICES's four panels, the West Coast's catches and status, or ICCAT's Kobe plot.

    Parameters
    ----------
    advice : Advice
        The result of `advise` with a `style`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    if not isinstance(advice, Advice) or advice.style is None:
        raise InputError("standard_graph takes the result of advise(…, style=…).")
    if advice.style == "iccat":
        return kobe(advice.projection.source)
    return _ices(advice) if advice.style == "ices" else _pfmc(advice)


def _band(ax: Axes, table: pd.DataFrame, name: str, colour: str = BLUE, label: str = "") -> None:
    rows, label = table.dropna(subset=name), label and f"{label}: "
    ends = rows[f"{name}_low"], rows[f"{name}_high"]
    band = ax.fill_between(rows.index, *ends, color=colour, alpha=0.25, linewidth=0)
    named(band, f"{label}95% interval")
    named(ax.plot(rows[name], color=colour), f"{label}median")


def _recruits(ax: Axes, advice: Advice, table: pd.DataFrame) -> None:
    is_forecast = table.get("predicted", pd.Series(False, table.index))
    for rows, alpha, name in [
        (table[~is_forecast], 1, "median"),
        (table[is_forecast], 0.3, "forecast"),
    ]:
        named(ax.bar(rows.index, rows["recruits"], color=BLUE, alpha=alpha), name)
    ends = table["recruits_low"], table["recruits_high"]
    named(ax.vlines(table.index, *ends, color="black", linewidth=0.6), "95% interval")
    model: Any = advice.projection.source.base_fit.model
    ages = model.biology.age if model.family == "sra" else model.stock.ages
    by_year(ax, f"Recruitment (age {ages[0]:g})")
    ax.set_ylim(0, min(ax.get_ylim()[1], 2.5 * table["recruits"].max()))


def _catches(ax: Axes, advice: Advice, parts: dict[str, pd.Series]) -> None:
    below, bars = 0.0, []
    colours: Any = (BLUE, ORANGE) if len(parts) < 3 else [None] * len(parts)
    for (name, catch), colour in zip(parts.items(), colours, strict=False):
        bars.append(named(ax.bar(catch.index, catch, bottom=below, color=colour), name))
        below = below + catch.fillna(0)
    if len(parts) > 1:
        ax.legend(bars, list(parts), fontsize=8)
    by_year(ax, "Catches" + unit(advice.projection.source, " ({})"))


def _ices(advice: Advice) -> Figure:
    table, source = advice.tables["stock_summary"].set_index("year"), advice.projection.source
    has_recruits, past = "recruits" in table, table.iloc[:-1]
    figure, axes = panels(3 + has_recruits, height=_HEIGHT, width=_WIDTH)
    parts = {"Catch": past["catch"]}
    if "landings" in table:  # a year that cannot be split still shows its catch
        parts = {"Landings": past["landings"], "Discards": past["discards"]}
        if (unsplit := past["catch"].where(past["landings"].isna())).notna().any():
            parts["Not split"] = unsplit
    _catches(axes[0], advice, parts)
    if has_recruits:
        _recruits(axes[1], advice, table)
    points, (of_F, of_B) = source.base_fit.reference_points, axes[-2:]
    if "F_MSY" in points:
        _band(of_F, table, "F")
        agreed_levels(of_F, points, "F")
        ages = source.base_fit.model.options.get("fbar_ages")
        by_year(of_F, f"F (ages {ages[0]}–{ages[1]})" if ages else "F")
    else:
        _band(of_F, table, "F_over_FMSY")
        levels(of_F, {"F_MSY": 1})
        by_year(of_F, "F/F_MSY")
    if points.keys() & {"B_trigger", "B_lim", "B_pa"}:
        _band(of_B, table, "ssb")
        agreed_levels(of_B, points, "B")
        by_year(of_B, ("SSB" if has_recruits else "Biomass") + unit(source, " ({})", "ssb"))
    else:
        _band(of_B, table, "B_over_BMSY")
        levels(of_B, {f"{share:g} B_MSY": share for share in (0.5, RELATIVE_B_LIM)})
        by_year(of_B, "B/B_MSY")
    return figure


def _pfmc(advice: Advice) -> Figure:
    source, limits = advice.projection.source, advice.tables["harvest_limits"]
    stock = source.base_fit.model.stock
    figure, axes = panels(4, height=_HEIGHT, width=_WIDTH)
    fleets = stock.fleets or {"Catch": stock.catch}
    _catches(axes[0], advice, {name: pd.Series(own, stock.years) for name, own in fleets.items()})
    future = advice.projection.draws["depletion"].sel(option=advice.basis)[:, :-1]
    _band(axes[1], with_interval("depletion", source.mixed("depletion")), "depletion")
    _band(axes[1], with_interval("depletion", future), "depletion", ORANGE, "Projection")
    levels(axes[1], {"Target": limits["target"].iloc[0]})
    by_year(axes[1], "Fraction unfished")
    if source.has("recruits"):
        _recruits(axes[2], advice, with_interval("recruits", source.mixed("recruits")))
    else:
        _band(axes[2], with_interval("ssb", source.mixed("ssb")), "ssb")
        by_year(axes[2], biomass_name(source) + unit(source, " ({})"))
    name = "SPR" if source.has("SPR") else "F_over_FMSY"
    draws, spr = source.mixed(name), getattr(advice.rule, "spr", None)
    _band(axes[3], with_interval(name, 1 - draws if name == "SPR" else draws), name)
    levels(axes[3], {"F_MSY": 1} if name != "SPR" else {"Proxy": 1 - spr} if spr else {})
    by_year(axes[3], "1 − SPR" if name == "SPR" else "F/F_MSY")
    return figure


@plot
def states_of_nature(advice: Advice) -> Figure:
    """Plot the decision table's fraction unfished, with a panel for each state."""
    states = advice.tables["states_of_nature"].groupby("state", sort=False)
    figure, axes = panels(len(states), columns=3, height=2.8)
    top = 1.05 * max(advice.tables["states_of_nature"]["depletion"].max(), 0.45)
    for ax, (state, rows) in zip(axes, states, strict=True):
        streams = rows.groupby("option", sort=False)
        lines = {k: named(ax.plot(own["year"], own["depletion"]), str(k))[0] for k, own in streams}
        levels(ax, {"Target": advice.tables["harvest_limits"]["target"].iloc[0]}, key=False)
        by_year(ax, f"Fraction unfished: {state}")
        ax.set_ylim(0, top)
        ax.locator_params(axis="x", nbins=4)
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=min(4, len(lines)))
    return figure


@plot
def long_term_yield(points: StochasticPoints) -> Figure:
    """Plot the long-term yield, spawning biomass and risk at each F, with the points they give.

    Parameters
    ----------
    points : StochasticPoints
        The result of `stochastic_reference_points`, for a model with ages.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    if not isinstance(points, StochasticPoints) or points.curve.empty:
        raise InputError("This takes the stochastic reference points of a model with ages.")
    curve, values = points.curve.set_index("F"), points.table.set_index("quantity")["value"]
    figure, axes = panels(2 + ("below_B_lim" in curve), columns=3, height=2.8)
    for ax, (name, title) in zip(axes, {"catch": "Catch", "ssb": "SSB"}.items(), strict=False):
        ends = curve[f"{name}_q5"], curve[f"{name}_q95"]
        named(ax.fill_between(curve.index, *ends, color=BLUE, alpha=0.2, lw=0), "90% interval")
        named(ax.plot(curve[name], color=BLUE), "median")
        ax.set(title=title, ylim=(0, 2.2 * curve[name].max()))
    if "below_B_lim" in curve:
        named(axes[2].plot(curve["below_B_lim"], color=BLUE), "probability")
        axes[2].set(title="Risk of SSB below B_lim", ylim=(0, 1))
    marked = {"F_MSY": ORANGE, "F_p05": GREY, "F_lim": "black"}
    for ax in axes:
        for name in (name for name in marked if np.isfinite(values.get(name, np.nan))):
            ax.axvline(values[name], color=marked[name], linestyle="--", linewidth=1, label=name)
        ax.set(xlabel="F", xlim=(0, curve.index[-1]))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
