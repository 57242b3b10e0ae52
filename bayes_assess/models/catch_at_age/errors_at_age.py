"""The errors of numbers at age: their options, their SDs, and their correlation between ages."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_assess.data.age_series import AgeSeries
from bayes_assess.data.age_stock import AgeStock
from bayes_assess.errors import InputError, check_all_known, check_known
from bayes_assess.models.catch_at_age import blocks, groups
from bayes_assess.models.catch_at_age.parts import WEAK
from bayes_assess.models.parameters import Parameter
from bayes_assess.models.protocol import Quantity
from bayes_assess.priors import lognormal, normal, uniform

if TYPE_CHECKING:
    from bayes_assess.models.catch_at_age.builder import Graph
    from bayes_assess.models.catch_at_age.setup import Setup

QUANTITIES = {
    "numbers_sd": Quantity("SD of numbers at age", "", "Log-scale SD of a series, at some ages"),
    "error_correlation": Quantity(
        "Error correlation", "", "Between the errors of a series at neighbouring ages, in one year"
    ),
    "partial_correlation": Quantity(
        "Partial correlation", "", "Between the errors at two ages, given those at younger ages"
    ),
    "variance_power": Quantity(
        "Variance power", "", "A value's variance rises as its expectation to this power, plus 1"
    ),
}
OPTIONS = ("sd_groups", "correlated_errors", "variance_link", "weights_as")
_FORMS = {
    "independent": "",
    "ar": "correlated, less so the further apart the ages are",
    "unstructured": "correlated, with a parameter for each pair of ages",
}


def series_of(stock: AgeStock) -> list[AgeSeries]:
    """Return the series of numbers at age."""
    return [sample for sample in stock.series if sample.kind == "numbers"]


def seen_ages(stock: AgeStock, gear: str) -> list[int]:
    """Return the ages at which a gear has a number."""
    own = [s.bins[(s.values > 0).any(axis=0)] for s in series_of(stock) if s.name == gear]
    return np.unique(np.concatenate([[], *own])).astype(int).tolist()


def options(stock: AgeStock, given: Mapping[str, Any]) -> dict[str, Any]:
    """Check the `OPTIONS`, each of which is a table by fleet or survey."""
    result: dict[str, Any] = {key: {} for key in OPTIONS}
    result["sd_groups"] = {s.name: s.bins[:2].astype(int).tolist() for s in series_of(stock)}
    for key in OPTIONS:
        for name, value in given[key].items():
            gear = blocks.gear_name(key, name, list(result["sd_groups"]))
            what, seen = f"{key} of '{gear}'", seen_ages(stock, gear)
            if key == "sd_groups":
                value = groups.checked(what, value, stock.ages, seen)
            elif key == "variance_link":
                value = groups.checked(what, value, stock.ages)
            elif key == "weights_as":
                check_known(f"value of {what}:", value, ("precision", "variance"))
            else:
                value = _correlation(what, value, stock, range(seen[0], seen[-1]))
            result[key][gear] = value
    return result


def _correlation(what: str, given: Any, stock: AgeStock, pairs: range) -> dict[str, Any]:
    spec = dict(given) if isinstance(given, Mapping) else {"form": given}
    check_all_known(f"key in {what}:", spec, ("form", "groups"))
    check_known(f"form of {what}:", form := str(spec.get("form", "ar")).lower(), _FORMS)
    if form == "ar":
        found = groups.checked(what, spec.get("groups", pairs[:1]), stock.ages, pairs)
        return {"form": form, "groups": found}
    if "groups" in spec:
        raise InputError(f'In {what}, groups belong to the form "ar".')
    return {"form": form}


def columns(setup: "Setup", series: AgeSeries, table: pd.DataFrame) -> dict[str, Any]:
    """Return each cell's SD `group`, `link` and `weight`. A known variance has no group."""
    option = {key: setup.options[key].get(series.name) for key in OPTIONS}
    weight = np.full(len(table), np.nan) if series.weights is None else series.weights.ravel()
    group, link = (
        table["age"].map(groups.labels(option[key] or {}, _name(series), series.bins))
        for key in ("sd_groups", "variance_link")
    )
    if not option["sd_groups"]:
        group = table["age"].map(groups.labels([], _name(series), series.bins))
    is_weighted = ~np.isnan(weight)
    is_known = is_weighted & (option["weights_as"] == "variance")
    return {"group": group.mask(is_known), "link": link.mask(is_weighted), "weight": weight}


