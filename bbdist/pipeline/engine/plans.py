"""Running plans on workers, with a bounded number of tasks in flight.

A *plan* is a generator. It yields a `Stage` of independent tasks, and is continued when all their results
have been taken. So the steps of a case read as straight-line code, while many cases share the workers.
"""

import logging
import math
import queue
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar

from bbdist.errors import BBDistError
from bbdist.pipeline.runs.events import Observer, Tick
from bbdist.pipeline.runs.records import Place, RunRecord
from bbdist.pipeline.store.chunks import Chunks
from bbdist.pipeline.store.outages import StoreUnavailable, gave_up, waiting_for_the_store

log = logging.getLogger(__name__)

MAX_ATTEMPTS = 5
TASK_PATIENCE_SECONDS = 5.0
_TICK_SECONDS = 0.2
_TASK_SECONDS = 1.0
_TASK_BYTES = 64 * 2**20
_TASK_CHUNKS = 64

Task = Callable[[], Any]
Outcome = TypeVar("Outcome")


class WorkerLost(Exception):
    """A task was lost through no fault of its own."""


is_abandoned: ContextVar[Callable[[], bool]] = ContextVar("is_abandoned", default=lambda: False)
"""Whether nobody waits for the task in this thread any more. Its executor sets it."""
worker_lifetime: ContextVar[float] = ContextVar("worker_lifetime", default=math.inf)
"""The seconds after which this thread's worker is replaced, as with dask's `--lifetime`."""


def stop_if_abandoned() -> None:
    """Free this thread if its task has been cancelled. Should the task be wanted after all, it is submitted again."""
    if is_abandoned.get()():
        raise WorkerLost


class Threads(Protocol):
    """What a plan knows of where its tasks run."""

    def expected_threads(self) -> int:
        """Count the threads that are there, or will be."""

    def capacity(self) -> int:
        """Return how many tasks to keep in flight."""


class OneThread:
    """The `Threads` of a plan that runs in place."""

    def expected_threads(self) -> int:
        return 1

    def capacity(self) -> int:
        return 1


class Executor(Threads, Protocol):
    """Where tasks run: on threads, or on a dask cluster."""

    patience: float
    """The seconds for which a fault that may pass is waited out."""

    def place(self) -> Place:
        """Return where the tasks run, for a run's record."""

    def enlist(self, record: RunRecord) -> None:
        """Take note that the tasks from now on belong to this run, and may write to its store."""

    def submit(self, task: Task) -> Future[Any]: ...

    def result(self, future: Future[Any]) -> Any:
        """Return a finished task's value. Raises `WorkerLost` or `StoreUnavailable` if another attempt may succeed."""

    def look(self) -> Tick:
        """Return how the workers stand just now. Raises an error once a fault of theirs has lasted."""


@dataclass(frozen=True)
class Stage:
    tasks: Iterable[Task]
    on_result: Callable[[Any], object]


Plan = Generator[Stage, None, Outcome]
_NO_STAGE = Stage((), lambda _: None)


def batches(indices: Sequence[int], next_size: Callable[[int], int]) -> Iterator[Sequence[int]]:
    """Runs of the indices. `next_size` is asked for each as it is needed, and told how many indices are left."""
    start = 0
    while start < len(indices):
        size = max(1, next_size(len(indices) - start))
        yield indices[start : start + size]
        start += size


