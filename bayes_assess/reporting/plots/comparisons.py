"""Plots of a fit beside another assessment."""

from matplotlib.figure import Figure

from bayes_assess.data.other_results import Results, read_other_results
from bayes_assess.diagnostics.changes import Changes
from bayes_assess.diagnostics.comparison import Comparison, compared, one_stock
from bayes_assess.errors import InputError
from bayes_assess.inference.result import Fit
from bayes_assess.reporting.canvas import BLUE, ORANGE, by_year, named, panels, plot, pooled, ribbon


def comparison(fit: Fit, table: Results, *, name: str | None = None) -> Figure:
    """Plot a fit's medians and 50% and 95% intervals, with another assessment's estimates.

    Parameters
    ----------
    fit : Fit
        The fit of one stock.
    table : path or DataFrame
        The other assessment's results, as for `compare_with`.
    name : str, optional
        What the legend calls it, by default the name of the file.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each quantity that both have. The other's interval is dashed.

    Examples
    --------
    >>> theirs = pd.DataFrame({"year": [1988, 1989], "B/Bmsy": [0.7, 0.6]})
    >>> ba.plots.comparison(fit, theirs, name="ASPIC").savefig("comparison.png")
    """
    found = compared(fit, read_other_results(table, one_stock(fit), name))
    if found.table.empty:
        raise InputError(f"Nothing to plot: the fit and {found.other.name} share no year.")
    return side_by_side(fit, found)


@plot
def side_by_side(fit: Fit, found: Comparison) -> Figure:
    """Draw a comparison that has some rows."""
    quantities = found.by_quantity()
    figure, axes = panels(len(quantities), height=2.5 if len(quantities) > 2 else 3.0)
    for ax, (name, rows) in zip(axes, quantities.items(), strict=True):
        draws = fit.posterior[name].dropna("year", how="all")
        years = draws["year"].to_numpy()
        ribbon(ax, years, pooled(draws), label="This fit")
        theirs = rows.set_index("year").reindex(years)  # so that a gap shows as one
        named(ax.plot(years, theirs["other"], color=ORANGE, marker="o", markersize=2.5), "other")
        for bound in ("other_low", "other_high"):
            named(ax.plot(years, theirs[bound], color=ORANGE, linestyle="--", linewidth=0.7), bound)
        units = fit.model.units(name)
        by_year(ax, fit.model.quantities[name].label + (f" ({units})" if units else ""))
    legend = figure.legend(
        axes[0].lines[:2], ["This fit", "Other"], loc="outside lower center", ncols=2
    )
    legend.get_texts()[1].set_text(found.other.name)  # as a label, "_run2" would be hidden
    return figure


@plot
def changes(found: Changes) -> Figure:
    """Plot the previous assessment and this one: medians, with 50% and 95% intervals.

    Parameters
    ----------
    found : Changes
        The result of `what_changed`.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    if not isinstance(found, Changes):
        raise InputError(f"This takes the result of what_changed, not a {type(found).__name__}.")
    names = found.side_by_side.dropna(subset="year")["quantity"].unique()[:4]
    figure, axes = panels(len(names), height=2.4)
    styles = [(ORANGE, "Previous"), (BLUE, "This assessment")]
    for ax, name in zip(axes, names, strict=True):
        for source, style in zip(found.sources, styles, strict=True):
            draws = source.mixed(name).dropna("year", how="all")
            ribbon(ax, draws["year"], draws.to_numpy(), *style)
        by_year(ax, found.sources[1].base_fit.model.quantities[name].label)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
