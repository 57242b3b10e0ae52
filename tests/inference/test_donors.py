"""A prior that donor stocks have in common counts once."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayes_assess as ba
from bayes_assess.engine import compat
from bayes_assess.inference.settings import Settings
from bayes_assess.priors import beta, library, lognormal

LEVELS = (np.arange(4000) + 0.5) / 4000
BELIEF = {"depletion": beta(mean=0.5, sd=0.2)}


def fitted(model, prior=None, **draws):
    def group(values):
        return xr.Dataset({k: (("chain", "draw"), v[None]) for k, v in values.items()})

    groups = {"posterior": group(draws), "sample_stats": group({"energy": LEVELS})}
    groups |= {"prior": group(prior)} if prior else {}
    fit = ba.Fit(model, compat.to_idata(groups), Settings(seed=1), {})
    vars(fit)["checks"] = []
    return fit


def stock(i):
    return ba.Stock(np.arange(2000, 2010), np.full(10, 10.0 + i), name=f"Stock {i}")


def sra(i, **priors):
    biology = ba.Biology.from_parameters(max_age=12, k=0.3, age_at_maturity=3, M=0.2)
    return ba.SRA(stock(i), biology, BELIEF | priors)


@pytest.mark.filterwarnings("ignore:The data of")
@pytest.mark.parametrize("count", [2, 8])
@pytest.mark.parametrize("stated", [False, True])
def test_donors_that_learnt_nothing_return_the_library_prior(count, stated):
    prior = library("steepness")
    models = [sra(i, **{"steepness": prior} if stated else {}) for i in range(count)]
    fits = [
        fitted(model, steepness=models[0].named("steepness")[0].prior.quantile(LEVELS))
        for model in models
    ]
    for found in (
        ba.shared_prior(fits, "steepness").values[0].prior,
        ba.prior_from_fits(fits, "steepness"),
    ):
        assert found.cdf(0.5) == pytest.approx(prior.cdf(0.5), abs=0.012)
        assert found.quantile(0.5) == pytest.approx(prior.quantile(0.5), abs=0.012)


@pytest.mark.parametrize("quantity", ["r", "F_MSY"])
def test_informed_donors_match_conditioning_a_multivariate_normal(quantity):
    centre, spread, between = np.log(0.3), 0.8, 0.3
    seen, errors = np.log([0.1, 0.15, 0.12]), np.array([0.5, 0.3, 1.0]) ** 2
    variances = 1 / (1 / errors + 1 / spread**2)
    means = variances * (seen / errors + centre / spread**2)
    prior, z = lognormal(median=0.3, log_sd=spread), stats.norm.ppf(LEVELS)
    fits = [
        fitted(
            ba.Production(stock(i), BELIEF | {"r": prior}),
            {quantity: prior.quantile(LEVELS)},
            **{quantity: np.exp(mean + np.sqrt(variance) * z)},
        )
        for i, (mean, variance) in enumerate(zip(means, variances, strict=True))
    ]
    shared = np.full(3, spread**2 - between**2)
    gain = np.linalg.solve(shared + np.diag(between**2 + errors), shared)
    found = ba.prior_from_fits(fits, quantity, between_sd=between).arguments
    assert np.log(found["median"]) == pytest.approx(centre + gain @ (seen - centre), abs=0.005)
    assert found["log_sd"] ** 2 == pytest.approx(spread**2 - gain @ shared, rel=0.01)


def test_stocks_fitted_in_one_pool_give_that_pools_prediction():
    model = ba.MultiStock([sra(0), sra(1)], "steepness")
    own = {f"{name}::steepness": np.linspace(0.7, 0.71, 50) for name in model.stocks}
    whole = fitted(model, steepness=np.full(50, 0.6), steepness_sd=np.full(50, 0.8), **own)
    found = ba.shared_prior(whole, "steepness").values[0].prior
    expected = 0.2 + 0.8 * stats.logistic.cdf(0.8 * stats.norm.ppf([0.1, 0.5, 0.9]))
    np.testing.assert_allclose(found.quantile([0.1, 0.5, 0.9]), expected, atol=0.01)
    with pytest.raises(ba.InputError, match="each other's data"):
        ba.shared_prior([whole, fitted(sra(2), steepness=np.linspace(0.5, 0.9, 50))], "steepness")


def test_a_pool_warns_of_a_prior_that_its_stocks_repeat():
    own = library("steepness").replace(source="A study of these stocks")
    with pytest.warns(ba.InputWarning, match="counts 3 times"):
        ba.MultiStock([sra(i, steepness=own) for i in range(3)], "steepness")


@pytest.mark.filterwarnings("error::bayes_assess.errors.InputWarning")
def test_a_pool_counts_a_stated_library_prior_once():
    """With the stocks alike and at the pool's mean, only the mean's own prior is left to vary."""
    prior = library("steepness")
    stocks = [sra(i, steepness=prior) for i in range(3)]
    graph = ba.MultiStock(stocks, [ba.Pool("steepness", sd=0.3)]).build()
    own = [graph[f"Stock {i}::steepness"] for i in range(3)]
    density = graph["steepness_density"]
    low, middle, high = stats.logistic.ppf((prior.quantile(stats.norm.cdf([-1, 0, 1])) - 0.2) / 0.8)
    logs = []
    for x in (-1.0, 2.0):
        h = 0.2 + 0.8 * stats.logistic.cdf(x)
        point = dict.fromkeys(own, h) | {graph["steepness_mean"]: x - middle}
        slope = (prior.cdf(h + 1e-6) - prior.cdf(h - 1e-6)) / 2e-6 * stats.logistic.pdf(x)
        logs.append(density.eval(point, mode="FAST_COMPILE") + 3 * np.log(slope))
    assert logs[0] == pytest.approx(logs[1], abs=1e-4)
    assert graph["steepness_mean"].owner.inputs[-1].eval() == pytest.approx((high - low) / 2)
