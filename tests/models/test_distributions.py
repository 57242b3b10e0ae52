"""Priors are PyMC's distributions in the graph, and PyMC's distributions can be priors."""

import json

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayes_assess as ba
from bayes_assess import priors
from bayes_assess.engine.compiling import compile_model, of_values
from bayes_assess.engine.evaluate import draw, evaluate
from bayes_assess.models.components import variables
from bayes_assess.models.parameters import Parameter

pytestmark = pytest.mark.slow
PRIORS = [
    priors.normal(mean=3, sd=0.5),
    priors.normal(mean=3, sd=0.5, upper=3.2),
    priors.half_normal(scale=0.3),
    priors.beta(mean=0.7, sd=0.1, support=(0.2, 1), lower=0.5),
    priors.uniform(lower=1, upper=4),
    priors.lognormal(median=2, log_sd=0.4),
    priors.lognormal(median=2, log_sd=0.4, upper=2.5),
    priors.gamma(shape=3, rate=2, lower=1),
    priors.inverse_gamma(shape=4, scale=1, lower=0.1, upper=2),
    priors.log_uniform(lower=0.1, upper=10),
    ba.Prior.from_pymc(pm.Weibull.dist(2, 0.3)),
]
CASES = [(p, False) for p in PRIORS] + [(p, True) for p in PRIORS if p.bounds[0] >= 0]


def assert_sampled_density(members, log_density):
    """The sampler's density of z is the prior's at x(z), times a numerical Jacobian."""
    with pm.Model(coords={"member": range(len(members))}) as graph:
        variable = variables.parameters(members, "member")
    compiled = compile_model(graph)
    (value,) = compiled.centre
    for z in compiled.centre[value] + np.array([[-1.0], [0.3], [1.5]]):
        points = z + np.array([[-1e-6], [0], [1e-6]])
        below, x, above = evaluate(of_values(graph, [variable]), {value: points}, 3)[0]
        expected = np.sum(log_density(x) + np.log(abs(above - below) / 2e-6))
        assert -compiled.cost()(z)[0] == pytest.approx(expected, abs=1e-6)
    return variable


@pytest.mark.parametrize(("prior", "on_variance"), CASES, ids=repr)
def test_a_prior_in_the_graph_matches_scipy(prior, on_variance):
    power = 2 if on_variance else 1
    variable = assert_sampled_density(
        [Parameter("x", prior, on_variance=on_variance)],
        lambda x: prior.logpdf(x**power) + np.log(power * x ** (power - 1)),
    )
    draws = draw(variable, {}, 2000, np.random.default_rng(1))[:, 0]
    assert stats.kstest(draws**power, prior.cdf).pvalue > 0.001


def test_the_elements_of_a_vector_may_have_different_families():
    members = [Parameter("x", prior) for prior in PRIORS]
    assert_sampled_density(members, lambda x: [p.logpdf(v) for p, v in zip(PRIORS, x, strict=True)])


def test_soft_bounds_apply_to_density_and_draws():
    prior = priors.log_uniform(lower=0.1, upper=10)
    parameter = Parameter("x", prior, soft_bounds=(0.5, 1))
    assert_sampled_density(
        [parameter], lambda x: prior.logpdf(x) - 500 * np.log(x / np.clip(x, 0.5, 1)) ** 2
    )
    tail = np.sqrt(np.pi / 500) / 2
    draws = parameter.sample(50_000, np.random.default_rng(1))
    assert np.mean(draws > 1) == pytest.approx(tail / (np.log(2) + 2 * tail), rel=0.06)


