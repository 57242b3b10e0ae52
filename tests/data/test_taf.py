import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import bayes_assess as ba
from bayes_assess.data.taf import is_taf, read_taf
from tests.age_files import case, has_note, roles

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")


def table(stem):
    return pd.read_csv(case(18) / f"{stem}.csv", index_col=0)


def copied(folder, **changes):
    """Copy the tables. A change is a table, a text, or None to leave a file out."""
    folder = shutil.copytree(case(18), folder / "data")
    for stem, change in changes.items():
        path = folder / f"{stem}.csv"
        if change is None:
            path.unlink()
        else:
            path.write_text(change if isinstance(change, str) else change.to_csv())
    return folder


def test_the_tables_make_a_stock():
    stock = read_taf(case(18))
    assert (list(stock.years), list(stock.ages)) == (list(range(2006, 2021)), list(range(1, 7)))
    assert (stock.schedules["M"] == 0.2).all()
    assert stock.catch[0] == pytest.approx(15_412.4, abs=0.05)
    assert (stock.surveys, stock.series[1].timing) == (["survey_spring"], 0.25)
    assert {role.source for role in stock.roles} == {path.name for path in case(18).iterdir()}
    assert read_taf(case(18).parent) == stock


def test_a_taf_folder_is_told_from_a_lowestoft_one():
    assert is_taf(case(18))
    assert not is_taf(case(1))
    with pytest.raises(ba.InputError, match=r"holds ICES TAF tables.*read_taf"):
        ba.read_lowestoft(case(18))


@given(caught=arrays(float, (15, 6), elements=st.floats(50, 1e9)), order=st.permutations(range(6)))
def test_numbers_come_back_in_any_order_of_rows_and_columns(tmp_path_factory, caught, order):
    frame = table("catage") * 0 + caught
    stock = read_taf(copied(tmp_path_factory.mktemp("stock"), catage=frame.iloc[::-1, order]))
    assert_array_equal(stock.series[0].values, caught)


@pytest.mark.parametrize("stem", ["catage", "survey_spring"])
@pytest.mark.parametrize("whole", [1, 100])
def test_proportions_are_not_numbers(tmp_path, stem, whole):
    shares = (whole * table(stem).div(table(stem).sum(axis=1), axis=0)).round(3)
    with pytest.raises(ba.InputError, match=f"{stem}.csv holds proportions"):
        read_taf(copied(tmp_path, **{stem: shares}))


def test_landings_and_discards_make_the_catch(tmp_path):
    landed, weight = table("catage"), table("wcatch")
    parts = {"latage": landed, "wlandings": weight, "datage": landed / 2, "wdiscards": weight / 4}
    stock = read_taf(copied(tmp_path, catage=None, wcatch=None, **parts))
    assert_allclose(stock.series[0].values, 1.5 * landed)
    assert_allclose(stock.catch, 1.125 * (landed * weight).sum(axis=1))


def test_a_survey_needs_a_time_and_may_have_any_name(tmp_path):
    young = table("survey_spring").iloc[:, :3].rename(columns={"3": "3+"})
    folder = copied(tmp_path, surveytime=None, ibts3=young)
    with pytest.raises(ba.InputError, match="the time of this survey is unknown"):
        read_taf(folder)
    stock = read_taf(folder, index_timing=0.3)
    assert roles(stock)["ibts3.csv"] == "not used: if it is a survey, name it in index_timing"
    stock = read_taf(folder, index_timing={"ibts3": 0.6}, exclude_indices=["survey_spring"])
    assert (stock.surveys, stock.series[1].timing) == (["ibts3"], 0.6)
    assert stock.series[1].plus_group


def test_a_table_of_totals_is_an_index_and_zero_weights_are_gaps(tmp_path):
    weight = table("wstock")
    weight.iloc[3, 5] = 0
    times = "survey_spring,cpue\n0.2,0\n0.3,1\n"
    totals = table("survey_spring")[["1"]].rename(columns={"1": "Index"})
    stock = read_taf(copied(tmp_path, wstock=weight, surveytime=times, cpue=totals))
    assert stock.indices == (ba.Index("cpue", totals.index, totals["Index"], timing=0.5),)
    assert stock.schedules["weight"][3, 0, 5] == weight.iloc[2, 5]
    assert has_note(stock, "weight of zero at age 6 in 2009")


def test_a_column_that_is_no_age_must_be_the_total(tmp_path):
    caught = table("catage")
    stock = read_taf(copied(tmp_path / "a", catage=caught.assign(All=caught.sum(axis=1))))
    assert (stock, roles(stock)["All"]) == (read_taf(case(18)), "not used: it is not an age")
    with pytest.raises(ba.InputError, match="'one' is neither an age nor their total"):
        read_taf(copied(tmp_path / "b", catage=caught.rename(columns={"1": "one"})))


def test_seasons_are_refused_by_name(tmp_path):
    seasons = pd.concat([table("catage").assign(Step=step) for step in np.arange(1, 3)])
    with pytest.raises(ba.InputError, match="Seasons and areas are not supported"):
        read_taf(copied(tmp_path, catage=seasons))
