from concurrent.futures import Future

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bbdist import BBDistError
from bbdist.pipeline.engine.plans import MAX_ATTEMPTS, Stage, WorkerLost, batches, execute
from bbdist.pipeline.runs.events import Tick


class ScriptedWorkers:
    """Runs each task at once, loses the first attempts, and counts what is in flight."""

    patience = 0

    def __init__(self, losses=0):
        self.losses, self.submitted, self.in_flight, self.most_in_flight = losses, 0, 0, 0

    def submit(self, task):
        self.submitted += 1
        self.in_flight += 1
        self.most_in_flight = max(self.most_in_flight, self.in_flight)
        future = Future()
        future.set_result(task())
        return future

    def result(self, future):
        self.in_flight -= 1
        if self.losses:
            self.losses -= 1
            raise WorkerLost
        return future.result()

    def look(self):
        return Tick(workers=1, threads=3)

    def capacity(self):
        return 6


def counting_plan(stage_sizes):
    totals = []
    for size in stage_sizes:
        results = []
        yield Stage((lambda: 1 for _ in range(size)), results.append)
        totals.append(sum(results))
    return totals


@given(st.lists(st.lists(st.integers(0, 30), max_size=4), max_size=10), st.integers(0, MAX_ATTEMPTS - 1))
def test_each_task_counts_once_and_few_are_in_flight(plans, losses):
    workers = ScriptedWorkers(losses)
    assert execute(map(counting_plan, plans), workers) == plans
    tasks = sum(map(sum, plans))
    assert workers.submitted == (tasks + losses if tasks else 0)
    assert workers.most_in_flight <= 6


def test_a_task_that_is_always_lost_stops_the_run():
    workers = ScriptedWorkers(losses=10**6)
    with pytest.raises(BBDistError, match="lost 5 times"):
        execute([counting_plan([1])], workers)
    assert workers.submitted == MAX_ATTEMPTS


@given(st.integers(0, 500), st.integers(0, 64))
def test_batches_share_out_every_index_once(count, most):
    found = list(batches(range(count), lambda left: min(most, left // 6)))
    assert [index for batch in found for index in batch] == list(range(count))
    assert all(1 <= len(batch) <= max(1, most) for batch in found)
