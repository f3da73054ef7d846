"""The driver as a task of the cluster, so that a run goes on when its client has left."""

import copy
import logging
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from distributed import Client, Future, Reschedule, fire_and_forget, get_worker, secede

from bbdist.cluster.guard import make_guard, pack, require_visible
from bbdist.cluster.workers import DaskWorkers, check_visibility, scheduler_contact
from bbdist.engine.continuity import check_continuity
from bbdist.engine.driver import Driver
from bbdist.engine.heartbeat import Heartbeat
from bbdist.engine.job import Job
from bbdist.errors import BBDistError, InputError
from bbdist.experiment.extension import Manifest
from bbdist.store.records import record_object
from bbdist.store.runs import PATIENCE_SECONDS, RunRecord, is_cancelled, read_run
from bbdist.store.store import Store
from bbdist.version import __version__

log = logging.getLogger(__name__)

MAX_HANDOVERS = 100
_DRIVER_PRIORITY = 100
_ACKNOWLEDGEMENT_SECONDS = 30


@dataclass(frozen=True)
class DetachedRun:
    store: Store
    manifest: Manifest
    whole: bool
    accept_change: bool
    code_changed: bool
    earlier: Manifest | None
    """What the store was asked for before."""

    @classmethod
    def of(cls, job: Job) -> "DetachedRun":
        """For a job that has been admitted."""
        return cls(job.store, job.manifest, job.whole, job.accept_change, job.code_changed, job.earlier)

    def start(self, client: Client, record: RunRecord) -> None:
        """Record the run as queued, check the workers, and launch its driver."""
        with scheduler_contact(client):
            has_workers = bool(client.nthreads())
        record.overdue = time.time() + PATIENCE_SECONDS if has_workers else None
        record.save(self.store)
        try:
            check_visibility(client, self.store, record.name)
            self._launch(client, record)
        except BBDistError as error:
            record.state, record.error = "failed", str(error)
            record.save(self.store)
            raise
        if not has_workers:
            log.warning("The cluster has no workers: the run waits for one to join.")

    def _launch(self, client: Client, record: RunRecord) -> None:
        """Return once the scheduler holds the driver's task for good."""
        guard = make_guard(self._last_words(record))
        with scheduler_contact(client):
            task = pack(partial(self._drive, record.name))
            future = client.submit(guard, task, key=record.task_key, priority=_DRIVER_PRIORITY)
            fire_and_forget(future)
            deadline = time.monotonic() + _ACKNOWLEDGEMENT_SECONDS
            while not future.done() and task_state(client, record) is None:
                if time.monotonic() > deadline:
                    raise BBDistError(
                        "the scheduler has not taken up the run. Look at its log, and submit again."
                    )
                time.sleep(0.02)

    def _drive(self, record_name: str) -> None:
        secede()  # The driver mostly waits: its thread's place goes to the tasks, even on a worker with only one.
        try:
            require_visible(self.store, record_name)
        except BBDistError as error:
            log.error("Cannot drive the run %s: %s", record_name, error)
            return
        record = read_run(self.store, record_name)
        if record is None or record.ended or is_cancelled(self.store, record):
            return
        try:
            client = _client_of_worker()
        except OSError:
            raise Reschedule from None
        with client, suppress(BBDistError):  # The heartbeat has put the error in the store.
            if record.state != "queued" and record.handovers < MAX_HANDOVERS:
                self._hand_over(client, record)
                return
            with Heartbeat(self.store, self.manifest, record) as heartbeat:
                if record.handovers >= MAX_HANDOVERS:
                    raise BBDistError(
                        f"the worker that drives the run was lost {MAX_HANDOVERS} times. Submit it again."
                    )
                job = Job(
                    self.store, self.manifest, self.whole, self.accept_change, code_changed=self.code_changed
                )
                workers = DaskWorkers(client, self.store, record.name)
                try:
                    check_continuity(job, workers, [heartbeat])
                except InputError:  # Only a worker can tell, so the request is in the store already.
                    record.refused = True
                    self.store.update(self.earlier or self.manifest)
                    raise
                Driver(job, workers, [heartbeat]).complete()

    def _hand_over(self, client: Client, record: RunRecord) -> None:
        """Go on under a new key: dask gives up a task that has seen a few workers die, but a long run may see many."""
        successor = RunRecord(
            id=record.id, request=record.request, handovers=record.handovers + 1, state="queued"
        )
        successor.save(self.store)
        self._launch(client, successor)
        self.store.records.delete(record.name)

    def _last_words(self, record: RunRecord) -> tuple[str, bytes]:
        """What a worker without our release writes in place of driving, as nobody else is there to tell."""
        error = f"the worker that was to drive the run lacks bbdist {__version__}. Install it there, and submit again."
        failed = record.model_copy(update={"state": "failed", "error": error})
        key, content = record_object(record.name, failed.model_dump())
        return f"{self.store.location}/{key}", content


def is_held(client: Client, store: Store, record: RunRecord) -> bool:
    """Whether the cluster is still to drive the run. Only its scheduler can say, as a record outlives a cluster."""
    with scheduler_contact(client):
        is_to_run = task_state(client, record) not in (None, "erred", "memory", "released")
    return is_to_run and not record.ended and not is_cancelled(store, record)


def withdraw(client: Client, records: list[RunRecord]) -> None:
    """Drop the drivers of these runs from the scheduler."""
    with scheduler_contact(client):
        held: list[Future[None]] = [
            Future(record.task_key, client) for record in records if task_state(client, record)
        ]
        client.cancel(held, force=True)


def task_state(client: Client, record: RunRecord) -> str | None:
    """The scheduler's word for the state of the run's driver, or None if it knows no such task."""
    assert client.scheduler is not None
    return client.sync(client.scheduler.get_task_status, keys=[record.task_key])[record.task_key]


def _client_of_worker() -> Client:
    """Not the worker's shared client, which would end the run with an error when the worker retires."""
    worker = get_worker()
    security: Any = copy.copy(worker.security)
    if not security.tls_client_cert:
        security.tls_client_cert, security.tls_client_key = security.tls_worker_cert, security.tls_worker_key
    return Client(worker.scheduler.address, security=security, set_as_default=False, direct_to_workers=False)
