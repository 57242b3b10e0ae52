"""Running many independent tasks: in this process, on local cores, or on a Dask cluster.

A task carries its own seed, so its result does not depend on where or when it runs.
"""

import os
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any
from uuid import uuid4

from bayes_assess.errors import InputError, whole_number

#: Compiled models are never unloaded, so a local worker is replaced after this many tasks.
TASKS_PER_WORKER = 50
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
# PyTensor's flags and Matplotlib's style are global, so a Dask worker's threads take turns.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a task that raised an error, or whose worker kept dying."""

    message: str
    bad_input: bool = False
    traceback: str = ""


_DIED = Failure("Its worker process died repeatedly, perhaps for lack of memory.")


def available_cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_tasks(
    function: Callable[[Any], Any],
    tasks: Iterable[Any],
    *,
    workers: int | None = None,
    client: Any = None,
) -> Iterator[tuple[int, Any]]:
    """Yield each task's position and `function(task)`, or a `Failure`, as it finishes.

    `workers` is the number of local processes: all cores by default, and 1 for this process.
    `client` is a Dask client or a scheduler's address. Tasks are taken from `tasks` only as workers
    come free, and nothing is kept, so memory does not grow with their number.
    """
    numbered = enumerate(tasks)
    if client is not None:
        with connected(client) as cluster:
            yield from _on_dask(function, numbered, cluster)
        return
    workers = available_cores() if workers is None else workers
    if (workers := whole_number("workers", workers, at_least=1, at_most=1024)) > 1:
        yield from _on_cores(function, numbered, workers)
    else:
        yield from ((position, guarded(function, task)) for position, task in numbered)


def map_tasks(
    function: Callable[[Any], Any],
    tasks: Iterable[Any],
    *,
    workers: int | None = None,
    client: Any = None,
) -> list[Any]:
    """As `run_tasks`, but return all the results in the order of the tasks."""
    results = dict(run_tasks(function, tasks, workers=workers, client=client))
    return [results[position] for position in range(len(results))]


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """Yield a Dask client, connecting for the length of the block if given an address."""
    if not isinstance(client, str):
        if not hasattr(client, "scheduler_info"):
            raise InputError(f"client must be a Dask client or an address, not {client!r}.")
        yield client
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask: pip install "bayes-assess[dask]".') from None
    try:
        opened = Client(client, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at '{client}': {error}") from None
    with opened:
        yield opened


def guarded(function: Callable[[Any], Any], task: Any) -> Any:
    """Return `function(task)`, or else the `Failure` that stands for its error."""
    try:
        return function(task)
    except InputError as error:
        return Failure(str(error), bad_input=True)
    except Exception as error:  # one task's fault must not cost the others their results
        return Failure(f"{type(error).__name__}: {error}", traceback=traceback.format_exc())


class _Worker:
    """One process with one task at a time, so that a crash can be laid at that task's door."""

    def __init__(self) -> None:
        self._executor: Any = None
        self._used = 0

    def submit(self, function: Callable[[Any], Any], task: Any) -> Any:
        # Unlike multiprocessing, loky needs no __main__ guard and can send a notebook's functions.
        from joblib.externals.loky import ProcessPoolExecutor

        if self._used >= TASKS_PER_WORKER:
            self.stop(kill=False)
        self._executor = self._executor or ProcessPoolExecutor(1, env=_ONE_THREAD)
        self._used += 1
        return self._executor.submit(guarded, function, task)

    def stop(self, kill: bool) -> None:
        if self._executor is not None:
            self._executor.shutdown(wait=True, kill_workers=kill)
        self._executor, self._used = None, 0


def _on_cores(
    function: Callable[[Any], Any], numbered: Iterator[tuple[int, Any]], count: int
) -> Iterator[tuple[int, Any]]:
    workers = [_Worker() for _ in range(count)]
    running: dict[Any, tuple[_Worker, int, Any, bool]] = {}

    def feed(worker: _Worker) -> None:
        for position, task in islice(numbered, 1):
            running[worker.submit(function, task)] = (worker, position, task, False)

    try:
        for worker in workers:
            feed(worker)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                worker, position, task, retried = running.pop(future)
                try:
                    result = future.result()
                except BrokenExecutor:
                    worker.stop(kill=True)
                    if not retried:
                        running[worker.submit(function, task)] = (worker, position, task, True)
                        continue
                    result = _DIED
                feed(worker)
                yield position, result
    finally:
        for worker in workers:
            worker.stop(kill=bool(running))


def _on_dask(
    function: Callable[[Any], Any], numbered: Iterator[tuple[int, Any]], client: Any
) -> Iterator[tuple[int, Any]]:
    """Dask itself runs a task again if its worker dies."""
    from distributed import KilledWorker, as_completed

    running: dict[Any, int] = {}
    finished = as_completed(loop=client.loop)
    try:
        while True:
            room = 2 * max(1, len(client.nthreads())) - len(running)
            for position, task in islice(numbered, max(0, room)):
                future = client.submit(_Call(function, task), key=f"bayes-assess-{uuid4()}")
                running[future] = position
                finished.add(future)
            if not running:
                return
            future = next(finished)
            try:
                result = future.result()
            except KilledWorker:
                result = _DIED
            position = running.pop(future)
            future.release()
            yield position, result
    finally:
        if running and client.status == "running":
            client.cancel(list(running))


@dataclass(frozen=True, eq=False)
class _Call:
    """Hides a task from Dask, which would otherwise search it for keys and rebuild its parts."""

    function: Callable[[Any], Any]
    task: Any

    def __call__(self) -> Any:
        with _ONE_AT_A_TIME:
            return guarded(self.function, self.task)
