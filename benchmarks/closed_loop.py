"""The cost of the Doonan study, of XSA, and of the Kell study."""

import sys
from functools import partial

import numpy as np

import bayes_assess as ba
from bayes_assess.simulation.cohort_analysis import tuned
from benchmarks.harness import cpu_seconds, measure, reference
from benchmarks.tables import Row
from tests.plain_xsa import plain_xsa
from tests.validation.closed_loop_cases import kell_study, xsa_case


def doonan(rule: str) -> None:
    study = ba.read_evaluation(ba.example("orange-roughy-rules"))
    result = ba.evaluate(study.scenarios["constant"], study.procedures[rule], **study.options)
    assert not result.performance.empty


def kell() -> None:
    scenario, procedures, options = kell_study(reference())
    assert not ba.evaluate(scenario, procedures, **options).performance.empty


def whole(call: str):
    return measure([sys.executable, "-c", f"from benchmarks.closed_loop import *; {call}"])


def main() -> list[Row]:
    seconds = [cpu_seconds(partial(doonan, f"HCR{i}"), repeats=2) for i in range(1, 5)]
    memory = whole("doonan('HCR1')").peak_megabytes
    what = "1,000 runs of one Doonan rule (120 ages, 350 years)"
    times = " / ".join(f"{value:.2f}" for value in seconds)
    rows = [
        Row(f"{what}, CPU time of HCR1 / 2 / 3 / 4", f"{times} s", "Under 2 s", max(seconds) < 2),
        Row("Its peak memory", f"{memory:.0f} MB", "Under 1 GB", memory < 1000),
    ]
    data, settings, _ = ba.simulation.xsa(xsa_case(reference(), "plaice")[0])._tuning
    numbers, *_, iterations = tuned(data, settings, 1)
    lists = [values.tolist() for values in data]
    assert np.allclose(plain_xsa(*lists, iterations), numbers[:-1, :-1])
    quick = cpu_seconds(lambda: tuned(data, settings, 1), calls=50)
    slow = cpu_seconds(lambda: plain_xsa(*lists, iterations))
    text = f"{1000 * quick:.2f} ms against {1000 * slow:.0f} ms: {slow / quick:.0f} times"
    what = f"XSA of North Sea plaice from arrays, {iterations} iterations, against plain Python"
    rows.append(Row(what, text, "50 times", slow / quick >= 50))
    used = whole("kell()")
    text = f"{used.cpu_seconds:.1f} CPU s, {used.wall_seconds:.1f} s wall"
    what = "The Kell study (3 treatments, 100 runs, 30 years), with start-up"
    return [*rows, Row(what, text, "Under 2 minutes", used.wall_seconds < 120)]
