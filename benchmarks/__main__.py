"""``python -m benchmarks SUITE [PART …]`` runs some or all parts of a suite, and resumes.

It fails on a miss that the docs do not list, and on a listed one that has gone.
"""

import os
import sys

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")  # idle threads would count as CPU time

from benchmarks.parts import SUITES  # noqa: E402
from benchmarks.runner import run  # noqa: E402

suite, *names = sys.argv[1:] or [""]
if suite not in SUITES:
    sys.exit(f"Name a suite: {', '.join(SUITES)}.")
if unknown := [name for name in names if name not in SUITES[suite]]:
    sys.exit(f"{suite} has no part {unknown[0]}. Its parts: {', '.join(SUITES[suite])}.")
faults = run(suite, names or list(SUITES[suite]))
sys.exit("\n".join(faults) or 0)
