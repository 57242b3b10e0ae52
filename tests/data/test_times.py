"""Years as fisheries write them, and the code pages that they save them in."""

import numpy as np
import pandas as pd
import pytest

import bayes_assess as ba
from bayes_assess.files import decode
from tests.data.test_roles import CATCH, CPUE, SURVEY, TOTAL, YEARS, case, names, stock_of, table

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.errors.InputWarning")


def test_quarters_and_decimal_years():
    stock = stock_of(16)
    assert (stock.indices[0].timing, stock.indices[0].values[0]) == (0.25, 1.794)
    for file in ("catch_decimal.csv", "catch_quarter.csv"):
        summed = ba.read_stock(case(16) / file)
        assert summed.catch.tolist() == stock.catch.tolist()
        assert "summed" in summed.notes[0]


@pytest.mark.parametrize(
    "write",
    [
        lambda y: f"{y}/{(y + 1) % 100:02}",
        lambda y: f"{y}-{(y + 1) % 100:02}",
        lambda y: f"{y}–{y + 1}",
        lambda y: f"FY{y}",
        lambda y: f"{y}*" if y > 2018 else y,
        lambda y: f"{y} (prelim.)" if y > 2019 else y,
        lambda y: pd.Timestamp(y, 1, 1),
    ],
)
def test_ways_to_write_a_year(write):
    both = table(catch=TOTAL, cpue=CPUE)
    written = both.assign(year=[write(int(year)) for year in YEARS])
    assert ba.read_stock(written, written) == ba.read_stock(both, both)


def test_split_years_beside_calendar_years_are_refused():
    with pytest.raises(ba.InputError, match="could be 1986/87 or 1987/88"):
        ba.read_stock(CATCH.assign(year=[f"{y}/{y + 1}" for y in YEARS]), table(cpue=CPUE))


def test_a_year_that_is_not_over_is_not_taken_for_a_whole_one():
    quarters = pd.read_csv(case(16) / "catch_quarter.csv")
    with pytest.warns(ba.InputWarning, match="only part of 2020"):
        assert ba.read_stock(quarters[:-2]).years[-1] == 2019
    with pytest.raises(ba.InputError, match="missing for 2002"):
        ba.read_stock(quarters.assign(catch=quarters["catch"].mask(quarters.index == 5)))
    labelled = quarters.assign(year=[f"{y} Q{q}" for y, q, _ in quarters.to_numpy()])
    assert ba.read_stock(labelled[["year", "catch"]]) == ba.read_stock(quarters)


@pytest.mark.parametrize(
    ("columns", "timing"),
    [
        ({"time": YEARS + 0.8}, 0.8),
        ({"timing": 0.3}, 0.3),
        ({"timing": 1}, 1),
        ({"month": "Oct"}, 9.5 / 12),
        ({"quarter": 1}, 0.125),
    ],
)
def test_a_column_times_the_index(columns, timing):
    for layout in (table(cpue=CPUE, **columns), table(survey="S", value=CPUE, **columns)):
        (index,) = ba.read_stock(CATCH, layout).indices
        assert index.timing == pytest.approx(timing, abs=1e-5)
        assert index.years.tolist() == YEARS.tolist()


def test_two_seasons_are_two_indices():
    seasons = pd.DataFrame({"year": [*YEARS + 0.2, *YEARS + 0.8], "cpue": [*CPUE, *SURVEY]})
    spring, autumn = ba.read_stock(CATCH, seasons).indices
    assert (spring.timing, autumn.timing) == (0.2, 0.8)
    assert autumn.values.tolist() == SURVEY.tolist()


def test_each_series_of_spict_has_its_own_times():
    columns = {"timeC": YEARS, "obsC": TOTAL, "timeI1": YEARS[5:] + 0.25, "obsI1": CPUE[5:]}
    columns |= {"timeI2": np.arange(2001, 2022) + 0.75, "obsI2": [*SURVEY, 300]}
    file = pd.DataFrame({heading: pd.Series(values) for heading, values in columns.items()})
    stock = ba.read_stock(file, file)
    assert stock.catch.tolist() == TOTAL.tolist()
    found = [(i.years[0], i.years[-1], i.timing, i.values[0]) for i in stock.indices]
    assert found == [(2006, 2020, 0.25, CPUE[5]), (2001, 2021, 0.75, SURVEY[0])]


@pytest.mark.parametrize(
    ("page", "year", "expected"),
    [("cp1251", "Год", ["Траловая съёмка", "Ярус"]), ("cp932", "年", ["底びき網", "はえ縄"])],
)
def test_code_pages(page, year, expected):
    with pytest.warns(ba.InputWarning, match="save it as UTF-8"):
        stock = ba.read_stock(case(29) / f"catch_{page}.csv", case(29) / f"index_{page}.csv")
    assert (names(stock), stock.roles[0].part, stock.catch[0]) == (expected, year, 454)


@pytest.mark.parametrize(
    ("page", "text"),
    [
        ("cp1252", "År;Fangst;Tokt på Røst (°C);Pêche à l’été;Größe;Año"),
        ("cp1252", "Ár,Afli,Þorskur,Stofnmæling"),
        ("cp1250", "Rok;Połów;Włok denny;Śledź"),
        ("cp1251", "ГОД;Вылов, т;Индекс CPUE"),
        ("cp1253", "Έτος;Αλιεύματα;Τράτα βυθού"),
        ("cp932", "年,漁獲量,まき網CPUE"),
        ("cp949", "연도,어획량,저인망"),
        ("gbk", "年份,渔获量,拖网指数"),
        ("cp950", "年度,漁獲量,延繩釣"),
    ],
)
def test_other_code_pages(page, text):
    assert decode(f"{text}\n2001,1\n".encode(page), "file") == f"{text}\n2001,1\n"
