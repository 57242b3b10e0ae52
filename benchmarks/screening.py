"""The cost of screening a long list of species from the command line."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import measure
from benchmarks.tables import Row
from tests.simulated_bycatch import species_list


def main() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "species.csv"
        species_list(500, np.random.default_rng(1)).to_csv(file, index=False)
        used = measure([sys.executable, "-m", "bayes_assess", "screen", file, "--out", scratch])
        done = len(
            pd.read_csv(Path(scratch) / "ranking.csv")[["psa_distance", "F_crash", "r"]].dropna()
        )
    what = f"`screen`: PSA, M, F_crash and r for {done} simulated species, with the report"
    seconds, memory = used.cpu_seconds, used.peak_megabytes
    return [
        Row(f"{what}, CPU time", f"{seconds:.1f} s", "Under 30 s", seconds < 30 and done == 500),
        Row("Its peak memory", f"{memory:.0f} MB", "Under 1 GB", memory < 1000),
    ]
