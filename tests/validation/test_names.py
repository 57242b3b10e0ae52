"""Priors from a name, on species and genera that the model of traits has not seen."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayes_assess import InputWarning, priors
from bayes_assess.meta_analysis.trait_fit import fit_between, fit_traits
from bayes_assess.priors import LifeHistory
from bayes_assess.priors.taxonomy import lineage
from bayes_assess.priors.trait_model import TRAITS, read_trait_model
from bayes_assess.priors.traits import predicted
from benchmarks.names import left_out, records

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")]
FOLDS = 5


@cache
def table():
    """Return the records, with the genera dealt at random into folds."""
    frame = pd.DataFrame(records().paths, columns=["class", "order", "family", "genus", "species"])
    codes, genera = pd.factorize(frame.genus)
    frame["fold"] = (np.random.default_rng(1).permutation(genera.size) % FOLDS)[codes]
    return frame.join(pd.DataFrame(records().values, columns=TRAITS))


@cache
def between(fold):
    return fit_between(records().where(table().fold != fold))


@cache
def left_out_rows(trait, withheld, known=()):
    """Predict each record of a trait from a model whose covariances never saw its genus."""
    rows, everything = [], table()
    for species, own in everything.dropna(subset=[trait, *known]).groupby("species"):
        first = own.iloc[0]
        hidden = {
            "species": everything.species == species,
            "genus": everything.genus == first.genus,
            "trait": (everything.species == species) & everything[trait].notna(),
        }[withheld]
        model = fit_traits(records().where(~hidden), between(first.fold))
        others = everything[trait][~hidden].dropna()
        for _, row in own.iterrows():
            history = LifeHistory(taxon=species, **{name: np.exp(row[name]) for name in known})
            low, middle, high = np.log(
                predicted(history, model).prior(trait).quantile([0.05, 0.5, 0.95])
            )
            rows.append(
                {
                    "species": species,
                    "class": first["class"],
                    "weight": 1 / len(own),
                    "error": middle - row[trait],
                    "covered": low < row[trait] < high,
                    "constant": others.mean() - row[trait],
                }
            )
    return pd.DataFrame(rows)


def scores(rows):
    """Return coverage, RMSE, a constant's RMSE and their summary. Each species counts once."""
    cover, error, constant = (
        np.average(x, weights=rows.weight) for x in (rows.covered, rows.error**2, rows.constant**2)
    )
    error, constant = error**0.5, constant**0.5
    text = (
        f"{cover:.0%}; {error:.2f} (a constant: {constant:.2f}); {rows.species.nunique()} species"
    )
    return cover, error, constant, text


def test_assessed_species_are_placed(reference, record):
    names = pd.read_csv(reference / "data/assessed_stocks/stocks.csv").species.dropna().unique()
    placed = np.mean([{"family", "group"} <= lineage(name).keys() for name in names])
    record(f"Assessed species placed, of {names.size}", f"{placed:.1%}", "97%", placed >= 0.97)


def test_the_library_s_model_is_the_one_that_the_records_give(reference):
    shipped, refitted = read_trait_model(), fit_traits(records())
    np.testing.assert_allclose(shipped.between, refitted.between, atol=1e-3)
    np.testing.assert_allclose(np.vstack(shipped.means), np.vstack(refitted.means), atol=0.01)


@pytest.mark.parametrize("trait", ["M", "U_MSY"])
def test_intervals_cover_left_out_species(reference, record, trait):
    cover, error, constant, text = scores(left_out_rows(trait, "species"))
    record(
        f"{trait}, species left out: cover; RMSE",
        text,
        "85 to 95%; below the constant",
        0.85 <= cover <= 0.95 and error < constant,
    )
    record(f"{trait}, genus left out", scores(left_out_rows(trait, "genus"))[3])
    with_traits = left_out_rows(trait, "trait")
    record(f"{trait}, the species' other records kept", scores(with_traits)[3])
    if trait == "M":
        aged = left_out_rows(trait, "species", ("max_age",))
        record("M, species left out, the stock's max_age stated", scores(aged)[3])
    for label, rows in {
        "left out": left_out_rows(trait, "species"),
        "with their other records": with_traits,
    }.items():
        sharks = rows["class"] == "Chondrichthyan"
        groups = {
            "sharks and rays": sharks,
            "invertebrates": ~sharks & (rows["class"] != "Teleost"),
        }
        for group, chosen in groups.items():
            if chosen.any():
                record(f"{trait}, {group} {label}", scores(rows[chosen])[3])


