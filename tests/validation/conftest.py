"""Checks against reference data and known truth.

`make test` runs those not marked slow. `make validate` or `make studies` runs each file as a part,
and rewrites its table in docs/validation.md.
"""

import pytest

from benchmarks import harness, runner, tables
from tests.validation.verdicts import Verdicts


@pytest.fixture(scope="session")
def reference():
    """The folder that holds data/ and peer-results/."""
    try:
        return harness.reference()
    except harness.Skipped as reason:
        pytest.skip(str(reason))


@pytest.fixture(scope="session", autouse=True)
def _rows(pytestconfig):
    rows = []
    yield rows
    if path := pytestconfig.getoption("--rows"):
        skips = pytestconfig.pluginmanager.get_plugin("terminalreporter").stats.get("skipped", [])
        runner.hand_over(path, rows, "; ".join({skip.longrepr[2] for skip in skips}))


@pytest.fixture
def record(request, _rows):
    """The `Verdicts` of a test. Record every row before asserting, so that a miss is published."""
    known = tables.known_misses("validate", request.path.stem.removeprefix("test_"))
    verdicts = Verdicts(_rows, known)
    yield verdicts
    assert not verdicts.surprises
