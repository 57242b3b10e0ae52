"""Tables as agencies and databases lay them out, whose headings or numbers could mislead."""

import numpy as np
import pandas as pd
import pytest

import bayes_assess as ba

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.errors.InputWarning")

YEARS = np.arange(2001, 2021)
_rng = np.random.default_rng(5)
A, B, C = (np.round(size * np.exp(_rng.normal(0, 0.4, 20))) for size in (5000, 1800, 600))
CV, OTHER_CV = np.round(_rng.uniform(0.15, 0.25, (2, 20)), 3)


def table(columns):
    return pd.DataFrame({"year": YEARS, **columns})


CATCH = table({"catch": A})


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"catch": np.nan, "U": CV}, "holds no catches"),
        ({"Aa": A, "Bb": B, "Total": A + B, "Discards": C}, "may not be included"),
        ({"Landings": A, "Recreational": B}, "may not be included"),
        ({"Commercial catch": A, "Survey catch": C}, "may not be included"),
        ({"Lower Bay": A, "Ocean": B}, "may be an area"),
        ({"Comm": A, "Rec": B}, "may be an area"),
        ({"Landings (t)": A, "Landings value (NOK)": 12 * B}, "another measure"),
        ({"Landings": A, "Discards": B, "Dead discards": B / 4}, "another measure"),
        ({"Trawl": A, "Line": B, "Zzz": np.cumsum(A + B)}, "running sum"),
        ({"Tonnes": A, "Value": 2000 * B}, "worth of the catch"),
        ({"Trawl (t)": A, "Line (kg)": B}, "different units"),
        ({"catch": A, "unit": ["kg"] + ["t"] * 19}, "one unit"),
    ],
)
def test_a_doubtful_catch_is_refused(columns, reason):
    with pytest.raises(ba.InputError, match=reason):
        ba.read_stock(table(columns))


@pytest.mark.parametrize("fleet", ["catch_traps", "Rec landings", "High seas catch"])
def test_a_fleet_is_not_lost_for_a_word_of_its_name(fleet):
    assert ba.read_stock(table({"catch_trawl": A, fleet: B})).catch.tolist() == (A + B).tolist()


def test_a_few_round_numbers_add_up_by_chance_and_a_mean_is_no_year(tmp_path):
    file = tmp_path / "catch.csv"
    file.write_text("year,trawl,line,pot\n2001,30,20,10\n2002,50,30,20\nMean 2001-02,40,25,15\n")
    assert ba.read_stock(file).catch.tolist() == [60, 100]


def test_years_as_fishstat_and_ram_head_them():
    across = pd.DataFrame({"Country": ["Chile", "Peru"], "[2001]": [10, 1], "[2002]": [20, 2]})
    down = pd.DataFrame({"stockid": "X", "tsyear": [2001, 2002], "tsvalue": [11, 22]})
    for layout in (across, down):
        assert ba.read_stock(layout).catch.tolist() == [11, 22]


def test_biomass_is_no_fleet_of_a_long_table():
    long = table({"catch": A, "biomass": 20 * B}).melt("year", var_name="type")
    assert ba.read_stock(long).catch.tolist() == A.tolist()


@pytest.mark.parametrize(
    "columns",
    [
        {"survey": "GOA", "abundance": C, "abundance_cv": OTHER_CV, "biomass": B, "biomass_cv": CV},
        {"Spring kg/tow": B, "Spring CV": CV, "Fall kg/tow": C, "Fall CV": OTHER_CV},
        {"CPUE_traps": B, "cv": CV},
        {"CPUE (kg per 100 pots)": B, "cv": CV},
        {"Median": B, "5th": B * (1 - CV), "95th": B * (1.3 + OTHER_CV), "cv": CV},
    ],
)
def test_an_index_gets_its_own_errors(columns):
    index = ba.read_stock(CATCH, table(columns)).indices[0]
    np.testing.assert_allclose([index.values, index.se], [B, np.sqrt(np.log1p(CV**2))])


def test_an_error_too_small_for_the_scale_of_its_index_is_on_the_log_scale():
    (index,) = ba.read_stock(CATCH, table({"cpue": B, "se": B / 1e4})).indices
    np.testing.assert_allclose(index.se, B / 1e4)


@pytest.mark.parametrize(
    ("columns", "reason"),
    [({"log_cpue": np.log(B)}, "logarithm"), ({"ssb": B, "F": np.nan}, "result of an assessment")],
)
def test_a_doubtful_index_is_refused(columns, reason):
    with pytest.raises(ba.InputError, match=reason):
        ba.read_stock(CATCH, table(columns))


def test_a_likely_spread_or_fleet_is_not_an_index_without_a_word():
    with pytest.warns(ba.InputWarning, match="standard deviation"):
        ba.read_stock(CATCH, table({"Biomasa": B, "Desviación": B * CV}))
    with pytest.warns(ba.InputWarning, match="numbers of fish"):
        ba.read_stock(CATCH, table({"kg/tow": B, "No/tow": C}))
    both = table({"landings": A, "recreational": B})
    with pytest.warns(ba.InputWarning, match="headings do not say so"):
        ba.read_stock(both, both)


def test_f_beside_the_catch_is_no_index():
    both = table({"catch": A, "F": CV})
    with pytest.raises(ba.InputError, match="no column of index values"):
        ba.read_stock(both, both)


def test_a_date_beside_the_year_is_the_timing():
    dated = table({"date": [f"{year}-10-15" for year in YEARS], "biomass": B})
    assert ba.read_stock(CATCH, dated).indices[0].timing == pytest.approx(0.79, abs=0.01)


@pytest.mark.parametrize("oldest", ["3p", "X3.", "Age-3+"])
def test_headings_of_a_plus_group_and_the_ages_that_a_total_covers(oldest):
    stock = ba.read_age_tables(
        pd.DataFrame({"age": [1, 2, 3], "weight": [1, 2, 3], "maturity": [0, 1, 1]}),
        catch=CATCH,
        numbers_at_age=table({"1": A, "2": B, oldest: C}),
        indices=table({"survey": "IBTS", "value": B, "ages": "1-3"}),
    )
    assert (stock.series[0].bins.tolist(), stock.series[0].plus_group) == ([1, 2, 3], True)
    assert stock.indices[0].values.tolist() == B.tolist()
