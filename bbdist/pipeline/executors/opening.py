"""From the keywords that say where work runs to an executor."""

from collections.abc import Iterator
from contextlib import contextmanager

from bbdist.pipeline.engine.plans import Executor
from bbdist.pipeline.executors.options import Placement
from bbdist.pipeline.executors.threads import ThreadExecutor
from bbdist.pipeline.store.store import Store

_READING_THREADS = 12


@contextmanager
def open_executor(store: Store, placement: Placement, *, samples: bool = False) -> Iterator[Executor]:
    """Open a dask cluster if one is asked for, and else threads: one a core, or more for a reader of a bucket."""
    with placement.waiting():
        if not (placement.names_a_scheduler or placement.queue):
            count = placement.thread_count()
            if store.is_remote and placement.is_default and not samples:
                count = max(count, _READING_THREADS)
            with ThreadExecutor(count, placement.patience) as threads:
                yield threads
            return
        # Loading dask takes a second, which neither a local run nor a bad config should wait for.
        from bbdist.pipeline.executors.connection import connect
        from bbdist.pipeline.executors.contact import check_release
        from bbdist.pipeline.executors.dask_executor import DaskExecutor

        with connect(placement) as connection:
            if placement.is_remote:
                check_release(connection.client)
            yield DaskExecutor(connection, store)
