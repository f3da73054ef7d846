"""`cancel`: stopping the runs on a store."""

import logging
import time
from typing import Unpack

from bbdist.errors import BBDistError
from bbdist.pipeline.executors.options import ClusterOptions, Placement
from bbdist.pipeline.results.status import Status
from bbdist.pipeline.runs.heartbeat import LISTENING_SECONDS
from bbdist.pipeline.runs.records import Parts, is_cancelled, request_cancellation, run_records
from bbdist.pipeline.runs.states import status_of
from bbdist.pipeline.store.locations import Location
from bbdist.pipeline.store.store import Store

log = logging.getLogger(__name__)

_ANSWER_SECONDS = 5 * LISTENING_SECONDS


def cancel(store: Location, *, undo: bool = False, **cluster: Unpack[ClusterOptions]) -> Status:
    """Stop the runs on a store. They hear of it through the store, and keep what they have finished.

    Parts that start later stop too, unless they belong to another array job.

    Args:
        store: The store's path or URL.
        undo: Let parts run again, and stop nothing.
        **cluster: A `client`, `scheduler` or `scheduler_file`, to drop a run that no worker has taken up yet.

    Returns:
        The store's `Status` afterwards.

    Raises:
        InputError: There is no such store.
        BBDistError: The store cannot be written, or the cluster cannot be reached.

    Examples:
        >>> config = {"seed": 1, "model": {"type": "weighted_bridge", "gamma": 0.25}, "samples": 10_000}
        >>> _ = bbdist.run(config, store="study.zarr")
        >>> bbdist.cancel("study.zarr").state  # Too late.
        'complete'
    """
    placement, target = Placement.of(cluster, cancel), Store.at(store)
    target.manifest()
    if parts := Parts.read(target):
        parts.model_copy(update={"cancelled": not undo}).save(target)
    records = [record for record in run_records(target) if not record.ended]
    if undo or not records:
        outcome = "Parts that start later will stop." if parts else "No run is under way."
        log.info("Parts may run again." if undo else outcome)
        return status_of(target)
    request_cancellation(target, records)
    deadline = time.monotonic() + _ANSWER_SECONDS
    while any(run.alive and run.state != "queued" for run in run_records(target)):
        if time.monotonic() > deadline:
            break
        time.sleep(0.1)
    for record in run_records(target):
        if not record.ended and is_cancelled(target, record):  # No driver is there to say so itself.
            record.state = "cancelled"
            record.save(target)
    if placement.is_remote:
        from bbdist.pipeline.executors.connection import connect
        from bbdist.pipeline.executors.register import withdraw

        try:
            with connect(placement) as connection:
                withdraw(connection.client, records)
        except BBDistError as error:
            raise BBDistError("the run is cancelled in its store, but " + str(error)) from error
    return status_of(target)
