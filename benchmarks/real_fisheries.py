"""The 13 stocks of two real mixed fisheries, each with its own assessment."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

import bayes_assess as ba
from bayes_assess.priors import beta, lognormal
from benchmarks import real_stocks, status
from benchmarks.harness import reference

_NORTH_SEA = {
    "cod": "cod",
    "had": "haddock",
    "whg": "whiting",
    "pok": "saithe",
    "ple": "plaice",
    "sol": "sole",
    "tur": "turbot",
}
_SPECIES = {
    "cod": "Gadus morhua",
    "haddock": "Melanogrammus aeglefinus",
    "whiting": "Merlangius merlangus",
    "saithe": "Pollachius virens",
    "pollock": "Pollachius virens",
    "american plaice": "Hippoglossoides platessoides",
    "plaice": "Pleuronectes platessa",
    "sole": "Solea solea",
    "turbot": "Scophthalmus maximus",
    "white hake": "Urophycis tenuis",
    "yellowtail flounder": "Limanda ferruginea",
}
FAMILIES = ("Production with the preset", "Production", "SRA")
VAGUE = beta(alpha=2, beta=3)


class Assessed(NamedTuple):
    """`results` has `fbar` and `ssb` by year. `F_MSY` is in the terms of that `fbar`."""

    name: str
    stock: ba.Stock
    biology: ba.Biology
    results: pd.DataFrame
    F_MSY: float

    @property
    def species(self) -> str:
        return next(name for common, name in _SPECIES.items() if self.name.endswith(common))

    @property
    def donor(self) -> ba.Donor:
        F = self.results["fbar"].to_numpy()
        return ba.Donor(self.name, self.results.index.to_numpy(), F, None, F / self.F_MSY)


@cache
def fisheries() -> dict[str, list[Assessed]]:
    return {"North Sea": list(_north_sea()), "Gulf of Maine": list(_gulf_of_maine())}


def _north_sea() -> Iterator[Assessed]:
    """F_MSY is ICES's."""
    folder = reference() / "data/multi_stock/north_sea"
    annual, at_age = (
        pd.read_csv(folder / f"{name}.csv").query("1981 <= year <= 2020")
        for name in ("annual", "at_age")
    )
    agreed = pd.read_csv(reference() / "data/stock_recruit/ices_stocks.csv", index_col="stock")
    for code, table in annual.set_index("year").groupby("stock"):
        inputs = at_age[at_age.stock == code].groupby("age")[["stock_wt", "maturity", "m"]].mean()
        biology = ba.Biology(
            age=inputs.index,
            weight=inputs.stock_wt.values,
            maturity=(inputs.maturity * (inputs.index > 0)).values,
            M=inputs.m.values,
        )
        name = f"North Sea {_NORTH_SEA[code[:3]]}"
        stock = ba.Stock(table.index, table.catch.values, name=name)
        yield Assessed(name, stock, biology, table, agreed.fmsy[code])


def _gulf_of_maine() -> Iterator[Assessed]:
    """F_MSY is the region's usual proxy, F40%, here for a selectivity equal to maturity."""
    for folder in sorted((reference() / "data/multi_stock/gulf_of_maine").glob("*/")):
        read, name = ba.read_lowestoft(folder), f"Gulf of Maine {folder.name.replace('_', ' ')}"
        keys = ("weight", "maturity", "M")
        inputs = {key: read.schedules[key][:-1, 0].mean(axis=0) for key in keys}
        biology = ba.Biology(age=read.ages, **inputs)
        table = pd.read_csv(folder / "sam_results.csv", index_col="year").loc[read.years]
        proxy = float(biology.per_recruit().F_spr(0.4))
        yield Assessed(name, ba.Stock(read.years, read.catch, name=name), biology, table, proxy)


def stripped(known: Assessed, family: str) -> ba.Production | ba.SRA:
    """The same model for every stock. None starts unfished, and its r is from its biology.

    The preset has instead the priors of assessed stocks, fitted without the species.
    """
    if family == FAMILIES[0]:
        return status.preset(real_stocks.Case(known.stock, known.species, None, np.nan))
    if family == "SRA":
        start = lognormal(median=0.2, log_sd=0.7, upper=0.8)
        return ba.SRA(known.stock, known.biology, {"depletion": VAGUE, "initial_F": start})
    steepness = ba.priors.library("steepness").quantile(0.5)
    best = known.biology.per_recruit().msy(ba.biology.StockRecruit(steepness))
    r = lognormal(median=np.clip(2 * best["MSY"] / best["B_MSY"], 0, 1), log_sd=0.4, upper=2)
    priors = {"r": r, "depletion": VAGUE, "initial_depletion": VAGUE}
    return ba.Production(known.stock, priors | {"process_sd": lognormal(median=0.15, log_sd=0.3)})
