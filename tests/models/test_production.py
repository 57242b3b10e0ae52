from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats

import bayes_assess as ba
from bayes_assess import priors
from bayes_assess.engine.evaluate import INTERPRETED

CATCH = np.array([4.0, 9, 0, 14, 16, 12, 8, 6])
CPUE = ba.Index("cpue", [2001, 2003, 2004, 2007], [2.0, 1.8, 1.2, 1.1], [0.1, 0.1, 0.3, 0.2], 0.5)
SURVEY = ba.Index("survey", [2000, 2008], [110, 70], absolute=True)
STOCK = ba.Stock(range(2000, 2008), CATCH, (CPUE, SURVEY))
CATCH_ONLY = replace(STOCK, indices=())
BELIEF = priors.beta(mean=0.5, sd=0.15, year=2006)


def log_density(model, values):
    """The model's log density of constrained values."""
    graph = pm.model.transform.conditioning.remove_value_transforms(model.build())
    return graph.compile_logp(mode=INTERPRETED)(values)


def test_log_density_matches_a_plain_version_with_every_option():
    stated = {
        "K": priors.lognormal(median=100, log_sd=0.5),
        "r": priors.gamma(shape=4, rate=10),
        "shape": priors.uniform(lower=0.5, upper=3),
        "initial_depletion": 0.9,
        "process_variance": priors.inverse_gamma(shape=4, scale=0.01),
        "q": {"cpue": priors.log_uniform(lower=1e-4, upper=1)},
        "obs_sd": {"cpue": priors.half_normal(scale=0.2), "survey": 0.25},
        "obs_df": 4,
        "depletion": BELIEF,
    }
    model = ba.Production(STOCK, stated, catch_error=True, errors="student-t", fixed_obs_sd=0.05)
    model = model.replace(depletion_as="likelihood")
    rng = np.random.default_rng(1)
    x, catch_z = np.linspace(-0.1, -0.6, 9) + rng.normal(0, 0.03, 9), rng.normal(size=8)
    size, r, m, sd, q, extra = 120.0, 0.3, 1.4, 0.06, 0.02, 0.15
    b = size * np.exp(x)
    after = (b + r / (m - 1) * b * (1 - (b / size) ** (m - 1)))[:-1] - CATCH * np.exp(0.1 * catch_z)
    steps = CPUE.years - 2000
    cpue = np.log(q * np.sqrt(b[steps] * b[steps + 1])), np.sqrt(CPUE.se**2 + 0.05**2 + extra**2)
    terms = [
        stats.lognorm.logpdf(size, 0.5, scale=100),
        stats.gamma.logpdf(r, 4, scale=0.1),
        -np.log(2.5),
        stats.invgamma.logpdf(sd**2, 4, scale=0.01) + np.log(2 * sd),
        stats.loguniform.logpdf(q, 1e-4, 1),
        stats.halfnorm.logpdf(extra, scale=0.2),
        stats.norm.logpdf(catch_z),
        stats.norm.logpdf(np.log(b), np.log([0.9 * size, *after]), sd),
        stats.t.logpdf(np.log(CPUE.values), 4, *cpue),
        stats.t.logpdf(np.log(SURVEY.values), 4, np.log(b[[0, 8]]), np.hypot(0.25, 0.05)),
        BELIEF.logpdf(b[6] / size),
    ]
    values = {"K": size, "r": r, "shape": m, "process_sd": sd, "log_depletion": x}
    values |= {"q_estimated": [q], "obs_sd_estimated": [extra], "catch_innovation": catch_z}
    assert log_density(model, values) == pytest.approx(sum(map(np.sum, terms)), abs=1e-6)


def test_jabba_preset_adds_its_soft_bounds():
    stock, x = replace(STOCK, indices=(CPUE,)), np.log([1.5, *[0.8] * 7, 1.5])
    values = {"K": 120, "r": 0.3, "initial_depletion": 1, "log_depletion": x}
    values |= {"process_sd": 0.25, "q": [0.02], "obs_sd": [1.1]}
    jabba = ba.Production(stock, preset="jabba")
    by_hand = {
        "initial_depletion": priors.lognormal(median=0.9, log_sd=0.25),
        "q": priors.uniform(lower=0, upper=1000 / CATCH.mean()),
        "process_variance": priors.inverse_gamma(shape=4, scale=0.01),
        "obs_variance": priors.inverse_gamma(shape=0.001, scale=0.001, upper=1e300),
    }
    truncation = np.log(stats.invgamma.cdf(1e300, 0.001, scale=0.001))
    unbounded = log_density(ba.Production(stock, by_hand), values) + truncation
    penalty = -500 * (np.log([1.5 / 1.3, 0.25 / 0.2, 1.1]) ** 2).sum()
    assert log_density(jabba, values) == pytest.approx(unbounded + penalty)


