"""How chunks are shared out among tasks, on clusters of any size."""

import heapq
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bbdist.models.bridges.weighted_bridge import WeightedBridge
from bbdist.pipeline.engine.pacing import Pacer
from bbdist.pipeline.engine.plans import batches
from bbdist.pipeline.runs.events import Workload
from bbdist.pipeline.store.chunks import Chunks

CHUNK_SIZE = 1000
VARIABLES = dict(WeightedBridge(gamma=0.25, n=16).variables())

thread_counts = st.integers(1, 10_000)
chunk_seconds = st.floats(0.01, 30)


def pacer_for(threads, counts, seconds_a_chunk):
    """It has heard of cases with that many chunks each."""
    pacer = Pacer(SimpleNamespace(expected_threads=lambda: threads))
    for case, count in enumerate(counts):
        total, seconds = count * CHUNK_SIZE, seconds_a_chunk / CHUNK_SIZE
        pacer.on_workload(
            Workload(case_id=str(case), samples_total=total, samples_done=0, seconds_per_sample=seconds)
        )
    return pacer


def tasks(threads, counts, seconds_a_chunk):
    """Each as (case, its chunks), in the order in which they are handed out."""
    pacer = pacer_for(threads, counts, seconds_a_chunk)
    for case, count in enumerate(counts):
        chunks = Chunks("", str(case), VARIABLES, count * CHUNK_SIZE, CHUNK_SIZE, CHUNK_SIZE)
        next_size = partial(pacer.chunks_for_a_task, chunks, seconds_a_chunk / CHUNK_SIZE)
        yield from ((case, batch) for batch in batches(range(count), next_size))


@given(st.integers(0, 10_000), st.lists(st.integers(0, 1000), max_size=4), st.just(0.0) | chunk_seconds)
def test_every_chunk_is_handed_out_once(threads, counts, seconds):
    handed_out = [(case, index) for case, batch in tasks(threads, counts, seconds) for index in batch]
    assert handed_out == [(case, index) for case, count in enumerate(counts) for index in range(count)]


@given(thread_counts, thread_counts, chunk_seconds)
def test_tasks_grow_with_the_cluster_so_that_the_scheduler_gets_few(some, others, seconds):
    few, many = sorted((some, others))
    sizes = [len(next(tasks(threads, [10**10], seconds))[1]) for threads in (few, many)]
    assert sizes[0] <= sizes[1]
    assert many / (sizes[1] * seconds) < 50  # Tasks a second.


@given(thread_counts, st.integers(1, 3000), chunk_seconds)
def test_tasks_shrink_towards_the_end(threads, count, seconds):
    sizes = [len(batch) for _, batch in tasks(threads, [count], seconds)]
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[-1] == 1


@pytest.mark.parametrize(("threads", "cases"), [(2, 1), (200, 1), (2000, 1), (2000, 50)])
def test_a_run_of_five_minutes_leaves_no_long_tail(threads, cases):
    free_at = [0.0] * threads
    for _, batch in tasks(threads, [600 * threads // cases] * cases, 0.5):
        heapq.heapreplace(free_at, free_at[0] + 0.5 * len(batch))
    assert np.mean(free_at) / max(free_at) > 0.95


@given(thread_counts, st.integers(1, 10**7), chunk_seconds)
def test_chunks_grow_with_the_cluster_only_while_each_thread_has_many(threads, count, seconds):
    least = pacer_for(threads, [count], seconds).least_chunk_seconds()
    chunks_a_thread, chunks_a_second = count * seconds / threads / least, threads / least
    assert min(chunks_a_thread / 30, chunks_a_second / 150) == pytest.approx(1)
