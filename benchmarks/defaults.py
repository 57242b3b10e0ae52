"""How often the production model's default priors hold the values of full assessments.

Nothing is fitted to a stock. Priors learnt from assessed stocks are fitted without its species.
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import bayes_assess as ba
from bayes_assess.meta_analysis import status_fit
from bayes_assess.models.production.defaults import FIRST_RELEASE
from bayes_assess.priors.assessed_stocks import USUAL_BMSY_OVER_K
from benchmarks import real_stocks, status
from benchmarks.tables import Row


def main() -> Iterator[Row]:
    warnings.simplefilter("ignore", ba.InputWarning)
    assessed, found = {stock.name: stock for stock in status.assessed()}, {}
    for case in real_stocks.cases("catch"):
        if (known := assessed.get(case.stock.name)) is None:
            continue
        analysis = status.without(case.species)
        usual = status.default(case).replace(assessed_stocks=analysis)
        preset = status.preset(case)
        B_MSY = pd.Series(known.biomass / known.status).median()
        start, sd = known.status[0] * USUAL_BMSY_OVER_K, status_fit.process_sd(known)
        is_late = known.catch[:3].mean() > 0.5 * known.catch.max()
        late = ", where the first catches are over half of the peak"
        for label, (parameter, *_), truth in [
            ("`K`", usual.named("K"), B_MSY / USUAL_BMSY_OVER_K),
            ("`r`, against twice MSY/B_MSY", usual.named("r"), 2 * known.MSY / B_MSY),
            ("`process_sd`", usual.named("process_sd"), sd),
            ("`process_sd` of the preset", preset.named("process_sd"), sd),
            ("`MSY` of the preset", preset.named("MSY"), known.MSY),
            (f"`initial_depletion`{late * bool(is_late)}", usual.named("initial_depletion"), start),
            (
                f"`initial_depletion` of the first release{late * bool(is_late)}",
                FIRST_RELEASE,
                start,
            ),
        ]:
            if truth > 0:
                found.setdefault(label, []).append(
                    (parameter.prior.cdf(truth), np.log(parameter.typical / truth))
                )
    for label, pairs in sorted(found.items()):
        levels, errors = np.array(pairs).T
        covered = np.mean(abs(levels - 0.5) < 0.45)
        yield Row(label, f"{covered:.0%} of {levels.size}; {np.median(errors):+.2f}")
