"""Reading other assessments' results. Every file here is invented."""

import io
import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bayes_assess as ba

pytestmark = pytest.mark.filterwarnings(
    "ignore::bayes_assess.InputWarning", "error::RuntimeWarning"
)
NAN = np.nan

SAG = """\
FishStock,AssessmentYear,Purpose,Year,Low_FishingPressure,FishingPressure,High_FishingPressure,\
StockSize,FMSY,MSYBtrigger,FishingPressureDescription,StockSizeDescription
cod,2022,Advice,2020,0.2,0.4,0.8,100,0.2,100,F,SSB
cod,2022,Advice,2021,0.1,0.2,0.4,200,0.2,100,F,SSB
cod,2022,Advice,2022,,0.3,,300,0.2,100,F,SSB
cod,2021,Advice,2020,0.3,0.6,0.9,150,0.3,100,F,SSB
cod,2023,Bench,2020,0.3,0.7,0.9,150,0.3,100,F,SSB
brill,2022,Advice,2021,0.6,1.2,2.4,0.8,0.3,900,F/Fmsy,Biomass relative to Bmsy
ray,2022,Advice,2021,,1.1,,3,1,2,Lmean/LF=M,Biomass index
"""
XML = """<?xml version='1.0' encoding='utf-8' standalone='no'?>
<Assessment><StockCode>sole</StockCode><AssessmentYear>2022</AssessmentYear><FMSY>0.25</FMSY>
<Fish_Data><Year>2020</Year><FishingPressure> 0.5</FishingPressure></Fish_Data>
<Fish_Data><Year>2021</Year><FishingPressure>0.125</FishingPressure></Fish_Data>
<Fish_Data><Year>2022</Year><FishingPressure></FishingPressure></Fish_Data></Assessment>"""
SUMMARY = """\
#V3.30.20.00
fish.dat #_DataFile
F_Ballpark 0
#_Derived_Quantities
SSB_Virgin 900 9
SSB_2000 800 9
SSB_2001 400 9
SSB_2002 300 9
#_F Basis= _abs_F;_with_F=Exploit(bio)
F_2000 0.2 0.02
F_2001 0.4 0.04
F_2002 0.3 0.09
#_Mgmt_Quantity
annF_Btgt 0.05 0.01
annF_SPR 0.1 0.01
SSB_MSY 400 9
annF_MSY 0.2 0.01
ForeCatch_2002 70 9
#_Extra_stdev
"""


def starter(basis=0, retro=0):
    return (
        f"fish.dat\nfish.ctl\n0 0 1 0 0 0 1 1 1 9 0 1 0 -1 -2 1\n2000 # a year\n1e-4 {retro} "
        + (f"1 1 1 1 4\n2 5\n{basis} # basis\n0 0 3.30")
    )


def frame(text):
    return pd.read_csv(io.StringIO(text))


def one(text, **options):
    (donor,) = ba.read_donors(frame(text), **options).values()
    return donor


def says(donor, words):
    return any(words in note for note in donor.notes)


@pytest.fixture
def run(tmp_path):
    def read(summary=SUMMARY, beside=None, **options):
        for name, text in {"ss_summary.sso": summary, **(beside or {})}.items():
            (tmp_path / name).write_text(text)
        return ba.read_donors(tmp_path, **options)[tmp_path.name]

    return read


def test_a_donor_sorts_its_years_and_fills_what_is_omitted():
    donor = ba.Donor("cod", [2021, 2020], None, F_over_FMSY=[1, 2])
    assert_allclose([donor.F, donor.F_log_sd, donor.B_over_BMSY], [[2, 1], [0, 0], [NAN, NAN]])


@pytest.mark.parametrize(
    ("years", "F", "message"),
    [
        ([2020, 2020], [1, 1], "2020 appears more than once"),
        ([2020.5], [1], "not a year"),
        ([2020], [1, 2], "2 values for 1 years"),
        ([2020], [0], "F is 0 in 2020"),
        ([2020], ["high"], "list of numbers"),
        ([2020], [NAN], "has no F"),
    ],
)
def test_a_donor_checks_itself(years, F, message):
    with pytest.raises(ba.InputError, match=message):
        ba.Donor("cod", years, F)


def test_standard_graphs():
    with pytest.warns(ba.InputWarning, match="no F or status are left out: ray"):
        cod, brill = ba.read_donors(frame(SAG)).values()
    assert_allclose([cod.F_over_FMSY, cod.B_over_BMSY], [[2, 1, NAN], [0.5, 1, 1.5]])
    assert_allclose(cod.F_log_sd, [np.log(2) / 1.96] * 2 + [0], rtol=1e-4)
    assert says(cod, "2 times MSY B_trigger") and says(cod, "2022 assessment for advice")
    assert_allclose([brill.F, brill.F_over_FMSY, brill.B_over_BMSY], [[1.2], [1.2], [0.8]])


