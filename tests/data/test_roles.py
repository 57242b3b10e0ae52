"""Each column gets its role from its heading and its numbers, or the reader asks."""

import tomllib
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayes_assess as ba

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.errors.InputWarning")

CASES = Path(__file__).parents[1] / "cases"
YEARS = np.arange(2001, 2021)
_rng = np.random.default_rng(1)
A, B, C = (np.round(size * np.exp(_rng.normal(0, 0.4, 20))) for size in (500, 200, 90))
TOTAL = A + B + C
CPUE = np.round(np.linspace(2, 0.7, 20) * np.exp(_rng.normal(0, 0.2, 20)), 3)
SURVEY = np.round(np.linspace(900, 400, 20) * np.exp(_rng.normal(0, 0.3, 20)))
CV = np.round(_rng.uniform(0.15, 0.25, 20), 3)
OFFICIAL = np.round(A * _rng.uniform(0.9, 1, 20))
UNRELATED = np.round(_rng.uniform(8, 14, 20), 1)


def table(**columns):
    return pd.DataFrame({"year": YEARS, **columns})


CATCH = table(catch=TOTAL)


def case(number):
    (folder,) = CASES.glob(f"{number:02}-*")
    return folder


def stock_of(number):
    return ba.read_assessment(case(number)).model.stock


def names(stock):
    return [index.name for index in stock.indices]


def suggested(error):
    """The line that a refusal offers, as arguments."""
    return tomllib.loads(str(error.value).rpartition(": ")[2])


def test_sigma_is_the_error_of_its_index():
    (index,) = stock_of(2).indices
    assert (index.name, index.values[0], index.se[0]) == ("Index", 1.853, 0.117)


def test_ages_are_not_indices_or_fleets():
    with pytest.raises(ba.InputError, match=r"look like ages.*numbers_at_age"):
        stock_of(3)
    for headings in (["age1", "age2"], ["X0", "X1", "X2"], ["IBTS_age_1", "IBTS_age_2"]):
        by_age = table(**dict(zip(headings, (A, B, C), strict=False)))
        for arguments in ([by_age], [CATCH, by_age]):
            with pytest.raises(ba.InputError, match="look like ages"):
                ba.read_stock(*arguments)
    with pytest.raises(ba.InputError, match="column 'age'"):
        ba.read_stock(CATCH, table(survey="IBTS", age=1, value=A))
    areas = table(**{"1": A, "2": B, "3": C})
    assert ba.read_stock(areas, catch_columns=["1", "2", "3"]).catch.tolist() == TOTAL.tolist()


def test_the_total_of_the_case_is_counted_once():
    catch = stock_of(4).catch
    assert (catch[0], catch.sum()) == (454, 19835)


@given(
    heading=st.sampled_from(["TOT", "Sum", "All", "Alle", "zzz", "Norway", "Total"]),
    order=st.permutations(range(4)),
    unit=st.sampled_from([1, 0.001]),
)
def test_a_total_is_known_by_its_numbers_wherever_it_stands(heading, order, unit):
    columns = list({"Aa": A, "Bb": B, "Cc": C, heading: TOTAL + (YEARS % 3 - 1)}.items())
    wide = table(**{columns[i][0]: np.round(columns[i][1] * unit, 3) for i in order})
    long = wide.melt("year", var_name="fleet", value_name="catch")
    for layout in (wide, long):
        np.testing.assert_allclose(ba.read_stock(layout).catch, TOTAL * unit, atol=1.01 * unit)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"Aa": A, "Bb": B, "Sub": A + B, "Cc": C, "Alt": TOTAL}, TOTAL),
        ({"landings": A, "discards": B}, A + B),
        ({"landings": A, "discards": B, "recreational catch": C}, TOTAL),
        ({"catch": A, "discards": B, "total": A + B}, A + B),
        ({"Official landings": OFFICIAL, "landings": A, "discards": B}, A + B),
        (
            {"Official landings": OFFICIAL, "ICES landings": A, "Discards": B, "ICES catch": A + B},
            A + B,
        ),
        ({"landings_trawl": A, "discards_trawl": B, "landings_line": C}, TOTAL),
        ({"Aa": A, "Bb": B, "Total landings": A + B, "Discards": C}, TOTAL),
        ({"catch_t": A, "catch_numbers": 7 * B}, A),
        ({"North": A, "South": B, "Agreed TAC": 900, "CV": CV}, A + B),
        ({"SD22": A, "SD 24": B}, A + B),
        ({"trawl": 0.5 * A, "line": 0.3 * A, "net": 0.2 * A}, A),
        ({"Row": np.arange(20) + 1, "Aa": A}, A),
    ],
)
def test_what_adds_up_to_the_catch(columns, expected):
    np.testing.assert_allclose(ba.read_stock(table(**columns)).catch, expected)


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"Official landings": OFFICIAL, "ICES landings": A}, "two versions"),
        ({"Aa": A, "Bb": OFFICIAL}, "two versions"),
        ({"catch_t": A, "catch_kg": 1000 * A}, "two versions"),
        ({"Catch (t)": A, "Catch (lb)": 2204.62 * A}, "whole catch"),
        ({"Aa": A, "Bb": B, "Sub": A + B, "Cc": C}, "is a total"),
        ({"Aa": A, "Bb": B, "Cc": C, "Alt": np.round(TOTAL * (1 + CV / 4))}, "nearly the sum"),
        ({"Aa": A, "Bb": B + C, "Cc": A + B - 20, "Dd": C + 20}, "the same fish"),
        ({"NW": A, "SE": B}, "may be an area"),
        ({"Aa": A, "Bb": CPUE}, "may be a rate"),
    ],
)
def test_two_readings_of_a_catch_are_refused_with_the_line_that_settles_it(columns, reason):
    with pytest.raises(ba.InputError, match=reason) as error:
        ba.read_stock(table(**columns))
    chosen = suggested(error)
    expected = sum(columns[name] for name in chosen["catch_columns"])
    np.testing.assert_allclose(ba.read_stock(table(**columns), **chosen).catch, expected)


