"""Checks against reference data and known truth.

`make test` runs those not marked slow. `make validate` runs all, and with --write-tables rewrites
each module's table in docs/validation.md.
"""

from collections import defaultdict

import pytest

from benchmarks import harness
from tests.validation.verdicts import Verdicts


@pytest.fixture(scope="session")
def reference():
    """The folder that holds data/ and peer-results/."""
    try:
        return harness.reference()
    except harness.Skipped as reason:
        pytest.skip(str(reason))


@pytest.fixture(scope="session")
def _tables(pytestconfig):
    tables = defaultdict(list)
    yield tables
    if pytestconfig.getoption("--write-tables"):
        partial = bool(pytestconfig.option.keyword or pytestconfig.option.markexpr)
        partial |= any("::" in argument for argument in pytestconfig.args)
        for name, rows in tables.items():
            harness.write_table("validation.md", name, rows, merge=partial)


@pytest.fixture
def record(request, _tables):
    """The `Verdicts` of a test. Record every row before asserting, so that a miss is published."""
    verdicts = Verdicts(_tables[request.path.stem.removeprefix("test_")])
    yield verdicts
    assert not verdicts.surprises
