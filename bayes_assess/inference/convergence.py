"""Summaries of the draws, and whether the chains can be trusted (Vehtari et al. 2021)."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayes_assess.inference.mixing import Mixing, mixing
from bayes_assess.inference.settings import Settings

MAX_R_HAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT_SHARE = 0.001
MIN_BFMI = 0.3
MAX_REJECTED_SHARE = 0.5
MAX_PARETO_K = 0.7
#: How far apart independent runs may put the posterior's total mass, on the log scale.
MAX_LOG_EVIDENCE_RANGE = 0.15


class Check(NamedTuple):
    """One test of a fit. `advice` says what to do if it failed."""

    check: str
    value: float
    threshold: float
    passed: bool
    advice: str


def statistics(
    posterior: xr.Dataset, names: Iterable[str], independent: bool = False
) -> pd.DataFrame:
    """Summarise each element of the named variables. Fixed ones have no R-hat or ESS."""
    labels, columns = [], [np.empty((posterior.sizes["chain"], posterior.sizes["draw"], 0))]
    for name in (name for name in names if name in posterior):
        variable = posterior[name]
        dims = variable.dims[2:]
        for position in itertools.product(*(variable[dim].to_numpy() for dim in dims)):
            at = dict(zip(dims, position, strict=True))
            year = at.pop("year", None)
            labels.append((f"{name}[{', '.join(map(str, at.values()))}]" if at else name, year))
        columns.append(variable.to_numpy().reshape(*variable.shape[:2], -1))
    draws = np.concatenate(columns, axis=2)
    defined = ~np.isnan(draws).all(axis=(0, 1))  # such as F in the year after the last catch
    table = pd.DataFrame(labels, columns=["quantity", "year"])[defined].astype({"year": "Int64"})
    draws = draws[..., defined]
    flat = draws.reshape(draws.shape[0] * draws.shape[1], -1)
    table["varies"] = varies = ~np.isclose(flat.min(axis=0), flat.max(axis=0), rtol=1e-10, atol=0)
    table["mean"] = np.where(varies, flat.mean(axis=0), flat[0])
    table["sd"] = np.where(varies, flat.std(axis=0, ddof=1), 0)
    table[["q2.5", "q50", "q97.5"]] = np.quantile(flat, [0.025, 0.5, 0.975], axis=0).T
    table[list(Mixing._fields)] = np.nan
    if independent:
        table.loc[varies, ["ess_bulk", "ess_tail"]] = len(flat)
    elif varies.any():
        table.loc[varies, list(Mixing._fields)] = np.transpose(mixing(draws[..., varies]))
    return table.reset_index(drop=True)


def checks(table: pd.DataFrame, sample_stats: xr.Dataset, settings: Settings) -> list[Check]:
    """Test the worst of the reported quantities in `statistics`, and the sampler's own record."""
    found = _mixing_checks(table[table["varies"]], settings) if table["varies"].any() else []
    if "diverging" not in sample_stats:  # independent draws, which have no R-hat
        share = float(sample_stats.attrs["rejected_share"])
        advice = (
            "Most draws were rejected, so those left do not stand for the stated priors. The "
            "report gives the reasons. Revise the priors that conflict with the catches."
        )
        passed = share <= MAX_REJECTED_SHARE
        return [*found[1:], _check("rejected_draws", share, MAX_REJECTED_SHARE, passed, advice)]
    if "pareto_k" in sample_stats.attrs:
        return found + _weight_checks(sample_stats.attrs)
    share, total = divergent_share(sample_stats), sample_stats["diverging"].size * settings.thin
    least_bfmi = float(sample_stats.attrs.get("bfmi") or bfmi(sample_stats))
    smaller_steps = 1 - (1 - settings.target_accept) / 5
    return [
        *found,
        _check(
            "divergences",
            share,
            MAX_DIVERGENT_SHARE,
            share <= MAX_DIVERGENT_SHARE,
            f"{share * total:.0f} of {total} draws diverged, so part of the posterior may be "
            f"missed. Set target_accept = {smaller_steps:.4g}. If they remain, look for a prior "
            "whose bound the posterior presses against, or a very vague one.",
        ),
        _check(
            "energy",
            least_bfmi,
            MIN_BFMI,
            least_bfmi >= MIN_BFMI,
            "A chain explores the tails slowly (low E-BFMI). Give the error SDs priors that keep "
            "away from zero, such as a lognormal, and avoid very heavy-tailed priors.",
        ),
    ]


def divergent_share(sample_stats: xr.Dataset) -> float:
    """Return the share of all transitions that diverged, kept or not."""
    return float(sample_stats.attrs.get("divergent_share", sample_stats["diverging"].mean()))


def bfmi(sample_stats: xr.Dataset) -> float:
    """Return the lowest E-BFMI of any chain (Betancourt 2016)."""
    energy = sample_stats["energy"].to_numpy()
    return float(np.min(np.mean(np.diff(energy) ** 2, axis=1) / np.var(energy, axis=1, ddof=1)))


def _weight_checks(record: Mapping[str, Any]) -> list[Check]:
    """Test an importance sample, in which each chain learnt its own proposal."""
    k, spread = float(record["pareto_k"]), float(np.ptp(record["log_evidence"]))
    more = 'Set a higher thin, or try sampler = "nuts".'
    return [
        _check(
            "weights",
            k,
            MAX_PARETO_K,
            k < MAX_PARETO_K,
            f"A few draws have far too much weight, so part of the posterior may be missed. {more}",
        ),
        _check(
            "replicates",
            spread,
            MAX_LOG_EVIDENCE_RANGE,
            spread <= MAX_LOG_EVIDENCE_RANGE,
            f"Independent runs found different amounts of the posterior's mass. {more}",
        ),
    ]


def _mixing_checks(table: pd.DataFrame, settings: Settings) -> list[Check]:
    def worst(statistic: str, sign: int) -> tuple[float, str]:
        row = table.loc[(sign * table[statistic]).fillna(np.inf).idxmax()]
        year = "" if pd.isna(row["year"]) else f" in {row['year']}"
        return float(row[statistic]), f"{row['quantity']}{year}"

    r_hat, where = worst("r_hat", 1)
    advice = (
        f"The chains disagree, most on {where}. Try tune = {2 * settings.tune} and draws = "
        f"{2 * settings.draws}. If they still do, the posterior may have separate modes: look "
        "for indices that conflict, or a prior that conflicts with the data."
    )
    if settings.chains < 2:
        advice = "One chain cannot be compared with another. Use chains = 4."
    found = [_check("r_hat", r_hat, MAX_R_HAT, r_hat <= MAX_R_HAT, advice)]
    for statistic, what in [("ess_bulk", "median"), ("ess_tail", "interval")]:
        size, where = worst(statistic, -1)
        factor = np.ceil(1.5 * MIN_ESS / size) if size > 0 else 10
        advice = (
            f"Too few effective draws for a reliable {what} of {where}. Try draws = "
            f"{factor * settings.draws:.0f}, or a tighter prior on what the data cannot inform."
        )
        found.append(_check(statistic, size, MIN_ESS, size >= MIN_ESS, advice))
    return found


def _check(name: str, value: float, threshold: float, passed: bool, advice: str) -> Check:
    return Check(name, value, threshold, bool(passed), "" if passed else advice)
