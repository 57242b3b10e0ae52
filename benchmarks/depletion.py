"""Whether a fit from catch alone keeps the depletion that was stated, on 40 real stocks."""

import warnings
from collections.abc import Iterator
from itertools import cycle

import numpy as np

import bayes_assess as ba
from benchmarks import convergence, real_stocks
from benchmarks.tables import Row

STATED = [
    ba.priors.beta(mean=0.4, sd=0.1),
    ba.priors.beta(alpha=2, beta=2),
    ba.priors.lognormal(median=0.15, log_sd=0.3),
    ba.priors.uniform(lower=0.5, upper=0.9),
    ba.priors.lognormal(median=0.4, log_sd=0.35),
]
LIMIT = 0.04


def main() -> Iterator[Row]:
    warnings.simplefilter("ignore", ba.InputWarning)
    pairs = list(zip(real_stocks.with_biology(), cycle(STATED), strict=False))
    wanted = np.array([prior.quantile([0.05, 0.5, 0.95]) for _, prior in pairs])
    production = [ba.Production(case.stock, {"depletion": prior}) for (case, _), prior in pairs]
    sets = {
        "`Production`": production,
        "`SRA`": [sra.replace(priors={"depletion": prior}) for (_, sra), prior in pairs],
        '`Production`, with `depletion_as = "likelihood"`': [
            model.replace(depletion_as="likelihood") for model in production
        ],
    }
    for title, models in sets.items():
        table = convergence.results("depletion", models=[(model.name, model) for model in models])
        errors = abs(np.array(list(table["depletion"]))[:, [9, 99, 189]] - wanted).max(axis=1)
        is_melded, passed = models[0].is_melded, table["cause"] == ""
        yield Row(
            f"{title}: fits within {LIMIT}; median and largest error",
            f"{(errors <= LIMIT).sum()} of 40; {np.median(errors):.3f}, {errors.max():.3f}",
            "all" * is_melded,
            bool(errors.max() <= LIMIT) if is_melded else None,
        )
        if is_melded:
            result = f"{passed.sum()}; {table['removed'].max():.1%}"
            yield Row(f"{title}: converged; most of a prior that the catches removed", result)
