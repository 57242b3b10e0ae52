"""Simulated age-structured stocks with a known truth, from a plain NumPy model.

``python -m tests.simulated_age_stocks`` writes the tables of the simulated examples in models/.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_assess import priors
from bayes_assess.biology import Biology
from bayes_assess.data.stock import Index, Stock
from bayes_assess.models.sra.model import SRA

# Chatham Rise orange roughy, from Doonan, Fu & Dunn (2015), section 2.4. Weight is in kg.
ROUGHY = Biology.from_parameters(
    max_age=120,
    linf=37.63,
    k=0.065,
    t0=-0.5,
    weight_a=9.21e-5,
    weight_b=2.71,
    age_at_maturity=38,
    maturity_width=4.56,
)
ROCKFISH = Biology.from_parameters(max_age=40, k=0.12, t0=-1, age_at_maturity=8, maturity_width=3)


class Truth(NamedTuple):
    catch: np.ndarray
    #: At the start of each year, and of the year after the last.
    ssb: np.ndarray
    #: The largest share of the mature fish that was caught in a year.
    highest_rate: float


def year_classes(rng, size, sd, autocorrelation):
    logs = [rng.normal(0, sd)]
    for _ in range(size - 1):
        logs.append(rng.normal(autocorrelation * logs[-1], sd * np.sqrt(1 - autocorrelation**2)))
    return np.exp(np.array(logs) - sd**2 / 2)


def run(biology, B0, M, steepness, strength, *, rates=None, catch=None):
    """Fish the mature stock at mid-year, at given harvest rates or for given catches."""
    ages, selectivity = biology.age.size, biology.maturity / biology.maturity.max()
    fecundity = biology.weight * biology.maturity
    numbers = np.exp(-M * np.arange(ages))
    numbers[-1] /= 1 - np.exp(-M)
    R0 = B0 / (numbers @ fecundity)
    numbers *= R0 * np.r_[strength[: ages - 1][::-1], 1]
    ssb, taken, highest = [numbers @ fecundity], [], 0.0
    for t, multiplier in enumerate(strength[ages - 1 :]):
        exploitable = np.exp(-M / 2) * (numbers * selectivity) @ biology.weight
        rate = catch[t] / exploitable if rates is None else rates[t]
        highest = max(highest, rate)
        taken.append(rate * exploitable)
        left = numbers * np.exp(-M) * (1 - min(rate, 0.999) * selectivity)
        share = ssb[-1] / B0
        recruits = R0 * 4 * steepness * share / (1 - steepness + (5 * steepness - 1) * share)
        numbers = np.r_[recruits * multiplier, left[:-2], left[-2:].sum()]
        ssb.append(numbers @ fecundity)
    return Truth(np.array(taken), np.array(ssb), highest)


def roughy():
    """Return the table and truth of a stock with B0 = 375,000 t, M = 0.045 and steepness 0.75."""
    rng, years = np.random.default_rng(1), np.arange(1980, 2020)
    rates = np.interp(years, [1980, 1990, 1995, 2005, 2010], [0.06, 0.25, 0.2, 0.2, 0.12])
    truth = run(ROUGHY, 375_000, 0.045, 0.75, year_classes(rng, 119 + 40, 0.6, 0.5), rates=rates)
    seen = truth.ssb[:-1] * rng.lognormal(0, [[0.2], [0.15]], (2, years.size))
    table = {
        "year": years,
        "catch": truth.catch.round(),
        "trawl": np.where((years >= 1984) & (years <= 1994), (0.3 * seen[0]).round(), np.nan),
        "acoustic": np.where((years >= 2002) & (years % 2 == 0), (0.8 * seen[1]).round(), np.nan),
    }
    return pd.DataFrame(table), truth


def rockfish(fishing=1.0):
    """Return the table and truth of a stock with B0 = 10,000 t, M = 0.1 and steepness 0.7."""
    rng, years = np.random.default_rng(2), np.arange(1970, 2020)
    rates = np.interp(years, [1970, 1990, 2000, 2010], [0.005, 0.11, 0.12, 0.07])
    rates *= fishing * rng.lognormal(0, 0.15, years.size)
    truth = run(ROCKFISH, 10_000, 0.1, 0.7, year_classes(rng, 39 + 50, 0.5, 0.4), rates=rates)
    cpue = truth.ssb[:-1] * rng.lognormal(0, 0.2, years.size) / 1000
    table = {
        "year": years,
        "catch": truth.catch.round(),
        "cpue": np.where(years >= 1985, cpue.round(2), np.nan),
    }
    return pd.DataFrame(table), truth


SHORT_LIVED = Biology.from_parameters(
    max_age=10, k=0.3, t0=-0.5, age_at_maturity=3, maturity_width=1
)
STUDY_PRIORS = {
    "B0": priors.lognormal(median=1000, log_sd=0.5),
    "M": priors.lognormal(median=0.25, log_sd=0.31),
    "steepness": priors.library("steepness/shertzer-conn2012"),
    "q": priors.lognormal(median=0.01, log_sd=1),
    "obs_sd": priors.lognormal(median=0.2, log_sd=0.3),
}


def stock_from_the_priors(seed):
    """Return an SRA of 20 years whose truth is drawn from its priors, and its last depletion.

    Recruitment follows the curve exactly. Like the model, this rules out a stock that could not
    supply the catches.
    """
    rng, years = np.random.default_rng(seed), np.arange(2000, 2020)
    catch = np.interp(years, [2000, 2010, 2019], [40, 200, 120])
    while True:
        true = {name: float(prior.sample(1, rng)[0]) for name, prior in STUDY_PRIORS.items()}
        strength = np.ones(9 + years.size)
        truth = run(SHORT_LIVED, true["B0"], true["M"], true["steepness"], strength, catch=catch)
        if truth.highest_rate < 0.9:
            break
    values = true["q"] * truth.ssb[:-1] * rng.lognormal(0, true["obs_sd"], years.size)
    stock = Stock(years, catch, (Index("survey", years, values),))
    model = SRA(
        stock,
        SHORT_LIVED,
        STUDY_PRIORS,
        recruitment_error=False,
        index_biomass={"survey": "spawning"},
    )
    return model, truth.ssb[-2] / true["B0"]


def example_tables():
    """Return the text of each example's table, by its path in models/."""
    fish = rockfish()[0]
    tables = {
        "simulated-roughy/data.csv": roughy()[0],
        "simulated-rockfish/data.csv": fish,
        "simulated-rockfish-catch-only/catch.csv": fish[["year", "catch"]],
        "simulated-rockfish-db-sra/catch.csv": fish[["year", "catch"]],
    }
    return {
        name: table.to_csv(index=False, float_format="%g", lineterminator="\n")
        for name, table in tables.items()
    }


if __name__ == "__main__":
    for name, text in example_tables().items():
        path = Path(__file__).parents[1] / "models" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
