"""The runner of `make validate`, `make bench` and `make studies`."""

import re

import pytest

from benchmarks import harness, runner, tables
from benchmarks.parts import SUITES, Part
from benchmarks.tables import Row
from tests.validation.verdicts import Verdicts

CASES = [(True, False, False), (False, False, True), (False, True, False), (True, True, True)]


@pytest.mark.parametrize(("passed", "listed", "fails"), CASES)
def test_a_miss_fails_unless_it_is_listed_and_a_listed_miss_must_miss(passed, listed, fails):
    record = Verdicts([], ["Meas"] * listed)
    record("Measure", "1", "2", passed)
    record("Measure without a target", "1")
    assert bool(record.surprises) == fails == bool(tables.surprises(record.rows, record.known))


def test_a_listed_miss_that_is_not_measured_fails():
    assert "no longer measured" in tables.surprises([Row("Other", "1", "2", True)], ["Gone"])[0]


def test_a_target_needs_a_verdict():
    with pytest.raises(ValueError, match="both a target and a verdict"):
        Verdicts([])("Measure", "1", "2")


def test_a_run_writes_its_table_resumes_and_keeps_failing_until_the_miss_is_listed(
    tmp_path, monkeypatch
):
    (tmp_path / "benchmarks").mkdir()
    (tmp_path / "benchmarks/runner.py").write_text(
        "import json, sys\n"
        "open('calls', 'a').write('x')\n"
        "json.dump({'rows': [['Speed', '3', '2', False]], 'skipped': ''}, open(sys.argv[1], 'w'))"
    )
    (tmp_path / "benchmarks/__init__.py").touch()
    (page := tmp_path / "performance.md").write_text("# Performance\n")
    monkeypatch.setattr(harness, "ROOT", tmp_path)
    monkeypatch.setattr(harness, "kept_folder", lambda: tmp_path / "kept")
    monkeypatch.setattr(tables, "DOCS", tmp_path)
    monkeypatch.setitem(SUITES["bench"], "own", Part("performance.md", "own"))
    for _ in range(2):
        assert runner.run("bench", ["own"]) == ["own: A new miss: | Speed | 3 | 2 | **no** |"]
    assert page.read_text().count("| Speed | 3 | 2 | **no** |") == 1
    page.write_text("<!-- known misses -->\n| `own` | Speed | Why |\n<!-- end of table -->\n")
    assert not runner.run("bench", ["own"])
    assert (tmp_path / "calls").read_text() == "x"


def test_every_file_of_validation_tests_is_a_part():
    files = {
        f"tests/validation/{p.name}" for p in (harness.ROOT / "tests/validation").glob("test*")
    }
    sources = {part.source for parts in SUITES.values() for part in parts.values()}
    assert files == {source for source in sources if source.startswith("tests/")}


@pytest.mark.parametrize("suite", SUITES)
def test_the_docs_list_exactly_the_misses_in_their_tables(suite):
    for name, part in SUITES[suite].items():
        text = (tables.DOCS / part.page).read_text(encoding="utf-8")
        table = text.partition(f"<!-- table: {name} -->")[2].partition("<!-- end")[0]
        found = re.findall(r"^\| (.+?) \| .* \| (yes|\*\*no\*\*) \|$", table, re.MULTILINE)
        rows = [Row(measure, "", "", verdict == "yes") for measure, verdict in found]
        assert not rows or not tables.surprises(rows, tables.known_misses(suite, name))