def test_life_history_r_against_assessed_stocks(reference, record):
    traits = ["max_age", "linf", "k", "age_at_maturity"]
    teleosts = table()[table()["class"] == "Teleost"]
    species = np.exp(teleosts.groupby("species")[[*traits, "U_MSY"]].mean().dropna())
    truth = np.log(2 * species.U_MSY.to_numpy())

    def demographic(name, steepness):
        history = LifeHistory(taxon=name, steepness=steepness, **species.loc[name, traits])
        return priors.demographic_r(history, draws=1000).prior

    methods = {
        "`demographic_r`": lambda name: demographic(name, None),
        "`demographic_r` with the taxon's steepness": lambda name: demographic(
            name, priors.library("steepness", name)
        ),
        "r from the name, its stocks left out": lambda name: left_out(name, "r"),
    }
    constant = np.std(truth) * truth.size / (truth.size - 1)
    record(
        f"ln 2·U_MSY of {truth.size} teleosts with traits: RMSE of a constant", f"{constant:.2f}"
    )
    for label, method in methods.items():
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            ends = [method(name).quantile([0.05, 0.5, 0.95]) for name in species.index]
        low, middle, high = np.log(ends).T
        error = middle - truth
        record(
            f"{label}: cover; RMSE; bias; rank correlation",
            f"{np.mean((low < truth) & (truth < high)):.0%}; {np.sqrt(np.mean(error**2)):.2f}; "
            f"{error.mean():+.2f}; {stats.spearmanr(middle, truth)[0]:.2f}",
        )


def test_r_and_shape_rebuilds_orange_roughy_too_fast(reference, record):
    given = pd.read_csv(reference / "data/sra/orange_roughy_haddon_biology.csv", index_col=0).value
    traits = {"M": "M", "k": "K", "t0": "t0", "weight_b": "Wab", "steepness": "steep"}
    traits |= {"age_at_maturity": "M50a", "maturity_width": "deltaM"}
    result = priors.r_and_shape(
        LifeHistory(**{t: given[key] for t, key in traits.items()}), draws=100
    )
    r, shape = result.draws[0]
    age = np.arange(1, 400)
    mature = 1 / (1 + 19 ** ((given.M50a - age) / given.deltaM))
    spawning = mature * (1 - np.exp(-given.K * (age - given.t0))) ** given.Wab
    spawning /= spawning @ np.exp(-given.M * (age - 1))
    alpha = 4 * given.steep / (1 - given.steep)

    def next_year(numbers):
        depletion = numbers @ spawning
        survivors = numbers * np.exp(-given.M)
        return np.r_[alpha * depletion / (1 + (alpha - 1) * depletion), survivors[:-1]]

    # Fished until it is in equilibrium, and then left alone.
    def fished(F):
        alive = np.exp(-np.r_[0, np.cumsum(given.M + F * mature[:-1])])
        return alive * (alpha - 1 / (alive @ spawning)) / (alpha - 1)

    for start in (0.1, 0.2):
        states = map(fished, np.linspace(0, 0.2, 2001))
        numbers = min(states, key=lambda state, start=start: abs(state @ spawning - start))
        by_age, by_biomass, biomass = 0, 0, start
        while numbers @ spawning < 0.4:
            numbers, by_age = next_year(numbers), by_age + 1
        while biomass < 0.4:
            biomass += r / (shape - 1) * biomass * (1 - biomass ** (shape - 1))
            by_biomass += 1
        record(
            f"Orange roughy, years from {start:.0%} to 40% of unfished: `r_and_shape`; by age",
            f"{by_biomass}; {by_age}",
        )
    assert "rebuilds a depleted stock too fast" in result.source
