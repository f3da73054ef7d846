"""The driver as a task of the cluster, so that a run goes on when its client has left."""

import copy
import logging
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from distributed import Client, Reschedule, Status, fire_and_forget, get_worker, secede

from bbdist.errors import BBDistError, error_text
from bbdist.pipeline.engine.job import Job
from bbdist.pipeline.engine.running import run_job
from bbdist.pipeline.executors.connection import Connection, reconnect_for
from bbdist.pipeline.executors.contact import SchedulerLost, check_store, scheduler_contact
from bbdist.pipeline.executors.dask_executor import DaskExecutor
from bbdist.pipeline.executors.guard import guarded, with_store
from bbdist.pipeline.executors.register import TOPIC, allow_deaths, event_of, register, task_state
from bbdist.pipeline.runs.events import Tick
from bbdist.pipeline.runs.heartbeat import Cancelled, Displaced
from bbdist.pipeline.runs.logs import RunLog
from bbdist.pipeline.runs.reachability import is_listening
from bbdist.pipeline.runs.records import RunRecord, is_cancelled, read_run
from bbdist.pipeline.store.outages import waiting_for_the_store
from bbdist.pipeline.store.records import record_object
from bbdist.pipeline.store.store import Store
from bbdist.version import __version__

log = logging.getLogger("distributed.worker")  # What a worker's owner reads.

MAX_HANDOVERS = 100
_DRIVER_PRIORITY = 100
_ACKNOWLEDGEMENT_SECONDS = 30
_DISPLACED = "The worker that drove the run has left its cluster: waiting for another to take over."


@dataclass(frozen=True)
class DetachedRun:
    """A submitted job, and the task that drives it."""

    job: Job

    @property
    def store(self) -> Store:
        return self.job.store

    def start(self, client: Client, record: RunRecord) -> bool:
        """Record the run as queued, check the workers, and launch its driver. Tell whether there are any."""
        with scheduler_contact(client):
            has_workers = bool(client.nthreads())
        record.overdue = time.time() + record.patience if has_workers else None
        record.save(self.store)
        run_log = RunLog.of(self.store, record)
        try:
            check_store(client, self.store, record.name)
            run_log.add("info", f"Submitted from {record.place.host} to {record.place.scheduler}.")
            run_log.save(self.store)
            register(client, self.store, record)
            self._launch(client, record)
        except BBDistError as error:
            self._note_failure(record, error_text(error))
            raise
        except BaseException:  # Or a run that the scheduler never got would seem to wait for a worker.
            record.state = "stopped"
            with suppress(BBDistError):
                record.save(self.store)
            raise
        return has_workers

    def _launch(self, client: Client, record: RunRecord) -> None:
        """Return once the scheduler holds the driver's task for good."""
        task = guarded(partial(self._drive, record), self._failure_report(record))
        with scheduler_contact(client):
            future = client.submit(task, key=record.task_key, priority=_DRIVER_PRIORITY)
            fire_and_forget(future)
            deadline = time.monotonic() + _ACKNOWLEDGEMENT_SECONDS
            while not future.done() and task_state(client, record) is None:
                if time.monotonic() > deadline:
                    raise BBDistError(
                        "the scheduler has not taken up the run. Look at its log, and submit again."
                    )
                time.sleep(0.02)
            allow_deaths(client, record, MAX_HANDOVERS)  # Workers may die before one can hand over.

    def _drive(self, launched: RunRecord) -> None:
        secede()  # The driver mostly waits: its thread's place goes to the tasks, even on a worker with only one.
        try:
            with waiting_for_the_store(launched.patience, from_the_start=True):
                self._take_up(launched)
        except (Cancelled, Displaced):
            pass
        except Reschedule:
            raise
        except Exception as error:
            # The store may not have taken the reason, so the cluster's logs get it too.
            reason = error_text(error)
            log.error("bbdist: the run of %s has failed: %s", self.store.location, reason)
            get_worker().log_event(TOPIC, event_of(self.store, launched) | {"error": reason})
            with suppress(BBDistError):
                if (record := read_run(self.store, launched.name)) and not record.ended:
                    self._note_failure(record, reason)

    def _take_up(self, launched: RunRecord) -> None:
        record = read_run(self.store, launched.name)
        if record is None and self._has_moved_on(launched):
            return
        record = with_store(self.store, launched.name, partial(read_run, self.store, launched.name))
        if record is None or record.ended or is_cancelled(self.store, record):
            return
        with ExitStack() as stack:
            try:
                client = stack.enter_context(_client_of_worker())
                executor = _DriverExecutor(Connection(client, record.patience, "submitted"), self.store)
            except (OSError, SchedulerLost):
                raise Reschedule from None
            reconnect_for(client, record.patience)
            if record.handovers >= MAX_HANDOVERS:
                raise BBDistError(
                    f"the worker that drives the run was lost {MAX_HANDOVERS} times. Submit it again."
                )
            if record.state == "queued":
                run_job(self.job, executor, record)
            else:
                self._hand_over(client, record)

    def _has_moved_on(self, launched: RunRecord) -> bool:
        """Tell whether the run has another driver, or is complete: dask repeats a task whose worker died just after."""
        return bool(RunLog.of(self.store, launched).events)

    def _hand_over(self, client: Client, record: RunRecord) -> None:
        """Go on under a new key: dask gives up a task that has seen a few workers die, and `allow_deaths` may fail."""
        kept = record.model_dump(include={"id", "request", "place", "started", "patience", "is_checked"})
        successor = RunRecord(**kept, handovers=record.handovers + 1, state="queued")
        if read_run(self.store, successor.name) is None:
            successor.save(self.store)
        try:
            self._launch(client, successor)
        except SchedulerLost:  # The scheduler gives this task to another worker, if it lives.
            return
        self.store.records.delete(record.name)

    def _note_failure(self, record: RunRecord, error: str) -> None:
        record.state, record.error = "failed", error
        record.save(self.store)
        run_log = RunLog.of(self.store, record)
        run_log.add("error", error)
        run_log.save(self.store)

    def _failure_report(self, record: RunRecord) -> tuple[Any, ...]:
        """Return what a worker without our release writes in place of driving; see `guard_program`."""
        error = (
            f"the worker that was to drive the run lacks bbdist {__version__}, or cannot read the task; "
            "its log has the details. Install that release there, and submit again."
        )
        failed = record.model_copy(update={"state": "failed", "error": error})
        key, content = record_object(record.name, failed.model_dump(mode="json"))
        return TOPIC, event_of(self.store, record), f"{self.store.location}/{key}", content


class _DriverExecutor(DaskExecutor):
    """The executor of a driver on a worker. It stops once that worker has left, as the scheduler starts another."""

    def __init__(self, connection: Connection, store: Store) -> None:
        super().__init__(connection, store)
        self._worker = get_worker()

    def look(self) -> Tick:
        if self._worker.status in (Status.closing, Status.closed, Status.failed):
            raise self._lost(SchedulerLost())
        return super().look()

    def _lost(self, error: SchedulerLost) -> BBDistError:
        return error if is_listening(self._address) is False else Displaced(_DISPLACED)


def _client_of_worker() -> Client:
    """Open a new client. The worker's shared one would end the run with an error when the worker retires."""
    worker = get_worker()
    security: Any = copy.copy(worker.security)
    if not security.tls_client_cert:
        security.tls_client_cert, security.tls_client_key = security.tls_worker_cert, security.tls_worker_key
    return Client(worker.scheduler.address, security=security, set_as_default=False, direct_to_workers=False)
