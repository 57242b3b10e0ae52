"""The nine stocks of the shipped example, fitted jointly. `benchmarks.pooling` has the rest."""

import json
import sys

import pandas as pd
import pytest

import bayes_assess as ba
from benchmarks.harness import empty_caches, measure

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")]

_NINE = """
import json, sys, bayes_assess as ba
fit = ba.fit(ba.read_assessment(ba.example("simulated-nine-stocks")).model, seed=1)
last = ba.trajectories(fit).query("quantity == 'depletion' and year == 2007")
checks = ba.check(fit).set_index("check").value
json.dump([last.to_dict("list"), checks.to_dict()], open(sys.argv[1], "w"))
"""


def test_nine_stocks(record, tmp_path):
    used = measure([sys.executable, "-c", _NINE, tmp_path / "out.json"], empty_caches(tmp_path))
    last, checks = json.loads((tmp_path / "out.json").read_text())
    last = pd.DataFrame(last).set_index("stock")
    truth = pd.read_csv(ba.example("simulated-nine-stocks") / "true_depletion.csv").iloc[-1][
        last.index
    ]
    r_hat, ess, divergent = last.r_hat.max(), last.ess_bulk.min(), checks["divergences"]
    passed = [
        record(
            "Nine simulated stocks: R-hat and ESS of the last depletions; divergences",
            f"{r_hat:.3f}, {ess:,.0f}; {divergent:.2%}",
            "1.01, 400; 0.5%",
            r_hat <= 1.01 and ess >= 400 and divergent <= 0.005,
        ),
        record(
            "The same: the fit, from an empty cache",
            f"{used.wall_seconds:.0f} s ({used.cpu_seconds:.0f} s CPU), "
            f"{used.peak_megabytes:,.0f} MB",
            "600 s, 4,000 MB",
            used.wall_seconds <= 600 and used.peak_megabytes <= 4000,
        ),
    ]
    record(
        "The same: worst R-hat and ESS of any quantity",
        f"{checks['r_hat']:.3f}, {checks['ess_bulk']:,.0f}",
    )
    record(
        "The same: true last depletions inside the 95% interval",
        f"{truth.between(last['q2.5'], last['q97.5']).sum()} of 9",
    )
    assert all(passed)
