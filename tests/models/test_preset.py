"""The preset of assessed stocks, the second opinion, and defaults that a saved model keeps."""

import numpy as np
import pandas as pd
import pytest

import bayes_assess as ba
from bayes_assess.models.components import beliefs
from bayes_assess.priors import AssessedStocks, beta, lognormal
from bayes_assess.reporting import assumed_status

pytestmark = pytest.mark.slow
YEARS = np.arange(1990, 2020)
CATCH = np.interp(YEARS, [1990, 1998, 2019], [90, 150, 15])
NOISE = np.exp(np.random.default_rng(0).normal(0, 0.2, 20))
INDEX = ba.Index("survey", YEARS[10:], np.geomspace(1, 0.3, 20) * NOISE)
ALONE, SURVEYED = ba.Stock(YEARS, CATCH), ba.Stock(YEARS, CATCH, (INDEX,))
WHERE = {"taxon": "Gadus morhua", "region": "us east coast"}
PRESET = {"preset": "assessed-stocks", **WHERE}
LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]


def levels_in_the_prediction(fit, stock):
    status = np.quantile(fit.posterior["B_over_BMSY"].sel(year=2019), LEVELS)
    return AssessedStocks.load().status(stock, **WHERE).cdf(status)


@pytest.mark.parametrize("stock", [ALONE, SURVEYED])
def test_the_fit_has_the_predicted_status_so_nothing_counts_twice(stock, tmp_path):
    fit = ba.fit(ba.Production(stock, **PRESET), seed=1, cores=1, draws=3000)
    assert levels_in_the_prediction(fit, stock) == pytest.approx(LEVELS, abs=0.035)
    draws = fit.posterior
    np.testing.assert_allclose(draws["MSY"], draws["F_MSY"] * draws["B_MSY"])
    np.testing.assert_allclose(draws["B_MSY"], 0.4 * draws["K"], rtol=1e-3)
    assert not ba.second_opinion(fit)["conflict"].any()
    assert ba.load(ba.save(fit, tmp_path / "fit.nc")).model == fit.model


def test_a_prior_on_msy_is_drawn_and_weighted_as_stated():
    priors = {"MSY": lognormal(median=5000, log_sd=0.3), "r": lognormal(median=0.3, log_sd=0.3)}
    flat = ba.priors.log_uniform(lower=1e-3, upper=1e3)  # it and these catches rule out nothing
    model = ba.Production(ALONE, priors | {"depletion": flat}, depletion_as="likelihood")
    draws = ba.fit(model, seed=1, cores=1, draws=1000).posterior
    assert np.log(draws["MSY"]).mean() == pytest.approx(np.log(5000), abs=0.03)
    assert np.log(draws["r"]).mean() == pytest.approx(np.log(0.3), abs=0.03)
    np.testing.assert_allclose(draws["K"], 4 * draws["MSY"] / draws["r"])


def test_the_users_own_priors_win():
    K, r, stated = (
        lognormal(median=900, log_sd=0.3),
        lognormal(median=0.4, log_sd=0.2),
        beta(mean=0.5, sd=0.1),
    )
    model = ba.Production(ALONE, {"K": K, "r": r, "depletion": stated}, **PRESET)
    assert [p.value for p in model.parameters[:3]] == [K, r, 2]
    assert (model.depletion_priors, model.learnt_depletion) == ((stated.replace(year=2019),), None)
    early = model.replace(priors={"depletion": stated.replace(year=1995)})
    assert [prior.year for prior in early.depletion_priors] == [1995, 2019]


def test_an_absolute_index_stays_as_data():
    absolute = ba.Index("acoustic", YEARS[-5:], np.full(5, 300.0), absolute=True)
    model = ba.Production(ba.Stock(YEARS, CATCH, (INDEX, absolute)), **PRESET)
    assert model.regressed == (True,) * 20 + (False,) * 5
    assert model.learnt_depletion == ba.Production(SURVEYED, **PRESET).learnt_depletion


