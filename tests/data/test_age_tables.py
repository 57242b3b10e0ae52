import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import bayes_assess as ba
from bayes_assess.assessment.data import read_data
from bayes_assess.assessment.schema import Data
from bayes_assess.reporting.inputs import data_table
from tests.age_files import CAUGHT, WEIGHT, asap, lowestoft

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")

YEARS = [2000, 2001, 2002, 2003]
BIOLOGY = pd.DataFrame({"age": [1, 2, 3], "weight": WEIGHT, "maturity": [0, 0.5, 1], "M": 0.2})
CATCH = pd.DataFrame({"year": YEARS, "trawl": [9, 8, 7, 6], "line": [1, 2, None, 4]})
WIDE = pd.DataFrame(CAUGHT, columns=["1", "2", "3+"]).assign(year=YEARS)
LONG = WIDE.melt("year", var_name="age")


@settings(max_examples=10)
@given(order=st.permutations(range(12)))
def test_long_in_any_order_equals_wide(order):
    stock = ba.read_age_tables(BIOLOGY, numbers_at_age=LONG.iloc[order])
    assert stock == ba.read_age_tables(BIOLOGY, numbers_at_age=WIDE)
    assert_allclose(stock.catch, CAUGHT @ WEIGHT)


def test_fleets_sexes_lengths_discards_and_ageing_error():
    sexes = [BIOLOGY.assign(sex="M", weight=WEIGHT / 2), BIOLOGY.assign(sex="F")]
    lengths = pd.DataFrame({"year": [2001], "fleet": "line", "20": 1, "30": 3, "sample_size": 40})
    stock = ba.read_age_tables(
        pd.concat(sexes),
        catch=CATCH,
        indices=pd.DataFrame({"year": YEARS, "Spring": [4, 3, 2, 1]}),
        index_timing={"spring": 0.3},
        age_compositions=pd.concat(
            WIDE.assign(fleet=name, sample_size=30) for name in ("Trawl", "spring")
        ),
        length_compositions=lengths,
        discard_rates=pd.DataFrame({"year": [2002], "fleet": "trawl", "rate": 0.2, "se": 0.1}),
        growth=pd.DataFrame({"sex": ["m", "f"], "linf": [40, 50], "k": 0.3, "cv": 0.1}),
        ageing_error=pd.DataFrame(
            {"true_age": [1, 2, 3], "1": [1, 0.1, 0], "2": [0, 0.8, 0.3], "3": [0, 0.1, 0.7]}
        ),
    )
    assert_array_equal(stock.catch, [10, 10, np.nan, 10])
    assert_array_equal(stock.schedules["weight"][0], [WEIGHT, WEIGHT / 2])
    assert_array_equal(stock.growth["linf"], [50, 40])
    assert_array_equal(stock.ageing_error[2], [0, 0.3, 0.7])
    assert {series.label: series.timing for series in stock.series} == {
        "trawl ages": 0,
        "Spring ages": 0.3,
        "line lengths": 0,
        "trawl discard rate": 0,
    }
    assert ba.AgeStock.from_dict(stock.to_dict()) == stock
    rows = data_table(stock).set_index("Series")
    assert list(rows.loc["Catch of line"][:3]) == ["2000-2001, 2003", 3, "1.00 to 4.00"]
    assert rows.Details["Spring ages"].startswith("ages 1-3+, sample size 30")


def test_an_older_plus_group_is_summed_into_the_stocks():
    older = WIDE.rename(columns={"3+": "3"}).assign(**{"4+": 5})
    stock = ba.read_age_tables(BIOLOGY, numbers_at_age=older)
    assert_array_equal(stock.series[0].values[:, -1], CAUGHT[:, -1] + 5)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({}, "needs a catch"),
        ({"numbers_at_age": pd.concat([LONG, LONG[:1]])}, "year 2000, age 1 appears twice"),
        ({"catch": CATCH, "numbers_at_age": WIDE}, "needs a column 'fleet'"),
        ({"catch": CATCH, "numbers_at_age": WIDE.assign(fleet="trwl")}, "Did you mean 'trawl'"),
        ({"catch": CATCH, "age_compositions": WIDE.assign(fleet="line")}, "sample_size"),
    ],
)
def test_faults_are_named(tables, message):
    with pytest.raises(ba.InputError, match=message):
        ba.read_age_tables(BIOLOGY, **tables)


def test_the_keys_of_an_assessment_file_choose_the_reader(tmp_path):
    def read(**keys):
        return read_data(Data.checked(keys), tmp_path, "Stock", "")

    BIOLOGY.to_csv(tmp_path / "biology.csv", index=False)
    WIDE.to_csv(tmp_path / "numbers.csv", index=False)
    tidy = ba.read_age_tables(BIOLOGY, numbers_at_age=WIDE)
    assert read(at_age="biology.csv", numbers_at_age="numbers.csv") == tidy
    assert ba.read_lowestoft(lowestoft(tmp_path / "ices")) == read(lowestoft="ices")
    assert ba.read_asap(asap(tmp_path / "stock.dat")) == read(asap="stock.dat")
    with pytest.raises(ba.InputError, match="catch cannot be used together with asap"):
        read(asap="stock.dat", catch="catch.csv")
    with pytest.raises(ba.InputError, match="growth needs at_age"):
        read(catch="catch.csv", growth="growth.csv")


@pytest.mark.parametrize("mark", [0, -99, -1])
def test_a_weight_that_was_not_sampled_is_a_gap(mark):
    rows = pd.DataFrame({"year": np.repeat([2000, 2001], 3), "age": [1, 2, 3] * 2})
    rows = rows.assign(weight=[1, 2, 3, 1.5, 2.5, mark], maturity=[0, 1, 1] * 2, catch_n=10)
    with pytest.warns(ba.InputWarning, match="lacks values in 2001"):
        stock = ba.read_age_tables(rows)
    assert stock.schedules["weight"][1, 0].tolist() == [1.5, 2.5, 3]
    assert stock.catch.tolist() == [60, 70]
