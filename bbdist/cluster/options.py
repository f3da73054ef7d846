"""The keywords that say where work runs. Importing them does not load dask."""

import os
from typing import Any, TypedDict

from bbdist.errors import InputError

_PLACES = ("client", "workers", "scheduler", "scheduler_file")


class ClusterOptions(TypedDict, total=False):
    client: Any
    """A `distributed.Client` of your own. It stays open."""
    workers: int | None
    """The threads of the embedded cluster. The default is all usable cores."""
    scheduler: str | None
    """The address of a scheduler that runs."""
    scheduler_file: str | os.PathLike[str] | None
    """A file that a scheduler has written, or will soon."""
    connect_timeout: float | None
    """Seconds to wait for the scheduler or its file. The default is dask's, 30."""


def chosen_place(options: ClusterOptions) -> str | None:
    """The one option that says where to run, if any does."""
    if unknown := options.keys() - ClusterOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument '{min(unknown)}'")
    given = [name for name in _PLACES if options.get(name) is not None]
    if len(given) > 1:
        raise InputError(f"give only one of {' and '.join(name.replace('_', '-') for name in given)}")
    if given and options.get(given[0]) == "":
        raise InputError(f"{given[0].replace('_', '-')} is empty")
    return given[0] if given else None


def is_remote(options: ClusterOptions) -> bool:
    return chosen_place(options) not in (None, "workers")
