"""Files that ASAP or WHAM accept, though they are not as ASAP's own interface writes them."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import bayes_assess as ba
from tests.age_files import CAUGHT, WEIGHT, asap, case, has_note, roles

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")

TEXT = case(7, "stock.dat").read_text()


def edited(folder, text=TEXT, **entries):
    """Read a file in which functions change the lines below some comments."""
    for heading, change in entries.items():
        pattern = rf"(# {heading.replace('_', ' ')}[^\n]*\n)([^#]*)"
        text, count = re.subn(pattern, lambda m, f=change: m[1] + f(m[2]), text, count=1)
        assert count == 1
    (folder / "stock.dat").write_text(text)
    return ba.read_asap(folder / "stock.dat")


def test_month_zero_is_the_start_of_the_year():
    stock = ba.read_asap(case(7, "stock.dat"))
    assert {index.name: index.timing for index in stock.indices} == {"Winter": 0, "Autumn": 0.75}
    assert has_note(stock, "ASAP itself would use (0 − 1)/12")


def test_index_timing_replaces_the_month():
    stock = ba.read_asap(case(7, "stock.dat"), index_timing={"winter": 0.1})
    assert [index.timing for index in stock.indices] == [0.1, 0.75]
    assert [series.timing for series in stock.series[1:]] == [0.1, 0.75]


def test_a_missing_weight_is_a_gap():
    with pytest.warns(ba.InputWarning, match="Weight matrix 2 lacks values in 2018"):
        stock = ba.read_asap(case(15, "stock.dat"))
    assert stock.schedules["weight"][9, 0, 0] == 0.158


@given(
    entry=st.sampled_from(["M", "maturity", "weight"]),
    mark=st.sampled_from([-1, -9, -99, -999, np.nan]),
    year=st.integers(1, 3),
    age=st.integers(0, 2),
)
def test_a_gap_in_biology_takes_the_year_before(tmp_path_factory, entry, mark, year, age):
    expected = np.outer([0.1, 0.2, 0.3, 0.4], WEIGHT)
    values = expected.copy()
    values[year, age], expected[year, age] = mark, expected[year - 1, age]
    change = {"weights": np.vstack([values, values])} if entry == "weight" else {entry: values}
    path = asap(tmp_path_factory.mktemp("stock") / "stock.dat", **change)
    path.write_text(path.read_text().replace("nan", "NA"))
    assert_array_equal(ba.read_asap(path).schedules[entry][:-1, 0], expected)


def test_option_4_is_a_declining_logistic(tmp_path):
    path = case(17, "stock.dat")
    (block,) = ba.CatchAtAge(ba.read_asap(path)).options["selectivity"]["Autumn"]
    assert (block["form"], "fixed" in block) == ("declining", False)
    stock = edited(
        tmp_path,
        path.read_text(),
        index_2_selectivity=lambda rows: rows.replace(" 2 0 1", " -2 0 1"),
    )
    fixed = stock.structure["selectivity"]["Autumn"]["fixed"]
    assert fixed == pytest.approx({"midpoint": 3, "width": 2.356}, abs=5e-4)


def test_another_option_is_refused_unless_the_index_is_off(tmp_path):
    with pytest.raises(ba.InputError, match=r"or 4 \(declining logistic\), not 5"):
        edited(tmp_path, index_selectivity_option=lambda _: "2 5\n")
    junk = dict.fromkeys(["index_selectivity_option", "index_weight_matrix"], lambda _: "2 -99\n")
    stock = edited(tmp_path, use_index=lambda _: "1 -1\n", index_month=lambda _: "1 NA\n", **junk)
    assert [index.name for index in stock.indices] == ["Winter"]
    assert roles(stock)["Autumn"] == "not used: the file switches it off"
    assert roles(stock)["Winter"] == "index in numbers, with age compositions"
    assert roles(stock)["Trawl"] == "fleet: catch"


@pytest.mark.parametrize(
    "entries",
    [
        {"release_proportions": lambda rows: rows.replace("\n", " 0\n")},
        {"index_lambda": lambda _: "1 1 1\n"},
        {"catch_CV": lambda rows: rows + "0.3\n"},
        {"spawning_time": lambda _: "0.25 April\n"},
        {"projection": lambda _: ""},
        {"test_value": lambda _: ""},
        {"index_last_age": lambda _: "6 10\n", "index_first_age": lambda _: "0 1\n"},
        {"index_1:": lambda rows: re.sub(r"(?m)^20\d\d ", "0 ", rows)},
    ],
)
def test_what_wham_ignores_changes_nothing(tmp_path, entries):
    usual, stock = edited(tmp_path), edited(tmp_path, **entries)
    assert stock == usual
    assert len(stock.notes) > len(usual.notes)


@given(line=st.integers(0, 10_000), change=st.sampled_from(["add", "drop", "uncomment"]))
def test_a_damaged_file_is_refused_or_reads_the_same(tmp_path_factory, line, change):
    rows = TEXT.split("\n")
    places = [
        i
        for i, row in enumerate(rows)
        if row[:2] != "#$" and row.startswith("#") == (change == "uncomment")
    ]
    i = places[line % len(places)]
    rows[i] = {"add": rows[i] + " 7", "drop": rows[i].rpartition(" ")[0], "uncomment": ""}[change]
    folder = tmp_path_factory.mktemp("stock")
    try:
        stock = edited(folder, "\n".join(rows))
    except ba.InputError as error:
        assert re.search(r"stock\.dat, line \d+", str(error))
    else:
        assert stock == edited(folder)


def test_an_index_with_no_value_is_left_out(tmp_path):
    stock = edited(tmp_path, **{"index_1:": lambda x: re.sub(r"(?m)^(20\d\d) \S+", r"\1 -999", x)})
    assert [index.name for index in stock.indices] == ["Autumn"]
    assert roles(stock)["Winter"] == "not used: it has no positive value"


def test_discards_that_all_survive_are_not_catch(tmp_path):
    changes = {"discards": np.full((4, 4), 5), "release mortality": [0]}
    stock = ba.read_asap(asap(tmp_path / "stock.dat", **changes))
    assert_allclose(stock.catch, CAUGHT @ WEIGHT)
    assert roles(stock)["discards of Trawl"] == "not used: the release mortality is 0"


@pytest.mark.parametrize(
    ("flags", "bycatch"), [([1, 0], ["fleet 2"]), ([1, 1], None), ([0, 0], None)]
)
def test_fleets_that_are_not_directed_are_bycatch(tmp_path, flags, bycatch):
    catch = np.column_stack([CAUGHT, CAUGHT @ WEIGHT])
    two = {
        "sizes": [4, 2000, 3, 2, 2, 2],
        "pointers": [1, 1, 1, 1, 1, 1, 2, 2],
        "blocks": [1] * 4 + [2] * 4,
        "fleet ages and F": [1, 1, 3, 3, 2, 3, 1, 0],
        "release mortality": [0, 0],
        "catch": np.vstack([catch, catch]),
        "discards": np.zeros((8, 4)),
        "released": np.zeros((8, 3)),
        "recruitment CV and lambdas": np.ones(10),
        "catch CV, discard CV and sample sizes": np.outer([0.1, 0.2, 50, 20], np.ones(8)),
        "penalties and guesses": np.ones(35),
        "flags": [0, 0, *flags],
    }
    stock = ba.read_asap(asap(tmp_path / "stock.dat", **two))
    assert stock.structure.get("bycatch_fleets") == bycatch
