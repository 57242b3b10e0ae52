"""200 simulated production stocks as one batch on two cores."""

import os
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import bayes_assess as ba
from benchmarks.tables import Row
from tests import simulated_production

STOCKS, WORKERS, MINUTES = 200, 2, 15
SAMPLER = {"draws": 1000}
AT_DEFAULTS = 6


def cpu_seconds():
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(used.ru_utime + used.ru_stime for used in usages)


def main():
    process, memory, load = psutil.Process(), [], []

    def note(line):
        sizes = [0, 0]
        for one in [process, *process.children(recursive=True)]:
            try:
                sizes[one is not process] += one.memory_info().rss / 1e6
            except psutil.NoSuchProcess:  # a worker that is being replaced
                continue
        memory.append(sizes)
        load.append(os.getloadavg()[0])
        print(line, file=sys.stderr)

    with tempfile.TemporaryDirectory() as scratch:
        files = [
            simulated_production.write(Path(scratch), i, sampler=SAMPLER) for i in range(STOCKS)
        ]
        wall, cpu = time.perf_counter(), cpu_seconds()
        table = ba.batch(files, Path(scratch, "out"), workers=WORKERS, progress=note)
        wall, cpu = (time.perf_counter() - wall) / 60, (cpu_seconds() - cpu) / 60
        again = time.perf_counter()
        ba.batch(files, Path(scratch, "out"), workers=WORKERS)
        again = time.perf_counter() - again
        usual = [simulated_production.write(Path(scratch), i) for i in range(AT_DEFAULTS + 1)]
        ends = []
        ba.batch(
            usual, Path(scratch, "out"), workers=1, progress=lambda _: ends.append(cpu_seconds())
        )
    each = np.diff(ends).mean()  # which leaves out the start-up
    states = ", ".join(f"{count} {state}" for state, count in table["state"].value_counts().items())
    first, second = (half.sum(axis=1).max() for half in np.array_split(np.array(memory), 2))
    own = [half[:, 0].max() for half in np.array_split(np.array(memory), 2)]
    return [
        Row(f"{STOCKS} stocks", states, "none fails", table["year"].notna().all()),
        Row(
            "Wall time",
            f"{wall:.1f} min, at a mean load of {np.mean(load):.1f}",
            f"{MINUTES} min",
            wall <= MINUTES,
        ),
        Row(
            f"CPU time for each of {WORKERS} cores",
            f"{cpu / WORKERS:.1f} min",
            f"{MINUTES} min",
            cpu / WORKERS <= MINUTES,
        ),
        Row(
            "Most memory of all processes as a stock ends: first half; second half",
            f"{first:,.0f} MB; {second:,.0f} MB",
            "within 10%",
            second <= 1.1 * first,
        ),
        Row("Of that, the process that runs the batch", f"{own[0]:,.0f} MB; {own[1]:,.0f} MB"),
        Row("A rerun with nothing changed", f"{again:.0f} s"),
        Row(
            f"With the default 2,000 draws: CPU time a stock (mean of {AT_DEFAULTS}); implied for "
            "each core",
            f"{each:.1f} s; {each * STOCKS / WORKERS / 60:.1f} min",
        ),
    ]
