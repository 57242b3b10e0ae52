import subprocess

import pytest

import bayes_assess as ba
from bayes_assess.dynamics.production import particles
from bayes_assess.engine import machine
from bayes_assess.inference import head_start as module


@pytest.fixture(autouse=True)
def first_run(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(module, "available_cores", lambda: 2)


@pytest.mark.slow
def test_it_stores_what_a_fit_uses_and_starts_only_once(albacore, monkeypatch):
    with module.head_start() as other:
        assert other.wait() == 0
    with module.head_start() as again:
        assert again is None
    with monkeypatch.context() as usual:
        usual.delenv("NUMBA_CACHE_DIR")
        with pytest.warns(ba.ConvergenceWarning):
            ba.fit(albacore, seed=1, draws=30, tune=50, chains=2, cores=1)
    for kernel in (machine.run, particles.draw):
        assert any(kernel._cache.load_overload(one, kernel.targetctx) for one in kernel.signatures)


def test_an_error_stops_the_second_process_and_is_not_hidden():
    with pytest.raises(FileNotFoundError), module.head_start() as other:
        raise FileNotFoundError
    assert other.returncode not in (None, 0)


def test_a_process_that_cannot_start_only_costs_time(monkeypatch):
    def refuse(*arguments, **keywords):
        raise PermissionError

    monkeypatch.setattr(subprocess, "Popen", refuse)
    with module.head_start() as other:
        assert other is None
