"""SAM's model as built from its configuration, against a plain version of it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_assess as ba
from bayes_assess.engine import compat
from bayes_assess.engine.compiling import compile_model, of_values
from bayes_assess.engine.evaluate import draw, evaluate
from bayes_assess.engine.sampler import has_wrong_gradient
from bayes_assess.inference.state_space import Conditioning
from tests import age_files, plain_sam
from tests.plain_sam import N

pytestmark = pytest.mark.filterwarnings(
    "ignore::bayes_assess.ConvergenceWarning",
    "ignore::bayes_assess.InputWarning",
    "error:Compiling with nutpie",
)
NONE = [N] * 5
#: Nearly every key at once, with groups that are shared, out of order and not contiguous.
EVERYTHING = plain_sam.Design(
    {
        "maxAgePlusGroup": [1, 0, 1, 1, 0, 0, 0, 0, 0],
        "keyLogFsta": [[1, 0, 2, 3, 3], [4, 5, 6, N, N], *[NONE] * 7],
        "corFlag": [2, 1],
        "keyVarF": [[0, 1, 1, 2, 1], [2, 2, 3, N, N], *[NONE] * 7],
        "keyVarLogN": [0, 0, 1, 2, 1],
        "keyLogFpar": [
            NONE,
            NONE,
            [0, 1, 0, 2, N],
            [N, N, 2, 3, 3],
            *[[k, N, N, N, N] for k in range(4, 9)],
        ],
        "keyQpow": [NONE, NONE, [0, N, 1, N, N], NONE, [2, N, N, N, N], *[NONE] * 4],
        "keyVarObs": [
            [0, 1, 1, 1, 0],
            [2, 2, 2, N, N],
            [3, 3, 3, 3, N],
            [N, 1, 4, 4, 4],
            *[[k, N, N, N, N] for k in range(5, 10)],
        ],
        "obsCorStruct": ["AR", "ID", "US", "AR", *["ID"] * 5],
        "keyCorObs": [[0, 0, 1, 1], [N] * 4, [N] * 4, [N, 1, 2, 2], *[[N] * 4] * 5],
        "predVarObsLink": [NONE, NONE, [0, 0, 1, 1, N], *[NONE] * 6],
        "fixVarToWeight": [0, 1, *[0] * 7],
        "noScaledYears": [3],
        "keyScaledYears": [1993, 1994, 1997],
        "keyParScaledYA": [[0] * 5, [1, 1, 2, 2, N], [2, N, N, N, N]],
        "keyBiomassTreat": [N, N, N, N, 0, 1, 2, 5, 6],
        "fbarRange": [2, 4],
    },
    ("fleet 1", "fleet 2", "Spring", "Autumn", "eggs", "sales", "trawls", "echo", "counts"),
    ((1, 5), (1, 3), (1, 4), (2, 5), *[None] * 5),
    (0, 0, 0.25, 0.75, *[0.6] * 5),
    2,
    np.arange(1991, 2003),
)


def at_a_point(model, seed=1):
    """Return every variable, and each random variable's log density, at one random point."""
    graph = model.build()
    compiled = compile_model(graph)
    point = np.concatenate([np.ravel(value) for value in compiled.centre.values()])
    point = point + np.random.default_rng(seed).normal(0, 0.2, point.size)
    variables = [*graph.free_RVs, *graph.deterministics]
    outputs = variables + [compat.log_density(v, v) for v in graph.basic_RVs]
    names = [v.name for v in variables] + [f"logp {v.name}" for v in graph.basic_RVs]
    values = evaluate(of_values(graph, outputs), compiled.split(point[None]), 1)
    assert not has_wrong_gradient(compiled.cost(), point)
    return (
        graph,
        {name: value[0] for name, value in zip(names, values, strict=True)},
        compiled.split(point),
    )


