"""Keeping a run's record up to date."""

import threading
import time
from contextlib import suppress
from typing import Self

from bbdist.engine.events import Observer, Workload
from bbdist.errors import BBDistError
from bbdist.experiment.extension import Manifest
from bbdist.store.runs import PATIENCE_SECONDS, RunRecord, is_cancelled
from bbdist.store.store import Store

BEAT_SECONDS = 1.0
_PATIENCE_CHUNKS = 20


class Cancelled(BBDistError):
    pass


class Heartbeat(Observer):
    """Renews the record from a thread of its own, hears a cancellation, and writes down how the run ended."""

    def __init__(self, store: Store, manifest: Manifest, record: RunRecord) -> None:
        self.store, self.record, self._seed = store, record, manifest.config.seed
        self._patience = PATIENCE_SECONDS
        """Within that many seconds the next task should finish."""
        self._stop, self._cancelled = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._beat, name="bbdist-heartbeat", daemon=True)

    def __enter__(self) -> Self:
        self.record.state, self.record.overdue = "running", None
        self._save()
        self._thread.start()
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._stop.set()
        self._thread.join()
        with suppress(BBDistError):  # The store may be what has failed.
            if error is None:
                self.store.records.delete(self.record.name)
                return
            if isinstance(error, Cancelled):
                self.record.state = "cancelled"
            elif isinstance(error, Exception):
                self.record.state, self.record.error = "failed", str(error)
            else:
                self.record.state = "stopped"
            self._save()

    def on_workload(self, workload: Workload) -> None:
        self._patience = max(self._patience, PATIENCE_SECONDS + _PATIENCE_CHUNKS * workload.seconds_per_chunk)

    def on_tick(self, threads: int, progressed: bool) -> None:
        if self._cancelled.is_set():
            raise Cancelled("the run was cancelled. `bbdist resume` continues it.")
        self.record.state = "running" if threads else "waiting"
        if progressed or not threads or self.record.overdue is None:
            self.record.overdue = time.time() + self._patience

    def _save(self) -> None:
        self.store.require_seed(self._seed)
        self.record.save(self.store)

    def _beat(self) -> None:
        while not self._stop.wait(BEAT_SECONDS):
            with suppress(BBDistError):  # If the trouble lasts, the tasks meet it too, and report it.
                if is_cancelled(self.store, self.record):
                    self._cancelled.set()
                self._save()
