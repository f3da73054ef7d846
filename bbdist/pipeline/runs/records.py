"""Each run keeps a record in the store, from which any machine can tell how it is doing.

These records decide nothing about which chunks are done, and they are no locks.
"""

import os
import secrets
import socket
import time
from contextlib import suppress
from functools import cache
from typing import Literal

import psutil
from pydantic import BaseModel, Field, ValidationError

from bbdist.advice import advice
from bbdist.errors import BBDistError
from bbdist.pipeline.config.extension import Manifest
from bbdist.pipeline.runs.slow_samples import SlowSample
from bbdist.pipeline.store.nodes import checksum
from bbdist.pipeline.store.outages import StoreUnavailable
from bbdist.pipeline.store.records import record_object
from bbdist.pipeline.store.store import Store

DEFAULT_PATIENCE_SECONDS = 600.0
"""How long a fault that may pass is waited out."""
STALL_SECONDS = 20.0
"""A run that has not renewed its record for this long, and for three of its beats, is taken for dead or frozen."""
_ERROR_IN_PLACE = 1500
"""The characters of an error that fit into the disk block that a record has already."""

_RUN, _CANCEL, _PARTS = "run-", "cancel", "parts"

PlaceKind = Literal["local", "part", "scheduler", "submitted", "queue"]


class Place(BaseModel):
    """Where a run takes place."""

    kind: PlaceKind = "local"
    command: str | None = None
    """The command that continues it there."""
    host: str = Field(default_factory=socket.gethostname)
    """Where it was started."""
    scheduler: str | None = None
    dashboard: str | None = None


class RunRecord(BaseModel):
    """Times are seconds since 1970, by the writer's clock."""

    id: str = Field(default_factory=lambda: secrets.token_hex(8), pattern="^[0-9a-f]+$")
    state: Literal["queued", "waiting", "running", "failed", "cancelled", "stopped"] = "running"
    """A submitted run is queued until a worker takes it up."""
    holdup: str | None = None
    """What a run is waiting for."""
    place: Place = Field(default_factory=Place)
    process: tuple[str, int] | None = None
    """The driver's: a name for its table of processes, and its id there."""
    started: float = Field(default_factory=time.time)
    updated: float = 0.0
    beat_seconds: float = 0.0
    """The longest that the next renewal should take."""
    patience: float = DEFAULT_PATIENCE_SECONDS
    overdue: float | None = None
    """When another task should have finished, or a queued run been taken up, with all patience."""
    workers: int | None = None
    threads: int | None = None
    rate: float | None = None
    """Samples a second."""
    seconds_left: float | None = None
    error: str | None = None
    refused: bool = False
    """Whether it failed before it changed anything, so that the store may look complete."""
    is_checked: bool = False
    """Whether its code has passed the check of reproducibility, which a later driver then need not repeat."""
    slow_sample: str | None = None
    """The name of a sample that runs far longer than its peers."""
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
    def is_killed(self) -> bool:
        """Whether its driver ran on this machine, and is gone."""
        return (
            self.process is not None
            and self.process[0] == _process_table()
            and not _is_running(self.process[1])
        )

    @property
    def alive(self) -> bool:
        return (
            not self.ended and self.silence < max(STALL_SECONDS, 3 * self.beat_seconds) and not self.is_killed
        )

    @property
    def may_go_on(self) -> bool:
        """A submitted run outlives its driver, as its scheduler starts another."""
        return self.alive or (not self.ended and (self.state == "queued" or self.place.kind == "submitted"))

    @property
    def is_overdue(self) -> bool:
        return self.overdue is not None and time.time() > self.overdue

    def save(self, store: Store) -> None:
        self.updated = time.time()
        try:
            store.records.write(self.name, self.model_dump(mode="json"))
        except BBDistError as error:
            if isinstance(error, StoreUnavailable) or not self.ended:
                raise
            # The disk may be full, which is just what the record has to say.
            short = self.model_copy(update={"error": self.error and self.error[-_ERROR_IN_PLACE:]})
            store.objects.overwrite(*record_object(self.name, short.model_dump(mode="json")))


def this_process() -> tuple[str, int]:
    return _process_table(), os.getpid()


def request_digest(manifest: Manifest, *, whole: bool) -> str:
    """Return a digest that tells whether two submissions ask for the same."""
    has_more = whole and len(manifest.cases) > len(manifest.latest)
    return checksum([manifest.config.recorded(), manifest.code_digest, has_more])


def read_run(store: Store, name: str) -> RunRecord | None:
    with suppress(ValidationError):
        return RunRecord.model_validate(store.records.read(name))
    return None


def run_records(store: Store) -> list[RunRecord]:
    """Return the records of the runs that have not finished well, the latest first; not of replaced drivers."""
    records = list(filter(None, (read_run(store, name) for name in store.records.names(_RUN))))
    latest = {record.id: record for record in sorted(records, key=lambda record: record.handovers)}
    return sorted(latest.values(), key=lambda record: -record.updated)


def clear_ended_runs(store: Store, own: RunRecord | None = None) -> None:
    """Forget the runs that a successful one has made history, and delete the temporary files that they left."""
    leftovers = store.objects.leftovers()  # First: a run that has written one of these has a record by now.
    going_on = {
        record.name
        for record in run_records(store)
        if record.alive or record.state == "queued" or (record.may_go_on and record.silence < record.patience)
    }
    for name in (*store.records.names(_RUN), *store.records.names(_PARTS)):
        if name not in going_on:
            store.records.delete(name)
    if not going_on - {own.name if own else None}:
        SlowSample.forget(store)
        for key in leftovers:
            with suppress(BBDistError):
                store.objects.delete(key)


def request_cancellation(store: Store, records: list[RunRecord]) -> None:
    # A record of its own, which no heartbeat overwrites.
    store.records.write(_CANCEL, {"runs": sorted({record.id for record in records} | _cancelled(store))})


def is_cancelled(store: Store, record: RunRecord) -> bool:
    return record.id in _cancelled(store)


class Parts(BaseModel):
    """The record that a store is being computed in parts, of which some may still wait in a queue."""

    array: str | None
    """The id of their array job, if the batch system gives one."""
    cancelled: bool = False
    command: str | None = None
    """What their job script advises for the rest."""

    @classmethod
    def read(cls, store: Store) -> "Parts | None":
        with suppress(ValidationError):
            return cls.model_validate(store.records.read(_PARTS))
        return None

    def save(self, store: Store) -> None:
        store.records.write(_PARTS, self.model_dump())


def _cancelled(store: Store) -> set[str]:
    return set((store.records.read(_CANCEL) or {}).get("runs", ()))


@cache
def _process_table() -> str:
    """Containers share a machine, but not their process ids."""
    try:
        with open("/proc/sys/kernel/random/boot_id") as boot:
            return checksum([boot.read(), os.readlink("/proc/self/ns/pid"), os.getuid()])
    except OSError:
        return secrets.token_hex(8)  # Then no other process can judge.


def _is_running(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
    except (psutil.Error, ValueError, OverflowError):
        return True


def require_no_run(store: Store) -> None:
    """Refuse to delete from a store that a run is using."""
    if any(record.may_go_on for record in run_records(store)):
        raise BBDistError(
            f"a run is under way on {store.location}. " + advice("Let it end, or {bbdist.cancel} it.")
        )