def test_a_peel_predicts_status_again_from_what_it_keeps():
    model = ba.Production(SURVEYED, **PRESET)
    data = beliefs.for_refit(model, model.peeled_data(2012, 0), INDEX.years <= 2012)
    index = ba.Index("survey", INDEX.years[:13], INDEX.values[:13])
    then = ba.Production(ba.Stock(YEARS[:23], CATCH[:23], (index,)), **PRESET).learnt_depletion
    assert data["depletion_gamma"] == pytest.approx(then.parameters)
    assert data["depletion_steps"].tolist() == [22]


def test_sra_and_dbsra_take_the_prediction_from_catch_alone():
    biology = ba.Biology.from_parameters(max_age=15, k=0.2, age_at_maturity=4)
    sra = ba.SRA(ALONE, biology, {"M": 0.2, "steepness": 0.7}, **PRESET)
    fit = ba.fit(sra, seed=1, cores=1, draws=500)
    assert levels_in_the_prediction(fit, ALONE) == pytest.approx(LEVELS, abs=0.05)
    assert sra.replace(stock=SURVEYED).learnt_depletion == sra.learnt_depletion
    dbsra = ba.DBSRA(ALONE, {"BMSY_over_K": 0.3}, age_at_maturity=4, **PRESET)
    expected = AssessedStocks.load().depletion(ALONE, **WHERE, BMSY_over_K=0.3)
    assert dbsra.depletion_priors == (expected.replace(upper=1),)
    assert dbsra.named("M")[0].value.parameters == ba.priors.library("M", "Gadus morhua").parameters


def test_bad_options_are_explained():
    with pytest.raises(ba.InputError, match="Did you mean 'New Zealand'"):
        ba.Production(ALONE, preset="assessed-stocks", region="New Zeeland")
    with pytest.warns(ba.InputWarning, match="No assessed stock is from 'Lake Victoria'"):
        model = ba.Production(ALONE, preset="assessed-stocks", region="Lake Victoria")
    assert model.learnt_depletion == ba.Production(ALONE, preset="assessed-stocks").learnt_depletion
    with pytest.raises(ba.InputError, match="10 or more years"):
        ba.Production(ba.Stock(YEARS[:9], CATCH[:9]), preset="assessed-stocks")
    with pytest.raises(ba.InputError, match="MSY already gives the size"):
        ba.Production(SURVEYED, {"K": 1000, "MSY": 100})


def test_a_conflict_of_chances_takes_its_side_from_the_chances(albacore_fit, monkeypatch):
    rows = {"year": 1989, "q50": [0.82, 0.8], "overfished": [0.95, 0.6], "conflict": True}
    monkeypatch.setattr(assumed_status, "second_opinion", lambda fit: pd.DataFrame(rows))
    (warning,) = assumed_status.disagreement(albacore_fit, briefly=True)
    assert "too pessimistic" in warning and "60% chance of being overfished, against 95%" in warning


