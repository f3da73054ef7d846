"""The driver: takes each case through its pilot, its sampling and its reduction."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from bbdist.experiment.case import Case
from bbdist.experiment.extension import Manifest
from bbdist.models.base import Model
from bbdist.reporting.result import CaseResult
from bbdist.runner import sizing
from bbdist.runner.heartbeat import Heartbeat
from bbdist.runner.outcome import case_result
from bbdist.runner.pilot import settle_model
from bbdist.runner.pool import Plan, Workers, carry_out
from bbdist.runner.progress import Progress
from bbdist.runner.reduction import Reduction
from bbdist.runner.tasks import Source
from bbdist.runner.workload import first_chunks, workload
from bbdist.store.chunks import Chunks
from bbdist.store.store import Store


@dataclass(frozen=True)
class Driver:
    store: Store
    manifest: Manifest
    workers: Workers
    heartbeat: Heartbeat
    progress: Progress

    def complete(self, cases: Sequence[Case] | None) -> list[CaseResult]:
        """Meet the cases' budgets. None stands for the whole store, with all that was ever asked of it."""
        whole, cases = cases is None, cases or self.manifest.cases
        for case in cases:
            load = workload(self.store, self.manifest.config, case, whole=whole)
            self.progress.expect(case.id, load.model, load.samples_total, load.samples_done)
        results = carry_out((self._complete_case(case, whole) for case in cases), self.workers, self._tick)
        self.heartbeat.clear_away_ended_runs()
        return results

    def _complete_case(self, case: Case, whole: bool) -> Plan[CaseResult]:
        config = self.manifest.config
        model = yield from settle_model(self.store, case, self.manifest.streams(case))
        chunks = first_chunks(self.store, config, case, model, whole=whole)
        forecast: float = chunks.length
        while True:
            summary = yield from self._reduction(case, model, chunks, forecast).summarise(config)
            if (needed := sizing.needed_length(model, case.budget, config, summary)) is None:
                return case_result(self.store, self.manifest, case, config, summary, chunks.length)
            chunks, forecast = sizing.next_round(chunks, needed), needed

    def _reduction(self, case: Case, model: Model, chunks: Chunks, forecast: float) -> Reduction:
        """Make room for the chunks, if there will be room for `forecast` samples in the end."""
        present = chunks.listing().present if chunks.count <= sizing.MAX_CHUNKS else []
        sizing.check_room(chunks, forecast, len(present), case.budget, self.store.objects.free_bytes())
        self.store.reserve(case, model, chunks)
        self.progress.expect(case.id, model, max(chunks.length, int(forecast)), chunks.samples_in(present))
        source = Source(model, self.manifest.streams(case))
        return Reduction(model, chunks, self.workers, source, partial(self.progress.advance, case.id))

    def _tick(self) -> None:
        threads = self.workers.threads()
        self.heartbeat.note(threads)
        self.progress.refresh(threads)
