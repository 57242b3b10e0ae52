"""A fit's results in plain words and reader-ready tables, for the terminal and the report."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from bayes_assess.advice.ensembles import Ensemble, as_ensemble
from bayes_assess.advice.extrapolation import B_MSY_range
from bayes_assess.advice.status import StatusYear, quiet_status, status_years
from bayes_assess.biology.agreed import ESTIMATED
from bayes_assess.diagnostics.at_age import weights_of
from bayes_assess.inference import modes
from bayes_assess.inference.convergence import Check, divergent_share
from bayes_assess.inference.result import Fit
from bayes_assess.reporting import assumed_status
from bayes_assess.reporting.formats import figure, interval, percent

_STATEMENTS = {
    "green": "Green: not overfished, no overfishing",
    "orange": "Orange: not overfished, but overfishing",
    "yellow": "Yellow: overfished, but no overfishing",
    "red": "Red: overfished, and overfishing",
    "B_over_BMSY < 1": "Overfished: B below B_MSY",
    "F_over_FMSY > 1": "Overfishing: F above F_MSY",
    "depletion < 0.2": "Below 20% of the unfished level",
    "B_over_Blim < 1": "Spawning biomass below B_lim",
    "B_over_Bpa < 1": "Spawning biomass below B_pa",
    "F_over_Fpa > 1": "F above F_pa",
    "B_over_Btrigger < 1": "Spawning biomass below B_trigger",
    "F_over_Flim > 1": "F above F_lim",
}
#: A diagnostic's label states no verdict, because the banner of failures quotes it.
_CHECKS = {
    "r_hat": ("Chains agree (largest R-hat)", "at most", "{:.3f}"),
    "ess_bulk": ("Effective draws for medians (smallest)", "at least", "{:,.0f}"),
    "ess_tail": ("Effective draws for intervals (smallest)", "at least", "{:,.0f}"),
    "divergences": ("Divergent draws", "at most", "{:.2%}"),
    "rejected_draws": ("Rejected draws", "at most", "{:.1%}"),
    "energy": ("Energy (smallest E-BFMI)", "at least", "{:.2f}"),
    "weights": ("No few draws dominate (Pareto k)", "at most", "{:.2f}"),
    "replicates": ("Independent runs agree (range of log evidence)", "at most", "{:.3f}"),
    "forecast_recruitment": ("Forecast recruitment over the recent mean", "at most", "{:.2f}"),
    "B_MSY_range": ("B_MSY over the biomass seen", "at most", "{:.2f}"),
    "default_prior": (
        "Range of the chance of being overfished, by the default",
        "at most",
        "{:.2f}",
    ),
    "predictive": ("Predictive checks (least p)", "at least", "{:.3f}"),
    "runs": ("Runs test (least p)", "at least", "{:.3f}"),
    "one_step": ("One-step residuals (least p), in the test", "at least", "{:.2g}"),
    "process_error": ("Cohorts against the model (least p)", "at least", "{:.2g}"),
    "pareto_k": ("Influence of single observations (largest Pareto k)", "at most", "{:.2f}"),
    "prior_sensitivity": ("Sensitivity of status to a prior", "at most", "{:.3f}"),
    "contraction": ("Information on stock size (contraction)", "at least", "{:.2f}"),
    "mohns_rho": ("Mohn's rho", "at most", "{:.2f}"),
    "mase": ("Hindcast (MASE)", "below", "{:.2f}"),
    "leave_out": ("Shift without an index (SDs)", "at most", "{:.1f}"),
    "calibration": ("Calibration (least p)", "at least", "{:.2g}"),
    "retrospective_refits": ("Peels that did not converge", "at most", "{:.0%}"),
    "leave_out_refits": ("Refits without an index that did not converge", "at most", "{:.0%}"),
    "calibration_refits": ("Replicates that did not converge", "at most", "{:.0%}"),
}
#: The characters that fit across a printed page.
_PAGE_WIDTH = 110
#: Ratios that are bounded on both sides of 1.
_TWO_SIDED = ("forecast_recruitment", "B_MSY_range")


def headline(fit: Fit, year: StatusYear = None) -> list[str]:
    """State the status of the stock, and how much of it is assumption."""
    p = quiet_status(fit, year).set_index("statement")["probability"]
    (year, F_year), rows = status_years(fit, year), fit.statistics
    own_year = np.where(rows["quantity"].str.startswith("F"), F_year, year)
    rows = rows[rows["year"].isna() | (rows["year"] == own_year)].set_index("quantity")
    biomass = "Spawning biomass" if "ssb" in fit.posterior else "Biomass"
    then = f"in {F_year} " * (year != F_year)

    def estimate(name: str, unit: str = "") -> str:
        low, median, high = rows.loc[name, ["q2.5", "q50", "q97.5"]]
        return f"{figure(median)}{unit} (95% interval {interval(low, high)})"

    sentences = []
    if "green" in p:
        sentences += [
            overfished(p, year, F_year, "ssb" in fit.posterior),
            f"{biomass} was {estimate('B_over_BMSY', ' times B_MSY')}, and fishing mortality "
            f"{then}was {estimate('F_over_FMSY', ' times F_MSY')}.",
        ]
    for statement, state in [
        ("B_over_Btrigger < 1", "below B_trigger"),
        ("B_over_Blim < 1", "below B_lim"),
        ("F_over_Fpa > 1", f"fished {then}above F_pa"),
    ]:
        if statement in p:
            sentences.append(f"It was {likely(p[statement], state)}.")
    for name in ESTIMATED:
        if point := fit.reference_points.get(name):
            sentences.append(
                f"{name} there is the agreed {point:,.10g}. The model's own is {estimate(name)}."
            )
    if "depletion" in rows.index:
        sentences.append(f"The stock stood at {estimate('depletion', ' of its unfished level')}.")
    if "MSY" in rows.index:
        unit, last = f" {fit.model.stock.units}".rstrip(), fit.model.stock.years[-1]
        sentences.append(
            f"MSY is {estimate('MSY', unit)}; the catch of {last} was "
            f"{figure(fit.model.stock.catch[-1])}{unit}."
        )
    sentences += [check.advice for check in B_MSY_range(fit) if not check.passed]
    sentences += modes.described(fit) + assumed_status.assumed(fit)
    return sentences + fit.model.cautions(fit.groups) + assumed_status.opinion(fit)


def overfished(p: pd.Series, year: int, F_year: int, has_ages: bool) -> str:
    """Say how likely both conditions of the Kobe plot are, given the probabilities of `status`."""
    when = f"In {year}" if has_ages or year == F_year else f"At the start of {year}"
    return (
        f"{when} the stock was {likely(p['B_over_BMSY < 1'], 'overfished')}, and "
        f"{f'in {F_year} ' * (year != F_year)}it was "
        f"{likely(p['F_over_FMSY > 1'], 'subject to overfishing')}."
    )


def likely(probability: float, state: str) -> str:
    """Put a probability into words."""
    if probability >= 0.9:
        return f"very likely {state} (probability {percent(probability)})"
    if probability >= 2 / 3:
        return f"likely {state} (probability {percent(probability)})"
    if probability > 1 / 3:
        return f"about as likely as not to be {state} (probability {percent(probability)})"
    degree = "unlikely" if probability > 0.1 else "very unlikely"
    return f"{degree} to be {state} (probability {percent(probability)})"


def verdict(fit: Fit) -> str:
    """Say whether the fit converged, with its count of divergences and of runs that failed."""
    record, sentences = fit.groups["sample_stats"], [fit.convergence_warning()]
    sentences[0] = sentences[0] or "The fit converged: it passed every sampler check."
    if "pareto_k" in record.attrs:
        sentences.append(
            f"Its draws were resampled from {np.sum(record.attrs['proposals']):,} weighted ones."
        )
    elif "diverging" in record:
        total = record["diverging"].size * fit.settings.thin
        sentences.append(f"{divergent_share(record) * total:.0f} of {total} draws diverged.")
    return " ".join([*sentences, *record.attrs.get("retries", "").splitlines()])


def status_table(
    fit: Fit | Ensemble, year: StatusYear = None, thresholds: Collection[str] = ()
) -> pd.DataFrame:
    """Return the status probabilities as text."""
    table = quiet_status(fit, year, thresholds)
    latest, statements = table["year"].max(), table["statement"].replace(_STATEMENTS)
    if not as_ensemble(fit).has("ssb"):
        statements = statements.str.replace("Spawning biomass below", "Biomass below")
    earlier = table["year"].map(lambda year: f" (in {year})" if year < latest else "")
    return pd.DataFrame(
        {
            f"Status in {latest}": statements + earlier,
            "Probability": table["probability"].map("{:.1%}".format),
            "Monte Carlo error": table["mcse"].map("{:.2%}".format),
        }
    )


def check_kind(name: str) -> str:
    """Return a check's name without its stock, or what it is of."""
    return name.rpartition(": ")[2].partition("[")[0]


