"""The plan that takes a case from chunks to a summary."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from bbdist.errors import BBDistError
from bbdist.experiment.config import Query
from bbdist.models.base import Model
from bbdist.reduce.estimates import wanted_quantiles, wanted_ranks
from bbdist.reduce.histogram import Bins
from bbdist.reduce.summary import ExactValues, Summary, VariableSummary
from bbdist.reduce.tally import Selection, Tally, Windows
from bbdist.runner import tasks
from bbdist.runner.pool import MAX_ATTEMPTS, Plan, Task, Wave, Workers, batches
from bbdist.runner.tasks import Source, Surveyed
from bbdist.store.chunks import Chunks, Listing
from bbdist.store.store import Store
from bbdist.version import __version__

# A task takes several chunks where they are cheap, so that the scheduler's cost a task stays negligible.
_TASK_SECONDS = 1.0
_TASK_BYTES = 64 * 2**20
_TASK_CHUNKS = 64


class _ChunkWentBad(Exception):
    pass


def chunk_tasks(
    function: Callable[[Sequence[int]], Any],
    chunks: Chunks,
    indices: Sequence[int],
    workers: Workers,
    seconds: float = 0,
) -> Iterator[Task]:
    """Tasks that share out the indices. `seconds` is the nominal cost of one sample."""
    most = min(_TASK_CHUNKS, _TASK_BYTES // chunks.stored_bytes())
    if seconds:
        most = min(most, int(_TASK_SECONDS / (seconds * chunks.chunk_size)))
    return (partial(function, batch) for batch in batches(indices, most, workers))


@dataclass(frozen=True)
class Reduction:
    """With a source, it first computes what is missing or damaged. Without, it uses what is sound."""

    model: Model
    chunks: Chunks
    workers: Workers
    source: Source | None = None
    on_computed: Callable[[int], None] = lambda samples: None
    histograms: bool = False

    def summarise(self, *queries: Query) -> Plan[Summary]:
        for _ in range(MAX_ATTEMPTS):
            with suppress(_ChunkWentBad):
                return (yield from self._summarise(queries))
        raise BBDistError(
            f"chunks of {self.chunks.location} keep going bad while they are read. Check its disk."
        )

    def survey(self, present: Sequence[int], absent: Sequence[int]) -> Plan[Surveyed]:
        whole = Surveyed.nothing(self.chunks)
        was_absent = set(absent)

        def absorb(part: Surveyed) -> None:
            whole.merge(part)
            self.on_computed(self.chunks.samples_in(was_absent.intersection(part.visited)))

        def all_tasks() -> Iterator[Task]:
            survey = partial(tasks.survey_chunks, self.chunks, self.source)
            yield from chunk_tasks(survey, self.chunks, absent, self.workers, self.model.seconds_per_sample())
            yield from chunk_tasks(survey, self.chunks, present, self.workers)

        yield Wave(all_tasks(), absorb)
        return whole

    def _summarise(self, queries: Sequence[Query]) -> Plan[Summary]:
        store = Store(self.chunks.location)
        name = Summary.record_name(self.chunks.case_id, self.chunks.length)
        listing = self.chunks.listing()
        kept = Summary.from_record(store.read_record(name))
        if kept and (kept.release, kept.fingerprint) != (__version__, listing.fingerprint):
            kept = None
        summary = kept.model_copy(deep=True) if kept else None
        if (
            summary is None
            or self.source
            or self._lacking_bins(summary)
            or any(self._lacking_ranks(summary, queries).values())
        ):
            summary = yield from self._read_chunks(listing, summary, queries)
        yield from self._add_exact_values(summary, queries)
        if summary != kept and summary.samples == self.chunks.length:
            with suppress(*(() if self.source else (BBDistError,))):  # A reader may have no right to write.
                store.write_record(name, summary.model_dump(mode="json"))
        return summary

    def _read_chunks(
        self, listing: Listing, summary: Summary | None, queries: Sequence[Query]
    ) -> Plan[Summary]:
        absent = listing.absent if self.source else []
        surveyed = yield from self.survey(listing.present, absent)
        sound = sorted(set(surveyed.visited) - set(surveyed.unsound))
        if summary is None or surveyed.computed or surveyed.unsound:
            summary = Summary(
                release=__version__,
                fingerprint=(self.chunks.listing() if self.source else listing).fingerprint,
                samples=self.chunks.samples_in(sound),
                damaged_chunks=0 if self.source else len(surveyed.unsound) + len(listing.wrong_size),
                variables={
                    name: VariableSummary(statistics=survey.statistics())
                    for name, survey in surveyed.surveys.items()
                    if survey.count
                },
            )
        lacking = self._lacking_ranks(summary, queries)
        selections = {name: Selection(ranks, surveyed.surveys[name].tally) for name, ranks in lacking.items()}
        while unfinished := {name: search for name, search in selections.items() if not search.finished}:
            tallies = yield from self._tally(
                {name: search.windows() for name, search in unfinished.items()}, sound
            )
            for name, search in unfinished.items():
                search.narrow(tallies[name])
        for name, selection in selections.items():
            summary.variables[name].order_statistics |= selection.order_statistics()
        if bins := self._lacking_bins(summary):
            for name, tally in (yield from self._tally(bins, sound)).items():
                summary.variables[name].histogram = tally.counted()[1].tolist()
        return summary

    def _lacking_bins(self, summary: Summary) -> dict[str, Bins]:
        return {
            name: Bins(found.statistics.minimum, found.statistics.maximum)
            for name, found in summary.variables.items()
            if self.histograms and found.histogram is None
        }

    def _lacking_ranks(self, summary: Summary, queries: Sequence[Query]) -> dict[str, set[int]]:
        return {
            name: {
                rank for query in queries for rank in wanted_ranks(self.model, name, query, summary.samples)
            }
            - found.order_statistics.keys()
            for name, found in summary.variables.items()
        }

    def _tally(self, counters: Mapping[str, Windows | Bins], indices: list[int]) -> Plan[dict[str, Tally]]:
        tallies = {name: Tally() for name in counters}

        def absorb(part: dict[str, Tally] | None) -> None:
            if part is None:
                tallies.clear()
                return
            for name, tally in tallies.items():
                tally.merge(part[name])

        count = partial(tasks.tally_chunks, self.chunks, counters)
        yield Wave(chunk_tasks(count, self.chunks, indices, self.workers), absorb)
        if not tallies:
            raise _ChunkWentBad
        return tallies

    def _add_exact_values(self, summary: Summary, queries: Sequence[Query]) -> Plan[None]:
        lacking = {}
        for name, found in summary.variables.items():
            known = found.exact.quantiles if found.exact else {}
            levels = [
                q for query in queries for q in wanted_quantiles(self.model, name, query) if q not in known
            ]
            if levels or found.exact is None:
                lacking[name] = levels

        def absorb(values: dict[str, ExactValues]) -> None:
            for name, exact in values.items():
                found = summary.variables[name]
                exact.quantiles |= found.exact.quantiles if found.exact else {}
                found.exact = exact

        yield Wave([partial(tasks.exact_values, self.model, lacking)] if lacking else [], absorb)
