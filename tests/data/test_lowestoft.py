import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import bayes_assess as ba
from tests.age_files import CAUGHT, SURVEY, WEIGHT, lowestoft, matrix, survey

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")


def test_every_layout_is_spread_over_years_and_ages(tmp_path):
    stock = ba.read_lowestoft(lowestoft(tmp_path))
    assert_array_equal(stock.series[0].values, CAUGHT)
    assert_allclose(stock.catch, CAUGHT @ WEIGHT)
    assert_allclose(stock.schedules["weight"][:, 0], np.tile(0.8 * WEIGHT, (5, 1)))
    assert (stock.schedules["M"] == 0.2).all()
    assert_array_equal(stock.schedules["prop_f"][:, 0, 2], [0.1, 0.2, 0.3, 0.4, 0.4])
    assert not stock.schedules["prop_m"].any()
    assert any("M before spawning" in note for note in stock.notes)
    assert ba.AgeStock.from_dict(stock.to_dict()) == stock


def test_surveys_have_effort_timing_gaps_and_biomass(tmp_path):
    rows = np.where(SURVEY == 5, -1, SURVEY)
    text = "Title\n102\n" + survey("Autumn", rows, effort=[1, 2, 4])
    text += survey("Eggs", [3, 4, 5], ages=(-1, -1), window=(0, 1))
    stock = ba.read_lowestoft(lowestoft(tmp_path, survey=text, pf=None))
    assert_array_equal(stock.series[1].values, [[8, 4], [3, np.nan], [2.5, 0.75]])
    assert stock.series[1].timing == 0.5
    assert stock.indices == (ba.Index("Eggs", [2002, 2003, 2004], [3, 4, 5]),)
    assert stock.structure["index_biomass"] == {"Eggs": "spawning"}
    assert ba.read_lowestoft(tmp_path, exclude_indices=["autumn"]).surveys == []


@pytest.mark.parametrize(
    ("shares", "timing", "varies"), [([0.7] * 4, 0.7, False), ([0.1, 0.2, 0.2, 0.6], 0.2, True)]
)
def test_an_index_of_spawning_biomass_is_taken_at_spawning(tmp_path, shares, timing, varies):
    text = "Title\n101\n" + survey("Eggs", [3, 4, 5], ages=(-1, -1), window=(0, 1))
    stock = ba.read_lowestoft(lowestoft(tmp_path, survey=text, pf=matrix(np.c_[shares], 5)))
    assert stock.indices[0].timing == timing
    assert any("timed at its median" in note for note in stock.notes) == varies


def listing(folder, **more):
    """Write a stock with more files, each with its code, and the index file of them all."""
    coded = {stem: text.replace("1 2", f"1 {code}", 1) for stem, (code, text) in more.items()}
    names = sorted(path.name for path in lowestoft(folder, **coded).iterdir())
    (folder / "index.txt").write_text("\n".join(["Title", "1", *names]))
    return folder / "index.txt"


@pytest.mark.parametrize("stem", ["coddn", "thrown"])
def test_discards_beside_the_catch_numbers_bring_a_warning(tmp_path, stem):
    with pytest.warns(ba.InputWarning, match=f"{stem}.dat is not used: the catch numbers must"):
        ba.read_lowestoft(listing(tmp_path, **{stem: (22, matrix(CAUGHT))}))


def test_the_code_of_the_whole_catch_overrides_the_name_of_the_landings(tmp_path):
    whole = {"all_n": (25, matrix(2 * CAUGHT)), "all_w": (26, matrix(0.9 * WEIGHT, 2))}
    stock = ba.read_lowestoft(listing(tmp_path, dn=(22, matrix(CAUGHT)), **whole))
    assert_allclose(stock.catch, 1.8 * CAUGHT @ WEIGHT)
    assert not any("must include the discards" in note for note in stock.notes)


def test_an_empty_file_is_refused_only_if_it_is_listed(tmp_path):
    index = listing(tmp_path, all_n=(25, ""))
    with pytest.raises(ba.InputError, match=r"all_n\.dat is empty"):
        ba.read_lowestoft(index)
    index.unlink()
    assert "These files are not used: all_n.dat." in ba.read_lowestoft(tmp_path).notes


@pytest.mark.parametrize("name", ["cod_{}.dat", "COD{}.TXT", "{}_2020.dat"])
def test_names_may_have_a_prefix_or_another_case(tmp_path, name):
    usual = ba.read_lowestoft(lowestoft(tmp_path / "a"))
    assert ba.read_lowestoft(lowestoft(tmp_path / "b", name)) == usual


def test_an_index_file_lists_the_others_and_unused_files_are_named(tmp_path):
    usual = ba.read_lowestoft(lowestoft(tmp_path, dw=matrix([1], 3)))
    assert "These files are not used: dw.dat." in usual.notes
    listed = [rf"C:\old\{stem.upper()}.DAT" for stem in ("cn", "cw", "sw", "nm", "mo", "pf")]
    (tmp_path / "index.txt").write_text("\n".join(["Title", "1", *listed]))
    assert ba.read_lowestoft(tmp_path / "index.txt") == usual


@given(
    caught=arrays(float, (4, 3), elements=st.floats(1e-6, 1e9)),
    separator=st.sampled_from([" ", "\t", "   ", ", ", ";"]),
    ending=st.sampled_from(["\n", "\r\n", " \t\r\n", "\n\n"]),
    remark=st.sampled_from(["", "Checked in May\n"]),
)
def test_numbers_come_back_however_they_are_written(
    tmp_path_factory, caught, separator, ending, remark
):
    text = (matrix(caught, separator=separator) + remark).replace("\n", ending)
    stock = ba.read_lowestoft(lowestoft(tmp_path_factory.mktemp("stock"), cn=text))
    assert_array_equal(stock.series[0].values, caught)


@given(line=st.integers(2, 8), text=st.text(max_size=12))
def test_a_damaged_line_is_read_or_refused_but_never_crashes(tmp_path_factory, line, text):
    rows = matrix(CAUGHT).split("\n")
    rows[line] = text
    try:
        stock = ba.read_lowestoft(lowestoft(tmp_path_factory.mktemp("stock"), cn="\n".join(rows)))
    except ba.InputError as error:
        assert ".dat" in str(error)
    else:
        assert stock.ages.size == stock.series[0].bins.size


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cn": None}, "no file of catch numbers"),
        ({"mo": None}, "no file of maturity"),
        ({"cn": matrix(CAUGHT[:3])}, "ends here, before the row for 2003"),
        ({"cn": matrix([[1, 2, 3], *CAUGHT])}, "line 6: this row holds the ages"),
        ({"cn": matrix(CAUGHT, 4)}, "layout code is 4"),
        ({"cn": matrix(CAUGHT).replace("60.0", "6O")}, "line 7: '6O' is not a number"),
        ({"mo": matrix([0, 50, 100], 2)}, "50 is above 1"),
        ({"survey": "T\n101\n" + survey("A", SURVEY, window=(3, 4))}, "fractions of a year"),
        ({"survey": "T\n101\n" + survey("A", SURVEY, [2002, 2003, 2004])}, "start with the year"),
    ],
)
def test_faults_are_named(tmp_path, changes, message):
    with pytest.raises(ba.InputError, match=message):
        ba.read_lowestoft(lowestoft(tmp_path, **changes))
