import itertools
import os

import pytest

from bayes_assess.errors import InputError
from bayes_assess.parallel import Failure, map_tasks, run_tasks
from tests.clusters import local_cluster


def troubled(folder):
    """Return a function, sent by value, whose tasks fail in every way that they can."""

    def square(number):
        if number == 1:
            raise InputError("one is refused")
        if number == 2:
            raise ZeroDivisionError("two")
        if number == 3 and not (folder / "died").exists():
            (folder / "died").touch()
            os._exit(1)
        if number == 4:
            os._exit(1)
        return number**2

    return square


def test_failures_and_dead_workers_cost_no_other_task_its_result(tmp_path):
    results = map_tasks(troubled(tmp_path), range(7), workers=2)
    assert [results[i] for i in (0, 3, 5, 6)] == [0, 9, 25, 36]
    assert results[1] == Failure("one is refused", bad_input=True)
    assert results[2].message == "ZeroDivisionError: two"
    assert "died repeatedly" in results[4].message
    assert map_tasks(troubled(tmp_path), [0, 1, 5], workers=1) == [0, results[1], 25]


def test_a_dask_worker_that_dies_loses_nothing(tmp_path):
    with local_cluster() as client:
        results = map_tasks(troubled(tmp_path), [0, 1, 3, 5], client=client.scheduler.address)
    assert (tmp_path / "died").exists()
    assert results == [0, Failure("one is refused", bad_input=True), 9, 25]


def test_tasks_are_taken_as_needed_and_workers_are_replaced(monkeypatch):
    monkeypatch.setattr("bayes_assess.parallel.TASKS_PER_WORKER", 2)
    endless = itertools.count()
    running = run_tasks(lambda _: os.getpid(), endless, workers=2)
    processes = {process for _, process in itertools.islice(running, 6)}
    running.close()
    assert len(processes) >= 3
    assert next(endless) <= 8


def test_a_wrong_client_or_count_is_refused():
    with pytest.raises(InputError, match="Dask client"):
        map_tasks(abs, [1], client=3)
    with pytest.raises(InputError, match="workers must be at least 1"):
        map_tasks(abs, [1], workers=0)
