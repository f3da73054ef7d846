"""The driver: takes each case through its pilot, its sampling and its reduction."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from bbdist.engine import budget as sizing
from bbdist.engine.heartbeat import Heartbeat
from bbdist.engine.parts import Part
from bbdist.engine.pilot import settle_model
from bbdist.engine.plans import Plan, Workers, carry_out
from bbdist.engine.progress import Progress
from bbdist.engine.reduction import Reduction
from bbdist.engine.results import case_result, record_budget_met
from bbdist.engine.sampling import Passes
from bbdist.engine.tasks import Source
from bbdist.experiment.case import Case
from bbdist.experiment.extension import Manifest
from bbdist.models.base import Model
from bbdist.reduce.summary import Summary
from bbdist.reporting.case_result import CaseResult
from bbdist.store.case import first_chunks, workload
from bbdist.store.chunks import Chunks
from bbdist.store.runs import PATIENCE_SECONDS, clear_ended_runs
from bbdist.store.store import Store

_PATIENCE_CHUNKS = 20


@dataclass
class Driver:
    store: Store
    manifest: Manifest
    workers: Workers
    heartbeat: Heartbeat
    progress: Progress
    _longest_chunk_seconds: float = 0.0

    def complete(self, cases: Sequence[Case] | None) -> list[CaseResult]:
        """Meet the cases' budgets. None stands for the whole store, with all that was ever asked of it."""
        whole, cases = cases is None, cases or self.manifest.cases
        self._expect(cases, whole)
        results = carry_out((self._complete_case(case, whole) for case in cases), self.workers, self._tick)
        clear_ended_runs(self.store)
        return results

    def compute_part(self, cases: Sequence[Case], part: Part) -> None:
        self._expect(cases, whole=False, parts=part.count)
        plans = (self._compute_share(case, position, part) for position, case in enumerate(cases))
        carry_out(plans, self.workers, self._tick)

    def _expect(self, cases: Sequence[Case], whole: bool, parts: int = 1) -> None:
        for case in cases:
            load = workload(self.store, self.manifest.config, case, whole=whole)
            self.progress.expect(case.id, load.model, load.samples_total // parts, load.samples_done // parts)

    def _complete_case(self, case: Case, whole: bool) -> Plan[CaseResult]:
        config = self.manifest.config
        model = yield from settle_model(self.store, case, self.manifest.streams(case))
        chunks = first_chunks(self.store, config, case, model, whole=False)
        summary = None
        if case.budget.half_width:
            chunks, summary = yield from self._narrow(case, model, chunks, leave_last_round=False)
            record_budget_met(self.store, self.manifest, case)
        if (
            whole
            and (held := first_chunks(self.store, config, case, model, whole=True)).length > chunks.length
        ):
            chunks, summary = held, None
        if summary is None:
            summary = yield from Reduction(model, self._passes(case, model, chunks), config).summarise()
        return case_result(self.store, self.manifest, case, config, summary, chunks.length)

    def _narrow(
        self, case: Case, model: Model, chunks: Chunks, *, leave_last_round: bool
    ) -> Plan[tuple[Chunks, Summary | None]]:
        """The rounds of `half_width`, always from the first, so that they come out the same every time."""
        config, forecast = self.manifest.config, 0.0
        while True:
            summary = yield from Reduction(
                model, self._passes(case, model, chunks, forecast), config
            ).summarise()
            if (needed := sizing.needed_length(model, case.budget, config, summary)) is None:
                return chunks, summary
            chunks, forecast = sizing.next_round(chunks, needed), needed
            if leave_last_round and chunks.length >= needed:
                return chunks, None

    def _compute_share(self, case: Case, position: int, part: Part) -> Plan[None]:
        """Every part runs the pilots for itself. They are small, and come out the same in each."""
        model = yield from settle_model(self.store, case, self.manifest.streams(case))
        chunks = first_chunks(self.store, self.manifest.config, case, model, whole=False)
        if case.budget.half_width:
            chunks, _ = yield from self._narrow(case, model, chunks, leave_last_round=True)
        passes, listing = self._passes(case, model, chunks), chunks.listing()
        present, absent = (part.share(indices, position) for indices in (listing.present, listing.absent))
        self.progress.expect(case.id, model, chunks.samples_in(present + absent), chunks.samples_in(present))
        yield from passes.survey(present, absent, {})

    def _passes(self, case: Case, model: Model, chunks: Chunks, forecast: float = 0) -> Passes:
        """Make room for the chunks, if there will be room for `forecast` samples in the end."""
        forecast = max(forecast, chunks.length)
        present = chunks.listing().present if chunks.count <= sizing.MAX_CHUNKS else []
        sizing.check_room(chunks, forecast, len(present), case.budget, self.store.objects.free_bytes())
        self.store.require_seed(self.manifest.config.seed)
        self.store.reserve(case, model, chunks, self.manifest.varied)
        self.progress.expect(case.id, model, int(forecast), chunks.samples_in(present))
        self._longest_chunk_seconds = max(
            self._longest_chunk_seconds, chunks.chunk_size * model.seconds_per_sample()
        )
        source = Source(model, self.manifest.streams(case))
        return Passes(chunks, self.workers, source, partial(self.progress.advance, case.id))

    def _tick(self, progressed: bool) -> None:
        threads = self.workers.threads()
        self.heartbeat.note(
            threads, progressed, PATIENCE_SECONDS + _PATIENCE_CHUNKS * self._longest_chunk_seconds
        )
        self.progress.refresh(threads)
