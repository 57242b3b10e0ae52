"""Priors from a name: how fast they come, and what they are for a species that is left out."""

import subprocess
import sys
import warnings
from collections.abc import Iterator
from functools import cache

import numpy as np

from bayes_assess import InputWarning, Prior
from bayes_assess.files import shipped
from bayes_assess.meta_analysis.trait_fit import fit_traits
from bayes_assess.meta_analysis.trait_records import Records, read_records
from bayes_assess.priors import LifeHistory
from bayes_assess.priors.taxonomy import lineage
from bayes_assess.priors.trait_model import TRAITS, TraitModel, read_trait_model
from bayes_assess.priors.traits import predicted
from benchmarks.harness import reference
from benchmarks.tables import Row

_FIRST_LOOK_UP = """
import time
from bayes_assess import priors
start = time.process_time()
priors.library("r", "Sebastes ruberrimus")
print(time.process_time() - start)
"""


@cache
def records() -> Records:
    """Return what the library's model of traits was fitted to."""
    data = reference() / "data"
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return read_records(
            [data / "traits/beukhof2019.csv", shipped("priors") / "_invertebrate_lifespans.csv"],
            [data / "mortality/then2015.csv"],
            data / "assessed_stocks/stocks.csv",
            data / "assessed_stocks/timeseries.csv",
        )


def left_out(species: str, quantity: str) -> Prior:
    """Return the library's prior with all the assessed stocks of a species withheld.

    The species keeps its traits from other sources. The covariances between traits are the
    library's, which one species among all those assessed hardly moves.
    """
    model = _without_stocks_of(lineage(species).get("species", ""))
    return predicted(LifeHistory(taxon=species), model).prior(quantity)


@cache
def _assessed() -> np.ndarray:
    """Return the species of each record that is an assessed stock's."""
    is_stock = np.isfinite(records().values[:, TRAITS.index("U_MSY")])
    return np.where(is_stock, [path[-1] for path in records().paths], "none")


def _without_stocks_of(species: str) -> TraitModel:
    model, keep = read_trait_model(), _assessed() != species
    return (
        model
        if keep.all()
        else fit_traits(records().where(keep), model.between, source=model.source)
    )


def main() -> Iterator[Row]:
    command = [sys.executable, "-c", _FIRST_LOOK_UP]
    seconds = min(float(subprocess.check_output(command)) for _ in range(3))
    yield Row("The first prior from a name, CPU time", f"{seconds:.2f} s", "0.3 s", seconds < 0.3)
