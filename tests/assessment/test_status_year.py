"""The status year may be the one after the last catch."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import bayes_assess as ba
from bayes_assess.assessment import running
from bayes_assess.reporting import overview

CASE = Path(__file__).parent.parent / "cases/26-status-after-last-catch"


@pytest.mark.parametrize(("name", "overfished"), [("assessment", 0.48), ("catch-at-age", 0.99)])
def test_biomass_after_the_last_catch_stands_beside_the_last_F(name, overfished, tmp_path):
    assessment = ba.read_assessment(CASE / f"{name}.toml")
    if name == "assessment":  # the case's figure is for a fishery that starts near K
        start = {"initial_depletion": ba.priors.lognormal(median=0.9, log_sd=0.25)}
        assessment = replace(assessment, model=assessment.model.replace(priors=start))
    short = replace(assessment, sampler={"seed": 1, "chains": 2, "draws": 300, "progress": False})
    fit = running.run(short, tmp_path / "out").fit
    table = pd.read_csv(tmp_path / "out/status.csv").set_index(["year", "statement"])["probability"]
    B, F = fit.posterior["B_over_BMSY"][..., -1], fit.posterior["F_over_FMSY"][..., -2]
    assert table[2021, "B_over_BMSY < 1"] == pytest.approx(float((B < 1).mean()))
    assert table[2021, "B_over_BMSY < 1"] == pytest.approx(overfished, abs=0.1)
    assert table[2020, "F_over_FMSY > 1"] == pytest.approx(float((F > 1).mean()))
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "2021 the stock was" in page and "fishing mortality in 2020 was" in page
    assert overview.rows(fit, assessment.status["year"], True, [])[0]["year"] == 2020
