"""A five-peel retrospective of South Atlantic swordfish, with its hindcast."""

import sys
import tempfile
import time
import warnings
from pathlib import Path

from numba.core import event

import bayes_assess as ba
from benchmarks.harness import measure, reference
from benchmarks.production import assessment_file
from benchmarks.tables import Row
from tests.validation import production_cases as cases


def main():
    model = cases.jabba_model(reference(), "swordfish")
    fit = ba.fit(model, seed=1)  # which also fills the caches
    with event.install_recorder("numba:compile") as compiled, warnings.catch_warnings():
        warnings.filterwarnings("error", "Compiling with nutpie")
        started = time.process_time()
        result = ba.diagnostics.retrospective(fit, workers=1, draws=fit.settings.draws)
        full_length = time.process_time() - started
    with tempfile.TemporaryDirectory() as scratch:
        file = assessment_file(model, Path(scratch))
        command = [sys.executable, "-m", "bayes_assess", "run", file, "--out", scratch]
        plain = measure(command).cpu_seconds
        stats = ba.load(Path(scratch) / "posterior.nc").idata["sample_stats"]
        file.write_text(file.read_text() + "\n[diagnostics]\nretrospective = 5\n")
        peeled = measure(command).cpu_seconds
    sampling, count = stats.attrs["sampling_cpu_seconds"], len(compiled.buffer) // 2
    allowed = plain + 6 * sampling
    return [
        Row("Compilations for five peels, after the fit", f"{count}", "0", count == 0),
        Row("Peels that did not converge", f"{result.checks[-1].value:.0%}"),
        Row("A whole `run`, and its sampling: CPU time", f"{plain:.1f} s and {sampling:.1f} s"),
        Row(
            "A whole `run` with five peels and hindcast: CPU time",
            f"{peeled:.1f} s",
            f"{allowed:.1f} s: a run and six samplings",
            peeled <= allowed,
        ),
        Row("Five peels alone, with all the fit's draws and not half", f"{full_length:.1f} s"),
    ]
