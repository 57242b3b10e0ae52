import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import bayes_assess as ba
from bayes_assess.cli import app
from tests.prior_fits import prior_fit
from tests.simulated_cod import MATURITY, WEIGHT, M, cod

SMALL = """
name = "<b>Study</b>"
runs = 30
years = 10
[operating_model]
biology = { max_age = 10, k = 0.3, age_at_maturity = 3 }
priors.B0 = 100
priors.M = [0.2, 0.3]
priors.steepness = { library = "steepness/rockfish" }
priors.recruitment_sd = 0.4
priors.depletion = 0.4
[observation.surveys.trawl]
cv = 0.1
[procedures."=$x$"]
rule = "survey-rate"
rate = 0.1
"""


def study(tmp_path, text):
    (tmp_path / "evaluation.toml").write_text(text, encoding="utf-8")
    return ba.read_evaluation(tmp_path)


def test_the_command_tunes_and_writes_its_files(tmp_path):
    study(tmp_path, SMALL + 'tune = { parameter = "rate", between = [0.01, 0.8], target = 0.2 }')
    done = CliRunner().invoke(app, ["evaluate", str(tmp_path), "--out", str(tmp_path / "out")])
    assert done.exit_code == 0
    table = pd.read_csv(tmp_path / "out/performance.csv")
    assert list(table) == ["procedure", "scenario", "measure", "value", "mcse"]
    assert set(table.procedure) == {"'=$x$"}
    assert 0.18 < table.set_index("measure").value["years_below_limit"] <= 0.2
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert ("<b>" in page, "is tuned to rate" in page, page.count("<img")) == (False, True, 3)


def test_a_scenario_changes_only_what_it_names(tmp_path):
    changes = "[scenarios.a]\n[scenarios.b]\noperating_model.priors.B0 = 200\n"
    read = study(tmp_path, SMALL + changes + "[scenarios.c]\nobservation.surveys.trawl.bias = 2")
    result = ba.evaluate(read.scenarios, read.procedures, **read.options)
    a, b, c = (result.trajectories(scenario=name).catch.to_numpy() for name in "abc")
    assert (b, c[:, 0]) == (pytest.approx(2 * a), pytest.approx(2 * a[:, 0]))


def test_the_shipped_study_has_the_papers_settings():
    read = ba.read_evaluation(ba.example("orange-roughy-rules"))
    assert list(read.procedures) == ["HCR1", "HCR2", "HCR3", "HCR4"]
    result = ba.evaluate(read.scenarios["constant"], read.procedures["HCR1"], **read.options)
    runs = result.runs()
    assert runs["mean_catch"].mean() == pytest.approx(6547, rel=0.05)
    assert runs["target_strength_error[acoustic]"].median() == pytest.approx(0, abs=0.15)


def test_operating_models_from_a_saved_fit_and_from_numbers(tmp_path, albacore):
    rule = '[procedures.a]\nrule = "constant-f"\nF = 0.2\nassessment = "perfect"\n'
    fit = prior_fit(albacore, 10)
    fit.idata["sample_stats"].attrs["rejected_share"] = 0
    ba.save(fit, tmp_path / "fit.nc")
    read = study(tmp_path, '[operating_model]\nfit = "fit.nc"\nmax_F = 0.1\n' + rule)
    with pytest.warns(ba.ConvergenceWarning):  # ten draws are too few
        result = ba.evaluate(read.scenarios, read.procedures, runs=4)
    assert (result.trajectories().F.max(), set(result.performance.warning)) == (
        0.1,
        {"NOT CONVERGED"},
    )
    stock, N, F = cod()
    table = pd.DataFrame({"stock_n": N.stack(), "f": F.stack()}).rename_axis(["year", "age"])
    table.to_csv(tmp_path / "numbers.csv")
    biology = {
        k: np.tile(v, 30) for k, v in {"weight": WEIGHT, "maturity": MATURITY, "M": M}.items()
    }
    table[[]].assign(catch_n=stock.series[0].values.ravel(), **biology).to_csv(
        tmp_path / "at_age.csv"
    )
    source = '[operating_model]\ndata.at_age = "at_age.csv"\nnumbers = "numbers.csv"\n'
    read = study(tmp_path, source + rule)
    direct = ba.simulation.Scenario(ba.simulation.from_numbers(stock, N, F))
    both = ba.evaluate({**read.scenarios, "direct": direct}, read.procedures, runs=3)
    assert both.runs(scenario="base").mean_catch.to_numpy() == pytest.approx(
        both.runs(scenario="direct").mean_catch.to_numpy()
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate = 0.1", "rate = 0.1\nmax_increse = 0.1", "Did you mean 'max_increase'"),
        ("rate = 0.1", "", "rate must be given"),
        ('"survey-rate"', '"survey_rat"', "Did you mean 'survey-rate'"),
        ("cv = 0.1", 'cv = "low"', r"in \[observation\].*cv must be a finite number"),
        ("years = 10", "year = 10", "Did you mean 'years'"),
        ("B0 = 100", "K = 100", "Unknown prior 'K'"),
        ("biology =", "bio =", "Give fit"),
        ("rate = 0.1", "rate = 0.1\n[scenarios.a]\nruns = 5", "scenario 'a': Unknown key 'runs'"),
        ("rate = 0.1", 'rate = 0.1\nassessment = "sam"', "assessment method 'sam'"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    with pytest.raises(ba.InputError, match=message):
        study(tmp_path, SMALL.replace(old, new))
