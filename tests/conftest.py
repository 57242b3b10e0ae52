import gc
import os

import pytest
from hypothesis import settings

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.setdefault("MPLBACKEND", "Agg")
# Graphs, figures and compilers make many objects that live long, and scanning them is slow.
gc.set_threshold(200_000, 20, 20)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--rows", help="the file in which `make validate` expects the results")


@pytest.fixture(scope="session")
def albacore():
    """The shipped example's model."""
    import bayes_assess as ba

    return ba.read_assessment(ba.example("albacore")).model


@pytest.fixture(scope="session")
def albacore_fit(albacore):
    import bayes_assess as ba

    return ba.fit(albacore, seed=1)


@pytest.fixture(scope="session")
def unconverged_fit(albacore):
    import bayes_assess as ba

    with pytest.warns(ba.ConvergenceWarning):
        return ba.fit(albacore, seed=1, draws=30, tune=50, chains=2)
