"""Tables of what went into a model. They need no fit, and no PyMC."""

import numpy as np
import pandas as pd

from bayes_assess.data.age_stock import AgeStock
from bayes_assess.data.stock import Stock, listed
from bayes_assess.models.base import Model
from bayes_assess.models.refitting import added_terms
from bayes_assess.priors import JointLognormal, Prior
from bayes_assess.reporting.formats import figure, interval


def data_table(stock: Stock) -> pd.DataFrame:
    """Describe each series."""
    fleets = stock.fleets if len(stock.fleets) > 1 else {}
    catches = {"Catch": stock.catch} | {f"Catch of {name}": v for name, v in fleets.items()}
    rows = [(name, *_extent(stock.years, catch), stock.units) for name, catch in catches.items()]
    for index in stock.indices:
        kind = "Absolute" if index.absolute else "Relative"
        errors = "no SE" if index.se is None else f"log SE {interval(min(index.se), max(index.se))}"
        counts = " in numbers" if index.name in getattr(stock, "indices_in_numbers", ()) else ""
        details = f"{kind} index{counts}, {_when(index.timing)}, {errors}"
        rows.append((index.name, *_extent(index.years, index.values), details))
    if isinstance(stock, AgeStock):
        rows += _age_rows(stock)
    return pd.DataFrame(rows, columns=["Series", "Years", "Values", "Range", "Details"])


def role_table(stock: Stock) -> pd.DataFrame:
    """List what each file and column was read as. Columns with the same role share a row."""
    parts: dict[tuple[str, str], list[str]] = {}
    for source, part, role in stock.roles:
        parts.setdefault((source, role), []).append(part)
    rows = [(source, ", ".join(filter(None, own)), role) for (source, role), own in parts.items()]
    return pd.DataFrame(rows, columns=["File", "Column or entry", "Read as"])


def _when(timing: float) -> str:
    return f"{timing:.0%} through the year" if timing else "start of the year"


def _extent(years: np.ndarray, values: np.ndarray) -> tuple[str, int, str]:
    """Return the years that have a value, the number of values and their range."""
    known = ~np.isnan(values).reshape(years.size, -1)
    if not known.any():
        return "", 0, ""
    extent = interval(np.nanmin(values), np.nanmax(values))
    return listed(years[known.any(axis=1)]), int(known.sum()), extent


def _age_rows(stock: AgeStock) -> list[tuple[str, str, int, str, str]]:
    rows = []
    for series in stock.series:
        details = []
        if series.kind == "lengths":
            details.append(f"{series.bins.size} classes from {series.bins[0]:g}")
        elif series.bins.size:
            details.append(f"ages {listed(series.bins)}{'+' * series.plus_group}")
        if series.sample_size is not None:
            sizes = series.sample_size
            details.append(f"sample size {interval(sizes.min(), sizes.max())}")
        details.append("fleet" if series.name in stock.fleets else _when(series.timing))
        rows.append((series.label, *_extent(series.years, series.values), ", ".join(details)))
    for own in stock.samples:
        details = [f"{own.years.size} samples"]
        if own.sizes is not None:
            details.append(f"sample size {interval(own.sizes.min(), own.sizes.max())}")
        details.append("all through the year" if own.timing is None else _when(own.timing))
        _, count, extent = _extent(own.years, own.values)
        rows.append((own.label, listed(np.unique(own.years)), count, extent, ", ".join(details)))
    ages = f"ages {listed(stock.ages)}+" + (", by sex" if stock.sexes > 1 else "")
    names = {"prop_f": "Share of F before spawning", "prop_m": "Share of M before spawning"}
    schedules = {
        names.get(k, k.capitalize().replace("_", " ")): v for k, v in stock.schedules.items()
    }
    for name, values in (
        schedules | {f"Weight in {k}": v for k, v in stock.weights.items()}
    ).items():
        varies = "varies by year" if np.ptp(values, axis=0).any() else "the same every year"
        rows.append((name, *_extent(stock.years, values[:-1]), f"{ages}, {varies}"))
    return rows


def prior_table(model: Model) -> pd.DataFrame:
    """List every prior and fixed value with its source, the defaults included."""
    rows = []
    for parameter in model.parameters:
        name, prior = parameter.name, parameter.prior
        name = name.removesuffix("_sd") + "_variance" if parameter.on_variance else name
        name += "" if parameter.member is None else f"[{parameter.member}]"
        source = "; ".join(filter(None, [parameter.default, prior.source if prior else ""]))
        source = f"Default: {source}" if parameter.default else source or "Stated by the analyst"
        stated = described(prior) if prior else (f"fixed at {parameter.value:g}", "", "")
        rows.append((name, *stated, source))
    for name, joint in model.priors.items():
        if isinstance(joint, JointLognormal):
            stated = (f"correlation of the logs {joint.correlation:.2f}", "", "")
            rows.append((name, *stated, joint.source or "Stated by the analyst"))
    for prior in model.depletion_priors:
        shown = described(prior.replace(year=None))
        source = "Default: " * (prior is model.learnt_depletion) + prior.source
        rows.append((f"depletion in {prior.year}", *shown, source or "Stated by the analyst"))
    return pd.DataFrame(rows, columns=["Parameter", "Prior", "Median", "95% range", "Source"])


def added_table(model: Model) -> pd.DataFrame:
    """List the terms that the analyst added to the model."""
    return pd.DataFrame(added_terms(model), columns=["Added term", "Kind", "Definition"])


def described(prior: Prior) -> tuple[str, str, str]:
    """Return a prior in words, its median and its 95% range."""
    low, median, high = prior.quantile([0.025, 0.5, 0.975])
    return repr(prior), figure(median), interval(low, high)
