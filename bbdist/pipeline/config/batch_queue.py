"""The `cluster` section of a config: workers from a batch queue.

These values end up in job scripts, so each is held to a pattern that a shell reads as one plain word.
Anything freer, such as a prologue, belongs in dask's own configuration, not in a file that gets shared.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bbdist.models.fields import FieldError, Integer
from bbdist.pipeline.config.section import Section

Word = Annotated[str, Field(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_.,@:+-]*$", max_length=200)]


class BatchQueue(Section):
    """Workers that dask-jobqueue starts and stops as the work requires."""

    type: Literal["slurm", "pbs"]
    """The batch system."""
    cores: Annotated[Integer, Field(ge=1, le=1024)]
    """The cores of one job."""
    memory: Annotated[str, Field(pattern=r"^[0-9]+(\.[0-9]+)? ?[KMGTk]i?B$")]
    """The memory of one job, such as 4GB."""
    max_jobs: Annotated[Integer, Field(ge=1, le=10_000)] = 1
    """The most jobs at a time."""
    min_jobs: Annotated[Integer, Field(ge=0)] = 0
    """The jobs to keep even when they are idle."""
    walltime: Annotated[str, Field(pattern=r"^([0-9]+-)?[0-9]+(:[0-9]{2}){0,2}$")] | None = None
    """The time limit of one job, such as 01:00:00. A job that reaches it is replaced."""
    queue: Word | None = None
    """The queue or partition."""
    account: Word | None = None
    """The account to charge."""
    interface: Word | None = None
    """The network interface between the nodes, such as ib0. Without it, all stays on loopback."""
    tls: bool = True
    """Whether scheduler and workers use TLS, with keys made for this run."""

    @property
    def threads(self) -> int:
        return self.cores * self.max_jobs

    @model_validator(mode="after")
    def _check_jobs(self) -> Self:
        if self.min_jobs > self.max_jobs:
            raise FieldError("min_jobs", f"must be at most max_jobs, which is {self.max_jobs}")
        return self
