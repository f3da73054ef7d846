"""`submit`: a run that the cluster drives by itself."""

import logging
import os
from dataclasses import replace
from typing import Unpack

from bbdist.advice import advice
from bbdist.errors import InputError
from bbdist.pipeline.config.loading import ConfigSource, load_experiment
from bbdist.pipeline.config.overrides import Overrides
from bbdist.pipeline.engine.job import Job
from bbdist.pipeline.executors.connection import connect
from bbdist.pipeline.executors.contact import check_release
from bbdist.pipeline.executors.detached import DetachedRun
from bbdist.pipeline.executors.options import ClusterOptions, Placement
from bbdist.pipeline.executors.places import with_command
from bbdist.pipeline.executors.register import is_held
from bbdist.pipeline.results.status import Status
from bbdist.pipeline.runs.records import RunRecord, run_records
from bbdist.pipeline.runs.states import status_of
from bbdist.pipeline.store.locations import Location, is_store_location
from bbdist.pipeline.store.store import Store

log = logging.getLogger(__name__)


def submit(
    config: ConfigSource,
    *,
    store: Location | None = None,
    overrides: Overrides = (),
    allow_code: bool = False,
    accept_change: bool = False,
    **cluster: Unpack[ClusterOptions],
) -> Status:
    """Hand an experiment to a cluster that runs, and return at once.

    The cluster carries out the pilot, the sampling and the reduction, and reports through the store.
    Submitting a run that it has already does nothing.

    Args:
        config: The path of a YAML file, or a mapping with the same keys; or a store, which is then
            completed as by `resume`.
        store: As for `run`. The workers must see it.
        overrides: As for `run`.
        allow_code: If the model is a user's own, run the copy of its code that the store keeps. Give it only for a
            store that you trust as you would a script.
        accept_change: As for `run`.
        **cluster: One of `client`, `scheduler` and `scheduler_file`; `connect_timeout`; and `patience`.

    Returns:
        The store's `Status`, just after the submission.

    Raises:
        InputError: No cluster is named, or the config is wrong or contradicts the store.
        BBDistError: The cluster cannot be reached, or has a worker that cannot take part.

    Examples:
        >>> config = {"seed": 1, "model": {"type": "weighted_bridge", "gamma": 0.25}, "samples": 10_000}
        >>> _ = bbdist.submit(config, store="study.zarr", client=client)
        >>> bbdist.status("study.zarr", watch=True).state
        'complete'
    """
    placement = Placement.of(cluster, submit)
    if not placement.is_remote:
        raise InputError(
            advice(
                "submit needs a cluster that outlives it: give {scheduler} or {scheduler_file}, or use {bbdist.run}"
            )
        )
    with placement.waiting():
        job = _job(config, store, overrides, allow_code, accept_change)
        with connect(placement) as connection:
            client = connection.client
            check_release(client)
            job = job.admit_unchecked()
            alike = [record for record in run_records(job.store) if record.request == job.request]
            if any(is_held(client, job.store, record) for record in alike):
                log.info("The cluster has this run already.")
            else:
                place = with_command(replace(connection, kind="submitted").place(), job, placement)
                record = RunRecord(
                    request=job.request, state="queued", place=place, patience=placement.patience
                )
                if not DetachedRun(job).start(client, record):
                    log.warning("The cluster has no workers: the run waits for one to join.")
        return status_of(job.store)


def _job(
    source: ConfigSource, store: Location | None, overrides: Overrides, allow_code: bool, accept_change: bool
) -> Job:
    if not (isinstance(source, str | os.PathLike) and is_store_location(source)):
        return Job.of_experiment(load_experiment(source, overrides), store, accept_change=accept_change)
    if store is not None or overrides:
        raise InputError(
            f"{os.fspath(source)} is a store, which is continued as it is; "
            + advice("{store} and {overrides} go with a config")
        )
    return Job.of_store(Store.at(source), allow_code=allow_code, accept_change=accept_change)
