"""A stated depletion as the prior, against plain simulation and closed forms."""

import numpy as np
import pytest
from scipy import stats

import bayes_assess as ba
from bayes_assess.engine.evaluate import evaluate
from bayes_assess.inference.refits import Refit
from bayes_assess.inference.settings import Settings
from bayes_assess.priors import beta, lognormal, uniform
from bayes_assess.reporting import wording

pytestmark = pytest.mark.slow
YEARS = np.arange(1990, 2020)
CATCH = np.interp(YEARS, [1990, 2002, 2019], [20, 150, 40])
STOCK = ba.Stock(YEARS, CATCH)
STATED = beta(mean=0.35, sd=0.12)
PRIORS = {
    "K": lognormal(median=1500, log_sd=0.7),
    "r": lognormal(median=0.25, log_sd=0.4),
    "process_sd": 0.1,
    "initial_depletion": 1,
    "depletion": STATED,
}
LEVELS = [0.05, 0.5, 0.95]


def last(draws, year=2019):
    return draws["depletion"].sel(year=year).to_numpy().ravel()


@pytest.fixture(scope="module")
def simulated():
    """Forward draws, each weighted by the stated density over a histogram of the implied one."""
    rng, size = np.random.default_rng(1), 400_000
    K, r = PRIORS["K"].sample(size, rng), PRIORS["r"].sample(size, rng)
    path = [np.exp(0.1 * rng.standard_normal(size))]
    for catch in CATCH:
        left = path[-1] * (1 + r * (1 - path[-1])) - catch / K
        path.append(np.where(left > 0, left, np.nan) * np.exp(0.1 * rng.standard_normal(size)))
    kept = (path[-1] > 0) & (path[-2] < 1)
    K, r, path = K[kept], r[kept], np.array(path)[:, kept]
    edges, which = np.linspace(0, 1, 51), (50 * path[-2]).astype(int)
    return K, r, path, (np.diff(STATED.cdf(edges)) / np.bincount(which).clip(1))[which]


def quantiles(values, weights):
    return np.quantile(values, LEVELS, weights=weights, method="inverted_cdf")


@pytest.fixture(scope="module")
def fit():
    return ba.fit(ba.Production(STOCK, PRIORS), seed=1, cores=1)


def test_the_stated_depletion_is_kept_and_the_rest_follows_from_it(fit, simulated):
    K, r, path, weights = simulated
    assert last(fit.posterior).mean() == pytest.approx(0.35, abs=0.01)
    assert np.quantile(last(fit.posterior), LEVELS) == pytest.approx(
        STATED.quantile(LEVELS), abs=0.02
    )
    for name, values in {"K": K, "r": r, "OFL": r / 2 * K * path[-1]}.items():
        found = np.quantile(fit.posterior[name], LEVELS)
        assert found == pytest.approx(quantiles(values, weights), rel=0.08), name
    assert "The catches rule out under 1% of that prior." in wording.headline(fit)


def test_as_a_likelihood_it_multiplies_the_implied_prior(simulated):
    depletion = simulated[2][-2]
    product = ba.fit(ba.Production(STOCK, PRIORS, depletion_as="likelihood"), seed=1, cores=1)
    expected = quantiles(depletion, np.exp(STATED.logpdf(depletion)))
    assert expected[1] > STATED.quantile(0.5) + 0.05
    assert np.quantile(last(product.posterior), LEVELS) == pytest.approx(expected, abs=0.02)


def test_an_index_updates_the_same_prior(simulated):
    K, _, path, weights = simulated
    index = ba.Index("survey", [2010, 2018], [600.0, 700.0], se=[0.3, 0.3], absolute=True)
    model = ba.Production(ba.Stock(YEARS, CATCH, (index,)), PRIORS | {"obs_sd": 0})
    fit = ba.fit(model, seed=1, cores=1, draws=1000)
    likelihood = stats.norm.pdf(np.log(K * path[[20, 28]] / [[600], [700]]), scale=0.3).prod(axis=0)
    expected = quantiles(path[-2], weights * likelihood)
    assert abs(expected - STATED.quantile(LEVELS)).max() > 0.05
    assert np.quantile(last(fit.posterior), LEVELS) == pytest.approx(expected, abs=0.025)
    prior = fit.groups["prior"]
    assert np.quantile(last(prior), LEVELS) == pytest.approx(STATED.quantile(LEVELS), abs=0.025)
    assert prior["implied_depletion"].sel(year=2019).median() > 0.7
    np.testing.assert_allclose(np.exp(prior["log_depletion"]), prior["depletion"])


