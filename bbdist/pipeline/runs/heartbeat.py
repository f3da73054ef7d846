"""Keeping a run's record and its log up to date."""

import logging
import os
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

from bbdist.errors import BBDistError, error_text
from bbdist.pipeline.config.extension import Manifest
from bbdist.pipeline.results.case_result import CaseResult
from bbdist.pipeline.results.labels import labelled
from bbdist.pipeline.results.text import duration, rounded_count
from bbdist.pipeline.runs.events import Tick, Workload
from bbdist.pipeline.runs.logs import Level, RunLog, delete_old_logs
from bbdist.pipeline.runs.records import RunRecord, is_cancelled, read_run, this_process
from bbdist.pipeline.runs.slow_samples import SlowSample
from bbdist.pipeline.runs.throughput import Throughput
from bbdist.pipeline.store.outages import BRIEF_SECONDS, StoreUnavailable, waiting_for_the_store
from bbdist.pipeline.store.store import Store

log = logging.getLogger(__name__)

LISTENING_SECONDS = 1.0
"""How often a run looks whether it has been cancelled."""
_BEAT_SECONDS = {"local": (2.0, 10.0), "remote": (6.0, 60.0)}
"""From the start of a run to its later stages. On a bucket each write may leave a version, and counts to a limit."""
_EXPLAINED_SECONDS = 60.0
_EXPLAINED_CHUNKS = 20
"""With no finished task for that many seconds and chunks, a run says that it is waiting."""
_WORKER_NEWS_SECONDS = 30.0


class Cancelled(BBDistError):
    pass


class Displaced(BBDistError):
    """The driver's worker has left its cluster, whose scheduler starts another driver."""


