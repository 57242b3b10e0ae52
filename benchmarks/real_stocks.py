"""The real stocks on which convergence is measured, as models at their default settings."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

import bayes_assess as ba
from bayes_assess.meta_analysis.status_tables import BMSY_OVER_BTRIGGER
from benchmarks.harness import reference
from tests.validation import age_cases

CATCH_ONLY = {"depletion": ba.priors.beta(alpha=2, beta=2)}
VARIANTS = {
    "default": {},
    "Beverton-Holt": {"recruitment": "beverton-holt"},
    "Ricker": {"recruitment": "ricker"},
    "process error": {"process_error": True},
}
_ICES_SPECIES = {
    "Cod": "Gadus morhua",
    "Had": "Melanogrammus aeglefinus",
    "Ple": "Pleuronectes platessa",
    "Sol": "Solea solea",
    "Whg": "Merlangius merlangus",
}
_TRAITS = ["max_age", "k", "age_at_maturity"]


def is_set_aside(name: str) -> bool:
    """A third of the stocks, which took no part in choosing the samplers' designs or settings."""
    return hashlib.sha256(name.encode()).digest()[0] % 3 == 0


@cache
def table(name: str) -> pd.DataFrame:
    return pd.read_csv(reference() / "data" / name)


def surveyed() -> Iterator[ba.Stock]:
    """The ICES stocks. A survey from before the catches cannot be used."""
    indices = table("ices_surveyed_stocks/indices.csv")
    for name, catch in table("ices_surveyed_stocks/catch.csv").dropna().groupby("stock"):
        first, last = catch["year"].min(), catch["year"].max() + 1
        rows = indices[(indices["stock"] == name) & indices["year"].between(first, last)]
        series = [
            ba.Index(index, own["year"], own["value"], timing=(own["time"] % 1).median())
            for index, own in rows[rows["value"] > 0].groupby("index")
        ]
        yield ba.Stock(catch["year"], catch["catch"], tuple(series), name=name)


def assessed(test: str, with_index: bool) -> Iterator[ba.Stock]:
    """Those that the column `test` marks, over their last unbroken run of 20 or more catches.

    It ends with the last year that has a status.
    """
    stocks, series = table("assessed_stocks/stocks.csv"), table("assessed_stocks/timeseries.csv")
    for name, rows in series[series["stock"].isin(stocks["stock"][stocks[test]])].groupby("stock"):
        rows = rows.dropna(subset="catch")
        runs = rows.groupby(rows["year"] - np.arange(len(rows)))
        rows = [run for _, run in runs if len(run) >= 20][-1]
        rows = rows[rows["year"] <= stocks.set_index("stock")["status_year"][name]]
        indices = [
            ba.Index(kind, rows["year"][seen], rows[kind][seen])
            for kind in ("survey", "cpue")
            if with_index and (seen := rows[kind] > 0).sum() >= 3
        ]
        yield ba.Stock(rows["year"], rows["catch"], tuple(indices), name=name)


class Case(NamedTuple):
    """A stock, and its B/B_MSY in the last catch year according to its full assessment."""

    stock: ba.Stock
    species: str
    region: str | None
    status: float
    #: B_MSY over the reference point that the assessment reports against.
    factor: float = 1.0
    MSY: float = np.nan
    U_over_UMSY: float = np.nan


def ices_status() -> pd.DataFrame:
    return table("ices_surveyed_stocks/status_by_method.csv").dropna(subset="B_BMSY")


@cache
def cases(kind: str) -> list[Case]:
    """Those with "catch" alone, with a real "index", or with "ices" surveys."""
    if kind == "ices":
        status = ices_status().query("method == 'ICES'").set_index(["stock", "year"])["B_BMSY"]
        return [
            Case(stock, _ICES_SPECIES[stock.name[:3]], "European Union", status[key])
            for stock in surveyed()
            if (key := (stock.name, stock.years[-1])) in status
        ]
    known = table("assessed_stocks/stocks.csv").set_index("stock")
    rates = table("assessed_stocks/timeseries.csv").set_index(["stock", "year"])["U_over_UMSY"]
    return [
        Case(stock, row.species, row.region, row.last_B_over_BMSY / factor, factor, row.MSY, U)
        for stock in assessed(f"{kind}_test", kind == "index")
        for row in [known.loc[stock.name]]
        for factor in [BMSY_OVER_BTRIGGER if row.ices_region else 1.0]
        for U in [rates[stock.name, stock.years[-1]]]
    ]


def with_life_history(stock: ba.Stock) -> ba.SRA | None:
    """Return an SRA from the traits of its species, genus or family, if it is a known fish."""
    taxon = table("assessed_stocks/stocks.csv").set_index("stock").loc[stock.name]
    known, traits = table("traits/beukhof2019.csv"), pd.Series(np.nan, _TRAITS)
    for rank in ("species", "genus", "family"):
        traits = traits.fillna(known.loc[known[rank] == taxon[rank], _TRAITS].median())
    if traits.isna().any():
        return None
    oldest, k, maturity = traits
    biology = ba.Biology.from_parameters(
        max_age=int(np.clip(oldest, maturity + 3, 60)), k=k, age_at_maturity=max(maturity, 1),
        maturity_width=maturity / 3,
    )  # fmt: skip
    priors = {"M": ba.priors.lognormal(median=5.4 / oldest, log_sd=0.31)}
    return ba.SRA(stock, biology, priors if stock.indices else priors | CATCH_ONLY)


def sra() -> Iterator[ba.SRA]:
    """Twenty stocks with an index, fitted with and without it, and twenty more from catch alone."""
    indexed = _spaced(filter(None, map(with_life_history, assessed("index_test", True))))
    yield from indexed
    alone = list(filter(None, map(with_life_history, assessed("catch_test", False))))
    names = {model.name for model in indexed}
    yield from (model for model in alone if model.name in names)
    yield from _spaced(model for model in alone if model.name not in names)


def with_biology() -> list[tuple[Case, ba.SRA]]:
    """Forty of the catch-only cases that have an SRA."""
    pairs = ((case, with_life_history(case.stock)) for case in cases("catch"))
    return _spaced((pair for pair in pairs if pair[1]), 40)


def _spaced(items: Iterable, count: int = 20) -> list:
    every = list(items)
    return [every[i * len(every) // count] for i in range(count)]


def catch_at_age() -> Iterator[tuple[str, ba.CatchAtAge]]:
    """Each working group's files, with each of `VARIANTS`."""
    for name in age_cases.FOLDERS:
        ((kind, path),) = age_cases.data_section(reference(), name).items()
        stock = replace(getattr(ba, f"read_{kind}")(path), name=name)
        for variant, options in VARIANTS.items():
            yield variant, ba.CatchAtAge(stock, **options)
