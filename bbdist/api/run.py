"""`run` and `resume`: from a config, or a store, to the result."""

import logging
from typing import Literal, Unpack, overload

from bbdist.api.dry_run import Forecast, forecast
from bbdist.cluster.options import ClusterOptions, chosen_place, is_remote, patience_of, waiting_as_asked
from bbdist.cluster.places import place_of
from bbdist.cluster.states import status_of
from bbdist.cluster.threads import local_threads
from bbdist.engine.continuity import check_continuity
from bbdist.engine.driver import Driver
from bbdist.engine.finished import is_finished
from bbdist.engine.heartbeat import Heartbeat
from bbdist.engine.job import Job, ending_children
from bbdist.engine.parts import Part, note_parts, refuse_if_cancelled
from bbdist.engine.plans import Workers
from bbdist.engine.progress import Progress
from bbdist.engine.results import read_result
from bbdist.errors import InputError
from bbdist.experiment.batch_queue import BatchQueue
from bbdist.experiment.loading import ConfigSource, load_experiment
from bbdist.experiment.overrides import Overrides
from bbdist.reporting.result import Result
from bbdist.reporting.status import Status
from bbdist.store.locations import Location
from bbdist.store.runs import Place, RunRecord, clear_ended_runs, run_records
from bbdist.store.store import Store

log = logging.getLogger(__name__)

BRIEF_RUN_SECONDS = 60.0
"""Of one core. A run on this machine with less to do takes plain threads: starting dask would be much of its time."""


class RunOptions(ClusterOptions, total=False):
    store: Location | None
    overrides: Overrides
    progress: bool
    accept_change: bool


@overload
def run(
    config: ConfigSource, *, dry_run: Literal[False] = False, part: None = None, **options: Unpack[RunOptions]
) -> Result: ...
@overload
def run(
    config: ConfigSource, *, dry_run: Literal[True], part: str | None = None, **options: Unpack[RunOptions]
) -> Forecast: ...
@overload
def run(
    config: ConfigSource, *, dry_run: Literal[False] = False, part: str, **options: Unpack[RunOptions]
) -> Status: ...
def run(
    config: ConfigSource,
    *,
    store: Location | None = None,
    overrides: Overrides = (),
    progress: bool = False,
    dry_run: bool = False,
    part: str | None = None,
    accept_change: bool = False,
    **cluster: Unpack[ClusterOptions],
) -> Result | Forecast | Status:
    """Carry out an experiment, computing only what its store does not hold yet.

    Args:
        config: The path of a YAML file, or a mapping with the same keys. There, `model.type` may be a
            marked function or a subclass of `Model`, and `model` an instance of any model.
        store: A path or an s3:// URL, in place of the config's store.
        overrides: Changes to the config, as `{"model.gamma": 0.3}` or `["model.gamma=0.3"]`.
        progress: Show progress on stderr.
        dry_run: Write nothing, and forecast the time and the disk space from a short trial.
        part: Compute only that share of the chunks, such as "3/10", without a scheduler. `resume` reduces them
            once all parts are done.
        accept_change: Declare that a change in the model's code has left the law of the samples as it was.
        **cluster: Where the tasks run: one of `client` (a `distributed.Client` or a cluster), `scheduler` (an address),
            `scheduler_file`, and `workers` (that many cores of this machine). By default, the config's `cluster`
            section, or else all cores here. `connect_timeout` is the seconds to wait for a scheduler, and
            `patience` those for which an outage of the store, the network or the workers is waited out (600).

    Returns:
        The `Result`; with `dry_run` a `Forecast`, and with `part` the store's `Status`.

    Raises:
        InputError: The config is wrong, contradicts the store, or would not fit there.
        BBDistError: The run failed. What was finished is kept, and the same call continues from there.

    Examples:
        >>> config = {"seed": 1, "model": {"type": "weighted_bridge", "gamma": 0.25}, "samples": 10_000}
        >>> found = bbdist.run(config, store="study.zarr").cases[0].quantiles[0]
        >>> found.q, round(found.exact, 4), found.lower < found.exact < found.upper
        (0.95, 2.0008, True)
    """
    share = None if part is None else Part.parse(part)
    if share and is_remote(cluster):
        raise InputError("a part runs without a scheduler; give only one of them")
    experiment = load_experiment(config, overrides)
    queue = None if chosen_place(cluster) else experiment.config.cluster
    target = Store.at(experiment.default_store() if store is None else store)
    with waiting_as_asked(cluster):
        job = Job.of_experiment(experiment, target, accept_change=accept_change)
        if dry_run:
            return forecast(job, share, queue, cluster)
        if share:
            return _run_part(job, share, cluster, progress)
        result = drive(job, queue, cluster, progress)
    if _holds_more(job, result):
        log.info(
            "The store has been asked for more than this config. `bbdist inspect` and `bbdist resume` use all of "
            "that, and `bbdist trim` cuts the store back."
        )
    return result


