"""Running parts, each in a process of its own, and keeping their results so that a run resumes."""

import json
import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Sequence
from datetime import date
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from bayes_assess.files import atomic
from benchmarks import harness, tables
from benchmarks.parts import SUITES, Part
from benchmarks.tables import Row


def run(suite: str, names: Sequence[str]) -> list[str]:
    """Run the named parts that have no result yet, write their tables, and say what is wrong."""
    faults = []
    for name in names:
        part, path = SUITES[suite][name], harness.kept_folder() / f"{suite}-{name}.json"
        if path.exists():
            print(f"{name}: kept from an earlier run of this code.", flush=True)
            found = json.loads(path.read_bytes())
        else:
            print(f"{name}: running.", flush=True)
            found = _measured(part, path)
        rows, wrong = [Row(*row) for row in found["rows"]], ["It failed."] * found["failed"]
        print(*map(Row.markdown, rows), sep="\n", flush=True)
        known = tables.known_misses(suite, name, tables.DOCS)
        if found["skipped"]:
            print(f"{name}: skipped, so its table is left as it is: {found['skipped']}.")
            known = [start for start in known if any(tables.is_listed(r, [start]) for r in rows)]
        elif rows:
            tables.write_table(tables.DOCS / part.page, name, rows, found["conditions"])
        faults += [f"{name}: {fault}" for fault in wrong + tables.surprises(rows, known)]
    return faults


def _measured(part: Part, path: Path) -> dict:
    """Run a part. One that failed or skipped is not kept, and so is tried again."""
    path.parent.mkdir(parents=True, exist_ok=True)
    out, started = path.with_suffix(".rows"), time.perf_counter()
    out.unlink(missing_ok=True)
    if part.source.startswith("tests"):
        command = ["pytest", "-q", "-m", "", f"--rows={out}", part.source]
    else:
        command = ["benchmarks.runner", str(out), part.source, *part.arguments]
    failed = bool(subprocess.run([sys.executable, "-m", *command], cwd=harness.ROOT).returncode)
    found = json.loads(out.read_bytes()) if out.exists() else {"rows": [], "skipped": ""}
    found |= {"failed": failed, "conditions": _conditions(time.perf_counter() - started)}
    if not failed and not found["skipped"]:
        with atomic(path) as scratch:
            scratch.write_text(json.dumps(found), encoding="utf-8")
    return found


def hand_over(path: str, rows: Sequence[Row], skipped: str) -> None:
    """Give a part's rows to the process that started it."""
    plain = [(*row[:3], None if row.passed is None else bool(row.passed)) for row in rows]
    Path(path).write_text(json.dumps({"rows": plain, "skipped": skipped}), encoding="utf-8")


def _conditions(seconds: float) -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.machine()
    return (
        f"Measured on {date.today()} in {seconds / 60:.1f} minutes, with Python "
        f"{platform.python_version()} and PyMC {version('pymc')}, on {os.cpu_count()} cores of "
        f"{processor}."
    )


if __name__ == "__main__":
    out, module, *arguments = sys.argv[1:]
    try:
        main = import_module(f"benchmarks.{module}").main
        hand_over(out, list(main(arguments) if arguments else main()), "")
    except harness.Skipped as reason:
        hand_over(out, [], str(reason))
