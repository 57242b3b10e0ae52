"""The catch-at-age model's density, options and results."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayes_assess as ba
from bayes_assess.diagnostics.at_age import francis_weight
from bayes_assess.engine import compiling
from bayes_assess.engine.compat import to_groups
from bayes_assess.inference import curvature
from bayes_assess.models.catch_at_age import proportions
from bayes_assess.models.reparameterisation.cosines import cosine_basis
from tests import simulated_fleets
from tests.dynamics.test_stock_reduction import assert_gradient
from tests.simulated_fleets import ogive, population

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")
STOCK, TRUE_SSB = simulated_fleets.small_stock(1, years=12)


@pytest.fixture(scope="module")
def two_fleets():
    return ba.read_assessment(ba.example("simulated-two-fleets")).model


@pytest.fixture(scope="module")
def small_fit():
    return ba.fit(ba.CatchAtAge(STOCK, B_lim=600, F_pa=0.3, fbar_ages=[3, 5]), seed=1, chains=2)


def one_draw(model):
    return to_groups(ba.prior_predictive(model, 1, seed=3))["prior"].isel(chain=0, draw=0)


def log_likelihood(kind, expected, counts, weight):
    design = np.array([[sum(counts), len(counts), kind]], dtype=float)
    padded = (np.array([[*values, 0.0]]) for values in (expected, counts))
    return proportions.log_likelihood(next(padded), np.array([weight]), design, next(padded))[0][0]


def test_composition_likelihoods_match_their_definitions():
    p, counts = np.array([0.2, 0.3, 0.5]), np.array([10, 12, 28])
    expected = stats.dirichlet_multinomial.logpmf(counts, 0.7 * 50 * p, 50)
    assert log_likelihood(0, 7 * p, counts, 0.7 / 1.7) == pytest.approx(expected, abs=1e-4)
    expected = stats.multinomial.logpmf(counts // 2, 25, p)
    assert log_likelihood(1, p, counts, 0.5) == pytest.approx(expected, abs=1e-4)
    variance = (p * (1 - p) + 0.1 / 3) / 25
    core = np.exp(-((counts / 50 - p) ** 2) / (2 * variance))
    expected = np.log((core + 0.01) / np.sqrt(2 * np.pi * variance)).sum()
    assert log_likelihood(2, p, counts, 0.5) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("kind", range(3))
def test_composition_gradients_and_a_predicted_zero(kind):
    assert np.isfinite(log_likelihood(kind, [0, 0.4, 0.6], [3, 0, 7], 0.5))
    given = [
        np.array([[2, 3, 0.5, 0]]),
        np.array([0.6]),
        np.array([[20.0, 3, kind]]),
        np.array([[12.5, 0, 7.5, 0]]),
    ]

    def adjoint(*arguments):
        results = proportions.log_likelihood(*arguments[:4])
        return proportions.log_likelihood_adjoint(
            *arguments[:4], *results, arguments[-1], *results[1:]
        )

    assert_gradient(lambda *a: proportions.log_likelihood(*a)[0], adjoint, given, 2)


def test_simulated_compositions_have_the_dirichlet_multinomials_variance():
    parents = np.array([[[2.0, 8, 0]]]), np.array([[0.7 / 1.7]]), np.array([[[50.0, 2, 0]]])
    counts = proportions._CompositionRV.rng_fn(np.random.default_rng(1), *parents, (40000, 1))
    assert not counts[..., 2].any()
    assert 0.2 * 0.8 / np.var(counts[..., 0] / 50) == pytest.approx(21.176, rel=0.03)


def test_francis_weight_by_hand():
    observed, fitted = np.array([[0.4, 0.6], [0.7, 0.3]]), np.full((2, 2), 0.5)
    # The errors in the mean are 0.1 and -0.2, in units of sqrt(0.25/100).
    assert francis_weight(
        observed, fitted, np.array([100, 100]), np.array([1, 2])
    ) == pytest.approx(1 / 18)


def test_the_waves_add_up_to_a_random_walk():
    basis, sd = cosine_basis(7)
    steps = np.diff(basis * sd, axis=0)
    np.testing.assert_allclose(steps @ steps.T, np.eye(6), atol=1e-12)


def test_whitening_makes_a_normal_round_and_keeps_its_zeros():
    precision = np.array([[4, 1.9, 0], [1.9, 1, 0], [0, 0, 9]])
    draws = np.random.default_rng(1).normal(size=(4, 3))
    change = curvature.Whitening.at(lambda x: (0.0, precision @ x), draws, 4)
    np.testing.assert_allclose(change.factor @ change.factor.T, precision, rtol=1e-4)
    np.testing.assert_allclose(change.restored(change.whitened(draws)), draws)
    np.testing.assert_allclose(
        change.graph(change.whitened(draws[0]))[0].owner.inputs[1].owner.inputs[2].data, [0, 0, 2]
    )


@pytest.mark.parametrize("equation", ["baranov", "pope"])
def test_expected_observations_match_plain_numpy(two_fleets, equation):
    model = two_fleets.replace(
        catch_equation=equation,
        spawning_fraction=0.8,
        catch_multipliers=[1990],
        priors={"F_sd": 0.05},
    )
    draw, stock, rows = one_draw(model), model.stock, model.setup.rows
    value = {
        name: draw[name].to_series()
        for name in draw
        if name.startswith(("age_at", "length_at", "selection", "retention"))
    }
    weight, lengths = stock.schedules["weight"][0], model.setup.gears.lengths
    mean = np.array([[80], [65]]) * (1 - np.exp(-np.array([[0.2], [0.25]]) * (stock.ages + 1.0)))
    below = stats.norm.cdf(
        np.r_[-np.inf, lengths.edges[1:], np.inf][:, None, None], mean, 0.1 * mean
    )
    at_length = np.diff(below, axis=0)
    selected = ogive(
        lengths.midpoints, value["length_at_selection"]["trawl"], value["selection_width"]["trawl"]
    )
    kept = ogive(
        lengths.midpoints, value["retention_midpoint"]["trawl"], value["retention_width"]["trawl"]
    )
    landed, thrown = (np.tensordot(selected * share, at_length, 1) for share in (kept, 1 - kept))
    line, survey = (
        ogive(stock.ages, value["age_at_selection"][k], value["selection_width"][k])
        for k in ("line", "survey")
    )
    M, R0, shape = float(draw["M"]), float(draw["R0"]), (40, 2, 12)
    first = R0 * simulated_fleets.unfished(M, 12, 2)
    fecundity = 0.8 * weight * stock.schedules["maturity"][0]
    strengths = np.exp(draw["recruitment_deviation"] - draw["recruitment_sd"] ** 2 / 2).to_numpy()
    B0 = first[0] @ fecundity[0]
    recruits = simulated_fleets.beverton_holt(R0, B0, float(draw["steepness"]), strengths)
    killing = np.array([np.broadcast_to(one, shape) for one in (landed + 0.6 * thrown, line)])
    rates = draw["fleet_F"].to_numpy().T
    plain = population(
        first, recruits, np.full(shape, M), rates, killing, fecundity, pope=equation == "pope"
    )
    close = {"rtol": 1e-4, "atol": 1e-5}
    np.testing.assert_allclose(draw["depletion"][:-1], plain.ssb / B0, **close)
    np.testing.assert_allclose(draw["F"][:-1], plain.F[:, :, 3:8].mean(axis=(1, 2)), **close)
    tonnes = [
        (plain.exposed[f] * curve * weight).sum(axis=(1, 2))
        for f, curve in [(0, landed), (1, line), (0, thrown)]
    ]
    reported = np.array(tonnes[:2]) / np.where(
        stock.years == 1990, draw["catch_multiplier"].item(), 1
    )
    np.testing.assert_allclose(draw["expected_log_catch"], np.log(reported.ravel()), **close)
    rate = tonnes[2] / (tonnes[0] + tonnes[2])
    np.testing.assert_allclose(draw["expected_log_discard_rate"], np.log(rate[15:]), **close)
    seen = (plain.numbers * np.exp(-0.5 * (M + plain.F)) * survey)[2:]
    index = draw["q"].item() * (seen * weight).sum(axis=(1, 2))
    np.testing.assert_allclose(draw["expected_log_index"], np.log(index), **close)
    by_length = np.einsum("tsa,lsa,l->tl", plain.exposed[0, 5:], at_length, selected * kept)
    starts = np.searchsorted(lengths.edges, np.arange(28, 85, 4))
    for label, numbers in {
        "survey male ages": seen[:, 1] @ stock.ageing_error,
        "trawl landings lengths": np.add.reduceat(by_length, np.r_[0, starts], axis=1),
    }.items():
        found = draw["expected_composition"][(rows["composition"]["series"] == label).to_numpy()]
        np.testing.assert_allclose(
            found[:, : numbers.shape[1]], numbers / numbers.sum(1, keepdims=True), **close
        )


def test_forms_blocks_and_shared_selectivity():
    blocks = [
        {"form": "logistic", "fixed": {"midpoint": 3, "width": 1}},
        {"form": "declining", "from": 2003},
        {"form": "dome", "from": 2005},
        {"form": "free", "from": 2007, "fixed": {"4": 1, "5": 0.5}},
        {"form": "free", "from": 2008, "flat_from": 4},
        {"form": "random-walk", "from": 2009},
    ]
    priors = {
        "age_at_selection": {"fishery 2003": 4, "fishery 2005": 2},
        "selection_width": 1,
        "selection_decline": 2,
    }
    model = ba.CatchAtAge(
        STOCK,
        priors,
        selectivity={"Fishery": blocks, "survey": {"same_as": "fishery"}},
        fbar_ages=[3, 4],
    )
    draw, ages = one_draw(model), STOCK.ages
    curves = (draw["F_at_age"][:, 0] / draw["fleet_F"][:, 0]).to_numpy()
    np.testing.assert_allclose(curves[:3], [ogive(ages, 3, 1)] * 3)
    np.testing.assert_allclose(curves[3:5], [1 - ogive(ages, 4, 1)] * 2)
    np.testing.assert_allclose(curves[6, [1, 2, 4]], [0.5, 1, 0.5])
    np.testing.assert_allclose(curves[7, 3:5], [1, 0.5])
    assert np.ptp(curves[8, 3:]) < 1e-12 < np.ptp(curves[8, 2:])
    np.testing.assert_allclose(curves[8:, 2] * curves[8:, 3], 1)
    assert np.ptp(curves[9:, 0]) > 0
    alive = draw["numbers_at_age"][:-1, 0].to_numpy() * np.exp(
        -0.25 * (0.3 + draw["F_at_age"][:, 0].to_numpy())
    )
    expected = np.log(draw["survey_q"].item() * alive * curves)[:, :5]
    np.testing.assert_allclose(draw["expected_log_numbers"][72:], expected.ravel())


def test_the_priors_of_the_yearly_series_are_as_documented():
    fixed = {
        "F_sd": 0.2,
        "recruitment_sd": 0.5,
        "recruitment_autocorrelation": 0.6,
        "R0": 900,
        "process_sd": 0.1,
        "selectivity_sd": 0.15,
    }
    prior = to_groups(
        ba.prior_predictive(ba.CatchAtAge(STOCK, fixed, process_error=True), 4000, 1)
    )["prior"]
    N, F = (prior[name].to_numpy()[0, :, :, 0] for name in ("numbers_at_age", "F_at_age"))
    assert np.diff(np.log(prior["fleet_F"][0, :, :, 0])).std() == pytest.approx(0.2, rel=0.02)
    assert np.diff(np.log(F[..., 2] / F[..., 1])).std() == pytest.approx(0.15, rel=0.02)
    alive = F.max(axis=(1, 2)) < 5
    errors = np.log(N[alive, 1:, 2] / N[alive, :-1, 1]) + F[alive, :, 1]
    assert errors.std() == pytest.approx(0.1, rel=0.02)
    logs = np.log(N[..., 0])
    assert N[..., 0].mean() == pytest.approx(900, rel=0.02)
    assert (logs[:, 0].std(), logs[:, -1].std()) == pytest.approx((0.5, 0.5), rel=0.04)
    assert np.corrcoef(logs[:, 3], logs[:, 4])[0, 1] == pytest.approx(0.6, abs=0.04)


def test_F_is_free_until_the_age_data_start():
    late = tuple(replace(one, years=one.years[5:], values=one.values[5:]) for one in STOCK.series)
    model = ba.CatchAtAge(replace(STOCK, series=late), {"F_sd": 0.2})
    rates = to_groups(ba.prior_predictive(model, 2000, 1))["prior"]["fleet_F"][0, :, :, 0]
    np.testing.assert_allclose(np.diff(np.log(rates)).std(axis=0), [1.5] * 5 + [0.2] * 6, rtol=0.07)


@pytest.mark.parametrize("likelihood", ["multinomial", "robust-normal"])
def test_only_the_dirichlet_multinomial_estimates_a_weight(two_fleets, likelihood):
    model = two_fleets.replace(compositions=likelihood)
    assert {one.value for one in model.named("composition_weight")} == {1.0}
    with pytest.raises(ba.InputError, match="cannot estimate composition_weight"):
        model.replace(priors={"composition_weight": ba.priors.uniform(lower=0, upper=1)})


def test_gaps_and_zero_catches():
    catch = STOCK.catch.copy()
    catch[[2, 5]] = 0, np.nan
    numbers, survey = STOCK.series
    values = numbers.values.copy()
    values[[5, 7]], values[9, 2] = np.nan, 0
    shorter = replace(survey, bins=survey.bins[1:4], values=survey.values[:, 1:4], plus_group=True)
    stock = replace(
        STOCK, catch=catch, fleets={}, series=(replace(numbers, values=values), shorter)
    )
    model = ba.CatchAtAge(stock, recruitment="ricker")
    draw = one_draw(model)
    assert list(model.setup.rows["log_catch"]["year"]) == [2007]
    assert draw["F"][2] == 0 < draw["F"][5]
    alive = draw["numbers_at_age"][11, 0] * np.exp(-0.25 * (0.3 + draw["F_at_age"][11, 0]))
    older = (alive * draw["selectivity"].sel(curve="survey")[0])[3:].sum() * draw["survey_q"].item()
    assert draw["expected_log_numbers"][-1] == pytest.approx(np.log(older))
    compiled = compiling.compile_model(model.build())
    assert np.isfinite(
        compiled.cost()(np.concatenate([np.ravel(x) for x in compiled.centre.values()]))[0]
    )
    with pytest.raises(ba.InputError, match="missing for 2005"):
        ba.Production(stock)


def test_the_unit_of_the_catch_changes_nothing():
    scaled = tuple(replace(one, values=one.values * 1000) for one in STOCK.series)
    stock = replace(STOCK, catch=STOCK.catch * 1000, fleets={}, series=scaled)
    small, large = (one_draw(ba.CatchAtAge(one)) for one in (STOCK, stock))
    np.testing.assert_allclose(large["ssb"], 1000 * small["ssb"])
    np.testing.assert_allclose(large["B_over_BMSY"], small["B_over_BMSY"])


def test_simulated_data_keep_their_layout(two_fleets):
    for model in (two_fleets.replace(priors={"F_sd": 0.05}), ba.CatchAtAge(STOCK)):
        stock, _ = ba.simulate(model, seed=1)
        assert stock != model.stock
        assert [one.values.shape for one in stock.series] == [
            one.values.shape for one in model.stock.series
        ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"selectivity": {"fishry": "dome"}}, "Did you mean 'fishery'"),
        ({"selectivity": {"fishery": "logistc"}}, "Did you mean 'logistic'"),
        ({"selectivity": {"fishery": {"form": "dome", "by": "length"}}}, "needs a growth curve"),
        ({"selectivity": {"fishery": ["dome", "dome"]}}, "first year as 'from'"),
        ({"selectivity": {"fishery": {"ages": [2, 6]}}}, "leave out some of 'fishery numbers'"),
        ({"selectivity": {"fishery": {"same_as": "fishery"}}}, "has none of its own"),
        ({"selectivity": {"survey": {"fixed": {"9": 1}}}}, "Unknown fixed value"),
        ({"recruitment": "beverton"}, "Did you mean 'beverton-holt'"),
        ({"priors": {"steepness": 0.7}}, "steepness would not be used"),
        ({"priors": {"numbers_sd": 0}}, "must be above zero"),
        ({"priors": {"early_F_sd": 1}}, "early_F_sd would not be used"),
        ({"fbar_ages": [4, 9]}, "at most 6"),
        ({"catch_multipliers": [1900]}, "at least 2000"),
        ({"B_lim": 5, "B_pa": 3}, "swapped"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(ba.InputError, match=message):
        ba.CatchAtAge(STOCK, **arguments)


def test_a_fit_finds_the_truth_and_survives_saving(small_fit, tmp_path):
    fit = ba.load(ba.save(small_fit, tmp_path / "fit.nc"))
    assert fit.model == small_fit.model
    ssb = ba.trajectories(fit).query("quantity == 'ssb'")[:-1]
    assert (abs(ssb["q50"] - TRUE_SSB) < 3 * ssb["sd"]).all()
    assert (ssb["sd"] < 0.35 * ssb["q50"]).all()
    status = ba.status(fit).set_index("statement")["probability"]
    assert status["B_over_Blim < 1"] == (fit.posterior["ssb"].sel(year=2011) < 600).mean()
    table = ba.at_age(fit).set_index(["quantity", "year", "age"])["q50"]
    assert table["numbers", 2004, 1] == fit.posterior["recruits"].sel(year=2004).median()
    page = ba.report(fit, tmp_path / "report.html").read_text("utf-8")
    assert "F_MSY is a proxy" in page and "One-step-ahead residuals" in page
