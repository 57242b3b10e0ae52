"""Plots of a catch-at-age model: its fit to data by age and length, selectivity and recruitment."""

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayes_assess.diagnostics import one_step
from bayes_assess.diagnostics.at_age import age_model, binned_fit
from bayes_assess.dynamics.age.stock_recruit import CURVES, relative_recruits
from bayes_assess.inference.result import Fit
from bayes_assess.models.catch_at_age.parts import parts
from bayes_assess.reporting.canvas import (
    BLUE,
    GREY,
    ORANGE,
    by_year,
    named,
    panels,
    plot,
    pooled,
    ribbon,
)


@plot
def composition_fits(fit: Fit) -> Figure:
    """Plot each series' shares by age or length over all years, and its mean in each year.

    Parameters
    ----------
    fit : Fit
        The fit of a `CatchAtAge` model.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    groups = binned_fit(fit).groupby("series", sort=False)
    figure, axes = panels(2 * len(groups), height=1.9)
    for (name, rows), left, right in zip(groups, axes[::2], axes[1::2], strict=True):
        unit, values = _unit(str(name)), rows[["value", "fitted"]]
        if rows["bin"].nunique() == 1:  # an index of one age has no shape
            left.set_axis_off()
            yearly, title = values.set_index(rows["year"]), name
        else:
            shares = values / values.groupby(rows["year"]).transform("sum")
            overall = shares.groupby(rows["bin"]).sum() / rows["year"].nunique()
            width = 0.8 * np.diff(overall.index).min()
            named(left.bar(overall.index, overall["value"], width, color=GREY), "observed")
            named(left.plot(overall["fitted"], "o-", color=BLUE, markersize=3), "fitted")
            left.set_title(f"{name}: share at {unit}")
            left.xaxis.set_major_locator(MaxNLocator(integer=True))
            yearly, title = (
                shares.mul(rows["bin"], axis=0).groupby(rows["year"]).sum(),
                f"Mean {unit}",
            )
        named(right.plot(yearly["fitted"], color=BLUE), f"{name}: fitted")
        named(right.plot(yearly["value"], "o", color="black", markersize=2.5), f"{name}: observed")
        by_year(right, str(title), from_zero=False)
    return figure


@plot
def residual_bubbles(fit: Fit) -> Figure:
    """Plot one-step-ahead residuals by year and age or length. Blue is more than was forecast.

    Parameters
    ----------
    fit : Fit
        The fit of a `CatchAtAge` model.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    groups = one_step.residuals(fit).dropna(subset="residual").groupby("series", sort=False)
    figure, axes = panels(len(groups), height=2.5)
    for ax, (name, rows) in zip(axes, groups, strict=True):
        colours = np.where(rows["residual"] > 0, BLUE, ORANGE)
        area, is_binned = 16 * rows["residual"].abs().clip(upper=5), rows["bin"].nunique() > 1
        if not is_binned:  # the height shows the size, and a small residual must stay visible
            area = area.clip(lower=6)
            ax.axhline(0, color=GREY, linewidth=0.8, zorder=0)
        points = ax.scatter(
            rows["year"],
            rows["bin" if is_binned else "residual"],
            area,
            colours,
            alpha=0.65,
            linewidths=0,
        )
        named(points, "residual", residual=rows["residual"])
        by_year(ax, str(name), from_zero=False)
        ax.set_ylabel(_unit(str(name)).title() if is_binned else "Residual")
        ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    key = [
        axes[0].scatter([], [], 16 * abs(r), BLUE if r > 0 else ORANGE, alpha=0.65)
        for r in (-3, -1, 1, 3)
    ]
    figure.legend(key, ["−3", "−1", "+1", "+3"], loc="outside lower center", ncols=4)
    return figure


