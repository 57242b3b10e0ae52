"""Programs against PyTensor's own values and gradients."""

import gc
import weakref

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.graph.replace import graph_replace

import bayes_assess as ba
from bayes_assess.engine import compiling, evaluate
from bayes_assess.engine.evaluate import INTERPRETED
from bayes_assess.engine.recorder import Unsupported
from bayes_assess.engine.sampler import Compiled, has_wrong_gradient
from bayes_assess.engine.translate import translate
from bayes_assess.inference import starts

KNOWN = np.arange(12.0).reshape(4, 3) - 5
GRAPHS = {
    "arithmetic": lambda x: (x[0] - 2 / x[1]) * x[2] ** 2 + x[0] ** x[1] - (-x[2]) + x[1] / x[0, 0],
    "neutral": lambda x: (x * np.array([1, 0, 2, 1]) + np.array([0, 1, 0, 3]) - 0) / 1,
    "logs": lambda x: pt.log(x) + pt.log1p(x) * pt.expm1(x) - pt.sqrt(pt.exp(x)) + pt.gammaln(x),
    "sigmoids": lambda x: pt.sigmoid(x) * pt.softplus(-x) + pt.tanh(x) + pt.erf(x) * pt.erfc(x),
    "tails": lambda x: pt.erfcx(x) + pt.erfcx(25 + x) + pt.log1mexp(-(x**2)),
    "choices": lambda x: pt.switch((x > 1) & ~(x >= 1.5) | pt.isnan(x), x**3, pt.abs(1.2 - x)),
    "signs": lambda x: pt.sign(x - 1.2) * x + pt.log(pt.exp(x)),
    "limits": lambda x: pt.clip(x, 0.8, 1.4) + pt.maximum(x[0], x[1]) * pt.minimum(x, 1),
    "reductions": lambda x: x.sum(axis=0) * x.mean() + x.max(axis=1)[0] + x.prod(axis=0),
    "moving": lambda x: pt.concatenate([x.T[::-1].ravel()[[0, 0, 5]], [2], pt.stack([x[0, 1], 3])]),
    "setting": lambda x: x[1, [0, 2]].set(x[0, :2] ** 2)[:2].inc(x[2]) * pt.ones_like(x[0]),
    "products": lambda x: (x @ KNOWN) * (KNOWN.T @ x.T) + x @ x.T + KNOWN.T @ x[0],
}


def value_and_gradient(output, inputs, point):
    value, gradient = Compiled.of(output, inputs).cost()(point.ravel())
    return -value, -gradient


@pytest.mark.parametrize("name", GRAPHS)
def test_values_and_gradients_are_pytensors(name):
    x, rng = pt.matrix(shape=(3, 4)), np.random.default_rng(1)
    example, *points = rng.uniform(0.5, 2, (4, 3, 4))
    result = GRAPHS[name](x)
    total = pt.sum(pt.tanh(result / 100))
    plain = pytensor.function([x], [result, total, pt.grad(total, x)], mode=INTERPRETED)
    found = translate([result], {x: example}).run(np.reshape(points, (3, -1)))[0]
    for point, row in zip(points, found, strict=True):
        expected = plain(point)
        np.testing.assert_allclose(row, expected[0], rtol=1e-12, atol=1e-11 * (name == "tails"))
        value, gradient = value_and_gradient(total, {x: example}, point)
        assert value == pytest.approx(expected[1], rel=1e-12)
        np.testing.assert_allclose(gradient, expected[2].ravel(), rtol=1e-7, atol=1e-12)


def test_a_branch_that_is_not_taken_does_no_harm():
    x = pt.vector(shape=(2,))
    total = pt.switch(x > 0, pt.sqrt(x), x).sum()
    value, gradient = value_and_gradient(total, {x: np.ones(2)}, np.array([4.0, -1.0]))
    assert (value, list(gradient)) == (1, [0.25, 1])


def test_what_cannot_be_run_is_refused_and_evaluated_in_numpy():
    x, draws = pt.vector(shape=(3,)), np.random.default_rng(1).normal(size=(5, 3))
    for output in (pt.cos(x), x[x.argmax()], x.astype("int64"), pt.zeros(2)[[0, 0, 1]].inc(x)):
        with pytest.raises(Unsupported):
            translate([output], {x: draws[0]})
    np.testing.assert_allclose(evaluate.evaluate([pt.cos(x)], {x: draws}, 5)[0], np.cos(draws))


def pool():
    from tests.models.test_multi_stock import STOCKS

    return ba.MultiStock(STOCKS, "f_trend")


def example(name):
    return pool() if name == "pool" else ba.read_assessment(ba.example(name)).model


@pytest.mark.parametrize("name", ["albacore", "simulated-roughy", "simulated-two-fleets", "pool"])
def test_each_family_has_the_same_density_and_gradient_without_the_tape(name):
    compiled = compiling.compile_model(example(name).build())
    words, point = compiled.sampler.user_data.copy(), starts.starting_points(compiled, 1)(1)
    value, gradient = compiled.cost()(point)
    logp, inputs = compiled.logp, list(compiled.centre)
    plain = pytensor.function(inputs, [logp, *pt.grad(logp, inputs)], mode=INTERPRETED)
    expected, *slopes = plain(*compiled.split(point).values())
    assert -value == pytest.approx(expected, abs=1e-7)
    slopes = np.concatenate([np.ravel(slope) for slope in slopes])
    np.testing.assert_allclose(-gradient, slopes, rtol=1e-6, atol=1e-7)
    assert not has_wrong_gradient(compiled.cost(), point)
    np.testing.assert_array_equal(compiled.sampler.user_data, words)  # no kernel changed its data


@pytest.mark.parametrize("name", ["albacore", "simulated-two-fleets"])
def test_the_density_is_the_one_that_pymc_derives(name):
    graph = example(name).build()
    for variable in graph.free_RVs:  # PyMC knows nothing of the sampler's own coordinates
        vars(variable.tag).pop("coordinates", None)
    compiled = compiling.compile_model(graph)
    point = starts.starting_points(compiled, 1)(1)
    values = {
        key: pt.constant(value, dtype="float64") for key, value in compiled.split(point).items()
    }
    expected = graph_replace(graph.logp(), values).eval(mode=INTERPRETED)
    assert -compiled.cost()(point)[0] == pytest.approx(expected, abs=1e-7)


def test_independent_draws_are_the_same_without_the_tape(monkeypatch):
    settings = {"seed": 1, "chains": 2, "draws": 250}
    usual = ba.fit(example("simulated-rockfish-db-sra"), **settings)
    monkeypatch.setattr(evaluate, "translate", None)
    plain = ba.fit(example("simulated-rockfish-db-sra"), tape=False, **settings)
    np.testing.assert_allclose(plain.posterior["OFL"], usual.posterior["OFL"], rtol=1e-6)


@pytest.mark.parametrize("size", [3, 500])
def test_one_wrong_slope_among_many_is_found(size):
    def cost(point, fault):
        return point @ point / 2, point * np.where(np.arange(size) == 2, fault, 1)

    point = np.linspace(1, 2, size)
    assert not has_wrong_gradient(lambda x: cost(x, 1.0), point)
    assert has_wrong_gradient(lambda x: cost(x, 1.05), point)


def test_a_cost_keeps_alive_the_code_that_it_calls():
    x = pt.vector("x", shape=(2,))
    compiled = Compiled.of(-(x**2).sum(), {x: np.zeros(2)})
    cost, owner = compiled.cost(), weakref.ref(compiled.sampler)
    del compiled
    gc.collect()
    assert owner() is not None
    assert cost(np.array([1.0, 2.0]))[0] == 5
