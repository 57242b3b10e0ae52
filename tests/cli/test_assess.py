import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

import bayes_assess as ba
from bayes_assess.assessment import running

COMMAND = [sys.executable, "-m", "bayes_assess"]
STATISTICS = ["mean", "sd", "q2.5", "q50", "q97.5", "ess_bulk", "r_hat"]
COLUMNS = {
    "parameters": ["stock", "quantity", *STATISTICS],
    "trajectories": ["stock", "quantity", "year", *STATISTICS],
    "status": ["stock", "year", "statement", "probability", "mcse"],
    "checks": ["check", "value", "threshold", "passed", "advice"],
}


def call(*arguments, flags=()):
    command = [COMMAND[0], *flags, *COMMAND[1:], *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture
def file(tmp_path):
    assert call("init", tmp_path / "mine", "--from", "albacore").returncode == 0
    return tmp_path / "mine" / "assessment.toml"


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def test_run_writes_every_file(file, tmp_path):
    done = call("run", file, "--out", tmp_path / "out")
    assert (done.returncode, done.stderr) == (0, "")
    assert "very likely overfished" in done.stdout
    assert str(tmp_path / "out" / "report.html") in done.stdout
    tables = {f"{name}.csv" for name in COLUMNS}
    documents = {"report.html", "summary.docx", "figures"}
    assert contents(tmp_path / "out").keys() == {"posterior.nc", *documents, *tables}
    for name, columns in COLUMNS.items():
        assert list(pd.read_csv(tmp_path / "out" / f"{name}.csv").columns) == columns
    assert ba.load(tmp_path / "out" / "posterior.nc").converged


@pytest.mark.slow
def test_the_terminal_and_the_page_give_one_status_for_an_ensemble(file, tmp_path):
    more = "[scenarios.curve]\nSchaefer = {}\nFox.priors.shape = 1\n[ensemble]\n[projection]\n"
    file.write_text(f"{file.read_text()}draws = 500\n{more}years = 2\ndraws = 200\n")
    together, alone = call("run", file, "--out", tmp_path / "out").stdout.split("base case alone")
    table = pd.read_csv(tmp_path / "out/scenarios.csv").query("quantity == 'B_over_BMSY'")
    said = table.set_index("scenario")["q50"].map("Biomass was {:.3f} times B_MSY".format)
    first = (tmp_path / "out/report.html").read_text(encoding="utf-8").split("<nav>")[0]
    assert said["Ensemble"] in together and said["Ensemble"] in first
    assert said["Schaefer"] in alone and said["Schaefer"] not in together + first


def test_an_unconverged_run_is_written_and_exits_with_3(file, tmp_path):
    file.write_text(file.read_text() + "draws = 20\ntune = 50\n")
    done = call("run", file, "--out", tmp_path / "out")
    assert done.returncode == 3
    assert "NOT CONVERGED" in done.stdout
    for name in ("parameters.csv", "trajectories.csv", "status.csv", "report.html"):
        assert b"NOT CONVERGED" in contents(tmp_path / "out")[name]


def test_bad_input_exits_with_2_and_no_traceback(file, tmp_path):
    again = call("init", file.parent)
    assert (again.returncode, "already has" in again.stderr) == (2, True)
    catch = file.parent / "catch.csv"
    catch.write_text(catch.read_text().replace("1970,23.7\n", ""))
    done = call("run", file, "--out", tmp_path / "out")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "catch.csv: The catch is missing for 1970" in done.stderr
    assert not (tmp_path / "out").exists()


def test_help_and_check_do_not_import_pymc(file):
    for arguments, expected in [(["--help"], "init"), (["check", file], "1967-1989")]:
        done = call(*arguments, flags=["-X", "importtime"])
        imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
        assert (done.returncode, expected in done.stdout) == (0, True)
        assert "typer" in imported
        assert not imported & {"pymc", "pytensor", "arviz", "nutpie"}


@pytest.mark.slow
def test_an_interrupted_run_leaves_earlier_results_whole(file, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    (out / "status.csv").write_text("earlier")
    file.write_text(file.read_text() + "thin = 500\n")
    with subprocess.Popen([*COMMAND, "run", file, "--out", out], stdout=subprocess.PIPE) as process:
        while len(list(out.iterdir())) < 2 and process.poll() is None:
            time.sleep(0.1)
        time.sleep(6)  # usually sampling by now, but any moment must be safe
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) not in (0, 3)
    assert contents(out) == {"status.csv": b"earlier"}


def test_a_failure_after_the_fit_leaves_earlier_results_whole(albacore_fit, tmp_path, monkeypatch):
    (tmp_path / "status.csv").write_text("earlier")
    monkeypatch.setattr(running, "fit", lambda *_, **__: albacore_fit)
    monkeypatch.setattr(running, "write_all", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        running.run(ba.read_assessment(ba.example("albacore")), tmp_path)
    assert contents(tmp_path) == {"status.csv": b"earlier"}
