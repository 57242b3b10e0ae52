import json
import os
from pathlib import Path

import pytest

from tests.notebooks import execute

NOTEBOOKS = sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb"))
#: These run with the validation.
LONG = {
    "catch-at-age",
    "extending",
    "from-a-name",
    "robin-hood",
    "cod-management-procedure",
    "data-poor-methods",
    "orange-roughy-rules",
    "screening",
    "working-group",
}


def figures(cells):
    return sum("image/png" in out.get("data", {}) for c in cells for out in c.get("outputs", []))


def check(path, tmp_path, monkeypatch):
    if path.stem != "robin-hood":
        monkeypatch.delenv("BAYES_ASSESS_REFERENCE", raising=False)
    elif "BAYES_ASSESS_REFERENCE" not in os.environ:
        pytest.skip("BAYES_ASSESS_REFERENCE does not name the folder of reference data")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    stored = json.loads(path.read_text(encoding="utf-8"))
    assert figures(execute(path, tmp_path).cells) == figures(stored["cells"]) > 0


@pytest.mark.parametrize("path", [p for p in NOTEBOOKS if p.stem not in LONG], ids=lambda p: p.stem)
def test_notebook_runs_and_is_stored_with_its_figures(path, tmp_path, monkeypatch):
    check(path, tmp_path, monkeypatch)
