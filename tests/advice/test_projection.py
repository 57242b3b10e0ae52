import numpy as np
import pytest

import bayes_assess as ba
from bayes_assess.advice.conditioning import population
from bayes_assess.priors import beta, lognormal
from tests.prior_fits import prior_fit
from tests.small_age_model import small_model

rules = ba.rules
YEARS = np.arange(2000, 2020)
CATCH = np.interp(YEARS, [2000, 2010, 2019], [20, 100, 60])
BELIEF = {"depletion": beta(mean=0.5, sd=0.2)}


def production(priors=None, years=20, **options):
    stock = ba.Stock(YEARS[:years], CATCH[:years])
    stated = {"K": lognormal(median=1500, log_sd=0.2), "r": lognormal(median=0.3, log_sd=0.2)}
    return ba.Production(stock, stated | BELIEF | (priors or {}), **options)


def sra(priors=None, years=20, first_age=1, two_fleets=False, **options):
    catch = CATCH[:years]
    fleets = {"trawl": 0.7 * catch, "line": 0.3 * catch} if two_fleets else {}
    stated = {"B0": lognormal(median=1200, log_sd=0.2), "M": lognormal(median=0.25, log_sd=0.1)}
    stated |= {"steepness": 0.7} | ({"age_at_selection": {"trawl": 3, "line": 5}} if fleets else {})
    ages = np.arange(first_age, 11)
    biology = ba.Biology(age=ages, weight=(1 - np.exp(-0.3 * (ages + 0.5))) ** 3, maturity=ages > 3)
    stock = ba.Stock(YEARS[:years], catch, fleets=fleets)
    return ba.SRA(stock, biology, stated | BELIEF | (priors or {}), **options)


def dbsra(years=20):
    priors = {"M": lognormal(median=0.15, log_sd=0.2), "FMSY_over_M": 0.8}
    priors |= {"BMSY_over_K": beta(mean=0.4, sd=0.05)}
    priors |= {"depletion": beta(mean=0.5, sd=0.1, year=2012)}
    return ba.DBSRA(ba.Stock(YEARS[:years], CATCH[:years]), priors, age_at_maturity=4)


EXACT = {"recruitment_error": False}
FAMILIES = {
    "schaefer": lambda **k: production(process_error=False, **k),
    "fox": lambda **k: production({"shape": 1}, process_error=False, **k),
    "db-sra": dbsra,
    "sra": lambda **k: sra(**EXACT, **k),
    "sra, age 0, ricker": lambda **k: sra(first_age=0, recruitment="ricker", **EXACT, **k),
    "sra, age 3, two fleets": lambda **k: sra(first_age=3, two_fleets=True, **EXACT, **k),
    "sra, baranov": lambda **k: sra(catch_equation="baranov", two_fleets=True, **EXACT, **k),
}
WITH_AGE_DATA = {
    "catch-at-age": lambda: small_model(process_error=True, B_lim=300),
    "catch-at-age, random walk": lambda: small_model(recruitment="random-walk"),
    "catch-at-age, sexes, curve, pope": lambda: small_model(
        sexes=2,
        priors={"steepness": 0.6},
        before_spawning=0.3,
        growth=0.02,
        recruitment="beverton-holt",
        catch_equation="pope",
    ),
}


@pytest.fixture(scope="module", params=FAMILIES | WITH_AGE_DATA)
def family(request):
    return prior_fit((FAMILIES | WITH_AGE_DATA)[request.param](), 20)


def last(projection, quantity, back=1):
    return projection.draws[quantity].to_numpy()[0, :, -back]


def test_F_MSY_leads_to_B_MSY_and_MSY_and_no_fishing_to_B0(family):
    fit, exact = family, {"years": 300, "process_error": False}
    fished = ba.project(fit, rules.ConstantF(), **exact)
    np.testing.assert_allclose(last(fished, "B_over_BMSY"), 1, rtol=1e-4)
    np.testing.assert_allclose(last(fished, "catch", 2), fit.posterior["MSY"][0], rtol=1e-4)
    np.testing.assert_allclose(fished.draws["catch"][0, :, 0], fit.posterior["OFL"][0], rtol=1e-8)
    assert (ba.kobe_matrix(fished, "F_over_FMSY <= 1")[2020] == 1).all()
    np.testing.assert_allclose(last(ba.project(fit, 0, **exact), "depletion"), 1, rtol=1e-4)
    settled = last(ba.project(fit, rules.SESSF(), **exact), "depletion")
    np.testing.assert_allclose(settled, 0.48, rtol=1e-4)


