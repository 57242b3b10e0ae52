"""The HTML report: one self-contained page that works offline and prints well."""

import base64
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from bayes_assess.advice import extrapolation
from bayes_assess.advice.catch_options import Advice
from bayes_assess.advice.ensembles import Ensemble
from bayes_assess.advice.joint import JointRisk
from bayes_assess.advice.summary import checked_fit
from bayes_assess.data.other_results import Results, read_named_results
from bayes_assess.diagnostics import defaults
from bayes_assess.diagnostics.checks import resolved
from bayes_assess.diagnostics.comparison import compared, one_stock
from bayes_assess.diagnostics.pooling import PoolingEffect
from bayes_assess.diagnostics.result import Diagnostic
from bayes_assess.errors import InputError
from bayes_assess.files import PathLike, atomic
from bayes_assess.inference.conflicts import prior_conflicts
from bayes_assess.inference.modes import separate_modes
from bayes_assess.inference.result import Fit
from bayes_assess.models.catch_at_age import CatchAtAge
from bayes_assess.models.multi_stock import MultiStock
from bayes_assess.reporting import (
    assumed_status,
    canvas,
    inputs,
    plots,
    pool_page,
    sections,
    wording,
)
from bayes_assess.reporting.plots.stock_status import by_mode


def report(
    fit: Fit,
    path: PathLike,
    *,
    year: int | None = None,
    thresholds: Collection[str] = (),
    description: str = "",
    advice: Advice | JointRisk | Iterable[Advice | JointRisk] | None = None,
    diagnostics: Iterable[Diagnostic | str] = (),
    scenarios: Mapping[str, Fit] | Ensemble | None = None,
    pooling: PoolingEffect | None = None,
    compare_with: Results | Mapping[str, Results] | None = None,
) -> Path:
    """Write the report of a fit, as one HTML page.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    path : path
        The file to write.
    year : int, optional
        The year of status, by default the last with a catch.
    thresholds : list of str, optional
        More statements, as for `status`.
    description : str, optional
        Plain text to print under the title.
    advice : Advice or JointRisk or list of Advice or JointRisk, optional
        The result of `advise` or `joint_risk`, or a list of them.
    diagnostics : list of Diagnostic or str, optional
        As for `check`.
    scenarios : mapping or Ensemble, optional
        Named fits to compare, or their ensemble.
    pooling : PoolingEffect, optional
        For a multi-stock fit, the result of `pooling_effect`, which puts the separate fits beside
        the pooled one.
    compare_with : path or DataFrame or mapping, optional
        Another assessment's table of results, as for `compare_with`, or such tables by name.

    Returns
    -------
    pathlib.Path
        The same path.

    Examples
    --------
    >>> ba.report(fit, "albacore.html").exists()
    True
    """
    model = checked_fit(fit).model
    others = [] if compare_with is None else read_named_results(compare_with, one_stock(fit))
    results = resolved(fit, diagnostics)
    advised = sections.checked_advice(advice)
    outlooks = [item.projection.outlook for item in advised if isinstance(item, Advice)]
    checks = extrapolation.checks(fit, outlooks[0].recruitment_years if outlooks else None)
    # Advice gives this warning itself, and the headline gives that about B_MSY.
    unadvised = [
        check.advice for check in checks if check.check == "forecast_recruitment" and not outlooks
    ]
    checks += defaults.checks(fit)
    checks += [check for result in results for check in result.checks]
    common = {
        "fit": fit,
        "description": description,
        "verdict": wording.verdict(fit),
        "checks": wording.check_table(fit, checks),
        "failed": sum(not check.passed for check in checks),
        "advice": sections.advice(advised),
        "diagnostics": sections.diagnostics(results),
        "estimates": wording.estimate_table(fit),
        "priors": inputs.prior_table(model),
        "added": inputs.added_table(fit.whole.model if fit.whole else model),
    }
    if isinstance(model, MultiStock):
        if scenarios is not None:
            raise InputError("Compare scenarios one stock at a time, with fit.stocks[name].")
        return render(
            "multi_stock.html", path, **common, **pool_page.context(fit, pooling, year, thresholds)
        )
    return render(
        "report.html",
        path,
        **common,
        stock=model.stock,
        conflicts=[
            *prior_conflicts(fit),
            *assumed_status.disagreement(fit),
            *filter(None, unadvised),
        ],
        headline=wording.headline(fit, year),
        status=wording.status_table(fit, year, thresholds),
        scenarios=sections.scenarios(scenarios),
        comparisons=[sections.comparison(compared(fit, other)) for other in others],
        yearly=wording.yearly_table(fit),
        data=inputs.data_table(model.stock),
        weights=wording.weight_table(fit),
        rejected=fit.groups["prior"].attrs.get("rejected_share"),
        figures=_figures(fit, year),
    )


def render(template: str, path: PathLike, **context: Any) -> Path:
    """Fill a template, escaping all text, and write the page atomically."""
    if (suffix := Path(path).suffix.lower()) not in (".html", ".htm"):
        raise InputError(f"A report is a web page, so its name must end in .html, not '{suffix}'.")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayes_assess.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["png"] = lambda figure: base64.b64encode(canvas.png(figure)).decode()
    environment.filters["narrowed"] = wording.narrowed
    page = environment.get_template(template).render(context)
    with atomic(path) as scratch:
        scratch.write_text(page, encoding="utf-8")
    return Path(path)


def _figures(fit: Fit, year: int | None) -> dict[str, Figure]:
    """Draw every plot that the fit has the quantities for."""
    model = fit.model
    figures = {"trajectories": plots.trajectories(fit), "data": plots.data(model.stock)}
    if "green" in wording.quiet_status(fit, year)["statement"].to_numpy():
        figures["kobe"] = plots.kobe(fit, year)
    if model.yield_curve(fit.posterior.isel(chain=[0], draw=[0])) is not None:
        figures["production_curve"] = plots.production_curve(fit)
    if modes := separate_modes(fit):
        figures["modes"] = by_mode(fit, modes)
    if model.stock.indices:
        figures |= {"index_fits": plots.index_fits(fit), "residuals": plots.residuals(fit)}
    if isinstance(model, CatchAtAge):
        figures |= {
            "selectivity": plots.selectivity(fit),
            "stock_recruit": plots.stock_recruit(fit),
        }
        if model.setup.integrated:
            if "composition" in model.setup.rows:
                figures["composition_fits"] = plots.composition_fits(fit)
        elif any(series.bins.size for series in model.stock.series):
            figures["composition_fits"] = plots.composition_fits(fit)
            figures["residual_bubbles"] = plots.residual_bubbles(fit)
    if any(parameter.prior for parameter in model.parameters):
        figures["prior_posterior"] = plots.prior_posterior(fit)
    if model.depletion_priors:
        figures["depletion_priors"] = plots.depletion_priors(fit)
    return figures
