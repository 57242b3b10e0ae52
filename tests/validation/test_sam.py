"""Our marginal likelihood at SAM's own estimates, against the one that SAM stored."""

import numpy as np
import pandas as pd
import pytest

import bayes_assess as ba
from bayes_assess.engine.compiling import compile_model
from bayes_assess.inference.curvature import hessian
from tests.validation import age_cases

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")
#: The SD of our prior on the first recruits, which SAM does not have.
FIRST_SD = 3.0


@pytest.mark.parametrize(
    ("name", "stored"), [("North Sea cod", 145.517), ("North Sea herring", 580.0)]
)
def test_laplaces_approximation_is_sams(reference, name, stored):
    folder = reference / age_cases.FOLDERS[name]
    model = ba.CatchAtAge(ba.read_lowestoft(folder, sam_config="model.cfg"))
    sam = pd.read_csv(folder / "sam_parameters.csv").groupby("parameter")["natural_scale"].agg(list)
    ours = {"survey_q": "logFpar", "F_sd": "logSdLogFsta", "numbers_sd": "logSdLogObs"}
    ours |= {"F_correlation": "itrans_rho", "catch_multiplier": "logScale"}
    fixed = {
        key: dict(zip((p.member for p in model.named(key)), sam[theirs], strict=True))
        for key, theirs in ours.items()
        if theirs in sam
    }
    fixed |= dict(zip(("recruitment_sd", "process_sd"), sam["logSdLogN"], strict=True))
    graph = model.replace(priors=fixed).build()

    # SAM's first states have no prior, so ours are taken out. No other constant differs.
    labels = graph.coords["log_F_states_0_of"]
    is_later = [not label.startswith(str(model.stock.years[0])) for label in labels]
    compiled = compile_model(graph, {"initial_deviation": 0, "log_F_states_0": is_later})
    point = np.concatenate([np.ravel(value) for value in compiled.centre.values()])
    places = {key.name: at for key, at in compiled.split(np.arange(point.size)).items()}
    first, whole = places["recruitment_walk_scaled__"][0], compiled.cost()

    def cost(x):
        value, gradient = whole(x)
        gradient[first] -= x[first] / FIRST_SD**2
        return value - (x[first] / FIRST_SD) ** 2 / 2 - np.log(
            FIRST_SD * np.sqrt(2 * np.pi)
        ), gradient

    for damping in [100.0, 30, 10, 3, 1, 0.1, *[0] * 6]:
        curvature = hessian(cost, point[None], np.arange(point.size))
        step = np.linalg.solve(curvature + damping * np.eye(point.size), cost(point)[1])
        while not cost(point - step)[0] <= cost(point)[0] + 1e-6:
            step /= 2
        point = point - step
    assert abs(cost(point)[1]).max() < 1e-3
    marginal = cost(point)[0] + np.linalg.slogdet(curvature / (2 * np.pi))[1] / 2
    assert marginal == pytest.approx(stored, abs=0.1)