def test_each_of_several_years_keeps_its_prior():
    stated = [lognormal(median=0.6, log_sd=0.15, year=2003), STATED.replace(year=2020)]
    prior = ba.prior_predictive(
        ba.Production(STOCK, PRIORS | {"depletion": stated}), 4000, 1, melded=True
    )
    for belief in stated:
        found = np.quantile(last(prior["prior"], belief.year), LEVELS)
        assert found == pytest.approx(belief.quantile(LEVELS), abs=0.03)


def test_what_no_stock_could_reach_is_removed_and_reported():
    # Without process error, a stock that starts at K never passes it.
    priors = {k: v for k, v in PRIORS.items() if k != "process_sd"}
    priors["depletion"] = uniform(lower=0.4, upper=1.4)
    with pytest.warns(ba.InputWarning, match="conflicts with the rest of the model"):
        fit = ba.fit(ba.Production(STOCK, priors, process_error=False), seed=1, cores=1)
    assert fit.groups["prior"].attrs["depletion_removed"] == pytest.approx(0.4, abs=0.03)
    assert np.quantile(last(fit.posterior), LEVELS) == pytest.approx([0.43, 0.7, 0.97], abs=0.03)
    assert any("was removed, because no stock" in text for text in wording.headline(fit))


def test_stock_reduction_keeps_it_too():
    biology = ba.Biology.from_parameters(max_age=12, k=0.25, age_at_maturity=3)
    model = ba.SRA(STOCK, biology, {"M": 0.25, "depletion": STATED})
    fit = ba.fit(model, seed=1, cores=1, draws=500)
    assert np.quantile(last(fit.posterior), LEVELS) == pytest.approx(
        STATED.quantile(LEVELS), abs=0.03
    )


def test_other_priors_cannot_move_a_melded_depletion(fit):
    table = ba.diagnostics.prior_sensitivity(fit).table.set_index("source")["depletion"]
    assert table[["K", "r"]].max() < 0.02 < 0.05 < table["depletion in 2019"]


def test_a_peel_melds_again_for_the_catches_that_it_keeps():
    stated = lognormal(median=0.4, log_sd=0.2, year=2005)
    model = ba.Production(STOCK, PRIORS | {"depletion": stated})
    refit = Refit(model)
    refit.sample(
        Settings(seed=1, sampler="importance", draws=1000, cores=1), model.peeled_data(2005, 0)
    )
    found = np.quantile(last(refit.quantities(["depletion"]), 2005), LEVELS)
    assert found == pytest.approx(stated.quantile(LEVELS), abs=0.02)
    whole = evaluate([model.build()["melding_heights"]], {}, 1)[0][0]
    assert abs(refit.graph["melding_heights"].get_value() - whole).max() > 1


def test_an_unknown_way_to_count_it_is_refused():
    with pytest.raises(ba.InputError, match="Did you mean 'likelihood'"):
        ba.Production(STOCK, PRIORS, depletion_as="likelyhood")


def test_a_depletion_that_strains_the_other_priors_is_warned_of():
    priors = {"K": lognormal(median=8000, log_sd=0.2), "r": lognormal(median=0.4, log_sd=0.2)}
    model = ba.Production(STOCK, priors | {"depletion": STATED, "initial_depletion": 1})
    with pytest.warns(ba.InputWarning, match="The fit gets there by moving process_sd from 0.07"):
        ba.fit(model, seed=1, cores=1, draws=500, retries=0)


def test_a_melded_member_of_a_pool_keeps_the_fast_gradient():
    index = ba.Index("cpue", YEARS, np.geomspace(1, 0.4, 30))
    stocks = {
        "a": ba.Production(ba.Stock(YEARS, CATCH, (index,))),
        "b": ba.Production(STOCK, PRIORS),
    }
    with pytest.warns(ba.ConvergenceWarning):  # falling back to nutpie's would be an error
        fit = ba.fit(ba.MultiStock(stocks, "f_trend"), 1, chains=1, draws=10, tune=20, cores=1)
    assert "implied_depletion" in fit.stocks["b"].groups["prior"]
