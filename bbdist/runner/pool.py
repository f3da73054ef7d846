"""Running plans on workers, with a bounded number of tasks in flight.

A *plan* is a generator. It yields a `Wave` of independent tasks, and is continued when all their results
have been absorbed. So the steps of a case read as straight-line code, while many cases share the workers.
"""

import queue
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from bbdist.errors import BBDistError

MAX_ATTEMPTS = 5
_TICK_SECONDS = 0.2

Task = Callable[[], Any]
Outcome = TypeVar("Outcome")


class WorkerLost(Exception):
    """A task was lost through no fault of its own."""


class Workers(Protocol):
    def submit(self, task: Task) -> Future[Any]: ...

    def result(self, future: Future[Any]) -> Any:
        """The value of a finished task. Raises `WorkerLost` if another attempt may succeed."""

    def threads(self) -> int:
        """How many tasks can run at once, just now."""

    def capacity(self) -> int:
        """How many tasks to keep in flight."""


@dataclass(frozen=True)
class Wave:
    tasks: Iterable[Task]
    absorb: Callable[[Any], object]


Plan = Generator[Wave, None, Outcome]
_NO_WAVE = Wave((), lambda _: None)


def batches(indices: Sequence[int], most: int, workers: Workers) -> Iterator[Sequence[int]]:
    """Runs of at most `most` indices, shorter towards the end so that the workers finish together."""
    start = 0
    while start < len(indices):
        size = max(1, min(most, (len(indices) - start) // workers.capacity()))
        yield indices[start : start + size]
        start += size


def carry_out(
    plans: Iterable[Plan[Outcome]], workers: Workers, tick: Callable[[bool], None] = lambda _: None
) -> list[Outcome]:
    """The outcomes of the plans, in their order.

    `tick` is called often, is told whether a task has just finished, and may raise to stop the work.
    """
    pool = _Pool(plans, workers)
    try:
        while pool.fill():
            tick(pool.absorb_finished())
    finally:
        for future in pool.in_flight:
            future.cancel()
    return [strand.outcome for strand in pool.strands]


class _Strand:
    """A plan under way."""

    def __init__(self, plan: Plan[Any]) -> None:
        self.plan = plan
        self.tasks: Iterator[Task] | None = None
        """The tasks of the wave that are not yet submitted; None once all are."""
        self.wave = _NO_WAVE
        self.outstanding = 0
        self.outcome: Any = None

    def start_next_wave(self) -> bool:
        try:
            self.wave = next(self.plan)
        except StopIteration as stop:
            self.outcome, self.wave = stop.value, _NO_WAVE
            return False
        self.tasks = iter(self.wave.tasks)
        return True


class _Pool:
    def __init__(self, plans: Iterable[Plan[Any]], workers: Workers) -> None:
        self.workers = workers
        self.strands = [_Strand(plan) for plan in plans]
        self.ready = deque(self.strands)
        self.in_flight: dict[Future[Any], tuple[_Strand, Task, int]] = {}
        self.finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def fill(self) -> bool:
        """Submit tasks up to the capacity, and tell whether any are in flight."""
        while self.ready and len(self.in_flight) < self.workers.capacity():
            strand = self.ready[0]
            if strand.tasks is None:
                if not strand.start_next_wave():
                    self.ready.popleft()
            elif (task := next(strand.tasks, None)) is None:
                strand.tasks = None
                if strand.outstanding:
                    self.ready.popleft()
            else:
                strand.outstanding += 1
                self._submit(strand, task, attempt=1)
        return bool(self.in_flight)

    def absorb_finished(self) -> bool:
        try:
            future = self.finished.get(timeout=_TICK_SECONDS)
        except queue.Empty:
            return False
        strand, task, attempt = self.in_flight.pop(future)
        try:
            result = self.workers.result(future)
        except WorkerLost:
            if attempt == MAX_ATTEMPTS:
                raise BBDistError(
                    f"a task was lost {MAX_ATTEMPTS} times with its worker. The workers' logs tell why; "
                    "a common cause is too little memory. `bbdist resume` continues the run."
                ) from None
            self._submit(strand, task, attempt + 1)
            return False
        strand.wave.absorb(result)
        strand.outstanding -= 1
        if strand.tasks is None and not strand.outstanding:
            self.ready.appendleft(strand)  # Finishing a case before starting others keeps few in memory.
        return True

    def _submit(self, strand: _Strand, task: Task, attempt: int) -> None:
        future = self.workers.submit(task)
        self.in_flight[future] = strand, task, attempt
        future.add_done_callback(self.finished.put)
