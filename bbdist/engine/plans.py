"""Running plans on workers, with a bounded number of tasks in flight.

A *plan* is a generator. It yields a `Stage` of independent tasks, and is continued when all their results
have been absorbed. So the steps of a case read as straight-line code, while many cases share the workers.
"""

import queue
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

from bbdist.engine.events import Observer
from bbdist.errors import BBDistError
from bbdist.store.chunks import Chunks

MAX_ATTEMPTS = 5
_TICK_SECONDS = 0.2
_TASK_SECONDS = 1.0
_TASK_BYTES = 64 * 2**20
_TASK_CHUNKS = 64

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
class Stage:
    tasks: Iterable[Task]
    absorb: Callable[[Any], object]


Plan = Generator[Stage, None, Outcome]
_NO_STAGE = Stage((), lambda _: None)


def batches(indices: Sequence[int], most: int, workers: Workers) -> Iterator[Sequence[int]]:
    """Runs of at most `most` indices, shorter towards the end so that the workers finish together."""
    start = 0
    while start < len(indices):
        size = max(1, min(most, (len(indices) - start) // workers.capacity()))
        yield indices[start : start + size]
        start += size


def chunk_tasks(
    function: Callable[[Sequence[int]], Any],
    chunks: Chunks,
    indices: Sequence[int],
    workers: Workers,
    seconds_a_chunk: float = 0,
) -> Iterator[Task]:
    """Calls of the function that share out the indices. Cheap chunks go together, so that scheduling costs little."""
    most = min(_TASK_CHUNKS, _TASK_BYTES // chunks.stored_bytes())
    if seconds_a_chunk:
        most = min(most, int(_TASK_SECONDS / seconds_a_chunk))
    return (partial(function, batch) for batch in batches(indices, most, workers))


def call(task: Callable[[], Outcome]) -> Plan[Outcome]:
    """The value of one task."""
    values: list[Outcome] = []
    yield Stage([task], values.append)
    return values[0]


def carry_out(
    plans: Iterable[Plan[Outcome]], workers: Workers, observers: Sequence[Observer] = ()
) -> list[Outcome]:
    """The outcomes of the plans, in their order."""
    pool = _Pool(plans, workers)
    try:
        while pool.fill():
            progressed = pool.absorb_finished()
            for observer in observers:
                observer.on_tick(workers.threads(), progressed)
    finally:
        for future in pool.in_flight:
            future.cancel()
    return [plan.outcome for plan in pool.plans]


class _ActivePlan:
    """A plan under way."""

    def __init__(self, steps: Plan[Any]) -> None:
        self.steps = steps
        self.tasks: Iterator[Task] | None = None
        """The tasks of the stage that are not yet submitted; None once all are."""
        self.stage = _NO_STAGE
        self.outstanding = 0
        self.outcome: Any = None

    def start_next_stage(self) -> bool:
        try:
            self.stage = next(self.steps)
        except StopIteration as stop:
            self.outcome, self.stage = stop.value, _NO_STAGE
            return False
        self.tasks = iter(self.stage.tasks)
        return True


class _Pool:
    def __init__(self, plans: Iterable[Plan[Any]], workers: Workers) -> None:
        self.workers = workers
        self.plans = [_ActivePlan(plan) for plan in plans]
        self.ready = deque(self.plans)
        self.in_flight: dict[Future[Any], tuple[_ActivePlan, Task, int]] = {}
        self.finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def fill(self) -> bool:
        """Submit tasks up to the capacity, and tell whether any are in flight."""
        while self.ready and len(self.in_flight) < self.workers.capacity():
            plan = self.ready[0]
            if plan.tasks is None:
                if not plan.start_next_stage():
                    self.ready.popleft()
            elif (task := next(plan.tasks, None)) is None:
                plan.tasks = None
                if plan.outstanding:
                    self.ready.popleft()
            else:
                plan.outstanding += 1
                self._submit(plan, task, attempt=1)
        return bool(self.in_flight)

    def absorb_finished(self) -> bool:
        try:
            future = self.finished.get(timeout=_TICK_SECONDS)
        except queue.Empty:
            return False
        plan, task, attempt = self.in_flight.pop(future)
        try:
            result = self.workers.result(future)
        except WorkerLost:
            if attempt == MAX_ATTEMPTS:
                raise BBDistError(
                    f"a task was lost {MAX_ATTEMPTS} times with its worker. The workers' logs tell why; "
                    "a common cause is too little memory. `bbdist resume` continues the run."
                ) from None
            self._submit(plan, task, attempt + 1)
            return False
        plan.stage.absorb(result)
        plan.outstanding -= 1
        if plan.tasks is None and not plan.outstanding:
            self.ready.appendleft(plan)  # Finishing a case before starting others keeps few in memory.
        return True

    def _submit(self, plan: _ActivePlan, task: Task, attempt: int) -> None:
        future = self.workers.submit(task)
        self.in_flight[future] = plan, task, attempt
        future.add_done_callback(self.finished.put)
