import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bayes_assess as ba
from bayes_assess.data.other_results import read_other_results

SAM = ["R(age 1)", "Low", "High", "SSB", "Low", "High", "Fbar(2-4)", "Low", "High"]
ROWS = {
    2001: [5000, 4000, 6250, 900, 800, 1100, 0.512, 0.4, 0.625],
    2002: [7000, 5600, 8750, 950, 850, 1200, 0.25, 0.125, 0.375],
}
ICES = (
    "FishStock,AssessmentYear,Year,Low_Recruitment,Recruitment,High_Recruitment,TBiomass,StockSize,"
    "FishingPressure,Catches,FAge,RecruitmentAge,StockSizeDescription,FishingPressureDescription\n"
    "cod.x,2003,2002,40,50,70,300,200,0.3,9,3-6,2,{0},{1}\n"
    "cod.x,2003,2003,,60,,310,210,0.3,,3-6,2,{0},{1}\n"
    "cod.x,2003,2004,,60,,,220,,,3-6,2,{0},{1}\n"
)


def written(rows, separator, corner=(), mark="."):
    lines = [[*corner, *(f'"{heading}"' for heading in SAM)]]
    lines += [[f'"{y}"', *(str(v).replace(".", mark) for v in row)] for y, row in rows.items()]
    return "".join(separator.join(line) + "\n" for line in lines)


def printed(rows, wrap=9):
    lines = ["> summary(fit)"]
    for part in (slice(start, start + wrap) for start in range(0, 9, wrap)):
        lines.append("    " + "".join(f" {heading:>9}" for heading in SAM[part]))
        lines += [f"{y}" + "".join(f" {v:>9}" for v in row[part]) for y, row in rows.items()]
    return "\n".join([*lines, "> "])


