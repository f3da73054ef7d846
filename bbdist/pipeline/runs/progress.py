"""Progress on stderr: a bar on a terminal, and a plain line now and then elsewhere."""

import sys
import time
from contextlib import suppress
from typing import Self

from bbdist.pipeline.results.text import duration, printable, rounded_count
from bbdist.pipeline.runs.events import Tick
from bbdist.pipeline.runs.records import RunRecord
from bbdist.pipeline.runs.throughput import Throughput

_BAR_SECONDS = 0.2
_FIRST_LINE_SECONDS, _LONGEST_LINE_SECONDS = 2.0, 60.0


class Progress(Throughput):
    def __init__(self, record: RunRecord, *, shown: bool) -> None:
        super().__init__()
        self._record = record
        self._shown, self._next_display = shown, self.started
        self._bar = None
        if shown and sys.stderr.isatty():
            import rich.console
            import rich.progress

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
            elapsed = time.monotonic() - self.started
            self._display(f"computed {rounded_count(self.computed)} samples in {duration(elapsed)}")
        if self._bar:
            self._bar.stop()

    def on_tick(self, tick: Tick) -> None:
        now = time.monotonic()
        if self._shown and self.cases and now >= self._next_display:
            # Lines thin out as the run goes on, so that a day's log stays short.
            pause = min(max(_FIRST_LINE_SECONDS, (now - self.started) / 4), _LONGEST_LINE_SECONDS)
            self._next_display = now + (_BAR_SECONDS if self._bar else pause)
            slow = f"waiting for {self._record.slow_sample}" if self._record.slow_sample else None
            self._display(printable(slow or ("waiting" if tick.holdup else self._activity())))

    def _activity(self) -> str:
        cases = self.cases.values()
        if any(case.seconds_per_sample is None for case in cases) and not self.computed:
            return "pilot"
        if all(case.samples_done == case.samples_total for case in cases):
            return "reducing"
        rate, seconds_left = self.rate_and_time_left()
        if rate is None or seconds_left is None:
            return "sampling"
        return f"{rounded_count(rate)}/s, {duration(seconds_left)} left"

    def _display(self, activity: str) -> None:
        done, total = self.samples()
        line = f"{100 * done // max(total, 1):3d}% of {rounded_count(total)} samples, {activity}"
        if self._bar:
            self._bar.update(self._task, completed=done, total=total, description=line, refresh=True)
        else:
            with suppress(OSError):  # A full or closed log is no reason to stop the work.
                print(line, file=sys.stderr, flush=True)
