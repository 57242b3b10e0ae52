"""The sampler's changes of variable for catch-at-age models, against numerical Jacobians."""

from itertools import product

import numpy as np
import pytest
from scipy import optimize

from bayes_assess import priors
from bayes_assess.engine import compiling
from bayes_assess.engine.evaluate import evaluate, for_draws
from bayes_assess.inference import curvature, funnels
from tests.dynamics.test_production import assert_adjoint
from tests.small_age_model import small_model


def curved(curve, **changes):
    return small_model().replace(recruitment=curve, **changes).build()


def natural(graph, compiled, points):
    values = evaluate(
        compiling.of_values(graph, graph.free_RVs), compiled.split(points), len(points)
    )
    return dict(zip(graph.free_RVs, values, strict=True))


@pytest.mark.parametrize("curve", ["beverton-holt", "ricker"])
@pytest.mark.parametrize("initial", ["estimated", "unfished"])
def test_the_density_of_the_coordinates_is_the_models_times_the_jacobian(curve, initial):
    unused = {"initial_sd": None} if initial == "unfished" else {}
    graph = curved(curve, initial=initial, process_error=True, priors=unused)
    compiled = compiling.compile_model(graph)
    centre = np.concatenate([np.ravel(value) for value in compiled.centre.values()])
    point = centre + np.random.default_rng(1).normal(0, 0.3, centre.size)
    moves = 1e-6 * np.eye(point.size)
    values = natural(graph, compiled, np.vstack([point, point + moves, point - moves]))
    flat = np.hstack([found.reshape(len(found), -1) for found in values.values()])
    above, below = np.split(flat[1:], 2)
    plain = compiling.log_density(graph, plain=graph.free_RVs)
    given = {graph.rvs_to_values[variable]: found[:1] for variable, found in values.items()}
    expected = evaluate([plain], given, 1)[0][0] + np.linalg.slogdet((above - below) / 2e-6)[1]
    assert -compiled.cost()(point)[0] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("curve", "steepness"),
    [("beverton-holt", (0.21, 0.5, 0.999)), ("ricker", (0.21, 1, 20))],
)
def test_every_curve_that_the_prior_allows_has_coordinates(curve, steepness):
    """Some pair of coordinates gives each corner of the two priors."""
    graph = curved(
        curve, initial="estimated", priors={"R0": priors.lognormal(median=1e3, log_sd=2)}
    )
    compiled = compiling.compile_model(graph)
    centre = np.concatenate([np.ravel(value) for value in compiled.centre.values()])
    places = compiled.split(np.arange(centre.size))
    u, v = (places[graph.rvs_to_values[graph[name]]] for name in ("R0", "steepness"))
    wanted = [graph["R0"], graph["steepness"]]
    corners = for_draws(compiling.of_values(graph, wanted), compiled.centre)

    def gap(coordinates, corner):
        point = centre.copy()
        point[u], point[v] = coordinates
        return np.log(np.ravel(corners(list(compiled.split(point[None]).values())))) - corner

    for corner in np.log(list(product(1e3 * np.exp([-3, 0, 3]), steepness))):
        found = optimize.least_squares(gap, centre[[u, v]], args=(corner,))
        assert abs(found.fun).max() < 1e-4


def test_rescaling_straightens_a_funnel_along_hidden_axes():
    """Ten rotated states have the SD exp(θ), and ten others an SD of 1."""
    rng = np.random.default_rng(1)
    turn, is_scale = np.linalg.qr(rng.normal(size=(20, 20)))[0], np.arange(21) == 20

    def cost(point):
        s, theta = turn @ point[:20], point[20]
        precision = np.repeat([np.exp(-2 * theta), 1], 10)
        narrow = (precision * s**2)[:10].sum()
        value = 0.5 * precision @ s**2 + 10 * theta + 2 * theta**2
        return value, np.append(turn.T @ (precision * s), 10 - narrow + 4 * theta)

    def draws(size, spread):
        theta = rng.normal(0, spread, (size, 1))
        s = rng.normal(size=(size, 20)) * np.exp(theta * (np.arange(20) < 10))
        return np.hstack([s @ turn, theta])

    linear = curvature.Whitening.at(cost, draws(300, 0.1), 300)
    change, points = funnels.Rescaling.of(linear, cost, is_scale), draws(4000, 0.5)
    z = change.whitened(points)
    np.testing.assert_allclose(change.restored(z), points, atol=1e-9)
    size = np.log((z[:, :20] ** 2).sum(axis=1))
    assert abs(np.corrcoef(size, points[:, 20])[0, 1]) < 0.3
    assert np.corrcoef(np.log((points[:, :20] ** 2).sum(axis=1)), points[:, 20])[0, 1] > 0.75
    variable = funnels.pt.vector(shape=(21,))
    found, log_jacobian = evaluate(change.graph(variable), {variable: z[:2]}, 2)
    np.testing.assert_allclose(found, points[:2], atol=1e-9)
    moves = 1e-6 * np.eye(21)
    volumes = [
        np.linalg.slogdet(change.restored(at + moves) - change.restored(at - moves))[1]
        for at in z[:2]
    ]
    assert np.diff(log_jacobian) == pytest.approx(np.diff(volumes), abs=1e-5)
    packed = funnels._packed(rng.normal(size=(3, 5)))
    assert_adjoint(funnels.times, funnels.times_adjoint, (rng.normal(size=5), packed, np.zeros(3)))
