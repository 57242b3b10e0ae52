import numpy as np
import pandas as pd
import pytest

import bayes_assess as ba

CATCH = pd.DataFrame({"year": range(2000, 2005), "catch": [5.0, 0, 7, 8, 9]})
WIDE = pd.DataFrame({"year": [2001, 2002, 2003], "A": [1, 2, None], "B": [None, 4, 5]})
SE = pd.DataFrame({"year": [2001, 2002, 2003], "A": [0.1, 0.2, None], "B": [None, 0.3, 0.4]})
EXPECTED = ba.Stock(
    CATCH["year"],
    CATCH["catch"],
    (
        ba.Index("A", [2001, 2002], [1, 2], [0.1, 0.2]),
        ba.Index("B", [2002, 2003], [4, 5], [0.3, 0.4]),
    ),
)


def test_every_layout_gives_the_same_stock():
    long = EXPECTED.observations.rename(columns={"value": "cpue"})
    beside = WIDE.assign(A_se=SE["A"], se_B=SE["B"])
    together = CATCH.merge(beside, how="left")
    cv = SE.assign(**{name: np.sqrt(np.expm1(SE[name] ** 2)) for name in "AB"})
    assert ba.read_stock(CATCH, WIDE, SE) == EXPECTED
    assert ba.read_stock(CATCH, WIDE, SE[["year", "B", "A"]]) == EXPECTED
    assert ba.read_stock(CATCH, WIDE, long[["index", "year", "se"]]) == EXPECTED
    assert ba.read_stock(CATCH, long) == EXPECTED
    assert ba.read_stock(CATCH, beside) == EXPECTED
    assert ba.read_stock(together, together) == EXPECTED
    from_cv = ba.read_stock(CATCH, WIDE, index_cv=cv).observations["se"]
    np.testing.assert_allclose(from_cv, [0.1, 0.2, 0.3, 0.4])


def test_errors_under_other_names_are_matched_by_position_with_a_warning():
    with pytest.warns(ba.InputWarning, match="by position: 'x' for 'A'; 'y' for 'B'"):
        stock = ba.read_stock(CATCH, WIDE, SE.set_axis(["year", "x", "y"], axis=1))
    assert stock == EXPECTED
    assert "by position" in stock.notes[0]
    with pytest.raises(ba.InputError, match="neither by name nor by position"):
        ba.read_stock(CATCH, WIDE, SE.set_axis(["year", "B", "y"], axis=1))


def test_zero_catch_is_real_but_a_missing_or_repeated_year_is_named():
    assert ba.read_stock(CATCH).catch[1] == 0
    for gap in (CATCH.drop(index=2), CATCH.assign(catch=[5, 0, None, 8, 9])):
        with pytest.raises(ba.InputError, match="missing for 2002"):
            ba.read_stock(gap)
    with pytest.raises(ba.InputError, match="2003 appears twice"):
        ba.read_stock(pd.concat([CATCH, CATCH.iloc[[3]]]))
    with pytest.raises(ba.InputError, match="the catch of 2001 is negative"):
        ba.read_stock(CATCH.assign(catch=[5, -1, 7, 8, 9]))


def test_zero_and_negative_index_values_are_left_out_and_listed():
    index = pd.DataFrame({"year": range(2000, 2004), "A": [1, 0, -999, 2]})
    with pytest.warns(ba.InputWarning, match="zero or negative.*2001-2002"):
        stock = ba.read_stock(CATCH, index)
    assert stock.indices[0].years.tolist() == [2000, 2003]
    assert "2001-2002" in stock.notes[0]


@pytest.mark.filterwarnings("ignore::bayes_assess.errors.InputWarning")
def test_indices_are_aligned_by_calendar_year():
    index = pd.DataFrame({"year": [2006, 1998, 2000, 2005], "A": [4, 1, 2, 3]})
    stock = ba.read_stock(CATCH, index)
    assert stock.observations[["year", "value"]].to_numpy().tolist() == [[2000, 2], [2005, 3]]
    assert "before the first catch in 1998" in stock.notes[0]
    assert "after the last catch in 2006" in stock.notes[1]
    assert ba.read_stock(CATCH, index, index_timing=0.5).indices[0].years.tolist() == [2000, 2005]
    with pytest.raises(ba.InputError, match="no positive value in the years of the catch"):
        ba.read_stock(CATCH, index.iloc[:2])


def test_indices_are_described_by_name():
    stock = ba.read_stock(CATCH, WIDE, index_timing={"b": 0.5}, absolute_indices=["A"])
    assert [(i.timing, i.absolute) for i in stock.indices] == [(0, True), (0.5, False)]
    assert [i.name for i in ba.read_stock(CATCH, WIDE, SE, exclude_indices=["A"]).indices] == ["B"]
    with pytest.raises(ba.InputError, match=r"exclude_indices.*'AA'.*Did you mean 'A'"):
        ba.read_stock(CATCH, WIDE, exclude_indices=["AA"])


def test_doubtful_errors_are_not_used_silently():
    with pytest.warns(ba.InputWarning, match="no standard error in 2001"):
        stock = ba.read_stock(CATCH, WIDE, SE.assign(A=[None, 0.2, None]))
    assert stock.indices[0].se.tolist() == [0.2, 0.2]
    with pytest.raises(ba.InputError, match="on the log scale"):
        ba.read_stock(CATCH, WIDE, SE.assign(A=[250, 300, None]))
    with pytest.raises(ba.InputError, match="CV of 20%"):
        ba.read_stock(CATCH, WIDE, index_cv=SE.assign(A=[20, 30, None]))
    with pytest.raises(ba.InputError, match="cannot tell which index"):
        ba.read_stock(CATCH, WIDE.assign(se=0.2))


def test_fleets_are_summed_whether_long_or_wide():
    wide = pd.DataFrame({"year": [2000, 2001], "trawl": [1, 2], "line": [10, 20]})
    with pytest.warns(ba.InputWarning, match="sum of"):
        stock = ba.read_stock(wide)
    assert stock.catch.tolist() == [11, 22]
    assert ba.read_stock(wide.melt("year", var_name="fleet", value_name="catch")) == stock


def test_an_index_is_never_added_to_the_catch():
    with pytest.raises(ba.InputError, match="is the catch"):
        ba.read_stock(pd.DataFrame({"year": [2000, 2001], "tonnes": [1, 2], "cpue": [3, 4]}))
    with pytest.warns(ba.InputWarning, match="'cpue'.*not used"):
        assert ba.read_stock(CATCH.assign(cpue=1.0)).indices == ()


def test_a_stock_cannot_be_changed_and_survives_serialising():
    with pytest.raises(ValueError, match="read-only"):
        EXPECTED.catch[0] = 1
    assert ba.Stock.from_dict(EXPECTED.to_dict()) == EXPECTED


@pytest.mark.parametrize("beside", [["lower", "upper"], ["LCI", "UCI"], ["A_sd", "records"]])
def test_what_stands_beside_an_index_is_not_fitted(beside):
    table = WIDE[["year", "A"]].assign(**dict.fromkeys(beside, 1.5))
    with pytest.warns(ba.InputWarning, match="do not look like indices"):
        assert [index.name for index in ba.read_stock(CATCH, table).indices] == ["A"]


def test_a_quota_is_not_added_to_the_catch():
    wide = pd.DataFrame({"year": [2000, 2001], "trawl": [1, 2], "TAC": 500})
    with pytest.warns(ba.InputWarning, match="'TAC'.*not used"):
        assert ba.read_stock(wide).catch.tolist() == [1, 2]
