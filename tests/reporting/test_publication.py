"""What `run` writes for publication: the first screen, the Word summary and the figures."""

import re
import shutil
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import docx
import numpy as np
import pandas as pd
import pytest
import tomli_w

import bayes_assess as ba
from bayes_assess.assessment import running
from bayes_assess.files import read_toml
from bayes_assess.reporting import blocks, figure_files, inputs, wording
from bayes_assess.reporting.contents import gather
from tests import plain_forecast
from tests.prior_fits import prior_fit

NAME = "<b>=1+1 $x_$ & {\\* PAGE}"
PROJECTION = {"style": "ices", "years": 2, "tac": 20.0, "tac_changes": [-0.1], "draws": 400}


def run(folder, out, **changes):
    table = read_toml(ba.example("albacore") / "assessment.toml") | {"name": NAME, "units": "=t"}
    table["sampler"] = {"seed": 1, "draws": 500}
    (folder / "assessment.toml").write_text(tomli_w.dumps(table | changes), encoding="utf-8")
    return running.run(ba.read_assessment(folder), folder / out)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Last year's results, and this year's under a lower F_MSY."""
    folder = shutil.copytree(ba.example("albacore"), tmp_path_factory.mktemp("run") / "stock")
    points = {"F_MSY": 0.15, "B_trigger": 100.0, "B_lim": 40.0}
    run(folder, "old", reference_points=points, projection=PROJECTION)
    extra = {"previous": "old", "stochastic_reference_points": {}}
    run(folder, "new", reference_points=points | {"F_MSY": 0.12}, projection=PROJECTION, **extra)
    return folder


def test_the_first_screen_has_status_advice_one_figure_and_the_limits(folder):
    page = (folder / "new/report.html").read_text(encoding="utf-8")
    first, rest = page.split("<nav>")
    advised = pd.read_csv(folder / "new/advice_catch_scenarios.csv").iloc[0]
    assert {"basis", "catch", "F", "ssb"} <= set(advised.index)
    assert f"catches in 1991 should be no more than {advised['catch']:.3g} =t" in first
    assert re.search(r"In 1990 the stock was .*below the B_trigger of 100 =t \(probability", first)
    assert first.count("<img") == 1 and 2 <= first.count("<li>") <= 3 and "<b>" not in page
    assert re.findall('href="#(.*?)"', rest) == re.findall(' id="(.*?)"', rest) != []


def test_the_summary_has_real_tables_and_captions_and_keeps_text_as_text(folder):
    document = docx.Document(folder / "new/summary.docx")
    assert document.paragraphs[0].text == NAME
    table = next(table for table in document.tables if table.cell(0, 0).text == "Basis")
    unrounded = pd.read_csv(folder / "new/advice_catch_scenarios.csv")
    shown = [float(cell.text) for cell in table.columns[1].cells[1:]]
    np.testing.assert_allclose(shown, unrounded["catch"], rtol=5e-3)
    xml = zipfile.ZipFile(folder / "new/summary.docx").read("word/document.xml").decode()
    fields = re.findall('w:instr="(.*?)"', xml)
    assert fields.count(r"SEQ Table \* ARABIC") == len(document.tables) > 5
    assert len(fields) == len(document.tables) + len(document.inline_shapes)


def test_each_figure_has_its_files_and_its_data(folder):
    figures, page = folder / "new/figures", (folder / "new/report.html").read_text(encoding="utf-8")
    names = pd.read_csv(figures / "captions.csv")["figure"]
    assert len(names) == page.count("<img")
    for name in names:
        assert (figures / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert ElementTree.parse(figures / f"{name}.svg").getroot().tag.endswith("svg")
        assert len(pd.read_csv(figures / f"{name}.csv")) > 20
    drawn = pd.read_csv(figures / "ices_standard_graph.csv").query("panel == 'Biomass (=t)'")
    table = pd.read_csv(folder / "new/trajectories.csv").query("quantity == 'biomass'")
    np.testing.assert_allclose(drawn.query("series == 'median'")["y"], table["q50"], 1e-6)
    band = drawn.query("series == '95% interval'")
    np.testing.assert_allclose(band[["low", "high"]], table[["q2.5", "q97.5"]], 1e-6)
    assert drawn.query("series == 'B_lim'")["y"].item() == 40


def test_last_years_advice_is_worked_out_again_from_its_folder(folder):
    steps = pd.read_csv(folder / "new/changes_steps.csv")
    old, new = (read_toml(folder / name / "advice.toml")["catch"] for name in ("old", "new"))
    assert steps["catch"].tolist() == pytest.approx([old, old, old, new])
    assert new == pytest.approx(0.8 * old)
    with pytest.raises(ba.InputError, match="would replace the previous"):
        run(folder, "old", previous="old")


def test_last_years_ensemble_is_kept_whole_so_that_it_is_no_change(folder):
    levels = {"Schaefer": {"weight": 1}, "Fox": {"weight": 3, "priors": {"shape": 1}}}
    both = {"scenarios": {"curve": levels}, "ensemble": {"weights": "given"}}
    both["projection"] = {"style": "iccat", "years": 3, "catches": [20], "draws": 400}
    old = run(folder, "both", **both)
    assert ba.load(folder / "both/ensemble_member_2.nc").model == old.scenarios.fits["Fox"].model
    changes = run(folder, "both again", previous="both", **both).changes
    assert changes.steps["catch"].tolist() == [old.advice[0].catch] * 4
    assert changes.differences.empty and not changes.notes

    (folder / "both/ensemble_member_2.nc").rename(folder / "aside.nc")
    with pytest.raises(ba.InputError, match="ensemble_member_2"):
        run(folder, "both again", previous="both")
    changes = run(folder, "both again", previous="both/posterior.nc", projection=PROJECTION).changes
    assert "only its base case" in changes.notes[0]
    assert not list((folder / "both again").glob("ensemble*"))


def test_a_later_run_removes_the_figures_that_it_does_not_draw_but_not_the_users(folder):
    again = shutil.copytree(folder / "new", folder / "again")
    (again / "figures/map.png").write_text("mine")
    run(folder, "again")
    left = {path.name for path in again.rglob("*")}
    assert {"map.png", "kobe.svg"} <= left
    assert not left & {"ices_standard_graph.svg", "advice.toml", "changes_steps.csv"}


@pytest.mark.filterwarnings("ignore::bayes_assess.errors.ConvergenceWarning")
def test_a_failure_is_on_the_first_screen_and_on_every_page_of_the_summary(
    unconverged_fit, tmp_path
):
    stock = replace(unconverged_fit.model.stock, name="bell \x07")
    fit = replace(unconverged_fit, model=unconverged_fit.model.replace(stock=stock))
    failing = ba.diagnostics.runs_test(fit)
    failing = replace(failing, checks=[failing.checks[0]._replace(passed=False)])
    document = docx.Document(ba.report(fit, tmp_path / "a.docx", diagnostics=[failing]))
    assert document.sections[0].header.paragraphs[0].text.startswith("NOT CONVERGED")
    assert any(
        "diagnostic checks: " in p.text and "Runs test" in p.text for p in document.paragraphs[:5]
    )


def test_beside_an_ensembles_status_the_base_cases_doubts_say_whose_they_are(albacore_fit):
    narrow = albacore_fit.model.replace(priors={"r": ba.priors.lognormal(median=0.9, log_sd=0.05)})
    both = ba.ensemble({"base": albacore_fit, "high r": replace(albacore_fit, model=narrow)})
    loo = ba.diagnostics.loo(albacore_fit)
    failing = [replace(loo, checks=[loo.checks[0]._replace(passed=False)])]

    def said(source, **more):
        advice = ba.advise(source, [10], years=1, draws=100)
        return gather(albacore_fit, advice=advice, diagnostics=failing, **more)["briefing"]

    together, alone = said(both), said(albacore_fit, scenarios=both)
    assert together.alarms[0].startswith("The base case failed 1 ")
    assert any(text.startswith("In 'high r': The data put r") for text in together.limits)
    assert any(text.endswith("would matter (base case).") for text in together.limits)
    assert "base case" not in " ".join(alone.alarms + alone.limits)
    assert alone.status[-1] == "This is the base case alone, and not the ensemble."


def test_the_plots_of_a_model_with_ages_give_their_data():
    fit = prior_fit(plain_forecast.discarding(), 20)
    drawn = figure_files.drawn(ba.plots.stock_recruit(fit)).query("series == 'recruits: median'")
    np.testing.assert_allclose(
        drawn["y"], fit.posterior["recruits"].median(("chain", "draw"))[1:-1]
    )
    assert drawn["year"].tolist() == list(range(2000, 2011))
    series = figure_files.drawn(ba.plots.composition_fits(fit))["series"]
    assert {"observed", "fitted", "survey numbers: observed"} <= set(series)


def test_a_fixed_member_of_a_list_is_shown_with_the_priors_and_not_the_estimates(albacore):
    (index,) = albacore.stock.indices
    stock = replace(albacore.stock, indices=(index, replace(index, name="survey")))
    model = albacore.replace(stock=stock, priors={"q": {"survey": 0.25}})
    assert inputs.prior_table(model).set_index("Parameter")["Prior"]["q[survey]"] == "fixed at 0.25"
    listed = set(wording.estimate_table(prior_fit(model))["Quantity"])
    assert {"q[cpue]", "shape"} <= listed and "q[survey]" not in listed


def test_a_matrix_is_shaded_by_the_percentage_that_it_shows():
    table = blocks.matrix("", pd.DataFrame([[0.494, 0.496, 0.897, 1.0]], ["a"], [1, 2, 3, 4]))
    assert table.cells.values.tolist() == [["a", "49", "50", "90", ">99"]]
    assert table.shades == {(0, 2): 0, (0, 3): 4, (0, 4): 4}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reference_points": {"Blim": 3.0}}, "reference_points.*Did you mean 'B_lim'"),
        ({"projection": {"limit": "ssb < B_lim"}}, "not stated"),
        ({"projection": {"tac_changes": [0.1]}}, "needs tac"),
        ({"projection": {"biology_years": 3}}, "need a catch-at-age model"),
        ({"projection": {"interim": {"catches": {"a": 1}}}}, "needs a model with ages"),
        ({"projection": {"rules": [{"rule": "ices"}]}}, "needs B_trigger"),
        ({"stochastic_reference_points": {"F_cv": 0.2}}, "would not be used"),
        ({"previous": "nowhere"}, "neither a saved fit"),
    ],
)
def test_mistakes_in_the_file_show_before_the_fit(folder, monkeypatch, changes, message):
    monkeypatch.setattr(running, "fit", None)
    with pytest.raises(ba.InputError, match=message):
        run(folder, "never", **changes)
