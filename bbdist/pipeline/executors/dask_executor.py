"""Running tasks on a dask cluster."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, InvalidStateError
from contextlib import suppress
from functools import partial
from operator import methodcaller
from typing import Any

import distributed
from distributed import KilledWorker
from distributed.comm import CommClosedError

from bbdist.errors import BBDistError
from bbdist.pipeline.engine.plans import Task, WorkerLost
from bbdist.pipeline.executors.connection import Connection
from bbdist.pipeline.executors.contact import ANSWER_SECONDS, SchedulerLost, check_store, scheduler_contact
from bbdist.pipeline.executors.guard import Answer, guarded, unpack, with_store
from bbdist.pipeline.executors.register import register
from bbdist.pipeline.executors.threads import task_failure
from bbdist.pipeline.runs.events import Tick
from bbdist.pipeline.runs.reachability import is_listening
from bbdist.pipeline.runs.records import Place, RunRecord
from bbdist.pipeline.store.outages import gave_up
from bbdist.pipeline.store.store import Store

_RECOUNT_SECONDS = 1.0
_REFUSED_SECONDS = 5.0
_MOST_WAITING_TASKS = 200
_CALL = methodcaller("__call__")
_SIGNS_OF_LOSS = (asyncio.CancelledError, CancelledError, KilledWorker, CommClosedError)
NO_WORKERS = "The cluster has no workers: waiting for one to join."


class DaskExecutor:
    """The executor on a dask cluster. It never waits for the scheduler, which may be dead: all requests run on the
    client's own event loop."""

    def __init__(self, connection: Connection, store: Store) -> None:
        client = self._client = connection.client
        self._connection, self._store, self.patience = connection, store, connection.patience
        self._record_name: str | None = None
        self._loop: asyncio.AbstractEventLoop = client.loop.asyncio_loop  # type: ignore[union-attr]
        self._address = client.scheduler.address if client.scheduler else None
        with scheduler_contact(client):
            self._count(client.nthreads())
        self._recount: Future[None] | None = None
        self._next_recount = time.monotonic() + _RECOUNT_SECONDS
        self._last_seen = {"scheduler": time.monotonic(), "listener": time.monotonic()}
        self._lock = threading.Lock()
        self._unsent: list[tuple[Callable[[], Answer], Future[Any]]] = []
        self._relays: set[asyncio.Task[None]] = set()

    def place(self) -> Place:
        return self._connection.place()

    def enlist(self, record: RunRecord) -> None:
        self._record_name = record.name
        if record.place.kind == "scheduler":
            check_store(self._client, self._store, record.name)
            register(self._client, self._store, record)

    def submit(self, task: Task) -> Future[Any]:
        call, future = guarded(partial(with_store, self._store, self._record_name, task)), Future[Any]()
        with self._lock:
            self._unsent.append((call, future))
            if len(self._unsent) == 1:
                self._require_open_client()
                asyncio.run_coroutine_threadsafe(self._send(), self._loop)
        return future

    def result(self, future: Future[Any]) -> Any:
        try:
            return unpack(future.result())
        except WorkerLost:
            raise
        except Exception as error:
            if self._client.status != "running":
                raise WorkerLost from None
            raise task_failure(error) from error

    def look(self) -> Tick:
        now = time.monotonic()
        if self._client.status != "running":
            return Tick(workers=0, threads=0, holdup=self._wait_for_the_scheduler(now))
        self._last_seen["scheduler"] = self._last_seen["listener"] = now
        if now >= self._next_recount and (self._recount is None or self._recount.done()):
            self._next_recount = now + _RECOUNT_SECONDS
            self._recount = asyncio.run_coroutine_threadsafe(self._count_again(), self._loop)
        holdup = self._connection.overseer(self._workers)
        if self._workers:
            self._last_seen["worker"] = now
        elif not holdup:
            holdup = NO_WORKERS
            # Before the first worker there is no fault to speak of: a queue may take days.
            if now > self._last_seen.get("worker", now) + self.patience:
                raise BBDistError("the cluster has lost all its workers. " + gave_up(self.patience))
        return Tick(workers=self._workers, threads=self._threads, holdup=holdup)

    def expected_threads(self) -> int:
        return max(self._threads, self._connection.expected_threads)

    def capacity(self) -> int:
        # Tasks that wait hide the round trip to the driver. Too many of them would be sized too early.
        threads = self.expected_threads()
        return threads + min(threads, _MOST_WAITING_TASKS) + 2

    def _wait_for_the_scheduler(self, now: float) -> str:
        """Say that the client is connecting again. A network may come back; a scheduler that refuses is gone."""
        self._require_open_client()
        if "worker" in self._last_seen:
            self._last_seen["worker"] = now
        if now >= self._next_recount:
            self._next_recount = now + _RECOUNT_SECONDS
            if is_listening(self._address) is not False:
                self._last_seen["listener"] = now
        if now > self._last_seen["listener"] + min(_REFUSED_SECONDS, self.patience):
            raise self._lost(SchedulerLost())
        if now > self._last_seen["scheduler"] + self.patience:
            raise self._lost(SchedulerLost(gave_up(self.patience)))
        return f"The scheduler at {self._address} does not answer: waiting for it."

    def _require_open_client(self) -> None:
        if self._client.status not in ("running", "connecting"):
            raise self._lost(SchedulerLost())

    def _lost(self, error: SchedulerLost) -> BBDistError:
        """Return the error that ends a run which has lost its scheduler."""
        return error

    async def _send(self) -> None:
        """Send all tasks that have gathered as one graph, as most of a scheduler's cost is by the graph."""
        while self._client.status == "connecting":
            await asyncio.sleep(0.1)
        with self._lock:
            unsent, self._unsent = self._unsent, []
        unsent = [(call, future) for call, future in unsent if not future.cancelled()]
        try:
            # Impure, or a chunk that must be computed again would be answered from the scheduler's memory.
            remotes = self._client.map(_CALL, [call for call, _ in unsent], key="bbdist", pure=False)
        except Exception as error:
            for _, future in unsent:
                with suppress(InvalidStateError):
                    future.set_exception(error)
            return
        for remote, (_, future) in zip(remotes, unsent, strict=True):
            relay = self._loop.create_task(_relay(remote, future))
            self._relays.add(relay)
            relay.add_done_callback(self._relays.discard)
            future.add_done_callback(partial(self._withdraw, relay))

    def _withdraw(self, relay: asyncio.Task[None], future: Future[Any]) -> None:
        if future.cancelled():
            with suppress(RuntimeError):  # The loop may be closed.
                self._loop.call_soon_threadsafe(relay.cancel)

    async def _count_again(self) -> None:
        with suppress(Exception):  # A lost scheduler shows in the client's status.
            self._count(await asyncio.wait_for(self._client.nthreads(), ANSWER_SECONDS))

    def _count(self, threads: dict[str, int]) -> None:
        self._workers, self._threads = len(threads), sum(threads.values())


async def _relay(remote: "distributed.Future[Answer]", future: Future[Any]) -> None:
    try:
        with suppress(InvalidStateError):  # It has been cancelled.
            try:
                answer = await remote
            except BaseException as error:
                future.set_exception(WorkerLost() if isinstance(error, _SIGNS_OF_LOSS) else error)
            else:
                future.set_result(answer)
    finally:
        remote.release()
