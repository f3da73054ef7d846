"""`run` and `resume`: from a config, or a store, to the result."""

import logging
import os
from dataclasses import replace
from typing import Literal, Unpack, overload

from bbdist.api.dry_run import Forecast, forecast
from bbdist.errors import InputError
from bbdist.pipeline.config.loading import ConfigSource, load_experiment
from bbdist.pipeline.config.overrides import Overrides
from bbdist.pipeline.engine.job import Job, ending_children
from bbdist.pipeline.engine.parts import Part, refuse_if_cancelled
from bbdist.pipeline.engine.running import run_job
from bbdist.pipeline.executors.opening import open_executor
from bbdist.pipeline.executors.options import ClusterOptions, Placement
from bbdist.pipeline.executors.places import with_command
from bbdist.pipeline.results.result import Result
from bbdist.pipeline.results.status import Status
from bbdist.pipeline.runs.progress import Progress
from bbdist.pipeline.runs.records import Place, RunRecord, run_records
from bbdist.pipeline.runs.states import status_of
from bbdist.pipeline.store.locations import Location
from bbdist.pipeline.store.store import Store

log = logging.getLogger(__name__)


class RunOptions(ClusterOptions, total=False):
    store: Location | None
    overrides: Overrides
    progress: bool
    accept_change: bool
    overwrite: bool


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
    overwrite: bool = False,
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
        overwrite: Delete the store first. Only a bbdist store is deleted, and none that a run is using.
        **cluster: Where the tasks run: one of `client` (a `distributed.Client` or a cluster), `scheduler` (an address),
            `scheduler_file`, and `workers` (that many cores of this machine). `scheduler="local"` starts a dask
            cluster on this machine. By default, the config's `cluster` section, or else threads on all cores here.
            `connect_timeout` is the seconds to wait for a scheduler, and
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
    placement, share = Placement.of(cluster, run), None if part is None else Part.parse(part)
    if share and placement.names_a_scheduler:
        raise InputError("a part runs without a scheduler; give only one of them")
    if share and overwrite:
        raise InputError(
            "each part would delete what the others compute; overwrite the store in a run without parts"
        )
    is_here = not (placement.names_a_scheduler or dry_run)
    experiment = load_experiment(
        config, overrides, (placement.workers or os.cpu_count() or 1) if is_here else 0
    )
    if placement.is_default and not share:
        placement = replace(placement, queue=experiment.config.cluster)
    with placement.waiting():
        if overwrite:
            job = Job.afresh(experiment, store, dry_run=dry_run)
        else:
            job = Job.of_experiment(experiment, store, accept_change=accept_change)
        if dry_run:
            return forecast(job, share, placement)
        if share:
            refuse_if_cancelled(job.store)
            run_here(job, placement, progress, share)
            log.info(
                "Part %d/%d is done. Once all are, `bbdist resume` reduces them.", share.number, share.count
            )
            return status_of(job.store)
        result = run_here(job, placement, progress)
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
    placement, target = Placement.of(cluster, resume), Store.at(store)
    with placement.waiting():
        job = Job.of_store(target, allow_code=allow_code, accept_change=accept_change)
        places = [record.place for record in run_records(target)]
        if places and places[0].kind == "queue" and placement.is_default:
            log.warning(
                "This computes on this machine. The last run used a batch queue, as `%s` would.",
                places[0].command,
            )
        return run_here(job, placement, progress)


def run_here(job: Job, placement: Placement, show_progress: bool, part: Part | None = None) -> Result:
    """Run a job with its driver in this process."""
    with open_executor(job.store, placement, samples=True) as executor, ending_children(job.manifest):
        place = with_command(Place(kind="part") if part else executor.place(), job, placement)
        record = RunRecord(place=place, patience=placement.patience)
        with Progress(record, shown=show_progress) as progress:
            return run_job(job, executor, record, [progress], part)


def _holds_more(job: Job, result: Result) -> bool:
    held = sum(case.held.length for case in job.cases if case.held)
    return len(job.manifest.cases) > len(job.cases) or held > sum(case.samples_total for case in result.cases)
