"""Marks for no value, odd headers and the timing of surveys."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import bayes_assess as ba
from tests.age_files import CAUGHT, SURVEY, WEIGHT, case, has_note, lowestoft, matrix, roles, survey

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")

YEARLY = np.outer([1, 1.1, 1.2, 1.3], WEIGHT)


def test_zero_stock_weights_are_gaps():
    with pytest.warns(ba.InputWarning, match="weight of zero at age 7-8 in 2010-2011, 2019-2020"):
        weight = ba.read_lowestoft(case(1)).schedules["weight"][:, 0]
    assert list(weight[[4, 5, 13, 14], 7]) == [3.863, 3.863, 3.784, 3.784]
    assert list(weight[[5, 14], 6]) == [3.153, 3.166]


@given(
    stem=st.sampled_from(["sw", "cw"]),
    mark=st.sampled_from(["0", "0.000", "-1", "-9", "-99", "-999", "NA"]),
    year=st.integers(1, 3),
    age=st.integers(0, 2),
)
def test_a_missing_weight_takes_the_year_before(tmp_path_factory, stem, mark, year, age):
    given, expected = YEARLY.copy(), YEARLY.copy()
    given[year, age], expected[year, age] = 77, YEARLY[year - 1, age]
    text = matrix(given).replace("77.0", mark)
    stock = ba.read_lowestoft(lowestoft(tmp_path_factory.mktemp("stock"), **{stem: text}))
    found = stock.schedules["weight"] if stem == "sw" else stock.weights["fishery"]
    assert_array_equal(found[:-1, 0], expected)


def test_recruits_may_weigh_nothing_in_every_year(tmp_path):
    stock = ba.read_lowestoft(lowestoft(tmp_path, sw=matrix(YEARLY * [0, 1, 1])))
    assert_array_equal(stock.schedules["weight"][:-1, 0], YEARLY * [0, 1, 1])
    assert not has_note(stock, "not sampled")


def test_zero_maturity_of_adults_and_a_year_of_zero_mortality_are_gaps(tmp_path):
    mature = [[0, 0.5, 1], [0, 0.6, 0], [0, 0, 0], [0, 0.7, 1.002]]
    dying = np.outer([0.2, 0.3, 0, 0.4], np.ones(3))
    stock = ba.read_lowestoft(lowestoft(tmp_path, mo=matrix(mature), nm=matrix(dying)))
    assert_array_equal(stock.schedules["maturity"][:-1, 0, 1], [0.5, 0.6, 0.6, 0.7])
    assert (stock.schedules["maturity"][:, 0, 2] == 1).all()
    assert_array_equal(stock.schedules["M"][:-1, 0, 0], [0.2, 0.3, 0.3, 0.4])


def test_rows_beyond_the_header_are_named_and_not_used():
    with pytest.warns(ba.InputWarning, match="line 21 is not used"):
        stock = ba.read_lowestoft(case(12))
    rows = np.loadtxt(case(12) / "sw.dat", skiprows=5)
    assert_array_equal(stock.schedules["weight"][:, 0], rows[[*range(15), 14]])


@pytest.mark.parametrize(
    "changes",
    [
        {"cn": matrix(CAUGHT).replace("Title\n1 2", "\n")},
        {"cn": matrix(CAUGHT).replace("Title\n1 2", "\nIn thousands")},
        {"cn": matrix(CAUGHT).replace("\n1 3", "\n1 3+")},
        {"cn": matrix(np.column_stack([range(2000, 2004), CAUGHT]))},
        {"cn": matrix(CAUGHT) + "Last year's:\n1 2 3\n"},
        {"nm": matrix([0.2], 3, ages=(-1, -1))},
        {"cw": matrix([WEIGHT, WEIGHT], 2)},
        {"survey": "Title\n101\n" + survey("Autumn", SURVEY) + "2004 is provisional\n"},
        {"survey": "Title\n101\n" + survey("Autumn\n# revised", SURVEY)},
        {"survey": "\n\n" + survey("Autumn", SURVEY)},
    ],
)
def test_odd_headers_and_tails_give_the_same_stock(tmp_path, changes):
    usual = ba.read_lowestoft(lowestoft(tmp_path / "a"))
    assert ba.read_lowestoft(lowestoft(tmp_path / "b", **changes)) == usual


@given(
    names=st.lists(
        st.sampled_from(["A", "2", "4Q IBTS", "1 ship", "", "#B"]), min_size=1, max_size=4
    )
)
def test_no_name_hides_a_survey(tmp_path_factory, names):
    text = f"Title\n10{len(names)}\n"
    text += "".join(survey(name, SURVEY * (i + 1)) for i, name in enumerate(names))
    stock = ba.read_lowestoft(lowestoft(tmp_path_factory.mktemp("stock"), survey=text))
    assert [one.values[0, 0] for one in stock.series[1:]] == [
        8 * (i + 1) for i in range(len(names))
    ]


def test_a_survey_that_cannot_be_fitted_is_left_out_by_name(tmp_path):
    text = "Title\n103\n" + survey("Larvae", SURVEY[:, 0], ages=(0, 0))
    text += survey("Eggs", [-1, -1, -1], ages=(-1, -1)) + survey("Autumn", SURVEY)
    stock = ba.read_lowestoft(lowestoft(tmp_path, survey=text))
    assert (stock.surveys, stock.indices) == (["Autumn"], ())
    assert all(roles(stock)[name].startswith("not used") for name in ("Larvae", "Eggs"))


def test_the_stock_starts_at_an_age_that_is_surveyed_but_not_caught(tmp_path):
    biology = {
        "sw": matrix([0.1, *WEIGHT], 2, ages=(0, 3)),
        "mo": matrix([0, 0, 0.5, 1], 2, ages=(0, 3)),
    }
    text = "Title\n101\n" + survey("Autumn", SURVEY, ages=(0, 1))
    stock = ba.read_lowestoft(lowestoft(tmp_path, survey=text, **biology))
    assert_array_equal(stock.ages, [0, 1, 2, 3])
    assert_array_equal(stock.series[1].values, SURVEY)
    assert_allclose(stock.catch, CAUGHT @ WEIGHT)
    assert ba.CatchAtAge(stock).options["selectivity"]["fishery"][0]["ages"] == [1, 3]


def test_index_timing_replaces_the_times_of_the_file(tmp_path):
    text = "Title\n102\n" + survey("Winter", SURVEY, window=(0.9, 0.1))
    text += survey("Eggs", [3, 4, 5], ages=(-1, -1))
    folder = lowestoft(tmp_path, survey=text)
    stock = ba.read_lowestoft(folder, index_timing={"winter": 0.0, "Eggs": 0.9})
    assert (stock.series[1].timing, stock.indices[0].timing) == (0, 0.9)
    assert stock.timed_for({"Eggs": "total"}).indices[0].timing == 0.9


def test_an_index_of_totals_is_timed_by_what_it_measures():
    spawning = ba.read_lowestoft(case(14))
    fishable = ba.AgeStock.from_dict(spawning.to_dict()).timed_for({"trawl_cpue": "fishery"})
    assert (spawning.indices[0].timing, fishable.indices[0].timing) == (0, 0.5)
    assert has_note(spawning, "is an index of spawning biomass")
    assert not has_note(fishable, "spawning biomass")
    assert fishable.timed_for({"Trawl_CPUE": "Spawning"}) == spawning


def test_a_stock_saved_without_both_timings_keeps_its_own():
    fields = ba.read_lowestoft(case(14)).to_dict()
    del fields["index_timings"]
    assert ba.AgeStock.from_dict(fields).timed_for({"Trawl_CPUE": "fishery"}).indices[0].timing == 0


def test_a_model_of_fishable_biomass_takes_its_index_at_mid_year():
    model = ba.read_assessment(case(14, "assessment.toml")).model
    assert model.stock.indices[0].timing == 0.5
    assert model.replace(index_biomass={"Trawl_CPUE": "spawning"}).stock.indices[0].timing == 0
