"""What the benchmarks share: timing, and writing their tables into the docs.

Each benchmark is a module with a ``main()`` that returns `Row`s. ``python -m benchmarks NAME …``
runs some or all of them and rewrites their tables in docs/performance.md.
"""

import ctypes
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple, NoReturn

from bayes_assess.files import atomic

DOCS = Path(__file__).parent.parent / "docs"


class Skipped(Exception):
    """The benchmark lacks something that it needs."""


class Row(NamedTuple):
    """One line of a table of results. `passed` is None where there is no target."""

    measure: str
    result: str
    target: str = ""
    passed: bool | None = None

    def markdown(self) -> str:
        verdict = "" if self.passed is None else "yes" if self.passed else "**no**"
        return f"| {self.measure} | {self.result} | {self.target} | {verdict} |"


class Usage(NamedTuple):
    """What a whole command cost."""

    wall_seconds: float
    cpu_seconds: float
    peak_megabytes: float


def reference() -> Path:
    """Return the folder of reference data."""
    folder = os.environ.get("BAYES_ASSESS_REFERENCE", "")
    if not folder or not (Path(folder) / "data").is_dir():
        raise Skipped("BAYES_ASSESS_REFERENCE does not name the folder of reference data")
    return Path(folder).resolve()


def cpu_seconds(function: Callable[[], object], calls: int = 1, repeats: int = 5) -> float:
    """Return the least CPU time of one call, after a first call that may compile."""
    function()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        for _ in range(calls):
            function()
        times.append((time.process_time() - start) / calls)
    return min(times)


def gradient_seconds(model) -> float:
    """Return the CPU time of a model's density and gradient, called from Python at its start."""
    from bayes_assess.engine import compiling
    from bayes_assess.inference import starts

    compiled = compiling.compile_model(model.build())
    point = starts.starting_points(compiled, 1)(1)
    arrays = point, point.copy(), point[:1].copy()
    pointers = [array.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for array in arrays]
    call, data = compiled.sampler.compiled_logp_func.ctypes, compiled.sampler.user_data.ctypes.data
    return cpu_seconds(lambda: call(point.size, *pointers, data), calls=300, repeats=9)


def least_ess(draws) -> float:
    """Return ArviZ's least bulk ESS of (chain, draw, quantity)."""
    import xarray as xr

    from bayes_assess.engine.compat import az

    return float(az.ess(xr.Dataset({"x": (("chain", "draw", "quantity"), draws)}))["x"].min())


def measure(
    command: Sequence[object], env: Mapping[str, str] | None = None, cwd: Path | None = None
) -> Usage:
    """Run a command, which must succeed, and return its cost."""
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        # An installed package has its bytecode, so a checkout must be allowed to keep its own.
        environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", **(env or {})}
        process = subprocess.Popen(
            list(map(str, command)), stdout=log, stderr=log, env=environment, cwd=cwd
        )
        _, status, used = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(f"{command} failed:\n{log.read()[-3000:]}")
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    return Usage(wall, used.ru_utime + used.ru_stime, used.ru_maxrss / per_megabyte)


def empty_caches(folder: Path) -> dict[str, str]:
    """Return the environment in which every compilation is stored under `folder`."""
    return {
        "NUMBA_CACHE_DIR": str(folder / "numba"),
        "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}",
    }


def write_table(page: str, name: str, rows: Sequence[Row], *, merge: bool = False) -> None:
    """Rewrite the table called `name` in a page of the docs. `merge` keeps its other rows.

    Where the page has a table of that name for this version of Python, that is the one rewritten.
    """
    path = DOCS / page
    text = path.read_text(encoding="utf-8")
    own = f"{name}, Python 3.{sys.version_info.minor}"
    if f"<!-- table: {own} -->" in text:
        name = own
    start, end = f"<!-- table: {name} -->", "<!-- end of table -->"
    if start not in text:
        text += f"\n## {name.replace('_', ' ').capitalize()}\n\n{start}\n{end}\n"
    before, _, rest = text.partition(start)
    old, _, after = rest.partition(end)
    kept = [line for line in old.splitlines() if line.startswith("| ")][1:] if merge else []
    lines = {line.split(" | ")[0]: line for line in [*kept, *(row.markdown() for row in rows)]}
    table = ["| Measure | Result | Target | Met |", "|---|---|---|---|", *lines.values()]
    with atomic(path) as scratch:
        block = "\n".join([start, *table, "", _conditions(), end])
        scratch.write_text(before + block + after, encoding="utf-8")


def publish_part(page: str, name: str, rows: Sequence[Row]) -> NoReturn:
    """Print some rows, merge them into their table, and exit with a failure if one is a miss."""
    print(*(row.markdown() for row in rows), sep="\n")
    write_table(page, name, rows, merge=True)
    sys.exit(any(row.passed is False for row in rows))


def _conditions() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.machine()
    return (
        f"Measured on {date.today()} with Python {platform.python_version()} and PyMC "
        f"{version('pymc')}, on {os.cpu_count()} cores of {processor}."
    )
