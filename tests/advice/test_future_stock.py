"""Recruitment, biology and bycatch in reference points and projections, against plain NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import bayes_assess as ba
from bayes_assess import simulation as sim
from bayes_assess.engine import compat
from tests.advice.test_projection import production, sra
from tests.prior_fits import prior_fit
from tests.small_age_model import small_model

rules = ba.rules
pytestmark = pytest.mark.filterwarnings("ignore:Forecast recruitment")
WEIGHT, MATURITY = np.array([0.3, 0.8, 1.4, 2]), np.array([0, 0.4, 0.9, 1])


def values(fit, name):
    return fit.posterior[name].to_numpy()[0]


def changed(fit, **variables):
    posterior = fit.posterior.assign(variables)
    result = replace(fit, idata=compat.to_idata(fit.groups | {"posterior": posterior}))
    vars(result)["checks"] = []
    return result


def per_recruit(F):
    """Return spawners, and the catch of each fleet, under F (fleet, age)."""
    Z = 0.3 + F.sum(axis=0)
    alive = np.exp(-np.r_[0, Z[:-1].cumsum()])
    alive[-1] /= 1 - np.exp(-Z[-1])
    return alive @ (WEIGHT * MATURITY), (alive * F / Z * (1 - np.exp(-Z))) @ WEIGHT


UNFISHED = per_recruit(np.zeros((1, 4)))[0]


@pytest.mark.parametrize("make", [small_model, sra])
def test_a_forecast_takes_the_mean_and_spread_of_the_recruitment_years(make):
    fit = prior_fit(make(), 1)
    chosen = fit.posterior["recruits"].sel(year=slice(2003, 2008)).to_numpy().ravel()
    draws = ba.project(fit, 0, 2, recruitment_years=[2003, 2008], draws=20_000).draws
    recruits = draws["recruits"].to_numpy()[0]  # nothing has seen the first of these either
    np.testing.assert_allclose(recruits.mean(axis=0), chosen.mean(), rtol=0.02)
    np.testing.assert_allclose(np.log(recruits).std(axis=0), np.log(chosen).std(ddof=1), rtol=0.02)
    np.testing.assert_allclose(draws["ssb"] / draws["B_over_BMSY"], values(fit, "B_MSY")[0])
    exact = ba.project(fit, 0, 2, recruitment_years=4, process_error=False).draws
    np.testing.assert_allclose(exact["recruits"], values(fit, "recruits")[0, -5:-1].mean())


def test_a_year_class_that_a_survey_has_seen_is_kept():
    model = small_model()
    fishery, survey = model.stock.series
    stock = replace(model.stock, series=(fishery, replace(survey, years=survey.years + 1)))
    fit = prior_fit(model.replace(stock=stock), 3)
    first = ba.project(fit, 0, 1, recruitment_years=5).draws["recruits"][0, :, 0]
    np.testing.assert_allclose(first, values(fit, "recruits")[:, -1])


@pytest.mark.parametrize("form", ["mean", "random-walk", "beverton-holt"])
def test_reference_points_and_forecasts_follow_the_models_recruitment_years(form):
    fit = prior_fit(small_model(recruitment=form, recruitment_years=[2005, 2010]), 5)
    mean = values(fit, "recruits")[:, 5:11].mean(axis=1)
    np.testing.assert_allclose(values(fit, "B0"), mean * UNFISHED)
    ratios = (values(fit, "B_MSY") / mean / UNFISHED)[values(fit, "F_MSY_at_limit") == 0]
    assert ratios.size > 2 and ratios == pytest.approx(0.4)
    settled = ba.project(fit, rules.ConstantF(), 80, process_error=False).draws
    np.testing.assert_allclose(settled["B_over_BMSY"][..., -1], 1, rtol=1e-6)
    assert ba.CatchAtAge.from_dict(fit.model.to_dict()) == fit.model
    assert fit.model.as_of(2008).setup.recruitment_years().tolist() == [3, 4, 5, 6, 7, 8]


def test_wrong_recruitment_years_are_refused():
    fit = prior_fit(small_model(), 2)
    for given, message in [([1990, 2005], "within 2000-2011"), ([2005, 2003], "first and last")]:
        with pytest.raises(ba.InputError, match=message):
            ba.project(fit, 0, recruitment_years=given)
        with pytest.raises(ba.InputError, match=message):
            small_model(recruitment_years=given)
    with pytest.raises(ba.InputError, match="needs a model with ages"):
        ba.project(prior_fit(production(), 2), 0, recruitment_years=5)


def test_check_and_advice_warn_of_recruitment_unlike_the_recent_past():
    fit = prior_fit(small_model(), 20)
    level = fit.posterior["R0"] + 0 * fit.posterior["recruits"]
    steady, poor = changed(fit, recruits=level), changed(fit, recruits=level / 3)
    assert ba.check(steady).set_index("check")["passed"]["forecast_recruitment"]
    row = ba.check(poor).set_index("check").loc["forecast_recruitment"]
    assert (row["value"], row["passed"], poor.converged) == (pytest.approx(3), False, True)
    with pytest.warns(ba.InputWarning, match="3 times the mean of 2002-2011"):
        ba.advise(poor, [0], 1)
    mended = ba.check(poor, recruitment_years=10).set_index("check")
    assert mended["passed"]["forecast_recruitment"]


@pytest.mark.parametrize("make", [small_model, production])
def test_check_warns_of_a_B_MSY_far_above_any_biomass_seen(make):
    fit = prior_fit(make(), 5)
    status = fit.posterior["B_over_BMSY"] / fit.posterior["B_over_BMSY"].max("year")
    assert "B_MSY is" not in " ".join(ba.check(changed(fit, B_over_BMSY=status))["advice"])
    row = ba.check(changed(fit, B_over_BMSY=status / 3.5)).set_index("check").loc["B_MSY_range"]
    assert (row["value"], row["passed"]) == (pytest.approx(3.5), False)


@pytest.mark.parametrize("make", [lambda: small_model(growth=0.05, sexes=2), sra])
def test_the_first_projected_year_is_the_fits_last(make):
    fit = prior_fit(make(), 5)
    projection = ba.project(fit, 10, 1)
    first = projection.draws.isel(option=0, year=0)
    np.testing.assert_allclose(first["biomass"], values(fit, "ssb")[:, -1])
    for name, fitted in {"ssb": "ssb", "total_biomass": "biomass", "recruits": "recruits"}.items():
        np.testing.assert_allclose(first[name], values(fit, fitted)[:, -1])
    assert {"biomass", "ssb", "total_biomass"} <= set(ba.decision_table(projection))
    with pytest.warns(ba.InputWarning, match="Write ssb or total_biomass"):
        ba.risk(projection, "biomass < 100")


@pytest.mark.parametrize("equation", ["baranov", "pope"])
def test_spawning_after_fishing_has_a_name_for_each_F(equation):
    model = with_bycatch(before_spawning=0.4, growth=0.05, catch_equation=equation)
    fit = prior_fit(model, 5)
    projection = ba.project(fit, [0, 50], 1)
    first = projection.draws.isel(year=0)
    for option in first["ssb_at_previous_F"]:
        np.testing.assert_allclose(option, values(fit, "ssb")[:, -1])
    assert "ssb_at_previous_F" in ba.decision_table(projection)
    bycatch = values(fit, "recent_F")[:, 0, 1]
    escape = np.exp(-bycatch) if equation == "baranov" else 1 - bycatch
    spawners = values(fit, "numbers_at_age")[:, -1, 0] * (escape * np.exp(-0.3)) ** 0.4
    np.testing.assert_allclose(first["ssb"][0], spawners @ (1.6 * WEIGHT * MATURITY))


def test_a_closed_loop_starts_from_the_fits_spawning_biomass():
    fit = prior_fit(small_model(growth=0.05), 1)
    scenario = sim.Scenario(sim.from_fit(fit), years=2)
    found = ba.evaluate(scenario, sim.Procedure(rules.ConstantCatch(1)), runs=2, workers=1)
    np.testing.assert_allclose(found.trajectories()["ssb"][:, 0], values(fit, "ssb")[0, -1])


def test_catch_is_called_landings_only_where_discards_are_modelled():
    definitions = [small_model().quantities[name].definition.lower() for name in ("MSY", "OFL")]
    assert not any("landings" in text or "discards" in text for text in definitions)
    assert "without the discards" in small_model(retention={"fishery": {}}).quantities["MSY"][2]


def with_bycatch(before_spawning=0.0, growth=0.0, **options):
    model = small_model(before_spawning=before_spawning, growth=growth, **options)
    fleets = {"fishery": model.stock.catch, "shrimp": model.stock.catch / 10}
    structure = {"bycatch_fleets": ["shrimp"]}
    stock = replace(model.stock, catch=1.1 * model.stock.catch, fleets=fleets, structure=structure)
    curves = dict.fromkeys(["fishery", "shrimp", "survey"], "logistic")
    return ba.CatchAtAge(stock, model.priors, selectivity=curves, **options)


@pytest.mark.parametrize("form", ["mean", "beverton-holt"])
def test_a_bycatch_fleet_keeps_its_F_in_reference_points(form):
    model = with_bycatch(recruitment=form)
    fit = prior_fit(model.replace(priors={"steepness": 0.7} if form != "mean" else {}), 30)
    averaged, held, levels = model.setup.averaged, 0, values(fit, "R0")
    for i, (recent,) in enumerate(values(fit, "recent_F")):

        def settled(times, recent=recent, R0=levels[i]):
            F = recent * np.array([[times], [1]])
            spawners, catches = per_recruit(F)
            recruits = R0 if form == "mean" else R0 * (2.8 - 0.3 * UNFISHED / spawners) / 2.5
            return spawners / UNFISHED, recruits * catches, F.sum(axis=0) @ averaged

        if settled(0)[0] < (0.4 if form == "mean" else 0.3 / 2.8):
            assert 0 < values(fit, "F_MSY")[i] < settled(0)[2]  # no directed F could meet it
            continue
        if values(fit, "F_MSY_at_limit")[i]:
            continue
        if form == "mean":
            times = optimize.brentq(lambda x: settled(x)[0] - 0.4, 0, 1e5)
        else:
            grid = np.geomspace(1e-3, 5, 3000) / recent[0].max()
            times = grid[np.argmax([settled(x)[1][0] for x in grid])]
        found = values(fit, "F_MSY")[i], values(fit, "MSY")[i]
        assert found == pytest.approx((settled(times)[2], settled(times)[1].sum()), rel=3e-3)
        held += 1
    assert 10 < held < 30


def test_a_bycatch_fleet_fishes_on_in_projections_and_closed_loops():
    fit = prior_fit(with_bycatch(), 1, seed=2)
    F, numbers = values(fit, "recent_F")[0, 0, 1], values(fit, "numbers_at_age")[0, -1, 0]
    bycatch = (numbers * F / (F + 0.3) * (1 - np.exp(-F - 0.3))) @ WEIGHT
    closed = ba.project(fit, 0, 60, process_error=False).draws.isel(option=0, draw=0)
    assert [closed["catch"][0], closed["bycatch"][0]] == pytest.approx([bycatch] * 2)
    assert closed["F"][0] == pytest.approx(F @ fit.model.setup.averaged)
    assert closed["depletion"][-1] == pytest.approx(per_recruit(F[None])[0] / UNFISHED)
    scenario = sim.Scenario(sim.from_fit(fit), years=2)
    loop = ba.evaluate(scenario, sim.Procedure(rules.ConstantCatch(0)), runs=2, workers=1)
    np.testing.assert_allclose(loop.trajectories()["catch"][:, 0], bycatch)
    np.testing.assert_allclose(loop.trajectories()["ssb"][:, 1], float(closed["ssb"][1]))
    assert ba.joint_risk(fit, [0], years=1, draws=20).table["catch"][0] == 0


def test_bycatch_fleets_can_be_overridden_and_are_checked():
    model = with_bycatch()
    assert model.replace(bycatch_fleets=[]).options["bycatch_fleets"] == []
    for given, message in [(["shrimps"], "shrimp'"), (["shrimp", "fishery"], "no directed")]:
        with pytest.raises(ba.InputError, match=message):
            model.replace(bycatch_fleets=given)
