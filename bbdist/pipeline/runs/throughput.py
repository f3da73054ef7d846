"""How far a run has come, how fast it goes, and how long it still takes."""

import time
from collections import deque
from dataclasses import replace
from typing import NamedTuple

from bbdist.pipeline.runs.events import Observer, Workload

_WINDOW_SECONDS = (30.0, 900.0)
"""The rate is that of the last third of the run, within these bounds."""


class _Mark(NamedTuple):
    time: float
    samples: int
    work: float


class Throughput(Observer):
    """The time left weighs the samples by their cost, as cases can differ widely."""

    def __init__(self) -> None:
        self.cases: dict[str, Workload] = {}
        self.started = time.monotonic()
        self.computed, self._work = 0, 0.0
        self._marks: deque[_Mark] = deque()

    def on_workload(self, workload: Workload) -> None:
        self.cases[workload.case_id] = workload
        if not self.computed:
            self._marks = deque([_Mark(time.monotonic(), 0, 0)])

    def on_samples(self, case_id: str, samples: int) -> None:
        case, now = self.cases[case_id], time.monotonic()
        self.cases[case_id] = replace(case, samples_done=min(case.samples_total, case.samples_done + samples))
        self.computed += samples
        self._work += samples * (case.seconds_per_sample or 0)
        if samples and now >= self._marks[-1].time + 1:
            self._marks.append(_Mark(now, self.computed, self._work))
        window = min(max((now - self.started) / 3, _WINDOW_SECONDS[0]), _WINDOW_SECONDS[1])
        while len(self._marks) > 20 and self._marks[0].time < now - window:
            self._marks.popleft()

    def samples(self) -> tuple[int, int]:
        """Count the samples that are done, and all that are asked for."""
        cases = list(self.cases.values())
        return sum(case.samples_done for case in cases), sum(case.samples_total for case in cases)

    def rate_and_time_left(self) -> tuple[float | None, float | None]:
        """Samples a second, and seconds. Cases whose cost is not known yet are taken to be like those so far."""
        if not self._marks or self._work <= self._marks[0].work:
            return None, None
        then, usual = self._marks[0], self._work / self.computed
        seconds = time.monotonic() - then.time
        left = sum(
            (case.samples_total - case.samples_done) * (case.seconds_per_sample or usual)
            for case in list(self.cases.values())
        )
        return (self.computed - then.samples) / seconds, left * seconds / (self._work - then.work)
