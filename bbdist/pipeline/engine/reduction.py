"""The third step: from a case's counts to its summary, with exact order statistics. The store keeps summaries."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from bbdist.errors import BBDistError
from bbdist.models.base import Samples
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.engine.exact_values import add_known_values
from bbdist.pipeline.engine.independence import add_verdicts
from bbdist.pipeline.engine.plans import MAX_ATTEMPTS, Outcome, Plan, Stage, Threads, call, chunk_tasks
from bbdist.pipeline.engine.sampling import ChunkWentBad, Counts, count
from bbdist.pipeline.estimates.estimates import wanted_ranks
from bbdist.pipeline.estimates.histogram import Bins
from bbdist.pipeline.estimates.means import wanted_moments
from bbdist.pipeline.estimates.moments import Terms
from bbdist.pipeline.estimates.summary import Summary, VariableSummary
from bbdist.pipeline.estimates.survey import kernel_input
from bbdist.pipeline.estimates.tally import RankSearch, Windows
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.chunks import Chunks
from bbdist.pipeline.store.records import CaseRecords
from bbdist.version import __version__

Counter = Windows | Bins | Terms
Key = TypeVar("Key", str, tuple[str, str])
"""The name of a variable, perhaps with a statistic."""

_MOST_KEPT_RANKS = 5_000
"""Of a variable, by a reader: every later command reads the summary."""


def until_chunks_hold(case: StoredCase, attempt: Callable[[], Plan[Outcome]]) -> Plan[Outcome]:
    """Begin again whenever a chunk goes bad between two passes."""
    for _ in range(MAX_ATTEMPTS):
        with suppress(ChunkWentBad):
            return (yield from attempt())
        case.read_again()
        case.list_again()
    raise BBDistError(f"chunks of {case.store.location} keep going bad while they are read. Check its disk.")


@dataclass(frozen=True)
class Reduction:
    """The reduction of a case's first `chunks.length` samples."""

    case: StoredCase
    chunks: Chunks
    query: Query
    executor: Threads
    histograms: bool = False
    known_values: bool = True
    """Whether the model is asked for its exact values and its findings."""
    further_ranks: Callable[[str, int], set[int]] = lambda name, count: set()
    """The order statistics that are wanted beyond the query's, of a variable with that many samples."""
    rereads: bool = False
    """Whether the chunks are read even if the kept summary has all that is wanted."""

    def reduce(self, counts: Counts) -> Plan[Summary]:
        """Return the summary of the chunks that a run has just counted."""
        kept = self._kept()
        summary = yield from self._complete(counts, kept)
        if summary != kept:
            self.case.records.save_summary(summary)
        return summary

    def summarise(self) -> Plan[Summary]:
        """Return a reader's summary of the intact chunks. They are read only for what is not kept."""
        return until_chunks_hold(self.case, self._summarise)

    def sufficient_summary(self) -> Summary | None:
        """Return the kept summary if it is of these very chunks, and has all that is wanted of them."""
        kept = self._kept()
        if (
            kept
            and self._is_current(kept)
            and not (
                self._lacking_ranks(kept) or self._lacking_moments(kept) or self._lacking_histograms(kept)
            )
        ):
            return kept
        return None

    def _summarise(self) -> Plan[Summary]:
        kept, counts = self._kept(), None
        if self.rereads or not self.sufficient_summary():
            counts = yield from count(self.case, self.chunks, self.query, self.executor)
        summary = yield from self._complete(counts, kept)
        is_small = all(
            len(found.order_statistics) <= _MOST_KEPT_RANKS for found in summary.variables.values()
        )
        if summary != kept and summary.samples == self.chunks.length and is_small:
            saving = partial(_try_saving, self.case.records, summary)
            if self.case.store.is_remote:
                yield from call(saving)
            else:
                saving()
        return summary

    def _complete(self, counts: Counts | None, kept: Summary | None) -> Plan[Summary]:
        if kept and self._is_current(kept) and not (counts and (counts.written or counts.damaged)):
            summary = kept.model_copy(deep=True)
        else:
            assert counts is not None
            summary = self._new_summary(counts, kept)
            if not self.case.description.has_independent_samples:
                yield from add_verdicts(summary, self.chunks, counts)
        if counts:
            yield from self._select_order_statistics(summary, counts)
            yield from self._add_moments(summary, counts)
            yield from self._add_histograms(summary, counts)
        if self.known_values and self.case.can_sample:
            yield from add_known_values(summary, self.case, self.query)
        return summary

    def _kept(self) -> Summary | None:
        kept = self.case.records.summary(self.chunks.length)
        if kept is None or kept.variables.keys() | kept.missing.keys() != self.chunks.variables.keys():
            return None
        # JSON keeps no order.
        kept.variables = {
            name: kept.variables[name] for name in self.chunks.variables if name in kept.variables
        }
        return kept

    def _is_current(self, kept: Summary) -> bool:
        if kept.checked_batches is None and not self.case.description.has_independent_samples:
            return False
        return (kept.release, kept.fingerprint) == (
            __version__,
            self.case.listing.fingerprint(self.chunks.count),
        )

    def _new_summary(self, counts: Counts, kept: Summary | None) -> Summary:
        listing = self.case.listing
        summary = Summary(
            release=__version__,
            fingerprint=listing.fingerprint(self.chunks.count),
            samples=self.chunks.samples_in(counts.sound),
            damaged_chunks=counts.damaged + len(listing.wrong_size(self.chunks.count)),
            variables={
                name: VariableSummary(statistics=survey.statistics(), infinite=survey.infinite)
                for name, survey in counts.surveys.items()
                if survey.count
            },
            missing={name: survey.missing for name, survey in counts.surveys.items() if survey.missing},
            python_warnings=dict(sorted(counts.python_warnings.items())),
        )
        for code, failures in sorted(counts.failures.items()):
            kind = self.case.store.records.failure_kind(code)
            summary.failures[kind] = summary.failures.get(kind, 0) + failures
        if kept and (kept.release == __version__ or not self.case.can_sample):
            summary.take_known_values(kept)
        return summary

    def _select_order_statistics(self, summary: Summary, counts: Counts) -> Plan[None]:
        if at_hand := counts.values_at_hand():
            for name, ranks in self._lacking_ranks(summary).items():
                ordered = np.sort(at_hand[name]) + 0.0
                summary.variables[name].order_statistics |= {
                    rank: float(ordered[rank - 1]) for rank in sorted(ranks)
                }
            return
        searches = {
            name: RankSearch(ranks, counts.surveys[name].tally)
            for name, ranks in self._lacking_ranks(summary).items()
        }
        foreseen = {
            name: windows
            for name, windows in counts.guesses.items()
            if name in searches and windows.include(searches[name].windows())
        }
        for name, tally in (yield from self._pass(foreseen, counts, counts.preview)).items():
            tally.merge(counts.surveys[name].fine_tally)
            searches[name].narrow(tally)
        while left := {name: search.windows() for name, search in searches.items() if not search.finished}:
            for name, tally in (yield from self._pass(left, counts)).items():
                searches[name].narrow(tally)
        for name, search in searches.items():
            summary.variables[name].order_statistics |= search.order_statistics()

    def _add_moments(self, summary: Summary, counts: Counts) -> Plan[None]:
        terms = {
            (name, statistic): Terms.of(statistic, summary.variables[name].statistics)
            for name, statistic in self._lacking_moments(summary)
        }
        for (name, statistic), sums in (yield from self._pass(terms, counts)).items():
            found = summary.variables[name]
            found.moments[statistic] = terms[name, statistic].moments(sums, found.statistics.count)

    def _add_histograms(self, summary: Summary, counts: Counts) -> Plan[None]:
        bins = {
            name: Bins.for_a_picture(summary.variables[name].statistics, counts.surveys[name].tally)
            for name in self._lacking_histograms(summary)
        }
        for name, tally in (yield from self._pass(bins, counts)).items():
            found = summary.variables[name]
            found.histogram, found.bins = tally.counted()[1].tolist(), (bins[name].least, bins[name].greatest)

    def _pass(
        self, counters: Mapping[Key, Counter], counts: Counts, indices: Sequence[int] | None = None
    ) -> Plan[dict[Key, Any]]:
        """Make a further pass over the counted chunks, or some of them, and return what each counter finds."""
        totals: dict[Key, Any] = {key: counter.new_count() for key, counter in counters.items()}
        went_bad = False

        def on_result(part: dict[Key, Any] | None) -> None:
            nonlocal went_bad
            went_bad |= part is None
            for key, counted in (part or {}).items():
                totals[key].merge(counted)

        if counters and indices is None and (at_hand := counts.values_at_hand()):
            _count_samples(at_hand, counters, totals)
        elif counters:
            task = partial(_count_chunks, self.chunks, counters)
            indices = counts.sound if indices is None else indices
            yield Stage(chunk_tasks(task, self.chunks, indices, self.executor), on_result)
        if went_bad:
            raise ChunkWentBad
        return totals

    def _lacking_moments(self, summary: Summary) -> list[tuple[str, str]]:
        return [
            (name, statistic)
            for name, found in summary.variables.items()
            for statistic in wanted_moments(self.chunks.variables[name], found.statistics, self.query)
            if statistic not in found.moments
        ]

    def _lacking_ranks(self, summary: Summary) -> dict[str, set[int]]:
        lacking = {}
        for name, found in summary.variables.items():
            count = found.statistics.count
            wanted = wanted_ranks(self.case.description, name, self.query, count, found.dependence)
            wanted |= self.further_ranks(name, count)
            lacking[name] = wanted - found.order_statistics.keys()
        return {name: ranks for name, ranks in lacking.items() if ranks}

    def _lacking_histograms(self, summary: Summary) -> list[str]:
        return [name for name, found in summary.variables.items() if self.histograms and found.bins is None]


def _count_chunks(
    chunks: Chunks, counters: Mapping[Key, Counter], indices: Sequence[int]
) -> dict[Key, Any] | None:
    """Count chunks, as a task. Return None if one has gone bad since the first pass."""
    counted: dict[Key, Any] = {key: counter.new_count() for key, counter in counters.items()}
    for index in indices:
        if (samples := chunks.read_successes(index)) is None:
            return None
        _count_samples(samples, counters, counted)
    return counted


def _count_samples(samples: Samples, counters: Mapping[Key, Counter], counted: dict[Key, Any]) -> None:
    for key, counter in counters.items():
        if len(values := samples[key if isinstance(key, str) else key[0]]):
            counter.count_into(counted[key], kernel_input(values))


def _try_saving(records: CaseRecords, summary: Summary) -> None:
    """Keep a reader's summary, unless it has no right to write."""
    with suppress(BBDistError):
        records.save_summary(summary)
