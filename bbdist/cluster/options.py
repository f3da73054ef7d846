"""The keywords that say where work runs. Importing them does not load dask."""

import os
from contextlib import AbstractContextManager, suppress
from typing import Any, TypedDict

from bbdist.errors import InputError
from bbdist.store.outages import waiting_for_the_store
from bbdist.store.runs import DEFAULT_PATIENCE_SECONDS

_PLACES = ("client", "workers", "scheduler", "scheduler_file")


class ClusterOptions(TypedDict, total=False):
    """The keywords that say where work runs. Give at most one of the first four."""

    client: Any
    """A `distributed.Client` or a cluster of your own, which stays open; or a scheduler's address."""
    workers: int | None
    """That many cores of this machine. The default is all that are usable."""
    scheduler: str | None
    """The address of a scheduler that runs."""
    scheduler_file: str | os.PathLike[str] | None
    """A file that a scheduler has written, or will soon."""
    connect_timeout: float | None
    """Seconds to wait for the scheduler or its file. The default is dask's, 30."""
    patience: float | None
    """Seconds to wait out a fault that may pass. The default is $BBDIST_PATIENCE, or 600."""


def chosen_place(options: ClusterOptions) -> str | None:
    """The one option that says where to run, if any does."""
    if unknown := options.keys() - ClusterOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument '{min(unknown)}'")
    given = [name for name in _PLACES if options.get(name) is not None]
    if len(given) > 1:
        raise InputError(f"give only one of {' and '.join(name.replace('_', '-') for name in given)}")
    if given and isinstance(place := options.get(given[0]), str) and not place:
        raise InputError(f"{given[0].replace('_', '-')} is empty")
    return given[0] if given else None


def is_remote(options: ClusterOptions) -> bool:
    return chosen_place(options) not in (None, "workers")


def patience_of(options: ClusterOptions) -> float:
    given: Any = options.get("patience")
    if given is None:
        given = os.environ.get("BBDIST_PATIENCE") or DEFAULT_PATIENCE_SECONDS
    with suppress(TypeError, ValueError):
        if 0 <= float(given) <= 10**9:
            return float(given)
    raise InputError(f"patience, which BBDIST_PATIENCE also sets, must be a number of seconds, not {given!r}")


def waiting_as_asked(options: ClusterOptions) -> AbstractContextManager[None]:
    """A store that is away from the very start is waited for only if the user has set a patience: it may be a typo."""
    is_set = options.get("patience") is not None or bool(os.environ.get("BBDIST_PATIENCE"))
    return waiting_for_the_store(patience_of(options), from_the_start=is_set)
