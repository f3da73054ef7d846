"""`status`: how far stores have come and how their runs are doing, without reading any samples."""

import logging
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Unpack, overload

from bbdist.advice import advice
from bbdist.errors import BBDistError, InputError
from bbdist.pipeline.executors.options import ClusterOptions, Placement
from bbdist.pipeline.results.status import Overview, Status
from bbdist.pipeline.runs.states import status_of
from bbdist.pipeline.store.locations import Location
from bbdist.pipeline.store.store import Store

if TYPE_CHECKING:
    from bbdist.pipeline.executors.register import Register

log = logging.getLogger(__name__)


@overload
def status(store: Location, *, watch: bool = False, **cluster: Unpack[ClusterOptions]) -> Status: ...  # type: ignore[overload-overlap]
@overload
def status(
    store: Sequence[Location] | None = None, *, watch: bool = False, **cluster: Unpack[ClusterOptions]
) -> Overview: ...
def status(
    store: Location | Sequence[Location] | None = None,
    *,
    watch: bool = False,
    **cluster: Unpack[ClusterOptions],
) -> Status | Overview:
    """The state of a store, or of several. It lists chunks and checks their sizes; `verify` checks their content.

    Args:
        store: A store's path or URL; or a folder of stores, or a list of either. With a cluster it may be left out,
            for all the stores that this has worked on.
        watch: Log each change, and return only when no run is running or waiting any more.
        **cluster: A `client`, `scheduler` or `scheduler_file`, which knows for sure whether it holds a submitted run;
            and `patience`, for which `watch` waits out an outage of the store.

    Returns:
        The `Status` of one store, and else an `Overview`.

    Raises:
        InputError: There is no such store, or neither a store nor a cluster is named.
        BBDistError: The store or the cluster cannot be reached.

    Examples:
        >>> config = {"seed": 1, "model": {"type": "weighted_bridge", "gamma": 0.25}, "samples": 10_000}
        >>> _ = bbdist.run(config, store="results/study.zarr")
        >>> print(bbdist.status("results/study.zarr"))
        experiment: complete, 10,000 of 10,000 samples (100%).
        >>> [found.state for found in bbdist.status(["results"]).stores]
        ['complete']
    """
    placement = Placement.of(cluster, status)
    if store in ([], ()) or (store is None and not placement.is_remote):
        remedy = advice("name a store or a folder of stores; or give {scheduler}, for that cluster's runs")
        raise InputError(remedy)
    with placement.waiting(), _asking(placement) as register:
        if isinstance(store, Iterable) and not isinstance(store, str):
            given = list(map(Store.at, store))
        else:
            given = [] if store is None else [Store.at(store)]
        stores = [each for folder in given for each in folder.stores_inside() or [folder]]
        read = register.status_of if register else status_of

        def look() -> Status | Overview:
            if isinstance(store, str | os.PathLike) and stores == given:
                return read(stores[0])
            listed = register.stores() if register and store is None else stores
            return Overview(stores=tuple(_status_or_reason(each, read) for each in listed))

        return _watched(look) if watch else look()


@contextmanager
def _asking(placement: Placement) -> Iterator["Register | None"]:
    if not placement.is_remote:
        yield None
        return
    from bbdist.pipeline.executors.connection import connect
    from bbdist.pipeline.executors.register import Register

    with connect(placement) as connection:
        yield Register(connection.client)


def _status_or_reason(store: Store, read: Callable[[Store], Status]) -> Status:
    try:
        return read(store)
    except BBDistError as error:
        return Status(
            name="", store=store.location, state="unreadable", message=str(error), error=str(error), cases=()
        )


def _watched(look: Callable[[], Status | Overview]) -> Status | Overview:
    started, shown = time.monotonic(), dict[str, object]()
    while True:
        before, found = time.monotonic(), look()
        each = found.stores if isinstance(found, Overview) else (found,)
        if not any(one.state in ("running", "waiting") for one in each):
            return found
        for one in each:
            if shown.get(one.store) != (one.state, one.samples_done):
                shown[one.store] = one.state, one.samples_done
                log.info("%s", one.headline())
        now = time.monotonic()
        # Ever more rarely, and so that listing a large store takes at most a fifth of the time, outages aside.
        time.sleep(max(0.5, min(4 * (now - before), 30), min((now - started) / 20, 10)))
