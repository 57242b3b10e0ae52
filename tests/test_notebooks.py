import json
import os
import re
from pathlib import Path

import pytest

from tests.notebooks import execute

NOTEBOOKS = sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb"))
#: These run with the validation.
LONG = {path.stem for path in NOTEBOOKS} - {"albacore", "deepwater-priors"}
FETCH_DATA = {"catch-at-age", "db-sra", "robin-hood", "sra"}


def figures(cells):
    return sum("image/png" in out.get("data", {}) for c in cells for out in c.get("outputs", []))


def check(path, tmp_path, monkeypatch):
    if path.stem not in FETCH_DATA:
        monkeypatch.delenv("BAYES_ASSESS_REFERENCE", raising=False)
    elif "BAYES_ASSESS_REFERENCE" not in os.environ:
        pytest.skip("BAYES_ASSESS_REFERENCE does not name the folder of reference data")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    stored = json.loads(path.read_text(encoding="utf-8"))
    assert figures(execute(path, tmp_path).cells) == figures(stored["cells"]) > 0


@pytest.mark.parametrize("path", [p for p in NOTEBOOKS if p.stem not in LONG], ids=lambda p: p.stem)
@pytest.mark.slow
def test_notebook_runs_and_is_stored_with_its_figures(path, tmp_path, monkeypatch):
    check(path, tmp_path, monkeypatch)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda p: p.stem)
def test_notebook_is_stored_with_figures_and_no_local_path(path):
    text = path.read_text(encoding="utf-8")
    assert figures(json.loads(text)["cells"]) > 0
    assert not re.search(r"[\s\"'(]/(tmp|home|root|work|Users)/", text)
