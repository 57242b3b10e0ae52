import numpy as np
import pytest
from scipy import stats

from bayes_assess import priors
from bayes_assess.models import densities
from bayes_assess.models.components.parameters import Parameter
from tests.dynamics.test_production import assert_adjoint, numerical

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
]
CASES = [(p, False) for p in PRIORS] + [(p, True) for p in PRIORS if p.bounds[0] >= 0]


@pytest.mark.parametrize(("prior", "on_variance"), CASES, ids=repr)
def test_compiled_prior_matches_scipy(prior, on_variance):
    row = densities.prior_row(Parameter("x", prior, on_variance=on_variance))
    rows, power = np.tile(row, (3, 1)), 2 if on_variance else 1
    x = prior.quantile([0.05, 0.3, 0.9]) ** (1 / power)
    expected = prior.logpdf(x**power) + np.log(power * x ** (power - 1))
    np.testing.assert_allclose(densities.log_density(x, rows), expected, atol=1e-10)

    z = densities.unconstrain(x, rows)
    back, log_jacobian = densities.constrain(z, rows)
    np.testing.assert_allclose(back, x)
    slopes = numerical(lambda z: densities.constrain(z, rows)[0].sum(), (z,), 0)
    np.testing.assert_allclose(np.log(np.abs(slopes)), log_jacobian, atol=1e-6)
    assert_adjoint(densities.constrain, densities.constrain_adjoint, (z, rows))
    assert_adjoint(densities.log_density, densities.log_density_adjoint, (x, rows))

    draws = densities.draw(row, 2000, np.random.default_rng(1))
    assert stats.kstest(draws**power, prior.cdf).pvalue > 0.001


def test_soft_bounds_apply_to_density_and_draws():
    prior = priors.log_uniform(lower=0.1, upper=10)
    row = densities.prior_row(Parameter("x", prior, soft_bounds=(0.5, 1)))
    x, rows = np.array([0.5 * np.exp(-0.1), 0.7, np.exp(0.1)]), np.tile(row, (3, 1))
    np.testing.assert_allclose(densities.log_density(x, rows), prior.logpdf(x) - [5, 0, 5])
    assert_adjoint(densities.log_density, densities.log_density_adjoint, (x, rows))
    tail = np.sqrt(np.pi / 500) / 2
    draws = densities.draw(row, 50_000, np.random.default_rng(1))
    assert np.mean(draws > 1) == pytest.approx(tail / (np.log(2) + 2 * tail), rel=0.06)