FORMS = {
    "write.csv": lambda rows: written(rows, ",", ['""']),
    "write.csv2": lambda rows: written(rows, ";", ['""'], ","),
    "write.table": lambda rows: written(rows, " "),
    "tabs": lambda rows: written(rows, "\t"),
    **{f"console {n}": lambda rows, n=n: printed(rows, n) for n in range(1, 10)},
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("results") / "theirs.txt"

    def read(text, stock="cod"):
        path.write_text(text, encoding="utf-8")
        return read_other_results(path, stock)

    return read


def assert_sam(found, rows):
    assert list(found.series) == ["ssb", "F", "recruits"]
    years = sorted(rows)
    for i, name in enumerate(["recruits", "ssb", "F"]):
        assert list(found.series[name].values.index) == years
        assert_allclose(found.series[name].values, [rows[y][3 * i : 3 * i + 3] for y in years])
    assert (found.series["F"].ages, found.series["recruits"].ages) == ((2, 4), (1, 1))


@pytest.mark.parametrize("form", FORMS)
def test_sams_summary_as_r_gives_it(read, form):
    assert_sam(read(FORMS[form](ROWS)), ROWS)


def _triples(values):
    return st.lists(values, min_size=3, max_size=3).map(sorted).map(lambda v: [v[1], v[0], v[2]])


_COUNTS = _triples(st.integers(500, 3000) | st.integers(100, 10**7).map(lambda n: 2 * n))
_ROW = st.tuples(_COUNTS, _COUNTS, _triples(st.integers(1, 999).map(lambda n: n / 1000)))


@given(
    st.dictionaries(st.integers(1900, 2100), _ROW.map(lambda r: [*r[0], *r[1], *r[2]]), min_size=1),
    st.sampled_from(sorted(FORMS)),
)
def test_any_numbers_come_back_under_their_own_headings(read, rows, form):
    assert_sam(read(FORMS[form](rows)), rows)


def test_sams_summary_through_pandas_r_and_excel(tmp_path):
    frame = pd.DataFrame(ROWS.values(), index=list(ROWS), columns=SAM)
    frame.to_csv(tmp_path / "a.csv")
    frame.to_excel(tmp_path / "a.xlsx")
    shifted = pd.DataFrame([[*SAM, None], *([y, *row] for y, row in ROWS.items())])
    shifted.to_excel(tmp_path / "b.xlsx", header=False, index=False)
    dotted = ["R.age.1.", "Low", "High", "SSB", "Low.1", "High.1", "Fbar.2.4.", "Low.2", "High.2"]
    for source in (
        frame,
        frame.rename(index=str),
        frame.set_axis(dotted, axis=1),
        pd.read_csv(tmp_path / "a.csv"),
        tmp_path / "a.xlsx",
        tmp_path / "b.xlsx",
    ):
        assert_sam(read_other_results(source, "cod"), ROWS)


@pytest.mark.parametrize(
    "text",
    [
        "year,ssb,ssb_low,ssb_high\n2001,100,80,130",
        "Year,Low,SSB,High\n2001,80,100,130",
        "Year,SSB (t),High,Low\n2001,100,130,80",
        "Year,SSB,SSB (low),SSB (high)\n2001,100,80,130",
        "Year,Catch,Low,High,SSB,Low,High\n2001,5,4,6,100,80,130",
        '"year" "ssb" "ssb_low" "ssb_high"\n"1" 2001 100 80 130',
    ],
)
def test_bounds_go_with_their_series(read, text):
    assert read(text).series["ssb"].values.loc[2001].tolist() == [100, 80, 130]


def test_errors_become_a_95_percent_interval_and_other_columns_are_listed(read):
    found = read("year,tsb,tsb_log_se,f_report,catch,F0.1,R0,Fupper\n2001,100,0.5,0.2,7,0.1,5,1")
    assert_allclose(found.series["biomass"].values.loc[2001], [100, 37.53, 266.44], rtol=1e-3)
    assert_allclose(found.series["F"].values.loc[2001], [0.2, np.nan, np.nan])
    assert found.notes == ("Columns that are not used: catch, F0.1, R0, Fupper.",)


def test_standard_graphs_leave_out_what_ices_assumes(read):
    with pytest.warns(ba.InputWarning, match="assumes or forecasts"):
        found = read(ICES.format("SSB", "F")).series
    assert {name: series.values["estimate"].to_dict() for name, series in found.items()} == {
        "ssb": {2002: 200, 2003: 210},
        "F": {2002: 0.3},
        "recruits": {2002: 50, 2003: 60},
        "biomass": {2002: 300, 2003: 310},
    }
    assert (found["F"].ages, found["recruits"].ages) == ((3, 6), (2, 2))


@pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")
@pytest.mark.parametrize(
    ("size", "pressure", "expected"),
    [
        ("B/Bmsy", "F/Fmsy", {"B_over_BMSY", "F_over_FMSY"}),
        ("Biomass index", "Length-based indicator", set()),
        ("SSB/MSY Btrigger", "Relative F", set()),
        ("Abundance", "Harvest rate", {"F"}),
    ],
)
def test_descriptions_say_what_ices_columns_are(read, size, pressure, expected):
    assert set(read(ICES.format(size, pressure)).series) == {"recruits", "biomass", *expected}


def test_the_stock_is_chosen_by_name(read):
    found = read("stock,year,ssb\nhake,2001,1\nCod,2001,2")
    assert found.series["ssb"].values["estimate"].tolist() == [2]


def test_zero_is_a_value_only_for_fishing(read):
    with pytest.warns(ba.InputWarning, match="'ssb' in 2001 is zero"):
        found = read("year,ssb,F\n2001,0,0\n2002,5,0.1")
    assert [len(series.values) for series in found.series.values()] == [1, 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,catch\n2001,5", "no values to compare"),
        ("year,F,Fbar\n2001,0.1,0.2", "'F' and 'Fbar' could each"),
        ("year,F (relative)\n2001,1.1", "may not be plain F"),
        ("year,ssb\n2001,5\n2001,6", "row 3, column 'year': 2001 is also in row 2"),
        ("year,SSB %\n2001,40", "may not be plain ssb"),
        ("year,ssb\n2001,-5", "-5 is negative"),
        ("year,ssb\n2001,many", "'many' is not a number"),
        ("year,ssb,ssb_low\n2001,5,4", "is one bound"),
        ("year,ssb,Low,High\n2001,5,7,9", "do not enclose 5"),
        ("year,Low,High,SSB,Low,High,F\n2001,4,6,5,0.1,0.3,0.2", "column 2, 'Low', could be"),
        ("SSB,F\n2001,5\n2002,6", "looks like years, but is headed 'SSB'"),
        ("stock,year,ssb\na,2001,1\nb,2001,2", "none is called 'cod'"),
        ("year,ssb\n2001,5\nyear,F\n2002,0.2", "row 3: a second table"),
        ("SSB\n2001 5\n2002 6\nFbar\n2001 0.2", "over other years"),
        ("SSB Fbar\n2001 5 0.2\n2002 0.3", "row 3"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(ba.InputError, match=re.escape(cause)):
        read(text)
