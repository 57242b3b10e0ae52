import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayes_assess as ba
from bayes_assess.assessment import requests
from bayes_assess.assessment.schema import Projection
from bayes_assess.priors import beta


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("requests") / "albacore"
    shutil.copytree(ba.example("albacore"), folder)
    base = (folder / "assessment.toml").read_text()

    def with_text(text):
        (folder / "assessment.toml").write_text(f"{base}\n{text}")
        return ba.read_assessment(folder)

    return with_text


def test_scenarios_are_the_product_of_the_axes(read):
    found = read("""
        [scenarios.curve]
        Schaefer = { weight = 3 }
        Fox = { priors = { Shape = 1 } }
        [scenarios.errors]
        normal = {}
        heavy = { weight = 0.5, options = { errors = "student-t" }, priors = { r = "default" } }
        [ensemble]
        weights = "given"
    """)
    assert found.weights == {
        "Schaefer, normal": 3, "Schaefer, heavy": 1.5, "Fox, normal": 1, "Fox, heavy": 0.5
    }  # fmt: skip
    assert found.scenarios["Schaefer, normal"] == found.model
    expected = found.model.replace(errors="student-t", priors={"shape": 1, "r": None})
    assert found.scenarios["Fox, heavy"] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[projection]\nyeers = 3", "Did you mean 'years'"),
        ("[projection]\nyears = 0", "at least 1"),
        ("[projection]\nrisk = 10", "at most 0.99"),
        ("[projection]\ncatches = [10, 10]", "Two options"),
        ("[projection]\nlimit = 'depletion > 0.2'", "outcome to avoid"),
        ("[projection]\nlimit = 'B_over_Blim < 1'", "reference point"),
        ("[projection]\nrules = [{ rule = 'f-equals-m' }]", "its own M"),
        ("[projection]\nstates_by = 'M'", "states_by"),
        ("[projection]\nstates_by = 'shape'", "states_by"),
        ("[projection]\nefforts = [1]", "multi-stock"),
        ("[diagnostics]\nretrospective = 30", "at most 18"),
        ("[diagnostics]\nleave_out_indices = true", "at least two"),
        ("[ensemble]", "has none"),
        ("[scenarios.a]\nx = { priors = { shap = 1 } }", "scenario 'x'.*Did you mean 'shape'"),
        ("[scenarios.a]\nx = { prior = {} }", "Did you mean 'priors'"),
        ("[scenarios.a]\nx = { weight = 2 }", 'weights = "given"'),
        ("[scenarios]\na.x.priors.r = 1\nb.y.priors.r = 0.5", "both set priors.r"),
        (
            "[scenarios.a]\nx = {}\ny.data.index_timing = 0.5\n[ensemble]\nweights = 'stacking'",
            "same data",
        ),
    ],
)
def test_a_mistake_is_found_before_the_fit(read, text, message):
    with pytest.raises(ba.InputError, match=message):
        read(text)


@given(
    st.sampled_from(
        [
            *(f"projection.{key}" for key in ("years", "catches", "interim", "rules", "draws")),
            *("diagnostics.retrospective", "diagnostics.calibration", "ensemble.weights"),
            *("scenarios.a", "scenarios.a.x", "scenarios.a.x.weight", "scenarios.a.x.data.catch"),
        ]
    ),
    st.sampled_from(["-1", "3", "nan", "1e300", "true", "'x'", "[]", "[2]", "[{}]", "{}", "{a=1}"]),
)
def test_any_value_is_understood_or_refused(read, key, value):
    table, _, name = key.rpartition(".")
    try:
        assert read(f"[{table}]\n{name} = {value}").model.family == "production"
    except ba.InputError as error:
        assert "assessment.toml" in str(error)


def test_an_agreed_F_needs_its_ages(tmp_path):
    file = shutil.copytree(ba.example("simulated-two-fleets"), tmp_path / "a") / "assessment.toml"
    text = file.read_text() + "[reference_points]\nF_MSY = 0.2\n"
    file.write_text(text)
    assert ba.read_assessment(file).model.options["fbar_ages"] == [4, 8]
    file.write_text(text.replace("fbar_ages = [4, 8]\n", ""))
    with pytest.raises(ba.InputError, match="F_MSY needs the ages"):
        ba.read_assessment(file)


def test_the_joint_risk_takes_a_styles_limit_and_risk(albacore):
    def aim(points, **keys):
        found = requests.joint_arguments(Projection(**keys), albacore, points)
        return [found[key] for key in ("limit", "risk", "when")]

    assert aim({}) == ["depletion < 0.2", 0.1, "any"]
    assert aim({"B_lim": 40}, style="ices") == ["ssb < B_lim", 0.05, "each"]
    assert aim({}, style="ices", risk=0.1) == ["B_over_BMSY < 0.3", 0.1, "each"]


def test_stocks_that_end_in_different_years_lose_only_their_joint_risk(albacore):
    shorter = ba.Stock(albacore.stock.years[:-1], albacore.stock.catch[:-1])
    both = ba.MultiStock(
        {"a": albacore, "b": ba.Production(shorter, {"depletion": beta(mean=0.5, sd=0.2)})}
    )
    with pytest.warns(ba.InputWarning, match="no joint risk"):
        requests.check_projection(Projection(), both, [both], {})
    with pytest.raises(ba.InputError, match="Remove efforts"):
        requests.check_projection(Projection(efforts=[1.0]), both, [both], {})
