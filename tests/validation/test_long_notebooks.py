import time

import pytest

from tests.test_notebooks import LONG, NOTEBOOKS, check


@pytest.mark.slow
@pytest.mark.parametrize("path", [p for p in NOTEBOOKS if p.stem in LONG], ids=lambda p: p.stem)
def test_notebook_runs_and_is_stored_with_its_figures(path, tmp_path, monkeypatch, record):
    started = time.perf_counter()
    check(path, tmp_path, monkeypatch)
    record(f"`{path.stem}`", f"{(time.perf_counter() - started) / 60:.1f} min")
