"""Simulated mixed fisheries, in plain NumPy: stocks whose F follows the effort of shared fleets.

``python -m tests.simulated_fisheries`` rewrites the shipped nine-stock example.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import tomli_w

import bayes_assess as ba
from bayes_assess.priors import beta, lognormal
from tests.simulated_fleets import beverton_holt, ogive, population, unfished

YEARS = np.arange(1977, 2008)
VAGUE_DEPLETION = beta(alpha=1.2, beta=1.2, support=(0, 1.3))


def effort(rng):
    """A fleet builds up, and then holds on, grows or is cut back. Its mean is 1."""
    knots = [0, rng.integers(8, 16), rng.integers(18, 25), 30]
    levels = np.log([rng.uniform(0.1, 0.4), 1, rng.lognormal(0, 0.3), rng.lognormal(-0.3, 0.6)])
    trend = np.exp(np.interp(np.arange(31), knots, levels) + np.cumsum(rng.normal(0, 0.08, 31)))
    return trend / trend.mean()


def related(rng, trend, correlation, replicate):
    """Another fleet's effort. As all efforts build up, odd replicates reverse its own part."""
    own = np.log(effort(rng)) * (-1) ** replicate
    other = np.exp(correlation * np.log(trend) + np.sqrt(1 - correlation**2) * own)
    return other / other.mean()


class Simulated(NamedTuple):
    """A stock's model, its true last depletion, and its true F as the model defines it."""

    model: ba.Production | ba.SRA | ba.CatchAtAge
    depletion: float
    F: np.ndarray


def _following(rng, trend, level):
    return level * trend * rng.lognormal(0, 0.1, YEARS.size)


def production_stock(rng, trend, rich):
    """Return a Schaefer stock."""
    r, K = rng.lognormal(np.log(0.3), 0.25), 1000
    rates = _following(rng, trend, r * rng.uniform(0.15, 0.85)).clip(max=0.6)
    B = [K * rng.lognormal(0, 0.05)]
    for rate in rates[:-1]:
        B.append(B[-1] * (1 + r * (1 - B[-1] / K) - rate) * rng.lognormal(0, 0.05))
    priors = {"r": lognormal(median=0.3, log_sd=0.25), "initial_depletion": 1, "process_sd": 0.05}
    indices = (ba.Index("survey", YEARS, B * rng.lognormal(0, 0.15, YEARS.size)),) * rich
    stock = ba.Stock(YEARS, rates * B, indices)
    model = ba.Production(stock, priors | ({} if rich else {"depletion": VAGUE_DEPLETION}))
    return Simulated(model, B[-1] / K, rates)


def age_stock(rng, trend, rich):
    """Return an age-structured stock. Recruitment varies."""
    ages, M, h = np.arange(1, 7 if rich else 13), rng.lognormal(np.log(0.25), 0.15), 0.75
    weight, maturity = (1 - np.exp(-0.3 * ages)) ** 3, ogive(ages, 3, 1)
    shape, first = (YEARS.size, 1, ages.size), 1000 * unfished(M, ages.size)
    B0, rates = first[0] @ (weight * maturity), _following(rng, trend, M * rng.uniform(0.2, 1.6))
    strengths = rng.lognormal(-(0.5**2) / 2, 0.5, YEARS.size + ages.size)
    first[0, :-1] *= strengths[YEARS.size : -1] if not rich else 1
    killing = np.broadcast_to(maturity, (1, *shape))
    recruits = beverton_holt(1000, B0, h, strengths)
    truth = population(first, recruits, np.full(shape, M), rates[None], killing, weight * maturity)
    caught = truth.exposed[0, :, 0] * maturity
    priors = {
        "steepness": h,
        "recruitment_sd": 0.5,
        "recruitment_autocorrelation": normal_about_zero,
    }
    if not rich:
        priors |= {"M": lognormal(median=0.25, log_sd=0.15), "depletion": VAGUE_DEPLETION}
        biology = ba.Biology(age=ages, weight=weight, maturity=maturity)
        model = ba.SRA(ba.Stock(YEARS, caught @ weight), biology, priors)
        return Simulated(model, truth.ssb[-1] / B0, -np.expm1(-rates))
    seen = {"fishery": caught, "survey": truth.numbers[:, 0] * ogive(ages, 1, 1)}
    series = tuple(
        ba.AgeSeries(
            name=name,
            kind="numbers",
            years=YEARS,
            bins=ages,
            values=values * rng.lognormal(0, 0.25, values.shape),
        )
        for name, values in seen.items()
    )
    schedules = {"weight": weight, "maturity": maturity, "M": M}
    stock = ba.AgeStock(
        years=YEARS, catch=series[0].values @ weight, ages=ages, schedules=schedules, series=series
    )
    options = {
        "recruitment": "beverton-holt",
        "initial": "unfished",
        "selectivity": {"fishery": "logistic"},
    }
    return Simulated(ba.CatchAtAge(stock, priors, **options), truth.ssb[-1] / B0, rates)


normal_about_zero = ba.priors.normal(mean=0, sd=0.05)


