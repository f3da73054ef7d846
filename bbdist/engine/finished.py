"""A run that has nothing left to do gives its kept result, without loading any kernel."""

from collections.abc import Sequence
from functools import partial

from bbdist.engine.job import Job
from bbdist.engine.plans import Plan, Stage, Workers, carry_out, chunk_tasks
from bbdist.engine.recomputation import declared_stream_change, generator_change
from bbdist.engine.reduction import Reduction
from bbdist.store.case import StoredCase
from bbdist.store.chunks import Chunks


def is_finished(job: Job, workers: Workers) -> bool:
    """Whether all cases are reduced as they are asked for, and their chunks sound. A user's code is always checked."""
    if job.code or job.accept_change or job.earlier is None or job.seconds_left():
        return False
    return all(carry_out((_is_kept_and_sound(case, workers) for case in job.cases), workers))


def _is_kept_and_sound(case: StoredCase, workers: Workers) -> Plan[bool]:
    chunks, verdicts = case.chunks(case.length), list[bool]()
    if chunks is None or case.budget.half_width:  # Only its rounds tell how long such a case is.
        return False
    if not Reduction(case, chunks, case.manifest.config, workers).is_kept():
        return False
    origin = case.origin()
    if declared_stream_change(case, origin) or generator_change(case, origin):  # The store must note that.
        return False
    yield Stage(
        chunk_tasks(partial(_are_readable, chunks), chunks, range(chunks.count), workers), verdicts.append
    )
    return all(verdicts)


def _are_readable(chunks: Chunks, indices: Sequence[int]) -> bool:
    return all(chunks.read(index) is not None for index in indices)
