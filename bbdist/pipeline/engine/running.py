"""The steps of a run, for `run`, `resume`, a part and `submit` alike, on any executor."""

from collections.abc import Sequence
from contextlib import ExitStack

from bbdist.errors import InputError
from bbdist.pipeline.engine.admission import may_skip_the_check, require_reproducible
from bbdist.pipeline.engine.driver import Driver, finished_summary
from bbdist.pipeline.engine.job import Job
from bbdist.pipeline.engine.parts import Part, note_parts, refuse_if_cancelled
from bbdist.pipeline.engine.plans import Executor, execute
from bbdist.pipeline.engine.results import whole_result
from bbdist.pipeline.results.result import Result
from bbdist.pipeline.runs.events import Observer
from bbdist.pipeline.runs.heartbeat import Heartbeat
from bbdist.pipeline.runs.records import RunRecord, clear_ended_runs
from bbdist.pipeline.store.opening import fetch_summaries


def run_job(
    job: Job,
    executor: Executor,
    record: RunRecord,
    observers: Sequence[Observer] = (),
    part: Part | None = None,
) -> Result:
    """Check a job, take it into its store, and complete it. A `part` only samples, so its result has no cases."""
    observers = list(observers)
    with ExitStack() as stack:

        def keep_the_record() -> None:
            observers.append(stack.enter_context(Heartbeat(job.store, job.manifest, record)))
            executor.enlist(record)

        if job.is_submitted:  # Its record is in the store already, and must tell of a refusal.
            keep_the_record()
        fetch_summaries(job.cases)
        summaries = execute((finished_summary(case, executor) for case in job.cases), executor, observers)
        finished = {case.id: summary for case, summary in zip(job.cases, summaries, strict=True) if summary}
        is_finished = len(finished) == len(job.cases)
        try:
            if not (record.is_checked or (is_finished and may_skip_the_check(job))):
                require_reproducible(job, executor, observers)
        except InputError:
            record.refused = True
            job.withdraw()
            raise
        job.admit()
        record.is_checked = True

        if part:
            note_parts(job.store)
        # A finished store may be read-only, so a run that has only looked at it leaves no record.
        if not (job.is_submitted or (is_finished and record.place.kind == "local")):
            keep_the_record()
        driver = Driver(job, executor, observers)
        if part:
            refuse_if_cancelled(job.store)  # From now on, `cancel` finds this run's record.
            driver.compute_part(part)
            return whole_result(job.store, job.manifest, [])
        result = driver.complete(finished)
        clear_ended_runs(job.store, record)
        return result