def test_given_reference_points_replace_those_of_the_chosen_stock():
    cod = one(SAG, name="Cod", B_MSY={"cod": 100}, F_MSY=0.4)
    assert_allclose([cod.F_over_FMSY, cod.B_over_BMSY], [[1, 0.5, NAN], [1, 2, 3]])
    assert not says(cod, "B_trigger")


@pytest.mark.parametrize(
    ("said", "ratio"),
    [("B/B<sub>MSY</sub>", 0.8), ("SSB/MSY Btrigger", 0.4), ("B_index", NAN), ("SSB", 0.2)],
)
def test_descriptions_of_stock_size(said, ratio):
    donor = one(f"Year,F,SSB,MSYBtrigger,stockSizeDescription\n2020,0.3,0.8,2,{said}")
    assert_allclose(donor.B_over_BMSY, ratio)


@pytest.mark.parametrize(
    ("said", "z"), [("90% CI", 1.645), ("5%-95%", 1.645), ("2*sd", 2), ("0.8", 1.282), ("x", 1.96)]
)
def test_the_level_of_bounds(said, z):
    donor = one(f"Year,low_F,F,high_F,ConfidenceIntervalDefinition\n2020,0.1,0.2,0.4,{said}")
    assert_allclose(donor.F_log_sd, np.log(2) / z, rtol=1e-3)


def test_a_last_f_without_bounds_is_an_assumption_only_in_standard_graphs():
    rows = "\n2020,0.1,0.2,0.4\n2021,,0.3,"
    assert one("fishstock,Year,low_F,F,high_F" + rows.replace("\n", "\na,")).years.size == 1
    assert says(one("year,F_low,F,F_high" + rows), "no uncertainty in 2021")


@pytest.mark.parametrize(
    ("text", "log_sd"),
    [
        ("F (rate),F_se\n2020,0.2,0.02", 0.09975),
        ("u,U_cv (%)\n2020,0.2,10", 0.09975),
        ("Fbar(2-4),fbar_log_se\n2020,0.2,0.1", 0.1),
        ("F/Fmsy,F/Fmsy_lower,F/Fmsy_upper\n2020,0.2,-0.1,0.4", np.log(2) / 1.96),
        ("F,F_low,F_high\n2020,0.2,,0.4", np.log(2) / 1.96),
        ("F,F_low (90%),F_high (90%)\n2020,0.2,0.1,0.4", np.log(2) / 1.645),
    ],
)
def test_plain_uncertainty(text, log_sd):
    donor = one("year," + text)
    assert_allclose([donor.F, donor.F_log_sd], [[0.2], [log_sd]], rtol=1e-3)


def test_slips_in_a_name_do_not_split_a_stock():
    assert one("stock,year,F\ncod,2019,1\nCOD,2020,1\ncod.,2021,1").years.size == 3


