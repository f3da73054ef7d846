"""The plan that takes a case from chunks to a summary.

Order statistics take a second pass over the samples. A large case mostly does without: its first few chunks
show where the wanted ranks will lie, and the first pass over the others counts finely there as it goes.
A wrong guess costs the second pass, and changes no result.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from bbdist.engine import tasks
from bbdist.engine.plans import MAX_ATTEMPTS, Plan, Stage
from bbdist.engine.sampling import ChunkWentBad, Passes
from bbdist.engine.tasks import Surveyed
from bbdist.errors import BBDistError
from bbdist.experiment.config import Query
from bbdist.models.base import Model
from bbdist.reduce.estimates import wanted_quantiles, wanted_ranks
from bbdist.reduce.histogram import Bins
from bbdist.reduce.summary import ExactValues, Summary, VariableSummary
from bbdist.reduce.tally import Selection, Windows, likely_windows
from bbdist.store.chunks import Listing
from bbdist.store.store import Store
from bbdist.version import __version__

_SCOUTED_SHARE = 1 / 64
_SCOUTED_SAMPLES = range(2**17, 2**23)


class _FirstPass(NamedTuple):
    surveyed: Surveyed
    guesses: dict[str, Windows]
    scouts: list[int]
    """The chunks that the guesses were made from, and that have not been counted finely."""


@dataclass(frozen=True)
class Reduction:
    model: Model
    passes: Passes
    query: Query
    histograms: bool = False

    def summarise(self) -> Plan[Summary]:
        for _ in range(MAX_ATTEMPTS):
            with suppress(ChunkWentBad):
                return (yield from self._summarise())
        location = self.passes.chunks.location
        raise BBDistError(f"chunks of {location} keep going bad while they are read. Check its disk.")

    def _summarise(self) -> Plan[Summary]:
        chunks, computing = self.passes.chunks, self.passes.source is not None
        store, name = Store(chunks.location), Summary.record_name(chunks.case_id, chunks.length)
        listing = chunks.listing()
        kept = Summary.from_record(store.read_record(name))
        if kept and (kept.release, kept.fingerprint) != (__version__, listing.fingerprint):
            kept = None
        summary = kept.model_copy(deep=True) if kept else None
        if summary is None or computing or self._lacking_bins(summary) or self._lacking_ranks(summary):
            summary = yield from self._read_chunks(listing, summary)
        yield from self._add_exact_values(summary)
        if summary != kept and summary.samples == chunks.length:
            with suppress(*(() if computing else (BBDistError,))):  # A reader may have no right to write.
                store.write_record(name, summary.model_dump(mode="json"))
        return summary

    def _read_chunks(self, listing: Listing, summary: Summary | None) -> Plan[Summary]:
        first = yield from self._first_pass(listing)
        surveyed, chunks, computing = first.surveyed, self.passes.chunks, self.passes.source is not None
        if summary is None or surveyed.computed or surveyed.unsound:
            found = {name: survey.statistics() for name, survey in surveyed.surveys.items() if survey.count}
            summary = Summary(
                release=__version__,
                fingerprint=(chunks.listing() if computing else listing).fingerprint,
                samples=chunks.samples_in(surveyed.sound),
                damaged_chunks=0 if computing else len(surveyed.unsound) + len(listing.wrong_size),
                variables={
                    name: VariableSummary(statistics=statistics) for name, statistics in found.items()
                },
            )
        yield from self._add_order_statistics(summary, first)
        if bins := self._lacking_bins(summary):
            for name, tally in (yield from self.passes.tally(bins, surveyed.sound)).items():
                summary.variables[name].histogram = tally.counted()[1].tolist()
        return summary

    def _first_pass(self, listing: Listing) -> Plan[_FirstPass]:
        chunks = self.passes.chunks
        present, absent = listing.present, listing.absent if self.passes.source else []
        count = chunks.samples_in(present + absent)
        scouted = min(int(count * _SCOUTED_SHARE), _SCOUTED_SAMPLES[-1])
        scouts = -(-scouted // chunks.chunk_size) if scouted in _SCOUTED_SAMPLES else 0
        new_scouts = max(0, scouts - len(present))
        ahead = yield from self.passes.survey(present[:scouts], absent[:new_scouts], {})
        guesses = {}
        for name, survey in ahead.surveys.items():
            ranks = self._ranks(name, count) if survey.count else None
            if ranks and (windows := likely_windows(survey.tally, ranks, count)):
                guesses[name] = windows
        surveyed = yield from self.passes.survey(present[scouts:], absent[new_scouts:], guesses)
        surveyed.merge(ahead)
        return _FirstPass(surveyed, guesses, ahead.sound)

    def _add_order_statistics(self, summary: Summary, first: _FirstPass) -> Plan[None]:
        surveyed = first.surveyed
        searches = {
            name: Selection(ranks, surveyed.surveys[name].tally)
            for name, ranks in self._lacking_ranks(summary).items()
        }
        guessed = {name: windows for name, windows in first.guesses.items() if name in searches}
        if foreseen := {
            name: windows for name, windows in guessed.items() if windows.include(searches[name].windows())
        }:
            for name, tally in (yield from self.passes.tally(foreseen, first.scouts)).items():
                tally.merge(surveyed.surveys[name].fine_tally)
                searches[name].narrow(tally)
        while windows_left := {
            name: search.windows() for name, search in searches.items() if not search.finished
        }:
            for name, tally in (yield from self.passes.tally(windows_left, surveyed.sound)).items():
                searches[name].narrow(tally)
        for name, search in searches.items():
            summary.variables[name].order_statistics |= search.order_statistics()

    def _add_exact_values(self, summary: Summary) -> Plan[None]:
        lacking = {}
        for name, found in summary.variables.items():
            known = found.exact.quantiles if found.exact else {}
            levels = [q for q in wanted_quantiles(self.model, name, self.query) if q not in known]
            if levels or found.exact is None:
                lacking[name] = levels

        def absorb(values: dict[str, ExactValues]) -> None:
            for name, exact in values.items():
                found = summary.variables[name]
                exact.quantiles |= found.exact.quantiles if found.exact else {}
                found.exact = exact

        yield Stage([partial(tasks.exact_values, self.model, lacking)] if lacking else [], absorb)

    def _ranks(self, name: str, count: int) -> set[int]:
        return wanted_ranks(self.model, name, self.query, count)

    def _lacking_ranks(self, summary: Summary) -> dict[str, set[int]]:
        return {
            name: ranks
            for name, found in summary.variables.items()
            if (ranks := self._ranks(name, summary.samples) - found.order_statistics.keys())
        }

    def _lacking_bins(self, summary: Summary) -> dict[str, Bins]:
        return {
            name: Bins(found.statistics.minimum, found.statistics.maximum)
            for name, found in summary.variables.items()
            if self.histograms and found.histogram is None
        }
