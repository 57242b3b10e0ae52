from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayes_assess as ba
from bayes_assess.diagnostics import peels, ranks
from bayes_assess.engine import compiling, sampler
from bayes_assess.engine.evaluate import evaluate
from bayes_assess.inference.refits import Refit
from bayes_assess.priors import beta, lognormal
from tests import simulated_production
from tests.small_age_model import small_model

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.errors.ConvergenceWarning")
SHORT = {"chains": 2, "draws": 250, "tune": 150, "workers": 1}


def test_rho_and_mase_by_hand():
    rho = peels.mohns_rho(np.array([110.0, 60, 0]), np.array([100.0, 80, 0]))
    assert rho == pytest.approx((0.1 - 0.25 + 0) / 3)
    logs = pd.DataFrame({"observed": [0, 0.1], "q50": [0.02, 0.06], "naive": [-0.02, 0]})
    assert peels.mase(np.exp(logs)) == pytest.approx(0.03 / 0.06)
    assert peels.mase(np.exp(logs), floor=0.1) == pytest.approx(0.03 / 0.1)


def test_a_retrospective_compiles_nothing_and_reports_its_own_numbers(albacore_fit, monkeypatch):
    monkeypatch.delattr(sampler, "_compile_with_nutpie")
    result = ba.diagnostics.retrospective(albacore_fit, 2, **SHORT)
    rows, values = result.details, result.table.set_index(["measure", "of"])["value"]
    ends = rows.query("kind == 'path' and quantity == 'biomass' and year == peel")
    assert ends["year"].tolist() == [1988, 1987]
    full = albacore_fit.posterior["biomass"].sel(year=[1988, 1987]).median(["chain", "draw"])
    assert values["mohns_rho", "biomass"] == pytest.approx(np.mean(ends["q50"] / full - 1))
    cpue = np.log(albacore_fit.model.stock.indices[0].values)
    errors = np.log(rows.query("kind == 'forecast'")["q50"]) - cpue[[-1, -2]]
    assert values["mase", "cpue"] == pytest.approx(
        errors.abs().sum() / np.abs(np.diff(cpue[-3:])).sum()
    )
    assert ba.check(albacore_fit, result)["check"].tolist()[5:] == [
        *("mohns_rho[biomass]", "mohns_rho[B_over_BMSY]", "mase", "retrospective_refits")
    ]


def test_a_peel_has_the_density_of_the_model_of_the_shorter_data(albacore):
    stock, kept = albacore.stock, albacore.stock.years <= 1986
    index = replace(stock.indices[0], years=stock.years[kept], values=stock.indices[0].values[kept])
    cut = replace(stock, years=stock.years[kept], catch=stock.catch[kept], indices=(index,))
    priors = {"process_variance": None}
    whole = albacore.replace(process_error=False, priors=priors)
    refit = Refit(whole)
    refit.set_data(whole.peeled_data(1986, False))
    peeled = compiling.compile_model(refit.graph, {"log_index": kept})
    short = compiling.compile_model(whole.replace(stock=cut).build())
    point = np.concatenate([np.ravel(value) for value in short.centre.values()])
    (value, slopes), expected = (one.cost()(point) for one in (peeled, short))
    assert np.isfinite(value)
    np.testing.assert_allclose([value, *slopes], [expected[0], *expected[1]], rtol=1e-6)


def test_a_peel_drops_later_beliefs_and_keeps_a_catch_that_a_forecast_needs(albacore):
    beliefs = [beta(mean=0.5, sd=0.1, year=1980), beta(mean=0.2, sd=0.05, year=1989)]
    model = albacore.replace(priors={"depletion": beliefs})
    refit = Refit(model)
    refit.set_data(model.peeled_data(1986, True))
    assert np.flatnonzero(refit.graph["catch"].get_value() == 0).tolist() == [21, 22]
    states = {refit.graph["log_depletion"]: np.log(np.full((1, 24), 0.4))}
    weights = evaluate([refit.graph["depletion_belief"]], states, 1)[0][0]
    np.testing.assert_allclose(weights, [beliefs[0].logpdf(0.4), 0], atol=1e-9)


