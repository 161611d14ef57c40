"""Running independent tasks in this process, in local processes, or on a given executor."""

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from types import TracebackType
from typing import Any, Self, TypeVar

from threadpoolctl import threadpool_limits

from pyb3.errors import ExecutorError, InputError, Pyb3Error
from pyb3.files.paths import explained_faults
from pyb3.machine import available_cores, usable_workers, wait_for_end_of_parent

Key = TypeVar("Key", bound=Hashable)
Task = TypeVar("Task")
Result = TypeVar("Result")

_SECONDS_BETWEEN_CHECKS = 2


def _call(function: Callable[[Task], Result], task: Task) -> Result:
    # Threaded BLAS sums in another order, which would tie results to the number of cores.
    with threadpool_limits(limits=1):
        return function(task)


def _follow_parent(parent: int, scratch: str) -> None:
    """Leave Ctrl-C to the parent, and end when the parent is killed.

    Workers are stopped by a kill, so their temporary files go where the parent can remove them.
    """

    def watch() -> None:
        wait_for_end_of_parent(parent)
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)

    from loky import process_executor

    process_executor._USE_PSUTIL = False  # it would take a large model for a leak, and warn of it
    tempfile.tempdir = scratch
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class Workers:
    """Where tasks run. Tasks must be pure functions of their argument: they may be run again.

    With one worker, or one task, the work is done in this process. Local processes start at
    first need and are stopped on leaving the `with` block; a given executor is left running.
    """

    def __init__(self, count: int | None = None, executor: Executor | None = None) -> None:
        if count is not None and count < 1:
            raise InputError(f"workers must be at least 1, not {count}.")
        self.count = usable_workers(int(count or 0)) or available_cores()
        self._given = executor
        self._pool: Any = None
        self._scratch = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.stop()

    def run(
        self, function: Callable[[Task], Result], tasks: Mapping[Key, Task]
    ) -> Iterator[tuple[Key, Result | Pyb3Error]]:
        """Yield each task's key with its result, or with its `Pyb3Error`, as it finishes."""
        if self._given is None and (self.count == 1 or len(tasks) <= 1):
            for key, task in tasks.items():
                try:
                    yield key, _call(function, task)
                except Pyb3Error as error:
                    yield key, error
            return
        lost = []
        for key, outcome in self._submit(function, tasks):
            if isinstance(outcome, _WorkerDied) and self._given is None:
                lost.append(key)
            else:
                yield key, outcome
        if lost:
            yield from self._run_again(function, {key: tasks[key] for key in lost})

    def all(
        self, function: Callable[[Task], Result], tasks: Mapping[Key, Task]
    ) -> dict[Key, Result]:
        """Every result, in the order of `tasks`. The first failure is raised."""
        results = {}
        for key, outcome in self.run(function, tasks):
            if isinstance(outcome, Pyb3Error):
                raise outcome
            results[key] = outcome
        return {key: results[key] for key in tasks}

    def _run_again(
        self, function: Callable[[Task], Result], tasks: Mapping[Key, Task]
    ) -> Iterator[tuple[Key, Result | Pyb3Error]]:
        """One dead worker takes down its whole pool: try those that were running singly."""
        self.stop()
        keys = list(tasks)
        suspects = self.count + 1
        for key in keys[:suspects]:
            for _, outcome in self._submit(function, {key: tasks[key]}):
                if isinstance(outcome, _WorkerDied):
                    self.stop()
                yield key, outcome
        rest = {key: tasks[key] for key in keys[suspects:]}
        if len(rest) == 1:
            yield from self._run_again(function, rest)
        else:
            yield from self.run(function, rest)

    def _submit(
        self, function: Callable[[Task], Result], tasks: Mapping[Key, Task]
    ) -> Iterator[tuple[Key, Result | Pyb3Error]]:
        executor = self._given or self._started_pool()
        futures: dict[Future[Result], Key] = {}
        died = set(tasks)
        try:
            try:
                for key, task in tasks.items():
                    futures[executor.submit(_call, function, task)] = key
            except BrokenExecutor:
                pass
            except Exception as error:  # Dask's is of no narrower class
                if self._given is None:
                    raise
                raise ExecutorError(f"The cluster takes no more work: {error}") from error
            for future in _as_completed(set(futures), executor):
                key = futures.pop(future)
                failure = future.exception()
                # Dask's KilledWorker is matched by name because Dask is optional.
                if isinstance(failure, BrokenExecutor) or type(failure).__name__ == "KilledWorker":
                    continue
                died.remove(key)
                yield key, failure if isinstance(failure, Pyb3Error) else future.result()
        finally:
            for future in futures:
                future.cancel()
        for key in tasks:
            if key in died:
                yield key, _WorkerDied("a worker process died: it crashed or ran out of memory.")

    def _started_pool(self) -> Executor:
        if self._pool is None:
            # Unlike multiprocessing's spawn, loky does not run the user's script again.
            from loky import ProcessPoolExecutor

            with explained_faults("The folder for temporary files"):
                self._scratch = tempfile.mkdtemp(prefix="pyb3-")
            self._pool = ProcessPoolExecutor(
                self.count,
                initializer=_follow_parent,
                initargs=(os.getpid(), self._scratch),
                env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            )
        return self._pool

    def stop(self) -> None:
        """End the local processes, and free their memory. Further work starts new ones."""
        if self._pool is not None:
            self._pool.shutdown(wait=True, kill_workers=True)
            self._pool = None
            shutil.rmtree(self._scratch, ignore_errors=True)


def _as_completed(pending: set[Future[Result]], executor: Executor) -> Iterator[Future[Result]]:
    """When a Dask scheduler dies, its client cancels some futures and forgets the others."""
    client = getattr(executor, "_client", None)
    while pending:
        done, pending = wait(pending, _SECONDS_BETWEEN_CHECKS, FIRST_COMPLETED)
        lost = {future for future in done if _was_cut_off(future)}
        yield from done - lost
        if lost or (not done and getattr(client, "status", None) == "closed"):
            raise ExecutorError(
                "The cluster stopped before the work was done: its scheduler died, or is out of"
                " reach."
            )


def _was_cut_off(future: Future[Result]) -> bool:
    names = ("CancelledError", "FutureCancelledError", "CommClosedError")
    return future.cancelled() or type(future.exception()).__name__ in names


class _WorkerDied(Pyb3Error):
    pass
