"""Workers that are plain threads, for work that needs no scheduler."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from bbdist.engine.plans import Task
from bbdist.errors import BBDistError, InputError

MAX_WORKERS = 1024


def thread_count(requested: int | None) -> int:
    """The requested number, or else the cores that affinity and cgroup limits leave to this process."""
    if requested is None:
        from dask.system import CPU_COUNT

        return CPU_COUNT
    if not isinstance(requested, int) or not 1 <= requested <= MAX_WORKERS:
        raise InputError(f"workers must be a whole number from 1 to {MAX_WORKERS}, not {requested!r}")
    return requested


def task_failure(error: BaseException) -> BBDistError:
    """The one message for an error that a task raised."""
    if isinstance(error, BBDistError):
        return error
    return BBDistError(f"a task failed with {type(error).__name__}: {error}")


class ThreadWorkers:
    def __init__(self, executor: ThreadPoolExecutor, count: int) -> None:
        self._executor, self._count = executor, count

    def submit(self, task: Task) -> Future[Any]:
        return self._executor.submit(task)

    def result(self, future: Future[Any]) -> Any:
        if (error := future.exception()) is not None:
            raise task_failure(error)
        return future.result()

    def threads(self) -> int:
        return self._count

    def capacity(self) -> int:
        return 2 * self._count


@contextmanager
def local_threads(requested: int | None = None) -> Iterator[ThreadWorkers]:
    count = thread_count(requested)
    with ThreadPoolExecutor(count) as executor:
        yield ThreadWorkers(executor, count)
