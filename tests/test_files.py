"""A folder of results is wholly old or wholly new."""

import os
import stat

import pytest

import bayes_assess as ba
from bayes_assess import files
from bayes_assess.assessment import running


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def lock(monkeypatch):
    """Refuse to move or replace a file, as Windows does while Excel has it open."""

    def lock(locked):
        real = os.replace

        def replace(source, target):
            if str(locked) in (str(source), str(target)):
                raise PermissionError(13, "Access is denied")
            real(source, target)

        monkeypatch.setattr(os, "replace", replace)
        monkeypatch.setattr(files.time, "sleep", lambda seconds: None)

    return lock


@pytest.mark.parametrize("locked", ["a", "c", "d"])
def test_a_locked_file_leaves_the_old_results_whole(tmp_path, lock, locked):
    folder = tmp_path / "results"
    folder.mkdir()
    for name in ("a", "c", "d", "stale", "own notes"):
        (folder / name).write_bytes(b"old")
    before = contents(folder)
    lock(folder / locked)
    with (
        pytest.raises(ba.InputError, match=r"open in another program.*results-new"),
        files.staged(folder, outdated=["stale"], keep=True) as scratch,
    ):
        for name in "abcd":
            (scratch / name).write_bytes(b"new")
    assert contents(folder) == before
    assert contents(tmp_path / "results-new") == dict.fromkeys("abcd", b"new")


@pytest.mark.parametrize("fault", ["lock", "report"])
def test_the_fit_outlives_a_fault_in_writing(tmp_path, monkeypatch, lock, albacore_fit, fault):
    folder = tmp_path / "results"
    folder.mkdir()
    (folder / "status.csv").write_bytes(b"old")
    monkeypatch.setattr(running, "fit", lambda *model, **settings: albacore_fit)
    if fault == "lock":
        lock(folder / "status.csv")
    else:
        monkeypatch.setattr(running, "write_all", None)
    with pytest.raises(ba.InputError if fault == "lock" else TypeError, match="results-new"):
        running.run(ba.read_assessment(ba.example("albacore")), folder)
    assert contents(folder) == {"status.csv": b"old"}
    assert ba.load(tmp_path / "results-new").posterior.equals(albacore_fit.posterior)


def test_scratch_folders_are_as_open_as_any_other(tmp_path):
    """On Windows, a file keeps the permissions of the folder that it was made in."""
    (tmp_path / "plain").mkdir()
    with files.staged(tmp_path) as scratch:
        modes = [stat.S_IMODE(path.stat().st_mode) for path in (scratch, tmp_path / "plain")]
    assert modes[0] == modes[1]