def check_label(name: str) -> str:
    """Return a check's name in words."""
    stock, colon, own = name.rpartition(": ")
    kind, bracket, of = own.removesuffix("]").partition("[")
    return f"{stock}{colon}{_CHECKS.get(kind, (kind,))[0]}{' of ' * bool(bracket)}{of}"


def check_table(fit: Fit, others: Iterable[Check] = ()) -> pd.DataFrame:
    """Return the sampler's checks, and any others, as text."""
    rows, checks = [], [*fit.checks, *others]
    for name, value, threshold, passed, advice in checks:
        kind, label = check_kind(name), check_label(name)
        _, side, form = _CHECKS.get(kind, (kind, "", "{:.3g}"))
        is_floor = threshold < (1 if kind in _TWO_SIDED else 0)
        needed = f"{'at least' if is_floor else side} {form.format(threshold)}"
        rows.append((label, form.format(value), needed, "Passed" if passed else "FAILED", advice))
    table = pd.DataFrame(rows, columns=["Check", "Value", "Needed", "Result", "What to do"])
    return table.drop(columns="What to do") if all(check.passed for check in checks) else table


def estimate_table(fit: Fit) -> pd.DataFrame:
    """Return the parameters and reference points as text.

    A fixed member of a list of parameters is left to the table of priors.
    """
    fixed = [f"{own.name}[{own.member}]" for own in fit.model.parameters if not own.prior]
    rows, every = [], fit.statistics
    for row in every[every["year"].isna() & ~every["quantity"].isin(fixed)].to_dict("records"):
        name = row["quantity"].partition("[")[0]
        spread = interval(row["q2.5"], row["q97.5"]) if row["varies"] else "fixed"
        definition = fit.model.quantities[name].definition
        rows.append(
            (row["quantity"], figure(row["q50"]), spread, fit.model.units(name), definition)
        )
    return pd.DataFrame(rows, columns=["Quantity", "Median", "95% interval", "Units", "Definition"])


