from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import bayes_assess as ba
from bayes_assess.data.plus_groups import with_plus_groups
from tests.age_files import CAUGHT, asap, case, has_note, lowestoft, matrix

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")


def test_a_younger_plus_group_sums_numbers_and_averages_weights():
    stock = ba.read_lowestoft(case(25), plus_group=8)
    assert_array_equal(stock.ages, np.arange(1, 9))
    assert stock.series[0].values[0, -1] == pytest.approx(29)
    assert stock.weights["fishery"][0, 0, -1] == pytest.approx(3.789, abs=5e-4)
    assert stock.schedules["weight"][0, 0, -1] == pytest.approx(3.701, abs=5e-4)
    assert stock.catch[0] == pytest.approx(1887.4, abs=0.05)
    assert not has_note(stock, "26 zero")


@given(caught=arrays(float, (4, 3), elements=st.just(0.0) | st.floats(1, 1e6)))
def test_numbers_catch_and_mature_numbers_are_kept(tmp_path_factory, caught):
    caught[:, 0] += 1
    folder = lowestoft(tmp_path_factory.mktemp("stock"), cn=matrix(caught))
    stock = ba.read_lowestoft(folder, plus_group=2)
    numbers = np.nan_to_num(stock.series[0].values)
    assert_allclose(numbers.sum(axis=1), caught.sum(axis=1))
    assert_allclose((numbers * stock.weights["fishery"][:-1, 0]).sum(axis=1), stock.catch)
    mature = (numbers * stock.schedules["maturity"][:-1, 0]).sum(axis=1)
    assert_allclose(mature, caught @ [0, 0.5, 1])


def test_a_gap_is_not_a_zero_unless_the_age_was_added_later(tmp_path):
    gap, later = CAUGHT.copy(), CAUGHT.copy()
    gap[2, 2], later[:2, 2] = -1, -1
    stock = ba.read_lowestoft(lowestoft(tmp_path, cn=matrix(gap)), plus_group=2)
    assert_array_equal(stock.series[0].values[:, 1], [70, 85, np.nan, 75])
    assert has_note(ba.read_lowestoft(lowestoft(tmp_path, cn=matrix(later))), "plus_group = 2")
    stock = ba.read_lowestoft(tmp_path, plus_group=2)
    assert_array_equal(stock.series[0].values[:, 1], [50, 60, 100, 75])


def test_part_of_the_plus_group_is_not_fitted_as_all_of_it():
    with pytest.warns(ba.InputWarning, match="Its age 5-6 is left out"):
        stock = ba.read_lowestoft(case(25), plus_group=5)
    assert_array_equal(stock.series[1].bins, [1, 2, 3, 4])
    stock = ba.read_lowestoft(case(25), plus_group=5, survey_plus_groups={"Spring": 6})
    assert stock.series[1].values[0, -1] == pytest.approx(25.18 + 9.485)


@pytest.mark.parametrize(("groups", "ages"), [(None, [5]), ({"spring": 5}, [5, 6, 7, 8])])
def test_a_survey_plus_group_is_predicted_from_all_older_ages(groups, ages):
    stock = ba.read_lowestoft(case(28), survey_plus_groups=groups)
    setup = ba.CatchAtAge(stock).setup
    terms = setup.gears.binned(stock.series[1])
    assert list(stock.ages[terms[terms[:, 0] == 4, 1].astype(int) % 8]) == ages
    assert setup.options["selectivity"]["Spring"][0]["ages"] == [1, ages[-1]]
    assert has_note(stock, "'Spring', 5, is taken as one age") == (groups is None)


def test_older_columns_of_a_survey_are_summed_into_its_plus_group():
    whole = ba.read_lowestoft(case(28)).series[1].values
    summed = ba.read_lowestoft(case(28), survey_plus_groups={"Spring": 4}).series[1].values
    assert_allclose(summed, np.column_stack([whole[:, :3], whole[:, 3:].sum(axis=1)]))


def test_compositions_ageing_error_and_structure_follow(tmp_path):
    error = [[0.8, 0.2, 0], [0.3, 0.5, 0.2], [0, 0.1, 0.9]]
    whole = replace(ba.read_asap(asap(tmp_path / "stock.dat")), ageing_error=error)
    stock = with_plus_groups(whole, 2, None)
    assert_allclose(stock.series[0].values, np.column_stack([CAUGHT[:, 0], CAUGHT[:, 1:].sum(1)]))
    assert stock.schedules["maturity"][0, 0, 1] == pytest.approx((25 + 20) / 70)
    share = (CAUGHT[:, 1] / CAUGHT[:, 1:].sum(axis=1))[[0, 1, 2, 3, 3]].mean()
    assert_allclose(stock.ageing_error, [[0.8, 0.2], [0.3 * share, 1 - 0.3 * share]])
    options = ba.CatchAtAge(stock).options
    assert options["fbar_ages"] == [2, 2]
    assert options["selectivity"]["Trawl"][0]["fixed"] == {"2": 1}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"plus_group": 9}, "plus_group must be at most 8"),
        ({"plus_group": 1}, "plus_group must be at least 2"),
        ({"survey_plus_groups": {"Spring": 6}}, "plus group of 'Spring' must be at most 5"),
        ({"survey_plus_groups": {"Sprung": 5}}, "Did you mean 'Spring'"),
    ],
)
def test_impossible_plus_groups_are_refused(keys, message):
    with pytest.raises(ba.InputError, match=message):
        ba.read_lowestoft(case(28), **keys)
