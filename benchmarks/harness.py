"""What the benchmarks share: the reference data, timing, and where results are kept."""

import ctypes
import hashlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent


class Skipped(Exception):
    """The benchmark lacks something that it needs."""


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


@cache
def kept_folder() -> Path:
    """Return the folder of this code's results, so that a run resumes only from its own."""
    digest = hashlib.sha256(f"{sys.version_info[:2]} {version('pymc')}".encode())
    for name in ("bayes_assess", "benchmarks", "tests", "models", "priors", "notebooks"):
        for path in sorted((ROOT / name).rglob("*.*")):
            # The study of status writes the track record.
            if path.is_file() and "__pycache__" not in path.parts and path.stem != "_track_record":
                digest.update(path.read_bytes())
    return ROOT / "results/checks" / digest.hexdigest()[:12]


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
