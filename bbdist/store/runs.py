"""Each run keeps a record in the store, from which any machine can tell how it is doing.

These records decide nothing about which chunks are done, and they are no locks.
"""

import secrets
import time
from contextlib import suppress
from typing import Literal

from pydantic import BaseModel, Field, ValidationError

from bbdist.experiment.extension import Manifest
from bbdist.store.nodes import checksum
from bbdist.store.store import Store

STALL_SECONDS = 20.0
"""A run that has not renewed its record for this long is taken for dead or frozen."""

PATIENCE_SECONDS = 60.0
"""How long a task may take beyond what its work explains."""

_RUN, _CANCEL = "run-", "cancel"


class RunRecord(BaseModel):
    """Times are seconds since 1970, by the writer's clock."""

    id: str = Field(default_factory=lambda: secrets.token_hex(8), pattern="^[0-9a-f]+$")
    state: Literal["queued", "waiting", "running", "failed", "cancelled", "stopped"] = "running"
    """A submitted run is queued until a worker takes it up. A run waits while the cluster has no workers."""
    updated: float = 0.0
    overdue: float | None = None
    """When another task should have finished, or a queued run been taken up, at the latest."""
    error: str | None = None
    refused: bool = False
    """Whether it failed before it changed anything, so that the store may look complete."""
    request: str | None = None
    """For a submitted run, a digest of what it was asked to do."""
    handovers: int = Field(0, ge=0)
    """For a submitted run, how often its driver has been replaced."""

    @property
    def name(self) -> str:
        return f"{_RUN}{self.id}-{self.handovers}"

    @property
    def task_key(self) -> str:
        return f"bbdist-driver-{self.id}-{self.handovers}"

    @property
    def ended(self) -> bool:
        return self.state in ("failed", "cancelled", "stopped")

    @property
    def silence(self) -> float:
        return time.time() - self.updated

    @property
    def alive(self) -> bool:
        return not self.ended and self.silence < STALL_SECONDS

    @property
    def is_overdue(self) -> bool:
        return self.overdue is not None and time.time() > self.overdue

    def save(self, store: Store) -> None:
        self.updated = time.time()
        store.records.write(self.name, self.model_dump())


def request_digest(manifest: Manifest, *, whole: bool) -> str:
    """It tells whether two submissions ask for the same."""
    has_more = whole and len(manifest.cases) > len(manifest.latest)
    return checksum([manifest.config.recorded(), manifest.cases[0].model.code_digest(), has_more])


def read_run(store: Store, name: str) -> RunRecord | None:
    with suppress(ValidationError):
        return RunRecord.model_validate(store.records.read(name))
    return None


def run_records(store: Store) -> list[RunRecord]:
    """The records of the runs that have not finished well, the latest first."""
    records = filter(None, (read_run(store, name) for name in store.records.names(_RUN)))
    return sorted(records, key=lambda record: -record.updated)


def clear_ended_runs(store: Store) -> None:
    """Forget the runs that a successful one has made history, and what they left behind."""
    records = {record.name: record for record in run_records(store)}
    for name in store.records.names(_RUN):
        if name not in records or not (records[name].alive or records[name].state == "queued"):
            store.records.delete(name)
    store.objects.remove_leftovers()


def request_cancellation(store: Store, records: list[RunRecord]) -> None:
    # A record of its own, which no heartbeat overwrites.
    store.records.write(_CANCEL, {"runs": sorted({record.id for record in records} | _cancelled(store))})


def is_cancelled(store: Store, record: RunRecord) -> bool:
    return record.id in _cancelled(store)


def _cancelled(store: Store) -> set[str]:
    return set((store.records.read(_CANCEL) or {}).get("runs", ()))