@pytest.mark.parametrize("shape", [1, 2])
def test_catch_alone_weighs_against_a_crash_from_far_above_K(shape):
    stated = {"K": 100, "r": 0.8, "shape": shape, "process_sd": 0.1, "initial_depletion": 1}
    belief = priors.uniform(lower=0, upper=2, year=2001)
    model = ba.Production(ba.Stock([2000, 2001], [1, 1]), {**stated, "depletion": belief})
    model = model.replace(depletion_as="likelihood")
    lost = 0.8 * (np.exp(0.6) - 1 if shape == 2 else 0.6)
    expected = stats.norm.logpdf([6, 0, 0]).sum() - np.log(2) - 50 * (lost - 0.3) ** 2
    found = log_density(model, {"process_innovation": np.array([6.0, 0, 0])})
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("with_index", [True, False])
def test_posterior_matches_importance_sampling_from_a_plain_simulation(with_index):
    """This would fail if either change of coordinates had the wrong Jacobian."""
    stated = {
        "K": priors.lognormal(median=70, log_sd=0.5, lower=45, upper=140),
        "r": priors.lognormal(median=0.3, log_sd=0.4),
        "initial_depletion": 1,
        "process_sd": priors.lognormal(median=0.1, log_sd=0.4),
        "depletion": BELIEF,
    }
    rng, n = np.random.default_rng(1), 400_000
    size, r, sd = (stated[name].sample(n, rng) for name in ("K", "r", "process_sd"))
    b = [size * np.exp(rng.normal(0, sd))]
    for catch in CATCH:
        left = b[-1] + r * b[-1] * (1 - b[-1] / size) - catch
        b.append(np.where(left > 0, left, np.nan) * np.exp(rng.normal(0, sd)))
    log_weight = BELIEF.logpdf(b[6] / size) + 0 * b[8]
    stock = CATCH_ONLY
    if with_index:
        stock, stated["obs_sd"] = replace(STOCK, indices=(SURVEY,)), 0.2
        log_weight += stats.norm.logpdf(np.log([b[0], b[8]]).T, np.log([110, 70]), 0.2).sum(axis=1)
    weight = np.nan_to_num(np.exp(log_weight))
    # The last log biomass has a long tail, so its SD takes many draws.
    fit = ba.fit(ba.Production(stock, stated, depletion_as="likelihood"), seed=1, draws=10_000)
    draws = fit.posterior.sel(year=2008)
    assert fit.converged
    for name, values in {"K": size, "r": r, "process_sd": sd, "biomass": b[8]}.items():
        values = np.log(np.where(weight > 0, values, 1))
        mean = np.average(values, weights=weight)
        spread = np.sqrt(np.average((values - mean) ** 2, weights=weight))
        assert np.log(draws[name]).mean() == pytest.approx(mean, abs=0.07 * spread)
        assert np.log(draws[name]).std() == pytest.approx(spread, rel=0.06)


@pytest.mark.parametrize("shape", [1, 1.188, 2])
def test_reference_points_are_the_peak_of_the_curve_and_simulation_is_exact(shape):
    fixed = {"K": 100, "r": 0.4, "shape": shape, "initial_depletion": 1, "q": {"cpue": 0.02}}
    stock = ba.Stock(range(2000, 2008), CATCH, (replace(CPUE, se=None, timing=0),))
    model = ba.Production(stock, {**fixed, "obs_sd": 1e-9}, process_error=False)
    simulated, truth = ba.simulate(model, seed=1)
    b = np.linspace(0.001, 100, 100_000)
    p = shape - 1 or 1e-7
    production = 0.4 / p * b * (1 - (b / 100) ** p)
    assert truth["MSY"] == pytest.approx(production.max(), rel=1e-6)
    assert truth["B_MSY"] == pytest.approx(b[production.argmax()], rel=1e-3)
    assert truth["OFL"] == pytest.approx(0.4 / shape * truth["biomass"].sel(year=2008))
    np.testing.assert_allclose(truth["F"][:-1] * truth["biomass"][:-1], CATCH)
    expected = 0.02 * truth["biomass"].sel(year=CPUE.years)
    np.testing.assert_allclose(simulated.indices[0].values, expected, rtol=1e-7)
    assert "simulated" in simulated.name


def test_prior_draws_report_the_share_that_cannot_supply_the_catch():
    stock = ba.Stock([2000, 2001], [30, 0])
    stated = {
        "K": priors.uniform(lower=20, upper=60),
        "initial_depletion": 1,
        "depletion": BELIEF.replace(year=2001),
    }
    model = ba.Production(stock, {**stated, "r": 0.1}, process_error=False)
    prior = ba.prior_predictive(model, 4000, seed=1)["prior"]
    assert prior.attrs["rejected_share"] == pytest.approx(0.25, abs=0.02)
    assert stats.kstest(prior["K"].to_numpy().ravel(), stats.uniform(30, 30).cdf).pvalue > 0.001