def test_every_key_means_what_it_does_in_sam(tmp_path):
    design, rng = EVERYTHING, np.random.default_rng(2)
    rough = {key: np.full(10, 0.3) for key in design.keys} | {"rho": [0.5, 0.5], "US": np.eye(4)}
    data = plain_sam.simulate(design, rough | {"keyQpow": np.ones(3)}, rng)[2]
    data[0][3, 2] = data[2][5, 1] = data[3][[2, 4], [0, 2]] = -1
    data[2][7] = data[1][6] = 0
    weights = {f: rng.uniform(0.1, 2, data[f].shape) for f in (0, 1)}
    weights[1][2, 1] = -1
    folder = plain_sam.write(tmp_path, design, data)
    for f, table in weights.items():
        (folder / f"w{f}.txt").write_text(age_files.matrix(table, 1, (1991, 2002), design.ages[f]))
    files = {design.names[f]: f"w{f}.txt" for f in weights}
    model = ba.CatchAtAge(
        ba.read_lowestoft(folder, sam_config="model.cfg", observation_weights=files)
    )
    assert ba.CatchAtAge.from_dict(model.to_dict()).replace() == model
    graph, at, _ = at_a_point(model)

    # Parameters are in the order in which their keys first appear.
    par = {"rho": at["F_correlation"], "keyVarLogN": [at["recruitment_sd"], *at["process_sd"]]}
    par |= {"keyVarF": at["F_sd"][[1, 0, 2, 3]], "keyParScaledYA": at["catch_multiplier"]}
    par |= {"keyCorObs": at["error_correlation"], "predVarObsLink": at["variance_power"]}
    par["keyQpow"] = power = at["q_power"][[1, 2, 0]]
    # Catchability and a linked SD apply at a usual abundance, and SAM's at an abundance of 1.
    usual, rows = np.log(model.setup.usual_numbers), model.setup.rows["log_numbers"]
    par["keyLogFpar"] = q = np.r_[at["survey_q"], at["q"]]
    q[0] /= np.exp(
        (power[0] - 1) * usual[rows.query("gear == 'Spring' and age in (1, 3)")["age"] - 1].mean()
    )
    q[4] /= np.nanmax(model.stock.catch) ** (power[2] - 1)
    par["keyVarObs"] = sd = np.r_[at["numbers_sd"], at["obs_sd"]]
    sd[3] = np.expm1(sd[3] ** 2) / stats.gmean(data[2][data[2] > 0]) ** (
        at["variance_power"][0] - 1
    )
    z, factor = iter(at["partial_correlation"]), np.zeros((4, 4))
    for i, j in zip(*np.tril_indices(4), strict=True):
        factor[i, j] = (next(z) if j < i else 1) * np.sqrt(1 - np.sum(factor[i] ** 2))
    par["US"] = factor @ factor.T

    log_F = np.hstack([at[f"log_F_states_{i}"].reshape(13, -1) for i in (0, 1)])
    numbers = at["numbers_at_age"][:, 0]
    steps, survival, seen = plain_sam.log_densities(design, par, numbers, log_F, data, weights)
    assert at["logp log_F_states_0"][4:].sum() + at["logp log_F_states_1"][
        3:
    ].sum() == pytest.approx(steps)
    assert at["logp log_numbers"].sum() + at["logp log_index"].sum() == pytest.approx(seen)
    assert [v.name for v in graph.observed_RVs] == ["log_index", "log_numbers"]
    sds = np.array(par["keyVarLogN"])[[0, 1, 2, 1]]
    unit = sds / np.sqrt(1 + graph["survival_information"].get_value() * sds**2)
    assert np.sum(at["logp survival_error"] - np.log(unit)) == pytest.approx(survival)
    F = plain_sam.fishing(design, log_F).sum(axis=0)
    assert at["ssb"] == pytest.approx(plain_sam.ssb(numbers, F))
    assert at["F"][:-1] == pytest.approx(F[:-1, 1:4].mean(axis=1))