def test_catch_at_age_starts_from_its_fitted_state_and_knows_its_stated_limits():
    fit = prior_fit(WITH_AGE_DATA["catch-at-age"](), 20)
    projection = ba.project(fit, rules.ConstantF(times_recent_F=1), 2)
    final = fit.posterior.isel(chain=0)
    np.testing.assert_allclose(projection.draws["biomass"][0, :, 0], final["ssb"][:, -1])
    np.testing.assert_allclose(projection.draws["F"][0, :, 1], final["F"][:, -2])
    risks = ba.risk(projection, ["B_over_Blim < 1", "ssb < 300"])["probability"].to_numpy()
    assert risks[:3].tolist() == risks[3:].tolist() and risks.any()
    with pytest.raises(ba.InputError, match="needs a reference point"):
        ba.risk(projection, "B_over_Bpa < 1")


@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "db-sra"])
def test_projecting_known_catches_continues_the_fitted_model(name):
    fixed = {"K": 1500, "r": 0.3, "initial_depletion": 1} if "sra" not in name else {}
    fixed = fixed or {"B0": 1200, "M": 0.25}
    fixed |= {"selection_width": 1} if "fleets" in name or "baranov" in name else {}
    short, whole = (FAMILIES[name](years=n).replace(priors=fixed) for n in (15, 20))
    projected = ba.project(prior_fit(short, 2), CATCH[-1], 1, interim=CATCH[15:19]).draws
    expected = prior_fit(whole, 2).posterior.sel(year=slice(2015, None))
    # The mix of two fleets' rates is held, while that of their catches was.
    tolerance = 0.02 if "selection_width" in fixed else 1e-9
    for quantity in ("depletion", "F"):
        np.testing.assert_allclose(projected[quantity][0], expected[quantity][0], rtol=tolerance)


def test_projecting_db_sra_continues_its_lagged_dynamics():
    short, whole = (prior_fit(dbsra(years), 5) for years in (15, 20))
    np.testing.assert_allclose(short.posterior["K"], whole.posterior["K"])
    projected = ba.project(short, CATCH[-1], 1, interim=CATCH[15:19]).draws
    expected = whole.posterior["biomass"].sel(year=slice(2015, None))
    np.testing.assert_allclose(projected["biomass"][0], expected[0], rtol=1e-9)


def test_schaefer_settles_at_the_closed_form_and_too_large_a_catch_is_capped():
    fit = prior_fit(production({"K": 1000, "r": 0.4}, process_error=False), 4)
    projection = ba.project(fit, [64, rules.ConstantF(F=0.1), 150], 200)
    final = projection.draws["biomass"][:, 0, -1]
    np.testing.assert_allclose(final[:2], [500 * (1 + np.sqrt(1 - 64 / 100)), 750])
    table = projection.summary().query("year == 2219").set_index(["quantity", "option"])["mean"]
    assert table["capped"].tolist() == [0, 0, 1]
    assert 0 < table["catch", "Catch 150"] < 1e-6
    assert table["catch_after_rule", "Catch 150"] == 150


def test_age_targets_match_per_recruit_analysis():
    fit = prior_fit(sra({"M": 0.25}, catch_equation="baranov", **EXACT), 3)
    biology, stock = fit.model.biology, population(fit)
    table = ba.biology.PerRecruit(
        M=0.25, weight=biology.weight, maturity=biology.maturity, selectivity=biology.maturity
    )
    np.testing.assert_allclose(stock.F_spr(0.4), table.F_spr(0.4), rtol=1e-7)
    np.testing.assert_allclose(rules.FEqualsM(ratio=0.8).applied_F(stock), 0.2)
    pope = population(prior_fit(sra({"M": 0.25}, **EXACT), 3))
    np.testing.assert_allclose(rules.FEqualsM().applied_F(pope), 1 - np.exp(-0.25))
    assert np.isinf(stock.F_for(np.full(3, 1e6))).all()
    assert ba.project(fit, 1e6, 1).draws["capped"][0, :, 0].all()


