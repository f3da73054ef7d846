"""The steps of one case: its pilot, its rounds of sampling, and its reduction."""

from collections.abc import Sequence
from functools import partial

from bbdist.errors import BBDistError
from bbdist.pipeline.cases.sampler import Drawn
from bbdist.pipeline.config.config import MAX_SAMPLES
from bbdist.pipeline.engine.pacing import Pacer
from bbdist.pipeline.engine.parts import Part
from bbdist.pipeline.engine.plans import Plan, Threads
from bbdist.pipeline.engine.reduction import Reduction, until_chunks_hold
from bbdist.pipeline.engine.results import failure_warning
from bbdist.pipeline.engine.room import require_room
from bbdist.pipeline.engine.sampler import allowed_failures
from bbdist.pipeline.engine.sampling import sample
from bbdist.pipeline.estimates.independence import FEWEST_TO_STOP
from bbdist.pipeline.estimates.precision import needed_samples, next_round, obstacle_to_width
from bbdist.pipeline.estimates.summary import Summary
from bbdist.pipeline.results.labels import labelled
from bbdist.pipeline.runs.events import Observer, Workload
from bbdist.pipeline.store.arrays import reserve
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.chunks import Chunks


class CaseSteps:
    """The plans that bring a case to its budget. They run in the driver, or for a short case inside one task."""

    def __init__(
        self, case: StoredCase, executor: Threads, pacer: Pacer, observers: Sequence[Observer] = ()
    ) -> None:
        self.case, self.executor, self.pacer, self.observers = case, executor, pacer, [pacer, *observers]
        self.kept: Drawn | None = None
        """The first samples, if the case's trial has drawn them."""

    def meet_budget(self) -> Plan[Summary]:
        """Sample and reduce a case that has had its pilot."""
        length, summary = yield from self._meet_half_width()
        if summary is None or length < self.case.length:
            summary = yield from self.sample_and_reduce(self.case.length)
        return summary

    def sample_and_reduce(self, length: int, forecast: float = 0) -> Plan[Summary]:
        """Sample and reduce the first `length` samples, if there will be free space for `forecast` in the end."""
        query = self.case.manifest.config.model_copy(update={"exact": False})

        def attempt() -> Plan[Summary]:
            chunks = self._reserve(length, forecast)
            counts = yield from sample(
                self.case, chunks, query, self.executor, self.pacer, self.count, self.kept
            )
            return (yield from Reduction(self.case, chunks, query, self.executor).reduce(counts))

        return until_chunks_hold(self.case, attempt)

    def compute_share(self, part: Part, position: int) -> Plan[None]:
        """Compute a part's chunks of the case at that position."""
        length, _ = yield from self._meet_half_width(but_last_round=True)
        case, chunks, share = self.case, self._reserve(length), partial(part.share, case_position=position)
        total, done = share(list(range(chunks.count))), share(case.present(chunks))
        self.announce(chunks.samples_in(total), chunks.samples_in(done))
        no_quantiles = case.manifest.config.model_copy(update={"quantiles": []})
        yield from sample(case, chunks, no_quantiles, self.executor, self.pacer, self.count, self.kept, share)

    def announce(self, total: int, done: int) -> None:
        """Tell the observers how many samples the case needs, and how many it has."""
        case = self.case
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

    def count(self, samples: int) -> None:
        """Tell the observers that so many more samples are in the store."""
        for observer in self.observers:
            observer.on_samples(self.case.id, samples)

    def _meet_half_width(self, *, but_last_round: bool = False) -> Plan[tuple[int, Summary | None]]:
        """Run the rounds of `half_width`, always from the first, so that they come out the same every time."""
        case = self.case
        half_width, query = case.budget.half_width, case.manifest.config
        length, forecast = case.first_length, 0.0
        if half_width is not None and not case.description.has_independent_samples:
            length = max(length, FEWEST_TO_STOP * case.block_size)  # Fewer batches would hide a dependence.
        while half_width is not None and not (but_last_round and 0 < forecast <= length):
            summary = yield from self.sample_and_reduce(length, forecast)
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

    def _reserve(self, length: int, forecast: float = 0) -> Chunks:
        """Make room for the samples, and announce them."""
        case, total = self.case, int(min(max(length, forecast), MAX_SAMPLES))
        self.announce(total, case.samples_present(case.chunks(length)))
        require_room(case, max(length, forecast))
        chunks = reserve(
            case, length, self.pacer.least_chunk_seconds(), self.kept.samples if self.kept else None
        )
        self.announce(total, case.samples_present(chunks))
        return chunks
