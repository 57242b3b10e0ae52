"""An integrated model, from its gradient to its report."""

from dataclasses import replace

import numpy as np
import pytest

import bayes_assess as ba
from bayes_assess.engine.compiling import compile_model
from tests import ss3_files

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.ConvergenceWarning")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("integrated")
    ss3_files.written(folder / "ss")
    (folder / "assessment.toml").write_text('model = "catch-at-age"\n[data]\nss3 = "ss"\n')
    return ba.read_assessment(folder).model


@pytest.fixture(scope="module")
def fit(model):
    return ba.fit(model, seed=1, chains=2, draws=60, tune=100, retries=0, progress=False)


def test_the_gradient_is_the_slope_of_the_density(model):
    compiled, rng = compile_model(model.build()), np.random.default_rng(1)
    point = np.concatenate([np.ravel(value) for value in compiled.centre.values()])
    point, cost = point + rng.normal(0, 0.05, point.size), compiled.cost()
    steps = 1e-6 * np.eye(point.size)
    slopes = [(cost(point + step)[0] - cost(point - step)[0]) / 2e-6 for step in steps]
    assert cost(point)[1] == pytest.approx(slopes, rel=1e-4, abs=1e-4)


def test_a_saved_fit_keeps_its_samples_and_structure(fit, tmp_path):
    ba.save(fit, tmp_path / "fit.nc")
    model = ba.load(tmp_path / "fit.nc").model
    assert model.options == fit.model.options
    for own, before in zip(model.stock.samples, fit.model.stock.samples, strict=True):
        assert own.to_dict() == before.to_dict()


def test_fishing_intensity_is_measured_against_the_forecast_files_target(fit):
    spr = fit.posterior["SPR"][..., :-1].to_numpy()
    assert ((spr > 0) & (spr < 1)).all()
    assert fit.posterior["fishing_intensity"][..., :-1].to_numpy() == pytest.approx(
        (1 - spr) / 0.55
    )


def test_the_report_says_how_sampling_differs(fit, tmp_path):
    ba.report(fit, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "full bias adjustment" in page
    assert "Francis weight" in page


def test_plain_tables_take_the_option(model):
    """The stock has neither the file's structure nor its samples."""
    stock = replace(model.stock, structure={}, samples=())
    curve = {"form": "logistic", "midpoint": ba.priors.normal(mean=3, sd=1), "width": 2}
    gears = {"trawl": {"age": curve}, "survey": {"age": {"same_as": "trawl"}}}
    own = ba.CatchAtAge(stock, integrated={"gears": gears})
    assert [one.member for one in own.named("selectivity_parameter") if one.prior] == [
        "trawl age midpoint"
    ]
    compiled = compile_model(own.build())
    point = np.concatenate([np.ravel(value) for value in compiled.centre.values()])
    assert np.isfinite(compiled.cost()(point)[0])
