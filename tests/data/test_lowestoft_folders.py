"""Which file of a folder holds what."""

import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import bayes_assess as ba
from tests.age_files import CAUGHT, SURVEY, WEIGHT, case, has_note, lowestoft, matrix, roles, survey

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")

OTHER = CAUGHT[::-1] * [3, 1, 0.2]


def coded(code, rows, layout=1):
    return matrix(rows, layout).replace("1 2", f"1 {code}", 1)


def test_an_index_file_may_list_absent_files_that_are_not_required():
    with pytest.warns(ba.InputWarning, match="'fprop.txt', 'mprop.txt', 'f.txt', 'n.txt'"):
        stock = ba.read_lowestoft(case(8))
    assert stock.catch[0] == pytest.approx(15_412.4, abs=0.05)
    assert not stock.schedules["prop_f"].any()
    assert not stock.schedules["prop_m"].any()


@pytest.mark.parametrize("name", ["canum.txt", "weca.txt", "west.txt", "matprop.txt"])
def test_an_index_file_must_not_list_a_required_file_in_vain(tmp_path, name):
    folder = shutil.copytree(case(8), tmp_path / "data")
    (folder / name).unlink()
    with pytest.raises(ba.InputError, match=f"lists '{name}', which is not in its folder"):
        ba.read_lowestoft(folder)


def test_a_file_that_the_index_file_omits_is_still_read():
    stock = ba.read_lowestoft(case(9))
    assert (stock.schedules["M"] == 0.2).all()
    assert has_note(stock, "natmor.txt is not listed in index.txt")


@pytest.mark.parametrize("name", ["natmort.txt", "deaths.txt"])
def test_a_file_is_known_by_a_longer_name_or_by_its_code(tmp_path, name):
    (lowestoft(tmp_path, nm=None) / name).write_text(coded(5, [0.3], 3))
    stock = ba.read_lowestoft(tmp_path)
    assert (stock.schedules["M"] == 0.3).all()
    assert roles(stock)[name] == "natural mortality"


def test_a_spare_survey_file_is_named_and_every_file_has_a_role():
    stock = ba.read_lowestoft(case(10))
    assert_array_equal(stock.series[1].years, np.arange(2006, 2021))
    assert {role.source for role in stock.roles} == {path.name for path in case(10).iterdir()}
    assert roles(stock)["survey_old.dat"] == "not used: another file holds the surveys"
    assert roles(stock)["Spring"] == "survey at ages 1-6"


def test_rival_files_are_refused_only_if_they_differ(tmp_path):
    usual = ba.read_lowestoft(lowestoft(tmp_path / "a"))
    assert ba.read_lowestoft(lowestoft(tmp_path / "b", natmor=matrix([0.2], 3))) == usual
    with pytest.raises(ba.InputError, match="could each hold the natural mortality"):
        ba.read_lowestoft(lowestoft(tmp_path / "c", natmor=matrix([0.3], 3)))


def test_each_fleet_has_its_own_numbers_and_weights():
    stock = ba.read_lowestoft(case(11))
    assert list(stock.fleets) == ["fleet 1", "fleet 2"]
    assert_allclose([catch[0] for catch in stock.fleets.values()], [4067.5, 11_463.8], atol=0.05)
    assert [series.values[0, 0] for series in stock.series[:2]] == [162.9, 62.3]
    assert roles(stock)["cw_00002.dat"] == "catch weights of 'fleet 2'"
    assert ba.CatchAtAge(stock).options["selectivity"].keys() == {"fleet 1", "fleet 2", "Spring"}


@given(
    caught=arrays(float, (3, 4, 3), elements=st.floats(1, 1e6)),
    own=st.lists(st.booleans(), min_size=3, max_size=3),
)
def test_the_catch_is_the_sum_over_fleets_each_at_its_weights(tmp_path_factory, caught, own):
    files = {f"cn_0000{i + 1}": matrix(numbers) for i, numbers in enumerate(caught)}
    files |= {f"cw_0000{i + 1}": matrix((i + 2) * WEIGHT, 2) for i in range(3) if own[i]}
    stock = ba.read_lowestoft(lowestoft(tmp_path_factory.mktemp("stock"), cn=None, **files))
    assert_allclose(stock.catch, sum(caught[i] @ WEIGHT * (i + 2) ** own[i] for i in range(3)))


