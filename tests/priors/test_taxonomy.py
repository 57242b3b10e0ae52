"""Placing a name, and which of the library's entries it may then be given."""

import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayes_assess import InputError, InputWarning
from bayes_assess.priors import library
from bayes_assess.priors.name_tables import all_taxa, english_names, main_fishes
from bayes_assess.priors.taxonomy import GROUPS, accepted, as_written, lineage


@pytest.mark.parametrize(
    ("name", "above"),
    [
        ("Oreochromis niloticus", "Cichlidae Perciformes Teleost"),
        ("Cyclopterus lumpus", "Cyclopteridae Scorpaeniformes Teleost"),
        ("Sphyraena barracuda", "Sphyraenidae Perciformes Teleost"),
        ("Isurus oxyrinchus", "Lamnidae Lamniformes Chondrichthyan"),
        ("Eptatretus stoutii", "Myxinidae Myxiniformes Agnathan"),
        ("Chionoecetes opilio", "Oregoniidae Decapoda Malacostraca Invertebrate"),
        ("Euphausia superba", "Euphausiidae Euphausiacea Malacostraca Invertebrate"),
        ("Dosidicus gigas", "Ommastrephidae Oegopsida Cephalopoda Invertebrate"),
        ("Patella vulgata", "Patellidae Gastropoda Invertebrate"),
    ],
)
def test_fished_animals_are_placed(name, above):
    assert list(lineage(name).values()) == [name, name.split()[0], *above.split()]


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("Theragra chalcogramma (Pallas, 1814)", "Gadus chalcogrammus"),
        ("Clupea harengus pallasi", "Clupea pallasii"),
        ("Clupea harengus membras", "Clupea harengus"),
        ("Litopenaeus vannamei Boone, 1931", "Penaeus vannamei"),
        ("Loligo pealeii", "Doryteuthis pealeii"),
        ("Sebastes (Sebastodes) ruberrimus", "Sebastes ruberrimus"),
        ("Gadus Linnaeus, 1758", "Gadus"),
        ("Sebastes sp.", "Sebastes spp"),
        ("Rajidae spp.", "Rajidae"),
        ("Orange  Roughy", "Hoplostethus atlanticus"),
        ("torpedo scad", "Megalaspis cordyla"),
    ],
)
def test_other_ways_to_write_a_name(written, name):
    assert lineage(written) == lineage(name)
    assert next(iter(lineage(name).values())) == name


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Homarrus gammarus", "'Homarus'"),
        ("orange roughie", "'orange roughy'"),
        ("cod", "'pacific cod'"),
    ],
)
def test_a_name_that_is_unknown_or_ambiguous_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        library("r", name)


def test_the_tables_are_whole():
    table = all_taxa()
    assert {table.above(name)[-1] for name in table.ranks} == set(GROUPS)
    assert all(table.ranks.get(name.split()[0]) == "genus" for name in english_names().values())
    for name in set(table.synonyms.values()):
        assert accepted(name) == name
        assert "group" in lineage(name)


def test_the_main_fishes_keep_their_places():
    assert all(lineage(name) == as_written(name) for name in main_fishes().ranks)


def test_a_fish_placed_by_hand_keeps_its_entry_and_is_told_of_a_nearer_one():
    with pytest.warns(InputWarning, match="myers1999/gadidae"):
        prior = library("steepness", {"species": "Gadiculus argenteus", "group": "teleost"})
    assert "for all fishes" in prior.source
    assert "family Gadidae" in library("steepness", "Gadiculus argenteus").source


@pytest.mark.parametrize("quantity", ["steepness", "recruitment_sd", "shape", "FMSY_over_M"])
@pytest.mark.parametrize("taxon", ["Homarus gammarus", "Bivalvia", "Petromyzon marinus"])
def test_entries_for_fishes_are_refused_for_other_animals(quantity, taxon):
    with pytest.raises(InputError, match="estimated from fishes"):
        library(quantity, taxon)


def test_a_named_entry_for_fishes_is_given_to_an_invertebrate_with_a_warning():
    with pytest.warns(InputWarning, match="bony fishes"):
        library("steepness/rockfish", "Homarus gammarus")


words = st.sampled_from(["Gadus", "Raja", "morhua", "spp.", "(", ")", ".", "L.", "cf.", "Decapoda"])
names = st.lists(words | st.text(max_size=4), max_size=4).map(" ".join)
ranks = st.sampled_from(["species", "genus", "family", "order", "class", "group"])


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(names | st.dictionaries(ranks, names | st.sampled_from(GROUPS), max_size=3))
def test_any_name_gives_a_prior_or_a_message(taxon):
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            prior = library("r", taxon)
    except InputError:
        return
    assert 0 < prior.quantile(0.5) < 2
