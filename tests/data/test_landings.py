"""The share of the catch that is landed, which only advice uses."""

import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

import bayes_assess as ba
from tests.age_files import CAUGHT, WEIGHT, case, has_note, lowestoft, matrix, roles

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")


def landed(stock, name="landed_fraction"):
    return stock.schedules[name][:-1, 0]


@given(arrays(float, CAUGHT.shape, elements=st.floats(0, 0.99)))
def test_a_landed_fraction_comes_back_and_leaves_the_catch_alone(tmp_path_factory, shares):
    folder = lowestoft(tmp_path_factory.mktemp("s"), lf=matrix(shares), lw=matrix(1.1 * WEIGHT, 2))
    stock = ba.read_lowestoft(folder)
    assert_allclose(landed(stock), shares)
    assert_allclose(landed(stock, "landings_weight"), np.tile(1.1 * WEIGHT, (4, 1)))
    assert_allclose(stock.catch, CAUGHT @ WEIGHT)
    assert roles(stock)["lf.dat"] == "landed fraction, for advice"


def test_numbers_are_not_taken_for_a_fraction(tmp_path):
    stock = ba.read_lowestoft(lowestoft(tmp_path, lf=matrix(CAUGHT * [0.25, 0.5, 1])))
    assert "landed_fraction" not in stock.schedules
    assert has_note(stock, "lands more fish than are caught")


@pytest.mark.parametrize("text", ["Title\n1 2\nnonsense\n", matrix([0.5, 1.5, 1], 2)])
def test_a_faulty_fraction_is_named_and_does_not_stop_the_reading(tmp_path, text):
    stock = ba.read_lowestoft(lowestoft(tmp_path, lf=text))
    assert "landed_fraction" not in stock.schedules
    assert has_note(stock, "not split into landings and discards")


def test_taf_landings_give_the_fraction(tmp_path):
    folder = shutil.copytree(case(18), tmp_path / "data")
    caught = pd.read_csv(folder / "catage.csv", index_col=0)
    (0.8 * caught).to_csv(folder / "latage.csv")
    stock = ba.read_taf(folder)
    assert_allclose(landed(stock), 0.8)
    assert_allclose(stock.catch, ba.read_taf(case(18)).catch)
