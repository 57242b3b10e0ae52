"""Simulated catch-at-age stocks, from a plain NumPy population that shares no code with the model.

``python -m tests.simulated_fleets`` rewrites the tables of the shipped two-fleet example.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import bayes_assess as ba


class Population(NamedTuple):
    numbers: np.ndarray  # year, sex, age
    F: np.ndarray  # year, sex, age
    ssb: np.ndarray
    exposed: np.ndarray  # fleet, year, sex, age: the catch at a selectivity of 1


def population(
    first, recruits, M, rates, killing, fecundity, *, errors=None, before=(0, 0), pope=False
):
    """`recruits(t, ssb)` sees the spawning biomass so far. `killing` is (fleet, year, sex, age)."""
    years = len(M)
    numbers, ssb = np.zeros(M.shape), np.zeros(years)
    by_fleet = rates[:, :, None, None] * killing
    F = -np.log(1 - by_fleet).sum(axis=0) if pope else by_fleet.sum(axis=0)
    spawning = (fecundity * np.exp(-before[0] * F - before[1] * M))[:, 0]
    numbers[0, :, 1:] = first[:, 1:]
    for t in range(years):
        ssb[t] = numbers[t, 0] @ spawning[t]
        numbers[t, :, 0] = recruits(t, ssb) / M.shape[1]
        ssb[t] = numbers[t, 0] @ spawning[t]
        if t + 1 < years:
            survivors = numbers[t] * np.exp(-M[t] - F[t])
            numbers[t + 1, :, 1:] = survivors[:, :-1]
            numbers[t + 1, :, -1] += survivors[:, -1]
            numbers[t + 1, :, 1:] *= 1 if errors is None else np.exp(errors[t])
    if pope:
        left = np.cumprod(np.concatenate([np.ones_like(by_fleet[:1]), 1 - by_fleet[:-1]]), axis=0)
        met = numbers * np.exp(-M / 2) * left
    else:
        met = numbers * (1 - np.exp(-M - F)) / (M + F)
    return Population(numbers, F, ssb, met * rates[:, :, None, None])


def ogive(x, midpoint, width):
    return 1 / (1 + 19 ** ((midpoint - x) / width))


def unfished(M, ages, sexes=1):
    alive = np.exp(-M * np.arange(ages))
    alive[-1] /= 1 - np.exp(-M)
    return np.tile(alive, (sexes, 1)) / sexes


def beverton_holt(R0, B0, h, strengths):
    def recruits(t, ssb):
        depletion = ssb[t - 1] / B0 if t else 1
        return R0 * strengths[t] * 4 * h * depletion / (1 - h + (5 * h - 1) * depletion)

    return recruits


def _long(name, years, bins, label, values, **more):
    rows = [
        (y, b, v)
        for y, row in zip(years, values, strict=True)
        for b, v in zip(bins, row, strict=True)
    ]
    return pd.DataFrame(rows, columns=["year", label, "value"]).assign(fleet=name, **more)


def _sample(rng, size, expected):
    return [rng.multinomial(size, row / row.sum()) for row in expected]


TWO_FLEETS = {
    "M": 0.25,
    "length_at_selection[trawl]": 34.0,
    "selection_width[trawl]": 8.0,
    "retention_midpoint[trawl]": 38.0,
    "age_at_selection[line]": 5.0,
    "selection_width[line]": 1.8,
    "age_at_selection[survey]": 1.8,
}


def two_fleets(seed=1):
    """Return tables with two fleets, two sexes, discards, lengths and ageing error."""
    rng, true = np.random.default_rng(seed), TWO_FLEETS
    years, ages = np.arange(1985, 2025), np.arange(1, 13)
    growth = pd.DataFrame({"sex": ["female", "male"], "linf": [80, 65], "k": [0.2, 0.25]})
    growth = growth.assign(t0=-0.5, cv=0.1)
    length = growth.linf.values[:, None] * (1 - np.exp(-growth.k.values[:, None] * (ages + 1.0)))
    weight, maturity = (1e-5 * length**3).round(3), ogive(ages, 4, 1.5).round(3)
    # Lengths are simulated in classes of 0.5 cm, and reported in classes of 4 cm.
    edges = np.arange(0, 120.1, 0.5)
    at_length = np.diff(stats.norm.cdf(edges[:, None, None], length, 0.1 * length), axis=0)
    middles = edges[:-1] + 0.25
    selected = ogive(middles, true["length_at_selection[trawl]"], true["selection_width[trawl]"])
    kept = ogive(middles, true["retention_midpoint[trawl]"], 5.0)
    landed, thrown = (np.tensordot(selected * share, at_length, 1) for share in (kept, 1 - kept))
    line = ogive(ages, true["age_at_selection[line]"], true["selection_width[line]"]) * np.ones(
        (2, 1)
    )
    shape = (years.size, 2, ages.size)
    time = np.arange(years.size)
    trends = [np.interp(time, [0, 22, 28, 39], [0.02, 0.4, 0.3, 0.12]), np.linspace(0.01, 0.12, 40)]
    rates = trends * rng.lognormal(0, 0.12, (2, years.size))
    first = 5000 * unfished(true["M"], ages.size, 2)
    strengths = rng.lognormal(-(0.5**2) / 2, 0.5, years.size)
    recruits = beverton_holt(5000, first[0] @ (weight[0] * maturity), 0.75, strengths)
    killing = np.array([np.broadcast_to(one, shape) for one in (landed + 0.6 * thrown, line)])
    stock = population(
        first, recruits, np.full(shape, true["M"]), rates, killing, weight * maturity
    )

    def tonnes(fleet, curve):
        return (stock.exposed[fleet] * curve * weight).sum(axis=(1, 2))

    misread = stats.norm.cdf(
        np.r_[-np.inf, ages[:-1] + 0.5, np.inf], ages[:, None], 0.1 * ages[:, None] + 0.1
    )
    misread = np.diff(misread).round(4)
    seen = stock.numbers * np.exp(-0.5 * (true["M"] + stock.F))
    seen = seen * ogive(ages, true["age_at_selection[survey]"], 1.2)
    by_length = np.einsum("tsa,lsa,l->tl", stock.exposed[0], at_length, selected * kept)
    classes = np.arange(24, 85, 4)
    by_length = np.add.reduceat(by_length, np.r_[0, 2 * classes[1:]], axis=1)
    catch = np.array([tonnes(0, landed), tonnes(1, line)]) * rng.lognormal(0, 0.05, rates.shape)
    compositions = [
        _long("survey", years[2:], ages, "age", _sample(rng, 150, seen[2:, s] @ misread), sex=sex)
        for s, sex in enumerate(growth.sex)
    ]
    line_ages = _sample(rng, 150, (stock.exposed[1] * line).sum(axis=1)[10:] @ misread)
    compositions.append(_long("line", years[10:], ages, "age", line_ages, sex=""))
    index = 0.4 * (seen * weight).sum(axis=(1, 2)) * rng.lognormal(0, 0.15, years.size)
    discarded = tonnes(0, thrown) / tonnes(0, landed + thrown) * rng.lognormal(0, 0.2, years.size)
    tables = {
        "at_age": pd.DataFrame(
            {"sex": growth.sex.repeat(ages.size), "age": np.tile(ages, 2), "weight": weight.ravel()}
        ).assign(maturity=np.tile(maturity, 2)),
        "catch": pd.DataFrame({"year": years, "trawl": catch[0], "line": catch[1]}).round(1),
        "indices": pd.DataFrame({"year": years, "survey": index.round()})[2:],
        "age_compositions": pd.concat(compositions).assign(sample_size=150),
        "length_compositions": _long(
            "trawl", years[5:], classes, "length", _sample(rng, 200, by_length[5:]), part="landings"
        ).assign(sample_size=200),
        "discard_rates": pd.DataFrame(
            {"year": years, "fleet": "trawl", "rate": discarded.round(4)}
        )[15:].assign(se=0.2),
        "ageing_error": pd.DataFrame(misread, columns=ages.astype(str))
        .assign(true_age=ages)
        .set_index("true_age")
        .reset_index(),
        "growth": growth,
    }
    for key, label in [("age_compositions", "age"), ("length_compositions", "length")]:
        others = [column for column in tables[key] if column not in (label, "value")]
        wide = tables[key].pivot(index=others, columns=label, values="value").rename(columns=str)
        tables[key] = (
            wide.reset_index().rename_axis(columns=None).sort_values(["fleet", *others[2:], "year"])
        )
    return tables, pd.DataFrame(
        {
            "year": years,
            "ssb": stock.ssb.round(),
            "recruits": stock.numbers[:, :, 0].sum(axis=1).round(),
        }
    )


def small_stock(seed, years=20, oldest=6):
    """Return a one-fleet stock with numbers at age and a survey, and its true SSB."""
    rng, ages, M = np.random.default_rng(seed), np.arange(1, oldest + 1), 0.3
    weight, maturity = 3 * (1 - np.exp(-0.3 * ages)) ** 3, ogive(ages, 2.5, 1)
    shape, rates = (
        (years, 1, ages.size),
        0.35 * np.exp(np.cumsum(rng.normal(0, 0.15, (1, years)), 1)),
    )
    selected = ogive(ages, rng.lognormal(np.log(2.5), 0.15), 1.2)
    first = 1000 * unfished(M + 0.2, ages.size) * rng.lognormal(0, 0.5, ages.size)
    recruits = 1000 * rng.lognormal(0, 0.6, years)
    killing = np.broadcast_to(selected, (1, *shape))
    stock = population(
        first, lambda t, _: recruits[t], np.full(shape, M), rates, killing, weight * maturity
    )
    caught = stock.exposed[0, :, 0] * selected * rng.lognormal(0, 0.25, (years, ages.size))
    seen = 0.01 * (stock.numbers * np.exp(-0.25 * (M + stock.F)))[:, 0] * ogive(ages, 1, 1.5)
    seen = seen * rng.lognormal(0, 0.35, seen.shape)
    when = 2000 + np.arange(years)
    return ba.AgeStock(
        name="Simulated",
        years=when,
        catch=caught @ weight,
        ages=ages,
        schedules={"weight": weight, "maturity": maturity, "M": M},
        series=(
            ba.AgeSeries(name="fishery", kind="numbers", years=when, bins=ages, values=caught),
            ba.AgeSeries(
                name="survey",
                kind="numbers",
                years=when,
                bins=ages[:5],
                values=seen[:, :5],
                timing=0.25,
            ),
        ),
    ), stock.ssb


if __name__ == "__main__":
    example, truth = two_fleets()
    for name, table in (example | {"truth": truth}).items():
        table.to_csv(Path("models/simulated-two-fleets") / f"{name}.csv", index=False)
