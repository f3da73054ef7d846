"""`submit`: a run that the cluster drives by itself."""

import logging
from typing import Unpack

from bbdist.api.status import Status, status
from bbdist.cluster.connection import connect
from bbdist.cluster.detached import DetachedRun, is_held
from bbdist.cluster.options import ClusterOptions, is_remote
from bbdist.cluster.workers import check_release
from bbdist.engine.job import Job
from bbdist.errors import InputError
from bbdist.experiment.loading import ConfigSource, load_experiment
from bbdist.experiment.overrides import Overrides
from bbdist.store.locations import Location
from bbdist.store.runs import (
    RunRecord,
    request_digest,
    run_records,
)
from bbdist.store.store import Store

log = logging.getLogger(__name__)


def submit(
    config: ConfigSource,
    *,
    store: Location | None = None,
    overrides: Overrides = (),
    accept_change: bool = False,
    **cluster: Unpack[ClusterOptions],
) -> Status:
    """Hand an experiment to a cluster that runs, and return at once.

    The cluster carries out the pilot, the sampling and the reduction, and reports through the store.
    Submitting a run that it has already does nothing.

    Args:
        config: The path of a YAML file, or a mapping with the same keys.
        store: As for `run`. The workers must see it.
        overrides: As for `run`.
        accept_change: As for `run`.
        **cluster: One of `client`, `scheduler` and `scheduler_file`; and `connect_timeout`.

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
    if not is_remote(cluster):
        raise InputError(
            "submit needs a cluster that outlives it: give --scheduler or --scheduler-file, or use `run`"
        )
    experiment = load_experiment(config, overrides)
    target = Store.at(experiment.default_store() if store is None else store)
    job = Job.of_experiment(experiment, target)
    with connect(**cluster) as client:
        check_release(client)
        job.admit()
        request = request_digest(job.manifest.config)
        if any(
            record.request == request and is_held(client, target, record) for record in run_records(target)
        ):
            log.info("The cluster has this run already.")
        else:
            DetachedRun(target, job.manifest, accept_change).start(
                client, RunRecord(request=request, state="queued")
            )
    return status(target.location)
