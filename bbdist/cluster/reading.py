"""Workers for a command that only reads a store."""

from collections.abc import Iterator
from contextlib import contextmanager

from bbdist.cluster.options import ClusterOptions, is_remote
from bbdist.cluster.threads import local_threads
from bbdist.engine.plans import Workers
from bbdist.store.store import Store


@contextmanager
def reading_workers(store: Store, cluster: ClusterOptions) -> Iterator[Workers]:
    """Those of a cluster if one is named, and else threads, which spare the second that dask takes to load."""
    if not is_remote(cluster):
        with local_threads(cluster.get("workers")) as threads:
            yield threads
        return
    from bbdist.cluster.connection import connect
    from bbdist.cluster.workers import DaskWorkers

    with connect(**cluster) as client:
        yield DaskWorkers(client, store, record_name=None)
