"""The workers of a dask cluster."""

import asyncio
import time
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from distributed import Client, KilledWorker

from bbdist.cluster.guard import Answer, make_guard, pack, require_visible, unpack, with_store
from bbdist.cluster.threads import task_failure
from bbdist.engine.plans import Task, WorkerLost
from bbdist.errors import BBDistError
from bbdist.store.store import Store

_RECOUNT_SECONDS = 1.0
_CHECK_SECONDS = 15.0
_LOST = (
    "the connection to the scheduler was lost. The finished chunks are kept: "
    "`bbdist resume` continues the run, on any cluster."
)


class DaskWorkers:
    """It never waits for the scheduler, which may be dead: all requests run on the client's own event loop."""

    def __init__(
        self, client: Client, store: Store, record_name: str | None, expected_threads: int = 0
    ) -> None:
        self._client = client
        self._guard = make_guard()
        self._with_store = partial(with_store, store, record_name)
        self._expected_threads = expected_threads
        with scheduler_contact(client):
            self._threads = sum(client.nthreads().values())
        self._next_recount = time.monotonic() + _RECOUNT_SECONDS

    def submit(self, task: Task) -> Future[Any]:
        return self._start(self._run, pack(partial(self._with_store, task)))

    def result(self, future: Future[Any]) -> Any:
        try:
            return unpack(future.result())
        except Exception as error:
            require_contact(self._client)
            if isinstance(error, KilledWorker | CancelledError):
                raise WorkerLost from None
            raise task_failure(error) from error

    def threads(self) -> int:
        if time.monotonic() >= self._next_recount:
            self._next_recount = time.monotonic() + _RECOUNT_SECONDS
            self._start(self._count_threads)
        return self._threads

    def capacity(self) -> int:
        # Two tasks a thread hide the round trip to the driver.
        return 2 * max(self.threads(), self._expected_threads) + 2

    def _start(self, request: Callable[..., Coroutine[Any, Any, Any]], *arguments: object) -> Future[Any]:
        require_contact(self._client)
        return asyncio.run_coroutine_threadsafe(request(*arguments), self._client.loop.asyncio_loop)  # type: ignore[union-attr]

    async def _run(self, packed: bytes) -> Answer:
        # Impure, or a chunk that must be computed again would be answered from the scheduler's memory.
        future = self._client.submit(self._guard, packed, pure=False)
        try:
            return await future
        finally:
            future.release()

    async def _count_threads(self) -> None:
        with suppress(Exception):  # A lost scheduler shows in the client's status.
            self._threads = sum((await self._client.nthreads()).values())


def require_contact(client: Client) -> None:
    if client.status != "running":
        raise BBDistError(_LOST)


@contextmanager
def scheduler_contact(client: Client) -> Iterator[None]:
    require_contact(client)
    try:
        yield
    except OSError as error:
        raise BBDistError(_LOST) from error
    except Exception:
        require_contact(client)
        raise


def check_release(client: Client) -> None:
    """Refuse a cluster with a worker that lacks our release. The guard around any task tells."""
    _check_workers(client, _do_nothing)


def check_visibility(client: Client, store: Store, record_name: str) -> None:
    """Refuse a cluster with a worker that does not see the store."""
    _check_workers(client, partial(require_visible, store, record_name))


def _do_nothing() -> None:
    pass


def _check_workers(client: Client, task: Task) -> None:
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
