"""Workers for a command that only reads a store."""

from collections.abc import Iterator
from contextlib import contextmanager

from bbdist.cluster.options import ClusterOptions, is_remote, patience_of, waiting_as_asked
from bbdist.cluster.threads import local_threads
from bbdist.engine.plans import Workers
from bbdist.store.store import Store


@contextmanager
def reading_workers(store: Store, cluster: ClusterOptions) -> Iterator[Workers]:
    """Those of a cluster if one is named, and else threads, which spare the second that dask takes to load."""
    with waiting_as_asked(cluster):
        if not is_remote(cluster):
            with local_threads(cluster.get("workers"), patience_of(cluster)) as threads:
                yield threads
            return
        from bbdist.cluster.connection import connect

        with connect(**cluster) as connection:
            yield connection.workers(store)
