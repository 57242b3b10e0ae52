"""Plots of what the data added to the priors."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayes_assess.errors import InputError
from bayes_assess.inference.result import Fit
from bayes_assess.models.parameters import Parameter
from bayes_assess.reporting.canvas import BLUE, GREY, ORANGE, panels, plot


@plot
def prior_posterior(fit: Fit) -> Figure:
    """Plot each estimated parameter's posterior over its stated prior.

    Parameters
    ----------
    fit : Fit
        The fit of one stock.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    free = [item for item in fit.model.parameters if item.prior and item.name in fit.posterior]
    if not free:
        raise InputError("Every parameter of this model is fixed.")
    figure, axes = panels(len(free), columns=3 if len(free) <= 9 else 4, height=1.8)
    for ax, parameter in zip(axes, free, strict=True):
        draws = fit.posterior[parameter.name]
        if parameter.member is not None:
            draws = draws.sel({draws.dims[2]: parameter.member})
        low, high = np.quantile(draws, [0.001, 0.995])
        x = np.linspace(max(low - (high - low) / 2, min(0, low)), high + (high - low) / 2, 300)[1:]
        tallest = _histogram(ax, draws, x, BLUE, "Posterior")
        density = _prior_density(parameter, x)
        ax.plot(x, density, color=ORANGE, label="Prior")
        _finish(ax, x, max(tallest, min(density.max(), 2 * tallest)))
        ax.set_title(parameter.name + ("" if parameter.member is None else f"[{parameter.member}]"))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@plot
def depletion_priors(fit: Fit) -> Figure:
    """Plot each stated depletion prior with what the other priors imply, and the posterior.

    Parameters
    ----------
    fit : Fit
        The fit of one stock.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, which a notebook shows and `savefig` writes.
    """
    priors = fit.model.depletion_priors
    if not priors:
        raise InputError("This model has no depletion prior.")
    figure, axes = panels(len(priors), height=3)
    implied = fit.groups["prior"].get("implied_depletion", fit.groups["prior"].get("depletion"))
    for ax, prior in zip(axes, priors, strict=True):
        draws = fit.posterior["depletion"].sel(year=prior.year)
        x = np.linspace(0, max(1.2, 1.1 * float(draws.quantile(0.999))), 400)[1:]
        density = np.exp(prior.logpdf(x))
        heights = [np.quantile(density, 0.99)]
        if implied is not None:
            label = "Implied by the other priors and the catches"
            heights.append(_histogram(ax, implied.sel(year=prior.year), x, GREY, label))
        heights.append(_histogram(ax, draws, x, BLUE, "Posterior"))
        ax.plot(x, density, color=ORANGE, label="Depletion prior")
        _finish(ax, x, max(heights))
        ax.set_title(f"Depletion in {prior.year}")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _prior_density(parameter: Parameter, x: np.ndarray) -> np.ndarray:
    assert parameter.prior is not None
    if parameter.on_variance:
        return np.exp(parameter.prior.logpdf(x**2)) * 2 * x
    return np.exp(parameter.prior.logpdf(x))


def _histogram(ax: Axes, draws: xr.DataArray, x: np.ndarray, colour: str, label: str) -> float:
    """Draw a density over the range of `x`, scaled by all the draws, and return its height."""
    counts, edges = np.histogram(draws, bins=50, range=(x[0], x[-1]))
    density = counts / draws.size / np.diff(edges)
    ax.stairs(density, edges, fill=True, color=colour, alpha=0.5, label=label)
    return float(density.max())


def _finish(ax: Axes, x: np.ndarray, height: float) -> None:
    ax.set(xlim=(x[0], x[-1]), ylim=(0, 1.08 * height), yticks=[])
    ax.spines["left"].set_visible(False)
    ax.xaxis.set_major_locator(MaxNLocator(nbins=4))
    ax.ticklabel_format(axis="x", scilimits=(-3, 6))