@pytest.mark.filterwarnings("ignore::bayes_assess.errors.ConvergenceWarning")
def test_a_peel_fishes_until_its_newest_index_though_none_follows():
    biomass = [1000.0]
    for _ in range(16):
        biomass.append(biomass[-1] * (1.4 - 0.4 * biomass[-1] / 1000) - 110)
    years, middle = np.arange(2001, 2017), np.sqrt(np.multiply(biomass[:-1], biomass[1:]))
    index = ba.Index("survey", years[years != 2015], middle[years != 2015], timing=0.5)
    priors = {"K": lognormal(median=1000, log_sd=0.3), "r": 0.4, "initial_depletion": 1}
    priors |= {"q": 1, "obs_sd": 0.01}
    stock = ba.Stock(years[:-1], np.full(15, 110.0), (index,))
    model = ba.Production(stock, priors, process_error=False)
    fit = ba.fit(model, chains=2, draws=200, seed=1, progress=False)
    rows = ba.diagnostics.retrospective(fit, 2, workers=1).details
    path = rows.query("quantity == 'biomass' and peel == 2013")
    assert path["q50"].iloc[-1] == pytest.approx(biomass[12], rel=0.003)


def test_a_peel_of_catch_at_age_has_the_reference_points_of_the_shorter_model():
    whole, short = (small_model(years, growth=0.05) for years in (12, 9))
    draws = ba.prior_predictive(whole, 3, 1)["prior"]
    found = []
    for model in (whole.as_of(2008), short, whole):
        graph, given = model.build(), {}
        for variable in graph.free_RVs:
            dims = graph.named_vars_to_dims.get(variable.name, ())
            own = draws[variable.name].sel({dim: list(graph.coords[dim]) for dim in dims})
            given[variable] = own.to_numpy()[0]
        found.append(evaluate([graph[name] for name in ("B0", "B_MSY", "F_MSY")], given, 3))
    np.testing.assert_allclose(found[0], found[1], rtol=1e-6)
    assert (found[2][0] > 1.05 * found[0][0]).all()


def test_leaving_out_an_index_is_like_fitting_without_it():
    model = simulated_production.model(3, drift=0.15)
    short = {key: SHORT[key] for key in ("chains", "draws", "tune")}
    result = ba.diagnostics.leave_out_indices(ba.fit(model, 1, **short), workers=1)
    alone = model.replace(stock=replace(model.stock, indices=model.stock.indices[:1]))
    expected = ba.fit(alone, 1, **short).posterior["B_over_BMSY"].sel(year=2019).median()
    found = result.table.query("quantity == 'B_over_BMSY'").set_index("without")["q50"]
    assert found["cpue"] == pytest.approx(float(expected), rel=0.05)
    assert found["survey"] > 1.5 * found["cpue"]
    assert not result.checks[0].passed
    assert len(ba.plots.leave_out_indices(result).axes) == 2


def test_ranks_that_are_biased_or_too_spread_fail():
    rng = np.random.default_rng(1)
    truth, draws = rng.normal(size=(200, 1)), rng.normal(size=(200, 99))

    def finding(posterior):
        return ranks._finding(pd.DataFrame({"x": (posterior < truth).sum(axis=1)}), 0.005, rng)

    assert finding(draws).checks[0].passed
    assert finding(draws + 0.4).table["p_bias"][0] < 0.001
    assert finding(draws * 0.6).table["p_width"][0] < 0.001


def test_calibration_simulates_under_a_depletion_prior(albacore):
    model = albacore.replace(priors={"depletion": beta(mean=0.6, sd=0.03)})
    observed, truths = ranks._simulate(model, model, 40, np.random.default_rng(1))
    assert observed["log_index"].shape == (40, 23)
    assert (np.abs(truths["", "B_over_BMSY"] / 2 - 0.6) < 0.12).all()


def test_what_cannot_be_tested_is_refused(albacore_fit):
    with pytest.raises(ba.InputError, match="peels must be at most 18"):
        ba.diagnostics.retrospective(albacore_fit, 22)
    with pytest.raises(ba.InputError, match="at least two"):
        ba.diagnostics.leave_out_indices(albacore_fit)
    with pytest.raises(ba.InputError, match="Did you mean 'retrospective'"):
        ba.check(albacore_fit, "retro")
    with pytest.raises(ba.InputError, match="same series"):
        ba.diagnostics.calibration(albacore_fit, truth=small_model())