@pytest.mark.parametrize("total", [None, "cn", "cn_all"])
def test_a_total_beside_its_fleets_is_not_counted_twice(tmp_path, total):
    files = {"cn": None, "cn_A": matrix(CAUGHT), "cn_B": matrix(OTHER)}
    files |= {total: matrix(CAUGHT + OTHER)} if total else {}
    stock = ba.read_lowestoft(lowestoft(tmp_path, **files))
    assert_allclose(stock.catch, (CAUGHT + OTHER) @ WEIGHT)
    assert list(stock.fleets) == (["fishery"] if total else ["A", "B"])


@pytest.mark.parametrize(
    "files",
    [
        {"cn_2019": OTHER, "cn_2020": CAUGHT},
        {"cn_old": OTHER, "cn_new": CAUGHT},
        {"cn_1": 1.01 * CAUGHT, "cn_2": CAUGHT},
        {"cn_base": OTHER, "cn_high": CAUGHT},
    ],
)
def test_versions_of_the_catch_are_not_added_up(tmp_path, files):
    lowestoft(tmp_path, cn=None, **{stem: matrix(rows) for stem, rows in files.items()})
    with pytest.raises(ba.InputError, match="If they are versions, keep one"):
        ba.read_lowestoft(tmp_path)


def test_a_word_in_a_prefix_or_a_label_gives_no_role(tmp_path):
    files = {"cn_fleet1": matrix(CAUGHT), "cn_fleet2": matrix(OTHER), "cn": None}
    files |= {"cw_fleet1": matrix(WEIGHT, 2), "cw_fleet2": matrix(2 * WEIGHT, 2), "cw": None}
    stock = ba.read_lowestoft(lowestoft(tmp_path / "a", **files))
    assert_allclose(stock.fleets["fleet2"], 2 * OTHER @ WEIGHT)
    assert ba.read_lowestoft(lowestoft(tmp_path / "b", "west_{}.dat")).surveys == ["Autumn"]


def test_two_stocks_in_a_folder_are_not_two_fleets(tmp_path):
    lowestoft(lowestoft(tmp_path, "cod_{}.dat"), "had_{}.dat", cn=matrix(OTHER))
    with pytest.raises(ba.InputError, match="could each hold the catch numbers"):
        ba.read_lowestoft(tmp_path)


@pytest.mark.parametrize("listed", [False, True])
def test_landings_and_discards_make_the_catch(tmp_path, listed):
    stems = ("a1", "a2", "a3", "a4") if listed else ("lanum", "weland", "disnum", "wedis")
    texts = coded(2, CAUGHT), coded(3, WEIGHT, 2), coded(22, OTHER), coded(23, WEIGHT / 2, 2)
    lowestoft(tmp_path, cn=None, cw=None, **dict(zip(stems, texts, strict=True)))
    if listed:
        names = [path.name for path in tmp_path.iterdir()]
        (tmp_path / "index_2020.txt").write_text("\n".join(["Title", "1", *names]))
    stock = ba.read_lowestoft(tmp_path)
    assert_allclose(stock.series[0].values, CAUGHT + OTHER)
    assert_allclose(stock.catch, (CAUGHT + OTHER / 2) @ WEIGHT)


def test_a_faulty_total_catch_does_not_stop_the_reading(tmp_path):
    stock = ba.read_lowestoft(lowestoft(tmp_path, caton=matrix([[1], [2]], 5)))
    assert_allclose(stock.catch, CAUGHT @ WEIGHT)
    assert roles(stock)["caton.dat"].startswith("not used: line 7: the file ends here")


def test_data_that_sam_would_use_are_not_passed_over_in_silence(tmp_path):
    text = "Title\n101\n" + survey("Effort", SURVEY[:, 0], ages=(-1, -1))
    lowestoft(tmp_path, survey=text, tag="ReleaseY RecaptureY\n2000 2001\n")
    (tmp_path / "model.cfg").write_text("$keyBiomassTreat\n# 0 is SSB\n-1 10\n")
    stock = ba.read_lowestoft(tmp_path)
    assert has_note(stock, "tagging data are not supported")
    assert has_note(stock, "model.cfg sets keyBiomassTreat")
