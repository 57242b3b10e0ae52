"""Run the named benchmarks, or all of them, and write their tables."""

import os
import sys
from importlib import import_module
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")  # idle threads would count as CPU time

from benchmarks.harness import Skipped, write_table  # noqa: E402

_SHARED = {"harness", "real_stocks", "real_fisheries"}
everything = sorted({path.stem for path in Path(__file__).parent.glob("[a-z]*.py")} - _SHARED)
missed = False
for name in sys.argv[1:] or everything:
    try:
        rows = list((module := import_module(f"benchmarks.{name}")).main())
    except Skipped as reason:
        print(f"Skipped {name}: {reason}.")
        continue
    print(name, *(row.markdown() for row in rows), sep="\n")
    write_table(getattr(module, "PAGE", "performance.md"), name, rows)
    missed |= any(row.passed is not None and not row.passed for row in rows)
sys.exit(missed)