class Species(NamedTuple):
    """M, k, length at maturity, the share spawning, steepness and the SD of recruitment are from
    Table 1 of Punt et al. (2011), or stand in where it is illegible. All else is invented."""

    M: float
    k: float
    length_at_maturity: float
    spawning: float
    steepness: float
    recruitment_sd: float
    linf: float
    #: Each fleet's mean F, and the age at which it selects half.
    fleets: dict
    #: The sample size of each age composition, and the SD of the catch rate of the first fleet.
    samples: int
    cpue_sd: float | None


FLEETS = ["east summer", "east winter", "west", "west winter", "east line", "west line"]
E1, E2, W3, W4, L5, L6 = FLEETS
NINE = {
    "blue grenadier": Species(
        0.25,
        0.2219,
        70,
        0.77,
        0.9,
        1.0,
        105,
        {W3: (0.05, 2.5), W4: (0.12, 5), E1: (0.02, 2.5)},
        100,
        0.15,
    ),
    "eastern gemfish": Species(
        0.4, 0.212, 65, 1, 0.5, 0.6, 105, {E2: (0.25, 4), E1: (0.04, 3), L5: (0.01, 4)}, 80, 0.1
    ),
    "eastern ling": Species(
        0.23,
        0.135,
        71.2,
        1,
        0.75,
        0.75,
        125,
        {E1: (0.08, 3.5), E2: (0.03, 3.5), L5: (0.04, 6)},
        40,
        0.2,
    ),
    "western ling": Species(
        0.23,
        0.135,
        71.2,
        1,
        0.75,
        0.75,
        125,
        {W3: (0.07, 3.7), W4: (0.02, 3.7), L6: (0.03, 6)},
        40,
        0.2,
    ),
    "silver warehou": Species(
        0.25, 0.372, 36.6, 1, 0.75, 0.6, 52, {W3: (0.12, 3), E1: (0.04, 3), E2: (0.02, 3)}, 40, 0.2
    ),
    "mirror dory": Species(
        0.3, 0.2, 18.6, 1, 0.75, 0.6, 55, {E2: (0.16, 3), E1: (0.04, 3)}, 0, 0.3
    ),
    "ocean perch": Species(
        0.12, 0.07, 30.7, 1, 0.75, 0.6, 55, {E1: (0.12, 9), E2: (0.02, 9)}, 0, None
    ),
    "king dory": Species(0.1, 0.1, 37.1, 1, 0.75, 0.6, 55, {W3: (0.06, 8), E1: (0.01, 8)}, 0, None),
    "western gemfish": Species(
        0.4, 0.19, 60.2, 1, 0.75, 0.6, 105, {W3: (0.2, 3.5), W4: (0.03, 3.5)}, 0, 0.3
    ),
}
_GROUPS = [
    (E1, ["eastern ling", "ocean perch"], [1992, 2007]),
    (E2, ["eastern gemfish", "mirror dory"], [1977, 1998]),
    (
        W3,
        ["blue grenadier", "silver warehou", "king dory", "western gemfish", "western ling"],
        [1992, 2007],
    ),
]


def _one_of_nine(rng, species, efforts):
    """Return a stock's tables and assessment file, and its true depletion."""
    ages = np.arange(1, 26 if species.M < 0.2 else 13)
    length = species.linf * (1 - np.exp(-species.k * (ages + 1.0)))
    weight = (1e-5 * length**3).round(4)
    maturity = ogive(length, species.length_at_maturity, 0.1 * species.length_at_maturity).round(3)
    shape, fleets = (YEARS.size, 1, ages.size), list(species.fleets)
    F = np.array(
        [_following(rng, efforts[name], level) for name, (level, _) in species.fleets.items()]
    )
    curves = np.array(
        [ogive(ages, midpoint, 0.3 * midpoint) for _, midpoint in species.fleets.values()]
    )
    first, fecundity = 2000 * unfished(species.M, ages.size), weight * maturity * species.spawning
    strengths = rng.lognormal(-(species.recruitment_sd**2) / 2, species.recruitment_sd, YEARS.size)
    recruits = beverton_holt(2000, first[0] @ fecundity, species.steepness, strengths)
    killing = np.broadcast_to(curves[:, None, None], (len(fleets), *shape))
    truth = population(
        first, recruits, np.full(shape, species.M), -np.expm1(-F), killing, fecundity, pope=True
    )
    caught = truth.exposed[:, :, 0] * curves[:, None]
    catch = pd.DataFrame(dict(zip(fleets, (caught @ weight).round(1), strict=True)), index=YEARS)
    tables = {"catch": catch.rename_axis("year").reset_index()}
    priors = {"steepness": species.steepness, "recruitment_sd": species.recruitment_sd}
    file = {"model": "sra", "units": "t", "description": "Simulated data, not a real stock."}
    file |= {"data": {"catch": "catch.csv"}, "options": {}, "priors": priors}
    if species.cpue_sd:
        rate = truth.numbers[:, 0] * np.exp(-(species.M + truth.F[:, 0]) / 2) @ (curves[0] * weight)
        rate = rate / rate.mean() * rng.lognormal(0, species.cpue_sd, YEARS.size)
        tables["indices"] = pd.DataFrame({"year": YEARS, fleets[0]: rate.round(3)})[9:]
        file["data"] |= {"indices": "indices.csv", "index_timing": 0.5}
    at_age = pd.DataFrame({"age": ages, "weight": weight, "maturity": maturity, "M": species.M})
    if not species.samples:
        # It has no upper bound, since good recruitment can carry a stock above B0.
        priors["depletion"] = ba.priors.gamma(mean=0.65, sd=0.4).to_dict()
        tables["biology"] = at_age.assign(selectivity=curves[0].round(3))
        return (
            tables,
            file | {"biology": {"table": "biology.csv"}},
            truth.ssb / (first[0] @ fecundity),
        )
    rows = [
        [year, fleet, species.samples, *rng.multinomial(species.samples, row / row.sum())]
        for fleet, table in zip(fleets, caught, strict=True)
        for year, row in list(zip(YEARS, table, strict=True))[14 :: 1 if fleet == fleets[0] else 3]
    ]
    tables |= {
        "at_age": at_age,
        "age_compositions": pd.DataFrame(
            rows, columns=["year", "fleet", "sample_size", *map(str, ages)]
        ),
        "growth": pd.DataFrame([{"linf": species.linf, "k": species.k, "t0": -0.5, "cv": 0.08}]),
    }
    file["data"] |= {key: f"{key}.csv" for key in ("at_age", "age_compositions", "growth")}
    file["options"] = {
        "recruitment": "beverton-holt",
        "initial": "unfished",
        "catch_equation": "pope",
    }
    file["options"] |= {"spawning_fraction": species.spawning}
    if species.k == 0.135:  # both stocks of ling, whose lengths at selection can then be pooled
        file["options"]["selectivity"] = {fleets[0]: {"form": "logistic", "by": "length"}}
    return tables, file | {"model": "catch-at-age"}, truth.ssb / (first[0] @ fecundity)


