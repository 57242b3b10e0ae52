"""How the cost of a model grows with its years, indices and stocks. The data are simulated."""

import time
import tracemalloc

import numpy as np

import bayes_assess as ba
from bayes_assess.engine.compiling import compile_model
from benchmarks.harness import gradient_seconds
from benchmarks.tables import Row
from tests import simulated_fisheries, simulated_fleets


def production(years=30, indices=2):
    rng, when = np.random.default_rng(1), np.arange(1700, 1700 + years)
    series = tuple(ba.Index(f"i{i}", when, rng.lognormal(0, 0.2, years)) for i in range(indices))
    return ba.Production(
        ba.Stock(when, rng.lognormal(0, 0.2, years), series),
        {"K": ba.priors.lognormal(median=100, log_sd=1)},
    )


def catch_at_age(years):
    return ba.CatchAtAge(simulated_fleets.small_stock(1, years)[0])


def fishery(stocks):
    """A third are catch-only SRAs, and the rest catch-at-age."""
    rng = np.random.default_rng(1)
    trend = simulated_fisheries.effort(rng)
    models = {
        f"s{i}": simulated_fisheries.age_stock(rng, trend, i % 3 < 2)[0] for i in range(stocks)
    }
    return ba.MultiStock(models, "f_trend")


def costs(model):
    """Return the CPU time of a gradient, and the time and memory of preparing for the sampler."""
    gradient, times = gradient_seconds(model), []
    for _ in range(2):
        start = time.process_time()
        compile_model(model.build())
        times.append(time.process_time() - start)
    tracemalloc.start()
    compile_model(model.build())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([gradient, min(times), peak])


def main():
    for label, small, large, limit in [
        ("Production, 30 to 300 years", production(), production(years=300), 12),
        ("Production, 2 to 20 indices", production(), production(indices=20), 12),
        ("Catch-at-age, 20 to 200 years", catch_at_age(20), catch_at_age(200), 12),
        ("Pooled stocks, 3 to 30", fishery(3), fishery(30), 10),
    ]:
        ratios = (more := costs(large)) / costs(small)
        yield Row(
            f"{label}: growth in gradient time, preparation time and memory",
            "{:.1f}, {:.1f} and {:.1f} times".format(*ratios)
            + f" (to {more[0] * 1e6:,.0f} µs, {more[1]:.1f} s, {more[2] / 1e6:.0f} MB)",
            f"{limit}, {limit} and 12",
            bool((ratios <= [limit, limit, 12]).all()),
        )
