"""Everything that a report says, gathered once for the web page and the Word summary."""

import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bayes_assess.advice.agencies.request import CURRENT_YEAR_STYLES
from bayes_assess.advice.catch_options import Advice
from bayes_assess.advice.ensembles import Ensemble
from bayes_assess.advice.joint import JointRisk
from bayes_assess.advice.stochastic import StochasticPoints
from bayes_assess.advice.summary import checked_fit
from bayes_assess.data.other_results import Results, read_named_results
from bayes_assess.diagnostics.changes import Changes
from bayes_assess.diagnostics.checks import beyond_convergence, resolved
from bayes_assess.diagnostics.comparison import compared, one_stock
from bayes_assess.diagnostics.pooling import PoolingEffect
from bayes_assess.diagnostics.result import Diagnostic
from bayes_assess.errors import InputError, InputWarning
from bayes_assess.inference.conflicts import prior_conflicts
from bayes_assess.inference.convergence import Check
from bayes_assess.inference.modes import separate_modes
from bayes_assess.inference.result import Fit
from bayes_assess.models.catch_at_age import CatchAtAge
from bayes_assess.models.multi_stock import MultiStock
from bayes_assess.reporting import (
    advice_text,
    assumed_status,
    briefing,
    changes_text,
    inputs,
    plots,
    pool_page,
    sections,
    wording,
)
from bayes_assess.reporting.blocks import Picture
from bayes_assess.reporting.plots.stock_status import by_mode


def gather(
    fit: Fit,
    *,
    year: Any = None,
    thresholds: Collection[str] = (),
    description: str = "",
    advice: Any = None,
    diagnostics: Iterable[Diagnostic | str] = (),
    scenarios: Mapping[str, Fit] | Ensemble | None = None,
    pooling: PoolingEffect | None = None,
    compare_with: Results | Mapping[str, Results] | None = None,
    changes: Changes | None = None,
    stochastic: StochasticPoints | None = None,
    checks: list[Check] | None = None,
) -> dict[str, Any]:
    """Return the parts of the report by name, given the arguments of `report` and any `checks`."""
    model = checked_fit(fit).model
    for name, given, kind in [
        ("changes", changes, Changes),
        ("stochastic", stochastic, StochasticPoints),
    ]:
        if not isinstance(given, kind | None):
            raise InputError(f"{name} must be a {kind.__name__}, not a {type(given).__name__}.")
    others = [] if compare_with is None else read_named_results(compare_with, one_stock(fit))
    results, items = resolved(fit, diagnostics), sections.checked_advice(advice)
    advised = [item for item in items if isinstance(item, Advice)]
    _check_same_points(fit, advised)
    period = advised[0].projection.outlook.recruitment_years if advised else None
    checks = beyond_convergence(fit, results, period) if checks is None else checks
    versions = ", ".join(f"{name} {version}" for name, version in fit.versions.items())
    sizes = fit.posterior.sizes
    parts: dict[str, Any] = {
        "fit": fit,
        "subtitle": model.title,
        "description": description,
        "verdict": wording.verdict(fit),
        "check_table": wording.check_table(fit, checks),
        "failed": sum(not check.passed for check in checks),
        "advice": sections.advice(items),
        "diagnostics": sections.diagnostics(results),
        "estimates": wording.estimate_table(fit),
        "priors": inputs.prior_table(model),
        "added": inputs.added_table(fit.whole.model if fit.whole else model),
        "provenance": f"Seed {fit.settings.seed}; {sizes['chain']} chains of {sizes['draw']} "
        f"draws. {versions}.",
        "changes": None,
        "points": [],
    }
    alarms = briefing.alarms(fit, advised, checks)
    ran = any(result.name == "retrospective" for result in results)
    if isinstance(model, MultiStock):
        if scenarios is not None or changes or stochastic:
            raise InputError(
                "Compare scenarios one stock at a time, with fit.stocks[name]. So too for changes "
                "and stochastic reference points."
            )
        parts |= pool_page.context(fit, pooling, year, thresholds)
        joint = [advice_text.joint_summary(item) for item in items if isinstance(item, JointRisk)]
        said = briefing.of_several(fit, year, advised, checks, parts["conflicts"], ran)
        return parts | {"briefing": said._replace(alarms=alarms, advice=[*joint, *said.advice])}
    first, years = next(iter(advised), None), model.stock.years
    if year is None and first and first.style in CURRENT_YEAR_STYLES:
        year = int(years[-1]) + 1
    conflicts = [*prior_conflicts(fit), *assumed_status.disagreement(fit)]
    said = briefing.Briefing(
        alarms,
        briefing.status(fit, year, first),
        briefing.advised(first) if first else [],
        briefing.limits(fit, first, checks, ran),
    )
    source = briefing.source_of(fit, first)
    if isinstance(scenarios, Ensemble) and len(source.fits) == 1:
        said.status.append("This is the base case alone, and not the ensemble.")
    if first and (last := first.projection.source.base_fit.model.stock.years[-1]) != years[-1]:
        message = f"The advice is from data to {last}, but the status from data to {years[-1]}."
        warnings.warn(message, InputWarning, stacklevel=3)
        said.alarms.append(message)
    if changes:
        is_other = first and not np.isclose(changes.steps["catch"].iloc[-1], first.catch)
        if is_other and changes.given[1]:
            raise InputError("changes ends in another advice than the report's.")
        sentence, blocks = changes_text.sentence(changes), changes_text.blocks(changes)
        parts["changes"] = {"sentence": sentence, "blocks": blocks, "converged": changes.converged}
        said.advice.append(sentence)
    figures = _figures(fit, year)
    return parts | {
        "subtitle": f"{model.title}, {years[0]}–{years[-1]}",
        "briefing": said,
        "lead": _lead(figures, parts["advice"]["stocks"], first, source),
        "stock": model.stock,
        "conflicts": conflicts,
        "headline": wording.headline(fit, year),
        "status": wording.status_table(fit, year, thresholds),
        "advised_status": wording.status_table(source, year, thresholds),
        "is_ensemble": len(source.fits) > 1,
        "points": sections.reference_points(fit, stochastic),
        "scenarios": sections.scenarios(scenarios),
        "comparisons": [sections.comparison(compared(fit, other)) for other in others],
        "yearly": wording.yearly_table(fit),
        "data": inputs.data_table(model.stock),
        "weights": wording.weight_table(fit),
        "rejected": fit.groups["prior"].attrs.get("rejected_share"),
        "figures": figures,
    }


