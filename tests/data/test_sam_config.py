"""Reading SAM's configuration, and refusing what it cannot be."""

import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import bayes_assess as ba
from bayes_assess.assessment.translated import translation
from bayes_assess.data.sam import Config
from bayes_assess.reporting.plots import at_age
from tests import plain_sam
from tests.plain_sam import N

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return plain_sam.written(tmp_path_factory.mktemp("sam"))


def read(folder, text=None, **changes):
    text = plain_sam.config_text(plain_sam.plain(**changes).keys) if text is None else text
    (folder / "other.cfg").write_bytes(text.encode())
    return ba.read_lowestoft(folder, sam_config="other.cfg")


def test_absent_keys_take_sams_defaults(folder):
    assert read(folder, "$fbarRange\n2 4").structure == read(folder).structure


def test_keys_at_their_defaults_change_nothing(folder):
    idle = {"fracMixN": [0] * 5, "keyLogFmu": [[N] * 5] * 3, "seasonTimes": [0, 1], "keyXtraSd": []}
    idle |= {
        "keyStockWeightMean": [0, 1, 2, 3, 4],
        "keyOfTheFuture": [N],
        "obsLikelihoodFlag": ["LN"],
    }
    text = (
        plain_sam.config_text(plain_sam.plain(**idle).keys)
        + "$seasonFirstYear\n-Inf\n$boundFbar\nNA NA"
    )
    assert read(folder, text.replace("\n", " \r\n")).structure == read(folder).structure


def test_everything_unsupported_is_named_at_once(folder):
    with pytest.raises(ba.InputError) as caught:
        read(
            folder,
            fracMixF=[0.1],
            corFlag=[3],
            stockRecruitmentModelCode=[66],
            keyNew=[0],
            corflag=[0],
        )
    for words in (
        "$fracMixF asks",
        "line 8: $corFlag is 3",
        "is 66",
        "$keyNew is not",
        "it $corFlag?",
    ):
        assert words in str(caught.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"maxAge": [4]}, "set plus_group = 4"),
        ({"maxAgePlusGroup": [0]}, "no plus group"),
        ({"maxAgePlusGroup": [1, 0, 0]}, "must be 1 for 'Autumn'"),
        ({"keyVarObs": [[0] * 5, [1] * 5]}, "has 2 rows, but the data have 3 fleets"),
        ({"keyVarObs": [[0] * 5, [1, N, 1, 1, N], [2] * 5]}, "no key for 'Spring' at age 2"),
        ({"keyLogFsta": [[N, 0, 1, 2, 2], [N] * 5, [N] * 5]}, "no key for 'fishery' at age 1"),
        ({"keyLogFpar": [[N] * 4] * 3}, "has 4 values, but needs 5"),
        (
            {"obsCorStruct": ["ID", "AR", "ID"], "keyCorObs": [[N] * 4, [0, N, 0, N], [N] * 4]},
            "at age 2",
        ),
        ({"obsLikelihoodFlag": ["ALN", "LN", "LN"]}, "logistic-normal"),
        ({"noScaledYears": [1], "keyScaledYears": [1950]}, "years of 1991-2020"),
        ({"fbarRange": [2, 9]}, "within 1-5"),
    ],
)
def test_mistakes_name_their_key(folder, changes, message):
    with pytest.raises(ba.InputError, match=message):
        read(folder, **changes)


def test_the_admb_form_is_refused(folder):
    with pytest.raises(ba.InputError, match=r"line 2: .* ADMB"):
        read(folder, "# Min Age\n1\n# Max Age\n5\n")


@pytest.mark.parametrize("ages", [19, 21, 38, 45])
def test_a_matrix_that_r_wrapped_is_joined(tmp_path, ages):
    keys, lines = np.arange(3 * ages).reshape(3, ages), ["$keyVarObs", "# Coupling"]
    for start in range(0, ages, 19):
        lines += ["".join(f"{k:4}" for k in row) for row in keys[:, start : start + 19]] + [" " * 8]
    (path := tmp_path / "model.cfg").write_text("\n".join(lines))
    assert (Config.read(path).matrix("keyVarObs", 0 * keys, "") == keys).all()


