"""The importance sampler against plain simulation, and its checks on cases with a known answer."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import special, stats

import bayes_assess as ba
from bayes_assess import priors
from bayes_assess.inference import convergence, importance
from bayes_assess.inference.settings import Settings
from bayes_assess.models.components.proposals import innovations
from tests import simulated_age_stocks as aged

CATCH = np.array([14.0, 19, 0, 24, 26, 22, 12, 6])
YEARS, N = range(2000, 2008), 600_000


def run(graph, **settings):
    groups = importance.Sampler(graph).run(Settings(seed=1, sampler="importance", **settings))
    return groups["posterior"], groups["sample_stats"]


def assert_matches(graph, log_weight, quantities, **settings):
    """The total mass would show a lost region or a wrong Jacobian, and the moments a wrong path."""
    posterior, record = run(graph, **settings)
    weight = np.nan_to_num(np.exp(log_weight))
    error = weight.std() / weight.mean() / np.sqrt(weight.size)
    assert error < 0.02
    evidence = special.logsumexp(record.attrs["log_evidence"]) - np.log(4)
    assert evidence == pytest.approx(np.log(weight.mean()), abs=0.03 + 3 * error)
    for name, values in quantities.items():
        values, draws = np.log(np.where(weight > 0, values, 1)), np.log(posterior[name].to_numpy())
        draws = draws[..., -1] if draws.ndim == 3 else draws
        mean = np.average(values, weights=weight)
        spread = np.sqrt(np.average((values - mean) ** 2, weights=weight))
        assert draws.mean() == pytest.approx(mean, abs=0.08 * spread), name
        assert draws.std() == pytest.approx(spread, rel=0.1), name


def simulated(stated, rng, catch_sd=0.0):
    drawn = {name: stated[name].sample(N, rng) for name in ("K", "r", "process_sd")}
    size, r, sd = drawn.values()
    b = [size * np.exp(rng.normal(0, sd))]
    for catch in CATCH:
        left = b[-1] + r * b[-1] * (1 - b[-1] / size) - catch * rng.lognormal(0, catch_sd, N)
        b.append(np.where(left > 0, left, np.nan) * np.exp(rng.normal(0, sd)))
    return drawn | {"biomass": b[-1]}, np.array(b)


@pytest.mark.parametrize("every_option", [False, True])
def test_a_heavily_fished_stock_with_three_indices(every_option):
    rng, flat = np.random.default_rng(1), priors.log_uniform(lower=0.01, upper=0.1)
    belief = priors.beta(mean=0.5, sd=0.2, year=2004)
    stated = {
        "K": priors.lognormal(median=80, log_sd=0.4),
        "r": priors.lognormal(median=0.4, log_sd=0.4),
        "process_sd": priors.lognormal(median=0.15, log_sd=0.4),
        "initial_depletion": 1,
        "obs_sd": 0.35,
        "q": {"a": flat, "b": flat},
    }
    indices = (
        ba.Index("a", [2000, 2003, 2005, 2007], [2.6, 2.0, 1.0, 0.6], timing=0.5),
        ba.Index("b", [2004, 2008], [2.0, 0.9]),
        ba.Index("c", [2001], [80], absolute=True),
    )
    options = {"catch_error": every_option}
    stated |= {"catch_sd": 0.2, "depletion": belief} if every_option else {}
    model = ba.Production(
        ba.Stock(YEARS, CATCH, indices), stated, **options, depletion_as="likelihood"
    )
    drawn, b = simulated(stated, rng, 0.2 * every_option)
    q = flat.sample(2 * N, rng).reshape(2, N)
    expected = [q[0] * np.sqrt(b[t] * b[t + 1]) for t in (0, 3, 5, 7)]
    expected += [q[1] * b[4], q[1] * b[8], b[1]]
    seen = np.concatenate([index.values for index in indices])[:, None]
    log_weight = (stats.norm.logpdf(np.log(seen / expected) / 0.35) - np.log(0.35)).sum(axis=0)
    log_weight += belief.logpdf(b[4] / drawn["K"]) if every_option else 0
    assert_matches(model.build(), log_weight, drawn | {"q_estimated": q[1]})


def test_a_path_may_follow_an_outlier_or_ignore_it():
    """A guide that finds one of the two modes gives r too high, with even weights."""
    stated = {
        "K": priors.lognormal(median=250, log_sd=0.2),
        "r": priors.lognormal(median=0.3, log_sd=0.7),
        "process_sd": priors.lognormal(median=0.1, log_sd=0.01),
        "initial_depletion": 1,
    }
    drawn, b = simulated(stated, np.random.default_rng(3))
    index = ba.Index("survey", [2005, 2006, 2007], [190, 190, 76], absolute=True)
    errors = stats.t(4, scale=0.05).pdf(np.log(index.values[:, None] / b[5:8]))
    weight = np.nan_to_num(errors.prod(axis=0) + 0 * b[8])
    stated |= {"obs_df": 4, "obs_sd": 0.05}
    fit = ba.fit(ba.Production(ba.Stock(YEARS, CATCH, (index,)), stated, errors="student-t"), 1)
    for limit in (0.1, 0.3):
        expected = np.average(drawn["r"] < limit, weights=weight)
        assert (fit.posterior["r"] < limit).mean() == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("r", [0.05, 0.6, 1.2, 1.8])
def test_catch_alone_keeps_the_whole_prior_at_its_edges(r):
    """A productive stock overshoots K, and can then be lower the larger K is."""
    stated = {
        "K": priors.lognormal(median=200, log_sd=1),
        "r": priors.lognormal(median=r, log_sd=0.05),
        "process_sd": priors.lognormal(median=0.15, log_sd=0.2),
        "initial_depletion": 1,
        "depletion": priors.beta(alpha=2, beta=2),
    }
    drawn, b = simulated(stated, np.random.default_rng(2))
    depletion = b / drawn["K"]
    crash = np.maximum(drawn["r"] * (depletion[:-1] - 1) - 0.3, 0)
    log_weight = stated["depletion"].logpdf(depletion[7]) - 50 * (crash**2).sum(axis=0) + 0 * b[8]
    graph = ba.Production(ba.Stock(YEARS, CATCH), stated, depletion_as="likelihood").build()
    assert_matches(graph, log_weight, {name: drawn[name] for name in ("K", "process_sd")})


@pytest.mark.parametrize(("curve", "steepness"), [("beverton-holt", 0.95), ("ricker", 3.0)])
def test_an_age_structured_stock_keeps_its_whole_prior(curve, steepness):
    """Forward draws solve for nothing, so they do not share the sampler's coordinates."""
    stated = {"B0": priors.lognormal(median=250, log_sd=0.9), "M": 0.5, "steepness": steepness}
    stated["depletion"] = belief = priors.beta(alpha=2, beta=2)
    stock = ba.Stock(range(2000, 2016), np.r_[3 * CATCH, CATCH / 4])
    model = ba.SRA(stock, aged.SHORT_LIVED, stated, recruitment=curve, depletion_as="likelihood")
    prior = ba.prior_predictive(model, 40_000, seed=1)["prior"]
    depletion = prior["depletion"].to_numpy()[0]
    log_weight = belief.logpdf(depletion[:, -2]) + np.log1p(-prior.attrs["rejected_share"])
    assert_matches(model.build(), log_weight, {"B0": prior["B0"].to_numpy()[0]}, draws=1000)


