"""The executor of a run on this machine: plain threads.

Kernels release the GIL, and a user's code runs in child processes, so threads use all cores.
"""

import queue
import threading
import time
from concurrent.futures import Future
from typing import Any, Self

from bbdist.errors import BBDistError, error_text
from bbdist.pipeline.engine.plans import Task, is_abandoned
from bbdist.pipeline.runs.events import Tick
from bbdist.pipeline.runs.records import Place, RunRecord

_PARTING_SECONDS = 2.0
"""How long the tasks under way may delay an error or Ctrl-C. A kernel cannot be interrupted, and may take minutes."""


class ThreadExecutor:
    """A pool of threads. Unlike the standard library's, it keeps no program from ending."""

    def __init__(self, count: int, patience: float) -> None:
        self._count, self.patience = count, patience
        self._tasks: queue.SimpleQueue[tuple[Task, Future[Any]] | None] = queue.SimpleQueue()
        self._is_closed = threading.Event()
        self._threads: list[threading.Thread] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        deadline = time.monotonic() + _PARTING_SECONDS
        self._is_closed.set()
        self._tasks.put(None)
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))

    def place(self) -> Place:
        return Place()

    def enlist(self, record: RunRecord) -> None:
        """Do nothing: threads see the store as the driver does."""

    def submit(self, task: Task) -> Future[Any]:
        if len(self._threads) < self._count:
            self._threads.append(threading.Thread(target=self._work, name="bbdist-worker", daemon=True))
            self._threads[-1].start()
        self._tasks.put((task, future := Future[Any]()))
        return future

    def result(self, future: Future[Any]) -> Any:
        if (error := future.exception()) is not None:
            raise task_failure(error)
        return future.result()

    def look(self) -> Tick:
        return Tick(workers=1, threads=self._count)

    def expected_threads(self) -> int:
        return self._count

    def capacity(self) -> int:
        return 2 * self._count

    def _work(self) -> None:
        is_abandoned.set(self._is_closed.is_set)
        for task, future in iter(self._tasks.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(task())
                except BaseException as error:
                    future.set_exception(error)
        self._tasks.put(None)  # For the next thread.


def task_failure(error: BaseException) -> BBDistError:
    """Return the error to show for one that a task raised."""
    return error if isinstance(error, BBDistError) else BBDistError(f"a task failed with {error_text(error)}")
