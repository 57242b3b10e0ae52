"""The fits behind the validation of SRA and DB-SRA."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayes_assess as ba
from bayes_assess.engine import compat
from bayes_assess.inference import nuts
from bayes_assess.inference.settings import Settings
from bayes_assess.priors import beta, lognormal
from tests import simulated_age_stocks as simulated


def haddon(reference: Path, name: str, M: float) -> ba.SRA:
    """One of Haddon's stocks, with library priors and Hamel & Cope's spread about his M."""
    table = pd.read_csv(reference / "data" / "sra" / f"{name}_catch_cpue.csv")
    stock = ba.Stock(
        table["year"],
        table["catch"],
        (ba.Index("cpue", table["year"], table["cpue"], table["se"]),),
    )
    biology = ba.Biology.from_table(reference / "data" / "sra" / f"{name}_at_age.csv")
    return ba.SRA(stock, biology, {"M": lognormal(median=M, log_sd=0.31)})


def cowcod(reference: Path, age_at_maturity: int) -> ba.DBSRA:
    """The inputs of the fishmethods example."""
    priors = {
        "M": lognormal(median=np.exp(-2.9), log_sd=0.4, lower=0.001, upper=1),
        "FMSY_over_M": lognormal(median=np.exp(-0.223), log_sd=0.2, lower=0.1, upper=2),
        "BMSY_over_K": beta(mean=0.4, sd=0.05, lower=0.05, upper=0.95),
        "depletion": beta(mean=0.4, sd=0.1, lower=0.01, upper=0.99, year=2009),
    }
    stock = ba.read_stock(reference / "data" / "sra" / "cowcod_catch.csv")
    return ba.DBSRA(stock, priors, age_at_maturity=age_at_maturity)


def depleted() -> ba.SRA:
    """The simulated rockfish, fished 3.7 times as hard, which leaves 5% of B0."""
    table = simulated.rockfish(fishing=3.7)[0]
    stock = ba.Stock(
        table["year"], table["catch"], (ba.Index("cpue", table["year"], table["cpue"]),)
    )
    return ba.SRA(stock, simulated.ROCKFISH, {"M": lognormal(median=0.1, log_sd=0.31)})


def replicate(seed: int, short: bool = True) -> dict:
    """Fit one stock whose truth is drawn from the priors, with short or default chains."""
    model, truth = simulated.stock_from_the_priors(seed)
    # As `fit`, without the prior and predictive draws that the study does not need.
    cut = {"draws": 700, "tune": 200, "target_accept": 0.9} if short else {}
    settings = Settings(seed=seed, cores=1, **cut)
    fit = ba.Fit(model, compat.to_idata(nuts.sample(model.build(), settings)), settings, {})
    low, high = np.quantile(fit.posterior["depletion"].sel(year=2019), [0.05, 0.95])
    checks = ba.check(fit).set_index("check")["value"]
    return {"truth": truth, "covered": low <= truth <= high, "converged": fit.converged, **checks}