def test_the_report_warns_of_a_conflict_and_gives_the_track_record(tmp_path):
    model = ba.Production(ALONE, {"depletion": beta(mean=0.85, sd=0.05)}, **WHERE)
    fit = ba.fit(model, seed=1, cores=1, draws=500)
    (warning,) = assumed_status.disagreement(fit)
    assert "too optimistic" in warning
    page = ba.report(fit, tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("second opinion conflict", "Second opinion: fully", "On 325 real stocks"):
        assert words in page


def test_check_names_a_default_that_status_hangs_on_and_predicts_its_effect():
    flat = ba.Index("survey", YEARS, np.ones(30), se=np.full(30, 0.5))
    priors = {"K": 30_000, "r": 0.02, "process_sd": 0.02}  # so that the stock stays as it starts
    model = ba.Production(ba.Stock(YEARS, CATCH, (flat,)), priors)
    fit = ba.fit(model, seed=1, cores=1, draws=1000)
    row = ba.check(fit).set_index("check").loc["default_prior[initial_depletion]"]
    assert not row["passed"]
    assert row["value"] > 0.4
    chosen = model.replace(priors={"initial_depletion": model.named("initial_depletion")[0].prior})
    checks = ba.check(ba.fit(chosen, seed=1, cores=1, draws=1000))["check"]
    assert not checks.str.startswith("default_prior").any()


def test_a_model_of_the_first_release_keeps_its_defaults_and_its_product():
    fields = {
        "stock": ALONE.to_dict(),
        "priors": {"depletion": {"dist": "beta", "mean": 0.4, "sd": 0.1}},
        "options": {"process_error": True, "preset": None},
    }
    model = ba.Production.from_dict(fields)
    for kept in (model, ba.Production.from_dict(model.to_dict()), model.replace(priors={"r": 0.3})):
        assert kept.named("initial_depletion")[0].value == lognormal(median=0.9, log_sd=0.25)
        assert "depletion_melding" not in kept.build().named_vars


def test_a_saved_model_keeps_a_prediction_that_has_since_changed():
    fields = ba.Production(ALONE, **PRESET).to_dict()
    fields["defaults"]["depletion"]["value"] |= {"shape": 9.0, "rate": 30.0}
    fields["defaults"]["MSY"]["value"] |= {"median": 77.0}
    model = ba.Production.from_dict(fields)
    assert model.named("MSY")[0].typical == pytest.approx(77)
    assert model.build()["depletion_gamma"].get_value().tolist() == [9, 30]
    assert model.to_dict() == fields


def test_a_plain_collapse_overrules_the_prediction():
    falling = ba.Index("survey", YEARS[5:], np.geomspace(1, 0.02, 25), se=np.full(25, 0.05))
    stock = ba.Stock(YEARS, np.interp(YEARS, [1990, 2001, 2019], [100, 1000, 400]), (falling,))
    model = ba.Production(stock, preset="assessed-stocks")
    with pytest.warns(ba.InputWarning, match="the indices leave it very unlikely"):
        fit = ba.fit(model, seed=1, cores=1, draws=500, retries=0)
    assert fit.posterior["depletion"].sel(year=2019).median() < model.learnt_depletion.quantile(0.2)
    assert fit.posterior["depletion"].median(["chain", "draw"]).max() < 2.5


def test_a_noisy_index_stays_as_data():
    noisy = ba.Index("noisy", YEARS[10:], np.geomspace(1, 0.05, 20), np.full(20, 3.0))
    for indices in [(), (INDEX,)]:
        with_it, without = (ba.Stock(YEARS, CATCH, own) for own in ((*indices, noisy), indices))
        model = ba.Production(with_it, **PRESET)
        assert model.learnt_depletion == ba.Production(without, **PRESET).learnt_depletion
        assert not any(model.regressed[-20:])


def test_one_year_without_a_catch_means_an_unfished_start():
    model = ba.Production(ba.Stock(YEARS, [0, *CATCH[1:]]), **PRESET)
    assert model.named("initial_depletion")[0].typical > 0.9


def test_a_stock_that_may_be_above_capacity_is_warned_of():
    model = ba.Production(ba.Stock(YEARS, np.geomspace(10, 1000, 30)), preset="assessed-stocks")
    with pytest.warns(ba.InputWarning, match="above its unfished level"):
        ba.fit(model, seed=1, cores=1, draws=500, retries=0)


@pytest.mark.parametrize("last", [[1], [0, 0, 0, 0]])
def test_a_last_catch_that_may_be_incomplete_is_warned_of(last):
    model = ba.Production(ba.Stock(YEARS, [*CATCH[: -len(last)], *last]), preset="assessed-stocks")
    with pytest.warns(ba.InputWarning, match="If the year is incomplete"):
        ba.fit(model, seed=1, cores=1, draws=500)
