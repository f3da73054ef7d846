"""The driver: takes each case through its pilot, its sampling and its reduction."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from bbdist.errors import BBDistError
from bbdist.pipeline.cases.sampler import Drawn
from bbdist.pipeline.config.config import MAX_SAMPLES
from bbdist.pipeline.engine.exact_values import add_known_values
from bbdist.pipeline.engine.job import Job
from bbdist.pipeline.engine.pacing import Pacer
from bbdist.pipeline.engine.parts import Part
from bbdist.pipeline.engine.pilot import pilot
from bbdist.pipeline.engine.plans import MAX_ATTEMPTS, Executor, Plan, execute
from bbdist.pipeline.engine.reduction import Reduction, until_chunks_hold
from bbdist.pipeline.engine.results import case_result, failure_warning, whole_result
from bbdist.pipeline.engine.room import require_room
from bbdist.pipeline.engine.sampler import allowed_failures
from bbdist.pipeline.engine.sampling import find_damaged, sample
from bbdist.pipeline.estimates.independence import FEWEST_TO_STOP
from bbdist.pipeline.estimates.precision import needed_samples, next_round, obstacle_to_width
from bbdist.pipeline.estimates.summary import Summary
from bbdist.pipeline.results.case_result import CaseResult
from bbdist.pipeline.results.labels import labelled
from bbdist.pipeline.results.result import Result
from bbdist.pipeline.runs.events import Observer, Workload
from bbdist.pipeline.store.arrays import damaged_metadata, reserve
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.chunks import Chunks

log = logging.getLogger(__name__)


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
    """The steps of each case of a job that has been admitted."""

    def __init__(self, job: Job, executor: Executor, observers: Sequence[Observer]) -> None:
        self.job, self.executor, self.pacer = job, executor, Pacer(executor)
        self.observers = [self.pacer, *observers]
        self._kept: dict[str, Drawn] = {}
        """By the id of a case, the first samples that its trial has drawn."""
        self._has_slow_samples = False

    def complete(self, finished: Mapping[str, Summary]) -> Result:
        """Meet the budgets of the cases that are not `finished`. Exact values come last, so that no sampling waits."""
        self._announce_all()
        unfinished = [case for case in self.job.cases if case.id not in finished]
        reduced = execute(map(self._meet_budget, unfinished), self.executor, self.observers)
        self._restore_arrays(unfinished)
        summaries = {**finished, **{case.id: each for case, each in zip(unfinished, reduced, strict=True)}}
        plans = (self._result(case, summaries[case.id]) for case in self.job.cases)
        return whole_result(self.job.store, self.job.manifest, execute(plans, self.executor, self.observers))

    def compute_part(self, part: Part) -> None:
        """Compute a share of the chunks, and leave the reduction to a later run."""
        self._announce_all(parts=part.count)
        plans = (self._compute_share(case, part, position) for position, case in enumerate(self.job.cases))
        execute(plans, self.executor, self.observers)
        self._restore_arrays(self.job.cases)

    def _meet_budget(self, case: StoredCase) -> Plan[Summary]:
        yield from self._pilot(case)
        length, summary = yield from self._meet_half_width(case)
        if summary is None or length < case.length:
            summary = yield from self._sample_and_reduce(case, case.length)
        self._kept.pop(case.id, None)
        return summary

    def _pilot(self, case: StoredCase) -> Plan[None]:
        if (measured := (yield from pilot(case))) and measured.kept:
            if measured.is_slow and not self._has_slow_samples:
                self._has_slow_samples = True
                log.info(
                    "The samples are slow, so none is drawn twice. `bbdist verify --allow-code` checks some."
                )
            self._kept[case.id] = measured.kept

    def _restore_arrays(self, cases: Sequence[StoredCase]) -> None:
        """Lengthen the arrays that simultaneous runs with different budgets have left too short.

        Without locks, the shorter shape may be written last. But each run saves its summary before it looks here,
        and looks again after any repair, so one of the two sees what the other has done.
        """
        for _ in range(MAX_ATTEMPTS):
            longest, repairs = self.job.store.records.longest_summaries(), []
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
        if case.listing.absent(chunks.count) and case.records.is_reduced(length):
            yield from self._sample_and_reduce(case, length)

    def _result(self, case: StoredCase, summary: Summary) -> Plan[CaseResult]:
        query = self.job.manifest.config
        if (yield from add_known_values(summary, case, query)):
            case.records.save_summary(summary)
        result = case_result(case, query, summary, summary.samples)
        for observer in self.observers:
            observer.on_result(result)
        return result

    def _sample_and_reduce(self, case: StoredCase, length: int, forecast: float = 0) -> Plan[Summary]:
        """Sample and reduce the first `length` samples, if there will be free space for `forecast` in the end."""
        query = self.job.manifest.config.model_copy(update={"exact": False})

        def attempt() -> Plan[Summary]:
            chunks = self._reserve(case, length, forecast)
            counts = yield from sample(
                case,
                chunks,
                query,
                self.executor,
                self.pacer,
                partial(self._count, case),
                self._kept.get(case.id),
            )
            return (yield from Reduction(case, chunks, query, self.executor).reduce(counts))

        return until_chunks_hold(case, attempt)

    def _meet_half_width(
        self, case: StoredCase, *, but_last_round: bool = False
    ) -> Plan[tuple[int, Summary | None]]:
        """Run the rounds of `half_width`, always from the first, so that they come out the same every time."""
        half_width, query = case.budget.half_width, self.job.manifest.config
        length, forecast = case.first_length, 0.0
        if half_width is not None and not case.description.has_independent_samples:
            length = max(length, FEWEST_TO_STOP * case.block_size)  # Fewer batches would hide a dependence.
        while half_width is not None and not (but_last_round and 0 < forecast <= length):
            summary = yield from self._sample_and_reduce(case, length, forecast)
            if obstacle := obstacle_to_width(case.description, half_width, summary):
                raise BBDistError(labelled(case.params, obstacle))
            if (needed := needed_samples(case.description, half_width, query, summary)) <= length:
                # Only the last round is held to the share strictly.
                if sum(summary.failures.values()) > allowed_failures(case, length):
                    warning = failure_warning(summary.failures, length, query.max_failures)
                    raise BBDistError(labelled(case.params, warning))
                case.records.save_width_met(half_width, query, length)
                return length, summary
            length, forecast = case.round_length(next_round(length, needed)), needed
        return length, None

    def _compute_share(self, case: StoredCase, part: Part, position: int) -> Plan[None]:
        """Compute the part's chunks. Every part runs the pilots, which are small and come out the same in each."""
        yield from self._pilot(case)
        length, _ = yield from self._meet_half_width(case, but_last_round=True)
        chunks, share = self._reserve(case, length), partial(part.share, case_position=position)
        total, done = share(list(range(chunks.count))), share(case.present(chunks))
        self._announce(case, chunks.samples_in(total), chunks.samples_in(done))
        no_quantiles = self.job.manifest.config.model_copy(update={"quantiles": []})
        yield from sample(
            case,
            chunks,
            no_quantiles,
            self.executor,
            self.pacer,
            partial(self._count, case),
            self._kept.get(case.id),
            share,
        )

    def _reserve(self, case: StoredCase, length: int, forecast: float = 0) -> Chunks:
        """Make room for the samples, and announce them."""
        total = int(min(max(length, forecast), MAX_SAMPLES))
        self._announce(case, total, case.samples_present(case.chunks(length)))
        require_room(case, max(length, forecast))
        chunks = reserve(case, length, self.pacer.least_chunk_seconds())
        self._announce(case, total, case.samples_present(chunks))
        return chunks

    def _announce_all(self, parts: int = 1) -> None:
        for case in self.job.cases:
            self._announce(
                case, case.length // parts, case.samples_present(case.chunks(case.length)) // parts
            )

    def _announce(self, case: StoredCase, total: int, done: int) -> None:
        seconds = case.sampler.seconds_per_sample() if case.is_settled else None
        workload = Workload(
            case_id=case.id,
            samples_total=total,
            samples_done=done,
            seconds_per_sample=seconds,
            seconds_per_chunk=seconds * case.held.chunk_size if seconds and case.held else 0,
        )
        for observer in self.observers:
            observer.on_workload(workload)

    def _count(self, case: StoredCase, samples: int) -> None:
        for observer in self.observers:
            observer.on_samples(case.id, samples)
