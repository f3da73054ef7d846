"""Requests to a scheduler, and the checks of its workers before a run."""

import asyncio
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import distributed
from distributed import Client

from bbdist.errors import BBDistError, WorkerProblem
from bbdist.pipeline.engine.plans import Task
from bbdist.pipeline.executors.guard import guarded, require_usable, unpack
from bbdist.pipeline.store.outages import StoreUnavailable
from bbdist.pipeline.store.store import Store

log = logging.getLogger(__name__)

ANSWER_SECONDS = 15.0


class SchedulerLost(BBDistError):
    def __init__(self, detail: str = "The finished chunks are kept, and any cluster can continue.") -> None:
        super().__init__("the connection to the scheduler was lost. " + detail)


@contextmanager
def scheduler_contact(client: Client) -> Iterator[None]:
    if client.status != "running":
        raise SchedulerLost
    try:
        yield
    except OSError as error:
        raise SchedulerLost from error
    except Exception:
        if client.status != "running":
            raise SchedulerLost from None
        raise


def check_release(client: Client) -> None:
    """Refuse a cluster with a worker that lacks our release. The guard around any task tells."""
    assert client.scheduler is not None
    with scheduler_contact(client):
        # `Client.get_versions` would wait for every worker. A scheduler that lacks this request answers None.
        versions = client.sync(client.scheduler.versions, packages=[])
    ours = distributed.__version__
    if versions and (theirs := versions["packages"].get("distributed")) != ours:
        log.warning("The scheduler has dask %s, and this is %s. Suspect that if tasks fail.", theirs, ours)
    _check_workers(client, time.time)


def check_store(client: Client, store: Store, record_name: str) -> None:
    """Refuse a cluster with a worker that does not see the store, or cannot write to it."""
    _check_workers(client, partial(require_usable, store, record_name))


def _check_workers(client: Client, task: Task) -> None:
    """Run a check on each worker that is there. One that is frozen or dying is left to the guard of its tasks."""

    async def ask_all() -> dict[str, Any]:
        # In a thread, as a worker's event loop must go on answering its scheduler.
        return await client.run(asyncio.to_thread, guarded(task), on_error="return")

    answers = {}
    with scheduler_contact(client), suppress(TimeoutError):
        answers = client.sync(ask_all, callback_timeout=ANSWER_SECONDS)
    for address, answer in answers.items():
        if isinstance(answer, WorkerProblem):
            raise WorkerProblem(answer.problem, address)
        if isinstance(answer, BBDistError) and not isinstance(answer, StoreUnavailable):
            raise WorkerProblem(str(answer), address)
        if not isinstance(answer, Exception):
            unpack(answer, address)
