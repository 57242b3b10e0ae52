"""The family that docs/architecture.md shows to contributors."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import bayes_assess as ba

PAGE = Path(__file__).parents[2] / "docs/architecture.md"


@pytest.mark.filterwarnings("ignore::bayes_assess.ConvergenceWarning")
def test_the_documented_family_is_fitted_checked_and_reported(tmp_path):
    code = re.search(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[1]
    (tmp_path / "family.py").write_text(code, "utf-8")
    years, catch = np.arange(2000, 2020), np.repeat([30.0, 5], 10)
    biomass = 300 + np.append(0, np.cumsum(10 - catch)[:-1])
    stock = ba.Stock(years, catch, (ba.Index("survey", years, biomass / 50),))
    model = runpy.run_path(str(tmp_path / "family.py"))["Replacement"](stock, {"obs_sd": 0.02})
    fit = ba.fit(model, seed=1, chains=2, draws=300)
    assert [np.median(fit.posterior[name]) for name in ("K", "MSY")] == pytest.approx(
        [300, 10], rel=0.05
    )
    assert len(ba.diagnostics.retrospective(fit, 1, workers=1).table)
    assert "Replacement-yield" in ba.report(fit, tmp_path / "report.html").read_text("utf-8")
