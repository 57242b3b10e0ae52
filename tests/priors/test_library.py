"""The library's entries, its look-up and its file format."""

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from bayes_assess import InputError, InputWarning, priors
from bayes_assess.priors import catalogue, library, precautionary
from bayes_assess.priors.scales import as_ricker

# A file as the first release reads it. Every later release must read it too.
FORMAT_1 = """
format = 1
quantity = "steepness"
source = "Simulated stocks"
seen_in = "This test"
note = "A caveat."
command = "none"
priority = 1
automatic = true
not_for = "chondrichthyan"
between_stock_sd = 0.5

[[entry]]
taxon = "Gadidae"
stocks = 3
prior = { dist = "beta", mean = 0.5, sd = 0.1, support = [0.2, 1] }

[[entry]]
taxon = "Ficta nova"
median = 0.6

[[entry]]
name = "slow"
automatic = false
note = "By name only."
median = 0.4
p20 = 0.3
p80 = 0.55
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "ours.toml").write_text(FORMAT_1)
    return tmp_path


def moments(prior):
    values = prior.quantile((np.arange(20_000) + 0.5) / 20_000)
    return values.mean(), values.std()


def test_every_entry_has_a_source_and_a_spread():
    table = catalogue()
    assert table.name.is_unique
    assert (table.source.str.len() > 10).all()
    assert (table["q97.5"] - table["q2.5"] > 0.05).all()


def test_published_values():
    assert moments(library("steepness/rockfish")) == pytest.approx((0.72, 0.158), abs=1e-3)
    assert moments(library("steepness/flatfish")) == pytest.approx((0.80, 0.09), abs=1e-3)
    assert library("steepness").quantile([0.025, 0.975]) == pytest.approx([0.42, 0.96], abs=5e-3)
    herrings = library("steepness", "Clupeidae").quantile([0.2, 0.5, 0.8])
    assert herrings == pytest.approx([0.49, 0.71, 0.86], abs=0.015)
    assert moments(library("recruitment_sd", "Gadus")) == pytest.approx((0.748, 0.293), abs=1e-3)
    assert library("FMSY_over_M", "Raja clavata").quantile(0.5) == pytest.approx(0.41)
    assert library("r/resilience/very-low").bounds == (0.015, 0.1)


@pytest.mark.parametrize(
    ("taxon", "answer"),
    [
        ("Gadus morhua", "the species Gadus morhua"),
        ("  ｇadus  MORHUA. ", "the species Gadus morhua"),
        ("Solea vulgaris", "the species Solea solea"),
        ("Sebastes alutus", "the genus Sebastes"),
        ("Trisopterus esmarkii", "the family Gadidae"),
        ({"species": "Gadiculus argenteus", "family": "Gadidae"}, "the family Gadidae"),
        ("Scophthalmus maximus", "the order Pleuronectiformes"),
        ("Hoplostethus atlanticus", "for all fishes"),
        ("Salmonidae", "for all fishes"),
    ],
)
def test_look_up_falls_back_and_says_which_level_answered(taxon, answer):
    assert answer in library("steepness", taxon).source


def test_a_modern_order_does_not_hide_the_traditional_one():
    tuna = {"family": "Scombridae", "order": "Scombriformes"}
    assert "order Perciformes" in library("recruitment_sd", tuna).source


def test_an_entry_without_a_spread_takes_that_between_stocks():
    prior = library("steepness", "Xiphias gladius")
    assert prior.quantile(0.5) == pytest.approx(0.88, abs=0.005)
    assert moments(prior)[1] > 0.05
    assert "No spread was published" in prior.source


@pytest.mark.parametrize(
    ("name", "taxon", "message"),
    [
        ("steepness/rockfsh", None, "Did you mean 'steepness/rockfish'"),
        ("steepness", "Gaddus morhua", "Did you mean 'Gadus'"),
        ("steepness", "cod", "atlantic cod.*scientific name"),
        ("steepness", "Squalus acanthias", "chondrichthyans"),
        ("steepness/rockfish", "Squalus acanthias", "chondrichthyans"),
        ("steepness", {"family": "Lamnidae", "order": "Perciformes"}, "does not belong"),
        ("steepness", {"familly": "Gadidae"}, "Did you mean 'family'"),
        ("steepness/myers1999", "Beryx splendens", "no entry for Beryx splendens"),
        ("FMSY_over_M", None, "Give a taxon"),
        ("r/resilience", "Gadus morhua", "r/resilience/low"),
    ],
)
def test_look_up_never_guesses(name, taxon, message):
    with pytest.raises(InputError, match=message):
        library(name, taxon)


def test_a_misspelt_family_beside_a_known_order_is_reported():
    with pytest.warns(InputWarning, match="Gadidae"):
        library("steepness", {"family": "Gaddidae", "order": "Gadiformes"})


def test_a_working_groups_folder_comes_first_at_each_level(folder):
    ours = library("steepness", "Trisopterus luscus", folders=folder)
    assert moments(ours) == pytest.approx((0.5, 0.1), abs=1e-3)
    assert "A caveat" in ours.source
    assert "Myers" in library("steepness", "Gadus morhua", folders=folder).source
    assert library("ours/slow", folders=[folder]).quantile(0.5) == pytest.approx(0.4, abs=0.01)
    high = library("steepness", "Ficta nova", folders=folder).quantile(0.8)
    assert high == pytest.approx(0.2 + 0.8 / (1 + np.exp(-0.5 * 0.8416)), abs=2e-3)


def test_two_equal_answers_are_refused(folder):
    (folder / "theirs.toml").write_text(FORMAT_1)
    with pytest.raises(InputError, match="both answer"):
        library("steepness", "Gadidae", folders=folder)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "later release"),
        ('source = "Simulated stocks"', "", "no source"),
        ("stocks = 3", "stoks = 3", "Did you mean 'stocks'"),
        ("median = 0.6", "median = 60", "entry 2"),
        (", support = [0.2, 1]", "", "goes beyond"),
        ("Ficta nova", "Gadidae", "no other entry"),
        ("p80 = 0.55", "p80 = 0.35", "must rise"),
    ],
)
def test_a_faulty_file_is_named_with_its_fault(folder, old, new, message):
    (folder / "ours.toml").write_text(FORMAT_1.replace(old, new))
    with pytest.raises(InputError, match=f"ours.toml.*{message}"):
        catalogue(folders=folder)


values = st.recursive(
    st.floats(-1, 2) | st.integers(-1, 3) | st.booleans() | st.sampled_from(["", "beta", "all"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["dist", "mean", "sd", "support"]), inner, max_size=4)
    ),
    max_leaves=5,
)
keys = st.sampled_from(["name", "taxon", "stocks", "prior", "median", "p20", "p80", "automatic"])


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.lists(st.dictionaries(keys, values, max_size=3) | values, max_size=2))
def test_any_entries_give_a_spread_or_a_message(tmp_path_factory, entries):
    folder = tmp_path_factory.mktemp("library")
    content = {"format": 1, "quantity": "M", "source": "s", "between_stock_sd": 0.4}
    (folder / "x.toml").write_text(tomli_w.dumps(content | {"entry": entries}))
    try:
        table = catalogue("x", folders=folder)
    except InputError:
        return
    assert (table["q97.5"] > table["q2.5"]).all()


@pytest.mark.parametrize(
    "prior",
    [
        library("steepness"),
        library("steepness/rockfish"),
        library("r/resilience/low"),
        priors.lognormal(median=0.1, log_sd=0.4),
        priors.normal(mean=0.7, sd=0.15, lower=0.2, upper=1),
        priors.uniform(lower=0.2, upper=1),
    ],
    ids=str,
)
def test_the_precautionary_tilt_is_the_lower_of_two_stocks(prior):
    lower = prior.sample((100_000, 2), seed=1).min(axis=1)
    tilted = precautionary(prior)
    levels = np.linspace(0.05, 0.95, 10)
    np.testing.assert_allclose(tilted.cdf(np.quantile(lower, levels)), levels, atol=0.02)
    assert tilted.bounds == prior.bounds
    assert "Edwards" in tilted.source


def test_steepness_passes_to_ricker_through_the_slope_at_the_origin():
    prior = library("steepness/flatfish")
    h = prior.quantile(0.5)
    assert as_ricker(prior).quantile(0.5) == pytest.approx(0.2 * (4 * h / (1 - h)) ** 0.8, rel=0.03)