def failed(graph, name):
    posterior, record = run(graph)
    table = convergence.statistics(posterior, [name])
    checks = convergence.checks(table, record, Settings(seed=1))
    return posterior[name].to_numpy(), {check.check for check in checks if not check.passed}


def test_the_checks_pass_where_the_answer_is_right():
    with pm.Model() as graph:
        pm.Gamma("x", 0.5, 3)
    draws, faults = failed(graph, "x")
    assert not faults
    assert stats.kstest(draws.ravel(), stats.gamma(0.5, scale=1 / 3).cdf).statistic < 0.025


def test_uneven_weights_fail_where_the_proposal_is_too_narrow():
    """The posterior of each z is normal with an SD of 3, and they are proposed with an SD of 1."""
    with pm.Model(coords={"year": range(3)}) as graph:
        pm.Normal("x")
        pm.Potential("wider", (1 - 1 / 9) * pt.sum(innovations("z", "year") ** 2) / 2)
    draws, faults = failed(graph, "z")
    assert draws.std() < 2.5
    assert "weights" in faults


def test_replicates_disagree_where_only_some_find_a_mode():
    """Half of the mass is in a spike, far from where the runs begin."""
    with pm.Model() as graph:
        x = pm.Flat("x", shape=2)
        spike = pt.exp(-0.5 * pt.sum((x - 3.5) ** 2) / 0.1**2) / 0.1**2
        pm.Potential("density", pt.log(pt.exp(-0.5 * pt.sum(x**2)) + spike))
    draws, faults = failed(graph, "x")
    assert np.ptp((draws[..., 0] > 3.2).mean(axis=1)) > 0.3
    assert {"replicates", "r_hat"} <= faults


def test_the_draws_do_not_depend_on_the_cores(albacore):
    first, second = (ba.fit(albacore, seed=3, draws=500, cores=n) for n in (1, 2))
    assert first.settings.sampler == "importance"
    assert first.posterior.equals(second.posterior)


@pytest.mark.filterwarnings("ignore::bayes_assess.ConvergenceWarning")
def test_nuts_takes_over_where_it_is_meant_or_needed(albacore):
    short = {"seed": 1, "chains": 1, "draws": 20, "tune": 30}
    assert ba.fit(albacore, target_accept=0.8, **short).settings.sampler == "nuts"
    large = albacore.extend(lambda graph: pm.Normal("effects", shape=40))
    assert ba.fit(large, **short).settings.sampler == "nuts"
    with pytest.raises(ba.InputError, match="can learn 1 to 30"):
        ba.fit(large, sampler="importance", **short)
