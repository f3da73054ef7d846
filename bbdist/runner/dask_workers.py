"""The workers of a dask cluster."""

import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from distributed import Client, KilledWorker

from bbdist.errors import BBDistError
from bbdist.runner.guard import make_guard, pack, unpack, with_store
from bbdist.runner.pool import Task, WorkerLost
from bbdist.runner.threads import task_failure
from bbdist.store.store import Store

_CENSUS_SECONDS = 1.0
_CHECK_SECONDS = 15.0


class DaskWorkers:
    def __init__(
        self, client: Client, store: Store, record_name: str | None, expected_threads: int = 0
    ) -> None:
        self._client = client
        # Impure, or a chunk that must be computed again would be answered from the scheduler's memory.
        self._executor = client.get_executor(pure=False)
        self._guard = make_guard()
        self._with_store = partial(with_store, store, record_name)
        self._expected_threads = expected_threads
        self._threads, self._next_census = 0, 0.0

    def submit(self, task: Task) -> Future[Any]:
        with scheduler_contact(self._client):
            return self._executor.submit(self._guard, pack(partial(self._with_store, task)))

    def result(self, future: Future[Any]) -> Any:
        try:
            return unpack(future.result())
        except (KilledWorker, CancelledError):
            with scheduler_contact(self._client):
                pass
            raise WorkerLost from None
        except Exception as error:
            raise task_failure(error) from error

    def threads(self) -> int:
        if time.monotonic() >= self._next_census:
            with scheduler_contact(self._client):
                self._threads = sum(self._client.nthreads().values())
            self._next_census = time.monotonic() + _CENSUS_SECONDS
        return self._threads

    def capacity(self) -> int:
        # Two tasks a thread hide the round trip to the driver.
        return 2 * max(self.threads(), self._expected_threads) + 2


@contextmanager
def scheduler_contact(client: Client) -> Iterator[None]:
    lost = BBDistError(
        "the connection to the scheduler was lost. The finished chunks are kept: "
        "`bbdist resume` continues the run, on any cluster."
    )
    if client.status != "running":
        raise lost
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError) or client.status != "running":
            raise lost from error
        raise


def check_workers(client: Client, task: Task) -> None:
    """Run a check on each worker that is there. One that is frozen or dying is left to the guard of its tasks."""

    async def ask_all() -> dict[str, Any]:
        return await client.run(make_guard(), pack(task), on_error="return")

    answers = {}
    with scheduler_contact(client), suppress(TimeoutError):
        answers = client.sync(ask_all, callback_timeout=_CHECK_SECONDS)
    for address, answer in answers.items():
        try:
            if isinstance(answer, BBDistError):
                raise answer
            if not isinstance(answer, Exception):
                unpack(answer)
        except BBDistError as error:
            raise BBDistError(str(error).replace("a worker", f"the worker {address}", 1)) from None