def resume(
    store: Location,
    *,
    progress: bool = False,
    allow_code: bool = False,
    accept_change: bool = False,
    **cluster: Unpack[ClusterOptions],
) -> Result:
    """Finish all that a store has been asked to hold. It needs no config.

    Args:
        store: The store's path or URL.
        progress: Show progress on stderr.
        allow_code: If the model is a user's own, run the copy of its code that the store keeps. Give it only for a
            store that you trust as you would a script.
        accept_change: As for `run`.
        **cluster: Where the work is done: `client`, `scheduler`, `scheduler_file` or `workers`, as for `run`.

    Returns:
        The `Result` of every case in the store, from all its samples.

    Raises:
        InputError: There is no such store, or its model is unknown or has changed.
        BBDistError: The run failed. What was finished is kept.

    Examples:
        >>> config = {"seed": 1, "model": {"type": "weighted_bridge", "gamma": 0.25}, "samples": 10_000}
        >>> _ = bbdist.run(config | {"chunk_size": 1000}, store="study.zarr", part="1/2")
        >>> bbdist.resume("study.zarr").cases[0].samples
        10000
    """
    target = Store.at(store)
    with waiting_as_asked(cluster):
        job = Job.of_store(target, allow_code=allow_code, accept_change=accept_change)
        places = [record.place for record in run_records(target)]
        if places and places[0].kind == "queue" and not chosen_place(cluster):
            log.warning(
                "This computes on this machine. The last run used a batch queue, as `%s` would.",
                places[0].command,
            )
        return drive(job, None, cluster, progress)


def drive(job: Job, queue: BatchQueue | None, cluster: ClusterOptions, shown: bool) -> Result:
    """Connect to a cluster, take the job into its store, and let the driver complete it."""
    if not (queue or is_remote(cluster)) and job.seconds_left() < BRIEF_RUN_SECONDS:
        return _drive_threads(job, cluster, shown)
    # Loading dask takes a second, which a bad config should not have to wait for.
    from bbdist.cluster.connection import connect
    from bbdist.cluster.register import register
    from bbdist.cluster.workers import check_release, check_store

    kind = "scheduler" if is_remote(cluster) else "queue" if queue else "local"
    with (
        connect(queue, **cluster) as connection,
        ending_children(job.manifest),
        Progress(shown=shown) as progress,
    ):
        if kind == "scheduler":
            check_release(connection.client)
        place = place_of(job, kind, cluster, connection.address, connection.dashboard)
        with _admitted(job, connection.workers(job.store), place, progress) as heartbeat:
            record = heartbeat.record
            if kind == "scheduler":
                check_store(connection.client, job.store, record.name)
                register(connection.client, job.store, record)
            return Driver(job, connection.workers(job.store, record.name), [heartbeat, progress]).complete()


def _drive_threads(job: Job, cluster: ClusterOptions, shown: bool) -> Result:
    with (
        local_threads(cluster.get("workers"), patience_of(cluster)) as workers,
        ending_children(job.manifest),
        Progress(shown=shown) as progress,
    ):
        if is_finished(job, workers):
            job.admit()
            clear_ended_runs(job.store)
            return read_result(job.cases, job.manifest.config, workers)
        with _admitted(job, workers, place_of(job, "local", cluster), progress) as heartbeat:
            return Driver(job, workers, [heartbeat, progress]).complete()


def _run_part(job: Job, part: Part, cluster: ClusterOptions, shown: bool) -> Status:
    refuse_if_cancelled(job.store)
    with (
        local_threads(cluster.get("workers"), patience_of(cluster)) as workers,
        ending_children(job.manifest),
        Progress(shown=shown) as progress,
    ):
        heartbeat = _admitted(job, workers, place_of(job, "part", cluster), progress)
        note_parts(job.store)
        with heartbeat:
            refuse_if_cancelled(job.store)  # From now on, `cancel` finds this run's record.
            Driver(job, workers, [heartbeat, progress]).compute_part(part)
    log.info("Part %d/%d is done. Once all are, `bbdist resume` reduces them.", part.number, part.count)
    return status_of(job.store)


def _admitted(job: Job, workers: Workers, place: Place, progress: Progress) -> Heartbeat:
    """Take the job into its store, if its code continues the samples there. Entering the heartbeat records the run."""
    check_continuity(job, workers, [progress])
    job.admit()
    return Heartbeat(job.store, job.manifest, RunRecord(place=place, patience=workers.patience))


def _holds_more(job: Job, result: Result) -> bool:
    held = sum(case.held.length for case in job.cases if case.held)
    return len(job.manifest.cases) > len(job.cases) or held > sum(case.samples_total for case in result.cases)
