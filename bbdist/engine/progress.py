"""Progress on stderr: a bar on a terminal, and a plain line now and then elsewhere."""

import logging
import sys
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import rich.console
import rich.progress

from bbdist.engine.events import Observer, Workload
from bbdist.reporting.text import duration, rounded_count

log = logging.getLogger(__name__)

_BAR_SECONDS = 0.2
_FIRST_LINE_SECONDS, _LONGEST_LINE_SECONDS = 2.0, 60.0
_RATE_WINDOW_SECONDS = 30.0


@dataclass
class _CaseProgress:
    total: int
    done: int
    seconds_per_sample: float | None


class Progress(Observer):
    """Counts samples. The time left weighs them by their nominal cost, as cases can differ widely."""

    def __init__(self, *, shown: bool) -> None:
        self._shown = shown
        self._cases: dict[str, _CaseProgress] = {}
        self._computed, self._computed_seconds = 0, 0.0
        self._history: deque[tuple[float, int, float]] = deque()
        self._started = self._next_display = time.monotonic()
        self._had_workers = True
        self._bar = None
        if shown and sys.stderr.isatty():
            columns = (
                rich.progress.BarColumn(24),
                rich.progress.TextColumn("{task.description}", markup=False),
            )
            console = rich.console.Console(stderr=True)
            self._bar = rich.progress.Progress(
                *columns, console=console, auto_refresh=False, redirect_stdout=False
            )
            self._task = self._bar.add_task("starting", total=None)

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        if self._shown and error_type is None:
            elapsed = time.monotonic() - self._started
            self._display(f"computed {rounded_count(self._computed)} samples in {duration(elapsed)}")
        if self._bar:
            self._bar.stop()

    def on_workload(self, workload: Workload) -> None:
        self._cases[workload.case_id] = _CaseProgress(
            workload.samples_total, workload.samples_done, workload.seconds_per_sample
        )

    def on_samples(self, case_id: str, samples: int) -> None:
        case = self._cases[case_id]
        case.done = min(case.total, case.done + samples)
        if samples:
            self._computed += samples
            self._computed_seconds += samples * (case.seconds_per_sample or 0)
            now = time.monotonic()
            self._history.append((now, self._computed, self._computed_seconds))
            while len(self._history) > 20 and self._history[0][0] < now - _RATE_WINDOW_SECONDS:
                self._history.popleft()

    def on_tick(self, threads: int, progressed: bool) -> None:
        if self._had_workers and not threads:
            log.warning("The cluster has no workers: waiting for one to join.")
        self._had_workers = threads > 0
        now = time.monotonic()
        if self._shown and self._cases and now >= self._next_display:
            # Lines thin out as the run goes on, so that a day's log stays short.
            pause = min(max(_FIRST_LINE_SECONDS, (now - self._started) / 4), _LONGEST_LINE_SECONDS)
            self._next_display = now + (_BAR_SECONDS if self._bar else pause)
            self._display(self._activity(now) if threads else "waiting for workers")

    def _activity(self, now: float) -> str:
        cases = self._cases.values()
        if any(case.seconds_per_sample is None for case in cases) and not self._computed:
            return "pilot"
        if all(case.done == case.total for case in cases):
            return "reducing"
        if len(self._history) < 2 or self._history[0][0] >= now:
            return "sampling"
        then, computed_then, seconds_then = self._history[0]
        left = sum((case.total - case.done) * (case.seconds_per_sample or 0) for case in cases)
        time_left = left * (now - then) / (self._computed_seconds - seconds_then)
        return (
            f"{rounded_count((self._computed - computed_then) / (now - then))}/s, {duration(time_left)} left"
        )

    def _display(self, activity: str) -> None:
        done = sum(case.done for case in self._cases.values())
        total = sum(case.total for case in self._cases.values())
        line = f"{100 * done // max(total, 1):3d}% of {rounded_count(total)} samples, {activity}"
        if self._bar:
            self._bar.update(self._task, completed=done, total=total, description=line, refresh=True)
        else:
            with suppress(OSError):  # A full or closed log is no reason to stop the work.
                print(line, file=sys.stderr, flush=True)
