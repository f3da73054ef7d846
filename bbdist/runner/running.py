"""`run` and `resume`."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, Unpack, overload

from bbdist.experiment.case import Case
from bbdist.experiment.extension import Manifest
from bbdist.experiment.loading import ConfigSource, load_experiment
from bbdist.experiment.overrides import Overrides
from bbdist.reporting.result import Result
from bbdist.runner.admission import admit, review
from bbdist.runner.cluster_options import ClusterOptions, chosen_place, is_remote
from bbdist.runner.driver import Driver
from bbdist.runner.forecast import Forecast, forecast
from bbdist.runner.guard import require_visible
from bbdist.runner.heartbeat import Heartbeat, new_run
from bbdist.runner.outcome import whole_result
from bbdist.runner.progress import Progress
from bbdist.runner.threads import thread_count
from bbdist.store.objects import Location
from bbdist.store.store import Store

log = logging.getLogger(__name__)


@overload
def run(
    config: ConfigSource,
    *,
    store: Location | None = None,
    overrides: Overrides = (),
    progress: bool = False,
    dry_run: Literal[False] = False,
    **cluster: Unpack[ClusterOptions],
) -> Result: ...


@overload
def run(
    config: ConfigSource,
    *,
    store: Location | None = None,
    overrides: Overrides = (),
    progress: bool = False,
    dry_run: Literal[True],
    **cluster: Unpack[ClusterOptions],
) -> Forecast: ...


def run(
    config: ConfigSource,
    *,
    store: Location | None = None,
    overrides: Overrides = (),
    progress: bool = False,
    dry_run: bool = False,
    **cluster: Unpack[ClusterOptions],
) -> Result | Forecast:
    """Carry out an experiment, computing only what its store does not hold yet.

    `config` is the path of a YAML file, or a mapping with the same keys. `overrides` change it, as in
    `{"model.gamma": 0.3}`. Without `client`, `scheduler` or `scheduler_file`, an embedded cluster runs the
    tasks. With `dry_run` nothing is written, and a `Forecast` is returned.
    """
    chosen_place(cluster)
    experiment = load_experiment(config, overrides)
    target = Store.at(experiment.default_store() if store is None else store)
    manifest, loads = review(experiment, target)
    if dry_run:
        return forecast(target, manifest, loads, _threads(cluster))
    result = _drive(target, partial(admit, experiment, target), experiment.cases, progress, cluster)
    held = [chunks.length for case in manifest.cases if (chunks := target.chunks(case))]
    if sum(held) > sum(case.samples for case in result.cases):
        log.info("The store holds more than this config asks for. `bbdist inspect` uses all of it.")
    return result


def resume(store: Location, *, progress: bool = False, **cluster: Unpack[ClusterOptions]) -> Result:
    """Finish all that the store has been asked to hold. It needs no config."""
    chosen_place(cluster)
    target = Store.at(store)
    target.manifest()
    return _drive(target, partial(admit, None, target), None, progress, cluster)


def _drive(
    store: Store,
    prepare: Callable[[], Manifest],
    cases: Sequence[Case] | None,
    shown: bool,
    cluster: ClusterOptions,
) -> Result:
    # Loading dask takes a second, which a bad config should not have to wait for.
    from bbdist.runner.connection import connect
    from bbdist.runner.dask_workers import DaskWorkers, check_workers

    with connect(**cluster) as client:
        if is_remote(cluster):
            check_workers(client, int)
        manifest = prepare()
        with Heartbeat(store, new_run()) as heartbeat, Progress(shown=shown) as progress:
            if is_remote(cluster):
                check_workers(client, partial(require_visible, store, heartbeat.record.name))
            workers = DaskWorkers(client, store, heartbeat.record.name)
            results = Driver(store, manifest, workers, heartbeat, progress).complete(cases)
    return whole_result(store, manifest, results)


def _threads(cluster: ClusterOptions) -> int:
    if not is_remote(cluster):
        return thread_count(cluster.get("workers"))
    from bbdist.runner.connection import connect

    with connect(**cluster) as client:
        return max(1, sum(client.nthreads().values()))