def _check_same_points(fit: Fit, advised: list[Advice]) -> None:
    """Refuse a report whose status and advice would rest on different reference points."""
    for item in advised:
        own = item.projection.source.base_fit
        stock = fit.stocks.get(own.model.name, fit if len(fit.stocks) == 1 else own)
        if stock.stated_points.get(stock.model.name, {}) != own.stated_points.get(
            own.model.name, {}
        ):
            raise InputError(
                "The fit and the advice have different agreed reference points. Give both the "
                "result of fit.with_reference_points."
            )


def _lead(
    figures: dict[str, Figure],
    stocks: list[dict[str, Any]],
    advice: Advice | None,
    source: Ensemble,
) -> Picture:
    """Return the one figure of the first screen, which the rest of the page then leaves out."""
    if advice and advice.style:
        if advice.style == "iccat" and len(source.fits) == 1:
            figures.pop("kobe", None)
        return stocks[0]["blocks"][0]
    if source.base_fit.reference_points.keys() - {"F_MSY", "B_MSY"} or "kobe" not in figures:
        caption = "Medians, with 50% and 95% credible intervals."
        return Picture("trajectories", figures.pop("trajectories"), caption)
    caption = "Kobe plot: the median path of the stock, and posterior draws for the status year."
    if len(source.fits) > 1:
        return Picture("ensemble_kobe", plots.kobe(source), f"{caption} They are of the ensemble.")
    return Picture("kobe", figures.pop("kobe"), caption)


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