def test_zeros_and_doubtful_reference_points_are_unknown():
    donor = one("year,U,F_MSY,ssb,B_MSY,F_q5\n2019,0,0.2,900,1,0\n2020,0.2,,800,,0")
    assert donor.years.tolist() == [2020]
    assert np.isnan([donor.F_over_FMSY, donor.B_over_BMSY]).all()
    for words in ("zero in 2019", "not applied to U", "typically be 850", "'F_q5' is not read"):
        assert says(donor, words)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("year,F,fbar\n2020,1,1", {}, "Keep one"),
        ("year,F (relative)\n2020,1", {}, "may not be plain F"),
        ("year,F\n2020,1\n2020,2", {}, "row 3, column 'year'.*2020 twice"),
        ("year,F\n2020,-0.2", {}, "row 2, column 'F'.*negative"),
        ("year,F,F_low\n2020,1,0.5", {}, "F_high"),
        ("year,F,F_low,F_high\n2020,1,0.1,0.2", {}, "do not enclose"),
        ("year,F,F_cv\n2020,1,20", {}, "percentage"),
        ("year,F,F_MSY,F_over_FMSY\n2020,1,0.5,1", {}, "2 times the column"),
        ("year,ssb\n2020,1", {}, "no usable F or status"),
        ("year,ssb\n2020,5000", {"B_MSY": 5}, "unit of the series"),
        ("year,F\n2020,1", {"F_MSY": -1}, "above zero"),
        ("Year,F,AssessmentKey\n2020,1,7\n2021,1,8", {}, "AssessmentKey is 7, 8"),
        (SAG, {"F_MSY": 0.2}, "cannot serve 3 stocks"),
        (SAG, {"F_MSY": {"codd": 0.2}}, "Did you mean 'cod'"),
        (SAG, {"F_MSY": {"brill": 0.2}}, "gives F/F_MSY already"),
        (SAG, {"name": "bril"}, "Did you mean 'brill'"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(ba.InputError, match=message):
        ba.read_donors(frame(text), **options)


@settings(max_examples=20)
@given(
    st.dictionaries(st.integers(1950, 2030), st.floats(0.05, 2), min_size=1, max_size=6),
    st.floats(0.01, 1),
    st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
    st.sampled_from([("F", "F_low", "F_high"), ("F", "low_F", "high_F")]),
)
def test_any_saved_table_gives_back_its_values(tmp_path_factory, series, sd, marks, headings):
    F = np.array(list(series.values()))
    bounds = F * np.exp(1.959964 * sd * np.array([[0], [-1], [1]]))
    table = pd.DataFrame({"year": list(series), **dict(zip(headings, bounds, strict=True))})
    path = tmp_path_factory.getbasetemp() / "ling.csv"
    table.to_csv(path, sep=marks[0], decimal=marks[1], index=False, float_format="%.9f")
    donor = ba.read_donors(path, F_MSY=0.5)["ling"]
    assert_allclose(donor.F_over_FMSY, [2 * series[year] for year in sorted(series)], rtol=1e-6)
    assert_allclose(donor.F_log_sd, sd, rtol=1e-4)


@pytest.mark.parametrize(
    ("basis", "F"),
    [("_abs_F", 0.2), ("(F)/(Fmsy)", 0.04), ("(F)/(F40%SPR)", 0.02), ("(F)/(F_at_B40%)", 0.01)],
)
def test_synthesis_on_each_basis(run, basis, F):
    donor = run(SUMMARY.replace("_abs_F", basis))
    assert donor.years.tolist() == [2000, 2001]
    assert_allclose([donor.F_over_FMSY, donor.B_over_BMSY], [[F / 0.2, F / 0.1], [2, 1]])
    assert_allclose(donor.F_log_sd, 0.09975, rtol=1e-3)


def test_synthesis_without_a_basis_needs_the_starter_file(run):
    bare = re.sub("#_F Basis.*", "#_F", SUMMARY)
    assert np.isnan(run(bare).F_over_FMSY).all() and says(run(bare), "starter.ss")
    assert_allclose(run(bare, {"starter.ss": starter(1)}).F_over_FMSY, [0.1, 0.2])


def test_synthesis_leaves_out_a_transformed_f(run):
    assert np.isnan(run(SUMMARY.replace("_abs_F", "(F)/(Fmsy);log")).F).all()
    assert np.isnan(run(beside={"starter.ss": starter(32)}).F).all()


def test_the_years_of_synthesis(run):
    unmarked = SUMMARY.replace("ForeCatch_2002 70 9\n", "")
    assert run(unmarked).years[-1] == 2001 and says(run(unmarked), "may be a forecast")
    assert run(unmarked, {"fish.dat": "#C years\n2000\n2002 # end"}).years[-1] == 2002
    assert run(beside={"starter.ss": starter(retro=-1)}).years[-1] == 2000


def test_synthesis_without_a_hessian_or_a_real_msy(run):
    donor = run(re.sub(r"(?m)^(F_\d+ \S+) \S+", r"\1 0", SUMMARY), {"forecast.ss": "1\n4\n0.4"})
    assert not donor.F_log_sd.any() and says(donor, "Hessian")
    assert np.isnan([donor.F_over_FMSY, donor.B_over_BMSY]).all()


@pytest.mark.parametrize(
    ("name", "text", "ratio"), [("a.sso", SUMMARY, [1, 2]), ("a.xml", XML, [2, 0.5])], ids=["", ""]
)
def test_a_file_that_is_cut_short_is_refused_or_right(tmp_path, name, text, ratio):
    path, read = tmp_path / name, []
    for end in [*range(0, len(text), 3), len(text)]:
        path.write_text(text[:end])
        with suppress(ba.InputError):
            assert_allclose(ba.read_donors(path, name="a")["a"].F_over_FMSY, ratio)
            read.append(end)
    assert read[-1] == len(text)


def test_a_table_that_is_cut_short_never_crashes(tmp_path):
    for end in range(0, len(SAG), 11):
        (tmp_path / "sag.csv").write_text(SAG[:end])
        with suppress(ba.InputError):
            assert ba.read_donors(tmp_path / "sag.csv")["cod"].F[0] == 0.4
