"""`submit` and `cancel`."""

import logging
import time
from functools import partial
from typing import Unpack

from distributed import Client, Future

from bbdist.api.status import Status, status
from bbdist.cluster.connection import connect
from bbdist.cluster.detached import DetachedRun, task_state
from bbdist.cluster.guard import require_visible
from bbdist.cluster.options import ClusterOptions, is_remote
from bbdist.cluster.workers import check_workers, scheduler_contact
from bbdist.engine.heartbeat import BEAT_SECONDS
from bbdist.engine.job import admit, review
from bbdist.errors import BBDistError, InputError
from bbdist.experiment.loading import ConfigSource, load_experiment
from bbdist.experiment.overrides import Overrides
from bbdist.store.locations import Location
from bbdist.store.nodes import checksum
from bbdist.store.runs import (
    PATIENCE_SECONDS,
    RunRecord,
    is_cancelled,
    request_cancellation,
    run_records,
)
from bbdist.store.store import Store

log = logging.getLogger(__name__)

_ANSWER_SECONDS = 5 * BEAT_SECONDS


def submit(
    config: ConfigSource,
    *,
    store: Location | None = None,
    overrides: Overrides = (),
    **cluster: Unpack[ClusterOptions],
) -> Status:
    """Hand an experiment to a cluster that runs, and return at once. The arguments are those of `run`."""
    if not is_remote(cluster):
        raise InputError(
            "submit needs a cluster that outlives it: give --scheduler or --scheduler-file, or use `run`"
        )
    experiment = load_experiment(config, overrides)
    target = Store.at(experiment.default_store() if store is None else store)
    review(experiment, target)
    with connect(**cluster) as client:
        check_workers(client, int)
        manifest = admit(experiment, target)
        request = checksum(manifest.config.recorded())
        if any(
            record.request == request and _is_held(client, target, record) for record in run_records(target)
        ):
            log.info("The cluster has this run already.")
        else:
            _start(
                client,
                DetachedRun(target, manifest, experiment.cases),
                RunRecord(request=request, state="queued"),
            )
    return status(target.location)


def cancel(store: Location, **cluster: Unpack[ClusterOptions]) -> Status:
    """Stop the runs on a store. They hear of it through the store; a cluster, if named, also drops a queued one."""
    target = Store.at(store)
    target.manifest()
    records = [record for record in run_records(target) if not record.ended]
    if not records:
        log.info("No run is under way.")
        return status(store)
    request_cancellation(target, records)
    deadline = time.monotonic() + _ANSWER_SECONDS
    while time.monotonic() < deadline and any(
        run.alive and run.state != "queued" for run in run_records(target)
    ):
        time.sleep(0.1)
    for record in run_records(target):
        if not record.ended and is_cancelled(target, record):  # No driver is there to say so itself.
            record.state = "cancelled"
            record.save(target)
    if is_remote(cluster):
        try:
            with connect(**cluster) as client, scheduler_contact(client):
                held: list[Future[None]] = [
                    Future(record.task_key, client) for record in records if task_state(client, record)
                ]
                client.cancel(held, force=True)
        except BBDistError as error:
            raise type(error)(f"the run is cancelled in its store, but {error}") from error
    return status(store)


def _is_held(client: Client, store: Store, record: RunRecord) -> bool:
    """Only the scheduler can say: a record outlives the cluster that it speaks of."""
    with scheduler_contact(client):
        is_to_run = task_state(client, record) not in (None, "erred", "memory", "released")
    return is_to_run and not record.ended and not is_cancelled(store, record)


def _start(client: Client, run: DetachedRun, record: RunRecord) -> None:
    with scheduler_contact(client):
        has_workers = bool(client.nthreads())
    record.overdue = time.time() + PATIENCE_SECONDS if has_workers else None
    record.save(run.store)
    try:
        check_workers(client, partial(require_visible, run.store, record.name))
        run.launch(client, record)
    except BBDistError as error:
        record.state, record.error = "failed", str(error)
        record.save(run.store)
        raise
    if not has_workers:
        log.warning("The cluster has no workers: the run waits for one to join.")
