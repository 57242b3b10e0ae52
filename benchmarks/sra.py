"""The age-structured engine against `scan`, its scaling, and the speed of DB-SRA."""

from collections.abc import Callable, Iterator

import numpy as np
import pytensor
import pytensor.tensor as pt

import bayes_assess as ba
from bayes_assess.biology import logistic, von_bertalanffy
from bayes_assess.dynamics.age import ops
from bayes_assess.dynamics.age.stock_recruit import BEVERTON_HOLT, relative_recruits
from benchmarks.harness import Skipped, cpu_seconds, reference
from benchmarks.tables import Row
from tests.validation.sra_cases import cowcod


def _kernel(B0, steepness, M, selectivity, strength, catch, weight, fecundity):
    return ops.stock_reduction_trajectory(
        B0, steepness, M, selectivity[None], strength, pt.zeros(1), catch[:, None],
        weight, fecundity, np.array([BEVERTON_HOLT, False, 1, 1.0]),
    )[2][1:]  # fmt: skip


def _scan(B0, steepness, M, selectivity, strength, catch, weight, fecundity):
    alive = pt.exp(M - pt.cumsum(M))
    alive = alive[-1].set(alive[-1] / (1 - pt.exp(-M[-1])))
    R0 = B0 / (alive * fecundity).sum()

    def year(catch, strength, numbers, B0, R0, steepness, half, selectivity, weight, fecundity):
        rate = catch / (numbers * half * selectivity * weight).sum()
        left = numbers * half**2 * (1 - rate * selectivity)
        recruits = R0 * relative_recruits(
            (numbers * fecundity).sum() / B0, steepness, BEVERTON_HOLT
        )
        return pt.concatenate([(recruits * strength)[None], left[:-2], left[-2:].sum()[None]])

    numbers = pytensor.scan(
        year,
        sequences=[catch, strength[M.size :]],
        outputs_info=[R0 * alive * strength[: M.size][::-1]],
        non_sequences=[B0, R0, steepness, pt.exp(-M / 2), selectivity, weight, fecundity],
        return_updates=False,
    )
    return (numbers * fecundity).sum(axis=1)


def _gradient(ssb: Callable) -> Callable:
    inputs = [pt.dscalar(), pt.dscalar(), *(pt.dvector() for _ in range(6))]
    gradients = pt.grad(pt.log(ssb(*inputs)).sum(), inputs[:5])
    return pytensor.function(inputs, gradients, mode="NUMBA", trust_input=True)


def _stock(years: int, ages: int) -> list[np.ndarray]:
    age = np.arange(1, ages + 1)
    weight = von_bertalanffy(age, linf=1, k=4 / ages) ** 3
    mature = logistic(age, midpoint=ages / 4, width=ages / 10)
    strength = np.random.default_rng(1).lognormal(0, 0.3, ages + years)
    values = 1000.0, 0.75, np.full(ages, 4 / ages), mature, strength, np.full(years, 400 / ages)
    return [np.array(value) for value in (*values, weight, weight * mature)]


def main() -> Iterator[Row]:
    kernel, scan = _gradient(_kernel), _gradient(_scan)
    small, large = _stock(50, 20), _stock(100, 100)
    for ours, theirs in zip(kernel(*small), scan(*small), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-12, equal_nan=False)
    seconds = {}
    for label, stock in (("50 years × 20 ages", small), ("100 years × 100 ages", large)):
        # In turns, because the speed of a shared machine changes from second to second.
        turns = [cpu_seconds(lambda f=f, x=stock: f(*x), 100) for f in (kernel, scan) * 20]
        ours, theirs = min(turns[::2]), min(turns[1::2])
        seconds[label] = ours
        yield Row(
            f"Gradient, {label}: the engine against `scan`, both on Numba",
            f"{theirs / ours:.1f} times as fast ({ours * 1e6:.0f} against {theirs * 1e6:.0f} µs)",
            "at least 3",
            theirs >= 3 * ours,
        )
    growth = seconds["100 years × 100 ages"] / seconds["50 years × 20 ages"]
    yield Row(
        "Cost of ten times the years × ages", f"{growth:.1f} times", "at most 12", growth <= 12
    )

    try:
        name, model = "cowcod, 109 years", cowcod(reference(), 11)
    except Skipped:
        name = "simulated rockfish, 50 years"
        model = ba.read_assessment(ba.example("simulated-rockfish-db-sra")).model
    whole = cpu_seconds(lambda: ba.fit(model, seed=1, draws=2500), repeats=3)
    yield Row(
        f"DB-SRA, {name}: `fit` with 10,000 accepted draws, after start-up",
        f"{whole:.2f} CPU s",
        "under 1",
        whole < 1,
    )
