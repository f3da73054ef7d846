"""`run` and `resume`."""

import logging
from functools import partial
from typing import Literal, Unpack, overload

from bbdist.api.dry_run import Forecast, forecast
from bbdist.api.status import Status, status
from bbdist.cluster.guard import require_visible
from bbdist.cluster.options import ClusterOptions, chosen_place, is_remote
from bbdist.cluster.threads import local_threads, thread_count
from bbdist.engine.driver import Driver
from bbdist.engine.heartbeat import Heartbeat
from bbdist.engine.job import admit, review
from bbdist.engine.parts import Part
from bbdist.engine.progress import Progress
from bbdist.engine.results import whole_result
from bbdist.errors import InputError
from bbdist.experiment.batch_queue import BatchQueue
from bbdist.experiment.loading import ConfigSource, Experiment, load_experiment
from bbdist.experiment.overrides import Overrides
from bbdist.reporting.result import Result
from bbdist.store.locations import Location
from bbdist.store.runs import RunRecord
from bbdist.store.store import Store

log = logging.getLogger(__name__)


class RunOptions(ClusterOptions, total=False):
    store: Location | None
    """In place of the config's store."""
    overrides: Overrides
    """Changes to the config, as in `{"model.gamma": 0.3}`."""
    progress: bool
    """Whether to show progress on stderr."""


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
    **cluster: Unpack[ClusterOptions],
) -> Result | Forecast | Status:
    """Carry out an experiment, computing only what its store does not hold yet.

    `config` is the path of a YAML file, or a mapping with the same keys. The tasks run where `client`,
    `scheduler`, `scheduler_file` or the config's `cluster` section says, or else on an embedded cluster.
    With `dry_run`, nothing is written. With `part`, such as "3/10", only that share of the chunks is
    computed, without a scheduler, and `resume` reduces once all parts are done.
    """
    share = None if part is None else Part.parse(part)
    if share and is_remote(cluster):
        raise InputError("a part runs without a scheduler; give only one of them")
    experiment = load_experiment(config, overrides)
    queue = None if chosen_place(cluster) else experiment.config.cluster
    target = Store.at(experiment.default_store() if store is None else store)
    manifest, loads = review(experiment, target)
    if dry_run:
        threads = share.count * thread_count(cluster.get("workers")) if share else _threads(queue, cluster)
        return forecast(target, manifest, loads, threads)
    if share:
        return _run_part(experiment, target, share, progress, cluster.get("workers"))
    result = _drive(experiment, target, progress, queue, cluster)
    held = [chunks.length for case in manifest.cases if (chunks := target.chunks(case))]
    if sum(held) > sum(case.samples for case in result.cases):
        log.info("The store holds more than this config asks for. `bbdist inspect` uses all of it.")
    return result


def resume(store: Location, *, progress: bool = False, **cluster: Unpack[ClusterOptions]) -> Result:
    """Finish all that the store has been asked to hold. It needs no config."""
    chosen_place(cluster)
    target = Store.at(store)
    target.manifest()
    return _drive(None, target, progress, None, cluster)


def _drive(
    experiment: Experiment | None,
    store: Store,
    shown: bool,
    queue: BatchQueue | None,
    cluster: ClusterOptions,
) -> Result:
    # Loading dask takes a second, which a bad config should not have to wait for.
    from bbdist.cluster.connection import connect
    from bbdist.cluster.workers import DaskWorkers, check_workers

    with connect(queue, **cluster) as client:
        if is_remote(cluster):
            check_workers(client, int)
        manifest = admit(experiment, store)
        with Heartbeat(store, manifest, RunRecord()) as heartbeat, Progress(shown=shown) as progress:
            if is_remote(cluster):
                check_workers(client, partial(require_visible, store, heartbeat.record.name))
            workers = DaskWorkers(client, store, heartbeat.record.name, queue.threads if queue else 0)
            driver = Driver(store, manifest, workers, heartbeat, progress)
            results = driver.complete(experiment.cases if experiment else None)
    return whole_result(store, manifest, results)


def _run_part(experiment: Experiment, store: Store, part: Part, shown: bool, threads: int | None) -> Status:
    with local_threads(threads) as workers:
        manifest = admit(experiment, store)
        with Heartbeat(store, manifest, RunRecord()) as heartbeat, Progress(shown=shown) as progress:
            Driver(store, manifest, workers, heartbeat, progress).compute_part(experiment.cases, part)
    log.info("Part %d/%d is done. Once all are, `bbdist resume` reduces them.", part.number, part.count)
    return status(store.location)


def _threads(queue: BatchQueue | None, cluster: ClusterOptions) -> int:
    if not is_remote(cluster):
        return queue.threads if queue else thread_count(cluster.get("workers"))
    from bbdist.cluster.connection import connect

    with connect(**cluster) as client:
        return max(1, sum(client.nthreads().values()))
