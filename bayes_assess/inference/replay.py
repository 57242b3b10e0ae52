"""Our model at Stock Synthesis's own estimates, to prove a translation."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayes_assess.data import ss3
from bayes_assess.data.ss3.starter import found
from bayes_assess.data.ss3.summary import read_summary
from bayes_assess.engine import compat
from bayes_assess.engine.evaluate import evaluate
from bayes_assess.errors import InputWarning
from bayes_assess.files import PathLike
from bayes_assess.models.catch_at_age import CatchAtAge, proportions

#: Stock Synthesis's name for each observed variable, or kind of composition.
_COMPONENTS = {
    "log_catch": "Catch",
    "log_initial_catch": "Equil_catch",
    "log_index": "Survey",
    "discards": "Discard",
    "mean_size": "Mean_body_wt",
    "lengths": "Length_comp",
    "ages": "Age_comp",
    "size_at_age": "Size_at_age",
}
#: A replay agrees within this share; or for a likelihood, within so many units.
TOLERANCE, UNITS = 0.001, 0.1


def replay_ss3(folder: PathLike) -> pd.DataFrame:
    """Evaluate our translation of a Stock Synthesis model at the estimates in its ss3.par.

    Recruitment has the ramp in bias adjustment, as it had when those were estimated.

    Parameters
    ----------
    folder : path
        As for `read_ss3`, with ss3.par or ss.par.

    Returns
    -------
    pandas.DataFrame
        ``quantity, year, value``: `ssb` and `recruits` by year, and then the negative
        log-likelihood of each kind of data. Those have no year, and are named and scaled as in
        ss_summary.sso, with their lambdas.
    """
    stock, counts_sd = ss3.with_estimates(folder)
    model = CatchAtAge(stock)
    graph = model.build()

    def value(*outputs: Any) -> list[np.ndarray]:
        return [draws[0] for draws in evaluate(outputs, {}, 1)]

    ssb, recruits, shortfall = value(graph["ssb"], graph["recruits"], graph["catch_shortfall"])
    totals = {"Catch": -shortfall.sum()}
    for variable in graph.observed_RVs:
        observed, rows = graph.rvs_to_values[variable], model.setup.rows[variable.name]
        logs, data, *given = value(
            compat.log_density(variable, observed), observed, *variable.owner.inputs[2:]
        )
        if variable.name == "composition":
            by_kind = pd.Series(_best(data, *given[1:]) - logs).groupby(rows["kind"]).sum()
            totals |= {_COMPONENTS[str(kind)]: total for kind, total in by_kind.items()}
        elif variable.name.endswith("catch"):
            # SS3 adds a tenth of the catch to both sides, which our SD takes as a factor of 1.1.
            errors = 1.1 * np.log((np.exp(given[0] - data) + 0.1) / 1.1) / given[1]
            name = _COMPONENTS[variable.name]
            totals[name] = totals.get(name, 0) + np.sum(errors**2 / 2)
        else:
            weight = _weights(model, variable.name)
            log_sd = weight * np.log(given[-1] * np.sqrt(weight))
            totals[_COMPONENTS[variable.name]] = np.sum(
                _peak(*given[::-1]) - logs + counts_sd * log_sd
            )
    years = [*stock.years, stock.years[-1] + 1]
    table = [("ssb", *pair) for pair in zip(years, ssb, strict=True)]
    table += [("recruits", *pair) for pair in zip(years, recruits, strict=True)]
    table += [(name, None, totals[name]) for name in _COMPONENTS.values() if name in totals]
    return pd.DataFrame(table, columns=["quantity", "year", "value"]).astype({"year": "Int64"})


def _weights(model: CatchAtAge, name: str) -> Any:
    rows = model.setup.rows[name]
    if name == "log_index" and model.setup.integrated:
        rows = rows.assign(
            weight=[model.setup.integrated.indices[k]["weight"] for k in rows["series"]]
        )
    return rows["weight"].to_numpy() if "weight" in rows else 1.0


def _peak(sd: np.ndarray, mean: np.ndarray, df: np.ndarray | None = None) -> np.ndarray:
    """Return the log density of a normal or Student-t at its mean."""
    if df is None:
        return -np.log(sd * np.sqrt(2 * np.pi))
    return -np.log(sd * np.sqrt(df)) - special.betaln(df / 2, 0.5)


def _best(counts: np.ndarray, weights: np.ndarray, design: np.ndarray) -> np.ndarray:
    """Return what SS3 measures from: a multinomial's perfect fit, and zero for the others."""
    unfloored = np.c_[design[:, : proportions.OWN_FLOOR], np.zeros(len(design))]
    perfect = proportions.log_likelihood(*map(np.array, (counts, weights, unfloored, counts)))[0]
    return np.where(design[:, proportions.KIND] == proportions.MULTINOMIAL, perfect, 0.0)


def compared(folder: Path) -> pd.DataFrame | None:
    """Return the replay with SS3's `stated` values, if any, and whether each `agrees`."""
    summary = found(folder, "ss_summary.sso")
    if not (summary and found(folder, "ss3.par", "ss.par")):
        return None
    table, stated = replay_ss3(folder), read_summary(summary)
    # SS3's forecast options govern the year after the last catch.
    table = table[(table["year"] != table["year"].max()).fillna(True)]
    prefixes = {"ssb": "SSB_", "recruits": "Recr_"}
    labels = [
        prefixes[k] + str(year) if k in prefixes else k
        for k, year in table[["quantity", "year"]].values
    ]
    table = table.assign(stated=[stated.get(label, np.nan) for label in labels]).dropna(
        subset="stated"
    )
    allowed = np.maximum(TOLERANCE * table["stated"].abs(), UNITS * table["year"].isna())
    return table.assign(agrees=(table["value"] - table["stated"]).abs() <= allowed)


def verdict(folder: Path) -> str:
    """Say how the replay compares with SS3's own output, and warn if it differs."""
    if (table := compared(folder)) is None:
        return "Without ss3.par and ss_summary.sso, the translation cannot be compared with SS3."
    if table["agrees"].all():
        return (
            "At SS3's estimates, our model gives its spawning output, recruits and likelihoods "
            f"within {TOLERANCE:.1%}."
        )
    differ = table[~table["agrees"]].drop_duplicates("quantity")
    cases = "; ".join(
        f"{quantity}{'' if pd.isna(year) else f' in {year}'} is {value:.6g}, not {stated:.6g}"
        for quantity, year, value, stated in differ.iloc[:, :4].to_numpy()
    )
    warnings.warn(
        f"At SS3's estimates, our model differs from ss_summary.sso: {cases}. Either that output "
        "is from other input files, or the translation is wrong. Do not use it for advice.",
        InputWarning,
        stacklevel=2,
    )
    return "The translation does not reproduce SS3's output."
