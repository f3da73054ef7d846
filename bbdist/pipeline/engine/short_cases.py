"""Short cases. Each is tried, sampled, written and reduced within one task, as a task a step would cost more."""

from dataclasses import replace
from typing import NamedTuple

from bbdist.pipeline.cases.sampler import Effort, Measurement
from bbdist.pipeline.engine.pacing import Pacer
from bbdist.pipeline.engine.pilot import pilot
from bbdist.pipeline.engine.plans import OneThread, run_in_place, worker_lifetime
from bbdist.pipeline.engine.steps import CaseSteps
from bbdist.pipeline.estimates.summary import Summary
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.chunks import Chunks, Listing
from bbdist.pipeline.store.snapshot import Snapshot

_SHORT_SECONDS = 3.0


class Headway(NamedTuple):
    """What a task has done with its copy of a case."""

    measured: Measurement | None
    """What its trial has found, if it had one."""
    summary: Summary | None
    """None if the case has turned out not to be short."""
    is_settled: bool
    snapshot: Snapshot
    listing: Listing
    held: Chunks | None


def is_short(case: StoredCase, is_one_of_many: bool) -> bool:
    """Tell whether one task should do all of a settled case. Among few cases, its chunks are better shared out."""
    if case.budget.half_width:
        return False
    chunks = case.planned_chunks(case.length)
    drawn = max(chunks.count * chunks.chunk_size, 0 if case.sampler.is_prefix_stable() else chunks.block_size)
    seconds = drawn * case.sampler.seconds_per_sample() + chunks.count * chunks.overhead_seconds()
    return (is_one_of_many or chunks.count == 1) and seconds <= min(_SHORT_SECONDS, worker_lifetime.get() / 8)


def begin_case(original: StoredCase, effort: Effort, is_one_of_many: bool) -> Headway:
    """Give a case its trial and, if it is short, all its other steps. This task may run twice without harm."""
    # On threads, a second attempt gets the very same `original`.
    case, summary = original.for_a_task(), None
    measured = run_in_place(pilot(case, effort))
    if case.is_settled and is_short(case, is_one_of_many):
        steps = CaseSteps(case, OneThread(), Pacer(OneThread()))
        steps.kept = measured.kept if measured else None
        summary = run_in_place(steps.meet_budget())
        measured = replace(measured, kept=None) if measured else None
    return Headway(measured, summary, case.is_settled, case.snapshot, case.listing, case.held)
