"""The keywords that say where work runs. Importing them does not load dask."""

import inspect
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from typing import Any, TypedDict

from bbdist.errors import InputError, UnknownKeyword, suggestion
from bbdist.pipeline.config.batch_queue import BatchQueue
from bbdist.pipeline.runs.records import DEFAULT_PATIENCE_SECONDS
from bbdist.pipeline.store.outages import waiting_for_the_store

MAX_WORKERS = 1024
_PLACES = ("client", "workers", "scheduler", "scheduler_file")


class ClusterOptions(TypedDict, total=False):
    """The keywords that say where work runs. Give at most one of the first four, or `workers` with a local cluster."""

    client: Any
    """A `distributed.Client` or a cluster of your own, which stays open; or a scheduler's address."""
    workers: int | None
    """That many cores of this machine. The default is all that are usable."""
    scheduler: str | None
    """The address of a scheduler that runs; or "local", which starts a dask cluster on this machine."""
    scheduler_file: str | os.PathLike[str] | None
    """A file that a scheduler has written, or will soon."""
    connect_timeout: float | None
    """Seconds to wait for the scheduler or its file. The default is dask's, 30."""
    patience: float | None
    """Seconds to wait out a fault that may pass. The default is $BBDIST_PATIENCE, or 600."""


@dataclass(frozen=True, kw_only=True)
class Placement:
    """The `ClusterOptions` after their checks. Every function that takes them makes one before it acts."""

    client: Any = None
    workers: int | None = None
    scheduler: str | None = None
    scheduler_file: str | os.PathLike[str] | None = None
    connect_timeout: float | None = None
    patience: float = DEFAULT_PATIENCE_SECONDS
    is_patience_set: bool = False
    queue: BatchQueue | None = None
    """A config's `cluster` section, if that decides."""

    @classmethod
    def of(cls, options: ClusterOptions, function: Callable[..., Any]) -> "Placement":
        """Check the keywords that a public function has no parameter for."""
        known = ClusterOptions.__annotations__
        for name in options.keys() - known.keys():
            keywords = {*known, *inspect.signature(function).parameters} - {"cluster"}
            raise UnknownKeyword(f"unexpected keyword argument '{name}'; {suggestion(name, keywords)}")
        given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
        places = [name for name in _PLACES if name in given]
        if len(places) > 1 and (places, given.get("scheduler")) != (["workers", "scheduler"], "local"):
            raise InputError(f"give only one of {' and '.join(name.replace('_', '-') for name in places)}")
        if places and isinstance(given[places[0]], str) and not given[places[0]]:
            raise InputError(f"{places[0].replace('_', '-')} is empty")
        if not isinstance(workers := given.get("workers", 1), int) or not 1 <= workers <= MAX_WORKERS:
            raise InputError(f"workers must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}")
        if (patience := given.get("patience", os.environ.get("BBDIST_PATIENCE") or None)) is not None:
            given |= {
                "patience": _seconds("patience, which BBDIST_PATIENCE also sets,", patience),
                "is_patience_set": True,
            }
        if "connect_timeout" in given:
            given["connect_timeout"] = _seconds("connect_timeout", given["connect_timeout"])
        return cls(**given)

    @property
    def is_local_cluster(self) -> bool:
        return self.scheduler == "local"

    @property
    def is_remote(self) -> bool:
        """Whether it names a cluster that runs already."""
        return self.names_a_scheduler and not self.is_local_cluster

    @property
    def names_a_scheduler(self) -> bool:
        return any(place is not None for place in (self.client, self.scheduler, self.scheduler_file))

    @property
    def is_default(self) -> bool:
        """Whether no keyword says where to run."""
        return self.workers is None and not self.names_a_scheduler

    def waiting(self) -> AbstractContextManager[None]:
        """Wait out outages of the store. One from the very start may be a typo, unless a patience is set."""
        return waiting_for_the_store(self.patience, from_the_start=self.is_patience_set)

    def thread_count(self) -> int:
        """Return `workers`, or else the cores that affinity, cgroup limits and a batch job leave to this process."""
        if self.workers:
            return self.workers
        from dask.system import CPU_COUNT

        in_pbs = os.environ.get("NCPUS", "") if "PBS_JOBID" in os.environ else ""
        granted = os.environ.get("SLURM_CPUS_PER_TASK", in_pbs)  # Not every site enforces it.
        return min(CPU_COUNT, int(granted)) if granted.isdecimal() and int(granted) else CPU_COUNT


def _seconds(name: str, given: Any) -> float:
    with suppress(TypeError, ValueError):
        if 0 <= float(given) <= 10**9:
            return float(given)
    raise InputError(f"{name} must be a number of seconds, not {given!r}")