def test_blank_lines_between_rows_are_no_wrapping(folder):
    text = plain_sam.config_text(plain_sam.plain().keys).replace("\n", "\n\n")
    assert read(folder, text).structure == read(folder).structure


def test_a_biomass_treatment_of_a_survey_at_age_brings_a_warning(folder):
    with pytest.warns(ba.InputWarning, match="is 2 for 'Autumn', but that survey has ages"):
        read(folder, keyBiomassTreat=[N, N, 2])


def test_the_catchability_of_a_lone_age_is_visible():
    at_age._at_ages(ax := Figure().subplots(), np.array([1]), np.array([[1.0], [2.0], [3.0]]))
    assert np.ptp(ax.lines[0].get_xdata()) > 0
    assert list(ax.lines[0].get_ydata()) == [2, 2]


def test_a_survey_can_be_left_out_of_the_data_and_the_configuration(folder):
    stock = ba.read_lowestoft(folder, sam_config="model.cfg", exclude_indices=["Spring"])
    assert stock.structure["selectivity"]["Autumn"]["groups"] == [2, 3, 4]
    assert "Spring" not in ba.CatchAtAge(stock).options["sd_groups"]


def test_the_printed_options_give_the_same_model(folder, tmp_path):
    keys = {
        "maxAgePlusGroup": [1, 1, 1],
        "keyVarObs": [[0, 1, 1, 0, 0], [1, 1, 2, 2, N], [N, 3, 3, 3, 3]],
    }
    keys |= {"stockRecruitmentModelCode": [2], "obsCorStruct": ["ID", "US", "ID"]}
    read(folder, **keys)
    start = f"model = 'catch-at-age'\n[data]\nlowestoft = '{folder}'\n"
    (path := tmp_path / "assessment.toml").write_text(start + "sam_config = 'other.cfg'\n")
    first = ba.read_assessment(path).model
    text = translation(first)
    assert tomllib.loads(text)["data"] == {"survey_plus_groups": {"Spring": 4}}
    path.write_text(start + text)
    second = ba.read_assessment(path).model
    assert (second.options, second.stock.series) == (first.options, first.stock.series)
    assert [(p.name, p.member, p.typical) for p in second.parameters] == [
        (p.name, p.member, p.typical) for p in first.parameters
    ]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 4), min_size=13, max_size=13))
def test_ages_share_an_sd_exactly_where_their_keys_are_equal(folder, keys):
    matrix = [keys[:5], [*keys[5:9], N], [N, *keys[9:]]]
    rows = ba.CatchAtAge(read(folder, keyVarObs=matrix)).setup.rows["log_numbers"]
    groups = rows.groupby(["gear", "age"], sort=False)["group"].first().to_numpy(dtype=str)
    assert (np.equal.outer(keys, keys) == (groups[:, None] == groups)).all()


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 600), st.integers(1, 30), st.sampled_from(["", " x", " 7", "\n", "$", " -1"]))
def test_a_damaged_file_is_read_or_refused_by_name(folder, start, length, filler):
    text = plain_sam.config_text(plain_sam.plain().keys)
    try:
        ba.CatchAtAge(read(folder, text[:start] + filler + text[start + length :]))
    except ba.InputError as error:
        assert "other.cfg" in str(error)


def test_an_empty_table_switches_the_files_option_off(tmp_path):
    design = plain_sam.with_correlated_survey()
    data = plain_sam.simulate(design, plain_sam.TRUTH, np.random.default_rng(1))[2]
    stock = ba.read_lowestoft(plain_sam.write(tmp_path, design, data), sam_config="model.cfg")
    assert ba.CatchAtAge(stock).named("error_correlation")
    assert not ba.CatchAtAge(stock, correlated_errors={}).named("error_correlation")


def test_a_plus_group_flag_does_not_pass_to_a_younger_age(folder):
    with pytest.raises(ba.InputError, match="would drop the last age of 'Spring'"):
        ba.read_lowestoft(folder, sam_config="model.cfg", plus_group=4)