def test_recruitment_error_has_mean_one_and_continues_from_the_last_year_class():
    fit = prior_fit(sra({"recruitment_sd": 0.6, "recruitment_autocorrelation": 0.7}), 2)
    stock, rng = population(fit, np.zeros(20_000, dtype=int)), np.random.default_rng(1)
    start = np.log(float(fit.posterior["year_class_strength"][0, 0, -1]))
    logs = []
    for _ in range(15):
        expected = stock.R0 * stock.stock_recruit.recruits(stock.biomass / stock.B0)
        stock = stock.advance(stock.F_MSY, rng)[0]
        logs.append(np.log(stock.numbers[:, 0, 0] / expected))
    assert logs[0].mean() == pytest.approx(0.7 * (start + 0.18) - 0.18, abs=0.01)
    assert logs[0].std() == pytest.approx(0.6 * np.sqrt(1 - 0.49), abs=0.01)
    assert np.exp(logs[-1]).mean() == pytest.approx(1, abs=0.02)
    assert np.corrcoef(logs[-2:])[0, 1] == pytest.approx(0.7, abs=0.02)


def test_process_and_implementation_errors_have_the_stated_sizes():
    fit = prior_fit(production({"K": 1000, "r": 0.4, "process_sd": 0.1}), 1)
    settings = {"draws": 20_000, "implementation_cv": 0.3, "implementation_bias": 1.2}
    draws = ba.project(fit, [10, 20], 2, interim=30, **settings).draws
    biomass, catch = draws["biomass"].to_numpy()[0], draws["catch"].to_numpy()[0]
    assert (catch[:, 0] == pytest.approx(30)) and catch[:, 1].mean() == pytest.approx(12, rel=0.01)
    assert catch[:, 1].std() / 12 == pytest.approx(0.3, rel=0.02)
    np.testing.assert_allclose(draws["catch"][1, :, 1], 2 * catch[:, 1])

    def errors(biomass, catch):
        grown = biomass * (1 + 0.4 * (1 - biomass / 1000)) - catch
        return np.log(biomass[:, 1:] / grown[:, :-1])

    np.testing.assert_allclose(errors(biomass, catch).std(axis=0), 0.1, rtol=0.02)
    assert abs(np.corrcoef(errors(biomass, catch).T)[0, 1]) < 0.02
    linked = ba.project(fit, 10, 8, draws=20_000, autocorrelation=0.6).draws
    found = errors(linked["biomass"].to_numpy()[0], 10)
    assert np.corrcoef(found.T)[-1, -2] == pytest.approx(0.6, abs=0.02)


def test_an_option_does_not_depend_on_the_others_or_on_the_horizon(albacore_fit):
    alone = ba.project(albacore_fit, 20, 3, draws=100).draws["biomass"]
    among = ba.project(albacore_fit, [10, 20], 6, draws=100).draws["biomass"]
    np.testing.assert_array_equal(alone[0], among[1, :, :4])
    other = ba.project(albacore_fit, 20, 3, draws=100, seed=2).draws["biomass"]
    assert (other[0, :, 1] != alone[0, :, 1]).all()


def test_mistakes_get_a_message(albacore_fit, unconverged_fit):
    for arguments, settings, message in [
        ([[]], {}, "at least one option"),
        ([[10, 10.0]], {}, "Two options"),
        ([-1], {}, "at least 0"),
        (["F_MSY"], {}, "An option is a catch"),
        ([10], {"intrim": 3}, "Did you mean 'interim'"),
        ([range(40), 500], {}, "over the limit"),
        ([rules.FEqualsM()], {}, "its own M"),
        ([rules.ConstantF(spr=0.4)], {}, "with ages"),
    ]:
        with pytest.raises(ba.InputError, match=message):
            ba.project(albacore_fit, *arguments, **settings)
    with pytest.warns(ba.ConvergenceWarning):
        assert "warning" in ba.risk(ba.project(unconverged_fit, 10))