def parameters(setup: "Setup", table: pd.DataFrame) -> list[Parameter]:
    """Return the SDs, the powers of any variance link, and the correlations."""
    sd, power = lognormal(median=0.4, log_sd=0.7), lognormal(median=0.8, log_sd=0.5)
    result = [Parameter("numbers_sd", sd, name, WEAK) for name in table["group"].dropna().unique()]
    result += [Parameter("variance_power", power, k, WEAK) for k in table["link"].dropna().unique()]
    for _, _, name, members in _correlated(setup, table):
        prior = uniform(lower=0, upper=1)
        if name == "partial_correlation":
            prior = normal(mean=0, sd=0.5, lower=-1, upper=1)
        result += [Parameter(name, prior, member, WEAK) for member in members]
    return result


def sds(graph: "Graph", table: pd.DataFrame, log_expected: Any) -> Any:
    """Return each value's SD on the log scale.

    Under a link with power β, the variance is ln(1 + α·expected^(β − 1)) (Breivik et al. 2021), and
    `numbers_sd` is the SD at the geometric mean of its group's values.
    """
    sd = graph.some("numbers_sd", table["group"], 1.0)
    if (linked := np.flatnonzero(table["link"].notna())).size:
        rows, slope = table.iloc[linked], graph.each("variance_power", table["link"].dropna()) - 1
        usual = np.log(rows["value"]).groupby(rows["group"]).transform("mean").to_numpy()
        first = pd.Series(np.arange(linked.size)).groupby(rows["group"].to_numpy()).transform("min")
        ratio = np.exp(slope * log_expected[linked] - slope[first.to_numpy()] * usual)
        sd = sd[linked].set(np.sqrt(np.log1p(np.expm1(sd[linked] ** 2) * ratio)))
    if table["weight"].notna().any():
        power = np.where(table["group"].isna(), 0.5, -0.5)
        sd = sd * graph.data("numbers_weighting", table["weight"].fillna(1) ** power)
    return sd


def correlations(graph: "Graph", table: pd.DataFrame) -> list[Any]:
    """Return the `correlated.Blocks` of each set of ages that a series has in some years."""
    from bayes_assess.models.components import correlated

    result = []
    for rows, ages, name, members in _correlated(graph.setup, table):
        is_markov = name == "error_correlation"
        form = correlated.autoregressive if is_markov else correlated.from_partial
        matrix, sets = form(graph.each(name, members), len(ages)), dict[tuple, list]()
        for _, year in rows.groupby("year"):
            sets.setdefault(tuple(map(ages.index, year["age"])), []).append(year.index)
        result += [
            correlated.Blocks(np.array(places), matrix[np.ix_(own, own)], is_markov)
            for own, places in sets.items()
        ]
    return result


def describe(setup: "Setup", table: pd.DataFrame) -> list[str]:
    """Describe the errors."""
    tied = [rows["gear"].iloc[0] for rows, *_ in _correlated(setup, table)]
    kind = "lognormal" if tied else "independent lognormal"
    sentences = [f"Numbers at age have {kind} errors, with an SD for each group of ages."]
    for gear, rows in table.groupby("gear", sort=False):
        if gear in tied:
            form = _FORMS[setup.options["correlated_errors"][gear]["form"]]
            sentences.append(f"Within a year, the errors of '{gear}' are {form}.")
        if rows["link"].notna().any():
            sentences.append(f"The error of '{gear}' depends on the size of the expected value.")
        if rows["weight"].notna().any():
            use = "are its variances" if rows["group"].isna().any() else "divide its variances"
            sentences.append(f"The weights given for '{gear}' {use}.")
    return sentences


def _correlated(setup: "Setup", table: pd.DataFrame) -> list[tuple[Any, list[int], str, list[str]]]:
    """Return each correlated series' rows and ages, and its parameter's name and members."""
    result = []
    for series in series_of(setup.stock):
        spec, rows = setup.options["correlated_errors"].get(series.name), table["series"]
        rows, name = table[rows == series.label], _name(series)
        if not spec or spec["form"] == "independent" or len(ages := sorted({*rows["age"]})) < 2:
            continue
        if spec["form"] == "ar":
            ages = list(range(ages[0], ages[-1] + 1))
            members = list(groups.labels(spec["groups"], name, ages[:-1]).values())
            result.append((rows, ages, "error_correlation", members))
        else:
            members = [f"{name}, ages {j} and {i}" for i in ages for j in ages if j < i]
            result.append((rows, ages, "partial_correlation", members))
    return result


def _name(series: AgeSeries) -> str:
    return series.label.removesuffix(" numbers")