def _write(folder, tables, file):
    folder.mkdir(parents=True, exist_ok=True)
    for key, table in tables.items():
        table.to_csv(folder / f"{key}.csv", index=False)
    (folder / "assessment.toml").write_text(tomli_w.dumps(file))


def write_one_of_nine(folder, name, seed):
    """Write a replicate of one stock, under efforts of its own, and return its true depletion."""
    rng = np.random.default_rng(seed)
    tables, file, truth = _one_of_nine(rng, NINE[name], {fleet: effort(rng) for fleet in FLEETS})
    _write(folder, tables, file)
    return truth


def write_nine_stocks(folder, seed=1):
    rng, truths, paths = np.random.default_rng(seed), {}, {}
    efforts = {fleet: effort(rng) for fleet in FLEETS}
    for name, species in NINE.items():
        tables, file, truths[name] = _one_of_nine(rng, species, efforts)
        own, paths[name] = folder / name.replace(" ", "-"), name.replace(" ", "-")
        _write(own, tables, {"name": name} | file)
        if name == "mirror dory":
            blind = file | {"name": name, "data": {"catch": "catch.csv"}}
            (own / "without-cpue.toml").write_text(tomli_w.dumps(blind))
    pd.DataFrame(truths, index=YEARS).round(3).to_csv(
        folder / "true_depletion.csv", index_label="year"
    )
    trends = [{"what": "f_trend", "fleet": f, "stocks": s, "years": y} for f, s, y in _GROUPS]
    fixed = [pool | {"form": "punt", "sd": 0.1414} for pool in trends]
    free = [{key: v for key, v in pool.items() if key != "years"} for pool in trends]
    blind = paths | {"mirror dory": "mirror-dory/without-cpue.toml"}
    ling = {
        "what": "selectivity",
        "stocks": ["eastern ling", "western ling"],
        "fleet": {"eastern ling": E1, "western ling": W3},
        "form": "punt",
        "sd": 2.0,
    }
    for stem, about, stocks, pools in [
        ("assessment", "Three trends in F are pooled, with estimated strength.", paths, free),
        ("scenario-1", "Scenario 1: no pools.", paths, []),
        ("scenario-2", "Scenario 2: the fixed penalty on three trends in F.", paths, fixed),
        ("scenario-3", "Scenario 3: no pools, and no catch rates for mirror dory.", blind, []),
        ("scenario-4", "Scenario 4: as 2, without catch rates for mirror dory.", blind, fixed),
        (
            "scenario-5",
            "Scenario 5: as 2, and a penalty on the selectivity of ling.",
            paths,
            [*fixed, ling],
        ),
    ]:
        text = "Simulated data in the design of Punt et al. (2011), whose own data are not public. "
        text += about
        file = {"name": "Simulated mixed fishery", "model": "multi-stock", "description": text}
        file |= {"stocks": stocks, "sampler": {"seed": 1}} | ({"pool": pools} if pools else {})
        (folder / f"{stem}.toml").write_text(tomli_w.dumps(file))


if __name__ == "__main__":
    write_nine_stocks(Path("models/simulated-nine-stocks"))
