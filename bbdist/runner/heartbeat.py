"""Each run keeps a record in the store, from which any machine can tell how it is doing.

These records decide nothing about which chunks are done, and they are no locks.
"""

import secrets
import threading
import time
from contextlib import suppress
from typing import Literal, Self

from pydantic import BaseModel, ValidationError

from bbdist.errors import BBDistError
from bbdist.store.store import Store

BEAT_SECONDS = 2.0
STALL_SECONDS = 20.0
"""A run that has not renewed its record for this long is taken for dead or frozen."""

_RUN = "run-"


class RunRecord(BaseModel):
    id: str
    state: Literal["waiting", "running", "failed", "cancelled", "stopped"] = "running"
    updated: float = 0.0
    """Seconds since 1970, by the writer's clock."""
    threads: int | None = None
    error: str | None = None

    @property
    def name(self) -> str:
        return _RUN + self.id

    @property
    def ended(self) -> bool:
        return self.state not in ("waiting", "running")

    @property
    def silence(self) -> float:
        return time.time() - self.updated

    @property
    def alive(self) -> bool:
        return not self.ended and self.silence < STALL_SECONDS

    def save(self, store: Store) -> None:
        self.updated = time.time()
        store.write_record(self.name, self.model_dump())


def new_run() -> RunRecord:
    return RunRecord(id=secrets.token_hex(8))


def run_records(store: Store) -> list[RunRecord]:
    """The records of the runs that have not finished well, the latest first."""
    records = []
    for name in store.record_names(_RUN):
        with suppress(ValidationError):
            records.append(RunRecord.model_validate(store.read_record(name)))
    return sorted(records, key=lambda record: -record.updated)


class Heartbeat:
    """Renews a run's record from a thread of its own, and writes down how the run ended."""

    def __init__(self, store: Store, record: RunRecord) -> None:
        self.store, self.record = store, record
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._beat, name="bbdist-heartbeat", daemon=True)

    def __enter__(self) -> Self:
        self.record.save(self.store)
        self._thread.start()
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._stop.set()
        self._thread.join()
        with suppress(BBDistError):  # The store may be what has failed.
            if error is None:
                self.store.delete_record(self.record.name)
                return
            failed = isinstance(error, Exception)
            self.record.state, self.record.error = ("failed", str(error)) if failed else ("stopped", None)
            self.record.save(self.store)

    def note(self, threads: int) -> None:
        self.record.threads, self.record.state = threads, "running" if threads else "waiting"

    def clear_away_ended_runs(self) -> None:
        for record in run_records(self.store):
            if record.id != self.record.id and not record.alive:
                self.store.delete_record(record.name)
        self.store.objects.remove_leftovers()

    def _beat(self) -> None:
        while not self._stop.wait(BEAT_SECONDS):
            with suppress(BBDistError):  # If the trouble lasts, the tasks meet it too, and report it.
                self.record.save(self.store)