@pytest.mark.parametrize(
    "beside",
    [
        {"effort_days": np.round(TOTAL / CPUE)},
        {"Hooks (1000s)": SURVEY},
        {"Zzz": np.round(TOTAL / CPUE)},
        {"landings": A + B, "discards": C},
        {"Aa": A, "Bb": B, "Cc": C},
        {"Zzz": 1000 * TOTAL},
        {"Zzz": CPUE / 1.4, "Yyy": CPUE * 1.4},
        {"q2.5": CPUE / 1.4, "97.5%": CPUE * 1.2},
        {"SST": UNRELATED, "Fbar": CV, "Recruits": SURVEY, "nHauls": B},
        {"Zzz": np.arange(20) + 1, "Yyy": YEARS % 2},
        {"StdDev": CPUE * CV, "variance": CV**2},
    ],
)
def test_what_is_plainly_no_index_is_left_out_with_a_warning(beside):
    both = table(catch=TOTAL, cpue=CPUE, **beside)
    for arguments in ([both, both], [CATCH, both.drop(columns="catch")]):
        with pytest.warns(ba.InputWarning, match="are not used"):
            stock = ba.read_stock(*arguments)
        assert names(stock) == ["cpue"]
        assert stock.catch.tolist() == TOTAL.tolist()
        unused = {role.part for role in stock.roles if role.role.startswith("not used")}
        assert unused == set(beside)


@pytest.mark.parametrize(
    "columns",
    [
        {"cpue": CPUE, "Zzz": UNRELATED},
        {"Aa": SURVEY, "Feil": CV},
        {"Aa": CPUE, "Aa_geom": CPUE * 20 * (1 + CV)},
        {"cpue": CPUE, "nominal cpue": CPUE * (1 + CV)},
        {"survey_a": A, "survey_b": B, "survey_c": A + B},
        {"cpue": CPUE, "SSB": SURVEY, "F": CV},
    ],
)
def test_a_doubtful_index_is_refused_until_the_user_speaks(columns):
    with pytest.raises(ba.InputError, match="are indices of abundance") as error:
        ba.read_stock(CATCH, table(**columns))
    chosen = suggested(error)
    assert names(ba.read_stock(CATCH, table(**columns), **chosen)) == chosen["index_columns"]
    others = [name for name in columns if name not in chosen["index_columns"]]
    kept = names(ba.read_stock(CATCH, table(**columns), exclude_indices=others))
    assert kept == chosen["index_columns"]
    assert names(ba.read_stock(CATCH, table(**columns), index_columns=columns)) == list(columns)


@pytest.mark.parametrize(
    "pair", [("BRA_LL1", "JPN"), ("cpue", "Acoustic"), ("Trawl (kg/h)", "IBTS Q1")]
)
def test_ordinary_indices_need_no_word(pair):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert names(ba.read_stock(CATCH, table(**{pair[0]: CPUE, pair[1]: SURVEY}))) == list(pair)


