"""The driver: takes all cases of a job through their steps, and gathers the result."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from bbdist.models.base import Theory
from bbdist.pipeline.cases.sampler import Effort, Measurement
from bbdist.pipeline.engine.exact_values import add_known_values
from bbdist.pipeline.engine.job import Job
from bbdist.pipeline.engine.pacing import Pacer
from bbdist.pipeline.engine.parts import Part
from bbdist.pipeline.engine.pilot import pilot
from bbdist.pipeline.engine.plans import MAX_ATTEMPTS, Executor, Plan, call, execute
from bbdist.pipeline.engine.reduction import Reduction
from bbdist.pipeline.engine.reproducibility import share_of_checking
from bbdist.pipeline.engine.results import case_result, whole_result
from bbdist.pipeline.engine.room import layout_advice
from bbdist.pipeline.engine.sampler import allowed_failures
from bbdist.pipeline.engine.sampling import find_damaged
from bbdist.pipeline.engine.short_cases import begin_case, is_short
from bbdist.pipeline.engine.steps import CaseSteps
from bbdist.pipeline.estimates.summary import Summary
from bbdist.pipeline.results.case_result import CaseResult
from bbdist.pipeline.results.result import Result
from bbdist.pipeline.runs.events import Observer
from bbdist.pipeline.store.arrays import damaged_metadata, reserve
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.snapshot import renew_all, save_index

log = logging.getLogger(__name__)

_CASES_A_THREAD = 8
"""With that many, the cases alone keep all threads busy to the end."""
_FINISHING_SECONDS = 0.25


def finished_summary(case: StoredCase, executor: Executor) -> Plan[Summary | None]:
    """Return the kept summary of a case that needs no more work, once its checksums have been verified."""
    if case.held is None or case.budget.half_width:  # Only its rounds tell how long such a case is.
        return None
    chunks = replace(case.held, length=case.length)
    kept = Reduction(case, chunks, case.manifest.config, executor).sufficient_summary()
    if kept is None or sum(kept.failures.values()) > allowed_failures(case, case.length):
        return None
    if case.held.length < case.length or damaged_metadata(case, case.held):
        return None
    return None if (yield from find_damaged(chunks, range(chunks.count), executor)) else kept


class Driver:
    """The plans for all cases of a job that has been admitted."""

    def __init__(self, job: Job, executor: Executor, observers: Sequence[Observer]) -> None:
        self.job, self.executor, self.pacer = job, executor, Pacer(executor)
        self.observers = [self.pacer, *observers]
        self._steps = {case.id: CaseSteps(case, executor, self.pacer, observers) for case in job.cases}
        self._has_slow_samples, self._may_advise = False, not any(case.held for case in job.cases)

    def complete(self, finished: Mapping[str, Summary]) -> Result:
        """Meet the budgets of the cases that are not `finished`. Exact values come last, so that no sampling waits."""
        self._announce_all()
        unfinished = [case for case in self.job.cases if case.id not in finished]
        plans = (
            self._meet_budget(case, position, len(unfinished)) for position, case in enumerate(unfinished)
        )
        reduced = execute(plans, self.executor, self.observers)
        if unfinished:
            self._restore_arrays(unfinished)
            save_index(self.job.store, (case.snapshot for case in self.job.cases))
        outcomes = {**finished, **{case.id: each for case, each in zip(unfinished, reduced, strict=True)}}
        results = (self._result(case, outcomes[case.id]) for case in self.job.cases)
        return whole_result(
            self.job.store, self.job.manifest, execute(results, self.executor, self.observers)
        )

    def compute_part(self, part: Part) -> None:
        """Compute a share of the chunks, and leave the reduction to a later run."""
        self._announce_all(parts=part.count)
        plans = (self._compute_share(case, part, position) for position, case in enumerate(self.job.cases))
        execute(plans, self.executor, self.observers)
        self._restore_arrays(self.job.cases)

    def _meet_budget(self, case: StoredCase, position: int, cases: int) -> Plan[Summary | CaseResult]:
        """Take a case through its steps. Return its result at once, unless exact values are to be added."""
        steps, summary = self._steps[case.id], None
        effort = Effort(share_of_checking(position, cases), _FINISHING_SECONDS)
        is_one_of_many = cases >= _CASES_A_THREAD * max(1, self.executor.expected_threads())
        if case.description.needs_resolution or (case.is_settled and not is_short(case, is_one_of_many)):
            self._note_pilot(steps, (yield from pilot(case, effort)))
        else:
            done = case.samples_present(case.chunks(case.length))
            headway = yield from call(partial(begin_case, case.for_a_task(), effort, is_one_of_many))
            if headway.measured:
                case.apply_trial(headway.measured)
            case.catch_up(headway.snapshot, headway.listing, headway.held)
            self._note_pilot(steps, headway.measured)
            if summary := headway.summary:
                steps.announce(case.length, done)
                steps.count(case.length - done)
        summary = summary or (yield from steps.meet_budget())
        steps.kept = None
        return (yield from self._result(case, summary)) if type(case.theory) is Theory else summary

    def _compute_share(self, case: StoredCase, part: Part, position: int) -> Plan[None]:
        """Compute a part's chunks of a case. Every part runs the pilots, which come out the same in each."""
        steps, effort = self._steps[case.id], Effort(share_of_checking(position, len(self.job.cases)))
        self._note_pilot(steps, (yield from pilot(case, effort)))
        yield from steps.compute_share(part, position)
        steps.kept = None

    def _note_pilot(self, steps: CaseSteps, measured: Measurement | None) -> None:
        """Keep the samples of a trial, and say once what the first settled cases show of the run."""
        steps.kept = measured.kept if measured else None
        if measured and measured.is_slow and not self._has_slow_samples:
            self._has_slow_samples = True
            log.info(
                "The samples are slow, so none is drawn twice. `bbdist verify --allow-code` checks some."
            )
        if self._may_advise and (advice := layout_advice(steps.case, len(self.job.cases))):
            log.warning("%s", advice)
        self._may_advise = False

    def _restore_arrays(self, cases: Sequence[StoredCase]) -> None:
        """Lengthen the arrays that simultaneous runs with different budgets have left too short.

        Without locks, the shorter shape may be written last. But each run saves its summary before it looks here,
        and looks again after any repair, so one of the two sees what the other has done.
        """
        for _ in range(MAX_ATTEMPTS):
            longest, repairs = self.job.store.records.longest_summaries(), []
            renew_all(
                self.job.store, {case.id: case.snapshot for case in cases}, len(self.job.manifest.cases)
            )
            for case in cases:
                assert case.held is not None
                if longest.get(case.id, 0) > case.held.length or damaged_metadata(case, case.held):
                    repairs.append(self._lengthen(case, max(longest.get(case.id, 0), case.held.length)))
            if not execute(repairs, self.executor, self.observers):
                return

    def _lengthen(self, case: StoredCase, length: int) -> Plan[None]:
        chunks = reserve(case, length)
        case.list_again()
        # A lone chunk has replaced one.
        if case.listing.absent(chunks.count) and case.is_reduced(length):
            yield from self._steps[case.id].sample_and_reduce(length)

    def _result(self, case: StoredCase, summary: Summary | CaseResult) -> Plan[CaseResult]:
        if isinstance(summary, CaseResult):
            return summary
        query = self.job.manifest.config
        if (yield from add_known_values(summary, case, query)):
            case.records.save_summary(summary)
        result = case_result(case, query, summary, summary.samples)
        for observer in self.observers:
            observer.on_result(result)
        return result

    def _announce_all(self, parts: int = 1) -> None:
        for case in self.job.cases:
            present = case.samples_present(case.chunks(case.length))
            self._steps[case.id].announce(case.length // parts, present // parts)