def test_a_joint_prior_on_r_and_shape_keeps_its_correlation():
    joint = priors.JointLognormal(median=(0.2, 1.5), log_sd=(0.3, 0.2), correlation=0.7)
    model = ba.Production(STOCK, {"r_and_shape": joint, "K": 1000})
    prior = ba.prior_predictive(model, 4000, seed=1)["prior"]
    logs = np.log([prior[name].to_numpy().ravel() for name in ("r", "shape")])
    np.testing.assert_allclose(np.cov(logs), [[0.09, 0.042], [0.042, 0.04]], rtol=0.1)


def test_status_does_not_depend_on_units(albacore):
    results = []
    for catch_unit, index_unit in [(1, 1), (1000, 1e-4)]:
        (index,) = albacore.stock.indices
        indices = (replace(index, values=index.values * index_unit),)
        stock = ba.Stock(albacore.stock.years, albacore.stock.catch * catch_unit, indices)
        fit = ba.fit(ba.Production(stock), seed=1)
        results.append(ba.status(fit, [1975, 1989], ["depletion < 0.35"]))
    difference = (results[0]["probability"] - results[1]["probability"]).abs()
    assert (difference <= 4 * np.hypot(results[0]["mcse"], results[1]["mcse"])).all()
    assert results[0]["probability"].between(0.2, 0.8).any()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_pymc_samples_the_built_model(albacore, albacore_fit):
    # The validation runs long chains from PyMC's own start, which takes minutes.
    with pytensor.config.change_flags(mode=INTERPRETED), albacore.build():
        names = ["r", "K", "q", "obs_sd", "process_sd", "log_depletion"]
        start = albacore_fit.posterior[names].median(["chain", "draw"])
        trace = pm.sample(
            20, tune=20, chains=1, random_seed=1, step=pm.NUTS(max_treedepth=3, step_scale=0.05),
            initvals={name: start[name].to_numpy() for name in names}, progressbar=False,
        )  # fmt: skip
        forward = pm.sample_prior_predictive(5, random_seed=1)
    assert trace.posterior["K"].std() > 0
    expected = float(albacore_fit.posterior["MSY"].median())
    assert float(trace.posterior["MSY"].median()) == pytest.approx(expected, rel=0.08)
    assert trace.posterior["biomass"].dims == ("chain", "draw", "year")
    assert forward.prior["depletion"].shape == (1, 5, 24)


def test_a_model_is_immutable_and_serialisable():
    model = ba.Production(STOCK, {"obs_variance": {"CPUE": 0.04}, "depletion": [BELIEF]})
    assert ba.Production.from_dict(model.to_dict()).parameters == model.parameters
    assert model.replace(priors={"r": 0.3}).priors.keys() == {"obs_variance", "depletion", "r"}
    with pytest.raises(AttributeError):
        model.stock = CATCH_ONLY


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"priors": {"shpe": 2}}, "Did you mean 'shape'"),
        ({"priors": {"r": (0.2, 0.5)}}, "bare numbers"),
        ({"priors": {"r": {"median": 0.2, "log_sd": 0.5}}}, "needs a dist"),
        ({"priors": {"r": -1}}, "r must be above 0"),
        ({"priors": {"r": priors.normal(mean=0.1, sd=0.2)}}, "31% of its probability"),
        ({"priors": {"r": BELIEF}}, "only a depletion prior"),
        ({"priors": {"K": 0.12}}, "same unit"),
        ({"priors": {"q": {"cpeu": 1}}}, "Did you mean 'cpue'"),
        ({"priors": {"obs_sd": 0.1, "obs_variance": 0.01}}, "not both"),
        ({"priors": {"obs_sd": 0}}, "'survey' would have no error"),
        ({"priors": {"obs_df": 4}}, "student-t"),
        ({"priors": {"process_sd": 0.1}, "process_error": False}, "process_error is off"),
        ({"priors": {"process_sd": 0}}, "process_error = false"),
        ({"priors": {"catch_sd": 0.1}}, "catch_error is off"),
        ({"priors": {"depletion": 0.4}}, "cannot be fixed"),
        ({"priors": {"depletion": BELIEF.replace(year=2020)}}, "covers 2000-2008"),
        ({"priors": {"depletion": priors.normal(mean=40, sd=10)}}, "share of the unfished"),
        ({"stock": CATCH_ONLY}, "Add an index, or a depletion prior"),
        ({"preset": "jaba"}, "Did you mean 'jabba'"),
        ({"process_error": "no"}, "true or false"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(ba.InputError, match=message):
        ba.Production(**{"stock": STOCK, **arguments})


def test_a_fixed_size_needs_no_solving_for(albacore):
    model = ba.Production(albacore.stock, {"K": 250}, process_error=False)
    assert "K" not in [variable.name for variable in model.build().free_RVs]