@pytest.mark.parametrize("code", [1, 2, 3, 61, 62])
def test_recruits_follow_the_curve_of_their_code(tmp_path, code):
    design = plain_sam.plain(stockRecruitmentModelCode=[code], constRecBreaks=[2000])
    model = ba.CatchAtAge(
        ba.read_lowestoft(plain_sam.written(tmp_path, design), sam_config="model.cfg")
    )
    _, at, coordinates = at_a_point(model)
    states = {variable.name: value for variable, value in coordinates.items()}
    logs = np.log(at["recruits"] / model.setup.usual_numbers[0])
    assert logs == pytest.approx(states["recruitment_deviation_scaled__"])
    median, parents = (at["recruits"] / np.exp(at["recruitment_deviation"]))[1:], at["ssb"][:-1]
    if code in (1, 2):  # each is a straight line in these terms
        line = np.log(median / parents) if code == 1 else parents / median
        assert abs(np.corrcoef(parents, line)[0, 1]) == pytest.approx(1)
    elif code == 61:
        shape = np.minimum(parents, 0.2 * at["B0"] / at["steepness"])
        assert np.ptp(np.log(median / shape)) < 1e-9
    else:
        assert np.flatnonzero(abs(np.diff(np.log(median))) > 1e-9).tolist() == [8] * (code == 3)
    assert (at["recruitment_autocorrelation"] != 0) == (code == 62)


def test_a_hockey_stick_is_fished_to_its_hinge():
    curve = ba.biology.StockRecruit(0.5, "hockey-stick")
    assert curve.recruits([0.1, 0.4, 0.9]).tolist() == [0.25, 1, 1]
    assert curve.equilibrium([0.39, 0.41]).tolist() == [0, 1]
    biology = ba.Biology(
        age=plain_sam.AGES, weight=plain_sam.WEIGHT, maturity=plain_sam.MATURITY, M=0.2
    )
    per_recruit = biology.per_recruit()
    assert per_recruit.msy(curve)["F_MSY"] == pytest.approx(per_recruit.F_spr(0.4), rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [None, {"recruitment": "beverton-holt"}, {"selectivity": {"fishery": [{}, {"from": 2005}]}}],
)
def test_the_samplers_coordinates_leave_the_posterior_as_it_is(tmp_path, options):
    """The density in them must be the model's own, times a Jacobian that is found numerically."""
    design = plain_sam.plain()
    design.years = np.arange(2001, 2009)
    config = {} if options else {"sam_config": "model.cfg"}
    stock = ba.read_lowestoft(plain_sam.written(tmp_path, design), **config)
    graph = ba.CatchAtAge(stock, process_error=True, **(options or {})).build()
    compiled = compile_model(graph)
    change = Conditioning.of(graph, compiled, None)
    cost, rng, gaps = change.compiled().cost(), np.random.default_rng(1), []
    own = sum(compat.log_density(v, v).sum() for v in graph.basic_RVs)
    for point in rng.normal(0, 0.5, (3, change.point.size)):
        assert not has_wrong_gradient(cost, point)
        steps = 1e-5 * np.eye(point.size)
        flat = change.restored(np.vstack([point + steps, point - steps, point]))
        *values, density = evaluate(
            of_values(graph, [*graph.free_RVs, own]), compiled.split(flat), len(flat)
        )
        values = np.hstack([value.reshape(len(flat), -1) for value in values])
        jacobian = (values[: point.size] - values[point.size : -1]) / 2e-5
        gaps.append(cost(point)[0] + density[-1] + np.linalg.slogdet(jacobian)[1])
    assert np.ptp(gaps) < 1e-3


def test_correlated_errors_are_drawn_jointly(tmp_path):
    stock = ba.read_lowestoft(plain_sam.written(tmp_path))
    priors = {"error_correlation": 0.6, "numbers_sd": 0.5}
    model = ba.CatchAtAge(stock, priors, correlated_errors="ar")
    graph, at, _ = at_a_point(model)
    given = {v: np.repeat(at[v.name][None], 200, axis=0) for v in graph.free_RVs}
    errors = (
        draw(graph["log_numbers"], given, 200, np.random.default_rng(1))
        - at["expected_log_numbers"]
    )
    spring = errors[:, model.setup.rows["log_numbers"]["gear"] == "Spring"].reshape(-1, 4)
    lags = abs(np.arange(4)[:, None] - np.arange(4))
    assert np.cov(spring.T) == pytest.approx(0.25 * 0.6**lags, abs=0.02)


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    design = plain_sam.with_correlated_survey()
    numbers, log_F, data = plain_sam.simulate(design, plain_sam.TRUTH, np.random.default_rng(5))
    stock = ba.read_lowestoft(
        plain_sam.write(tmp_path_factory.mktemp("sam"), design, data), sam_config="model.cfg"
    )
    truth = plain_sam.ssb(numbers, plain_sam.fishing(design, log_F)[0])
    return ba.fit(ba.CatchAtAge(stock), seed=1, chains=2, draws=200, retries=0), truth


