"""How much of the result comes from each prior, and how much from the data."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayes_assess.diagnostics.result import Diagnostic, Finding, for_each_stock, verdict
from bayes_assess.engine import compat
from bayes_assess.errors import InputError
from bayes_assess.inference import pointwise
from bayes_assess.inference.result import Fit
from bayes_assess.models.base import Model
from bayes_assess.models.parameters import Parameter
from bayes_assess.priors import Prior

#: The threshold of Kallioinen et al. (2024).
MAX_SENSITIVITY = 0.05
MIN_CONTRACTION = 0.5
STATUS = ("B_over_BMSY", "F_over_FMSY", "depletion")
_SIZES = ("K", "MSY", "B0", "R0")
_ON_LOG_SCALE = ("lognormal", "gamma", "inverse_gamma", "log_uniform")


def prior_sensitivity(fit: Fit) -> Diagnostic:
    """Measure how status in the last catch year responds to each prior and each data source.

    Each is raised to a power near 1, by reweighting the draws (Kallioinen et al. 2024). A prior for
    a scale is powered as a density of the logarithm, so that it only widens or narrows. The check
    fails if status responds to a prior by more than 0.05.

    Parameters
    ----------
    fit : Fit
        The fitted model.

    Returns
    -------
    Diagnostic
        The table has a row for each prior and data source, and a column for each measure of status.

    References
    ----------
    Kallioinen et al. (2024).
    """

    def examine(fit: Fit) -> Finding:
        last = fit.posterior[list(STATUS)].sel(year=fit.model.stock.years[-1], drop=True)
        varying = [name for name in STATUS if last[name].std() > 0]
        log_priors = _log_priors(fit.model, fit.posterior).items()
        sources = [("prior", name, _tilt(fit, name, logs)) for name, logs in log_priors]
        if not sources or not varying:
            raise InputError("Every parameter of this model is fixed.")
        if "observed_data" in fit.groups:
            series, values = pointwise.observations(fit)["series"], pointwise.log_likelihood(fit)
            sources += [("data", s, values[..., series == s].sum(axis=2)) for s in series.unique()]
        status = xr.Dataset({name: last[name] for name in varying})
        rows = [
            {"kind": kind, "source": name, **_sensitivity(status, values)}
            for kind, name, values in sources
        ]
        table = pd.DataFrame(rows)
        largest = table.set_index(["kind", "source"])[varying].max(axis=1)["prior"]
        names = ", ".join(largest[largest > MAX_SENSITIVITY].sort_values(ascending=False).index)
        advice = (
            f"Status depends on the prior for {names}. That is no error, but it is an assumption: "
            "cite its source, and show scenarios with other plausible priors."
        )
        check = verdict("prior_sensitivity", largest.max(), MAX_SENSITIVITY, not names, advice)
        return Finding(table, [check])

    return for_each_stock("prior_sensitivity", fit, examine)


def contraction(fit: Fit) -> Diagnostic:
    """Return 1 − (posterior spread / prior spread)² for each parameter: 0 if nothing was learnt.

    Spread is the interquartile range, of the logarithm for a scale. `prior_percentile` is where the
    posterior median lies in the prior. The check fails if the size of the stock contracts by less
    than a half; where that has no prior, it takes the parameter that contracts most.

    Parameters
    ----------
    fit : Fit
        The fitted model.

    Returns
    -------
    Diagnostic
        The table has ``parameter, contraction, prior_percentile`` for each stock.
    """

    def examine(fit: Fit) -> Finding:
        rows = []
        for name, prior, draws in _with_priors(fit.model, fit.posterior):
            scale = np.log if prior.dist in _ON_LOG_SCALE else np.asarray
            with np.errstate(all="ignore"):  # a very vague prior's quartile may overflow
                before = np.ptp(scale(prior.quantile([0.25, 0.75])))
            after = np.ptp(scale(np.quantile(draws, [0.25, 0.75])))
            shrunk = 1 - (after / before) ** 2 if np.isfinite(before) else 1.0
            rows.append((name, shrunk, 100 * float(prior.cdf(np.median(draws)))))
        if not rows:
            raise InputError("Every parameter of this model is fixed.")
        table = pd.DataFrame(rows, columns=["parameter", "contraction", "prior_percentile"])
        sizes = table[table["parameter"].isin(_SIZES)]
        tested = table.loc[(sizes if len(sizes) else table)["contraction"].idxmax()]
        advice = (
            f"The data say little about {tested['parameter']}, so catches advised in weight follow "
            "the priors. Justify those, or add an absolute estimate of biomass."
        )
        value = tested["contraction"]
        check = verdict("contraction", value, MIN_CONTRACTION, value >= MIN_CONTRACTION, advice)
        return Finding(table, [check])

    return for_each_stock("contraction", fit, examine)


def _sensitivity(status: xr.Dataset, log_density: np.ndarray) -> dict[str, float]:
    if np.ptp(log_density) < 1e-9:  # a flat prior is the same at any power
        return dict.fromkeys(map(str, status.data_vars), 0.0)
    return compat.power_sensitivity(status, log_density)


def estimated(
    model: Model, draws: xr.Dataset, prefix: str = ""
) -> Iterator[tuple[str, Parameter, np.ndarray]]:
    """Yield the name, the parameter and the draws, by chain, of each number that has a prior."""
    for parameter in model.parameters:
        if parameter.prior is None or (values := draws.get(prefix + parameter.name)) is None:
            continue
        name = parameter.name
        if parameter.member is not None:
            values = values.sel({values.dims[2]: parameter.member})
            name += f"[{parameter.member}]"
        if values.ndim == 2:
            yield name, parameter, values.to_numpy()


def keeping_depletion(fit: Fit, tilt: Callable[[xr.Dataset], np.ndarray]) -> np.ndarray:
    """Return a log weight for each posterior draw, less what melding would take out again.

    Whatever another prior becomes, a melded depletion keeps its own. So the part of the `tilt` that
    depletion predicts, among draws of the melded prior, is removed.
    """
    logs, model = tilt(fit.posterior), fit.model
    if not model.is_melded:
        return logs
    is_updated = fit.whole or not all(model.regressed or [not model.stock.indices])
    melded = fit.groups["prior"] if is_updated else fit.posterior
    if is_updated and "implied_depletion" not in melded:
        return logs

    def basis(draws: xr.Dataset) -> np.ndarray:
        columns = []
        for prior in model.depletion_priors:
            levels = prior.cdf(draws["depletion"].sel(year=prior.year).to_numpy().ravel())
            scores = special.ndtri(np.clip(levels, 1e-3, 1 - 1e-3))
            columns.append(np.vander(scores, 5))
        return np.hstack(columns)

    slopes = np.linalg.lstsq(basis(melded), tilt(melded).ravel())[0]
    return logs - (basis(fit.posterior) @ slopes).reshape(logs.shape)


def _with_priors(model: Model, draws: xr.Dataset) -> Iterator[tuple[str, Prior, np.ndarray]]:
    """Yield each prior's name, the prior, and the draws of what it describes."""
    for name, parameter, values in estimated(model, draws):
        assert parameter.prior is not None
        yield name, parameter.prior, values ** (2 if parameter.on_variance else 1)
    for prior in model.depletion_priors:
        yield (
            f"depletion in {prior.year}",
            prior,
            draws["depletion"].sel(year=prior.year).to_numpy(),
        )


def _log_priors(model: Model, draws: xr.Dataset) -> dict[str, np.ndarray]:
    joint, found = draws.get("r_and_shape_standardised"), {}
    if joint is not None:
        found["r_and_shape"] = -0.5 * np.sum(joint.to_numpy() ** 2, axis=2)
    for name, prior, x in _with_priors(model, draws):
        if joint is None or name not in ("r", "shape"):
            found[name] = prior.logpdf(x) + (np.log(x) if prior.dist in _ON_LOG_SCALE else 0)
    return found


def _tilt(fit: Fit, name: str, logs: np.ndarray) -> np.ndarray:
    if name.startswith("depletion in") or not fit.model.is_melded or np.ptp(logs) < 1e-9:
        return logs
    return keeping_depletion(fit, lambda draws: _log_priors(fit.model, draws)[name])