def chunk_tasks(
    function: Callable[[Sequence[int]], Any],
    chunks: Chunks,
    indices: Sequence[int],
    executor: Threads,
    seconds_a_chunk: float = 0,
) -> Iterator[Task]:
    """Calls of the function that share out chunks which are there. They shorten towards the end, to finish together."""
    most = min(_TASK_CHUNKS, _TASK_BYTES // chunks.stored_bytes())
    if seconds_a_chunk:
        most = min(most, int(_TASK_SECONDS / seconds_a_chunk))
    return (
        partial(function, batch)
        for batch in batches(indices, lambda left: min(most, left // executor.capacity()))
    )


def call(task: Callable[[], Outcome]) -> Plan[Outcome]:
    """Run one task, and return its value."""
    values: list[Outcome] = []
    yield Stage([task], values.append)
    return values[0]


def run_in_place(plan: Plan[Outcome]) -> Outcome:
    """Run a plan and all its tasks in this thread."""
    while True:
        try:
            stage = next(plan)
        except StopIteration as stop:
            return stop.value
        for task in stage.tasks:
            stage.on_result(task())


def execute(
    plans: Iterable[Plan[Outcome]], executor: Executor, observers: Sequence[Observer] = ()
) -> list[Outcome]:
    """Run the plans side by side, and return their outcomes in their order."""
    pool, holdup = _Pool(plans, executor), None
    try:
        while pool.fill():
            progressed, tick = pool.take_finished(), executor.look()
            tick = replace(tick, progressed=progressed, holdup=tick.holdup or pool.outage)
            if tick.holdup and tick.holdup != holdup:
                log.warning("%s", tick.holdup)
            holdup = tick.holdup
            for observer in observers:
                observer.on_tick(tick)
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


class _Attempt(NamedTuple):
    plan: _ActivePlan
    task: Task
    losses: int = 0
    unavailable_since: float | None = None


class _Pool:
    def __init__(self, plans: Iterable[Plan[Any]], executor: Executor) -> None:
        self.executor = executor
        self.plans = [_ActivePlan(plan) for plan in plans]
        self.ready = deque(self.plans)
        self.in_flight: dict[Future[Any], _Attempt] = {}
        self.finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self.outage: str | None = None
        """That tasks cannot use the store, until one succeeds again."""

    def fill(self) -> bool:
        """Submit tasks up to the capacity, and tell whether any are in flight."""
        while self.ready and len(self.in_flight) < self.executor.capacity():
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
                self._submit(_Attempt(plan, task))
        return bool(self.in_flight)

    def take_finished(self) -> bool:
        try:
            future = self.finished.get(timeout=_TICK_SECONDS)
        except queue.Empty:
            return False
        attempt = self.in_flight.pop(future)
        try:
            result = self.executor.result(future)
        except WorkerLost:
            self._after_a_loss(attempt)
            return False
        except StoreUnavailable as error:
            self._after_an_outage(attempt, error)
            return False
        plan, self.outage = attempt.plan, None
        plan.stage.on_result(result)
        plan.outstanding -= 1
        if plan.tasks is None and not plan.outstanding:
            self.ready.appendleft(plan)  # Finishing a case before starting others keeps few in memory.
        return True

    def _after_a_loss(self, attempt: _Attempt) -> None:
        if attempt.losses + 1 == MAX_ATTEMPTS:
            raise BBDistError(
                f"a task was lost {MAX_ATTEMPTS} times with its worker. The workers' logs tell why; "
                "a common cause is too little memory. The finished chunks are kept."
            ) from None
        self._submit(attempt._replace(losses=attempt.losses + 1))

    def _after_an_outage(self, attempt: _Attempt, error: StoreUnavailable) -> None:
        """Submit a task again whose store was away. The long wait is here, where a cancellation can end it."""
        since = attempt.unavailable_since or time.monotonic() - min(
            TASK_PATIENCE_SECONDS, self.executor.patience
        )
        if time.monotonic() - since >= self.executor.patience:
            raise StoreUnavailable(str(error) + " " + gave_up(self.executor.patience)) from None
        self.outage = self.outage or f"Waiting for the store: a task {error}"
        self._submit(attempt._replace(unavailable_since=since))

    def _submit(self, attempt: _Attempt) -> None:
        future = self.executor.submit(partial(_patiently, attempt.task, self.executor.patience))
        self.in_flight[future] = attempt
        future.add_done_callback(self.finished.put)


def _patiently(task: Task, patience: float) -> Any:
    """Run a task that waits for its store as long as it has worked, rather than lose what it has computed."""
    start = time.monotonic()
    with waiting_for_the_store(lambda: min(patience, max(TASK_PATIENCE_SECONDS, time.monotonic() - start))):
        return task()
