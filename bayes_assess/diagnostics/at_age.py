"""Estimates at age, and how a catch-at-age model fits its data by age and length."""

import numpy as np
import pandas as pd

from bayes_assess.advice.summary import checked_fit, flagged
from bayes_assess.diagnostics import sample_fits
from bayes_assess.errors import InputError
from bayes_assess.inference.result import Fit
from bayes_assess.models.catch_at_age import CatchAtAge
from bayes_assess.models.catch_at_age.observations import compositions, numbers

_DRAWS = ("chain", "draw")


def age_model(fit: Fit) -> CatchAtAge:
    """Return the fit's model, if it is a catch-at-age model."""
    if not isinstance(model := checked_fit(fit).model, CatchAtAge):
        raise InputError(f"This needs the fit of one CatchAtAge model, not of {model.family}.")
    return model


def at_age(fit: Fit) -> pd.DataFrame:
    """Summarise `numbers` at the start of each year and instantaneous `F`, by sex and age.

    Parameters
    ----------
    fit : Fit
        The fit of a `CatchAtAge` model.

    Returns
    -------
    pandas.DataFrame
        A row for each `quantity`, year, sex and age, with ``q2.5, q50, q97.5``. F is per year, and
        numbers times weights are in the unit of the catch.
    """
    age_model(fit)
    tables = []
    for name in ("numbers", "F"):
        draws = fit.posterior[f"{name}_at_age"]
        levels = draws.rename({draws.dims[2]: "year"} if name == "F" else {})
        table = levels.quantile([0.025, 0.5, 0.975], _DRAWS, skipna=False).to_series()
        table = table.unstack("quantile").set_axis(["q2.5", "q50", "q97.5"], axis=1)
        tables.append(table.reset_index().assign(quantity=name))
    return flagged(fit, pd.concat(tables).set_index("quantity").reset_index())


def binned_fit(fit: Fit) -> pd.DataFrame:
    """Return each value by age or length, with its fitted value. Compositions are proportions."""
    model, posterior, tables = age_model(fit), fit.posterior, []
    rows = model.setup.rows
    if model.setup.integrated and compositions.NAME in rows:
        return pd.concat([own.table for own in sample_fits.by_series(fit)], ignore_index=True)
    if numbers.NAME in rows:
        table = rows[numbers.NAME]
        fitted = posterior[f"expected_{numbers.NAME}"].mean(_DRAWS).to_numpy()
        table = table[["series", "year", "age", "value"]].rename(columns={"age": "bin"})
        tables.append(table.assign(fitted=np.exp(fitted)))
    for series in compositions.series_of(model.stock):
        observed, fitted, _ = _proportions(fit, series.label)
        year, bins = np.meshgrid(series.years, series.bins, indexing="ij")
        columns = {"year": year, "bin": bins, "value": observed, "fitted": fitted}
        tables.append(
            pd.DataFrame({"series": series.label} | {k: v.ravel() for k, v in columns.items()})
        )
    if not tables:
        raise InputError("This stock has no data by age or length.")
    return pd.concat(tables, ignore_index=True)


def composition_weights(fit: Fit) -> pd.DataFrame:
    """Return each composition's mean input and effective sample size, and its Francis weight.

    That weight (Francis 2011, TA1.8) is the multiple of the input sample sizes at which the yearly
    mean ages or lengths would scatter as expected. One well below `weight` means that errors are
    correlated between bins, which no likelihood here allows for: fix `composition_weight` near it.

    Parameters
    ----------
    fit : Fit
        The fit of a `CatchAtAge` model.

    Returns
    -------
    pandas.DataFrame
        A row for each series of compositions.

    References
    ----------
    Francis (2011), method TA1.8.
    """
    return flagged(fit, weights_of(fit))


def weights_of(fit: Fit) -> pd.DataFrame:
    """As `composition_weights`, for pages that show the convergence warning themselves."""
    rows, model = [], age_model(fit)
    for own in sample_fits.by_series(fit) if model.setup.integrated else ():
        observed, fitted = (
            own.table[k].to_numpy().reshape(own.sizes.size, -1) for k in ("value", "fitted")
        )
        francis = francis_weight(observed, fitted, own.sizes, own.table["bin"].unique())
        rows.append((own.label, own.input_size, own.effective_size, own.weight, francis))
    for series in () if model.setup.integrated else compositions.series_of(model.stock):
        observed, fitted, sizes = _proportions(fit, series.label)
        effective = _effective(fit, series.label, sizes)
        francis = francis_weight(observed, fitted, sizes, series.bins)
        rows.append(
            (series.label, sizes.mean(), effective.mean(), _weight(fit, series.label), francis)
        )
    columns = ["series", "input_size", "effective_size", "weight", "francis_weight"]
    return pd.DataFrame(rows, columns=columns)


def francis_weight(
    observed: np.ndarray, fitted: np.ndarray, sizes: np.ndarray, bins: np.ndarray
) -> float:
    """Return 1 over the variance of the standardised errors in the mean. It needs two years."""
    mean = fitted @ bins
    errors = (observed @ bins - mean) / np.sqrt((fitted @ bins**2 - mean**2) / sizes)
    return float(1 / errors.var(ddof=1)) if errors.size > 1 else np.nan


def _proportions(fit: Fit, label: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a series' observed and fitted proportions, and its input sample sizes."""
    rows = age_model(fit).setup.rows[compositions.NAME]
    own = (rows["series"] == label).to_numpy()
    sizes, bins = rows["size"][own].to_numpy(), rows["bins"][own].iloc[0]
    counts = fit.groups["observed_data"][compositions.NAME].to_numpy()[own, :bins]
    fitted = fit.posterior[f"expected_{compositions.NAME}"][:, :, own, :bins].mean(_DRAWS)
    return counts / sizes[:, None], fitted.to_numpy(), sizes


def _weight(fit: Fit, label: str) -> float:
    return float(fit.posterior["composition_weight"].median(_DRAWS).to_series()[label])


def _effective(fit: Fit, label: str, sizes: np.ndarray) -> np.ndarray:
    weight = _weight(fit, label)
    is_dirichlet = fit.model.options["compositions"] == "dirichlet-multinomial"
    return weight * sizes + (1 - weight) * is_dirichlet