def weight_table(fit: Fit) -> pd.DataFrame | None:
    """Return the sample sizes and weights of the compositions as text, if there are any."""
    if "expected_composition" not in fit.posterior:
        return None
    table = weights_of(fit).set_index("series").map(figure).reset_index()
    labels = ["Composition", "Input sample size", "Effective size", "Weight", "Francis weight"]
    return table.set_axis(labels, axis=1)


def yearly_table(fit: Fit) -> pd.DataFrame:
    """Return the median and 95% interval of each quantity by year, as text."""
    rows = fit.statistics
    rows = rows[rows["year"].notna() & rows["quantity"].isin(list(fit.model.quantities))]
    text = [
        f"{figure(median)} ({figure(low)}–{figure(high)})"
        for low, median, high in rows[["q2.5", "q50", "q97.5"]].to_numpy()
    ]
    table = rows.assign(text=text).pivot(index="year", columns="quantity", values="text")
    labels = {name: fit.model.quantities[name].label for name in rows["quantity"].unique()}
    return table[list(labels)].rename(columns=labels).fillna("").rename_axis("Year").reset_index()


def narrowed(table: pd.DataFrame) -> list[pd.DataFrame]:
    """Split a table of text into as few as fit the page, each with the first column."""
    widths = table.astype(str).map(len).max().to_numpy() + 2
    for count in range(1, table.shape[1]):
        groups = np.array_split(np.arange(1, table.shape[1]), count)
        if all(widths[0] + widths[group].sum() <= _PAGE_WIDTH for group in groups):
            break
    return [table.iloc[:, [0, *group]] for group in groups]
