"""Workers that are plain threads, for work that needs no scheduler."""

import os
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from bbdist.engine.events import Tick
from bbdist.engine.plans import Task
from bbdist.errors import BBDistError, InputError
from bbdist.store.runs import DEFAULT_PATIENCE_SECONDS

MAX_WORKERS = 1024


def thread_count(requested: int | None) -> int:
    """The requested number, or else the cores that affinity, cgroup limits and a batch job leave to this process."""
    if requested is None:
        from dask.system import CPU_COUNT

        in_pbs = os.environ.get("NCPUS", "") if "PBS_JOBID" in os.environ else ""
        granted = os.environ.get("SLURM_CPUS_PER_TASK", in_pbs)  # Not every site enforces it.
        return min(CPU_COUNT, int(granted)) if granted.isdecimal() and int(granted) else CPU_COUNT
    if not isinstance(requested, int) or not 1 <= requested <= MAX_WORKERS:
        raise InputError(f"workers must be a whole number from 1 to {MAX_WORKERS}, not {requested!r}")
    return requested


def task_failure(error: BaseException) -> BBDistError:
    """The one message for an error that a task raised."""
    if isinstance(error, BBDistError):
        return error
    return BBDistError(f"a task failed with {type(error).__name__}: {error}")


class ThreadWorkers:
    def __init__(self, executor: ThreadPoolExecutor, count: int, patience: float) -> None:
        self._executor, self._count, self.patience = executor, count, patience

    def submit(self, task: Task) -> Future[Any]:
        return self._executor.submit(task)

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


@contextmanager
def local_threads(
    requested: int | None = None, patience: float = DEFAULT_PATIENCE_SECONDS
) -> Iterator[ThreadWorkers]:
    count = thread_count(requested)
    with ThreadPoolExecutor(count) as executor:
        yield ThreadWorkers(executor, count, patience)