@pytest.mark.parametrize(
    "heading", ["SE", "s.e.", "Std. Error", "logSD", "Index (SE)", "IndexSE", "sigma"]
)
def test_spellings_of_a_log_standard_error(heading):
    (index,) = ba.read_stock(CATCH, table(Index=SURVEY, **{heading: CV})).indices
    assert index.se.tolist() == CV.tolist()


def test_errors_in_percent_or_on_the_scale_of_the_index():
    (index,) = ba.read_stock(CATCH, table(Index=SURVEY, **{"CV (%)": 100 * CV})).indices
    np.testing.assert_allclose(index.se, np.sqrt(np.log(1 + CV**2)))
    with pytest.raises(ba.InputError, match="not to be on the log scale"):
        ba.read_stock(CATCH, table(Index=CPUE / 100, se=CPUE / 100 * CV))


def test_cmsy_files():
    file = case(5) / "catch.csv"
    for stock in (stock_of(5), both := ba.read_stock(file, file)):
        assert (stock.catch[3], stock.catch.sum()) == (986, 19835)
    assert (both.indices[0].years[[0, -1]].tolist(), both.indices[0].values[0]) == (
        [2004, 2020],
        4735,
    )
    with pytest.raises(ba.InputError, match=r"Stock_A, Stock_B, Stock_C.*stock = "):
        stock_of(19)
    file = case(19) / "catch.csv"
    for arguments in ([file], [file, file]):
        stock = ba.read_stock(*arguments, stock="stock_b")
        assert (stock.years[0], stock.catch[0], stock.catch.sum()) == (2006, 334, 5236)
        assert not stock.indices
    with pytest.raises(ba.InputError, match="Did you mean"):
        ba.read_stock(file, stock="Stock_D")


def test_landings_and_discards_beside_the_catch_are_no_indices():
    stock = stock_of(6)
    assert (names(stock), stock.catch[0]) == (["cpue"], 454)
    assert "['landings', 'discards'] are not used" in " ".join(stock.notes)


def test_effort_is_never_an_index():
    with pytest.raises(ba.InputError, match="Effort is never an index"):
        stock_of(22)
    assert names(ba.read_stock(case(22) / "days.csv", case(22) / "days.csv")) == ["cpue"]


@given(st.permutations(range(6)))
def test_long_tables_are_not_scrambled_by_the_order_of_their_rows(order):
    rows = pd.read_csv(case(27) / "catch.csv").iloc[order]
    errors = rows.assign(se=rows["catch"] / 100).drop(columns="catch")
    stock = ba.read_stock(rows, rows.rename(columns={"catch": "value"}), errors)
    assert {k: v.tolist() for k, v in stock.fleets.items()} == {
        "trawl": [1, 2, 3],
        "line": [10, 20, 30],
    }
    for index in stock.indices:
        np.testing.assert_allclose(index.se, stock.fleets[index.name] / 100)


@pytest.mark.parametrize("mark", [-99, -999, -9999.0, -99.9, -9, 999999, "n.d.", "?", "#DIV/0!"])
def test_marks_for_no_value(mark):
    def marked(values):
        return [mark, *values[1:]]

    stock = ba.read_stock(
        table(trawl=marked(A), line=B), table(survey=marked(SURVEY), cpue=CPUE, cpue_cv=marked(CV))
    )
    assert stock.catch[0] == B[0]
    assert stock.indices[0].years[0] == 2002
    assert stock.indices[1].se[0] == stock.indices[1].se[1:].max()
    with pytest.raises(ba.InputError, match="missing for 2001"):
        ba.read_stock(table(catch=marked(A)))


def test_every_column_of_every_shipped_example_has_a_role():
    for file in ba.example("albacore").parent.glob("**/assessment.toml"):
        if file.with_name("sources.toml").exists():  # its data do not ship
            continue
        model = ba.read_assessment(file).model
        if model.family != "multi-stock":
            assert model.stock.roles
            assert not [role for role in model.stock.roles if role.role.startswith("not used")]


def test_a_cod_cannot_be_twelve_metres_long():
    with pytest.raises(ba.InputError, match="not mm"):
        ba.priors.LifeHistory(taxon="Gadus morhua", linf=1200)
    assert ba.priors.LifeHistory(taxon="Thunnus thynnus", linf=330).linf == 330


def test_a_cv_is_preferred_to_the_standard_error_beside_it():
    wide = table(Biomass=SURVEY, SE=SURVEY * CV, CV=CV, **{"Mean weight": UNRELATED})
    for layout in (wide, wide.assign(Survey="GOA")):
        (index,) = ba.read_stock(CATCH, layout).indices
        np.testing.assert_allclose(index.se, np.sqrt(np.log(1 + CV**2)))