class Heartbeat(Throughput):
    """Renews the record from a thread of its own, hears a cancellation, and writes down how the run ended."""

    def __init__(self, store: Store, manifest: Manifest, record: RunRecord) -> None:
        super().__init__()
        self.store, self.record, self._seed = store, record, manifest.config.seed
        self._log, self._log_is_saved = RunLog.of(store, record), True
        self._keeps_log = record.place.kind == "submitted"
        """A run that someone watches keeps one only if something goes wrong."""
        self._lock = threading.RLock()
        self._stop, self._cancelled = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._beat, name="bbdist-heartbeat", daemon=True)
        self._longest_chunk_seconds, self._last_progress = 0.0, time.monotonic()
        self._tenths_logged, self._workers_logged, self._next_worker_news = 0, (0, 0), 0.0
        self._saved_state = ""
        self._may_hang, self._slow_samples_named = manifest.code is not None, set[str]()
        self._outage_since: float | None = None

    def __enter__(self) -> Self:
        self.record.state, self.record.overdue, self.record.process = "running", None, this_process()
        self.note(
            "info",
            f"The driver has {'moved to' if self.record.handovers else 'started on'} {socket.gethostname()}.",
        )
        self._save()
        delete_old_logs(self.store)
        self._thread.start()
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._stop.set()
        self._thread.join(1)  # It may hang on a store that is away.
        if error is None:
            self._note_end_of_outage()
            self.note("info", f"Complete, after {duration(time.time() - self.record.started)}.")
            with suppress(BBDistError), self._lock:
                self._save_log()
                self.store.records.delete(self.record.name)
            return
        self._note_end(error)
        is_unwatched = self.record.place.kind == "submitted" and not isinstance(error, StoreUnavailable)
        try:
            with waiting_for_the_store(self.record.patience if is_unwatched else BRIEF_SECONDS):
                self._save()
        except BBDistError as trouble:  # The store may be what has failed.
            log.debug("The end of the run is not recorded: %s", trouble)

    def note(self, level: Level, message: str) -> None:
        """Add to the log."""
        self._log.add(level, message)
        self._keeps_log, self._log_is_saved = self._keeps_log or level != "info", False

    def on_workload(self, workload: Workload) -> None:
        super().on_workload(workload)
        self._longest_chunk_seconds = max(self._longest_chunk_seconds, workload.seconds_per_chunk)

    def on_samples(self, case_id: str, samples: int) -> None:
        if samples and not self.computed and (marker := os.environ.get("BBDIST_PROGRESS_FILE")):
            with suppress(OSError):  # A job script queues itself again only after progress.
                Path(marker).touch()
        super().on_samples(case_id, samples)

    def on_result(self, result: CaseResult) -> None:
        for warning in result.warnings if self.record.place.kind == "submitted" else ():
            self.note("warning", labelled(result.params, warning))

    def on_tick(self, tick: Tick) -> None:
        if self._cancelled.is_set():
            raise Cancelled(
                f"the run was cancelled. `{self.record.place.command or 'bbdist resume'}` continues it."
            )
        now, record = time.monotonic(), self.record
        # Its task still reports, so no worker is frozen.
        if tick.progressed or tick.holdup or record.slow_sample:
            self._last_progress = now
        # A task lasts up to a second for every 25 threads.
        explained = _EXPLAINED_SECONDS + _EXPLAINED_CHUNKS * self._longest_chunk_seconds + tick.threads / 10
        is_late = now > self._last_progress + explained and self._longest_chunk_seconds > 0
        late = "No task has finished for a while: a worker may be frozen, or busy with other work."
        self.hold_up(tick.holdup or (late if is_late else None))
        is_timed = self._longest_chunk_seconds > 0  # The trial of a user's code takes as long as it takes.
        record.overdue = (
            time.time() + self._last_progress - now + explained + record.patience if is_timed else None
        )
        record.workers, record.threads = tick.workers, tick.threads
        if (
            (tick.workers, tick.threads) != self._workers_logged
            and now >= self._next_worker_news
            and tick.workers
        ):
            self._workers_logged, self._next_worker_news = (
                (tick.workers, tick.threads),
                now + _WORKER_NEWS_SECONDS,
            )
            self.note("info", f"{tick.workers:,} worker(s) with {tick.threads:,} thread(s).")

    def hold_up(self, holdup: str | None) -> None:
        if holdup != self.record.holdup:
            self.note("warning" if holdup else "info", holdup or "The run goes on.")
        self.record.state, self.record.holdup = "waiting" if holdup else "running", holdup

    def _note_end(self, error: BaseException) -> None:
        record = self.record
        record.rate = record.seconds_left = record.holdup = None
        if isinstance(error, Displaced):
            record.state, record.holdup, record.process = "waiting", str(error), None
            self.note("warning", str(error))
        elif isinstance(error, Cancelled):
            record.state = "cancelled"
            self.note("info", "Cancelled.")
        elif isinstance(error, Exception):
            record.state = "failed"
            record.error = error_text(error)
            self.note("error", record.error)
        else:
            record.state = "stopped"
            self.note("info", "Stopped by a signal.")

    def _save(self) -> None:
        shortest, longest = _BEAT_SECONDS["local" if os.path.isabs(self.store.location) else "remote"]
        with self._lock:
            self.record.beat_seconds = min(max(shortest, (time.monotonic() - self.started) / 10), longest)
            state = self.record.state
            self.store.require_seed(self._seed)
            if self._was_ended_by_another():
                self._cancelled.set()
                return
            self.record.save(self.store)
            self._saved_state = state
            self._save_log()

    def _was_ended_by_another(self) -> bool:
        """Tell whether a successor has ended the run, which a driver that was cut off must not hide."""
        stored = read_run(self.store, self.record.name) if self.record.place.kind == "submitted" else None
        return stored is not None and stored.ended

    def _save_log(self) -> None:
        if self._keeps_log and not self._log_is_saved:
            self._log_is_saved = True
            try:
                self._log.save(self.store)
            except BBDistError:
                self._log_is_saved = False
                raise

    def _beat(self) -> None:
        while not self._stop.wait(LISTENING_SECONDS):
            try:
                with waiting_for_the_store(0):
                    if is_cancelled(self.store, self.record):
                        self._cancelled.set()
                    is_due = self.record.silence + LISTENING_SECONDS > self.record.beat_seconds
                    if (
                        is_due or self._outage_since or self.record.state != self._saved_state
                    ) and not self._stop.is_set():
                        self._measure()
                        self._look_for_a_slow_sample()
                        self._save()
                    self._note_end_of_outage()  # Only now, as reads may have worked all along.
            except StoreUnavailable:
                self._outage_since = self._outage_since or time.monotonic()
            except BBDistError:  # If the trouble lasts, the tasks meet it too, and report it.
                pass

    def _note_end_of_outage(self) -> None:
        since, self._outage_since = self._outage_since, None
        if since:
            self.note("warning", f"The store did not answer for {duration(time.monotonic() - since)}.")

    def _look_for_a_slow_sample(self) -> None:
        slow = SlowSample.read(self.store) if self._may_hang else None
        if slow is None or not slow.is_current or slow.updated < self.record.started:
            self.record.slow_sample = None
            return
        self.record.slow_sample = slow.name
        if slow.name not in self._slow_samples_named:
            self._slow_samples_named.add(slow.name)
            self.note("warning", slow.message())
            log.warning("%s", slow.message())

    def _measure(self) -> None:
        rate, seconds_left = self.record.rate, self.record.seconds_left = self.rate_and_time_left()
        done, total = self.samples()
        if rate and seconds_left and (tenths := 10 * done // max(total, 1)) > self._tenths_logged:
            self._tenths_logged = tenths
            self.note(
                "info",
                f"{done:,} of {total:,} samples, {rounded_count(rate)}/s, {duration(seconds_left)} left.",
            )