def test_a_simulated_stock_is_recovered_and_goes_on_to_advice(simulated, tmp_path):
    fit, truth = simulated
    errors = np.log(fit.posterior["ssb"].to_numpy() / truth)
    # One stock's errors are correlated over years. benchmarks/sam.py measures cover on many.
    assert abs(errors.mean(axis=(0, 1)) / errors.std(axis=(0, 1))).max() < 3.5
    assert errors.std(axis=(0, 1)).max() < 0.2
    assert float(fit.idata["sample_stats"]["n_steps"].mean()) < 32
    rho = fit.posterior["error_correlation"].to_numpy()
    assert abs(rho.mean() - 0.7) < 3 * rho.std() < 0.3
    page = ba.report(fit, tmp_path / "report.html", advice=ba.advise(fit, [100, 500]))
    assert "errors of &#39;Spring&#39; are correlated" in page.read_text()
    assert ba.load(ba.save(fit, tmp_path / "fit.nc")).model == fit.model


def test_one_step_residuals_pass_the_right_model_and_fail_a_wrong_one(simulated):
    right = ba.diagnostics.one_step_residuals(simulated[0])
    assert right.passed
    assert stats.kstest(right.details["residual"], "norm").pvalue > 0.01
    model = simulated[0].model.replace(correlated_errors="independent")
    wrong = ba.diagnostics.one_step_residuals(ba.fit(model, seed=1, chains=1, draws=100, retries=0))
    (failed,) = (check for check in wrong.checks if check.check == "one_step[age]")
    assert not failed.passed
    assert "'Spring numbers' are correlated" in failed.advice


def test_one_step_residuals_are_a_kalman_filters():
    """A random walk seen with error, whose joint covariance is known."""
    from bayes_assess.inference.sequential import _filtered

    rng, walk = np.random.default_rng(1), 0.4 * np.tri(20)
    seen = walk @ rng.normal(size=20) + 0.3 * rng.normal(size=20)
    table = pd.DataFrame(
        {"prior": seen / 0.3, "fish": np.nan, "left": np.nan, "concentration": np.nan}
    )
    whitened = np.linalg.solve(np.linalg.cholesky(walk @ walk.T + 0.09 * np.eye(20)), seen)
    assert _filtered(table, -walk / 0.3, rng) == pytest.approx(whitened)


@pytest.mark.parametrize("concentration", [np.inf, 30.0])
def test_one_step_residuals_of_counts_are_standard_normal(concentration):
    from bayes_assess.inference.sequential import _filtered

    rng, walk = np.random.default_rng(2), 0.3 * np.tri(40)
    found = []
    for _ in range(20):
        p = 1 / (1 + np.exp(1 - walk @ rng.normal(size=40)))
        p = p if np.isinf(concentration) else rng.beta(concentration * p, concentration * (1 - p))
        columns = {
            "prior": -1.0,
            "fish": rng.binomial(50, p),
            "left": 50,
            "concentration": concentration,
        }
        found.append(_filtered(pd.DataFrame(columns).astype(float), walk, rng))
    found = np.array(found)
    assert stats.kstest(found.ravel(), "norm").pvalue > 0.01
    assert abs(np.mean(found[:, 1:] * found[:, :-1])) < 0.1


@pytest.mark.parametrize(
    ("fish", "left", "p", "bounds"),
    [(3, 10, 0.2, [0.6778, 0.8791]), (5, 7, 0.5 / 0.8, [0.5247, 0.8063])],
)
def test_the_residuals_of_counts_of_3_5_and_2(fish, left, p, bounds):
    from bayes_assess.inference.sequential import _counted

    found = [_counted(np.log(p / (1 - p)), 1e-6, fish, left, np.inf, u)[0] for u in (0, 1)]
    assert stats.norm.cdf(found) == pytest.approx(bounds, abs=5e-5)