@plot
def selectivity(fit: Fit) -> Figure:
    """Plot each gear's selectivity at age. One that changes has its median for each year.

    Parameters
    ----------
    fit : Fit
        The fit of a `CatchAtAge` model.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    model = age_model(fit)
    stock, gears, draws = model.stock, model.setup.gears, pooled(fit.posterior["selectivity"])
    own = model.setup.integrated
    names = list(own.gears if own else dict.fromkeys(block.gear for block in gears.blocks))
    figure, axes = panels(len(names), columns=2 if len(names) in (2, 4) else 3, height=2.5)
    for ax, name in zip(axes, names, strict=True):
        curves = own.curve_rows(name) if own else gears.rows(name)
        rows, firsts = np.unique(curves[:-1], return_index=True)
        if not own and model.options["selectivity"][name][0]["form"] == "q-at-age":
            _at_ages(ax, *_catchabilities(fit, name))
            name += ": catchability"
        elif rows.size > 1:
            _through_time(ax, stock.ages, np.median(draws[:, rows, 0], axis=0), stock.years[firsts])
        elif stock.sexes > 1 and (own or gears.by(name) == "length"):
            ribbon(ax, stock.ages, draws[:, rows[0], 0], BLUE, "Female")
            ribbon(ax, stock.ages, draws[:, rows[0], 1], ORANGE, "Male")
            ax.legend()
        else:
            ribbon(ax, stock.ages, draws[:, rows[0], 0])
        ax.set(title=name, xlabel="Age", ylim=(0, None))
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


@plot
def stock_recruit(fit: Fit) -> Figure:
    """Plot recruits against the biomass that spawned them, with mean recruitment by the model.

    Parameters
    ----------
    fit : Fit
        The fit of a `CatchAtAge` model.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    model, posterior = age_model(fit), fit.posterior
    lag, years = int(model.stock.ages[0]), model.stock.years
    kept = max(years.size - lag, 0)
    ssb = np.median(pooled(posterior["ssb"]), axis=0)[:kept]
    low, middle, high = np.quantile(
        pooled(posterior["recruits"])[:, lag:-1], [0.025, 0.5, 0.975], 0
    )
    figure, (ax,) = panels(1, height=3.8, width=7.5)
    grid = np.linspace(0, 1.1 * float(posterior["ssb"].median(("chain", "draw")).max()), 100)
    share = np.ones((1, grid.size))
    if curve := parts("recruitment")[model.options["recruitment"]].CURVE:
        B0, steepness = (pooled(posterior[name])[:, None] for name in ("B0", "steepness"))
        if "reference_recruits" in posterior:  # the curve's own B0 is that of R0 recruits
            B0 = B0 * pooled(posterior["R0"] / posterior["reference_recruits"])[:, None]
        share = relative_recruits(grid / B0, steepness, CURVES.index(curve))
    ribbon(ax, grid, pooled(posterior["R0"])[:, None] * share, GREY)
    if breaks := model.options["recruitment_breaks"]:
        ax.set_title(f"The line is the mean after {max(breaks)}")
    named(ax.vlines(ssb, low, high, color=GREY, linewidth=0.5), "recruits: 95% interval")
    points = ax.scatter(ssb, middle, 18, years[:kept], zorder=3)
    named(points, "recruits: median", year=years[:kept])
    figure.colorbar(points, label="Year of spawning", ticks=MaxNLocator(integer=True))
    ax.set(xlim=(0, grid[-1]), ylim=(0, None), ylabel=f"Recruits at age {lag}")
    ax.set_xlabel(f"Spawning biomass ({model.units('ssb')})")
    return figure


def _unit(label: str) -> str:
    return "length" if " lengths" in label else "age"


def _catchabilities(fit: Fit, survey: str) -> tuple[np.ndarray, np.ndarray]:
    """Return a survey's ages, and the draws of its catchability at each."""
    rows = age_model(fit).setup.rows["log_numbers"]
    groups = rows[rows["gear"] == survey].groupby("age")["q"].first()
    ones = np.ones(fit.posterior["F_MSY"].shape)
    draws = [
        fit.posterior["survey_q"].sel(survey_q_of=name) if isinstance(name, str) else ones
        for name in groups
    ]
    return groups.index.to_numpy(), np.reshape(draws, (groups.size, -1)).T


def _at_ages(ax: Axes, ages: np.ndarray, draws: np.ndarray) -> None:
    """Draw a ribbon, which for a lone age needs a width to be seen."""
    if ages.size == 1:
        ax.set_xlim(ages[0] - 0.9, ages[0] + 0.9)
        ages, draws = ages + np.array([-0.2, 0.2]), draws[:, [0, 0]]
    ribbon(ax, ages, draws)


def _through_time(ax: Axes, ages: np.ndarray, curves: np.ndarray, years: np.ndarray) -> None:
    scale = mpl.cm.ScalarMappable(mpl.colors.Normalize(years.min(), years.max()), "viridis")
    for year, curve, colour in zip(years, curves, scale.to_rgba(years), strict=True):
        named(ax.plot(ages, curve, color=colour, linewidth=1), f"median in {year}")
    ax.figure.colorbar(scale, ax=ax, ticks=MaxNLocator(5, integer=True))