def test_the_printed_graph_shows_the_priors(albacore):
    text = " ".join(ba.Production(albacore.stock).build().str_repr().split())
    assert "K ~ LogNormal(5.93, 1.2)" in text
    assert "r ~ TruncatedLogNormal(" in text
    assert "q ~ LogUniform(" in text


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (lambda: pm.LogNormal.dist(-1, 0.5), stats.lognorm(0.5, scale=np.exp(-1))),
        (lambda: pm.Gamma.dist(mu=2, sigma=1), stats.gamma(4, scale=0.5)),
        (lambda: pm.InverseGamma.dist(3, 2), stats.invgamma(3, scale=2)),
        (lambda: pm.TruncatedNormal.dist(1, 2, lower=0), stats.truncnorm(-0.5, np.inf, 1, 2)),
        (
            lambda: pm.Truncated.dist(pm.Exponential.dist(2), upper=1),
            stats.truncexpon(2, scale=0.5),
        ),
        (lambda: pm.Weibull.dist(0.7, 0.3), stats.weibull_min(0.7, scale=0.3)),
        (lambda: pm.StudentT.dist(3, mu=500, sigma=20), stats.t(3, 500, 20)),
        (lambda: pm.HalfCauchy.dist(0.1), stats.halfcauchy(scale=0.1)),
        (lambda: pm.Triangular.dist(lower=0.1, c=0.2, upper=0.6), stats.triang(0.2, 0.1, 0.5)),
        (lambda: pm.Pareto.dist(3, 100), stats.pareto(3, scale=100)),
    ],
)
def test_pymcs_distributions_are_priors_that_can_be_saved(given, expected):
    prior = ba.Prior.from_dict(json.loads(json.dumps(ba.Prior.from_pymc(given()).to_dict())))
    levels = [0.001, 0.1, 0.5, 0.9, 0.999]
    np.testing.assert_allclose(prior.quantile(levels), expected.ppf(levels), rtol=1e-4)
    np.testing.assert_allclose(prior.bounds, expected.support(), rtol=1e-6)


def test_a_preliz_distribution_is_a_prior(albacore):
    try:
        import preliz
    except AttributeError:
        pytest.skip("The last PreliZ for Python 3.11 cannot be imported with Matplotlib 3.11")
    given = preliz.Gamma(mu=250, sigma=60)
    prior = albacore.replace(priors={"K": given}).priors["K"]
    assert prior.quantile(0.9) == pytest.approx(given.ppf(0.9))


def test_a_mixture_is_a_prior(albacore):
    parts = [pm.LogNormal.dist(np.log(median), 0.2) for median in (0.1, 0.4)]
    model = albacore.replace(priors={"r": pm.Mixture.dist([0.3, 0.7], parts)})
    assert model.priors["r"].cdf(0.2) == pytest.approx(0.3, abs=1e-3)
    assert type(model).from_dict(json.loads(json.dumps(model.to_dict()))) == model
    assert compile_model(model.build()).is_tape


def test_what_cannot_be_a_prior_is_named(albacore):
    for given, cause in [
        (pm.Poisson.dist(3), "continuous"),
        (pm.HalfFlat.dist(), "proper"),
        (pm.Normal.dist(pm.Normal.dist()), "must be numbers"),
        ({"dist": "pymc", "name": "sample", "parameters": []}, "Unknown PyMC distribution"),
    ]:
        with pytest.raises(ba.InputError, match=cause):
            albacore.replace(priors={"r": given})


def test_bounds_and_wording_mean_what_pymc_means(albacore):
    narrow = ba.Prior.from_pymc(pm.Truncated.dist(pm.Uniform.dist(0.2, 0.5), 0.05, 0.4), lower=0)
    assert narrow.bounds == (0.2, 0.4)
    assert "Exponential(scale=0.25)" in repr(ba.Prior.from_pymc(pm.Exponential.dist(4)))
    parts = [pm.Uniform.dist(0.1, 0.3), pm.TruncatedNormal.dist(0.4, 0.1, lower=0.2)]
    assert ba.Prior.from_pymc(pm.Mixture.dist([0.5, 0.5], parts)).bounds == (0.1, np.inf)
    model = albacore.replace(priors={"depletion": pm.LogitNormal.dist(0, 0.5)})
    assert model.depletion_priors[0].quantile(0.8413) == pytest.approx(0.6225, abs=1e-3)
    assert compile_model(model.build()).is_tape
