"""The model of traits, against dense Gaussian algebra and simulated truth, and its priors."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from bayes_assess import InputError, InputWarning, priors
from bayes_assess.cli.prior import app
from bayes_assess.meta_analysis.trait_fit import fit_between, fit_traits
from bayes_assess.meta_analysis.trait_records import Records, read_records
from bayes_assess.priors import LifeHistory, library, lognormal, predict_traits
from bayes_assess.priors.lookup import all_entries
from bayes_assess.priors.name_tables import main_fishes
from bayes_assess.priors.recipes import Recipes
from bayes_assess.priors.trait_model import QUANTITIES, TRAITS, read_trait_model
from bayes_assess.priors.trait_tree import LEVELS

pytestmark = pytest.mark.filterwarnings("error::bayes_assess.InputWarning")
RANKS = LEVELS[:-1]


def median(prior):
    return float(prior.quantile(0.5))


def random_paths(rng, size, branches):
    digits = ["".join(map(str, row)) for row in rng.integers(branches, size=(size, len(RANKS)))]
    return [tuple(f"t{code[: depth + 1]}" for depth in range(len(RANKS))) for code in digits]


def simulate(rng, paths, between, missing):
    effects = {}
    for i, path in enumerate(paths):
        for depth, name in enumerate([*path, i]):
            effects.setdefault(name, np.linalg.cholesky(between[depth]) @ rng.normal(size=7))
    values = np.array([sum(effects[name] for name in [*path, i]) for i, path in enumerate(paths)])
    return Records(paths, np.where(rng.random(values.shape) < missing, np.nan, values))


@settings(max_examples=10, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 1000))
def test_a_saved_model_predicts_as_the_dense_multivariate_normal_does(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    roots = rng.normal(size=(len(LEVELS), 7, 12)) / 8
    between = roots @ roots.swapaxes(1, 2)
    *paths, new = random_paths(rng, 26, 2)
    records = simulate(rng, paths, between, missing=0.4)

    def shared(a, b):
        return 100 * np.eye(7) + sum(between[d] for d in range(5) if a[d] == b[d])

    joint = np.block([[shared(a, b) for b in [*paths, new]] for a in [*paths, new]])
    joint += np.kron(np.eye(26), between[-1])
    seen = np.flatnonzero(np.isfinite(records.values))
    slopes = np.linalg.solve(joint[np.ix_(seen, seen)], joint[seen, -7:]).T
    file = tmp_path_factory.mktemp("traits") / "model.toml"
    fit_traits(records, between).save(file)
    mean, covariance = read_trait_model(file).predict(dict(zip(RANKS, new, strict=True)))
    np.testing.assert_allclose(mean, slopes @ records.values.ravel()[seen], atol=0.0051)
    np.testing.assert_allclose(covariance, joint[-7:, -7:] - slopes @ joint[seen, -7:], atol=1e-4)


def test_simulated_covariances_are_recovered():
    rng = np.random.default_rng(1)
    sign = np.array([1, 1, 1, 1, -1, -1, -1])
    shape = 0.6 * np.outer(sign, sign) + 0.4 * np.eye(7)
    between = np.array([*(sd**2 * shape for sd in (0.4, 0.4, 0.3, 0.5, 0.3)), 0.04 * np.eye(7)])
    found = fit_between(simulate(rng, random_paths(rng, 1200, 4), between, missing=0.3))
    np.testing.assert_allclose(found[3], between[3], atol=0.06)
    np.testing.assert_allclose(found[4], between[4], atol=0.025)
    np.testing.assert_allclose(found[5], between[5], atol=0.01)


def test_r_is_twice_U_MSY_and_both_are_bounded():
    for taxon in (None, "Illex argentinus"):
        U, r = library("U_MSY", taxon), library("r", taxon)
        assert r.quantile([0.05, 0.95]) == pytest.approx(2 * U.quantile([0.05, 0.95]), rel=1e-4)
        assert (U.upper, r.upper) == (1, 2)
        assert "r = 2·U_MSY" in r.source


def test_slow_animals_rank_below_fast_ones():
    names = ["orange roughy", "Gadus morhua", "Engraulis encrasicolus"]
    for quantity in ("r", "M"):
        assert np.all(np.diff([median(library(quantity, name)) for name in names]) > 0)
    with pytest.warns(InputWarning, match="in fishes"):
        assert median(library("M", "geoduck")) < 0.1 < 2 < median(library("M", "Loligo"))


def test_the_prior_says_what_it_rests_on():
    assert "Its own records: max_age" in library("M", "Sebastes ruberrimus").source
    unknown = library("r", "Sebastes novus")
    assert "falls back on the genus Sebastes" in unknown.source
    assert "Sebastes alutus" in unknown.source
    assert unknown.arguments == library("r", "Sebastes spp").arguments
    relatives = predict_traits("Gadus morhua").relatives
    assert relatives[["species", "shares"]].iloc[0].tolist() == ["Gadus morhua", "species"]
    with pytest.warns(InputWarning, match="Did you mean 'Sebastes ruberrimus'"):
        library("r", "Sebastes ruberimus")


def test_known_traits_update_the_others_as_selecting_draws_does():
    mean, covariance = read_trait_model().predict({"group": "Teleost", "genus": "Sebastes"})
    draws = np.random.default_rng(1).multivariate_normal(mean, covariance, 400_000)
    log_M = draws[np.abs(draws[:, 0] - np.log(80)) < 0.02, TRAITS.index("M")]

    def M(max_age):
        return predict_traits(LifeHistory(taxon="Sebastes", max_age=max_age)).prior("M").arguments

    assert M(80)["median"] == pytest.approx(np.exp(log_M.mean()), rel=0.03)
    assert M(80)["log_sd"] == pytest.approx(log_M.std(), rel=0.03)
    # To state what was predicted anyway changes nothing.
    assert M(library("max_age", "Sebastes")) == pytest.approx(
        library("M", "Sebastes").arguments, 0.01
    )
    with pytest.warns(InputWarning, match="far from"):
        M(1.5)


def test_an_invertebrate_gets_no_fish_s_growth():
    with pytest.raises(InputError, match="no record of linf"):
        library("linf", "Panopea generosa")
    with pytest.warns(InputWarning, match="cannot update"):
        sized = predict_traits(LifeHistory(taxon="Panopea generosa", max_length=20))
    assert sized.prior("r").arguments == library("r", "Panopea generosa").arguments
    assert "k" not in LifeHistory(taxon="Panopea generosa", max_length=20).sample(100)


def test_a_name_gives_a_life_history_and_a_biology():
    predicted = predict_traits(LifeHistory(taxon="Gadus morhua", k=lognormal(median=0.2, cv=0.1)))
    history, biology = predicted.life_history(), predicted.biology()
    assert (median(history.k), history.M) == (pytest.approx(0.2), predicted.prior("M"))
    expected = history.linf * (1 - np.exp(-0.2 * biology.age))
    np.testing.assert_allclose(biology.length, expected, rtol=0.02)
    assert predicted.correlation.loc["max_age", "M"] < -0.5
    assert predicted.table.set_index("quantity").stated.to_dict()["k"]


def test_a_working_groups_entries_come_before_predictions(tmp_path):
    (tmp_path / "ours.toml").write_text(
        'format = 1\nquantity = "M"\nsource = "Tagging"\nbetween_stock_sd = 0.2\n'
        '[[entry]]\ntaxon = "Gadidae"\nmedian = 0.3\n'
    )
    assert "Tagging" in library("M", "Gadus morhua", folders=tmp_path).source
    assert library("M", "Solea solea", folders=tmp_path) == library("M", "Solea solea")
    # Look-up passes over the library's own files for these quantities.
    assert not any(entry.taxon for entry in all_entries() if entry.quantity in QUANTITIES)


def test_a_file_asks_for_predictions(tmp_path):
    traits = {"taxon": "Sebastes", "max_age": 90}
    recipes = Recipes(tmp_path, traits=traits)
    assert recipes.resolve("r", {"library": "r"}) == library("r", "Sebastes")
    updated = recipes.resolve("r", {"life_history": "predict_traits"})
    assert updated == predict_traits(LifeHistory(**traits)).prior("r")


def test_life_history_r_follows_the_life_history_and_not_the_family_s_steepness():
    def r(taxon, **traits):
        return np.median(priors.demographic_r(LifeHistory(taxon=taxon, **traits), draws=500).draws)

    same = {"max_age": 18, "linf": 60, "k": 0.2, "age_at_maturity": 3}
    assert r("Sparidae", **same) == pytest.approx(r("Scombridae", **same), rel=0.15)
    roughy = r("Hoplostethus atlanticus", max_length=60, max_age=140)
    assert r("Scomberomorus commerson", max_length=240) > 3 * roughy


@pytest.mark.parametrize(
    "traits",
    [
        {"taxon": "Prionace glauca", "max_length": 400},
        {"taxon": "Rhincodon typus", "max_length": 2000, "max_age": 130},
        {"taxon": "Somniosus", "max_length": 640, "max_age": 392, "age_at_maturity": 156},
        {"taxon": "Arctica islandica", "max_age": 507, "max_length": 13},
        {"taxon": "Illex", "max_age": 1, "age_at_maturity": 1, "weight_a": 0.2, "weight_b": 1.9},
        {"taxon": "Cancer pagurus", "max_length": 28, "weight_a": 0.2, "weight_b": 3},
    ],
    ids=lambda traits: traits["taxon"],
)
def test_real_animals_are_admitted(traits):
    assert LifeHistory(**traits).sample(1000)["t0"].size >= 990


@pytest.mark.parametrize(("taxon", "mm"), [("Squalus", 1200), ("Homarus", 500), ("Pecten", 150)])
def test_their_lengths_in_mm_are_not(taxon, mm):
    with pytest.raises(InputError, match="not mm"):
        LifeHistory(taxon=taxon, max_length=mm)


def test_U_MSY_is_the_harvest_rate_over_its_ratio_and_never_F():
    stocks = pd.DataFrame({"stock": list("abc"), "species": "Gadus morhua"})
    series = pd.DataFrame(
        {"stock": list("aabc"), "U": [0.1, 0.4, None, 3], "F": 0.7, "U_over_UMSY": [0.5, 2, 1, 1]}
    )
    with pytest.warns(InputWarning, match="1 or more: c"):
        records = read_records([], stocks=stocks, series=series)
    assert np.exp(records.values[:, -1]) == pytest.approx([0.2])


def test_the_commands_refit_the_model_and_predict_from_it(tmp_path):
    rng = np.random.default_rng(1)
    genera = [name for name, rank in main_fishes().ranks.items() if rank == "genus"][:40]
    typical = np.array([20, 4, 60, 70, 0.2, 0.25, 0.1])
    table = pd.DataFrame(typical * rng.lognormal(0, 0.1, (40, 7)), columns=TRAITS)
    table.assign(species=[f"{genus} fictus" for genus in genera]).to_csv(tmp_path / "t.csv")
    out, run = str(tmp_path / "model.toml"), CliRunner().invoke
    fit = ["fit-traits", "--out", out, "--source", "Simulated"]
    assert "40 records" in run(app, [*fit, "--table", str(tmp_path / "t.csv")]).output
    refitted = predict_traits("Zeus faber", model=out).table.q50[:7]
    np.testing.assert_allclose(refitted, typical, rtol=0.1)
    assert "Simulated" in run(app, ["traits", "Zeus", "--known", "k=0.2", "--model", out]).output
    assert "look like mm" in str(run(app, [*fit, "--table-mm", str(tmp_path / "t.csv")]).exception)
    (tmp_path / "model.toml").write_text("format = 1")
    with pytest.raises(InputError, match="not a file written by"):
        predict_traits("Zeus faber", model=out)
