"""The driver: takes all cases of a job through their steps, and gathers the result."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from bbdist.models.base import Theory, Variable
from bbdist.pipeline.cases.sampler import Effort, Measurement
from bbdist.pipeline.engine.exact_values import add_known_values
from bbdist.pipeline.engine.job import Job
from bbdist.pipeline.engine.pacing import Pacer
from bbdist.pipeline.engine.parts import Part
from bbdist.pipeline.engine.pilot import pilot, settle_like_others
from bbdist.pipeline.engine.plans import MAX_ATTEMPTS, Executor, Plan, call, execute
from bbdist.pipeline.engine.reduction import Reduction
from bbdist.pipeline.engine.reproducibility import share_of_checking
from bbdist.pipeline.engine.results import case_result, whole_result
from bbdist.pipeline.engine.room import LayoutAdvice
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
from bbdist.pipeline.usercode.variables import is_unknown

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
        self._has_slow_samples = False
        self._waiting: dict[str, Measurement] = {}
        """By their ids, the trials of the cases that wait for others to show what their None stands for."""
        self._layout = LayoutAdvice(job.cases)

    def complete(self, finished: Mapping[str, Summary]) -> Result:
        """Meet the budgets of the cases that are not `finished`. Exact values come last, so that no sampling waits."""
        self._announce_all()
        unfinished = [case for case in self.job.cases if case.id not in finished]
        outcomes = {**finished, **self._for_each(unfinished, partial(self._meet_budget, len(unfinished)))}
        if unfinished:
            self._restore_arrays(unfinished)
            save_index(self.job.store, (case.snapshot for case in self.job.cases))
        results = (self._result(case, outcomes[case.id]) for case in self.job.cases)
        return whole_result(
            self.job.store, self.job.manifest, execute(results, self.executor, self.observers)
        )

    def compute_part(self, part: Part) -> None:
        """Compute a share of the chunks, and leave the reduction to a later run."""
        self._announce_all(parts=part.count)
        self._for_each(self.job.cases, partial(self._compute_share, part))
        self._restore_arrays(self.job.cases)

    def _for_each(
        self, cases: Sequence[StoredCase], plan: Callable[[StoredCase, int], Plan[Any]]
    ) -> dict[str, Any]:
        """Run a plan for each case and its position, and return the outcomes by id. Cases that wait get a second."""
        outcomes: dict[str, Any] = {}
        left = list(enumerate(cases))
        while left:
            found = execute((plan(case, position) for position, case in left), self.executor, self.observers)
            outcomes |= {case.id: outcome for (_, case), outcome in zip(left, found, strict=True)}
            left = [(position, case) for position, case in left if case.id in self._waiting]
            others = self._known_variables() if left else {}
            for _, case in left:
                self._note_pilot(case, settle_like_others(case, self._waiting.pop(case.id), others))
        return outcomes

    def _known_variables(self) -> dict[str, Variable]:
        """Return the variables that any case has had values of."""
        shown = [case.description.variables for case in self.job.cases]
        shown += [measured.variables for measured in self._waiting.values()]
        return {name: each for variables in shown for name, each in variables.items() if not is_unknown(each)}

    def _meet_budget(self, cases: int, case: StoredCase, position: int) -> Plan[Summary | CaseResult | None]:
        """Take a case through its steps. Return its result at once, unless exact values are to be added."""
        steps, summary = self._steps[case.id], None
        effort = Effort(share_of_checking(position, cases), _FINISHING_SECONDS)
        is_one_of_many = cases >= _CASES_A_THREAD * max(1, self.executor.expected_threads())
        is_long = case.is_settled and not is_short(case, is_one_of_many)
        if case.description.needs_resolution or is_long or steps.kept:
            self._note_pilot(case, (yield from pilot(case, effort)))
        else:
            done = case.samples_present(case.chunks(case.length))
            headway = yield from call(partial(begin_case, case.for_a_task(), effort, is_one_of_many))
            if headway.is_settled:
                if headway.measured:
                    case.apply_trial(headway.measured)
                case.catch_up(headway.snapshot, headway.listing, headway.held)
            self._note_pilot(case, headway.measured)
            if summary := headway.summary:
                steps.announce(case.length, done)
                steps.count(case.length - done)
        if not case.is_settled:
            return None
        summary = summary or (yield from steps.meet_budget())
        steps.kept = None
        return (yield from self._result(case, summary)) if type(case.theory) is Theory else summary

    def _compute_share(self, part: Part, case: StoredCase, position: int) -> Plan[None]:
        """Compute a part's chunks of a case. Every part runs the pilots, which come out the same in each."""
        steps, effort = self._steps[case.id], Effort(share_of_checking(position, len(self.job.cases)))
        self._note_pilot(case, (yield from pilot(case, effort)))
        if case.is_settled:
            yield from steps.compute_share(part, position)
            steps.kept = None

    def _note_pilot(self, case: StoredCase, measured: Measurement | None) -> None:
        """Keep what a trial has drawn, and say once what the settled cases show of the run."""
        if measured and not case.is_settled:
            self._waiting[case.id] = measured
            return
        if measured:
            self._steps[case.id].kept = measured.kept
        if measured and measured.is_slow and not self._has_slow_samples:
            self._has_slow_samples = True
            log.info(
                "The samples are slow, so none is drawn twice. `bbdist verify --allow-code` checks some."
            )
        self._layout.note(case)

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
