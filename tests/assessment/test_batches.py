import re
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import bayes_assess as ba
from bayes_assess.assessment.batches import folder_names
from bayes_assess.cli import app

NAME = "=1+1 <b>$x_$"
ASKED = f"""
[diagnostics]
runs_test = true
retrospective = 1
[scenarios.size]
"{NAME}" = {{ priors = {{ initial_depletion = 0.9 }} }}
[projection]
years = 3
catch_multiples = [0, 4]
rules = [{{ rule = "40-10", name = "{NAME}" }}]
"""


def stock(folder, extra=""):
    shutil.copytree(ba.example("albacore"), folder, dirs_exist_ok=True)
    text = (folder / "assessment.toml").read_text().replace("South Atlantic albacore", NAME)
    quick = "chains = 2\ndraws = 30\ntune = 60\n"
    (folder / "assessment.toml").write_text(text.replace("seed = 1\n", quick) + extra)
    return folder


@pytest.mark.slow
def test_a_batch_reports_failures_skips_what_is_done_and_redoes_what_changed(tmp_path):
    files, out = (
        [stock(tmp_path / "good", ASKED), stock(tmp_path / "bad", "sed = 1")],
        tmp_path / "out",
    )
    done = CliRunner().invoke(app, ["batch", *map(str, files), "--out", str(out), "--workers", "1"])
    assert done.exit_code == 2 and "1 not converged; 1 bad input" in done.output
    summary = pd.read_csv(out / "summary.csv")
    assert "Did you mean 'seed'" in summary["message"][1]
    status = pd.read_csv(out / "good/status.csv").set_index("statement")["probability"]
    assert summary["red"][0] == status["red"]
    for page in ("summary.html", "good/report.html"):
        text = (out / page).read_text(encoding="utf-8")
        assert "<b>" not in text and "&lt;b&gt;" in text and "NOT CONVERGED" in text
    headings = re.findall(r"<h2>([\w ]*\w)", text)
    assert {"Advice", "Risk tables", "Scenarios", "Diagnostics"} <= set(headings)
    assert "mase" in pd.read_csv(out / "good/checks.csv")["check"].tolist()
    sheet = openpyxl.load_workbook(out / "good/tables.xlsx")["advice_catch_advice"]
    assert (sheet["B2"].value, sheet["B2"].data_type) == (NAME, "s")
    advice = pd.read_csv(out / "good/advice_catch_advice.csv")["advice"][0]
    assert sheet["D2"].value == pytest.approx(advice)

    def rerun():
        lines = []
        ba.batch(files[:1], out, workers=1, progress=lines.append)
        return lines[0].rpartition(": ")[2]

    (files[0] / "catch.csv").write_text((files[0] / "catch.csv").read_text() + "\n")
    assert rerun() == "unchanged"
    before = (out / "good/parameters.csv").read_bytes()
    stock(files[0])
    assert rerun() == "not converged"
    assert (out / "good/parameters.csv").read_bytes() == before  # the seed follows from the model
    assert not list(out.glob("good/advice_*"))
    (out / "good/status.csv").write_text("cut short")
    assert rerun() == "not converged"


@given(st.lists(st.text("aA.-/ \\:é", min_size=1, max_size=5), min_size=1, max_size=5))
def test_each_file_gets_its_own_harmless_folder(names):
    files = [Path("/absent", f"{name}.toml".lstrip("/")) for name in names]
    folders = folder_names(files)
    assert len({name.lower() for name in folders}) == len({file.resolve() for file in files})
    assert all(re.fullmatch(r"[\w-]+", name) for name in folders)


def test_table_names_cannot_steer_a_path(tmp_path):
    ba.write_tables({"../up": pd.DataFrame({"a": [1]})}, tmp_path / "tables")
    assert [path.name for path in tmp_path.rglob("*.csv")] == ["___up.csv"]


@pytest.mark.slow
def test_a_batch_follows_the_previous_results_and_marks_an_ensembles_base_case(
    tmp_path, albacore_fit
):
    both = "[scenarios.curve]\nSchaefer = {}\nFox = { priors = { shape = 1 } }\n[ensemble]\n"
    file, out = stock(tmp_path / "a", both) / "assessment.toml", tmp_path / "out"
    text = file.read_text()

    def run(previous):
        file.write_text(f'previous = "{previous}"\n{text}')
        lines = []
        return ba.batch([file], out, workers=1, progress=lines.append)["message"][0], lines[0]

    ba.save(albacore_fit, tmp_path / "a/old.nc")
    assert "This is the base case. In the ensemble, P(green)" in run("old.nc")[0]
    assert run("old.nc")[1].endswith("unchanged")
    ba.save(albacore_fit.with_reference_points(F_MSY=0.1), tmp_path / "a/old.nc")
    assert not run("old.nc")[1].endswith("unchanged")
    assert "would replace the previous" in run("../out/a")[0]
