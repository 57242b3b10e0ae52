"""``bayes-assess prior``, and priors asked for by name in an assessment file."""

import shutil
import subprocess
import sys
import tomllib

import pandas as pd
import pytest
from typer.testing import CliRunner

import bayes_assess as ba
from bayes_assess.cli import app

TRAITS = """
[life_history]
taxon = "Gadus morhua"
max_age = { dist = "lognormal", median = 22, log_sd = 0.15 }
linf = 120
k = 0.16
age_at_maturity = 5
"""
ENTRY = """
format = 1
quantity = "r"
source = "[bold]Our[/bold] $x^$ group"
entry = [{ prior = { dist = "lognormal", median = 0.3, log_sd = 0.2 } }]
"""


def prior(*arguments):
    return CliRunner().invoke(app, ["prior", *map(str, arguments)], catch_exceptions=False).stdout


def assessment(folder, text, top=""):
    for name in ("catch.csv", "cpue.csv"):
        shutil.copy(ba.example("albacore") / name, folder)
    data = 'model = "production"\n[data]\ncatch = "catch.csv"\nindices = "cpue.csv"\n'
    (folder / "assessment.toml").write_text(f"{top}\n{data}{text}")
    return ba.read_assessment(folder).model


def test_list_and_show():
    assert "Shertzer & Conn" in prior("list")
    assert "steepness/myers1999/gadidae" in prior("list", "steepness")
    shown = prior("show", "steepness", "--taxon", "Gadiculus argenteus", "--taxon", "Gadidae")
    assert "for the family Gadidae" in shown
    fitted = prior("show", "steepness/ices", "--taxon", "Gadus morhua")
    assert "bayes-assess prior fit-steepness" in fitted
    assert "assessment output" in fitted


def test_build_writes_tables_and_plots(tmp_path):
    (tmp_path / "cod.toml").write_text(TRAITS)
    prior("build", tmp_path / "cod.toml", "--out", tmp_path / "out")
    assert list(pd.read_csv(tmp_path / "out/priors.csv").quantity) == ["M", "steepness", "r"]
    assert pd.read_csv(tmp_path / "out/mortality.csv").weight.sum() == pytest.approx(1)
    for name in ("priors.png", "mortality.png"):
        assert (tmp_path / "out" / name).read_bytes().startswith(b"\x89PNG")


def test_the_pasted_block_gives_the_same_model(tmp_path):
    model = assessment(
        tmp_path, TRAITS + '[priors]\nr_and_shape = { life_history = "r_and_shape" }'
    )
    printed = prior("build", tmp_path)
    block = printed[printed.index("[priors") :]
    assert tomllib.loads(block)["priors"]["r_and_shape"]["correlation"] != 0
    assert assessment(tmp_path, block) == model


def test_a_working_groups_folder_is_relative_to_the_file(tmp_path):
    (tmp_path / "ours").mkdir()
    (tmp_path / "ours/tuna.toml").write_text(ENTRY)
    model = assessment(tmp_path, '[priors]\nr = { library = "tuna" }', 'prior_folders = ["ours"]')
    assert model.priors["r"].arguments == {"median": 0.3, "log_sd": 0.2}
    assert "[bold]Our[/bold]" in prior("list", "--folder", tmp_path / "ours")


def test_an_unused_life_history_is_refused(tmp_path):
    with pytest.raises(ba.InputError, match="would not be used"):
        assessment(tmp_path, TRAITS)


def test_building_priors_needs_no_pymc():
    code = (
        "import sys, bayes_assess as ba, bayes_assess.cli\n"
        "ba.read_assessment(ba.example('albacore-life-history'))\n"
        "assert not {'pymc', 'pytensor'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_albacore_report_cites_the_life_history(tmp_path):
    example = ba.read_assessment(ba.example("albacore-life-history"))
    fit = ba.fit(example.model, **example.sampler)
    assert fit.converged
    ba.report(fit, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for source in ("McAllister et al. (2001)", "Conn (2012)", "ICCAT Manual", "Boyd (2010)"):
        assert source in page
